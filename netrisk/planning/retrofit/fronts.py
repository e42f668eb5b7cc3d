"""Retrofit plans that trade several objectives against each other (Augusti and Ciampoli 7.1; Dong 9)."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats, Ints
from netrisk._core.checks import check_choice, check_number, check_whole
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk._core.options import BUDGET
from netrisk.network.model import Network
from netrisk.planning.decision.nsga2 import find_front, plan_count
from netrisk.planning.decision.utility import COST_RISK_AVERSION, cost_benefit, exponential_utility
from netrisk.planning.knapsack import with_rounding
from netrisk.planning.retrofit.objectives import OBJECTIVES, objective_of
from netrisk.planning.retrofit.planner import retrofit_setting
from netrisk.planning.retrofit.problem import Objective, Problem
from netrisk.planning.retrofit.solving import Solver

FRESH_EVENTS = " The figures come from simulated events that the comparison did not see."
_STARTING_BUDGETS = 16


@dataclass(frozen=True, eq=False, repr=False)
class PlanFront:
    """Plans of which none is beaten on every objective by another. `choose_plan` takes `plans` as it is.

    Attributes
    ----------
    plans
        By `plan` number and rising `cost`, the value of each objective.
    actions
        The `bridge_id`, `action` and `cost` of the works in each `plan`.
    measures
        What each objective's column holds, with its unit.
    exact, method
        Whether every plan was compared; and how the plans were found, in words.
    losses
        For timing, the `annual_loss` of each `plan` in each `year`.
    """

    plans: pd.DataFrame
    actions: pd.DataFrame
    measures: dict[str, str]
    exact: bool
    method: str
    notes: Notes
    losses: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        return f"<PlanFront: {len(self.plans):,} plans, {'complete' if self.exact else 'from a search'}>"


def retrofit_front(
    network: Network,
    *,
    objectives: Sequence[str],
    budget: float | None = None,
    max_p_fail: float | None = None,
    worst_cost: float | None = None,
    evaluations: int = 20_000,
    seed: int = 0,
    **problem_options: Any,
) -> PlanFront:
    """Find the retrofit plans that cannot be improved on one objective without losing on another.

    Parameters
    ----------
    objectives
        Two or more of "cost" and those of `plan_retrofit`. With "sustainability", each plan also has a
        `benefit_utility`, a `cost_utility` and their balance, `cost_benefit`, which is positive if it pays.
    budget
        The most that a plan may cost.
    max_p_fail
        No bridge may be left more likely to fail than this; under a list of scenarios, a rate a year.
    worst_cost
        Where the cost utility reaches 0. By default, the cost of the dearest work on every bridge.
    evaluations
        The most plans to compare. If there are no more than that, the front is complete.
    problem_options
        As in `plan_retrofit`: `options` or `hazard`, `pairs`, `committed`, `ruled_out`, `samples` and so on.
    """
    names = [] if isinstance(objectives, str) else list(dict.fromkeys(objectives))
    if len([check_choice("An objective", name, ("cost", *OBJECTIVES)) for name in names]) < 2:
        raise InputError("objectives must list two or more, such as ['cost', 'loss'].")
    if worst_cost is not None:
        if "sustainability" not in names:
            raise InputError("worst_cost needs the objective sustainability.")
        worst_cost = check_number("worst_cost", worst_cost, 0, above=True)
    evaluations = check_whole("evaluations", evaluations, 1)
    limit = np.inf if budget is None else with_rounding(BUDGET.check(budget))
    setting = retrofit_setting(network, seed=seed, **problem_options)
    if max_p_fail is not None:
        setting = replace(setting, problem=_safe_enough(setting.problem, max_p_fail))
    problem = setting.problem
    if (least := float(problem.cost_of(problem.cheapest))) > limit:
        raise InputError(f"The works that are required cost {least:,.10g}. Raise budget, or require less.")
    aims = {name: objective_of(setting, name) for name in names if name != "cost"}

    # A gene counts through the options open to one asset; assets that change nothing keep their cheapest.
    offered = np.argsort(~problem.allowed, axis=1, kind="stable")
    sizes = np.where(np.any([aim.matters for aim in aims.values()], axis=0), problem.allowed.sum(axis=1), 1)
    assets = np.arange(len(sizes))

    def evaluate(genes: Ints) -> tuple[Floats, Floats]:
        plans = offered[assets, genes]
        cost = problem.cost_of(plans)
        values = np.zeros((len(plans), len(aims)))
        if (affordable := cost <= limit).any():
            values[affordable] = np.column_stack([aim.loss(plans[affordable]) for aim in aims.values()])
        return np.column_stack([values, cost]), np.maximum(cost - limit, 0)

    start = None
    dearest = float(problem.cost_of(offered[assets, sizes - 1]))
    if plan_count(sizes) > evaluations:
        budgets = np.unique(least + (min(limit, dearest) - least) * np.linspace(0, 1, _STARTING_BUDGETS) ** 2)
        best = np.vstack([Solver(problem, aim).solve(budgets).plans[::-1] for aim in aims.values()])
        start = np.minimum(problem.allowed.cumsum(axis=1)[assets, best] - 1, sizes - 1)
    ties = int("cost" not in names)
    front = find_front(evaluate, sizes, evaluations=evaluations, seed=seed, start=start, tie_breakers=ties)
    plans = offered[assets, front.genes[np.argsort(front.values[:, -1], kind="stable")]]
    judges = {
        name: objective_of(setting, name, judging=True) if aim.sampled else aim for name, aim in aims.items()
    }
    values = {name: judge.evaluate(plans) for name, judge in judges.items()}
    table = pd.DataFrame({"cost": problem.cost_of(plans)} | values).rename_axis("plan")
    if "sustainability" in judges:
        table = _with_utilities(table, problem, judges["sustainability"], worst_cost)
    problem.notes.parameters.update(
        objectives=names, budget=budget, max_p_fail=max_p_fail, evaluations=evaluations
    )
    plan, asset = np.nonzero(plans)
    option = plans[plan, asset]
    return PlanFront(
        table,
        works_table(problem, plan, asset, option).assign(cost=problem.cost[asset, option]),
        {name: aim.measure for name, aim in aims.items()},
        front.exact,
        front.method + FRESH_EVENTS * any(aim.sampled for aim in aims.values()),
        problem.notes,
    )


def works_table(problem: Problem, plan: Ints, asset: Ints, option: Ints) -> pd.DataFrame:
    works = problem.assets.filter(["bridge_id", "link_id"]).iloc[asset].reset_index(drop=True)
    works.insert(0, "plan", plan)
    return works.assign(action=pd.array(problem.names[asset, option], "str"))


def _safe_enough(problem: Problem, max_p_fail: float) -> Problem:
    allowed = problem.allowed & (problem.p_fail <= check_number("max_p_fail", max_p_fail, 0, 1))
    if not allowed.any(axis=1).all():
        lowest = np.where(problem.allowed, problem.p_fail, np.inf).min(axis=1)
        raise InputError(
            f"No option takes bridge {problem.assets['bridge_id'].iloc[lowest.argmax()]} below "
            f"{lowest.max():.6g}. Raise max_p_fail above that, or add options."
        )
    return replace(problem, allowed=allowed)


def _with_utilities(
    table: pd.DataFrame, problem: Problem, sustainability: Objective, worst_cost: float | None
) -> pd.DataFrame:
    if worst_cost is None:
        worst_cost = float(problem.cost.max(axis=1).sum()) or 1.0
        problem.notes.assume(
            f"The cost utility reaches 0 at {worst_cost:,.0f}, the cost of the dearest work on every bridge.",
            "cost_utility",
        )
    problem.notes.parameters["worst_cost"] = worst_cost
    nothing = sustainability.evaluate(np.zeros((1, len(problem.assets)), np.int64))[0]
    benefit = table["sustainability"].to_numpy() - nothing
    spent = exponential_utility(table["cost"].to_numpy(), worst_cost, COST_RISK_AVERSION)
    return table.assign(
        benefit_utility=benefit, cost_utility=spent, cost_benefit=cost_benefit(benefit, spent)
    )
