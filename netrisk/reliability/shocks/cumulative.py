"""The analytic solution when damage adds up."""

import math
from collections.abc import Iterator
from itertools import count, islice

import numpy as np
from scipy import special

from netrisk._core.arrays import Floats
from netrisk.reliability.shocks.counts import MAX_EVENTS, arrivals, beyond_analysis, shock_counts
from netrisk.reliability.shocks.lattice import NEGLIGIBLE
from netrisk.reliability.shocks.losses import Losses
from netrisk.reliability.shocks.model import TIE, ShockProcess, fixed_part
from netrisk.reliability.shocks.renewal_cycle import Cycle, at_start, cycle_of, discounted_wait

_TIME_CELLS = 2048
_FULLY_DISCOUNTED = 25.0


def survival(process: ShockProcess, years: Floats) -> Floats:
    """The probability that the cycle is still running at each of the rising times (equation 4.51)."""
    if process.capacity.quantile(1 - 1e-8) <= process.trigger + process.tie:
        return np.zeros(len(years))
    return _survival(Losses(process), years)


def cycle(process: ShockProcess, rate: float) -> Cycle:
    losses = Losses(process)
    return _through_time(losses, rate) if process.progressive else _shock_by_shock(losses, rate)


def _survival(losses: Losses, years: Floats) -> Floats:
    process, running = losses.process, np.zeros(len(years))
    years = years[process.gradual_loss * process.clock(years) < losses.span]
    for term in losses.terms(years, process.jumps_by(years), shock_counts(process, years)):
        running[term.times] += losses.running(term)
    return np.clip(running, 0, 1)


def _shock_by_shock(losses: Losses, rate: float) -> Cycle:
    """With shocks alone, time enters only through the mean wait (equation 4.49), so it needs no grid."""
    process, now = losses.process, np.zeros(1)
    wait = discounted_wait(process.interval, rate)
    discount = 1 - rate * wait

    def discounts(first: int) -> Iterator[Floats]:
        for shocks in islice(count(first), MAX_EVENTS):
            if discount**shocks < NEGLIGIBLE:
                return
            yield np.array([discount**shocks])
        raise beyond_analysis(f"a cycle can hold more than {MAX_EVENTS:,} shocks")

    waits = sum(losses.running(term)[0] for term in losses.terms(now, now, discounts(0)))
    endings = losses.endings(process.shock, losses.terms(now, now, discounts(1)))
    return cycle_of(float(wait * waits), [at_start(process), *endings])


def _through_time(losses: Losses, rate: float) -> Cycle:
    """Integrate survival (equation 4.52), and add up the endings by shock, by jump and by gradual loss."""
    process = losses.process
    horizon = _horizon(losses, rate)
    jumps = int(process.jumps_by(np.array([horizon]))[0])
    if jumps > 2 * MAX_EVENTS:
        raise beyond_analysis(f"a cycle can hold more than {MAX_EVENTS:,} jumps")
    earlier_jumps = np.arange(jumps, dtype=np.float64)
    jump_years = process.years_at((earlier_jumps + 1) * process.jump_interval)
    edges = _time_edges(losses, horizon, jump_years)
    middles, widths = (edges[:-1] + edges[1:]) / 2, np.diff(edges)
    discounted_widths = np.exp(-rate * edges[:-1]) * widths * special.exprel(-rate * widths)
    years = float(_survival(losses, middles) @ discounted_widths)

    # Shocks at fixed times fall on the edges.
    shock_years = edges[1:] if process.interval.family == "fixed" else middles
    discounts = np.exp(-rate * shock_years)
    next_shock = (np.diff(arrived, prepend=0) * discounts for arrived in arrivals(process, edges[1:]))
    before_shocks = losses.terms(shock_years, process.jumps_by(shock_years), next_shock)
    # A jump comes before a shock of the same moment.
    counts = shock_counts(process, jump_years * (1 - 2 * TIE))
    before_jumps = losses.terms(jump_years, earlier_jumps, (p * np.exp(-rate * jump_years) for p in counts))
    parts = [
        at_start(process),
        *losses.endings(process.shock, before_shocks),
        *losses.endings(process.jump, before_jumps),
    ]
    if process.gradual_loss:
        # Every other cycle slides down to the trigger itself.
        rest = 1 - rate * years - sum(weights.sum() for _, weights in parts)
        parts.append((np.array([process.trigger]), np.array([rest])))
    return cycle_of(years, parts)


def _horizon(losses: Losses, rate: float) -> float:
    """A time by which the cycle has surely ended, or after which nothing is worth anything."""
    process = losses.process
    latest = _FULLY_DISCOUNTED / rate if rate else math.inf
    if process.gradual_loss:
        latest = min(latest, float(process.years_at(np.array(losses.span / process.gradual_loss))))
    first_jump = float(process.years_at(np.array(process.jump_interval)))
    years = min(float(process.interval.quantile(0.5)), first_jump, latest)
    while years < latest and _survival(losses, np.array([years]))[0] > 10 * NEGLIGIBLE:
        # Doubling the clock, not the age, keeps the count of accelerating jumps within reach.
        doubled = float(process.years_at(2 * process.clock(np.array(years))))
        years = doubled if process.has_jumps and doubled > years else 2 * years
    return min(years, latest)


def _time_edges(losses: Losses, horizon: float, jump_years: Floats) -> Floats:
    """A grid that is fine at every scale, with an edge wherever survival or the kind of ending can leap."""
    process = losses.process
    parts = [
        np.linspace(0, horizon, _TIME_CELLS + 1),
        np.geomspace(horizon * 1e-7, horizon, _TIME_CELLS),
        jump_years,
        fixed_part(process.interval) * np.arange(MAX_EVENTS + 1.0),
    ]
    if process.gradual_loss:
        shocks, jumps = (
            np.unique(fixed_part(blow) * np.arange(256.0)) for blow in (process.shock, process.jump)
        )
        to_failure = losses.span + process.trigger - process.failure
        left = np.subtract.outer([losses.span, to_failure], np.add.outer(shocks, jumps))
        parts.append(process.years_at(left[left > 0] / process.gradual_loss))
    edges = np.unique(np.concatenate(parts))
    return edges[edges <= horizon]
