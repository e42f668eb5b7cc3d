"""Reading TOML files, and checking their keys."""

import dataclasses
import difflib
import math
import re
import tomllib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from netrisk._core.errors import InputError
from netrisk._core.messages import Spelling, as_keyword
from netrisk._core.notes import Notes
from netrisk.io import files
from netrisk.io.values import MAX_NUMBER

MAX_BYTES = 16 * 1024**2
MAX_NESTING = 32
# The parser takes quadratic time and memory over the parts of a dotted key.
_LONG_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:\\.|[^"\n])*+"|'[^'\n]*+')[ \t]*+){{{MAX_NESTING}}}""")
_SLIPS = {
    "[\u00a0\u202f\u3000\u200b]": "The line holds an invisible or non-breaking space. Type it again.",
    r'"[^"]*\\': "Write a path with / or between single quotes, since \\ has a meaning between double ones.",
    "[“”„\u2018’]": 'Use straight quotation marks (") in place of curly ones.',
    r"=\s*[+-]?[\d.]+[, ]\d": "Write a number with a decimal point and no thousands mark.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in small letters.",
    r"=\s*(?!true|false)[^\W\d]": "Put text between quotation marks.",
}


def read_toml(path: Path, notes: Notes) -> dict[str, Any]:
    text = files.read_text(path, notes, MAX_BYTES)
    too_deep = InputError(
        f"{path} nests its keys or lists deeper than the limit of {MAX_NESTING}. Flatten it."
    )
    if _LONG_KEY.search(text):
        raise too_deep
    try:
        content = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML ({error}). {_remedy(text, str(error))}") from error
    for depth, key, value in _entries(content):
        if depth > MAX_NESTING:
            raise too_deep
        if isinstance(value, int | float) and (
            0 < abs(value) < 1 / MAX_NUMBER or MAX_NUMBER < abs(value) < math.inf
        ):
            sizes = f"{1 / MAX_NUMBER:g} to {MAX_NUMBER:g}"
            raise InputError(f"{path}: {key} must be a number that is 0, or from {sizes} in size.")
    return content


def _remedy(text: str, complaint: str) -> str:
    at = re.search(r"at line (\d+)", complaint)
    line = text.rstrip("\n").split("\n")[: int(at[1]) if at else None][-1][:500]
    return next((remedy for slip, remedy in _SLIPS.items() if re.search(slip, line)), "Correct it.")


def _entries(value: object, key: str = "", depth: int = 0) -> Iterator[tuple[int, str, object]]:
    """Every value of a document, with its depth and the nearest key."""
    yield depth, key, value
    if isinstance(value, dict | list):
        for inner_key, inner in value.items() if isinstance(value, dict) else ((key, item) for item in value):
            yield from _entries(inner, inner_key, depth + 1)


def pop_version(content: dict[str, Any], newest: int = 1) -> None:
    """Take out `format_version`, which a file need not state."""
    if (version := str(content.pop("format_version", newest))) not in map(str, range(1, newest + 1)):
        raise InputError(
            f"it is in format_version {version}, which this netrisk cannot read. Upgrade netrisk."
        )


def field_keys(kind: type) -> list[str]:
    """The keys of a file that fills a dataclass."""
    return [field.name for field in dataclasses.fields(kind) if field.name != "notes"]


def check_keys(table: dict[str, Any], known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            likely = difflib.get_close_matches(key.lower(), list(known), n=1)
            hint = f"Did you mean '{likely[0]}'?" if likely else f"Use: {', '.join(known)}."
            raise InputError(f"'{key}' is not a key here. {hint}", code="unknown_key")


@contextmanager
def naming(place: object, spelling: Spelling = as_keyword) -> Iterator[None]:
    """Say where in a file a bad value stands. Its keys are spelled as its own, whatever the front end."""
    try:
        yield
    except InputError as error:
        raise InputError(error.message.after(f"{place}: ").spelled(spelling)) from error
