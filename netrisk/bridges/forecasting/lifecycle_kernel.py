"""The life of a bridge under a policy, as a compiled loop. A test holds it to the maintenance net."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netrisk._core.arrays import Bools, Floats, Ints
from netrisk._core.discounting import discount_factors
from netrisk._core.jit import inlined, kernel
from netrisk._core.rng import new_stream, next_uniform
from netrisk.bridges.forecasting.policy import Policy, amounts, interval, ranked_actions, targets
from netrisk.distributions import FIXED, Distribution, draw, fixed, packed

_SUPPRESS, _SLOW_YEARS, _SLOW_SHARE, _DELAY = range(4)
_UNLIMITED = 2**62
_FOR_EVER_YEARS = 1e30
# Quantiles are looked up and joined by straight lines, which saves two logarithms and a power a draw.
# In the tails, where they bend, they are computed.
_CELLS, _EXACT_CELLS = 2048, 32


class Rules(NamedTuple):
    """A policy as arrays. Actions are in the order in which they are considered."""

    interval: Floats
    inspection_cost: float
    redraws: bool
    discount: Floats  # by year
    applies: Bools  # by state and action
    max_uses: Ints
    min_gap: Floats
    resets: Bools  # by the action used and the action reset
    flat_cost: Floats
    area_cost: Floats
    targets: Floats  # by action, cumulative chances of each state; all zero if it does not improve
    amounts: Floats  # four tables an action


class StartingStock(NamedTuple):
    """Bridges as arrays."""

    sojourns: Floats  # a table for each group and state
    group: Ints
    area_m2: Floats
    age: Floats
    start: Ints  # a row of `starts`, or -1 for a new bridge
    starts: Floats  # cumulative chances, by state and then by the cell in which it ends
    step: float  # of those cells
    lead: Floats  # years of plain ageing before year 0


class Tally(NamedTuple):
    """Sums over runs, for a span of bridges."""

    state_changes: Ints  # by bridge, year and state: their running sum counts the runs in each state
    spending: Floats  # by bridge and year
    uses: Ints  # by bridge, year and action
    first_uses: Ints  # by year and action
    cost: Floats  # discounted, by bridge and run
    spending_by_run: Floats  # by run and year


def rules_of(policy: Policy, states: int, years: int) -> Rules:
    actions = ranked_actions(policy, states)
    chances = [[targets(action).get(state, 0.0) for state in range(states)] for action in actions]
    cumulative = np.cumsum(np.reshape(chances, (len(actions), states)), axis=1)
    applies = [[state in action.states for action in actions] for state in range(states)]
    resets = [other.name in action.resets for action in actions for other in actions]
    return Rules(
        interval=draw_tables([interval(policy)]),
        inspection_cost=float(policy.inspection_cost),
        redraws=policy.clock == "redraw",
        discount=discount_factors(policy.discount_rate, range(years + 1)),
        applies=np.array(applies, dtype=bool),
        max_uses=np.array([action.max_uses or _UNLIMITED for action in actions], dtype=np.int64),
        min_gap=np.array([action.min_gap_years for action in actions], dtype=float),
        resets=np.array(resets, dtype=bool).reshape(len(actions), len(actions)),
        flat_cost=np.array([action.cost * (action.per == "bridge") for action in actions], dtype=float),
        area_cost=np.array([action.cost * (action.per == "m2") for action in actions], dtype=float),
        targets=cumulative / np.maximum(cumulative[:, -1:], 1e-300),
        amounts=draw_tables([amount for action in actions for amount in amounts(action)]),
    )


def draw_tables(distributions: Sequence[Distribution]) -> Floats:
    """A row each: the packed distribution, then its quantiles at the inner edges of equal cells."""
    edges = np.arange(1, _CELLS) / _CELLS
    rows = [np.concatenate([packed(each), each.quantile(edges)]) for each in distributions]
    return np.reshape(rows, (len(rows), 3 + _CELLS))


def sojourn_tables(groups: Sequence[Sequence[Distribution]]) -> Floats:
    """The worst state gets a sojourn without end."""
    return draw_tables([each for sojourns in groups for each in (*sojourns, fixed(_FOR_EVER_YEARS))])


def simulate_span(
    stock: StartingStock, rules: Rules, span: range, seed: int, spending_by_run: Floats
) -> Tally:
    """Adds to `spending_by_run`, which is too large to make anew for every few bridges."""
    bridges, (samples, moments) = len(span), spending_by_run.shape
    states, actions = rules.applies.shape
    tally = Tally(
        np.zeros((bridges, moments, states), np.int64),
        np.zeros((bridges, moments)),
        np.zeros((bridges, moments, actions), np.int64),
        np.zeros((moments, actions), np.int64),
        np.zeros((bridges, samples)),
        spending_by_run,
    )
    _simulate_lives(stock, rules, tally, span.start, seed)
    return tally


@inlined
def _drawn(stream: np.uint64, tables: Floats, row: int) -> tuple[np.uint64, float]:
    if tables[row, 0] == FIXED:
        return stream, tables[row, 1]
    stream, u = next_uniform(stream)
    cell = int(u * _CELLS)
    if cell < _EXACT_CELLS or cell >= _CELLS - _EXACT_CELLS:
        return stream, draw(tables[row, 0], tables[row, 1], tables[row, 2], tables[row, 3], u)
    below = tables[row, 3 + cell]
    return stream, below + (u * _CELLS - cell) * (tables[row, 4 + cell] - below)


@inlined
def _first_above(cumulative: Floats, row: int, u: float) -> int:
    low, size = 0, cumulative.shape[1]
    while size > 1:
        half = size // 2
        low += half * (cumulative[row, low + half - 1] < u)
        size -= half
    return low


@kernel
def _simulate_lives(stock: StartingStock, rules: Rules, tally: Tally, first_bridge: int, seed: int) -> None:
    state_changes, spending, all_uses, first_uses, costs, spending_by_run = tally
    interval, inspection_cost, redraws, discount, applies, max_uses, min_gap, resets = rules[:8]
    flat_cost, area_cost, improved, effects = rules[8:]
    horizon = len(discount) - 1
    states, actions = applies.shape
    stay, starts = stock.sojourns, stock.starts
    cells = starts.shape[1] // states
    uses, ever = np.empty(actions, np.int64), np.empty(actions, np.bool_)
    inspects = actions > 0 or inspection_cost > 0
    for row in range(len(costs)):
        bridge = first_bridge + row
        group, start, area = states * stock.group[bridge], stock.start[bridge], stock.area_m2[bridge]
        changes, lead = state_changes[row], stock.lead[bridge]
        for run in range(costs.shape[1]):
            stream = new_stream(seed, bridge, run)
            if start < 0:
                state = 0
                stream, due = _drawn(stream, stay, group)
            else:
                stream, u = next_uniform(stream)
                at = _first_above(starts, start, u)
                below = starts[start, at - 1] if at else 0.0
                state = at // cells
                due = stock.step * (at % cells + (u - below) / (starts[start, at] - below))
            due -= lead
            changes[0, state] += 1
            for action in range(actions):
                uses[action], ever[action] = 0, False
            now, last_work, slow_left, slow_share, cost = 0.0, -stock.age[bridge], 0.0, 0.0, 0.0
            waiting = -1  # the action that the last inspection ordered
            while True:
                if waiting >= 0:
                    stream, wait = _drawn(stream, effects, 4 * waiting + _DELAY)
                elif inspects:
                    stream, wait = _drawn(stream, interval, 0)
                else:
                    wait = math.inf
                now += wait
                while due <= min(now, horizon):
                    year = max(math.ceil(due), 0)
                    changes[year, state] -= 1
                    state += 1
                    changes[year, state] += 1
                    stream, sojourn = _drawn(stream, stay, group + state)
                    slowed = min(sojourn, slow_left)
                    slow_left -= slowed
                    due += sojourn + slow_share * slowed
                if now > horizon:
                    break
                year = math.ceil(now)
                if waiting < 0:
                    bill = inspection_cost
                    for action in range(actions):
                        if (
                            applies[state, action]
                            and uses[action] < max_uses[action]
                            and now - last_work >= min_gap[action]
                        ):
                            waiting = action
                            break
                else:
                    action, waiting, last_work, before = waiting, -1, now, state
                    bill = flat_cost[action] + area * area_cost[action]
                    all_uses[row, year, action] += 1
                    first_uses[year, action] += not ever[action]
                    ever[action] = True
                    uses[action] += 1
                    for other in range(actions):
                        uses[other] *= not resets[action, other]
                    if improved[action, -1] > 0:
                        stream, u = next_uniform(stream)
                        state, slow_left = min(state, _first_above(improved, action, u)), 0.0
                        changes[year, before] -= 1
                        changes[year, state] += 1
                    stream, lasting = _drawn(stream, effects, 4 * action + _SLOW_YEARS)
                    if lasting > 0:
                        slow_left = lasting
                        stream, slow_share = _drawn(stream, effects, 4 * action + _SLOW_SHARE)
                    stream, pause = _drawn(stream, effects, 4 * action + _SUPPRESS)
                    afresh, sojourn = redraws or state != before, due - now
                    if afresh:
                        stream, sojourn = _drawn(stream, stay, group + state)
                    slowed = min(sojourn, slow_left) if afresh or lasting > 0 else 0.0
                    slow_left -= slowed
                    due = now + sojourn + slow_share * slowed + pause
                if bill:
                    spending[row, year] += bill
                    spending_by_run[run, year] += bill
                    cost += bill * discount[year]
            costs[row, run] = cost
