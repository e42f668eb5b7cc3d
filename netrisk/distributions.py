"""Distributions of times and amounts. None goes below zero: a negative normal or Gumbel draw counts as 0."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from netrisk._core.arrays import Floats
from netrisk._core.checks import check_choice, check_number
from netrisk._core.errors import InputError
from netrisk._core.jit import kernel

__all__ = [
    "Distribution",
    "exponential",
    "fixed",
    "gumbel",
    "lognormal",
    "normal",
    "triangular",
    "uniform",
    "weibull",
]

PARAMETER_NAMES = {
    "fixed": ("value",),
    "exponential": ("rate",),
    "weibull": ("scale", "shape"),
    "gumbel": ("location", "scale"),
    "normal": ("mean", "deviation"),
    "lognormal": ("log_mean", "log_deviation"),
    "triangular": ("low", "mode", "high"),
    "uniform": ("low", "high"),
}
FIXED, EXPONENTIAL, WEIBULL, GUMBEL, NORMAL, LOGNORMAL, TRIANGULAR, UNIFORM = range(len(PARAMETER_NAMES))
_POSITIVE = ("rate", "scale", "shape", "deviation", "log_deviation")
_ANY_SIGN = ("location", "mean", "log_mean")


@dataclass(frozen=True)
class Distribution:
    """A family with its parameters. Make one with the function of the family's name."""

    family: str
    parameters: tuple[float, ...]

    def __post_init__(self) -> None:
        names = PARAMETER_NAMES[check_choice("The family", self.family, PARAMETER_NAMES)]
        if len(self.parameters) != len(names):
            raise InputError(f"A {self.family} distribution takes {', '.join(names)}.")
        numbers = tuple(
            check_number(
                f"The {self.family} {name}",
                value,
                -math.inf if name in _ANY_SIGN else 0,
                above=name in _POSITIVE,
            )
            for name, value in zip(names, self.parameters, strict=True)
        )
        if "low" in names and (list(numbers) != sorted(numbers) or numbers[0] == numbers[-1]):
            raise InputError(f"A {self.family} distribution needs {' <= '.join(names)}, and low below high.")
        object.__setattr__(self, "parameters", numbers)

    @property
    def mean(self) -> float:
        return float(excess(self, np.zeros(1))[0])

    def survival(self, value: ArrayLike) -> Floats:
        """The probability of a draw above each value."""
        x = np.asarray(value, dtype=np.float64)
        with np.errstate(divide="ignore", over="ignore"):
            return np.where(x < 0, 1.0, _survival(self.family, np.maximum(x, 0), *packed(self)[1:]))

    def quantile(self, probability: ArrayLike) -> Floats:
        """The value that each share of the draws does not exceed."""
        shares = np.asarray(probability, dtype=np.float64)
        if not ((shares > 0) & (shares < 1)).all():
            raise InputError("A quantile needs probabilities strictly between 0 and 1.")
        return _quantiles(packed(self), shares.ravel()).reshape(shares.shape)


def fixed(value: float) -> Distribution:
    """Always the same value."""
    return Distribution("fixed", (value,))


def exponential(*, rate: float) -> Distribution:
    """With mean 1 / rate."""
    return Distribution("exponential", (rate,))


def weibull(*, scale: float, shape: float) -> Distribution:
    """F = 1 - exp(-(t / scale) ** shape)."""
    return Distribution("weibull", (scale, shape))


def gumbel(*, location: float, scale: float) -> Distribution:
    """Of maxima: F = exp(-exp(-(t - location) / scale))."""
    return Distribution("gumbel", (location, scale))


def normal(*, mean: float, deviation: float) -> Distribution:
    """The parameters are those before negative draws are raised to 0."""
    return Distribution("normal", (mean, deviation))


def lognormal(*, log_mean: float, log_deviation: float) -> Distribution:
    """The parameters are those of the natural logarithm."""
    return Distribution("lognormal", (log_mean, log_deviation))


def triangular(low: float, mode: float, high: float) -> Distribution:
    """Likeliest at `mode`, and falling straight to nothing at both ends."""
    return Distribution("triangular", (low, mode, high))


def uniform(low: float, high: float) -> Distribution:
    """Evenly between two values."""
    return Distribution("uniform", (low, high))


def as_distribution(name: str, value: object) -> Distribution:
    """Accept a plain number for a fixed value. `name` starts the error."""
    return value if isinstance(value, Distribution) else fixed(check_number(name, value, 0))


def as_record(distribution: Distribution) -> dict[str, Any]:
    """For JSON and TOML: the family, and each parameter by name."""
    names = PARAMETER_NAMES[distribution.family]
    return {"family": distribution.family, **dict(zip(names, distribution.parameters, strict=True))}


def from_record(record: dict[str, Any]) -> Distribution:
    family = check_choice("family", str(record.get("family")), PARAMETER_NAMES)
    if set(record) != {"family", *PARAMETER_NAMES[family]}:
        raise InputError(f"A {family} distribution takes {', '.join(PARAMETER_NAMES[family])}.")
    return Distribution(family, tuple(record[name] for name in PARAMETER_NAMES[family]))


def packed(distribution: Distribution) -> Floats:
    """For kernels: the family's number and three parameters."""
    row = np.zeros(4)
    row[: 1 + len(distribution.parameters)] = (
        list(PARAMETER_NAMES).index(distribution.family),
        *distribution.parameters,
    )
    return row


def _survival(family: str, x: Floats, a: float, b: float, c: float) -> Any:
    match family:
        case "fixed":
            return x < a
        case "exponential":
            return np.exp(-a * x)
        case "weibull":
            return np.exp(-((x / a) ** b))
        case "gumbel":
            return -np.expm1(-np.exp(-(x - a) / b))
        case "normal":
            return special.ndtr((a - x) / b)
        case "lognormal":
            return special.ndtr((a - np.log(x)) / b)
        case "uniform":
            return np.clip((b - x) / (b - a), 0, 1)
    rising, falling = np.clip(x, a, b) - a, c - np.clip(x, b, c)
    return np.where(x < b, 1 - rising**2 / ((c - a) * (b - a) or 1), falling**2 / ((c - a) * (c - b) or 1))


def excess(distribution: Distribution, x: Floats) -> Floats:
    """The mean of max(draw - x, 0) for x of at least 0, which is the integral of survival from x on."""
    _, a, b, c = packed(distribution)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        match distribution.family:
            case "fixed":
                area = np.maximum(a - x, 0)
            case "exponential":
                area = np.exp(-a * x) / a
            case "weibull":
                mean, hazard = a * special.gamma(1 + 1 / b), (x / a) ** b
                # With a large shape the hazard underflows while x still counts.
                area = np.where(hazard < 1e-17, mean - x, mean * special.gammaincc(1 / b, hazard))
            case "gumbel":
                z = (a - x) / b
                w = np.exp(z)
                # The closed form cancels where w is small, and its series takes over.
                area = b * np.where(
                    w < 1e-3, w * (1 - w / 4 + w**2 / 18), np.euler_gamma + z + special.exp1(w)
                )
            case "normal":
                z = (a - x) / b
                area = b * (z * special.ndtr(z) + np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi))
            case "lognormal":
                z = (a - np.log(x)) / b
                area = np.exp(a + b**2 / 2) * special.ndtr(z + b) - x * special.ndtr(z)
            case "uniform":
                area = np.maximum(a - x, 0) + (b - np.clip(x, a, b)) ** 2 / (2 * (b - a))
            case _:
                before = (a + b + c) / 3 - x + (np.clip(x, a, b) - a) ** 3 / (3 * (c - a) * (b - a) or 1)
                area = np.where(x < b, before, (c - np.clip(x, b, c)) ** 3 / (3 * (c - a) * (c - b) or 1))
    return np.asarray(np.maximum(area, 0))


@kernel
def draw(family: float, a: float, b: float, c: float, u: float) -> float:
    """The quantile of a `packed` distribution at a uniform number."""
    if family == FIXED:
        return a
    if family == TRIANGULAR:
        if u * (c - a) < b - a:
            return a + math.sqrt(u * (c - a) * (b - a))
        return c - math.sqrt((1 - u) * (c - a) * (c - b))
    if family == WEIBULL:
        return a * math.exp(math.log(_unit_exponential(u)) / b)
    if family == EXPONENTIAL:
        return _unit_exponential(u) / a
    if family == GUMBEL:
        return max(a - b * math.log(-math.log(u)), 0.0)
    if family == UNIFORM:
        return a + u * (b - a)
    z = _normal_quantile(u)
    return max(a + b * z, 0.0) if family == NORMAL else math.exp(a + b * z)


@kernel
def _unit_exponential(u: float) -> float:
    """-ln(1 - u). The plain logarithm is faster, but loses the digits of a tiny u."""
    return -math.log(1 - u) if u > 1e-4 else -math.log1p(-u)


@kernel
def _normal_quantile(u: float) -> float:
    """Abramowitz and Stegun's 26.2.23, good to 4.5e-4, then one step of Halley's method."""
    tail = min(u, 1 - u)
    t = math.sqrt(-2 * math.log(tail))
    z = (2.515517 + t * (0.802853 + t * 0.010328)) / (1 + t * (1.432788 + t * (0.189269 + t * 0.001308))) - t
    error = (0.5 * math.erfc(-z / math.sqrt(2)) - tail) * math.sqrt(2 * math.pi) * math.exp(z * z / 2)
    z -= error / (1 + z * error / 2)
    return z if u < 0.5 else -z


@kernel
def _quantiles(row: Floats, shares: Floats) -> Floats:
    values = np.empty(len(shares))
    for at in range(len(shares)):
        values[at] = draw(row[0], row[1], row[2], row[3], shares[at])
    return values
