"""The chance of a rare failure, by fixed-effort splitting.

At level t an item is down with its probability to the power t: everything at 0, and as given at 1. States in
which the system is down are carried from level to level by repairing items at random, and the shares that
stay down multiply to an unbiased estimate. At each level the survivors are copied, then stirred by a Gibbs
sweep that keeps the system down. A pilot run chooses the levels.
"""

from itertools import pairwise

import numpy as np

from netrisk._core.arrays import Bools, Floats, Ints
from netrisk._core.jit import inlined, kernel
from netrisk._core.rng import new_stream, next_uniform
from netrisk.network.connectivity.system import System
from netrisk.parallel.map import parallel_map

RUNS = 20
_PILOT_STATES = 100
_LEAST_SHARE = 0.25


def splitting_estimates(system: System, samples: int, seed: int, workers: int | None) -> Floats:
    """The estimates of independent runs, which share `samples` states at each level."""
    levels = _levels(system, seed)

    def run(number: int) -> float:
        rng, count = np.random.default_rng([seed, number]), samples // RUNS
        states, estimate = np.ones((count, len(system.items)), bool), 1.0
        for level, onward in pairwise(levels):
            down = _advanced(system, states, level, onward, rng)
            estimate *= len(down) / count
            if not estimate:
                break
            states = _copied(down, count, rng)
        return estimate

    return np.array(list(parallel_map(run, range(RUNS), workers)))


def _levels(system: System, seed: int) -> list[float]:
    rng = np.random.default_rng([seed, RUNS])
    states, levels, step = np.ones((_PILOT_STATES, len(system.items)), bool), [0.0], 1.0
    while levels[-1] < 1:
        onward = min(levels[-1] + step, 1.0)
        down = _advanced(system, states, levels[-1], onward, rng)
        if len(down) >= _LEAST_SHARE * _PILOT_STATES:
            levels.append(onward)
            states = _copied(down, _PILOT_STATES, rng)
            step *= 1.25
        else:
            step *= 0.6
    return levels


def _copied(states: Bools, count: int, rng: np.random.Generator) -> Bools:
    """Systematic resampling: as nearly as can be, the same number of copies of each."""
    return states[(np.arange(count) * len(states) + rng.integers(len(states))) // count]


def _advanced(system: System, states: Bools, level: float, onward: float, rng: np.random.Generator) -> Bools:
    """Those of `states` that are still down at the level `onward`."""
    states, chance = states.copy(), system.probability
    down = _advance(system, states, chance**level, chance ** (onward - level), int(rng.integers(2**63)))
    return states[down]


@kernel
def _advance(system: System, states: Bools, failing: Floats, staying: Floats, seed: int) -> Bools:
    size, stream, down = len(system.first) - 1, new_stream(seed, 0, 0), np.empty(len(states), np.bool_)
    blocks, queue = np.empty(len(system.head), np.int64), np.empty(size, np.int64)
    # `side` holds a source but not its target, and no open arc leaves it: proof that the system is down.
    side, spare = np.empty(size, np.bool_), np.empty(size, np.bool_)
    for number in range(len(states)):
        failed = states[number]
        blocks[:] = 0
        for item in range(len(failed)):
            if failed[item]:
                _block(system, blocks, item, 1)
        target = _cut_target(system, blocks, side, queue)
        for item in range(len(failed)):
            stream, uniform = next_uniform(stream)
            if failed[item] == (uniform < failing[item]):
                continue
            failed[item] = not failed[item]
            _block(system, blocks, item, 1 if failed[item] else -1)
            count = 0
            for place in range(system.first_arc[item], system.first_arc[item + 1]):
                arc = system.arcs[place]
                if not blocks[arc] and side[system.tail[arc]] and not side[system.head[arc]]:
                    side[system.head[arc]], queue[count] = True, system.head[arc]
                    count += 1
            if count:
                count = _extend(system, blocks, side, queue, count, target)
            if side[target]:
                for node in queue[:count]:
                    side[node] = False
                other = _cut_target(system, blocks, spare, queue)
                if other < 0:
                    failed[item] = True
                    _block(system, blocks, item, 1)
                else:
                    side, spare, target = spare, side, other
        for item in range(len(failed)):
            if failed[item]:
                stream, uniform = next_uniform(stream)
                if uniform >= staying[item]:
                    failed[item] = False
                    _block(system, blocks, item, -1)
        down[number] = _cut_target(system, blocks, side, queue) >= 0
    return down


@inlined
def _block(system: System, blocks: Ints, item: int, change: int) -> None:
    for place in range(system.first_arc[item], system.first_arc[item + 1]):
        blocks[system.arcs[place]] += change


@kernel
def _cut_target(system: System, blocks: Ints, side: Bools, queue: Ints) -> int:
    """The target of the first pair that is cut, with what its source reaches in `side`; or -1."""
    for pair in range(len(system.pairs)):
        source, target = system.pairs[pair, 0], system.pairs[pair, 1]
        side[:] = False
        side[source], queue[0] = True, source
        _extend(system, blocks, side, queue, 1, target)
        if not side[target]:
            return int(target)
    return -1


@kernel
def _extend(system: System, blocks: Ints, side: Bools, queue: Ints, count: int, target: int) -> int:
    """Search on from the first `count` nodes of `queue` until `target` is reached. Return their new count."""
    first, head, done = system.first, system.head, 0
    while done < count and not side[target]:
        node = queue[done]
        done += 1
        for arc in range(first[node], first[node + 1]):
            if not blocks[arc] and not side[head[arc]]:
                side[head[arc]], queue[count] = True, head[arc]
                count += 1
    return count
