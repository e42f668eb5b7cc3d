"""Noise-free results: the first cycle, and the renewal equation that repeats it.

Where damage adds up, `cumulative` solves the first cycle; where it does not, this module does.
"""

import math

import numpy as np

from netrisk._core.arrays import Floats
from netrisk._core.errors import InputError
from netrisk.reliability.shocks import cumulative
from netrisk.reliability.shocks.counts import beyond_analysis, shock_counts
from netrisk.reliability.shocks.lattice import NEGLIGIBLE, Lattice, quadrature
from netrisk.reliability.shocks.model import TIE, ShockProcess
from netrisk.reliability.shocks.renewal_cycle import Cycle, at_start, cycle_of, discounted_wait, from_points

# A multiple of 120 steps a year puts months, tenths and eighths of a year on the grid.
_STEPS_PER_YEAR = 120


def survival(process: ShockProcess, years: Floats) -> Floats:
    """The probability that the first cycle is still running at each time, in any order."""
    rising, places = np.unique(years, return_inverse=True)
    solve = cumulative.survival if _adds_up(process) else _geometric_survival
    return solve(process, rising)[places]


def cycle(process: ShockProcess, rate: float) -> Cycle:
    return cumulative.cycle(process, rate) if _adds_up(process) else _geometric_cycle(process, rate)


def _adds_up(process: ShockProcess) -> bool:
    """Harmless shocks suit either solution, so they go to the one that knows the rest of the model."""
    return process.accumulate if process.shock.mean > 0 else process.progressive


def interventions_by(process: ShockProcess, years: int) -> Floats:
    """The mean number of cycles ended by the close of each year."""
    steps = _STEPS_PER_YEAR * max(100 // years, 1)
    lattice = Lattice(years + 1 / steps, years * steps + 1)
    just_before = np.maximum(lattice.nodes - 1e-4 * lattice.step, 0)
    ended, ended_before = 1 - survival(process, np.append(lattice.nodes, just_before)).reshape(2, -1)
    if ended[4] - ended[0] > (1 - ended[0]) / 2:
        raise beyond_analysis(f"most cycles last under {4 / steps:.2g} years")
    if np.diff(ended).max() > 1 - NEGLIGIBLE:
        # Every cycle has the same length, and a grid would only blur its multiples.
        return np.floor(np.arange(1, years + 1) * (1 + 100 * TIE) / cycle(process, 0.0).years)
    # Cycles that end exactly on a node, as with yearly jumps, must stay whole on it. The rest are shared out.
    ended_before[0] = 0
    on_nodes = ended - ended_before
    between = ended_before - np.append(0, ended[:-1])
    lengths = on_nodes + (between + np.append(between[1:], 0)) / 2
    renewals, exact = (lattice.masses(1 / (1 - lattice.spectrum(part))) for part in (lengths, on_nodes))
    # The first cycle is known exactly, so only the later ones are read from the grid.
    later, later_exact = renewals - lengths, exact - on_nodes
    totals = ended + np.cumsum(later) - (later - later_exact) / 2 - 1
    return np.asarray(np.maximum.accumulate(np.maximum(totals[steps::steps], 0)))


def _geometric_survival(process: ShockProcess, years: Floats) -> Floats:
    """Survival when a shock that is survived leaves no trace (equations 4.19 and 4.70)."""
    _, weights, fatal = _starts(process)
    running = np.full(len(years), weights[fatal == 0].sum())
    weights = weights * (fatal > 0)
    for probability in shock_counts(process, years):
        running += probability * weights.sum()
        weights = weights * (1 - fatal)
        if weights.sum() < NEGLIGIBLE:
            break
    return np.asarray(np.clip(running, 0, 1))


def _geometric_cycle(process: ShockProcess, rate: float) -> Cycle:
    """Without accumulation the number of shocks in a cycle is geometric, for each start capacity."""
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
    by_shock = from_points(process, process.shock, margins, waits * discount)
    return cycle_of(years, [at_start(process), by_shock])


def _starts(process: ShockProcess) -> tuple[Floats, Floats, Floats]:
    """Start margins, their probabilities, and the chance that one shock uses each up."""
    if process.progressive:
        raise beyond_analysis("it has progressive deterioration, and its shocks do not accumulate")
    capacities, weights = quadrature(process.capacity, above=process.trigger + process.tie)
    margins = capacities - process.trigger
    # Only a fixed shock can equal the margin, and then it is fatal.
    fatal = process.shock.survival(margins - process.tie * (process.shock.family == "fixed"))
    return margins, weights, np.where(fatal > 1e-200, fatal, 0)
