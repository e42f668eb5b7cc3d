import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netrisk._core.errors import InputError
from netrisk.planning.decision.choice import METHODS, choose_plan

PLANS = pd.DataFrame({"cost": [10, 20, 40], "safety": [0.5, 0.9, 1.0]}, index=["low", "middle", "high"])
AIMS = {"minimise": {"cost": 1}, "maximise": {"safety": 3}}


def test_utility_value_analysis_by_hand():
    ranked = choose_plan(PLANS, **AIMS)
    assert ranked["score"].to_dict() == pytest.approx({"high": 0.8125, "middle": 0.8, "low": 0.625})
    assert ranked["rank"].to_dict() == {"high": 1, "middle": 2, "low": 3}
    assert list(PLANS.columns) == ["cost", "safety"]


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.tuples(*[st.integers(-3, 3)] * 3), min_size=1, max_size=6))
def test_electre_equals_the_pairwise_definition(rows):
    gains, weights = np.array(rows) * [1, -1, 1], np.array([0.5, 0.3, 0.2])
    spans = np.ptp(gains, axis=0).clip(1)
    agree = np.array([[weights[r >= s].sum() for s in gains] for r in gains])
    object_ = np.array([[max(0, *((s - r) / spans)) for s in gains] for r in gains])
    table = pd.DataFrame(rows, columns=list("abc"))
    ranked = choose_plan(table, maximise={"a": 5, "c": 2}, minimise={"b": 3}, method="electre").sort_index()
    assert ranked["score"].to_numpy() == pytest.approx((agree - agree.T - object_ + object_.T).sum(axis=1))


@pytest.mark.parametrize("method", METHODS)
def test_a_plan_that_is_free_and_best_wins_and_equals_share_a_rank(method):
    table = pd.DataFrame({"cost": [5, 0, 5], "safety": [1, 2, 1]})
    assert choose_plan(table, method=method, **AIMS)["rank"].to_dict() == {1: 1, 0: 2, 2: 2}


def test_worst_values_set_the_scale():
    options = {"method": "exponential", **AIMS}
    assert choose_plan(PLANS, **options)["score"]["middle"] == pytest.approx(0.25 * 0.5 + 0.75 * 0.9)
    scaled = choose_plan(PLANS, worst={"cost": 100, "safety": 0.6}, **options)["score"]
    assert scaled[["middle", "low"]].tolist() == pytest.approx([0.25 * 0.8 + 0.75 * 0.75, 0.25 * 0.9])


@pytest.mark.parametrize(("aversion", "ranks"), [(2, [1, 2]), (0, [1, 1]), (-2, [2, 1])])
def test_risk_attitude_decides_between_a_sure_delay_and_a_gamble(tmp_path, aversion, ranks):
    path = tmp_path / "detours.csv"
    path.write_text("Route;Delay;p\n01;20;1\n02;0;0,8\n02;100;0,2\n")
    ranked = choose_plan(
        path, minimise={"delay": 1}, method="exponential", risk_aversion=aversion, by="route", probability="p"
    ).set_index("route")
    assert ranked["rank"][["01", "02"]].tolist() == ranks
    assert ranked["Delay"].tolist() == pytest.approx([20, 20])


def test_outcomes_are_equally_likely_by_default():
    table = pd.DataFrame({"plan": list("aba"), "loss": [2, 4, 10]})
    assert choose_plan(table, minimise={"loss": 1}, by="plan")["loss"].tolist() == [4, 6]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (PLANS.assign(cost=[1, -2, 3]), AIMS, "row 2, column 'cost'"),
        (PLANS.assign(safety=[1, 1, np.nan]), AIMS, "row 3, column 'safety'"),
        (PLANS[:0], AIMS, "no alternatives"),
        (PLANS, {}, "with their weights"),
        (PLANS, {"minimise": ["cost"]}, "with their weights"),
        (PLANS, {"minimise": {"price": 1}}, "no column 'price'"),
        (PLANS, {"minimise": {"cost": -1}}, "weight of cost"),
        (PLANS, AIMS | {"minimise": {"safety": 1}}, "in both"),
        (PLANS, AIMS | {"risk_aversion": 2}, "only with"),
        (PLANS, AIMS | {"method": "exponential", "worst": {"safety": 2}}, "below its largest"),
        (PLANS, AIMS | {"probability": "safety"}, "needs by"),
        (PLANS, AIMS | {"by": "cost", "probability": "safety"}, "row 1.*add up to 1"),
    ],
)
def test_bad_input_is_refused(table, options, message):
    with pytest.raises(InputError, match=message):
        choose_plan(table, **options)
