"""How well a network serves its trips, against the intact network."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from netrisk._core.arrays import Bools, Floats, sum_by
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.economics.costs import Costs
from netrisk.economics.user_cost import ASSUMED_KMH, lost_trip_hours
from netrisk.network.model import Network
from netrisk.traffic.model import Performance, TrafficModel
from netrisk.traffic.roadway import open_seconds, quickest_routes

# Ferreira's equation 7.7, for a vehicle-hour and a vehicle-kilometre
_WEIGHTS = np.array([60 * 2.00e-7, 6.21e-8])


def performance_index(time_h: float, distance_km: float) -> float:
    """G of Ferreira's equation 7.7."""
    effort = float(_WEIGHTS @ (time_h, distance_km))
    return 1 / effort if effort > 0 else np.inf


class Score(NamedTuple):
    """One state of the network, over the simulated hours.

    `time_h` and `distance_km` are as driven. The extras are over the intact network, and count lost trips.
    """

    functionality: float
    time_h: float
    distance_km: float
    extra_time_h: float
    extra_distance_km: float
    lost_trips: float
    gridlocked: bool


def warn_of_gridlock(scores: Sequence[Score], notes: Notes) -> None:
    if locked := sum(score.gridlocked for score in scores):
        notes.warn(
            f"Traffic locks up in {locked:,} of {len(scores):,} states of the network, and the vehicles "
            "caught count as lost trips. Drivers would find ways round: compare <<model=equilibrium>>.",
            "gridlock",
        )


class Scorer:
    """Scores states by G / G100, mended so that losing a trip is never better than making it.

    G falls without limit as one detour grows, so no finite price on a lost trip would do by itself. A lost
    trip therefore counts as its usual self plus `lost_trip_h` of driving, and no other counts as more.
    """

    def __init__(self, network: Network, notes: Notes, lost_trip_h: float, traffic: dict[str, Any]) -> None:
        self.lost_trip_h = lost_trip_h or lost_trip_hours(Costs())  # a price of 0 would cap every delay at 0
        self.model = model = TrafficModel(network, notes, **traffic)
        self.whole = np.ones(len(network.links))
        self.intact = intact = model.performance(self.whole)
        if not intact.served.any() or intact.time_h <= 0:
            raise InputError("No trip can be made even on the intact network. Check <<demand>>.")
        if intact.gridlocked:
            notes.warn(
                "Traffic locks up even on the intact network, so the scores mean little. Check the demand "
                "and the capacities, or use <<model=equilibrium>>.",
                "intact_gridlock",
            )
        self.intact_score = Score(1.0, intact.time_h, intact.distance_km, 0.0, 0.0, 0.0, intact.gridlocked)
        notes.parameters["lost_trip_h"] = self.lost_trip_h
        notes.assume(
            f"A trip that cannot be made counts as {self.lost_trip_h:g} h and "
            f"{self.lost_trip_h * ASSUMED_KMH:g} km longer than usual, and no trip as worse than that.",
            "lost_trip",
        )
        self.vehicles = model.trips.rate_vph * intact.demanded / model.trips.rate_vph.sum()
        self.served_trips = float(self.vehicles[intact.served].sum())
        usual = self._hours(intact), self._kilometres(intact.served, open_seconds(model.roadway, self.whole))
        self._as_lost = np.column_stack(usual) + self.lost_trip_h * np.array([1, ASSUMED_KMH])
        timed = model.roadway.free_s > 0
        self._top_kmh = 3.6 * np.max(model.roadway.length_m[timed] / model.roadway.free_s[timed], initial=0)

    def score(self, capacity_factor: Floats, speed_factor: Floats | None = None) -> tuple[Score, Bools]:
        """Also the links whose state may have mattered: to restrict the others would change nothing."""
        run, intact = self.model.performance(capacity_factor, speed_factor), self.intact
        cut = intact.served & ~run.served
        stuck = max(self._stuck(run) - self._stuck(intact), 0)
        counted = np.array([run.time_h, run.distance_km]) + self.vehicles[cut] @ self._as_lost[cut]
        counted += stuck * np.average(self._as_lost, axis=0, weights=self.vehicles * intact.served)
        counted -= self._beyond_lost(run, open_seconds(self.model.roadway, capacity_factor, speed_factor))
        lost = min(float(self.vehicles[cut].sum()) + stuck, self.served_trips)
        ratio = performance_index(*counted) / performance_index(intact.time_h, intact.distance_km)
        # Lost trips leave emptier roads to the rest, which must not pass for a gain.
        functionality = (1 - lost / self.served_trips) * min(ratio, 1) if lost else ratio
        extra_h, extra_km = counted - (intact.time_h, intact.distance_km)
        score = Score(functionality, run.time_h, run.distance_km, extra_h, extra_km, lost, run.gridlocked)
        return score, (run.flow_vph > 0) | run.gridlocked

    def _stuck(self, run: Performance) -> float:
        """Vehicles that have a route, but were still on it when the network should have drained."""
        stuck = run.unserved - float(self.vehicles[~run.served].sum())
        return stuck if stuck > 1e-9 * run.demanded else 0.0

    def _hours(self, run: Performance) -> Floats:
        """The Petri net does not follow trips, so its time is shared among them by their routes' costs."""
        cost = np.where(run.served, run.pair_cost_s, 0)
        total = self.vehicles @ cost
        return np.asarray(cost * run.time_h / total if total else cost)

    def _kilometres(self, chosen: Bools, seconds: Floats) -> Floats:
        trips, roadway = self.model.trips, self.model.roadway
        trip, arc = quickest_routes(roadway, seconds, trips.origin[chosen], trips.destination[chosen])
        return sum_by(np.flatnonzero(chosen)[trip], roadway.length_m[arc] / 1000, len(chosen))

    def _beyond_lost(self, run: Performance, seconds: Floats) -> Floats:
        """The hours and kilometres by which trips that are made exceed their price as lost ones."""
        hours, limit = self._hours(run), self._as_lost @ _WEIGHTS
        suspect = run.served & (hours * (_WEIGHTS @ (1, self._top_kmh)) > limit)
        made = np.column_stack([hours, self._kilometres(suspect, seconds)])
        over = suspect & (made @ _WEIGHTS > limit)
        return np.asarray(self.vehicles[over] @ (made - self._as_lost)[over])
