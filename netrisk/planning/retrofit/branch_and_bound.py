"""The proven best plan for connectivity on a general network, by branch and bound.

Each failure is blamed on one minimal cut. The chance of failure is then a sum over cuts of the product of
their members' chances, times the chance that no earlier cut has failed too. That last factor is least with
the weakest options still open. Fixed there, it leaves a lower bound whose logarithm is convex in those of the
chances, and which is exact once every option is decided. A tangent to it makes a knapsack, relaxed by pricing
the budget.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from netrisk._core.arrays import Bools, Floats, Ints
from netrisk._core.pareto import efficient
from netrisk.network.connectivity.bdd import AND, FALSE, TRUE, Diagrams, TooMuchWorkError
from netrisk.planning.retrofit.connectivity import Diagram
from netrisk.planning.retrofit.problem import Solved, picked, within

_TINY = 1e-30  # stands for a chance of 0, which has no logarithm
_CLOSE = 1e-7
_MOST_STEPS = 1_500_000
_MOST_WORK = 600_000_000
_LEAST_WORK_A_BOX = 3_000
_BOXES_AT_ONCE = 128
_TANGENTS = 3
_SLOPE_SHARE = 0.1
_NEVER, _ALWAYS = 0, 1


class _Blame:
    """A state is the event that one function has failed and another has not.

    Its three children are for an asset that stands, that fails without being to blame, and that is to blame.
    """

    def __init__(self, diagram: Diagram) -> None:
        diagrams, number = Diagrams(_MOST_STEPS), [FALSE, TRUE]
        for variable, (_, _, lows, highs) in enumerate(diagram.layers):
            number += [
                diagrams.node(variable, number[a], number[b]) for a, b in zip(lows, highs, strict=True)
            ]
        states = {(FALSE, FALSE): _NEVER, (FALSE, TRUE): _ALWAYS}
        waiting: list[list[tuple[int, int]]] = [[] for _ in diagram.layers]

        def state(failed: int, sound: int) -> int:
            diagrams.spend(1)
            if (failed := diagrams.apply(AND, failed, sound)) == sound:
                return _NEVER
            if (failed, sound) not in states:
                states[failed, sound] = len(states)
                waiting[max(diagrams.nodes[failed][0], diagrams.nodes[sound][0])].append((failed, sound))
            return states[failed, sound]

        self.root, self.layers = state(number[diagram.root], TRUE), []
        for variable, pairs in reversed(list(enumerate(waiting))):
            rows = []
            for pair in pairs:
                (low, high), (sound_low, sound_high) = (
                    diagrams.nodes[n][1:] if diagrams.nodes[n][0] == variable else (n, n) for n in pair
                )
                blamed = state(low, diagrams.apply(AND, high, sound_low))
                rows.append((states[pair], state(high, sound_high), state(high, sound_low), blamed))
            table = np.array(rows, np.int64).reshape(-1, 4).T
            own, children = table[0], table[1:]
            ways = children.ravel()
            targets, target = np.unique(ways, return_inverse=True)
            gather = sparse.csr_array(
                (np.ones(len(ways)), (target, np.arange(len(ways)))), (len(targets), len(ways))
            )
            self.layers.append((variable, own, children, targets, gather))
        self.size = len(states)

    def tangent(self, weakest: Floats, failing: Floats) -> tuple[Floats, Floats, Floats]:
        """By box (rows): the bound's logarithm, its slope by the logarithm of each chance, and what it loses
        by taking each asset at its `weakest`.
        """
        below, above = np.zeros((2, self.size, len(failing)))
        below[_ALWAYS], above[self.root] = 1, 1
        slopes, slack = np.zeros((2, *failing.shape))
        factors = np.ascontiguousarray(np.array([1 - weakest, weakest, failing]).transpose(2, 0, 1))
        for variable, own, children, _, _ in reversed(self.layers):
            below[own] = np.einsum("csb,cb->sb", below[children], factors[variable])
        for variable, own, children, targets, gather in self.layers:
            reaching = above[own]
            stands, blameless, blamed = np.einsum("csb,sb->cb", below[children], reaching)
            slopes[:, variable], slack[:, variable] = blamed, stands - blameless
            passing = factors[variable, :, None] * reaching
            above[targets] += gather @ passing.reshape(-1, len(failing))
        total = np.maximum(below[self.root], 1e-300)
        return np.log(total), slopes * failing / total[:, None], slack * (weakest - failing) / total[:, None]


class _Boxes(NamedTuple):
    """By box: the options still `open`, the logarithms of the chances at the next tangent, and the bound."""

    open: Bools
    point: Floats
    bound: Floats

    def rows(self, which: Ints | Bools) -> "_Boxes":
        return _Boxes(self.open[which], self.point[which], self.bound[which])


class _Tree:
    def __init__(self, diagram: Diagram, blame: _Blame, budget: float, plan: Ints) -> None:
        self.diagram, self.blame, self.budget, self.plan = diagram, blame, budget, plan
        problem, self.assets = diagram.problem, np.array([layer[0] for layer in diagram.layers])
        self.cost, self.chance = problem.cost[self.assets], problem.p_fail[self.assets]
        self.logs = np.log(np.maximum(self.chance, _TINY))
        others = picked(problem.cost, problem.cheapest)[~diagram.matters].sum()
        self.money, self.value = budget * (1 + 1e-12) - others, float(diagram.failure(plan[None])[0])

    @property
    def cutoff(self) -> float:
        return float(np.log(self.value)) - _CLOSE if self.value else -np.inf

    def _offer(self, options: Ints) -> None:
        plans = np.tile(self.diagram.problem.cheapest, (len(options), 1))
        plans[:, self.assets] = options
        affordable = within(self.diagram.problem.cost_of(plans), self.budget)
        values = np.where(affordable, self.diagram.failure(plans), np.inf)
        if values.min() < self.value:
            self.plan, self.value = plans[values.argmin()], float(values.min())

    def _priced(self, is_open: Bools, slopes: Floats) -> tuple[Floats, Floats, Floats]:
        """The relaxed knapsack: each option's loss with its cost priced in, the price, and the best point."""
        loss, cost, logs = np.where(is_open, slopes[..., None] * self.logs, np.inf), self.cost, self.logs
        # The price up to which each option beats every cheaper one, and that from which it beats the dearer.
        with np.errstate(invalid="ignore", divide="ignore"):
            rates = (loss[..., None, :] - loss[..., None]) / (cost[:, :, None] - cost[:, None, :])
        both = is_open[..., None] & is_open[..., None, :]
        until = np.where(both & (cost[:, :, None] > cost[:, None, :]), rates, np.inf).min(axis=3)
        since = np.where(both & (cost[:, :, None] < cost[:, None, :]), rates, -np.inf).max(axis=3)
        on_hull = is_open & (until >= since)
        spent = np.maximum.accumulate(np.where(on_hull, cost, -np.inf), axis=2)
        spent = np.maximum(spent, np.where(is_open, cost, np.inf).min(axis=2, keepdims=True))
        reached = np.minimum.accumulate(np.where(on_hull, logs, np.inf), axis=2)
        reached = np.minimum(reached, np.where(is_open, logs, -np.inf).max(axis=2, keepdims=True))
        steps = np.diff(spent, axis=2).reshape(len(loss), -1)
        returns = np.where(steps > 0, until[..., 1:].reshape(steps.shape), 0)
        order = np.argsort(-returns, axis=1, kind="stable"), np.arange(len(loss))[:, None]
        ranked, shares = order[::-1], np.zeros(steps.shape)
        left = self.money - spent[..., 0].sum(axis=1, keepdims=True) - steps[ranked].cumsum(axis=1)
        shares[ranked] = np.clip(1 + left / np.where(steps[ranked] > 0, steps[ranked], 1), 0, 1)
        price = np.where(shares < 1, returns, 0).max(axis=1, initial=0)
        point = reached[..., 0] + (np.diff(reached, axis=2) * shares.reshape(*slopes.shape, -1)).sum(axis=2)
        return loss + price[:, None, None] * cost, price, point

    def _bounded(self, boxes: _Boxes) -> tuple[_Boxes, Floats]:
        """Raise the bounds, and close the options that cannot beat the best plan so far.

        With them comes what deciding each asset might add to the bound.
        """
        for turn in range(_TANGENTS):
            least = np.where(boxes.open, self.cost, np.inf).min(axis=2, keepdims=True)
            is_open = boxes.open & (self.cost - least <= self.money - least.sum(axis=1, keepdims=True))
            alive = is_open.any(axis=2).all(axis=1) & (boxes.bound < self.cutoff)
            is_open, point, bound = boxes._replace(open=is_open).rows(alive)
            if not alive.any():
                return _Boxes(is_open, point, bound), point
            weakest = np.where(is_open, self.logs, -np.inf).max(axis=2)
            point = np.clip(point, np.where(is_open, self.logs, np.inf).min(axis=2), weakest)
            height, slopes, slack = self.blame.tangent(np.exp(weakest), np.exp(point))
            priced, price, best = self._priced(is_open, slopes)
            lowest = priced.min(axis=2, keepdims=True)
            own = height - (slopes * point).sum(axis=1) + lowest.sum(axis=(1, 2)) - price * self.money
            if not turn:
                self._offer(
                    np.where(is_open & (self.logs >= best[..., None] - 1e-9), self.logs, np.inf).argmin(2)
                )
            is_open &= (priced == lowest) | (own[:, None, None] + priced - lowest < self.cutoff)
            boxes = _Boxes(is_open, point + (best - point) / (turn + 4), np.maximum(bound, own))
        alive = boxes.bound < self.cutoff
        return boxes.rows(alive), (slack + _SLOPE_SHARE * slopes * (0.3 + weakest - point))[alive]

    def _split(self, boxes: _Boxes, promise: Floats) -> _Boxes:
        """One box for each option of the asset that has most effect on the bound."""
        several = boxes.open.sum(axis=2) > 1
        if (decided := ~several.any(axis=1)).any():
            self._offer(boxes.open[decided].argmax(axis=2))
        asset = np.where(several, promise, -np.inf).argmax(axis=1)
        box, option = np.nonzero(boxes.open[np.arange(len(asset)), asset] & ~decided[:, None])
        children = boxes.rows(box)
        children.open[np.arange(len(box)), asset[box]] = np.arange(self.cost.shape[1]) == option[:, None]
        return children

    def search(self, work: float) -> float:
        """Improve `plan`, and return a chance of failure that no plan can beat."""
        is_open = np.zeros(self.cost.shape, bool)
        for row, allowed in enumerate(self.diagram.problem.allowed[self.assets]):
            offered = np.flatnonzero(allowed)
            is_open[row, offered[efficient(self.cost[row, offered], self.chance[row, offered])]] = True
        boxes = _Boxes(is_open[None], picked(self.logs, self.plan[self.assets])[None], np.array([-np.inf]))
        while len(boxes.bound) and work > 0:
            order = np.argsort(boxes.bound, kind="stable")
            now, later = order[:_BOXES_AT_ONCE], order[_BOXES_AT_ONCE:]
            work -= len(now) * max(self.blame.size, _LEAST_WORK_A_BOX)
            children = self._split(*self._bounded(boxes.rows(now)))
            later = later[boxes.bound[later] < self.cutoff]
            boxes = _Boxes._make(map(np.concatenate, zip(boxes.rows(later), children, strict=True)))
        return min(self.value, float(np.exp(boxes.bound.min(initial=np.inf))))


def branch_and_bound(diagram: Diagram, budgets: Floats, good_plans: Callable[[], Ints]) -> Solved:
    """The budgets share one limit on work."""
    plans = good_plans()
    try:
        blame = _Blame(diagram)
    except TooMuchWorkError:
        return Solved(plans, np.full(len(budgets), np.nan), "greedy search from both ends, with exchanges")
    trees = [_Tree(diagram, blame, budget, plan) for budget, plan in zip(budgets, plans, strict=True)]
    bounds = np.array([tree.search(_MOST_WORK / len(budgets)) for tree in trees])
    return Solved(np.array([tree.plan for tree in trees]), bounds, "branch and bound on the decision diagram")
