"""Campbell and Bozorgnia (2008), for the geometric mean of the horizontal components."""

import math
from typing import NamedTuple

import numpy as np

from netrisk._core.arrays import Floats
from netrisk.hazards.earthquakes.ground_motion import Motion, MotionInputs

BASIN_DEPTH_KM = 2.0
_C, _N, _SITE_SIGMA, _ROCK_VS30 = 1.88, 1.18, 0.3, 1100.0


class _CampbellTerms(NamedTuple):
    """The paper's symbols: c0 to c12, and k1 to k3."""

    c: tuple[float, ...]
    k: tuple[float, float, float]
    sigma: float
    tau: float
    rho: float


# fmt: off
_TERMS = {
    "pga_g": _CampbellTerms(
        (-1.715, 0.5, -0.53, -0.262, -2.118, 0.17, 5.6, 0.28, -0.12, 0.49, 1.058, 0.04, 0.61),
        (865, -1.186, 1.839), 0.478, 0.219, 1.0,
    ),
    "sa03_g": _CampbellTerms(
        (-1.171, 0.5, -0.294, -0.511, -2.095, 0.17, 6.04, 0.28, 0.0, 0.49, 2.46, 0.04, 0.75),
        (587, -2.518, 1.865), 0.544, 0.215, 0.831,
    ),
    "sa10_g": _CampbellTerms(
        (-6.406, 1.196, -0.772, -0.314, -2.0, 0.17, 4.0, 0.255, 0.0, 0.49, 1.571, 0.15, 1.0),
        (400, -1.955, 1.929), 0.568, 0.255, 0.534,
    ),
}
# fmt: on
_PGA = _TERMS["pga_g"]


def campbell_bozorgnia_2008(setting: MotionInputs) -> dict[str, Motion]:
    rock_pga = np.exp(_before_soil(_PGA, setting) + _stiff_site(_PGA, np.array(_ROCK_VS30)))
    return {
        name: Motion(
            np.exp(_before_soil(terms, setting) + _site(terms, setting.vs30, rock_pga)),
            terms.tau,
            _within(terms, setting.vs30, rock_pga),
        )
        for name, terms in _TERMS.items()
    }


def _before_soil(terms: _CampbellTerms, setting: MotionInputs) -> Floats:
    c, magnitude = terms.c, setting.magnitude
    size = c[0] + c[1] * magnitude + c[2] * max(magnitude - 5.5, 0) + c[3] * max(magnitude - 6.5, 0)
    path = (c[4] + c[5] * magnitude) * np.log(np.hypot(setting.rupture_km, c[6]))
    style = {"reverse": c[7] * min(setting.depth_km, 1), "normal": c[8]}.get(setting.mechanism, 0)
    return np.asarray(size + path + style + c[9] * _hanging_wall(setting) + _basin(terms, setting))


def _hanging_wall(setting: MotionInputs) -> Floats:
    above, reach = setting.surface_km, setting.rupture_km
    if setting.depth_km < 1:
        reach = np.maximum(reach, np.hypot(above, 1))
    shares = [2 * (setting.magnitude - 6), 1 - setting.depth_km / 20, (90 - setting.dip) / 20]
    return np.asarray((1 - above / reach) * np.clip(shares, 0, 1).prod())


def _basin(terms: _CampbellTerms, setting: MotionInputs) -> float:
    depth = BASIN_DEPTH_KM if setting.basin_depth_km is None else setting.basin_depth_km
    deep = terms.c[12] * terms.k[2] * math.exp(-0.75) * -math.expm1(-0.25 * max(depth - 3, 0))
    return terms.c[11] * min(depth - 1, 0) + deep


def _stiff_site(terms: _CampbellTerms, vs30: Floats) -> Floats:
    return np.asarray((terms.c[10] + terms.k[1] * _N) * np.log(np.minimum(vs30, _ROCK_VS30) / terms.k[0]))


def _site(terms: _CampbellTerms, vs30: Floats, rock_pga: Floats) -> Floats:
    ratio = vs30 / terms.k[0]
    soft = terms.c[10] * np.log(ratio) + terms.k[1] * np.log((rock_pga + _C * ratio**_N) / (rock_pga + _C))
    return np.where(ratio < 1, soft, _stiff_site(terms, vs30))


def _within(terms: _CampbellTerms, vs30: Floats, rock_pga: Floats) -> Floats:
    """Soft soil damps strong shaking, and with it the scatter."""
    ratio = np.minimum(vs30 / terms.k[0], 1)
    slope = terms.k[1] * rock_pga * (1 / (rock_pga + _C * ratio**_N) - 1 / (rock_pga + _C))
    own, of_pga = (math.sqrt(sigma**2 - _SITE_SIGMA**2) for sigma in (terms.sigma, _PGA.sigma))
    return np.asarray(np.sqrt(terms.sigma**2 + (slope * of_pga) ** 2 + 2 * slope * terms.rho * own * of_pga))
