"""Noise-free results: the first cycle, and the renewal equation that repeats it."""

import numpy as np

from netrisk._core.arrays import Floats
from netrisk.reliability.shocks import cumulative, non_cumulative
from netrisk.reliability.shocks.counts import beyond_analysis
from netrisk.reliability.shocks.lattice import NEGLIGIBLE, Lattice
from netrisk.reliability.shocks.model import TIE, ShockProcess
from netrisk.reliability.shocks.renewal_cycle import Cycle

# A multiple of 120 steps a year puts months, tenths and eighths of a year on the grid.
_STEPS_PER_YEAR = 120


def survival(process: ShockProcess, years: Floats) -> Floats:
    """The probability that the first cycle is still running at each time, in any order."""
    rising, places = np.unique(years, return_inverse=True)
    solve = cumulative.survival if _adds_up(process) else non_cumulative.survival
    return solve(process, rising)[places]


def cycle(process: ShockProcess, rate: float) -> Cycle:
    return cumulative.cycle(process, rate) if _adds_up(process) else non_cumulative.cycle(process, rate)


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
