"""HURDAT2, the best tracks of the US National Hurricane Center: a header per storm, then its fixes."""

import re
from functools import partial
from pathlib import Path

import numpy as np

from netrisk._core.notes import Notes
from netrisk.hazards.storms.records import TrackRecord, read_records
from netrisk.hazards.storms.track import MAX_RADIUS_NM, MAX_WIND_KT, Fix, StormEntry

_ID = r"[A-Z]{2}[0-9]{6}"
_HEADER = rf"^\W*{_ID}\W+[\w -]*\W+[0-9]+\W*$"
_FIX = r"^\W*[0-9]{8}\W+[0-9]{1,4}\W+(\w\W+)?[A-Z]{2}\W+[0-9.,]+[NS]\b"
_FIRST_RADIUS, _CORE = 8, 20


def is_hurdat(head: str) -> bool:
    return any(re.match(f"{_HEADER}|{_FIX}", line[:200], re.IGNORECASE) for line in head.splitlines())


def list_hurdat(path: Path, notes: Notes) -> list[StormEntry]:
    blocks: list[tuple[TrackRecord, list[TrackRecord]]] = []
    for record in read_records(path, notes):
        if re.fullmatch(_ID, record.text(0)):
            blocks.append((record, []))
        elif blocks:
            blocks[-1][1].append(record)
        else:
            raise record.fault("HURDAT2 starts with a header such as 'AL092008, IKE, 62,'")
    storms = []
    for header, records in blocks:
        if header.number(2, "the count of fixes", 100_000, 1) != len(records):
            raise header.fault(f"it promises {header.text(2) or 'no'} fixes, but {len(records)} rows follow")
        storm_id = header.text(0)
        storms.append(StormEntry(storm_id, header.text(1), storm_id[4:], partial(_fixes, records)))
    return storms


def _fixes(records: list[TrackRecord]) -> list[Fix]:
    fixes = []
    for record in records:
        record.require_fields(_CORE)
        if any(record.fields[_CORE + 1 :]):
            raise record.fault("it has more fields than HURDAT2 does")
        # A spreadsheet drops the leading zeros of 0600.
        time = record.time(record.text(0) + (record.text(1) or "?").zfill(4))
        radii = [
            record.number(field, "a wind radius", MAX_RADIUS_NM) for field in range(_FIRST_RADIUS, _CORE)
        ]
        wind_kt = record.number(6, "the wind", MAX_WIND_KT)
        core_nm = record.number(_CORE, "the radius of maximum wind", MAX_RADIUS_NM)
        lon, lat = record.position(4, tenths=False)
        fixes.append(Fix(record.row, time, lon, lat, wind_kt, core_nm, np.reshape(radii, (3, 4))))
    return fixes
