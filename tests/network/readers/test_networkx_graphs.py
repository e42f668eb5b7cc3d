import bz2

import networkx as nx
import osmnx
import pandas as pd
import pytest

import netrisk as nr
from tests.support import grid_network


def test_round_trip_keeps_every_column(data):
    network = nr.read_network(data / "osm" / "omaha.osm.gz")
    back = nr.from_networkx(nr.to_networkx(network))
    pd.testing.assert_frame_equal(back.nodes, network.nodes)
    links = back.links.sort_values("link_id", ignore_index=True)
    known = network.links.dropna(axis="columns", how="all")
    pd.testing.assert_frame_equal(links, known, check_like=True)


def test_osmnx_can_work_on_our_graph(data):
    network = nr.read_network(data / "osm" / "omaha.osm.gz")
    graph = nr.to_networkx(network)
    assert osmnx.stats.street_length_total(osmnx.convert.to_undirected(graph)) == pytest.approx(
        network.links["length_m"].sum()
    )
    assert (
        osmnx.project_graph(graph).number_of_edges()
        == len(network.links) + (~network.links["directed"]).sum()
    )


@pytest.mark.parametrize("change", [lambda graph: graph, osmnx.project_graph, osmnx.convert.to_undirected])
def test_osmnx_graph_keeps_its_routes(data, tmp_path, change):
    (tmp_path / "a.osm").write_bytes(bz2.decompress((data / "osm" / "west_oakland.osm.bz2").read_bytes()))
    graph = osmnx.graph_from_xml(tmp_path / "a.osm")
    network = nr.from_networkx(change(graph))
    assert len(network.links) == osmnx.convert.to_undirected(graph).number_of_edges()
    assert network.nodes["lon"].between(-122.4, -122.2).all()
    ours = dict(nx.all_pairs_dijkstra_path_length(nr.to_networkx(network), weight="length"))
    for start, reach in nx.all_pairs_dijkstra_path_length(graph, weight="length"):
        assert ours[start] == pytest.approx(reach)


@pytest.mark.parametrize(
    ("kind", "directed"), [(nx.Graph, False), (nx.DiGraph, True), (nx.MultiGraph, False)]
)
def test_plain_graphs(kind, directed):
    graph = kind([((0, 0), "b", {"length": 5, "toll": 2}), ("b", 3, {"length": 7, "toll": 0})])
    graph.add_node("alone")
    network = nr.from_networkx(graph)
    assert network.nodes["node_id"].tolist() == ["(0, 0)", "b", "3", "alone"]
    assert network.links[["directed", "length_m", "toll"]].to_numpy().tolist() == [
        [directed, 5, 2],
        [directed, 7, 0],
    ]


def test_graph_without_crs():
    graph = nr.to_networkx(grid_network(2))
    graph = osmnx.project_graph(graph)
    crs = graph.graph.pop("crs")
    with pytest.raises(nr.InputError, match="crs"):
        nr.from_networkx(graph)
    assert nr.from_networkx(graph, crs=crs).nodes["lat"].min() == pytest.approx(30)
