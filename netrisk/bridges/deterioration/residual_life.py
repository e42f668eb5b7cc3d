"""What a bridge's age says about the time that it has left in its state."""

import math
from collections.abc import Sequence

import numpy as np

from netrisk._core.arrays import Floats
from netrisk.bridges.deterioration import semi_markov
from netrisk.distributions import Distribution

STEPS_A_YEAR = 4
# Below this chance, the model cannot explain a state by age alone.
_PLAUSIBLE = 1e-3


class ResidualLife:
    """For one set of sojourns, ages up to `oldest`, and so many `cells` of future."""

    def __init__(self, sojourns: Sequence[Distribution], oldest: int, cells: int) -> None:
        step, past = 1 / STEPS_A_YEAR, max(oldest, 1) * STEPS_A_YEAR
        self._sojourns, self._times = sojourns, step * np.arange(cells + 1, dtype=np.float64)
        self._entries = semi_markov.entries_from_new(sojourns, step, past)
        span = past + cells + 1
        self._staying = [*(semi_markov.staying(each, step, span) for each in sojourns), np.ones(span)]

    def _still_in(self, state: int, age: int) -> Floats:
        """The chance that a new bridge is in a state at an age, and is still there at each later time."""
        if state == 0:
            survival = self._sojourns[0].survival
            return survival(age + self._times) if age else np.r_[1, survival(self._times[1:])]
        past = age * STEPS_A_YEAR
        if not past:
            return np.zeros(len(self._times))
        staying = self._staying[state][: past + len(self._times) - 1]
        return np.convolve(staying, self._entries[state, :past], "valid")

    def _left(self, state: int, age: int) -> Floats:
        if state == len(self._sojourns):
            return np.ones(len(self._times))
        elapsed = math.nan
        if age >= 0:
            if (still := self._still_in(state, age))[0] >= _PLAUSIBLE:
                return still
            # Too bad for its age, and it has only just got there. Too good, and it was repaired at some time.
            if state and self._entries[state, : age * STEPS_A_YEAR].sum() < 0.5:
                elapsed = 0
        return np.append(1.0, semi_markov.remaining(self._sojourns[state], elapsed, self._times[1:]))

    def start(self, state: int, age: int) -> Floats:
        """Cumulative chances by state, then by the cell in which it ends. -1 stands for unknown."""
        still = np.zeros((len(self._staying), len(self._times) + 2))
        for each in range(len(still)) if state < 0 else [state]:
            still[each, :-2] = self._still_in(each, age) if state < 0 else self._left(each, age)
        still[:, -2] = still[:, -3]  # what outlasts the forecast ends well after it
        chances = np.cumsum(np.maximum(-np.diff(still, axis=1), 0))
        return np.asarray(chances / chances[-1])
