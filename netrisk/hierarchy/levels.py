"""The levels of a hierarchy as arrays of labels: every cluster of one is split to make the next.

Many clusters are handled as one graph with no links between them, so that the cost of a level does not
grow with the number of clusters in it.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from functools import partial
from itertools import pairwise

import numpy as np

from netrisk._core.arrays import Bools, Floats, Ints, run_starts, sum_by
from netrisk.hierarchy.graph import WeightedGraph, ranked_by_size
from netrisk.hierarchy.markov_clustering import flow_clusters
from netrisk.hierarchy.merging import largest_share, merge_groups, merge_singletons, owners
from netrisk.hierarchy.spectral_clustering import spectral_clusters
from netrisk.network.model import connected_parts
from netrisk.parallel.map import single_threaded_blas, thread_map

# Fewer nodes than this cannot make two parts of two.
SMALLEST_DIVISIBLE = 4
# On a regular grid or chain all links tie, and the flow has nowhere to gather. This much noise decides.
JITTER = 0.01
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

Proposal = Callable[[WeightedGraph, Ints], Ints]


def nested_labels(
    costs: WeightedGraph, *, method: str, branching: int, seed: int, workers: int
) -> Iterator[Ints]:
    """Yield one label per node for each level, from 0 by falling size. The graph's weights are costs."""
    yield np.zeros(len(costs), np.int64)

    rows = costs.local_rows()
    tail, head = rows[costs.tail], rows[costs.head]
    cost = costs.weight / costs.weight.max(initial=np.finfo(np.float64).tiny)
    jitter = 1 + JITTER * np.random.default_rng(seed).random(len(cost))
    cluster = connected_parts(tail, head, len(costs))
    sizes = np.bincount(cluster)
    wanted = _parts_per_component(sizes, branching)
    divisible = np.ones(len(sizes), bool)
    count = 1
    while True:
        wanted = np.minimum(wanted, np.maximum(sizes // 3, 2))  # parts of three nodes, or else two halves
        tried = divisible & (wanted > 1) & (sizes >= SMALLEST_DIVISIBLE)
        chosen = tried[cluster]
        parts = cluster.copy()
        if chosen.any():
            inside = chosen[tail] & (cluster[tail] == cluster[head])
            weight = affinities(cost[inside], cluster[tail[inside]]) * jitter[inside]
            graph = WeightedGraph.from_links(tail[inside], head[inside], weight, len(costs)).subgraph(chosen)
            parts[chosen] = len(sizes) + split_level(graph, cluster[chosen], wanted, method, seed, workers)
        labels = ranked_by_size(parts[rows])
        parts[rows] = labels
        parent = owners(parts, cluster)
        if len(parent) == count:
            return
        yield labels
        divisible = (divisible & ~(tried & (np.bincount(parent) == 1)))[parent]
        cluster, sizes, count = parts, np.bincount(parts), len(parent)
        wanted = np.full(count, branching)


def _parts_per_component(sizes: Ints, branching: int) -> Ints:
    """Share the branching among the main components. The small ones stay whole, and take none of it."""
    main = sizes * branching >= sizes.max()
    share: Floats = sizes / sizes[main].sum()
    return np.where(main, np.floor(branching * share + 0.5), 1).astype(np.int64)


def affinities(cost: Floats, cluster: Ints) -> Floats:
    """Gaussian weights of links, scaled by the root mean square cost in each link's cluster."""
    squares = cost * cost
    variance = sum_by(cluster, squares)[cluster] / np.bincount(cluster)[cluster]
    return np.maximum(np.exp(-squares / np.where(variance > 0, 2 * variance, 1)), AFFINITY_FLOOR)


def split_level(
    graph: WeightedGraph, cluster: Ints, wanted: Ints, method: str, seed: int, workers: int
) -> Ints:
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
        batch = WeightedGraph.from_links(
            tail[links] - first, head[links] - first, weight[links], stop - first
        )
        starts = run_starts(cluster[first:stop])
        local, counts = np.cumsum(starts) - 1, wanted[cluster[first:stop][starts]]
        if method == "mcl":
            groups = _markov_groups(batch, local, counts, workers if len(spans) == 1 else 1)
        else:
            groups = _spectral_groups(batch, local, counts, seed)
        return first + merge_groups(batch.contracted(groups), owners(groups, local), counts)[groups]

    with single_threaded_blas() if method == "njw" else nullcontext():
        return np.concatenate(list(thread_map(split_batch, spans, min(workers, len(spans)))))[rows]


def _markov_groups(graph: WeightedGraph, cluster: Ints, wanted: Ints, workers: int) -> Ints:
    """Contract large clusters by cheap passes, then raise the inflation until each falls apart."""

    def propose(inflation: float, part: WeightedGraph, _: Ints) -> Ints:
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


def _contract(
    graph: WeightedGraph, cluster: Ints, wanted: Ints, proposal: Proposal
) -> tuple[WeightedGraph, Ints, Ints]:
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


def _spectral_groups(graph: WeightedGraph, cluster: Ints, wanted: Ints, seed: int) -> Ints:
    """Take more eigenvectors where the first ones only pick out loosely attached scraps."""

    def propose(multiple: int, part: WeightedGraph, block: Ints) -> Ints:
        present, sizes = np.unique(block, return_counts=True)
        return spectral_clusters(part, block, np.minimum(multiple * wanted[present], sizes // 2), seed)

    every = np.ones(len(wanted), bool)
    trials = [(partial(propose, multiple), every) for multiple in EIGENVECTORS_PER_PART]
    groups, _ = _search(graph, cluster, wanted, trials)
    return graph.pieces(groups)


def _search(
    graph: WeightedGraph, cluster: Ints, wanted: Ints, trials: Iterable[tuple[Proposal, Bools]]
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


def _connected_groups(graph: WeightedGraph, cluster: Ints, proposal: Proposal) -> Ints:
    return merge_singletons(graph, graph.pieces(proposal(graph, cluster)))
