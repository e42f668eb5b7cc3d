"""Magnitudes, rates and median shaking against published and derived values."""

import math

import numpy as np

from netrisk._core.geodesy import WGS84
from netrisk.hazards import earthquake
from netrisk.hazards.earthquakes.recurrence import magnitude_from_area, median_recurrence_years, renewal_rate
from netrisk.hazards.sites import at_sites
from scripts.validation.checks import Check

_PUBLISHED = "Dong (2016), chapter 4"
_DERIVED = "derived from the equations of Dong (2016), chapter 4"
_REDUCED = "derived from the model's equation for a strike-slip fault"


def _pga_g(model: str) -> float:
    """M 6.9 on rock, 6 km from a vertical fault that breaks the surface."""
    quake = earthquake([(0, -0.2), (0, 0.2)], magnitude=6.9, model=model, vs30=760, scatter=False)
    return float(at_sites(quake, np.array([WGS84.fwd(0, 0, 90, 6000)[:2]])).medians["pga_g"][0])


def earthquake_checks() -> list[Check]:
    years = median_recurrence_years(191, 27)
    rate = renewal_rate(years, elapsed_years=113, horizon_years=75, dispersion=0.4)
    return [
        Check(
            "Magnitude of a rupture of 191 by 11 km", _PUBLISHED, 7.52, magnitude_from_area(191 * 11), 0.005
        ),
        Check("Magnitude of a rupture of 50 by 14 km", _PUBLISHED, 6.88, magnitude_from_area(50 * 14), 0.005),
        Check("Median recurrence at 27 mm a year, years", _PUBLISHED, 198, years, 0.5),
        Check("Renewal probability in 75 years", _DERIVED, 0.3999, -math.expm1(-75 * rate), 5e-5),
        Check("Renewal rate a year", _DERIVED, 0.006809, rate, 5e-7),
        Check(
            "PGA in g, M 6.9 at 6 km, Campbell-Bozorgnia",
            _REDUCED,
            0.338,
            _pga_g("campbell-bozorgnia-2008"),
            5e-4,
        ),
        Check(
            "PGA in g, M 6.9 at 6 km, Graizer-Kalkan", _REDUCED, 0.500, _pga_g("graizer-kalkan-2007"), 5e-4
        ),
    ]
