"""The routes that leave one origin, stored so that they share their beginnings, and the search for more."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from netrisk._core.arrays import Bools, Floats, Ints
from netrisk._core.jit import kernel

Indices: TypeAlias = NDArray[np.int32]

# A node during a search: its turn in the old tree has passed, or it has yet to come and needs a scan or none.
_PASSED, _STALE, _CLEAN = 0, 1, 2


class Routes(NamedTuple):
    """A tree of steps. Step 0 is the origin; step i drives `arc[i]` after an earlier one, `before[i]`.

    The origin's pair p has the routes `first[p]` up to `first[p + 1]`. Each ends with the step `last`, and
    carries a `share` of the pair's trips. The arrays are never written to, so that solutions can share them.
    """

    arc: Indices
    before: Indices
    first: Indices
    last: Indices
    share: Floats


def no_routes(pairs: int) -> Routes:
    root = np.zeros(1, np.int32)
    return Routes(root, root, np.zeros(pairs + 1, np.int32), np.zeros(0, np.int32), np.zeros(0))


class ArcGraph(NamedTuple):
    """Arcs sorted by tail, as in a `Roadway`. Indices are unsigned, which spares numba a test for sign."""

    first: NDArray[np.uint32]
    tail: NDArray[np.uint32]
    head: NDArray[np.uint32]
    through: Bools


@kernel
def search(graph: ArcGraph, cost: Floats, origin: int, tree: Indices, least: Floats, via: Indices) -> int:
    """Fill in the `least` cost to each node and the last arc on the way. Returns the number of nodes scanned.

    `tree` holds the arcs that an earlier search chose, parents first, or none. They are priced anew, nodes
    with a better way out are scanned in the same order, and Dijkstra's search settles whatever is then left.
    """
    first, tail, head, through = graph
    state = np.empty(len(least), np.uint8)
    for node in range(len(least)):
        least[node], via[node], state[node] = np.inf, -1, _PASSED
    least[origin] = 0.0
    for at in range(len(tree)):
        chosen = np.uint32(tree[at])
        other, there = head[chosen], least[tail[chosen]] + cost[chosen]
        least[other], via[other], state[other] = there, tree[at] if there < np.inf else -1, _CLEAN
    for at in range(len(tail)):
        if least[tail[at]] + cost[at] < least[head[at]]:
            state[tail[at]] = _STALE
    state[origin] = _PASSED
    keys, queued = np.empty(2 * len(head) + 2), np.empty(2 * len(head) + 2, np.int32)
    node, size, passed, scans = origin, 0, 0, 0
    while node >= 0:
        if through[node] or node == origin:
            here = least[node]
            scans += 1
            for arc in range(first[node], first[node + 1]):
                other, there = head[arc], here + cost[arc]
                if there < least[other]:
                    least[other], via[other] = there, arc
                    if state[other] != _PASSED:
                        state[other] = _STALE
                        continue
                    hole = size
                    size += 1
                    while hole and keys[(hole - 1) >> 1] > there:
                        above = (hole - 1) >> 1
                        keys[hole], queued[hole] = keys[above], queued[above]
                        hole = above
                    keys[hole], queued[hole] = there, other
        node = -1
        while node < 0 and passed < len(tree):
            other = head[np.uint32(tree[passed])]
            if state[other] == _STALE:
                node = np.int64(other).item()
            state[other] = _PASSED
            passed += 1
        while node < 0 and size:
            if keys[0] == least[queued[0]]:
                node = queued[0]
            size -= 1
            hole, child = 0, 1
            while child < size:
                child += keys[child + 1] < keys[child]
                if keys[child] >= keys[size]:
                    break
                keys[hole], queued[hole] = keys[child], queued[child]
                hole, child = child, 2 * child + 1
            keys[hole], queued[hole] = keys[size], queued[size]
    return scans


@kernel
def tree_of(graph: ArcGraph, via: Indices) -> Indices:
    """The arcs that a search chose, each after the one that leads to it."""
    tree, placed = np.empty(len(via), np.int32), np.empty(len(via), np.bool_)
    chain = np.empty(len(via), np.int32)
    for node in range(len(via)):
        placed[node] = via[node] < 0
    count = 0
    for end in range(len(via)):
        junction, depth = np.uint32(end), 0
        while not placed[junction]:
            chain[depth], placed[junction] = via[junction], True
            junction = graph.tail[np.uint32(via[junction])]
            depth += 1
        for at in range(depth):
            tree[count + at] = chain[depth - 1 - at]
        count += depth
    return tree[:count]


@kernel
def renew(
    graph: ArcGraph,
    routes: Routes,
    destinations: Ints,
    cost: Floats,
    least: Floats,
    via: Indices,
    slack: float,
) -> tuple[bool, Indices, Indices, Indices, Indices, Floats]:
    """Drop unused and closed routes, and add each pair's cheapest if it saves more than the fraction `slack`.

    Trips left without a route take the cheapest. Returns whether anything changed, then the new `Routes`,
    as views of larger arrays.
    """
    tail, head, steps, pairs = graph.tail, graph.head, len(routes.arc), len(destinations)
    spent, moved_to = np.empty(steps), np.empty(steps, np.int32)
    spent[0] = moved_to[0] = 0
    for step in range(1, steps):
        spent[step], moved_to[step] = spent[routes.before[step]] + cost[routes.arc[step]], 0
    best, changed = np.empty(pairs), False
    for pair in range(pairs):
        best[pair] = np.inf
        for route in range(routes.first[pair], routes.first[pair + 1]):
            step = routes.last[route]
            if routes.share[route] > 0 and spent[step] < np.inf:
                moved_to[step] = 1
                if spent[step] < best[pair]:
                    best[pair] = spent[step]
            else:
                changed = True
        changed |= best[pair] > least[destinations[pair]] * (1 + slack)
    if not changed:
        return False, routes.arc, routes.before, routes.first, routes.last, routes.share

    for step in range(steps - 1, 0, -1):
        moved_to[routes.before[step]] |= moved_to[step]
    arc, before = np.empty(steps + len(via), np.int32), np.empty(steps + len(via), np.int32)
    # The step, if there is one yet, at which the search's own way to each node ends.
    reaching = np.empty(len(via), np.int32)
    for node in range(len(via)):
        reaching[node] = 0 if via[node] < 0 else -1
    arc[0] = before[0] = moved_to[0] = 0
    count = 1
    for step in range(1, steps):
        if moved_to[step]:
            driven, previous = routes.arc[step], moved_to[routes.before[step]]
            arc[count], before[count], moved_to[step] = driven, previous, count
            if via[head[driven]] == driven and reaching[tail[driven]] == previous:
                reaching[head[driven]] = count
            count += 1

    first, last = np.empty(pairs + 1, np.int32), np.empty(len(routes.last) + pairs, np.int32)
    share = np.empty(len(last))
    first[0] = kept = 0
    for pair in range(pairs):
        end, stranded, cheapest = destinations[pair], 0.0, -1
        for route in range(routes.first[pair], routes.first[pair + 1]):
            step = routes.last[route]
            if routes.share[route] > 0 and spent[step] < np.inf:
                last[kept], share[kept] = moved_to[step], routes.share[route]
                if spent[step] == best[pair]:
                    cheapest = kept
                kept += 1
            else:
                stranded += routes.share[route]
        if best[pair] > least[end] * (1 + slack):
            node = end
            while reaching[node] < 0:
                node = tail[via[node]]
                count += 1
            node, step, fork = end, count, reaching[node]
            while reaching[node] < 0:
                step -= 1
                arc[step], before[step], reaching[node] = via[node], step - 1, step
                node = tail[via[node]]
            if step < count:
                before[step] = fork
            last[kept], share[kept], cheapest = reaching[end], 0.0, kept
            kept += 1
        if cheapest >= 0:
            share[cheapest] = share[cheapest] + stranded if kept - first[pair] > 1 else 1.0
        first[pair + 1] = kept
    return True, arc[:count], before[:count], first, last[:kept], share[:kept]


@kernel
def load(routes: Routes, rates: Floats, flow: Floats) -> Floats:
    """Add the routes' traffic to each arc's `flow`, and return that of each step."""
    carried = np.empty(len(routes.arc))
    for step in range(len(carried)):
        carried[step] = 0.0
    for pair in range(len(rates)):
        for route in range(routes.first[pair], routes.first[pair + 1]):
            carried[routes.last[route]] += routes.share[route] * rates[pair]
    for step in range(len(carried) - 1, 0, -1):
        carried[routes.before[step]] += carried[step]
        flow[routes.arc[step]] += carried[step]
    return carried
