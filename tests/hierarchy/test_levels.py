"""The shape of the tree on synthetic networks, awkward ones above all."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netrisk.hierarchy import build_hierarchy
from scripts.benchmarks.synthetic import road_like_network
from tests.hierarchy.cases import abstract_network, assert_sound, labels_of, network_of, same_partition
from tests.support import grid_network


@st.composite
def awkward_networks(draw):
    """With loops, parallel links, links of no length, isolated nodes and several components."""
    nodes = draw(st.integers(1, 60))
    node = st.integers(0, nodes - 1)
    pairs = draw(st.lists(st.tuples(node, node), min_size=draw(st.integers(0, nodes)), max_size=2 * nodes))
    length = st.sampled_from([0.0, 1e-9, 1.0, 100.0, 1e7])
    lengths = draw(st.lists(length, min_size=len(pairs), max_size=len(pairs)))
    return abstract_network(nodes, pairs, length_m=np.array(lengths))


@given(network=awkward_networks(), branching=st.integers(2, 8), seed=st.integers(0, 9))
@pytest.mark.parametrize("method", ["mcl", "njw"])
def test_any_network_gives_a_sound_repeatable_tree(method, network, branching, seed):
    options = {"method": method, "branching": branching, "seed": seed}
    tree = build_hierarchy(network, workers=1, **options)
    assert_sound(tree)
    assert np.array_equal(labels_of(tree), labels_of(build_hierarchy(network, workers=2, **options)))


def test_workers_do_not_change_a_tree_built_in_many_batches(method, monkeypatch):
    monkeypatch.setattr("netrisk.hierarchy.levels.NODES_PER_BATCH", 500)
    network = road_like_network(4000)
    one, many = (build_hierarchy(network, method=method, workers=workers) for workers in (1, 3))
    assert_sound(many)
    assert np.array_equal(labels_of(one), labels_of(many))


@pytest.mark.parametrize(
    "graph",
    [
        nx.path_graph(3000),
        nx.cycle_graph(1000),
        nx.grid_2d_graph(40, 40),
        nx.random_regular_graph(4, 1000, 0),
    ],
    ids=["path", "ring", "grid", "random"],
)
def test_featureless_networks_are_still_split_evenly(method, graph):
    tree = build_hierarchy(network_of(graph), method=method)
    assert_sound(tree)
    assert tree.levels["clusters"][1] == 5
    assert tree.levels["largest_share"][1] <= 1 / 3
    assert tree.depth <= 10
    assert tree.clusters.query("level == @tree.depth")["nodes"].max() <= 10


@pytest.mark.parametrize(
    "graph",
    [nx.empty_graph(1), nx.path_graph(2), nx.path_graph(3), nx.star_graph(600), nx.complete_graph(30)],
    ids=["node", "pair", "triple", "star", "clique"],
)
def test_indivisible_networks_have_one_level(method, graph):
    assert build_hierarchy(network_of(graph), method=method, depth=4).depth == 1


def test_a_hub_with_long_spokes_is_split_and_not_peeled(method):
    outer = np.arange(1, 4001)
    inner = np.where(outer % 10 == 1, 0, outer - 1)
    tree = build_hierarchy(abstract_network(4001, zip(inner, outer, strict=True)), method=method)
    assert_sound(tree)
    assert tree.levels["largest_share"][1] < 0.45 and tree.depth <= 12


def test_planted_levels_are_recovered(method):
    # Three towns of three tight quarters. Links between quarters are long, those between towns longer.
    pairs = [(8 * quarter + a, 8 * quarter + b) for quarter in range(9) for a in range(8) for b in range(a)]
    lengths = [100.0] * len(pairs) + [300.0] * 9 + [3000.0] * 2
    pairs += [
        (24 * town + 8 * step, 24 * town + 8 * ((step + 1) % 3) + 1) for town in range(3) for step in range(3)
    ]
    pairs += [(2, 26), (27, 50)]
    tree = build_hierarchy(abstract_network(72, pairs, length_m=lengths), method=method, branching=3)
    assert tree.depth == 3
    assert same_partition(tree.nodes["cluster_2"], np.arange(72) // 24)
    assert same_partition(tree.nodes["cluster_3"], np.arange(72) // 8)


def test_thousands_of_scraps_do_not_use_up_the_branching(method):
    graph = nx.disjoint_union(nx.grid_2d_graph(20, 20), nx.Graph((2 * n, 2 * n + 1) for n in range(3000)))
    tree = build_hierarchy(network_of(graph), method=method)
    assert_sound(tree)
    assert tree.nodes["cluster_2"][:400].nunique() == 5
    assert tree.nodes[f"cluster_{tree.depth}"][400:].nunique() == 3000


def test_main_components_share_the_branching_by_size(method):
    graph = nx.disjoint_union_all([nx.path_graph(400), nx.path_graph(200), nx.path_graph(30)])
    tree = build_hierarchy(network_of(graph), method=method, branching=6)
    spans = slice(400), slice(400, 600), slice(600, None)
    assert [tree.nodes["cluster_2"][span].nunique() for span in spans] == [4, 2, 1]
    assert tree.nodes["cluster_3"][600:].nunique() > 1


@pytest.mark.parametrize("branching", [2, 3, 10])
def test_branching_sets_the_number_of_parts(method, branching):
    tree = build_hierarchy(road_like_network(1500), method=method, branching=branching, depth=2)
    assert branching <= tree.levels["clusters"][1] <= branching + 1


def test_depth_cuts_the_same_tree_short(method):
    network = grid_network(15)
    whole, short, beyond = (
        build_hierarchy(network, method=method, depth=depth) for depth in (None, 2, 10**30)
    )
    assert whole.depth > short.depth == 2
    assert np.array_equal(labels_of(short), labels_of(whole)[:2])
    assert np.array_equal(labels_of(beyond), labels_of(whole))


def test_seed_and_method_change_the_tree():
    network = grid_network(20)
    trees = [
        build_hierarchy(network, method=method, seed=seed) for method in ("mcl", "njw") for seed in (0, 1)
    ]
    assert len({labels_of(tree).tobytes() for tree in trees}) == 4


def test_length_cuts_long_links_and_time_cuts_slow_ones(method):
    length, speed = np.full(12, 100.0), np.full(12, 50.0)
    length[[2, 8]], speed[[2, 8]], speed[[5, 11]] = 1000, 500, 5
    ring = abstract_network(12, [(n, (n + 1) % 12) for n in range(12)], length_m=length, speed_kmh=speed)
    for cost, cuts in [("length", [2, 8]), ("time", [5, 11])]:
        labels = labels_of(build_hierarchy(ring, method=method, branching=2, cost=cost))[1]
        assert np.flatnonzero(labels != np.roll(labels, -1)).tolist() == cuts
