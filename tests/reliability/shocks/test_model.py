import math

import pytest

from netrisk import InputError, NetriskWarning
from netrisk import distributions as d
from netrisk.reliability import (
    shock_cycle,
    shock_fragility,
    shock_interventions,
    shock_net_benefit,
    shock_optimum,
)
from tests.reliability.cases import COSTS, PUBLISHED, costs, model

AGEING = {"preventive_level": 40, "gradual_loss_per_year": 2, "jump_size": 5}
NEVER_FAILS = [model(shock_size=0), model(shock_size=d.uniform(0, 75), accumulate=False)]


def net_benefit(structure, money=COSTS, samples=None):
    return shock_net_benefit(structure, money, samples=samples).net_benefit[0]


@pytest.mark.parametrize("samples", [None, 500])
@pytest.mark.parametrize(
    ("name", "value", "sign"),
    [
        ("capacity", 120, 1),
        ("shock_interval_years", d.exponential(rate=0.5), 1),
        ("shock_size", d.exponential(rate=0.03), -1),
        ("failure_level", 10, 1),
        ("preventive_level", None, -1),
        ("gradual_loss_per_year", 6, -1),
        ("jump_size", 12, -1),
        ("jump_interval_years", 5, 1),
        ("acceleration_per_year", 0.5, -1),
    ],
)
def test_each_model_option_moves_the_net_benefit(name, value, sign, samples):
    changed = model(**{**AGEING, name: value})
    assert sign * (net_benefit(changed, samples=samples) - net_benefit(model(**AGEING), samples=samples)) > 10


@pytest.mark.parametrize(
    ("name", "value", "sign"),
    [
        ("benefit_per_year", 500, 1),
        ("discount_rate", 0.1, -1),
        ("base_cost", 60, -1),
        ("capacity_cost", 1, 1),
        ("capacity_exponent", 1.3, -1),
        ("failure_loss", 0, 1),
        ("repair_base_share", 0.1, 1),
        ("repair_basis", "remaining", 1),
        ("abandon", True, -1),
    ],
)
def test_each_cost_option_moves_the_net_benefit(name, value, sign):
    tended = model(preventive_level=40)
    assert sign * (net_benefit(tended, costs(**{name: value})) - net_benefit(tended)) > 10


def test_an_optimum_at_the_end_of_the_range_warns():
    with pytest.warns(NetriskWarning, match="end of capacity_range"):
        assert shock_optimum(PUBLISHED, COSTS, capacity_range=(30, 50)).capacity == 50


@pytest.mark.parametrize("structure", NEVER_FAILS)
def test_a_structure_that_never_fails(structure):
    assert list(shock_cycle(structure)) == [math.inf, 0, 0, 0]
    for samples in (None, 10):
        assert shock_fragility(structure, years=500, samples=samples).probability[0] == pytest.approx(0)
        assert shock_interventions(structure, years=5, samples=samples).interventions[4] == pytest.approx(0)
        assert net_benefit(structure, samples=samples) == pytest.approx(450 / 0.05 - 30 - 2 * 100**1.1)
    with pytest.raises(InputError, match="never reach"):
        shock_cycle(structure, samples=1_000_000)


def test_a_structure_that_may_never_fail():
    cycle = shock_cycle(model(capacity=d.uniform(50, 150), shock_size=50, accumulate=False))
    assert cycle.mean_years == math.inf
    assert cycle.p_failure == pytest.approx(0.25, abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"capacity": d.exponential(rate=0.01), "accumulate": False}, "infinite"),
        ({"capacity": d.lognormal(log_mean=5, log_deviation=2)}, "too long a tail"),
        ({"shock_size": 0.001}, "5,000 shocks"),
        ({"shock_size": 0, "jump_size": 0.001}, "5,000 jumps"),
        ({"accumulate": False, "gradual_loss_per_year": 1, "shock_interval_years": 1}, "Give `samples`"),
    ],
)
def test_models_beyond_analysis_say_so(changes, message):
    with pytest.raises(InputError, match=message):
        shock_cycle(model(**changes))


def test_cycles_too_short_to_follow_say_so():
    fleeting = model(shock_interval_years=1e-5)
    with pytest.raises(InputError, match="most cycles last under"):
        shock_interventions(fleeting, years=10)
    with pytest.raises(InputError, match="20,000 cycles"):
        shock_interventions(fleeting, years=10, samples=1000)


@pytest.mark.parametrize(
    ("make", "name", "value"),
    [
        (model, "capacity", 25),
        (model, "capacity", d.uniform(0, 40)),
        (model, "capacity", "100"),
        (model, "shock_interval_years", 0),
        (model, "shock_size", -1),
        (model, "failure_level", math.nan),
        (model, "preventive_level", 25),
        (model, "gradual_loss_per_year", math.inf),
        (model, "jump_size", None),
        (model, "jump_interval_years", 0),
        (model, "acceleration_per_year", 0.1),
        (model, "accumulate", "no"),
        (costs, "discount_rate", 0),
        (costs, "discount_rate", 5),
        (costs, "base_cost", -1),
        (costs, "capacity_exponent", 0),
        (costs, "repair_basis", "damage"),
        (costs, "abandon", 1),
    ],
)
def test_a_bad_field_is_named(make, name, value):
    with pytest.raises(InputError, match=name):
        make(**{name: value})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: shock_cycle(COSTS), "ShockModel"),
        (lambda: shock_cycle(PUBLISHED, samples=1), "samples"),
        (lambda: shock_cycle(PUBLISHED, samples=10, seed=-1), "seed"),
        (lambda: shock_cycle(PUBLISHED, samples=10, workers=0), "workers"),
        (lambda: shock_fragility(PUBLISHED, years=[]), "years"),
        (lambda: shock_fragility(PUBLISHED, years=[[1, 2]]), "years"),
        (lambda: shock_fragility(PUBLISHED, years=[1, -1]), "years"),
        (lambda: shock_fragility(PUBLISHED, years=1, levels="high"), "levels"),
        (lambda: shock_interventions(PUBLISHED, years=2.5), "years"),
        (lambda: shock_interventions(PUBLISHED, years=1001), "years"),
        (lambda: shock_net_benefit(PUBLISHED, None), "ShockCosts"),
        (lambda: shock_net_benefit(PUBLISHED, COSTS, capacities=[100, 20]), "above the level of 25"),
        (lambda: shock_optimum(PUBLISHED, COSTS, capacity_range=(200, 100)), "capacity_range"),
        (lambda: shock_optimum(PUBLISHED, COSTS, capacity_range=100), "capacity_range"),
    ],
)
def test_bad_calls(call, message):
    with pytest.raises(InputError, match=message):
        call()
