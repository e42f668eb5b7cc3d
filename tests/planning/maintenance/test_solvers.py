"""Each solver against enumeration, or against a linear programme over state frequencies."""

import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from netrisk.distributions import exponential, fixed, weibull
from netrisk.network.model import node_rows
from netrisk.planning.maintenance.connectivity import best_options, tangent_search
from netrisk.planning.maintenance.dynamic_programming import (
    BridgeStock,
    Kind,
    Strategy,
    Terms,
    best_policies,
    follow,
)
from netrisk.planning.maintenance.lagrangian import CandidatePolicies
from netrisk.planning.maintenance.lifelines import Lifelines
from netrisk.planning.maintenance.mdp import build_process
from netrisk.planning.maintenance.yearly_caps import Capped
from scripts.validation.maintenance import BAY, RING_AND_SPUR, bridged

SEEDS = st.integers(0, 10**6)
PROCESS = build_process([weibull(scale=1.2, shape=3), fixed(2)], [3, 2, 1], [2, 0, 1])
PHASES, AGEING = PROCESS.shape[1], PROCESS.ageing.toarray()


def small_stock(random, count, years, floor=2):
    terms = Terms(np.sort(random.uniform(1, 9, 3)), random.uniform(0, 2, 3), 100.0, 0.9 ** np.arange(years))
    start = random.integers(len(AGEING), size=count)
    kinds = [Kind(PROCESS, np.zeros(years, int), floor)]
    return BridgeStock(kinds, np.zeros(count, int), start, random.uniform(1, 3, count), terms)


def choices(stock, state, year):
    """The action, the state that it leaves, and its days and cost."""
    terms, kind = stock.terms, stock.kinds[0]
    for action, after in enumerate([state, *PROCESS.after[state // PHASES]]):
        if after // PHASES <= kind.floor and action >= kind.least[year]:
            days = terms.failure_days * PROCESS.failure[after // PHASES] + [0, *terms.work_days][action]
            yield after, terms.discount[year] * days, [0, *terms.unit_costs][action]


def every_policy(stock, state, year=0):
    """The days and cost of every way to act on every history."""
    if year == len(stock.terms.discount):
        return np.zeros((1, 2))
    found = []
    for after, *now in choices(stock, state, year):
        totals = np.array([now])
        for following in np.flatnonzero(AGEING[after]):
            later = AGEING[after, following] * every_policy(stock, following, year + 1)
            totals = (totals[:, None] + later).reshape(-1, 2)
        found.append(totals)
    return np.concatenate(found)


def test_the_chain_keeps_the_mean_stay_and_remembers_work():
    process = build_process([weibull(scale=30, shape=0.8), exponential(rate=0.05)], [3, 2, 1], [10, 0, 0])
    ageing, phases = process.ageing.toarray(), process.shape[1]
    assert ageing.sum(axis=1) == pytest.approx(1)
    stays = np.linalg.solve(np.eye(phases) - ageing[:phases, :phases], np.ones(phases))
    assert stays[0] == pytest.approx(weibull(scale=30, shape=0.8).mean, abs=0.05)
    assert stays[process.after[0, 0]] == pytest.approx(stays[0] + 10)


@settings(max_examples=20)
@given(SEEDS, st.integers(0, 2), st.integers(0, 3))
def test_the_recursion_finds_the_best_of_all_policies(seed, floor, committed):
    random = np.random.default_rng(seed)
    stock, ratio = small_stock(random, 1, 3, floor), random.lognormal(0, 2, 1)
    stock.kinds[0].least[1] = committed
    found = best_policies(stock.kinds[0], stock.terms, ratio)
    days, cost = found.days[stock.start, 0], found.cost[stock.start, 0]
    assert ratio * days + cost == pytest.approx((every_policy(stock, stock.start[0]) @ [ratio[0], 1]).min())
    course = follow(stock, Strategy([found.acts], np.zeros(1, int)))
    assert course.days == pytest.approx(days) and course.worst[0] <= floor
    assert course.spending(stock).sum() == pytest.approx(cost * stock.area_m2)


@settings(max_examples=8)
@given(SEEDS)
def test_the_true_optimum_lies_between_the_bound_and_the_plan(seed):
    random = np.random.default_rng(seed)
    stock, day_cost, budget = small_stock(random, 3, 2), random.lognormal(0, 1, 3), random.uniform(0, 30)
    totals = np.zeros((1, 2))
    for start, own in zip(stock.start, np.column_stack([day_cost, stock.area_m2]), strict=True):
        totals = (totals[:, None] + every_policy(stock, start) * own).reshape(-1, 2)
    found = CandidatePolicies(stock, day_cost).best(budget)
    assert found.cost.sum() <= budget
    assert found.bound - 1e-9 <= totals[totals[:, 1] <= budget, 0].min() <= found.value.sum() + 1e-9


def frequency_optimum(stock, day_cost, budget, cap):
    """The best randomised policies, which is what the Lagrangian bound should come to."""
    years, size, count = len(stock.terms.discount), len(AGEING), len(day_cost)
    values, flows, uses = [], [], []
    for row, year, state in itertools.product(range(count), range(years), range(size)):
        for after, days, cost in choices(stock, state, year):
            flow = np.zeros((count, years + 1, size))
            flow[row, year, state], flow[row, year + 1] = 1, -AGEING[after]
            values.append(days * day_cost[row])
            flows.append(flow[:, :-1].ravel())
            uses.append(cost * stock.area_m2[row] * np.r_[1, np.arange(years) == year])
    first = np.zeros((count, years, size))
    first[np.arange(count), 0, stock.start] = 1
    limits = [budget, *[cap] * years]
    return optimize.linprog(values, np.transpose(uses), limits, np.transpose(flows), first.ravel()).fun


def test_the_bounds_are_those_of_a_linear_programme():
    random = np.random.default_rng(0)
    stock, day_cost = small_stock(random, 12, 4), random.lognormal(0, 1, 12)
    free = CandidatePolicies(stock, day_cost).best(70)
    capped = Capped(stock, day_cost, 20).best(70, free.price)
    for found, cap in ((free, 70), (capped, 20)):
        best = frequency_optimum(stock, day_cost, 70, cap)
        assert 0.998 * best <= found.bound <= best + 1e-6 <= found.value.sum() + 2e-6
        spending = follow(stock, found.strategy).spending(stock)
        assert spending.sum() <= 70 and spending.sum(axis=0).max() <= cap
    assert capped.bound > free.bound


def test_many_bridges_close_the_gap():
    random = np.random.default_rng(0)
    found = CandidatePolicies(small_stock(random, 2000, 10), random.lognormal(0, 1, 2000)).best(30_000)
    assert 0 <= 1 - found.bound / found.value.sum() < 0.005


def failing_states(layout, pairs):
    states = np.array(list(itertools.product([False, True], repeat=len(layout.split()))))
    graphs = [nx.MultiGraph(map(tuple, np.array(layout.split())[~state])) for state in states]
    joined = [all(a in g and b in g and nx.has_path(g, a, b) for a, b in pairs) for g in graphs]
    return states[~np.array(joined)]


@settings(max_examples=6)
@given(SEEDS)
def test_thresholds_are_the_best_of_all_on_random_networks(seed):
    random = np.random.default_rng(seed)
    layout = " ".join(["AB", "BC", "CD", *("".join(random.permutation(list("ABCD"))[:2]) for _ in range(3))])
    pairs = [("A", "D"), ("B", "C"), ("A", "B")][: random.integers(1, 4)]
    network, failing = bridged(layout), failing_states(layout, pairs)
    system = Lifelines(network, node_rows(network, np.ravel(pairs)).reshape(-1, 2))
    costs, chances = -np.sort(-random.uniform(0, 9, (6, 3))), np.sort(10 ** random.uniform(-4, -0.3, (6, 3)))
    costs[~np.isin(np.arange(6), system.bridges)] = 0
    plans = np.array(list(itertools.product(range(3), repeat=6)))
    cost, own = costs[np.arange(6), plans].sum(axis=1), chances[np.arange(6), plans][:, None]
    failure = np.where(failing, own, 1 - own).prod(axis=2).sum(axis=1)
    budget, limit = np.quantile(cost, 0.4) + 1e-3, np.quantile(failure, 0.3) * 1.001
    for solver, aim in itertools.product((best_options, tangent_search), ((budget, None), (None, limit))):
        front, gap, *_ = solver(system, costs[system.bridges], chances[system.bridges], *aim)
        assert gap == 0
        if aim[0] is None:
            assert front.cost[front.pick(*aim)] == pytest.approx(cost[failure <= limit].min())
        else:
            assert front.failure[front.pick(*aim)] == pytest.approx(failure[cost <= budget].min(), 2e-6, 0)


@pytest.mark.parametrize(
    ("layout", "pairs", "is_series_parallel"),
    [
        (BAY, ["ST"], True),
        ("SA SB AB AT BT", ["ST"], False),
        (RING_AND_SPUR, ["AB", "AC", "AD", "AE"], False),
    ],
)
def test_series_parallel_networks_are_recognised(layout, pairs, is_series_parallel):
    network = bridged(layout)
    system = Lifelines(network, node_rows(network, "".join(pairs)).reshape(-1, 2))
    assert (system.tree is not None) == is_series_parallel
