from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import eye, kron

from netrisk._core.errors import InputError
from netrisk.planning import knapsack
from netrisk.planning.knapsack import best_choices

option = st.tuples(st.integers(0, 12), st.integers(-5, 12))


@settings(max_examples=70, derandomize=True, deadline=None)
@given(st.lists(st.lists(option, min_size=1, max_size=4), max_size=5), st.sampled_from([1, 0.1, 1e-15, 1e9]))
def test_every_budget_gets_the_cheapest_of_the_best_plans(assets, unit):
    plans = [(sum(c for c, _ in plan), sum(loss for _, loss in plan)) for plan in product(*assets)]
    budgets = np.arange(min(plans)[0], max(plans)[0] + 2, 2)
    costs = [np.array([c for c, _ in asset]) * 0.1 for asset in assets]
    losses = [np.array([loss for _, loss in asset], dtype=float) * unit for asset in assets]
    for budget, choice in zip(budgets, best_choices(costs, losses, budgets * 0.1), strict=True):
        chosen = [asset[index] for asset, index in zip(assets, choice.options, strict=True)]
        found = (sum(loss for _, loss in chosen), sum(c for c, _ in chosen))
        assert found == min((loss, cost) for cost, loss in plans if cost <= budget)
        assert choice.bound == choice.loss == pytest.approx(found[0] * unit, abs=1e-9 * unit)


def test_real_costs_agree_with_highs():
    random = np.random.default_rng(0)
    costs, losses = np.sort(random.random((60, 4))), -np.sort(-random.random((60, 4)))
    [choice] = best_choices(list(costs), list(losses), np.array([21.0]))
    rules = [LinearConstraint(kron(eye(60), np.ones((1, 4))), 1, 1), LinearConstraint(costs.ravel(), ub=21)]
    peer = milp(
        losses.ravel(), constraints=rules, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0}
    )
    assert choice.bound == choice.loss == pytest.approx(peer.fun, rel=1e-9)


def test_stopping_early_leaves_a_true_bound(monkeypatch):
    prices = np.random.default_rng(1).uniform(1, 2, 12)
    problem = [np.array([0, p]) for p in prices], [np.array([p, 0]) for p in prices], np.array([7.3])
    [exact] = best_choices(*problem)
    monkeypatch.setattr(knapsack, "MOST_PLANS", 3)
    [rough] = best_choices(*problem)
    assert rough.cost <= 7.3
    assert rough.bound < exact.bound == exact.loss < rough.loss


@pytest.mark.parametrize(
    ("cost", "budget", "message"),
    [([2.0, 3.0], 1.0, "costs 2"), ([np.nan, 1.0], 5.0, "Asset 0"), ([0.0, 1.0], np.nan, "must be a number")],
)
def test_impossible_problems_are_refused(cost, budget, message):
    with pytest.raises(InputError, match=message):
        best_choices([np.array(cost)], [np.array([2.0, 1.0])], np.array([budget]))
