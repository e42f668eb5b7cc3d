"""A structure that loses capacity to shocks and to time."""

import math
from dataclasses import dataclass, replace

import numpy as np

from netrisk._core.arrays import Floats
from netrisk._core.checks import check_number
from netrisk._core.errors import InputError
from netrisk.distributions import PARAMETER_NAMES, Distribution, as_distribution

# Values this close, relatively, are equal: ten losses of 0.1 use up a capacity of 1.
TIE = 1e-11
# Keeps an accelerating clock finite long after any capacity is gone.
MAX_EXPONENT = 200.0


@dataclass(frozen=True, kw_only=True)
class ShockModel:
    """Capacity starts at `capacity`, and falls by shocks, gradual loss and jumps.

    When it reaches `preventive_level`, or `failure_level` if there is none, the structure is made new at
    once and another cycle starts, independent of the last. Capacities, sizes and levels share any one unit.

    Attributes
    ----------
    capacity
        At the start of each cycle; a number or a distribution.
    shock_interval_years
        The time between shocks. An exponential distribution gives a Poisson process.
    shock_size
        The capacity that each shock removes.
    failure_level
        A cycle that ends at or below this level ends in failure.
    preventive_level
        A cycle that ends at or below this level, but above `failure_level`, ends in preventive work.
    gradual_loss_per_year
        The steady part of progressive deterioration.
    jump_size, jump_interval_years
        The part of progressive deterioration that comes in random steps at fixed times.
    acceleration_per_year
        Makes progressive deterioration exponential: the gradual loss and the frequency of jumps grow as
        exp(acceleration * age).
    accumulate
        If false, a shock that does not end the cycle leaves no damage.
    """

    capacity: float | Distribution
    shock_interval_years: float | Distribution
    shock_size: float | Distribution
    failure_level: float = 0.0
    preventive_level: float | None = None
    gradual_loss_per_year: float = 0.0
    jump_size: float | Distribution = 0.0
    jump_interval_years: float = 1.0
    acceleration_per_year: float = 0.0
    accumulate: bool = True

    def __post_init__(self) -> None:
        for name in ("capacity", "shock_interval_years", "shock_size", "jump_size"):
            as_distribution(name, getattr(self, name))
        for name in ("failure_level", "gradual_loss_per_year", "acceleration_per_year"):
            check_number(name, getattr(self, name), 0)
        check_number("jump_interval_years", self.jump_interval_years, 0, above=True)
        if self.preventive_level is not None:
            check_number("preventive_level", self.preventive_level, self.failure_level, above=True)
        if not isinstance(self.accumulate, bool):
            raise InputError(f"accumulate must be True or False, not {self.accumulate!r}.")
        process = as_process(self)
        if process.interval.survival(0) <= 0.5:
            raise InputError("shock_interval_years must be above 0, or mostly so if it is random.")
        if process.capacity.survival(process.trigger * (1 + 2 * TIE)) <= 0.5:
            raise InputError(
                f"capacity must be above the level of {process.trigger:g} that ends a cycle, "
                "or mostly so if it is random."
            )
        if process.acceleration and not process.progressive:
            raise InputError("acceleration_per_year needs a gradual_loss_per_year or a jump_size to act on.")


@dataclass(frozen=True)
class ShockProcess:
    """A `ShockModel` in the form that computations use. A cycle ends at or below `trigger`."""

    capacity: Distribution
    interval: Distribution
    shock: Distribution
    jump: Distribution
    jump_interval: float
    gradual_loss: float
    acceleration: float
    accumulate: bool
    trigger: float
    failure: float

    @property
    def has_jumps(self) -> bool:
        return self.jump.mean > 0

    @property
    def progressive(self) -> bool:
        return self.gradual_loss > 0 or self.has_jumps

    @property
    def tie(self) -> float:
        """Capacities that differ by less than this are equal."""
        return TIE * self.capacity.mean

    def is_failure(self, end_capacity: Floats) -> Floats:
        return (end_capacity <= self.failure + self.tie).astype(np.float64)

    def clock(self, years: Floats) -> Floats:
        """The age as progressive deterioration feels it: gradual loss and jumps are steady on this clock."""
        if not self.acceleration:
            return years
        return np.expm1(np.minimum(self.acceleration * years, MAX_EXPONENT)) / self.acceleration

    def years_at(self, clock: Floats) -> Floats:
        return np.log1p(self.acceleration * clock) / self.acceleration if self.acceleration else clock

    def jumps_by(self, years: Floats) -> Floats:
        return np.floor(self.clock(years * (1 + TIE)) / self.jump_interval) * self.has_jumps


def as_process(model: ShockModel) -> ShockProcess:
    if not isinstance(model, ShockModel):
        raise InputError(f"model must be a ShockModel, not {type(model).__name__}.")
    return ShockProcess(
        capacity=as_distribution("capacity", model.capacity),
        interval=as_distribution("shock_interval_years", model.shock_interval_years),
        shock=as_distribution("shock_size", model.shock_size),
        jump=as_distribution("jump_size", model.jump_size),
        jump_interval=float(model.jump_interval_years),
        gradual_loss=float(model.gradual_loss_per_year),
        acceleration=float(model.acceleration_per_year),
        accumulate=model.accumulate,
        trigger=float(model.failure_level if model.preventive_level is None else model.preventive_level),
        failure=float(model.failure_level),
    )


def designed_for(model: ShockModel, capacity: float) -> ShockModel:
    """The same model with this mean capacity. A random one keeps its coefficient of variation."""
    old = as_process(model).capacity
    factor = check_number("A designed capacity", capacity, 0, above=True) / old.mean

    def scaled(name: str, value: float) -> float:
        if name == "log_mean":
            return value + math.log(factor)
        if name == "rate":
            return value / factor
        return value if name in ("shape", "log_deviation") else value * factor

    parameters = tuple(map(scaled, PARAMETER_NAMES[old.family], old.parameters))
    return replace(model, capacity=Distribution(old.family, parameters))


def fixed_part(distribution: Distribution) -> float:
    """The value of a fixed distribution, which sums can carry exactly; 0 for a random one."""
    return distribution.parameters[0] if distribution.family == "fixed" else 0.0
