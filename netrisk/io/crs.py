"""Settling a layer's coordinate system, and checking that two layers meet."""

import geopandas as gpd
import numpy as np
import pyproj
import shapely

from netrisk._core.arrays import Floats
from netrisk._core.errors import InputError, NoOverlapError
from netrisk._core.geodesy import LONLAT, apply_to_points, centre_of, near_meridian
from netrisk._core.notes import Notes


def parse_crs(crs: object) -> pyproj.CRS:
    try:
        parsed = pyproj.CRS.from_user_input(crs)
    except (pyproj.exceptions.CRSError, ValueError, TypeError) as error:
        raise InputError(f"{crs!r} is not a known coordinate system. Give <<crs>> like EPSG:4326.") from error
    if not _is_on_earth(parsed):
        raise InputError(f"{crs!r} does not place data on a map. Give <<crs>> like EPSG:4326.")
    return parsed


def _is_on_earth(crs: pyproj.CRS) -> bool:
    """Not a local grid, another planet, or a garbled definition."""
    if not (crs.is_geographic or crs.is_projected):
        return False
    try:
        if not crs.equals(LONLAT, ignore_axis_order=True):
            pyproj.Transformer.from_crs(crs, LONLAT)
    except pyproj.exceptions.ProjError:
        return False
    return True


def settle_crs(stated: object, given: object, xy: Floats, source: str, notes: Notes) -> pyproj.CRS:
    """Choose between the CRS that a file states and the one the user gave, and test it on the coordinates.

    The user's CRS serves where the file has none, or where the file's cannot be right.
    """
    own = pyproj.CRS.from_user_input(stated) if stated else None
    if own is not None and ("undefined" in own.name.lower() or not _is_on_earth(own)):
        own = None
    fallback = None if given is None else parse_crs(given)
    in_degrees = bool((np.abs(xy[:, 0]) <= 360).all() and (np.abs(xy[:, 1]) <= 90).all())
    for crs in (own, fallback):
        if crs is not None and (in_degrees or not crs.is_geographic):
            if crs is own and fallback is not None and not own.equals(fallback, ignore_axis_order=True):
                notes.warn(
                    f"{source} states its own coordinate system ({own.name}), so <<crs>> was not used.",
                    "crs_unused",
                )
            return crs
    if in_degrees:
        notes.warn(
            f"{source} states no coordinate system; its numbers were taken as longitude and latitude.",
            "assumed_crs",
        )
        return pyproj.CRS(LONLAT)
    if (np.abs(xy[:, 0]) <= 90).all() and (np.abs(xy[:, 1]) <= 180).all():
        raise InputError(
            f"{source} has latitudes beyond 90, so longitude and latitude look swapped. "
            "Put longitude first (x), or give <<crs>> if they are not degrees."
        )
    x, y = xy[np.abs(xy[:, 1]).argmax()]
    raise InputError(
        f"{source} has coordinates that are not degrees, such as {x:.10g}, {y:.10g}, and no coordinate "
        "system that fits them. Name it with <<crs>>, for example <<crs=EPSG:32615>>."
    )


def points_to_lonlat(xy: Floats, crs: pyproj.CRS, source: str) -> Floats:
    """An (n, 2) array in degrees, with longitudes from -180 to 180."""
    lonlat = apply_to_points(pyproj.Transformer.from_crs(crs, LONLAT, always_xy=True), xy)
    if not np.isfinite(lonlat).all():
        raise InputError(
            f"{source} has coordinates outside the range of {crs.name}. Check its CRS or <<crs>>."
        )
    lonlat[:, 0] = near_meridian(lonlat[:, 0], 0)
    return lonlat


def to_lonlat(frame: gpd.GeoDataFrame, source: str) -> gpd.GeoDataFrame:
    """A layer in degrees. Long edges of a projected one get extra vertices, to keep their course."""
    shapes = frame.geometry.to_numpy()
    if frame.crs.is_projected:
        longest_edge = 10_000 / frame.crs.axis_info[0].unit_conversion_factor
        shapes, long = shapes.copy(), shapely.length(shapes) > longest_edge
        # GEOS would drop one lobe of a polygon that crosses itself, and fail on a part of no length.
        mended = shapely.make_valid(shapes[long], method="structure", keep_collapsed=False)
        shapes[long] = shapely.segmentize(mended, longest_edge)
    if not frame.crs.equals(LONLAT, ignore_axis_order=True):
        shapes = shapely.transform(shapes, lambda xy: points_to_lonlat(xy, frame.crs, source))
    return gpd.GeoDataFrame(frame.drop(columns=frame.geometry.name), geometry=shapes, crs=LONLAT)


def boxes_meet(first: Floats, second: Floats, margin_degrees: float = 0.0) -> bool:
    """Whether the bounding boxes of two sets of points in degrees come within a margin."""
    (lon_a, lat_a), (lon_b, lat_b) = centre_of(first), centre_of(second)
    widths = np.ptp(near_meridian(first[:, 0], lon_a)) + np.ptp(near_meridian(second[:, 0], lon_b))
    half_height = np.ptp(first[:, 1]) / 2 + np.ptp(second[:, 1]) / 2
    across = abs((lon_a - lon_b + 180) % 360 - 180)
    return bool(across <= widths / 2 + margin_degrees and abs(lat_a - lat_b) <= half_height + margin_degrees)


def no_overlap_error(source: str, layer: Floats, network: Floats) -> NoOverlapError:
    """The error for a layer that lies away from the network, given points of both in degrees."""
    swapped = boxes_meet(layer[:, ::-1], network, 0.01)
    remedy = (
        "Longitude and latitude look swapped: put longitude first."
        if swapped
        else "Check that both cover the same area, and the coordinate system of each (<<crs>>)."
    )
    here, there = (", ".join(f"{value:.2f}" for value in centre_of(points)) for points in (layer, network))
    return NoOverlapError(
        f"{source} does not overlap the network: it lies around longitude, latitude {here}, "
        f"and the network around {there}. {remedy}"
    )
