"""Maintenance policies as TOML, and the published ones."""

import dataclasses
import re
import tomllib
from importlib.resources import files
from pathlib import Path
from typing import Any

from netrisk.bridges.policy import Action, Policy
from netrisk.distributions import Distribution, from_record, triangular, uniform
from netrisk.errors import InputError
from netrisk.io.files import PathLike, as_path, input_file
from netrisk.io.toml_files import check_keys, naming, pop_version, read_toml
from netrisk.notes import Notes

FORMAT_VERSION = 1
_PRESETS = files("netrisk.bridges") / "presets"
_UNCERTAIN = ("inspection_years", "suppress_years", "slow_years", "slow_share", "delay_years")


def preset_names() -> list[str]:
    return sorted(entry.name.removesuffix(".toml") for entry in _PRESETS.iterdir())


def read_policy(source: PathLike) -> Policy:
    """Read a policy from a TOML file, or take a published one by name.

    The presets are "deck-1" to "deck-4", "bearing-1" to "bearing-3" and "cladding-1" to "cladding-3", from
    Ferreira (2018).
    """
    notes = Notes()
    if str(source) in preset_names():
        content = tomllib.loads((_PRESETS / f"{source}.toml").read_text("utf-8"))
        notes.assume(f"Policy {source} has the actions and euro prices of Ferreira (2018), for Portugal.")
    elif not (path := as_path(source)).suffix and not path.exists():
        raise InputError(
            f"'{source}' is neither a file nor a preset. The presets are {', '.join(preset_names())}."
        )
    else:
        content = read_toml(input_file(source, notes), notes)
    with naming(source):
        pop_version(content, FORMAT_VERSION)
    listed = content.pop("action", [])
    if not isinstance(listed, list) or not all(isinstance(entry, dict) for entry in listed):
        raise InputError(f"{source}: start each action with a line [[action]].")
    actions = [
        _built(Action, entry, f"{source}, action {entry.get('name', number)}")
        for number, entry in enumerate(listed, 1)
    ]
    policy: Policy = _built(
        Policy, {"name": Path(source).stem} | content, str(source), actions=actions, notes=notes
    )
    return policy


def _built(kind: Any, entries: dict[str, Any], where: str, **ours: Any) -> Any:
    fields = [field for field in dataclasses.fields(kind) if field.name not in ours]
    with naming(where):
        check_keys(entries, [field.name for field in fields] + ["action"] * (kind is Policy))
        for field in fields:
            if field.default is dataclasses.MISSING and field.name not in entries:
                raise InputError(f"'{field.name}' is missing.")
        return kind(**{key: _value(key, value) for key, value in entries.items()}, **ours)


def _value(key: str, value: Any) -> Any:
    if key == "improve_to" and isinstance(value, dict):
        return {
            int(state) if re.fullmatch(r"\d{1,9}", state) else state: share for state, share in value.items()
        }
    if key not in _UNCERTAIN or not isinstance(value, list | dict):
        return value
    with naming(key):
        return from_record(value) if isinstance(value, dict) else _from_list(value)


def _from_list(numbers: list[Any]) -> Distribution:
    if len(numbers) not in (2, 3):
        raise InputError("Give a number, [low, high] or [low, likeliest, high].")
    return uniform(*numbers) if len(numbers) == 2 else triangular(*numbers)
