"""ATCF decks: best tracks and forecasts, with one row for each time and wind speed that has radii."""

import math
import re
from collections import defaultdict
from datetime import timedelta
from functools import partial
from pathlib import Path

import numpy as np

from netrisk._core.arrays import Floats
from netrisk._core.notes import Notes
from netrisk.hazards.storms.records import TrackRecord, read_records
from netrisk.hazards.storms.track import MAX_RADIUS_NM, MAX_WIND_KT, QUADRANTS, RADII_KT, Fix, StormEntry

_BASIN, _NUMBER, _ISSUED, _MINUTES, _TECHNIQUE, _LEAD_HOURS, _POSITION = range(7)
_WIND, _RADII_SPEED, _RADII_CODE, _FIRST_RADIUS, _CORE, _NAME = 8, 11, 12, 13, 19, 27
_ROW = r"^\W*[A-Z]{2}\W+[0-9]{1,2}\W+[0-9]{10}\W+([0-9]+\W+)?\w{2,4}\W+[0-9]+\W+[0-9.]+[NS]\b"
_OFFICIAL = ("OFCL", "JTWC")
_SPEED_ROWS = {34: 0, 35: 0, 50: 1, 64: 2, 65: 2}  # older decks round to 35 and 65
_NEW_STORM_AFTER = timedelta(days=60)


def is_atcf(head: str) -> bool:
    return any(re.match(_ROW, line[:200], re.IGNORECASE) for line in head.splitlines())


def list_atcf(path: Path, notes: Notes) -> list[StormEntry]:
    """Each storm's best track. Where it has none, each official forecast, or else each of any model."""
    storms = []
    for storm_id, records in _by_storm(read_records(path, notes)).items():
        name = next((record.text(_NAME) for record in reversed(records) if record.text(_NAME)), "")
        year = storm_id[4:]
        if best := [record for record in records if record.text(_TECHNIQUE) == "BEST"]:
            if others := len(records) - len(best):
                notes.warn(
                    f"{path.name}: rows of {storm_id} other than BEST were not used ({others:,}).",
                    "other_tracks",
                )
            storms.append(StormEntry(storm_id, name, year, partial(_fixes, best, notes)))
            continue
        forecasts = defaultdict(list)
        for record in [record for record in records if record.text(_TECHNIQUE) in _OFFICIAL] or records:
            forecasts[record.text(_TECHNIQUE), record.text(_ISSUED)].append(record)
        for (technique, issued), rows in forecasts.items():
            other_ids = (storm_id, technique, issued, technique + issued)
            edition = f"{technique} forecast of {rows[0].time(issued):%Y-%m-%d %H:%M} UTC"
            own_id, fixes = f"{storm_id}-{technique}-{issued}", partial(_fixes, rows, notes)
            storms.append(StormEntry(own_id, name, year, fixes, other_ids, edition))
    return storms


def _by_storm(records: list[TrackRecord]) -> dict[str, list[TrackRecord]]:
    """Storm numbers start afresh each year, yet a storm may live through New Year."""
    numbered = []
    for record in records:
        record.require_fields(_WIND + 1)
        number = record.text(_BASIN) + record.text(_NUMBER).zfill(2)
        if not re.fullmatch(r"[A-Z]{2}[0-9]{2}", number):
            raise record.fault("it does not start with a basin and a storm number such as 'AL, 09'")
        numbered.append((number, record.time(record.text(_ISSUED)), record))
    numbered.sort(key=lambda entry: entry[:2])
    storms, storm_id = defaultdict(list), ""
    for at, (number, time, record) in enumerate(numbered):
        if not storm_id.startswith(number) or time - numbered[at - 1][1] > _NEW_STORM_AFTER:
            storm_id = f"{number}{time.year}"
        storms[storm_id].append(record)
    return storms


def _fixes(records: list[TrackRecord], notes: Notes) -> list[Fix]:
    fixes = []
    for record in records:
        if record.text(_TECHNIQUE) == "BEST":
            minutes = float(np.nan_to_num(record.number(_MINUTES, "the minute", 59)))
        elif math.isnan(minutes := 60 * record.number(_LEAD_HOURS, "the forecast hour", 1000, -240)):
            raise record.fault("the forecast hour is missing")
        time = record.time(record.text(_ISSUED)) + timedelta(minutes=minutes)
        lon, lat = record.position(_POSITION, tenths=True)
        wind_kt = record.number(_WIND, "the wind", MAX_WIND_KT) or math.nan
        core_nm = record.number(_CORE, "the radius of maximum wind", MAX_RADIUS_NM)
        fixes.append(Fix(record.row, time, lon, lat, wind_kt, core_nm, _radii_nm(record, wind_kt, notes)))
    return fixes


def _radii_nm(record: TrackRecord, wind_kt: float, notes: Notes) -> Floats:
    radii = np.full((len(RADII_KT), len(QUADRANTS)), np.nan)
    speed, code = record.number(_RADII_SPEED, "the wind speed of the radii", 100), record.text(_RADII_CODE)
    if not speed > 0:
        return radii
    if speed not in (*_SPEED_ROWS, 100):
        raise record.fault(f"radii are for 34, 50 or 64 kt, not for {speed:g}")
    count = 1 if code == "AAA" else len(QUADRANTS)
    record.require_fields(_FIRST_RADIUS + count)
    fields = range(_FIRST_RADIUS, _FIRST_RADIUS + count)
    stated = np.array([record.number(field, "a wind radius", MAX_RADIUS_NM) for field in fields])
    # A storm has winds of every speed below its maximum somewhere, so here zeros mean "not analysed".
    if not (stated > 0).any() and wind_kt > speed:
        return radii
    starts = {f"{quadrant}Q": at for at, quadrant in enumerate(QUADRANTS)} | {"AAA": 0}
    if speed in _SPEED_ROWS and code in starts:
        radii[_SPEED_ROWS[int(speed)]] = np.roll(stated, starts[code])
    elif (stated > 0).any():
        notes.warn(
            f"{Path(record.source).name}: radii of {speed:g} kt with code {code!r} were not used.",
            "unused_radii",
        )
    return radii
