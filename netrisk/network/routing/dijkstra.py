"""Dijkstra's shortest-path trees, and updating one where links are slowed or closed."""

import heapq
from typing import NamedTuple

import numpy as np

from netrisk._core.arrays import Floats, Ints
from netrisk._core.jit import kernel
from netrisk.network.model import Network, link_ends
from netrisk.network.routing.graph import Arcs, arcs_of


class Tree(NamedTuple):
    """The quickest ways from the nearest of some roots. `via` is the last link to each node, or -1."""

    arcs: Arcs
    entering: Arcs
    tail: Ints
    head: Ints
    seconds: Floats
    times: Floats
    via: Ints


def seconds_to_nearest(network: Network, seconds: Floats, targets: Ints) -> Floats:
    """From every node to the nearest of `targets`; infinite with no way. An infinite link is closed."""
    entering, leaving = arcs_of(network, backwards=True), arcs_of(network)
    return grow_tree(entering, leaving, *link_ends(network), seconds, targets).times


def grow_tree(arcs: Arcs, entering: Arcs, tail: Ints, head: Ints, seconds: Floats, roots: Ints) -> Tree:
    times, via = np.full(len(arcs.first) - 1, np.inf), np.full(len(arcs.first) - 1, -1)
    times[roots] = 0
    dijkstra(arcs, seconds, roots, times, via)
    return Tree(arcs, entering, tail, head, seconds, times, via)


def copy_tree(tree: Tree) -> Tree:
    """A copy for `update_tree` to work in."""
    return tree._replace(seconds=tree.seconds.copy(), times=tree.times.copy(), via=tree.via.copy())


@kernel
def dijkstra(arcs: Arcs, seconds: Floats, seeds: Ints, times: Floats, via: Ints) -> None:
    """Dijkstra's search from `seeds` at their present `times`. It lowers those, and notes each last link."""
    heap = [(times[seed], seed) for seed in seeds]
    heapq.heapify(heap)
    while heap:
        here, node = heapq.heappop(heap)
        if here > times[node]:
            continue
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            other, there = arcs.neighbour[arc], here + seconds[arcs.link[arc]]
            if there < times[other]:
                times[other], via[other] = there, arcs.link[arc]
                heapq.heappush(heap, (there, other))


@kernel
def update_tree(tree: Tree, again: Tree, links: Ints, slowed_s: Floats, below: Ints) -> Ints:
    """Give `links` the longer times `slowed_s`, and return the nodes whose way used one of them.

    Their new times are left in `again`, for the caller to undo.
    """
    arcs, entering, count, done = tree.arcs, tree.entering, 0, 0
    for at, link in enumerate(links):
        again.seconds[link] = slowed_s[at]
        for node in (tree.tail[link], tree.head[link]):
            if tree.via[node] == link and again.times[node] < np.inf:
                again.times[node], below[count] = np.inf, node
                count += 1
    while done < count:
        node = below[done]
        done += 1
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            other = arcs.neighbour[arc]
            if tree.via[other] == arcs.link[arc] and again.times[other] < np.inf:
                again.times[other], below[count] = np.inf, other
                count += 1
    for node in below[:count]:
        for arc in range(entering.first[node], entering.first[node + 1]):
            time = again.times[entering.neighbour[arc]] + again.seconds[entering.link[arc]]
            again.times[node] = min(again.times[node], time)
    if count:
        dijkstra(arcs, again.seconds, below[:count], again.times, again.via)
    for link in links:
        again.seconds[link] = tree.seconds[link]
    return below[:count]
