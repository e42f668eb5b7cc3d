"""The analytic solution when a shock that is survived leaves no trace (equations 4.19 and 4.70)."""

import math

import numpy as np

from netrisk._core.arrays import Floats
from netrisk._core.errors import InputError
from netrisk.reliability.shocks.counts import beyond_analysis, shock_counts
from netrisk.reliability.shocks.lattice import NEGLIGIBLE, quadrature
from netrisk.reliability.shocks.model import ShockProcess
from netrisk.reliability.shocks.renewal_cycle import Cycle, at_start, cycle_of, discounted_wait, from_points


def survival(process: ShockProcess, years: Floats) -> Floats:
    """The probability that the cycle is still running at each time."""
    _, weights, fatal = _starts(process)
    running = np.full(len(years), weights[fatal == 0].sum())
    weights = weights * (fatal > 0)
    for probability in shock_counts(process, years):
        running += probability * weights.sum()
        weights = weights * (1 - fatal)
        if weights.sum() < NEGLIGIBLE:
            break
    return np.asarray(np.clip(running, 0, 1))


def cycle(process: ShockProcess, rate: float) -> Cycle:
    """The number of shocks in a cycle is geometric, for each start capacity."""
    margins, weights, fatal = _starts(process)
    wait = discounted_wait(process.interval, rate)
    discount = 1 - rate * wait
    leaving = rate * wait + fatal * discount
    waits = np.divide(weights, leaving, out=np.zeros(len(weights)), where=leaving > 0)
    years = wait * float(waits.sum()) if leaving.all() else math.inf
    if rate == 0 and len(waits) > 1 and wait * waits[-len(waits) // 50 :].sum() > 1e-4 * years:
        raise InputError(
            "The mean cycle is infinite, or rests on start capacities too rare to count. "
            "Give capacity a shorter tail, or shock_size a longer one."
        )
    return cycle_of(
        years, [at_start(process), from_points(process, process.shock, margins, waits * discount)]
    )


def _starts(process: ShockProcess) -> tuple[Floats, Floats, Floats]:
    """Start margins, their probabilities, and the chance that one shock uses each up."""
    if process.progressive:
        raise beyond_analysis("it has progressive deterioration, and its shocks do not accumulate")
    capacities, weights = quadrature(process.capacity, above=process.trigger + process.tie)
    margins = capacities - process.trigger
    # Only a fixed shock can equal the margin, and then it is fatal.
    fatal = process.shock.survival(margins - process.tie * (process.shock.family == "fixed"))
    return margins, weights, np.where(fatal > 1e-200, fatal, 0)
