import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag
from scipy.optimize import linprog

import netrisk as nr
from netrisk._core.errors import InputError
from netrisk.planning.buildings import plan_building_classes, plan_buildings
from netrisk.planning.knapsack import best_shares

# A cubic metre is expected to lose 40 in class A, 10 in B and nothing in C.
CLASSES = {
    "stock": pd.DataFrame({"class": ["A", "B"], "volume_m3": [10, 20]}),
    "upgrades": pd.DataFrame(
        {"from_class": list("AAB"), "to_class": list("BCC"), "cost_per_m3": [10, 30, 10]}
    ),
    "damage": pd.DataFrame(
        {
            "class": list("AABBC"),
            "intensity": 8,
            "level": [0, 1, 0, 1, 0],
            "probability": [0.2, 0.8, 0.8, 0.2, 1],
        }
    ),
    "intensities": {8: 0.5},
    "level_losses": {0: 0, 1: 100},
    "budget": 400,
}
SURVEY = {
    "buildings": pd.DataFrame(
        {
            "building_id": ["01", "02", "03"],
            "volume_m3": [3, 5, 4],
            "walls": [45, 20, 0],
            "roof": [15, 45, 25],
            "lon": [13.18, 13.19, 13.2],
            "lat": 41.47,
        }
    ),
    "upgrades": pd.DataFrame(
        {"option": ["L", "H"], "cost_per_m3": [1, 3], "items": ["walls", "Walls + roof"]}
    ),
    "curves": pd.DataFrame({"intensity": 8, "index": [100, 0, 20], "loss_per_m3": [170, 0, 10]}),
    "intensities": {8: 0.1},
    "weights": {"walls": 1, "roof": 0.5},
    "budget": 17,
}


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.floats(0, 3))
def test_divisible_assets_agree_with_linear_programming(seed, budget):
    costs, losses = np.random.default_rng(seed).random((2, 3, 4))
    costs[:, 0] = 0
    shares = np.array(best_shares(list(costs), list(losses), budget))
    peer = linprog(losses.ravel(), [costs.ravel()], [budget], block_diag(*np.ones((3, 4))), np.ones(3))
    assert (shares * losses).sum() == pytest.approx(peer.fun, abs=1e-6)
    assert shares.min() >= 0 and (shares * costs).sum() <= budget + 1e-12


def test_a_larger_upgrade_replaces_a_smaller_one_when_money_allows():
    plan = plan_building_classes(**CLASSES)
    assert dict(plan.actions[["action", "volume_m3"]].to_numpy()) == {"A to B": 5, "A to C": 5, "B to C": 20}
    assert (plan.baseline, plan.value, plan.cost, plan.optimality_gap) == pytest.approx((600, 50, 400, 0))
    assert plan.frontier["value"].iloc[[0, -1]].tolist() == [600, 0]
    assert plan.comparisons["value"].tolist() == pytest.approx([100, 50, 100 - 100 / 6])


def test_named_buildings_are_upgraded_whole():
    stock = CLASSES["stock"].assign(building_id=["school", "hall"])
    plan = plan_building_classes(**CLASSES | {"stock": stock, "loss_unit": "people"})
    assert dict(plan.actions[["bridge_id", "action"]].to_numpy()) == {"school": "A to B", "hall": "B to C"}
    assert (plan.cost, plan.value, plan.measure) == (300, 100, "expected loss (people)")


def test_surveyed_buildings_get_the_best_plan_at_every_budget():
    plan, plans = plan_buildings(**SURVEY), []
    volume, walls, roof = SURVEY["buildings"][["volume_m3", "walls", "roof"]].to_numpy().T
    for choice in map(np.array, product(range(3), repeat=3)):
        index = walls * (choice < 1) + roof / 2 * (choice < 2)
        plans.append(
            (volume @ np.array([0, 1, 3])[choice], volume @ np.maximum(index / 2, 2 * index - 30) / 10)
        )
    for row in plan.frontier.itertuples():
        assert row.value == pytest.approx(min(loss for cost, loss in plans if cost <= row.budget))
    assert plan.actions["benefit"].sum() == pytest.approx(plan.baseline - plan.value)
    assert (plan.comparisons["gain"] >= -1e-9).all() and (plan.comparisons["cost"] <= 17).all()


@pytest.mark.parametrize(
    ("planner", "inputs"),
    [
        (plan_building_classes, CLASSES | {"budget": 0}),
        (plan_buildings, SURVEY),
    ],
)
def test_plans_are_written(tmp_path, planner, inputs):
    plan = planner(**inputs)
    nr.write_results(plan, tmp_path / "out")
    assert pd.read_csv(tmp_path / "out/plan.csv")["cost"].sum() == pytest.approx(plan.cost)
    assert json.loads((tmp_path / "out/summary.json").read_text("utf-8"))["optimality_gap"] == 0
    assert len(pd.read_csv(tmp_path / "out/assets.csv")) == len(plan.assets)


@pytest.mark.parametrize(
    ("inputs", "table", "column", "value", "message"),
    [
        (CLASSES, "stock", "class", "Z", "not a class"),
        (CLASSES, "stock", "class", "A", "used twice"),
        (CLASSES, "stock", "volume_m3", -1, "at least 0"),
        (CLASSES, "upgrades", "cost_per_m3", -1, "at least 0"),
        (CLASSES, "upgrades", "to_class", "A", "starts from"),
        (CLASSES, "upgrades", "to_class", "B", "repeats"),
        (CLASSES, "damage", "probability", 1.2, "from 0 to 1"),
        (CLASSES, "damage", "level", 7, "not in level_losses"),
        (SURVEY, "buildings", "roof", -5, "at least 0"),
        (SURVEY, "buildings", "lat", 95, "to 90"),
        (SURVEY, "upgrades", "items", "floors", "walls, roof"),
        (SURVEY, "curves", "index", 100, "twice"),
    ],
)
def test_bad_rows_are_refused(inputs, table, column, value, message):
    changed = inputs[table].copy()
    changed.loc[1, column] = value
    with pytest.raises(InputError, match=f"{table} table, row 2, column '{column}'.*{message}"):
        (plan_buildings if inputs is SURVEY else plan_building_classes)(**inputs | {table: changed})


@pytest.mark.parametrize(
    ("inputs", "change", "message"),
    [
        (CLASSES, {"intensities": {8: 0.5, 9: 0.1}}, "class A at intensity 9"),
        (CLASSES, {"intensities": {8: 2}}, "from 0 to 1"),
        (CLASSES, {"level_losses": None}, "Give level_losses"),
        (CLASSES, {"damage": CLASSES["damage"][1:]}, "row 1.*add up to 1"),
        (CLASSES, {"budget": -1}, "budget must be"),
        (SURVEY, {"intensities": {7: 0.1}}, "no curve for intensity 7"),
        (SURVEY, {"weights": {"walls": 3, "roof": 1}}, "row 1.*outside the curve"),
    ],
)
def test_inputs_that_do_not_fit_together_are_refused(inputs, change, message):
    with pytest.raises(InputError, match=message):
        (plan_buildings if inputs is SURVEY else plan_building_classes)(**inputs | change)
