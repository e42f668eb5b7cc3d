"""The shock model against the published and derived values of its source's chapter 4."""

import math
from dataclasses import replace

import pandas as pd

from netrisk import distributions, reliability
from scripts.validation.checks import Check

SAMPLES = 100_000
MODEL = reliability.ShockModel(
    capacity=100,
    shock_interval_years=distributions.exponential(rate=1),
    shock_size=distributions.exponential(rate=0.05),
    failure_level=25,
)
# Earning 1 a year until the first failure is worth (1 - f*) / 0.05, so earning 0.05 is worth 1 - f*.
UNTIL_FAILURE = reliability.ShockCosts(
    benefit_per_year=0.05, discount_rate=0.05, base_cost=0, capacity_cost=0, abandon=True
)
FAILED_BY_YEAR = {1: 0.05618, 2: 0.16880, 5: 0.59889, 10: 0.94410}


def shock_checks() -> list[Check]:
    """Every value twice: solved, and simulated."""
    return [*_checks(None), *_checks(SAMPLES)]


def _checks(samples: int | None) -> list[Check]:
    def check(case: str, source: str, expected: float, row: pd.Series, name: str) -> Check:
        computed = float(row[name])
        if samples is None:
            return Check(f"Shocks: {case}, analytic", source, expected, computed, 1e-5, "fifth decimal")
        tolerance = 4 * float(row[f"{name}_se"])
        return Check(f"Shocks: {case}, simulated", source, expected, computed, tolerance, "4 standard errors")

    cycle = reliability.shock_cycle(MODEL, samples=samples)
    fragility = reliability.shock_fragility(MODEL, years=list(FAILED_BY_YEAR), samples=samples)
    year_30 = reliability.shock_interventions(MODEL, years=30, samples=samples).iloc[-1]
    traceless = reliability.shock_fragility(replace(MODEL, accumulate=False), years=10, samples=samples)
    life = reliability.shock_net_benefit(MODEL, UNTIL_FAILURE, samples=samples and samples // 5).iloc[0]
    life["transform"], life["transform_se"] = 1 - life["benefit"], life.get("benefit_se")
    return [
        check("mean cycle in years", "Systems Approach, eq. 4.55", 4.75, cycle, "mean_years"),
        *(
            check(f"P(V <= 25) by year {year}", "derived from eq. 4.51", expected, row, "probability")
            for (year, expected), (_, row) in zip(FAILED_BY_YEAR.items(), fragility.iterrows(), strict=True)
        ),
        check(
            "interventions in year 30", "derived from eq. 4.55", 1 / 4.75, year_30, "interventions_per_year"
        ),
        check(
            "P(V <= 25) by year 10 without accumulation",
            "derived from eq. 4.19",
            -math.expm1(-10 * math.exp(-0.05 * 75)),
            traceless.iloc[0],
            "probability",
        ),
        check("discount factor of a cycle, f*(0.05)", "derived from eq. 4.65", 0.79663, life, "transform"),
    ]
