"""When a bridge enters each state, worked out on a grid of time with no simulation.

Cell k is the time from k to k + 1 steps. The chance of entering a state is kept by cell, and is taken to be
even within one, which is the only approximation.
"""

from collections.abc import Sequence

import numpy as np

from netrisk._core.arrays import Floats
from netrisk.distributions import Distribution, excess


def _unit_rule(points: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2


_CELL_RULE, _FIRST_CELL_RULE = _unit_rule(2), _unit_rule(12)


def staying(sojourn: Distribution, step: float, cells: int) -> Floats:
    """Item d: the chance of still being in a state d cells after the end of the cell in which it began."""
    nodes, weights = _CELL_RULE
    chances = sojourn.survival(step * (np.arange(cells)[:, None] + nodes)) @ weights
    # Survival may be infinitely steep at zero; in the square root of time it is not.
    nodes, weights = _FIRST_CELL_RULE
    chances[0] = sojourn.survival(step * nodes**2) @ (2 * nodes * weights)
    return np.asarray(chances)


def leaving(still_there: Floats) -> Floats:
    """The chance of leaving in each cell, from that of being there at each cell's end."""
    return np.maximum(-np.diff(still_there, prepend=1.0), 0)


def remaining(sojourn: Distribution, elapsed_years: float, times: Floats) -> Floats:
    """The chance of staying beyond each time, after so long in the state already.

    NaN stands for a bridge met at a random moment of its stay, as in a stock that is built and ages steadily.
    """
    if elapsed_years == 0:
        return sojourn.survival(times)
    if np.isnan(elapsed_years):
        return np.asarray(excess(sojourn, times) / max(sojourn.mean, 1e-300))
    lasted = max(float(sojourn.survival(elapsed_years)), 1e-300)
    return np.asarray(sojourn.survival(elapsed_years + times) / lasted)


def entries_from_new(sojourns: Sequence[Distribution], step: float, cells: int) -> Floats:
    """Row j: the chance that a new bridge enters state j in each cell. Row 0 is empty."""
    entries = np.zeros((len(sojourns) + 1, cells))
    entries[1] = leaving(sojourns[0].survival(step * np.arange(1, cells + 1)))
    for state in range(1, len(sojourns)):
        leaves = leaving(staying(sojourns[state], step, cells))
        entries[state + 1] = np.convolve(entries[state], leaves)[:cells]
    return entries


def state_shares(sojourns: Sequence[Distribution], years: int, steps_a_year: int = 16) -> Floats:
    """The chance of each state (columns) at each whole age from 0 (rows), with no maintenance."""
    reached = entries_from_new(sojourns, 1 / steps_a_year, years * steps_a_year).cumsum(axis=1)
    reached = np.column_stack([np.zeros(len(reached)), reached[:, steps_a_year - 1 :: steps_a_year]])
    reached[0] = 1
    return np.maximum(-np.diff(reached, axis=0, append=0), 0).T
