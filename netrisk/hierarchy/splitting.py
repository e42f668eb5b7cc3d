"""Split every cluster of a level, to make the next.

Many clusters are handled as one graph with no links between them, so that the cost of a level does not
grow with the number of clusters in it.
"""

from collections.abc import Callable, Iterable
from contextlib import nullcontext
from functools import partial
from itertools import pairwise

import numpy as np

from netrisk.arrays import Bools, Floats, Ints, run_starts, sum_by
from netrisk.hierarchy.graph import Graph
from netrisk.hierarchy.markov import flow_clusters
from netrisk.hierarchy.merging import adopt_loners, largest_share, merge_groups, owners
from netrisk.hierarchy.spectral import spectral_clusters
from netrisk.parallel import single_threaded_blas, thread_map

AFFINITY_FLOOR = 0.01
NODES_PER_BATCH = 16_384
# A pass at this inflation shrinks a road network about threefold. It is repeated while a cluster has more
# than so many nodes for each part wanted.
CONTRACTING_INFLATION = 2.0
MOST_NODES_PER_PART = 40
# Each inflation to try, with the fewest nodes per part at which it stands a chance of giving enough parts.
INFLATIONS = ((1.3, 12), (1.4, 8), (1.6, 4), (2.0, 0), (3.0, 0))
PRUNE_BELOW = 1e-3
EIGENVECTORS_PER_PART = (1, 2, 4)

Proposal = Callable[[Graph, Ints], Ints]


def affinities(cost: Floats, cluster: Ints) -> Floats:
    """Gaussian weights of links, scaled by the root mean square cost in each link's cluster."""
    squares = cost * cost
    variance = sum_by(cluster, squares)[cluster] / np.bincount(cluster)[cluster]
    return np.maximum(np.exp(-squares / np.where(variance > 0, 2 * variance, 1)), AFFINITY_FLOOR)


def split_level(graph: Graph, cluster: Ints, wanted: Ints, method: str, seed: int, workers: int) -> Ints:
    """Number the parts of all clusters. Each cluster is connected, and no link joins two."""
    order = np.argsort(cluster, kind="stable")
    rows = np.empty_like(order)
    rows[order] = np.arange(len(order))
    by_tail = np.argsort(rows[graph.tail], kind="stable")
    tail, head, weight = rows[graph.tail][by_tail], rows[graph.head][by_tail], graph.weight[by_tail]
    cluster = cluster[order]
    firsts = np.flatnonzero(run_starts(cluster))
    spans = list(pairwise([*firsts[run_starts(firsts // NODES_PER_BATCH)].tolist(), len(order)]))

    def split_batch(span: tuple[int, int]) -> Ints:
        first, stop = span
        links = slice(*np.searchsorted(tail, span))
        batch = Graph.from_links(tail[links] - first, head[links] - first, weight[links], stop - first)
        starts = run_starts(cluster[first:stop])
        local, counts = np.cumsum(starts) - 1, wanted[cluster[first:stop][starts]]
        if method == "mcl":
            groups = _markov_groups(batch, local, counts, workers if len(spans) == 1 else 1)
        else:
            groups = _spectral_groups(batch, local, counts, seed)
        return first + merge_groups(batch.contracted(groups), owners(groups, local), counts)[groups]

    with single_threaded_blas() if method == "njw" else nullcontext():
        return np.concatenate(list(thread_map(split_batch, spans, min(workers, len(spans)))))[rows]


def _markov_groups(graph: Graph, cluster: Ints, wanted: Ints, workers: int) -> Ints:
    """Contract large clusters by cheap passes, then raise the inflation until each falls apart."""

    def propose(inflation: float, part: Graph, _: Ints) -> Ints:
        return flow_clusters(part, inflation, PRUNE_BELOW, workers)

    sizes = np.bincount(cluster)
    graph, cluster, member_of = _contract(graph, cluster, wanted, partial(propose, CONTRACTING_INFLATION))
    counts = np.bincount(cluster)
    trials = [
        (partial(propose, inflation), (counts >= fewest * wanted) & (counts <= MOST_NODES_PER_PART * wanted))
        for inflation, fewest in INFLATIONS
    ]
    groups, lopsided = _search(graph, cluster, wanted, trials)
    # Contraction can leave a hub that draws in all the flow. Such a cluster goes to merging as it stands.
    apart = np.flatnonzero((lopsided & (counts < sizes))[cluster])
    groups[apart] = -1 - apart
    return graph.pieces(groups)[member_of]


def _contract(graph: Graph, cluster: Ints, wanted: Ints, proposal: Proposal) -> tuple[Graph, Ints, Ints]:
    """Return a smaller graph, the cluster of each of its nodes, and its node for each of the old ones."""
    member_of = np.arange(len(graph))
    room = largest_share(wanted) * np.bincount(cluster)
    halted = np.zeros(len(wanted), bool)
    first_pass = True
    while (large := (~halted & (np.bincount(cluster) > MOST_NODES_PER_PART * wanted))[cluster]).any():
        groups = np.arange(len(graph))
        groups[large] = len(graph) + _connected_groups(graph.subgraph(large), cluster[large], proposal)
        if not first_pass:
            # A huge group of real nodes is a finding. One of contracted nodes is a hub of our own making.
            halted[cluster[large & (sum_by(groups, graph.size)[groups] > room[cluster])]] = True
            groups = np.where(halted[cluster], np.arange(len(graph)), groups)
        groups = graph.pieces(groups)
        graph, cluster, member_of = graph.contracted(groups), owners(groups, cluster), groups[member_of]
        first_pass = False
    return graph, cluster, member_of


def _spectral_groups(graph: Graph, cluster: Ints, wanted: Ints, seed: int) -> Ints:
    """Take more eigenvectors where the first ones only pick out loosely attached scraps."""

    def propose(multiple: int, part: Graph, block: Ints) -> Ints:
        present, sizes = np.unique(block, return_counts=True)
        return spectral_clusters(part, block, np.minimum(multiple * wanted[present], sizes // 2), seed)

    every = np.ones(len(wanted), bool)
    trials = [(partial(propose, multiple), every) for multiple in EIGENVECTORS_PER_PART]
    groups, _ = _search(graph, cluster, wanted, trials)
    return graph.pieces(groups)


def _search(
    graph: Graph, cluster: Ints, wanted: Ints, trials: Iterable[tuple[Proposal, Bools]]
) -> tuple[Ints, Bools]:
    """Give each cluster the first of ever finer proposals that has enough groups, none too large.

    Each proposal comes with the clusters that it suits. Returns the groups, and which clusters no
    proposal satisfied; those keep their last.
    """
    groups = np.zeros(len(graph), np.int64)
    room = largest_share(wanted) * sum_by(cluster, graph.size)
    lopsided = np.ones(len(wanted), bool)
    for proposal, suited in trials:
        tried = lopsided & suited
        if not tried.any():
            continue
        chosen = tried[cluster]
        found = _connected_groups(graph.subgraph(chosen), cluster[chosen], proposal)
        groups[chosen] = found
        owner = owners(found, cluster[chosen])
        lopsided[tried] = (np.bincount(owner, minlength=len(wanted)) < wanted)[tried]
        lopsided[owner[sum_by(found, graph.size[chosen]) > room[owner]]] = True
    return groups, lopsided


def _connected_groups(graph: Graph, cluster: Ints, proposal: Proposal) -> Ints:
    return adopt_loners(graph, graph.pieces(proposal(graph, cluster)))
