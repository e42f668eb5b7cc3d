"""From the plans found to a `Plan`: judged afresh, with benefits and simple rules beside it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats, Ints
from netrisk.planning.result import Plan
from netrisk.planning.retrofit.heuristics import simple_rules
from netrisk.planning.retrofit.objectives import RetrofitSetting, objective_of
from netrisk.planning.retrofit.problem import Objective, Problem, Solved
from netrisk.planning.retrofit.solving import Solver

# HiGHS works to about this share.
_PROVEN = 1e-6
_FEW_EVENTS = 20


class RetrofitOutcome(NamedTuple):
    """The `plan`, and the `solved` frontier over `grid`. For a `goal`, no plan costs under `least_cost`."""

    plan: Ints
    budget: float | None
    grid: Floats
    solved: Solved
    bound: float
    goal: float | None
    least_cost: float | None


def as_plan(setting: RetrofitSetting, name: str, solver: Solver, outcome: RetrofitOutcome) -> Plan:
    problem, searched, plan, solved = setting.problem, solver.objective, outcome.plan, outcome.solved
    judge = objective_of(setting, name, judging=True) if searched.sampled else searched
    cost, both = float(problem.cost_of(plan)), np.array([plan, np.zeros_like(plan)])
    value, baseline = judge.evaluate(both).tolist()
    seen = searched.evaluate(plan[None])
    gap = float(_gaps(searched, seen, np.array([outcome.bound]))[0])
    if outcome.least_cost is not None:
        gap = max(1 - outcome.least_cost / cost, 0) if cost else 0.0
    figures = _figures(setting, name, both)
    if searched.sampled:
        figures["value_in_search"] = float(seen[0])
    if outcome.goal is not None:
        figures["goal"] = outcome.goal
        if judge.sign * (value - outcome.goal) > 1e-9 * outcome.goal:
            problem.notes.warn(
                f"The plan meets the goal in the search, but reaches only {value:,.4g} in fresh events. "
                "Use more <<samples>>, or a stricter goal.",
                "goal_missed",
            )
    rules = simple_rules(problem, cost if outcome.goal is not None else outcome.budget or 0)
    ruled = np.array(list(rules.values()))
    reached = judge.evaluate(ruled)
    frontier = {
        "budget": outcome.grid,
        "cost": problem.cost_of(solved.plans),
        "value": judge.evaluate(solved.plans),
        "optimality_gap": _gaps(searched, searched.evaluate(solved.plans), solved.bounds),
    }
    return Plan(
        kind="retrofit",
        objective=name,
        measure=searched.measure,
        maximise=searched.maximise,
        currency="" if problem.independent else setting.costs.currency,
        budget=outcome.budget,
        cost=float(f"{cost:.12g}"),  # as in the tables: 0.1 and 0.2 make 0.3
        value=value,
        baseline=baseline,
        optimality_gap=None if np.isnan(gap) else gap,
        method=_method(solved.method, gap, sampled=searched.sampled, by_cost=outcome.goal is not None),
        actions=_actions(problem, judge, plan, value),
        frontier=pd.DataFrame(frontier),
        frontier_actions=pd.concat(
            _works(problem, each).assign(budget=budget)[["budget", "bridge_id", "action", "cost"]]
            for budget, each in zip(outcome.grid, solved.plans, strict=True)
        ).reset_index(drop=True),
        comparisons=pd.DataFrame(
            {
                "rule": list(rules),
                "cost": problem.cost_of(ruled),
                "value": reached,
                "gain": judge.sign * (reached - value),
            }
        ),
        assets=problem.assets,
        network=problem.network,
        notes=problem.notes,
        figures=figures,
    )


def _gaps(objective: Objective, values: Floats, bounds: Floats) -> Floats:
    scale = np.maximum(np.maximum(np.abs(values), np.abs(bounds)), 1e-300)
    gaps = objective.sign * (values - bounds) / scale
    return np.where(gaps < _PROVEN, 0, gaps)


def _method(how: str, gap: float, *, sampled: bool, by_cost: bool) -> str:
    if np.isnan(gap):
        claim = "no bound is known, so a better plan may exist"
    elif gap:
        claim = f"its {'cost' if by_cost else 'value'} is within {100 * gap:.2g} % of the best"
    else:
        claim = f"it is proven {'cheapest' if by_cost else 'best'}"
    if not sampled:
        return f"The plan was found by {how}; {claim}."
    scope = "" if np.isnan(gap) else " for the simulated events"
    return f"The plan was found by {how}; {claim}{scope}. Its figures come from fresh events."


def _works(problem: Problem, plan: Ints) -> pd.DataFrame:
    done = np.flatnonzero(plan)
    ids = problem.assets.filter(["bridge_id", "link_id", "name"]).iloc[done]
    return ids.assign(
        action=pd.array(problem.names[done, plan[done]], "str"), cost=problem.cost[done, plan[done]]
    )


def _actions(problem: Problem, judge: Objective, plan: Ints, value: float) -> pd.DataFrame:
    """A work's benefit is what the plan would lose without it alone."""
    works, done = _works(problem, plan), np.flatnonzero(plan)
    without = judge.without_each(plan, done, np.zeros_like(plan))
    benefit = judge.sign * (without - value)
    works.insert(len(works.columns) - 1, "year", pd.array([None] * len(done), "Int64"))
    works = works.assign(
        benefit=benefit,
        benefit_cost_ratio=benefit / works["cost"].where(works["cost"] > 0),
        committed=~problem.allowed[done, 0],
    )
    return works.sort_values("benefit_cost_ratio", ascending=False, kind="stable").reset_index(drop=True)


def _figures(setting: RetrofitSetting, name: str, both: Ints) -> dict[str, float | None]:
    """With the plan, and with no work."""
    problem, found = setting.problem, {}
    if setting.pairs is not None:
        joined = objective_of(setting, "connectivity", judging=True)
        chance = joined.evaluate(both)
        found["failure_probability"] = -np.expm1(-chance) if problem.annual else chance
        samples = setting.samples
        if (
            joined.sampled
            and joined.matters.any()
            and (chance[0] * samples < _FEW_EVENTS * problem.draw(1).weights.min())
        ):
            problem.notes.warn(
                f"With the plan, the pairs are cut apart in few or none of {samples:,} simulated events, so "
                "the probability is rough. Use more <<samples>>.",
                "few_failures",
            )
    if name.startswith("capacity"):
        found["expected_capacity_vph"] = objective_of(setting, "capacity", judging=True).evaluate(both)
        found["capacity_bound_vph"] = setting.capacity.bound(both)
    return {
        key + suffix: float(value)
        for key, values in found.items()
        for suffix, value in zip(("", "_before"), values, strict=True)
    }
