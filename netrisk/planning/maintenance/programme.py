"""What either objective hands back, and the `Plan` made of it, in tables that an agency can read."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats, Ints, run_ends, run_starts, sum_by
from netrisk._core.notes import Notes
from netrisk.network.model import Network
from netrisk.planning.maintenance.dynamic_programming import Acts, BridgeStock, Strategy, Trajectory
from netrisk.planning.maintenance.mdp import ACTIONS, DecisionProcess
from netrisk.planning.result import Plan

FRONTIER_STEPS = (0.1, 0.25, 0.5, 0.75, 1.25, 1.5, 2, 3, 5)
_NAMES = np.array(ACTIONS, object)
_SURE = 1 - 1e-9


@dataclass(frozen=True, eq=False)
class Stop:
    """The plan for one budget, with each bridge's cost."""

    budget: float
    strategy: Strategy
    cost: Floats
    value: float


@dataclass(frozen=True, eq=False)
class MaintenanceOutcome:
    """`day_worth` turns each bridge's days saved into the unit of the value. `columns` go by bridge."""

    objective: str
    measure: str
    chosen: Stop
    trajectory: Trajectory
    others: list[Stop]
    baseline: float
    gap: float
    method: str
    day_worth: Floats
    comparisons: pd.DataFrame
    figures: dict[str, float | None]
    columns: dict[str, object]
    tables: dict[str, pd.DataFrame]


def as_plan(
    found: MaintenanceOutcome,
    stock: BridgeStock,
    network: Network,
    notes: Notes,
    currency: str,
    budget: float | None,
    first_year: int,
) -> Plan:
    assert network.bridges is not None
    ids, chosen = network.bridges["bridge_id"], found.chosen
    stops: list[Stop] = []
    for stop in sorted([chosen, *found.others], key=lambda each: each.budget):
        # A quick search may do worse with more money than another did with less.
        is_worse = stops and stop is not chosen and stop.value > stops[-1].value
        stops.append(replace(stops[-1], budget=stop.budget) if is_worse else stop)
    numbers, policies = _policy_table(stock, chosen.strategy, first_year)
    spending = _spending_table(stock, found.trajectory, first_year)
    assets = pd.DataFrame(network.bridges).reindex(columns=["bridge_id", "name", "lon", "lat"])
    actions = _works_table(stock, found.trajectory, ids, found.day_worth, first_year)
    actions["name"] = actions["bridge_id"].map(assets.set_index("bridge_id")["name"])
    own = assets.assign(
        condition=stock.condition, deck_area_m2=stock.area_m2, policy=numbers, cost=chosen.cost
    )
    tables = {"policies": policies, "bridge_policies": own.assign(**found.columns)}
    tables["final_conditions"] = _final_conditions(found.trajectory, ids)
    frontier = [(stop.budget, stop.cost.sum(), stop.value) for stop in stops]
    return Plan(
        kind="maintenance",
        objective=found.objective,
        measure=found.measure,
        maximise=False,
        currency=currency,
        budget=budget,
        cost=float(chosen.cost.sum()),
        value=chosen.value,
        baseline=found.baseline,
        optimality_gap=found.gap,
        method=found.method,
        actions=actions,
        frontier=pd.DataFrame(frontier, columns=["budget", "cost", "value"]),
        frontier_actions=pd.concat([_budget_works(stock, stop, ids) for stop in stops], ignore_index=True),
        comparisons=found.comparisons,
        assets=assets,
        network=network,
        notes=notes,
        spending=spending,
        figures=found.figures | {"peak_yearly_cost": float(spending.groupby("year")["cost"].sum().max())},
        tables=tables | found.tables,
    )


def _works_table(
    stock: BridgeStock, trajectory: Trajectory, ids: pd.Series, day_cost: Floats, first_year: int
) -> pd.DataFrame:
    """A row for each sure work, and one at its median year for the rest of each action on a bridge."""
    sure = trajectory.chance >= _SURE
    rest = np.where(sure, 0, trajectory.chance).cumsum(axis=1)
    median = (rest >= rest[:, -1:] / 2).argmax(axis=1)
    bridge, year, action = np.nonzero(sure[trajectory.row])
    later, later_action = np.nonzero(rest[trajectory.row, -1] > 0)
    at, later_at = (trajectory.row[bridge], year, action), (trajectory.row[later], later_action)
    times = np.r_[trajectory.chance[at], rest[:, -1][later_at]]
    saved = np.r_[trajectory.saved[at], np.where(sure, 0, trajectory.saved).sum(axis=1)[later_at]]
    timing = np.repeat(["firm", "when needed"], [len(bridge), len(later)])
    bridge, action, year = np.r_[bridge, later], np.r_[action, later_action], np.r_[year, median[later_at]]
    price = stock.area_m2[bridge] * stock.terms.unit_costs[action]
    table = pd.DataFrame(
        {
            "bridge_id": ids.to_numpy()[bridge],
            "action": _NAMES[action + 1],
            "year": first_year + year,
            "cost": times * price,
            "benefit": saved * day_cost[bridge],
            "benefit_cost_ratio": saved * day_cost[bridge] / (times * price),
            "timing": timing,
            "expected_times": times,
            "cost_each_time": price,
        }
    )
    keys = ["timing", "year", "benefit_cost_ratio"]
    return table.sort_values(keys, ascending=[True, True, False], kind="stable", ignore_index=True)


def _spending_table(stock: BridgeStock, trajectory: Trajectory, first_year: int) -> pd.DataFrame:
    area = sum_by(trajectory.row, stock.area_m2, len(trajectory.chance))
    cost = np.tensordot(area, trajectory.chance, 1) * stock.terms.unit_costs
    year, action = np.indices(cost.shape).reshape(2, -1)
    return pd.DataFrame({"year": first_year + year, "action": _NAMES[action + 1], "cost": cost.ravel()})


def _final_conditions(trajectory: Trajectory, ids: pd.Series) -> pd.DataFrame:
    conditions, chances = trajectory.last.shape[1], trajectory.last[trajectory.row].reshape(-1, 2)
    return pd.DataFrame(
        {
            "bridge_id": ids.array.repeat(conditions),
            "condition": np.tile(np.arange(conditions), len(ids)),
            "probability": chances[:, 0],
            "probability_without_work": chances[:, 1],
        }
    )


def _budget_works(stock: BridgeStock, stop: Stop, ids: pd.Series) -> pd.DataFrame:
    """Each bridge that gets money under one budget, with its work in the first year."""
    first, strategy, cost = np.zeros(len(ids), np.int64), stop.strategy, stop.cost
    for (_, rows), acts in zip(stock.by_kind(), strategy.acts, strict=True):
        first[rows] = acts[0, stock.start[rows], strategy.column[rows]]
    action = np.where(first > 0, _NAMES[first], "later work")
    works = pd.DataFrame({"budget": stop.budget, "bridge_id": ids.to_numpy(), "action": action, "cost": cost})
    return works[cost > 0]


def _policy_table(stock: BridgeStock, strategy: Strategy, first_year: int) -> tuple[Ints, pd.DataFrame]:
    """The number of each bridge's policy, and their rules. Where none applies, nothing is done."""
    numbers, tables, count = np.zeros(len(stock.kind), np.int64), [], 1
    for (kind, rows), acts in zip(stock.by_kind(), strategy.acts, strict=True):
        used, inverse = np.unique(strategy.column[rows], return_inverse=True)
        policies = np.ascontiguousarray(acts.take(used, axis=2).transpose(2, 0, 1))
        same = pd.factorize(np.array([policy.tobytes() for policy in policies], object))[0]
        distinct = np.unique(same, return_index=True)[1]
        numbers[rows] = count + same[inverse]
        tables.append(_rules(kind.process, policies[distinct], count, first_year))
        count += len(distinct)
    return numbers, pd.concat(tables, ignore_index=True)


def _rules(process: DecisionProcess, acts: Acts, first_number: int, first_year: int) -> pd.DataFrame:
    """Join equal actions over neighbouring phases, and then equal rules over neighbouring years."""
    conditions, phases = process.shape
    opens, closes = (np.tile(edge(process.last_action), conditions) for edge in (run_starts, run_ends))
    policy, year, start = np.nonzero((acts > 0) & (opens | (acts != np.roll(acts, 1, axis=2))))
    end = np.nonzero((acts > 0) & (closes | (acts != np.roll(acts, -1, axis=2))))[2]
    action = acts[policy, year, start]
    rule = ((policy * acts.shape[2] + start) * acts.shape[2] + end) * len(ACTIONS) + action
    order = np.lexsort((year, rule))
    run = (rule[order] * 2 * (acts.shape[1] + 1) + year[order]) - np.arange(len(order))
    begins = run_starts(run) | run_starts(rule[order])
    first, last = order[begins], order[np.roll(begins, -1)]
    held, until = process.last_action[start[first] % phases], end[first] % phases
    is_open = (held == 0) & closes[until]
    return pd.DataFrame(
        {
            "policy": first_number + policy[first],
            "from_year": first_year + year[first],
            "to_year": first_year + year[last],
            "condition": start[first] // phases,
            "since": np.where(held > 0, _NAMES[held], "wear began"),
            "from_years": process.years_since[start[first] % phases],
            "to_years": pd.Series(process.years_since[until], dtype="Int64").mask(is_open),
            "action": _NAMES[action[first]],
        }
    ).sort_values(["policy", "condition", "from_year"], kind="stable")
