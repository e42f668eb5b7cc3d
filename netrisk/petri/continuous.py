"""Places that hold a fluid, transitions through which it flows, and the net that they make."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TypeAlias

from netrisk._core.checks import check_number
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.io.toml_files import naming
from netrisk.petri.net import (
    ARC_KINDS,
    Net,
    Transition,
    check_distinct,
    check_name,
    check_net,
    listed,
    named,
    names_of,
    store,
)

FluidArcs: TypeAlias = Mapping[str, float] | Sequence[str]

MAX_AMOUNT = 1e100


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
                inputs=_weights("inputs", self.inputs),
                outputs=_weights("outputs", self.outputs),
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
        check_name("A net", self.name)
        store(
            self,
            places=listed("places", self.places, ContinuousPlace),
            transitions=listed("transitions", self.transitions, ContinuousTransition),
            limits={place: _limit(place, limit) for place, limit in named("limits", self.limits)},
        )
        if not self.places:
            raise InputError("A net needs at least one place.")
        check_distinct("places", [place.name for place in self.places])
        check_distinct("transitions", [transition.name for transition in self.transitions])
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


def check_any_net(net: object) -> None:
    if not isinstance(net, ContinuousNet):
        check_net(net)


def place_numbers(net: AnyNet) -> dict[str, int]:
    return {name: at for at, name in enumerate(names_of(net.places))}


def transitions_of(net: AnyNet) -> Sequence[Transition | ContinuousTransition]:
    return net.transitions


def fluid_arcs(transition: ContinuousTransition, kind: str) -> Mapping[str, float]:
    """The number for each place in its "inputs", "outputs" or "rates"."""
    weights: Mapping[str, float] = getattr(transition, kind)
    return weights


def joined_places(transition: Transition | ContinuousTransition) -> list[str]:
    kinds = (*ARC_KINDS, "resets") if isinstance(transition, Transition) else ("inputs", "outputs", "rates")
    return list({place: None for kind in kinds for place in getattr(transition, kind)})


def _bound(name: str, value: object) -> float:
    is_infinite = isinstance(value, float) and value == math.inf
    return math.inf if is_infinite else check_number(name, value, 0, MAX_AMOUNT)


def _limit(place: str, limit: object) -> tuple[float, float]:
    if not isinstance(limit, tuple | list) or len(limit) != 2:
        raise InputError(f"The limit of place {place!r} must be a pair: (rate, max_rate).")
    return _bound(f"The rate of place {place!r}", limit[0]), _bound(f"The max_rate of {place!r}", limit[1])


def _weights(kind: str, given: object) -> dict[str, float]:
    if not isinstance(given, Mapping):
        places = listed(kind, given, str)
        given = {place: places.count(place) for place in places}
    return {
        place: check_number(f"The weight of {place!r} in {kind}", weight, 0, MAX_AMOUNT, above=True)
        for place, weight in named(kind, given)
    }
