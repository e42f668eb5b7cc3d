"""Running a continuous net by explicit Euler steps."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats, Ints
from netrisk._core.checks import check_number, check_whole
from netrisk._core.errors import InputError, NetriskError
from netrisk.petri.net import ContinuousNet, fluid_arcs, names_of, place_numbers
from netrisk.petri.simulation import MAX_CELLS, MAX_TIME

MAX_STEPS = 100_000_000


@dataclass(frozen=True, eq=False)
class Flow:
    """Frames indexed by `time`.

    Attributes
    ----------
    markings
        The amount in each place, from time 0 on.
    flows
        The mean rate of each transition since the row before. It has no row for time 0.
    """

    markings: pd.DataFrame
    flows: pd.DataFrame


class _Arcs(NamedTuple):
    transition: Ints
    place: Ints
    weight: Floats


def flow(net: ContinuousNet, duration: float, *, step: float = 1.0, every: int = 1) -> Flow:
    """Run a continuous net. Each step takes all its flows from the marking before it.

    No place gives more in a step than it held, nor more than its limit. Conflicts are settled by progressive
    filling: all flows rise together in proportion to their `weight`, and each stops at its wish or when one
    of its inputs has no more to give.

    Parameters
    ----------
    duration, step
        In the unit of time of the rates. The last step is shorter if need be.
    every
        Keep a row after so many steps, and after the last.
    """
    if not isinstance(net, ContinuousNet):
        raise InputError(f"Expected a ContinuousNet, not a {type(net).__name__}. A Net runs with simulate.")
    duration = check_number("duration", duration, 0, MAX_TIME, above=True)
    step = check_number("step", step, duration / MAX_STEPS, above=True)
    every = check_whole("every", every, 1)
    steps = max(math.ceil(round(duration / step, 6)), 1)
    rows = -(-steps // every)
    if rows * (len(net.places) + len(net.transitions)) > MAX_CELLS:
        raise NetriskError(f"The result would hold more than {MAX_CELLS:,} numbers. Raise every.")
    stepper = _Stepper(net)
    markings, moved = np.empty((rows + 1, len(net.places))), np.zeros((rows, len(net.transitions)))
    marking = markings[0] = np.array([place.marking for place in net.places])
    for number in range(steps):
        length = step if number < steps - 1 else duration - number * step
        marking, amounts = stepper.advance(marking, length)
        moved[number // every] += amounts
        markings[number // every + 1] = marking
    times = pd.Index(np.append(np.arange(0, steps, every) * step, duration), name="time")
    return Flow(
        pd.DataFrame(markings, times, names_of(net.places), copy=False),
        pd.DataFrame(moved / np.diff(times)[:, None], times[1:], names_of(net.transitions)),
    )


class _Stepper:
    """A net as arrays."""

    def __init__(self, net: ContinuousNet) -> None:
        self.inputs, self.outputs, self.rates = (_arcs(net, kind) for kind in ("inputs", "outputs", "rates"))
        self.max_rate = np.array([each.max_rate for each in net.transitions], float)
        self.weight = np.array([each.weight for each in net.transitions], float)
        limits = [net.limits.get(place, (math.inf, math.inf)) for place in names_of(net.places)]
        self.place_rate, self.place_max_rate = np.array(limits).T

    def advance(self, marking: Floats, step: float) -> tuple[Floats, Floats]:
        """The next marking, and what flowed through each transition."""
        wish = self.max_rate.copy()
        np.minimum.at(wish, self.rates.transition, self.rates.weight * marking[self.rates.place])
        supply = np.minimum(np.minimum(self.place_rate * step, 1) * marking, self.place_max_rate * step)
        amounts = _progressive_filling(wish * step, self.weight, self.inputs, supply)
        taken, given = (_by_place(arcs, amounts, len(marking)) for arcs in (self.inputs, self.outputs))
        return np.maximum(marking - taken, 0) + given, amounts  # rounding may overdraw a place


def _arcs(net: ContinuousNet, kind: str) -> _Arcs:
    numbers = place_numbers(net)
    found = [
        (at, numbers[place], weight)
        for at, transition in enumerate(net.transitions)
        for place, weight in fluid_arcs(transition, kind).items()
    ]
    transition, place, weight = np.array(found, float).reshape(-1, 3).T
    return _Arcs(transition.astype(np.int64), place.astype(np.int64), weight)


def _by_place(arcs: _Arcs, amounts: Floats, places: int) -> Floats:
    return np.asarray(np.bincount(arcs.place, arcs.weight * amounts[arcs.transition], places), float)


def _progressive_filling(wish: Floats, weight: Floats, inputs: _Arcs, supply: Floats) -> Floats:
    """The weighted max-min fair amounts. A round settles every local bottleneck, so there are few."""
    amounts, rising = wish.copy(), np.zeros(len(wish), bool)
    rising[inputs.transition] = True
    while len(inputs.place):
        transition, place, _ = inputs
        with np.errstate(over="ignore"):
            exhausted_at = supply[place] / _by_place(inputs, weight, len(supply))[place]
            content_at = wish / weight
        level = content_at.copy()
        np.minimum.at(level, transition, exhausted_at)
        # A place has more to give the others if one of its transitions stops sooner for another reason.
        has_slack = np.zeros(len(supply), bool)
        has_slack[place[level[transition] < exhausted_at]] = True
        stops = rising & (content_at <= level)
        stops[transition[~has_slack[place]]] = True
        amounts[stops] = np.where(content_at <= level, wish, level * weight)[stops]
        supply = np.maximum(supply - _by_place(inputs, np.where(stops, amounts, 0), len(supply)), 0)
        rising &= ~stops
        inputs = _Arcs._make(part[rising[transition]] for part in inputs)
    return amounts
