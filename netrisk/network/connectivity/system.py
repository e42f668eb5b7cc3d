"""A network reduced to what can fail, and to what lies between the chosen nodes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from netrisk._core.arrays import Bools, Floats, Ints
from netrisk.network.model import Network
from netrisk.network.routing.graph import arc_table, arcs_of, strong_parts


class System(NamedTuple):
    """One-way arcs, each open unless one of its items (links or structures) fails.

    The arcs that leave node i are `first[i]` up to `first[i + 1]`. Those of item j are `arcs[first_arc[j]:
    first_arc[j + 1]]`. Each item has a `probability` strictly between 0 and 1, and a position among the
    caller's `items`. `pairs` is sorted.
    """

    first: Ints
    tail: Ints
    head: Ints
    first_arc: Ints
    arcs: Ints
    probability: Floats
    items: Ints
    pairs: Ints


def reduced_system(network: Network, pairs: Ints, closures: Sequence[Ints], probability: Floats) -> System:
    """Merge nodes that are sure to reach each other; drop what is sure to fail or no pair can use."""
    link = np.concatenate([np.empty(0, np.int64), *closures])
    item = np.repeat(np.arange(len(closures)), [len(rows) for rows in closures])
    worst = np.zeros(len(network.links))
    np.maximum.at(worst, link, probability[item])
    _, tail, head, road, _ = arc_table(network)
    risk = worst[road]
    part = strong_parts(arcs_of(network), worst == 0)
    size, tail, head, pairs = int(part.max()) + 1, part[tail], part[head], part[pairs]
    pairs = np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0)
    usable = (risk < 1) & (tail != head)
    graph = sparse.csr_array((np.ones(usable.sum()), (tail[usable], head[usable])), shape=(size, size))
    kept = np.flatnonzero(usable & _reached(graph, pairs[:, 0])[tail] & _reached(graph.T, pairs[:, 1])[head])
    kept = kept[np.argsort(tail[kept], kind="stable")]
    nodes = np.unique(np.concatenate([tail[kept], head[kept], pairs.ravel()]))
    tail, head, pairs = (np.searchsorted(nodes, old) for old in (tail[kept], head[kept], pairs))
    may_fail = probability[item] > 0
    entries = np.ones(may_fail.sum()), (item[may_fail], link[may_fail])
    closes = sparse.csr_array(entries, (len(closures), len(worst)))[:, road[kept]]
    items = np.flatnonzero(np.diff(closes.indptr))
    closes = closes[items]
    first = np.searchsorted(tail, np.arange(len(nodes) + 1))
    first_arc, arcs = closes.indptr.astype(np.int64), closes.indices.astype(np.int64)
    return System(first, tail, head, first_arc, arcs, probability[items], items, pairs)


def _reached(graph: sparse.csr_array | sparse.csc_array, starts: Ints) -> Bools:
    if not len(starts):
        return np.zeros(graph.shape[0], bool)
    return np.asarray(np.isfinite(csgraph.dijkstra(graph, indices=np.unique(starts), min_only=True)))
