import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely

from netrisk import InputError
from netrisk.hierarchy import build_hierarchy, cluster_network
from netrisk.network import read_network
from netrisk.network.model import LINK_COLUMNS, link_ends
from tests.hierarchy.cases import abstract_network, assert_sound
from tests.support import grid_network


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
