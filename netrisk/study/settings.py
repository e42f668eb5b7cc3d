"""Reading a study file. All that can be checked without the data is, before any work starts."""

import datetime
import difflib
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from netrisk._core.errors import InputError
from netrisk._core.keywords import without
from netrisk._core.notes import Notes
from netrisk._core.options import SEED, STUDY_YEARS
from netrisk.io.files import PathLike, input_file
from netrisk.io.layers import split_layer
from netrisk.io.toml_files import naming, pop_version, read_toml
from netrisk.loading import check_sources
from netrisk.study.schema import ANY_HAZARD, GENERAL, HAZARD_KINDS, TABLES, as_key, checked

FORMAT_VERSION = 1
_OPTIONAL_STAGES = ("traffic", "recovery")


@dataclass(frozen=True)
class Settings:
    """A checked study file. Each of `tables` is there, if empty, unless its stage was switched off."""

    path: Path
    general: dict[str, Any]
    tables: dict[str, dict[str, Any]]
    hazards: list[dict[str, Any]]
    notes: Notes

    def given(self, *keys: str) -> dict[str, Any]:
        return {key: self.general[key] for key in keys if key in self.general}

    @property
    def last_year(self) -> int:
        return int(self.general["year"] + self.general["years"])


def error_context(path: Path, key: str) -> AbstractContextManager[None]:
    """Make the library's complaints name the study file and its keys."""
    return naming(f"{path}, {key}", as_key(key.split()[0]))


def read_settings(source: PathLike, overrides: dict[str, Any]) -> Settings:
    notes = Notes()
    path = input_file(source, notes)
    content = read_toml(path, notes)
    with naming(path):
        pop_version(content, FORMAT_VERSION)
        content = checked(content | overrides, GENERAL | dict.fromkeys(TABLES, _table))
        content = _located(content, path.parent, "")
        general = {"year": datetime.date.today().year, "years": STUDY_YEARS.default, "seed": SEED.default}
        general |= {key: value for key, value in content.items() if key in GENERAL}
        tables = {name: content.get(name, {}) for name in TABLES if content.get(name) is not False}
        hazards = tables.pop("hazards") or []
        _check_together(general, tables, hazards)
    sources = tables["network"], tables["places"], without(tables["bridges"], "assume")
    check_sources(*sources, partial(error_context, path))
    return Settings(path, general, tables, hazards, notes)


def _table(name: str, value: Any) -> Any:
    """A file's name may stand for the whole table, and one hazard for a list of them."""
    if name in _OPTIONAL_STAGES and isinstance(value, bool):
        return value and {}
    if name == "hazards":
        return [_hazard(_one_table(name, each)) for each in (value if isinstance(value, list) else [value])]
    return _one_table(name, value)


def _one_table(name: str, value: Any) -> dict[str, Any]:
    takes_file = "file" in TABLES[name]
    if isinstance(value, str) and takes_file:
        value = {"file": value}
    if not isinstance(value, dict):
        wanted = "a file's name in quotes, or a table" if takes_file else "a table"
        raise InputError(
            f"{name} must be {wanted} with keys such as {next(iter(TABLES[name]))}; not {value!r}."
        )
    return checked(value, TABLES[name], name)


def _hazard(table: dict[str, Any]) -> dict[str, Any]:
    kinds = [kind for kind in HAZARD_KINDS if kind in table]
    if len(kinds) != 1:
        raise InputError("Each of hazards needs one of: file, source (for an earthquake), circle or nodes.")
    _refuse("hazards", table, {*HAZARD_KINDS[kinds[0]], *ANY_HAZARD}, f"does not go with {kinds[0]}")
    if "circle" in table and "radius_m" not in table:
        raise InputError("hazards.circle needs hazards.radius_m.")
    return table


def _refuse(name: str, table: dict[str, Any], allowed: set[str], reason: str) -> None:
    for key in table:
        if key not in allowed:
            raise InputError(f"{name}.{key} {reason}.")


def _check_together(general: dict[str, Any], tables: dict[str, Any], hazards: Any) -> None:
    demand = tables["demand"]
    if not tables["network"]:
        raise InputError(
            'A study needs its network, such as network = "roads.shp" or network.place = "Galveston".'
        )
    if not hazards:
        raise InputError('A study needs a hazard, such as hazards = ["flood.tif"].')

    if "file" in demand:
        _refuse("demand", demand, {"file", "profile"}, "is for a study with no demand.file")
    if "budget" not in general:
        _refuse("plan", tables["plan"], set(), "needs a budget")
    if "published" not in tables["impact"] and "published_note" in tables["impact"]:
        raise InputError("impact.published_note needs impact.published.")


def _located(value: Any, folder: Path, key: str) -> Any:
    """Make every path start from the study's folder, and check that something is there."""
    if isinstance(value, dict):
        return {name: _located(item, folder, f"{key}.{name}".lstrip(".")) for name, item in value.items()}
    if isinstance(value, list):
        return [_located(item, folder, key) for item in value]
    if not isinstance(value, Path):
        return value
    try:
        path = folder / value.expanduser()
        file = Path(split_layer(path)[0])
        if file.exists():
            return path
        beside = [other.name for other in file.parent.iterdir()] if file.parent.is_dir() else []
    except (OSError, RuntimeError) as error:
        raise InputError(f"{key.removesuffix('.file')}: {value} cannot be opened. Check the path.") from error
    likely = difflib.get_close_matches(file.name, beside, n=1)
    hint = f"Did you mean '{likely[0]}'?" if likely else "Paths start from the study file's folder."
    what = "file or preset" if key in ("policy", "costs") else "file"
    raise InputError(f"{key.removesuffix('.file')}: there is no {what} {file}. {hint}")
