"""A net as flat arrays, and the compiled loop that plays it.

The loop is one function because handing arrays to helpers costs reference counts at every firing.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netrisk._core.arrays import Bools, Floats, Ints
from netrisk._core.jit import kernel
from netrisk._core.rng import new_stream, next_uniform
from netrisk.distributions import draw
from netrisk.petri.expressions import STACK_SIZE, Op, Scope, Step, compile_expression, evaluate
from netrisk.petri.net import Net, Transition, arcs, guard_steps, is_immediate, scope_of, token_changes

NO_LIMIT = 2**63 - 1
# The columns of `NetArrays.starts`
TESTS, CHANGES, RESTARTS, TOPICS, GUARD, DELAY, UPDATES = range(7)

FINISHED, TIME_STANDS_STILL, TOO_MANY_FIRINGS, BAD_GUARD, BAD_DELAY, BAD_UPDATE = range(6)
# What `due` holds for a transition without a running timer, and for an enabled immediate one
_IDLE, _AT_ONCE = math.inf, -math.inf
_NOT_PAUSED = -1.0
_LATEST = 1e308


class NetArrays(NamedTuple):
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


def net_arrays(net: Net) -> NetArrays:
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
    return NetArrays(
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


class Records(NamedTuple):
    """What the kernel fills in: a row for each run and time, or for each firing of a traced run."""

    markings: Ints
    variables: Floats
    firings: Ints
    traced_times: Floats
    traced_transitions: Ints


@kernel
def play(
    net: NetArrays,
    times: Floats,
    seed: int,
    first_run: int,
    runs: int,
    max_firings: int,
    max_instant_firings: int,
    records: Records,
) -> tuple[int, int, float]:
    """Play some runs up to the last of `times`. Return how it ended, at which transition, and when."""
    starts, tests, changes, steps = net.starts, net.tests, net.changes, net.steps
    restarts, topics, watcher_starts, watchers = net.restarts, net.topics, net.watcher_starts, net.watchers
    resampled, immediate, ages = net.resampled, net.immediate, net.ages
    priority, weight = net.priority, net.weight
    marking_rows, variable_rows, firing_rows, traced_times, traced_transitions = records
    marking, variables, counts = net.marking.copy(), net.variables.copy(), priority.copy()
    due, paused, stack = weight.copy(), weight.copy(), np.empty(STACK_SIZE)
    tracing = len(traced_times) > 0
    row = 0
    for run in range(first_run, first_run + runs):
        stream = new_stream(seed, 0, run)
        for at in range(len(marking)):
            marking[at] = net.marking[at]
        for at in range(len(variables)):
            variables[at] = net.variables[at]
        for at in range(len(due)):
            due[at], paused[at], counts[at] = _IDLE, _NOT_PAUSED, 0
        now, fired, firings, instant_firings, seen = 0.0, -1, 0, 0, 0
        while True:
            # Start and stop the timers that the last firing bears on; at first, all of them.
            first = 0 if fired < 0 else starts[fired, TOPICS]
            stop = len(watcher_starts) - 1 if fired < 0 else starts[fired + 1, TOPICS]
            for item in range(first, stop):
                topic = item if fired < 0 else topics[item]
                for watcher in range(watcher_starts[topic], watcher_starts[topic + 1]):
                    t = watchers[watcher]
                    enabled = True
                    for at in range(starts[t, TESTS], starts[t + 1, TESTS]):
                        enabled &= tests[at, 1] <= marking[tests[at, 0]] < tests[at, 2]
                    guard, delay, updates = starts[t, GUARD], starts[t, DELAY], starts[t, UPDATES]
                    if enabled and guard < delay:
                        stream, value = evaluate(steps, guard, delay, marking, variables, now, stream, stack)
                        if math.isnan(value):
                            return BAD_GUARD, t, now
                        enabled = value != 0
                    if immediate[t]:
                        due[t] = _AT_ONCE if enabled else _IDLE
                    elif not enabled:
                        if ages[t] and due[t] != _IDLE:
                            paused[t] = due[t] - now
                        due[t] = _IDLE
                    elif due[t] == _IDLE:
                        if paused[t] != _NOT_PAUSED:
                            value = paused[t]
                        elif updates == delay + 1 and steps[delay, 0] == Op.DRAW.value:
                            stream, share = next_uniform(stream)
                            value = draw(
                                steps[delay, 1], steps[delay, 2], steps[delay, 3], steps[delay, 4], share
                            )
                        else:
                            stream, value = evaluate(
                                steps, delay, updates, marking, variables, now, stream, stack
                            )
                        if not value >= 0:
                            return BAD_DELAY, t, now
                        due[t] = min(now + value, _LATEST)

            # Choose the next to fire. Among equals, each takes over with its share of the weight so far.
            earliest, total = _IDLE, 0.0
            for t in range(len(due)):
                earliest = min(earliest, due[t])
            chosen = -1
            for t in range(len(due) if earliest != _IDLE else 0):
                if due[t] == earliest:
                    if chosen < 0 or priority[t] > priority[chosen]:
                        chosen, total = t, weight[t]
                    elif priority[t] == priority[chosen]:
                        total += weight[t]
                        stream, share = next_uniform(stream)
                        if share * total < weight[t]:
                            chosen = t

            # Record the present state for each time that passes before that firing.
            passed = seen
            # Three delays of 0.1 add up to a hair over 0.3, and must count as having passed by then.
            while seen < len(times) and times[seen] * (1 + 1e-10) < earliest:
                seen += 1
            for _ in range(firings - row if tracing else seen - passed):
                for at in range(len(marking)):
                    marking_rows[row, at] = marking[at]
                for at in range(len(variables)):
                    variable_rows[row, at] = variables[at]
                if tracing:
                    traced_times[row], traced_transitions[row] = now, fired
                else:
                    for at in range(len(counts)):
                        firing_rows[row, at] = counts[at]
                row += 1
            if seen == len(times):
                break

            fired = chosen
            if earliest > now:
                now, instant_firings = earliest, 0
            firings += 1
            instant_firings += 1
            counts[fired] += 1
            if instant_firings > max_instant_firings:
                return TIME_STANDS_STILL, fired, now
            if firings > max_firings:
                return TOO_MANY_FIRINGS, fired, now
            for at in range(starts[fired, CHANGES], starts[fired + 1, CHANGES]):
                marking[changes[at, 0]] = changes[at, 1] * marking[changes[at, 0]] + changes[at, 2]
            updates, end = starts[fired, UPDATES], starts[fired + 1, GUARD]
            if updates < end:
                stream, value = evaluate(steps, updates, end, marking, variables, now, stream, stack)
                if math.isnan(value):
                    return BAD_UPDATE, fired, now
            for at in range(starts[fired, RESTARTS], starts[fired + 1, RESTARTS]):
                due[restarts[at]], paused[restarts[at]] = _IDLE, _NOT_PAUSED
            for at in range(len(resampled)):
                due[resampled[at]] = _IDLE
    return FINISHED, -1, 0.0
