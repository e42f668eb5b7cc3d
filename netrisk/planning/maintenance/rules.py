"""Simple ways to spend the same money, for comparison."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats, Ints
from netrisk.planning.maintenance.dynamic_programming import BridgeStock, Trajectory, follow, keeping_above


def threshold_trajectories(stock: BridgeStock) -> list[Trajectory]:
    """For each condition from the best to the floor, the cheapest way to stay in it or better."""
    return [follow(stock, keeping_above(stock, floor)) for floor in range(stock.kinds[0].floor + 1)]


def compare_rules(
    stock: BridgeStock,
    trajectories: list[Trajectory],
    traffic: Floats,
    value_of: Callable[[Ints], float],
    budget: float,
    cap: float | None,
    value: float,
) -> pd.DataFrame:
    """Each rule gives bridges thresholds, which `value_of` judges, and gets the one that suits it best."""
    yearly = [trajectory.spending(stock) for trajectory in trajectories]
    uses = np.array(
        [np.column_stack([each.sum(axis=1), *([] if cap is None else [each])]) for each in yearly]
    )
    limits, rows = np.r_[budget, [cap] * (uses.shape[2] - 1)] * (1 + 1e-12), np.arange(len(traffic))
    orders = {
        "worst first": np.lexsort((-traffic, -stock.condition)),
        "busiest first": np.lexsort((-stock.condition, -traffic)),
    }
    tried = {
        rule: [_in_order(uses, limits, order, threshold) for threshold in range(len(uses))]
        for rule, order in orders.items()
    }
    tried["uniform"] = [_uniform(uses, limits, best) for best in range(len(uses))]
    found = []
    for rule, choices in tried.items():
        fitting = [choice for choice in choices if (uses[choice, rows].sum(axis=0) <= limits).all()]
        if fitting:  # the cheapest way to keep a floor may break a cap that the plan keeps
            best = min(fitting, key=value_of)
            found.append((rule, uses[best, rows, 0].sum(), value_of(best), value_of(best) - value))
    return pd.DataFrame(found, columns=["rule", "cost", "value", "gain"])


def _in_order(uses: Floats, limits: Floats, order: Ints, threshold: int) -> Ints:
    """Go down the list, passing over the bridges that no longer fit."""
    choice = np.full(len(order), len(uses) - 1)
    more, left = uses[threshold] - uses[-1], limits - uses[-1].sum(0)
    while len(order := order[(more[order] <= left).all(axis=1)]):
        fits = np.logical_and.accumulate((more[order].cumsum(axis=0) <= left).all(axis=1))
        choice[order[fits]], left, order = threshold, left - more[order[fits]].sum(axis=0), order[~fits]
    return choice


def _uniform(uses: Floats, limits: Floats, best: int) -> Ints:
    """Every bridge has the same allowance, as high as the money permits, for a threshold up to `best`."""
    more, rows = uses[best:, :, 0] - uses[-1, :, 0], np.arange(uses.shape[1])
    allowances = np.unique(np.maximum(more, 0))
    low, high = 0, len(allowances)
    while high - low > 1:
        middle = (low + high) // 2
        fits = (uses[best + (more <= allowances[middle]).argmax(axis=0), rows].sum(axis=0) <= limits).all()
        low, high = (middle, high) if fits else (low, middle)
    return np.asarray(best + (more <= allowances[low]).argmax(axis=0))
