"""Objectives that add up over bridges, or over corridors of bridges in a row: knapsack problems."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from netrisk._core.arrays import Floats, Ints
from netrisk._core.pareto import efficient
from netrisk.damage.consequences import consequences
from netrisk.economics.costs import Costs
from netrisk.planning.decision.utility import sustainability_utility
from netrisk.planning.knapsack import best_choices
from netrisk.planning.retrofit.problem import Draws, Objective, Problem, Solved, picked, with_each

ATTRIBUTES = ("extra_time_h", "extra_distance_km", "deaths", "co2_kg", "energy_mj", "repair_cost")
_MOST_JOINT_OPTIONS = 1024
_TANGENTS = 3


@dataclass(frozen=True, eq=False)
class Corridor:
    """Bridges whose road is shut until the last of them reopens.

    `standing` is by member, option and event: the chance of not being in a state that adds `days`.
    """

    members: Ints
    standing: Floats
    days: Floats

    def days_shut(self, options: Ints) -> Floats:
        distinct, back = np.unique(options, axis=0, return_inverse=True)
        is_open = np.ones((len(distinct), len(self.days)))
        for own, column in zip(self.standing, distinct.T, strict=True):
            is_open *= own[column]
        return np.asarray(((1 - is_open) @ self.days)[back.ravel()])


@dataclass(frozen=True, eq=False)
class Sum:
    """Each asset's `own` loss by option, and each corridor's days of closure at a `daily` price."""

    problem: Problem
    own: Floats
    corridors: tuple[Corridor, ...] = ()
    daily: tuple[float, ...] = ()

    def __call__(self, plans: Ints) -> Floats:
        total = picked(self.own, plans).sum(axis=1)
        for corridor, price in zip(self.corridors, self.daily, strict=True):
            total += price * corridor.days_shut(plans[:, corridor.members])
        return np.asarray(total)

    def swapped(self, plan: Ints, assets: Ints, instead: Ints) -> Floats:
        """As `Objective.without_each`. An asset changes only its own term and its corridor's."""
        change = picked(self.own, instead) - picked(self.own, plan)
        for corridor, price in zip(self.corridors, self.daily, strict=True):
            own = corridor.members
            if (plan[own] != instead[own]).any():
                alone = np.eye(len(own) + 1, len(own), dtype=bool)  # the last row is the plan as it is
                days = corridor.days_shut(np.where(alone, instead[own], plan[own]))
                change[own] += price * (days[:-1] - days[-1])
        return np.asarray(self(plan[None])[0] + change[assets])

    def _joint(self, corridor: Corridor, price: float) -> tuple[Ints, Floats, bool]:
        """The efficient joint options of a corridor, their losses, and whether none can have been missed."""
        problem, members, whole = self.problem, corridor.members, True

        def best(options: Ints) -> tuple[Ints, Floats]:
            loss = picked(self.own[members], options).sum(axis=1) + price * corridor.days_shut(options)
            kept = efficient(picked(problem.cost[members], options).sum(axis=1), loss)
            return options[kept], loss[kept]

        def grown(options: Ints) -> Ints:
            nonlocal whole
            for place, member in enumerate(members):
                offered = np.flatnonzero(problem.allowed[member])
                if len(options) * len(offered) > _MOST_JOINT_OPTIONS:
                    options, whole = best(options)[0], False
                    options = options[np.unique(np.linspace(0, len(options) - 1, 64).astype(int))]
                options = with_each(options, place, offered)
            return options

        options = grown(problem.cheapest[members][None])
        if not whole:
            options = np.vstack([options, grown(problem.safest[members][None])])
        return *best(options), whole

    @cached_property
    def _groups(self) -> tuple[list[tuple[Ints, Ints, Floats]], list[tuple[Ints, Ints, Floats]] | None]:
        """Members, joint options and losses; and a relaxation, if some corridor is too long to list."""
        problem = self.problem

        def single(asset: int, loss: Floats) -> tuple[Ints, Ints, Floats]:
            offered = np.flatnonzero(problem.allowed[asset])
            return np.array([asset]), offered[:, None], loss[offered]

        joined = {int(member) for corridor in self.corridors for member in corridor.members}
        groups = [single(asset, own) for asset, own in enumerate(self.own) if asset not in joined]
        relaxed, exact = groups.copy(), True
        for corridor, price in zip(self.corridors, self.daily, strict=True):
            options, loss, whole = self._joint(corridor, price)
            groups.append((corridor.members, options, loss))
            exact &= whole
            if whole:
                relaxed.append(groups[-1])
                continue
            # The road is shut for at least as long as any weighted mean of its bridges' closures.
            alone = (1 - corridor.standing) @ corridor.days
            share = alone[:, 0] / max(alone[:, 0].sum(), 1e-300)
            relaxed += [
                single(asset, self.own[asset] + price * part * days)
                for asset, part, days in zip(corridor.members, share, alone, strict=True)
            ]
        return groups, None if exact else relaxed

    def _knapsack(self, groups: list[tuple[Ints, Ints, Floats]], budgets: Floats) -> tuple[Ints, Floats]:
        costs = [picked(self.problem.cost[members], options).sum(axis=1) for members, options, _ in groups]
        choices = best_choices(costs, [loss for _, _, loss in groups], budgets)
        plans = np.zeros((len(budgets), len(self.own)), np.int64)
        chosen = np.array([choice.options for choice in choices])
        for (members, options, _), column in zip(groups, chosen.T, strict=True):
            plans[:, members] = options[column]
        return plans, np.array([choice.bound for choice in choices])

    def solve(self, budgets: Floats, _: object = None) -> Solved:
        groups, relaxed = self._groups
        plans, bounds = self._knapsack(groups, budgets)
        bounds = bounds if relaxed is None else self._knapsack(relaxed, budgets)[1]
        return Solved(plans, bounds, "dynamic programming over the budget")

    def objective(self, measure: str) -> Objective:
        everything, sampled = np.ones(len(self.own), bool), not self.problem.independent
        return Objective(measure, self, everything, sampled=sampled, solve=self.solve, swapped=self.swapped)


def damage_sums(problem: Problem, draws: Draws, costs: Costs) -> Callable[[Mapping[str, float]], Sum]:
    """A maker of weighted sums of the expected consequences, as `assess_damage` names and prices them."""
    exposure, closing, reached = problem.exposure, draws.closing, draws.reached
    assert exposure is not None and closing is not None and reached is not None
    added_days = np.diff(np.asarray(costs.downtime_days)[-closing.shape[-1] :], prepend=0)
    by_scenario = draws.weights[:, None, None] / closing.shape[1] * added_days
    days = np.broadcast_to(by_scenario, closing[:, :, 0, 0].shape)
    labels, sizes = np.unique(exposure.corridor, return_counts=True)
    corridors, groups = [], np.split(np.argsort(exposure.corridor, kind="stable"), np.cumsum(sizes)[:-1])
    for members in compress(groups, sizes > 1):
        chance = closing[:, :, members].transpose(2, 3, 0, 1, 4).reshape(len(members), reached.shape[1], -1)
        corridors.append(Corridor(members, 1 - chance.astype(float), days.ravel()))
    alone = np.isin(exposure.corridor, labels[sizes == 1])
    shut = reached[..., -len(added_days) :] @ added_days * alone[:, None]
    own = consequences(
        costs,
        rebuilt_m2=reached @ np.diff(costs.repair_ratios, prepend=0) * exposure.area_m2[:, None],
        collapses=reached[..., -1],
        extra_km=shut * exposure.daily_km[:, None],
        extra_h=shut * exposure.daily_h[:, None],
    )
    daily = consequences(costs, extra_km=exposure.daily_km, extra_h=exposure.daily_h)

    def weighted(weights: Mapping[str, float]) -> Sum:
        each = np.sum([weight * own[name] for name, weight in weights.items()], axis=0)
        price = np.sum([weight * daily[name] for name, weight in weights.items()], axis=0)
        return Sum(problem, each, tuple(corridors), tuple(price[c.members[0]] for c in corridors))

    return weighted


def sustainability(problem: Problem, draws: Draws, costs: Costs) -> Objective:
    """Each attribute runs from no loss, at best, to the loss with no work, at worst."""
    weighted = damage_sums(problem, draws, costs)
    sums = {name: weighted({name: 1.0}) for name in ATTRIBUTES}
    today = np.zeros((1, len(problem.assets)), np.int64)
    worst = {name: float(each(today)[0]) or 1.0 for name, each in sums.items()}

    def utility(attributes: Mapping[str, Floats]) -> Floats:
        return np.asarray(sustainability_utility(attributes, worst), float)

    def evaluate(plans: Ints) -> Floats:
        return utility({name: each(plans) for name, each in sums.items()})

    def swapped(plan: Ints, assets: Ints, instead: Ints) -> Floats:
        return utility({name: each.swapped(plan, assets, instead) for name, each in sums.items()})

    def solve(budgets: Floats, _: object) -> Solved:
        alone = {name: each.solve(budgets) for name, each in sums.items()}
        pool = [solved.plans for solved in alone.values()]
        for plan in pool[0][np.unique(np.linspace(0, len(budgets) - 1, _TANGENTS).astype(int))]:
            at = {name: np.minimum(each(plan[None]), worst[name]) for name, each in sums.items()}
            lowered = {name: utility(at | {name: at[name] - 1e-3 * worst[name]}) for name in at}
            slopes = {name: float((lowered[name] - utility(at))[0]) / worst[name] for name in at}
            pool.append(weighted(slopes).solve(budgets).plans)
        best = np.argmax([evaluate(plans) for plans in pool], axis=0)
        ideal = utility({name: solved.bounds for name, solved in alone.items()})
        method = "dynamic programming on tangents to the utility"
        return Solved(np.array(pool)[best, np.arange(len(budgets))], ideal, method)

    return Objective(
        "sustainability utility",
        evaluate,
        np.ones(len(problem.assets), bool),
        maximise=True,
        sampled=True,
        solve=solve,
        solve_is_exact=False,
        swapped=swapped,
    )
