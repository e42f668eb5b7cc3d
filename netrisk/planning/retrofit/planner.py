"""One option for each bridge, within a budget or to reach a goal: judged afresh, beside simple rules."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats, Ints
from netrisk._core.checks import check_choice, check_number, refuse_unused
from netrisk._core.discounting import life_cycle_weights
from netrisk._core.errors import InputError
from netrisk._core.keywords import given
from netrisk._core.options import BUDGET, DISCOUNT_RATE, LIFE_CYCLE_YEARS, RETROFIT_SAMPLES, SEED, WORKS
from netrisk.bridges.forecasting.analysis import ConditionForecast
from netrisk.bridges.fragility import Fragility
from netrisk.damage.network_reliability import pair_rows
from netrisk.economics.costs import Costs, checked_costs
from netrisk.hazards import Hazard
from netrisk.hazards.scenarios import Scenario
from netrisk.io.files import PathLike
from netrisk.io.layers import LayerSource
from netrisk.network.model import Network
from netrisk.parallel.map import worker_count
from netrisk.planning.result import Plan
from netrisk.planning.retrofit.generated_options import generated_problem
from netrisk.planning.retrofit.objectives import OBJECTIVES, RetrofitSetting, objective_of
from netrisk.planning.retrofit.option_table import Projects, restricted, tabled_problem
from netrisk.planning.retrofit.problem import Objective, Problem, Solved, within
from netrisk.planning.retrofit.solving import Solver, simple_rules

_STEPS = 8
_MOST_BREAKPOINTS = 200
# HiGHS works to about this share.
_PROVEN = 1e-6
_FEW_EVENTS = 20


class _Found(NamedTuple):
    """The `plan`, and the `solved` frontier over `grid`. For a goal, no plan costs under `least_cost`."""

    plan: Ints
    grid: Floats
    solved: Solved
    bound: float = np.nan
    least_cost: float | None = None


def plan_retrofit(
    network: Network,
    *,
    budget: float | None = None,
    goal: float | None = None,
    options: PathLike | pd.DataFrame | None = None,
    hazard: Hazard | Sequence[Scenario] | None = None,
    objective: str | None = None,
    pairs: Iterable[Sequence[object]] | None = None,
    committed: Projects = (),
    ruled_out: Projects = (),
    budgets: Sequence[float] | None = None,
    facilities: LayerSource | None = None,
    works: str | None = None,
    levels: Sequence[float] | None = None,
    cost_share: float | None = None,
    costs: Costs | None = None,
    link_rule: str | None = None,
    fragility: Fragility | None = None,
    year: int | None = None,
    forecast: ConditionForecast | None = None,
    years: int | None = None,
    discount_rate: float | None = None,
    samples: int = RETROFIT_SAMPLES.default,
    seed: int = 0,
    workers: int | None = None,
) -> Plan:
    """Choose one option for each bridge, and show what other budgets would buy.

    Parameters
    ----------
    budget, goal
        The most to spend; or the value of the objective to reach at least cost; or both.
    options
        A table of `link_id` or `bridge_id`, `option`, `cost` and `p_fail`. The free option is today's state.
        Some objectives need `loss`, `out_of_service_days` or `works_days`.
    hazard
        In place of `options`: an earthquake or a list of scenarios, for which options are generated.
    objective
        "loss", "connectivity", "isolation", "capacity", "capacity-bound", "out-of-service", "route-time",
        "time-efficiency" or "sustainability". By default connectivity if there are `pairs`, else loss if it
        is known, else isolation.
    pairs
        Node ids, as (from, to). The network fails if any pair is cut apart.
    committed, ruled_out
        Ids, (id, option) tuples, or a mapping from id to option.
    budgets
        Those of the frontier. By default they run from the commitments to all the useful work.
    facilities
        For isolation, as in `assess_damage`.
    works
        For time efficiency: "sequential" (the default) or "parallel".
    levels, cost_share
        The shares of a full retrofit on offer, (0.25, 0.5, 1); and its cost as a share of rebuilding, 0.2.
    costs, link_rule, fragility, year, forecast
        As in `assess_damage`.
    years, discount_rate
        For the loss under a list of scenarios: 50 and 0.02.
    samples
        Events for the search, in each scenario. As many again judge the plan.

    References
    ----------
    Augusti and Ciampoli, on allocating resources to seismic upgrading; Dong (2016), chapters 8 and 9.
    """
    if budget is None and goal is None:
        raise InputError("Give <<budget>>, the most to spend, or <<goal>>, the value to reach.")
    budget = BUDGET.optional(budget)
    goal = None if goal is None else check_number("<<goal>>", goal, 0)
    workers = worker_count(workers)
    if objective is not None:
        check_choice("<<objective>>", objective, OBJECTIVES)
    setting = retrofit_setting(
        network,
        options=options,
        hazard=hazard,
        pairs=pairs,
        committed=committed,
        ruled_out=ruled_out,
        facilities=facilities,
        works=works,
        costs=costs,
        years=years,
        discount_rate=discount_rate,
        samples=samples,
        seed=seed,
        workers=workers,
        **given(levels=levels, cost_share=cost_share, link_rule=link_rule),
        **given(fragility=fragility, year=year, forecast=forecast),
    )
    problem = setting.problem
    priced = not problem.independent or "loss" in problem.columns
    name = objective or ("connectivity" if pairs is not None else "loss" if priced else "isolation")
    for needs, unused in (
        ("time-efficiency", {"works": works}),
        ("isolation", {"facilities": facilities}),
        ("loss", {"years": years, "discount_rate": discount_rate}),
    ):
        if name != needs:
            refuse_unused(unused, f"needs <<objective={needs}>>")
    problem.notes.parameters |= {"objective": name, "budget": budget, "goal": goal}
    solver = Solver(problem, objective_of(setting, name), workers)
    return _as_plan(setting, name, solver.objective, _search(solver, budget, goal, budgets), budget, goal)


def retrofit_setting(
    network: Network,
    *,
    options: PathLike | pd.DataFrame | None = None,
    hazard: Hazard | Sequence[Scenario] | None = None,
    pairs: Iterable[Sequence[object]] | None = None,
    committed: Projects = (),
    ruled_out: Projects = (),
    facilities: LayerSource | None = None,
    works: str | None = None,
    costs: Costs | None = None,
    years: int | None = None,
    discount_rate: float | None = None,
    samples: int = RETROFIT_SAMPLES.default,
    seed: int = 0,
    workers: int | None = None,
    **generating: Any,
) -> RetrofitSetting:
    """Check the arguments of `plan_retrofit` that state the problem, and set it up."""
    if (options is None) == (hazard is None):
        raise InputError(
            "Give either <<options>>, a table of what can be done, or <<hazard>> to generate them."
        )
    prices = checked_costs(costs)
    samples, seed = RETROFIT_SAMPLES.check(samples), SEED.check(seed)
    works = WORKS.or_default(works)
    rows = None if pairs is None else pair_rows(network, pairs)
    notes = network.notes.merged()
    notes.parameters |= {"samples": samples, "seed": seed, "works": works}
    if hazard is None:
        assert options is not None
        refuse_unused(generating | {"costs": costs}, "needs <<hazard>>")
        problem = tabled_problem(network, options, notes, samples=samples, seed=seed)
    else:
        problem = generated_problem(
            network, hazard, notes, prices, samples, seed, workers, **given(**generating)
        )
    annuity = 1.0
    if problem.annual:
        years, rate = LIFE_CYCLE_YEARS.or_default(years), DISCOUNT_RATE.or_default(discount_rate)
        annuity = float(life_cycle_weights([0, years / 2, years], rate).sum())
        problem.notes.parameters |= {"years": years, "discount_rate": rate}
    else:
        refuse_unused(
            {"years": years, "discount_rate": discount_rate}, "needs a file of scenarios as <<hazard>>"
        )
    problem = restricted(problem, committed, ruled_out)
    return RetrofitSetting(problem, rows, facilities, prices, works, annuity, samples)


def _search(
    solver: Solver, budget: float | None, goal: float | None, budgets: Sequence[float] | None
) -> _Found:
    problem, objective = solver.problem, solver.objective

    def described(plan: Ints) -> str:
        return f"{objective.evaluate(plan[None])[0]:,.6g} for a cost of {problem.cost_of(plan):,.10g}"

    if budget is not None and not within(problem.cost_of(problem.cheapest), budget):
        raise InputError(
            f"The committed works are beyond the budget of {budget:,.10g}: they take the {objective.measure} "
            f"to {described(problem.cheapest)}. Raise <<budget>>, or commit to less."
        )
    grid = _grid(solver, budget, budgets)
    solved = solver.solve(grid)
    if goal is None:
        assert budget is not None
        at = int(np.searchsorted(grid, budget))
        if len(grid) > 1 and solver.objective.shares_effort and solver.front is None:
            own = solver.solve(grid[[at]])
            solved.plans[at], solved.bounds[at] = own.plans[0], own.bounds[0]
        return _Found(solver.trimmed(solved.plans[at]), grid, solved, bound=solved.bounds[at])
    pool = np.vstack([solved.plans, solver.solve(np.array([_most(solver)])).plans])
    if not len(reaching := solver.reaches(pool, goal)):
        raise InputError(
            f"No plan was found that takes the {objective.measure} to {goal:,.6g}. The best reaches "
            f"{described(solver.trimmed(pool[objective.loss(pool).argmin()]))}. Ease <<goal>>, or add "
            "options."
        )
    plan, least = solver.cheapest_reaching(goal, pool[reaching[0]])
    if budget is not None and not within(problem.cost_of(plan), budget):
        raise InputError(
            f"The goal is beyond the budget of {budget:,.10g}, within which the {objective.measure} reaches "
            f"{described(solved.plans[np.searchsorted(grid, budget)])}. The cheapest plan that meets it "
            f"reaches {described(plan)}."
        )
    return _Found(solver.trimmed(plan), grid, solved, least_cost=least)


def _most(solver: Solver) -> float:
    problem = solver.problem
    dearest = np.where(problem.allowed, problem.cost, -1).argmax(axis=1)
    return float(problem.cost_of(np.where(solver.objective.matters, dearest, problem.cheapest)))


def _grid(solver: Solver, budget: float | None, budgets: Sequence[float] | None) -> Floats:
    """Every cost at which the best plan changes, if those are known; else steps, finer about the budget."""
    least, most = float(solver.problem.cost_of(solver.problem.cheapest)), _most(solver)
    if budgets is not None:
        steps = np.array([check_number("<<budgets>>", each, least) for each in budgets])
    elif solver.front is not None:
        steps = solver.problem.cost_of(solver.front[0])
        steps = steps[np.linspace(0, len(steps) - 1, min(len(steps), _MOST_BREAKPOINTS)).round().astype(int)]
    else:
        near = most if budget is None else min(2 * budget - least, most)
        steps = np.append(np.linspace(least, near, _STEPS + 1), np.linspace(near, most, _STEPS // 2 + 1))
    if budget is not None:
        steps = np.append(steps[~np.isclose(steps, budget, rtol=1e-9, atol=0)], budget)
    return np.unique(steps if len(steps) else [least])


def _as_plan(
    setting: RetrofitSetting,
    name: str,
    searched: Objective,
    found: _Found,
    budget: float | None,
    goal: float | None,
) -> Plan:
    problem, (plan, grid, solved, bound, least_cost) = setting.problem, found
    judge = objective_of(setting, name, judging=True) if searched.sampled else searched
    cost, both = float(problem.cost_of(plan)), np.array([plan, np.zeros_like(plan)])
    value, baseline = judge.evaluate(both).tolist()
    seen = searched.evaluate(plan[None])
    gap = float(_gaps(searched, seen, np.array([bound]))[0])
    if least_cost is not None:
        gap = max(1 - least_cost / cost, 0) if cost else 0.0
    figures = _figures(setting, name, both)
    if searched.sampled:
        figures["value_in_search"] = float(seen[0])
    if goal is not None:
        figures["goal"] = goal
        if judge.sign * (value - goal) > 1e-9 * goal:
            problem.notes.warn(
                f"The plan meets the goal in the search, but reaches only {value:,.4g} in fresh events. "
                "Use more <<samples>>, or a stricter goal.",
                "goal_missed",
            )
    rules = simple_rules(problem, cost if goal is not None else budget or 0)
    ruled = np.array(list(rules.values()))
    reached = judge.evaluate(ruled)
    compared = pd.DataFrame({"rule": list(rules), "cost": problem.cost_of(ruled), "value": reached})
    works = [
        _works(problem, each).assign(budget=money) for money, each in zip(grid, solved.plans, strict=True)
    ]
    frontier = {
        "budget": grid,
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
        budget=budget,
        cost=float(f"{cost:.12g}"),  # as in the tables: 0.1 and 0.2 make 0.3
        value=value,
        baseline=baseline,
        optimality_gap=None if np.isnan(gap) else gap,
        method=_method(solved.method, gap, sampled=searched.sampled, by_cost=goal is not None),
        actions=_actions(problem, judge, plan, value),
        frontier=pd.DataFrame(frontier),
        frontier_actions=pd.concat(works, ignore_index=True)[["budget", "bridge_id", "action", "cost"]],
        comparisons=compared.assign(gain=judge.sign * (reached - value)),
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
        simulated = joined.sampled and joined.matters.any()
        if simulated and chance[0] * samples < _FEW_EVENTS * problem.draw(1).weights.min():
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
