"""When to inspect the sections of one structure: cost against peak risk. After Dong (2016), chapter 12."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from netrisk._core.arrays import Floats, Ints
from netrisk._core.checks import check_choice, check_number, check_whole, formerly
from netrisk._core.discounting import discount_factors
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk._core.options import BUDGET, DISCOUNT_RATE
from netrisk.planning.decision.nsga2 import find_front
from netrisk.reliability.cracks import detection_probability
from netrisk.reliability.inputs import Correlations, Inputs, Values, sample_inputs

_MOST_SCHEDULES, _CACHED_NUMBERS = 100_000, 30_000_000


@dataclass(frozen=True)
class Defect:
    """A way in which a section wears, such as a crack or a loss of thickness.

    Attributes
    ----------
    section
        Defects of one section are inspected together, and its repair mends them all.
    size_mm
        From the inputs' values and each sample's years since it was new, to the sizes.
    limit_mm
        From this size on it is repaired, if it is found.
    scale_mm, smallest_mm
        As in `reliability.detection_probability`.
    """

    section: str
    size_mm: Callable[[Values, Floats], Floats]
    _: KW_ONLY
    limit_mm: float
    scale_mm: float
    smallest_mm: float = 0.0


@formerly(most_inspections="max_inspections")
def inspection_front(
    defects: Mapping[str, Defect],
    capacity: Callable[[Values, Values], Floats],
    inputs: Inputs,
    *,
    load: Any,
    consequence: float,
    repair_costs: Mapping[str, float],
    years: int = 30,
    max_inspections: int = 3,
    min_gap_years: int = 3,
    min_beta: float | None = None,
    budget: float | None = None,
    inspection_share: float = 0.1,
    discount_rate: float = DISCOUNT_RATE.default,
    repair_rule: str = "detected",
    correlation: Correlations | None = None,
    samples: int = 2000,
    evaluations: int = 2000,
    seed: int = 0,
) -> pd.DataFrame:
    """Find the schedules that no other beats on both expected cost and peak annual risk.

    Parameters
    ----------
    capacity
        From the sizes of the defects and the inputs' values, each by name, to the structure's capacity.
    load, consequence
        The scipy distribution of the largest load in a year, and the cost of a failure.
    repair_costs, inspection_share
        By section; an inspection costs this share of a repair.
    max_inspections, min_gap_years
        For each section.
    repair_rule
        "detected" repairs a defect that is past its limit and found. "source" multiplies that chance again by
        the share of samples past the limit, as the source's equation does.
    evaluations
        If there are no more plans than this, all are compared. Otherwise the search has no bound, and warns.

    Returns
    -------
    pandas.DataFrame
        By rising `cost`: `peak_risk`, its `standard_error`, the least `beta`, and each section's years.
    """
    sections = list(dict.fromkeys(defect.section for defect in defects.values()))
    if not sections or set(sections) != set(repair_costs) or not hasattr(load, "sf"):
        raise InputError(
            "Give some defects, a repair cost for each of their sections, and a scipy distribution as load."
        )
    years, samples = check_whole("years", years, 2, 500), check_whole("samples", samples, 2, 1_000_000)
    prices = [check_number(f"The repair cost of {name}", repair_costs[name], 0) for name in sections]
    check_number("consequence", consequence, 0)
    check_number("inspection_share", inspection_share, 0)
    DISCOUNT_RATE.check(discount_rate)
    floor = -math.inf if min_beta is None else check_number("min_beta", min_beta)
    most = math.inf if budget is None else BUDGET.check(budget)
    by_source = check_choice("repair_rule", repair_rule, ("detected", "source")) == "source"
    max_inspections = check_whole("max_inspections", max_inspections, 1, 10)
    schedules = _schedules(years, max_inspections, check_whole("min_gap_years", min_gap_years, 1))
    values = sample_inputs(inputs, samples, correlation=correlation, method="latin", seed=seed)
    luck = np.random.default_rng([seed, 1]).random((len(sections), years + 1, samples))
    repeated = {name: np.tile(drawn, years) for name, drawn in values.items()}

    @lru_cache(max(_CACHED_NUMBERS // (years * samples * len(defects)), len(sections)))
    def history(section: int, schedule: int) -> tuple[dict[str, Floats], float]:
        own = {name: defect for name, defect in defects.items() if defect.section == sections[section]}
        ages, repairs = _ages(list(own.values()), values, schedules[schedule], luck[section], by_source)
        shares = np.add(inspection_share, list(repairs.values()))
        cost = prices[section] * float(discount_factors(discount_rate, list(repairs)) @ shares)
        return {name: defect.size_mm(repeated, ages.ravel()) for name, defect in own.items()}, cost

    def judged(genes: Ints) -> tuple[float, float, float]:
        histories = [history(section, int(schedule)) for section, schedule in enumerate(genes)]
        sizes = {name: size for own, _ in histories for name, size in own.items()}
        strength = np.asarray(capacity(sizes, repeated))
        if strength.shape != (years * samples,) or np.isnan(strength).any():
            raise InputError(
                "capacity must give one number for each sample, and no NaN even for an infinite crack."
            )
        failing = load.sf(strength).reshape(years, samples)
        peak = failing[failing.mean(axis=1).argmax()]
        return sum(cost for _, cost in histories), float(peak.mean()), float(peak.std(ddof=1)) / samples**0.5

    safest = [1.0, 0.0]

    def evaluate(genes: Ints) -> tuple[Floats, Floats]:
        cost, chance, _ = np.array([judged(each) for each in genes]).reshape(-1, 3).T
        safest[:] = min([safest, *map(list, zip(chance, cost, strict=True))])
        overspent = np.maximum(cost - most, 0) / (sum(prices) or 1)
        broken = np.maximum(chance - special.ndtr(-floor), 0) + overspent
        return np.column_stack([cost, chance]), broken

    sizes = np.full(len(sections), len(schedules))
    start = np.zeros((1, len(sizes)), np.int64)
    front = find_front(evaluate, sizes, evaluations=evaluations, seed=seed, start=start)
    if not len(front.genes):
        raise InputError(
            f"No plan was found within min_beta and the budget. The safest reaches a beta of "
            f"{-special.ndtri(safest[0]):.2f} for {safest[1]:,.0f}."
        )
    if not front.exact:
        Notes().warn(front.method, "search_method")
    cost, chance, error = np.array([judged(genes) for genes in front.genes]).T
    table = {"cost": cost, "peak_risk": consequence * chance, "standard_error": consequence * error}
    dates = {
        f"{name}_years": [schedules[gene] for gene in genes]
        for name, genes in zip(sections, front.genes.T, strict=True)
    }
    return pd.DataFrame(table | {"beta": -special.ndtri(chance)} | dates)


def _schedules(years: int, most: int, gap: int) -> list[tuple[int, ...]]:
    """Dates are at the ends of the years before the last. Taking the gaps out leaves plain combinations."""
    free = [max(years - 1 - (count - 1) * (gap - 1), 0) for count in range(most + 1)]
    if sum(map(math.comb, free, range(most + 1))) > _MOST_SCHEDULES:
        raise InputError(
            f"A section has over {_MOST_SCHEDULES:,} schedules. Raise min_gap_years, or allow fewer "
            "inspections."
        )
    return [
        tuple(year + at * (gap - 1) for at, year in enumerate(dates))
        for count in range(most + 1)
        for dates in itertools.combinations(range(1, free[count] + 1), count)
    ]


def _ages(
    defects: Sequence[Defect], values: Values, dates: Sequence[int], luck: Floats, by_source: bool
) -> tuple[Floats, dict[int, float]]:
    """By year and sample, the section's age just before any inspection; and the share repaired by date."""
    ages, repairs = np.tile(np.arange(1.0, len(luck))[:, None], luck.shape[1]), {}
    for year in dates:
        age, left = ages[year - 1].copy(), np.ones(luck.shape[1])
        for defect in defects:
            size = np.asarray(defect.size_mm(values, age))
            past = size >= defect.limit_mm
            found = detection_probability(size, scale_mm=defect.scale_mm, smallest_mm=defect.smallest_mm)
            left *= 1 - past * found * (past.mean() if by_source else 1)
        ages[year:] -= age * (luck[year] >= left)
        repairs[year] = float(1 - left.mean())
    return ages, repairs
