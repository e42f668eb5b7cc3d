"""The discounted net benefit of a structure under shocks, and the capacity that makes it largest."""

import warnings
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize

from netrisk._core.arrays import Floats, sum_by
from netrisk._core.checks import check_choice, check_number
from netrisk._core.errors import InputError, NetriskWarning
from netrisk.reliability.shocks import analytic
from netrisk.reliability.shocks.model import ShockModel, ShockProcess, as_process, designed_for
from netrisk.reliability.shocks.performance import as_numbers, with_errors
from netrisk.reliability.shocks.simulation import Histories, Sampling, as_sampling, estimate

# Simulated lives stop where the discount factor is exp(-18), or 1.5e-8.
_LAST_DISCOUNT_EXPONENT = 18.0
_SCANNED_CAPACITIES = 17


@dataclass(frozen=True, kw_only=True)
class ShockCosts:
    """Money, in any one currency.

    Building for a mean capacity p costs `base_cost + capacity_cost * p ** capacity_exponent`.

    Attributes
    ----------
    benefit_per_year
        Earned while the structure stands.
    discount_rate
        Continuous and per year: money at age t counts exp(-discount_rate * t). For a yearly rate r, give
        ln(1 + r).
    failure_loss
        What a failure costs besides rebuilding.
    repair_base_share, repair_basis
        Preventive work costs `repair_base_share * base_cost + capacity_cost * x ** capacity_exponent`.
        x is the capacity "lost" since p, or the capacity "remaining", as equation 4.71 prints it.
    abandon
        If true, the first failure ends the benefit, and the structure is not rebuilt.
    """

    benefit_per_year: float
    discount_rate: float
    base_cost: float
    capacity_cost: float
    capacity_exponent: float = 1.1
    failure_loss: float = 0.0
    repair_base_share: float = 1.0
    repair_basis: str = "lost"
    abandon: bool = False

    def __post_init__(self) -> None:
        for name in ("benefit_per_year", "base_cost", "capacity_cost", "failure_loss", "repair_base_share"):
            check_number(name, getattr(self, name), 0)
        check_number("discount_rate", self.discount_rate, 0, 0.5, above=True)
        check_number("capacity_exponent", self.capacity_exponent, 0, 10, above=True)
        check_choice("repair_basis", self.repair_basis, ("lost", "remaining"))
        if not isinstance(self.abandon, bool):
            raise InputError(f"abandon must be True or False, not {self.abandon!r}.")


def shock_net_benefit(
    model: ShockModel,
    costs: ShockCosts,
    *,
    capacities: ArrayLike | None = None,
    samples: int | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> pd.DataFrame:
    """The mean present value of benefits less costs, over unlimited time (equation 4.68).

    Parameters
    ----------
    capacities
        The mean capacities to design for; the model's own by default. A random capacity is scaled.
    samples, seed, workers
        As in `shock_fragility`.

    Returns
    -------
    pandas.DataFrame
        A row for each `capacity`, with `construction_cost`, `benefit`, `preventive_cost`, `failure_cost` and
        `net_benefit`. If simulated, the last four have standard errors, named with `_se`.
    """
    sampling = as_sampling(samples, seed, workers)
    designs = as_numbers("capacities", as_process(model).capacity.mean if capacities is None else capacities)
    rows = [_appraise(model, costs, design, sampling) for design in designs]
    return pd.DataFrame(rows).reset_index(drop=True)


def shock_optimum(
    model: ShockModel,
    costs: ShockCosts,
    *,
    capacity_range: tuple[float, float],
    samples: int | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> pd.Series:
    """The designed capacity with the largest net benefit (equation 4.69).

    Warns if that lies at an end of the range. The net benefit may be negative: then no design pays.

    Parameters
    ----------
    capacity_range
        The lowest and highest mean capacity to consider, both above the level that ends a cycle.
    samples, seed, workers
        As in `shock_fragility`. Every design meets the same simulated shocks.

    Returns
    -------
    pandas.Series
        The row of `shock_net_benefit` for that capacity.
    """
    sampling = as_sampling(samples, seed, workers)
    ends = as_numbers("capacity_range", capacity_range)
    if len(ends) != 2 or not 0 < ends[0] < ends[1]:
        raise InputError(f"capacity_range must be a low and a higher capacity, not {capacity_range!r}.")

    @cache
    def appraised(capacity: float) -> pd.Series:
        return _appraise(model, costs, capacity, sampling)

    def shortfall(capacity: float) -> float:
        return -float(appraised(capacity)["net_benefit"])

    # Net benefit can have several peaks, so a scan picks the one to climb.
    scan = np.geomspace(ends[0], ends[1], _SCANNED_CAPACITIES)
    peak = int(np.argmin([shortfall(capacity) for capacity in scan]))
    around = scan[max(peak - 1, 0) : peak + 2]
    climbed = optimize.minimize_scalar(
        shortfall, bounds=(around[0], around[-1]), method="bounded", options={"xatol": 1e-6 * scan[peak]}
    )
    best = min(scan[peak], climbed.x, key=shortfall)
    if best in ends:
        message = f"The best capacity, {best:g}, is an end of capacity_range; a better one may lie beyond it."
        warnings.warn(message, NetriskWarning, stacklevel=2)
    return appraised(best)


def _appraise(model: ShockModel, costs: ShockCosts, capacity: float, sampling: Sampling | None) -> pd.Series:
    if not isinstance(costs, ShockCosts):
        raise InputError(f"costs must be a ShockCosts, not {type(costs).__name__}.")
    process = as_process(designed_for(model, capacity))
    names = ["benefit", "preventive_cost", "failure_cost", "net_benefit"]
    design = {"capacity": capacity, "construction_cost": _construction_cost(process, costs)}
    if sampling:
        measure = partial(_simulated_values, process, costs)
        horizon_years = _LAST_DISCOUNT_EXPONENT / costs.discount_rate
        mean, error = estimate(process, sampling, measure, horizon_years=horizon_years, renew=True)
        return pd.Series({**design, **with_errors(names, mean, error)})
    return pd.Series({**design, **dict(zip(names, _expected_values(process, costs), strict=True))})


def _expected_values(process: ShockProcess, costs: ShockCosts) -> Floats:
    """Cycles are alike, so the whole life is the first cycle times a geometric series."""
    cycle = analytic.cycle(process, costs.discount_rate)
    # This is 1 - f*, in a form that keeps its digits at a low discount rate.
    not_repeated = costs.discount_rate * cycle.years
    if costs.abandon:
        not_repeated += float(cycle.weights @ process.is_failure(cycle.capacities))
    preventive, failure = _intervention_costs(process, costs, cycle.capacities)
    first = np.array(
        [costs.benefit_per_year * cycle.years, cycle.weights @ preventive, cycle.weights @ failure]
    )
    return _with_net(process, costs, first / not_repeated)


def _simulated_values(process: ShockProcess, costs: ShockCosts, histories: Histories) -> Floats:
    runs, size = histories.runs, histories.size
    discounts = np.exp(-costs.discount_rate * histories.years)
    forgone = np.zeros(size)
    if costs.abandon:
        failed = process.is_failure(histories.capacities)
        earlier_failures = np.cumsum(failed) - failed
        discounts *= earlier_failures == earlier_failures[np.searchsorted(runs, runs)]
        forgone = sum_by(runs, discounts * failed, size)
    benefit = costs.benefit_per_year / costs.discount_rate * (1 - forgone)
    by_ending = _intervention_costs(process, costs, histories.capacities)
    spent = (sum_by(runs, discounts * cost, size) for cost in by_ending)
    return _with_net(process, costs, np.array([benefit, *spent])).T


def _with_net(process: ShockProcess, costs: ShockCosts, values: Floats) -> Floats:
    benefit, preventive, failure = values
    return np.array([*values, benefit - preventive - failure - _construction_cost(process, costs)])


def _construction_cost(process: ShockProcess, costs: ShockCosts) -> float:
    return float(costs.base_cost + costs.capacity_cost * process.capacity.mean**costs.capacity_exponent)


def _intervention_costs(process: ShockProcess, costs: ShockCosts, left: Floats) -> tuple[Floats, Floats]:
    """For cycles that end with each capacity, the costs of preventive work and of failure; one is 0."""
    failed = process.is_failure(left)
    basis = np.maximum(process.capacity.mean - left if costs.repair_basis == "lost" else left, 0)
    repair = costs.repair_base_share * costs.base_cost + costs.capacity_cost * basis**costs.capacity_exponent
    rebuilding = 0.0 if costs.abandon else _construction_cost(process, costs)
    return (1 - failed) * repair, failed * (costs.failure_loss + rebuilding)
