"""Vs30, the mean speed of shear waves in the top 30 m, from a number or a raster."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyproj

from netrisk._core.arrays import Floats
from netrisk._core.checks import check_number
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.hazards.readers.grids import Grid, opened, raster_driver
from netrisk.hazards.readers.rasters import settle_position
from netrisk.io import files

ROCK_M_S = 760.0
_LOWEST_M_S, _HIGHEST_M_S = 50, 4000


@dataclass(frozen=True)
class Soil:
    """`vs30` holds wherever there is no raster, or the raster has no value."""

    vs30: float
    raster: tuple[Path, pyproj.CRS] | None = None

    def at(self, lonlat: Floats, notes: Notes | None) -> Floats:
        if self.raster is None:
            return np.full(len(lonlat), self.vs30)
        path, crs = self.raster
        with opened(path) as dataset:
            values = Grid(dataset, 1, crs, 1).at(lonlat)
        known = values > 0
        odd = known & ((values < _LOWEST_M_S) | (values > _HIGHEST_M_S))
        if notes is not None and odd.any():
            raise InputError(
                f"{path} has a Vs30 of {values[odd][0]:g}, outside {_LOWEST_M_S} to {_HIGHEST_M_S:,}. "
                "Give it in m/s."
            )
        if notes is not None and not known.all():
            notes.warn(
                f"{path.name} has no Vs30 at {(~known).sum():,} of {len(known):,} sites, which are taken as "
                f"rock of {self.vs30:g} m/s. Softer ground shakes harder.",
                "missing_vs30",
            )
        return np.where(known & ~odd, values, self.vs30)


def read_soil(vs30: float | files.PathLike | None, notes: Notes) -> Soil:
    if vs30 is None:
        notes.assume(
            f"All ground is rock with a Vs30 of {ROCK_M_S:g} m/s. Softer ground shakes harder.", "rock"
        )
        return Soil(ROCK_M_S)
    if not isinstance(vs30, str | os.PathLike):
        return Soil(check_number("vs30 in m/s", vs30, _LOWEST_M_S, _HIGHEST_M_S))
    path = files.input_file(vs30, notes)
    if files.is_compressed(path) or not raster_driver(path):
        raise InputError(f"{path} is not a raster. Give vs30 as a number in m/s, or as a GeoTIFF.")
    with opened(path) as dataset:
        if dataset.count != 1:
            raise InputError(f"{path} has {dataset.count} bands. Export the one that is Vs30.")
        crs = settle_position(dataset, 1, path, None, notes)
    return Soil(ROCK_M_S, (path.absolute(), crs))
