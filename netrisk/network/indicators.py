"""Standard measures of a network's shape."""

import heapq
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats, Ints, run_starts
from netrisk._core.jit import kernel
from netrisk._core.notes import Notes
from netrisk._core.options import INDICATOR_SAMPLES, SEED
from netrisk.network.model import Network, connected_parts, link_ends, with_results
from netrisk.network.routing.graph import arc_table
from netrisk.parallel.map import parallel_map

_SOURCES_PER_TASK = 25
_MILLIMETRES_PER_METRE = 1000


@dataclass(frozen=True, eq=False, repr=False)
class Indicators:
    """The result of `network_indicators`.

    Attributes
    ----------
    summary
        Figures for the whole network.
    nodes
        The network's nodes with `degree`, `betweenness`, `closeness_per_km` and `component`.
    degrees
        The number and share of nodes with each degree.
    """

    summary: dict[str, Any]
    nodes: gpd.GeoDataFrame
    degrees: pd.DataFrame
    network: Network
    notes: Notes

    def __repr__(self) -> str:
        return f"<Indicators: {self.summary}>"


def network_indicators(
    network: Network, *, samples: int = INDICATOR_SAMPLES.default, seed: int = 0, workers: int | None = None
) -> Indicators:
    """Measure degrees, centrality, mean shortest path and efficiency.

    Paths follow one-way roads and are weighted by length. Betweenness is Brandes's (2001): the share of
    shortest paths between other nodes that pass through a node. Efficiency is Latora and Marchiori's (2001)
    mean of inverse distances, to which a pair with no route adds zero.

    Parameters
    ----------
    samples
        Paths start from this many random nodes; from all of them, and exactly, in a network no larger.
    """
    size = len(network.nodes)
    count = min(INDICATOR_SAMPLES.check(samples), size)
    sources = np.sort(np.random.default_rng(SEED.check(seed)).permutation(size)[:count])
    notes = network.notes.merged(Notes(parameters={"samples": samples, "seed": seed}))
    if count < size:
        notes.assume(
            f"Path indicators are estimated from {count:,} random starting nodes of {size:,}.",
            "sampled_paths",
        )

    arcs = _arcs(network)
    tasks = [sources[start : start + _SOURCES_PER_TASK] for start in range(0, count, _SOURCES_PER_TASK)]
    sums = sum(parallel_map(lambda task: _sweep(*arcs, task), tasks, workers), np.zeros((4, size)))
    through, inverse_mm, distance_mm, reached = sums
    others = np.maximum(count - np.isin(np.arange(size), sources), 1)
    pairs = count * max(size - 1, 1)
    millimetres_per_km = 1000 * _MILLIMETRES_PER_METRE

    tail, head = link_ends(network)
    degree = np.bincount(np.concatenate([tail, head]), minlength=size)
    part = connected_parts(tail, head, size)
    part_sizes = np.bincount(part)
    on_nodes = {
        "degree": degree,
        "betweenness": through / others / max(size - 2, 1),
        "closeness_per_km": inverse_mm / others * millimetres_per_km,
        "component": np.argsort(np.argsort(-part_sizes, kind="stable"))[part] + 1,
    }
    summary = {
        "components": len(part_sizes),
        "largest_component_nodes": int(part_sizes.max()),
        "mean_degree": float(degree.mean()),
        "max_degree": int(degree.max()),
        "degree_correlation": _correlation(degree[tail], degree[head]),
        "mean_shortest_path_m": float(distance_mm.sum() / max(reached.sum(), 1) / _MILLIMETRES_PER_METRE),
        "efficiency_per_km": float(inverse_mm.sum() / pairs * millimetres_per_km),
        "reachable_share": float(reached.sum() / pairs),
        "path_sources": count,
    }
    found, counts = np.unique(degree, return_counts=True)
    degrees = pd.DataFrame({"degree": found, "nodes": counts, "share": counts / size})
    return Indicators(summary, with_results(network.nodes, on_nodes), degrees, network, notes)


def _correlation(one: Ints, other: Ints) -> float | None:
    both = np.concatenate([one, other])
    return float(np.corrcoef(both, np.concatenate([other, one]))[0, 1]) if np.ptp(both) else None


def _arcs(network: Network) -> tuple[Ints, Ints, Ints]:
    """The shortest arc between each two neighbours, row by row. Whole millimetres make ties exact."""
    _, start, stop, link, _ = arc_table(network)
    length = np.maximum(np.round(network.links["length_m"].to_numpy() * _MILLIMETRES_PER_METRE), 1)
    length = length[link].astype(np.int64)
    order = np.lexsort((length, stop, start))
    order = order[run_starts(start[order]) | run_starts(stop[order])]
    return np.searchsorted(start[order], np.arange(len(network.nodes) + 1)), stop[order], length[order]


@kernel
def _sweep(first_arc: Ints, target: Ints, length: Ints, sources: Ints) -> Floats:
    """By node, summed over sources: paths through it, inverse distance, distance, and times reached."""
    size = len(first_arc) - 1
    sums = np.zeros((4, size))
    settled = np.empty(size, np.int64)
    for source in sources:
        distance = np.full(size, np.iinfo(np.int64).max)
        paths, onward = np.zeros(size), np.zeros(size)
        distance[source], paths[source] = 0, 1.0
        heap = [(0, source)]
        count = 0
        while heap:
            here, node = heapq.heappop(heap)
            if here > distance[node]:
                continue
            settled[count] = node
            count += 1
            for arc in range(first_arc[node], first_arc[node + 1]):
                other, there = target[arc], here + length[arc]
                if there < distance[other]:
                    distance[other], paths[other] = there, paths[node]
                    heapq.heappush(heap, (there, other))
                elif there == distance[other]:
                    paths[other] += paths[node]
        for rank in range(count - 1, 0, -1):
            node = settled[rank]
            for arc in range(first_arc[node], first_arc[node + 1]):
                other = target[arc]
                if distance[other] == distance[node] + length[arc]:
                    onward[node] += paths[node] / paths[other] * (1 + onward[other])
            sums[0, node] += onward[node]
            sums[1, node] += 1 / distance[node]
            sums[2, node] += distance[node]
            sums[3, node] += 1
    return sums
