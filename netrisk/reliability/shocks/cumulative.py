"""The analytic solution when damage adds up, from the capacity lost after so many shocks, jumps and years."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count, islice

import numpy as np
from scipy import special

from netrisk._core.arrays import Floats, Ints
from netrisk.distributions import Distribution
from netrisk.reliability.shocks.counts import MAX_EVENTS, arrivals, beyond_analysis, shock_counts
from netrisk.reliability.shocks.lattice import NEGLIGIBLE, Lattice, Spectrum, atom_at_zero
from netrisk.reliability.shocks.model import TIE, ShockProcess, fixed_part
from netrisk.reliability.shocks.renewal_cycle import (
    Cycle,
    Endings,
    at_start,
    cycle_of,
    discounted_wait,
    from_cells,
    from_points,
)

# Terms times grid points, in one sum.
MAX_WORK = 100_000_000
_FEWEST_CELLS, _MOST_CELLS = 2048, 32_768
_TIME_CELLS = 2048
_FULLY_DISCOUNTED = 25.0


@dataclass(frozen=True)
class Term:
    """One count of shocks and jumps, at the times where it has weight and the cycle may still be running.

    The loss is `certain`, which depends on the time, plus a random amount. That is exactly 0 with probability
    `atom`, and otherwise has the spectrum `smooth`. Keeping them apart makes fixed sizes exact.
    """

    shocks: int
    jumps: float
    times: Ints
    weights: Floats
    certain: Floats
    atom: float
    smooth: Spectrum


class CapacityLoss:
    """Losses count down from the highest start capacity, so that a random start is one more loss.

    The cycle runs while they stay below `span`.
    """

    def __init__(self, process: ShockProcess) -> None:
        self.process = process
        start = process.capacity
        top = float(start.quantile(1 - 1e-8))
        self.span = top - process.trigger
        self.lattice = Lattice(self.span, self._cells())
        self._shock, self._shock_atom = self._random_part(process.shock)
        self._jump, self._jump_atom = self._random_part(process.jump)
        self._start, self._start_atom = np.ones_like(self._shock), 1.0
        if start.family != "fixed":
            lower_ends = np.maximum(top - self.lattice.nodes - self.lattice.step / 2, 0)
            self._start = self.lattice.spectrum(np.diff(start.survival(lower_ends), prepend=0))
            self._start_atom = 0.0

    def _cells(self) -> int:
        """Enough to resolve the usual margin and the usual blow, within a limit."""
        process = self.process
        alive = float(process.capacity.survival(process.trigger))
        margin = float(process.capacity.quantile(1 - alive / 2)) - process.trigger
        if self.span > margin * _MOST_CELLS / 64:
            raise beyond_analysis("the start capacity has too long a tail")
        # Jumps get fewer cells each, since every count of them is paired with every count of shocks.
        blows = [(process.shock, 16), (process.jump, 4)]
        steps = [blow.mean / cells for blow, cells in blows if blow.family != "fixed" and blow.mean]
        wanted = self.span / min([margin / 512, *steps])
        return int(2 ** math.ceil(math.log2(min(max(wanted, _FEWEST_CELLS), _MOST_CELLS))))

    def _random_part(self, blow: Distribution) -> tuple[Spectrum, float]:
        if blow.family == "fixed":
            return self.lattice.spectrum(1.0 * (self.lattice.nodes == 0)), 1.0
        return self.lattice.of_distribution(blow), atom_at_zero(blow)

    def terms(self, years: Floats, jumps: Floats, weights_by_shocks: Iterable[Floats]) -> Iterator[Term]:
        """The terms of equation 4.51 at rising times, given weights for 0, 1, 2, ... shocks."""
        process, limit, made = self.process, self.span - self.process.tie, 0
        by_time = process.gradual_loss * process.clock(years) + jumps * fixed_part(process.jump)
        shocked = self._start
        for shocks, weights in enumerate(weights_by_shocks):
            by_shocks = shocks * fixed_part(process.shock)
            certain = by_time + by_shocks
            if not (certain < limit).any() or self._is_spent(shocked, certain.min()):
                return
            active = np.flatnonzero((weights > NEGLIGIBLE / 100) & (certain < limit))
            spectrum, done = shocked, 0.0
            # Fixed jumps are already in `certain`, so all their counts share one term.
            drawn = jumps[active] * (process.jump.family != "fixed")
            for times in np.split(active, np.flatnonzero(np.diff(drawn, prepend=-1)))[1:]:
                number = jumps[times[0]]
                if number > done:
                    added = self._jump if number == done + 1 else self._jump ** (number - done)
                    spectrum = spectrum * added
                done, made = number, made + 1
                # The test costs a transform, and a few spent terms do no harm.
                if made % 8 == 0 and self._is_spent(spectrum, certain[times[0]]):
                    break
                if made * len(self.lattice.nodes) > MAX_WORK:
                    raise beyond_analysis("it has too many combinations of shocks and jumps")
                atom = self._start_atom * self._shock_atom**shocks * self._jump_atom**number
                yield Term(shocks, number, times, weights[times], certain[times], atom, spectrum - atom)
            shocked = shocked * self._shock

    def _is_spent(self, spectrum: Spectrum, certain: float) -> bool:
        within = self.lattice.nodes < self.span - certain + self.lattice.step
        return bool(self.lattice.masses(spectrum)[within].sum() < NEGLIGIBLE)

    def running(self, term: Term) -> Floats:
        """The term's weight at each of its times, multiplied by the chance that the cycle has not ended."""
        process, room = self.process, self.span - term.certain
        blows = [(process.shock, term.shocks), (process.jump, term.jumps)]
        random = [(blow, number) for blow, number in blows if number and blow.family != "fixed"]
        # One random amount alone needs no grid, which would blur a step in its density.
        if not random and not self._start_atom:
            return term.weights * process.capacity.survival(process.trigger + term.certain)
        if self._start_atom and sum(number for _, number in random) == 1:
            return term.weights * (1 - random[0][0].survival(room))
        return term.weights * (term.atom + self.lattice.below(term.smooth, room))

    def endings(self, blow: Distribution, terms: Iterable[Term]) -> list[Endings]:
        """Endings by a blow, given the terms of the moments just before it."""
        smooth, losses, weights = np.zeros_like(self._start), [np.zeros(0)], [np.zeros(0)]
        for term in terms:
            smooth += term.smooth * self.lattice.of_points(term.certain, term.weights)
            if term.atom > NEGLIGIBLE:
                losses.append(term.certain)
                weights.append(term.weights * term.atom)
        distinct, which = np.unique(np.concatenate(losses), return_inverse=True)
        exact = np.bincount(which, np.concatenate(weights), len(distinct)).astype(np.float64)
        by_margin = self.lattice.masses(smooth)[::-1]
        by_margin[0] /= 2  # The other half of this cell lies beyond the trigger.
        edges = np.append(np.maximum(self.lattice.nodes - self.lattice.step / 2, 0), self.span)
        return [
            from_points(self.process, blow, self.span - distinct, exact),
            from_cells(self.process, blow, edges, by_margin),
        ]


def survival(process: ShockProcess, years: Floats) -> Floats:
    """The probability that the cycle is still running at each of the rising times (equation 4.51)."""
    if process.capacity.quantile(1 - 1e-8) <= process.trigger + process.tie:
        return np.zeros(len(years))
    return _survival(CapacityLoss(process), years)


def cycle(process: ShockProcess, rate: float) -> Cycle:
    losses = CapacityLoss(process)
    return _through_time(losses, rate) if process.progressive else _shock_by_shock(losses, rate)


def _survival(losses: CapacityLoss, years: Floats) -> Floats:
    process, running = losses.process, np.zeros(len(years))
    years = years[process.gradual_loss * process.clock(years) < losses.span]
    for term in losses.terms(years, process.jumps_by(years), shock_counts(process, years)):
        running[term.times] += losses.running(term)
    return np.clip(running, 0, 1)


def _shock_by_shock(losses: CapacityLoss, rate: float) -> Cycle:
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


def _through_time(losses: CapacityLoss, rate: float) -> Cycle:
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


def _horizon(losses: CapacityLoss, rate: float) -> float:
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


def _time_edges(losses: CapacityLoss, horizon: float, jump_years: Floats) -> Floats:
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
