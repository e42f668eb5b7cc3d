import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from sklearn.cluster import KMeans

from netrisk import InputError
from netrisk.hierarchy import njw
from netrisk.hierarchy.spectral_clustering import lowest_eigenpairs
from tests.hierarchy.cases import matrix_of, planted, same_partition


@pytest.mark.parametrize("sizes", [[30, 25], [40, 30, 30, 20], [90, 80, 70, 60, 50, 50, 40]])
def test_the_eigengap_finds_planted_blocks(sizes):
    matrix, blocks = planted(sizes, 0.4, 0.005)
    assert same_partition(njw(matrix), blocks)


def test_matches_the_textbook_steps():
    # Blocks blurred enough for the method to misplace some nodes: it should misplace the same ones.
    matrix, blocks = planted([100, 100, 100], 0.2, 0.06)
    scale = 1 / np.sqrt(matrix.sum(axis=1))
    vectors = np.linalg.eigh(scale[:, None] * matrix.toarray() * scale)[1][:, -3:]
    rows = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    expected = KMeans(3, n_init=10, random_state=0).fit_predict(rows)
    assert not same_partition(expected, blocks)
    assert same_partition(njw(matrix, clusters=3), expected)


def test_the_sparse_solver_finds_both_of_a_pair_of_equal_eigenvalues():
    laplacian = nx.normalized_laplacian_matrix(nx.grid_2d_graph(18, 18))
    expected = np.linalg.eigvalsh(laplacian.toarray())[:6]
    assert expected[1] == pytest.approx(expected[2])
    values, vectors = lowest_eigenpairs(sparse.csc_array(laplacian), 6, seed=0, tolerance=1e-6)
    assert values == pytest.approx(expected, rel=1e-6, abs=1e-10)
    assert vectors.T @ vectors == pytest.approx(np.eye(6), abs=1e-10)


@pytest.mark.parametrize("clusters", [1, 2, 3, 7])
def test_a_chain_is_cut_into_as_many_stretches_as_asked(clusters):
    labels = njw(matrix_of(nx.path_graph(700)), clusters=clusters)
    assert labels.max() == (np.diff(labels) != 0).sum() == clusters - 1
    assert np.bincount(labels).min() > 700 / clusters / 2


def test_a_clique_is_one_cluster():
    assert njw(matrix_of(nx.complete_graph(12))).max() == 0


def test_as_many_clusters_as_nodes():
    assert njw(matrix_of(nx.path_graph(5)), clusters=5).tolist() == [0, 1, 2, 3, 4]


def test_components_share_the_clusters_and_isolated_nodes_take_none():
    graph = nx.disjoint_union_all([nx.barbell_graph(6, 0), nx.complete_graph(4), nx.empty_graph(2)])
    assert np.bincount(njw(matrix_of(graph), clusters=3)).tolist() == [6, 6, 4, 1, 1]
    assert np.bincount(njw(matrix_of(graph), clusters=1)).tolist() == [12, 4, 1, 1]


def test_disconnected_clusters_are_split():
    star = nx.star_graph(20)
    labels = njw(matrix_of(star), clusters=2)
    assert labels.max() > 1
    assert all(nx.is_connected(star.subgraph(np.flatnonzero(labels == label))) for label in set(labels))


def test_the_seed_decides_where_a_ring_is_cut():
    ring = matrix_of(nx.cycle_graph(300))
    first, again, other = (njw(ring, clusters=3, seed=seed) for seed in (1, 1, 2))
    assert first.tolist() == again.tolist() and not same_partition(first, other)


@pytest.mark.parametrize(
    "options", [{"clusters": 0}, {"clusters": 4}, {"clusters": 2.5}, {"seed": -1}], ids=str
)
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        njw(matrix_of(nx.path_graph(3)), **options)
