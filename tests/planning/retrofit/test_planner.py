"""Plans from tables of options, against enumeration of every plan and every state."""

import dataclasses
import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netrisk._core.errors import InputError
from netrisk.planning.retrofit import capacity, plan_retrofit, solving
from netrisk.planning.retrofit.objectives import objective_of
from netrisk.planning.retrofit.planner import retrofit_setting
from netrisk.planning.retrofit.solving import Solver
from scripts.benchmarks.retrofit import LAYOUTS, bare_network, random_options
from tests.support import make_network

PAIR = [(0, 3)]
LIFELINE = bare_network([(0, 1), (1, 3), (0, 3), (1, 2)])
ROWS = [
    (0, "O", 0, 1),
    (0, "I", 1, 0.01),
    (1, "O", 0, 1),
    (1, "I", 1, 0.01),
    (2, "O", 0, 0.6),
    (2, "I", 2, 0.3),
]
OPTIONS = pd.DataFrame(ROWS, columns=["link_id", "option", "cost", "p_fail"])


def planned(**changes):
    return plan_retrofit(LIFELINE, **({"options": OPTIONS, "pairs": PAIR, "budget": 2} | changes))


class Case:
    """Five links on four nodes, some one-way, each with three options."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.ends = [(0, 1), (1, 2), (2, 3), *(tuple(random.choice(4, 2, replace=False)) for _ in range(2))]
        network = bare_network(self.ends)
        self.links = network.links.assign(
            directed=random.random(5) < 0.3, capacity_vph=random.uniform(1, 9, 5)
        )
        self.network = dataclasses.replace(network, links=self.links)
        self.cost = np.sort(random.uniform(1, 5, (5, 3)).round(1)) * [0, 1, 1]
        self.p_fail = np.clip(random.uniform(-0.1, 1.1, (5, 3)), 0, 1) ** 2
        self.days = random.uniform(1, 9, (5, 3))
        self.options = pd.DataFrame({"link_id": np.repeat(range(5), 3), "option": list("OAB") * 5})
        for name in ("loss", "works_days", "out_of_service_days"):
            self.options[name] = self.days.ravel()
        self.options = self.options.assign(cost=self.cost.ravel(), p_fail=self.p_fail.ravel())
        self.plans = np.array(list(itertools.product(range(3), repeat=5)))
        self.states = np.array(list(itertools.product((0, 1), repeat=5)))

    def of(self, values):
        return values[np.arange(5), self.plans]

    def graph(self, shares):
        graph = nx.DiGraph()
        graph.add_nodes_from(range(4))
        for (a, b), link, share in zip(self.ends, self.links.itertuples(), shares, strict=True):
            for way in ([(a, b)] if link.directed else [(a, b), (b, a)]) if share else ():
                had = graph.get_edge_data(*way, {"capacity": 0})["capacity"]
                graph.add_edge(*way, capacity=had + share * link.capacity_vph)
        return graph

    def values(self, objective, pairs):
        failing, days = self.of(self.p_fail), self.of(self.days)
        chances = np.where(self.states, 1 - failing[:, None], failing[:, None]).prod(axis=2)
        graphs = [self.graph(state) for state in self.states]
        cut = np.array([not all(nx.has_path(graph, *pair) for pair in pairs) for graph in graphs])

        def flow(graph):
            return sum(nx.maximum_flow_value(graph, *pair) for pair in pairs)

        return {
            "loss": lambda: (failing * days).sum(axis=1),
            "out-of-service": lambda: days.sum(axis=1),
            "connectivity": lambda: chances @ cut,
            "route-time": lambda: (days @ self.states[~cut].T).min(axis=1),
            "capacity": lambda: chances @ [flow(graph) for graph in graphs],
            "capacity-bound": lambda: np.array([flow(self.graph(1 - row)) for row in failing]),
            "time-efficiency": lambda: (
                (chances[0] - chances) @ cut / (days * (self.plans > 0)).sum(axis=1).clip(1e-9)
            ),
        }[objective]()


def check_best(seed, objective):
    case, pairs = Case(seed), [(0, 3), (1, 2)][: 1 + seed % 2]
    setting = retrofit_setting(case.network, options=case.options, pairs=pairs)
    aim, budgets = objective_of(setting, objective), np.array([3.3, 8.0])
    solved = Solver(setting.problem, aim, 1).solve(budgets)
    values, costs = case.values(objective, pairs), case.of(case.cost).sum(axis=1)
    for budget, plan, bound in zip(budgets, solved.plans, solved.bounds, strict=True):
        best = aim.sign * (aim.sign * values[costs <= budget + 1e-9]).min()
        assert setting.problem.cost_of(plan) <= budget + 1e-9
        assert [values[plan @ 3 ** np.arange(5)[::-1]], bound] == pytest.approx(
            [best, best], rel=1e-6, abs=1e-12
        )


@pytest.mark.parametrize(
    "objective", ["loss", "out-of-service", "connectivity", "route-time", "capacity", "time-efficiency"]
)
@settings(max_examples=6, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6))
def test_each_exact_solver_matches_enumeration(objective, seed):
    check_best(seed, objective)


@settings(max_examples=2, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6))
def test_the_capacity_programme_matches_enumeration(seed):
    check_best(seed, "capacity-bound")


@settings(max_examples=6, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6))
def test_branch_and_bound_matches_enumeration_from_a_poor_start(seed):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("netrisk.planning.retrofit.connectivity._MOST_ENUMERATED", 0)
        patch.setattr(solving.Search, "improved", lambda search, _: search.problem.cheapest)
        check_best(seed, "connectivity")


def test_the_search_for_capacity_reuses_flows_rightly(monkeypatch):
    case = Case(1)
    monkeypatch.setattr(capacity, "MOST_TABULATED", 0)
    monkeypatch.setattr(solving, "MOST_ENUMERATED", 0)
    plan = plan_retrofit(
        case.network, budget=6, budgets=[], options=case.options, pairs=PAIR, objective="capacity", samples=12
    )
    setting = retrofit_setting(case.network, options=case.options, pairs=PAIR, samples=12)
    plans, closed = case.plans[::25], setting.problem.draw(0).closed[0]
    flows = [[nx.maximum_flow_value(case.graph(~row), 0, 3) for row in closed[:, range(5), p]] for p in plans]
    mean = objective_of(setting, "capacity").evaluate
    assert mean(plans) == pytest.approx(np.mean(flows, axis=1))
    best = mean(case.plans[case.of(case.cost).sum(axis=1) <= 6]).max()
    assert plan.figures["value_in_search"] == pytest.approx(best) and plan.optimality_gap < 1


def test_the_search_finds_bridges_that_pay_only_together(monkeypatch):
    """A town of 100 lies behind two bridges in a row, and hamlets of 10 behind one each."""
    monkeypatch.setattr(solving, "MOST_ENUMERATED", 0)
    network = make_network([(10 + n / 100, 50) for n in range(6)], [(0, 1), (1, 2), (0, 3), (0, 4), (0, 5)])
    network = dataclasses.replace(network, nodes=network.nodes.assign(population=[0, 0, 100, 10, 10, 10]))
    rows = [(link, *option) for link in range(5) for option in (("O", 0, 1), ("I", 1, 0))]
    options = pd.DataFrame(rows, columns=OPTIONS.columns)
    plan = plan_retrofit(
        network, budget=3, options=options, objective="isolation", pairs=[(2, 0)], samples=70
    )
    assert (plan.baseline, plan.value) == pytest.approx((130, 20))
    assert plan.actions["benefit"].tolist() == pytest.approx([100, 100, 10])
    assert plan.optimality_gap is None and "no bound" in plan.method


def test_sampling_agrees_with_the_diagram_and_judges_on_other_draws(monkeypatch):
    case, pairs = Case(5), [(0, 3), (1, 2)]
    monkeypatch.setattr("netrisk.planning.retrofit.connectivity._MOST_NODES", -1)
    setting = retrofit_setting(case.network, options=case.options, pairs=pairs, samples=20_001)
    seen, fresh = (
        objective_of(setting, "connectivity", judging=j).evaluate(case.plans) for j in (False, True)
    )
    assert (seen != fresh).any()
    assert fresh == pytest.approx(case.values("connectivity", pairs), abs=4 * 0.5 / 20_001**0.5)


def test_the_plan_its_curve_and_its_rivals():
    plan = planned()
    assert plan.actions["link_id"].tolist() == [0, 1] and (plan.cost, plan.optimality_gap) == (2, 0)
    assert plan.figures["failure_probability"] == pytest.approx(0.6 * (1 - 0.99**2))
    assert plan.frontier["budget"].tolist() == [0, 2, 4]
    assert (plan.comparisons["gain"] >= 0).all() and (plan.comparisons["cost"] <= 2).all()


def test_commitments_and_exclusions_are_respected():
    assert planned(ruled_out=[0]).actions["link_id"].tolist() == [2]
    assert planned(ruled_out={1: "I"}).actions["link_id"].tolist() == [2]
    assert planned(committed=[2], budget=3).actions[["link_id", "committed"]].to_numpy().tolist() == [
        [2, True]
    ]


def test_a_goal_is_reached_at_least_cost():
    assert planned(budget=None, goal=0.01).cost == 4
    case = Case(3)
    values, costs = case.values("loss", PAIR), case.of(case.cost).sum(axis=1)
    goal = (values[0] + 2 * values.min()) / 3
    plan = plan_retrofit(case.network, goal=goal, options=case.options)
    assert plan.cost == pytest.approx(costs[values <= goal].min()) and plan.optimality_gap == 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"options": OPTIONS.replace({"cost": {2: -2}})}, "row 6, column 'cost'"),
        ({"options": OPTIONS.replace({"p_fail": {0.6: 1.6}})}, "row 5, column 'p_fail'"),
        ({"options": OPTIONS.replace({"link_id": {2: 9}})}, "row 5, column 'link_id'.*no link"),
        ({"options": OPTIONS.iloc[1:]}, "row 1.*no option that costs 0"),
        ({"options": OPTIONS.assign(option="O")}, "row 2.*twice"),
        ({"options": None}, "either `options`"),
        ({"budget": None}, "Give `budget`"),
        ({"goal": 1e-9}, "best reaches 0.00597 for a cost of 4"),
        ({"goal": 0.01}, "reaches 0.01194 for a cost of 2.*meets it reaches 0.00597 for a cost of 4"),
        ({"committed": [0, 2]}, "0.3 for a cost of 3"),
        ({"committed": [0], "ruled_out": [0]}, "no option"),
        ({"committed": {0: "X"}}, "has no option X"),
        ({"objective": "loss"}, "column 'loss'"),
        ({"objective": "capacity", "pairs": None}, "pairs"),
        ({"levels": [1]}, "levels needs `hazard`"),
    ],
)
def test_bad_input_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        planned(**changes)


@pytest.mark.parametrize("seed", range(2))
def test_branch_and_bound_agrees_with_factoring_on_ten_bridges(seed):
    network = bare_network(LAYOUTS["five Wheatstone bridges"][:10])
    setting = retrofit_setting(network, options=random_options(10, seed), pairs=[(0, 6)])
    problem, aim, budgets = setting.problem, objective_of(setting, "connectivity"), np.array([15.0, 50.0])
    found = aim.solve(budgets, lambda: np.zeros((2, 10), int))
    best = Solver(problem, aim).solve(budgets).bounds
    assert aim.evaluate(found.plans) == pytest.approx(best) and found.bounds == pytest.approx(best)
