"""The compiled loop that plays any net.

It is one function because handing arrays to helpers costs reference counts at every firing.
"""

import math
from typing import NamedTuple

import numpy as np

from netrisk._core.arrays import Floats, Ints
from netrisk._core.jit import kernel
from netrisk._core.rng import new_stream, next_uniform
from netrisk.distributions import draw
from netrisk.petri.expressions import Op
from netrisk.petri.net_arrays import CHANGES, DELAY, GUARD, RESTARTS, TESTS, TOPICS, UPDATES, Tables
from netrisk.petri.stack_machine import STACK_SIZE, evaluate

FINISHED, TIME_STANDS_STILL, TOO_MANY_FIRINGS, BAD_GUARD, BAD_DELAY, BAD_UPDATE = range(6)
# What `due` holds for a transition without a running timer, and for an enabled immediate one
_IDLE, _AT_ONCE = math.inf, -math.inf
_NOT_PAUSED = -1.0
_LATEST = 1e308


class Records(NamedTuple):
    """What the kernel fills in: a row for each run and time, or for each firing of a traced run."""

    markings: Ints
    variables: Floats
    firings: Ints
    traced_times: Floats
    traced_transitions: Ints


@kernel
def play(
    net: Tables,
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
    resampled, immediate, ages, priority, weight = (
        net.resampled,
        net.immediate,
        net.ages,
        net.priority,
        net.weight,
    )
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
            news = (
                (0, len(watcher_starts) - 1)
                if fired < 0
                else (starts[fired, TOPICS], starts[fired + 1, TOPICS])
            )
            for item in range(news[0], news[1]):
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
