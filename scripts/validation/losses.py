"""The price of a closure, and life-cycle losses, against Dong (2016)."""

import numpy as np

from netrisk._core.discounting import life_cycle_weights
from netrisk.damage.consequences import consequences
from netrisk.economics.costs import Costs
from netrisk.hazards.earthquakes.recurrence import renewal_rate
from scripts.validation.checks import Check

_PUBLISHED = "Dong (2016), chapter 4"
_DERIVED = "derived from the equations of Dong (2016), chapters 3 and 4"
_TIMES = np.array([0, 37, 75])


def _closure_checks() -> list[Check]:
    """Table 3.3: 39,500 vehicles a day go 2 km further, at 50 km/h."""
    costs = Costs(
        truck_share=0.13, truck_per_km=0.57, car_per_hour=11.91 * 1.5, truck_per_hour=29.87 * 1.05 + 3.81
    )
    nothing, extra_km = np.zeros(1), np.array([39_500 * 2.0])
    day = consequences(costs, rebuilt_m2=nothing, collapses=nothing, extra_km=extra_km, extra_h=extra_km / 50)
    return [
        Check("Running cost of a closed bridge, USD a day", _DERIVED, 33_346, day["running_cost"][0], 0.5),
        Check("Time cost of a closed bridge, USD a day", _DERIVED, 31_782, day["time_cost"][0], 0.5),
    ]


def loss_checks() -> list[Check]:
    weights = life_cycle_weights(_TIMES, np.expm1(0.02))  # Dong's 2 % is compounded continuously
    recurrence = 198.07  # as rounded in the derivation
    ageing, steady = weights @ np.polyval([294.9, -4846, 6.644e6], _TIMES), weights.sum() * 6.644e6
    renewal = renewal_rate(recurrence, elapsed_years=113, horizon_years=75, dispersion=0.4)
    floods = {
        years: weights.sum() * loss / years
        for years, loss in ((100, 4.633e6), (200, 5.852e6), (500, 7.251e6))
    }
    losses = {
        "earthquakes, renewal and ageing": (1.8168e6, renewal * ageing),
        "earthquakes, Poisson and ageing": (1.3471e6, ageing / recurrence),
        "earthquakes, Poisson alone": (1.3030e6, steady / recurrence),
        "100-year flood": (1.7996e6, floods[100]),
        "200-year flood": (1.1366e6, floods[200]),
        "500-year flood": (0.5633e6, floods[500]),
    }
    rise = 100 * (renewal * ageing * recurrence / steady - 1)
    return [
        *_closure_checks(),
        *(Check(f"Life-cycle loss in USD, {case}", _DERIVED, *pair, 50) for case, pair in losses.items()),
        Check(
            "Rise in it from renewal and ageing, %",
            _PUBLISHED,
            40,
            rise,
            5,
            "one digit; dispersion and discount assumed",
        ),
        Check(
            "100-year flood's loss is larger than the 500-year's by",
            _PUBLISHED,
            2.2,
            floods[100] / floods[500] - 1,
            0.05,
        ),
    ]
