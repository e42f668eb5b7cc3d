"""The weighted graph that clustering works on, the matrices that callers give, and modularity."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph

from netrisk._core.arrays import Bools, Floats, Ints, sum_by
from netrisk._core.errors import InputError
from netrisk.network.model import connected_parts


@dataclass(frozen=True, eq=False)
class WeightedGraph:
    """Undirected links without loops, between nodes that may each stand for many.

    Attributes
    ----------
    tail, head, weight
        Each link, once.
    size, volume
        For each node, how many original nodes it stands for, and their summed weighted degree.
    """

    tail: Ints
    head: Ints
    weight: Floats
    size: Floats
    volume: Floats

    @classmethod
    def from_links(cls, tail: Ints, head: Ints, weight: Floats, nodes: int) -> Self:
        proper = tail != head
        tail, head, weight = tail[proper], head[proper], weight[proper]
        volume = sum_by(tail, weight, nodes) + sum_by(head, weight, nodes)
        return cls(tail, head, weight, np.ones(nodes), volume)

    def __len__(self) -> int:
        return len(self.size)

    def matrix(self) -> sparse.csr_array:
        """The symmetric adjacency matrix, in which parallel links add."""
        ends = np.concatenate([self.tail, self.head]), np.concatenate([self.head, self.tail])
        return sparse.csr_array((np.tile(self.weight, 2), ends), shape=(len(self), len(self)))

    def subgraph(self, chosen: Bools) -> Self:
        """The chosen nodes, in their order, and the links between them."""
        row = np.cumsum(chosen) - 1
        kept = chosen[self.tail] & chosen[self.head]
        tail, head = row[self.tail[kept]], row[self.head[kept]]
        return type(self)(tail, head, self.weight[kept], self.size[chosen], self.volume[chosen])

    def contracted(self, groups: Ints) -> Self:
        """One node per group, numbered as the groups are, and one link per pair of groups that touch."""
        size = sum_by(groups, self.size)
        tail, head = groups[self.tail], groups[self.head]
        across = tail != head
        ends = np.minimum(tail, head)[across], np.maximum(tail, head)[across]
        links = sparse.csr_array((self.weight[across], ends), shape=(len(size), len(size))).tocoo()
        tail, head = links.row.astype(np.int64), links.col.astype(np.int64)
        return type(self)(tail, head, links.data, size, sum_by(groups, self.volume))

    def pieces(self, labels: Ints) -> Ints:
        """Number the connected pieces of equal label, in the order of their first nodes."""
        inside = labels[self.tail] == labels[self.head]
        return connected_parts(self.tail[inside], self.head[inside], len(self))

    def local_rows(self) -> Ints:
        """New node numbers that keep neighbours close in memory (reverse Cuthill-McKee)."""
        rows = np.arange(len(self))
        if len(self.tail):
            rows[csgraph.reverse_cuthill_mckee(self.matrix(), symmetric_mode=True)] = np.arange(len(self))
        return rows


def undirected_links(adjacency: sparse.sparray | sparse.spmatrix) -> tuple[Ints, Ints, Floats, int]:
    """Check a matrix. Return the ends and weights of its links, each once, and its number of nodes.

    Weights are scaled to at most 1: no method depends on their unit, and sums then cannot overflow.
    """
    if not (sparse.issparse(adjacency) or isinstance(adjacency, np.ndarray)):
        raise InputError(f"adjacency must be a scipy sparse matrix or array, not {type(adjacency).__name__}.")
    if adjacency.ndim != 2 or adjacency.shape[0] != adjacency.shape[1]:
        raise InputError(f"adjacency must be square; its shape is {adjacency.shape}.")
    if adjacency.dtype.kind not in "biuf":
        raise InputError(f"adjacency must hold real numbers, not {adjacency.dtype}.")
    matrix = sparse.coo_array(adjacency.astype(np.float64)).tocsr()
    bad = np.flatnonzero(~np.isfinite(matrix.data) | (matrix.data < 0))
    if len(bad):
        row = np.searchsorted(matrix.indptr, bad[0], side="right") - 1
        raise InputError(
            f"adjacency must be finite and not negative; row {row}, column {matrix.indices[bad[0]]} "
            f"holds {matrix.data[bad[0]]}."
        )
    upper = sparse.triu(matrix.maximum(matrix.T), format="coo")
    weight = upper.data / upper.data.max(initial=np.finfo(np.float64).tiny)
    real = weight > 0
    return upper.row[real].astype(np.int64), upper.col[real].astype(np.int64), weight[real], matrix.shape[0]


def ranked_by_size(labels: Ints) -> Ints:
    """Renumber labels from zero by falling count; ties go by first appearance."""
    _, first, dense, counts = np.unique(labels, return_index=True, return_inverse=True, return_counts=True)
    rank = np.empty(len(counts), dtype=np.int64)
    rank[np.lexsort((first, -counts))] = np.arange(len(counts))
    return rank[dense]


def modularity(adjacency: sparse.sparray | sparse.spmatrix, labels: ArrayLike) -> float:
    """The share of link weight inside clusters, less the share expected by chance.

    Parameters
    ----------
    adjacency
        A square matrix of finite weights, none negative. Direction is ignored: a pair of nodes gets the
        larger of its two entries. A diagonal entry is one loop, which adds twice to its node's degree,
        as in networkx.
    labels
        One number or text per node.

    Returns
    -------
    float
        From -0.5 to 1; 0 for a single cluster, and for a graph without links.

    References
    ----------
    Newman (2004), Detecting community structure in networks, Eur. Phys. J. B 38, 321-330.
    """
    tail, head, weight, nodes = undirected_links(adjacency)
    given = np.asarray(labels, dtype=None if isinstance(labels, np.ndarray) else object)
    if given.shape != (nodes,):
        raise InputError(f"labels must hold one value for each of {nodes:,} nodes, not shape {given.shape}.")
    clusters = pd.factorize(given)[0]
    if (clusters < 0).any():
        raise InputError(f"labels has no value for node {clusters.argmin()}.")
    return link_modularity(clusters[tail], clusters[head], weight)


def link_modularity(tail_cluster: Ints, head_cluster: Ints, weight: Floats) -> float:
    """Modularity from the clusters at the two ends of each link."""
    total = weight.sum()
    if total == 0:
        return 0.0
    volume = sum_by(np.concatenate([tail_cluster, head_cluster]), np.tile(weight, 2))
    return float(weight[tail_cluster == head_cluster].sum() / total - ((volume / volume.sum()) ** 2).sum())
