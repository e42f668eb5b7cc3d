import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from netrisk import distributions as d
from netrisk.reliability import (
    shock_cycle,
    shock_fragility,
    shock_interventions,
    shock_net_benefit,
    shock_optimum,
)
from scripts.validation.shocks import shock_checks
from tests.reliability.cases import COSTS, PUBLISHED, costs, model

both_ways = pytest.mark.parametrize("samples", [None, 10], ids=["analytic", "simulated"])


def survives(years, margin, earlier=0):
    """Poisson shocks of rate 1 with exponential sizes, after `earlier` blows of the same law."""
    counts = np.arange(200)
    blows = counts + earlier
    held = np.where(blows, stats.gamma.cdf(margin, np.maximum(blows, 1), scale=20), margin > 0)
    return stats.poisson.pmf(counts, years) @ held


def transform(margin, rate=0.05):
    q = 1 / (1 + rate)
    return q * math.exp(-0.05 * margin * (1 - q))


def test_the_validation_table_passes():
    checks = shock_checks()
    assert checks
    assert [check for check in checks if not check.passed] == []


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, lambda t: survives(t, 75)),
        ({"gradual_loss_per_year": 3}, lambda t: survives(t, 75 - 3 * t)),
        (
            {"capacity": 99, "gradual_loss_per_year": 0.4, "acceleration_per_year": 0.4},
            lambda t: survives(t, 75 - math.exp(0.4 * t)),
        ),
        (
            {"jump_size": d.exponential(rate=0.05), "jump_interval_years": 4},
            lambda t: survives(t, 75, t // 4),
        ),
        ({"jump_size": 10, "jump_interval_years": 4}, lambda t: survives(t, 75 - 10 * (t // 4))),
        ({"shock_interval_years": d.weibull(scale=1, shape=1)}, lambda t: survives(t, 75)),
        (
            {"capacity": d.uniform(50, 150)},
            lambda t: integrate.quad(lambda m: survives(t, m), 25, 125)[0] / 100,
        ),
        ({"accumulate": False}, lambda t: math.exp(-t * math.exp(-3.75))),
    ],
    ids=["shocks", "linear", "exponential", "jumps", "fixed jumps", "renewal", "random start", "traceless"],
)
def test_fragility(changes, expected):
    years = [9, 0, 0.3, 4, 30]
    computed = shock_fragility(model(**changes), years=years)["probability"]
    assert list(computed) == pytest.approx([1 - expected(t) for t in years], abs=1e-5)


def test_fragility_at_several_levels():
    table = shock_fragility(PUBLISHED, years=[1, 5], levels=[0, 60, 100, 120])
    expected = [1 - survives(t, 100 - level) for level, t in zip(table.level, table.age_years, strict=True)]
    assert len(table) == 8
    assert list(table.probability) == pytest.approx(expected, abs=1e-5)


def test_mean_cycle_with_gradual_loss():
    expected = integrate.quad(lambda t: survives(t, 75 - 3 * t), 0, 25)[0]
    assert shock_cycle(model(gradual_loss_per_year=3)).mean_years == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("interval", [d.fixed(3), d.lognormal(log_mean=0, log_deviation=2)])
@pytest.mark.parametrize(("accumulate", "shocks"), [(True, 1 + 0.05 * 60), (False, math.exp(0.05 * 60))])
def test_any_renewal_process_and_the_memoryless_split(interval, accumulate, shocks):
    cycle = shock_cycle(model(shock_interval_years=interval, preventive_level=40, accumulate=accumulate))
    assert cycle.mean_years == pytest.approx(interval.mean * shocks, rel=1e-6)
    assert cycle.p_failure == pytest.approx(math.exp(-0.05 * 15), abs=1e-6)
    assert cycle.p_preventive == pytest.approx(1 - math.exp(-0.05 * 15), abs=1e-6)


def test_uniform_shocks_take_e_steps_to_pass_their_range():
    assert shock_cycle(model(shock_size=d.uniform(0, 75))).mean_years == pytest.approx(math.e, rel=1e-6)


def test_interventions_without_accumulation_are_poisson():
    table = shock_interventions(model(accumulate=False), years=110)
    assert list(table.interventions_per_year) == pytest.approx([math.exp(-3.75)] * 110, rel=1e-5)


def test_interventions_when_every_second_shock_is_fatal():
    table = shock_interventions(model(shock_size=40), years=8)
    expected = table.year / 2 - (1 - np.exp(-2.0 * table.year)) / 4
    assert list(table.interventions) == pytest.approx(list(expected), abs=1e-5)


def test_interventions_on_the_last_day_of_a_year_stay_in_it():
    yearly = model(shock_interval_years=1, accumulate=False, shock_size=d.uniform(0, 100))
    assert list(shock_interventions(yearly, years=6).interventions_per_year) == pytest.approx([0.25] * 6)


@both_ways
@pytest.mark.parametrize(
    ("changes", "years", "p_failure"),
    [
        ({"shock_size": 0.1, "shock_interval_years": 0.3}, 3, 1),
        ({"gradual_loss_per_year": 0.25}, 4, 1),
        ({"gradual_loss_per_year": 0.25, "preventive_level": 0.5}, 2, 0),
        ({"jump_size": 0.1, "jump_interval_years": 0.1}, 1, 1),
        ({"gradual_loss_per_year": 1, "acceleration_per_year": 1}, math.log(2), 1),
        ({"jump_size": 0.5, "acceleration_per_year": 1}, math.log(3), 1),
        ({"jump_size": 0.01, "acceleration_per_year": 50}, math.log(5001) / 50, 1),
        # The jump comes first and calls for repair, so the shock of that moment is not felt.
        ({"jump_size": 0.6, "shock_size": 0.6, "shock_interval_years": 1, "preventive_level": 0.5}, 1, 0),
    ],
)
def test_certain_lives_are_exact(changes, years, p_failure, samples):
    certain = model(**{"capacity": 1, "failure_level": 0, "shock_size": 0, **changes})
    cycle = shock_cycle(certain, samples=samples)
    assert [cycle.mean_years, cycle.p_failure] == pytest.approx([years, p_failure], abs=1e-8)
    totals = shock_interventions(certain, years=12, samples=samples).interventions
    assert list(totals) == pytest.approx(np.arange(1, 13) // years, abs=1e-6)


@pytest.mark.parametrize("rate", [1e-6, 0.05, 0.5])
def test_net_benefit_with_rebuilding_and_with_abandonment(rate):
    f, building = transform(75, rate), 30 + 2 * 100**1.1
    rebuilt = shock_net_benefit(PUBLISHED, costs(discount_rate=rate)).net_benefit[0]
    abandoned = shock_net_benefit(PUBLISHED, costs(discount_rate=rate, abandon=True)).net_benefit[0]
    assert rebuilt == pytest.approx(450 / rate - building - (building + 400) * f / (1 - f), rel=1e-5)
    assert abandoned == pytest.approx(450 / rate * (1 - f) - building - 400 * f, rel=1e-5)


@pytest.mark.parametrize(("basis", "amount"), [("lost", lambda x: 100 - x), ("remaining", lambda x: x)])
def test_repair_cost_depends_on_the_damage(basis, amount):
    def weighted(left):
        return (0.2 * 30 + 2 * amount(left) ** 1.1) * stats.expon.pdf(40 - left, scale=20)

    f = transform(60)
    table = shock_net_benefit(model(preventive_level=40), costs(repair_base_share=0.2, repair_basis=basis))
    assert table.preventive_cost[0] == pytest.approx(
        integrate.quad(weighted, 25, 40)[0] * f / (1 - f), rel=1e-5
    )


def test_the_optimum():
    def shortfall(capacity):
        f, building = transform(capacity - 25), 30 + 2 * capacity**1.1
        return building + (building + 400) * f / (1 - f) - 450 / 0.05

    expected = optimize.minimize_scalar(shortfall, bounds=(26, 1000))
    best = shock_optimum(PUBLISHED, COSTS, capacity_range=(26, 1000))
    assert best.capacity == pytest.approx(expected.x, rel=1e-4)
    assert best.net_benefit == pytest.approx(-expected.fun, rel=1e-6)
    simulated = shock_optimum(PUBLISHED, COSTS, capacity_range=(26, 1000), samples=500)
    assert shortfall(simulated.capacity) - expected.fun < 4 * simulated.net_benefit_se
