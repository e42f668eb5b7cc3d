"""A storm's track, put together from the rows of any format."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from netrisk._core.arrays import Floats
from netrisk._core.errors import InputError
from netrisk._core.geodesy import distance_m
from netrisk._core.measures import NAUTICAL_MILE_M
from netrisk._core.notes import Notes

RADII_KT = (34, 50, 64)
QUADRANTS = ("NE", "SE", "SW", "NW")
MAX_WIND_KT = 300
MAX_RADIUS_NM = 1200
MAX_DAYS = 366
_MAX_SPEED_KT = 200
_NOTABLE_GAP_HOURS = 24


@dataclass(frozen=True)
class Fix:
    """One row of a file. `radii_nm` is by wind speed and quadrant; NaN is missing, and 0 is no such wind."""

    row: int
    time: datetime
    lon: float
    lat: float
    wind_kt: float
    core_nm: float
    radii_nm: Floats


@dataclass(frozen=True)
class StormEntry:
    """A storm in a file. Only the one that is chosen has its `fixes` read.

    `other_ids` also select it, and `edition` tells one forecast from another.
    """

    id: str
    name: str
    year: str
    fixes: Callable[[], list[Fix]]
    other_ids: tuple[str, ...] = ()
    edition: str = ""


@dataclass(frozen=True)
class Track:
    """Fixes in order of time, with longitudes that never jump. `core_nm` is the radius of maximum wind."""

    hours: Floats
    lonlat: Floats
    wind_kt: Floats
    core_nm: Floats
    radii_nm: Floats


def build_track(rows: list[Fix], source: str, notes: Notes) -> Track:
    fixes = _one_per_time(rows, source)
    hours = np.array([(fix.time - fixes[0].time).total_seconds() / 3600 for fix in fixes])
    lonlat = np.array([(fix.lon, fix.lat) for fix in fixes])
    lonlat[:, 0] = np.unwrap(lonlat[:, 0], period=360)
    wind_kt = np.array([fix.wind_kt for fix in fixes])
    known = np.flatnonzero(~np.isnan(wind_kt))
    if not len(known):
        raise InputError(f"{source} gives no wind speed for this storm. Use another storm or agency's track.")
    _check_steps(fixes, hours, lonlat, source, notes)

    kept = slice(known[0], known[-1] + 1)
    if left_out := len(fixes) - len(fixes[kept]):
        notes.warn(
            f"{source}: fixes at the ends of the track have no wind and were left out ({left_out}).",
            "ends_dropped",
        )
    if between := len(fixes[kept]) - len(known):
        notes.assume(
            f"{source}: fixes with no wind take it from those before and after ({between}).", "wind_filled"
        )
    return Track(
        hours[kept],
        lonlat[kept],
        np.interp(hours[kept], hours[known], wind_kt[known]),
        np.array([fix.core_nm for fix in fixes[kept]]),
        np.array([fix.radii_nm for fix in fixes[kept]]),
    )


def _one_per_time(rows: list[Fix], source: str) -> list[Fix]:
    """Join rows of the same time, which must agree wherever both have a value."""
    joined: dict[datetime, Fix] = {}
    for fix in rows:
        first = joined.setdefault(fix.time, fix)
        old, new = (np.array([f.lon % 360, f.lat, f.wind_kt, *f.radii_nm.ravel()]) for f in (first, fix))
        if (np.abs(old - new) > 1e-6).any():
            raise InputError(
                f"{source}, row {fix.row}: it has the same time as row {first.row}, but another position, "
                "wind or radius. Keep the one that is right."
            )
        wind_kt, core_nm = np.fmax([first.wind_kt, first.core_nm], [fix.wind_kt, fix.core_nm])
        radii_nm = np.fmax(first.radii_nm, fix.radii_nm)
        joined[fix.time] = Fix(first.row, fix.time, first.lon, first.lat, wind_kt, core_nm, radii_nm)
    return [joined[time] for time in sorted(joined)]


def _check_steps(fixes: list[Fix], hours: Floats, lonlat: Floats, source: str, notes: Notes) -> None:
    """A mistyped date or hemisphere would drag the swath across the map."""
    gaps = np.diff(hours)
    if not len(gaps):
        return
    miles = distance_m(lonlat[:-1], lonlat[1:]) / NAUTICAL_MILE_M
    too_fast = miles > _MAX_SPEED_KT * np.maximum(gaps, 1)
    step = too_fast.argmax() if too_fast.any() else gaps.argmax()
    where = f"{source}, rows {fixes[step].row} and {fixes[step + 1].row}"
    if too_fast.any():
        raise InputError(
            f"{where}: the storm moves {miles[step] * NAUTICAL_MILE_M / 1000:,.0f} km in {gaps[step]:g} "
            "hours, which no storm does. Check their times and positions."
        )
    if hours[-1] > 24 * MAX_DAYS:
        raise InputError(f"{where}: the track lasts more than the limit of a year. Check their dates.")
    if gaps[step] > _NOTABLE_GAP_HOURS:
        notes.warn(f"{where}: a gap of {gaps[step]:,.0f} hours was bridged by a straight line.", "track_gap")
