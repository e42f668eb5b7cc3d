"""When to retrofit each bridge: cost against the worst year's expected loss (Dong 2016, chapter 8)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats, Ints
from netrisk._core.checks import check_whole
from netrisk._core.discounting import discount_factors
from netrisk._core.errors import InputError
from netrisk._core.messages import Message
from netrisk._core.options import BUDGET, DISCOUNT_RATE, YEAR
from netrisk.hazards import Hazard, Scenario
from netrisk.network.model import Network
from netrisk.planning.decision.nsga2 import find_front, plan_count
from netrisk.planning.knapsack import with_rounding
from netrisk.planning.retrofit.additive_objectives import Corridor, Sum, damage_sums
from netrisk.planning.retrofit.fronts import FRESH_EVENTS, PlanFront, works_table
from netrisk.planning.retrofit.planner import retrofit_setting
from netrisk.planning.retrofit.problem import Problem, picked

_LONGEST_STEP_YEARS = 5
_MOST_MEMBERS_IN_64_BITS = 39
_STARTING_BUDGETS = 40
_CELLS_AT_ONCE = 4_000_000
_PASSED_ON = ("committed", "ruled_out", "cost_share", "costs", "link_rule", "fragility", "forecast")


def assessed_years(years: int) -> Ints:
    """The years, from 0, in which losses are worked out. Straight lines join them."""
    steps = -(-(years - 1) // _LONGEST_STEP_YEARS)
    return np.linspace(0, years - 1, steps + 1).round().astype(np.int64)


class YearlyLoss:
    """Built from the loss in each of `assessed_years`. Bridges have three options at most."""

    def __init__(self, years: int) -> None:
        assessed = assessed_years(years)
        self._blend = np.array([np.interp(range(years), assessed, each) for each in np.eye(len(assessed))])
        self._own: list[Floats] = []
        self._corridors: list[Sequence[Corridor]] = []
        self._prices: Sequence[float] = ()
        self._known: dict[tuple[int, int], Floats] = {}

    def add(self, total: Sum) -> None:
        """Take in the next assessed year, without holding on to its draws."""
        self._own.append(total.own)
        self._corridors.append(total.corridors)
        self._prices = total.daily

    def __call__(self, options: Ints) -> Floats:
        """From the option in force, by plan, year and bridge, to the loss by plan and year."""
        own = self._own_by_year()
        loss = np.column_stack([picked(each, options[:, year]).sum(axis=1) for year, each in enumerate(own)])
        for number in np.flatnonzero(self._prices).tolist():
            members = self._corridors[0][number].members
            joint = options[:, :, members].reshape(-1, len(members))
            days, which = self._days_shut(number, joint)
            loss += self._prices[number] * days[which.reshape(loss.shape), np.arange(len(own))]
        return loss

    def alone(self, safest: Ints) -> Floats:
        """Each bridge's loss by year and option, when the others of its corridor are at their `safest`.

        Weakening several bridges never adds more than the sum of their differences here.
        """
        loss = self._own_by_year()
        for number in np.flatnonzero(self._prices).tolist():
            members = self._corridors[0][number].members
            for place, member in enumerate(members):
                joint = np.tile(safest[members], (loss.shape[2], 1))
                joint[:, place] = np.arange(len(joint))
                days, which = self._days_shut(number, joint)
                loss[:, member] += self._prices[number] * days[which].T
        return loss

    def _own_by_year(self) -> Floats:
        return np.tensordot(self._blend.T, self._own, axes=1)

    def _days_shut(self, number: int, joint: Ints) -> tuple[Floats, Ints]:
        """The days by year of each distinct row of a corridor's options, and which of them each row is."""
        kind = np.int64 if joint.shape[1] <= _MOST_MEMBERS_IN_64_BITS else object
        digits = np.array([3**place for place in range(joint.shape[1])], kind)
        codes, first, which = np.unique(joint @ digits, return_index=True, return_inverse=True)
        keys = [(number, code) for code in codes.tolist()]
        if new := [place for place, key in enumerate(keys) if key not in self._known]:
            days = np.column_stack([year[number].days_shut(joint[first[new]]) for year in self._corridors])
            self._known.update(zip((keys[place] for place in new), days, strict=True))
        return np.array([self._known[key] for key in keys]) @ self._blend, which


def retrofit_timing(
    network: Network,
    scenarios: Sequence[Scenario],
    *,
    year: int,
    years: int = 30,
    window: tuple[int, int] | None = None,
    halves: bool = False,
    min_gap_years: int | None = None,
    budget: float | None = None,
    discount_rate: float = DISCOUNT_RATE.default,
    evaluations: int = 10_000,
    samples: int = 500,
    seed: int = 0,
    **problem_options: Any,
) -> PlanFront:
    """Find the schedules that trade discounted `cost` against `peak_annual_loss`, as the bridges age.

    Work counts from the start of its year. Between schedules equal on both, less loss in all decides.

    Parameters
    ----------
    scenarios
        Earthquakes with their rates, as in `annual_risk`.
    year, years
        The first year of the horizon, and its length.
    window
        The first and last year in which work may be done; by default the whole horizon.
    halves, min_gap_years
        Retrofit in one or two actions, each with half the cost and half the gain; and the least time between
        the two, by default 1 year.
    budget, discount_rate
        The most that the discounted cost may be, and its rate. At a rate of 0 nothing is gained by
        waiting, so all work comes as early as it can.
    evaluations
        The most schedules to compare. If there are no more than that, the front is complete.
    problem_options
        `committed`, `ruled_out`, `cost_share`, `costs`, `link_rule`, `fragility` and `forecast`, as in
        `plan_retrofit`.
    """
    if unknown := sorted(set(problem_options) - set(_PASSED_ON)):
        raise InputError(f"retrofit_timing has no option {unknown[0]}. It passes on {', '.join(_PASSED_ON)}.")
    if scenarios is None or isinstance(scenarios, Hazard):
        raise InputError("An annual loss needs rates. Give a list such as [Scenario(hazard, 1 / 500)].")
    if min_gap_years is not None and not halves:
        raise InputError("min_gap_years needs halves=True: otherwise a bridge has one action at most.")
    year, years = YEAR.check(year), check_whole("years", years, 1, 100)
    gap = check_whole("min_gap_years", 1 if min_gap_years is None else min_gap_years, 0) if halves else None
    rate, evaluations = DISCOUNT_RATE.check(discount_rate), check_whole("evaluations", evaluations, 1)
    limit = np.inf if budget is None else with_rounding(BUDGET.check(budget))
    first, last = _window(window, year, years, gap)

    problem_options |= {"levels": (0.5, 1) if halves else (1,), "samples": samples, "seed": seed}
    searched, judged = YearlyLoss(years), YearlyLoss(years)
    for offset in assessed_years(years):
        setting = retrofit_setting(network, hazard=scenarios, year=year + int(offset), **problem_options)
        problem = setting.problem
        final = damage_sums(problem, problem.draw(0), setting.costs)({"loss": 1})
        searched.add(final)
        judged.add(damage_sums(problem, problem.draw(1), setting.costs)({"loss": 1}))
    timing = _Timing(problem, _schedules(first, last, years, gap, waiting_pays=rate > 0), years, rate)

    def evaluate(genes: Ints) -> tuple[Floats, Floats]:
        times = timing.times(genes)
        cost, loss = timing.cost(times), timing.losses(searched, times)
        return np.column_stack([cost, loss.max(axis=1), loss.sum(axis=1)]), np.maximum(cost - limit, 0)

    cheapest = timing.cheapest()
    if (least := float(timing.cost(timing.times(cheapest))[0])) > limit:
        raise InputError(f"The committed works cost at least {least:,.10g}. Raise budget, or commit to less.")
    start = None
    if plan_count(timing.sizes) > evaluations:
        start = _good_schedules(timing, final, searched, limit, gap or 0)
    front = find_front(
        evaluate, timing.sizes, evaluations=evaluations, seed=seed, start=start, tie_breakers=1
    )
    times = timing.times(front.genes if len(front.genes) else cheapest)
    loss, notes = timing.losses(judged, times), problem.notes
    each_year = Message(
        "Seismic medians fall with each bridge's age in each year, by Dong's rule.", "age_rule"
    )
    notes = notes.revised(lambda each: each_year if each.code == "age_rule" else each)
    notes.assume(
        "Scenario rates, traffic and prices stay the same over the years; only the bridges age.",
        "steady_rates",
    )
    notes.parameters |= {"year": year, "years": years, "window": [year + first, year + last]}
    notes.parameters.update(min_gap_years=gap, budget=budget, discount_rate=rate, evaluations=evaluations)
    plans = {
        "cost": timing.cost(times),
        "peak_annual_loss": loss.max(axis=1),
        "peak_year": year + loss.argmax(axis=1),
        "mean_annual_loss": loss.mean(axis=1),
    }
    by_year = pd.MultiIndex.from_product(
        [range(len(loss)), range(year, year + years)], names=["plan", "year"]
    )
    return PlanFront(
        pd.DataFrame(plans).rename_axis("plan"),
        timing.actions(times, year),
        {"peak_annual_loss": f"largest expected loss in a year ({setting.costs.currency})"},
        front.exact,
        front.method + FRESH_EVENTS,
        notes,
        pd.DataFrame({"annual_loss": loss.ravel()}, by_year).reset_index(),
    )


def _window(window: tuple[int, int] | None, year: int, years: int, gap: int | None) -> tuple[int, int]:
    end = year + years - 1
    window = (year, end) if window is None else window
    if not isinstance(window, Sequence) or len(window) != 2:
        raise InputError(f"window must be a first and a last year, such as ({year}, {end}).")
    first = check_whole("The first year of window", window[0], year, end)
    last = check_whole("The last year of window", window[1], first, end)
    if gap is not None and last - first < gap:
        raise InputError(
            f"Two actions {gap} years apart do not fit from {first} to {last}. Widen the window."
        )
    return first - year, last - year


def _schedules(first: int, last: int, never: int, gap: int | None, *, waiting_pays: bool) -> Ints:
    """The times of a bridge's actions: none, then each way to take one, then each way to take two."""
    starts = range(first, (last if waiting_pays else first) + 1)
    if gap is None:
        return np.array([[never], *([time] for time in starts)])
    pairs = [(time, later) for time in starts for later in range(time + gap, last + 1)]
    singles = [(time, never) for time in starts]
    return np.array([(never, never), *singles, *pairs[: None if waiting_pays else 1]])


@dataclass(frozen=True, eq=False)
class _Timing:
    """A gene picks a bridge's schedule. Times are by plan, bridge and action, and `years` means never."""

    problem: Problem
    schedules: Ints
    years: int
    rate: float

    @cached_property
    def reached(self) -> Ints:
        """Each bridge's option after 0, 1 or 2 actions. One that is partly retrofitted has fewer to take."""
        open_ = self.problem.allowed | (np.arange(self.problem.allowed.shape[1]) == 0)
        return np.maximum.accumulate(np.argsort(~open_, axis=1, kind="stable"), axis=1)

    @cached_property
    def prices(self) -> Floats:
        return np.diff(np.take_along_axis(self.problem.cost, self.reached, axis=1))

    @cached_property
    def committed(self) -> Ints:
        return (~self.problem.allowed[:, 0]).astype(np.int64)

    @cached_property
    def sizes(self) -> Ints:
        needed, open_ = (self.schedules < self.years).sum(axis=1), self.problem.allowed[:, 1:].sum(axis=1)
        return np.asarray(np.searchsorted(needed, open_, side="right") - self.committed)

    def times(self, genes: Ints) -> Ints:
        return np.asarray(self.schedules[genes + self.committed])

    def genes(self, times: Ints) -> Ints:
        number = np.zeros((self.years + 1,) * self.schedules.shape[1], np.int64)
        number[tuple(self.schedules.T)] = np.arange(len(self.schedules))
        return np.asarray(number[tuple(np.moveaxis(times, -1, 0))] - self.committed)

    def cheapest(self) -> Ints:
        """Only the committed works, as late as they may be."""
        singles = ((self.schedules < self.years).sum(axis=1) == 1).sum()
        return np.asarray(self.committed[None] * (singles - 1))

    def cost(self, times: Ints) -> Floats:
        discount = np.append(discount_factors(self.rate, range(self.years)), 0)
        return np.asarray((self.prices * discount[times]).sum(axis=(1, 2)))

    def losses(self, model: YearlyLoss, times: Ints) -> Floats:
        parts, bridges = [], np.arange(times.shape[1])
        for part in np.array_split(times, min(len(times), 1 + times.size * self.years // _CELLS_AT_ONCE)):
            taken = sum(
                action[:, None] <= np.arange(self.years)[:, None] for action in np.moveaxis(part, 2, 0)
            )
            parts.append(model(self.reached[bridges, taken]))
        return np.vstack(parts)

    def actions(self, times: Ints, year: int) -> pd.DataFrame:
        plan, bridge, action = np.nonzero(times < self.years)
        when, price = times[plan, bridge, action], self.prices[bridge, action]
        works = works_table(self.problem, plan, bridge, self.reached[bridge, action + 1])
        works = works.assign(
            year=year + when, cost=price, discounted_cost=price * discount_factors(self.rate, when)
        )
        return works.sort_values(["plan", "year"], kind="stable", ignore_index=True)


def _good_schedules(timing: _Timing, final: Sum, model: YearlyLoss, limit: float, gap: int) -> Ints:
    """The best works for the last year at many budgets: done at once, and put off while the peak allows."""
    problem, schedules = timing.problem, timing.schedules
    least, most = float(problem.cost_of(problem.cheapest)), float(timing.prices.sum())
    most = max(min(most, limit / float(discount_factors(timing.rate, timing.years))), least)
    chosen = final.solve(least + (most - least) * np.linspace(0, 1, _STARTING_BUDGETS) ** 3).plans
    count = (timing.reached[:, :-1] < chosen[..., None]).sum(axis=2)
    early = schedules[np.searchsorted((schedules < timing.years).sum(axis=1), count)]
    late = [timing.genes(_put_off(timing, model, early, gap))] if timing.rate else []
    return np.vstack([timing.cheapest(), *late, timing.genes(early)])


def _put_off(timing: _Timing, model: YearlyLoss, early: Ints, gap: int) -> Ints:
    """Year by year, delay the works that save least for their cost, as far as the plan's peak allows."""
    times, never = early.copy(), timing.years
    last = timing.schedules[timing.schedules < never].max()
    alone, bridges = model.alone(timing.reached[:, -1]), np.arange(times.shape[1])
    for action in reversed(range(times.shape[2])):
        loss = timing.losses(model, times)
        slack = loss.max(axis=1, keepdims=True) - loss
        before, after = timing.reached[:, action], timing.reached[:, action + 1]
        added = alone[:, bridges, before] - alone[:, bridges, after]
        # A second half may be put off for good; a first must keep its distance from the second.
        latest = np.full(times.shape[:2], never if action else last)
        if action + 1 < times.shape[2]:
            latest = np.where(times[..., -1] < never, times[..., -1] - gap, last)
        due = times[..., action]
        for time in range(never):
            order = np.argsort(added[time] / np.maximum(timing.prices[:, action], 1e-9), kind="stable")
            free = (due[:, order] == time) & (time < latest[:, order])
            due[:, order] += free & (np.cumsum(free * added[time, order], axis=1) <= slack[:, [time]])
        due[(due > last) & (due < never)] = last
    return times
