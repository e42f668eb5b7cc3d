"""What `mcl`, `njw` and `modularity` accept, and what they make of it."""

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from netrisk import InputError
from netrisk.hierarchy import mcl, modularity, njw
from tests.hierarchy.cases import matrix_of

BARBELL = matrix_of(nx.barbell_graph(5, 0))
HALVES = [0] * 5 + [1] * 5
clusterers = pytest.mark.parametrize("cluster", [mcl, njw])


@clusterers
@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"])
@pytest.mark.parametrize("kind", ["array", "matrix"])
def test_every_sparse_format(cluster, layout, kind):
    assert cluster(getattr(sparse, f"{layout}_{kind}")(BARBELL)).tolist() == HALVES


@clusterers
@pytest.mark.parametrize(
    "same",
    [
        BARBELL.astype(bool),
        BARBELL.astype(np.uint8) * 200,
        BARBELL.astype(np.float32),
        BARBELL * 1e308,
        BARBELL * 1e-300,
        BARBELL.toarray(),
        sparse.triu(BARBELL),
        sparse.tril(BARBELL),
        BARBELL + 50 * sparse.eye_array(10),
    ],
    ids=["bool", "uint8", "float32", "huge", "tiny", "dense", "upper", "lower", "loops"],
)
def test_type_unit_direction_and_loops_make_no_difference(cluster, same):
    assert cluster(same).tolist() == HALVES


@clusterers
def test_isolated_nodes_are_clusters_of_their_own(cluster):
    matrix = sparse.block_diag([sparse.csr_array((1, 1)), BARBELL, sparse.eye_array(1)])
    assert cluster(matrix).tolist() == [2, *HALVES, 3]


@clusterers
@pytest.mark.parametrize("nodes", [0, 1, 3])
def test_no_links(cluster, nodes):
    labels = cluster(sparse.csr_array((nodes, nodes)))
    assert labels.tolist() == list(range(nodes)) and labels.dtype == np.int64


@clusterers
def test_a_stored_zero_is_no_link(cluster):
    assert cluster(sparse.csr_array(([0.0, 0.0], [1, 0], [0, 1, 2]))).tolist() == [0, 1]


@clusterers
def test_input_is_left_as_it_was(cluster):
    parts = [3.0, 1.0, 2.0, 0.0, 5.0], [2, 1, 1, 0, 2], [0, 3, 4, 5]  # unsorted, repeated, zero and a loop
    matrix = sparse.csr_array(parts)
    cluster(matrix)
    assert (matrix.data.tolist(), matrix.indices.tolist(), matrix.indptr.tolist()) == parts


@pytest.mark.parametrize("function", [mcl, njw, lambda matrix: modularity(matrix, [0, 1])])
@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (sparse.csr_array((2, 3)), "square"),
        (np.ones(4), "square"),
        (sparse.csr_array([[0, 1], [-1, 0]]), "row 1, column 0 holds -1"),
        (sparse.csr_array([[0, np.nan], [1, 0]]), "row 0, column 1 holds nan"),
        (sparse.csr_array([[0, np.inf], [1, 0]]), "holds inf"),
        (sparse.csr_array([[0, 1j], [1, 0]]), "real numbers"),
        (nx.path_graph(2), "not Graph"),
    ],
)
def test_bad_matrices(function, matrix, message):
    with pytest.raises(InputError, match=message):
        function(matrix)


def test_matches_networkx_with_weights_loops_and_text_labels():
    graph = nx.karate_club_graph()
    graph.add_edge(3, 3, weight=7)
    clubs = nx.get_node_attributes(graph, "club")
    expected = nx.community.modularity(graph, nx.utils.groups(clubs).values())
    assert modularity(matrix_of(graph), list(clubs.values())) == pytest.approx(expected)
    assert modularity(sparse.triu(matrix_of(graph)), list(clubs.values())) == pytest.approx(expected)


def test_known_values():
    two_pairs = matrix_of(nx.Graph([(0, 1), (2, 3)]))
    assert modularity(two_pairs, np.array([-5, -5, 10**12, 10**12])) == 0.5
    assert modularity(two_pairs, [0, 1, 0, 1]) == -0.5
    assert modularity(two_pairs, [7, 7, 7, 7]) == 0
    assert modularity(sparse.csr_array((2, 2)), [0, 1]) == 0


@pytest.mark.parametrize("labels", [[0, 1], [[0, 1, 2]], [0, np.nan, 1], ["a", None, "b"], 3], ids=str)
def test_bad_labels(labels):
    with pytest.raises(InputError, match="labels"):
        modularity(matrix_of(nx.path_graph(3)), labels)
