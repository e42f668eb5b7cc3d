"""The rows of HURDAT2 and ATCF files, which have fields by position and no header."""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.io.files import read_text


@dataclass(frozen=True)
class TrackRecord:
    """One row, whose errors name its file and number. Fields count from 0."""

    source: str
    row: int
    fields: list[str]

    def fault(self, problem: str) -> InputError:
        return InputError(f"{self.source}, row {self.row}: {problem}. Mend the row, or get a fresh copy.")

    def require_fields(self, count: int) -> None:
        if len(self.fields) < count:
            raise self.fault(f"it has {len(self.fields)} fields and needs {count}, so it looks cut short")

    def text(self, field: int) -> str:
        return self.fields[field] if field < len(self.fields) else ""

    def number(self, field: int, what: str, high: float, low: float = 0) -> float:
        """A number within limits; NaN for a blank or a mark of missing data."""
        text = self.text(field)
        if re.fullmatch(r"(-9{2,4}(\.0*)?)?", text):
            return math.nan
        if not re.fullmatch(r"[+-]?[0-9]+(\.[0-9]*)?", text) or not low <= float(text) <= high:
            raise self.fault(f"{what} is {text[:40]!r}, not a number from {low:g} to {high:g}")
        return float(text)

    def position(self, field: int, *, tenths: bool) -> tuple[float, float]:
        """Longitude and latitude from two fields such as 29.3N, 94.7W or, in tenths, 293N, 947W."""
        degrees = []
        for text, signs, high in ((self.text(field + 1), "EW", 360), (self.text(field), "NS", 90)):
            parts = re.fullmatch(rf"(-?[0-9]+(\.[0-9]*)?) *([{signs}])", text)
            size = float(parts[1]) / (10 if tenths and not parts[2] else 1) if parts else math.inf
            if abs(size) > high:
                what = "longitude" if signs == "EW" else "latitude"
                example = f"{'293' if tenths else '29.3'}{signs[0]}"
                raise self.fault(f"{text[:40]!r} is not a {what} such as {example}")
            degrees.append(size if text.endswith(signs[0]) else -size)
        return degrees[0], degrees[1]

    def time(self, digits: str) -> datetime:
        """A time from year, month, day, hour and perhaps minute, run together."""
        try:
            if re.fullmatch(r"[12][0-9]{9}([0-9]{2})?", digits):
                month, day, hour, minute = (int(digits[at : at + 2] or 0) for at in (4, 6, 8, 10))
                return datetime(int(digits[:4]), month, day, hour, minute)
        except ValueError:
            pass
        raise self.fault(f"{digits[:40]!r} is not a date and time")


def read_records(path: Path, notes: Notes) -> list[TrackRecord]:
    """Rows in capitals, without blank ones and comments. A spreadsheet may have changed the separator."""
    text = read_text(path, notes).upper().replace("−", "-")
    separator = max(",;\t|", key=text.count)
    records = []
    for row, line in enumerate(text.split("\n"), 1):
        fields = [
            field.strip().strip("\"'\ufeff").strip().replace(",", ".") for field in line.split(separator)
        ]
        if any(fields) and not re.match(r"#( |$)|SEP=", fields[0]):
            records.append(TrackRecord(str(path), row, fields))
    return records
