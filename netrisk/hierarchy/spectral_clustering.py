"""Spectral clustering after Ng, Jordan and Weiss (NJW), with a k-means light enough for every cluster."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from netrisk._core.arrays import Floats, Ints, run_starts
from netrisk._core.checks import check_whole
from netrisk._core.jit import kernel
from netrisk._core.options import SEED
from netrisk.hierarchy.graph import WeightedGraph, ranked_by_size, undirected_links
from netrisk.network.model import connected_parts
from netrisk.parallel.map import single_threaded_blas

DENSE_UP_TO = 200
EIGENGAP_CANDIDATES = 30
RESTARTS = 5
SPARE_VECTORS = 6
MOST_SWEEPS = 100
# The relative change in eigenvalues at which to stop. A hierarchy tidies its groups, so it can do with less.
TOLERANCE, HIERARCHY_TOLERANCE = 1e-6, 1e-3
MOST_ROUNDS = 50


def njw(adjacency: sparse.sparray | sparse.spmatrix, *, clusters: int | None = None, seed: int = 0) -> Ints:
    """Cluster a graph by k-means on the leading eigenvectors of its normalised adjacency matrix.

    Parameters
    ----------
    adjacency
        A square matrix of finite weights, none negative; a larger weight is a closer tie. Direction is
        ignored: a pair of nodes gets the larger of its two entries. The diagonal is ignored.
    clusters
        How many to look for, not counting isolated nodes. By default the widest gap between eigenvalues
        decides, up to 30 more than the graph has components. A cluster that comes out disconnected is
        split, so the result may have more.
    seed
        Starts the eigensolver and k-means.

    Returns
    -------
    numpy.ndarray
        One label per node, from 0 by falling cluster size. An isolated node is a cluster of its own, and
        an empty matrix gives an empty array.

    References
    ----------
    Ng, Jordan and Weiss (2002), On spectral clustering: analysis and an algorithm, NIPS 14, 849-856.
    """
    seed = SEED.check(seed)
    tail, head, weight, nodes = undirected_links(adjacency)
    if clusters is not None:
        clusters = check_whole("clusters", clusters, 1, max(nodes, 1))
    component = connected_parts(tail, head, nodes)
    rows = np.argsort(np.argsort(component, kind="stable"))
    graph = WeightedGraph.from_links(rows[tail], rows[head], weight, nodes)
    component = np.sort(component)
    linked = graph.volume > 0
    labels = np.zeros(nodes, np.int64)
    if linked.any():
        with single_threaded_blas():
            labels[linked] = _pooled_clusters(graph.subgraph(linked), component[linked], clusters, seed)
    return ranked_by_size(graph.pieces(labels)[rows])


def spectral_clusters(graph: WeightedGraph, block: Ints, counts: Ints, seed: int) -> Ints:
    """Label each block of a graph from zero. `block` is sorted; `counts` says how many labels each gets."""
    draws = np.random.default_rng(seed).random(RESTARTS)
    spectra = _spectra(graph, block, counts, seed, HIERARCHY_TOLERANCE)
    return np.concatenate([_group_rows(vectors, draws) for _, vectors in spectra])


def _pooled_clusters(graph: WeightedGraph, component: Ints, clusters: int | None, seed: int) -> Ints:
    """Solve each component alone, and share out the clusters by the spectrum that they make together."""
    components = int(run_starts(component).sum())
    extra = EIGENGAP_CANDIDATES + 1 if clusters is None else clusters - components
    if extra <= 0:
        return component
    spectra = list(_spectra(graph, component, np.full(components, 1 + extra), seed, TOLERANCE))
    values = np.concatenate([values[1:] for values, _ in spectra])
    owner = np.repeat(np.arange(components), [len(values) - 1 for values, _ in spectra])
    lowest = np.argsort(values, kind="stable")[:extra]
    if clusters is None:
        rising = np.append(0, values[lowest])
        # From 1 up, an eigenvector changes sign across most links, and describes no cluster.
        lowest = lowest[: np.where(rising[:-1] < 1 - 1e-9, np.diff(rising), 0).argmax()]
    counts = 1 + np.bincount(owner[lowest], minlength=components)
    draws = np.random.default_rng(seed).random(RESTARTS)
    return np.concatenate(
        [_group_rows(vectors[:, :count], draws) for (_, vectors), count in zip(spectra, counts, strict=True)]
    )


def _group_rows(vectors: Floats, draws: Floats) -> Ints:
    lengths = np.sqrt((vectors * vectors).sum(axis=1, keepdims=True))
    return kmeans(np.ascontiguousarray(vectors / np.maximum(lengths, 1e-300)), vectors.shape[1], draws)


def _spectra(
    graph: WeightedGraph, block: Ints, counts: Ints, seed: int, tolerance: float
) -> Iterator[tuple[Floats, Floats]]:
    """For each block, the lowest eigenvalues of its normalised Laplacian and their vectors."""
    matrix = graph.matrix()
    scale = sparse.diags_array(1 / np.sqrt(matrix.sum(axis=1)))
    laplacian = sparse.csr_array(sparse.eye_array(len(graph)) - scale @ matrix @ scale)
    owner = np.repeat(np.arange(len(graph)), np.diff(laplacian.indptr))
    bounds = [*np.flatnonzero(run_starts(block)).tolist(), len(graph)]
    for (first, stop), count in zip(pairwise(bounds), counts.tolist(), strict=True):
        size = stop - first
        entries = slice(laplacian.indptr[first], laplacian.indptr[stop])
        where = owner[entries] - first, laplacian.indices[entries] - first
        if size <= max(DENSE_UP_TO, 5 * count):
            dense = np.zeros((size, size))
            dense[where] = laplacian.data[entries]
            values, vectors = np.linalg.eigh(dense)
            yield values[:count], vectors[:, :count]
        else:
            own = sparse.csc_array((laplacian.data[entries], where))
            yield lowest_eigenpairs(own, count, seed, tolerance)


def lowest_eigenpairs(
    laplacian: sparse.csc_array, count: int, seed: int, tolerance: float
) -> tuple[Floats, Floats]:
    """Inverse iteration on a block of vectors.

    A road network's lowest eigenvalues crowd near zero and a grid's come in equal pairs. Inverting
    spreads the first, and a block finds both of a pair, where a single Lanczos vector can miss one.
    """
    shift = 1e-10  # the Laplacian itself is singular
    size = laplacian.shape[0]
    factors = splu(
        sparse.csc_array(laplacian + shift * sparse.eye_array(size)),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )
    basis = np.random.default_rng(seed).standard_normal((size, count + max(SPARE_VECTORS, count // 2)))
    values = np.full(count, np.inf)
    for _ in range(MOST_SWEEPS):
        basis = linalg.qr(factors.solve(basis), mode="economic", overwrite_a=True, check_finite=False)[0]
        estimates, rotation = np.linalg.eigh(basis.T @ (laplacian @ basis))
        change, values = np.abs(values - estimates[:count]), estimates[:count]
        if (change <= tolerance * values + shift).all():
            break
    return values, basis @ rotation[:, :count]


def kmeans(points: Floats, count: int, draws: Floats) -> Ints:
    """Group unit vectors. Each draw, from 0 to 1, picks a first centre; the tightest grouping wins."""
    best, least = np.zeros(len(points), np.int64), np.inf
    centres, members = np.empty((count, points.shape[1])), np.empty(count)
    distances = np.empty(len(points))
    for first in dict.fromkeys(int(draw * len(points)) for draw in draws.tolist()):
        labels = np.empty(len(points), np.int64)
        _spread_centres(points, first, centres, distances)
        scatter = _lloyd(points, centres, members, labels)
        if scatter < least:
            best, least = labels, scatter
    return best


@kernel
def _spread_centres(points: Floats, first: int, centres: Floats, distances: Floats) -> None:
    """Start from one point, then take each time the point farthest from the centres so far."""
    chosen = first
    for centre in range(len(centres)):
        for axis in range(points.shape[1]):
            centres[centre, axis] = points[chosen, axis]
        farthest = -1.0
        for point in range(len(points)):
            distance = 0.0
            for axis in range(points.shape[1]):
                distance += (points[point, axis] - centres[centre, axis]) ** 2
            if centre == 0 or distance < distances[point]:
                distances[point] = distance
            if distances[point] > farthest:
                chosen, farthest = point, distances[point]


@kernel
def _lloyd(points: Floats, centres: Floats, members: Floats, labels: Ints) -> float:
    """Alternate assigning and averaging, in place. Return the sum of squared distances."""
    scatter = np.inf
    for _ in range(MOST_ROUNDS):
        before, scatter = scatter, 0.0
        for point in range(len(points)):
            nearest = np.inf
            for centre in range(len(centres)):
                distance = 0.0
                for axis in range(points.shape[1]):
                    offset = points[point, axis] - centres[centre, axis]
                    distance += offset * offset
                if distance < nearest:
                    labels[point], nearest = centre, distance
            scatter += nearest
        if scatter >= before * (1 - 1e-4):
            break
        for centre in range(len(centres)):
            members[centre] = 0
        for point in range(len(points)):
            centre = labels[point]
            members[centre] += 1
            step = 1 / members[centre]  # a running mean, which leaves an empty centre where it was
            for axis in range(points.shape[1]):
                centres[centre, axis] += step * (points[point, axis] - centres[centre, axis])
    return scatter
