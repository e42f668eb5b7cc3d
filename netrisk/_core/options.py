"""The default and the bounds of each option that a function shares with a command or a study."""

import math
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from netrisk._core.checks import check_choice, check_number, check_whole

Value = TypeVar("Value", int, float, str)


@dataclass(frozen=True)
class Option(Generic[Value]):
    """`default` is None where leaving the option out means something else than a value."""

    name: str
    kind: type[Value]
    default: Any = None
    low: float = 0
    high: float = math.inf
    above: bool = False
    choices: tuple[str, ...] = ()

    def check(self, value: Any, name: str = "") -> Value:
        name = name or f"<<{self.name}>>"
        if self.choices:
            return self.kind(check_choice(name, value, self.choices))
        if self.kind is int:
            return self.kind(check_whole(name, value, self.low, self.high))
        return self.kind(check_number(name, value, self.low, self.high, above=self.above))

    def optional(self, value: Any) -> Value | None:
        return None if value is None else self.check(value)

    def or_default(self, value: Any) -> Value:
        return self.check(self.default if value is None else value)


def _choice(name: str, *choices: str) -> Option[str]:
    return Option(name, str, choices[0], choices=choices)


SEED = Option("seed", int, 0)
INDICATOR_SAMPLES = Option("samples", int, 500, 1)
EVENT_SAMPLES = Option("samples", int, 1000, 2, 10_000_000)
FORECAST_SAMPLES = Option("samples", int, 1000, 2, 200_000)
RECOVERY_SAMPLES = Option("samples", int, None, 1, 20_000)
RETROFIT_SAMPLES = Option("samples", int, 2000, 2, 100_000)
MAINTENANCE_SAMPLES = Option("samples", int, 1000, 2, 100_000)

YEAR = Option("year", int, None, 1800, 2500)
START_YEAR = Option("start_year", int)
FORECAST_YEARS = Option("years", int, 50, 1, 300)
LIFE_CYCLE_YEARS = Option("years", int, 50, 2, 300)
MAINTENANCE_YEARS = Option("years", int, 20, 1, 150)
STUDY_YEARS = Option("years", int, 30, 2, FORECAST_YEARS.high)

SNAP_M = Option("snap_m", float, 1.0, 0, 1000)
MERGE_M = Option("merge_m", float, above=True)
MAX_DISTANCE_M = Option("max_distance_m", float, above=True)
MATCH_DISTANCE_M = Option("match_distance_m", float, 100.0, 0, 10_000, above=True)

METHOD = _choice("method", "mcl", "njw")
COST = _choice("cost", "length", "time")
TREE_DEPTH = Option("depth", int, None, 1)
BRANCHING = Option("branching", int, 5, 2, 100)
LEVEL = Option("level", int, 4, 1)
DECAY = Option("decay", float, 1.0, above=True)
EVENT_INTENSITY = Option("intensity", float, 1.0, 0, 1, above=True)

LINK_RULE = _choice("link_rule", "complete", "extensive", "index")
UNKNOWN_WIDTH_M = Option("unknown_width_m", float, 10.0)
UNKNOWN_DECK_M2 = Option("unknown_deck_m2", float, 500.0)

TRIP_RATE = Option("trip_rate", float, 0.08, above=True)
DETERRENCE_S = Option("deterrence_s", float, 600.0, 1)
ZONES = Option("zones", int, 200, 2, 2000)
MODEL = _choice("model", "petri", "equilibrium")
ROUTES = _choice("routes", "equilibrium", "shortest")
HOURS = Option("hours", float, None, 0, 24 * 31, above=True)
GAP = Option("gap", float, None, 0, 1, above=True)

CREWS = Option("crews", int, None, 1)
HORIZON_DAYS = Option("horizon_days", float, 600, 0, 36_500, above=True)
FLOOD_DAYS = Option("flood_days", float, 3.0)
DAY_HOURS = Option("day_hours", float, 10.0, 0, 24, above=True)
LOST_TRIP_H = Option("lost_trip_h", float, None, 0, 1000, above=True)

BUDGET = Option("budget", float)
YEARLY_CAP = Option("yearly_cap", float, above=True)
DISCOUNT_RATE = Option("discount_rate", float, 0.02, 0, 1)
COST_SHARE = Option("cost_share", float, 0.2, 0, 10, above=True)
RETROFIT_LEVELS = Option("levels", float, (0.25, 0.5, 1.0), 0, 1, above=True)
WORKS = _choice("works", "sequential", "parallel")
