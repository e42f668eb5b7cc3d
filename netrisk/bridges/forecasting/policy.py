"""Maintenance policies: when to inspect and what to do about what is found; as TOML, and as presets."""

import dataclasses
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from importlib.resources import files
from pathlib import Path
from typing import Any, TypeVar

from netrisk._core.checks import check_choice, check_number, check_whole
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk._core.options import DISCOUNT_RATE
from netrisk.bridges.deterioration.model import MAX_STATES
from netrisk.distributions import Distribution, as_distribution, from_record, triangular, uniform
from netrisk.io.files import PathLike, as_path, input_file
from netrisk.io.toml_files import check_keys, naming, pop_version, read_toml
from netrisk.io.xml_files import NOT_XML

SHORTEST_INTERVAL_YEARS = 0.01
FORMAT_VERSION = 1
_PRESETS = files("netrisk.bridges.forecasting") / "presets"
_AMOUNTS = ("suppress_years", "slow_years", "slow_share", "delay_years")
_Built = TypeVar("_Built", "Action", "Policy")


@dataclass(frozen=True)
class Action:
    """One kind of work. Its three effects combine freely.

    Attributes
    ----------
    states
        The states in which an inspection calls for it; 0 is best.
    kind
        "corrective" work is considered before "preventive" work.
    cost, per
        The cost of one use, for each "m2" of deck or for the "bridge".
    improve_to
        The state afterwards, or the probability of each. Work never leaves a bridge worse.
    suppress_years
        Deterioration stands still for so long.
    slow_years, slow_share
        Each of the next `slow_years` of deterioration takes `slow_share` longer, into later states too.
    max_uses, resets
        After so many uses it is passed over, until an action that `resets` it by name is used.
    min_gap_years
        The least time since any action.
    delay_years
        From the inspection to the work. The bridge ages meanwhile, and the next interval starts afterwards.
    work_days, lanes_closed
        How long the work restricts traffic, and the lanes that it takes in each direction.
    """

    name: str
    _: KW_ONLY
    states: Sequence[int]
    kind: str = "corrective"
    cost: float = 0.0
    per: str = "bridge"
    improve_to: int | Mapping[int, float] | None = None
    suppress_years: float | Distribution = 0.0
    slow_years: float | Distribution = 0.0
    slow_share: float | Distribution = 0.0
    max_uses: int | None = None
    resets: Sequence[str] = ()
    min_gap_years: float = 0.0
    delay_years: float | Distribution = 0.0
    work_days: float = 0.0
    lanes_closed: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip() or NOT_XML.search(self.name):
            raise InputError("An action needs a name, without control characters.")
        if not isinstance(self.states, Sequence) or not self.states:
            raise InputError("states must list at least one state, such as [3, 4].")
        if isinstance(self.resets, str) or not isinstance(self.resets, Sequence):
            raise InputError('resets must list the names of actions, such as ["patch"].')
        for state in (*self.states, *targets(self)):
            check_whole("A state", state, 0, MAX_STATES - 1)
        shares = [
            check_number("A probability in improve_to", share, 0, 1) for share in targets(self).values()
        ]
        if self.improve_to is not None and abs(sum(shares) - 1) > 1e-6:
            raise InputError(f"The probabilities in improve_to add up to {sum(shares):g}, not 1.")
        check_choice("kind", self.kind, ("corrective", "preventive"))
        check_choice("per", self.per, ("m2", "bridge"))
        check_number("cost", self.cost, 0)
        check_number("min_gap_years", self.min_gap_years, 0)
        check_number("work_days", self.work_days, 0, 3650)
        check_number("lanes_closed", self.lanes_closed, 0, above=True)
        if self.max_uses is not None:
            check_whole("max_uses", self.max_uses, 1, 1_000_000)
        suppress, slow, share, _ = (amount.mean > 0 for amount in amounts(self))
        if slow != share:
            raise InputError("slow_years and slow_share go together.")
        if not (shares or suppress or slow):
            raise InputError(
                "An action needs an effect: improve_to, suppress_years, or slow_years with slow_share."
            )


def targets(action: Action) -> dict[int, float]:
    """The probability of each state that an action improves to; empty if it does not."""
    if action.improve_to is None:
        return {}
    if isinstance(action.improve_to, Mapping):
        return dict(action.improve_to)
    return {check_whole("improve_to", action.improve_to, 0): 1.0}


def amounts(action: Action) -> list[Distribution]:
    """`suppress_years`, `slow_years`, `slow_share` and `delay_years`, each as a distribution."""
    return [as_distribution(name, getattr(action, name)) for name in _AMOUNTS]


@dataclass(frozen=True)
class Policy:
    """Inspections, and at most one action at each. Read one with `read_policy`, or make one.

    Attributes
    ----------
    actions
        The first that applies is taken, corrective ones before preventive ones.
    inspection_years
        The interval between inspections, drawn anew each time.
    inspection_cost
        For each inspection of one bridge.
    discount_rate
        A year, such as 0.05. Costs are dated at the end of the year in which they fall.
    clock
        What an action that leaves the state as it is does to the time left in that state. "keep" carries it
        on. "redraw" starts the state afresh, as the published policies do.
    currency
        What the costs are in, for display.
    """

    name: str
    _: KW_ONLY
    actions: Sequence[Action] = ()
    inspection_years: float | Distribution = 2.0
    inspection_cost: float = 0.0
    discount_rate: float = 0.0
    clock: str = "keep"
    currency: str = ""
    notes: Notes = field(default_factory=Notes, compare=False, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not isinstance(self.currency, str):
            raise InputError("name and currency must be text.")
        if NOT_XML.search(self.name):
            raise InputError("A policy needs a name without control characters.")
        if interval(self).quantile(0.5) < SHORTEST_INTERVAL_YEARS:
            raise InputError(f"inspection_years must be at least {SHORTEST_INTERVAL_YEARS}.")
        check_number("inspection_cost", self.inspection_cost, 0)
        DISCOUNT_RATE.check(self.discount_rate, "discount_rate")
        check_choice("<<clock>>", self.clock, ("keep", "redraw"))
        names = [action.name for action in self.actions]
        if len(set(names)) < len(names):
            raise InputError("Two actions have the same name. Give each its own.")
        for action in self.actions:
            for name in action.resets:
                check_choice(f"What '{action.name}' resets", name, names)


def interval(policy: Policy) -> Distribution:
    return as_distribution("inspection_years", policy.inspection_years)


def ranked_actions(policy: Policy, states: int) -> list[Action]:
    """The actions in the order in which they are considered, checked against a model's states."""
    for action in policy.actions:
        if (worst := max((*action.states, *targets(action)))) >= states:
            raise InputError(
                f"Action '{action.name}' of policy '{policy.name}' names state {worst}, but the model's "
                f"states run from 0 to {states - 1}. Use a policy and a model on the same scale."
            )
    return sorted(policy.actions, key=lambda action: action.kind != "corrective")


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
        notes.assume(
            f"Policy {source} has the actions and euro prices of Ferreira (2018), for Portugal.",
            "preset_prices",
        )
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
    return _built(Policy, {"name": Path(source).stem} | content, str(source), actions=actions, notes=notes)


def _built(kind: type[_Built], entries: dict[str, Any], where: str, **ours: Any) -> _Built:
    fields = [field for field in dataclasses.fields(kind) if field.name not in ours]
    with naming(where):
        check_keys(entries, [field.name for field in fields] + ["action"] * (kind is Policy))
        for each in fields:
            if each.default is dataclasses.MISSING and each.name not in entries:
                raise InputError(f"'{each.name}' is missing.")
        return kind(**{key: _value(key, value) for key, value in entries.items()}, **ours)


def _value(key: str, value: Any) -> Any:
    if key == "improve_to" and isinstance(value, dict):
        return {
            int(state) if re.fullmatch(r"\d{1,9}", state) else state: share for state, share in value.items()
        }
    if key not in ("inspection_years", *_AMOUNTS) or not isinstance(value, list | dict):
        return value
    with naming(key):
        if isinstance(value, dict):
            return from_record(value)
        if len(value) not in (2, 3):
            raise InputError("Give a number, [low, high] or [low, likeliest, high].")
        return uniform(*value) if len(value) == 2 else triangular(*value)
