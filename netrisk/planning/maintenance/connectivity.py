"""The plan that keeps chosen pairs joined, by a threshold on each bridge's condition (Hu, chapter 3)."""

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats, Ints
from netrisk._core.errors import InputError
from netrisk.parallel.map import parallel_map
from netrisk.planning.maintenance.dynamic_programming import BridgeStock, Strategy, follow, keeping_above
from netrisk.planning.maintenance.lifelines import Lifelines
from netrisk.planning.maintenance.programme import FRONTIER_STEPS, MaintenanceOutcome, Stop
from netrisk.planning.maintenance.rules import compare_rules
from netrisk.planning.maintenance.thresholds import best_options


def keep_connected(
    stock: BridgeStock,
    system: Lifelines,
    traffic: Floats,
    *,
    budget: float | None,
    limit: float | None,
    first_year: int,
    samples: int,
    seed: int,
    workers: int | None,
) -> MaintenanceOutcome:
    """A bridge is taken to fail as often as in the worst condition that its threshold lets it reach."""
    strategies = [keeping_above(stock, floor) for floor in range(stock.kinds[0].floor + 1)]
    courses, failure = [follow(stock, each) for each in strategies], stock.kinds[0].process.failure
    costs = np.column_stack([each.spending(stock).sum(axis=1) for each in courses])
    worst = np.column_stack([each.worst[each.row] for each in courses])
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
    budgets = [
        step * (chosen.budget or fixed + front.cost[-1] / FRONTIER_STEPS[-1]) for step in FRONTIER_STEPS
    ]
    others = [stop(each, front.pick(each - fixed, None)) for each in budgets if each - fixed >= front.cost[0]]

    course, untouched = (
        follow(stock, chosen.strategy),
        Strategy([0 * own[:, :, :1] for own in acts], 0 * rows),
    )
    idle = follow(stock, untouched)
    before, after = failure[idle.worst[idle.row]], chances[rows, chosen.strategy.column]
    benefit, saved = np.zeros(len(rows)), course.idle[course.row] - course.days
    benefit[matter] = system.shares(before[matter], after[matter])
    simulated = simulate(stock, chosen.strategy, system, samples, seed, workers)
    yearly = pd.DataFrame(
        {
            "year": first_year + np.arange(len(simulated)),
            "guaranteed": chosen.value,
            "expected": system.failure(course.failure[course.row[matter]]),
            "simulated_mean": simulated.mean(axis=1),
            "simulated_highest": simulated.max(axis=1),
            "expected_with_no_work": system.failure(idle.failure[idle.row[matter]]),
        }
    )
    better = "costs less" if limit is not None else "is safer"
    claim = f"no other choice of thresholds {better}" + (f" by more than {gap:.2%}" if gap else "")
    return MaintenanceOutcome(
        chosen=chosen,
        course=course,
        others=others,
        baseline=float(system.failure(before[matter, None])[0]),
        gap=gap,
        method=f"By {how}: {claim}. In the worst year the expected failure probability is "
        f"{yearly['expected'].max():.3g}.",
        day_worth=np.divide(benefit, saved, out=np.zeros(len(rows)), where=saved > 0),
        comparisons=compare_rules(
            stock, courses, traffic, value_of, budget=chosen.budget, cap=None, value=chosen.value
        ),
        figures={
            "failure_probability": chosen.value,
            "expected_failure_probability": float(yearly["expected"].max()),
            "simulated_failure_probability": float(simulated.mean(axis=1).max()),
            "lowest_failure_probability": safest,
        },
        columns={"threshold": worst[rows, chosen.strategy.column], "matters": np.isin(rows, matter)},
        tables={
            "reliability": yearly,
            "reliability_frontier": pd.DataFrame(
                {"cost": fixed + front.cost, "failure_probability": front.failure}
            ),
        },
    )


def simulate(
    stock: BridgeStock,
    strategy: Strategy,
    system: Lifelines,
    samples: int,
    seed: int,
    workers: int | None = None,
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
            first, last = (
                ageing.indptr[state],
                ageing.indptr[state + 1] - 1,
            )  # a state has at most two ways on
            state = ageing.indices[np.where(random.random(samples) < ageing.data[first], first, last)]
    failure = stock.kinds[0].process.failure
    return np.array(list(parallel_map(lambda year: system.failure(failure[year]), conditions, workers)))
