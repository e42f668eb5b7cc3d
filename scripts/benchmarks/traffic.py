"""The traffic net beside a NumPy version of its equations and beside UXsim, and the memory of a day.

pip install uxsim
python -m scripts.benchmarks.traffic Anaheim_net.tntp Anaheim_trips.tntp
"""

import resource
import statistics
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

import netrisk as nr
from netrisk._core.arrays import Floats
from netrisk.traffic import simulate_traffic
from netrisk.traffic.dynamic.flow_net import FlowNet, Run
from netrisk.traffic.simulation import prepared

Result = TypeVar("Result")
COQUIMBO = Path(__file__).resolve().parents[2] / "datasets" / "coquimbo"
# With it, UXsim's lanes carry 1,800 vehicles an hour at 90 km/h and a jam density of 150.
_MATCHING_REACTION_S = 2 - 1 / (25 * 0.15)


def timed(work: Callable[[], Result], rounds: int = 5) -> tuple[float, Result]:
    seconds = []
    for _ in range(rounds):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), result


def compiled_marking(net: FlowNet) -> Floats:
    run = Run(net)
    for _ in run.until(net.steps):
        pass
    return run.marking[: net.layout.queues.stop]


def numpy_marking(net: FlowNet) -> Floats:
    """The same steps for a network with no link shorter than one, with all junctions settled at once."""
    (stage,) = net.stages
    (speed, wave, capacity, size, haste), junctions = stage.segments, stage.junctions
    assert not haste.any()
    source, target, share, sender = junctions.source, junctions.target, junctions.share, junctions.sender
    count, queues, inner = len(size), net.layout.queues, net.inner[:-1] > 0
    arrivals = net.departures_vph(stage) * net.step_s / 3600
    node = np.repeat(np.arange(len(junctions.first) - 1), np.diff(junctions.first))
    transition = np.repeat(np.arange(len(sender)), np.diff(junctions.turns))
    exits, exit_of = np.unique(target, return_inverse=True)
    weight, marking, present, passed = capacity[sender], np.zeros(count), np.zeros(count), np.zeros(count)
    for _ in range(net.steps):
        present += marking
        marking[queues] += arrivals
        room, moved = np.minimum(capacity, wave * (size - marking)), np.minimum(capacity, speed * marking)
        np.minimum(moved[:-1], room[1:], out=moved[:-1], where=inner)
        wish, left = moved[sender], room[exits]
        is_tight = np.bincount(exit_of, share * wish[transition]) > left
        rising = np.isin(node, node[transition[is_tight[exit_of]]])
        while rising.any():
            turns = np.flatnonzero(rising[transition])
            mine, theirs = transition[turns], exit_of[turns]
            levels = np.maximum(left[theirs], 0) / np.bincount(theirs, share[turns] * weight[mine])[theirs]
            level = np.full(node[-1] + 1, np.inf)
            np.minimum.at(level, node[mine], levels)
            most = level[node] * weight
            stops = rising & (wish <= most)
            stops[mine[(levels == level[node[mine]]) & ~np.isin(node[mine], node[stops])]] = True
            wish = np.where(stops, np.minimum(wish, most), wish)
            left = left - np.bincount(exit_of, share * (stops * wish)[transition])
            rising &= ~stops
        moved[sender] = wish
        passed += moved
        marking -= moved
        marking[1:] += moved[:-1] * inner
        marking[exits] += np.bincount(exit_of, share * moved[source])
    return marking[: queues.stop]


def uxsim_hours(
    network: nr.Network, demand: pd.DataFrame, hours: float, *, exact: bool = False
) -> tuple[float, float, float]:
    """Trips start for an hour. Gives the seconds that its C++ engine ran, the vehicles and their hours.

    `exact` moves single vehicles on lanes of 1,800 an hour. Otherwise it has its default platoons of five.
    """
    import uxsim

    roadway = prepared(network, None, None, demand=demand)[0].roadway
    fine = {"deltan": 1, "reaction_time": _MATCHING_REACTION_S} if exact else {}
    quiet = {"print_mode": 0, "save_mode": 0, "vehicle_logging_timestep_interval": -1}
    world = uxsim.World(cpp=True, tmax=hours * 3600, random_seed=0, **fine, **quiet)
    ids = network.nodes["node_id"].tolist()
    # A zone is left by one node and reached by another, so that nobody drives through it.
    ends = {
        node: str(node) if through else f"{node} end"
        for node, through in zip(ids, roadway.through, strict=True)
    }
    for name in dict.fromkeys([*map(str, ids), *ends.values()]):
        world.addNode(name, 0, 0)
    for arc, length_m in enumerate(roadway.length_m):
        capacity = roadway.capacity_vph[arc]
        world.addLink(
            f"arc {arc}",
            str(ids[roadway.tail[arc]]),
            ends[ids[roadway.head[arc]]],
            length_m,
            free_flow_speed=length_m / roadway.free_s[arc],
            jam_density_per_lane=0.15,
            number_of_lanes=int(roadway.lanes[arc]),
            merge_priority=capacity,
            **{} if exact else {"capacity_in": capacity / 3600, "capacity_out": capacity / 3600},
        )
    for origin, destination, trips in demand.itertuples(index=False):
        world.adddemand(str(origin), ends[destination], 0, 3600, trips / 3600)
    seconds, _ = timed(world.exec_simulation, 1)
    platoons = list(world.VEHICLES.values())
    spent = sum(
        each.travel_time if each.state == "end" else hours * 3600 - each.departure_time_in_second
        for each in platoons
    )
    return seconds, len(platoons) * world.DELTAN, spent * world.DELTAN / 3600


def small_cases() -> dict[str, tuple[nr.Network, pd.DataFrame]]:
    def case(links: list[tuple[int, ...]], *trips: tuple[int, int, int]) -> tuple[nr.Network, pd.DataFrame]:
        table = pd.DataFrame(links, columns=["from_node_id", "to_node_id", "length_m", "lanes"])
        table = table.assign(directed=True, speed_kmh=90, capacity_vph=1800 * table["lanes"])
        return nr.read_network(table), pd.DataFrame(trips, columns=["origin", "destination", "trips"])

    narrowing: list[tuple[int, ...]] = [(0, 1, 5000, 2), (1, 2, 2000, 1)]
    merge: list[tuple[int, ...]] = [(0, 2, 3000, 1), (1, 2, 3000, 1), (2, 3, 2000, 1)]
    diverge: list[tuple[int, ...]] = [(0, 1, 3000, 3), (1, 2, 2000, 2), (1, 3, 2000, 1)]
    return {
        "Lane drop, free": case(narrowing, (0, 2, 1200)),
        "Lane drop, queued": case(narrowing, (0, 2, 2700)),
        "Merge, queued": case(merge, (0, 3, 1400), (1, 3, 1000)),
        "Diverge, one exit full": case(diverge, (0, 2, 1800), (0, 3, 2700)),
    }


def compare_totals(name: str, network: nr.Network, demand: pd.DataFrame, *, exact: bool) -> None:
    ours = simulate_traffic(network, demand=demand, profile=[1, 0, 0, 0])
    _, vehicles, hours = uxsim_hours(network, demand, 4, exact=exact)
    print(
        f"{name}: netrisk {ours.totals['time_h']:,.1f} h for {ours.vehicles['demanded']:,.0f} vehicles, "
        f"UXsim {hours:,.1f} h for {vehicles:,.0f}"
    )


def day_of_coquimbo() -> None:
    start = time.perf_counter()
    roads = nr.add_places(nr.read_network(COQUIMBO / "roads.geojson.gz"), COQUIMBO / "zones.geojson.gz")
    with tempfile.TemporaryDirectory() as folder:
        nr.write_results(simulate_traffic(roads, profile="weekday"), folder)
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    print(
        f"A day of Coquimbo, files included: {time.perf_counter() - start:.0f} s, {peak_gb:.2f} GB (target "
        "1 GB)"
    )


def main(network_file: str, trips_file: str) -> None:
    day_of_coquimbo()  # first, while the peak is its own
    network = nr.read_network(network_file)
    demand = nr.read_demand(trips_file, network).query("trips > 0 and origin != destination")
    model, periods = prepared(network, None, None, demand=demand)
    net = FlowNet(network.links, model.roadway, model.trips, periods, [model.intact])
    (own_s, own), (numpy_s, plain) = (
        timed(lambda: compiled_marking(net)),
        timed(lambda: numpy_marking(net), 3),
    )
    print(
        f"Steps alone: {own_s:.3f} s, NumPy {numpy_s:.2f} s: {numpy_s / own_s:.1f}x (target 5x); "
        f"markings differ by {np.abs(own - plain).max():.1e} at most"
    )
    whole_s, _ = timed(lambda: simulate_traffic(network, demand=demand))
    peer_s = statistics.median(uxsim_hours(network, demand, 1)[0] for _ in range(3))
    print(
        f"With routes and tables: {whole_s:.2f} s, UXsim's run alone {peer_s:.2f} s: {peer_s / whole_s:.1f}x"
    )
    for name, (small, trips) in small_cases().items():
        compare_totals(name, small, trips, exact=True)
    for share in (0.3, 1):
        compare_totals(
            f"{share:.0%} of the trips", network, demand.assign(trips=share * demand["trips"]), exact=False
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", nr.NetriskWarning)
    main(*sys.argv[1:])
