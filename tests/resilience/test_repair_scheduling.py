import itertools

import networkx as nx
import numpy as np
import pytest

import netrisk as nr
from tests.resilience.towns import curves, demand, found, roads

DAYS = {"slight": 1, "moderate": 5, "extensive": 20, "complete": 100}


def repair(network, trips, damage, crews, **options):
    options = {"restoration": curves(), "model": "equilibrium", "workers": 1} | options
    return nr.assess_resilience(network, damage=found(**damage), demand=trips, crews=crews, **options)


def least_loss(pairs, km, trips, damage, crews):
    """Every order, with networkx for the traffic."""

    def lengths(closed):
        graph = nx.Graph()
        graph.add_nodes_from(np.ravel(pairs))
        graph.add_weighted_edges_from(
            (*pairs[row], km[row]) for row in range(len(km)) if f"b{row}" not in closed
        )
        found = dict(nx.all_pairs_dijkstra_path_length(graph))
        return np.array([found[a].get(b, np.inf) for a, b, _ in trips.to_numpy()])

    usual, rates, lost_km = lengths(()), trips["trips"].to_numpy(), (60 * 200 + 50 * 62.1) / 262.1
    scores = {}
    for size in range(len(damage) + 1):
        for closed in itertools.combinations(damage, size):
            now = lengths(closed)
            served = rates @ np.isfinite(now) / rates.sum()
            scores[frozenset(closed)] = served * (rates @ usual) / (rates @ np.minimum(now, usual + lost_km))

    def loss(order):
        free, ends = [0] * crews, {}
        for name in order:
            free[0] = ends[name] = free[0] + DAYS[damage[name]]
            free.sort()
        days = sorted({0, *ends.values()})
        closed = (frozenset(name for name in ends if ends[name] > day) for day in days[:-1])
        return np.diff(days) @ [1 - scores[each] for each in closed]

    return min(map(loss, itertools.permutations(damage)))


def random_case(seed):
    random = np.random.default_rng(seed)
    pairs = [(0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5), (5, 6), (6, 7)]
    km, rows = random.uniform(1, 8, len(pairs)), sorted(random.choice(len(pairs), 6, replace=False))
    trips = demand(*((a, b, random.integers(1, 100)) for a, b in [(0, 7), (3, 2), (1, 6), (4, 0), (2, 4)]))
    damage = {f"b{row}": random.choice(list(DAYS)[1:]) for row in rows}
    return pairs, km, rows, trips, damage


@pytest.mark.parametrize("by_traffic", [6, 0])
@pytest.mark.parametrize(("seed", "crews"), [(0, 1), (18, 2), (37, 1)])
def test_against_brute_force(monkeypatch, seed, crews, by_traffic):
    monkeypatch.setattr("netrisk.resilience.repair_scheduling.MOST_BRIDGES_SEARCHED_BY_TRAFFIC", by_traffic)
    pairs, km, rows, trips, damage = random_case(seed)
    result = repair(roads(pairs, km, rows), trips, damage, crews)
    best = least_loss(pairs, km, trips, damage, crews)
    assert result.indices["loss_days"] == pytest.approx(best, rel=1e-3)


def test_bridges_that_matter_only_together_come_first():
    """Neither of b0 and b1 helps alone. Twelve busier bridges each have a way round that is hardly longer."""
    spokes = [(0, node) for node in range(3, 15)]
    pairs, km = [(0, 1), (1, 2), *spokes, *spokes], [1] * 14 + [1.05] * 12
    trips = demand((0, 2, 50), *((0, node, 60) for node in range(3, 15)))
    result = repair(roads(pairs, km, range(14)), trips, {f"b{row}": "moderate" for row in range(14)}, 1)
    assert set(result.repairs["bridge_id"][:2]) == {"b0", "b1"}
    searched, simple = result.orders.itertuples()
    assert (searched.days_to_90, simple.days_to_90) == (10, 70)
    assert searched.gain_days == pytest.approx(simple.loss_days - searched.loss_days)


def test_more_crews_help_until_each_bridge_has_one():
    pairs, km, rows, trips, damage = random_case(0)
    damage = dict.fromkeys(damage, "extensive")
    losses = [
        repair(roads(pairs, km, rows), trips, damage, crews, restoration=curves("linear")).indices[
            "loss_days"
        ]
        for crews in (1, 2, 6, None)
    ]
    assert losses[0] > losses[1] > losses[2] == losses[3]
