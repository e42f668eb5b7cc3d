"""Hazards made of polygons, paths and circles, each with one value, and the areas that they cover.

Areas are valid polygons in degrees. Longitudes run on past 180 rather than jump, so planar tests hold once a
shape is moved beside a network.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from netrisk._core.arrays import Floats, Ints, Shapes, run_ends, run_starts
from netrisk._core.checks import check_number
from netrisk._core.errors import InputError
from netrisk._core.geodesy import WGS84, LocalPlane, near_meridian, unwrap
from netrisk._core.measures import INTENSITY
from netrisk._core.notes import Notes
from netrisk._core.options import EVENT_INTENSITY
from netrisk.hazards.decks import spare_bridges
from netrisk.hazards.footprints import Outline, Surroundings, band_outline
from netrisk.hazards.lines import segments
from netrisk.hazards.model import Exposure, Hazard, MeasuredHazard, record_options
from netrisk.hazards.units import UNCHANGED
from netrisk.io.crs import no_overlap_error
from netrisk.io.layers import single_parts
from netrisk.network.model import Network

MAX_RADIUS_M = 5_000_000
_CIRCLE_CORNERS = 120
_STEP_DEGREES = 0.01
_AREAS_AT_ONCE = 256
_MAX_BANDS = 4


def mended(polygons: Shapes) -> Shapes:
    """Valid polygons. Both lobes of a ring that crosses itself stay; one with no area comes back empty."""
    result, broken = polygons.copy(), ~shapely.is_valid(polygons)
    result[broken] = shapely.make_valid(polygons[broken], method="structure", keep_collapsed=False)
    return result


def without_jumps(polygons: Shapes) -> Shapes:
    """Polygons in degrees, with each edge of more than half a turn redrawn the short way round."""
    west, _, east, _ = shapely.bounds(polygons).T
    result, wide = polygons.copy(), east - west > 180
    # Longitudes may jump at 180, or at 360 in a file that counts them from 0.
    result[wide] = unwrap(unwrap(polygons[wide], 0), 180)
    return result


def circle_areas(circles: Floats) -> Shapes:
    """Polygons with their corners on circles, given as rows of longitude, latitude and radius."""
    bearings = np.linspace(0, 360, _CIRCLE_CORNERS + 1)
    lon, lat, radius_m, bearing = np.broadcast_arrays(*circles.T[:, :, None], bearings)
    east, north, _ = WGS84.fwd(lon.copy(), lat.copy(), bearing.copy(), radius_m.copy())
    rings = np.stack([np.unwrap(near_meridian(east, 0), period=360), north], axis=-1)
    areas = np.asarray(shapely.polygons(rings[:, :-1]))
    for row in np.flatnonzero(np.abs(rings[:, 0, 0] - rings[:, -1, 0]) > 180):  # it holds a pole
        ring, pole = rings[row], np.copysign(90, circles[row, 1])
        areas[row] = shapely.Polygon([*ring, (ring[-1, 0], pole), (ring[0, 0], pole)])
    return mended(areas)


def path_areas(lines: Shapes, width_m: Floats) -> tuple[Shapes, Ints]:
    """Overlapping polygons that cover all within half a width of each line, and the row of each.

    No one plane keeps distances along a long path, so each square degree of it is widened in its own.
    """
    areas, rows = [np.empty(0, dtype=object)], [np.empty(0, dtype=np.int64)]
    for line, start, end in segments(lines, _STEP_DEGREES):
        squares, square = np.unique(np.round(start), axis=0, return_inverse=True)
        begins = run_starts(line) | run_starts(square)
        begins[0] = True
        piece = np.cumsum(begins) - 1
        last = run_ends(piece)
        last[-1] = True
        after = np.flatnonzero(last) + 1
        pieces = shapely.linestrings(
            np.insert(start, after, end[last], axis=0), indices=np.insert(piece, after, piece[last])
        )
        for number, centre in enumerate(squares.tolist()):
            here = square[begins] == number
            plane, row = LocalPlane(*centre), line[begins][here]
            flat = shapely.buffer(shapely.transform(pieces[here], plane.xy), width_m[row] / 2, quad_segs=32)
            areas.append(mended(shapely.transform(shapely.segmentize(flat, 2000), plane.lonlat)))
            rows.append(row)
    return np.concatenate(areas), np.concatenate(rows)


@dataclass(frozen=True, eq=False, repr=False)
class Zones(MeasuredHazard):
    """`areas` with their `values`. Where an area only stands for a circle, `circles` has its longitude,
    latitude and radius, and NaN otherwise. `is_graded` says that the values came from a column."""

    source: str
    areas: Shapes
    circles: Floats
    values: Floats
    is_graded: bool = False

    def exposure(self, network: Network) -> Exposure:
        around, notes = Surroundings.of(network, self.name), self.notes.merged()
        links = unwrap(network.links.geometry.to_numpy(), around.meridian)
        found = self.sample(np.concatenate([shapely.points(around.nodes), links]), around)
        on_nodes, on_links = np.split(found, [len(around.nodes)])
        on_ground = on_nodes
        if self.ramp.measure.spares_decks:
            on_nodes, on_links = spare_bridges(network, on_nodes, on_links, notes)
        rows, areas = around.placed(self.areas)
        peak = np.fmax.reduce(np.concatenate([on_nodes, on_links]))
        if not np.isnan(peak):
            self.ramp.warn_of_no_hit(self.name, peak, notes)
        elif around.meets(areas):
            notes.warn(f"{self.name} hits nothing: it lies between the roads, and touches none.", "no_hit")
        else:
            corners = shapely.get_coordinates(self.areas)
            raise no_overlap_error(self.source, corners, around.nodes)
        outlines = self._outlines(areas, self.values[rows], around)
        return self.exposure_from(on_nodes, on_links, outlines, notes, on_ground)

    def sample(self, shapes: Shapes, around: Surroundings) -> Floats:
        """The largest value that each point or line touches; NaN where it touches none."""
        tree, found = shapely.STRtree(shapes), np.full(len(shapes), np.nan)
        is_circle = ~np.isnan(self.circles[:, 2])
        rows, areas = around.placed(self.areas[~is_circle])
        values = self.values[~is_circle][rows]
        for first in range(0, len(areas), _AREAS_AT_ONCE):
            area, touched = tree.query(areas[first : first + _AREAS_AT_ONCE], predicate="intersects")
            np.fmax.at(found, touched, values[first + area])

        # A polygon lies just inside its circle, so a larger one picks the shapes worth measuring.
        circles, values = self.circles[is_circle], self.values[is_circle]
        for row, area in zip(*around.placed(circle_areas(circles * [1, 1, 1.05])), strict=True):
            near = tree.query(area)
            near = near[~(found[near] >= values[row])]
            found[near[_distances_m(circles[row, :2], shapes[near]) <= circles[row, 2]]] = values[row]
        return found

    def _outlines(self, areas: Shapes, values: Floats, around: Surroundings) -> list[Outline]:
        hits = self.ramp.intensity(values) > 0
        areas, values = areas[hits], values[hits]
        distinct = np.unique(values).tolist()
        if len(distinct) == 1 and self.ramp.measure is INTENSITY:
            return [(self.name, distinct[0], around.cut(shapely.union_all(areas)))]
        levels = distinct if len(distinct) <= _MAX_BANDS else self.ramp.levels
        return [
            band_outline(self.ramp, level, around.cut(shapely.union_all(areas[values >= level])))
            for level in levels
        ]


def _distances_m(centre: Floats, shapes: Shapes) -> Floats:
    """Geodesic distances from a point to points and lines."""
    nearest = np.full(len(shapes), np.inf)
    for row, start, end in segments(shapes, _STEP_DEGREES):
        ends = np.concatenate([start, end])
        bearing, _, metres = WGS84.inv(*np.tile(centre, (len(ends), 1)).T, *ends.T)
        first, last = np.split(metres * np.exp(1j * np.radians(bearing)), 2)
        ahead = last - first
        share = np.clip(-(first * ahead.conj()).real / np.maximum(np.abs(ahead) ** 2, 1e-18), 0, 1)
        np.minimum.at(nearest, row, np.abs(first + share * ahead))
    return nearest


def _worded(metres: float) -> str:
    return f"{metres / 1000:,.6g} km" if metres >= 1000 else f"{metres:.6g} m"


def check_position(lon: float, lat: float) -> tuple[float, float]:
    lon, lat = check_number("A longitude", lon, -360, 360), check_number("A latitude", lat)
    if abs(lat) > 90:
        raise InputError(
            f"Latitude {lat:g} is beyond 90, so longitude and latitude look swapped. Put longitude first."
        )
    return lon, lat


def circle(lon: float, lat: float, *, radius_m: float, intensity: float = EVENT_INTENSITY.default) -> Hazard:
    """Make a hazard that hits all within a distance of a point, measured on the WGS 84 ellipsoid.

    Parameters
    ----------
    lon, lat
        The centre, in degrees.
    radius_m
        The radius, up to 5,000 km.
    intensity
        The event intensity, above 0 and at most 1.
    """
    lon, lat = check_position(lon, lat)
    radius_m = check_number("The radius in metres", radius_m, 0, MAX_RADIUS_M, above=True)
    intensity = EVENT_INTENSITY.check(intensity)
    name, notes = f"Circle of {_worded(radius_m)}", Notes()
    record_options(notes, name, "circle", lon=lon, lat=lat, radius_m=radius_m, intensity=intensity)
    circles = np.array([[lon, lat, radius_m]])
    return Zones(name, notes, UNCHANGED, name, circle_areas(circles), circles, np.array([intensity]))


def path(
    points: Iterable[Sequence[float]] | shapely.LineString,
    *,
    width_m: float,
    intensity: float = EVENT_INTENSITY.default,
) -> Hazard:
    """Make a hazard that hits all within half a width of a line, such as the path of a tornado.

    Parameters
    ----------
    points
        Two or more pairs of longitude and latitude, or a LineString in degrees.
    width_m
        The full width, from edge to edge. The ends are round.
    intensity
        The event intensity, above 0 and at most 1.
    """
    width_m = check_number("<<width_m>>", width_m, 0, MAX_RADIUS_M, above=True)
    intensity = EVENT_INTENSITY.check(intensity)
    lines = _lines_of(points)
    name, notes = f"Path {_worded(width_m)} wide", Notes()
    vertices = shapely.get_coordinates(lines).tolist()
    record_options(notes, name, "path", points=vertices, width_m=width_m, intensity=intensity)
    areas, _ = path_areas(lines, np.full(len(lines), width_m))
    circles = np.full((len(areas), 3), np.nan)
    return Zones(name, notes, UNCHANGED, name, areas, circles, np.full(len(areas), intensity))


def _lines_of(points: Iterable[Sequence[float]] | shapely.LineString) -> Shapes:
    unusable = InputError("A path needs two or more pairs of longitude and latitude, or a LineString.")
    try:
        with np.errstate(invalid="ignore"):
            shape = points if isinstance(points, shapely.Geometry) else shapely.LineString(list(points))
    except (TypeError, ValueError, shapely.errors.GEOSException) as error:
        raise unusable from error
    lines, _ = single_parts(np.array([shape]))
    if not len(lines) or (shapely.get_dimensions(lines) != 1).any():
        raise unusable
    for lon, lat in shapely.get_coordinates(lines).tolist():
        check_position(lon, lat)
    return lines
