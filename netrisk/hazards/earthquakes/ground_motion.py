"""Ground-motion models (GMPEs): what they take and give, and three for shallow, active crust."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netrisk._core.arrays import Floats
from netrisk.hazards.model import SPECTRAL_SHAPE

_SIGMA = 0.552
# Graizer and Kalkan have one sigma. It is split as that of Campbell and Bozorgnia (2008) is for PGA on rock.
_BETWEEN = _SIGMA * 0.219 / math.hypot(0.219, 0.478)


@dataclass(frozen=True, eq=False)
class MotionInputs:
    """One rupture and many sites. `depth_km` is to the top of the rupture, and `vs30` is in m/s."""

    magnitude: float
    mechanism: str
    depth_km: float
    dip: float
    surface_km: Floats
    rupture_km: Floats
    vs30: Floats
    basin_depth_km: float | None = None


@dataclass(frozen=True, eq=False)
class Motion:
    """A median acceleration, and the standard deviations of its logarithm between and within events."""

    median_g: Floats
    between: float
    within: Floats


def graizer_kalkan_2007(setting: MotionInputs) -> dict[str, Motion]:
    """Graizer and Kalkan (2007), which gives only PGA."""
    magnitude, distance = setting.magnitude, setting.rupture_km
    source = (0.14 * math.atan(magnitude - 6.25) + 0.37) * (1.28 if setting.mechanism == "reverse" else 1)
    damping = 0.525 - 0.125 * math.cos(1.19 * (magnitude - 6.15))
    near = _filter(distance / (2.237 * magnitude - 7.542), damping)
    far = _filter(np.sqrt(distance / 100), 0.35 if (setting.basin_depth_km or 0) >= 1 else 0.65)
    pga = source * near * far * (setting.vs30 / 484.5) ** -0.24
    within = np.full(len(pga), math.sqrt(_SIGMA**2 - _BETWEEN**2))
    return {name: Motion(ratio * pga, _BETWEEN, within) for name, ratio in SPECTRAL_SHAPE.items()}


def _filter(ratio: Floats, damping: float) -> Floats:
    return np.asarray(((1 - ratio) ** 2 + 4 * damping**2 * ratio) ** -0.5)


class _BooreTerms(NamedTuple):
    """The paper's symbols. `style` is e1 to e3, `scaling` e4 to e6 and `path` c1 to c3."""

    style: tuple[float, float, float]
    scaling: tuple[float, float, float]
    hinge: float
    path: tuple[float, float, float]
    h: float
    c: float
    v_c: float
    f4: float
    f5: float
    r1_r2: tuple[float, float]
    phi_r: float
    phi_v: float
    phi: tuple[float, float]
    tau: tuple[float, float]


_STYLES = ("strike-slip", "normal", "reverse")
# fmt: off
_BOORE = {
    "pga_g": _BooreTerms(
        (0.4856, 0.2459, 0.4539), (1.431, 0.05053, -0.1662), 5.5, (-1.134, 0.1917, -0.008088), 4.5,
        -0.6, 1500, -0.15, -0.00701, (110, 270), 0.1, 0.07, (0.695, 0.495), (0.398, 0.348),
    ),
    "sa03_g": _BooreTerms(
        (1.2401, 1.0246, 1.2653), (0.95676, -0.1959, -0.092855), 6.14, (-1.0948, 0.13388, -0.005475), 4.93,
        -0.84165, 1308.47, -0.21912, -0.0067, (103.15, 268.59), 0.138, 0.05, (0.675, 0.561), (0.363, 0.229),
    ),
    "sa10_g": _BooreTerms(
        (0.4218, 0.207, 0.4124), (1.5004, -0.18983, 0.17895), 6.2, (-1.193, 0.10248, -0.00121), 5.74,
        -1.05, 1109.95, -0.10521, -0.00844, (116.39, 270), 0.098, 0.02, (0.553, 0.625), (0.498, 0.298),
    ),
}
# fmt: on


def boore_2014(setting: MotionInputs) -> dict[str, Motion]:
    """Boore, Stewart, Seyhan and Atkinson (2014): the global model, for a basin of average depth."""
    rock_pga = np.exp(_boore_on_rock(_BOORE["pga_g"], setting))
    return {
        name: Motion(
            np.exp(_boore_on_rock(terms, setting) + _boore_site(terms, setting.vs30, rock_pga)),
            float(np.interp(setting.magnitude, (4.5, 5.5), terms.tau)),
            _boore_within(terms, setting),
        )
        for name, terms in _BOORE.items()
    }


def _boore_on_rock(terms: _BooreTerms, setting: MotionInputs) -> Floats:
    (e4, e5, e6), (c1, c2, c3) = terms.scaling, terms.path
    excess = setting.magnitude - terms.hinge
    size = e6 * excess if excess > 0 else e4 * excess + e5 * excess**2
    distance = np.hypot(setting.surface_km, terms.h)
    path = (c1 + c2 * (setting.magnitude - 4.5)) * np.log(distance) + c3 * (distance - 1)
    return np.asarray(terms.style[_STYLES.index(setting.mechanism)] + size + path)


def _boore_site(terms: _BooreTerms, vs30: Floats, rock_pga: Floats) -> Floats:
    linear = terms.c * np.log(np.minimum(vs30, terms.v_c) / 760)
    softness = terms.f4 * (np.exp(terms.f5 * (np.minimum(vs30, 760) - 360)) - np.exp(terms.f5 * 400))
    return np.asarray(linear + softness * np.log1p(rock_pga / 0.1))


def _boore_within(terms: _BooreTerms, setting: MotionInputs) -> Floats:
    far = np.interp(np.log(np.maximum(setting.surface_km, 1)), np.log(terms.r1_r2), (0, terms.phi_r))
    soft = np.interp(np.log(setting.vs30), np.log((225, 300)), (terms.phi_v, 0))
    return np.asarray(np.interp(setting.magnitude, (4.5, 5.5), terms.phi) + far - soft)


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
_CAMPBELL = {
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
_PGA = _CAMPBELL["pga_g"]


def campbell_bozorgnia_2008(setting: MotionInputs) -> dict[str, Motion]:
    """Campbell and Bozorgnia (2008), for the geometric mean of the horizontal components."""
    rock_pga = np.exp(_before_soil(_PGA, setting) + _stiff_site(_PGA, np.array(_ROCK_VS30)))
    return {
        name: Motion(
            np.exp(_before_soil(terms, setting) + _campbell_site(terms, setting.vs30, rock_pga)),
            terms.tau,
            _campbell_within(terms, setting.vs30, rock_pga),
        )
        for name, terms in _CAMPBELL.items()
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


def _campbell_site(terms: _CampbellTerms, vs30: Floats, rock_pga: Floats) -> Floats:
    ratio = vs30 / terms.k[0]
    soft = terms.c[10] * np.log(ratio) + terms.k[1] * np.log((rock_pga + _C * ratio**_N) / (rock_pga + _C))
    return np.where(ratio < 1, soft, _stiff_site(terms, vs30))


def _campbell_within(terms: _CampbellTerms, vs30: Floats, rock_pga: Floats) -> Floats:
    """Soft soil damps strong shaking, and with it the scatter."""
    ratio = np.minimum(vs30 / terms.k[0], 1)
    slope = terms.k[1] * rock_pga * (1 / (rock_pga + _C * ratio**_N) - 1 / (rock_pga + _C))
    own, of_pga = (math.sqrt(sigma**2 - _SITE_SIGMA**2) for sigma in (terms.sigma, _PGA.sigma))
    return np.asarray(np.sqrt(terms.sigma**2 + (slope * of_pga) ** 2 + 2 * slope * terms.rho * own * of_pga))


@dataclass(frozen=True)
class Gmpe:
    """A ground-motion model, and the magnitudes and distances within which it is trusted."""

    title: str
    predict: Callable[[MotionInputs], dict[str, Motion]]
    magnitudes: tuple[float, float]
    reach_km: float


MODELS = {
    "boore-2014": Gmpe("Boore et al. (2014)", boore_2014, (3, 8.5), 400),
    "campbell-bozorgnia-2008": Gmpe("Campbell and Bozorgnia (2008)", campbell_bozorgnia_2008, (4, 8.5), 200),
    "graizer-kalkan-2007": Gmpe("Graizer and Kalkan (2007)", graizer_kalkan_2007, (4.5, 8), 200),
}
