"""The best plan for each budget, by the most exact method that the objective and the size allow.

Failing that, a search serves any objective: greedy, then exchanges. It also starts from the simple rules
that a plan has to beat.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats, Ints
from netrisk._core.pareto import efficient
from netrisk.parallel.map import thread_map
from netrisk.planning.knapsack import best_choices
from netrisk.planning.retrofit.problem import Objective, Problem, Solved, picked, within

MOST_ENUMERATED = 20_000
_PLANS_AT_ONCE = 2048
_MOST_HALVINGS = 20
_REFRESHED_AT_ONCE = 12
_MOVES_AT_ONCE = 512
_MOST_FOR_EXCHANGES = 60
_MOST_ROUNDS = 6


class Solver:
    def __init__(self, problem: Problem, objective: Objective, workers: int | None = None) -> None:
        self.problem, self.objective, self.workers = problem, objective, workers

    @cached_property
    def _search(self) -> "Search":
        return Search(self.problem, self.objective)

    @cached_property
    def front(self) -> tuple[Ints, str] | None:
        """Every efficient plan by rising cost, and how they were found; None if that is out of reach."""
        objective, method = self.objective, "dynamic programming over the network"
        plans = None if objective.front is None else objective.front()
        if plans is None and (objective.solve is None or not objective.solve_is_exact):
            free = self.problem.open_to_choice(objective.matters)
            if self.problem.plan_count(free) <= MOST_ENUMERATED:
                plans, method = self.problem.every_plan(free), "trying every plan"
        if plans is None:
            return None
        parts = np.array_split(plans, 1 + len(plans) // _PLANS_AT_ONCE)
        losses = np.concatenate([objective.loss(part) for part in parts])
        return plans[efficient(self.problem.cost_of(plans), losses)], method

    def solve(self, budgets: Floats) -> Solved:
        """`budgets` rise, and cover the commitments."""
        problem, objective = self.problem, self.objective
        if self.front is not None:
            plans, method = self.front
            plans = plans[within(problem.cost_of(plans), budgets[:, None]).sum(axis=1) - 1]
            return Solved(plans, objective.evaluate(plans), method)

        def searched() -> Ints:
            return self._search.plans(budgets, self.workers)

        if objective.solve is None:
            solved = Solved(
                searched(), np.full(len(budgets), np.nan), "greedy search from both ends, with exchanges"
            )
        else:
            solved = objective.solve(budgets, searched)
        # A plan found for one budget may be the best, or as good and cheaper, for another.
        plans = np.vstack([solved.plans, problem.cheapest])
        plans = plans[efficient(problem.cost_of(plans), objective.loss(plans))]
        return solved._replace(plans=plans[within(problem.cost_of(plans), budgets[:, None]).sum(axis=1) - 1])

    def trimmed(self, plan: Ints) -> Ints:
        """Without the works that gain nothing."""
        cheapest, loss = self.problem.cheapest, self.objective.loss(plan[None])[0]
        works = np.flatnonzero(plan != cheapest)
        for asset in works[self.objective.sign * self.objective.without_each(plan, works, cheapest) <= loss]:
            fewer = np.where(np.arange(len(plan)) == asset, cheapest, plan)[None]
            plan = fewer[0] if self.objective.loss(fewer)[0] <= loss else plan
        return plan

    def reaches(self, plans: Ints, goal: float) -> Ints:
        return np.flatnonzero(self.objective.loss(plans) <= self.objective.sign * goal + 1e-12 * abs(goal))

    def cheapest_reaching(self, goal: float, plan: Ints) -> tuple[Ints, float | None]:
        """From a `plan` that reaches the goal: the cheapest found, and a cost below which none can."""
        cost_of, sign = self.problem.cost_of, self.objective.sign
        if self.front is not None:
            plan = self.front[0][self.reaches(self.front[0], goal)[0]]
            return plan, float(cost_of(plan))
        low = least = float(cost_of(self.problem.cheapest))
        if len(self.reaches(self.problem.cheapest[None], goal)):
            return self.problem.cheapest, least
        bounded = False
        for _ in range(_MOST_HALVINGS):
            high = float(cost_of(plan))
            just_below = high * (1 - 1e-7)
            if just_below <= low:
                break
            budgets = np.array([(low + just_below) / 2, just_below])
            solved = self.solve(budgets)
            bounded |= bool(np.isfinite(solved.bounds).any())
            hopeless = sign * solved.bounds > sign * goal
            least = high if hopeless[1] else budgets[0] if hopeless[0] else least
            if not len(reaching := self.reaches(solved.plans, goal)):
                break
            plan, low = solved.plans[reaching[0]], budgets[0] if reaching[0] else low
        return plan, least if bounded else None


def simple_rules(problem: Problem, budget: float) -> dict[str, Ints]:
    """Each keeps the commitments. Busiest first is left out where nothing tells the roads apart."""
    rules = {"worst first": _in_turn(problem, problem.p_fail[:, 0], budget)}
    if (traffic := _traffic(problem)) is not None:
        rules["busiest first"] = _in_turn(problem, traffic, budget)
    return rules | {"uniform": _uniform(problem, budget)}


def _traffic(problem: Problem) -> Floats | None:
    if "daily_traffic" in problem.assets:
        counts = pd.to_numeric(problem.assets["daily_traffic"], errors="coerce").fillna(0).to_numpy(float)
        if counts.any():
            return np.asarray(counts)
    for column in ("flow_ab", "capacity_vph", "lanes"):
        stated = problem.network.links.filter([column, "flow_ba"] if column == "flow_ab" else [column])
        sizes = stated.apply(pd.to_numeric, errors="coerce").sum(axis=1).to_numpy(float)
        if sizes.any():
            problem.notes.assume(
                f"With no traffic counts, the busiest bridges are taken from {column}.", "missing_traffic"
            )
            return np.array([sizes[own].max(initial=0) for own in problem.links])
    return None


def _in_turn(problem: Problem, priority: Floats, budget: float) -> Ints:
    """Each bridge in turn gets the safest option that the money left will buy."""
    plan, spent = problem.cheapest.copy(), float(problem.cost_of(problem.cheapest))
    for asset in np.argsort(-priority, kind="stable"):
        totals = spent + problem.cost[asset] - problem.cost[asset, plan[asset]]
        offered = problem.allowed[asset] & within(totals, budget)
        offered[plan[asset]] = True
        plan[asset] = np.where(offered, problem.p_fail[asset], np.inf).argmin()
        spent = totals[plan[asset]]
    return plan


def _uniform(problem: Problem, budget: float) -> Ints:
    """Every bridge has the same allowance, the largest that the budget covers."""
    best, least = problem.cheapest, picked(problem.cost, problem.cheapest)[:, None]
    allowances = np.unique(problem.cost)
    while len(allowances):
        middle = len(allowances) // 2
        offered = problem.allowed & (problem.cost <= np.maximum(allowances[middle], least))
        plan = np.where(offered, problem.p_fail, np.inf).argmin(axis=1)
        if within(problem.cost_of(plan), budget):
            best, allowances = plan, allowances[middle + 1 :]
        else:
            allowances = allowances[:middle]
    return best


class Search:
    """A move gives some assets new options. `moves` has a row for each, with -1 where nothing changes."""

    def __init__(self, problem: Problem, objective: Objective) -> None:
        self.problem, self.objective = problem, objective
        self.free = problem.open_to_choice(objective.matters)
        asset, option = np.nonzero(problem.allowed[self.free])
        self.singles = self.free[asset], option
        width = problem.allowed.shape[1]
        # For each asset, its dearest option up to each rank.
        capped = np.maximum.accumulate(np.where(problem.allowed, np.arange(width), -1), axis=1)
        moves = np.full((len(asset) + (width - 1) * len(objective.bundles), len(capped)), -1, np.int16)
        moves[np.arange(len(asset)), self.singles[0]] = option
        for number, bundle in enumerate(objective.bundles):
            own, first = bundle[objective.matters[bundle]], len(asset) + (width - 1) * number
            moves[first : first + width - 1, own] = capped[own, 1:].T
        self.moves = moves
        self._move, self._asset = np.nonzero(moves >= 0)
        self._option = moves[self._move, self._asset]

    def _loss(self, plan: Ints) -> float:
        return float(self.objective.loss(plan[None])[0])

    def _losses(self, plan: Ints, rows: Ints) -> Floats:
        parts = (self.moves[rows[at : at + _MOVES_AT_ONCE]] for at in range(0, len(rows), _MOVES_AT_ONCE))
        return np.concatenate([[], *(self.objective.loss(np.where(part < 0, plan, part)) for part in parts)])

    def climb(self, plan: Ints, budget: float, *, shedding: bool = False, barred: int = -1) -> list[Ints]:
        """Add the move that gains most for its cost, or shed the one that loses least, while there is one.

        Scores are kept from step to step, and only the most promising are brought up to date.
        """
        cost, path, loss = self.problem.cost, [plan], self._loss(plan)
        scores, losses = np.full(len(self.moves), np.inf), np.zeros(len(self.moves))
        permitted = np.ones(len(self.moves), bool) if barred < 0 else self.moves[:, barred] < 0
        while True:
            change = cost[self._asset, self._option] - cost[self._asset, plan[self._asset]]
            extra = np.bincount(self._move, change, len(self.moves))
            affordable = (extra > 0) & within(self.problem.cost_of(plan) + extra, budget)
            rows = np.flatnonzero(permitted & (extra < 0 if shedding else affordable))
            if not len(rows):
                return path
            stale = np.ones(len(rows), bool)
            while stale[best := scores[rows].argmax()] or (
                stale.any() and not shedding and scores[rows[best]] <= 0
            ):
                waiting = np.flatnonzero(stale)
                count = max(_REFRESHED_AT_ONCE, np.isinf(scores[rows]).sum(), len(rows) - len(waiting))
                waiting = waiting[np.argsort(-scores[rows[waiting]], kind="stable")[:count]]
                own, stale[waiting] = rows[waiting], False
                losses[own] = self._losses(plan, own)
                gain = loss - losses[own]
                scores[own] = np.where(np.abs(gain) > 1e-12 * abs(loss), gain, 0) / np.abs(extra[own])
            move = rows[best]
            if scores[move] <= 0 and not shedding:
                return path
            plan, loss = np.where(self.moves[move] < 0, plan, self.moves[move]), losses[move]
            path.append(plan)

    @cached_property
    def paths(self) -> tuple[Ints, Ints]:
        """Shedding from the safest plan keeps together what pays only together."""
        problem = self.problem
        safest = np.where(self.objective.matters, problem.safest, problem.cheapest)
        return np.array(self.climb(problem.cheapest, np.inf)), np.array(self.climb(safest, 0, shedding=True))

    def _reshuffled(self, plan: Ints, budget: float) -> Ints:
        """The best plan if the effects of single changes to this one simply added up."""
        (asset, option), problem = self.singles, self.problem
        edges = np.flatnonzero(np.diff(asset)) + 1
        losses = np.split(self._losses(plan, np.arange(len(asset))), edges)
        costs = problem.cost[asset, option] - problem.cost[asset, problem.cheapest[asset]]
        left = max(budget - float(problem.cost_of(problem.cheapest)), 0)
        chosen = best_choices(np.split(costs, edges), losses, np.array([left]))[0].options
        plan = plan.copy()
        plan[self.free] = option[np.append(0, edges) + chosen]
        return plan

    def _best(self, plans: Sequence[Ints], budget: float) -> Ints:
        pool = np.array(plans)
        pool = pool[within(self.problem.cost_of(pool), budget)]
        return np.asarray(pool[self.objective.loss(pool).argmin()])

    def improved(self, budget: float) -> Ints:
        problem, is_small = self.problem, len(self.free) <= _MOST_FOR_EXCHANGES
        starts = []
        for path in self.paths:
            cost = problem.cost_of(path)
            starts.append(path[np.where(within(cost, budget), cost, -1).argmax()])
        for rule in simple_rules(problem, budget).values():
            starts.append(np.where(self.objective.matters, rule, problem.cheapest))
        starts = starts if is_small else [self._best(starts, budget)]
        plan = self._best([self.climb(start, budget)[-1] for start in starts], budget)
        for _ in range(_MOST_ROUNDS if is_small else 1):
            tried = [plan, self._reshuffled(plan, budget)]
            for asset in np.flatnonzero(plan != problem.cheapest) if is_small else ():
                without = np.where(np.arange(len(plan)) == asset, problem.cheapest, plan)
                tried.append(self.climb(without, budget, barred=int(asset))[-1])
            if (better := self._best(tried, budget)).tolist() == plan.tolist():
                break
            plan = self.climb(better, budget)[-1]
        return plan

    def plans(self, budgets: Floats, workers: int | None) -> Ints:
        if not len(self.free):
            return np.tile(self.problem.cheapest, (len(budgets), 1))
        _ = self.paths  # once, before the threads start
        return np.array(list(thread_map(self.improved, budgets.tolist(), workers)))
