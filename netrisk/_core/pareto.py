"""The Pareto filter. Every column is to be made small."""

import numpy as np

from netrisk._core.arrays import Bools, Floats, Ints


def pareto_rows(values: Floats, tie_breakers: int = 0) -> Ints:
    """The rows that no other beats, rising; of equal rows, one. The last columns may only break ties."""
    if not len(values):
        return np.zeros(0, dtype=np.int64)
    values = _rounded(values)
    order = np.lexsort(values.T[::-1])
    values = values[:, : values.shape[1] - tie_breakers]
    if values.shape[1] <= 2:
        least = np.minimum.accumulate(values[order, -1])
        return np.asarray(order[np.append(True, least[1:] < least[:-1])])
    kept = []
    while len(order):
        kept.append(order[0])
        order = order[(values[order] < values[order[0]]).any(axis=1)]
    return np.array(kept, dtype=np.int64)


def efficient(cost: Floats, loss: Floats) -> Ints:
    """By rising cost, the positions that lose less than everything cheaper."""
    return pareto_rows(np.array([cost, loss]).T)


def pareto_mask(values: Floats) -> Bools:
    """Mark the rows that no other beats, equal ones included."""
    values = _rounded(values)
    return np.asarray((values[:, None] == values[pareto_rows(values)]).all(axis=2).any(axis=1))


def _rounded(values: Floats) -> Floats:
    """Sums taken in different orders differ in their last digits, which must not pass for a trade-off."""
    fraction, exponent = np.frexp(values)
    return np.asarray(np.ldexp(np.round(fraction * 2.0**40), exponent - 40))
