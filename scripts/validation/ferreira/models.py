"""Inputs from Ferreira (2018), Use of Petri Nets to Manage Civil Engineering Infrastructures.

Its late states rest on no observations, so these models serve to check the code, not to forecast.
"""

import math
from typing import Any

import numpy as np
import pandas as pd

import netrisk as nr
from netrisk import distributions
from netrisk.bridges import Deterioration, Forecast, Policy

# Tables 5.20, 5.21 and 6.10: scale in years, and shape
WEIBULL = {
    "deck": [(2.8330, 0.4419), (23.6165, 0.7653), (16.9646, 0.8647), (11.2627, 7.9990), (3.7143, 7.0281)],
    "bearing": [(4.0684, 0.9083), (16.0919, 0.8228), (10.9700, 1.7448), (7.8474, 4.0905), (8.0651, 6.2982)],
    "cladding": [(7.0859, 1.0973), (26.5108, 1.9847), (23.2276, 19.6844), (32.3015, 20.2604)],
}


def weibull_model(component: str) -> Deterioration:
    return Deterioration(
        [distributions.weibull(scale=scale, shape=shape) for scale, shape in WEIBULL[component]]
    )


def model_from_moments(family: str, moments: list[tuple[float, float]]) -> Deterioration:
    def sojourn(mean: float, deviation: float) -> distributions.Distribution:
        if family == "exponential":
            return distributions.exponential(rate=1 / mean)
        if family == "normal":
            return distributions.normal(mean=mean, deviation=deviation)
        scale = deviation * math.sqrt(6) / math.pi
        return distributions.gumbel(location=mean - np.euler_gamma * scale, scale=scale)

    return Deterioration([sojourn(*pair) for pair in moments])


def life(model: Deterioration, policy: Policy | None, years: int, **options: Any) -> Forecast:
    """The life of one new component of 1 m2, in years from 0."""
    new = pd.DataFrame({"bridge_id": ["new"], "state": [0], "deck_area_m2": [1.0]})
    options.setdefault("samples", 50_000)
    return nr.forecast(new, deterioration=model, policy=policy, years=years, start_year=0, **options)


def yearly_records(model: Deterioration, bridges: int, years: int, seed: int = 0) -> pd.DataFrame:
    """Synthetic inspections: each bridge is new in year 0, and seen every year after."""
    random = np.random.default_rng(seed)
    stays = np.column_stack(
        [sojourn.quantile(random.uniform(1e-12, 1, bridges)) for sojourn in model.sojourns]
    )
    times = np.arange(years + 1)
    states = (stays.cumsum(axis=1)[:, None, :] < times[None, :, None]).sum(axis=2)
    ids = np.repeat(np.arange(bridges), len(times))
    return pd.DataFrame({"bridge_id": ids, "year": np.tile(times, bridges), "state": states.ravel()})
