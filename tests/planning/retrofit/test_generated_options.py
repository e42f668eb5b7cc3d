"""Plans for options that come from an inventory and a hazard."""

import dataclasses
import itertools

import numpy as np
import pandas as pd
import pytest

import netrisk as nr
from netrisk.hazards import Scenario, earthquake
from netrisk.planning.retrofit import plan_retrofit, solving
from netrisk.planning.retrofit.objectives import objective_of
from netrisk.planning.retrofit.planner import retrofit_setting
from tests.support import make_network

QUAKE = earthquake((10.0, 50.0), magnitude=7.5, vs30=250)
PLANS = np.array(list(itertools.product(range(4), repeat=4)))


@pytest.fixture(scope="module")
def roads():
    """Synthetic: three bridges in a row with a way round them, and one more beyond."""
    places = [(10, 50), (10.03, 50), (10.015, 50.02), (10.04, 50)]
    bridges = pd.DataFrame({"bridge_id": list("abcd"), "lon": [10.005, 10.015, 10.025, 10.035], "lat": 50.0})
    bridges = bridges.assign(
        year_built=1950, deck_area_m2=[300, 500, 800, 400], daily_traffic=[9e3] * 3 + [500]
    )
    return nr.add_bridges(make_network(places, [(0, 1), (0, 2), (2, 1), (1, 3)]), nr.read_bridges(bridges))


@pytest.fixture(scope="module")
def setting(roads):
    return retrofit_setting(roads, hazard=QUAKE, samples=200, link_rule="extensive")


@pytest.mark.parametrize("link_rule", ["complete", "extensive"])
def test_a_plan_is_worth_what_the_damage_model_says(roads, link_rule):
    plan = plan_retrofit(roads, budget=2e5, budgets=[], hazard=QUAKE, samples=8000, link_rule=link_rule)
    levels = plan.actions.set_index("bridge_id")["action"].str[9:-1].astype(float) / 100
    after = dataclasses.replace(
        roads, bridges=roads.bridges.assign(retrofit=roads.bridges["bridge_id"].map(levels))
    )
    for network, value in ((roads, plan.baseline), (after, plan.value)):
        losses = nr.assess_damage(network, QUAKE, samples=8000, link_rule=link_rule, workers=1).losses
        mean, error = losses.set_index("quantity").loc["loss"]
        assert value == pytest.approx(mean, abs=4 * error)
    assert plan.value < 0.9 * plan.baseline and plan.value != plan.figures["value_in_search"]


@pytest.mark.parametrize(("name", "most"), [("loss", 1024), ("loss", 4), ("sustainability", 1024)])
def test_plans_and_bounds_enclose_the_enumerated_best(setting, monkeypatch, name, most):
    monkeypatch.setattr("netrisk.planning.retrofit.additive_objectives._MOST_JOINT_OPTIONS", most)
    monkeypatch.setattr(solving, "MOST_ENUMERATED", 0)
    aim, budgets = objective_of(setting, name), np.linspace(0, 5e5, 6)
    solved = solving.Solver(setting.problem, aim).solve(budgets)
    best = np.where(setting.problem.cost_of(PLANS) <= budgets[:, None], aim.loss(PLANS), np.inf).min(axis=1)
    assert aim.loss(solved.plans) == pytest.approx(best, rel=1e-9 if (name, most) == ("loss", 1024) else 0.01)
    assert (aim.sign * solved.bounds <= best + 1e-9 * np.abs(best)).all()


def test_shaking_is_shared_between_bridges_and_luck_between_levels(setting):
    closed = setting.problem.draw(0).closed[0]
    assert (closed[..., 1:] <= closed[..., :-1]).all()
    assert closed[:, :, 2].all(axis=1).mean() > 2 * closed[:, :, 2].mean(axis=0).prod()


def test_a_set_of_scenarios_is_weighted_by_rate_and_discounted(roads):
    once = plan_retrofit(roads, budget=1e5, budgets=[], hazard=QUAKE, samples=50)
    often = plan_retrofit(roads, budget=1e5, budgets=[], hazard=[Scenario(QUAKE, 0.01)], samples=50)
    assert often.value == pytest.approx(once.value * 0.01 * (1 - 1.02**-50) / np.log(1.02))


@pytest.mark.parametrize("name", ["loss", "sustainability"])
def test_the_quick_value_without_each_work_is_that_of_the_whole_plan_without_it(setting, name, monkeypatch):
    monkeypatch.setattr("netrisk.planning.retrofit.problem._CELLS_AT_ONCE", 8)
    quick, assets = objective_of(setting, name), np.array([3, 0, 1])
    for plan, instead in zip(PLANS[::37], PLANS[::-37], strict=True):
        whole = quick.evaluate(np.where(np.arange(4) == assets[:, None], instead, plan))
        for objective in (quick, dataclasses.replace(quick, swapped=None)):
            assert objective.without_each(plan, assets, instead) == pytest.approx(whole, rel=1e-12)
