"""The tables of a hierarchy, its names and its notes."""

from dataclasses import replace

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely

from netrisk import InputError
from netrisk.hierarchy import build_hierarchy, cluster_network
from netrisk.hierarchy.naming import cluster_names
from netrisk.network import read_network
from netrisk.network.model import LINK_COLUMNS, link_ends
from tests.hierarchy.cases import abstract_network, assert_sound, labels_of, multigraph_of, network_of
from tests.support import grid_network


def with_places(network, *rows):
    return replace(network, place_names=gpd.GeoDataFrame(rows, columns=["name", "population", "node_id"]))


def test_nodes_keep_their_order_index_and_columns():
    network = grid_network(8)
    network = replace(network, nodes=network.nodes.sample(frac=1, random_state=0).assign(owner="city"))
    before = network.nodes.copy()
    tree = build_hierarchy(network)
    assert_sound(tree)
    assert isinstance(tree.nodes, gpd.GeoDataFrame) and tree.network is network
    pd.testing.assert_frame_equal(tree.nodes[before.columns], before)
    pd.testing.assert_frame_equal(network.nodes, before)


def test_the_columns_of_an_earlier_tree_are_replaced():
    network = grid_network(8)
    again = replace(network, nodes=build_hierarchy(network).nodes.assign(cluster_type="x"))
    columns = build_hierarchy(again, depth=2).nodes.filter(like="cluster_").columns
    assert columns.tolist() == ["cluster_type", "cluster_1", "cluster_2"]


def test_tables_and_repr():
    network = network_of(nx.barbell_graph(4, 0))
    tree = build_hierarchy(network)
    assert tree.clusters.columns.tolist() == ["level", "cluster", "parent", "name", "nodes", "lon", "lat"]
    assert tree.clusters["parent"].dtype == "Int64" and tree.clusters["parent"].tolist() == [pd.NA, 1, 1]
    assert tree.levels.columns.tolist() == ["level", "clusters", "modularity", "largest_share"]
    assert tree.levels["largest_share"].tolist() == [1, 0.5]
    assert repr(tree) == "<Hierarchy: mcl, 8 nodes, clusters by level 1 / 2>"
    peopled = replace(network, nodes=network.nodes.assign(population=[1, 2, 3, np.nan, 10, 20, 30, 40]))
    assert build_hierarchy(peopled).clusters["population"].tolist() == [106, 6, 100]


def test_modularity_counts_every_link_once_like_networkx():
    pairs = [
        *nx.convert_node_labels_to_integers(nx.grid_2d_graph(7, 7)).edges,
        (0, 0),
        (0, 1),
        (1, 0),
        (3, 40),
    ]
    network = abstract_network(50, pairs, length_m=np.arange(len(pairs), dtype=float))
    tree = build_hierarchy(network)
    parts = [nx.utils.groups(dict(enumerate(labels))).values() for labels in labels_of(tree)]
    expected = [nx.community.modularity(multigraph_of(network), part) for part in parts]
    assert tree.depth > 2 and tree.levels["modularity"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize("west", [-97, 179.965])
def test_a_cluster_is_placed_on_a_member_near_its_middle(west):
    tree = build_hierarchy(grid_network(9, west=west))
    assert tree.clusters.loc[0, ["lon", "lat"]].tolist() == tree.nodes.loc[40, ["lon", "lat"]].tolist()
    placed = tree.clusters.query("level == 3").merge(tree.nodes, on=["lon", "lat"])
    assert placed["cluster_3"].tolist() == list(range(1, tree.levels["clusters"][2] + 1))


def test_a_link_table_with_text_ids_and_no_coordinates(method):
    ids = [f"n{number:03}" for number in range(40)]
    links = pd.DataFrame({"from_node_id": ids[:-1], "to_node_id": ids[1:], "length_m": 10.0})
    tree = build_hierarchy(read_network(links), method=method)
    assert_sound(tree)
    assert tree.depth > 2 and tree.clusters[["lon", "lat"]].isna().all(axis=None)


def test_names_come_from_the_largest_place_or_the_nearest_named_ancestor():
    places = [("Hamlet", np.nan, 0), ("Katy", 20, 1), ("Houston", 900, 0), (None, 999, 2), ("Lost", 999, 77)]
    levels = np.array([[0] * 6, [0, 0, 0, 0, 1, 1], [0, 1, 1, 2, 3, 3], [0, 1, 2, 3, 4, 5]])
    names = cluster_names(with_places(abstract_network(6, []), *places), list(levels))
    assert [level.tolist() for level in names] == [
        ["Houston"],
        ["Houston", "Cluster 2.2"],
        ["Houston", "Katy", "Houston area 1", "Cluster 3.4"],
        ["Houston", "Katy", "Katy area 1", "Houston area 1", "Cluster 4.5", "Cluster 4.6"],
    ]


def test_towns_of_one_name_are_told_apart():
    network = with_places(abstract_network(3, []), ("Reno", 1, 0), ("Reno", 1, 1), ("Reno", 1, 2))
    assert build_hierarchy(network).clusters["name"].tolist() == ["Reno", "Reno", "Reno (2)", "Reno (3)"]


def test_notes_add_the_parameters_to_a_copy():
    network = grid_network(4)
    network.notes.assume("From the network.")
    notes = build_hierarchy(network, method="njw", depth=2, branching=3, seed=4).notes
    assert notes.parameters == {"method": "njw", "depth": 2, "branching": 3, "cost": "length", "seed": 4}
    assert notes.assumptions == ["From the network."] and network.notes.parameters == {}


def test_missing_speeds_take_the_median_and_say_so():
    speeds = np.tile([20, 30, 100, np.nan, 0], 12)
    gaps, filled = (
        build_hierarchy(network_of(nx.path_graph(61), speed_kmh=column), cost="time")
        for column in (speeds, np.where(speeds > 0, speeds, 30))
    )
    assert np.array_equal(labels_of(gaps), labels_of(filled))
    assert "24 of 60" in gaps.notes.assumptions[0] and "30 km/h" in gaps.notes.assumptions[0]
    assert filled.notes.assumptions == []


@pytest.mark.parametrize("columns", [{}, {"speed_kmh": np.nan}, {"speed_kmh": 0}], ids=str)
def test_time_needs_some_speed(columns):
    with pytest.raises(InputError, match="speed_kmh"):
        build_hierarchy(network_of(nx.path_graph(5), **columns), cost="time")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("method", "louvain"), ("cost", "money"), ("depth", 0), ("depth", 2.5), ("branching", 1),
        ("branching", 101), ("seed", -1), ("seed", None), ("workers", 0),
    ],
)  # fmt: skip
def test_bad_options(name, value):
    with pytest.raises(InputError, match=name):
        build_hierarchy(grid_network(2), **{name: value})


def test_bad_networks():
    with pytest.raises(InputError, match="read_network"):
        build_hierarchy("roads.shp")
    with pytest.raises(InputError, match="no nodes"):
        build_hierarchy(abstract_network(0, []))
    with pytest.raises(InputError, match="length_m"):
        build_hierarchy(network_of(nx.path_graph(3), length_m=[1, np.nan]))


def two_towns(bridges, capacities):
    """Cliques of six and five nodes, and two links between them that point opposite ways."""
    inside = list(nx.disjoint_union(nx.complete_graph(6), nx.complete_graph(5)).edges)
    return abstract_network(
        11,
        [*inside, (0, 6), (7, 1)],
        length_m=[10.0] * len(inside) + [700, 500],
        is_bridge=[False] * len(inside) + bridges,
        capacity_vph=[1.0] * len(inside) + capacities,
        directed=True,
    )


@pytest.mark.parametrize(
    ("bridges", "capacities", "is_bridge", "capacity"),
    [
        ([True, True], [900, 1800], True, 2700),
        ([True, False], [900, np.nan], False, 900),
        ([False, False], [np.nan, np.nan], False, np.nan),
    ],
)
def test_a_bundle_sums_up_its_links(bridges, capacities, is_bridge, capacity):
    coarse = cluster_network(build_hierarchy(two_towns(bridges, capacities)), level=2)
    assert coarse.nodes[["node_id", "nodes"]].to_numpy().tolist() == [[1, 6], [2, 5]]
    (link,) = coarse.links.itertuples()
    assert (link.from_node_id, link.to_node_id, link.directed, link.links) == (1, 2, False, 2)
    assert (link.length_m, link.is_bridge) == (500, is_bridge)
    assert link.capacity_vph == pytest.approx(capacity, nan_ok=True)
    assert shapely.get_coordinates(link.geometry).tolist() == coarse.nodes[["lon", "lat"]].to_numpy().tolist()


def test_texas_keeps_its_people_and_crossing_links_and_can_be_clustered_again(texas_roads):
    tree = build_hierarchy(texas_roads, depth=4)
    coarse = cluster_network(tree, level=4)
    tail, head = (tree.nodes["cluster_4"].to_numpy()[end] for end in link_ends(texas_roads))
    assert coarse.links["links"].sum() == (tail != head).sum()
    assert coarse.nodes["population"].sum() == pytest.approx(texas_roads.nodes["population"].sum())
    assert "Houston" in set(coarse.nodes["name"]) and "capacity_vph" not in coarse.links
    assert coarse.notes.inputs == texas_roads.notes.inputs
    assert_sound(build_hierarchy(coarse))


def test_level_one_is_a_single_node():
    coarse = cluster_network(build_hierarchy(grid_network(5)), level=1)
    assert len(coarse.nodes) == 1 and coarse.links.empty
    assert tuple(coarse.links.columns[:6]) == LINK_COLUMNS


def test_without_coordinates_there_is_no_geometry():
    links = pd.DataFrame({"from_node_id": range(30), "to_node_id": range(1, 31), "length_m": 10.0})
    coarse = cluster_network(build_hierarchy(read_network(links)), level=2)
    assert len(coarse.links) == len(coarse.nodes) - 1 > 0
    assert not coarse.has_coordinates and coarse.links.geometry.isna().all()


@pytest.mark.parametrize("level", [0, 3, 1.5])
def test_a_level_that_the_tree_lacks(level):
    with pytest.raises(InputError, match="level must be a whole number from 1 to 2"):
        cluster_network(build_hierarchy(grid_network(5), depth=2), level=level)
