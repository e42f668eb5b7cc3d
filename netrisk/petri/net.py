"""Places, transitions and the nets that they make: stochastic, with tokens, or continuous, with fluid."""

import keyword
import math
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, TypeAlias

from netrisk._core.checks import check_choice, check_number, check_whole
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.distributions import Distribution, as_distribution, fixed
from netrisk.io.toml_files import naming
from netrisk.io.xml_files import NOT_XML
from netrisk.petri.expressions import Op, Scope, Step, compile_expression

Arcs: TypeAlias = Mapping[str, int] | Sequence[str]
FluidArcs: TypeAlias = Mapping[str, float] | Sequence[str]

ARC_KINDS = ("inputs", "outputs", "reads", "inhibitors")
MEMORIES = ("enabling", "age", "resample")
# With the limit on the firings of a run, this keeps every count within 64 bits.
MAX_TOKENS = 10**9
MAX_AMOUNT = 1e100


@dataclass(frozen=True)
class Place:
    """Holds tokens, at first `tokens` of them."""

    name: str
    _: KW_ONLY
    tokens: int = 0

    def __post_init__(self) -> None:
        check_name("A place", self.name)
        store(self, tokens=check_whole(f"The tokens of place {self.name!r}", self.tokens, 0, MAX_TOKENS))


@dataclass(frozen=True)
class Transition:
    """An event, with its arcs. Give arcs as {place: weight}, or as a list of places for weights of 1.

    Attributes
    ----------
    inputs, outputs
        The tokens that firing takes and gives.
    reads
        Tokens that must be there, and stay.
    inhibitors
        It cannot fire while a place holds so many tokens, or more.
    delay
        How long it must stay enabled: a number, a distribution, or an expression that is worked out when the
        timer starts. With the number 0 it is immediate, and fires before any timed transition.
    priority, weight
        Of those due at one moment the highest priority fires, drawn among equals in proportion to weight.
    memory
        "enabling" drops the timer when the transition is disabled; "age" pauses it; "resample" starts it
        again whenever any transition fires.
    guard
        An expression that must hold. It is looked at after each firing in the net, and not in between.
    updates
        New values of variables, assigned in order once the tokens have moved.
    resets
        Places whose tokens are overwritten with a count, after the arcs have acted.
    restarts
        Transitions whose timers are dropped, paused ones too.
    """

    name: str
    _: KW_ONLY
    inputs: Arcs = ()
    outputs: Arcs = ()
    reads: Arcs = ()
    inhibitors: Arcs = ()
    delay: float | Distribution | str = 0.0
    priority: int = 0
    weight: float = 1.0
    memory: str = "enabling"
    guard: str | None = None
    updates: Mapping[str, float | Distribution | str] = field(default_factory=dict)
    resets: Mapping[str, int] = field(default_factory=dict)
    restarts: Sequence[str] = ()

    def __post_init__(self) -> None:
        check_name("A transition", self.name)
        with naming(f"Transition {self.name!r}"):
            if not isinstance(self.guard, str | None):
                raise InputError('guard must be an expression, such as "cost < 100".')
            store(
                self,
                **{kind: _weights(kind, getattr(self, kind)) for kind in ARC_KINDS},
                delay=self.delay if isinstance(self.delay, str) else as_distribution("delay", self.delay),
                priority=check_whole("priority", self.priority, -(10**9), 10**9),
                weight=check_number("weight", self.weight, 0, 1e100, above=True),
                memory=check_choice("memory", self.memory, MEMORIES),
                updates={
                    name: value if isinstance(value, str | Distribution) else check_number(name, value)
                    for name, value in named("updates", self.updates)
                },
                resets={
                    name: check_whole("A count in resets", count, 0, MAX_TOKENS)
                    for name, count in named("resets", self.resets)
                },
                restarts=listed("restarts", self.restarts, str),
            )


@dataclass(frozen=True)
class Net:
    """A stochastic Petri net.

    Attributes
    ----------
    places, transitions
        Each with a name of its own. Results keep their order.
    variables
        Numbers that guards, updates and delays can use, with their first values.
    """

    places: Sequence[Place]
    transitions: Sequence[Transition]
    _: KW_ONLY
    variables: Mapping[str, float] = field(default_factory=dict)
    name: str = "net"
    notes: Notes = field(default_factory=Notes, compare=False, repr=False)

    def __post_init__(self) -> None:
        _store_nodes(self, Place, Transition)
        variables = named("variables", self.variables)
        store(self, variables={name: check_number(f"Variable {name!r}", value) for name, value in variables})
        if not self.places:
            raise InputError("A net needs at least one place.")
        check_distinct("places or variables", [*names_of(self.places), *self.variables])
        check_distinct("transitions", names_of(self.transitions))
        for name in self.variables:
            is_word = name.isidentifier() and name == unicodedata.normalize("NFKC", name)
            if not is_word or keyword.iskeyword(name) or name == "time":
                raise InputError(f"{name!r} cannot name a variable. Use a Python name other than 'time'.")
        scope, transitions = scope_of(self), set(names_of(self.transitions))
        for transition in self.transitions:
            with naming(f"Transition {transition.name!r}"):
                _check_references(transition, scope, transitions)


@dataclass(frozen=True)
class ContinuousPlace:
    """Holds a real amount, at first `marking`."""

    name: str
    _: KW_ONLY
    marking: float = 0.0

    def __post_init__(self) -> None:
        check_name("A place", self.name)
        store(self, marking=check_number(f"The marking of place {self.name!r}", self.marking, 0, MAX_AMOUNT))


@dataclass(frozen=True)
class ContinuousTransition:
    """A flow. Its wish is the least of `max_rate` and each of `rates` times that place's marking.

    Attributes
    ----------
    inputs, outputs
        What a unit of flow takes and gives: {place: weight}, or a list of places for weights of 1.
    rates
        By place, for each unit of time. The place need not be an input.
    max_rate
        With no `rates` and no `inputs` it is a source that flows at this rate.
    weight
        Where a place cannot meet every wish, the flows that draw on it are in proportion to this.

    References
    ----------
    Ferreira (2018), Use of Petri Nets to Manage Civil Engineering Infrastructures, chapter 7.
    """

    name: str
    _: KW_ONLY
    inputs: FluidArcs = ()
    outputs: FluidArcs = ()
    rates: Mapping[str, float] = field(default_factory=dict)
    max_rate: float = math.inf
    weight: float = 1.0

    def __post_init__(self) -> None:
        check_name("A transition", self.name)
        with naming(f"Transition {self.name!r}"):
            store(
                self,
                inputs=_fluid_weights("inputs", self.inputs),
                outputs=_fluid_weights("outputs", self.outputs),
                rates={
                    place: check_number(f"The rate of {place!r}", rate, 0, MAX_AMOUNT)
                    for place, rate in named("rates", self.rates)
                },
                max_rate=_bound("max_rate", self.max_rate),
                weight=check_number("weight", self.weight, 0, MAX_AMOUNT, above=True),
            )
            if math.isinf(self.max_rate) and not (self.inputs or self.rates):
                raise InputError("nothing bounds its flow. Give it inputs, rates or a max_rate.")


@dataclass(frozen=True)
class ContinuousNet:
    """A continuous Petri net.

    Attributes
    ----------
    places, transitions
        Each with a name of its own. Results keep their order.
    limits
        {place: (rate, max_rate)}. All transitions together draw from that place no faster than the lesser of
        `rate` times its marking and `max_rate`. Either may be infinite.
    """

    places: Sequence[ContinuousPlace]
    transitions: Sequence[ContinuousTransition]
    _: KW_ONLY
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    name: str = "net"
    notes: Notes = field(default_factory=Notes, compare=False, repr=False)

    def __post_init__(self) -> None:
        _store_nodes(self, ContinuousPlace, ContinuousTransition)
        store(self, limits={place: _limit(place, limit) for place, limit in named("limits", self.limits)})
        if not self.places:
            raise InputError("A net needs at least one place.")
        check_distinct("places", names_of(self.places))
        check_distinct("transitions", names_of(self.transitions))
        known = place_numbers(self)
        users = [(f"Transition {each.name!r}", joined_places(each)) for each in self.transitions]
        for user, places in [*users, ("limits", list(self.limits))]:
            for place in places:
                if place not in known:
                    raise InputError(f"{user}: the net has no place named {place!r}.")

    def __repr__(self) -> str:
        size = f"{len(self.places):,} places, {len(self.transitions):,} transitions"
        return f"<ContinuousNet {self.name!r}: {size}>"


AnyNet: TypeAlias = Net | ContinuousNet
AnyTransition: TypeAlias = Transition | ContinuousTransition


def check_net(net: object) -> None:
    if not isinstance(net, Net):
        remedy = "That runs with flow." if isinstance(net, ContinuousNet) else "Make one, or use read_pnml."
        raise InputError(f"Expected a Net, not a {type(net).__name__}. {remedy}")


def check_distinct(kind: str, names: Sequence[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"Two {kind} are named {name!r}. Give each its own name.")


def names_of(nodes: Sequence[Any]) -> list[str]:
    return [node.name for node in nodes]


def scope_of(net: Net) -> Scope:
    return Scope(place_numbers(net), {name: at for at, name in enumerate(net.variables)})


def arcs(transition: Transition, kind: str) -> Mapping[str, int]:
    """The weight of each arc of one of the `ARC_KINDS`, by place."""
    weights: Mapping[str, int] = getattr(transition, kind)
    return weights


def token_changes(transition: Transition) -> dict[str, int]:
    """What its arcs add to each place that they change."""
    change = Counter(arcs(transition, "outputs"))
    change.subtract(arcs(transition, "inputs"))
    return {place: count for place, count in change.items() if count}


def is_immediate(transition: Transition) -> bool:
    return transition.delay == fixed(0)


def guard_steps(transition: Transition, scope: Scope) -> list[Step]:
    return [] if transition.guard is None else compile_expression(transition.guard, scope)


def check_any_net(net: object) -> None:
    if not isinstance(net, ContinuousNet):
        check_net(net)


def place_numbers(net: AnyNet) -> dict[str, int]:
    return {name: at for at, name in enumerate(names_of(net.places))}


def transitions_of(net: AnyNet) -> Sequence[AnyTransition]:
    return net.transitions


def fluid_arcs(transition: ContinuousTransition, kind: str) -> Mapping[str, float]:
    """The number for each place in its "inputs", "outputs" or "rates"."""
    weights: Mapping[str, float] = getattr(transition, kind)
    return weights


def joined_places(transition: AnyTransition) -> list[str]:
    kinds = (*ARC_KINDS, "resets") if isinstance(transition, Transition) else ("inputs", "outputs", "rates")
    return list({place: None for kind in kinds for place in getattr(transition, kind)})


def _check_references(transition: Transition, scope: Scope, transitions: set[str]) -> None:
    for kind, used, known in (
        ("place", joined_places(transition), scope.places),
        ("variable", transition.updates, scope.variables),
        ("transition", transition.restarts, transitions),
    ):
        for name in used:
            if name not in known:
                raise InputError(f"the net has no {kind} named {name!r}.")
    if any(step.op == Op.DRAW for step in guard_steps(transition, scope)):
        raise InputError("a guard cannot draw a random number. Use weights, or draw into a variable.")
    for value in (transition.delay, *transition.updates.values()):
        compile_expression(value, scope)


def store(frozen: object, **values: object) -> None:
    for name, value in values.items():
        object.__setattr__(frozen, name, value)


def _store_nodes(net: AnyNet, place: type, transition: type) -> None:
    check_name("A net", net.name)
    store(net, places=listed("places", net.places, place))
    store(net, transitions=listed("transitions", net.transitions, transition))


def check_name(subject: str, name: object) -> None:
    if not isinstance(name, str) or not name.strip() or NOT_XML.search(name):
        raise InputError(f"{subject} needs a name, as text without control characters; not {name!r}.")


def listed(option: str, items: object, kind: type) -> tuple[Any, ...]:
    if isinstance(items, Sequence) and not isinstance(items, str) and all(isinstance(i, kind) for i in items):
        return tuple(items)
    raise InputError(f"{option} must be a list of {'names' if kind is str else kind.__name__ + ' objects'}.")


def named(option: str, values: object) -> list[tuple[str, Any]]:
    if not isinstance(values, Mapping) or not all(isinstance(name, str) for name in values):
        raise InputError(f"{option} must be a dictionary with names as its keys.")
    return list(values.items())


def _weights(kind: str, given: object) -> dict[str, int]:
    weights = given if isinstance(given, Mapping) else Counter(listed(kind, given, str))
    return {
        place: check_whole(f"The weight of {place!r} in {kind}", weight, 1, MAX_TOKENS)
        for place, weight in named(kind, weights)
    }


def _bound(name: str, value: object) -> float:
    is_infinite = isinstance(value, float) and value == math.inf
    return math.inf if is_infinite else check_number(name, value, 0, MAX_AMOUNT)


def _limit(place: str, limit: object) -> tuple[float, float]:
    if not isinstance(limit, tuple | list) or len(limit) != 2:
        raise InputError(f"The limit of place {place!r} must be a pair: (rate, max_rate).")
    return _bound(f"The rate of place {place!r}", limit[0]), _bound(f"The max_rate of {place!r}", limit[1])


def _fluid_weights(kind: str, given: object) -> dict[str, float]:
    weights = given if isinstance(given, Mapping) else Counter(listed(kind, given, str))
    return {
        place: check_number(f"The weight of {place!r} in {kind}", weight, 0, MAX_AMOUNT, above=True)
        for place, weight in named(kind, weights)
    }
