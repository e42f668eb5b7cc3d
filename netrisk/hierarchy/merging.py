"""Tidy what a method proposes: join groups until each cluster has about the wanted number."""

import numpy as np

from netrisk._core.arrays import Floats, Ints, run_starts, sum_by
from netrisk.hierarchy.graph import WeightedGraph
from netrisk.network.model import connected_parts


def largest_share(wanted: Ints) -> Floats:
    """The most of a cluster that one part should hold: a third of it when five parts are wanted."""
    return np.asarray(2 / (wanted + 1), dtype=np.float64)


def owners(groups: Ints, cluster: Ints) -> Ints:
    """The cluster in which each group lies."""
    owner = np.empty(groups.max() + 1, np.int64)
    owner[groups] = cluster
    return owner


def argmax_by(keys: Ints, scores: Floats) -> Ints:
    """For each key, the position of its highest score; the first, if several are equal."""
    best = np.full(keys.max(initial=0) + 1, -np.inf)
    np.maximum.at(best, keys, scores)
    winners = np.flatnonzero(scores == best[keys])
    winners = winners[np.argsort(keys[winners], kind="stable")]
    return winners[run_starts(keys[winners])]


def merge_singletons(graph: WeightedGraph, groups: Ints) -> Ints:
    """Join each node that is a group by itself to its closest neighbour."""
    alone = (np.bincount(groups) == 1)[groups]
    if not alone.any():
        return groups
    forward, backward = alone[graph.tail], alone[graph.head]
    loner = np.concatenate([graph.tail[forward], graph.head[backward]])
    neighbour = np.concatenate([graph.head[forward], graph.tail[backward]])
    closest = argmax_by(loner, np.concatenate([graph.weight[forward], graph.weight[backward]]))
    return connected_parts(groups[loner[closest]], groups[neighbour[closest]], groups.max() + 1)[groups]


def merge_groups(graph: WeightedGraph, cluster: Ints, wanted: Ints) -> Ints:
    """Label the nodes of a graph of groups, in whichever of two ways gives a cluster more modularity.

    Joining by gain in modularity evens out sizes, but overlooks weak cuts between large groups. Joining by
    the ratio of actual to expected weight keeps those cuts, but can leave a runt.
    """
    even, tight = (_agglomerate(graph, cluster, wanted, by_ratio) for by_ratio in (False, True))
    better = _shortfall(graph, cluster, tight) < _shortfall(graph, cluster, even)
    return graph.pieces(np.where(better[cluster], tight, even))


def _shortfall(graph: WeightedGraph, cluster: Ints, labels: Ints) -> Floats:
    """For each cluster, one minus the modularity of its parts."""
    volume = sum_by(cluster, graph.volume)
    cut = sum_by(cluster[graph.tail], graph.weight * (labels[graph.tail] != labels[graph.head]), len(volume))
    expected = sum_by(cluster, graph.volume * sum_by(labels, graph.volume)[labels])
    return 2 * cut / volume + expected / volume**2


def _agglomerate(graph: WeightedGraph, cluster: Ints, wanted: Ints, by_ratio: bool) -> Ints:
    """Join, in each cluster, the best pair of groups each round.

    A pair may be joined if modularity does not fall, or if there are too many groups and the two are small
    enough. So a star, a clique or a very short chain becomes one group again, and is known to be indivisible.
    """
    # Every join gets a new name, to which the names of its two halves point.
    total = 2 * len(graph)
    joined_to = np.arange(total)
    names, next_name = np.arange(len(graph)), len(graph)
    volume = sum_by(cluster, graph.volume, len(wanted))
    room = largest_share(wanted) * sum_by(cluster, graph.size, len(wanted))
    while len(graph.tail):
        tail, head, owner = graph.tail, graph.head, cluster[graph.tail]
        expected = graph.volume[tail] * graph.volume[head] / volume[owner]
        score = graph.weight / expected if by_ratio else graph.weight - expected
        crowded = np.bincount(cluster, minlength=len(wanted)) > wanted
        fits = graph.size[tail] + graph.size[head] <= room[owner]
        allowed = np.flatnonzero((graph.weight >= expected) | (crowded[owner] & fits))
        if not len(allowed):
            break
        chosen = allowed[argmax_by(owner[allowed], score[allowed])]
        new_names = next_name + np.arange(len(chosen))
        joined_to[names[tail[chosen]]] = joined_to[names[head[chosen]]] = new_names
        names[tail[chosen]] = names[head[chosen]] = new_names
        next_name += len(chosen)

        active = np.isin(cluster, owner[chosen])
        groups = np.unique(names[active], return_inverse=True)[1]
        graph = graph.subgraph(active).contracted(groups)
        cluster, names = owners(groups, cluster[active]), owners(groups, names[active])
    return connected_parts(np.arange(total), joined_to, total)[: total // 2]
