"""The one reader of delimited text and spreadsheets."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.io import values
from netrisk.io.files import PathLike, archive_members, format_suffix, input_file, read_text
from netrisk.io.table import Table

TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".ods")
MAX_COLUMNS = 16_384
MAX_CELL_CHARACTERS = 16 * 1024**2
MAX_SHEET_ROWS = 1_048_576
MAX_UNWRITTEN_CELLS = 5_000_000
_HEADER_SEARCH_ROWS = 60

Rows: TypeAlias = list[tuple[int, list[str]]]


def read_table(source: PathLike | pd.DataFrame, notes: Notes, *, expect: Collection[str] = ()) -> Table:
    """Read a table as text, whatever its encoding, separator and title rows.

    `expect` holds column names that the caller may look for; they help to find the header and the sheet.
    """
    if isinstance(source, pd.DataFrame):
        frame = source.set_axis(unique_names(list(map(str, source.columns))), axis="columns")
        return Table(frame.set_axis(pd.RangeIndex(1, len(frame) + 1)), "The table")
    path = input_file(source, notes)
    wanted = {values.plain_name(name) for name in expect}
    if format_suffix(path) in (".xls", ".ods"):
        raise InputError(f"{path}: this spreadsheet format is not read. Save it as .xlsx or .csv.")
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        separator, rows = "sheet", _sheet_rows(path, wanted)
    else:
        separator, rows = _text_rows(path, wanted, notes)
    if not rows:
        raise InputError(f"{path} holds no table. It needs a header row, and rows under it.")
    header = _header_position(rows, wanted)
    frame = _frame(path, rows[header][1], rows[header + 1 :], notes)
    labels: dict[str, str] = {}
    if _starts_with_second_header(frame):
        notes.assume(f"Row {frame.index[0]} of {path.name} holds labels or units, not data.", "label_row")
        labels = {label: column for column, label in frame.iloc[0].items() if label}
        frame = frame.iloc[1:]
    if frame.empty:
        raise InputError(f"{path} has a header but no rows under it. Check that it was saved whole.")
    return Table(frame, str(path), separator, labels)


def unique_names(names: list[str]) -> list[str]:
    """Name blank columns and number repeated ones. Case does not count, as in a GeoPackage."""
    taken: set[str] = set()
    result = []
    for position, name in enumerate(names, 1):
        candidate = base = name or f"column_{position}"
        copies = 1
        while candidate.casefold() in taken:
            copies += 1
            candidate = f"{base}_{copies}"
        taken.add(candidate.casefold())
        result.append(candidate)
    return result


def _split(text: str, separator: str, *, strict: bool) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise csv.Error(f"row {line}: {error}") from error


def _text_rows(path: Path, wanted: set[str], notes: Notes) -> tuple[str, Rows]:
    text = read_text(path, notes)
    csv.field_size_limit(max(csv.field_size_limit(), MAX_CELL_CHARACTERS))
    head = text[:200_000]

    def merit(separator: str) -> tuple[int, int]:
        sample = list(islice(_split(head, separator, strict=False), _HEADER_SEARCH_ROWS))
        widths = Counter(len(cells) for _, cells in sample if len(cells) > 1)
        return _best_match(sample, wanted), max(widths.values(), default=0)

    if declared := re.match(r'"?sep=(.)"?\n', text):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = max(",;\t|", key=lambda candidate: (*merit(candidate), candidate != ","))
        if not merit(separator)[1]:
            separator = " " if merit(" ")[0] > 1 else ","
    try:
        return separator, list(_split(text, separator, strict=True))
    except csv.Error as error:
        if "expected after" in str(error):  # only blanks or stray quotes inside a cell
            return separator, list(_split(text, separator, strict=False))
        raise InputError(f"{path}, {error}. Look for a quotation mark that is never closed.") from error


def _sheet_rows(path: Path, wanted: set[str]) -> Rows:
    import openpyxl

    archive_members(path)
    sheets = []
    try:
        with warnings.catch_warnings(action="ignore"), path.open("rb") as stream:
            for sheet in openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()
                sheets.append(list(_filled_rows(sheet, path)))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        reason = str(error.__cause__ or error).partition("\n")[0][:200]
        raise InputError(f"{path} is not a readable workbook ({reason}). Save it again as .xlsx.") from error
    return max(sheets, key=lambda rows: (_best_match(rows, wanted), bool(rows)), default=[])


def _filled_rows(sheet: Any, path: Path) -> Iterator[tuple[int, list[str]]]:
    spanned = written = 0
    for line, cells in enumerate(sheet.rows, 1):
        if line > MAX_SHEET_ROWS:
            raise InputError(f"{path} has more than the limit of {MAX_SHEET_ROWS:,} rows. Save it as CSV.")
        if cells:
            texts = ["" if cell.value is None else _sheet_cell(cell) for cell in cells]
            filled = len(texts) - texts.count("")
            spanned, written = spanned + len(texts), written + filled
            _check_spread(path, spanned, written)
            if filled:
                yield line, texts


def _check_spread(path: Path, spanned: int, written: int) -> None:
    """A few cells far apart would stand for more than memory holds."""
    if spanned - written > max(MAX_UNWRITTEN_CELLS, 50 * written):
        raise InputError(
            f"{path} spans more than the limit of {MAX_UNWRITTEN_CELLS:,} empty cells, with hardly a value "
            "among them. Delete the stray columns to the right of the table."
        )


def _sheet_cell(cell: Any) -> str:
    text, pattern = values.cell_text(cell.value), cell.number_format or ""
    return text.zfill(len(pattern)) if text.isdigit() and set(pattern) == {"0"} else text


def _matches(cells: list[str], wanted: set[str]) -> int:
    return len(wanted.intersection(map(values.plain_name, cells[:MAX_COLUMNS])))


def _best_match(rows: Rows, wanted: set[str]) -> int:
    return max((_matches(cells, wanted) for _, cells in rows[:_HEADER_SEARCH_ROWS]), default=0)


def _header_position(rows: Rows, wanted: set[str]) -> int:
    """The first row that names the most expected columns, among those about as full as the data."""
    top = [cells for _, cells in rows[:_HEADER_SEARCH_ROWS]]
    filled = [sum(bool(cell.strip()) for cell in cells) for cells in top]
    enough = min(max(filled), max(2, 0.7 * float(np.median(filled))))
    matches = [_matches(cells, wanted) for cells in top]
    return max(range(len(top)), key=lambda row: (matches[row] > 1 and matches[row], filled[row] >= enough))


def _frame(path: Path, header: list[str], rows: Rows, notes: Notes) -> pd.DataFrame:
    width = len(header)
    if width > MAX_COLUMNS:
        raise InputError(
            f"{path} has more than the limit of {MAX_COLUMNS:,} columns. Check its line endings."
        )
    _check_spread(path, width * len(rows), sum(len(cells) for _, cells in rows))
    end = len(rows)
    while width > 2 and end > 1 and _is_footnote(rows[end - 1][1], width):
        end -= 1
    if end == len(rows) - 1:
        notes.warn(
            f"Row {rows[end][0]} of {path.name} has a single cell and was taken for a footnote.", "footnote"
        )
    elif end < len(rows):
        span = f"{rows[end][0]} to {rows[-1][0]}"
        notes.warn(
            f"Rows {span} of {path.name} have a single cell each and were taken for footnotes.", "footnote"
        )
    rows = [row for row in rows[:end] if row[1] != header]
    for line, cells in rows:
        if len(cells) > width and "".join(cells[width:]).strip():
            raise InputError(
                f"{path}, row {line}: {len(cells)} cells under {width} column names. "
                "Put quotation marks around cells that hold the separator."
            )
        cells[width:] = []
        cells += [""] * (width - len(cells))
    names = [name.strip().strip("\ufeff") for name in header]
    lines = [line for line, _ in rows]
    frame = pd.DataFrame([cells for _, cells in rows], lines, unique_names(names), dtype="str")
    for name, column in zip(names, list(frame.columns), strict=True):
        # Undo the guards that keep a spreadsheet from running a cell or dropping its zeros.
        cells_text = frame[column].str.strip()
        unguarded = values.replaced(cells_text, r"""^'(\s*[=+\-@])|^="(.*)"$""", r"\1\2", only="^['=]")
        frame[column] = unguarded
        if not name and (unguarded == "").all():
            del frame[column]
    return frame


def _is_footnote(cells: list[str], width: int) -> bool:
    return not "".join(cells[1:width]).strip() and len(cells[0].split()) > 1


def _starts_with_second_header(frame: pd.DataFrame) -> bool:
    """A first row with no number, and with words above at least three columns of numbers."""
    if len(frame) < 2:
        return False
    first = frame.iloc[0].astype("str")
    if values.is_number(first).any():
        return False
    below = (frame[column].iloc[1:50] for column in frame.columns[~values.is_missing(first)])
    filled = (cells[cells != ""] for cells in below)
    return sum(bool(len(cells) and values.is_number(cells).all()) for cells in filled) >= 3
