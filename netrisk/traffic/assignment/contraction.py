"""A smaller graph with the same routes: dead ends are cut off, and arcs with no junction between are joined.

It depends on neither capacities nor times, so one serves every closure. Street networks shrink by half.
"""

from typing import NamedTuple

import numpy as np

from netrisk._core.arrays import Bools, Floats, Ints, sum_by
from netrisk.traffic.assignment.paths import ArcGraph
from netrisk.traffic.demand.loading import Trips
from netrisk.traffic.roadway import Roadway

# Each round cuts one link off every dead end. Leaving the rest of a long one only costs time.
_PRUNING_ROUNDS = 50


class Chains(NamedTuple):
    """The arcs of `graph` are chains, each from the roadway's `first_arc` to its `last_arc`.

    `arcs` lists those that lie in a chain; `chain` says in which, and `following` gives the next arc or -1.
    `node` is the number in `graph` of each node where trips start or end. A chain has one BPR power.
    """

    graph: ArcGraph
    node: Ints
    arcs: Ints
    chain: Ints
    following: Ints
    first_arc: Ints
    last_arc: Ints

    def total(self, by_arc: Floats) -> Floats:
        return sum_by(self.chain, by_arc[self.arcs], len(self.first_arc))

    def by_arc(self, by_chain: Floats, size: int) -> Floats:
        values = np.zeros(size)
        values[self.arcs] = by_chain[self.chain]
        return values


def chains_of(roadway: Roadway, trips: Trips) -> Chains:
    ends = np.zeros(len(roadway.through), bool)
    ends[trips.origin] = ends[trips.destination] = True
    arcs = _without_dead_ends(roadway, ends)
    previous = _previous(roadway, arcs, ends | ~roadway.through)
    begins, root = previous == np.arange(len(arcs)), previous
    for _ in range(len(arcs).bit_length()):
        root = root[root]
    following = np.full(len(arcs), -1)
    following[previous[~begins]] = arcs[~begins]
    kept = begins[root]  # a ring with no way on or off has no beginning
    chain, first_arc = (np.cumsum(begins) - 1)[root[kept]], arcs[begins]
    arcs, following, last_arc = arcs[kept], following[kept], np.empty_like(first_arc)
    last_arc[chain[following < 0]] = arcs[following < 0]
    ends[roadway.tail[first_arc]] = ends[roadway.head[last_arc]] = True
    node = np.cumsum(ends) - 1
    tail, head = node[roadway.tail[first_arc]], node[roadway.head[last_arc]]
    first, through = np.searchsorted(tail, np.arange(ends.sum() + 1)), roadway.through[ends]
    graph = ArcGraph(first.astype(np.uint32), tail.astype(np.uint32), head.astype(np.uint32), through)
    return Chains(graph, node, arcs, chain, following, first_arc, last_arc)


def _without_dead_ends(roadway: Roadway, ends: Bools) -> Ints:
    """The arcs that are neither loops nor the only way to somewhere that nobody goes."""
    tail, head, size = roadway.tail, roadway.head, len(ends)
    proper = tail != head
    low, high = np.divmod(np.unique((np.minimum(tail, head) * size + np.maximum(tail, head))[proper]), size)
    for _ in range(_PRUNING_ROUNDS):
        needed = ends | (np.bincount(low, minlength=size) + np.bincount(high, minlength=size) > 1)
        if (kept := needed[low] & needed[high]).all():
            break
        low, high = low[kept], high[kept]
    return np.flatnonzero(proper & needed[tail] & needed[head])


def _previous(roadway: Roadway, arcs: Ints, stops: Bools) -> Ints:
    """For each of `arcs`, the position of the only one that can come before it, or else its own."""
    tail, head, power = roadway.tail[arcs], roadway.head[arcs], roadway.bpr_beta[arcs]
    leaving, entering = np.bincount(tail, minlength=len(stops)), np.bincount(head, minlength=len(stops))
    first_out, first_in = np.cumsum(leaving) - leaving, np.cumsum(entering) - entering
    by_head, previous = np.argsort(head, kind="stable"), np.arange(len(arcs))

    nodes = np.flatnonzero(~stops & (leaving == 1) & (entering == 1))
    into, out = by_head[first_in[nodes]], first_out[nodes]
    joined = power[into] == power[out]
    previous[out[joined]] = into[joined]

    # On a two-way road, each arc continues as the one that does not turn back.
    nodes = np.flatnonzero(~stops & (leaving == 2) & (entering == 2))
    into, out = by_head[first_in[nodes, None] + [0, 1]], first_out[nodes, None] + [0, 1]
    into = np.where((tail[into] == head[out]).all(axis=1, keepdims=True), into[:, ::-1], into)
    alike = (tail[into] == head[out[:, ::-1]]) & (tail[into] != head[out]) & (power[into] == power[out])
    joined = alike.all(axis=1)
    previous[out[joined]] = into[joined]
    return previous
