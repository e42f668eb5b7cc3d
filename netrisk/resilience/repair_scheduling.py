"""The order in which a few crews should repair the bridges, once the damage is known."""

import heapq
import itertools
from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from netrisk._core.arrays import Floats, Ints, run_starts, sum_by
from netrisk.resilience.network_states import NetworkStates
from netrisk.resilience.restoration import OPEN, Repairs
from netrisk.traffic.roadway import open_seconds, quickest_routes

Order = tuple[int, ...]
MOST_BRIDGES_SEARCHED_BY_TRAFFIC = 6
_MOST_PERMUTED, _MOST_POLISHED = 6, 8
_ALWAYS_ORDERED = 100
# Polishing weighs hundreds of orders, each at every crossing of a bridge on every day that one reopens.
_MOST_CELLS_POLISHED = 20_000_000
_ORIGINS, _PAIRS, _BUNDLES = 30, 1000, 12
# Routes are found with shares of the bridges closed at random, for more rounds on a smaller network.
_CLOSED_SHARES, _ROUNDS, _ARC_VISITS = (0.1, 0.2, 0.35, 0.5), (20, 300), 30_000_000


class RepairScheduler:
    """Weighs orders on a sketch of the traffic: a sample of trips, each with a few routes to choose from.

    A route needs all of its bridges and a trip needs one of its routes, so bridges in a row and bridges side
    by side both count as they should.
    """

    def __init__(self, states: NetworkStates, crews: int, horizon: float, seed: int) -> None:
        self._states, self.crews, self._horizon = states, crews, horizon
        scorer, roadway = states.scorer, states.scorer.model.roadway
        self._lost_s = 3600 * scorer.lost_trip_h
        flow = scorer.intact.flow_vph
        capacity = sum_by(roadway.link, roadway.capacity_vph, len(flow))
        self.flow_vph, load = states.by_bridge(flow), states.by_bridge(flow / np.maximum(capacity, 1))
        bridges = len(load)
        # By bridge and service level: the mean wait behind a bottleneck that is overloaded for an hour.
        overload = np.maximum(load[:, None] * OPEN / np.arange(1, OPEN + 1) - np.maximum(load[:, None], 1), 0)
        self._delay_s = np.column_stack([np.full(bridges, self._lost_s), 1800 * overload])
        self._find_routes(np.random.default_rng([seed, 2]), bridges)

    def busiest_first(self, repairs: Repairs) -> Order:
        return tuple(sorted(repairs.needed, key=lambda bridge: -self.flow_vph[bridge]))

    def search(self, repairs: Repairs) -> Order:
        order = self._greedy(repairs)
        if len(order) <= self.crews:
            return order
        is_small = len(set(self._states.bridge)) <= MOST_BRIDGES_SEARCHED_BY_TRAFFIC
        matters = np.isin(order, self._states.bridge) if is_small else self._is_crossed[list(order)]
        if matters.sum() * self._crosses.nnz > _MOST_CELLS_POLISHED:
            return order
        first, rest = (tuple(itertools.compress(order, chosen)) for chosen in (matters, ~matters))
        first, rest = first[:_MOST_POLISHED], first[_MOST_POLISHED:] + rest

        def sketched(start: Order) -> float:
            return self._sketched_loss(repairs, start + rest)

        if len(first) <= _MOST_PERMUTED:
            first = min(itertools.permutations(first), key=sketched)
        else:
            first = _improved(first, sketched)
        if is_small:
            first = _improved(first, lambda start: self._traffic_loss(repairs, start + rest))
        return first + rest

    def _find_routes(self, random: np.random.Generator, bridges: int) -> None:
        states = self._states
        scorer, roadway, trips = states.scorer, states.scorer.model.roadway, states.scorer.model.trips
        pairs = np.flatnonzero(scorer.intact.served)
        origins, origin = np.unique(trips.origin[pairs], return_inverse=True)
        weight = trips.rate_vph[pairs]
        weight = weight * _thinning(sum_by(origin, weight, len(origins)), _ORIGINS, random)[origin]
        weight = weight * _thinning(weight, _PAIRS, random)
        pairs, weight = pairs[weight > 0], weight[weight > 0]
        carries = _incidence(states.link, states.bridge, (len(scorer.whole), bridges))
        found: dict[tuple[int, tuple[int, ...]], float] = {}
        rounds = np.clip(_ARC_VISITS // (min(len(origins), _ORIGINS) * len(roadway.tail)), *_ROUNDS)
        shares = np.append([0, 1], np.resize(_CLOSED_SHARES, rounds))
        for closed in np.unique(random.random((len(shares), bridges)) < shares[:, None], axis=0):
            is_open = carries @ closed.astype(float) == 0
            seconds = open_seconds(roadway, is_open.astype(float))
            trip, arc = quickest_routes(roadway, seconds, trips.origin[pairs], trips.destination[pairs])
            crossed = (_incidence(trip, roadway.link[arc], (len(pairs), len(is_open))) @ carries).tolil().rows
            time_s = sum_by(trip, seconds[arc], len(pairs))
            for each in np.unique(trip).tolist():
                found[each, tuple(crossed[each])] = time_s[each]
        routes = sorted(found)
        trip, time_s = np.array([each for each, _ in routes]), np.array([found[key] for key in routes])
        is_first = run_starts(trip)
        self._first, self._trip = np.flatnonzero(is_first), np.cumsum(is_first) - 1
        self._weight = weight[trip[is_first]]
        usual_s = np.minimum.reduceat(time_s, self._first)
        self._extra_s, self._usual_s = time_s - usual_s[self._trip], max(float(self._weight @ usual_s), 1e-9)
        route = np.repeat(np.arange(len(routes)), [len(own) for _, own in routes])
        bridge = np.array([each for _, own in routes for each in own], dtype=np.int64)
        self._crosses = _incidence(route, bridge, (len(routes), bridges))
        self._is_crossed = np.bincount(bridge, minlength=bridges) > 0

    def _trip_delays(self, on_routes_s: Floats) -> Floats:
        """By trip and state, from the delays at bridges by route and state."""
        by_route = self._extra_s[:, None] + on_routes_s
        return np.asarray(np.minimum(np.minimum.reduceat(by_route, self._first), self._lost_s))

    def _greedy(self, repairs: Repairs) -> Order:
        """Again and again take the bridge, or the route's worth of bridges, that gains most for its work."""
        work = np.maximum(repairs.work_days + repairs.earliest, 1e-9)
        delay_s = self._delay_s[np.arange(len(work)), (repairs.to_levels < 0).sum(axis=1)]
        needed = np.array(repairs.needed, np.int64)
        needed = needed[np.argsort(-self.flow_vph[needed] / work[needed], kind="stable")]
        # Only a damaged bridge that delays some route can gain anything.
        useful = needed[(delay_s[needed] > 0) & self._is_crossed[needed]]
        by_bridge, work, delay_s = self._crosses.tocsc()[:, useful], work[useful], delay_s[useful]
        by_bridge.sort_indices()
        crosses, order = by_bridge.tocsr(), list[int]()
        route, bridge = by_bridge.indices, np.repeat(np.arange(len(useful)), np.diff(by_bridge.indptr))
        passages = np.flatnonzero(run_starts(bridge * len(self._weight) + self._trip[route]))
        trip, passed = self._trip[route[passages]], bridge[passages]
        work_days, free = repairs.work_days, [0.0] * min(self.crews, len(useful))
        # What starts after the horizon changes no result, so a long queue is not worth ordering.
        while delay_s.any() and (free[0] < self._horizon or len(order) < _ALWAYS_ORDERED):
            on_routes = crosses @ delay_s
            now = self._trip_delays(on_routes[:, None])[:, 0]
            quickest = np.minimum.reduceat((self._extra_s + on_routes)[route], passages) - delay_s[passed]
            singly = sum_by(passed, self._weight[trip] * np.maximum(now[trip] - quickest, 0), len(useful))
            own_gain = self._weight[self._trip] * (now[self._trip] - self._extra_s)
            promise = own_gain / np.maximum(crosses @ (work * (delay_s > 0)), 1e-9)
            bundles = (crosses[np.argsort(-promise, kind="stable")[:_BUNDLES]].toarray() * delay_s > 0).T
            with_bundle = self._trip_delays(crosses @ (delay_s[:, None] * ~bundles))
            jointly = self._weight @ (now[:, None] - with_bundle)
            returns = np.append(singly / work, jointly / np.maximum(work @ bundles, 1e-9))
            if returns.max() <= 0:
                break
            best = int((returns >= returns.max() * (1 - 1e-9)).argmax())
            chosen = [best] if best < len(useful) else np.flatnonzero(bundles[:, best - len(useful)])
            delay_s[chosen] = 0
            for each in useful[chosen].tolist():
                order.append(each)
                heapq.heapreplace(free, max(free[0], repairs.earliest[each]) + work_days[each])
        return (*order, *needed[~np.isin(needed, order)].tolist())

    def _level_days(self, repairs: Repairs, order: Order) -> Floats:
        return repairs.starts(order, self.crews)[:, None] + repairs.to_levels

    def _sketched_loss(self, repairs: Repairs, order: Order) -> float:
        crossed = self._is_crossed
        level_days = self._level_days(repairs, order)[crossed]
        days = np.unique(np.clip(np.append(level_days, 0), 0, self._horizon))
        levels = (level_days[:, :, None] <= days).sum(axis=1)
        delay_s = np.take_along_axis(self._delay_s[crossed], levels, axis=1)
        delays = self._trip_delays(self._crosses[:, crossed] @ delay_s)
        served = self._weight @ (delays < self._lost_s) / self._weight.sum()
        functionality = served / (1 + self._weight @ delays / self._usual_s)  # as `Scorer` would have it
        return float((1 - functionality) @ np.diff(days, append=self._horizon))

    def _traffic_loss(self, repairs: Repairs, order: Order) -> float:
        path = self._states.path(self._level_days(repairs, order), self._horizon)
        return float(np.diff(path.days, append=self._horizon) @ (1 - self._states.scores([path])[0][:, 0]))


def _improved(order: Order, loss: Callable[[Order], float]) -> Order:
    least, moves, before = loss(order), dict.fromkeys(_moves(len(order))), None
    while order != before:
        before = order
        for move in moves:
            other = tuple(order[at] for at in move)
            if (value := loss(other)) < least * (1 - 1e-9):
                order, least = other, value
    return order


def _moves(length: int) -> Iterator[Order]:
    """The permutations that move one, two or three bridges elsewhere together, or swap two."""
    order = tuple(range(length))
    for size in (1, 2, 3):
        for at, to in itertools.permutations(range(len(order) - size + 1), 2):
            rest = order[:at] + order[at + size :]
            yield rest[:to] + order[at : at + size] + rest[to:]
    for a, b in itertools.combinations(range(len(order)), 2):
        yield (*order[:a], order[b], *order[a + 1 : b], order[a], *order[b + 1 :])


def _thinning(size: Floats, most: int, random: np.random.Generator) -> Floats:
    """Keep about `most`, by size: 0 for those dropped, and for the rest a factor that makes up for them."""
    if np.count_nonzero(size) <= most:
        return np.ones(len(size))
    chance = np.minimum(most * size / size.sum(), 1)
    return np.asarray((random.random(len(size)) < chance) / np.maximum(chance, 1e-300))


def _incidence(rows: Ints, columns: Ints, shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)
