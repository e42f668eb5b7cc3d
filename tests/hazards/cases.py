"""Synthetic rasters and storm tracks, and shorthands for laying hazards over a few points."""

import geopandas as gpd
import numpy as np
import rasterio

from netrisk._core.geodesy import WGS84
from netrisk.hazards import read_hazard
from tests.support import TEXAS, make_network

IKE = TEXAS / "ike_atcf_bal092008.dat"
NM = 1852.0
MISSING = [-999] * 12
RADII = [200, 150, 100, 120, 110, 90, 60, 70, 60, 45, 30, 40]


def offset(lon, lat, bearings, metres):
    """Points at geodesic distances from one point."""
    columns = [np.ravel(column).tolist() for column in np.broadcast_arrays(lon, lat, bearings, metres)]
    return np.column_stack(WGS84.fwd(*columns)[:2])


def chain(lonlat):
    return make_network(lonlat, [(row, row + 1) for row in range(len(lonlat) - 1)])


def layer(*shapes, crs=4326, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes), crs=crs)


def north_up(west, north, cell):
    return rasterio.Affine(cell, 0, west, 0, -cell, north)


def write_raster(path, values, transform, *, crs="EPSG:4326", driver="GTiff", nodata=None, **attributes):
    bands = np.asarray(values).reshape(-1, *np.shape(values)[-2:])
    count, height, width = bands.shape
    profile = {"dtype": bands.dtype, "crs": crs, "transform": transform, "nodata": nodata}
    with rasterio.open(path, "w", driver, width, height, count, **profile) as dataset:
        dataset.write(bands)
        for name, value in attributes.items():
            setattr(dataset, name, value)
    return path


def hurdat_text(fixes, storm_id="AL012001", name="SYNTHETIC"):
    """From fixes of hour, longitude, latitude, wind, twelve radii and the radius of maximum wind."""
    lines = [f"{storm_id}, {name}, {len(fixes)},"]
    for hour, lon, lat, wind, radii, core in fixes:
        position = f"{abs(lat):.1f}{'NS'[lat < 0]}, {abs(lon):.1f}{'EW'[lon < 0]}"
        numbers = ", ".join(map(str, [wind, 950, *radii, core]))
        lines.append(f"{storm_id[4:]}09{1 + hour // 24:02}, {hour % 24:02}00, , HU, {position}, {numbers}")
    return "\n".join(lines) + "\n"


def from_text(folder, text, name="storm.txt", **options):
    (folder / name).write_text(text, encoding="utf-8")
    return read_hazard(folder / name, **options)


def synthetic_storm(folder, fixes, **options):
    return from_text(folder, hurdat_text(fixes), **options)
