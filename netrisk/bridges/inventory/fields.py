"""Which column of a bridge table holds each field, and reading its cells without stopping at a bad one."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from netrisk._core.arrays import Bools, Floats
from netrisk._core.errors import InputError
from netrisk._core.geodesy import METRES_PER_UNIT
from netrisk._core.notes import Notes
from netrisk.bridges.inventory import nbi
from netrisk.bridges.inventory.records import COLUMNS, COMPONENTS, Rejections
from netrisk.io import values
from netrisk.io.layers import X_NAMES, Y_NAMES
from netrisk.io.table import Table

_LENGTHS = {
    "length_m": ("length", "structure_length", "total_length", "bridge_length"),
    "max_span_m": ("max_span", "maximum_span", "max_span_length", "longest_span"),
    "width_m": ("width", "deck_width"),
}
_OTHER_NAMES = {
    "bridge_id": ("structure_number", "structure_id", "structure_no", "bridge_number", "bridge_no",
                  "asset_id", "id"),
    "lon": X_NAMES,
    "lat": Y_NAMES,
    "name": ("carries", "facility_carried", "road_name", "road", "bridge_name", "structure_name"),
    "crosses": ("features_intersected", "feature_crossed", "crossing", "obstacle"),
    "route": ("ref", "route_number"),
    "year_built": ("built", "yr_built", "construction_year", "year_of_construction", "year_constructed"),
    "year_rebuilt": ("year_reconstructed", "rebuilt", "reconstructed"),
    "inspection_year": ("inspection_date", "last_inspection", "last_inspected", "inspected", "date"),
    **{f"rating_{part}": (f"{part}_rating", f"{part}_condition", f"{part}_cond") for part in COMPONENTS},
    "state": ("condition_state",),
    "condition": ("bridge_condition",),
    "design": ("structure_type", "bridge_type"),
    "spans": ("number_of_spans", "num_spans", "n_spans", "span_count", "num_of_spans"),
    **{field: tuple(f"{name}{unit}" for unit in ("_m", "_ft", "_in", "") for name in names)
       for field, names in _LENGTHS.items()},
    "deck_area_m2": ("deck_area_ft2", "deck_area_sq_ft", "deck_area"),
    "skew_deg": ("skew", "skew_angle"),
    "daily_traffic": ("adt", "aadt", "average_daily_traffic"),
}  # fmt: skip
NAMES = {field: (field, *_OTHER_NAMES.get(field, ())) for field in COLUMNS}
_IN_FEET = {re.sub(r"_m(2?)$", r"_ft\1", field): field for field in (*_LENGTHS, "deck_area_m2")}
_IN_INCHES = {field.removesuffix("_m") + "_in": field for field in _LENGTHS}
_IN_OTHER_UNITS = _IN_FEET | _IN_INCHES
_METRES_PER_INCH = 0.0254


def checked_mapping(columns: Mapping[str, str] | None) -> dict[str, str]:
    if columns is not None and not isinstance(columns, Mapping):
        raise InputError("`columns` maps our names to yours, as in {'bridge_id': 'ASSET_NO'}.")
    for ours, theirs in (columns or {}).items():
        if ours not in NAMES and ours not in _IN_OTHER_UNITS:
            raise InputError(
                f"<<columns>> {ours}={theirs}: '{ours}' is not one of our names, which come first. "
                f"Choose from {', '.join([*NAMES, *_IN_OTHER_UNITS])}."
            )
    return {ours: str(theirs) for ours, theirs in (columns or {}).items()}


class Fields:
    """The cells of a bridge table under our names. A bad cell reads as missing, and is listed."""

    def __init__(self, table: Table, chosen: dict[str, str], rejections: Rejections, notes: Notes) -> None:
        self.table, self.rejections, self.notes = table, rejections, notes
        self.chosen: dict[str, str] = {}
        for ours, theirs in chosen.items():
            if (column := table.find(theirs)) is None:
                raise InputError(
                    f"<<columns>> {ours}={theirs}: {table.source} has no such column. "
                    f"Its columns are: {table.listing()}."
                )
            self.chosen[_IN_OTHER_UNITS.get(ours, ours)] = column
        self._said_feet = {_IN_FEET[ours] for ours in chosen if ours in _IN_FEET}
        self._said_inches = {_IN_INCHES[ours] for ours in chosen if ours in _IN_INCHES}
        items = nbi.item_columns(table.frame.columns)
        self.is_federal = bool(items)
        found = items or {field: table.find(*names) or "" for field, names in NAMES.items()}
        free = {field: column for field, column in found.items() if column not in self.chosen.values()}
        self.columns = {field: column for field, column in free.items() if column} | self.chosen
        self.ids = self.text("bridge_id")

    def __contains__(self, field: str) -> bool:
        return field in self.columns

    def is_item(self, field: str) -> bool:
        """Whether a field is there and follows FHWA's coding."""
        return self.is_federal and field in self and field not in self.chosen

    def keep(self, rows: Bools) -> None:
        self.table = self.table.with_frame(self.table.frame[rows])
        self.ids = self.ids[rows]

    def leave_out(self, rows: Bools, reason: str) -> None:
        self.rejections.add_each(self.ids[rows], reason)
        self.keep(~rows)

    def text(self, field: str) -> pd.Series:
        if field not in self:
            return pd.Series("", self.table.frame.index, dtype="str")
        text = self.table.text(self.columns[field])
        if not self.is_federal:
            return text
        text = nbi.unquoted(text)
        # A column of codes with a gap in it gains a ".0" on its way through a data frame.
        return text if field == "bridge_id" else text.str.replace(r"\.00?$", "", regex=True)

    def raw_numbers(self, field: str) -> Floats:
        """NaN for whatever is not a number."""
        if field not in self:
            return np.full(len(self.ids), np.nan)
        text = self.text(field)
        if self.is_federal and self.table.separator is None:
            return np.asarray(values.parse_numbers(text, "."))
        column, table = self.columns[field], self.table
        if (unreadable := ~values.is_number(text) & ~values.is_missing(text)).any():
            table = table.with_frame(table.frame.assign(**{column: text.mask(unreadable, "")}))
        return table.numbers(column, allow_empty=True)

    def numbers(
        self, field: str, low: float, high: float, *, unknown: float = np.nan, whole: bool = False
    ) -> Floats:
        """Numbers from `low` to `high`. `unknown` is a code that stands for no value."""
        numbers = self.raw_numbers(field)
        valid = (numbers >= low) & (numbers <= high) & ((numbers == np.round(numbers)) | (not whole))
        wanted = f"a {'whole ' * whole}number from {low:.10g} to {high:.10g}"
        self.report(field, ~valid & (numbers != unknown), wanted)
        return np.where(valid & (numbers != unknown), numbers, np.nan)

    def metres(self, field: str, high: float, *, power: int = 1) -> Floats:
        """A length, or with `power` 2 an area, in the unit that its header names. Zero is unknown."""
        header = self.columns.get(field, "")
        words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower())
        in_feet = field in self._said_feet or bool({"ft", "feet", "sqft"} & set(words))
        scale = METRES_PER_UNIT["ft"] ** power if in_feet else 1.0
        in_inches = field in self._said_inches or (not in_feet and words[-1:] in (["in"], ["inches"]))
        scale = _METRES_PER_INCH**power if in_inches else scale
        numbers = self.numbers(field, 0, round(high / scale), unknown=0) * scale
        unit_is_known = in_feet or in_inches or self.is_federal or field in self.chosen or "m" in words
        if field in self and not unit_is_known:
            feet = next(name for name, ours in _IN_FEET.items() if ours == field)
            self.notes.assume(
                f"Column '{header}' is in metres. For feet, give "
                f"<<columns={feet}={header if header.isidentifier() else 'NAME'}>>.",
                "assumed_unit",
            )
        return np.round(numbers, 4)

    def report(self, field: str, unread: Bools, wanted: str) -> None:
        """List the filled cells among `unread`. A column with no good cell means something else."""
        if field not in self or not unread.any():
            return
        text, column = self.text(field), self.columns[field]
        filled = ~(values.is_missing(text) | (text.str.upper() == "N")).to_numpy()
        bad = unread & filled
        if bad.any() and not (filled & ~bad).any() and not self.is_item(field):
            if field in self.chosen:
                self.table.refuse(bad, column, f"is not {wanted}. Check <<columns>> {field}={column}.")
            self.notes.warn(
                f"Column '{column}' was not read as {field}: none of its cells is {wanted}.", "unread_column"
            )
            del self.columns[field]
        else:
            reasons = (f"bad value: {cell[:40]!r} in column '{column}' is not {wanted}" for cell in text[bad])
            self.rejections.add_each(self.ids[bad], reasons, kept=True)
