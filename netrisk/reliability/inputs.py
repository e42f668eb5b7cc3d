"""Random inputs, joined by a Gaussian copula."""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from scipy import optimize, special, stats

from netrisk._core.arrays import Floats
from netrisk._core.checks import check_choice, check_number, check_whole
from netrisk._core.errors import InputError
from netrisk._core.options import SEED

Inputs: TypeAlias = Mapping[str, Any]
Values: TypeAlias = Mapping[str, Floats]
Correlations: TypeAlias = Mapping[tuple[str, str], float]

FAMILIES = ("normal", "truncated normal", "lognormal", "uniform", "exponential", "weibull", "gumbel")
SAMPLERS = ("random", "latin")
MAX_SAMPLES = 100_000_000
_FARTHEST = 37.0  # the normal tail underflows beyond this


def random_input(family: str, *, mean: float, cov: float | None = None) -> Any:
    """A frozen scipy distribution from its mean and coefficient of variation.

    `family` is "normal", "truncated normal" (that normal, cut at zero), "lognormal", "uniform", "weibull",
    "gumbel" (of largest values), or "exponential", which needs no `cov`.
    """
    signed = check_choice("family", family.lower(), FAMILIES) in ("normal", "uniform", "gumbel")
    mean = check_number("mean", mean, -math.inf if signed else 0, above=True)
    if family.lower() == "exponential":
        if cov not in (None, 1):
            raise InputError("An exponential input has a cov of 1. Leave it out, or use weibull.")
        return stats.expon(scale=mean)
    cov = check_number("cov", cov, 1e-6, 100)
    if not (deviation := abs(mean) * cov):
        raise InputError("A mean of 0 has no cov. Give a scipy distribution, such as scipy.stats.norm(0, 1).")
    match family.lower():
        case "normal":
            return stats.norm(mean, deviation)
        case "truncated normal":
            return stats.truncnorm(-1 / cov, np.inf, mean, deviation)
        case "lognormal":
            return stats.lognorm(math.sqrt(math.log1p(cov**2)), scale=mean / math.hypot(1, cov))
        case "uniform":
            return stats.uniform(mean - math.sqrt(3) * deviation, math.sqrt(12) * deviation)
        case "gumbel":
            scale = deviation * math.sqrt(6) / math.pi
            return stats.gumbel_r(mean - np.euler_gamma * scale, scale)
    spread = math.log1p(cov**2)
    inverse = optimize.brentq(lambda x: math.lgamma(1 + 2 * x) - 2 * math.lgamma(1 + x) - spread, 0, 20)
    return stats.weibull_min(1 / inverse, scale=mean / math.gamma(1 + inverse))


def values_at(name: str, given: Any, normals: Floats) -> Floats:
    """An input's values at standard normal scores. Each tail is taken from its own end, for precision."""
    if not hasattr(given, "isf"):
        return np.full(normals.shape, check_number(f"Input {name!r}, if no scipy distribution,", given))
    tail, upper = special.ndtr(-np.minimum(np.abs(normals), _FARTHEST)), normals > 0
    values = np.empty(normals.shape)
    values[upper], values[~upper] = given.isf(tail[upper]), given.ppf(tail[~upper])
    if np.isnan(values).any():
        raise InputError(f"Input {name!r} has no valid distribution. Check its parameters.")
    return values


class NormalSpace:
    """Turns independent standard normals, one for each of `names`, into values of all the inputs."""

    def __init__(self, inputs: Inputs, correlation: Correlations | None) -> None:
        self.inputs, self.names = inputs, [name for name, given in inputs.items() if hasattr(given, "isf")]
        matrix = np.eye(len(self.names))
        for pair, value in (correlation or {}).items():
            if not isinstance(pair, tuple) or len(pair) != 2 or len(set(pair) & set(self.names)) != 2:
                raise InputError(
                    f"A correlation needs a pair of the random inputs {self.names}, not {pair!r}."
                )
            first, second = map(self.names.index, pair)
            matrix[first, second] = matrix[second, first] = check_number(f"Correlation {pair}", value, -1, 1)
        # Unlike Cholesky's factor, the symmetric root exists at a correlation of 1.
        scales, axes = np.linalg.eigh(matrix)
        if (scales < -1e-9).any():
            raise InputError("The correlations contradict each other. A pair that is not given counts as 0.")
        self.root = axes * np.sqrt(np.where(scales > 1e-12, scales, 0)) @ axes.T

    def values(self, normals: Floats) -> dict[str, Floats]:
        scores, nothing = dict(zip(self.names, (normals @ self.root).T, strict=True)), np.zeros(len(normals))
        return {
            name: values_at(name, given, scores.get(name, nothing)) for name, given in self.inputs.items()
        }

    def normals(self, count: int, method: str, random: np.random.Generator) -> Floats:
        if method == "random" or not self.names:
            return random.standard_normal((count, len(self.names)))
        return np.asarray(special.ndtri(stats.qmc.LatinHypercube(len(self.names), rng=random).random(count)))


def sample_inputs(
    inputs: Inputs,
    samples: int,
    *,
    correlation: Correlations | None = None,
    method: str = "random",
    seed: int = 0,
) -> dict[str, Floats]:
    """Draw values of each input: a number, or a frozen scipy distribution.

    Parameters
    ----------
    correlation
        {(name, name): value}, from -1 to 1, between the inputs' normal scores.
    method
        "random", or "latin" for a Latin hypercube.
    """
    space, random = NormalSpace(inputs, correlation), np.random.default_rng(SEED.check(seed))
    count = check_whole("samples", samples, 1, MAX_SAMPLES)
    return space.values(space.normals(count, check_choice("method", method, SAMPLERS), random))
