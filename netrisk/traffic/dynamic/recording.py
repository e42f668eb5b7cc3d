"""Running the net to the end, and tabulating it by link, by time, and along one corridor."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats, Ints, ranks_within
from netrisk._core.errors import InputError
from netrisk.network.model import Network, node_rows
from netrisk.traffic.dynamic.flow_net import FlowNet, Run, Stretch
from netrisk.traffic.dynamic.segment_types import JAM_DENSITY
from netrisk.traffic.dynamic.segments import queued_share
from netrisk.traffic.roadway import cheapest_arcs

MAX_ROWS = 20_000_000
_INTERVALS_S = (60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 86400)
_USUAL_INTERVALS, _USUAL_ROWS = 100, 300_000
_CORRIDOR_INTERVALS, _CORRIDOR_ROWS = 300, 50_000
_REACH_M = 10_000.0


class Sums(NamedTuple):
    """By segment, over `seconds`. `waiting_s` is for all origins.

    `present_s` is the vehicle-seconds spent, `passed` the vehicles that left, and `queue_s` the share that
    was queue times the seconds. `speed_s` is the source's reported speed times the seconds.
    """

    seconds: float
    waiting_s: float
    present_s: Floats
    passed: Floats
    queue_s: Floats
    queued_s: Floats
    speed_s: Floats


class Recording(NamedTuple):
    """The tables of a run, and by arc in use its totals."""

    timeline: pd.DataFrame
    series: pd.DataFrame
    corridor: pd.DataFrame
    vehicles: Floats
    time_s: Floats
    speed_kmh: Floats
    max_queue_m: Floats
    waiting_s: float


def usual_interval_s(net: FlowNet) -> float:
    """The shortest round interval that keeps the tables handy."""
    seconds = net.steps * net.step_s
    most = np.clip(_USUAL_ROWS // max(len(net.layout.arcs), 1), 4, _USUAL_INTERVALS)
    enough = max(most, seconds / 3600) if seconds <= 86400 else most
    return float(next((each for each in _INTERVALS_S if seconds / each <= enough), _INTERVALS_S[-1]))


def record(run: Run, link_ids: pd.Series, interval_s: float, corridor: Ints) -> Recording:
    net, layout = run.net, run.net.layout
    edges = _edges(net, interval_s)
    if len(edges) * len(layout.arcs) > MAX_ROWS:
        raise InputError(
            f"An interval of {interval_s / 60:g} minutes makes over {MAX_ROWS:,} rows. Raise <<interval_s>>."
        )
    tables = _Tables(net, link_ids, corridor)
    frames = min(_CORRIDOR_INTERVALS, max(_CORRIDOR_ROWS // max(len(tables.shown), 1), 1))
    ticks = _edges(net, interval_s / max(min(frames // len(edges), int(interval_s // 30)), 1))
    timeline, series, slices, parts, whole = [], [], {}, [], None
    time_s, max_queue_m = np.zeros(len(layout.arcs)), np.zeros(len(layout.arcs))
    for tick in sorted({*ticks, *edges}):
        parts.append(_added(_sums(net, stretch) for stretch in run.until(tick)))
        now = round(tick * net.step_s, 3)
        slices[now] = tables.along_corridor(parts[-1])
        max_queue_m = np.maximum(max_queue_m, tables.queue_m(parts[-1]))
        if tick in edges:
            sums, parts = _added(parts), []
            whole = sums if whole is None else _added([whole, sums])
            spent = tables.time_s(sums)
            time_s += layout.add_up(spent)
            series.append(tables.series(now, sums))
            driven_km, hours = float(sums.passed @ tables.length_km), float(spent.sum()) / 3600
            queued = float(sums.queued_s.sum()) / sums.seconds
            speed = driven_km / hours if hours else np.nan
            timeline.append({"time_s": now, **run.vehicles(), "queued": queued, "speed_kmh": speed})
    assert whole is not None
    return Recording(
        timeline=pd.DataFrame(timeline),
        series=pd.concat(series, ignore_index=True),
        corridor=tables.corridor(slices),
        vehicles=layout.add_up(whole.passed) / np.diff(layout.first),
        time_s=time_s,
        speed_kmh=tables.arc_speeds_kmh(whole),
        max_queue_m=max_queue_m,
        waiting_s=whole.waiting_s,
    )


def _edges(net: FlowNet, interval_s: float) -> set[int]:
    inside = np.arange(interval_s, (net.steps - 0.5) * net.step_s, interval_s)
    return {*np.round(inside / net.step_s).astype(int).tolist(), net.steps} - {0}


def _sums(net: FlowNet, stretch: Stretch) -> Sums:
    layout, stage, seconds = net.layout, stretch.stage, stretch.steps * net.step_s
    present, passed = stretch.present[layout.roads], stretch.passed[layout.roads]
    free_steps = layout.share_out(net.roadway.free_s / stage.period.speed_factor) / net.step_s
    vehicles, flow = present / stretch.steps, passed / stretch.steps
    share = queued_share(stage.segments, vehicles, flow, free_steps)
    return Sums(
        seconds=seconds,
        waiting_s=float(stretch.present[layout.queues].sum()) * net.step_s,
        present_s=present * net.step_s,
        passed=passed,
        queue_s=share * seconds,
        queued_s=np.maximum(vehicles - (1 - share) * flow * free_steps, 0) * seconds,
        speed_s=stretch.speeds_kmh[layout.roads] * net.step_s,
    )


def _added(parts: Iterable[Sums]) -> Sums:
    return Sums(*map(sum, zip(*parts, strict=True)))  # type: ignore[arg-type]


class _Tables:
    """Turns sums by segment into rows."""

    def __init__(self, net: FlowNet, link_ids: pd.Series, corridor: Ints) -> None:
        self.layout, self.by_source = net.layout, net.by_source
        layout, roadway = net.layout, net.roadway
        self.counts = np.diff(layout.first)
        self.length_km = layout.share_out(roadway.length_m) / 1000
        self.free_s = layout.share_out(roadway.free_s)
        self.lanes = roadway.lanes[layout.arc]
        self.ids = link_ids.array[roadway.link[layout.arcs]]
        self.directions = pd.array(np.where(roadway.forward[layout.arcs], "ab", "ba"), dtype="str")
        rows = np.searchsorted(layout.arcs, corridor)
        self.shown = np.repeat(layout.first[rows], self.counts[rows]) + ranks_within(self.counts[rows])
        self.shown_ids = self.ids[np.repeat(rows, self.counts[rows])]

    def time_s(self, sums: Sums) -> Floats:
        """The source takes the time from its reported speeds."""
        if not self.by_source:
            return sums.present_s
        return _ratio(3600 * sums.passed * self.length_km * sums.seconds, sums.speed_s, 0)

    def queue_m(self, sums: Sums) -> Floats:
        return self.layout.add_up(1000 * self.length_km * sums.queue_s / sums.seconds)

    def arc_speeds_kmh(self, sums: Sums) -> Floats:
        add_up = self.layout.add_up
        if self.by_source:
            return add_up(sums.speed_s) / self.counts / sums.seconds
        passed = add_up(sums.passed) / self.counts
        return _speeds_kmh(add_up(self.length_km), add_up(self.free_s), passed, add_up(sums.present_s))

    def series(self, now: float, sums: Sums) -> pd.DataFrame:
        add_up = self.layout.add_up
        vehicles = add_up(sums.present_s) / sums.seconds
        return pd.DataFrame(
            {
                "time_s": now,
                "link_id": self.ids,
                "direction": self.directions,
                "flow_vph": add_up(sums.passed) / self.counts * 3600 / sums.seconds,
                "speed_kmh": self.arc_speeds_kmh(sums),
                "density": _densities(vehicles, add_up(self.length_km * self.lanes)),
                "queue_m": self.queue_m(sums),
            }
        )

    def along_corridor(self, sums: Sums) -> Floats:
        """Flows, densities and speeds, as rows."""
        at = self.shown
        length_km, lanes = self.length_km[at], self.lanes[at]
        speeds = _speeds_kmh(length_km, self.free_s[at], sums.passed[at], sums.present_s[at])
        flows = sums.passed[at] / lanes * 3600 / sums.seconds
        densities = _densities(sums.present_s[at] / sums.seconds, length_km * lanes)
        return np.array([flows, densities, sums.speed_s[at] / sums.seconds if self.by_source else speeds])

    def corridor(self, by_time: dict[float, Floats]) -> pd.DataFrame:
        ends = 1000 * np.concatenate([[0], np.cumsum(self.length_km[self.shown])])
        rows = np.tile(np.arange(len(self.shown)), len(by_time))
        flows, densities, speeds = np.concatenate(list(by_time.values()), axis=1)
        return pd.DataFrame(
            {
                "time_s": np.repeat(list(by_time), len(self.shown)),
                "link_id": self.shown_ids[rows],
                "start_m": ends[rows],
                "end_m": ends[rows + 1],
                "flow_vph": flows,
                "density": densities,
                "speed_kmh": speeds,
            }
        )


def _speeds_kmh(length_km: Floats, free_s: Floats, passed: Floats, present_s: Floats) -> Floats:
    """An empty road has its free speed, and one that takes no time has none."""
    free = _ratio(3600 * length_km, free_s, np.nan)
    driven = np.divide(3600 * length_km * passed, present_s, out=free.copy(), where=present_s > 1e-9)
    return np.minimum(driven, free)


def _densities(vehicles: Floats, lane_km: Floats) -> Floats:
    """What a jammed short link holds beyond the jam density is waiting at its entrance."""
    return np.minimum(_ratio(vehicles, lane_km, 0), JAM_DENSITY)


def _ratio(above: Floats, below: Floats, otherwise: float) -> Floats:
    return np.asarray(np.divide(above, below, out=np.full(len(above), otherwise, float), where=below > 0))


def corridor_between(network: Network, net: FlowNet, ends: Sequence[object]) -> Ints:
    """The arcs of the quickest way between two nodes over roads that carry traffic."""
    if isinstance(ends, str) or len(ends) != 2:
        raise InputError("<<corridor>> takes two node ids: where it starts and where it ends.")
    start, end = node_rows(network, ends)
    roadway = net.roadway
    seconds = np.full(len(roadway.tail), np.inf)
    seconds[net.layout.arcs] = roadway.free_s[net.layout.arcs]
    if not (arcs := cheapest_arcs(roadway, seconds, start, end)):
        raise InputError(
            f"No traffic runs from node {ends[0]} to node {ends[1]}. Choose another <<corridor>>."
        )
    return np.array(arcs)


def busiest_corridor(net: FlowNet) -> Ints:
    """Through the arc that the routes load most for its capacity, along the heaviest turns both ways."""
    roadway, loads = net.roadway, []
    if not len(net.layout.arcs):
        return np.arange(0)
    for stage in net.stages:
        entering = stage.turns.target >= 0
        flow = np.bincount(stage.turns.target[entering], stage.turns.flow[entering], len(roadway.tail))
        capacity = roadway.capacity_vph * stage.period.capacity_factor
        loads.append(np.divide(flow, capacity, out=np.zeros(len(flow)), where=capacity > 0))
    number, middle = np.unravel_index(np.argmax(loads), np.shape(loads))
    turns, seen, halves = net.stages[number].turns, {int(middle)}, []
    for near, far in ((turns.target, turns.source), (turns.source, turns.target)):
        arcs: list[int] = []
        arc = int(middle)
        while roadway.length_m[arcs].sum() < _REACH_M and (near == arc).any():
            arc = int(far[np.argmax(np.where(near == arc, turns.flow, 0))])
            if arc < 0 or arc in seen:
                break
            arcs.append(arc)
            seen.add(arc)
        halves.append(arcs)
    return np.array([*halves[0][::-1], middle, *halves[1]])
