"""Least user cost for one budget over all the years, by Lagrangian decomposition (Hu, chapter 4)."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from netrisk._core.arrays import Floats, Ints
from netrisk.planning.maintenance.dynamic_programming import BridgeStock, Policies, Strategy, best_policies

_HIGHEST_RATIO = 1e15
_FIRST_RATIOS = np.r_[0, np.geomspace(1e-3, 1e5, 57), 1e6, 1e7, 1e8, 1e10, _HIGHEST_RATIO]
_RATIOS_A_ROUND, _ROUNDS, _CLOSE_ENOUGH = 96, 4, 1e-3
_CORE = 60


class Allocation(NamedTuple):
    """Each bridge's `cost` and `value`; a `bound` on the total; and what a unit more money would save."""

    strategy: Strategy
    cost: Floats
    value: Floats
    bound: float
    price: float


def spread(ratios: Floats, count: int) -> Floats:
    """All the distinct ratios if they are few; else their quantiles, and a geometric series for the tails."""
    distinct = np.unique(ratios)
    if len(distinct) <= count:
        return distinct
    series = np.geomspace(distinct[1], distinct[-1], count // 2)
    return np.unique(np.r_[np.quantile(distinct, np.linspace(0, 1, count // 2)), series])


def nearest_policy(grid: Floats, policies: Policies, start: Ints, ratios: Floats) -> tuple[Ints, Floats]:
    """The better of the two policies around each ratio, and a score that no policy at all can beat.

    The best score is concave in the ratio, so it lies above the chord between two solved ones.
    """
    high = np.minimum(np.searchsorted(grid, ratios), len(grid) - 1)
    sides = np.array([np.maximum(high - 1, 0), high])
    days, cost, (left, right) = policies.days[start, sides], policies.cost[start, sides], grid[sides]
    scores, solved = ratios * days + cost, grid[sides] * days + cost
    along = np.divide(ratios - left, right - left, out=np.zeros(len(ratios)), where=right > left)
    return np.where(scores[1] < scores[0], high, sides[0]), solved[0] + along * (solved[1] - solved[0])


class CandidatePolicies:
    """Policies for a range of ratios, which grows finer where a budget needs it."""

    def __init__(self, stock: BridgeStock, day_cost: Floats) -> None:
        self._stock, self._day_cost, self._ratio = stock, day_cost, day_cost / stock.area_m2
        self._rows = [rows for _, rows in stock.by_kind()]
        self._grids = [_FIRST_RATIOS] * len(stock.kinds)
        self._policies = [best_policies(kind, stock.terms, _FIRST_RATIOS) for kind in stock.kinds]
        self._lowest_price = max(float(self._ratio.max()), 1e-9) / _HIGHEST_RATIO * 1.001
        self.least_cost = float(self._outcome(np.zeros(len(day_cost), np.int64))[0].sum())
        self.most_cost = float(self._outcome(self._at(self._lowest_price)[0])[0].sum())

    def best(self, budget: float) -> Allocation:
        bound = 0.0
        for _ in range(_ROUNDS):
            price = self._price(budget)
            self._refine(price)
            column, least = self._at(price)
            cost, value = self._outcome(column)
            bound = max(bound, least - price * budget)
            if value.sum() + price * cost.sum() - least <= _CLOSE_ENOUGH * bound:
                break
        found = self.quick(budget, exact=True)
        return found._replace(bound=max(bound, found.bound))

    def quick(self, budget: float, *, exact: bool = False) -> Allocation:
        """Bisect on the price of money, and then spend what is left on the bridges nearest the margin."""
        price = self._price(budget)
        column, least = self._at(price)
        core, spent = self._core(price, column), self._outcome(column)[0]
        if len(core):
            costs, values = self._options(core)
            money = budget - spent.sum() + spent[core].sum()
            column[core] = _filled(costs, values, column[core], money)
            if exact:
                column[core] = _knapsack(costs, values, column[core], money, price)
        strategy = Strategy([each.acts for each in self._policies], column)
        return Allocation(strategy, *self._outcome(column), max(least - price * budget, 0), price)

    def _at(self, price: float) -> tuple[Ints, float]:
        column, least = np.zeros(len(self._ratio), np.int64), np.zeros(len(self._ratio))
        for rows, grid, policies in zip(self._rows, self._grids, self._policies, strict=True):
            start, ratios = self._stock.start[rows], self._ratio[rows] / price
            column[rows], least[rows] = nearest_policy(grid, policies, start, ratios)
        return column, price * float(least @ self._stock.area_m2)

    def _outcome(self, column: Ints) -> tuple[Floats, Floats]:
        cost, days = np.zeros((2, len(column)))
        for rows, policies in zip(self._rows, self._policies, strict=True):
            at = self._stock.start[rows], column[rows]
            cost[rows], days[rows] = policies.cost[at], policies.days[at]
        return cost * self._stock.area_m2, days * self._day_cost

    def _price(self, budget: float) -> float:
        low, high = self._lowest_price, self._lowest_price * 1e40
        if self.most_cost <= budget:
            return low
        while high > low * (1 + 1e-6):
            middle = (low * high) ** 0.5
            fits = self._outcome(self._at(middle)[0])[0].sum() <= budget
            low, high = (low, middle) if fits else (middle, high)
        return high

    def _refine(self, price: float) -> None:
        for number, (kind, rows) in enumerate(zip(self._stock.kinds, self._rows, strict=True)):
            grid, policies, ratios = self._grids[number], self._policies[number], self._ratio[rows] / price
            start = self._stock.start[rows]
            column, least = nearest_policy(grid, policies, start, ratios)
            doubt = ratios * policies.days[start, column] + policies.cost[start, column] - least
            doubtful = doubt > 1e-12 * least
            if not doubtful.any():
                continue
            # More ratios are solved where more is in doubt.
            order = np.argsort(ratios[doubtful])
            weight = (doubt * self._stock.area_m2[rows])[doubtful][order] ** 0.5
            ratios = ratios[doubtful][order]
            if len(ratios) > _RATIOS_A_ROUND:
                marks = (np.arange(_RATIOS_A_ROUND) + 0.5) / _RATIOS_A_ROUND * weight.sum()
                ratios = ratios[np.searchsorted(weight.cumsum(), marks)]
            more = best_policies(kind, self._stock.terms, ratios)
            self._grids[number], kept = np.unique(np.r_[grid, ratios], return_index=True)
            self._policies[number] = Policies(
                np.dstack([policies.acts, more.acts]).take(kept, axis=2),
                np.hstack([policies.days, more.days]).take(kept, axis=1),
                np.hstack([policies.cost, more.cost]).take(kept, axis=1),
            )

    def _core(self, price: float, column: Ints) -> Ints:
        """The bridges whose spending would change first if the price did."""
        spent, steady = self._outcome(column)[0], np.zeros(len(column))
        factors = (1.0001, 1.003, 1.03, 1.3, 3, 30, 1e12)
        for factor in factors:
            for other in (max(price / factor, self._lowest_price), price * factor):
                steady += self._outcome(self._at(other)[0])[0] == spent
        first = np.argsort(steady, kind="stable")[:_CORE]
        return first[steady[first] < 2 * len(factors)]

    def _options(self, core: Ints) -> tuple[Floats, Floats]:
        """By bridge and policy. A kind with fewer policies repeats its last."""
        stock, width = self._stock, max(map(len, self._grids))
        cost, days = np.zeros((2, len(core), width))
        for at, row in enumerate(core):
            own = self._policies[stock.kind[row]]
            columns = np.minimum(np.arange(width), own.cost.shape[1] - 1)
            cost[at], days[at] = own.cost[stock.start[row], columns], own.days[stock.start[row], columns]
        return cost * stock.area_m2[core, None], days * self._day_cost[core, None]


def _filled(costs: Floats, values: Floats, chosen: Ints, money: float) -> Ints:
    """Take the step with the best return that still fits, until none does."""
    chosen, rows = chosen.copy(), np.arange(len(chosen))
    while True:
        more, gain = costs - costs[rows, chosen, None], values[rows, chosen, None] - values
        fits = (gain > 0) & (more <= money - costs[rows, chosen].sum())
        if not fits.any():
            return chosen
        row, option = divmod(int(np.where(fits, gain / np.maximum(more, 1e-9), 0).argmax()), costs.shape[1])
        chosen[row] = option


def _knapsack(costs: Floats, values: Floats, chosen: Ints, money: float, price: float) -> Ints:
    """Improve on `chosen`, among the options whose reduced cost leaves them a chance."""
    rows, scores = np.arange(len(chosen)), values + price * costs
    now, least = values[rows, chosen].sum(), scores.min(axis=1, keepdims=True)
    room = now + price * money - least.sum()
    if room <= 1e-6 * now or money <= 0:
        return chosen
    is_new = np.diff(costs, axis=1, prepend=-1) != 0
    row, option = np.nonzero(is_new & (scores - least <= room * 1.001))
    one_each = sparse.csr_array((np.ones(len(row)), (row, np.arange(len(row)))), shape=(len(rows), len(row)))
    found = optimize.milp(
        values[row, option] / now * 1e3,
        integrality=np.ones(len(row)),
        bounds=optimize.Bounds(0, 1),
        constraints=[
            optimize.LinearConstraint(one_each, 1, 1),
            optimize.LinearConstraint(costs[row, option] / money * 1e3, ub=1e3 - 1e-5),
        ],
        options={"mip_rel_gap": 1e-4, "node_limit": 200},
    )
    if found.x is None:
        return chosen
    other = option[found.x > 0.5]
    return other if costs[rows, other].sum() <= money and values[rows, other].sum() < now else chosen
