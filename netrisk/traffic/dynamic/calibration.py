"""Fitting a kind of road segment to observed speeds."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats
from netrisk._core.checks import check_number
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.io.files import PathLike
from netrisk.io.tabular import read_table
from netrisk.traffic.dynamic.segment_types import JAM_DENSITY, SegmentType

_SPEEDS = ("speed_kmh", "speed", "speed_mph")
_DENSITIES = ("density",)
_FLOWS = ("flow_vph", "flow", "volume")
_KMH_PER_MPH = 1.609344
_FEWEST = 3  # observations for one line
_MOST_PER_LANE_VPH = 4000


class _Lines(NamedTuple):
    """Least-squares lines through the first 1, 2, ... points, with their sums of squared errors."""

    intercept: Floats
    slope: Floats
    error: Floats


def calibrate_segment(
    observations: PathLike | pd.DataFrame, *, lanes: float = 1, critical_density: float | None = None
) -> SegmentType:
    """Regress speed on density below the critical density, and take the capacity from the line there.

    Parameters
    ----------
    observations
        `speed_kmh` (or `speed_mph`), with `density` in vehicles a kilometre or else `flow_vph`.
    lanes
        How many lanes the densities or flows cover.
    critical_density
        For one lane. By default it is where the data pass from that line to a branch on which flow falls as
        density rises. With no such branch it is the greatest density seen, and a warning says so.

    References
    ----------
    Ferreira (2018), Use of Petri Nets to Manage Civil Engineering Infrastructures, section 7.4.
    """
    lanes, notes = check_number("lanes", lanes, 1), Notes()
    if critical_density is not None:
        critical_density = check_number("critical_density", critical_density, 0, JAM_DENSITY, above=True)
    source, density, speed = _read(observations, lanes, notes)
    free = _lines(density, speed)
    critical = critical_density or _breakdown(density, speed, free)
    count = int(np.searchsorted(density, critical or math.inf, side="right"))
    if count < _FEWEST or not np.isfinite(free.error[count - 1]):
        raise InputError(
            f"{source} needs at least {_FEWEST} uncongested observations, not all at one density. Add some."
        )
    free_kmh, slope = float(free.intercept[count - 1]), float(free.slope[count - 1])
    if slope > 0:  # scatter: no road speeds up as it fills
        free_kmh, slope = float(speed[:count].mean()), 0.0
    peak = -free_kmh / (2 * slope) if slope else math.inf
    if critical is None and peak > density[-1]:
        notes.warn(
            f"{source} shows no congestion, so the critical density and the capacity are only the greatest "
            "seen. Add busier hours, or give critical_density.",
            "no_congestion",
        )
    critical = critical_density or min(critical or float(density[-1]), peak)
    if critical <= density[0] or critical >= min(2 * peak, JAM_DENSITY):
        raise InputError(
            f"{source} shows no free flow to fit. Check lanes and the units, or add quiet hours."
        )
    capacity_vph = critical * (free_kmh + slope * critical)
    if capacity_vph > _MOST_PER_LANE_VPH:
        notes.warn(
            f"{source} gives one lane {capacity_vph:,.0f} vehicles an hour. Check lanes and the units.",
            "odd_capacity",
        )
    return SegmentType(speed_kmh=free_kmh, critical_density=critical, capacity_vph=capacity_vph, slope=slope)


def _read(source: PathLike | pd.DataFrame, lanes: float, notes: Notes) -> tuple[str, Floats, Floats]:
    """The table's name, and its densities for one lane in rising order, with their speeds."""
    table = read_table(source, notes, expect=(*_SPEEDS, *_DENSITIES, *_FLOWS))
    speed_column, column = table.require(*_SPEEDS), table.require(*_DENSITIES, *_FLOWS)
    speed, amount = (
        np.asarray(table.numbers(name, 0, 1e6, allow_empty=True), float) for name in (speed_column, column)
    )
    if speed_column == table.find("speed_mph"):
        speed = speed * _KMH_PER_MPH
    usable = (speed > 0) & (amount > 0)  # a detector that saw no vehicle measured no speed
    if not usable.any():
        raise InputError(f"{table.source} has no row with {speed_column} and {column} above 0. Add some.")
    if gaps := int(np.isnan(speed + amount).sum()):
        notes.warn(
            f"{table.source}: left out {gaps:,} rows with an empty {speed_column} or {column}.",
            "rejected_rows",
        )
    speed, amount = speed[usable], amount[usable] / lanes
    density = amount if table.find(*_DENSITIES) else amount / speed
    order = np.lexsort((speed, density))
    return table.source, density[order], speed[order]


def _lines(x: Floats, y: Floats) -> _Lines:
    """The error is infinite where there are too few points, or all have one x."""
    count, across, up = np.arange(1, len(x) + 1), x - x[0], y - y[0]
    mean_x, mean_y = np.cumsum(across) / count, np.cumsum(up) / count
    xx = np.cumsum(across**2) - count * mean_x**2
    xy = np.cumsum(across * up) - count * mean_x * mean_y
    yy = np.cumsum(up**2) - count * mean_y**2
    fits = (count >= _FEWEST) & (xx > 1e-12 * x**2)
    slope = np.divide(xy, xx, out=np.zeros(len(x)), where=fits)
    error = np.where(fits, np.maximum(yy - slope * xy, 0), np.inf)
    return _Lines(y[0] + mean_y - slope * (x[0] + mean_x), slope, error)


def _breakdown(density: Floats, speed: Floats, free: _Lines) -> float | None:
    """The density at which a congested branch takes over; None if one line does as well.

    There flow is a falling line in density, so that speed is a line in 1 / density, with an intercept below
    0. Every split is tried, and the Bayesian information criterion decides whether the best is worth having.
    """
    count = len(density)
    if count < 2 * _FEWEST:
        return None
    jammed = _Lines._make(part[-2::-1] for part in _lines(1 / density[::-1], speed[::-1]))
    possible = (jammed.intercept < 0) & (np.diff(density) > 0)
    errors = np.where(possible, free.error[:-1] + jammed.error, np.inf)
    last = int(errors.argmin())
    least = errors[last] + 1e-12 * float(speed @ speed)  # rounding is no evidence
    if not least * count ** (3 / count) < free.error[-1]:
        return None
    # Where the branches meet is known better than the split, unless capacity drops at breakdown.
    roots = np.roots([free.slope[last], free.intercept[last] - jammed.intercept[last], -jammed.slope[last]])
    split = float(density[last : last + 2].mean())
    scatter = max(free.error[last] / (last + 1), least / count)  # high speeds scatter more than low ones
    for meeting in sorted(roots[np.isreal(roots)].real, key=lambda root: abs(root - split))[:1]:
        below = int(np.searchsorted(density, meeting, side="right"))
        if 0 < below < count and errors[below - 1] <= least + 2 * math.log(count) * scatter:
            return float(meeting)
    return split
