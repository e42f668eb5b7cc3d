"""Recognising the columns of a road layer or link table."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats, Ints
from netrisk._core.errors import InputError
from netrisk._core.geodesy import METRES_PER_UNIT
from netrisk._core.notes import Notes
from netrisk.io.table import Table
from netrisk.io.values import is_missing, plain_name
from netrisk.network.model import LINK_COLUMNS
from netrisk.network.readers import osm_tags

END_NAMES = (
    ("from_node_id", "to_node_id"),
    ("from_node", "to_node"),
    ("from_id", "to_id"),
    ("a_node", "b_node"),
    ("node_a", "node_b"),
    ("start_node", "end_node"),
    ("init_node", "term_node"),
    ("fnode", "tnode"),
    ("u", "v"),
    ("source", "target"),
    ("from", "to"),
)
LINK_ID_NAMES = ("link_id", "edge_id", "road_id", "id")
_CLASS_NAMES = ("road_class", "highway", "fclass", "link_type", "road_type", "facility_type", "class")
_LENGTH_NAMES = {
    "m": ("length_m", "len_m", "length_metres", "length_meters", "metres", "meters"),
    "km": ("length_km", "len_km", "kilometres", "kilometers"),
    "mi": ("length_mi", "len_mi", "length_miles", "miles"),
    "ft": ("length_ft", "len_ft", "length_feet"),
}
_BARE_LENGTH_NAMES = ("length", "len", "distance")
_OTHER_ADDITIVE_NAMES = ("shape_leng", "shape_length", "travel_time", "free_flow_s")
_ADDITIVE_NAMES = {
    plain_name(name)
    for names in (*_LENGTH_NAMES.values(), _BARE_LENGTH_NAMES, _OTHER_ADDITIVE_NAMES)
    for name in names
}
_DIRECTION_CODES = {
    **dict.fromkeys(("1", "ft", "forward", "oneway", "one-way", "one way"), 1),
    **dict.fromkeys(("-1", "tf", "backward", "reverse"), -1),
    **dict.fromkeys(("0", "b", "both", "twoway", "two-way", "two way", "reversible", "alternating"), 0),
}
LINK_TABLE_NAMES = (
    *(name for pair in END_NAMES for name in pair),
    *LINK_COLUMNS,
    *(name for names in _LENGTH_NAMES.values() for name in names),
)


def end_columns(table: Table) -> tuple[str, str] | None:
    for first, second in END_NAMES:
        if (start := table.find(first)) and (end := table.find(second)):
            return start, end
    return None


def is_additive(column: str) -> bool:
    """Whether a column is shared out when a link is cut, and added up when links are joined."""
    return plain_name(column) in _ADDITIVE_NAMES


def opposite_column(column: str) -> str:
    """The other direction's column for "lanes_ab" or "BA_speed"; any other name is its own opposite."""
    return re.sub(r"(?i)(?<=_)(ab|ba)$|^(ab|ba)(?=_)", lambda side: side[0][::-1], column)


def keep_classes(table: Table, classes: Iterable[str] | None) -> Table:
    if classes is None:
        return table
    column = table.require(*_CLASS_NAMES)
    found = table.text(column).str.lower()
    kept = table.frame[found.isin(osm_tags.with_ramps(classes))]
    if kept.empty:
        present = ", ".join(found.value_counts().index[:15])
        raise InputError(
            f"{table.source} has no road of the <<classes>> asked for. '{column}' holds: {present}."
        )
    return table.with_frame(kept)


def road_columns(table: Table, notes: Notes, *, used: Iterable[str] = ()) -> tuple[pd.DataFrame, Ints | None]:
    """`is_bridge`, the optional standard columns and the user's own, less those `used`.

    Then each row's direction: 1 along it, -1 against it, 0 both ways; or None if the table does not say.
    """
    direction_column, direction = _directions(table)
    one_way = np.zeros(len(table.frame), bool) if direction is None else direction != 0
    standard: dict[str, object] = {"is_bridge": np.zeros(len(table.frame), bool)}
    if column := table.find("is_bridge"):
        standard["is_bridge"] = table.flags(column)
    elif column := table.find("bridge"):
        standard["is_bridge"] = osm_tags.is_set(table.text(column))
    for name, aliases in (("name", ("name", "road_name", "fullname")), ("road_class", _CLASS_NAMES)):
        if column := table.find(*aliases):
            text = table.text(column)
            if name == "name":  # osmnx saves the names of a joined road as a Python list
                listed = text.str.fullmatch(r"\[['\"].*['\"]\]")
                joined = text[listed].str[2:-2].str.replace(r"['\"], ['\"]", "; ", regex=True)
                text = text.mask(listed, joined)
            standard[name] = text.mask(text.isin(["", "nan"])).array
    if (column := table.find("lanes")) and table.find(*_CLASS_NAMES) == table.find("highway") is not None:
        standard["lanes"] = osm_tags.lanes_each_way(table.text(column), one_way)
    elif (lanes := _each_way(table, direction, "lanes", "lanes_ab")) is not None:
        standard["lanes"] = lanes
    if (speed := _speeds_kmh(table, direction, notes)) is not None:
        standard["speed_kmh"] = speed
    if column := table.find("capacity_vph"):
        standard["capacity_vph"] = table.numbers(column, 0, allow_empty=True)

    own = table.carried_except(*standard, *LINK_COLUMNS, *used, direction_column or "")
    return pd.DataFrame(standard | own), direction


def _each_way(table: Table, direction: Ints | None, *names: str) -> Floats | None:
    """A quantity in the direction of travel; zero stands for unknown."""
    column = table.find(*names)
    if column is None:
        return None
    numbers = table.numbers(column, 0, allow_empty=True)
    if direction is not None and (opposite := table.find(opposite_column(column))):
        numbers = np.where(direction < 0, table.numbers(opposite, 0, allow_empty=True), numbers)
    return np.where(numbers > 0, numbers, np.nan)


def _speeds_kmh(table: Table, direction: Ints | None, notes: Notes) -> Floats | None:
    if (speed := _each_way(table, direction, "speed_kmh", "speed_kph")) is not None:
        return speed
    if (speed := _each_way(table, direction, "speed_mph", "max_mph")) is not None:
        return speed * osm_tags.KMH_PER_MPH
    if column := table.find("maxspeed", "speed"):
        speed = osm_tags.speeds_kmh(table.text(column))
    else:
        column, speed = table.find("speed_ab"), _each_way(table, direction, "speed_ab")
    if column and column.lower() != "maxspeed":
        notes.assume(
            f"Speeds in column '{column}' are in km/h unless they say otherwise.", "assumed_speed_unit"
        )
    return speed


def _directions(table: Table) -> tuple[str | None, Ints | None]:
    column = table.find("directed", "oneway", "direction", "dir")
    if column is None:
        return None, None
    text = table.text(column).str.lower()
    empty = is_missing(text).to_numpy()
    # Geofabrik's layers write F for "from the first vertex" and T for "towards it", not false and true.
    lettered = {"f": 1, "t": -1} if (text == "b").any() or table.find("fclass") else {}
    codes = text.map(_DIRECTION_CODES | lettered).to_numpy(float)
    other = np.isnan(codes) & ~empty
    if plain_name(column) in ("direction", "dir") and other.any():
        return None, None  # compass points, say
    if other.any():
        codes = codes.copy()
        codes[other] = Table(table.frame[other], table.source).flags(column)
    if plain_name(column) == "oneway" and (highway := table.find("highway")):
        junction = table.text(table.find("junction") or highway)
        implied = osm_tags.directions(text.mask(empty, ""), table.text(highway), junction)
        codes = np.where(empty, implied, codes)
    elif empty.all():
        return column, None
    return column, np.nan_to_num(codes).astype(np.int64)


def stated_lengths_m(
    table: Table, unit: str | None, measured_m: Floats | None, notes: Notes
) -> Floats | None:
    """Lengths from a column whose unit is plain: named in it, given as `unit`, or borne out by the map.

    `measured_m` holds lengths taken from coordinates, if there are any. Empty cells give NaN.
    """
    for named_unit, names in _LENGTH_NAMES.items():
        if column := table.find(*names):
            if unit not in (None, named_unit):
                raise InputError(f"{table.source}: '{column}' names its own unit. Leave out <<length_unit>>.")
            return table.numbers(column, 0, allow_empty=True) * METRES_PER_UNIT[named_unit]
    column = table.require(*_BARE_LENGTH_NAMES) if unit else table.find(*_BARE_LENGTH_NAMES)
    if column is None:
        return None
    lengths = table.numbers(column, 0, allow_empty=True)
    if unit is None:
        unit = "m" if measured_m is None else fitting_unit(lengths, measured_m)
        if unit is None:
            notes.warn(
                f"The unit of '{column}' is not plain, so lengths were measured. Give <<length_unit>>.",
                "lengths_measured",
            )
            return None
        note_unit(f"column '{column}'", unit, notes)
    return lengths * METRES_PER_UNIT[unit]


def note_unit(where: str, unit: str, notes: Notes) -> None:
    notes.assume(f"Lengths in {where} are in {unit}; <<length_unit>> changes that.", "assumed_unit")


def two_way_roads(count: int, notes: Notes) -> Ints:
    notes.assume("No column gives the direction of travel, so every road is two-way.", "no_directions")
    return np.zeros(count, dtype=np.int64)


def fitting_unit(lengths: Floats, measured_m: Floats) -> str | None:
    usable = (lengths > 0) & (measured_m > 0)
    if not usable.any():
        return None
    ratio = np.median(lengths[usable] / measured_m[usable])
    # A road is a little longer than its chords. The window is too narrow to take miles for kilometres.
    return next((unit for unit, metres in METRES_PER_UNIT.items() if 0.95 <= ratio * metres <= 1.3), None)
