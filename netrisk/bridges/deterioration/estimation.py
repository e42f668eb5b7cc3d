"""Maximum likelihood for one family of sojourns, with intervals."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from netrisk._core.arrays import Bools, Floats
from netrisk.bridges.deterioration.likelihood import Likelihood
from netrisk.distributions import Distribution

Z_95 = 1.959963984540054
_YEARS = np.log(0.05), np.log(1000.0)
_SIGNED_YEARS = np.arcsinh(-10.0), np.arcsinh(100.0)


@dataclass(frozen=True)
class _Family:
    """From the optimiser's numbers to parameters; their bounds; and a guess from a mean and a CV."""

    parameters: Callable[[Floats], tuple[float, ...]]
    bounds: tuple[tuple[float, float], ...]
    guess: Callable[[float, float], tuple[float, ...]]


def _located(x: Floats) -> tuple[float, ...]:
    return 10 * np.sinh(x[0]), np.exp(x[1])  # a location may be negative, or very large


FAMILIES = {
    "exponential": _Family(lambda x: (np.exp(-x[0]),), (_YEARS,), lambda mean, _: (np.log(mean),)),
    "weibull": _Family(
        lambda x: tuple(np.exp(x)),
        (_YEARS, (np.log(0.2), np.log(25))),
        lambda mean, cv: (np.log(mean), -np.log(cv)),
    ),
    "gumbel": _Family(
        _located,
        (_SIGNED_YEARS, (np.log(0.1), np.log(500))),
        lambda mean, cv: (np.arcsinh(mean * (1 - 0.45 * cv) / 10), np.log(0.78 * cv * mean)),
    ),
    "normal": _Family(
        _located,
        (_SIGNED_YEARS, (np.log(0.1), np.log(500))),
        lambda mean, cv: (np.arcsinh(mean / 10), np.log(cv * mean)),
    ),
    "lognormal": _Family(
        lambda x: (x[0], np.exp(x[1])),
        (_YEARS, (np.log(0.04), np.log(3))),
        lambda mean, cv: (np.log(mean) - np.log1p(cv**2) / 2, np.log(np.log1p(cv**2)) / 2),
    ),
}


@dataclass(frozen=True)
class Estimate:
    """`numbers` has a row per sojourn, on the optimiser's scale. Only `reached` states were fitted."""

    family: str
    numbers: Floats
    reached: Bools
    log_likelihood: float
    converged: bool

    @property
    def sojourns(self) -> list[Distribution]:
        return sojourns_of(self.family, self.numbers)

    @property
    def size(self) -> int:
        return int(self.numbers[self.reached].size)

    @property
    def aic(self) -> float:
        return 2 * self.size - 2 * self.log_likelihood

    @property
    def at_bound(self) -> Bools:
        low, high = np.transpose(FAMILIES[self.family].bounds)
        return np.asarray(((self.numbers < low + 1e-3) | (self.numbers > high - 1e-3)).any(axis=1))


def sojourns_of(family: str, numbers: Floats) -> list[Distribution]:
    return [Distribution(family, FAMILIES[family].parameters(row)) for row in numbers]


def state_evidence(likelihood: Likelihood) -> tuple[Floats, Floats]:
    """For each sojourn: the pairs of records that bear on it, and the bridges seen to leave it."""
    counts = likelihood.observed()
    states = range(likelihood.states - 1)
    bearing = np.array([counts[: state + 1, state:].sum() for state in states])
    return bearing, np.array([counts[: state + 1, state + 1 :].sum() for state in states])


def guesses(family: str, means: Floats) -> list[Floats]:
    """One broad and one narrow start, since a late state can have more than one optimum."""
    spreads = (1.0,) if family == "exponential" else (1.0, 0.4)
    return [np.array([FAMILIES[family].guess(mean, cv) for mean in means]) for cv in spreads]


def maximise(likelihood: Likelihood, family: str, starts: list[Floats]) -> Estimate:
    """Sojourns that no record bears on keep their starting values."""
    reached = state_evidence(likelihood)[0] > 0
    bounds = FAMILIES[family].bounds * int(reached.sum())
    estimates = []
    for start in starts:
        numbers = np.clip(start, *np.transpose(FAMILIES[family].bounds))
        log = _log_of_free(likelihood, family, numbers, reached)
        found = optimize.minimize(
            lambda free, log=log: -log(free) / len(likelihood),
            numbers[reached].ravel(),
            method="L-BFGS-B",
            bounds=bounds,
            options={"eps": 1e-7, "ftol": 1e-10, "gtol": 1e-6, "maxiter": 400, "maxcor": 25},
        )
        numbers[reached] = found.x.reshape(-1, numbers.shape[1])
        estimates.append(Estimate(family, numbers, reached, log(found.x), found.status != 1))
    return max(estimates, key=lambda estimate: estimate.log_likelihood)


def _log_of_free(
    likelihood: Likelihood, family: str, numbers: Floats, free: Bools
) -> Callable[[Floats], float]:
    def log(values: Floats) -> float:
        trial = numbers.copy()
        trial[free] = values.reshape(-1, numbers.shape[1])
        return likelihood.log(sojourns_of(family, trial))

    return log


def covariances(likelihood: Likelihood, estimate: Estimate) -> Floats:
    """A block per sojourn of the inverse observed information; NaN if it is unseen or at a bound."""
    free = estimate.reached & ~estimate.at_bound
    width = estimate.numbers.shape[1]
    blocks = np.full((len(free), width, width), np.nan)
    if free.any():
        log = _log_of_free(likelihood, estimate.family, estimate.numbers, free)
        curvature, directions = np.linalg.eigh(-_hessian(log, estimate.numbers[free].ravel()))
        whole = directions / np.maximum(curvature, 1e-6) @ directions.T  # a flat direction is all but unknown
        blocks[free] = [whole[at : at + width, at : at + width] for at in range(0, len(whole), width)]
    return blocks


def _hessian(function: Callable[[Floats], float], x: Floats, step: float = 2e-3) -> Floats:
    moves = step * np.eye(len(x))
    second = np.empty((len(x), len(x)))
    for i, j in itertools.combinations_with_replacement(range(len(x)), 2):
        corners = (a * b * function(x + a * moves[i] + b * moves[j]) for a in (1, -1) for b in (1, -1))
        second[i, j] = second[j, i] = sum(corners) / (4 * step**2)
    return second


def parameter_intervals(family: str, numbers: Floats, covariance: Floats) -> Floats:
    """95 % Wald intervals of one sojourn's parameters, as rows of low and high."""
    half = np.minimum(Z_95 * np.sqrt(np.diag(covariance)), 20)
    ends = [FAMILIES[family].parameters(numbers + side * half) for side in (-1, 1)]
    return np.sort(np.transpose(ends), axis=1)


def mean_interval(family: str, numbers: Floats, covariance: Floats) -> Floats:
    """The same for its mean, by the delta method on the logarithm."""
    moves = 1e-5 * np.eye(len(numbers))
    centre, *moved = (
        np.log(each.mean + 1e-12) for each in sojourns_of(family, np.vstack([numbers, numbers + moves]))
    )
    slope = (np.array(moved) - centre) / 1e-5
    half = np.minimum(Z_95 * np.sqrt(slope @ covariance @ slope), 20)
    return np.asarray(np.exp(centre + np.array([-half, half])))
