"""Picking the keywords to hand on."""

from typing import Any

Keywords = dict[str, Any]


def given(**options: Any) -> dict[str, Any]:
    """Leave the defaults to the function that is called."""
    return {name: value for name, value in options.items() if value is not None}


def without(table: Keywords, *keys: str) -> Keywords:
    return {key: value for key, value in table.items() if key not in keys}


def attributes(source: object, *names: str) -> dict[str, Any]:
    return {name: getattr(source, name) for name in names}
