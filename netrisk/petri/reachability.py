"""The markings that a net can reach, and the firings between them."""

import math
from array import array
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats
from netrisk._core.checks import check_whole
from netrisk._core.errors import InputError, NetriskError
from netrisk.petri.expressions import STACK_SIZE, Op, Scope, evaluate
from netrisk.petri.firing import step_array, token_moves, token_tests
from netrisk.petri.net import Net, Transition, check_net, guard_steps, is_immediate, names_of, scope_of

Marking: TypeAlias = tuple[int, ...]

MAX_CELLS = 50_000_000


@dataclass(frozen=True, eq=False)
class ReachabilityGraph:
    """Markings and the firings that join them.

    Attributes
    ----------
    markings
        The tokens in each place, indexed by `marking`. Number 0 is the initial one.
    edges
        A row for each firing: `source` and `target` markings, and the `transition`.
    """

    markings: pd.DataFrame
    edges: pd.DataFrame

    @property
    def deadlocks(self) -> pd.DataFrame:
        """The markings in which nothing can fire."""
        return self.markings[~self.markings.index.isin(self.edges["source"])]


def reachability_graph(net: Net, *, max_markings: int = 100_000) -> ReachabilityGraph:
    """Explore a bounded net, breadth first.

    Where immediate transitions are enabled, only those of the highest priority fire. Elsewhere any enabled
    transition may, whatever its delay. Variables are not part of a marking, so guards may use only places
    and variables that never change.

    Raises
    ------
    NetriskError
        If there are more than `max_markings`, as there are in any unbounded net.
    """
    check_net(net)
    limit = min(check_whole("max_markings", max_markings, 1), MAX_CELLS // len(net.places))
    tiers = _tiers(net)
    found = [tuple(place.tokens for place in net.places)]
    numbers = {found[0]: 0}
    edges = array("q")
    for source, marking in enumerate(found):
        for tier in tiers:
            enabled = [rule for rule in tier if rule.allows(marking)]
            for rule in enabled:
                after = rule.fire(marking)
                target = numbers.setdefault(after, len(found))
                if target == len(found):
                    found.append(after)
                edges.extend((source, target, rule.number))
            if enabled:
                break
        if len(found) > limit:
            raise _too_many(net, found, limit, may_raise=limit == max_markings)
        if len(edges) > 3 * MAX_CELLS:
            raise NetriskError(
                f"The graph has over {MAX_CELLS:,} edges, the limit. Simulate the net instead."
            )
    sources, targets, fired = np.array(edges, dtype=np.int64).reshape(-1, 3).T
    transitions = pd.Categorical.from_codes(fired, pd.Index(names_of(net.transitions), dtype="str"))
    return ReachabilityGraph(
        pd.DataFrame(np.array(found), columns=names_of(net.places)).rename_axis("marking"),
        pd.DataFrame({"source": sources, "target": targets, "transition": transitions}),
    )


@dataclass(frozen=True)
class _Rule:
    number: int
    tests: list[tuple[int, int, int]]
    moves: list[tuple[int, int, int]]
    guard: Callable[[Marking], bool] | None

    def allows(self, marking: Marking) -> bool:
        for place, least, limit in self.tests:
            if not least <= marking[place] < limit:
                return False
        return self.guard is None or self.guard(marking)

    def fire(self, marking: Marking) -> Marking:
        after = list(marking)
        for place, factor, term in self.moves:
            after[place] = factor * after[place] + term
        return tuple(after)


def _tiers(net: Net) -> list[list[_Rule]]:
    """Groups of transitions, of which the first with any enabled shuts out the rest."""
    scope = scope_of(net)
    changing = {scope.variables[name] for transition in net.transitions for name in transition.updates}
    variables = np.array(list(net.variables.values()), dtype=np.float64)
    tiers: dict[float, list[_Rule]] = {}
    for number, transition in enumerate(net.transitions):
        guard = None
        if transition.guard is not None:
            guard = partial(_holds, transition.name, _timeless_guard(transition, scope, changing), variables)
        rule = _Rule(number, token_tests(transition, scope), token_moves(transition, scope), guard)
        tiers.setdefault(-transition.priority if is_immediate(transition) else math.inf, []).append(rule)
    return [tiers[rank] for rank in sorted(tiers)]


def _timeless_guard(transition: Transition, scope: Scope, changing: set[int]) -> Floats:
    steps = guard_steps(transition, scope)
    if any(step.op == Op.TIME or (step.op == Op.VARIABLE and step.operand in changing) for step in steps):
        raise InputError(
            f"The guard of {transition.name!r} uses time or a changing variable, which a marking does not "
            "hold. Keep that count in a place, or simulate the net."
        )
    return step_array(steps)


def _holds(name: str, steps: Floats, variables: Floats, marking: Marking) -> bool:
    tokens = np.array(marking, dtype=np.int64)
    _, value = evaluate(steps, 0, len(steps), tokens, variables, 0.0, np.uint64(0), np.empty(STACK_SIZE))
    if math.isnan(value):
        raise NetriskError(f"The guard of {name!r} has no value in some marking. Look for a division by 0.")
    return value != 0


def _too_many(net: Net, found: list[Marking], limit: int, *, may_raise: bool) -> NetriskError:
    growth = [last - first for first, last in zip(found[0], found[-1], strict=True)]
    place = growth.index(max(growth))
    return NetriskError(
        f"The net has more than {limit:,} markings: it is unbounded, or too large to explore. Place "
        f"{net.places[place].name!r} had grown from {found[0][place]:,} to {found[-1][place]:,} tokens. "
        f"Bound it with inhibitor arcs, {'raise max_markings, ' if may_raise else ''}or simulate it."
    )
