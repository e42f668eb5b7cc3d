import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist

import netrisk as nr
from netrisk._core.geodesy import geocentric_m
from netrisk.network.cleaning.interchanges import _grow_groups
from netrisk.network.model import link_ends
from tests.network.readers.test_lines import layer, shape_of
from tests.support import TEXAS, grid_network

DIAMOND = [(-100, 0), (0, 100), (100, 0), (0, -100)]
RAMPS = [[DIAMOND[at], DIAMOND[at - 1]] for at in range(4)]
ARMS = [[(x, y), (50 * x, 50 * y)] for x, y in DIAMOND]


def test_interchange_becomes_one_node_and_a_passing_road_stays_apart():
    roads = layer(*RAMPS, *ARMS, [(30, 30), (4000, 4000)])
    merged = nr.read_network(roads, merge_m=300)
    assert (shape_of(nr.read_network(roads)), shape_of(merged)) == ((10, 9, 2), (7, 5, 2))
    spots = merged.nodes.set_index("node_id").geometry
    for link in merged.links.itertuples():
        assert (link.geometry.coords[0], link.geometry.coords[-1]) == (
            spots[link.from_node_id].coords[0],
            spots[link.to_node_id].coords[0],
        )


def test_bridge_inside_an_interchange_is_kept():
    merged = nr.read_network(layer(*RAMPS, *ARMS, is_bridge=[True] + [False] * 7), merge_m=300)
    assert merged.links["is_bridge"].sum() == 1


def test_street_grid_does_not_collapse_into_one_node():
    grid = grid_network(12, step=0.001)
    space = geocentric_m(grid.nodes[["lon", "lat"]].to_numpy())
    group = _grow_groups(*link_ends(grid), space, 300.0)
    widths = [pdist(space[group == number]).max(initial=0) for number in np.unique(group)]
    assert 200 < max(widths) <= 300


def test_texas_keeps_its_parts_and_its_routes():
    plain, merged = (
        nr.to_networkx(nr.read_network(TEXAS / "tx_highways.shp", merge_m=size)) for size in (None, 2000)
    )
    assert len(merged) < len(plain) / 2
    assert nx.number_weakly_connected_components(merged) == 5
    start = max(merged, key=merged.degree)
    before, after = (
        nx.single_source_dijkstra_path_length(graph, start, weight="length") for graph in (plain, merged)
    )
    assert np.mean([after[node] for node in after]) == pytest.approx(
        np.mean([before[node] for node in after]), rel=0.05
    )
