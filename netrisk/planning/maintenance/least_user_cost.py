"""The plan with the least user cost for a budget."""

import numpy as np

from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.planning.maintenance.closure_costs import ClosureCosts, additive_error
from netrisk.planning.maintenance.dynamic_programming import BridgeStock, follow
from netrisk.planning.maintenance.lagrangian import Allocation, CandidatePolicies
from netrisk.planning.maintenance.programme import FRONTIER_STEPS, MaintenanceOutcome, Stop
from netrisk.planning.maintenance.rules import compare_rules, threshold_courses
from netrisk.planning.maintenance.yearly_caps import Capped

_CAPPED_STEPS, _FRONTIER_ROUNDS = (0.25, 0.5, 0.75, 1.5), 6


def least_user_cost(
    stock: BridgeStock,
    users: ClosureCosts,
    budget: float,
    cap: float | None,
    samples: int,
    seed: int,
    notes: Notes,
) -> MaintenanceOutcome:
    menu, years = CandidatePolicies(stock, users.day_cost), len(stock.terms.discount)
    _check_money(stock, menu.least_cost, budget)
    found = menu.best(budget)
    capped = None if cap is None else Capped(stock, users.day_cost, cap)

    def peak(allocation: Allocation) -> float:
        return float(follow(stock, allocation.strategy).spending(stock).sum(axis=0).max())

    if capped is not None and cap is not None and peak(found) > cap:
        found, bound = capped.best(budget, found.price), found.bound
        found = found._replace(bound=max(bound, found.bound))
        if (needed := peak(found)) > cap * (1 + 1e-9):
            raise InputError(
                f"No plan was found that keeps the floor and commitments within <<yearly_cap>> {cap:,.0f}. "
                f"The nearest spends {np.ceil(needed):,.0f} in its dearest year and {found.cost.sum():,.0f} "
                "in all. Raise the cap, or ease the floor."
            )
    others = []
    for step in FRONTIER_STEPS if cap is None else _CAPPED_STEPS:
        if menu.least_cost <= (money := step * budget) and money > 0:
            other = menu.quick(money)
            if capped is not None and cap is not None and peak(other) > cap:
                other = capped.best(money, other.price, _FRONTIER_ROUNDS)
                if peak(other) > cap:
                    continue
            others.append(Stop(money, other.strategy, other.cost, float(other.value.sum())))
            if money < budget and other.value.sum() < found.value.sum():
                found = other._replace(bound=found.bound, price=found.price)
    value = float(found.value.sum())
    if cap is None and found.price < 1 and found.cost.sum() > menu.least_cost:
        notes.warn(
            f"More money would save road users only {found.price:.2f} for each 1 spent. By their costs "
            "alone, a smaller budget is enough: see the frontier.",
            "budget_too_large",
        )

    course, courses = follow(stock, found.strategy), threshold_courses(stock)
    values, rows = np.array([each.days * users.day_cost for each in courses]), np.arange(len(stock.kind))
    comparisons = compare_rules(
        stock,
        courses,
        users.traffic,
        lambda own: values[own, rows].sum(),
        budget=budget,
        cap=cap,
        value=value,
    )
    closed = np.minimum(course.failure[course.row] * stock.terms.failure_days / 365, 1)
    error, doubt = additive_error(users, closed, stock.terms.discount, samples, seed)
    if value and abs(error) - 2 * doubt > 0.1 * value:
        notes.warn(
            f"Closures that overlap change the user cost by {error / value:+.0%}, which the plan leaves out.",
            "overlapping_closures",
        )
    gap = max(1 - found.bound / value, 0.0) if value else 0.0
    delay = (course.chance @ stock.terms.work_days @ stock.terms.discount)[course.row] @ users.day_cost
    return MaintenanceOutcome(
        chosen=Stop(budget, found.strategy, found.cost, value),
        course=course,
        others=others,
        baseline=float(course.idle[course.row] @ users.day_cost),
        gap=gap,
        method=f"By Lagrangian decomposition over {years} years: no plan within these limits has a user cost "
        f"more than {max(gap, 1e-4):.2%} lower.",
        day_worth=users.day_cost,
        comparisons=comparisons,
        figures={
            "duality_gap": gap,
            "lower_bound": min(found.bound, value),
            "marginal_benefit": found.price,
            "least_budget": menu.least_cost,
            "work_delay_cost": float(delay),
            "additive_error": error / value if value else 0.0,
            "additive_error_se": doubt / value if value else 0.0,
        },
        columns={"daily_traffic": users.traffic, "closure_cost_per_day": users.day_cost},
        tables={},
    )


def _check_money(stock: BridgeStock, least: float, budget: float) -> None:
    if budget >= least:
        return
    costs = ""
    if (floor := stock.kinds[0].floor) < (worst := stock.kinds[0].process.shape[0] - 1):
        kinds = [kind._replace(floor=worst) for kind in stock.kinds]
        eased = threshold_courses(BridgeStock(kinds, stock.kind, stock.start, stock.area_m2, stock.terms))
        costs = "".join(
            f" A floor of {own} needs {np.ceil(eased[own].spending(stock).sum()):,.0f}."
            for own in range(floor + 1, worst + 1)
        )
    raise InputError(
        f"The floor and the commitments need a budget of {np.ceil(least):,.0f}, not {budget:,.0f}.{costs}"
    )
