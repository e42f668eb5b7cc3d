"""How many shocks have come by each time."""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np
from scipy import special

from netrisk._core.arrays import Floats
from netrisk._core.errors import InputError
from netrisk.distributions import Distribution
from netrisk.reliability.shocks.lattice import NEGLIGIBLE, Lattice, atom_at_zero
from netrisk.reliability.shocks.model import TIE, ShockProcess

MAX_EVENTS = 5_000
_CELLS = 4096


def beyond_analysis(reason: str) -> InputError:
    return InputError(f"This model has no analytic solution here: {reason}. Give `samples` to simulate it.")


def arrivals(process: ShockProcess, years: Floats) -> Iterator[Floats]:
    """For n = 1, 2, ..., the probability of at least n shocks by each time, until that is negligible."""
    if process.shock.mean == 0:
        return
    for number, arrived in enumerate(_arrivals(process.interval, years)):
        if arrived.max(initial=0) < NEGLIGIBLE:
            return
        if number == MAX_EVENTS:
            raise beyond_analysis(f"a cycle can hold more than {MAX_EVENTS:,} shocks")
        yield arrived


def shock_counts(process: ShockProcess, years: Floats) -> Iterator[Floats]:
    """For n = 0, 1, ..., the probability of exactly n shocks by each time."""
    earlier = np.ones(len(years))
    for arrived in arrivals(process, years):
        yield earlier - arrived
        earlier = arrived
    yield earlier


def _arrivals(interval: Distribution, years: Floats) -> Iterator[Floats]:
    if interval.family == "fixed":
        return (np.where(years * (1 + TIE) >= number * interval.mean, 1.0, 0.0) for number in count(1))
    if interval.family == "exponential":
        expected = years / interval.mean
        return (_poisson_tail(number, expected) for number in count(1))
    return _convolved(interval, years)


def _poisson_tail(number: int, expected: Floats) -> Floats:
    """The incomplete gamma function is slow, and outside a narrow band it is 0 or 1."""
    tail = np.where(expected > number, 1.0, 0.0)
    band = np.abs(expected - number) < 8 * math.sqrt(number) + 30
    tail[band] = special.gammainc(number, expected[band])
    return tail


def _convolved(interval: Distribution, years: Floats) -> Iterator[Floats]:
    """Each doubling of time has a grid of its own, so that a late time does not blur an early one."""
    yield 1 - interval.survival(years)
    atom = atom_at_zero(interval)
    octaves = np.ceil(np.log2(np.maximum(years, interval.quantile(0.5) / 4)))
    panels = []
    for octave in np.unique(octaves):
        lattice = Lattice(2.0**octave, _CELLS)
        one = lattice.of_distribution(interval)
        panels.append((np.flatnonzero(octaves == octave), lattice, one, one.copy()))
    for number in count(2):
        arrived = np.zeros(len(years))
        for members, lattice, one, total in panels:
            total *= one
            arrived[members] = atom**number + lattice.below(total - atom**number, years[members])
        panels = [panel for panel in panels if arrived[panel[0]].max() > NEGLIGIBLE]
        yield arrived
