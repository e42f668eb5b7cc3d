"""The plan that keeps chosen pairs joined, by a threshold on each bridge's condition (Hu, chapter 3).

It has the least cost for a limit on failure, or the least failure for a budget. `costs` and `chances` go by
bridge and option. Chances never fall from one option to the next, so option 0 is the safest, and the last is
the cheapest.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, sparse

from netrisk._core.arrays import Floats, Ints
from netrisk._core.errors import InputError
from netrisk._core.pareto import efficient
from netrisk.parallel.map import parallel_map
from netrisk.planning.maintenance.dynamic_programming import BridgeStock, Strategy, follow, keeping_above
from netrisk.planning.maintenance.lifelines import Group, Lifelines
from netrisk.planning.maintenance.programme import FRONTIER_STEPS, MaintenanceOutcome, Stop
from netrisk.planning.maintenance.rules import compare_rules

_MOST_POINTS, _MOST_PLANS, _FIRST_TANGENTS = 20_000, 300_000, 40
# Rounds, and nodes in each. With many bridges the last fraction of the gap would take minutes.
_FEW_BRIDGES, _WORK_FOR_FEW, _WORK_FOR_MANY = 15, (60, 2000), (6, 30)
_PROVEN = 1e-6


def keep_connected(
    stock: BridgeStock,
    system: Lifelines,
    traffic: Floats,
    budget: float | None,
    limit: float | None,
    first_year: int,
    samples: int,
    seed: int,
    workers: int | None,
) -> MaintenanceOutcome:
    """A bridge is taken to fail as often as in the worst condition that its threshold lets it reach."""
    strategies = [keeping_above(stock, floor) for floor in range(stock.kinds[0].floor + 1)]
    trajectories, failure = [follow(stock, each) for each in strategies], stock.kinds[0].process.failure
    costs = np.column_stack([each.spending(stock).sum(axis=1) for each in trajectories])
    worst = np.column_stack([each.worst[each.row] for each in trajectories])
    acts = [np.concatenate(own, axis=2) for own in zip(*(each.acts for each in strategies), strict=True)]
    rows, matter, chances = np.arange(len(costs)), system.bridges, failure[worst]
    fixed = float(np.delete(costs[:, -1], matter).sum())

    def value_of(options: Ints) -> float:
        return float(system.failure(chances[rows, options][matter, None])[0])

    least, safest = float(costs[matter, -1].sum()), value_of(np.zeros_like(rows))
    if budget is not None and budget < fixed + least:
        raise InputError(
            f"The floor and commitments need a budget of {np.ceil(fixed + least):,.0f}, not {budget:,.0f}."
        )
    if limit is not None and limit < safest:
        raise InputError(
            f"No plan keeps the yearly failure probability under {limit:g}. The lowest that can be reached "
            f"is {safest:.4g}, for {fixed + costs[matter, 0].sum():,.0f}."
        )
    money = None if budget is None else max(budget - fixed, least)
    front, gap, how = best_options(system, costs[matter], chances[matter], money, limit)

    def stop(allowed: float, at: int) -> Stop:
        options = np.full(len(rows), costs.shape[1] - 1)
        options[matter] = front.options[at]
        return Stop(allowed, Strategy(acts, options), costs[rows, options], float(front.failure[at]))

    at = front.pick(money, limit)
    if money is not None and front.cost[at] > money:
        raise InputError(
            f"A yearly failure probability under {limit:g} costs {np.ceil(fixed + front.cost[at]):,.0f}. "
            f"A budget of {budget:,.0f} reaches {front.failure[front.pick(money, None)]:.3g}."
        )
    chosen = stop(fixed + float(front.cost[at]) if budget is None else budget, at)
    scale = chosen.budget or fixed + front.cost[-1] / FRONTIER_STEPS[-1]
    budgets = [step * scale for step in FRONTIER_STEPS]
    others = [stop(each, front.pick(each - fixed, None)) for each in budgets if each - fixed >= front.cost[0]]

    trajectory = follow(stock, chosen.strategy)
    idle = follow(stock, Strategy([0 * own[:, :, :1] for own in acts], 0 * rows))
    before, after = failure[idle.worst[idle.row]], chances[rows, chosen.strategy.column]
    benefit, saved = np.zeros(len(rows)), trajectory.idle[trajectory.row] - trajectory.days
    benefit[matter] = system.shares(before[matter], after[matter])
    simulated = simulate(stock, chosen.strategy, system, samples, seed, workers)
    yearly = pd.DataFrame(
        {
            "year": first_year + np.arange(len(simulated)),
            "guaranteed": chosen.value,
            "expected": system.failure(trajectory.failure[trajectory.row[matter]]),
            "simulated_mean": simulated.mean(axis=1),
            "simulated_highest": simulated.max(axis=1),
            "expected_with_no_work": system.failure(idle.failure[idle.row[matter]]),
        }
    )
    frontier = pd.DataFrame({"cost": fixed + front.cost, "failure_probability": front.failure})
    better = "costs less" if limit is not None else "is safer"
    claim = f"no other choice of thresholds {better}" + (f" by more than {gap:.2%}" if gap else "")
    return MaintenanceOutcome(
        objective="connectivity",
        measure="highest yearly chance of being cut apart",
        chosen=chosen,
        trajectory=trajectory,
        others=others,
        baseline=float(system.failure(before[matter, None])[0]),
        gap=gap,
        method=f"By {how}: {claim}. In the worst year the expected failure probability is "
        f"{yearly['expected'].max():.3g}.",
        day_worth=np.divide(benefit, saved, out=np.zeros(len(rows)), where=saved > 0),
        comparisons=compare_rules(
            stock, trajectories, traffic, value_of, chosen.budget, cap=None, value=chosen.value
        ),
        figures={
            "failure_probability": chosen.value,
            "expected_failure_probability": float(yearly["expected"].max()),
            "simulated_failure_probability": float(simulated.mean(axis=1).max()),
            "lowest_failure_probability": safest,
        },
        columns={"threshold": worst[rows, chosen.strategy.column], "matters": np.isin(rows, matter)},
        tables={"reliability": yearly, "reliability_frontier": frontier},
    )


def simulate(
    stock: BridgeStock, strategy: Strategy, system: Lifelines, samples: int, seed: int, workers: int | None
) -> Floats:
    """The network's chance of failure by year and run, given the conditions that the run has come to."""
    random, years = np.random.default_rng(seed), len(stock.terms.discount)
    conditions = np.zeros((years, len(system.bridges), samples), np.int8)
    for at, row in enumerate(system.bridges):
        process, acts = stock.kinds[stock.kind[row]].process, strategy.acts[stock.kind[row]]
        state, ageing = np.full(samples, stock.start[row]), process.ageing
        for year in range(years):
            act = acts[year, state, strategy.column[row]]
            state = np.where(act > 0, process.after[state // process.shape[1], act - 1], state)
            conditions[year, at] = state // process.shape[1]
            # A state has at most two ways on.
            first, last = ageing.indptr[state], ageing.indptr[state + 1] - 1
            state = ageing.indices[np.where(random.random(samples) < ageing.data[first], first, last)]
    failure = stock.kinds[0].process.failure
    return np.array(list(parallel_map(lambda year: system.failure(failure[year]), conditions, workers)))


class ThresholdFront(NamedTuple):
    """Plans by rising cost and falling chance of failure, with the `options` of each."""

    cost: Floats
    failure: Floats
    options: Ints

    def pick(self, budget: float | None, limit: float | None) -> int:
        """The cheapest within the limit, if there is one; else the safest within the budget."""
        if limit is not None:
            return int(np.flatnonzero(self.failure <= limit)[0])
        return int(np.flatnonzero(self.cost <= (budget or 0))[-1])


def best_options(
    system: Lifelines, costs: Floats, chances: Floats, budget: float | None, limit: float | None
) -> tuple[ThresholdFront, float, str]:
    """The plans found; the gap of the one that `pick` gives; and the method's name."""
    if system.tree is not None and (exact := _combined(system.tree, costs, chances)) is not None:
        bridges, front = exact
        ends = np.array([np.zeros(len(costs), np.int64), np.full(len(costs), costs.shape[1] - 1)])
        front = _judged(system, costs, chances, np.r_[front.options[:, np.argsort(bridges)], ends])
        return front, 0.0, "dynamic programming on series and parallel parts"
    count, width = costs.shape
    if width**count <= _MOST_PLANS and count < 32:
        every_plan = np.indices([width] * count).reshape(count, -1).T
        return _judged(system, costs, chances, every_plan), 0.0, "enumeration"
    return (*tangent_search(system, costs, chances, budget, limit), "integer programming with tangents")


def _judged(system: Lifelines, costs: Floats, chances: Floats, options: Ints) -> ThresholdFront:
    rows = np.arange(len(costs))
    cost = np.ascontiguousarray(costs[rows, options]).sum(axis=1)
    failure = system.failure(chances[rows, options].T)
    kept = efficient(cost, failure)
    return ThresholdFront(cost[kept], failure[kept], options[kept])


def _combined(part: Group | int, costs: Floats, chances: Floats) -> tuple[list[int], ThresholdFront] | None:
    """Dynamic programming over series and parallel parts. None if the frontier grows too long."""
    if not isinstance(part, Group):
        kept = efficient(costs[part], chances[part])
        return [part], ThresholdFront(costs[part, kept], chances[part, kept], kept[:, None])
    bridges: list[int] = []
    front = ThresholdFront(
        np.zeros(1), np.array([0.0 if part.in_series else 1.0]), np.zeros((1, 0), np.int64)
    )
    for each in part.parts:
        found = _combined(each, costs, chances)
        if found is None or len(found[1].cost) * len(front.cost) > 100 * _MOST_POINTS:
            return None
        other, own = found[1], front.failure[:, None]
        cost = (front.cost[:, None] + other.cost).ravel()
        failure = (own + (1 - own) * other.failure if part.in_series else own * other.failure).ravel()
        if len(kept := efficient(cost, failure)) > _MOST_POINTS:
            return None
        left, right = np.divmod(kept, len(other.cost))
        bridges += found[0]
        options = np.hstack([front.options[left], other.options[right]])
        front = ThresholdFront(cost[kept], failure[kept], options)
    return bridges, front


def tangent_search(
    system: Lifelines, costs: Floats, chances: Floats, budget: float | None, limit: float | None
) -> tuple[ThresholdFront, float]:
    """Outer approximation, for any network.

    Each path of the diagram is a product of chances, so its logarithm is linear in the binary choices, and
    the logarithm of their sum is convex. Its tangents therefore cut off no plan that meets the limit.
    """
    count, width = costs.shape
    plans = _climb(system, costs, chances, np.full(count, width - 1), 0, np.inf)
    plans.append(np.zeros(count, np.int64))
    front = _judged(system, costs, chances, np.array(plans))
    at = front.pick(budget, limit)
    near = front.options[np.argsort(abs(np.arange(len(front.cost)) - at), kind="stable")[:_FIRST_TANGENTS]]
    tangents = [_tangent(system, chances, options) for options in near]
    scale = max(front.cost[at] if budget is None or limit is not None else budget, 1e-9) / 1e3
    money = np.r_[costs.ravel() / scale, 0]
    # The last variable is the logarithm of the chance of failure.
    objective = money if limit is not None else np.r_[np.zeros(costs.size), 1e3]
    one_each = sparse.hstack([sparse.kron(sparse.eye(count), np.ones((1, width))), np.zeros((count, 1))])
    fixed = [optimize.LinearConstraint(one_each, 1, 1)]
    if limit is None:
        fixed.append(optimize.LinearConstraint(money, ub=(budget or 0) / scale))
    useful = np.zeros(costs.shape)
    for row in range(count):
        useful[row, efficient(costs[row], chances[row])] = 1
    bounds = optimize.Bounds(
        np.r_[np.zeros(costs.size), np.log(limit or front.failure[-1] / 2)],
        np.r_[useful.ravel(), np.log(limit or 1)],
    )
    gap, tried = 1.0, set()
    rounds, nodes = _WORK_FOR_FEW if count <= _FEW_BRIDGES else _WORK_FOR_MANY
    for _ in range(rounds):
        slopes, levels = map(np.array, zip(*tangents, strict=True))
        found = optimize.milp(
            objective,
            integrality=np.r_[np.ones(costs.size), 0],
            bounds=bounds,
            constraints=[*fixed, optimize.LinearConstraint(slopes, ub=levels)],
            options={"mip_rel_gap": 1e-9, "node_limit": nodes},
        )
        if found.x is None:
            break
        options = found.x[:-1].reshape(costs.shape).argmax(axis=1)
        mended = _climb(system, costs, chances, options, limit or 0, np.inf if limit else budget or 0)
        front = _judged(system, costs, chances, np.r_[front.options, mended])
        at = front.pick(budget, limit)
        if limit is None:
            gap = min(gap, 1 - np.exp(found.mip_dual_bound / 1e3) / front.failure[at])
        else:
            gap = min(gap, 1 - found.mip_dual_bound * scale / front.cost[at]) if front.cost[at] else 0
        if gap <= _PROVEN:
            return front, 0.0
        if options.tobytes() in tried:
            break
        tried.add(options.tobytes())
        tangents += [_tangent(system, chances, each) for each in mended[:: max(len(mended) - 1, 1)]]
    return front, float(gap)


def _tangent(system: Lifelines, chances: Floats, options: Ints) -> tuple[Floats, float]:
    """A row and its upper limit."""
    own = chances[np.arange(len(chances)), options]
    failure, failing, standing = system.slopes(own)
    row = (failing * own / failure)[:, None] * np.log(chances / own[:, None])
    row += (standing * (1 - own) / failure)[:, None] * (np.log1p(-chances) - np.log1p(-own)[:, None])
    return np.r_[row.ravel(), -1], float(-np.log(failure))


def _climb(
    system: Lifelines, costs: Floats, chances: Floats, options: Ints, limit: float, budget: float
) -> list[Ints]:
    """The plans passed in taking the step with the best return, until the limit or the budget is reached."""
    plans, rows = [options], np.arange(len(costs))
    while True:
        own, spent = chances[rows, plans[-1]], costs[rows, plans[-1]]
        failure, failing, standing = system.slopes(own)
        gain, more = (failing - standing)[:, None] * (own[:, None] - chances), costs - spent[:, None]
        fits = (chances < own[:, None]) & (gain > 0) & (more <= budget - spent.sum())
        if failure <= limit or not fits.any():
            return plans
        row, option = divmod(int(np.where(fits, gain / np.maximum(more, 1e-9), -1).argmax()), costs.shape[1])
        plans.append(np.where(rows == row, option, plans[-1]))
