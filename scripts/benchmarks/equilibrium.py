"""Time user equilibrium beside AequilibraE's bi-conjugate Frank-Wolfe, and print a Markdown table.

    python -m scripts.benchmarks.equilibrium [agreement] [peer] [warm] [austin] [--data FOLDER]

With no argument all four parts run, which takes a few minutes. FOLDER holds the TNTP networks, one to a
folder, and `peer` needs `pip install aequilibrae`. Exits with 1 if a target is missed.
"""

import argparse
import os
import statistics
import sys
import time
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from netrisk import NetriskWarning
from netrisk._core.arrays import Floats
from netrisk._core.notes import Notes
from netrisk.network import add_places, read_network
from netrisk.traffic.assignment.equilibrium import Assignment, all_or_nothing, equilibrate
from netrisk.traffic.demand.loading import Trips, trips_for
from netrisk.traffic.roadway import Roadway, degraded, roadway_of
from scripts.benchmarks.hierarchy import ROOT, THREADS, Row, median_seconds

NETWORKS = {
    "SiouxFalls": "Sioux Falls",
    "Anaheim": "Anaheim",
    "ChicagoSketch": "Chicago Sketch",
    "Winnipeg": "Winnipeg",
}
# Chicago Sketch's best-known flows weigh a cent at 0.02 minutes and a mile at 0.04.
WEIGHTS = {"ChicagoSketch": (60 * 0.02, 60 * 0.04 / 1.609344)}


class Case(NamedTuple):
    """A TNTP network with its trips and weights. `best` is the best-known flow by arc, where there is one."""

    roadway: Roadway
    trips: Trips
    toll_weight: float
    distance_weight: float
    best: Floats

    @property
    def charges(self) -> Floats:
        return self.toll_weight * self.roadway.toll + self.distance_weight * self.roadway.length_m / 1000

    @property
    def rising(self) -> Floats:
        """1 for the arcs whose time rises with flow, and 0 for the rest, whose flows need not be unique."""
        return np.asarray(np.sign(self.roadway.free_s * self.roadway.bpr_alpha * self.roadway.bpr_beta))

    def objective(self, flow: Floats) -> float:
        """Beckmann's, in vehicle-minutes an hour."""
        road = self.roadway
        growth = road.bpr_alpha / (road.bpr_beta + 1) * (flow / road.capacity_vph) ** road.bpr_beta
        return float(flow @ (road.free_s * (1 + growth) + self.charges)) / 60

    def gap_of(self, flow: Floats) -> float:
        road = self.roadway
        cost = road.free_s * (1 + road.bpr_alpha * (flow / road.capacity_vph) ** road.bpr_beta) + self.charges
        least = all_or_nothing(road._replace(free_s=cost), self.trips).pair_cost_s
        return float(1 - self.trips.rate_vph @ least / (flow @ cost))


def read_case(data: Path, name: str) -> Case:
    folder, notes = data / name, Notes()
    network = read_network(next(folder.glob("*_net.*")))
    roadway = roadway_of(network, notes)
    trips = trips_for(network, roadway, notes, demand=next(folder.glob("*_trips.*")))
    flows = folder / f"{name}_flow.tntp"
    best = np.loadtxt(flows, skiprows=1, usecols=2)[roadway.link] if flows.exists() else np.zeros(0)
    return Case(roadway, trips, *WEIGHTS.get(name, (0.0, 0.0)), best)


def solver(case: Case, gap: float) -> partial[Assignment]:
    weights = {"toll_weight": case.toll_weight, "distance_weight": case.distance_weight}
    return partial(equilibrate, case.roadway, case.trips, gap=gap, start=None, **weights)


def agreement_rows(data: Path) -> Iterator[Row]:
    for name, title in NETWORKS.items():
        case = read_case(data, name)
        for gap in (1e-8, 1e-12):
            solve = solver(case, gap)
            result = solve()
            ours, best = case.objective(result.flow), case.objective(case.best)
            furthest = np.max(np.abs(result.flow - case.best) * case.rising)
            yield Row(
                f"Equilibrium to a gap of {gap:g}, {title}",
                f"objective {ours:,.4f} in {median_seconds(solve, 3):.2f} s",
                f"best known {best:,.4f}",
                f"flows within {furthest:.2g} an hour",
                "objective within 1e-8",
                abs(ours / best - 1) <= 1e-8,
            )


def run_peer(case: Case, gap: float) -> tuple[Floats, float, int]:
    """AequilibraE's flows, seconds and iterations. Its graph and matrix are built off the clock."""
    os.environ["AEQ_SHOW_PROGRESS"] = "FALSE"
    from aequilibrae.matrix import AequilibraeMatrix
    from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass

    road, trips = case.roadway, case.trips
    zones = 1 + max(trips.origin.max(), trips.destination.max(), *np.flatnonzero(~road.through))
    ids, graph = np.arange(1, len(road.tail) + 1), Graph()
    # It refuses times of 0 and powers below 1. Here those powers all go with an alpha of 0.
    graph.network = pd.DataFrame(
        {
            "link_id": ids,
            "a_node": road.tail + 1,
            "b_node": road.head + 1,
            "direction": np.ones(len(ids), np.int8),
            "free": np.maximum(road.free_s, 1e-6),
            "capacity": road.capacity_vph,
            "alpha": road.bpr_alpha,
            "beta": np.maximum(road.bpr_beta, 1),
            "charge": case.charges,
        }
    )
    graph.prepare_graph(np.arange(1, zones + 1))
    graph.set_graph("free")
    graph.set_blocked_centroid_flows(not road.through.all())
    matrix = AequilibraeMatrix()
    matrix.create_empty(zones=int(zones), matrix_names=["trips"], memory_only=True)
    matrix.index[:], matrix.matrices[:] = graph.centroids, 0
    matrix.matrices[trips.origin, trips.destination, 0] = trips.rate_vph
    matrix.computational_view(["trips"])
    cars, peer = TrafficClass("car", graph, matrix), TrafficAssignment()
    if case.charges.any():
        cars.set_fixed_cost("charge")
    peer.set_classes([cars])
    peer.set_vdf("BPR")
    peer.set_vdf_parameters({"alpha": "alpha", "beta": "beta"})
    peer.set_capacity_field("capacity")
    peer.set_time_field("free")
    peer.set_algorithm("bfw")
    peer.set_cores(THREADS)
    peer.max_iter, peer.rgap_target = 5000, gap
    seconds = median_seconds(peer.execute, 1)
    flow = peer.results()["PCE_tot"].reindex(ids).fillna(0).to_numpy(float)
    return flow, seconds, len(peer.report())


def peer_rows(data: Path) -> Iterator[Row]:
    for name in ("Winnipeg", "ChicagoSketch"):
        case = read_case(data, name)
        solve = solver(case, 1e-5)
        result = solve()  # also warms up
        runs = [run_peer(case, 1e-5) for _ in range(3)]
        theirs, seconds = statistics.median(run[1] for run in runs), median_seconds(solve, 5)
        flow, _, iterations = runs[0]
        # Both gaps are measured again here, which shows that the two solved the same problem.
        yield Row(
            f"Equilibrium to a gap of 1e-5, {NETWORKS[name]}",
            f"{seconds:.2f} s on one thread, {result.iterations} iterations, "
            f"gap {case.gap_of(result.flow):.1e}",
            f"AequilibraE {theirs:.1f} s on {THREADS}, {iterations} iterations, gap {case.gap_of(flow):.1e}",
            f"{theirs / seconds:.1f}× as fast",
            "5×",
            theirs / seconds >= 5,
        )


def warm_rows(_: Path) -> Iterator[Row]:
    folder, notes = ROOT / "datasets" / "coquimbo", Notes()
    network = add_places(read_network(folder / "roads.geojson.gz"), folder / "zones.geojson.gz")
    roadway = roadway_of(network, notes)
    trips = trips_for(network, roadway, notes)
    start = equilibrate(roadway, trips, gap=1e-4)
    by_flow = np.argsort(-start.flow, kind="stable")[: np.count_nonzero(start.flow)]
    for which, arc in (
        ("its busiest link", by_flow[0]),
        ("a link of median flow", by_flow[len(by_flow) // 2]),
    ):
        closed = degraded(roadway, 1.0 * (roadway.link != roadway.link[arc]), np.ones(len(roadway.link)))
        solve = partial(equilibrate, closed, trips, gap=1e-4)
        warm, cold = median_seconds(partial(solve, start=start), 3), median_seconds(solve, 3)
        case = f"Equilibrium to a gap of 1e-4, Coquimbo ({len(trips.origin):,} pairs) without {which}"
        yield Row(case, f"warm {warm:.2f} s", f"cold {cold:.2f} s", f"{cold / warm:.1f}× as fast")


def austin_rows(data: Path) -> Iterator[Row]:
    case = read_case(data, "Austin")
    begun, result = time.perf_counter(), solver(case, 1e-8)()
    title = f"Equilibrium to a gap of 1e-8, Austin ({len(case.trips.origin):,} pairs)"
    seconds, gap = time.perf_counter() - begun, case.gap_of(result.flow)
    yield Row(title, f"{seconds:.0f} s", "", f"gap {gap:.1e}", "1e-8", gap <= 1e-8)


def main() -> int:
    parts = {"agreement": agreement_rows, "peer": peer_rows, "warm": warm_rows, "austin": austin_rows}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="part", help=", ".join(parts))
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data" / "tntp")
    options = parser.parse_args()
    chosen = options.parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    if set(chosen) != {"warm"} and not options.data.is_dir():
        parser.error(f"{options.data} is not a folder; give that of the TNTP networks as --data")
    warnings.simplefilter("ignore", NetriskWarning)
    print("| Case | netrisk | Compared with | Result | Target | Met |\n|---|---|---|---|---|---|")
    missed = False
    for part in chosen:
        for row in parts[part](options.data):
            verdict = {True: "yes", False: "no", None: ""}[row.met]
            print("|", " | ".join([*row[:5], verdict]), "|", flush=True)
            missed |= verdict == "no"
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
