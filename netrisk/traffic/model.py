"""A network and its demand, made ready to be run in many states."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from netrisk._core.arrays import Bools, Floats
from netrisk._core.checks import check_number
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk._core.options import GAP, HOURS, MODEL, ROUTES
from netrisk.network.model import Network
from netrisk.traffic.assignment.equilibrium import Assignment, all_or_nothing, equilibrate
from netrisk.traffic.closures import Period
from netrisk.traffic.demand.loading import trips_for
from netrisk.traffic.dynamic.flow_net import FlowNet, Run
from netrisk.traffic.dynamic.segment_types import JAM_DENSITY
from netrisk.traffic.roadway import BPR_ALPHA, BPR_BETA, degraded, roadway_of

_DEFAULT_GAPS = {"petri": 1e-4, "equilibrium": 1e-8}
_IMPLAUSIBLE_LOAD = 5
_DRAINED_SHARE, _STUCK_MOVEMENT = 1e-5, 1e-3
_DRAIN_STEPS, _LONGEST_DRAIN_H = 120, 24


class Performance(NamedTuple):
    """What it takes to finish the trips of a run, in vehicles, vehicle-hours and vehicle-kilometres.

    `unserved` counts those with no route, and those still stuck when the network should have drained.
    `served` and `pair_cost_s` are by pair, in the busiest hour; `flow_vph` is by link, for both directions.
    """

    time_h: float
    distance_km: float
    demanded: float
    unserved: float
    gridlocked: bool
    served: Bools
    pair_cost_s: Floats
    flow_vph: Floats


class TrafficModel:
    """The options are those of `simulate_traffic`."""

    def __init__(
        self,
        network: Network,
        notes: Notes,
        *,
        demand: Any = None,
        profile: Any = None,
        counts: Any = None,
        model: str = MODEL.default,
        routes: str = ROUTES.default,
        hours: float | None = None,
        gap: float | None = None,
        toll_weight: float = 0.0,
        distance_weight: float = 0.0,
    ) -> None:
        self.network, self.notes = network, notes
        self.model, self.routes, hours = MODEL.check(model), ROUTES.check(routes), HOURS.optional(hours)
        if routes == "shortest" and (model != "petri" or gap is not None):
            raise InputError(
                "<<routes=shortest>> seeks no equilibrium. Leave out <<gap>> and <<model=equilibrium>>."
            )
        self.gap = _DEFAULT_GAPS[model] if gap is None else GAP.check(gap)
        self.weights = {
            "toll_weight": check_number("<<toll_weight>>", toll_weight, 0),
            "distance_weight": check_number("<<distance_weight>>", distance_weight, 0),
        }

        self.roadway = roadway_of(network, notes)
        self.trips = trips_for(network, self.roadway, notes, demand=demand, profile=profile, counts=counts)
        self.hours = hours or float(len(self.trips.profile))
        self.busiest = max(self.hours_by_factor(0, self.hours)) or 1.0
        notes.parameters |= {"model": model, "routes": routes, "hours": self.hours, **self.weights}
        if routes == "equilibrium":
            notes.parameters["gap"] = self.gap
            if "bpr_alpha" not in network.links:
                notes.assume(
                    f"Routes are chosen on BPR costs with alpha {BPR_ALPHA:g} and beta {BPR_BETA:g}.", "bpr"
                )
        if model == "petri":
            notes.assume(
                f"A standing queue holds {JAM_DENSITY:g} vehicles a kilometre and lane. Junctions have no "
                "signals and add no delay of their own, and drivers do not leave their routes to avoid a "
                "queue.",
                "traffic_net",
            )

    def hours_by_factor(self, start_h: float, end_h: float) -> dict[float, float]:
        """For how long between two times each factor of the profile holds."""
        found: Counter[float] = Counter()
        for hour in range(int(start_h), int(np.ceil(end_h))):
            factor = float(self.trips.profile[hour % len(self.trips.profile)])
            found[factor] += min(hour + 1, end_h) - max(hour, start_h)  # type: ignore[assignment]
        return dict(found)

    @cached_property
    def intact(self) -> Assignment:
        ones = np.ones(len(self.roadway.tail))
        routes = self._assign(Period(0, self.hours, ones, ones), self.busiest, None)
        swamped = routes.flow > _IMPLAUSIBLE_LOAD * self.roadway.capacity_vph
        if self.model == "petri" and swamped.any():
            self.notes.warn(
                f"Even with nothing closed, the routes load {np.unique(self.roadway.link[swamped]).size:,} "
                f"links to over {_IMPLAUSIBLE_LOAD} times their capacity. Check that trips and capacities "
                "are both vehicles an hour; capacities that only scale a cost curve need "
                "<<model=equilibrium>>.",
                "overloaded",
            )
        return routes

    def assign(self, period: Period, factor: float | None = None) -> Assignment:
        """The routes at a factor of the demand, by default that of the busiest hour."""
        factor = factor or self.busiest
        unrestricted = (period.capacity_factor == 1).all() and (period.speed_factor == 1).all()
        if unrestricted and factor == self.busiest:
            return self.intact
        return self._assign(period, factor, self.intact if self.routes == "equilibrium" else None)

    def equilibria(
        self, periods: Sequence[Period], busiest: Assignment | None = None
    ) -> Iterator[tuple[float, float, Assignment]]:
        """One for each period and level of demand, with that factor and the hours for which it holds.

        `busiest` is that of a single period's busiest hour, if it is at hand. The others then start from it.
        """
        for period in periods:
            for factor, hours in self.hours_by_factor(period.start_h, period.end_h).items():
                if factor <= 0:
                    continue
                if busiest is None:
                    found = self.assign(period, factor)
                else:
                    found = busiest if factor == self.busiest else self._assign(period, factor, busiest)
                yield factor, hours, found

    def by_link(self, by_arc: Floats) -> Floats:
        return np.asarray(np.bincount(self.roadway.link, by_arc, len(self.network.links)))

    def performance(self, capacity_factor: Floats, speed_factor: Floats | None = None) -> Performance:
        """With each link's capacity and speed multiplied throughout the run. Threads may call it at once."""
        link = self.roadway.link
        speed = np.ones(len(link)) if speed_factor is None else np.asarray(speed_factor, float)[link]
        capacity = np.where(speed > 0, np.asarray(capacity_factor, float)[link], 0)
        period = Period(0, self.hours, capacity, np.where(speed > 0, speed, 1))
        routes = self.assign(period)
        full_hours = sum(factor * hours for factor, hours in self.hours_by_factor(0, self.hours).items())
        if self.model == "petri":
            time_h, passed, stuck, gridlocked = self._drained(period, routes)
        else:
            time_h, passed, stuck, gridlocked = 0.0, np.zeros(len(link)), 0.0, False
            for _, hours, found in self.equilibria([period], routes):
                time_h += hours * float(found.flow @ found.seconds) / 3600
                passed += hours * found.flow
        return Performance(
            time_h=time_h,
            distance_km=float(passed @ self.roadway.length_m) / 1000,
            demanded=full_hours * float(self.trips.rate_vph.sum()),
            unserved=full_hours * float(self.trips.rate_vph[~routes.served].sum()) + stuck,
            gridlocked=gridlocked,
            served=routes.served,
            pair_cost_s=routes.pair_cost_s,
            flow_vph=self.by_link(passed) / self.hours,
        )

    def _assign(self, period: Period, factor: float, start: Assignment | None) -> Assignment:
        roadway = degraded(self.roadway, period.capacity_factor, period.speed_factor)
        trips = self.trips._replace(rate_vph=self.trips.rate_vph * factor)
        if self.routes == "shortest":
            return all_or_nothing(roadway, trips, **self.weights)
        return equilibrate(roadway, trips, gap=self.gap, start=start, **self.weights)

    def _drained(self, period: Period, routes: Assignment) -> tuple[float, Floats, float, bool]:
        """Run on after the last trip starts. Gives the hours, vehicles by arc, those stuck, and gridlock."""
        net = FlowNet(self.network.links, self.roadway, self.trips, [period], [routes])
        run, layout = Run(net), net.layout
        present, passed = 0.0, np.zeros(layout.exits.stop)
        stop = net.steps
        while True:
            before = passed.sum()
            for stretch in run.until(stop):
                present += float(stretch.present[: layout.queues.stop].sum())
                passed += stretch.passed
            vehicles = run.vehicles()
            left = vehicles["en_route"] + vehicles["waiting"]
            if drained := left <= _DRAINED_SHARE * vehicles["arrived"]:
                break
            is_stuck = run.gridlock_s is not None and passed.sum() - before < _STUCK_MOVEMENT * left
            if is_stuck or stop >= net.step_at(self.hours + _LONGEST_DRAIN_H):
                break
            stop += _DRAIN_STEPS
        by_arc = np.zeros(len(self.roadway.tail))
        by_arc[layout.arcs] = layout.add_up(passed) / np.diff(layout.first)
        return present * net.step_s / 3600, by_arc, 0.0 if drained else left, run.gridlock_s is not None
