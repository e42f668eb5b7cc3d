"""The way round a closed link."""

import heapq
from collections.abc import Callable, Sequence

import numpy as np

from netrisk._core.arrays import Bools, Floats, Ints
from netrisk._core.jit import kernel
from netrisk.network.model import Network, link_ends
from netrisk.network.routing.graph import Arcs, arcs_of
from netrisk.parallel.map import parallel_map

_CLOSURES_PER_TASK = 1024


def link_detours(
    network: Network, seconds: Floats, closures: Sequence[Ints], workers: int | None = None
) -> tuple[Floats, Floats]:
    """The extra seconds and extra metres of going round each closure: rows of links that close together.

    A detour is the quickest way from a closed link's start to its end (the shortest, of equally quick
    ones), less the link's own time or length and never below 0. A closure gets the seconds and the metres of
    its slowest detour, over its links and their directions; both are infinite where one of them has no way.
    """
    tail, head = link_ends(network)
    seconds, metres = np.array(seconds, float), np.array(network.links["length_m"], float)
    directed = np.array(network.links["directed"], bool)
    arcs, entering = arcs_of(network), arcs_of(network, backwards=True)
    cut, turn = _cut_edges(arcs_of(all_two_way(network)), len(tail))
    # Neighbours search the same nodes, which are then in the processor's cache: it halves the time.
    order = np.argsort(turn[tail[[own[0] if len(own) else 0 for own in closures]]], kind="stable")
    closures = [closures[at] for at in order.tolist()]
    links = np.concatenate([np.empty(0, np.int64), *closures]).astype(np.int64)
    first = np.cumsum([0, *map(len, closures)])

    def work(start: int) -> Floats:
        chosen = first[start : start + _CLOSURES_PER_TASK + 1]
        return _detours(arcs, entering, tail, head, directed, cut, seconds, metres, chosen, links)

    extra = _in_tasks(work, len(closures), workers)[np.argsort(order)]
    return extra[:, 0].copy(), extra[:, 1].copy()


def _in_tasks(work: Callable[[int], Floats], count: int, workers: int | None) -> Floats:
    starts = range(0, count, _CLOSURES_PER_TASK)
    return np.concatenate([np.empty((0, 2)), *parallel_map(work, starts, workers)])


def all_two_way(network: Network) -> Network:
    return Network(network.nodes, network.links.assign(directed=False))


def contraflow_detours(
    network: Network, seconds: Floats, closures: Sequence[Ints], chosen: Bools, workers: int | None = None
) -> tuple[Floats, Floats]:
    """The same for the chosen closures with one-way rules lifted, and infinity for the others.

    A carriageway often has no way from its own start to its own end, though its traffic can turn off earlier.
    """
    extra = np.full((2, len(closures)), np.inf)
    if chosen.any() and network.links["directed"].any():
        again = [closures[at] for at in np.flatnonzero(chosen).tolist()]
        extra[:, chosen] = link_detours(all_two_way(network), seconds, again, workers)
    return extra[0], extra[1]


def quickest_without(
    network: Network, seconds: Floats, closures: Sequence[Ints], trips: Ints, workers: int | None = None
) -> Floats:
    """The seconds and metres (columns) of each trip between two nodes' rows, under its own closure."""
    links = np.concatenate([np.empty(0, np.int64), *closures]).astype(np.int64)
    first, metres = np.cumsum([0, *map(len, closures)]), np.array(network.links["length_m"], float)
    arcs, entering = arcs_of(network), arcs_of(network, backwards=True)
    seconds, trips = np.array(seconds, float), np.ascontiguousarray(trips)

    def work(start: int) -> Floats:
        stop = start + _CLOSURES_PER_TASK
        return _trips(arcs, entering, seconds, metres, first[start : stop + 1], links, trips[start:stop])

    return _in_tasks(work, len(trips), workers)


@kernel
def _trips(
    arcs: Arcs, entering: Arcs, seconds: Floats, metres: Floats, first: Ints, links: Ints, trips: Ints
) -> Floats:
    size = len(arcs.first) - 1
    cost, times, lengths = seconds.copy(), np.empty(size), np.empty(size)
    seen, queue, ways = np.zeros(size, np.int64), np.empty(size, np.int64), np.full((len(trips), 2), np.inf)
    for at in range(len(trips)):
        start, end = trips[at, 0], trips[at, 1]
        for link in links[first[at] : first[at + 1]]:
            cost[link] = np.inf
        if not _is_shut_in(entering, cost, start, end, seen, 2 * at + 1, queue):
            ways[at, 0], ways[at, 1] = _quickest(
                arcs, cost, metres, start, end, seen, 2 * at + 2, times, lengths
            )
        for link in links[first[at] : first[at + 1]]:
            cost[link] = seconds[link]
    return ways


@kernel
def _cut_edges(arcs: Arcs, links: int) -> tuple[Bools, Ints]:
    """The links that lie on no cycle of two-way `arcs`; and when the search met each node.

    Tarjan's depth-first search: a link is cut if nothing below it leads back above it.
    """
    cut = np.zeros(links, np.bool_)
    size = len(arcs.first) - 1
    found, low, via = np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size, np.int64)
    stack, next_arc, clock = np.zeros(size, np.int64), arcs.first.copy(), 0
    for root in range(size):
        if found[root]:
            continue
        clock += 1
        depth, stack[0], found[root], low[root], via[root] = 0, root, clock, clock, -1
        while depth >= 0:
            node = stack[depth]
            arc = next_arc[node]
            if arc == arcs.first[node + 1]:
                depth -= 1
                if depth >= 0:
                    low[stack[depth]] = min(low[stack[depth]], low[node])
                    cut[via[node]] = low[node] == found[node]
                continue
            next_arc[node] += 1
            other = arcs.neighbour[arc]
            if not found[other]:
                clock += 1
                depth += 1
                stack[depth], found[other], low[other], via[other] = other, clock, clock, arcs.link[arc]
            elif arcs.link[arc] != via[node]:
                low[node] = min(low[node], found[other])
    return cut, found


@kernel
def _detours(
    arcs: Arcs,
    entering: Arcs,
    tail: Ints,
    head: Ints,
    directed: Bools,
    cut: Bools,
    seconds: Floats,
    metres: Floats,
    first: Ints,
    links: Ints,
) -> Floats:
    size, extra = len(arcs.first) - 1, np.zeros((len(first) - 1, 2))
    cost, times, lengths = seconds.copy(), np.empty(size), np.empty(size)
    seen, queue, search = np.zeros(size, np.int64), np.empty(size, np.int64), 0
    for closure in range(len(first) - 1):
        closed = links[first[closure] : first[closure + 1]]
        worst = (0.0, 0.0)
        for link in closed:
            cost[link] = np.inf
            if cut[link]:
                worst = (np.inf, np.inf)
        for link in closed:
            for way in range(1 if directed[link] else 2):
                if worst[0] == np.inf:
                    break
                start, end = (head[link], tail[link]) if way else (tail[link], head[link])
                search += 2
                time, length = np.inf, np.inf
                if not _is_shut_in(entering, cost, start, end, seen, search - 1, queue):
                    time, length = _quickest(arcs, cost, metres, start, end, seen, search, times, lengths)
                if time == np.inf:
                    worst = (np.inf, np.inf)
                else:
                    detour = (max(time - seconds[link], 0.0), max(length - metres[link], 0.0))
                    worst = detour if detour > worst else worst
        extra[closure, 0], extra[closure, 1] = worst
        for link in closed:
            cost[link] = seconds[link]
    return extra


@kernel
def _is_shut_in(
    entering: Arcs, cost: Floats, start: int, end: int, seen: Ints, search: int, queue: Ints
) -> bool:
    """Whether only a few nodes lead to `end`, and not `start`. It spares a search of the whole network."""
    queue[0], seen[end], done, count = end, search, 0, 1
    while done < count < 32:
        node = queue[done]
        done += 1
        for arc in range(entering.first[node], entering.first[node + 1]):
            other = entering.neighbour[arc]
            if seen[other] != search and cost[entering.link[arc]] < np.inf:
                queue[count], seen[other] = other, search
                count += 1
    return bool(done == count and seen[start] != search)


@kernel
def _quickest(
    arcs: Arcs,
    cost: Floats,
    metres: Floats,
    start: int,
    end: int,
    seen: Ints,
    search: int,
    times: Floats,
    lengths: Floats,
) -> tuple[float, float]:
    """Dijkstra's search, which stops at `end`. `times` and `lengths` hold only where `seen` is `search`."""
    seen[start], times[start], lengths[start] = search, 0.0, 0.0
    heap = [(0.0, 0.0, start)]
    while heap:
        time, length, node = heapq.heappop(heap)
        if node == end:
            return time, length
        if time > times[node]:
            continue
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            other, link = arcs.neighbour[arc], arcs.link[arc]
            later, longer = time + cost[link], length + metres[link]
            if later < np.inf and (seen[other] != search or (later, longer) < (times[other], lengths[other])):
                seen[other], times[other], lengths[other] = search, later, longer
                heapq.heappush(heap, (later, longer, other))
    return np.inf, np.inf
