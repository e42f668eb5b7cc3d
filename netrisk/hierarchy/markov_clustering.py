"""Markov clustering (MCL)."""

import math
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from netrisk._core.arrays import Floats, Ints
from netrisk._core.checks import check_number
from netrisk._core.jit import kernel
from netrisk.hierarchy.graph import WeightedGraph, ranked_by_size, undirected_links
from netrisk.network.model import connected_parts
from netrisk.parallel.map import thread_map, worker_count

PRUNE_BELOW = 1e-4
MOST_PER_COLUMN = 1200
# The flow has settled when, in every column, the smallest entry is this close to the largest.
EVEN = 1 - 1e-5
BUFFER_ENTRIES = 1 << 17
# With less than this to do, starting a thread costs more than it saves.
ENTRIES_PER_TASK = 30_000


class FlowMatrix(NamedTuple):
    """A column-stochastic matrix, by columns. Unsigned indices spare the kernel a test for wrap-around."""

    starts: NDArray[np.uint64]
    rows: NDArray[np.uint32]
    shares: NDArray[np.float32]


class SparseColumns(NamedTuple):
    """A run of columns of the next flow."""

    counts: NDArray[np.uint64]
    rows: NDArray[np.uint32]
    shares: NDArray[np.float32]
    settled: bool


def mcl(
    adjacency: sparse.sparray | sparse.spmatrix, *, inflation: float = 1.4, workers: int | None = None
) -> Ints:
    """Cluster a graph by the flow of random walks.

    Parameters
    ----------
    adjacency
        A square matrix of finite weights, none negative; a larger weight is a closer tie. Direction is
        ignored: a pair of nodes gets the larger of its two entries. The diagonal is replaced by each
        node's largest weight.
    inflation
        Above 1 and at most 30. Higher values give more and smaller clusters, sooner.
    workers
        Threads to use; by default one per core. The labels do not depend on it.

    Returns
    -------
    numpy.ndarray
        One label per node, from 0 by falling cluster size. An isolated node is a cluster of its own,
        clusters that overlap are merged, and an empty matrix gives an empty array.

    References
    ----------
    van Dongen (2000), Graph clustering by flow simulation, PhD thesis, University of Utrecht.
    """
    inflation = check_number("inflation", inflation, 1, 30, above=True)
    workers = worker_count(workers)
    tail, head, weight, nodes = undirected_links(adjacency)
    if nodes == 0:
        return np.empty(0, dtype=np.int64)
    rows = WeightedGraph.from_links(tail, head, weight, nodes).local_rows()
    graph = WeightedGraph.from_links(rows[tail], rows[head], weight, nodes)
    return ranked_by_size(flow_clusters(graph, inflation, PRUNE_BELOW, workers)[rows])


def flow_clusters(graph: WeightedGraph, inflation: float, prune_below: float, workers: int) -> Ints:
    """Run the flow until it settles, and number the connected parts of what is left."""
    flow = _first_flow(graph)
    # Differences grow by a factor of `inflation` a round, so this is several times what a near tie needs.
    for _ in range(min(50 + int(50 / math.log(inflation)), 10_000)):
        tasks = min(1 + len(flow.rows) // ENTRIES_PER_TASK, 4 * workers if workers > 1 else 1)
        spans = pairwise(len(graph) * task // tasks for task in range(tasks + 1))
        advance = partial(_next_columns, flow, inflation, prune_below)
        runs = [run for span in thread_map(advance, spans, min(workers, tasks)) for run in span]
        del flow, advance  # so that at most two copies of the matrix are held at once
        counts, rows, shares, settled = zip(*runs, strict=True)
        starts = np.concatenate([np.zeros(1, np.uint64), *counts]).cumsum()
        flow = FlowMatrix(starts, np.concatenate(rows), np.concatenate(shares))
        del runs, rows, shares
        if all(settled):
            break
    columns = np.repeat(np.arange(len(graph)), np.diff(flow.starts).astype(np.int64))
    return connected_parts(columns, flow.rows.astype(np.int64), len(graph))


def _first_flow(graph: WeightedGraph) -> FlowMatrix:
    """One step of a random walk that may also stay where it is."""
    matrix = graph.matrix()
    owner = np.repeat(np.arange(len(graph)), np.diff(matrix.indptr))
    largest = np.zeros(len(graph))
    np.maximum.at(largest, owner, matrix.data)
    matrix.data /= largest[owner]
    matrix += sparse.eye_array(len(graph), format="csr")
    shares = matrix.data / np.repeat(matrix.sum(axis=1), np.diff(matrix.indptr))
    # The kernel takes a sum of zero for a row it has not met, so no share may round to zero.
    shares = np.maximum(shares, 1e-30).astype(np.float32)
    return FlowMatrix(matrix.indptr.astype(np.uint64), matrix.indices.astype(np.uint32), shares)


def _next_columns(
    flow: FlowMatrix, inflation: float, prune_below: float, span: tuple[int, int]
) -> list[SparseColumns]:
    """Advance a span of columns by one round, a buffer at a time."""
    first, stop = span
    nodes = len(flow.starts) - 1
    sums, met = np.zeros(nodes), np.empty(nodes + 1, np.uint32)
    rows, shares = np.empty(BUFFER_ENTRIES, np.uint32), np.empty(BUFFER_ENTRIES, np.float32)
    runs = []
    while first < stop:
        counts = np.empty(stop - first, np.uint64)
        done, used, settled = _expand_and_inflate(
            *flow, first, inflation, prune_below, sums, met, counts, rows, shares
        )
        runs.append(SparseColumns(counts[:done].copy(), rows[:used].copy(), shares[:used].copy(), settled))
        first += done
    return runs


@kernel
def _expand_and_inflate(
    starts: NDArray[np.uint64],
    rows: NDArray[np.uint32],
    shares: NDArray[np.float32],
    first: int,
    inflation: float,
    prune_below: float,
    sums: Floats,
    met: NDArray[np.uint32],
    new_counts: NDArray[np.uint64],
    new_rows: NDArray[np.uint32],
    new_shares: NDArray[np.float32],
) -> tuple[int, int, bool]:
    """Square, prune and inflate columns from `first` on, until done or out of room.

    Sums are doubles, so that their order hardly matters and exact ties survive in the stored floats.
    Returns the columns done, the entries written, and whether all those columns are even.
    """
    done = used = 0
    settled = True
    power = np.float32(inflation)
    while done < len(new_counts) and used + MOST_PER_COLUMN <= len(new_rows):
        found = 0
        for step in range(starts[first + done], starts[first + done + 1]):
            via, share = rows[step], np.float64(shares[step])
            for onward in range(starts[via], starts[via + 1]):
                row = rows[onward]
                before = sums[row]
                met[np.uint64(found)] = row
                found += before == 0  # no branch: it would be mispredicted half the time
                sums[row] = before + share * shares[onward]

        top = 0.0
        for index in range(found):
            if sums[met[index]] > top:
                top = sums[met[index]]
        cutoff = prune_below if prune_below < top / 2 else top / 2
        above = found
        while above > MOST_PER_COLUMN and cutoff < top:
            above = 0
            for index in range(found):
                above += sums[met[index]] >= cutoff
            if above > MOST_PER_COLUMN:
                cutoff = cutoff * 1.1 if cutoff * 1.1 < top else top

        end = used
        for index in range(found):
            row = met[index]
            if sums[row] >= cutoff and end - used < MOST_PER_COLUMN:
                new_rows[end] = row
                new_shares[end] = sums[row] / top
                end += 1
            sums[row] = 0
        total = 0.0
        for index in range(used, end):
            ratio = new_shares[index]
            settled &= ratio > EVEN
            new_shares[index] = ratio * ratio if power == 2 else ratio**power
            total += new_shares[index]
        for index in range(used, end):
            new_shares[index] = new_shares[index] / total + 1e-30  # never zero, as in the first flow
        new_counts[done] = end - used
        used = end
        done += 1
    return done, used, settled
