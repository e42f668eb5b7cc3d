"""A deterioration model as JSON."""

import json
from importlib.resources import files
from typing import Any

from netrisk.bridges.deterioration import Deterioration
from netrisk.distributions import as_record, from_record
from netrisk.errors import InputError
from netrisk.io.files import PathLike, as_path, input_file, read_text
from netrisk.notes import Notes

FORMAT_VERSION = 1
_KIND = "netrisk deterioration model"


def model_json(model: Deterioration) -> str:
    content = {
        "kind": _KIND,
        "format_version": FORMAT_VERSION,
        "basis": model.basis,
        "sojourns": list(map(as_record, model.sojourns)),
        "unsupported_states": list(model.unsupported_states),
        "component": model.component,
        "group_by": model.group_by,
        "groups": {name: list(map(as_record, sojourns)) for name, sojourns in model.groups.items()},
    }
    return json.dumps(content, indent=2, ensure_ascii=False) + "\n"


def read_deterioration(source: PathLike | None = None) -> Deterioration:
    """Read the `model.json` that a fit wrote, or find it in the fit's folder.

    With no source, this gives the default model, whose `basis` says what it rests on.
    """
    notes = Notes()
    if source is None:
        name, text = "The default model", (files("netrisk.bridges") / "default_model.json").read_text("utf-8")
    else:
        given = as_path(source)
        path = input_file(given / "model.json" if given.is_dir() else given, notes)
        name, text = str(path), read_text(path, notes)
    try:
        return _from_content(json.loads(text), notes)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(
            f"{name} is not a whole deterioration model ({error!r}). Run `netrisk fit` again."
        ) from error


def _from_content(content: dict[str, Any], notes: Notes) -> Deterioration:
    if content.get("kind") != _KIND:
        raise InputError("This is not a deterioration model. Give the model.json that `netrisk fit` wrote.")
    if str(content["format_version"]) != str(FORMAT_VERSION):
        raise InputError(
            f"It is in format {content['format_version']}, which this netrisk cannot read. Upgrade netrisk."
        )
    return Deterioration(
        list(map(from_record, content["sojourns"])),
        basis=str(content["basis"]),
        unsupported_states=list(map(int, content["unsupported_states"])),
        component=content.get("component"),
        group_by=content["group_by"] and str(content["group_by"]),
        groups={name: list(map(from_record, records)) for name, records in content["groups"].items()},
        notes=notes,
    )
