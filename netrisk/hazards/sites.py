"""Any hazard at a list of points, such as bridges."""

from functools import partial

import numpy as np
import shapely

from netrisk._core.arrays import Floats
from netrisk._core.errors import InputError
from netrisk._core.measures import SHAKING
from netrisk.hazards.combined import Combination, largest_values
from netrisk.hazards.earthquakes.shaking import Shaking
from netrisk.hazards.footprints import Surroundings
from netrisk.hazards.model import Hazard, MeasuredHazard, SiteValues, with_spectrum
from netrisk.hazards.readers.rasters import Raster
from netrisk.hazards.shapes import Zones
from netrisk.hazards.storms.swath import Storm
from netrisk.hazards.units import warn_if_incredible

__all__ = ["SiteValues", "at_sites"]


def at_sites(hazard: Hazard, lonlat: Floats) -> SiteValues:
    """The measures of a hazard at an (n, 2) array of degrees. The caller reports the sites that get NaN."""
    lonlat = np.asarray(lonlat, dtype=np.float64).reshape(-1, 2)
    if not np.isfinite(lonlat).all() or (np.abs(lonlat[:, 1]) > 90).any():
        raise InputError(f"{hazard.name} needs a longitude and a latitude for every site. Check them.")
    if isinstance(hazard, Shaking):
        return hazard.at(lonlat)
    if isinstance(hazard, Combination):
        return _combined(hazard, lonlat)
    if isinstance(hazard, Raster):
        return _of_one_measure(hazard, hazard.at(lonlat))
    if isinstance(hazard, Zones):
        return _of_one_measure(hazard, _zone_values(hazard, lonlat))
    if isinstance(hazard, Storm):
        return _of_one_measure(hazard, np.nan_to_num(hazard.wind_kt(lonlat)))
    raise InputError(
        f"{hazard.name} covers no ground, so it has no value at a site. Use a circle, shapes, a raster, "
        "a storm or an earthquake."
    )


def _zone_values(zones: Zones, lonlat: Floats) -> Floats:
    if not len(lonlat):
        return np.zeros(0)
    around = Surroundings.of_points(lonlat)
    values = zones.sample(np.asarray(shapely.points(around.nodes)), around)
    return values if zones.ramp.measure.fades else np.nan_to_num(values)


def _of_one_measure(hazard: MeasuredHazard, values: Floats) -> SiteValues:
    measure, notes = hazard.ramp.measure, hazard.notes.merged()
    warn_if_incredible(measure, np.fmax.reduce(values, initial=0), hazard.name, notes)
    medians = {measure.column: np.maximum(values, 0)}
    return SiteValues(with_spectrum(medians, hazard.name, notes) if measure is SHAKING else medians, notes)


def _combined(hazard: Combination, lonlat: Floats) -> SiteValues:
    parts = [at_sites(member, lonlat) for member in hazard.members]
    notes = hazard.notes.merged(*(part.notes for part in parts))
    notes.parameters |= hazard.notes.parameters
    medians = largest_values([part.medians for part in parts])
    # To lie beyond a shape or a swath says nothing of a site that the grids of that measure miss.
    members = zip(hazard.members, parts, strict=True)
    gridded = [part.medians for member, part in members if not isinstance(member, Zones | Storm)]
    for name, values in largest_values(gridded).items():
        medians[name] = np.where(np.isnan(values) & (medians[name] == 0), np.nan, medians[name])
    scatters = any(part.sampler for part in parts)
    return SiteValues(medians, notes, partial(_sample_all, parts, medians) if scatters else None)


def _sample_all(
    parts: list[SiteValues], medians: dict[str, Floats], random: np.random.Generator, count: int
) -> dict[str, Floats]:
    drawn = largest_values([part.sample(random, count) for part in parts])
    return {name: np.where(np.isnan(medians[name]), np.nan, values) for name, values in drawn.items()}
