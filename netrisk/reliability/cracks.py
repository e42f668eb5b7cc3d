"""Fatigue cracks: how they grow and how they are found. After Dong (2016), chapters 11 to 13."""

import math

import numpy as np
from numpy.typing import ArrayLike

from netrisk._core.arrays import Floats
from netrisk._core.checks import check_number
from netrisk._core.errors import InputError


def crack_size_mm(
    initial_mm: ArrayLike,
    cycles: ArrayLike,
    *,
    stress_range_mpa: ArrayLike,
    paris_c: ArrayLike,
    paris_m: float = 3.0,
    geometry: ArrayLike = 1.12,
    corrosion_factor: ArrayLike = 1.0,
) -> Floats:
    """The size of a crack after so many cycles, by Paris's law in N and mm. Arrays broadcast.

    A crack that has run away is infinite. `corrosion_factor` multiplies the rate of growth.
    """
    power = check_number("paris_m", paris_m, 0, 20, above=True)
    size, count, stress, constant, shape, corrosion = _not_negative(
        initial_mm=initial_mm,
        cycles=cycles,
        stress_range_mpa=stress_range_mpa,
        paris_c=paris_c,
        geometry=geometry,
        corrosion_factor=corrosion_factor,
    )
    return paris_size(
        size, constant * corrosion * (stress * shape * math.sqrt(math.pi)) ** power * count, power
    )


def paris_size(initial: Floats, growth: Floats, power: float) -> Floats:
    """Solve da / a^(m/2) = d growth. This form keeps its digits as m nears 2."""
    rest = 1 - power / 2
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        logarithm = np.log1p(np.maximum(rest * growth * initial**-rest, -1)) / rest if rest else growth
        return np.where(initial > 0, initial * np.exp(logarithm), 0.0)


def detection_probability(size_mm: ArrayLike, *, scale_mm: float, smallest_mm: float = 0.0) -> Floats:
    """The chance of finding a crack or a loss of thickness: 1 - exp(-(size - smallest) / scale).

    The scale is 0.89 mm for magnetic particles and 2 mm for a close look. A method that finds size s with
    probability p has the scale -(s - smallest) / ln(1 - p).
    """
    sizes = np.asarray(size_mm, dtype=float)
    if not (sizes >= 0).all():
        raise InputError("A crack or a loss of thickness must be a number of at least 0.")
    over = np.maximum(sizes - check_number("smallest_mm", smallest_mm, 0), 0)
    return np.asarray(-np.expm1(-over / check_number("scale_mm", scale_mm, 0, above=True)))


def spectral_fatigue(
    frequencies_hz: ArrayLike,
    spectra: ArrayLike,
    *,
    years: float,
    shares: ArrayLike = 1.0,
    sn_constant: float = 4.31e11,
    sn_slope: float = 3.0,
    bandwidth_factor: ArrayLike = 1.0,
) -> float:
    """Miner's sum under narrow-band stress, where 1 is the end of the fatigue life.

    Parameters
    ----------
    spectra
        One-sided stress spectra in MPa² per Hz, a row for each loading condition.
    shares, bandwidth_factor
        For each condition: its share of the time, and a correction for a broad band.
    sn_constant, sn_slope
        A and m of the S-N curve, cycles = A / range^m.
    """
    hertz, density, share, factor = _not_negative(
        frequencies_hz=frequencies_hz, spectra=spectra, shares=shares, bandwidth_factor=bandwidth_factor
    )
    density = np.atleast_2d(density)
    if hertz.ndim != 1 or len(hertz) < 2 or density.shape[1:] != hertz.shape or (np.diff(hertz) <= 0).any():
        raise InputError("frequencies_hz must rise, and each spectrum needs a value at each of them.")
    if share.size != len(density) or share.sum() > 1 + 1e-9 or factor.size not in (1, len(density)):
        raise InputError("Give each spectrum a share of the time. The shares may add up to 1 at most.")
    slope = check_number("sn_slope", sn_slope, 1, 20)
    variance, second = (np.trapezoid(density * hertz**order, hertz) for order in (0, 2))
    a_second = float((factor * share * np.sqrt(second) * variance ** ((slope - 1) / 2)).sum())
    seconds = check_number("years", years, 0) * 365.25 * 86400
    cycles = check_number("sn_constant", sn_constant, 0, above=True)
    return float(seconds / cycles * 8 ** (slope / 2) * math.gamma(1 + slope / 2) * a_second)


def _not_negative(**given: ArrayLike) -> list[Floats]:
    arrays = {name: np.asarray(values, dtype=float) for name, values in given.items()}
    for name, values in arrays.items():
        if not (np.isfinite(values) & (values >= 0)).all():
            raise InputError(f"{name} must be finite and at least 0.")
    return list(arrays.values())
