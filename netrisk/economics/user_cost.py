"""Road user cost: the value of time and the running cost of extra travel, and the price of a lost trip."""

from netrisk._core.arrays import Floats
from netrisk._core.notes import Notes
from netrisk._core.options import DAY_HOURS, LOST_TRIP_H
from netrisk.economics.costs import Costs

# The speed of travel that no route is known for, such as the extra of a trip that cannot be made
ASSUMED_KMH = 50.0


def user_cost(costs: Costs, extra_h: Floats, extra_km: Floats) -> Floats:
    """Of extra vehicle-hours and vehicle-kilometres. Carbon is a loss to others, and no part of it."""
    running, time = delay_costs(costs, extra_h, extra_km).values()
    return running + time


def delay_costs(costs: Costs, extra_h: Floats, extra_km: Floats) -> dict[str, Floats]:
    return {
        "running_cost": extra_km * per_vehicle(costs, costs.car_per_km, costs.truck_per_km),
        "time_cost": extra_h * per_vehicle(costs, costs.car_per_hour, costs.truck_per_hour),
    }


def per_vehicle(costs: Costs, car: float, truck: float) -> float:
    return (1 - costs.truck_share) * car + costs.truck_share * truck


def lost_trip_hours(costs: Costs, lost_trip_h: float | None = None) -> float:
    """A trip that cannot be made counts as so much longer: `no_detour_km`, unless the hours are stated."""
    return LOST_TRIP_H.optional(lost_trip_h) or costs.no_detour_km / ASSUMED_KMH


def runs_a_day(hours: float, day_hours: float | None, notes: Notes) -> float:
    """How many times the modelled `hours` go into a day's traffic. A run of a whole day needs no guess."""
    if day_hours is None and hours < 24:
        day_hours = max(DAY_HOURS.default, hours)
        notes.assume(
            f"A day's traffic is {day_hours:g} hours like those of the demand, which overstates any queues "
            "if they are the peak. <<day_hours>> changes that.",
            "day_hours",
        )
    day_hours = DAY_HOURS.check(24 if day_hours is None else day_hours)
    notes.parameters["day_hours"] = day_hours
    return day_hours / hours
