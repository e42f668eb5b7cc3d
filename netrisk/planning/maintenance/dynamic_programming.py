"""Best policies by backward recursion, and what following them brings.

A bridge's user cost is its cost of a day's closure times the days lost, and its spending is its deck area
times a price. So its best policy depends only on the ratio of the two, and one recursion over many ratios
serves all bridges that deteriorate alike.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netrisk._core.arrays import Floats, Ints
from netrisk.planning.maintenance.mdp import DecisionProcess

Acts = NDArray[np.int8]
_COLUMNS_AT_ONCE = 256


class Terms(NamedTuple):
    """`unit_costs` (per m2) and `work_days` (of closure) go by action, from maintenance on."""

    unit_costs: Floats
    work_days: Floats
    failure_days: float
    discount: Floats


class Kind(NamedTuple):
    """Bridges that share a process, the `least` action that each year must see, and the worst condition."""

    process: DecisionProcess
    least: Ints
    floor: int
    ruled_out: bool = False


@dataclass(frozen=True, eq=False)
class BridgeStock:
    """Each bridge's row in `kinds`, its first state and its deck area."""

    kinds: list[Kind]
    kind: Ints
    start: Ints
    area_m2: Floats
    terms: Terms

    def by_kind(self) -> Iterator[tuple[Kind, Ints]]:
        return ((kind, np.flatnonzero(self.kind == number)) for number, kind in enumerate(self.kinds))

    @property
    def condition(self) -> Ints:
        return np.asarray(self.start // np.array([kind.process.shape[1] for kind in self.kinds])[self.kind])


class Policies(NamedTuple):
    """`acts[year, state, policy]`; and by state and policy, discounted `days` lost and `cost` per m2."""

    acts: Acts
    days: Floats
    cost: Floats


class Strategy(NamedTuple):
    """The `acts` of each kind's policies, and the one that each bridge follows."""

    acts: list[Acts]
    column: Ints


class Trajectory(NamedTuple):
    """What is expected of a bridge, found at its `row`: bridges with the same start and policy share one.

    `chance` of work and the days `saved` by it go by row, year and action; `failure` by row and year. `idle`
    is the days lost with no work, and `worst` the worst condition in which it may spend a year. `last` is the
    chance of each condition in the last year, by row, condition, and with the work or with none.
    """

    row: Ints
    chance: Floats
    saved: Floats
    failure: Floats
    idle: Floats
    worst: Ints
    last: Floats

    @property
    def days(self) -> Floats:
        return np.asarray((self.idle - self.saved.sum(axis=(1, 2)))[self.row])

    def spending(self, stock: BridgeStock) -> Floats:
        """By bridge and year."""
        return np.asarray((self.chance @ stock.terms.unit_costs)[self.row] * stock.area_m2[:, None])


def best_policies(
    kind: Kind, terms: Terms, ratios: Floats, *, prices: Floats | None = None, floor: int | None = None
) -> Policies:
    """For each ratio, minimise it times the days lost, plus the cost per m2 at each year's price."""
    process, years, count = kind.process, len(terms.discount), len(ratios)
    conditions, phases = process.shape
    floor = kind.floor if floor is None else min(floor, kind.floor)
    closed = (terms.failure_days * process.failure).repeat(phases)[:, None]
    too_poor = (np.arange(conditions) > floor)[:, None, None]
    barred = np.where(process.after // phases > floor, np.inf, 0)[:, :, None]
    acts = np.zeros((years, conditions * phases, count), np.int8)
    days, cost = np.zeros((2, conditions * phases, count))
    for year in reversed(range(years)):
        days, cost = process.ageing @ days, process.ageing @ cost
        days += terms.discount[year] * closed
        if kind.ruled_out:
            continue
        work_days = days[process.after] + terms.discount[year] * terms.work_days[:, None]
        work_cost = cost[process.after] + (1 if prices is None else prices[year]) * terms.unit_costs[:, None]
        scores = ratios * work_days + work_cost + barred
        scores[:, : max(kind.least[year] - 1, 0)] = np.inf
        work = scores.argmin(axis=1)[:, None]
        own_days, own_cost = (each.reshape(conditions, phases, count) for each in (days, cost))
        # The margin keeps rounding from choosing work that gains nothing.
        go = ratios * own_days + own_cost > scores.min(axis=1, keepdims=True) * (1 + 1e-13)
        go |= too_poor | (kind.least[year] > 0)
        np.copyto(own_days, np.take_along_axis(work_days, work, axis=1), where=go)
        np.copyto(own_cost, np.take_along_axis(work_cost, work, axis=1), where=go)
        acts[year] = (go * (work + 1).astype(np.int8)).reshape(-1, count)
    return Policies(acts, days, cost)


def keeping_above(stock: BridgeStock, floor: int) -> Strategy:
    """The cheapest way never to spend a year in a worse condition."""
    acts = [best_policies(kind, stock.terms, np.zeros(1), floor=floor).acts for kind in stock.kinds]
    return Strategy(acts, np.zeros(len(stock.kind), np.int64))


def follow(stock: BridgeStock, strategy: Strategy) -> Trajectory:
    """Carry the chance of each state forward through the years."""
    row, parts, done = np.zeros(len(stock.kind), np.int64), [], 0
    for (kind, rows), acts in zip(stock.by_kind(), strategy.acts, strict=True):
        keys, inverse = np.unique(
            strategy.column[rows] * acts.shape[1] + stock.start[rows], return_inverse=True
        )
        row[rows], done = done + inverse, done + len(keys)
        idle = _idle_days(kind.process, stock.terms)
        for at in range(0, len(keys), _COLUMNS_AT_ONCE):
            column, start = np.divmod(keys[at : at + _COLUMNS_AT_ONCE], acts.shape[1])
            parts.append(_forward(kind.process, stock.terms, idle, acts.take(column, axis=2), start))
    return Trajectory(row, *map(np.concatenate, zip(*parts, strict=True)))


def _idle_days(process: DecisionProcess, terms: Terms) -> Floats:
    """The days lost from each year and state on, if no more work is done."""
    closed = (terms.failure_days * process.failure).repeat(process.shape[1])
    idle = np.zeros((len(terms.discount) + 1, len(closed)))
    for year in reversed(range(len(terms.discount))):
        idle[year] = terms.discount[year] * closed + process.ageing @ idle[year + 1]
    return idle


def _forward(
    process: DecisionProcess, terms: Terms, idle: Floats, acts: Acts, start: Ints
) -> tuple[Floats, Floats, Floats, Floats, Ints, Floats]:
    """Work is credited with what it saves if none follows. Those savings add up to the policy's own."""
    years, count, shape = len(acts), len(start), (*process.shape, len(start))
    chance, saved = np.zeros((2, count, years, len(terms.unit_costs)))
    failure, seen, share = np.zeros((count, years)), np.zeros((shape[0], count)), np.zeros(acts.shape[1:])
    columns, conditions, backwards = np.arange(count), np.arange(shape[0])[:, None], process.ageing.T.tocsr()
    share[start, columns] = 1
    left_alone = share.copy()
    for _ in range(years - 1):
        left_alone = backwards @ left_alone
    for year in range(years):
        act = acts[year].reshape(shape)
        moved = share.reshape(shape) * (act > 0)
        work, mass = np.maximum(act.max(axis=1), 1) - 1, moved.sum(axis=1)
        after = process.after[conditions, work]
        lost = idle[year][after] + terms.discount[year] * terms.work_days[work]
        gain = np.einsum("cp,cpb->cb", idle[year].reshape(process.shape), moved) - mass * lost
        share -= moved.reshape(share.shape)
        np.add.at(share, (after, columns), mass)
        np.add.at(chance[:, year], (columns, work), mass)
        np.add.at(saved[:, year], (columns, work), gain)
        by_condition = share.reshape(shape).sum(axis=1)
        failure[:, year], seen = process.failure @ by_condition, seen + by_condition
        share = backwards @ share
    last = np.array([by_condition, left_alone.reshape(shape).sum(axis=1)]).T
    return chance, saved, failure, idle[0][start], (conditions * (seen > 0)).max(axis=0), last
