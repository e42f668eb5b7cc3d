"""Discounting. A rate compounds once a year: money in year t counts (1 + rate) ** -t."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from netrisk._core.arrays import Floats


def discount_factors(discount_rate: float, years: ArrayLike) -> Floats:
    return np.asarray((1.0 + discount_rate) ** -np.asarray(years, dtype=float))


def life_cycle_weights(times: Any, discount_rate: float) -> Floats:
    """Weights of the losses at three times in the discounted integral of their parabola, up to the last.

    This is Dong's equation 4.30, whose continuous rate is ln(1 + ours). It stays exact at a rate of zero.
    """
    powers, horizon = np.arange(1.0, 4), float(times[-1])
    integrals = (
        horizon**powers / powers * special.hyp1f1(powers, powers + 1, -np.log1p(discount_rate) * horizon)
    )
    return np.asarray(
        np.linalg.solve(np.vander(np.asarray(times, dtype=float), increasing=True).T, integrals)
    )
