"""Array types, and index arithmetic on ragged arrays stored flat."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Shapes: TypeAlias = NDArray[np.object_]


def ranks_within(counts: Ints) -> Ints:
    """Number the items of consecutive groups from zero: counts [2, 3] give [0, 1, 0, 1, 2]."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def run_starts(values: Ints) -> Bools:
    """Mark the first item of each run of equal values."""
    starts = np.ones(len(values), dtype=bool)
    starts[1:] = values[1:] != values[:-1]
    return starts


def run_ends(values: Ints) -> Bools:
    """Mark the last item of each run of equal values."""
    return np.roll(run_starts(values), -1)


def sum_by(groups: Ints, values: Floats, size: int = 0) -> Floats:
    """Add up values by group number."""
    return np.bincount(groups, weights=values, minlength=size).astype(np.float64, copy=False)
