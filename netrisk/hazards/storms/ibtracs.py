"""IBTrACS as CSV, and other tables with one row per fix."""

import re
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.hazards.storms.track import MAX_RADIUS_NM, MAX_WIND_KT, QUADRANTS, RADII_KT, Fix, StormEntry
from netrisk.io.files import read_text
from netrisk.io.layers import LATITUDE_NAMES, LONGITUDE_NAMES
from netrisk.io.table import Table
from netrisk.io.values import plain_name

ID_NAMES = ("sid", "track_id", "storm_id")
TIME_NAMES = ("iso_time", "time", "datetime", "date")
WIND_NAMES = ("usa_wind", "wind_kt", "wind", "vmax", "max_wind", "wmo_wind")
_RADIUS_NAMES = [f"r{speed}_{quadrant.lower()}" for speed in RADII_KT for quadrant in QUADRANTS]
COLUMNS = (
    *ID_NAMES, *TIME_NAMES, *WIND_NAMES, *LATITUDE_NAMES, *LONGITUDE_NAMES,
    *(f"usa_{name}" for name in (*_RADIUS_NAMES, "rmw", "atcf_id")), "name", "season", "track_type",
)  # fmt: skip


def is_ncei_csv(head: str) -> bool:
    """Whether this is a file as NCEI publishes it, which no spreadsheet has rewritten."""
    return head.lstrip("\ufeff").startswith("SID,SEASON,NUMBER,BASIN,") and '"' not in head


def read_ncei_csv(path: Path, notes: Notes) -> Table:
    """Keep only the columns in use: the whole archive has over a hundred million cells."""
    lines = read_text(path, notes).split("\n")
    first = next(row for row, line in enumerate(lines, 1) if line.strip())
    header = lines[first - 1].split(",")
    wanted = set(map(plain_name, COLUMNS))
    used = [at for at, name in enumerate(header) if plain_name(name) in wanted]
    parts = []
    for start in range(first, len(lines), 20_000):
        rows = {}
        for row, line in enumerate(lines[start : start + 20_000], start + 1):
            if not line.strip(", \t"):
                continue
            if line.count(",") + 1 != len(header):
                raise InputError(
                    f"{path}, row {row}: {line.count(',') + 1} cells under {len(header)} column names. "
                    "Mend the row, or download the file again if it was cut short."
                )
            cells = line.split(",", used[-1] + 1)
            rows[row] = [cells[at].strip() for at in used]
        parts.append(pd.DataFrame(rows.values(), list(rows), [header[at] for at in used], dtype="str"))
    return Table(pd.concat(parts) if parts else pd.DataFrame(columns=header), str(path), ",")


def list_table(table: Table, notes: Notes) -> list[StormEntry]:
    where_and_when = [table.require(*names) for names in (LATITUDE_NAMES, LONGITUDE_NAMES, TIME_NAMES)]
    if not re.search(r"\d", "".join(map(str, table.frame[where_and_when].head(1).to_numpy().ravel()))):
        table = table.with_frame(table.frame.iloc[1:])  # the row of units
    if table.frame.empty:
        raise InputError(f"{table.source} has a header but no fixes under it. Check that it was saved whole.")

    def texts(*names: str) -> pd.Series:
        column = table.find(*names)
        return table.text(column) if column else pd.Series("", index=table.frame.index)

    id_column = table.find(*ID_NAMES)
    names, atcf_ids, years = texts("name"), texts("usa_atcf_id"), texts("season", "year")
    years = years.str.replace(r"\D", "", regex=True).str[:4]
    years = years.where(years != "", texts(*TIME_NAMES).str.extract(r"(\d{4})", expand=False).fillna(""))
    ids = table.ids(id_column) if id_column else (names + " " + texts("season", "year")).str.strip()
    about = pd.DataFrame({"name": names, "year": years, "atcf": atcf_ids.mask(atcf_ids == "")})
    firsts = about.groupby(ids, sort=False).first().fillna("")
    return [
        StormEntry(storm_id, name, year, partial(_fixes, table, ids, storm_id, notes), (atcf_id,))
        for storm_id, name, year, atcf_id in firsts.itertuples()
    ]


def _fixes(table: Table, ids: pd.Series, storm_id: str, notes: Notes) -> list[Fix]:
    own = (ids == storm_id).to_numpy()
    if kind := table.find("track_type"):
        main = own & ~table.text(kind).str.lower().str.contains("spur").to_numpy()
        if main.any() and (main != own).any():
            notes.warn(f"{Path(table.source).name}: the spurs of the track were left out.", "spurs")
            own = main
    # Whether the day or the month comes first may show only in the rows of other storms.
    time = table.require(*TIME_NAMES)
    storm = table.with_frame(table.frame[own])
    is_iso = storm.text(time).str.match(r"\d{4}-").all()
    times = storm.dates(time) if is_iso else table.dates(time)[own]

    latitude = storm.require(*LATITUDE_NAMES)
    lon, lat = storm.numbers(storm.require(*LONGITUDE_NAMES), -360, 360), storm.numbers(latitude)
    storm.refuse(np.abs(lat) > 90, latitude, "is beyond 90. Check that it is not swapped with longitude.")
    radii = np.column_stack([_optional(storm, MAX_RADIUS_NM, f"usa_{name}", name) for name in _RADIUS_NAMES])
    radii = radii.reshape(-1, len(RADII_KT), len(QUADRANTS))
    # Agencies analyse all four quadrants at once.
    calm = np.isnan(radii) & (radii > 0).any(axis=2, keepdims=True)
    if calm.any():
        notes.assume(
            "A blank wind radius beside reported quadrants was taken as 0: no such wind there.", "blank_radii"
        )
    radii[calm] = 0
    core_nm = _optional(storm, MAX_RADIUS_NM, "usa_rmw", "rmw")
    columns = zip(storm.frame.index, times, lon, lat, _winds_kt(storm, notes), core_nm, radii, strict=True)
    return [Fix(*fields) for fields in columns]


def _optional(table: Table, high: float, *names: str) -> Floats:
    """A column that may be absent, or have blanks and -999 for missing values."""
    column = table.find(*names)
    if column is None:
        return np.full(len(table.frame), np.nan)
    numbers = table.numbers(column, allow_empty=True)
    numbers[np.isin(numbers, (-99, -999, -9999))] = np.nan
    table.refuse((numbers < 0) | (numbers > high), column, f"must be a number from 0 to {high:,}.")
    return numbers


def _winds_kt(table: Table, notes: Notes) -> Floats:
    """The US agencies' wind, which goes with the radii; the WMO agency's beyond the span of that."""
    file, column = Path(table.source).name, table.require(*WIND_NAMES)
    wind_kt, official_kt = (_optional(table, MAX_WIND_KT, name) for name in (column, "wmo_wind"))
    if column not in (table.find("usa_wind"), table.find("wind_kt"), table.find("wmo_wind")):
        notes.assume(
            f"Column '{column}' of {file} was taken as the maximum sustained wind in knots.", "wind_column"
        )
    known = ~np.isnan(wind_kt)
    spanned = np.logical_or.accumulate(known) & np.logical_or.accumulate(known[::-1])[::-1]
    borrowed = ~spanned & ~np.isnan(official_kt)
    if borrowed.any() or column == table.find("wmo_wind"):
        notes.assume(
            f"Where {file} has no USA_WIND, WMO_WIND is used as it stands. Outside the US agencies' basins "
            "it is a mean over more than one minute, and so lower.",
            "wmo_wind",
        )
    return np.where(borrowed, official_kt, wind_kt)
