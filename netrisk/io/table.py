"""A table that knows where it came from, so that its errors can name the file, row and column."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from netrisk._core.arrays import Bools, Floats
from netrisk._core.checks import describe_range
from netrisk._core.errors import InputError
from netrisk.io import values

_TRUE_WORDS = ("1", "true", "t", "yes", "y", "wahr", "vrai", "verdadero", "ja", "oui", "si", "sí")
_FALSE_WORDS = ("0", "false", "f", "no", "n", "falsch", "faux", "falso", "nein", "non")


@dataclass(frozen=True)
class Table:
    """Rows of a text file, a sheet, a layer or a caller's frame.

    Attributes
    ----------
    frame
        The cells, indexed by the row number that the user would look for.
    source
        How messages name the table.
    separator
        The field separator of a text file, or "sheet"; None where the columns have types of their own.
    labels
        Second names for columns, from a second header row.
    """

    frame: pd.DataFrame
    source: str
    separator: str | None = None
    labels: dict[str, str] = field(default_factory=dict)

    def with_frame(self, frame: pd.DataFrame) -> "Table":
        """Other cells from the same source."""
        return replace(self, frame=frame)

    def without(self, columns: Iterable[str]) -> "Table":
        return self.with_frame(self.frame.drop(columns=list(columns), errors="ignore"))

    def find(self, *names: str) -> str | None:
        """The column for the first of `names` that is there, ignoring case, spaces and punctuation."""
        known = [*((str(column), column) for column in self.frame.columns), *self.labels.items()]
        plain = {values.plain_name(name): column for name, column in reversed(known)}
        for name in names:
            found = name if name in self.frame.columns else plain.get(values.plain_name(name))
            if found is not None:
                return str(found)
        return None

    def require(self, *names: str) -> str:
        """Like `find`, but a missing column is an error."""
        found = self.find(*names)
        if found is None:
            raise InputError(
                f"{self.source} has no column '{names[0]}'. Its columns are: {self.listing()}.",
                code="missing_column",
            )
        return found

    def listing(self) -> str:
        names = [str(name)[:40] for name in self.frame.columns if name != "geometry"]
        return ", ".join(names[:25]) + (", ..." if len(names) > 25 else "") or "none"

    def refuse(self, bad: Bools, column: str, remedy: str) -> None:
        """Raise for the first row marked `bad`, if there is one."""
        if bad.any():
            self._fail(np.asarray(bad), column, remedy)

    def _fail(self, bad: Bools, column: str, remedy: str) -> NoReturn:
        first = int(bad.argmax())
        cell = values.cell_text(self.frame[column].iloc[first])[:60]
        more = f" ({bad.sum() - 1:,} more rows have the same fault.)" if bad.sum() > 1 else ""
        place = f"{self.source}, row {self.frame.index[first]}, column '{column}'"
        raise InputError(
            f"{place}: {repr(cell) if cell else 'the empty cell'} {remedy}{more}", code="bad_value"
        )

    def text(self, column: str) -> pd.Series:
        return values.as_text(self.frame[column])

    def ids(self, column: str, *, unique: bool = False) -> pd.Series:
        """Ids as text; none may be empty."""
        text = self.text(column)
        self.refuse((text == "").to_numpy(), column, "needs an id.")
        if unique:
            self.refuse(text.duplicated().to_numpy(), column, "is used twice. Give each row its own id.")
        return text

    def numbers(
        self, column: str, low: float = -math.inf, high: float = math.inf, *, allow_empty: bool = False
    ) -> Floats:
        """Finite numbers from `low` to `high`; with `allow_empty`, NaN for a missing one."""
        cells = self.frame[column]
        if pd.api.types.is_numeric_dtype(cells):
            numbers, empty = cells.to_numpy("float64", na_value=np.nan, copy=True), cells.isna().to_numpy()
        else:
            text = self.text(column)
            numbers = values.parse_numbers(text, self._decimal_mark(column, text)).to_numpy(copy=True)
            empty = values.is_missing(text).to_numpy()
        valid = np.isfinite(numbers) & (numbers >= low) & (numbers <= high)
        self.refuse(~valid & ~(empty & allow_empty), column, f"must be a number{describe_range(low, high)}.")
        remedy = "is too large to be real. If it marks missing data, empty the cell."
        self.refuse(np.abs(numbers) > values.MAX_NUMBER, column, remedy)
        return np.asarray(numbers)

    def _decimal_mark(self, column: str, text: pd.Series) -> str:
        marks = "," if self.separator in (None, "sheet") else "[.,\uff0c\uff0e]"  # full-width ones too
        if not text.str.contains(marks).any():
            return "."
        mark = values.evident_decimal_mark(text) or self._decimal_mark_elsewhere
        if mark is None and self.separator != ",":
            doubtful = text.str.contains("[.,]" if self.separator == ";" else ",") & values.is_number(text)
            remedy = (
                "could hold a decimal mark or a thousands mark. Drop the thousands mark, or add a decimal."
            )
            self.refuse(doubtful.to_numpy(), column, remedy)
        return mark or "."

    @cached_property
    def _decimal_mark_elsewhere(self) -> str | None:
        sample = self.frame.head(1000).select_dtypes(include=["str"])
        return values.evident_decimal_mark(pd.Series(sample.to_numpy().ravel(), dtype="str").fillna(""))

    def is_numeric(self, column: str) -> bool:
        """Whether a column holds quantities: numbers only, and none written like a code ("007")."""
        cells = self.frame[column]
        if self.separator is None:
            return bool(pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells))
        if not pd.api.types.is_string_dtype(cells):
            return False
        text = cells[~values.is_missing(cells)]
        return bool(len(text) and values.is_number(text).all() and not text.str.match(r"0\d|\d{16}").any())

    def flags(self, column: str, *, default: bool = False) -> Bools:
        text = self.text(column).str.lower()
        empty = values.is_missing(text)
        unknown = ~(text.isin(_TRUE_WORDS + _FALSE_WORDS) | empty)
        self.refuse(unknown.to_numpy(), column, "must be true or false (or yes, no, 1, 0).")
        return np.asarray(text.isin(_TRUE_WORDS) | (empty & default))

    def dates(self, column: str) -> pd.Series:
        """Times in UTC, without a zone."""
        text = self.text(column)
        day_first = values.day_comes_first(text)
        if day_first is None:
            self._fail(
                np.arange(len(text)) == 0, column, "could start with the day or the month. Use YYYY-MM-DD."
            )
        dates = values.parse_dates(text, day_first=day_first)
        self.refuse(dates.isna().to_numpy(), column, "is not a date. Use YYYY-MM-DD.")
        return dates

    def carried_except(self, *taken: str) -> dict[str, Any]:
        """The user's own columns: all but the shapes and those `taken`, however they are spelled."""
        plain = set(map(values.plain_name, (*taken, "geometry")))
        return {name: self.carried(name) for name in self.frame if values.plain_name(name) not in plain}

    def carried(self, column: str) -> Any:
        """A column of the user's own, to pass through: text that is plainly numbers becomes numbers."""
        cells = self.frame[column]
        if self.separator is None:
            nested = cells.dtype == object
            return (values.as_text(cells).replace("", None) if nested else cells).array
        if values.is_id_name(column):
            return values.typed_ids(cells).replace("", None).array
        if self.is_numeric(column):
            try:
                numbers = self.numbers(column, allow_empty=True)
            except InputError:  # ambiguous, and nothing depends on it: it stays as written
                return cells.array
            whole = (numbers == np.round(numbers)).all() and (np.abs(numbers) < 2**53).all()
            return numbers.astype("int64") if whole else numbers
        return cells.replace("", None).array
