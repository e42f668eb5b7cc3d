"""Sums of independent amounts, by convolution on an even grid."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from netrisk._core.arrays import Floats, sum_by
from netrisk.distributions import Distribution, excess

Spectrum = NDArray[np.complex128]

# A probability that ends a series. It lies well above the rounding noise of a transform.
NEGLIGIBLE = 1e-10
_PADDING = 4
# Damping masses by exp(-7.5) over the grid leaves exp(-30) of whatever wraps round the padded transform.
_DAMPING = 7.5


class Lattice:
    """Masses at `cells + 1` points from 0 to `span`. Multiplying spectra adds the amounts."""

    def __init__(self, span: float, cells: int) -> None:
        self.step = span / cells
        self.nodes = np.linspace(0, span, cells + 1)
        self._damping = np.exp(-_DAMPING * np.linspace(0, 1, cells + 1))
        self._length = fft.next_fast_len(_PADDING * cells, real=True)
        self._cell_ends = np.append(0, self.nodes + self.step / 2)

    def spectrum(self, masses: Floats) -> Spectrum:
        return np.asarray(fft.rfft(masses * self._damping, self._length))

    def masses(self, spectrum: Spectrum) -> Floats:
        return np.asarray(fft.irfft(spectrum, self._length)[: len(self.nodes)] / self._damping)

    def of_distribution(self, distribution: Distribution) -> Spectrum:
        """Share each value between its two nearest points, which keeps the mean however coarse the grid."""
        areas = excess(distribution, np.append(self.nodes, self.nodes[-1] + self.step))
        return self.spectrum(-np.diff(-np.diff(areas) / self.step, prepend=1.0))

    def of_points(self, values: Floats, weights: Floats) -> Spectrum:
        """The same for weighted values, all below the span."""
        if not values.any():
            return np.full(self._length // 2 + 1, weights.sum(), dtype=np.complex128)
        left, share = np.divmod(values / self.step, 1)
        points = np.concatenate([left, left + 1]).astype(np.int64)
        masses = sum_by(points, np.concatenate([weights * (1 - share), weights * share]), len(self.nodes))
        return self.spectrum(masses[: len(self.nodes)])

    def below(self, spectrum: Spectrum, values: Floats) -> Floats:
        """The mass below each value, for a spectrum of smooth mass: take any atom at 0 out first."""
        return np.asarray(np.interp(values, self._cell_ends, np.append(0, np.cumsum(self.masses(spectrum)))))


def atom_at_zero(distribution: Distribution) -> float:
    """Normal and Gumbel draws below zero pile up there."""
    return 1 - float(distribution.survival(0))


def quadrature(distribution: Distribution, *, above: float = -1.0) -> tuple[Floats, Floats]:
    """Values and weights for an expectation over the draws above a bound, reaching far into both tails."""
    share = float(distribution.survival(above))
    if distribution.family == "fixed":
        return np.array(distribution.parameters), np.array([share])
    scores = np.linspace(-7, 7, 4001)
    weights = np.exp(-(scores**2) / 2)
    values = distribution.quantile(np.clip(1 - share * special.ndtr(-scores), 1e-16, 1 - 1e-16))
    return values, weights * share / weights.sum()
