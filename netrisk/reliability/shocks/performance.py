"""When a structure under shocks needs work, and of what kind."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from netrisk._core.arrays import Floats
from netrisk._core.checks import check_number, check_whole
from netrisk._core.errors import InputError
from netrisk.reliability.shocks import analytic
from netrisk.reliability.shocks.model import TIE, ShockModel, ShockProcess, as_process
from netrisk.reliability.shocks.simulation import Histories, Sampling, as_sampling, estimate

MAX_YEARS = 1000


def shock_fragility(
    model: ShockModel,
    *,
    years: ArrayLike,
    levels: ArrayLike | None = None,
    samples: int | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> pd.DataFrame:
    """The probability that a structure left alone has been at or below a level by each age.

    Parameters
    ----------
    years
        One age or several.
    levels
        One level of capacity or several; the model's `failure_level` by default.
    samples, seed, workers
        With `samples`, simulate that many runs instead of solving. `workers` does not change the result.

    Returns
    -------
    pandas.DataFrame
        A row for each `level` and `age_years`, with `probability` and, if simulated, `probability_se`.
    """
    process, sampling = as_process(model), as_sampling(samples, seed, workers)
    ages = as_numbers("years", years)
    tables = []
    for level in as_numbers("levels", process.failure if levels is None else levels):
        untended = replace(process, trigger=level, failure=level)
        if sampling:
            columns = with_errors(["probability"], *_simulated_fragility(untended, ages, sampling))
        else:
            columns = {"probability": 1 - analytic.survival(untended, ages)}
        tables.append(pd.DataFrame({"level": level, "age_years": ages, **columns}))
    return pd.concat(tables, ignore_index=True)


def shock_cycle(
    model: ShockModel, *, samples: int | None = None, seed: int = 0, workers: int | None = None
) -> pd.Series:
    """The mean time from one intervention to the next, and how often it is preventive work or failure.

    Parameters
    ----------
    samples, seed, workers
        As in `shock_fragility`.

    Returns
    -------
    pandas.Series
        `mean_years`; `interventions_per_year`, the long-run rate; `p_preventive` and `p_failure`. If
        simulated, each has a standard error, named with `_se`. Where a cycle may never end, the analytic
        mean is infinite and the two probabilities add up to less than 1; a simulation raises `InputError`.
    """
    process, sampling = as_process(model), as_sampling(samples, seed, workers)
    names = ["mean_years", "p_preventive", "p_failure", "interventions_per_year"]
    if not sampling:
        cycle = analytic.cycle(process, 0.0)
        failed = process.is_failure(cycle.capacities)
        shares = np.array([cycle.weights @ (1 - failed), cycle.weights @ failed])
        if math.isfinite(cycle.years):
            shares /= shares.sum()
        return pd.Series([cycle.years, *shares, 1 / cycle.years], index=names)

    def measure(histories: Histories) -> Floats:
        failed = process.is_failure(histories.capacities)
        return np.column_stack([histories.years, 1 - failed, failed])

    mean, error = estimate(process, sampling, measure, horizon_years=math.inf, renew=False)
    if mean[0] == 0:
        raise InputError("Every simulated cycle ended as it began. Give more samples.")
    mean, error = np.append(mean, 1 / mean[0]), np.append(error, error[0] / mean[0] ** 2)
    return pd.Series(with_errors(names, mean, error))


def shock_interventions(
    model: ShockModel, *, years: int, samples: int | None = None, seed: int = 0, workers: int | None = None
) -> pd.DataFrame:
    """The mean number of interventions, preventive or after failure, in each year from new.

    The rate tends to the `interventions_per_year` of `shock_cycle`.

    Parameters
    ----------
    years
        How many years to follow, up to 1,000.
    samples, seed, workers
        As in `shock_fragility`.

    Returns
    -------
    pandas.DataFrame
        `year`, from 1; `interventions_per_year`, in the year that ends then; and `interventions`, the total
        so far. If simulated, each has a standard error, named with `_se`.
    """
    process, sampling = as_process(model), as_sampling(samples, seed, workers)
    years = check_whole("years", years, 1, MAX_YEARS)
    names = ["interventions_per_year", "interventions"]

    def measure(histories: Histories) -> Floats:
        counts = np.zeros((histories.size, years))
        places = np.clip(np.ceil(histories.years * (1 - TIE)), 1, years).astype(np.int64) - 1
        np.add.at(counts, (histories.runs, places), 1)
        return np.stack([counts, counts.cumsum(axis=1)], axis=1)

    if sampling:
        columns = with_errors(names, *estimate(process, sampling, measure, horizon_years=years, renew=True))
    else:
        totals = analytic.interventions_by(process, years)
        columns = dict(zip(names, (np.diff(totals, prepend=0), totals), strict=True))
    return pd.DataFrame({"year": np.arange(1, years + 1), **columns})


def _simulated_fragility(process: ShockProcess, ages: Floats, sampling: Sampling) -> tuple[Floats, Floats]:
    def measure(histories: Histories) -> Floats:
        reached = np.zeros((histories.size, 1, len(ages)))
        reached[histories.runs, 0] = histories.years[:, None] <= ages * (1 + TIE)
        return reached

    return estimate(process, sampling, measure, horizon_years=ages.max(), renew=False)


def with_errors(names: list[str], means: Floats, errors: Floats) -> dict[str, Floats]:
    """Name the means, and after them their standard errors."""
    return dict(zip([*names, *(f"{name}_se" for name in names)], [*means, *errors], strict=True))


def as_numbers(name: str, values: ArrayLike) -> Floats:
    """One number of at least 0, or a list of them."""
    listed = np.atleast_1d(np.asarray(values, dtype=object))
    if listed.ndim != 1 or not len(listed):
        raise InputError(f"{name} must be a number, or a flat list with at least one.")
    return np.array([check_number(f"Each of {name}", value, 0) for value in listed])
