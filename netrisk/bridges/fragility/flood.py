"""Flood fragility: water at the deck, and scour that fails a pile (Dong's equations 4.11 to 4.18)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from netrisk._core.arrays import Floats
from netrisk.bridges.fragility.curves import CurveBuilder, Mode
from netrisk.bridges.fragility.options import Fragility

_VISCOSITY = 1e-6
_DRAG = 0.7
_SAND_KN_M3 = 17.0
_FRICTION_ANGLE = np.radians(40)
# Variances of the logs of the model errors in resistance and load, each of mean 1.
_RESISTANCE, _LOAD = np.log1p(0.21**2), np.log1p(0.30**2)
_MAJOR_SHARE = 0.75
_DECK_DISPERSION = 0.3
_STABLE_SCOUR_CODES = ("4", "5", "7", "8", "9", "N")
_CRITICAL_SCOUR_CODES = ("0", "1", "2", "3")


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


def flood_mode(builder: CurveBuilder) -> Mode:
    columns, options = builder.columns, builder.options
    own, rest = builder.own(["depth_m"])
    height = columns.numbers("deck_height_m", 0, 1000, above=True)
    instead = f"Their decks are {options.deck_height_m:g} m above the ground."
    columns.stand_in("deck_height_m", np.isnan(height) & rest, instead)
    height = np.nan_to_num(height, nan=options.deck_height_m)
    builder.table["deck_height_m"] = height
    medians = np.outer(height, options.deck_ratios)
    decks = builder.listed(builder.filled(own, rest, "depth_m", medians, _DECK_DISPERSION), "m")
    code = columns.text("scour_code").str.upper().str.removesuffix(".0")
    stable = code.isin(_STABLE_SCOUR_CODES).to_numpy()
    unrated = ~stable & ~code.isin(_CRITICAL_SCOUR_CODES).to_numpy()
    columns.stand_in("scour rating", unrated & rest, "They count as scour-critical.")
    length = options.pile_length_m * np.where(stable, 1, options.critical_pile_share)
    piles = Piles(length, (rest & (code != "N").to_numpy()).astype(float), options)
    if rest.any():
        builder.notes.assume(
            "Flood fragility is assumed, not calibrated: decks suffer as the water nears their height, "
            f"and a pier is one pile {options.pile_diameter_m:g} m wide and {options.pile_length_m:g} m "
            f"deep in a channel of slope {options.channel_slope:g}. Give your own with <<fragility>>.",
            "flood_fragility",
        )

    def flooded(values: dict[str, Floats]) -> Floats:
        # By Manning's equation, the depth of a wide channel goes as its flow to the power 3/5.
        raised = {"depth_m": values["depth_m"] * options.flow_factor**0.6}
        return either(decks(raised), piles(raised))

    return flooded
