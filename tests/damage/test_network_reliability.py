import itertools
import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netrisk as nr
from netrisk._core.errors import InputError, NetriskWarning
from netrisk.damage.network_reliability import connectivity
from netrisk.network.connectivity import exact
from scripts.validation.connectivity import connectivity_checks
from tests.damage.random_roads import graph_without, random_roads, with_structures
from tests.support import grid_network, make_network


def everywhere(network, probability):
    return dict.fromkeys(network.links["link_id"], probability)


def least(sets):
    return {tuple(sorted(one)) for one in sets if not any(other < one for other in sets)}


@given(st.integers(0, 10**6), st.lists(st.sampled_from([0, 1e-7, 0.1, 0.3, 0.8, 1]), min_size=7, max_size=7))
def test_exact_results_match_enumeration(seed, chances):
    rng = np.random.default_rng(seed)
    carried = {name: rng.choice(11, rng.integers(1, 4), replace=False).tolist() for name in "abcdefg"}
    network = with_structures(random_roads(seed, nodes=5, links=11), carried)
    pairs = [rng.choice(5, 2, replace=False).tolist() for _ in range(rng.integers(1, 4))]
    failure = dict(zip(carried, chances, strict=True))
    uncertain = {name for name in failure if 0 < failure[name] < 1}
    total, cuts, paths = 0, [], []
    for size in range(len(uncertain) + 1):
        for down in map(set, itertools.combinations(sorted(uncertain), size)):
            closed = {row for name in carried if name in down or failure[name] == 1 for row in carried[name]}
            graph = graph_without(network, closed)
            if all(nx.has_path(graph, *pair) for pair in pairs):
                paths.append(uncertain - down)
            else:
                cuts.append(down)
                total += math.prod(failure[name] if name in down else 1 - failure[name] for name in uncertain)
    result = connectivity(network, pairs, failure=failure, by="bridge")
    assert result.low == result.high == result.failure_probability == pytest.approx(total, rel=1e-12, abs=0)
    assert (set(result.minimal_cuts), set(result.minimal_paths)) == (least(cuts), least(paths))
    likelihoods = [math.prod(failure[name] for name in cut) for cut in result.minimal_cuts]
    assert likelihoods == pytest.approx(sorted(likelihoods, reverse=True), rel=1e-12, abs=0)


def test_the_paths_across_a_grid_are_its_self_avoiding_walks():
    network = grid_network(4)
    failure = everywhere(network, 0.1)
    walks = list(nx.all_simple_paths(nx.grid_2d_graph(4, 4), (0, 0), (3, 3)))
    full, short = (connectivity(network, [(0, 15)], failure=failure, max_sets=n) for n in (len(walks), 5))
    assert [len(path) for path in full.minimal_paths] == sorted(len(walk) - 1 for walk in walks)
    assert not full.paths_truncated
    assert (short.minimal_paths, short.paths_truncated, short.cuts_truncated) == (
        full.minimal_paths[:5],
        True,
        True,
    )


def test_a_long_chain_is_exact():
    network = make_network(np.zeros((2001, 2)), list(itertools.pairwise(range(2001))))
    result = connectivity(network, [(0, 2000)], failure=everywhere(network, 1e-17))
    assert result.failure_probability == pytest.approx(2e-14, rel=1e-9, abs=0)


@pytest.mark.parametrize("method", ["monte-carlo", "splitting"])
def test_samplers_are_unbiased_and_their_intervals_hold_the_exact_value(method):
    network, pairs = grid_network(4), [(0, 15), (6, 3)]
    failure = everywhere(network, 0.1)
    truth = connectivity(network, pairs, failure=failure).failure_probability
    runs = [
        connectivity(network, pairs, failure=failure, method=method, samples=2000, seed=n) for n in range(20)
    ]
    # True 95 % intervals miss more than 3 times in 20 with a chance of 1.6 %.
    assert sum(run.low < truth < run.high for run in runs) >= 17
    estimates = np.array([run.failure_probability for run in runs])
    assert abs(estimates.mean() - truth) < 3 * estimates.std(ddof=1) / len(runs) ** 0.5


def test_splitting_finds_a_very_rare_failure_among_sixty_links():
    network, pairs = grid_network(6), [(0, 35), (14, 5)]
    failure = everywhere(network, 1e-7)
    truth = connectivity(network, pairs, failure=failure, method="exact").failure_probability
    assert truth == pytest.approx(3e-14, rel=1e-6, abs=0)  # three corners, each with two links
    result = connectivity(network, pairs, failure=failure, method="splitting", samples=4000)
    assert (result.method, result.minimal_cuts, result.cuts_truncated) == ("splitting", [], True)
    assert truth / 2 < result.low < truth < result.high < truth * 2


@pytest.mark.parametrize("method", ["monte-carlo", "splitting"])
def test_samplers_follow_one_way_roads_shared_links_and_the_seed(method):
    carried = {name: [row, (row * 5 + 1) % 16] for row, name in enumerate("abcdefghijklmnop")}
    network = with_structures(random_roads(3, nodes=6, links=16), carried)

    def run(**options):
        return connectivity(
            network, [(0, 4), (0, 2), (3, 1)], failure=dict.fromkeys(carried, 0.1), by="bridge", **options
        )

    result = run(method=method, workers=1)
    assert result.low < run().failure_probability < result.high
    assert result.failure_probability == run(method=method, workers=2).failure_probability
    assert result.failure_probability != run(method=method, seed=1).failure_probability
    fewer = run(method=method, samples=400)
    assert fewer.high - fewer.low > 2 * (result.high - result.low)


def test_beyond_the_work_limit_the_sampler_suits_the_probability(monkeypatch):
    monkeypatch.setattr(exact, "WORK_LIMIT", 10)
    network = grid_network(3)
    for chance, method in [(0.3, "monte-carlo"), (0.001, "splitting")]:
        assert connectivity(network, [(0, 8)], failure=everywhere(network, chance)).method == method
    with pytest.raises(InputError, match="beyond an exact answer"):
        connectivity(network, [(0, 8)], failure=everywhere(network, 0.3), method="exact")


def test_every_bridge_of_portland_is_handled_exactly(data):
    roads = nr.read_network(data / "osm" / "portland.osm.pbf")
    spans = roads.links[roads.links["is_bridge"]]
    assert len(spans) >= 60
    graph = nx.MultiDiGraph()
    for link in roads.links.itertuples():
        graph.add_edge(link.from_node_id, link.to_node_id, link.link_id)
        if not link.directed:
            graph.add_edge(link.to_node_id, link.from_node_id, link.link_id)
    main = roads.nodes[roads.nodes["node_id"].isin(max(nx.strongly_connected_components(graph), key=len))]
    west, east = main.sort_values("lon")["node_id"].iloc[[0, -1]]
    failure = pd.Series(0.4, spans["link_id"])
    result = connectivity(roads, [(west, east)], failure=failure, method="exact")
    sampled = connectivity(roads, [(west, east)], failure=failure, method="monte-carlo", samples=200_000)
    assert 0 < sampled.low < result.failure_probability < sampled.high < 1
    cut = result.minimal_cuts[0]
    for spared in [None, *cut]:
        closed = [edge for edge in graph.edges if edge[2] in cut and edge[2] != spared]
        assert nx.has_path(nx.restricted_view(graph, [], closed), west, east) == (spared is not None)


def test_a_bridge_that_carries_nothing_is_reported():
    with pytest.warns(NetriskWarning, match="carry no link"):
        connectivity(
            with_structures(grid_network(2), {"a": [0], "b": []}), [(0, 3)], failure={"b": 0.5}, by="bridge"
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pairs": []}, "at least one pair"),
        ({"pairs": (0, 3)}, "at least one pair"),
        ({"pairs": [(0, 9)]}, "no node 9"),
        ({"failure": {9: 0.1}}, "no link 9"),
        ({"failure": {0: 1.5}}, "probability of link 0"),
        ({"failure": {0: math.nan}}, "probability of link 0"),
        ({"failure": {0: 0.1, "0": 0.2}}, "twice"),
        ({"failure": 0.1}, "dict or a Series"),
        ({"by": "bridge"}, "add_bridges"),
        ({"method": "guess"}, "method must be"),
        ({"samples": 0}, "samples must be"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        connectivity(grid_network(2), **{"pairs": [(0, 3)], "failure": {0: 0.1}} | options)


def test_published_networks():
    assert [check for check in connectivity_checks() if not check.passed] == []
