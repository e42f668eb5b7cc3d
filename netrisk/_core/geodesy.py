"""Distances and shapes on the globe. Nothing here breaks at the antimeridian."""

import numpy as np
import pyproj
import shapely

from netrisk._core.arrays import Floats, Shapes, sum_by

LONLAT = "EPSG:4326"
WGS84 = pyproj.Geod(ellps="WGS84")
METRES_PER_DEGREE = 111_195.0
METRES_PER_UNIT = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344}


def distance_m(start: Floats, end: Floats) -> Floats:
    """Geodesic distances between two (n, 2) arrays of longitude and latitude."""
    if len(start) == 1:  # pyproj takes a one-item array for a scalar
        return np.array([WGS84.inv(*start[0].tolist(), *end[0].tolist())[2]])
    return np.asarray(WGS84.inv(start[:, 0], start[:, 1], end[:, 0], end[:, 1])[2], dtype=np.float64)


def line_lengths_m(lines: Shapes) -> Floats:
    """Geodesic lengths of single-part lines in degrees."""
    lonlat, line = shapely.get_coordinates(lines, return_index=True)
    steps = np.flatnonzero(line[1:] == line[:-1])
    return sum_by(line[steps], distance_m(lonlat[steps], lonlat[steps + 1]), len(lines))


def geocentric_m(lonlat: Floats) -> Floats:
    """Points in 3-D on the ellipsoid, for nearest-neighbour searches anywhere on Earth."""
    lon, lat = np.radians(lonlat).T
    normal = WGS84.a / np.sqrt(1 - WGS84.es * np.sin(lat) ** 2)
    across = normal * np.cos(lat)
    return np.column_stack(
        [across * np.cos(lon), across * np.sin(lon), normal * (1 - WGS84.es) * np.sin(lat)]
    )


def centre_of(lonlat: Floats) -> tuple[float, float]:
    """The middle of the smallest box around the points, which may straddle the antimeridian."""
    lon = np.sort(lonlat[:, 0] % 360)
    gaps = np.diff(lon, append=lon[0] + 360)
    widest = gaps.argmax()
    middle = lon[widest] + gaps[widest] / 2 + 180
    return float((middle + 180) % 360 - 180), float((lonlat[:, 1].min() + lonlat[:, 1].max()) / 2)


def near_meridian(lon: Floats, meridian: float) -> Floats:
    """Shift longitudes by whole turns to within 180 degrees of a meridian."""
    return np.asarray(lon - 360 * np.round((lon - meridian) / 360))


def unwrap(shapes: Shapes, meridian: float) -> Shapes:
    """Redraw shapes in degrees around a meridian, so that planar tests hold across the antimeridian."""
    lonlat = shapely.get_coordinates(shapes)
    if (np.abs(lonlat[:, 0] - meridian) <= 180).all():
        return shapes
    parts, owner = shapely.get_parts(shapes, return_index=True)
    lonlat, part = shapely.get_coordinates(parts, return_index=True)
    lon = lonlat[:, 0]
    step = np.diff(lon, prepend=lon[0])
    # An edge of exactly one turn belongs to a shape that circles the globe, and is no crossing.
    turns = np.cumsum(np.where(np.abs(step) == 360, 0, -np.round(step / 360)))
    lon += 360 * (turns - turns[np.searchsorted(part, part)])
    middle = sum_by(part, lon)[part] / np.bincount(part)[part]
    lon += near_meridian(middle, meridian) - middle
    parts = shapely.set_coordinates(parts.copy(), lonlat)

    result = shapes.copy()
    counts = np.bincount(owner, minlength=len(shapes))
    single = counts[owner] == 1
    result[owner[single]] = parts[single]
    for index in np.flatnonzero(counts > 1):
        first = np.searchsorted(owner, index)
        result[index] = type(shapes[index])(list(parts[first : first + counts[index]]))
    return result


class LocalPlane:
    """An azimuthal equidistant plane in metres: distances from its centre are exact."""

    def __init__(self, lon: float, lat: float) -> None:
        self.meridian = lon
        self._projection = pyproj.Proj(proj="aeqd", lon_0=lon, lat_0=lat, ellps="WGS84")

    def xy(self, lonlat: Floats) -> Floats:
        return apply_to_points(self._projection, lonlat, "FORWARD")

    def lonlat(self, xy: Floats) -> Floats:
        """Back to degrees, with longitudes that run on past 180 rather than jump."""
        lonlat = apply_to_points(self._projection, xy, "INVERSE")
        lonlat[:, 0] = near_meridian(lonlat[:, 0], self.meridian)
        return lonlat


def apply_to_points(transformer: pyproj.Transformer, points: Floats, direction: str = "FORWARD") -> Floats:
    """Transform an (n, 2) array."""
    x, y = points.T.tolist() if len(points) == 1 else points.T
    return np.column_stack(transformer.transform(x, y, direction=direction))
