"""The multiple-choice knapsack: one option for each asset, least total loss, within each of many budgets.

The linear relaxation prices money. A dynamic programme then revises its plan, starting with the assets whose
choice is most in doubt at that price, and drops every plan that is dominated or cannot beat the best so far
(the expanding core of Pisinger, 1995). Costs are real numbers and are never rounded to a grid.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from netrisk._core.arrays import Floats, Ints
from netrisk._core.errors import InputError
from netrisk._core.pareto import efficient

# Where all options return the same for their money, the plans worth keeping double with each asset.
MOST_PLANS = 20_000
MOST_WORK = 1_000_000
ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Choice:
    """The option taken for each asset. No plan loses less than `bound`, which equals `loss` once proven."""

    options: Ints
    cost: float
    loss: float
    bound: float


@dataclass(frozen=True, eq=False)
class _Items:
    """The undominated options of all assets in one list, by asset and then by rising cost."""

    asset: Ints
    option: Ints
    cost: Floats
    loss: Floats
    starts: Ints
    steps: Ints  # From and to, along each asset's convex hull; the best return comes first.
    returns: Floats


def best_choices(costs: list[Floats], losses: list[Floats], budgets: Floats) -> list[Choice]:
    """Return the plan of least loss within each budget, and the cheapest of equally good ones."""
    if len(costs) != len(losses):
        raise InputError(f"There are costs for {len(costs)} assets but losses for {len(losses)}.")
    limits = np.asarray(budgets, dtype=float).ravel()
    if np.isnan(limits).any():
        raise InputError("Every budget must be a number.")
    items = _undominated(costs, losses)
    cheapest = float(items.cost[items.starts[:-1]].sum())
    choices = []
    for budget in limits:
        if cheapest > with_rounding(budget):
            raise InputError(
                f"A budget of {budget:,.10g} is below the cheapest choice, which costs {cheapest:,.10g}. "
                "Raise the budget, or give each asset an option that costs nothing."
            )
        taken, doubt = _solve(items, with_rounding(budget))
        loss = float(items.loss[taken].sum())
        choices.append(Choice(items.option[taken], float(items.cost[taken].sum()), loss, loss - doubt))
    return choices


def with_rounding(budget: float) -> float:
    """Widen a budget just enough that 0.1 + 0.2 fits in 0.3."""
    return budget + ROUNDING * abs(budget)


def _undominated(costs: list[Floats], losses: list[Floats]) -> _Items:
    rows: list[tuple[int, int, float, float]] = []
    steps: list[tuple[int, int]] = []
    starts = [0]

    def gain_per_cost(low: int, high: int) -> float:
        return (rows[low][3] - rows[high][3]) / (rows[high][2] - rows[low][2])

    for asset, (cost, loss) in enumerate(zip(costs, losses, strict=True)):
        if not 0 < len(cost) == len(loss) or not (np.isfinite(cost).all() and np.isfinite(loss).all()):
            raise InputError(f"Asset {asset} needs at least one option, each with a finite cost and loss.")
        hull: list[int] = []
        for option in np.lexsort((loss, cost)):
            if hull and loss[option] >= rows[-1][3]:
                continue
            rows.append((asset, int(option), float(cost[option]), float(loss[option])))
            new = len(rows) - 1
            while len(hull) > 1 and gain_per_cost(hull[-2], hull[-1]) < gain_per_cost(hull[-1], new):
                hull.pop()
            hull.append(new)
        steps.extend(pairwise(hull))
        starts.append(len(rows))
    table = np.array(rows, dtype=float).reshape(-1, 4)
    returns = np.array([gain_per_cost(*step) for step in steps], dtype=float)
    order = np.argsort(-returns, kind="stable")
    assets, options = table[:, :2].T.astype(np.int64)
    ranked = np.array(steps, dtype=np.int64).reshape(-1, 2)[order]
    return _Items(assets, options, table[:, 2], table[:, 3], np.array(starts), ranked, returns[order])


def _solve(items: _Items, budget: float) -> tuple[Ints, float]:
    """Return the rows taken, and how much better a plan could still be."""
    taken = items.starts[:-1].copy()
    spent = items.cost[taken].sum() + np.cumsum(items.cost[items.steps[:, 1]] - items.cost[items.steps[:, 0]])
    affordable = int(np.searchsorted(spent, budget, side="right"))
    reached = items.steps[:affordable, 1]
    np.maximum.at(taken, items.asset[reached], reached)
    if affordable == len(spent):
        return taken, 0.0
    return _revise(items, taken, max(budget - items.cost[taken].sum(), 0.0), items.returns[affordable])


def _revise(items: _Items, taken: Ints, spare: float, price: float) -> tuple[Ints, float]:
    """Improve on the relaxation's plan. Costs and losses here are changes from that plan."""
    extra_cost = items.cost - items.cost[taken][items.asset]
    extra_loss = items.loss - items.loss[taken][items.asset]
    regret = extra_loss + price * extra_cost
    returns = np.divide(-extra_loss, extra_cost, out=np.zeros_like(regret), where=extra_cost != 0)
    firsts = items.starts[:-1]
    least_regret = np.minimum.reduceat(np.where(extra_cost != 0, regret, np.inf), firsts)
    buys = np.maximum.reduceat(np.where(extra_cost > 0, returns, 0.0), firsts)
    sells = np.minimum.reduceat(np.where(extra_cost < 0, returns, np.inf), firsts)
    # By turns, the most tempting asset to spend more on and the least painful to spend less on.
    turns = np.column_stack([np.argsort(-buys, kind="stable"), np.argsort(sells, kind="stable")]).ravel()
    order = turns[np.sort(np.unique(turns, return_index=True)[1])]
    # From here on, the best among the assets still to come.
    buys = np.maximum.accumulate(np.append(buys[order], 0.0)[::-1])[::-1]
    sells = np.minimum.accumulate(np.append(sells[order], np.inf)[::-1])[::-1]
    finest = max(1e-280 * np.abs(extra_loss).sum(), np.finfo(float).tiny)  # so that loss / tie stays finite
    tie = max(ROUNDING * (abs(items.loss[taken].sum()) + price * spare), finest)

    cost, loss = np.zeros(1), np.zeros(1)
    history: list[tuple[Ints, Ints]] = []
    best_cost, best_loss, best_at = 0.0, 0.0, (0, 0)
    abandoned, work = np.inf, 0
    kept = np.zeros(1, dtype=np.int64)
    for place, asset in enumerate(order):
        allowed = best_loss + price * spare + 2 * tie
        if least_regret[asset] > allowed:
            continue
        rows = np.arange(items.starts[asset], items.starts[asset + 1])
        rows = rows[regret[rows] <= allowed]
        history.append((rows, kept))
        cost, loss = (extra_cost[rows, None] + cost).ravel(), (extra_loss[rows, None] + loss).ravel()
        kept = efficient(cost, np.asarray(np.round(loss / tie), dtype=float))
        fitting = kept[cost[kept] <= spare]
        if len(fitting):
            last = fitting[np.argmax(loss[fitting] <= loss[fitting[-1]] + tie)]
            if loss[last] < best_loss - tie or (loss[last] <= best_loss + tie and cost[last] < best_cost):
                best_cost, best_loss, best_at = cost[last], loss[last], (len(history), int(last))
        over = cost[kept] - spare
        bounds = loss[kept] + over * np.where(over > 0, sells[place + 1], buys[place + 1])
        hopeful = np.flatnonzero(bounds <= best_loss + tie)
        work += len(cost)
        room = MOST_PLANS if work < MOST_WORK else 0
        if len(hopeful) > room:
            hopeful = hopeful[np.lexsort((_mixed(len(hopeful)), np.round(bounds[hopeful] / (1e3 * tie))))]
            abandoned = min(abandoned, bounds[hopeful[room:]].min())
            hopeful = np.sort(hopeful[:room])
        kept = kept[hopeful]
        cost, loss = cost[kept], loss[kept]
        if not len(kept):
            break

    depth, state = best_at
    revised = taken.copy()
    for rows, parents in reversed(history[:depth]):
        row = rows[state // len(parents)]
        revised[items.asset[row]] = row
        state = parents[state % len(parents)]
    return revised, float(best_loss - abandoned) if best_loss - abandoned > 2 * tie else 0.0


def best_shares(costs: list[Floats], losses: list[Floats], budget: float) -> list[Floats]:
    """Return the share of each asset that takes each option, where an asset can be divided at will."""
    items = _undominated(costs, losses)
    share = np.zeros(len(items.cost))
    share[items.starts[:-1]] = 1
    spare = budget - items.cost @ share
    for low, high in items.steps:
        moved = np.clip(spare / (items.cost[high] - items.cost[low]), 0, 1)
        share[low] -= moved
        share[high] += moved
        spare -= items.cost[high] - items.cost[low]
    shares = [np.zeros(len(cost)) for cost in costs]
    for asset, option, part in zip(items.asset, items.option, share, strict=True):
        shares[asset][option] = part
    return shares


def _mixed(count: int) -> Floats:
    """Keys that spread ties evenly, by the golden ratio."""
    return np.asarray(np.arange(count) * 0.6180339887 % 1, dtype=float)
