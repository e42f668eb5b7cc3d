"""Minimal invariants without negative weights, by Farkas' elimination in Python's exact integers."""

import math
from collections import Counter, defaultdict
from fractions import Fraction
from typing import NamedTuple

import pandas as pd

from netrisk._core.checks import check_whole
from netrisk._core.errors import NetriskError
from netrisk.petri.net import (
    AnyNet,
    ContinuousNet,
    ContinuousTransition,
    Net,
    check_net,
    fluid_arcs,
    names_of,
    place_numbers,
    token_changes,
)


def place_invariants(net: AnyNet, *, max_invariants: int = 5000) -> pd.DataFrame:
    """Weights of places, a row for each minimal invariant, whose weighted sum of tokens never changes.

    A place that some transition resets is in none. `max_invariants` also limits the candidates on the way.
    A continuous net's weights are taken as the nearest fractions with denominators up to a million.
    """
    reset: set[str] = set()
    if isinstance(net, ContinuousNet):
        changes = list(map(_whole_changes, net.transitions))
    else:
        check_net(net)
        changes = list(map(token_changes, net.transitions))
        reset = {place for transition in net.transitions for place in transition.resets}
    effects: dict[str, dict[int, int]] = {place.name: {} for place in net.places}
    for at, by_place in enumerate(changes):
        for place, change in by_place.items():
            effects[place][at] = change
    rows = {at: effect for at, (place, effect) in enumerate(effects.items()) if place not in reset}
    return _invariants(rows, names_of(net.places), max_invariants)


def transition_invariants(net: Net, *, max_invariants: int = 5000) -> pd.DataFrame:
    """Numbers of firings, a row for each minimal invariant, that together leave the marking as it was.

    Whether they can all fire is not asked. A transition that resets places is in none. `max_invariants`
    also limits the candidates on the way.
    """
    check_net(net)
    places = place_numbers(net)
    rows = {
        at: {places[place]: change for place, change in token_changes(transition).items()}
        for at, transition in enumerate(net.transitions)
        if not transition.resets
    }
    return _invariants(rows, names_of(net.transitions), max_invariants)


def _whole_changes(transition: ContinuousTransition) -> dict[str, int]:
    """What it adds to each place, scaled to whole numbers, which changes no invariant of places."""
    change: dict[str, Fraction] = defaultdict(Fraction)
    for kind, sign in (("inputs", -1), ("outputs", 1)):
        for place, weight in fluid_arcs(transition, kind).items():
            change[place] += sign * (Fraction(weight).limit_denominator() or Fraction(weight))
    scale = math.lcm(*(amount.denominator for amount in change.values()))
    return {place: int(amount * scale) for place, amount in change.items() if amount}


class _Candidate(NamedTuple):
    """A sum of rows, with what is left to cancel. Both are sparse; `support` has a bit for each row in it."""

    weights: dict[int, int]
    rest: dict[int, int]
    support: int


def _invariants(rows: dict[int, dict[int, int]], names: list[str], limit: int) -> pd.DataFrame:
    limit = check_whole("max_invariants", limit, 1)
    candidates = [_Candidate({at: 1}, row, 1 << at) for at, row in rows.items()]
    while (column := _cheapest_column(candidates)) is not None:
        candidates = _eliminated(candidates, column, limit)
    table = sorted(
        ([each.weights.get(at, 0) for at in range(len(names))] for each in candidates), reverse=True
    )
    fits = all(weight < 2**63 for row in table for weight in row)
    return pd.DataFrame(table, columns=names, dtype="int64" if fits else object).rename_axis("invariant")


def _cheapest_column(candidates: list[_Candidate]) -> int | None:
    """The one whose elimination can add the fewest candidates."""
    signs = Counter((column, value > 0) for each in candidates for column, value in each.rest.items())
    growth = {column: (signs[column, True] - 1) * (signs[column, False] - 1) for column, _ in signs}
    return min(growth, key=growth.__getitem__, default=None)


def _eliminated(candidates: list[_Candidate], column: int, limit: int) -> list[_Candidate]:
    kept = [each for each in candidates if column not in each.rest]
    gains = [each for each in candidates if each.rest.get(column, 0) > 0]
    losses = [each for each in candidates if each.rest.get(column, 0) < 0]
    supports = [each.support for each in candidates]
    too_many = NetriskError(
        f"The search passed {limit:,} invariants or candidates for them. Raise max_invariants."
    )
    if len(gains) * len(losses) > 20 * limit:
        raise too_many
    for gain in gains:
        for loss in losses:
            union = gain.support | loss.support
            # The sum is minimal just when no third candidate lies within the two.
            if not any(
                other | union == union and other not in (gain.support, loss.support) for other in supports
            ):
                kept.append(_cancelled(gain, loss, column))
            if len(kept) > limit:
                raise too_many
    return kept


def _cancelled(gain: _Candidate, loss: _Candidate, column: int) -> _Candidate:
    def mixed(first: dict[int, int], second: dict[int, int]) -> dict[int, int]:
        return {
            at: gain.rest[column] * second.get(at, 0) - loss.rest[column] * first.get(at, 0)
            for at in first | second
        }

    weights, rest = mixed(gain.weights, loss.weights), mixed(gain.rest, loss.rest)
    divisor = math.gcd(*weights.values())
    return _Candidate(
        {at: weight // divisor for at, weight in weights.items()},
        {at: value // divisor for at, value in rest.items() if value},
        gain.support | loss.support,
    )
