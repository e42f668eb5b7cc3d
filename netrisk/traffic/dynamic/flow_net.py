"""Building the traffic net from routes, and running it."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from netrisk._core.arrays import Bools, Floats
from netrisk.traffic.assignment.equilibrium import Assignment, Turns, turning_flows
from netrisk.traffic.closures import Period
from netrisk.traffic.demand.loading import Trips
from netrisk.traffic.dynamic.ctm_kernel import advance
from netrisk.traffic.dynamic.ferreira_rules import SourceNet, advance_by_source, source_net
from netrisk.traffic.dynamic.node_model import (
    Junctions,
    junctions_of,
    locked_arcs,
    with_origin_capacities,
    with_ways_out,
)
from netrisk.traffic.dynamic.segments import SEGMENT_M, Segments, lay_out, segment_length_m, segments_of
from netrisk.traffic.roadway import Roadway, degraded

_LONGEST_STRETCH = 300  # steps between looks for gridlock
_STALLED_FLOW, _STALLED_FILL = 0.01, 0.9


class NetPeriod(NamedTuple):
    """The net as it is during one period. It lasts until the step `stop`."""

    stop: float
    period: Period
    turns: Turns
    segments: Segments
    junctions: Junctions
    served: Bools
    by_source: SourceNet | None


class FlowNet:
    """The places of all roads that any period's routes use, and each period's transitions.

    The step is a second, or as much less as makes a whole number of them.
    """

    def __init__(
        self,
        links: pd.DataFrame,
        roadway: Roadway,
        trips: Trips,
        periods: Sequence[Period],
        routes: Sequence[Assignment],
        *,
        by_source: bool = False,
    ) -> None:
        self.roadway, self.trips, self.by_source = roadway, trips, by_source
        seconds = periods[-1].end_h * 3600
        self.steps = max(math.ceil(round(seconds, 6)), 1)
        self.step_s = seconds / self.steps
        occupied = np.zeros(len(roadway.tail), bool)
        all_turns: list[Turns] = []
        for period, assignment in zip(periods, routes, strict=True):
            then = degraded(roadway, period.capacity_factor, period.speed_factor)
            turns = turning_flows(then, trips, assignment)
            if all_turns:
                turns = with_ways_out(turns, then, all_turns[-1], occupied)
            occupied[turns.target[turns.target >= 0]] = True
            all_turns.append(turns)
        ends = np.unique(trips.origin), np.unique(trips.destination)
        segment_m = SEGMENT_M if by_source else segment_length_m(roadway)
        self.layout = layout = lay_out(roadway, np.flatnonzero(occupied), *ends, segment_m, self.step_s)
        self.inner = np.zeros(layout.exits.stop)
        self.inner[layout.roads] = 1
        self.inner[layout.first[1:] - 1] = 0
        self.stages = []
        for period, turns, assignment in zip(periods, all_turns, routes, strict=True):
            factors = period.capacity_factor, period.speed_factor
            segments = segments_of(layout, roadway, *factors, self.step_s)
            junctions = junctions_of(turns, roadway, layout, segments)
            segments = with_origin_capacities(segments, junctions, layout)
            stop = math.inf if period is periods[-1] else self.step_at(period.end_h)
            source = (
                source_net(links, roadway, layout, junctions, factors, self.step_s) if by_source else None
            )
            self.stages.append(NetPeriod(stop, period, turns, segments, junctions, assignment.served, source))

    def step_at(self, hour: float) -> int:
        return round(hour * 3600 / self.step_s)

    def departures_vph(self, stage: NetPeriod) -> Floats:
        """At each origin, before the hourly profile."""
        origin = np.searchsorted(self.layout.origins, self.trips.origin)
        return np.asarray(np.bincount(origin, self.trips.rate_vph * stage.served, len(self.layout.origins)))


class Stretch(NamedTuple):
    """Sums by place over some steps of one stage: of the marking, the outflow, and the source's speeds."""

    steps: int
    stage: NetPeriod
    present: Floats
    passed: Floats
    speeds_kmh: Floats


class Run:
    """A run from an empty network. After the net's last step no more trips start."""

    def __init__(self, net: FlowNet, random: np.random.Generator | None = None) -> None:
        self.net, self.random, self.step = net, random, 0
        self.marking = np.zeros(net.layout.exits.stop)
        self.unserved = np.zeros(len(net.trips.origin))
        self.locked = np.zeros(len(net.layout.arcs), bool)
        self.gridlock_s: float | None = None
        self._departures_vph = [net.departures_vph(stage) for stage in net.stages]
        self._started: list[float] = []
        self._arrived: list[float] = []

    def until(self, stop: int) -> Iterator[Stretch]:
        net = self.net
        while self.step < stop:
            number = next(at for at, stage in enumerate(net.stages) if stage.stop > self.step)
            stage, end, hours = net.stages[number], min(stop, self.step + _LONGEST_STRETCH), 0.0
            if self.step < net.steps:
                hour = int((self.step + 0.5) * net.step_s // 3600)
                end = int(min(end, stage.stop, net.steps, max(net.step_at(hour + 1), self.step + 1)))
                hours = net.trips.profile[hour % len(net.trips.profile)] * net.step_s / 3600
            steps = end - self.step
            if not stage.served.all():
                self.unserved += ~stage.served * net.trips.rate_vph * (hours * steps)
            stretch = self._advance(stage, self._arrivals(self._departures_vph[number] * hours, steps))
            self.step = end
            self._look_for_gridlock(stretch)
            yield stretch

    def vehicles(self) -> dict[str, float]:
        layout, unserved = self.net.layout, float(self.unserved.sum())
        return {
            "demanded": math.fsum(self._started) + unserved,
            "arrived": math.fsum(self._arrived),
            "en_route": float(self.marking[layout.roads].sum()),
            "waiting": float(self.marking[layout.queues].sum()),
            "unserved": unserved,
        }

    def _arrivals(self, mean: Floats, steps: int) -> Floats:
        shape = (steps, len(mean))
        if self.random is None:
            return np.tile(mean, (steps, 1))
        if self.net.by_source:
            return np.asarray(self.random.standard_exponential(shape) * mean)
        return np.asarray(self.random.poisson(mean, shape), dtype=float)

    def _advance(self, stage: NetPeriod, arrivals: Floats) -> Stretch:
        layout = self.net.layout
        present, passed, speeds = (np.zeros(len(self.marking)) for _ in range(3))
        common = arrivals, layout.queues.start, self.marking, present, passed
        if stage.by_source is None:
            advance(stage.segments, stage.junctions, self.net.inner, *common)
        else:
            advance_by_source(stage.by_source, *common, speeds)
        self._started.append(float(arrivals.sum()))
        self._arrived.append(float(self.marking[layout.exits].sum()))
        self.marking[layout.exits] = 0  # a small sum loses less to rounding
        return Stretch(len(arrivals), stage, present, passed, speeds)

    def _look_for_gridlock(self, stretch: Stretch) -> None:
        layout, stage = self.net.layout, stretch.stage
        entry, size = layout.first[:-1], (stage.by_source or stage.segments).size
        outflow, capacity = stretch.passed[layout.first[1:] - 1], stage.segments.capacity[entry]
        full = self.marking[entry] > _STALLED_FILL * size[entry]
        stalled = full & (outflow < _STALLED_FLOW * capacity * stretch.steps)
        if stalled.any() and (locked := locked_arcs(layout, stage.junctions, stalled)).any():
            self.locked |= locked
            self.gridlock_s = self.gridlock_s or self.step * self.net.step_s
