"""Boore, Stewart, Seyhan and Atkinson (2014): the global model, for a basin of average depth."""

from typing import NamedTuple

import numpy as np

from netrisk._core.arrays import Floats
from netrisk.hazards.earthquakes.ground_motion import Motion, MotionInputs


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
_TERMS = {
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
    rock_pga = np.exp(_on_rock(_TERMS["pga_g"], setting))
    return {
        name: Motion(
            np.exp(_on_rock(terms, setting) + _site(terms, setting.vs30, rock_pga)),
            float(np.interp(setting.magnitude, (4.5, 5.5), terms.tau)),
            _within(terms, setting),
        )
        for name, terms in _TERMS.items()
    }


def _on_rock(terms: _BooreTerms, setting: MotionInputs) -> Floats:
    (e4, e5, e6), (c1, c2, c3) = terms.scaling, terms.path
    excess = setting.magnitude - terms.hinge
    size = e6 * excess if excess > 0 else e4 * excess + e5 * excess**2
    distance = np.hypot(setting.surface_km, terms.h)
    path = (c1 + c2 * (setting.magnitude - 4.5)) * np.log(distance) + c3 * (distance - 1)
    return np.asarray(terms.style[_STYLES.index(setting.mechanism)] + size + path)


def _site(terms: _BooreTerms, vs30: Floats, rock_pga: Floats) -> Floats:
    linear = terms.c * np.log(np.minimum(vs30, terms.v_c) / 760)
    softness = terms.f4 * (np.exp(terms.f5 * (np.minimum(vs30, 760) - 360)) - np.exp(terms.f5 * 400))
    return np.asarray(linear + softness * np.log1p(rock_pga / 0.1))


def _within(terms: _BooreTerms, setting: MotionInputs) -> Floats:
    far = np.interp(np.log(np.maximum(setting.surface_km, 1)), np.log(terms.r1_r2), (0, terms.phi_r))
    soft = np.interp(np.log(setting.vs30), np.log((225, 300)), (terms.phi_v, 0))
    return np.asarray(np.interp(setting.magnitude, (4.5, 5.5), terms.phi) + far - soft)
