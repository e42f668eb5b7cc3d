"""What a ground-motion model (GMPE) takes and gives, and the simplest: Graizer and Kalkan (2007), for PGA."""

import math
from dataclasses import dataclass

import numpy as np

from netrisk._core.arrays import Floats
from netrisk.hazards.model import SPECTRAL_SHAPE

_SIGMA = 0.552
# The model has one sigma. It is split as that of Campbell and Bozorgnia (2008) is for PGA on rock.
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
    magnitude, distance = setting.magnitude, setting.rupture_km
    source = (0.14 * math.atan(magnitude - 6.25) + 0.37) * (1.28 if setting.mechanism == "reverse" else 1)
    near = _filter(
        distance / (2.237 * magnitude - 7.542), 0.525 - 0.125 * math.cos(1.19 * (magnitude - 6.15))
    )
    far = _filter(np.sqrt(distance / 100), 0.35 if (setting.basin_depth_km or 0) >= 1 else 0.65)
    pga = source * near * far * (setting.vs30 / 484.5) ** -0.24
    within = np.full(len(pga), math.sqrt(_SIGMA**2 - _BETWEEN**2))
    return {name: Motion(ratio * pga, _BETWEEN, within) for name, ratio in SPECTRAL_SHAPE.items()}


def _filter(ratio: Floats, damping: float) -> Floats:
    return np.asarray(((1 - ratio) ** 2 + 4 * damping**2 * ratio) ** -0.5)
