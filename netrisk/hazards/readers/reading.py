"""Telling what kind of hazard a file holds, and reading one or several."""

from collections.abc import Collection, Sequence
from typing import Any

import pandas as pd
import shapely

from netrisk._core.checks import check_number
from netrisk._core.errors import InputError
from netrisk._core.keywords import given
from netrisk._core.notes import Notes
from netrisk._core.options import EVENT_INTENSITY
from netrisk.hazards.earthquakes.reading import read_earthquake
from netrisk.hazards.earthquakes.shakemap import is_shakemap, read_shakemap
from netrisk.hazards.model import Hazard, MeasuredHazard
from netrisk.hazards.readers.grids import raster_driver
from netrisk.hazards.readers.layers import read_shapes
from netrisk.hazards.readers.options import InapplicableOptionError, Options
from netrisk.hazards.readers.rasters import read_raster
from netrisk.hazards.shapes import MAX_RADIUS_M
from netrisk.hazards.storms.reading import find_storms, storm_hazard, storms_in_table
from netrisk.hazards.units import given_measure
from netrisk.io import files
from netrisk.io.files import PathLike
from netrisk.io.layers import LAYER_SUFFIXES, LayerSource, split_layer
from netrisk.io.tabular import TABLE_SUFFIXES, read_table

_RASTER_SUFFIXES = (".tif", ".tiff", ".asc", ".img")
_NETCDF_MARKS = (b"CDF\1", b"CDF\2", b"CDF\5", b"\x89HDF")


def read_hazard(
    source: LayerSource,
    *,
    storm: str | None = None,
    column: str | None = None,
    width_m: float | None = None,
    measure: str | None = None,
    unit: str | None = None,
    threshold: float | None = None,
    full: float | None = None,
    intensity: float | None = None,
    crs: object = None,
) -> Hazard:
    """Read a storm track, an earthquake, a raster, or a layer of polygons, lines and points.

    An option that does not apply to the source is an error.

    Parameters
    ----------
    source
        A GeoDataFrame, or the path of a vector file, a table with coordinates, a raster (GeoTIFF, ASCII
        grid, Erdas Imagine), a storm track (HURDAT2, ATCF, IBTrACS CSV), a ShakeMap grid.xml, or a TOML
        file with the options of `earthquake`. A raster is read again when the hazard is used, so it must
        stay in place.
    storm
        Which storm, in a file with many: a name, an id, a year, or a name and a year.
    column
        The column with the shapes' values, or a raster's band. By default a column with a name such as
        `intensity`, `depth_m`, `wind_kt` or `pga_g`.
    width_m
        The full width of lines, and the diameter of points, that have no `width_m` or `radius_m` of their
        own.
    measure
        "intensity" (0 to 1), "wind", "depth" or "shaking". By default what the column's name or the unit
        says; failing that, intensity for shapes and depth for a raster.
    unit
        The unit of the source's values: kt, m/s, km/h, mph; m, cm, ft; g, %g.
    threshold, full
        A hit starts above `threshold`, and intensity reaches 1 at `full`. They are in knots, metres or g
        whatever `unit` is. The defaults are 50 to 100 kt, 0.15 to 1 m and 0.1 to 0.6 g.
    intensity
        The intensity of shapes that have none, above 0 and at most 1. The default is 1.
    crs
        The coordinate system of a source that states none.
    """
    if width_m is not None:
        width_m = check_number("<<width_m>>", width_m, 0, MAX_RADIUS_M, above=True)
    intensity = EVENT_INTENSITY.optional(intensity)
    storm, column = (None if text is None else str(text) for text in (storm, column))
    options = Options(storm, column, width_m, *given_measure(measure, unit), threshold, full, intensity, crs)
    notes = Notes()
    if isinstance(source, pd.DataFrame | pd.Series | shapely.Geometry):
        is_table = isinstance(source, pd.DataFrame)
        if is_table and (storms := storms_in_table(read_table(source, notes), options, notes)):
            return storm_hazard(storms, "The table", options, notes)
        return read_shapes(source, "The hazard", options, notes)

    file, layer = split_layer(source)
    if "://" in str(file):
        raise InputError(f"{file}: only files on this computer are read. Download it first.")
    path = files.input_file(file, notes)
    suffix = files.format_suffix(path)
    name = layer or files.uncompressed_name(path).stem
    if suffix in (".nc", ".nc4") or files.read_head(path).startswith(_NETCDF_MARKS):
        raise InputError(
            f"{path}: netCDF is not read. For a storm, use the CSV form of IBTrACS, such as "
            "ibtracs.NA.list.v04r01.csv; for a grid, export a GeoTIFF."
        )
    if suffix == ".toml":
        return read_earthquake(path, options, notes)
    if is_shakemap(path):
        return read_shakemap(path, name, options, notes)
    if raster_driver(path):
        return read_raster(path, name, options, notes)
    if suffix in _RASTER_SUFFIXES:
        raise InputError(f"{path} does not start like a '{suffix}' raster. Export it again as a GeoTIFF.")
    if suffix not in LAYER_SUFFIXES and (storms := find_storms(path, options, notes)):
        return storm_hazard(storms, str(path), options, notes)
    if suffix not in (*LAYER_SUFFIXES, *TABLE_SUFFIXES):
        raise InputError(
            f"{path} is not a kind of hazard that is read here. Use a storm track (HURDAT2, ATCF, IBTrACS "
            "CSV), an earthquake (ShakeMap grid.xml, TOML), a raster that holds its own cells (GeoTIFF, "
            "ASCII grid, Erdas Imagine) or shapes (shapefile, GeoPackage, GeoJSON, GeoParquet, FlatGeobuf, "
            "CSV, xlsx)."
        )
    return read_shapes(source, name, options, notes)


def read_hazards(
    paths: Sequence[PathLike], options: dict[str, Any], *, spare: Collection[str] = ()
) -> list[Hazard]:
    """Give each option to the files that it fits. One that fits none is an error, unless it is `spare`."""
    hazards, ramped = [], set()
    refusals: dict[str, list[InapplicableOptionError]] = {}
    for path in paths:
        fitting = dict(options)
        while True:
            try:
                hazard = read_hazard(path, **fitting)
                break
            except InapplicableOptionError as error:
                refusals.setdefault(name := str(error.option), []).append(error)
                del fitting[name]
        hazards.append(hazard)
        if isinstance(hazard, MeasuredHazard) and given(**fitting).keys() & {"threshold", "full"}:
            ramped.add(hazard.ramp.measure.name)
    for name, errors in refusals.items():
        if len(errors) == len(paths) and name not in spare:
            raise errors[0]
    if len(ramped) > 1:
        raise InputError(
            f"One <<threshold>> or <<full>> cannot serve both {' and '.join(sorted(ramped))}. Leave it out, "
            "or read each file with its own in Python and use netrisk.hazards.combine."
        )
    return hazards
