"""Plain Monte Carlo on a system, with 64 samples in the bits of each word."""

import math

import numpy as np

from netrisk._core.jit import kernel
from netrisk._core.rng import new_stream, next_uniform
from netrisk.network.connectivity.system import System
from netrisk.parallel.map import parallel_map

_SAMPLES_PER_TASK = 8192


def count_failures(system: System, samples: int, seed: int, workers: int | None = None) -> int:
    """In how many of `samples` independent states some pair is cut."""

    def work(start: int) -> int:
        return _count_failures(system, min(_SAMPLES_PER_TASK, samples - start), seed, start)

    return sum(parallel_map(work, range(0, samples, _SAMPLES_PER_TASK), workers))


@kernel
def _count_failures(system: System, samples: int, seed: int, task: int) -> int:
    first, head, pairs, size = system.first, system.head, system.pairs, len(system.first) - 1
    stream, one, none = new_stream(seed, 0, task), np.uint64(1), np.uint64(0)
    # The samples between two failures of an item are geometric, so only failures cost a random number.
    rate, due = np.empty(len(system.items)), np.empty(len(system.items))
    for item in range(len(due)):
        stream, uniform = next_uniform(stream)
        rate[item] = math.log1p(-system.probability[item])
        due[item] = np.floor(math.log(uniform) / rate[item])
    is_open, reached = np.empty(len(head), np.uint64), np.empty(size, np.uint64)
    queue, queued, failures = np.empty(size + 1, np.int64), np.zeros(size, np.bool_), 0
    for start in range(0, samples, 64):
        lanes = min(64, samples - start)
        is_open[:] = ~none
        for item in range(len(due)):
            while due[item] < start + lanes:
                for arc in range(system.first_arc[item], system.first_arc[item + 1]):
                    is_open[system.arcs[arc]] &= ~(one << np.uint64(due[item] - start))
                stream, uniform = next_uniform(stream)
                due[item] += 1 + np.floor(math.log(uniform) / rate[item])
        joined = ~none
        for pair in range(len(pairs)):
            if pair == 0 or pairs[pair, 0] != pairs[pair - 1, 0]:
                reached[:] = none
                reached[pairs[pair, 0]], queue[0], read, write = ~none, pairs[pair, 0], 0, 1
                while read != write:
                    node = queue[read]
                    queued[node], read = False, read + 1 if read < size else 0
                    for arc in range(first[node], first[node + 1]):
                        other = head[arc]
                        gained = reached[node] & is_open[arc] & ~reached[other]
                        if gained:
                            reached[other] |= gained
                            if not queued[other]:
                                queue[write], queued[other] = other, True
                                write = write + 1 if write < size else 0
            joined &= reached[pairs[pair, 1]]
        for lane in range(lanes):
            failures += ((joined >> np.uint64(lane)) & one) == none
    return failures
