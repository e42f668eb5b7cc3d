import networkx as nx
import numpy as np
import pytest

from netrisk._core.geodesy import line_lengths_m
from scripts.benchmarks.synthetic import road_like_network
from tests.hierarchy.cases import multigraph_of


def test_the_synthetic_network_is_road_like():
    network = road_like_network(2000)
    graph = nx.Graph(multigraph_of(network))
    assert len(graph) == 2000 and 2 * graph.number_of_edges() / len(graph) == 2.8
    assert nx.is_connected(graph) and nx.is_planar(graph)
    lengths = network.links["length_m"].to_numpy()
    assert lengths == pytest.approx(line_lengths_m(network.links.geometry.to_numpy()))
    street, country_road = np.quantile(lengths, [0.25, 0.9])
    assert country_road > 5 * street


def test_the_seed_fixes_the_network():
    first, again, other = (road_like_network(50, seed).links for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)
