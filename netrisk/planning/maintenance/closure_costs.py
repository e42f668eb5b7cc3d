"""What closures cost the users of the road: one at a time, and several at once."""

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats, Ints, sum_by
from netrisk._core.notes import Notes
from netrisk.bridges.inventory.defaults import daily_traffic
from netrisk.economics.costs import Costs
from netrisk.economics.user_cost import ASSUMED_KMH, lost_trip_hours, user_cost
from netrisk.network.model import Network, carried_links, node_rows
from netrisk.network.routing.bridge_detours import ways_across
from netrisk.network.routing.detours import all_two_way, quickest_without
from netrisk.network.routing.graph import link_seconds
from netrisk.network.routing.rerouting import reroute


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
        self._costs, self._workers = costs, workers
        self._seconds, self._links = link_seconds(network, notes), carried_links(network)
        alone = list(np.arange(len(self._links))[:, None])
        if trips is None:
            self.traffic = daily_traffic(network.bridges, notes, costs.unknown_daily_traffic)
            notes.assume(
                "With no <<demand>>, a closed bridge's traffic takes the quickest way from its one end to "
                "its other, against one-way rules if it must.",
                "detours_by_counts",
            )
            self._routes = self._ways_across()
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
        lost_h = lost * lost_trip_hours(self._costs)
        return user_cost(self._costs, hours + lost_h, km + lost_h * ASSUMED_KMH)

    def _closure(self, bridges: Ints) -> Ints:
        return np.unique(np.concatenate([self._links[bridge] for bridge in bridges]))

    def _by_trips(self, closed: list[Ints]) -> tuple[Floats, Floats, Floats, float]:
        network, trips = self._network, self._trips
        assert trips is not None
        ends = node_rows(network, trips["origin"]), node_rows(network, trips["destination"])
        closures = list(map(self._closure, closed))
        found = reroute(network, self._seconds, closures, ends, trips["trips"].to_numpy(float), self._workers)
        hours, lost = (
            np.maximum(found.extra_seconds, 0) / 3600 * self._day_hours,
            found.unserved * self._day_hours,
        )
        return self._priced(hours * ASSUMED_KMH, hours, lost), lost, found.flow, found.stranded

    def _ways_across(self) -> list[Floats]:
        """For each bridge, the start, end, seconds and metres of the ways across it."""
        return [
            np.array(ways).reshape(-1, 4) for ways in ways_across(self._network, self._seconds, self._links)
        ]

    def _by_detours(self, closed: list[Ints]) -> tuple[Floats, Floats]:
        """Each closed bridge sends its traffic round by its slowest detour, avoiding all that are closed."""
        case, bridge = np.repeat(np.arange(len(closed)), list(map(len, closed))), np.concatenate(closed)
        owner = np.repeat(np.arange(len(bridge)), [len(self._routes[each]) for each in bridge])
        routes, unions = (
            np.concatenate([self._routes[each] for each in bridge]),
            list(map(self._closure, closed)),
        )
        closures, ends = [unions[each] for each in case[owner]], routes[:, :2].astype(np.int64)
        ways = quickest_without(self._network, self._seconds, closures, ends, self._workers)
        if len(stuck := np.flatnonzero(np.isinf(ways[:, 0]))):
            ways[stuck] = quickest_without(
                all_two_way(self._network),
                self._seconds,
                [closures[at] for at in stuck],
                ends[stuck],
                self._workers,
            )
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
    users: ClosureCosts, closed: Floats, discount: Floats, samples: int, seed: int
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
    errors = (users.together(cases) - [users.day_cost[case].sum() for case in cases]) / (
        sizes * (sizes - 1) / 2
    )
    return total * float(errors.mean()), total * float(errors.std(ddof=1)) / samples**0.5
