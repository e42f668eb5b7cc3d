import shutil

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csgraph
from sklearn.metrics import adjusted_rand_score

from netrisk import InputError
from netrisk.hierarchy import mcl
from scripts.benchmarks.hierarchy import run_c_mcl, unit_adjacency
from scripts.benchmarks.synthetic import road_like_network
from tests.hierarchy.cases import matrix_of, planted, same_partition
from tests.support import unavailable


def textbook_mcl(adjacency, inflation):
    """Dense, in doubles, and without pruning."""
    flow = adjacency.toarray()
    flow += np.diag(flow.max(axis=0))
    flow /= flow.sum(axis=0)
    for _ in range(100):
        flow = (flow @ flow) ** inflation
        flow /= flow.sum(axis=0)
    return csgraph.connected_components(flow > 1e-6, directed=False)[1]


def weighted_roads(nodes, seed):
    matrix = unit_adjacency(road_like_network(nodes, seed))
    matrix.data = np.random.default_rng(seed).uniform(0.1, 1, matrix.nnz)
    return matrix + matrix.T


@pytest.mark.parametrize("inflation", [1.4, 2, 5])
@pytest.mark.parametrize("seed", range(3))
def test_matches_the_textbook_process(inflation, seed):
    matrix = weighted_roads(120, seed)
    expected = textbook_mcl(matrix, inflation)
    assert 5 < expected.max() < 100
    assert same_partition(mcl(matrix, inflation=inflation), expected)


@pytest.mark.parametrize(("case", "inflation"), [("texas", 1.4), ("texas", 2), ("weighted", 1.4)])
def test_agrees_with_the_c_program(texas_roads, case, inflation):
    if not shutil.which("mcl"):
        unavailable("the C program mcl is absent")
    matrix = unit_adjacency(texas_roads) if case == "texas" else weighted_roads(1500, 0)
    assert adjusted_rand_score(run_c_mcl(matrix, inflation)[0], mcl(matrix, inflation=inflation)) >= 0.99


def test_finds_planted_blocks_largest_first():
    matrix, blocks = planted([50, 40, 30, 20], 0.5, 0.005)
    assert mcl(matrix).tolist() == blocks.tolist()


def test_higher_inflation_gives_more_clusters():
    matrix = weighted_roads(400, 0)
    counts = [mcl(matrix, inflation=inflation).max() for inflation in (1.2, 1.4, 2, 30)]
    assert counts == sorted(set(counts))


def test_clusters_that_overlap_are_merged():
    # The middle node of the bar flows equally to both bells, until one side is made a little heavier.
    graph = nx.barbell_graph(4, 1)
    assert mcl(matrix_of(graph), inflation=2).max() == 0
    graph[4][5]["weight"] = 1.1
    assert mcl(matrix_of(graph), inflation=2).tolist() == [1] * 4 + [0] * 5


def test_workers_do_not_change_the_labels():
    matrix = weighted_roads(4000, 1)
    assert mcl(matrix, workers=1).tolist() == mcl(matrix, workers=3).tolist()


def test_a_hub_with_more_neighbours_than_a_column_holds():
    assert mcl(matrix_of(nx.star_graph(1500)), inflation=2).max() == 0


def test_weights_of_very_different_sizes():
    graph = nx.path_graph(6)
    nx.set_edge_attributes(
        graph, dict(zip(graph.edges, [1, 1e-200, 1, 1e-200, 1e-100], strict=True)), "weight"
    )
    assert mcl(matrix_of(graph), inflation=30).tolist() == [0, 0, 1, 1, 2, 2]


@pytest.mark.parametrize(
    "options", [{"inflation": value} for value in (1, 31, np.nan, "2")] + [{"workers": 0}], ids=str
)
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        mcl(matrix_of(nx.path_graph(3)), **options)
