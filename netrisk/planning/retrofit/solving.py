"""The best plan for each budget, by the most exact method that the objective and the size allow."""

from functools import cached_property

import numpy as np

from netrisk._core.arrays import Floats, Ints
from netrisk._core.pareto import efficient
from netrisk.planning.retrofit.heuristics import Search
from netrisk.planning.retrofit.problem import Objective, Problem, Solved, within

MOST_ENUMERATED = 20_000
_PLANS_AT_ONCE = 2048
_MOST_HALVINGS = 20


class Solver:
    def __init__(self, problem: Problem, objective: Objective, workers: int | None = None) -> None:
        self.problem, self.objective, self.workers = problem, objective, workers

    @cached_property
    def _search(self) -> Search:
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
