"""What closures cost road users, alone and together, and the plan with the least user cost for a budget."""

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats, Ints, sum_by
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.bridges.inventory.defaults import daily_traffic
from netrisk.economics.costs import Costs
from netrisk.economics.user_cost import ASSUMED_KMH, lost_trip_hours, user_cost
from netrisk.network.model import Network, carried_links, node_rows
from netrisk.network.routing.bridge_detours import ways_across
from netrisk.network.routing.detours import all_two_way, quickest_without
from netrisk.network.routing.graph import link_seconds
from netrisk.network.routing.rerouting import reroute
from netrisk.planning.maintenance.dynamic_programming import BridgeStock, follow
from netrisk.planning.maintenance.lagrangian import Allocation, CandidatePolicies
from netrisk.planning.maintenance.programme import FRONTIER_STEPS, MaintenanceOutcome, Stop
from netrisk.planning.maintenance.rules import compare_rules, threshold_trajectories
from netrisk.planning.maintenance.yearly_caps import Capped

_CAPPED_STEPS, _FRONTIER_ROUNDS = (0.25, 0.5, 0.75, 1.5), 6


class ClosureCosts:
    """`day_cost` is that of a day's closure of each bridge alone; `traffic` is its vehicles a day."""

    def __init__(
        self,
        network: Network,
        trips: pd.DataFrame | None,
        day_hours: float,
        costs: Costs,
        workers: int | None,
        notes: Notes,
    ) -> None:
        assert network.bridges is not None
        self._network, self._trips, self._day_hours = network, trips, day_hours
        self.costs, self._workers = costs, workers
        self._seconds, self._links = link_seconds(network, notes), carried_links(network)
        alone = list(np.arange(len(self._links))[:, None])
        if trips is None:
            self.traffic = daily_traffic(network.bridges, notes, costs.unknown_daily_traffic)
            notes.assume(
                "With no <<demand>>, a closed bridge's traffic takes the quickest way from its one end to "
                "its other, against one-way rules if it must.",
                "detours_by_counts",
            )
            across = ways_across(network, self._seconds, self._links)
            self._routes = [np.array(ways).reshape(-1, 4) for ways in across]  # start, end, seconds, metres
            self.day_cost, lost = self._by_detours(alone)
        else:
            notes.assume(
                f"Trips take the quickest way on empty roads. Extra time is driven at {ASSUMED_KMH:g} km/h.",
                "free_flow_routes",
            )
            self.day_cost, lost, flow, stranded = self._by_trips(alone)
            self.traffic = np.array([flow[rows].max(initial=0) for rows in self._links]) * day_hours
            if stranded:
                notes.warn(
                    f"Trips with no way even when every road is open ({stranded:,g}) are left out.",
                    "stranded_trips",
                )
        if cutting := (lost > 0).sum():
            notes.assume(
                f"Where a closure leaves trips no way ({cutting:,} of the bridges), each is priced as "
                f"{costs.no_detour_km:g} km longer.",
                "no_detour",
            )

    def together(self, closed: list[Ints]) -> Floats:
        """The cost of a day with each set of bridges closed."""
        return (self._by_detours(closed) if self._trips is None else self._by_trips(closed))[0]

    def _priced(self, km: Floats, hours: Floats, lost: Floats) -> Floats:
        lost_h = lost * lost_trip_hours(self.costs)
        return user_cost(self.costs, hours + lost_h, km + lost_h * ASSUMED_KMH)

    def _closure(self, bridges: Ints) -> Ints:
        return np.unique(np.concatenate([self._links[bridge] for bridge in bridges]))

    def _by_trips(self, closed: list[Ints]) -> tuple[Floats, Floats, Floats, float]:
        network, trips = self._network, self._trips
        assert trips is not None
        ends = node_rows(network, trips["origin"]), node_rows(network, trips["destination"])
        closures = list(map(self._closure, closed))
        found = reroute(network, self._seconds, closures, ends, trips["trips"].to_numpy(float), self._workers)
        hours = np.maximum(found.extra_seconds, 0) / 3600 * self._day_hours
        lost = found.unserved * self._day_hours
        return self._priced(hours * ASSUMED_KMH, hours, lost), lost, found.flow, found.stranded

    def _by_detours(self, closed: list[Ints]) -> tuple[Floats, Floats]:
        """Each closed bridge sends its traffic round by its slowest detour, avoiding all that are closed."""
        case, bridge = np.repeat(np.arange(len(closed)), list(map(len, closed))), np.concatenate(closed)
        owner = np.repeat(np.arange(len(bridge)), [len(self._routes[each]) for each in bridge])
        routes = np.concatenate([self._routes[each] for each in bridge])
        unions = list(map(self._closure, closed))
        closures, ends = [unions[each] for each in case[owner]], routes[:, :2].astype(np.int64)
        ways = quickest_without(self._network, self._seconds, closures, ends, self._workers)
        if len(stuck := np.flatnonzero(np.isinf(ways[:, 0]))):
            two_way, again = all_two_way(self._network), [closures[at] for at in stuck]
            ways[stuck] = quickest_without(two_way, self._seconds, again, ends[stuck], self._workers)
        extra, worst = np.maximum(ways - routes[:, 2:], 0), np.full((len(bridge), 2), np.inf)
        order = np.lexsort((-extra[:, 0], owner))
        crossed, slowest = np.unique(owner[order], return_index=True)
        worst[crossed] = extra[order[slowest]]
        lost = np.isinf(worst[:, 0]) * self.traffic[bridge]
        seconds, metres = np.where(np.isinf(worst), 0, worst).T * self.traffic[bridge]
        cost = self._priced(metres / 1000, seconds / 3600, lost)
        # Bridges on the very same links turn away the same vehicles.
        road = pd.factorize(np.array([np.sort(self._links[each]).tobytes() for each in bridge], object))[0]
        once = pd.Series(cost).groupby([case, road]).max().groupby(level=0).sum()
        return once.to_numpy(), sum_by(case, lost)


def additive_error(
    closures: ClosureCosts, closed: Floats, discount: Floats, samples: int, seed: int
) -> tuple[float, float]:
    """What the sum over single closures leaves out of the user cost, and the standard error of that.

    `closed` is the chance that each bridge is closed on a day of each year. Only days with two or more
    closures add error, so each sample is given a pair, and is divided by the number of pairs that it holds.
    """
    firsts = closed * (closed.sum(axis=0) - closed)
    weights = np.maximum(firsts, 0) * discount * 365 / 2
    if not (total := float(weights.sum())):
        return 0.0, 0.0
    random, cases = np.random.default_rng(seed), []
    for drawn in random.choice(weights.size, samples, p=weights.ravel() / total):
        first, year = divmod(drawn, closed.shape[1])
        others = np.where(np.arange(len(closed)) == first, 0, closed[:, year])
        shut = random.random(len(closed)) < others
        shut[[first, random.choice(len(closed), p=others / others.sum())]] = True
        cases.append(np.flatnonzero(shut))
    sizes = np.array(list(map(len, cases)))
    summed = [closures.day_cost[case].sum() for case in cases]
    errors = (closures.together(cases) - summed) / (sizes * (sizes - 1) / 2)
    return total * float(errors.mean()), total * float(errors.std(ddof=1)) / samples**0.5


def least_user_cost(
    stock: BridgeStock,
    closures: ClosureCosts,
    budget: float,
    cap: float | None,
    samples: int,
    seed: int,
    notes: Notes,
) -> MaintenanceOutcome:
    candidates, years = CandidatePolicies(stock, closures.day_cost), len(stock.terms.discount)
    _check_money(stock, candidates.least_cost, budget)
    found = candidates.best(budget)
    capped = None if cap is None else Capped(stock, closures.day_cost, cap)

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
        if candidates.least_cost <= (money := step * budget) and money > 0:
            other = candidates.quick(money)
            if capped is not None and cap is not None and peak(other) > cap:
                other = capped.best(money, other.price, _FRONTIER_ROUNDS)
                if peak(other) > cap:
                    continue
            others.append(Stop(money, other.strategy, other.cost, float(other.value.sum())))
            if money < budget and other.value.sum() < found.value.sum():
                found = other._replace(bound=found.bound, price=found.price)
    value = float(found.value.sum())
    if cap is None and found.price < 1 and found.cost.sum() > candidates.least_cost:
        notes.warn(
            f"More money would save road users only {found.price:.2f} for each 1 spent. By their costs "
            "alone, a smaller budget is enough: see the frontier.",
            "budget_too_large",
        )

    trajectory, trajectories = follow(stock, found.strategy), threshold_trajectories(stock)
    values = np.array([each.days * closures.day_cost for each in trajectories])
    rows = np.arange(len(stock.kind))
    comparisons = compare_rules(
        stock, trajectories, closures.traffic, lambda own: values[own, rows].sum(), budget, cap, value
    )
    closed = np.minimum(trajectory.failure[trajectory.row] * stock.terms.failure_days / 365, 1)
    error, doubt = additive_error(closures, closed, stock.terms.discount, samples, seed)
    if value and abs(error) - 2 * doubt > 0.1 * value:
        notes.warn(
            f"Closures that overlap change the user cost by {error / value:+.0%}, which the plan leaves out.",
            "overlapping_closures",
        )
    gap = max(1 - found.bound / value, 0.0) if value else 0.0
    work_days = trajectory.chance @ stock.terms.work_days @ stock.terms.discount
    return MaintenanceOutcome(
        objective="user cost",
        measure=f"expected user cost over {years} years ({closures.costs.currency})",
        chosen=Stop(budget, found.strategy, found.cost, value),
        trajectory=trajectory,
        others=others,
        baseline=float(trajectory.idle[trajectory.row] @ closures.day_cost),
        gap=gap,
        method=f"By Lagrangian decomposition over {years} years: no plan within these limits has a user cost "
        f"more than {max(gap, 1e-4):.2%} lower.",
        day_worth=closures.day_cost,
        comparisons=comparisons,
        figures={
            "duality_gap": gap,
            "lower_bound": min(found.bound, value),
            "marginal_benefit": found.price,
            "least_budget": candidates.least_cost,
            "work_delay_cost": float(work_days[trajectory.row] @ closures.day_cost),
            "additive_error": error / value if value else 0.0,
            "additive_error_se": doubt / value if value else 0.0,
        },
        columns={"daily_traffic": closures.traffic, "closure_cost_per_day": closures.day_cost},
        tables={},
    )


def _check_money(stock: BridgeStock, least: float, budget: float) -> None:
    if budget >= least:
        return
    costs = ""
    if (floor := stock.kinds[0].floor) < (worst := stock.kinds[0].process.shape[0] - 1):
        kinds = [kind._replace(floor=worst) for kind in stock.kinds]
        eased = threshold_trajectories(
            BridgeStock(kinds, stock.kind, stock.start, stock.area_m2, stock.terms)
        )
        costs = "".join(
            f" A floor of {own} needs {np.ceil(eased[own].spending(stock).sum()):,.0f}."
            for own in range(floor + 1, worst + 1)
        )
    raise InputError(
        f"The floor and the commitments need a budget of {np.ceil(least):,.0f}, not {budget:,.0f}.{costs}"
    )
