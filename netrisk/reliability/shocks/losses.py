"""The capacity lost after so many shocks, jumps and years."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from netrisk._core.arrays import Floats, Ints
from netrisk.distributions import Distribution
from netrisk.reliability.shocks.counts import beyond_analysis
from netrisk.reliability.shocks.lattice import NEGLIGIBLE, Lattice, Spectrum, atom_at_zero
from netrisk.reliability.shocks.model import ShockProcess, fixed_part
from netrisk.reliability.shocks.renewal_cycle import Endings, from_cells, from_points

# Terms times grid points, in one sum.
MAX_WORK = 100_000_000
_FEWEST_CELLS, _MOST_CELLS = 2048, 32_768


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


class Losses:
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
                    spectrum = spectrum * (
                        self._jump if number == done + 1 else self._jump ** (number - done)
                    )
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
