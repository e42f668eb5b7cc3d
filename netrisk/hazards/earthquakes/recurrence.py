"""How large a fault's earthquakes are, and how often they come."""

import math

from netrisk._core.checks import check_number

DISPERSION = 0.4
_SLIP_PER_LENGTH = 2.8e-5


def magnitude_from_area(area_km2: float) -> float:
    """The mean moment magnitude of a rupture."""
    log_area = math.log10(check_number("area_km2", area_km2, 0, above=True))
    return 3.98 + log_area if area_km2 <= 468 else 3.09 + 4 / 3 * log_area


def median_recurrence_years(length_km: float, slip_mm_per_year: float) -> float:
    """The time that a fault takes to store the slip of one earthquake."""
    length_mm = 1e6 * check_number("length_km", length_km, 0, above=True)
    return _SLIP_PER_LENGTH * length_mm / check_number("slip_mm_per_year", slip_mm_per_year, 0, above=True)


def poisson_rate(recurrence_years: float) -> float:
    """Events a year, on a fault with no memory."""
    return 1 / check_number("recurrence_years", recurrence_years, 0, above=True)


def renewal_rate(
    recurrence_years: float, *, elapsed_years: float, horizon_years: float, dispersion: float = DISPERSION
) -> float:
    """The Poisson rate with the same chance of an event within the horizon as lognormal intervals give."""
    from scipy.special import log_ndtr

    median = check_number("recurrence_years", recurrence_years, 0, above=True)
    elapsed = check_number("elapsed_years", elapsed_years, 0)
    horizon = check_number("horizon_years", horizon_years, 0, above=True)
    dispersion = check_number("dispersion", dispersion, 0.01, 5)

    def log_survival(years: float) -> float:
        return float(log_ndtr((math.log(median) - math.log(years)) / dispersion)) if years else 0.0

    return (log_survival(elapsed) - log_survival(elapsed + horizon)) / horizon
