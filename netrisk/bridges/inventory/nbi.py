"""The National Bridge Inventory's files: FHWA's delimited text, and InfoBridge exports.

Items are numbered as in FHWA's Recording and Coding Guide (FHWA-PD-96-001).
"""

import csv
import re
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from netrisk._core.arrays import Bools, Floats
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.bridges.inventory.records import Rejections
from netrisk.io import files
from netrisk.io.table import Table
from netrisk.io.tabular import TABLE_SUFFIXES, read_table, unique_names
from netrisk.io.values import plain_name

ID_HEADERS = ("STRUCTURE_NUMBER_008", "8 - Structure Number")
CREDIT = "Bridges: FHWA National Bridge Inventory"
MATERIALS = {
    0: "other", 1: "concrete", 2: "concrete continuous", 3: "steel", 4: "steel continuous",
    5: "prestressed concrete", 6: "prestressed concrete continuous", 7: "wood or timber", 8: "masonry",
    9: "aluminum, wrought iron or cast iron",
}  # fmt: skip
DESIGNS = {
    0: "other", 1: "slab", 2: "stringer/multi-beam or girder", 3: "girder and floorbeam system",
    4: "tee beam", 5: "box beam or girders - multiple", 6: "box beam or girders - single or spread",
    7: "frame", 8: "orthotropic", 9: "truss - deck", 10: "truss - thru", 11: "arch - deck", 12: "arch - thru",
    13: "suspension", 14: "stayed girder", 15: "movable - lift", 16: "movable - bascule",
    17: "movable - swing", 18: "tunnel", 19: "culvert", 20: "mixed types", 21: "segmental box girder",
    22: "channel beam",
}  # fmt: skip
CULVERT = 19
_FIELD_OF_ITEM = {
    "1": "state_code", "5A": "record_type", "5B": "route_prefix", "5D": "route", "6A": "crosses", "7": "name",
    "8": "bridge_id", "16": "lat", "17": "lon", "27": "year_built", "29": "daily_traffic",
    "32": "approach_width_m", "34": "skew_deg", "43A": "material", "43B": "design", "45": "spans",
    "48": "max_span_m", "49": "length_m", "52": "width_m", "58": "rating_deck", "59": "rating_superstructure",
    "60": "rating_substructure", "62": "rating_culvert", "90": "inspection_year", "106": "year_rebuilt",
    "113": "scour_code", "CAT10": "condition", "CAT23": "lowest_rating", "CAT29": "deck_area_m2",
}  # fmt: skip
_FIELD_OF_NAME = {
    "bridgecondition": "condition", "lowestrating": "lowest_rating", "deckarea": "deck_area_m2",
    "bridgeageyr": "age", "year": "record_year",
}  # fmt: skip
_ROUTE_PREFIXES = {"1": "I", "2": "US", "3": "State", "4": "County", "interstate": "I", "u": "US"}
_ROUTE_PREFIXES |= {"state": "State", "county": "County"}
_EASTERN_STATES, _SOUTHERN_STATES = ("66", "69"), ("60",)  # Guam and the Marianas; American Samoa
_HEADER_SEARCH_LINES = 60
# A cell in single quotes runs to the quote before a comma, since apostrophes inside it are not escaped.
_CELL = re.compile(r"('.*?'\s*|[^,]*),")


def is_inventory_file(path: files.PathLike) -> bool:
    """Whether a file is in one of FHWA's layouts: delimited NBI, or an InfoBridge export."""
    file = files.as_path(path)
    if not file.is_file() or files.format_suffix(file) not in TABLE_SUFFIXES:
        return False
    try:
        if file.suffix.lower() in (".xlsx", ".xlsm"):
            return bool(item_columns(read_table(file, Notes(), expect=ID_HEADERS).frame.columns))
        head = plain_name(files.head_text(file, 32_768))
    except InputError:
        return False
    return any(plain_name(header) in head for header in ID_HEADERS)


def item_columns(headers: Iterable[str]) -> dict[str, str]:
    """The header that holds each of our fields; nothing for a table that is not FHWA's."""
    found: dict[str, str] = {}
    for header in headers:
        words = re.findall(r"[A-Z0-9]+", header.upper()) or [""]
        item = words[-1].lstrip("0") if re.fullmatch(r"\d{3}[A-E]?", words[-1]) else words[0]
        field = _FIELD_OF_ITEM.get(item) or _FIELD_OF_NAME.get(plain_name(header))
        if field and words[-1] != "NAME":
            found.setdefault(field, header)
    return found if plain_name(found.get("bridge_id")) in map(plain_name, ID_HEADERS) else {}


def read_delimited(path: Path, also: Iterable[str], rejections: Rejections, notes: Notes) -> Table | None:
    """The items that we use, and the columns named in `also`. None if the file was saved in another form.

    The general table reader will not do for FHWA's own files: their quoting is not CSV's, a short row is
    damage, and the national file has 80 million cells, of which a quarter are wanted.
    """
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        return None
    text = files.read_text(path, notes)
    lines = ((number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(', \t"'))
    for _, header_line in islice(lines, _HEADER_SEARCH_LINES):
        header = unique_names([name.strip(" '\ufeff") for name in _cells(header_line, 0)])
        if found := item_columns(header):
            break
    else:
        return None
    while re.fullmatch(r"column_\d+", header[-1]):
        header.pop()
    wanted = set(map(plain_name, [*found.values(), *also]))
    kept = [position for position, name in enumerate(header) if plain_name(name) in wanted]
    id_position, width, rows = header.index(found["bridge_id"]), len(header), {}
    for number, line in lines:
        cells = _cells(line, width)
        if len(cells) < width or "".join(cells[width:]).strip():
            bridge_id = "".join(cells[id_position : id_position + 1]).strip(" '")[:40]
            rejections.add(number, bridge_id, f"damaged row: {len(cells)} cells under {width} column names")
        elif line.lstrip("\ufeff") != header_line:  # files joined end to end repeat the header
            rows[number] = [cells[position] for position in kept]
    frame = pd.DataFrame(list(rows.values()), list(rows), [header[position] for position in kept], "str")
    return Table(frame, str(path))


def _cells(line: str, width: int) -> list[str]:
    cells = line.split(",")
    if '"' in line and re.search(r'(^|,)\s*"', line):
        try:
            cells = next(csv.reader([line], skipinitialspace=True))
        except csv.Error:
            return cells
    if len(cells) > width > 0 and len(rejoined := _CELL.findall(line + ",")) == width:
        return rejoined
    return cells


def unquoted(text: pd.Series) -> pd.Series:
    """Cells without FHWA's quotes and padding, or the guard that keeps a spreadsheet from dropping zeros."""
    for opening, closing in (("'", "'"), ('="', '"')):
        wrapped = text.str.startswith(opening) & text.str.endswith(closing)
        text = text.mask(wrapped, text.str.slice(len(opening), -1))
    return text.str.strip().str.replace("&amp;", "&")


def has_decimal_minutes(packed: Floats) -> Bools:
    """Some positions hold fractions of a minute where the seconds belong, which shows if they pass 60."""
    return np.asarray((np.abs(packed) % 10_000 > 6000).any(axis=1))


def unpacked_degrees(packed: Floats) -> Floats:
    """Pairs of DDDMMSSss, with hundredths of a second, in degrees; NaN where the minutes cannot be."""
    degrees, rest = np.divmod(np.abs(packed), 1_000_000)
    minutes, part = np.divmod(rest, 10_000)
    parts_a_minute = np.where(has_decimal_minutes(packed), 10_000, 6000)[:, None]
    return np.where(minutes <= 60, degrees + (minutes + part / parts_a_minute) / 60, np.nan)


def signed_lonlat(lonlat: Floats, state_codes: pd.Series) -> Floats:
    """Give items 16 and 17 their hemisphere. NaN for a position that is nowhere near the United States."""
    lon, lat = np.abs(lonlat).T
    plausible = (lon >= 64) & (lon <= 180) & (lat >= 11) & (lat <= 72)
    lon = np.where(state_codes.isin(_EASTERN_STATES), lon, -lon)
    lat = np.where(state_codes.isin(_SOUTHERN_STATES), -lat, lat)
    return np.where(plausible[:, None], np.column_stack([lon, lat]), np.nan)


def years_from_mmyy(text: pd.Series) -> Floats:
    """Item 90 as the middle of its month. Inspections began in 1971, which settles the century."""
    month, year = np.divmod(text.where(text.str.fullmatch(r"\d{3,4}")).astype("float64").to_numpy(), 100)
    decimal = year + np.where(year < 70, 2000, 1900) + (month - 0.5) / 12
    return np.where((month >= 1) & (month <= 12), decimal, np.nan)


def route_names(prefixes: pd.Series, numbers: pd.Series) -> pd.Series:
    """Items 5B and 5D as "I 10". Streets and forest roads have only administrative numbers."""
    prefix = prefixes.str.lower().str.replace(r"\W.*", "", regex=True).map(_ROUTE_PREFIXES).astype("str")
    number = numbers.str.lstrip("0")
    return (prefix + " " + number).where(number != "")


def codes_from_words(text: pd.Series, words: dict[int, str]) -> Floats:
    """Item 43A or 43B from its code or InfoBridge's wording; NaN for anything else."""
    known = {plain_name(word): code for code, word in words.items()}
    if words is MATERIALS:
        known |= {"timber": 7, "wood": 7, "reinforcedconcrete": 1}

    def code(cell: str) -> float:
        if cell.isdecimal():
            return int(cell) if int(cell) in words else np.nan
        return 0 if cell.lower().startswith("other") else known.get(plain_name(cell), np.nan)

    return np.asarray(text.map({cell: code(cell) for cell in text.unique()}), dtype=np.float64)
