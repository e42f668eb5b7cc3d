"""Fragility, scour and pile failure against Dong's thesis."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from netrisk._core.notes import Notes
from netrisk.bridges.fragility import Fragility, bridge_curves
from netrisk.bridges.fragility.flood import deepest_scour_m, either
from scripts.validation.checks import Check

_UNPRINTED = "the dispersion is not printed; Hazus's 0.6 is used"


def _changed(chance: float, state: int, *, age: int = 0, retrofit: float = 0) -> float:
    """The chance of `state` after ageing or retrofit, under shaking that gave `chance` before."""
    own = Fragility(curves=[{"measure": "pga_g", "medians": [1, 1, 1, 1], "dispersion": 0.6}])
    bridge = pd.DataFrame({"year_built": [2000], "retrofit": [retrofit]})
    level = np.full((1, 1), np.exp(0.6 * ndtri(chance)))
    values = dict.fromkeys(("pga_g", "sa03_g", "sa10_g"), level)
    curves = bridge_curves(bridge, values, Notes(), fragility=own, year=2000 + age)
    return float(curves.exceedance(values)[0, 0, state])


def fragility_checks() -> list[Check]:
    old = bridge_curves(pd.DataFrame({"year_built": [2000]}), ["sa10_g"], Notes(), year=2075)
    aged, jacketed = _changed(0.45, 2, age=75), _changed(0.19, 1, retrofit=1)
    scour = 1000 * float(deepest_scour_m(np.array(2.0), 1.2))
    union = float(either(np.array(0.0279), np.array(0.087)))
    return [
        Check("Median fragility left at 75 years", "Dong ch. 4", 0.75, old.table["k_age"].iloc[0], 0.005),
        Check("Major damage after ageing, from 0.45", "Dong", 0.59, aged, 0.06, _UNPRINTED),
        Check("Moderate damage after jacketing, from 0.19", "Dong", 0.045, jacketed, 0.012, _UNPRINTED),
        Check("Deepest scour at 2 m/s and a 1.2 m pier, mm", "derived from Dong eq. 4.11", 2026, scour, 0.5),
        Check(
            "Flood failure from two modes", "Dong ch. 4", 0.110, union, 0.003, "the modes share a scour depth"
        ),
    ]
