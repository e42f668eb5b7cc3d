"""Deeper floods, for a changed climate."""

from dataclasses import replace

from netrisk._core.checks import check_number
from netrisk._core.errors import InputError
from netrisk._core.measures import DEPTH
from netrisk.hazards.combined import Combination
from netrisk.hazards.model import Hazard
from netrisk.hazards.readers.rasters import Raster
from netrisk.hazards.shapes import Zones


def deepened(hazard: Hazard, depth_factor: float) -> Hazard:
    """The hazard with every depth multiplied. Dry land stays dry."""
    factor = check_number("depth_factor", depth_factor, 0, 10, above=True)
    if factor == 1:
        return hazard
    scaled = _scaled(hazard, factor)
    if scaled is hazard:
        raise InputError(f"depth_factor does not apply to {hazard.name}, which has no depths. Leave it out.")
    notes = hazard.notes.merged()
    notes.assume(
        f"Depths of water are multiplied by {factor:g}, for a changed climate. Dry land stays dry.",
        "depth_factor",
    )
    return replace(scaled, notes=notes)


def _scaled(hazard: Hazard, factor: float) -> Hazard:
    if isinstance(hazard, Combination):
        members = tuple(_scaled(member, factor) for member in hazard.members)
        return hazard if members == hazard.members else replace(hazard, members=members)
    if isinstance(hazard, Raster) and hazard.ramp.measure is DEPTH:
        return replace(hazard, factor=hazard.factor * factor)
    if isinstance(hazard, Zones) and hazard.ramp.measure is DEPTH:
        return replace(hazard, values=hazard.values * factor)
    return hazard
