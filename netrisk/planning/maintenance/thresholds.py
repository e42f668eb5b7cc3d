"""One option for each bridge: the least cost for a limit on failure, or the least failure for a budget.

`costs` and `chances` go by bridge and option. Chances never fall from one option to the next, so option 0 is
the safest, and the last is the cheapest.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from netrisk._core.arrays import Floats, Ints
from netrisk._core.pareto import efficient
from netrisk.planning.maintenance.lifelines import Group, Lifelines

_MOST_POINTS, _MOST_PLANS, _FIRST_TANGENTS = 20_000, 300_000, 40
# Rounds, and nodes in each. With many bridges the last fraction of the gap would take minutes.
_FEW_BRIDGES, _WORK_FOR_FEW, _WORK_FOR_MANY = 15, (60, 2000), (6, 30)
_PROVEN = 1e-6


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
        return (
            _judged(system, costs, chances, np.indices([width] * count).reshape(count, -1).T),
            0.0,
            "enumeration",
        )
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
        front = ThresholdFront(
            cost[kept], failure[kept], np.hstack([front.options[left], other.options[right]])
        )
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
