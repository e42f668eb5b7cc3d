"""Least user cost when each year's expected spending is capped too.

Each year's money gets a price of its own. The prices come from a linear programme over the policies found so
far, and bring new policies in turn (Dantzig and Wolfe's decomposition).
"""

import numpy as np
from scipy import optimize, sparse

from netrisk._core.arrays import Bools, Floats, Ints, sum_by
from netrisk._core.errors import NetriskError
from netrisk.planning.maintenance.dynamic_programming import BridgeStock, Strategy, best_policies, follow
from netrisk.planning.maintenance.lagrangian import Allocation, nearest_policy, spread

_BLOCKS, _RATIOS, _ROUNDS, _CLOSE_ENOUGH = 200, 128, 60, 1e-3
_POLISHING = (3, 1, 0.3, 1, 0.1)
_OVERRUN_PENALTY, _MARGIN = 1e4, 1e-6


class Capped:
    """Bridges go in blocks, of one if they are few. A column is a block's policies at some prices."""

    def __init__(self, stock: BridgeStock, day_cost: Floats, cap: float) -> None:
        self._stock, self._day_cost, self._cap = stock, day_cost, cap
        self._ratio, count, years = day_cost / stock.area_m2, len(day_cost), len(stock.terms.discount)
        self._blocks = min(count, _BLOCKS)
        self._block = np.argsort(np.argsort(self._ratio, kind="stable")) * self._blocks // count
        self._prices: list[Floats] = []
        self._owner, self._round = np.zeros((2, 0), np.int64)
        self._values, self._spending = np.zeros(0), np.zeros((0, years))
        self._add(np.full(years, 1e15 * max(self._ratio.max(), 1)), np.full(self._blocks, np.inf))
        self._scale = max(float(self._values.sum()), 1e-9)

    def best(self, budget: float, price: float, rounds: int = _ROUNDS) -> Allocation:
        """`price` is that of money with no caps. Where the cap cannot be met, the plan overruns it least."""
        years = self._spending.shape[1]
        centre, bound = np.r_[price, np.zeros(years)], -np.inf
        limits, duals, worth = np.r_[budget, np.full(years, self._cap)], centre, np.full(self._blocks, np.inf)
        for _ in range(rounds):
            # Prices halfway to the best so far swing less. If they bring nothing, the duals are used.
            for trial in ((centre + duals) / 2, duals):
                count = len(self._values)
                least = self._add(trial[0] + trial[1:], worth, duals[0] + duals[1:]) - trial @ limits
                if least > bound:
                    centre, bound = trial, least
                if len(self._values) > count:
                    break
            relaxed, shares, duals, worth = self._relaxed(budget)
            if len(self._values) == count or relaxed - bound <= _CLOSE_ENOUGH * relaxed:
                break
        chosen = self._polished(self._rounded(budget, shares, duals, worth), budget, duals)
        strategy = self._strategy(self._round[chosen])
        trajectory = follow(self._stock, strategy)
        cost, value = trajectory.spending(self._stock).sum(axis=1), trajectory.days * self._day_cost
        return Allocation(strategy, cost, value, max(float(bound), 0), float(duals[0]))

    def _solved(self, prices: Floats) -> tuple[Strategy, float]:
        stock, acts, column, least = self._stock, [], np.zeros(len(self._ratio), np.int64), 0.0
        for kind, rows in stock.by_kind():
            grid = spread(self._ratio[rows], _RATIOS)
            policies = best_policies(kind, stock.terms, grid, prices=prices)
            column[rows], scores = nearest_policy(grid, policies, stock.start[rows], self._ratio[rows])
            acts.append(policies.acts)
            least += float(scores @ stock.area_m2[rows])
        return Strategy(acts, column), least

    def _add(self, prices: Floats, worth: Floats, judged_at: Floats | None = None) -> float:
        """Keep the columns that beat their block's `worth`, and return the least score at these prices."""
        strategy, least = self._solved(prices)
        trajectory = follow(self._stock, strategy)
        values = sum_by(self._block, trajectory.days * self._day_cost)
        spending = np.column_stack([sum_by(self._block, year) for year in trajectory.spending(self._stock).T])
        scores = values + spending @ (prices if judged_at is None else judged_at)
        new = np.flatnonzero(scores < worth * (1 - 1e-7))
        self._owner = np.r_[self._owner, new]
        self._round = np.r_[self._round, np.full(len(new), len(self._prices))]
        self._values, self._spending = np.r_[self._values, values[new]], np.r_[self._spending, spending[new]]
        self._prices.append(prices)
        return least

    def _programme(self, budget: float) -> tuple[Floats, Floats, Floats, sparse.csr_array]:
        """Money is in caps. The last variable is the overrun of the cap."""
        count, years = self._spending.shape
        uses = np.vstack([self._spending.sum(axis=1), self._spending.T]) / self._cap
        # A budget that only just covers the cheapest policies must not be lost to the margin.
        money = max(budget / self._cap - _MARGIN, uses[0, : self._blocks].sum())
        objective = np.r_[self._values / self._scale, _OVERRUN_PENALTY]
        limits = np.r_[money, np.full(years, 1 - _MARGIN)]
        one_each = sparse.csr_array(
            (np.ones(count), (self._owner, np.arange(count))), (self._blocks, count + 1)
        )
        return objective, np.column_stack([uses, np.r_[0, -np.ones(years)]]), limits, one_each

    def _relaxed(self, budget: float) -> tuple[float, Floats, Floats, Floats]:
        objective, uses, limits, one_each = self._programme(budget)
        found = optimize.linprog(objective, uses, limits, one_each, np.ones(self._blocks))
        if found.x is None:
            raise NetriskError(f"The yearly caps could not be solved: {found.message}")
        duals = np.maximum(-found.ineqlin.marginals, 0) * self._scale / self._cap
        return found.fun * self._scale, found.x[:-1], duals, found.eqlin.marginals * self._scale

    def _rounded(self, budget: float, shares: Floats, duals: Floats, worth: Floats) -> Ints:
        """Each block's column. Only the blocks that were split, and the nearest, choose again."""
        objective, uses, limits, one_each = self._programme(budget)
        reduced = self._values + self._spending @ (duals[0] + duals[1:]) - worth[self._owner]
        near = np.argsort(reduced, kind="stable")[: self._blocks + 100]
        split = np.isin(self._owner, self._owner[(shares > 1e-7) & (shares < 1 - 1e-7)])
        allowed: Bools = split | (shares > 1e-7) | (self._round == 0)
        allowed[near] = True
        for upper in (allowed, np.ones_like(allowed)):
            found = optimize.milp(
                objective * 1e3,
                integrality=np.r_[np.ones(len(shares)), 0],
                bounds=optimize.Bounds(0, np.r_[upper, np.inf]),
                constraints=[
                    optimize.LinearConstraint(one_each, 1, 1),
                    optimize.LinearConstraint(uses * 1e2, ub=limits * 1e2),
                ],
                options={"mip_rel_gap": 2e-3, "node_limit": 20},
            )
            if found.x is not None and found.x[-1] <= _MARGIN:
                break
        chosen = np.arange(self._blocks)
        if found.x is not None:
            taken = np.flatnonzero(found.x[:-1] > 0.5)
            chosen[self._owner[taken]] = taken
        return chosen

    def _polished(self, chosen: Ints, budget: float, duals: Floats) -> Ints:
        """Fill the room that rounding left, with policies that shun the years that are full."""
        for factor in _POLISHING:
            used = np.minimum(self._spending[chosen].sum(axis=0) / self._cap, 1)
            prices = factor * (duals[0] + duals[1:].mean()) * (0.2 + 5 * used**8)
            self._add(np.maximum(prices, 1e-12), np.full(self._blocks, np.inf))
            uses = np.column_stack([self._spending.sum(axis=1), self._spending])
            limits = np.r_[budget, np.full(len(used), self._cap)] * (1 - 1e-12)
            while True:
                now = chosen[self._owner]
                gain, more = self._values[now] - self._values, uses - uses[now]
                fits = (gain > 0) & (more <= np.maximum(limits - uses[chosen].sum(axis=0), 0)).all(axis=1)
                if not fits.any():
                    break
                best = np.where(fits, gain / np.maximum(more[:, 0], 1e-9), 0).argmax()
                chosen[self._owner[best]] = best
        return chosen

    def _strategy(self, rounds: Ints) -> Strategy:
        parts: list[list[np.ndarray]] = [[] for _ in self._stock.kinds]
        column = np.zeros(len(self._ratio), np.int64)
        for number in np.unique(rounds):
            solved = self._solved(self._prices[number])[0]
            for (_, rows), acts, own in zip(self._stock.by_kind(), solved.acts, parts, strict=True):
                rows = rows[rounds[self._block[rows]] == number]
                used, inverse = np.unique(solved.column[rows], return_inverse=True)
                column[rows] = sum(part.shape[2] for part in own) + inverse
                own.append(acts[:, :, used])
        return Strategy([np.concatenate(own, axis=2) for own in parts], column)
