"""A semi-Markov deterioration model: how long a bridge stays in each state. Its file is JSON."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from importlib.resources import files
from typing import Any

from netrisk._core.checks import check_choice
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.bridges.inventory.records import COMPONENTS
from netrisk.distributions import Distribution, as_record, from_record
from netrisk.io.files import PathLike, as_path, input_file, read_text

FORMAT_VERSION = 1
_KIND = "netrisk deterioration model"
MAX_STATES = 12


@dataclass(frozen=True)
class Deterioration:
    """A bridge passes through the states in order, from 0 (best), and stays in the last.

    With exponential sojourns this is a Markov chain. Get a model from `fit_deterioration` or
    `read_deterioration`, or make one.

    Attributes
    ----------
    sojourns
        The years spent in each state but the last, independent of one another.
    basis
        What the model rests on, in a sentence.
    unsupported_states
        The states whose sojourn the data could not settle.
    component
        The NBI rating that it was fitted to, such as "deck"; None for the lowest, or for states of the
        user's.
    group_by, groups
        A column of the inventory, and sojourns of their own for some of its values.
    """

    sojourns: Sequence[Distribution]
    _: KW_ONLY
    basis: str = "Given by the user."
    unsupported_states: Sequence[int] = ()
    component: str | None = None
    group_by: str | None = None
    groups: Mapping[str, Sequence[Distribution]] = field(default_factory=dict)
    notes: Notes = field(default_factory=Notes, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "sojourns", tuple(self.sojourns))
        object.__setattr__(self, "unsupported_states", tuple(self.unsupported_states))
        object.__setattr__(self, "groups", {name: tuple(own) for name, own in self.groups.items()})
        for sojourns in (self.sojourns, *self.groups.values()):
            if not 0 < len(sojourns) < MAX_STATES or not all(
                isinstance(each, Distribution) for each in sojourns
            ):
                raise InputError(f"A model needs 1 to {MAX_STATES - 1} sojourns from netrisk.distributions.")
            if len(sojourns) != len(self.sojourns):
                raise InputError("Every group of a model needs the same number of sojourns.")
        if self.component is not None:
            check_choice("component", self.component, COMPONENTS)
        if self.groups and self.group_by is None:
            raise InputError("A model with groups needs group_by, the column that tells them apart.")

    @property
    def states(self) -> int:
        """How many there are."""
        return len(self.sojourns) + 1

    @property
    def mean_sojourn_years(self) -> list[float]:
        return [sojourn.mean for sojourn in self.sojourns]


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
        name, text = "The default model", (files(__package__) / "default_model.json").read_text("utf-8")
    else:
        given = as_path(source)
        path = input_file(given / "model.json" if given.is_dir() else given, notes)
        name, text = str(path), read_text(path, notes)
    try:
        return _from_content(json.loads(text), notes)
    except InputError as error:
        raise InputError(error.message.after(f"{name}: ")) from error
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
