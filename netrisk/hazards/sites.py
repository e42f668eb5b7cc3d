"""Any hazard at a list of points, such as bridges."""

from functools import partial

import numpy as np
import shapely

from netrisk._core.arrays import Floats
from netrisk._core.errors import InputError
from netrisk._core.measures import INTENSITY, SHAKING, Measure, physical_measures
from netrisk.hazards.combined import Combination
from netrisk.hazards.earthquakes.shaking import Shaking
from netrisk.hazards.footprints import Surroundings
from netrisk.hazards.model import Hazard
from netrisk.hazards.readers.grids import Grid, opened
from netrisk.hazards.readers.rasters import Raster
from netrisk.hazards.shapes import Zones
from netrisk.hazards.site_values import SiteValues, with_spectrum
from netrisk.hazards.storms.storm import Storm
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
        return _of_one_measure(hazard, hazard.ramp.measure, _raster_values(hazard, lonlat))
    if isinstance(hazard, Zones):
        return _of_one_measure(hazard, hazard.ramp.measure, _zone_values(hazard, lonlat))
    if isinstance(hazard, Storm):
        return _of_one_measure(hazard, hazard.ramp.measure, np.nan_to_num(hazard.wind_kt(lonlat)))
    raise InputError(
        f"{hazard.name} covers no ground, so it has no value at a site. Use a circle, shapes, a raster, "
        "a storm or an earthquake."
    )


def _raster_values(raster: Raster, lonlat: Floats) -> Floats:
    with opened(raster.path) as dataset:
        values = Grid(dataset, raster.band, raster.crs, raster.factor).at(lonlat)
    if raster.ramp.measure is INTENSITY and (values > 1).any():
        raise InputError(
            f"{raster.path.name} has values of up to {np.nanmax(values):g}, so they are not intensities "
            f"from 0 to 1. Give <<measure>> {physical_measures()}, and <<unit>>."
        )
    return values


def _zone_values(zones: Zones, lonlat: Floats) -> Floats:
    if not len(lonlat):
        return np.zeros(0)
    around = Surroundings.of_points(lonlat)
    values = zones.sample(np.asarray(shapely.points(around.nodes)), around)
    return values if zones.ramp.measure.fades else np.nan_to_num(values)


def _of_one_measure(hazard: Hazard, measure: Measure, values: Floats) -> SiteValues:
    notes = hazard.notes.merged()
    warn_if_incredible(measure, np.fmax.reduce(values, initial=0), hazard.name, notes)
    medians = {measure.column: np.maximum(values, 0)}
    return SiteValues(with_spectrum(medians, hazard.name, notes) if measure is SHAKING else medians, notes)


def _combined(hazard: Combination, lonlat: Floats) -> SiteValues:
    parts = [at_sites(member, lonlat) for member in hazard.members]
    notes = hazard.notes.merged(*(part.notes for part in parts))
    notes.parameters |= hazard.notes.parameters
    medians = _largest([part.medians for part in parts])
    # To lie beyond a shape or a swath says nothing of a site that the grids of that measure miss.
    gridded = [
        part.medians
        for member, part in zip(hazard.members, parts, strict=True)
        if not isinstance(member, Zones | Storm)
    ]
    for name, values in _largest(gridded).items():
        medians[name] = np.where(np.isnan(values) & (medians[name] == 0), np.nan, medians[name])
    scatters = any(part.sampler for part in parts)
    return SiteValues(medians, notes, partial(_sample_all, parts, medians) if scatters else None)


def _sample_all(
    parts: list[SiteValues], medians: dict[str, Floats], random: np.random.Generator, count: int
) -> dict[str, Floats]:
    drawn = _largest([part.sample(random, count) for part in parts])
    return {name: np.where(np.isnan(medians[name]), np.nan, values) for name, values in drawn.items()}


def _largest(parts: list[dict[str, Floats]]) -> dict[str, Floats]:
    largest: dict[str, Floats] = {}
    for part in parts:
        for name, values in part.items():
            largest[name] = np.fmax(largest[name], values) if name in largest else values
    return largest
