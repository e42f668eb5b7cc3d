"""The areas that polygons, paths and circles cover on the globe, as valid polygons in degrees.

Longitudes run on past 180 rather than jump, so planar tests hold once a shape is moved beside a network.
"""

import numpy as np
import shapely

from netrisk._core.arrays import Floats, Ints, Shapes, run_ends, run_starts
from netrisk._core.geodesy import WGS84, LocalPlane, near_meridian, unwrap
from netrisk.hazards.lines import segments

MAX_RADIUS_M = 5_000_000
_STEP_DEGREES = 0.01
_CIRCLE_CORNERS = 120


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
