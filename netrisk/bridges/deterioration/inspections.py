"""Reading inspection histories: a row an inspection, a column a year, or a file a year."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats
from netrisk._core.checks import check_choice
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.bridges.deterioration.model import MAX_STATES
from netrisk.bridges.inventory.nbi import is_inventory_file
from netrisk.bridges.inventory.reading import read_bridges
from netrisk.bridges.inventory.records import COMPONENTS, NBI_STATES, SCALE, states_from_ratings
from netrisk.io.files import PathLike, as_path, head_text, input_file
from netrisk.io.table import Table
from netrisk.io.tabular import read_table
from netrisk.io.values import is_missing, plain_name

_ID_NAMES = ("bridge_id", "structure_number_008", "structure_number", "structure_id", "bridge", "id")
_YEAR_NAMES = ("year", "inspection_year")
_DATE_NAMES = ("date", "inspection_date")
_STATE_NAMES = ("state", "condition_state")
_RATING_NAMES = {
    "deck": ("rating_deck", "deck_cond_058", "deck"),
    "superstructure": ("rating_superstructure", "superstructure_cond_059", "superstructure"),
    "substructure": ("rating_substructure", "substructure_cond_060", "substructure"),
    "culvert": ("rating_culvert", "culvert_cond_062", "culvert"),
}
_BUILT_NAMES = {
    "year_built": ("year_built", "year_built_027", "built"),
    "year_rebuilt": ("year_rebuilt", "year_reconstructed_106"),
}
_LONG_NAMES = (*_ID_NAMES, *_YEAR_NAMES, *_DATE_NAMES, *_STATE_NAMES, "rating", "year_built")
_EXPECTED = (*_LONG_NAMES, *map(str, range(1950, 2050)))
_LATEST_YEAR = 2200
LONGEST_HISTORY_YEARS = 1000


@dataclass(frozen=True, eq=False, repr=False)
class Inspections:
    """The result of `read_inspections`.

    Attributes
    ----------
    records
        `bridge_id`, `year` (with a fraction, from a date), `state` (0 is best), and the source's other
        columns.
    states
        How many states the scale has: six for NBI ratings, else up to the worst seen.
    rejected
        The rows that could not be used: `file`, `row`, `bridge_id`, `reason`.
    """

    records: pd.DataFrame
    states: int
    rejected: pd.DataFrame
    notes: Notes

    def __repr__(self) -> str:
        return f"<Inspections: {len(self.records):,} of {self.records['bridge_id'].nunique():,} bridges>"


def read_inspections(
    *sources: PathLike | pd.DataFrame, component: str | None = None, scale: str | None = None
) -> Inspections:
    """Read the condition of bridges over time.

    Parameters
    ----------
    sources
        Tables with `bridge_id`, `year` or `date`, and `state` or NBI ratings; tables with a column for each
        year; or NBI and InfoBridge files, one a year.
    component
        "deck", "superstructure", "substructure" or "culvert". By default the lowest of their ratings.
    scale
        What the values are: "state" (0 is best) or "nbi" (9 is best). By default their column's name tells,
        or in a table with a column a year, the way that they move.
    """
    if not sources:
        raise InputError("Give at least one file of inspections.")
    if component is not None:
        check_choice("<<component>>", component, COMPONENTS)
    if scale is not None:
        check_choice("<<scale>>", scale, ("state", "nbi"))
    notes = Notes(parameters={"component": component, "scale": scale})
    parts, rejected = [], []
    for source in sources:
        name = "The table" if isinstance(source, pd.DataFrame) else as_path(source).name
        if _is_yearly_inventory(source):
            inventory = read_bridges(source)
            notes = notes.merged(inventory.notes)
            lost = inventory.rejected[~inventory.rejected["kept"]]
            rejected.append(lost[["row", "bridge_id", "reason"]].assign(file=name))
            part = _from_inventory(inventory.bridges, name, component, scale)
        else:
            part = _from_table(read_table(source, notes, expect=_EXPECTED), component, scale, notes)
        parts.append(part.assign(file=name))
    records = pd.concat(parts, ignore_index=True)
    if records["rated"].nunique() > 1:
        raise InputError("Some files hold NBI ratings and others states. Put them all on one scale.")
    if is_rated := bool(records["rated"].any()):
        notes.assume(SCALE, "rating_scale")
        records["state"] = states_from_ratings(records["state"].to_numpy(float))

    unusable = records["state"].isna() | records["year"].isna()
    rejected.append(records.loc[unusable, ["row", "bridge_id", "file"]].assign(reason="no rating or no date"))
    records = _once_each(records[~unusable], rejected)
    listed = pd.concat(rejected, ignore_index=True)[["file", "row", "bridge_id", "reason"]]
    if records.empty:
        raise InputError(
            f"{name} has no record with both a rating and a date. Check the columns and <<component>>."
        )
    if len(listed):
        notes.warn(
            f"Records that could not be used: {len(listed):,}. rejected_records.csv lists them.",
            "rejected_records",
        )
    states = NBI_STATES if is_rated else max(int(records["state"].max()) + 1, 2)
    records = records.drop(columns=["row", "file", "rated", "repeats"]).astype({"state": "int64"})
    _check_histories(records, notes)
    if not is_rated and records["state"].min() > 0:
        notes.warn(
            "State 0, the best, never occurs. If your scale starts at 1, subtract 1 from every state.",
            "best_state_unseen",
        )
    return Inspections(records.sort_values(["bridge_id", "year"], ignore_index=True), states, listed, notes)


def _is_yearly_inventory(source: PathLike | pd.DataFrame) -> bool:
    """An NBI file, and not a panel made from many, which has a column for the year."""
    if isinstance(source, pd.DataFrame) or not is_inventory_file(path := input_file(source, Notes())):
        return False
    header = head_text(path, 16_384).partition("\n")[0]
    return "year" not in map(plain_name, re.split("[,;\t]", header))


def _from_inventory(
    bridges: pd.DataFrame, name: str, component: str | None, scale: str | None
) -> pd.DataFrame:
    if scale == "state":
        raise InputError(f"<<scale=state>> does not apply to {name}, which holds NBI ratings. Leave it out.")
    columns = [f"rating_{each}" for each in ([component] if component else COMPONENTS)]
    records = pd.DataFrame(bridges).drop(columns="geometry").rename(columns={"inspection_year": "year"})
    # Inspections are two years apart, so the next year's file repeats half of them.
    lowest = bridges[columns].astype(float).min(axis="columns")
    return records.assign(state=lowest, rated=True, row=None, repeats=True)


def _from_table(table: Table, component: str | None, scale: str | None, notes: Notes) -> pd.DataFrame:
    id_column = table.require(*_ID_NAMES)
    matches = filter(None, (re.fullmatch(r"\D*((?:19|20)\d\d)(?:\.0)?", name) for name in table.frame))
    years = {found[0]: int(found[1]) for found in matches}
    time_column = table.find(*_DATE_NAMES, *_YEAR_NAMES)
    is_wide = time_column is None and len(years) > 1
    columns, rated = (list(years), None) if is_wide else _value_columns(table, component)
    if component and (is_wide or not rated):
        raise InputError(
            f"<<component>> does not apply to {table.source}, which has one value a record. Leave it out."
        )
    lone = [name for name, names in _RATING_NAMES.items() if columns == [table.find(*names)]]
    notes.parameters["component"] = notes.parameters["component"] or next(iter(lone), None)
    values = np.column_stack([_conditions(table, column) for column in columns])
    if scale is not None:
        rated = scale == "nbi"
    elif rated is None:
        rated = _falls_with_time(values[:, np.argsort(list(years.values()))])
        meaning = "NBI ratings, 9 being best" if rated else "states, 0 being best"
        notes.assume(
            f"The values of {Path(table.source).name} are {meaning}; <<scale>> changes that.", "scale_guessed"
        )
    for column, numbers in zip(columns, values.T, strict=True):
        table.refuse(rated & (numbers > 9), column, "is not an NBI rating from 0 to 9.")

    built = {ours: theirs for ours, names in _BUILT_NAMES.items() if (theirs := table.find(*names))}
    ids = table.ids(id_column).array
    ours = {"bridge_id": ids, "row": table.frame.index, "rated": rated, "repeats": False}
    for name, column in built.items():
        numbers = table.numbers(column, 0, _LATEST_YEAR, allow_empty=True)
        zero_is_a_year = name == "year_built" and _counts_from_zero(table, time_column)
        ours[name] = np.where((numbers > 0) | zero_is_a_year, numbers, np.nan)
    used = {id_column, time_column, "year", "state", "file", *columns, *built.values()}
    records = pd.DataFrame({name: table.carried(name) for name in table.frame if name not in used} | ours)
    if is_wide:
        long = records.loc[records.index.repeat(len(years))]
        year = np.tile(list(years.values()), len(records)).astype(float)
        return long.assign(year=year, state=values.ravel()).dropna(subset="state")
    return records.assign(year=_years(table), state=pd.DataFrame(values).min(axis="columns").to_numpy())


def _counts_from_zero(table: Table, time_column: str | None) -> bool:
    """A year built of 0 means "unknown", unless the records count years from an arbitrary zero too."""
    return time_column is not None and not (_years(table) > LONGEST_HISTORY_YEARS).any()


def _value_columns(table: Table, component: str | None) -> tuple[list[str], bool]:
    """The columns that hold the condition, and whether they are NBI ratings."""
    if component:
        return [table.require(*_RATING_NAMES[component])], True
    if column := table.find(*_STATE_NAMES):
        return [column], False
    found = [column for names in (*_RATING_NAMES.values(), ("rating",)) if (column := table.find(*names))]
    return found or [table.require("state")], True


def _conditions(table: Table, column: str) -> Floats:
    """Whole numbers, or letters from A. "N" is the NBI's "not applicable"."""
    text = table.text(column).str.upper()
    text = text.mask(is_missing(text) | (text == "N"), "")
    if text.str.fullmatch("[A-L]?").all():
        text = text.map(lambda letter: letter and str(ord(letter) - ord("A")))
    cleaned = Table(table.frame.assign(**{column: text}), table.source, table.separator)
    numbers = cleaned.numbers(column, 0, MAX_STATES - 1, allow_empty=True)
    table.refuse(numbers % 1 > 0, column, "must be a whole number.")
    return numbers


def _falls_with_time(values: Floats) -> bool:
    changes = pd.DataFrame(values).ffill(axis="columns").diff(axis="columns").to_numpy()
    return bool((changes < 0).sum() > (changes > 0).sum())


def _years(table: Table) -> Floats:
    if (column := table.find(*_DATE_NAMES)) is None:
        return table.numbers(table.require(*_YEAR_NAMES), 0, _LATEST_YEAR, allow_empty=True)
    dated = Table(table.frame[~is_missing(table.text(column))], table.source)
    dates = dated.dates(column).dt
    years = dates.year + (dates.day_of_year - 1) / (365 + dates.is_leap_year)
    return np.asarray(years.reindex(table.frame.index), dtype=float)


def _once_each(records: pd.DataFrame, rejected: list[pd.DataFrame]) -> pd.DataFrame:
    """One record a bridge and date. Of two that disagree the later file's stands; in a table, neither."""
    records = records.drop_duplicates(["bridge_id", "year", "state"], keep="last")
    clashing = records.duplicated(["bridge_id", "year"], keep="last")
    for row in records[clashing & ~records["repeats"]].head(1).itertuples():
        raise InputError(
            f"{row.file}, row {row.row}: bridge {row.bridge_id} has another state at the same time in a "
            "later row. Keep one, or give dates instead of years."
        )
    reason = "a later file rates this inspection otherwise"
    rejected.append(records.loc[clashing, ["row", "bridge_id", "file"]].assign(reason=reason))
    return records[~clashing]


def _check_histories(records: pd.DataFrame, notes: Notes) -> None:
    by_bridge = records.sort_values("year").groupby("bridge_id")
    years = records.reindex(columns=["year", "year_built"]).astype(float)
    earliest = years.min(axis="columns").groupby(records["bridge_id"]).min()
    if (too_long := by_bridge["year"].max() - earliest > LONGEST_HISTORY_YEARS).any():
        raise InputError(
            f"Bridge {too_long.idxmax()} has records over {LONGEST_HISTORY_YEARS:,} years apart. Check its "
            "years."
        )
    if records["year"].between(0, 99).all() and (by_bridge["year"].diff() >= 50).mean() > 0.01:
        notes.warn(
            "The years look like two-digit ones on both sides of 2000, which puts them out of order. "
            "Write all four.",
            "two_digit_years",
        )
    changes = by_bridge["state"].diff()
    if (changes < 0).sum() > (changes > 0).sum():
        notes.warn(
            "Bridges get better more often than worse. If a higher number is better, give <<scale=nbi>>.",
            "scale_reversed",
        )
