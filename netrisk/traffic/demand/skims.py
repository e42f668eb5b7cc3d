"""Skims: the free-flow times and routes between zones."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from netrisk._core.arrays import Floats, Ints
from netrisk.traffic.roadway import Roadway

_CELLS_AT_ONCE = 4_000_000
_LEAST_S = 1e-6  # SciPy takes a zero for no arc


class SkimGraph(NamedTuple):
    """The open arcs between nodes that may be driven through, and of parallel ones the quickest.

    `keys` holds `tail * size + head` for each of `arcs`, in rising order.
    """

    seconds: sparse.csr_array
    keys: Ints
    arcs: Ints


def graph_of(roadway: Roadway) -> SkimGraph:
    size = len(roadway.through)
    usable = (roadway.capacity_vph > 0) & roadway.through[roadway.tail] & roadway.through[roadway.head]
    arcs = np.flatnonzero(usable)[np.argsort(roadway.free_s[usable], kind="stable")]
    keys, quickest = np.unique(roadway.tail[arcs] * size + roadway.head[arcs], return_index=True)
    return SkimGraph(time_matrix(roadway, arcs[quickest]), keys, arcs[quickest])


def time_matrix(roadway: Roadway, arcs: Ints) -> sparse.csr_array:
    entries = np.maximum(roadway.free_s[arcs], _LEAST_S), (roadway.tail[arcs], roadway.head[arcs])
    return sparse.csr_array(entries, shape=(len(roadway.through),) * 2)


def seconds_between(graph: SkimGraph, nodes: Ints) -> Floats:
    """A square matrix, infinite where there is no way."""
    return np.vstack(
        [csgraph.dijkstra(graph.seconds, True, batch)[:, nodes] for batch in _batches(graph, nodes)]
    )


def route_matrix(graph: SkimGraph, origin: Ints, destination: Ints, arcs: int) -> sparse.csr_array:
    """A 1 for each arc (column) on the quickest route of each pair (row). Every pair must have one."""
    size, rows, columns = graph.seconds.shape[0], [], []
    for batch in _batches(graph, np.unique(origin)):
        before = csgraph.dijkstra(graph.seconds, True, batch, return_predecessors=True)[1]
        pair = np.flatnonzero(np.isin(origin, batch))
        tree, node = np.searchsorted(batch, origin[pair]), destination[pair]
        while len(pair):
            previous = before[tree, node].astype(np.int64)
            rows.append(pair.astype(np.int32))
            columns.append(graph.arcs[np.searchsorted(graph.keys, previous * size + node)].astype(np.int32))
            going = previous != origin[pair]
            pair, tree, node = pair[going], tree[going], previous[going]
    row, column = np.concatenate(rows), np.concatenate(columns)
    return sparse.csr_array((np.ones(len(row), np.float32), (row, column)), shape=(len(origin), arcs))


def _batches(graph: SkimGraph, nodes: Ints) -> Iterator[Ints]:
    step = max(1, _CELLS_AT_ONCE // graph.seconds.shape[0])
    return (nodes[start : start + step] for start in range(0, len(nodes), step))
