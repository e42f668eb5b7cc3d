from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netrisk._core.errors import InputError
from netrisk._core.pareto import pareto_rows
from netrisk.planning.decision.nsga2 import find_front
from netrisk.planning.knapsack import best_choices
from netrisk.planning.retrofit.fronts import retrofit_front
from tests.damage.valley import valley, zone


def brute_front(rows):
    rows = set(map(tuple, rows))
    return sorted(a for a in rows if not any(b != a and all(np.less_equal(b, a)) for b in rows))


def additive(table, limit=np.inf):
    def evaluate(genes):
        values = table[np.arange(len(table)), genes].sum(axis=1)
        return values, np.maximum(values[:, 0] - limit, 0)

    return evaluate


def trade_off(genes, options, seed):
    costs, gains = np.sort(np.random.default_rng(seed).integers(1, 99, (2, genes, options)), axis=2)
    return np.stack([costs - costs[:, :1], 100.0 - gains], axis=2)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.integers(1, 3), max_size=4), st.integers(1, 4), st.integers(-1, 9), st.integers(0, 99))
def test_small_fronts_are_complete(sizes, objectives, limit, seed):
    table = np.random.default_rng(seed).integers(0, 4, (len(sizes), 3, objectives)).astype(float)
    evaluate = additive(table, limit)
    front = find_front(evaluate, np.array(sizes, dtype=int))
    values, violation = evaluate(np.array(list(product(*map(range, sizes))), dtype=int))
    assert front.exact and list(map(tuple, front.values)) == brute_front(values[violation == 0])
    assert np.array_equal(evaluate(front.genes)[0], front.values)


def test_rounding_is_not_a_trade_off():
    assert pareto_rows(np.array([[0.3, 5], [0.1 + 0.2, 1], [1e-14, 6], [2e-14, 5.5]])).tolist() == [2, 3, 1]


@pytest.mark.parametrize("limit", [np.inf, 150])
def test_the_search_finds_the_enumerated_front_from_a_small_share_of_plans(limit):
    evaluate, sizes = additive(trade_off(8, 4, 1), limit), np.full(8, 4)
    exact = find_front(evaluate, sizes, evaluations=4**8)
    found = find_front(evaluate, sizes, evaluations=5000)
    assert not found.exact and found.evaluations <= 5000 and "no bound" in found.method
    assert len(set(map(tuple, found.values)) & set(map(tuple, exact.values))) >= 0.95 * len(exact.values)


def test_a_large_search_stays_near_the_knapsack_optimum():
    table = trade_off(30, 4, 2)
    found = find_front(additive(table), np.full(30, 4), evaluations=10_000)
    best = best_choices(list(table[..., 0]), list(table[..., 1]), found.values[::10, 0])
    assert np.mean(found.values[::10, 1] / [choice.loss for choice in best]) < 1.02


def test_seed_and_start_steer_the_search():
    evaluate, sizes = additive(trade_off(30, 4, 2)), np.full(30, 4)
    first, again, other = (find_front(evaluate, sizes, evaluations=200, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.genes, again.genes) and not np.array_equal(first.genes, other.genes)
    needle = np.arange(30)[None] % 4

    def haystack(genes):
        return np.zeros((len(genes), 1)), (genes != needle).any(axis=1) * 1.0

    assert len(find_front(haystack, sizes, evaluations=200).genes) == 0
    assert np.array_equal(find_front(haystack, sizes, evaluations=200, start=needle).genes, needle)


# Link 1 is the only way to node 2; link 0 has a way round over link 2.
OPTIONS = pd.DataFrame(
    {
        "link_id": np.repeat([0, 1, 2], 3),
        "option": ["none", "light", "heavy"] * 3,
        "cost": [0, 2, 5, 0, 3, 7, 0, 1, 4],
        "p_fail": [0.5, 0.3, 0.1, 0.2, 0.1, 0.05, 0.4, 0.4, 0.2],
        "out_of_service_days": [90, 40, 10, 30, 25, 20, 50, 50, 5],
    }
)
AIMS = ["connectivity", "out-of-service"]


def tabled(**options):
    return retrofit_front(valley(), options=OPTIONS, pairs=[(0, 2)], **{"objectives": AIMS} | options)


@pytest.mark.parametrize(
    "options",
    [{"budget": 9}, {"objectives": ["cost", *AIMS]}, {"objectives": ["cost", *AIMS], "max_p_fail": 0.3}],
)
def test_a_network_front_equals_enumeration(options):
    cheapest = {}
    for rows in product(*OPTIONS[["cost", "p_fail", "out_of_service_days"]].to_numpy().reshape(3, 3, 3)):
        cost, p, days = np.array(rows).T
        if cost.sum() <= options.get("budget", 99) and p.max() <= options.get("max_p_fail", 1):
            values = (cost.sum(), round(1 - (1 - p[0] * p[2]) * (1 - p[1]), 12), days.sum())
            key = values["budget" in options :]
            cheapest[key] = min(values, cheapest.get(key, values))
    front = tabled(**options)
    found = sorted(map(tuple, front.plans[["cost", *AIMS]].round(12).to_numpy()))
    assert front.exact and found == sorted(cheapest[key] for key in brute_front(cheapest))
    paid = front.actions.groupby("plan")["cost"].sum()
    assert paid.tolist() == front.plans["cost"][paid.index].tolist()


def test_a_search_starts_from_the_best_plan_for_each_objective():
    exact, found = tabled(budget=9), tabled(budget=9, evaluations=15, ruled_out=[(2, "light")])
    assert not found.exact and found.plans["cost"].max() <= 9
    assert found.plans[AIMS].min().tolist() == pytest.approx(exact.plans[AIMS].min().tolist())


def test_cost_and_benefit_utilities_of_retrofit_levels():
    options = {"hazard": zone(sa10_g=0.7, pga_g=0.7), "objectives": ["cost", "sustainability"], "samples": 2}
    plans = retrofit_front(valley(), **options).plans
    assert plans[["benefit_utility", "cost_utility"]].iloc[0].tolist() == [0, 1]
    assert plans["cost_utility"].iloc[-1] == 0 and plans["benefit_utility"].is_monotonic_increasing
    wider = retrofit_front(valley(), worst_cost=1e7, **options).plans
    spent = (1 - np.exp(-2 * (1 - plans["cost"] / 1e7))) / (1 - np.exp(-2))
    assert wider["cost_benefit"].tolist() == pytest.approx((plans["benefit_utility"] - 1 + spent).tolist())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objectives": ["cost", "cost"]}, "two or more"),
        ({"objectives": ["cost", "beauty"]}, "'beauty'"),
        ({"worst_cost": 5}, "needs the objective sustainability"),
        ({"max_p_fail": 0.1}, "bridge 2 below 0.2"),
        ({"max_p_fail": 0.3, "budget": 5}, "required cost 6"),
    ],
)
def test_impossible_fronts_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        tabled(**options)
