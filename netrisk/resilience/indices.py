"""The indices of a recovery curve."""

import math

import numpy as np
from numpy.typing import ArrayLike

from netrisk._core.arrays import Floats
from netrisk._core.checks import check_number
from netrisk._core.errors import InputError

DAYS_A_YEAR = 365


def resilience_indices(days: ArrayLike, functionality: ArrayLike, *, horizon_days: float) -> dict[str, float]:
    """Measure a curve on which each `functionality`, from 0 to 1, holds from its day until the next.

    The first of `days` is 0, the day of the event.

    Returns
    -------
    dict
        `robustness`, the lowest functionality; `days_to_90` and `recovery_days`, from which it stays at 0.9
        and at 1 (infinite if that is beyond the horizon); `rapidity_per_day`; `loss_days` and
        `recovery_area_days`, the areas above and under the curve until recovery; `horizon_area_days`, the
        area under it until the horizon; `resilience`, its mean until then; and `log_resilience`.

    References
    ----------
    Ferreira (2018), Use of Petri Nets to Manage Civil Engineering Infrastructures, equations 7.1 to 7.5, 8.2.
    """
    horizon = check_number("horizon_days", horizon_days, 0, above=True)
    start, level = np.asarray(days, dtype=float), np.asarray(functionality, dtype=float)
    if start.ndim != 1 or start.shape != level.shape or not len(start):
        raise InputError("days and functionality must be lists of the same length.")
    if start[0] != 0 or not (np.diff(start) > 0).all():
        raise InputError("days must start at 0 and rise.")
    if not ((level >= 0) & (level <= 1)).all():
        raise InputError("functionality must lie between 0 and 1. Divide percentages by 100.")
    start, level = start[start < horizon], level[start < horizon]
    loss = float(np.diff(start, append=horizon) @ (1 - level))
    recovery, robustness = _stays_from(start, level, 1), float(level.min())
    return {
        "robustness": robustness,
        "days_to_90": _stays_from(start, level, 0.9),
        "recovery_days": recovery,
        "rapidity_per_day": (1 - robustness) / recovery if 0 < recovery < math.inf else math.nan,
        "loss_days": loss,
        "recovery_area_days": min(recovery, horizon) - loss,
        "horizon_area_days": horizon - loss,
        "resilience": 1 - loss / horizon,
        "log_resilience": log_resilience(loss / horizon),
    }


def log_resilience(lost_share: float) -> float:
    """-ln(1 - R), from 1 - R, which keeps its digits when R is all but 1."""
    return -math.log(lost_share) if lost_share > 0 else math.inf


def lost_to_work_zones(work_days: Floats, functionality: Floats, years: float) -> float:
    """1 - R over a lifetime in which each work zone stands alone for its days."""
    return float(work_days @ (1 - np.minimum(functionality, 1))) / (DAYS_A_YEAR * years)


def _stays_from(start: Floats, level: Floats, threshold: float) -> float:
    below = np.flatnonzero(level < threshold - 1e-12)
    return float(np.append(start, math.inf)[below[-1] + 1]) if below.size else 0.0
