"""The incremental search and its running sums, against a fresh networkx search of every sample."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from netrisk._core.notes import Notes
from netrisk.damage.access import Access
from netrisk.damage.running_stats import Moments
from netrisk.network.routing.graph import link_seconds
from tests.damage.random_roads import graph_without, random_roads


def to_nearest(network, seconds, targets):
    graph = graph_without(network, np.flatnonzero(np.isinf(seconds))).reverse()
    times = nx.multi_source_dijkstra_path_length(
        graph, set(targets), weight=lambda a, b, rows: min(seconds[row] for row in rows)
    )
    return np.array([times.get(node, np.inf) for node in range(len(network.nodes))])


@given(st.integers(0, 10**6))
def test_every_sum_equals_a_search_from_scratch(seed):
    network, rng = random_roads(seed, 12, 22), np.random.default_rng(seed)
    dry = link_seconds(network, Notes())
    wet = dry * rng.choice([1, 3, np.inf], len(dry), p=[0.8, 0.1, 0.1])
    links, people = np.sort(rng.choice(22, 9, replace=False)), rng.uniform(0, 9, (12, 1))
    slowing = rng.choice([1, 2, np.inf], (6, 9))
    sums = Access(network, dry, wet, np.array([0, 1]), links, sparse.csr_array(people)).moments(slowing)

    factors = np.ones((6, 22))
    factors[:, links] = slowing
    before, after = (
        to_nearest(network, dry, [0, 1]),
        np.array([to_nearest(network, wet * row, [0, 1]) for row in factors]),
    )
    served = np.isfinite(before)
    cut = np.isinf(after) & served
    delay = np.where(np.isfinite(after), after - np.where(served, before, 0), 0)
    assert sums["cut"].mean[served] == pytest.approx(cut.mean(axis=0)[served])
    assert np.isnan(sums["cut"].mean[~served]).all()
    assert sums["delay"].total == pytest.approx(delay.sum(axis=0), abs=1e-8)
    assert (sums["delay"].count == np.isfinite(after).sum(axis=0)).all()
    for name, values in (("cut_totals", cut @ people), ("delay_totals", delay @ people)):
        assert sums[name].mean == pytest.approx(values.mean(axis=0), abs=1e-8)
        assert sums[name].error == pytest.approx(values.std(axis=0, ddof=1) / 6**0.5, abs=1e-4)


def test_moments_of_parts_are_those_of_the_whole():
    values = np.random.default_rng(0).lognormal(15, 1, 100)
    whole = Moments.of(values[:30]) + Moments.of(values[30:])
    assert (whole.mean, whole.error) == pytest.approx((values.mean(), values.std(ddof=1) / 10))
    assert Moments.of(np.full(7, 1e9 / 3)).error == 0
