"""Who is cut off, and whose trips take longer, under each closure.

Both come from a tree of quickest ways. A closure changes only the branches below its links, so only those
are searched again.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netrisk._core.arrays import Floats, Ints, sum_by
from netrisk._core.jit import kernel
from netrisk.network.model import Network, link_ends
from netrisk.network.routing.dijkstra import Tree, copy_tree, grow_tree, update_tree
from netrisk.network.routing.graph import arcs_of, main_part
from netrisk.parallel.map import parallel_map

_ORIGINS_PER_TASK = 8


class Rerouted(NamedTuple):
    """`flow` by link; `extra_seconds` and `unserved` by closure; `stranded` trips never had a way."""

    flow: Floats
    extra_seconds: Floats
    unserved: Floats
    stranded: float


def isolation(network: Network, closures: Sequence[Ints], weights: Floats) -> Floats:
    """For each closure, the sum of `weights` over the nodes that it takes out of the main part."""
    (tail, head), arcs, entering = link_ends(network), arcs_of(network), arcs_of(network, backwards=True)
    main = main_part(arcs)
    inside = main[tail] & main[head]
    steps = np.where(inside, 1.0, np.inf)
    # A busy junction is seldom on the smaller side of a closure, where the whole search must be repeated.
    root = np.array([np.where(main, np.diff(arcs.first), -1).argmax()])
    out = grow_tree(arcs, entering, tail, head, steps, root)
    back = grow_tree(entering, arcs, tail, head, steps, root)
    out_again, back_again = copy_tree(out), copy_tree(back)
    totals = np.zeros((len(closures), weights.shape[1]))
    size, below = main.sum(), np.empty(len(main), np.int64)
    for number, closed in enumerate(closures):
        unreached = _unreached(out, out_again, closed, below)
        lost = np.union1d(unreached, _unreached(back, back_again, closed, below))
        if 2 * len(lost) >= size:
            is_open = inside.copy()
            is_open[closed] = False
            left = main_part(arcs, is_open)
            # With nothing but single nodes left, the one that counts as the main part must have been in it.
            lost = np.flatnonzero(main & ~left) if (left & main).any() else np.flatnonzero(main)[1:]
        totals[number] = weights[lost].sum(axis=0)
    return totals


def reroute(
    network: Network,
    seconds: Floats,
    closures: Sequence[Ints],
    ends: tuple[Ints, Ints],
    trips: Floats,
    workers: int | None,
) -> Rerouted:
    """Send `trips` between the node rows `ends` by the quickest way, before and after each closure."""
    (tail, head), arcs, entering = link_ends(network), arcs_of(network), arcs_of(network, backwards=True)
    links, first = np.concatenate([np.empty(0, np.int64), *closures]), np.cumsum([0, *map(len, closures)])
    order = np.argsort(ends[0], kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(ends[0][order])) + 1) if len(order) else []

    def work(start: int) -> tuple[Floats, Floats, float]:
        flow, effects, stranded = np.zeros(len(tail)), np.zeros((len(closures), 2)), 0.0
        for rows in groups[start : start + _ORIGINS_PER_TASK]:
            tree = grow_tree(arcs, entering, tail, head, seconds, ends[0][rows[:1]])
            wanted = sum_by(ends[1][rows], trips[rows], len(tree.times))
            stranded += wanted[np.isinf(tree.times)].sum()
            flow += _reroute(tree, copy_tree(tree), wanted, first, links, effects)
        return flow, effects, stranded

    flow, effects, stranded = np.zeros(len(tail)), np.zeros((len(closures), 2)), 0.0
    for part in parallel_map(work, range(0, len(groups), _ORIGINS_PER_TASK), workers):
        flow, effects, stranded = flow + part[0], effects + part[1], stranded + part[2]
    return Rerouted(flow, effects[:, 0], effects[:, 1], float(stranded))


@kernel
def _unreached(tree: Tree, again: Tree, closed: Ints, below: Ints) -> Ints:
    count = 0
    for node in update_tree(tree, again, closed, np.full(len(closed), np.inf), below):
        if again.times[node] == np.inf:
            below[count] = node
            count += 1
        again.times[node] = tree.times[node]
    return below[:count].copy()


@kernel
def _reroute(tree: Tree, again: Tree, wanted: Floats, first: Ints, links: Ints, effects: Floats) -> Floats:
    """Add one origin's extra seconds and unserved trips to `effects`, and return its flow on each link."""
    flow, below = np.zeros(len(tree.tail)), np.empty(len(wanted), np.int64)
    for destination in range(len(wanted)):
        node = destination
        while wanted[destination] > 0 and tree.via[node] >= 0:
            link = tree.via[node]
            flow[link] += wanted[destination]
            node = tree.tail[link] + tree.head[link] - node
    for closure in range(len(first) - 1):
        closed, used = links[first[closure] : first[closure + 1]], False
        for link in closed:
            used = used or flow[link] > 0
        if used:
            for node in update_tree(tree, again, closed, np.full(len(closed), np.inf), below):
                if again.times[node] == np.inf:
                    effects[closure, 1] += wanted[node]
                else:
                    effects[closure, 0] += wanted[node] * (again.times[node] - tree.times[node])
                again.times[node] = tree.times[node]
    return flow
