"""Numbers, dates and ids, however they are spelled."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

# Beyond any real quantity, and below the marks for no data (3.4e38, 1.8e308), whose products overflow.
MAX_NUMBER = 1e30
MISSING_WORDS = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–")

# Spaces and apostrophes that group digits; a currency sign; the revision mark of US Census tables.
_DECORATION = "[ \u00a0\u202f\u2009'’](\\d{3})|^[$€£]\\s*|\\s*[$€£]$|\\s*\\(r\\d+\\)$"
_NOT_BARE = "[^0-9.,eE+-]"
_EXPONENT = r"(?:[eE][+-]?\d+)?"
_SPELLINGS = {
    ".": r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:,\d{2})*(?:,\d{3})+)(?:\.\d*)?|\.\d+)" + _EXPONENT,
    ",": r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?|,\d+)" + _EXPONENT,
}
_FULL_WIDTH = {ord(sign) + 0xFEE0: sign for sign in "+,-.0123456789"}
_DAY_AND_MONTH = r"^(\d{1,2})[/.-](\d{1,2})[/.-](?:\d{4}|\d{2})\b"


def plain_name(name: object) -> str:
    """A column name without its case, spaces and punctuation: "Length (km)" gives "lengthkm"."""
    return re.sub(r"[\W_]+", "", str(name).casefold())


def is_id_name(name: object) -> bool:
    """Whether a column's name marks it as an id or a code rather than a quantity."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", str(name)).casefold()
    prefixes = "o|f|g|u|geo|osm|rf|object|geoname|link|node|road|edge|seg|way|zone|place"
    return bool(re.search(rf"(^|[\W_])(({prefixes})?ids?\d*|fips|code|zip|key|index)($|[\W_])", words))


def as_text(column: pd.Series) -> pd.Series:
    """Cells as trimmed text, with "" for an empty one and no ".0" on whole floats."""
    if pd.api.types.is_float_dtype(column) or column.dtype == object:
        column = column.astype(object).map(cell_text)
    return column.astype("str").fillna("").str.strip()


def cell_text(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else str(int(value)) if float(value).is_integer() else str(value)
    return "" if value is None or value is pd.NA or value is pd.NaT else str(value)


def is_missing(text: pd.Series) -> pd.Series:
    return text.str.lower().isin(MISSING_WORDS)


def undecorated(text: pd.Series) -> pd.Series:
    if not text.str.contains(_NOT_BARE).any():
        return text
    # The full-width digits of East Asian keyboards
    text = _changed(text, "[\uff0b-\uff19]", lambda cells: cells.str.translate(_FULL_WIDTH))
    return replaced(text.str.replace("−", "-"), _DECORATION, r"\1", only=_NOT_BARE)


def replaced(text: pd.Series, pattern: str, replacement: str, *, only: str) -> pd.Series:
    """Substitution with groups is slow, so it runs only on the cells that hold the pattern `only`."""
    return _changed(text, only, lambda cells: cells.str.replace(pattern, replacement, regex=True))


def _changed(text: pd.Series, holding: str, change: Callable[[pd.Series], pd.Series]) -> pd.Series:
    """By position, since several cells may share a row's number."""
    if (chosen := text.str.contains(holding).to_numpy()).any():
        text = text.copy()
        text.iloc[np.flatnonzero(chosen)] = change(text[chosen]).array
    return text


def is_number(text: pd.Series) -> pd.Series:
    """Which cells are numbers under either decimal mark."""
    return undecorated(text).str.fullmatch(f"(?:{_SPELLINGS['.']})|(?:{_SPELLINGS[',']})")


def evident_decimal_mark(text: pd.Series) -> str | None:
    """The decimal mark that most cells prove, if any does: "1,5" proves one, "1,500" does not."""
    bare = undecorated(text)
    point, comma = (bare.str.fullmatch(_SPELLINGS[mark]) for mark in ".,")
    points, commas = (point & ~comma).sum(), (comma & ~point).sum()
    if not points and not commas:
        return None
    return "." if points >= commas else ","


def parse_numbers(text: pd.Series, decimal_mark: str) -> pd.Series:
    """Floats, with NaN for a cell that is not a number under this decimal mark."""
    bare = undecorated(text)
    bare = bare.where(bare.str.fullmatch(_SPELLINGS[decimal_mark]))
    if decimal_mark == ".":
        return bare.str.replace(",", "").astype("float64")
    return bare.str.replace(".", "").str.replace(",", ".").astype("float64")


def day_comes_first(text: pd.Series) -> bool | None:
    """Whether dates such as 01/02/2024 put the day first; None if the column leaves it open."""
    first, second = (part for _, part in text.str.extract(_DAY_AND_MONTH).dropna().astype(int).items())
    if (first > 12).any() or text.str.match(r"\d{1,2}\.\d{1,2}\.\d").any():
        return True
    return False if (second > 12).any() or (first == second).all() else None


def parse_dates(text: pd.Series, *, day_first: bool) -> pd.Series:
    """Times in UTC without a zone, with NaT for a cell that is not a date."""
    dates = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True).dt.as_unit("s")
    serial = text.str.fullmatch(r"\d{5}([.,]\d+)?")  # a spreadsheet's day count
    days = text[serial].str.replace(",", ".").astype("float64")
    dates[serial] = (pd.Timestamp("1899-12-30", tz="UTC") + pd.to_timedelta(days, unit="D")).dt.round("s")
    rest = dates.isna() & text.str.contains(r"\d\D+\w+\D+\d|\d{8}")
    for year_first in (True, False):
        cells = rest & (text.str.match(r"\d{4}") == year_first)
        spelled = text[cells].str.replace(r"^(\d{8})(\d{2})$", r"\1 \2:00", regex=True)
        order = day_first and not year_first
        parsed = pd.to_datetime(spelled, format="mixed", dayfirst=order, errors="coerce", utc=True)
        dates[cells] = parsed.dt.as_unit("s")
    return dates.dt.tz_localize(None)


def typed_ids(text: pd.Series) -> pd.Series:
    """Ids as integers where that loses nothing, else as text: "007" stays "007"."""
    return text.astype("int64") if text.str.fullmatch(r"0|-?[1-9]\d{0,17}").all() else text
