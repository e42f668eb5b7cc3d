"""Time connectivity samples and detours beside networkx, on one thread, and print a Markdown table.

    python -m scripts.benchmarks.connectivity COQUIMBO_ROADS

Exits with 1 if a target is missed or the results differ.
"""

import argparse
import math
import sys
import time
from pathlib import Path

import networkx as nx
import numpy as np

from netrisk._core.notes import Notes
from netrisk.damage.network_reliability import connectivity
from netrisk.network import Network, read_network
from netrisk.network.model import link_ends
from netrisk.network.routing.detours import link_detours
from netrisk.network.routing.graph import link_seconds

TEXAS = Path(__file__).resolve().parents[2] / "datasets" / "texas" / "tx_highways.shp"
FAILING = 0.02
SAMPLES, REFERENCE_SAMPLES, REFERENCE_LINKS = 200_000, 100, 600


def report(case: str, ours: float, reference: float, target: int, agreement: str, agrees: bool) -> bool:
    """Print one row, and say whether it met its target."""
    met = agrees and reference / ours >= target
    times = f"{ours:.2f} s | {reference:,.1f} s | {reference / ours:,.0f}x"
    print(f"| {case} | {times} | {target}x: {'met' if met else 'MISSED'} | {agreement} |", flush=True)
    return met


def time_samples(network: Network) -> bool:
    """Between the westernmost and easternmost nodes of the largest part. Our time includes the set-up."""
    graph = nx.MultiGraph()
    edges = list(zip(*(end.tolist() for end in link_ends(network)), range(len(network.links)), strict=True))
    graph.add_edges_from(edges)
    main = sorted(
        max(nx.connected_components(graph), key=len), key=network.nodes["lon"].to_numpy().__getitem__
    )
    rng, failed, started = np.random.default_rng(0), 0, time.process_time()
    for _ in range(REFERENCE_SAMPLES):
        damaged = graph.copy()
        damaged.remove_edges_from(edges[row] for row in np.flatnonzero(rng.random(len(edges)) < FAILING))
        failed += not nx.has_path(damaged, main[0], main[-1])
    reference = (time.process_time() - started) * SAMPLES / REFERENCE_SAMPLES

    pairs = [network.nodes["node_id"].iloc[[main[0], main[-1]]].tolist()]
    failure = dict.fromkeys(network.links["link_id"], FAILING)
    connectivity(network, pairs, failure=failure, method="monte-carlo")  # compiles
    started = time.process_time()
    result = connectivity(network, pairs, failure=failure, method="monte-carlo", samples=SAMPLES, workers=1)
    ours, chance, theirs = (
        time.process_time() - started,
        result.failure_probability,
        failed / REFERENCE_SAMPLES,
    )
    agrees = abs(chance - theirs) <= 3 * math.sqrt(chance * (1 - chance) / REFERENCE_SAMPLES)
    case = f"Texas, {SAMPLES:,} samples at {FAILING:.0%}"
    return report(case, ours, reference, 500, f"cut in {chance:.2%} against {theirs:.2%}", agrees)


def time_detours(network: Network) -> bool:
    """networkx keeps one graph, takes each link out in turn, and stops each search at its target."""
    seconds, count = link_seconds(network, Notes()), len(network.links)
    closures = list(np.arange(count)[:, None])
    link_detours(network, seconds, closures[:1])  # compiles
    started = time.process_time()
    extra, _ = link_detours(network, seconds, closures, workers=1)
    ours = time.process_time() - started

    graph, ways = nx.MultiDiGraph(), []
    tail, head = (end.tolist() for end in link_ends(network))
    for row, (start, end, directed) in enumerate(zip(tail, head, network.links["directed"], strict=True)):
        ends = [(start, end)] if directed else [(start, end), (end, start)]
        ways.append([(*way, row, {"weight": float(seconds[row])}) for way in ends])
        graph.add_edges_from(ways[-1])
    chosen = np.random.default_rng(0).choice(count, min(REFERENCE_LINKS, count), replace=False)
    expected, started = [], time.process_time()
    for row in chosen:
        graph.remove_edges_from(ways[row])
        try:
            slowest = max(nx.dijkstra_path_length(graph, *way[:2]) for way in ways[row])
        except nx.NetworkXNoPath:
            slowest = math.inf
        expected.append(max(slowest - seconds[row], 0))
        graph.add_edges_from(ways[row])
    reference = (time.process_time() - started) * count / len(chosen)
    equal = int(np.isclose(extra[chosen], expected, rtol=0, atol=1e-6).sum())
    agreement = f"{equal:,} of {len(chosen):,} equal"
    return report(f"Detours for {count:,} links", ours, reference, 100, agreement, equal == len(chosen))


def main() -> None:
    parser = argparse.ArgumentParser(description="Time connectivity samples and detours beside networkx.")
    parser.add_argument("roads", type=Path, metavar="COQUIMBO_ROADS")
    roads = read_network(parser.parse_args().roads)
    print(
        "| Case | netrisk | networkx, extrapolated | Speed-up | Target | Results |\n|---|---|---|---|---|---|"
    )
    sys.exit(not all([time_samples(read_network(TEXAS)), time_detours(roads)]))


if __name__ == "__main__":
    main()
