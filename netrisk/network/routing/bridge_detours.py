"""The way round a structure, which may carry many links."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csgraph

from netrisk._core.arrays import Bools, Floats, Ints
from netrisk.network.model import Network, link_ends
from netrisk.network.routing.detours import all_two_way, quickest_without

Way = tuple[int, int, float, float]  # start, end, seconds and metres


def crossing_detours(
    network: Network, seconds: Floats, closures: Sequence[Ints], workers: int | None = None
) -> tuple[Floats, Floats]:
    """The extra seconds and metres (two rows) of going round each closure; and the same, but with one-way
    rules lifted where they leave no way.

    Traffic crosses between the nodes at which the closed links meet open ones. Each connected piece, such as
    a carriageway, is judged by its longest crossing, and the closure by its worst piece.
    """
    across = ways_across(network, seconds, closures)
    routes = np.array([(number, *way) for number, own in enumerate(across) for way in own]).reshape(-1, 5)
    closure, own = routes[:, 0].astype(np.int64), routes[:, 3:]
    trips = routes[:, 1:3].astype(np.int64)
    lawful = quickest_without(network, seconds, [closures[at] for at in closure.tolist()], trips, workers)
    lifted, stuck = lawful.copy(), np.isinf(lawful[:, 0])
    if stuck.any() and network.links["directed"].any():
        again = [closures[at] for at in closure[stuck].tolist()]
        lifted[stuck] = quickest_without(all_two_way(network), seconds, again, trips[stuck], workers)

    def worst(ways: Floats) -> Floats:
        extra, result = np.maximum(ways - own, 0), np.full((len(closures), 2), np.inf)
        for at in np.argsort(extra[:, 0], kind="stable"):
            result[closure[at]] = extra[at]
        return result.T

    return worst(lawful), worst(lifted)


def ways_across(network: Network, seconds: Floats, closures: Sequence[Ints]) -> list[list[Way]]:
    """For each closure, the longest crossing of each of its pieces, in each direction that it has."""
    ends = np.column_stack(link_ends(network))
    degree = np.bincount(ends.ravel(), minlength=len(network.nodes))
    metres, directed = network.links["length_m"].to_numpy(float), network.links["directed"].to_numpy(bool)
    return [_crossings(ends[rows], directed[rows], seconds[rows], metres[rows], degree) for rows in closures]


def _crossings(ends: Ints, directed: Bools, seconds: Floats, metres: Floats, degree: Ints) -> list[Way]:
    if not len(ends):
        return []
    if len(ends) == 1:  # as most bridges are, and many times quicker
        (start, end), own = ends[0].tolist(), (seconds[0], metres[0])
        if start == end or min(degree[start], degree[end]) == 1 or seconds[0] == np.inf:
            return []
        ways = [(start, end)] if directed[0] else sorted([(start, end), (end, start)])
        return [(*way, *own) for way in ways]
    nodes, local, uses = np.unique(ends.ravel(), return_inverse=True, return_counts=True)
    times, lengths = np.full((2, len(nodes), len(nodes)), np.inf)
    links = zip(local.reshape(-1, 2), directed, seconds, metres, strict=True)
    for (start, end), one_way, time, length in links:
        for way in [(start, end)] if one_way else [(start, end), (end, start)]:
            if time < times[way]:
                times[way], lengths[way] = time, length
    times = csgraph.shortest_path(csgraph.csgraph_from_dense(times, null_value=np.inf))
    lengths = csgraph.shortest_path(csgraph.csgraph_from_dense(lengths, null_value=np.inf))
    outer, joined = degree[nodes] > uses, np.isfinite(times)
    crosses = joined & outer & outer[:, None] & ~np.eye(len(nodes), dtype=bool)
    piece = csgraph.connected_components(joined, directed=False)[1]
    found = []
    for label in np.unique(piece[crosses.any(axis=1)]):
        start, end = divmod(int(np.where(crosses & (piece == label), lengths, -1).argmax()), len(nodes))
        for a, b in ((start, end), (end, start)):
            if crosses[a, b]:
                found.append((nodes[a], nodes[b], times[a, b], lengths[a, b]))
    return found
