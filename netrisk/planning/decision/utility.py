"""Exponential utility, the sustainability utility built from it, and risk bands (Dong, chapters 9 to 11)."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from netrisk._core.arrays import Floats
from netrisk._core.checks import check_choice, check_number
from netrisk._core.errors import InputError

# Tables 9.2 and 9.3: the pillar's weight times the attribute's share, the midpoint and the worst value.
SUSTAINABILITY = {
    "extra_time_h": (0.43 * 0.25, 6e4, 1.2e5),
    "extra_distance_km": (0.43 * 0.25, 3e6, 6e6),
    "deaths": (0.43 * 0.5, 1.5, 3.5),
    "co2_kg": (0.15 * 0.5, 1e6, 2.5e6),
    "energy_mj": (0.15 * 0.5, 6e6, 1.6e7),
    "repair_cost": (0.42, 2e6, 5e6),
}
COST_RISK_AVERSION = 2.0


def exponential_utility(x: ArrayLike, worst: float, risk_aversion: float) -> Floats:
    """Return the utility of a loss: 1 at none, 0 at `worst` and beyond.

    A `risk_aversion` above 0 is averse to risk, 0 is the straight line, and below 0 seeks risk. For the
    expected utility of an uncertain loss, pass samples of it and take the mean of the result.
    """
    worst = check_number("worst", worst, 0, above=True)
    rho = check_number("risk_aversion", risk_aversion)
    losses = np.asarray(x, dtype=float)
    if np.isnan(losses).any():
        raise InputError("A loss is missing (NaN), so it has no utility. Fill it in or leave it out.")
    used = np.clip(losses, 0, worst) / worst
    if abs(rho) < 1e-15:
        return np.asarray(1 - used)
    # Only negative exponents, so that no curvature overflows.
    utility: Floats = np.expm1(-abs(rho) * (1 - used)) / np.expm1(-abs(rho))
    return utility if rho > 0 else utility * np.exp(rho * used)


@cache
def curvature(midpoint: float, worst: float) -> float:
    """Return the k that gives utility 0.5 at `midpoint`. It is the risk aversion with its sign changed."""
    share = check_number("midpoint", midpoint) / check_number("worst", worst, 0, above=True)
    if not 0 < share < 1:
        raise InputError(
            f"The midpoint must lie between 0 and the worst value, {worst:g}, not at {midpoint:g}."
        )
    if share == 0.5:
        return 0.0
    reach = 1 / min(share, 1 - share)
    return float(brentq(lambda k: exponential_utility(share, 1, -k) - 0.5, -reach, reach, xtol=1e-14))


def shares(weights: Mapping[str, float]) -> dict[str, float]:
    """Scale weights to add up to 1."""
    total = sum(check_number(f"The weight of {name}", weight, 0) for name, weight in weights.items())
    if not total:
        raise InputError("At least one weight must be above 0.")
    return {name: weight / total for name, weight in weights.items()}


def sustainability_utility(
    attributes: Mapping[str, ArrayLike],
    worst: Mapping[str, float] | None = None,
    *,
    weights: Mapping[str, float] | None = None,
    curvatures: Mapping[str, float] | None = None,
) -> Floats:
    """Return the weighted utility of social, environmental and economic losses, from 0 (worst) to 1 (none).

    Parameters
    ----------
    attributes
        Numbers or arrays for `extra_time_h`, `extra_distance_km`, `deaths`, `co2_kg`, `energy_mj` and
        `repair_cost`.
    worst
        Where each utility reaches 0; by default, as in the source's example. With a worst value of 0, no loss
        has utility 1 and any loss has 0.
    weights
        In place of the source's. They are scaled to add up to 1, and attributes left out do not count.
    curvatures
        In place of some or all of the source's. Above 0, the first losses weigh most.
    """
    for name in (*(weights or ()), *(curvatures or ())):
        check_choice("An attribute", name, SUSTAINABILITY)
    if weights is None:
        weights = {name: row[0] for name, row in SUSTAINABILITY.items()}
    total: Floats = np.zeros(())
    for name, weight in shares(weights).items():
        if name not in attributes or (worst is not None and name not in worst):
            raise InputError(
                f"The sustainability utility needs {name} and its worst value, or weights without it."
            )
        _, midpoint, published = SUSTAINABILITY[name]
        limit = published if worst is None else check_number(f"The worst {name}", worst[name], 0)
        k = (curvatures or {}).get(name, curvature(midpoint, published))
        utility = exponential_utility(attributes[name], limit or float(np.finfo(float).tiny), -k)
        total = total + weight * utility
    return total


def cost_benefit(benefit_utility: ArrayLike, cost_utility: ArrayLike) -> Floats:
    """Return the utility gained less the utility spent (equation 9.10). Above 0, a plan is worth doing."""
    return np.asarray(np.asarray(benefit_utility, dtype=float) - (1 - np.asarray(cost_utility, dtype=float)))


def risk_bands(
    risks: ArrayLike, edges: Sequence[float], *, worst: float, risk_aversion: float = 0.0
) -> pd.DataFrame:
    """Sort samples of a loss or an annual risk into the bands between `edges`, from 0 to infinity.

    Returns
    -------
    pandas.DataFrame
        For each band with a sample: `low`, `high`, `probability`, and within it the `mean` and the mean
        `utility`, which is 0 at `worst`. Weighted by the probabilities, they give the expected values.
    """
    drawn, ends = np.asarray(risks, dtype=float).ravel(), np.array([0, *edges, np.inf], dtype=float)
    if not len(drawn) or not (np.isfinite(drawn) & (drawn >= 0)).all() or not (np.diff(ends) > 0).all():
        raise InputError("risks must be finite and at least 0, and edges must rise from above 0.")
    band = np.searchsorted(ends, drawn, side="right") - 1
    samples = pd.DataFrame({"mean": drawn, "utility": exponential_utility(drawn, worst, risk_aversion)})
    means, (used, counts) = samples.groupby(band).mean(), np.unique(band, return_counts=True)
    bands = {"low": ends[used], "high": ends[used + 1], "probability": counts / len(drawn)}
    return pd.DataFrame(bands).join(means.reset_index(drop=True))
