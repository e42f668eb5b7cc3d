"""Who is cut off in each simulated event under each plan. A bit is an event: 64 are searched at once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from netrisk._core.arrays import Bools, Floats, Ints, sum_by
from netrisk._core.jit import kernel
from netrisk.network.routing.graph import arcs_of
from netrisk.planning.retrofit.problem import Draws, Evaluate, Problem

_LONGEST_PART = 4


class Core(NamedTuple):
    """The network with nodes merged that are sure to reach each other. `part` is each node's place in it.

    The arcs that leave i are `first[i]` up to `first[i + 1]`; the `assets` under an arc, likewise.
    """

    part: Ints
    first: Ints
    tail: Ints
    head: Ints
    first_asset: Ints
    assets: Ints


def carrying(problem: Problem) -> sparse.csr_array:
    """Which assets (columns) carry each link."""
    link = np.concatenate([np.empty(0, np.int64), *problem.links])
    asset = np.repeat(np.arange(len(problem.links)), [len(own) for own in problem.links])
    shape = len(problem.network.links), len(problem.links)
    return sparse.csr_array((np.ones(len(link)), (link, asset)), shape)


def core_of(problem: Problem, *, backwards: bool = False) -> Core:
    roads, size = arcs_of(problem.network, backwards=backwards), len(problem.network.nodes)
    tail, head = np.repeat(np.arange(size), np.diff(roads.first)), roads.neighbour
    under = carrying(problem)[roads.link]
    safe = np.diff(under.indptr) == 0
    graph = sparse.csr_array((np.ones(safe.sum()), (tail[safe], head[safe])), (size, size))
    size, part = csgraph.connected_components(graph, connection="strong")
    part = part.astype(np.int64)
    kept = np.flatnonzero(part[tail] != part[head])
    kept = kept[np.argsort(part[tail[kept]], kind="stable")]
    tail, head, under = part[tail[kept]], part[head[kept]], under[kept]
    first = np.searchsorted(tail, np.arange(size + 1))
    return Core(part, first, tail, head, under.indptr.astype(np.int64), under.indices.astype(np.int64))


def _under(core: Core, arc: int) -> list[int]:
    return list(core.assets[core.first_asset[arc] : core.first_asset[arc + 1]].tolist())


def reachable(core: Core, starts: Ints, *, backwards: bool = False) -> Bools:
    graph = sparse.csr_array((np.ones(len(core.tail)), (core.tail, core.head)), (len(core.first) - 1,) * 2)
    steps = csgraph.dijkstra(graph.T if backwards else graph, indices=starts, min_only=True)
    return np.asarray(np.isfinite(steps))


def useful(problem: Problem, core: Core, roots: Ints, ends: Ints) -> Bools:
    """Mark the assets on some way from `roots` to `ends`."""
    arcs = reachable(core, roots)[core.tail] & reachable(core, ends, backwards=True)[core.head]
    return np.isin(np.arange(len(problem.assets)), core.assets[np.repeat(arcs, np.diff(core.first_asset))])


def lifelines(problem: Problem, core: Core, roots: Ints, ends: Ints) -> list[Ints]:
    """Assets in series: the safest and the cheapest way from `roots` to each of `ends`, and its stretches."""
    size, found = len(core.first) - 1, set()
    arc_of_asset = np.repeat(np.arange(len(core.tail)), np.diff(core.first_asset))
    for measure in (problem.p_fail[:, 0], problem.p_fail.min(axis=1), problem.cost.max(axis=1)):
        length = sum_by(arc_of_asset, measure[core.assets], len(core.tail)) + 1e-12
        best = {(int(core.tail[arc]), int(core.head[arc])): int(arc) for arc in np.argsort(-length)}
        arcs = np.array(list(best.values()), np.int64)
        graph = sparse.csr_array((length[arcs], (core.tail[arcs], core.head[arcs])), (size, size))
        before = csgraph.dijkstra(graph, indices=roots, min_only=True, return_predecessors=True)[1].tolist()
        for node in ends.tolist():
            way: list[int] = []
            while before[node] >= 0:
                way += [asset for asset in _under(core, best[before[node], node]) if asset not in way]
                node = before[node]
            found.add(frozenset(way))
            for count in range(2, _LONGEST_PART + 1):
                found |= {frozenset(way[first : first + count]) for first in range(len(way))}
    return [np.array(each) for each in sorted(map(sorted, found)) if len(each) > 1]


def cut_off(core: Core, draws: Draws, roots: list[Ints], weights: Floats, *, any_of: bool) -> Evaluate:
    """The expected weight of the nodes that their roots do not reach; or the chance that there is any.

    `weights` has a row for each set of `roots`.
    """
    scenarios, samples, assets, options = draws.closed.shape
    closed = np.packbits(draws.closed, axis=1)
    closed = np.pad(closed, ((0, 0), (0, -closed.shape[1] % 8), (0, 0), (0, 0)))
    words = np.ascontiguousarray(closed.transpose(2, 3, 0, 1)).reshape(assets, options, -1).view(np.uint64)
    share = np.repeat(draws.weights / samples, words.shape[2] // scenarios)
    is_root = np.array([np.isin(np.arange(weights.shape[1]), own) for own in roots])

    def evaluate(plans: Ints) -> Floats:
        lost = _lost(core, ~words, np.ascontiguousarray(plans), is_root, weights, any_of)
        return np.asarray((lost * share).sum(axis=1))

    return evaluate


@kernel
def _bits(word: np.uint64) -> np.uint64:
    word -= (word >> np.uint64(1)) & np.uint64(0x5555555555555555)
    word = (word & np.uint64(0x3333333333333333)) + ((word >> np.uint64(2)) & np.uint64(0x3333333333333333))
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return (word * np.uint64(0x0101010101010101)) >> np.uint64(56)


@kernel
def _lost(
    core: Core, standing: NDArray[np.uint64], plans: Ints, is_root: Bools, weights: Floats, any_of: bool
) -> Floats:
    size, words, none = weights.shape[1], standing.shape[2], np.uint64(0)
    lost, reached = np.zeros((len(plans), words)), np.zeros((size, words), np.uint64)
    passing, failed = np.zeros(words, np.uint64), np.zeros(words, np.uint64)
    queue, queued = np.zeros(size, np.int64), np.zeros(size, np.int64)
    for plan in range(len(plans)):
        for group in range(len(weights)):
            taken, added = 0, 0
            for node in range(size):
                for word in range(words):
                    reached[node, word] = ~none if is_root[group, node] else none
                if is_root[group, node]:
                    queue[added], queued[node] = node, 1
                    added += 1
            while taken < added:
                node = queue[taken % size]
                taken, queued[node] = taken + 1, 0
                for arc in range(core.first[node], core.first[node + 1]):
                    head, news = core.head[arc], none
                    for word in range(words):
                        passing[word] = reached[node, word] & ~reached[head, word]
                    for at in range(core.first_asset[arc], core.first_asset[arc + 1]):
                        asset = core.assets[at]
                        option = plans[plan, asset]
                        for word in range(words):
                            passing[word] &= standing[asset, option, word]
                    for word in range(words):
                        reached[head, word] |= passing[word]
                        news |= passing[word]
                    if news != none and not queued[head]:
                        queue[added % size], queued[head] = head, 1
                        added += 1
            for node in range(size):
                if weights[group, node] > 0:
                    for word in range(words):
                        failed[word] |= ~reached[node, word]
                        lost[plan, word] += weights[group, node] * _bits(~reached[node, word])
        for word in range(words):
            if any_of:
                lost[plan, word] = _bits(failed[word])
            failed[word] = none
    return lost
