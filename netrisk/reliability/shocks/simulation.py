"""Simulated histories of a structure, event by event."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netrisk._core.arrays import Floats, Ints
from netrisk._core.checks import check_whole
from netrisk._core.errors import InputError
from netrisk._core.jit import kernel
from netrisk._core.rng import new_stream, next_uniform, stream_seed
from netrisk.distributions import draw, packed
from netrisk.parallel.map import parallel_map, worker_count
from netrisk.reliability.shocks.model import MAX_EXPONENT, TIE, ShockProcess

MAX_EVENTS_PER_RUN = 1_000_000
MAX_CYCLES_PER_RUN = 20_000
_BATCH = 250
_CAPACITY, _INTERVAL, _SHOCK, _JUMP = range(4)


class Sampling(NamedTuple):
    samples: int
    seed: int
    workers: int


@dataclass(frozen=True)
class Histories:
    """The ends of cycles in a batch of `size` runs, ordered by run and then by time."""

    size: int
    runs: Ints
    years: Floats
    capacities: Floats


def as_sampling(samples: int | None, seed: int, workers: int | None) -> Sampling | None:
    """Check the three options. None asks for the analytic solution."""
    seed, workers = stream_seed(seed), worker_count(workers)
    return None if samples is None else Sampling(check_whole("samples", samples, 2), seed, workers)


def estimate(
    process: ShockProcess,
    sampling: Sampling,
    measure: Callable[[Histories], Floats],
    *,
    horizon_years: float,
    renew: bool,
) -> tuple[Floats, Floats]:
    """The means and standard errors of what `measure` gives, which has a row for each run.

    Without `renew`, a run stops with its first cycle.
    """
    laws = np.array(
        [packed(law) for law in (process.capacity, process.interval, process.shock, process.jump)]
    )
    jump_interval = process.jump_interval if process.has_jumps else math.inf
    rules = (process.trigger, process.tie, process.gradual_loss, process.acceleration, jump_interval)

    def batch(first: int) -> tuple[int, Floats, Floats]:
        size = min(_BATCH, sampling.samples - first)
        finished, runs, years, capacities = _histories(
            laws, rules, process.accumulate, float(horizon_years), renew, sampling.seed, first, size
        )
        if not finished:
            raise InputError(
                f"A simulated run passed {MAX_EVENTS_PER_RUN:,} shocks and jumps, or {MAX_CYCLES_PER_RUN:,} "
                "cycles. The model may never reach its level, or the time asked for is too long for it."
            )
        values = measure(Histories(size, runs, years, capacities))
        return size, values.mean(axis=0), values.var(axis=0)

    batches = parallel_map(batch, range(0, sampling.samples, _BATCH), sampling.workers)
    # Batches are pooled as they come, so that memory does not grow with the samples.
    pooled, mean, variance = next(batches)
    for size, batch_mean, batch_variance in batches:
        pooled += size
        share, shift = size / pooled, batch_mean - mean
        mean = mean + share * shift
        variance = (1 - share) * (variance + share * shift**2) + share * batch_variance
    return mean, np.sqrt(variance / (pooled - 1))


@kernel
def _histories(
    laws: Floats,
    rules: tuple[float, float, float, float, float],
    accumulate: bool,
    horizon: float,
    renew: bool,
    seed: int,
    first: int,
    size: int,
) -> tuple[bool, Ints, Floats, Floats]:
    runs, years, capacities = [], [], []
    finished = True
    for run in range(size):
        now, budget = 0.0, MAX_EVENTS_PER_RUN
        for number in range(MAX_CYCLES_PER_RUN + 1):
            # A stream for each cycle keeps the same shocks when designs are compared.
            stream = new_stream(seed, number, first + run)
            length, left, budget = _cycle(laws, rules, accumulate, horizon * (1 + TIE) - now, stream, budget)
            finished = budget > 0 and number < MAX_CYCLES_PER_RUN
            if length == math.inf:
                break
            now += length
            runs.append(run)
            years.append(now)
            capacities.append(left)
            if not renew:
                break
        if not finished:
            break
    return finished, np.array(runs), np.array(years), np.array(capacities)


@kernel
def _cycle(
    laws: Floats,
    rules: tuple[float, float, float, float, float],
    accumulate: bool,
    horizon: float,
    stream: np.uint64,
    budget: int,
) -> tuple[float, float, int]:
    """The length, which is infinite beyond the horizon; the capacity left; and what is left of the budget."""
    trigger, tie, gradual_loss, acceleration, jump_interval = rules
    stream, held = _sample(laws, _CAPACITY, stream)  # Before gradual loss.
    if held <= trigger + tie:
        return 0.0, held, budget
    stream, next_shock = _sample(laws, _INTERVAL, stream)
    jumps, next_jump = 1, _years_at(jump_interval, acceleration)
    while budget > 0:
        budget -= 1
        is_jump = next_jump <= next_shock * (1 + TIE)
        now = next_jump if is_jump else next_shock
        clock = math.expm1(min(acceleration * now, MAX_EXPONENT)) / acceleration if acceleration else now
        capacity = held - gradual_loss * clock
        if gradual_loss and capacity <= trigger + tie:
            now = _years_at((held - trigger) / gradual_loss, acceleration)
            return now if now <= horizon else math.inf, trigger, budget
        if now > horizon:
            break
        stream, blow = _sample(laws, _JUMP if is_jump else _SHOCK, stream)
        if capacity - blow <= trigger + tie:
            return now, capacity - blow, budget
        if is_jump or accumulate:
            held -= blow
        if is_jump:
            jumps += 1
            next_jump = _years_at(jumps * jump_interval, acceleration)
        else:
            stream, wait = _sample(laws, _INTERVAL, stream)
            next_shock += wait
    return math.inf, 0.0, budget


@kernel
def _sample(laws: Floats, row: int, stream: np.uint64) -> tuple[np.uint64, float]:
    stream, share = next_uniform(stream)
    return stream, draw(laws[row, 0], laws[row, 1], laws[row, 2], laws[row, 3], share)


@kernel
def _years_at(clock: float, acceleration: float) -> float:
    return math.log1p(acceleration * clock) / acceleration if acceleration else clock
