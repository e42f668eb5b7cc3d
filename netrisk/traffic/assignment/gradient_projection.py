"""Move trips between the known routes of each pair until they cost the same: gradient projection."""

from typing import NamedTuple

import numpy as np

from netrisk._core.arrays import Floats, Ints
from netrisk._core.jit import kernel
from netrisk.traffic.assignment.paths import Indices, Routes

_ROUNDS, _PASSES = 10, 10
# A power below 1 has an infinite slope on an empty road, so slopes are taken at this saturation or more.
_LEAST_SATURATION = 1e-12
_MAX_HALVINGS = 60


class Curves(NamedTuple):
    """An arc costs `fixed + scale * (flow * per_vehicle) ** power`. A closed arc's `fixed` is infinite."""

    fixed: Floats
    scale: Floats
    per_vehicle: Floats
    power: Floats

    def delay(self, flow: Floats) -> Floats:
        return np.asarray(self.scale * (flow * self.per_vehicle) ** self.power)


class Choices(NamedTuple):
    """The pairs that have several routes: `first` runs from pairs to routes, `first_arc` from those to `arc`.

    Arcs that all of a pair's routes use are left out, since they cannot sway its choice.
    """

    rate: Floats
    first: Ints
    first_arc: Ints
    arc: Indices


@kernel
def differences(routes: Routes, users: Indices, sizes: Indices, arcs: Indices) -> int:
    """List in `arcs` where the routes of each pair part ways, and in `sizes` how many arcs each route listed.

    Pairs with one route are skipped. Returns the number of arcs, which are all there only if they fit.
    `users` is a zero for each arc of the network, before and after.
    """
    count = listed = 0
    for pair in range(len(routes.first) - 1):
        start, stop = routes.first[pair], routes.first[pair + 1]
        if stop - start < 2:
            continue
        fork = routes.last[start]
        for route in range(start + 1, stop):
            step = routes.last[route]
            while step != fork:
                if step > fork:
                    step = routes.before[step]
                else:
                    fork = routes.before[fork]
        for route in range(start, stop):
            step = routes.last[route]
            while step != fork:
                users[routes.arc[step]] += 1
                step = routes.before[step]
        for route in range(start, stop):
            step, begun = routes.last[route], count
            while step != fork:
                arc = routes.arc[step]
                if users[arc] < stop - start:
                    if count < len(arcs):
                        arcs[count] = arc
                    count += 1
                    users[arc] = 0
                elif route == stop - 1:
                    users[arc] = 0
                step = routes.before[step]
            sizes[listed] = count - begun
            listed += 1
    return count


def balanced(origins: list[Routes], rate: Floats, curves: Curves, flow: Floats, goal: float) -> list[Routes]:
    """With new shares, such that trips pay about `goal` in all above their cheapest known routes."""
    counts = np.concatenate([routes.first[1:] - routes.first[:-1] for routes in origins])
    contested = counts > 1
    first = np.concatenate([[0], np.cumsum(counts[contested])])
    sizes, users = np.empty(first[-1], np.int32), np.zeros(len(flow), np.int32)
    pair_ends = np.cumsum([len(routes.first) - 1 for routes in origins])
    listed = np.concatenate([[0], first[np.cumsum(contested)[pair_ends - 1]]]).tolist()
    choosing = [at for at in range(len(origins)) if listed[at + 1] > listed[at]]
    if not choosing:
        return origins
    arcs, used = np.empty(16 * len(sizes), np.int32), 0
    for at in choosing:
        while used + (count := differences(origins[at], users, sizes[listed[at] :], arcs[used:])) > len(arcs):
            arcs = np.concatenate([arcs[:used], np.empty(len(arcs) + count, np.int32)])
        used += count
    choices = Choices(rate[contested], first, np.concatenate([[0], np.cumsum(sizes)]), arcs[:used])
    shares, movable = np.concatenate([routes.share for routes in origins]), np.repeat(contested, counts)
    moved, flow = shares[movable], flow.copy()
    for _ in range(_ROUNDS):
        drift = np.zeros(len(moved))
        if _balance(choices, moved, drift, curves, flow, goal) <= goal:
            break
        _carry_on(choices, moved, drift, curves, flow)
    # A long step magnifies rounding, which must not add or lose trips.
    shares[movable] = moved / np.add.reduceat(moved, first[:-1]).repeat(counts[contested])
    ends, result = np.cumsum([len(routes.share) for routes in origins]).tolist(), origins.copy()
    for at in choosing:
        result[at] = Routes(*origins[at][:-1], shares[ends[at] - len(origins[at].share) : ends[at]].copy())
    return result


def _carry_on(choices: Choices, share: Floats, drift: Floats, curves: Curves, flow: Floats) -> None:
    """Keep moving the shares the way they have drifted, for as long as that saves anything.

    Pairs that trade places on a jammed road undo each other's steps, and would otherwise only creep.
    """
    counts = np.diff(choices.first)
    exhausted = np.logical_or.reduceat(share + drift < 0, choices.first[:-1])
    drift = np.where(exhausted.repeat(counts), 0.0, drift)
    if not (falling := drift < 0).any():
        return
    by_route = drift * choices.rate.repeat(counts)
    change = np.bincount(choices.arc, by_route.repeat(np.diff(choices.first_arc)), len(flow))
    arcs = np.flatnonzero(change)
    changing = Curves._make(field[arcs] for field in curves)
    step = float(np.min(share[falling] / -drift[falling]))
    for _ in range(_MAX_HALVINGS):
        ahead = np.maximum(flow[arcs] + step * change[arcs], 0)
        if np.sum(change[arcs] * (changing.fixed + changing.delay(ahead))) < 0:
            flow[arcs], share[:] = ahead, np.maximum(share + step * drift, 0)
            break
        if (step := step / 2) < 1:
            break


@kernel
def _balance(
    choices: Choices, share: Floats, drift: Floats, curves: Curves, flow: Floats, goal: float
) -> float:
    """Shift each `share`, adding the shifts up in `drift`. Returns what was overpaid during the last pass."""
    rate, first, first_arc, arcs = choices
    fixed, scale, per_vehicle, power = curves
    cost, slope = np.empty(len(flow)), np.empty(len(flow))
    side, parted = np.empty(len(flow)), np.empty(len(flow), np.int32)

    def price(arc: int) -> None:
        saturation = flow[arc] * per_vehicle[arc]
        floored = saturation if saturation > _LEAST_SATURATION else _LEAST_SATURATION
        rise = scale[arc] * (floored * floored * floored if power[arc] == 4 else floored ** (power[arc] - 1))
        cost[arc], slope[arc] = fixed[arc] + rise * saturation, rise * power[arc] * per_vehicle[arc]

    for arc in range(len(flow)):
        price(arc)
        side[arc] = 0.0
    for _ in range(_PASSES):
        excess = 0.0
        for pair in range(len(rate)):
            cheapest, least, paid, whole = 0, np.inf, 0.0, 0.0
            for route in range(first[pair], first[pair + 1]):
                spent = 0.0
                for at in range(first_arc[route], first_arc[route + 1]):
                    spent += cost[np.uint32(arcs[np.uint64(at)])]
                paid += share[route] * spent
                whole += share[route]
                if spent < least:
                    cheapest, least = route, spent
            overpaid = (paid - least * whole) * rate[pair]
            excess += overpaid
            if overpaid * len(rate) <= goal / 2:
                continue
            for route in range(first[pair], first[pair + 1]):
                if route == cheapest or share[route] == 0:
                    continue
                # `side` is 1 on the arcs that gain traffic, -1 on those that lose it, and 0 on shared ones.
                for at in range(first_arc[cheapest], first_arc[cheapest + 1]):
                    side[arcs[at]] = 1.0
                for at in range(first_arc[route], first_arc[route + 1]):
                    side[arcs[at]] -= 1.0
                count, saving, stiffness = 0, 0.0, 0.0
                for which in (cheapest, route):
                    for at in range(first_arc[which], first_arc[which + 1]):
                        arc = arcs[at]
                        if side[arc]:
                            parted[count] = arc
                            count += 1
                            saving -= side[arc] * cost[arc]
                            stiffness += slope[arc]
                if saving > 0:
                    shift = share[route]
                    if shift * rate[pair] * stiffness > saving:
                        shift = saving / (stiffness * rate[pair])
                    change = shift
                    # Newton's step overshoots onto an empty road, whose slope is nil. Then take half back.
                    for halving in range(_MAX_HALVINGS + 1):
                        left = 0.0
                        for at in range(count):
                            arc = parted[at]
                            flow[arc] += side[arc] * change * rate[pair]
                            price(arc)
                            left -= side[arc] * cost[arc]
                        if left > -saving / 2 - 1e-14 * least or halving == _MAX_HALVINGS:
                            break
                        shift /= 2
                        change = -shift
                    share[route] -= shift
                    share[cheapest] += shift
                    drift[route] -= shift
                    drift[cheapest] += shift
                for at in range(count):
                    side[parted[at]] = 0.0
        if excess <= goal:
            break
    return excess
