"""The exact chance of inspection histories, for sojourns of any family.

Inspections only bracket the moment at which each state began. A history's likelihood is the chance that
every such moment falls in its bracket, and that the last state outlasts the last inspection.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats, Ints, run_ends, run_starts
from netrisk._core.jit import kernel
from netrisk.bridges.deterioration import semi_markov
from netrisk.distributions import Distribution

STEPS_BETWEEN_INSPECTIONS = 8
MAX_CELLS = 1600
# One impossible record, such as a typing error, must not make every model infinitely bad.
FLOOR = 1e-12
# The columns of a pattern. Each state's two bracket cells follow.
_START, _FIRST, _LAST, _END, _BRACKETS = range(5)


class Likelihood:
    """Histories, prepared once for many evaluations."""

    def __init__(self, histories: pd.DataFrame, states: int, step: float) -> None:
        self.states, self.step = states, step
        self._is_first = run_starts(histories["history"].to_numpy())
        self._history = np.cumsum(self._is_first) - 1
        self._state = histories["state"].to_numpy(np.int64)
        year = histories["year"].to_numpy()
        self._cell = _cells((year - year[self._is_first][self._history]) / step, self._history)

        elapsed = np.round(histories["elapsed"].to_numpy()[self._is_first] / step)
        beginnings = np.column_stack([self._state[self._is_first], np.nan_to_num(elapsed, nan=-1)])
        # Start 0 is always "new", which the kernel has a short cut for.
        distinct, start = np.unique(np.vstack([[-1, -1], beginnings]), axis=0, return_inverse=True)
        start = np.where((beginnings == 0).all(axis=1), 0, start[1:])
        self._starts = [(0, 0.0), *((int(s), np.nan if e < 0 else e * step) for s, e in distinct[1:])]

        is_last = run_ends(self._history)
        self._all = np.zeros((len(start), _BRACKETS + 2 * states), dtype=np.int64)
        self._all[:, :_BRACKETS] = np.column_stack(
            [start, self._state[self._is_first], self._state[is_last], self._cell[is_last]]
        )
        self._later = np.flatnonzero(~self._is_first)
        self._bracket(self._all, self._history[self._later], self._later, self._state[self._later])
        self._patterns, self._counts = np.unique(self._all, axis=0, return_counts=True)

    def __len__(self) -> int:
        return len(self._all)

    def _bracket(self, patterns: Ints, rows: Ints, records: Ints, reached: Ints) -> None:
        """Each record found state `reached`: the states passed since the record before began in between."""
        for state in range(1, self.states):
            began = (self._state[records - 1] < state) & (state <= reached)
            patterns[rows[began], _BRACKETS + 2 * state] = self._cell[records[began] - 1]
            patterns[rows[began], _BRACKETS + 2 * state + 1] = self._cell[records[began]]

    def _chances(self, sojourns: Sequence[Distribution], patterns: Ints) -> Floats:
        cells = int(self._cell.max()) + 1
        times = self.step * np.arange(cells + 1, dtype=np.float64)
        first_stay = np.ones((len(self._starts), cells + 1))
        for row, (state, elapsed) in enumerate(self._starts):
            if state < len(sojourns):
                first_stay[row, 1:] = semi_markov.remaining(sojourns[state], elapsed, times[1:])
        stays = [_stay(sojourn, self.step, cells) for sojourn in sojourns]
        stay_backwards = np.array([*(stay[::-1] for stay, _ in stays), np.ones(cells)])
        leave = np.array([leave for _, leave in stays])
        from_new = np.zeros((self.states, cells))
        for state in range(1, self.states):
            from_new[state] = _entry_from_new(tuple(sojourns[:state]), self.step, cells)
        return _pattern_chances(patterns, first_stay, stay_backwards, leave, from_new)

    def log(self, sojourns: Sequence[Distribution]) -> float:
        return float(self._counts @ np.log(self._chances(sojourns, self._patterns) + FLOOR))

    def observed(self) -> Floats:
        """How many pairs of records went from each state (rows) to each (columns)."""
        counts = np.zeros((self.states, self.states))
        np.add.at(counts, (self._state[self._later - 1], self._state[self._later]), 1)
        return counts

    def expected(self, sojourns: Sequence[Distribution]) -> Floats:
        """The same as the model expects it, given each history up to the earlier record of the pair."""
        before = self._state[self._later - 1]
        chances = np.zeros((len(before), self.states))
        for state in range(self.states):
            rows = np.flatnonzero(before <= state)
            records = self._later[rows]
            patterns = self._all[self._history[records]]
            patterns[:, _LAST], patterns[:, _END] = state, self._cell[records]
            patterns[:, _BRACKETS + 2 * (state + 1) :] = 0
            self._bracket(patterns, np.arange(len(rows)), records, np.full(len(rows), state))
            chances[rows, state] = self._chances(sojourns, patterns) + 1e-300
        counts = np.zeros((self.states, self.states))
        np.add.at(counts, before, chances / chances.sum(axis=1, keepdims=True))
        return counts


# An optimiser moves one sojourn at a time to find its slope, so most of the work is that of the last call.
@lru_cache(maxsize=256)
def _stay(sojourn: Distribution, step: float, cells: int) -> tuple[Floats, Floats]:
    """By cell, the chance of staying and that of leaving."""
    stay = semi_markov.staying(sojourn, step, cells)
    return stay, semi_markov.leaving(stay)


@lru_cache(maxsize=256)
def _entry_from_new(passed: tuple[Distribution, ...], step: float, cells: int) -> Floats:
    """By cell, the chance that a new bridge comes to the end of these sojourns."""
    if len(passed) == 1:
        return semi_markov.leaving(passed[0].survival(step * np.arange(1, cells + 1)))
    return np.convolve(_entry_from_new(passed[:-1], step, cells), _stay(passed[-1], step, cells)[1])[:cells]


def grid_step(histories: pd.DataFrame) -> float:
    """A power of two, in years, so that whole years fall on the grid."""
    years = histories.groupby("history")["year"]
    fine = min(years.diff().median(), 1.0) / STEPS_BETWEEN_INSPECTIONS
    coarse = (years.max() - years.min()).max() / MAX_CELLS
    return float(2 ** max(np.round(np.log2(fine)), np.ceil(np.log2(coarse))))


def _cells(steps: Floats, history: Ints) -> Ints:
    """Round times to the grid, keeping the records of a history at least a cell apart."""
    rank = np.arange(len(history)) - np.searchsorted(history, history)
    return np.asarray(pd.Series(np.round(steps) - rank).groupby(history).cummax() + rank, dtype=np.int64)


@kernel
def _pattern_chances(
    patterns: Ints, first_stay: Floats, stay_backwards: Floats, leave: Floats, from_new: Floats
) -> Floats:
    chances, cells = np.empty(len(patterns)), from_new.shape[1]
    entered, following = np.empty(cells), np.empty(cells)
    for row in range(len(patterns)):
        pattern = patterns[row]
        start, state, last, end = pattern[_START], pattern[_FIRST] + 1, pattern[_LAST], pattern[_END]
        if state > last:
            chances[row] = first_stay[start, end]
            continue
        while start == 0 and state < last and pattern[_BRACKETS + 2 * state + 2] == 0:
            state += 1  # every state passed before the first inspection shares one bracket
        low, high = pattern[_BRACKETS + 2 * state], pattern[_BRACKETS + 2 * state + 1]
        target = entered[low:high]
        source = from_new[state, low:] if start == 0 else first_stay[start, low:]
        for at in range(len(target)):
            target[at] = source[at] if start == 0 else max(source[at] - source[at + 1], 0.0)
        while state < last:
            next_low, next_high = pattern[_BRACKETS + 2 * state + 2], pattern[_BRACKETS + 2 * state + 3]
            following[next_low:next_high] = 0.0
            for cell in range(low, high):
                begin = max(cell, next_low)
                target, weights = following[begin:next_high], leave[state, begin - cell : next_high - cell]
                chance = entered[cell]
                for at in range(len(target)):
                    target[at] += chance * weights[at]
            entered, following = following, entered
            state, low, high = state + 1, next_low, next_high
        chances[row] = np.dot(
            entered[low:high], stay_backwards[state, cells - end + low : cells - end + high]
        )
    return chances
