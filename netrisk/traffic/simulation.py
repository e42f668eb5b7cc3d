"""What traffic does on a network, with or without closures."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats
from netrisk._core.checks import check_choice, check_number, refuse_unused
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk._core.options import MODEL, ROUTES, SEED
from netrisk.io.files import PathLike
from netrisk.network.model import Network, with_results
from netrisk.traffic.assignment.equilibrium import Assignment
from netrisk.traffic.closures import Closures, Period, closures_from, periods_of
from netrisk.traffic.dynamic.flow_net import FlowNet, Run
from netrisk.traffic.dynamic.recording import busiest_corridor, corridor_between, record, usual_interval_s
from netrisk.traffic.model import TrafficModel
from netrisk.traffic.roadway import Roadway

ARRIVALS = ("steady", "random")
RULES = ("netrisk", "source")


@dataclass(frozen=True, eq=False, repr=False)
class Traffic:
    """The result of `simulate_traffic`. "ab" runs from a link's `from_node_id` to its `to_node_id`.

    Attributes
    ----------
    model
        "petri" or "equilibrium".
    links
        Means over the run: `flow_ab` and `flow_ba` (vehicles an hour), `speed_ab_kmh`, `speed_ba_kmh`, and
        `volume_capacity` in the busier direction. Also `delay_h` in vehicle-hours, whether it was `closed` at
        any time, and from the Petri net `max_queue_m` and `gridlocked`.
    vehicles
        At the end of the run: `demanded`, which is `arrived` + `en_route` + `waiting` + `unserved`.
    totals
        `time_h` (vehicle-hours, with `waiting_h` at origins), `distance_km` and `delay_h`.
    unserved
        The `origin`, `destination` and number of `vehicles` of trips that had no route.
    relative_gap
        Of the equilibrium, or the worst of those that gave the routes; None for shortest routes.
    gridlock_s
        When a ring of full links first stood still; None if none did.
    timeline
        From the Petri net, one row for each interval, which ends at `time_s`: the five counts of `vehicles`
        then, the `queued` among those en route, and the mean `speed_kmh`.
    series
        From the Petri net, one row for each interval and direction in use: `time_s`, `link_id`, `direction`
        ("ab" or "ba"), `flow_vph`, `speed_kmh`, `density` (vehicles a kilometre and lane) and `queue_m`.
    corridor
        From the Petri net, one row for each interval and segment of one route, for a space-time diagram:
        `time_s`, `link_id`, `start_m`, `end_m`, `flow_vph` and `density` (both for one lane) and `speed_kmh`.
    """

    model: str
    hours: float
    links: gpd.GeoDataFrame
    vehicles: dict[str, float]
    totals: dict[str, float]
    unserved: pd.DataFrame
    network: Network
    notes: Notes
    relative_gap: float | None = None
    gridlock_s: float | None = None
    timeline: pd.DataFrame = field(default_factory=pd.DataFrame)
    series: pd.DataFrame = field(default_factory=pd.DataFrame)
    corridor: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        return f"<Traffic: {self.vehicles['demanded']:,.0f} vehicles in {self.hours:g} h, {self.model}>"


def simulate_traffic(
    network: Network,
    *,
    demand: PathLike | pd.DataFrame | None = None,
    profile: PathLike | pd.DataFrame | Sequence[float] | None = None,
    counts: PathLike | pd.DataFrame | None = None,
    model: str = MODEL.default,
    routes: str = ROUTES.default,
    hours: float | None = None,
    gap: float | None = None,
    toll_weight: float = 0.0,
    distance_weight: float = 0.0,
    close: Iterable[object] | None = None,
    closures: Closures | None = None,
    arrivals: str = "steady",
    rules: str = "netrisk",
    corridor: Sequence[object] | None = None,
    interval_s: float | None = None,
    seed: int = 0,
) -> Traffic:
    """Load a network with trips, and find its flows, speeds and queues.

    Parameters
    ----------
    demand
        What `read_demand` reads. By default a gravity model, scaled to `counts` if there are any.
    profile
        Factors on the demand for each hour in turn, a table of them, or "weekday". Flat by default.
    model
        "petri" follows queues second by second from an empty network. "equilibrium" is static, with BPR
        costs.
    routes
        Whence the Petri net takes its turning shares: the "equilibrium" of the busiest hour, or the
        "shortest" routes on empty roads. They are found again whenever a closure starts or ends.
    hours
        The length of the run: that of the profile, or one hour.
    gap
        The relative gap to reach: 1e-8 for the equilibrium model and 1e-4 for the Petri net's routes.
    toll_weight, distance_weight
        The seconds that a unit of toll and a kilometre are worth in the choice of route.
    close
        Ids of links or bridges that are shut throughout.
    closures
        `Closure` objects, or a table with `link_id` and a column for any of their other attributes.
    arrivals
        "steady", or "random" for Poisson arrivals drawn with `seed`.
    rules
        "source" runs Ferreira's own equations, blind spots included.
    corridor
        Two node ids, for the space-time diagram. By default the way through the most loaded link.
    interval_s
        Of the tables by time. By default a round one that keeps them to a few hundred thousand rows.

    References
    ----------
    Ferreira (2018), Use of Petri Nets to Manage Civil Engineering Infrastructures, chapter 7.
    """
    check_choice("<<arrivals>>", arrivals, ARRIVALS)
    check_choice("<<rules>>", rules, RULES)
    seed = SEED.check(seed)
    if interval_s is not None:
        check_number("<<interval_s>>, in seconds,", interval_s, 1)
    if model == "equilibrium":
        for_net = {"arrivals": arrivals != "steady", "rules": rules != "netrisk", "corridor": corridor}
        refuse_unused(for_net | {"interval_s": interval_s}, "needs <<model=petri>>. Leave one of them out")
    traffic, periods = prepared(
        network,
        close,
        closures,
        demand=demand,
        profile=profile,
        counts=counts,
        model=model,
        routes=routes,
        hours=hours,
        gap=gap,
        toll_weight=toll_weight,
        distance_weight=distance_weight,
    )
    if model == "equilibrium":
        return _in_equilibrium(traffic, periods)
    traffic.notes.parameters |= {"arrivals": arrivals, "rules": rules, "seed": seed}
    assignments = [traffic.assign(period) for period in periods]
    roadway, by_source = traffic.roadway, rules == "source"
    net = FlowNet(network.links, roadway, traffic.trips, periods, assignments, by_source=by_source)
    run = Run(net, np.random.default_rng(seed) if arrivals == "random" else None)
    return _by_net(traffic, run, corridor, interval_s, _worst_gap(traffic, assignments))


def prepared(
    network: Network, close: Iterable[object] | None, closures: Closures | None, **options: Any
) -> tuple[TrafficModel, list[Period]]:
    if not isinstance(network, Network):
        raise InputError(f"Expected a network from read_network, not a {type(network).__name__}.")
    notes = network.notes.merged()
    wanted = closures_from(network, close, closures, notes)
    traffic = TrafficModel(network, notes, **options)
    notes.parameters["closures"] = [{**vars(closure), "id": str(closure.id)} for closure in wanted]
    return traffic, periods_of(network, traffic.roadway, wanted, traffic.hours, notes)


class _RunTotals(NamedTuple):
    """Over the run, by arc; `unserved` is by pair, and `waiting_s` for all origins."""

    vehicles: Floats
    time_s: Floats
    speed_kmh: Floats
    unserved: Floats
    waiting_s: float = 0.0


def _in_equilibrium(traffic: TrafficModel, periods: Sequence[Period]) -> Traffic:
    roadway, rates = traffic.roadway, traffic.trips.rate_vph
    vehicles, time_s = np.zeros((2, len(roadway.tail)))
    demanded, unserved, gaps = 0.0, np.zeros(len(rates)), []
    for factor, hours, assignment in traffic.equilibria(periods):
        vehicles += hours * assignment.flow
        time_s += hours * assignment.flow * assignment.seconds
        unserved += factor * hours * rates * ~assignment.served
        demanded += factor * hours * float(rates.sum())
        gaps.append(_worst_gap(traffic, [assignment]) or 0.0)
    lost = float(unserved.sum())
    counts = {"demanded": demanded, "arrived": demanded - lost, "en_route": 0.0, "waiting": 0.0}
    mean_s = np.divide(time_s, vehicles, out=roadway.free_s.copy(), where=vehicles > 0)
    totals = _RunTotals(vehicles, time_s, _speeds_kmh(roadway, mean_s), unserved)
    return _result(traffic, periods, totals, counts | {"unserved": lost}, max(gaps, default=0.0))


def _by_net(
    traffic: TrafficModel,
    run: Run,
    corridor: Sequence[object] | None,
    interval_s: float | None,
    gap: float | None,
) -> Traffic:
    net, network, roadway = run.net, traffic.network, traffic.roadway
    arcs = busiest_corridor(net) if corridor is None else corridor_between(network, net, corridor)
    interval_s = traffic.notes.parameters["interval_s"] = interval_s or usual_interval_s(net)
    found = record(run, network.links["link_id"], interval_s, arcs)

    def by_arc(values: Floats, otherwise: Floats | float = 0.0) -> Floats:
        result = np.full(len(roadway.tail), otherwise)
        result[net.layout.arcs] = values
        return result

    more = {
        "max_queue_m": _greatest(traffic, by_arc(found.max_queue_m)),
        "gridlocked": _greatest(traffic, by_arc(run.locked.astype(float))) > 0,
    }
    if run.gridlock_s is not None:
        traffic.notes.warn(
            f"Gridlock after {run.gridlock_s / 60:,.0f} minutes: {more['gridlocked'].sum():,} links wait "
            "for each other in a ring, and no driver here turns back. Later figures overstate the delay. "
            "Check the demand and the capacities, or use <<model=equilibrium>>.",
            "gridlock",
        )
    speed = by_arc(found.speed_kmh, _speeds_kmh(roadway, roadway.free_s))
    waiting_s = 0.0 if net.by_source else found.waiting_s
    totals = _RunTotals(by_arc(found.vehicles), by_arc(found.time_s), speed, run.unserved, waiting_s)
    result = _result(traffic, [stage.period for stage in net.stages], totals, run.vehicles(), gap, **more)
    return replace(
        result,
        gridlock_s=run.gridlock_s,
        timeline=found.timeline,
        series=found.series,
        corridor=found.corridor,
    )


def _result(
    traffic: TrafficModel,
    periods: Sequence[Period],
    totals: _RunTotals,
    counts: dict[str, float],
    gap: float | None,
    **more_columns: Any,
) -> Traffic:
    """The parts of the result that both models give."""
    vehicles, time_s, speed_kmh, unserved, waiting_s = totals
    network, roadway, trips = traffic.network, traffic.roadway, traffic.trips
    delay_h = np.maximum(time_s - vehicles * roadway.free_s, 0) / 3600
    capacity = roadway.capacity_vph * sum(p.capacity_factor * (p.end_h - p.start_h) for p in periods)
    columns: dict[str, Any] = {}
    for name, values, missing in (
        ("flow_{}", vehicles / traffic.hours, 0.0),
        ("speed_{}_kmh", np.where(capacity > 0, speed_kmh, np.nan), np.nan),
    ):
        for direction, chosen in (("ab", roadway.forward), ("ba", ~roadway.forward)):
            column = columns[name.format(direction)] = np.full(len(network.links), missing)
            column[roadway.link[chosen]] = values[chosen]
    load = np.divide(vehicles, capacity, out=np.zeros(len(capacity)), where=capacity > 0)
    shut = np.any([period.capacity_factor == 0 for period in periods], axis=0)
    columns |= {
        "volume_capacity": _greatest(traffic, load),
        "delay_h": traffic.by_link(delay_h),
        "closed": traffic.by_link(shut.astype(float)) > 0,
    }
    ids, lost = network.nodes["node_id"].array, unserved > 0
    if lost.any():
        pairs = "1 pair" if lost.sum() == 1 else f"{lost.sum():,} pairs"
        traffic.notes.warn(
            f"{unserved.sum():,.0f} vehicles between {pairs} of nodes have no route. They are "
            "counted as unserved, and add nothing to the total time or distance.",
            "no_route",
        )
    sums = {
        "time_h": (float(time_s.sum()) + waiting_s) / 3600,
        "waiting_h": waiting_s / 3600,
        "distance_km": float(vehicles @ roadway.length_m) / 1000,
        "delay_h": float(delay_h.sum()) + waiting_s / 3600,
    }
    ends = {"origin": ids[trips.origin[lost]], "destination": ids[trips.destination[lost]]}
    stranded = pd.DataFrame(ends | {"vehicles": unserved[lost]})
    links = with_results(network.links, columns | more_columns)
    return Traffic(traffic.model, traffic.hours, links, counts, sums, stranded, network, traffic.notes, gap)


def _speeds_kmh(roadway: Roadway, seconds: Floats) -> Floats:
    return 3.6 * roadway.length_m / np.where(seconds > 0, seconds, np.nan)


def _greatest(traffic: TrafficModel, by_arc: Floats) -> Floats:
    by_link = np.zeros(len(traffic.network.links))
    np.maximum.at(by_link, traffic.roadway.link, by_arc)
    return by_link


def _worst_gap(traffic: TrafficModel, assignments: Sequence[Assignment]) -> float | None:
    gap = max((each.relative_gap for each in assignments if each.relative_gap is not None), default=None)
    if gap is not None and gap > traffic.gap:
        traffic.notes.warn(
            f"The equilibrium stopped at a relative gap of {gap:.1e}, above {traffic.gap:g}.", "not_converged"
        )
    return gap
