"""What the extra time and distance of the simulated hours cost in a day."""

import numpy as np

from netrisk._core.arrays import Floats
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk._core.options import DAY_HOURS
from netrisk.economics.costs import Costs, consequences


def checked_costs(costs: Costs | None) -> Costs:
    if costs is not None and not isinstance(costs, Costs):
        raise InputError("costs must come from read_costs.")
    return costs or Costs()


def runs_a_day(hours: float, day_hours: float | None, notes: Notes) -> float:
    """How many times the simulated `hours` go into a day's traffic."""
    if day_hours is None and hours < 24:
        day_hours = max(DAY_HOURS.default, hours)
        notes.assume(
            f"A day's traffic is {day_hours:g} hours like those simulated, which overstates its queues if "
            "they are the peak. Give <<day_hours>>, or a <<profile>> of 24 hours."
        )
    day_hours = DAY_HOURS.check(24 if day_hours is None else day_hours)
    notes.parameters["day_hours"] = day_hours
    return day_hours / hours


def user_cost(costs: Costs, extra_h: Floats, extra_km: Floats) -> Floats:
    nothing = np.zeros(len(extra_h))
    parts = consequences(costs, rebuilt_m2=nothing, collapses=nothing, extra_km=extra_km, extra_h=extra_h)
    return parts["running_cost"] + parts["time_cost"]
