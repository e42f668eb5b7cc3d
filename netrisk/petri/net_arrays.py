"""A net as flat arrays for the kernel."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netrisk._core.arrays import Bools, Floats, Ints
from netrisk.petri.expressions import Op, Scope, Step, compile_expression
from netrisk.petri.net import Net, Transition, arcs, guard_steps, is_immediate, scope_of, token_changes

NO_LIMIT = 2**63 - 1
# The columns of `Tables.starts`
TESTS, CHANGES, RESTARTS, TOPICS, GUARD, DELAY, UPDATES = range(7)


class Tables(NamedTuple):
    """Ragged lists, stored flat.

    Transition `t` owns the rows from `starts[t, column]` to `starts[t + 1, column]` of each list. Its guard,
    delay and updates follow one another in `steps`.

    A firing announces topics, and only their watchers are looked at again. There is a topic for each place,
    one for each transition's timer, and a last one that every firing announces.
    """

    marking: Ints
    variables: Floats
    starts: Ints
    tests: Ints
    changes: Ints
    restarts: Ints
    topics: Ints
    steps: Floats
    watcher_starts: Ints
    watchers: Ints
    resampled: Ints
    immediate: Bools
    ages: Bools
    priority: Ints
    weight: Floats


def token_tests(transition: Transition, scope: Scope) -> list[tuple[int, int, int]]:
    """Rows of a place, the least it must hold, and the count that it must stay below."""
    inputs, reads, inhibitors = (arcs(transition, kind) for kind in ("inputs", "reads", "inhibitors"))
    return [
        (scope.places[name], max(inputs.get(name, 0), reads.get(name, 0)), inhibitors.get(name, NO_LIMIT))
        for name in {**inputs, **reads, **inhibitors}
    ]


def token_moves(transition: Transition, scope: Scope) -> list[tuple[int, int, int]]:
    """Rows of a place, a factor and a term: its tokens become factor * tokens + term."""
    moves = {name: (1, count) for name, count in token_changes(transition).items()}
    moves |= {name: (0, count) for name, count in transition.resets.items()}
    return [(scope.places[name], *move) for name, move in moves.items()]


def step_array(steps: Sequence[Step]) -> Floats:
    return np.array(steps, dtype=np.float64).reshape(-1, len(Step._fields))


def tabulate(net: Net) -> Tables:
    scope = scope_of(net)
    numbers = {transition.name: at for at, transition in enumerate(net.transitions)}
    first_timer, any_firing = len(net.places), len(net.places) + len(numbers)
    watchers: list[list[int]] = [[] for _ in range(any_firing + 1)]
    tests: list[tuple[int, int, int]] = []
    changes: list[tuple[int, int, int]] = []
    restarts: list[int] = []
    topics: list[int] = []
    steps: list[Step] = []
    starts = np.zeros((len(numbers) + 1, UPDATES + 1), dtype=np.int64)
    for at, transition in enumerate(net.transitions):
        own_tests, moves = token_tests(transition, scope), token_moves(transition, scope)
        timers = [numbers[name] for name in dict.fromkeys((transition.name, *transition.restarts))]
        always = transition.guard is not None or transition.memory == "resample"
        for topic in [any_firing] if always else [first_timer + at, *(row[0] for row in own_tests)]:
            watchers[topic].append(at)
        tests += own_tests
        changes += moves
        restarts += timers
        topics += [*(row[0] for row in moves), *(first_timer + timer for timer in timers), any_firing]
        steps += guard_steps(transition, scope)
        starts[at, DELAY] = len(steps)
        steps += compile_expression(transition.delay, scope)
        starts[at, UPDATES] = len(steps)
        for name, value in transition.updates.items():
            steps += [*compile_expression(value, scope), Step(Op.STORE, scope.variables[name])]
        starts[at + 1, :DELAY] = len(tests), len(changes), len(restarts), len(topics), len(steps)
    memories = np.array([transition.memory for transition in net.transitions], dtype=np.str_)
    return Tables(
        marking=_ints([place.tokens for place in net.places]),
        variables=np.array(list(net.variables.values()), dtype=np.float64),
        starts=starts,
        tests=_ints(tests).reshape(-1, 3),
        changes=_ints(changes).reshape(-1, 3),
        restarts=_ints(restarts),
        topics=_ints(topics),
        steps=step_array(steps),
        watcher_starts=np.cumsum(_ints([0, *map(len, watchers)])),
        watchers=_ints([watcher for group in watchers for watcher in group]),
        resampled=_ints(np.flatnonzero(memories == "resample")),
        immediate=np.array([is_immediate(transition) for transition in net.transitions], dtype=np.bool_),
        ages=memories == "age",
        priority=_ints([transition.priority for transition in net.transitions]),
        weight=np.array([transition.weight for transition in net.transitions], dtype=np.float64),
    )


def _ints(values: object) -> Ints:
    return np.array(values, dtype=np.int64)
