"""Traffic assignment to user equilibrium: route flows at which no driver can save by changing route.

Path-based gradient projection (Jayakrishnan, Tsai, Prashker and Rajadhyaksha 1994). Each iteration finds the
cheapest route of every pair, which also measures the gap, and then balances the routes known so far.
"""

import dataclasses
import itertools
import math
from typing import NamedTuple

import numpy as np

from netrisk._core.arrays import Bools, Floats, Ints, run_starts
from netrisk._core.checks import check_number
from netrisk.traffic.assignment.contraction import Chains, chains_of
from netrisk.traffic.assignment.gradient_projection import Curves, balanced
from netrisk.traffic.assignment.paths import Indices, Routes, load, no_routes, renew, search, tree_of
from netrisk.traffic.demand.loading import Trips
from netrisk.traffic.roadway import Roadway

MAX_ITERATIONS = 1000
# Iterations without a new least gap, after which rounding is taken to bar further progress.
_PATIENCE = 30
# Remembered search trees take 4 bytes for each origin and node. Origins beyond this search afresh.
_MAX_TREE_ENTRIES = 100_000_000
_NO_TREE = np.zeros(0, np.int32)
# Known routes are balanced until this share of the last gap is left among them.
_BALANCE = 0.03
# While closed routes are replaced, a pair with an open one gains another only if that saves this share.
_MENDING_SLACK = 1e-3


class _Routing(NamedTuple):
    """For warm starts and turning flows. `closed` is by chain; `routes` and search `trees` by origin."""

    chains: Chains
    closed: Bools
    routes: tuple[Routes, ...]
    trees: tuple[Indices, ...]


@dataclasses.dataclass(frozen=True)
class Assignment:
    """`flow` (vehicles an hour) and `seconds` are by arc; `served` and `pair_cost_s` by pair.

    `relative_gap` is the share of all cost that would be saved if every trip paid that of its cheapest route.
    """

    flow: Floats
    seconds: Floats
    served: Bools
    pair_cost_s: Floats
    relative_gap: float | None
    iterations: int
    routing: _Routing = dataclasses.field(repr=False)


class Turns(NamedTuple):
    """Vehicles an hour from arc to arc. A `source` of -1 - n starts at node n; a `target` of -1 arrives."""

    source: Ints
    target: Ints
    flow: Floats


def equilibrate(
    roadway: Roadway,
    trips: Trips,
    *,
    gap: float = 1e-8,
    toll_weight: float = 0.0,
    distance_weight: float = 0.0,
    start: Assignment | None = None,
) -> Assignment:
    """Solve until the relative gap is at most `gap`, or stops falling: the result says what was reached.

    An arc costs its BPR time, plus `toll_weight` seconds a unit of toll and `distance_weight` seconds a km.
    `start` is a solution for the same arcs and pairs, with any capacities, free times and rates.
    """
    check_number("gap", gap, 0, 1, above=True)
    by_arc = _curves(roadway, toll_weight, distance_weight)
    router = _Router(roadway, trips, start)
    curves = _in_series(by_arc, router.chains)
    router.mend(curves)
    lowest, lowest_at = math.inf, 0
    for iteration in itertools.count():
        flow = router.flow()
        cost = curves.fixed + curves.delay(flow)
        renewed, pair_cost = router.cheapest(cost, slack=gap / 10)
        served = np.isfinite(pair_cost)
        total = float(np.sum(flow[flow > 0] * cost[flow > 0]))
        excess = max(total - float(np.sum(router.rate[served] * pair_cost[served])), 0.0)
        reached = excess / total if total else 0.0
        if reached < lowest:
            lowest, lowest_at = reached, iteration
        if reached <= gap or iteration >= min(MAX_ITERATIONS, lowest_at + _PATIENCE):
            break
        goal = max(_BALANCE * excess, gap * total / 20)
        router.routes = balanced(renewed, router.rate, curves, flow, goal)
    flow = router.chains.by_arc(flow, len(roadway.tail))
    seconds = _empty_road_seconds(roadway) + by_arc.delay(flow)
    return Assignment(flow, seconds, served, pair_cost, reached, iteration, router.routing(cost))


def all_or_nothing(
    roadway: Roadway, trips: Trips, *, toll_weight: float = 0.0, distance_weight: float = 0.0
) -> Assignment:
    """Send every trip by the route that is cheapest on an empty road."""
    router = _Router(roadway, trips, None)
    cost = router.chains.total(roadway.free_s + _charges(roadway, toll_weight, distance_weight))
    router.routes, pair_cost = router.cheapest(cost, slack=0.0)
    flow, served = router.chains.by_arc(router.flow(), len(roadway.tail)), np.isfinite(pair_cost)
    return Assignment(flow, roadway.free_s.copy(), served, pair_cost, None, 0, router.routing(cost))


def turning_flows(roadway: Roadway, trips: Trips, assignment: Assignment) -> Turns:
    """The flows through every junction, sorted by source and target."""
    chains, rate = assignment.routing.chains, np.array(trips.rate_vph, float)
    first, head = chains.graph.first.astype(np.int64), chains.graph.head
    # One slot for each chain that may follow a chain.
    onward = np.diff(first)[head]
    offset = np.cumsum(onward) - onward - first[head]
    turning, (starting, ending, along) = np.zeros(onward.sum()), np.zeros((3, len(head)))
    for routes, pairs in zip(assignment.routing.routes, _pairs_by_origin(trips), strict=True):
        carried, chain, before = load(routes, rate[pairs], along)[1:], routes.arc[1:], routes.before[1:]
        later = before > 0
        starting[chain[~later]] += carried[~later]
        np.add.at(turning, offset[routes.arc[before[later]]] + chain[later], carried[later])
        np.add.at(ending, routes.arc[routes.last], routes.share * rate[pairs].repeat(np.diff(routes.first)))
    entered, within = np.arange(len(turning)) - offset.repeat(onward), chains.following >= 0
    firsts, lasts = chains.first_arc, chains.last_arc
    source = np.concatenate([-1 - roadway.tail[firsts], lasts, lasts.repeat(onward), chains.arcs[within]])
    target = np.concatenate([firsts, np.full(len(head), -1), firsts[entered], chains.following[within]])
    flow = np.concatenate([starting, ending, turning, along[chains.chain[within]]])
    rows = np.flatnonzero(flow > 0)
    rows = rows[np.argsort(source[rows], kind="stable")]
    return Turns(source[rows], target[rows], flow[rows])


def _charges(roadway: Roadway, toll_weight: float, distance_weight: float) -> Floats:
    """What an arc costs besides time, in seconds; infinite if it is closed."""
    check_number("toll_weight", toll_weight, 0)
    check_number("distance_weight", distance_weight, 0)
    charges = toll_weight * roadway.toll + distance_weight * roadway.length_m / 1000
    return np.where(roadway.capacity_vph > 0, charges, np.inf)


def _empty_road_seconds(roadway: Roadway) -> Floats:
    """With a power of 0, the BPR delay does not depend on the flow."""
    return np.asarray(roadway.free_s * (1 + roadway.bpr_alpha * (roadway.bpr_beta == 0)))


def _curves(roadway: Roadway, toll_weight: float, distance_weight: float) -> Curves:
    fixed = _empty_road_seconds(roadway) + _charges(roadway, toll_weight, distance_weight)
    rising = np.isfinite(fixed) & (roadway.bpr_beta > 0) & (roadway.bpr_alpha > 0)
    return Curves(
        fixed=fixed,
        scale=np.where(rising, roadway.free_s, 0.0) * roadway.bpr_alpha,
        per_vehicle=1 / np.where(rising, roadway.capacity_vph, np.inf),
        power=np.where(roadway.bpr_beta > 0, roadway.bpr_beta, 4.0),
    )


def _in_series(curves: Curves, chains: Chains) -> Curves:
    """Curves of one power add up to another, here stated for the narrowest arc of the chain."""
    narrowest = np.zeros(len(chains.first_arc))
    np.maximum.at(narrowest, chains.chain, curves.per_vehicle[chains.arcs])
    capacity = np.divide(1, narrowest, out=np.zeros(len(narrowest)), where=narrowest > 0)
    scale = chains.total(curves.delay(chains.by_arc(capacity, len(curves.fixed))))
    return Curves(chains.total(curves.fixed), scale, narrowest, curves.power[chains.first_arc])


def _pairs_by_origin(trips: Trips) -> list[slice]:
    bounds = [*np.flatnonzero(run_starts(trips.origin)).tolist(), len(trips.origin)]
    return list(itertools.starmap(slice, itertools.pairwise(bounds)))


class _Router:
    """The routes of every origin during one solve. Its flows and costs are by chain."""

    def __init__(self, roadway: Roadway, trips: Trips, start: Assignment | None) -> None:
        self.pairs = _pairs_by_origin(trips)
        sizes = [pairs.stop - pairs.start for pairs in self.pairs]
        if start is None:
            self.chains = chains_of(roadway, trips)
            self.was_closed = np.ones(len(self.chains.first_arc), bool)
            self.routes, self.trees = [no_routes(size) for size in sizes], [_NO_TREE] * len(sizes)
        else:
            self.chains, self.was_closed, routes, trees = start.routing
            if len(start.flow) != len(roadway.tail) or sizes != [len(each.first) - 1 for each in routes]:
                raise ValueError("A warm start needs a solution for the same arcs and pairs.")
            self.routes, self.trees = list(routes), list(trees)
        self.graph, node = self.chains.graph, self.chains.node
        self.rate, self.destination = np.array(trips.rate_vph, float), node[trips.destination]
        self.origins = node[trips.origin[run_starts(trips.origin)]].tolist()
        self.least, self.via = np.empty(len(self.graph.through)), np.empty(len(self.graph.through), np.int32)

    def routing(self, cost: Floats) -> _Routing:
        return _Routing(self.chains, np.isinf(cost), tuple(self.routes), tuple(self.trees))

    def flow(self) -> Floats:
        flow = np.zeros(len(self.graph.tail))
        for routes, pairs in zip(self.routes, self.pairs, strict=True):
            load(routes, self.rate[pairs], flow)
        return flow

    def mend(self, curves: Curves) -> None:
        """Give an open route to every trip that has none and can have one."""
        cost, closed = curves.fixed + curves.delay(self.flow()), np.isinf(curves.fixed)
        reopened = (self.was_closed & ~closed).any()
        for at, routes in enumerate(self.routes):
            if closed.take(routes.arc[1:]).any() or (reopened and not np.diff(routes.first).all()):
                self.routes[at] = self._renewed(at, cost, _MENDING_SLACK)

    def cheapest(self, cost: Floats, slack: float) -> tuple[list[Routes], Floats]:
        """The routes with each pair's cheapest among them, and what that costs."""
        renewed, pair_cost = [], np.empty(len(self.rate))
        for at, pairs in enumerate(self.pairs):
            renewed.append(self._renewed(at, cost, slack))
            pair_cost[pairs] = self.least[self.destination[pairs]]
        return renewed, pair_cost

    def _renewed(self, at: int, cost: Floats, slack: float) -> Routes:
        origin, least, via = self.origins[at], self.least, self.via
        scans = search(self.graph, cost, origin, self.trees[at], least, via)
        # A tree that needed little mending is kept, and so stays shared with the warm start.
        if scans > len(via) // 8 and at * len(via) < _MAX_TREE_ENTRIES:
            self.trees[at] = tree_of(self.graph, via)
        destinations = self.destination[self.pairs[at]]
        changed, *fields = renew(self.graph, self.routes[at], destinations, cost, least, via, slack)
        return Routes._make(map(np.array, fields)) if changed else self.routes[at]
