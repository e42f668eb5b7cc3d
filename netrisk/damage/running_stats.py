"""Means and their sampling errors, in memory that does not grow with the samples."""

from dataclasses import dataclass

import numpy as np

from netrisk._core.arrays import Floats

# Edges 1 % apart, from under a cent to more than any loss
LADDER = np.concatenate([[0], 1.01 ** np.arange(-500, 3500)])


@dataclass(frozen=True)
class Moments:
    """Sums of values and of their squares, and how many went into each."""

    count: Floats | int
    total: Floats
    squares: Floats

    @staticmethod
    def of(by_sample: Floats) -> "Moments":
        values = np.asarray(by_sample, dtype=np.float64)
        return Moments(len(values), values.sum(axis=0), np.square(values).sum(axis=0))

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(self.count + other.count, self.total + other.total, self.squares + other.squares)

    @property
    def mean(self) -> Floats:
        return np.asarray(np.where(np.greater(self.count, 0), self.total / np.maximum(self.count, 1), np.nan))

    @property
    def error(self) -> Floats:
        """The standard error of the mean."""
        mean = self.mean
        variance = self.squares / np.maximum(self.count, 1) - mean**2
        # Rounding leaves a little variance even among equal values.
        variance = np.where(variance < 1e-12 * mean**2, 0, variance)
        return np.asarray(np.sqrt(variance / np.maximum(np.subtract(self.count, 1), 1)))

    def columns(self, name: str) -> dict[str, Floats]:
        return {name: self.mean, f"{name}_standard_error": self.error}


def exceedances(values: Floats) -> Moments:
    """Whether each value lies above each edge of the `LADDER`."""
    above = len(values) - np.searchsorted(np.sort(values), LADDER, side="right").astype(float)
    return Moments(len(values), above, above)
