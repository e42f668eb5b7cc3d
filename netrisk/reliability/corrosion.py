"""Chloride attack on reinforcement, after Dong (2016), chapter 2."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from netrisk._core.arrays import Floats
from netrisk._core.checks import check_number
from netrisk._core.errors import InputError
from netrisk.reliability.inputs import Correlations, Inputs, Values, random_input, sample_inputs

_SECONDS_A_YEAR = 365.25 * 86400
_SPALLING_FACTOR = 10
# Table 2.2, with its normal inputs cut at zero
PUBLISHED = {
    "surface_chloride": ("lognormal", 3.78, 0.5),
    "threshold_chloride": ("truncated normal", 1.4, 0.2),
    "diffusion_cm2_s": ("truncated normal", 3.5e-8, 0.07),
    "cover_mm": ("lognormal", 42, 0.2),
    "strength_mpa": ("lognormal", 34.5, 0.15),
}


def start_years(values: Values) -> Floats:
    """By Fick's law. Infinite where the chloride at the surface is not above the threshold."""
    depth = special.erfcinv(np.minimum(values["threshold_chloride"] / values["surface_chloride"], 1))
    spread = 4 * values["diffusion_cm2_s"] * 100 * _SECONDS_A_YEAR * depth**2
    return np.asarray(
        np.divide(values["cover_mm"] ** 2, spread, out=np.full(len(spread), np.inf), where=spread > 0)
    )


def loss_mm_a_year(values: Values) -> Floats:
    """Of the diameter. Concrete under 13.5 MPa is beyond the formula, and is taken to protect nothing."""
    dense = np.maximum(1 - 27 / (values["strength_mpa"] + 13.5), 1e-6)
    return np.asarray(0.438 * dense**-1.64 / values["cover_mm"])


def bar_corrosion(
    ages: Sequence[float],
    *,
    diameter_mm: float,
    inputs: Inputs | None = None,
    correlation: Correlations | None = None,
    samples: int = 20_000,
    seed: int = 0,
) -> pd.DataFrame:
    """How a reinforcing bar corrodes, by Latin hypercube sampling.

    Parameters
    ----------
    inputs, correlation
        As in `sample_inputs`. They replace any of the source's `surface_chloride`, `threshold_chloride`
        (in one unit), `diffusion_cm2_s`, `cover_mm` and `strength_mpa`. Add `first_crack_years`, from the
        start of corrosion to the first crack, for spalling.

    Returns
    -------
    pandas.DataFrame
        By `age_years`: `p_started`, the mean `diameter_mm`, the share of the area that is left as a mean
        (`area_share`) and in the worst twentieth (`area_share_p5`), and `p_spalled` if it can be known.
    """
    diameter_mm = check_number("diameter_mm", diameter_mm, 0, above=True)
    if unknown := set(inputs or {}) - {*PUBLISHED, "first_crack_years"}:
        raise InputError(f"{min(unknown)!r} is no input. Use {', '.join(PUBLISHED)} or first_crack_years.")
    published = {
        name: random_input(family, mean=mean, cov=cov) for name, (family, mean, cov) in PUBLISHED.items()
    }
    values = sample_inputs(
        {**published, **(inputs or {})}, samples, correlation=correlation, method="latin", seed=seed
    )
    for name, drawn in values.items():
        if (drawn <= 0).any():
            raise InputError(f"{name} must stay above 0. Use a lognormal or a truncated normal input.")
    start, rate, rows = start_years(values), loss_mm_a_year(values), []
    for age in np.ravel(ages).tolist():
        corroding = np.maximum(check_number("An age", age, 0) - start, 0)
        left = np.maximum(1 - rate * corroding / diameter_mm, 0)
        row = {
            "age_years": age,
            "p_started": (corroding > 0).mean(),
            "diameter_mm": diameter_mm * left.mean(),
            "area_share": (left**2).mean(),
            "area_share_p5": np.percentile(left**2, 5),
        }
        if "first_crack_years" in values:
            row["p_spalled"] = (corroding >= _SPALLING_FACTOR * values["first_crack_years"]).mean()
        rows.append(row)
    return pd.DataFrame(rows)
