"""How a cycle ends: the capacity that its last blow leaves."""

from dataclasses import dataclass

import numpy as np

from netrisk._core.arrays import Floats
from netrisk.distributions import Distribution, excess
from netrisk.reliability.shocks.lattice import quadrature
from netrisk.reliability.shocks.model import ShockProcess

# Capacities, each with the probability of ending there times the discount factor at that moment.
Endings = tuple[Floats, Floats]

_BINS = 64


@dataclass(frozen=True)
class Cycle:
    """One discounted cycle. At a rate of 0, `years` is its mean length and the weights are probabilities."""

    years: float
    capacities: Floats
    weights: Floats


def cycle_of(years: float, parts: list[Endings]) -> Cycle:
    capacities, weights = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Cycle(years, capacities, np.maximum(weights, 0))


def discounted_wait(interval: Distribution, rate: float) -> float:
    """The mean of the discounted time from one shock to the next."""
    if rate == 0 or interval.family == "exponential":
        return interval.mean / (1 + rate * interval.mean)
    years, weights = quadrature(interval)
    return float(weights @ -np.expm1(-rate * years)) / rate


def at_start(process: ShockProcess) -> Endings:
    """A random capacity may be too low from the first, and that cycle has no length."""
    return _binned(process, 1 - process.capacity.survival(_levels(process)))


def from_points(process: ShockProcess, blow: Distribution, margins: Floats, weights: Floats) -> Endings:
    """Endings by blows that meet these exact margins above the trigger."""
    if blow.family == "fixed":
        left = margins - blow.mean
        return process.trigger + left[left <= process.tie], weights[left <= process.tie]
    depths = process.trigger - _levels(process)
    return _binned(process, np.array([weights @ blow.survival(margins + depth) for depth in depths]))


def from_cells(process: ShockProcess, blow: Distribution, edges: Floats, weights: Floats) -> Endings:
    """Endings by blows that meet margins spread evenly between rising edges."""
    densities = weights / np.diff(edges)
    depths = process.trigger - _levels(process)
    return _binned(process, np.array([densities @ -np.diff(excess(blow, edges + depth)) for depth in depths]))


def _levels(process: ShockProcess) -> Floats:
    bins = _BINS if process.trigger > process.failure else 0
    return np.linspace(process.trigger, process.failure, bins + 1)


def _binned(process: ShockProcess, reached: Floats) -> Endings:
    """From the weight at or below each level. Failures need no depth, since all cost the same."""
    levels = _levels(process)
    return np.append((levels[:-1] + levels[1:]) / 2, process.failure), -np.diff(reached, append=0)
