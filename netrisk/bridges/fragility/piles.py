"""Scour at a pier in a flood, and the failure of its pile: Dong's equations 4.11 to 4.18."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from netrisk._core.arrays import Floats
from netrisk.bridges.fragility.options import Fragility

_VISCOSITY = 1e-6
_DRAG = 0.7
_SAND_KN_M3 = 17.0
_FRICTION_ANGLE = np.radians(40)
# Variances of the logs of the model errors in resistance and load, each of mean 1.
_RESISTANCE, _LOAD = np.log1p(0.21**2), np.log1p(0.30**2)
_MAJOR_SHARE = 0.75


def deepest_scour_m(velocity: Floats, diameter_m: float) -> Floats:
    return 0.18e-3 * (velocity * diameter_m / _VISCOSITY) ** 0.635


def either(first: Floats, second: Floats) -> Floats:
    """The union of independent failures."""
    return 1 - (1 - first) * (1 - second)


def lateral_capacity_kn(length: Floats, eccentricity: Floats, diameter_m: float) -> Floats:
    """A rigid pile in sand, with earth pressure at rest and interface friction of two thirds the sand's."""
    root = np.sqrt(5.307 * length**2 + 7.29 * eccentricity**2 + 10.54 * eccentricity * length)
    pivot = (root - 0.567 * length - 2.7 * eccentricity) / 2.1996
    passive = np.tan(np.pi / 4 + _FRICTION_ANGLE / 2) ** 2
    pressure = 0.8 * passive**2 + (1 - np.sin(_FRICTION_ANGLE)) * np.tan(2 / 3 * _FRICTION_ANGLE)
    capacity: Floats = 0.3 * pressure * _SAND_KN_M3 * pivot * diameter_m * (2.7 * pivot - 1.7 * length)
    return np.where(length > 0, capacity, 0.0)


def _overload(load: Floats | float, capacity: Floats) -> Floats:
    margin = np.log(np.maximum(load, 1e-100)) - np.log(np.maximum(capacity, 1e-100))
    return np.asarray(ndtr((margin + (_RESISTANCE - _LOAD) / 2) / np.sqrt(_RESISTANCE + _LOAD)))


@dataclass(frozen=True, eq=False)
class Piles:
    """Failure by scour, given that the pile stood before the flood. `exposed` is 1 or 0 for each bridge."""

    length_m: Floats
    exposed: Floats
    options: Fragility

    def __call__(self, values: dict[str, Floats]) -> Floats:
        depth = np.maximum(values["depth_m"], 0)
        chances = []
        for share in (_MAJOR_SHARE, 1.0):
            dry = self._failure(np.zeros(len(self.length_m)), share)
            added = (self._failure(depth, share) - dry) / np.maximum(1 - dry, 1e-12)
            chances.append(np.clip(added, 0, 1) * self.exposed * (depth > 0))
        major = np.maximum(*chances)
        return np.stack([major, major, major, chances[1]], axis=-1)

    def _failure(self, depth: Floats, share: float) -> Floats:
        options, diameter = self.options, self.options.pile_diameter_m
        velocity = depth ** (2 / 3) * np.sqrt(options.channel_slope) / options.manning_n
        deepest = deepest_scour_m(velocity, diameter)
        unchecked = options.scour_rate_mm_h * options.flood_hours / 1000
        scour = deepest * unchecked / (deepest + unchecked)
        left = np.maximum(self.length_m - scour, 0)
        shaft, tip = np.pi * diameter * left, np.pi * diameter**2 / 4 * (left > 0)
        vertical = options.pile_friction_kpa * shaft + options.pile_bearing_kpa * tip
        drag_kn = 0.5 * _DRAG * velocity**2 * diameter * (depth + scour)
        lateral = lateral_capacity_kn(left, depth / 2 + scour, diameter)
        return either(_overload(options.pile_load_kn, share * vertical), _overload(drag_kn, share * lateral))
