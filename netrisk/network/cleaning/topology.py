"""Mending drawn lines so that roads which meet share a vertex, and cutting them there."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyproj
import shapely
from scipy.spatial import KDTree

from netrisk._core.arrays import Bools, Floats, Ints, Shapes, run_ends, run_starts, sum_by
from netrisk._core.geodesy import centre_of, distance_m, geocentric_m, near_meridian
from netrisk._core.notes import Notes
from netrisk.io.crs import points_to_lonlat
from netrisk.network.assembly import assemble, node_frame
from netrisk.network.cleaning.problems import ProblemLog
from netrisk.network.columns import is_additive
from netrisk.network.model import Network, connected_parts

SAME_POINT_M = 0.01


@dataclass(frozen=True)
class Polylines:
    """All lines end to end: `vertex` numbers each point, and `line`, which never falls, says whose it is."""

    vertex: Ints
    line: Ints

    def select(self, keep: Bools) -> "Polylines":
        return Polylines(self.vertex[keep], self.line[keep])

    def cleaned(self) -> "Polylines":
        """Without points repeated in a row, and without the lines that this leaves too short to be lines."""
        distinct = self.select(run_starts(self.line) | run_starts(self.vertex))
        return distinct.select(~(run_starts(distinct.line) & run_ends(distinct.line)))

    @property
    def is_end(self) -> Bools:
        return run_starts(self.line) | run_ends(self.line)


def cut_into_links(
    lines: Polylines,
    lonlat: Floats,
    vertex_ids: Ints,
    row_of_line: Ints,
    attributes: pd.DataFrame,
    direction: Ints,
    notes: Notes,
) -> Network:
    """Make a node of every line end and shared vertex, and a link of each stretch between two.

    `attributes` and `direction` have one row per source feature. A stated `length_m` is shared among a
    feature's links in proportion to their measured lengths.
    """
    is_node = lines.is_end | (np.bincount(lines.vertex)[lines.vertex] > 1)
    # An inner node ends one link and starts the next, so it is written twice.
    point = np.repeat(np.arange(len(is_node)), 1 + (is_node & ~lines.is_end))
    starts = run_starts(lines.line[point]) | ~run_starts(point)
    link = np.cumsum(starts) - 1
    vertex = lines.vertex[point]
    steps = np.flatnonzero(~starts[1:])
    measured_m = sum_by(link[steps], distance_m(lonlat[vertex[steps]], lonlat[vertex[steps + 1]]))

    row = row_of_line[lines.line[point[starts]]]
    links = attributes.iloc[row].reset_index(drop=True)
    whole_m = sum_by(row, measured_m)[row]
    share = np.divide(measured_m, whole_m, out=np.ones(len(row)), where=whole_m > 0)
    for column in filter(is_additive, links.select_dtypes("number")):
        links[column] = links[column] * share
    stated_m = links["length_m"].to_numpy() if "length_m" in links else np.nan
    links["length_m"] = np.where(stated_m > 0, stated_m, measured_m)
    if "link_id" in links:
        links["link_id"] = _numbered_pieces(links["link_id"])
    else:
        links["link_id"] = np.arange(1, len(links) + 1)

    ends, used = pd.factorize(np.column_stack([vertex[starts], vertex[run_ends(link)]]).ravel())
    nodes = node_frame(vertex_ids[used], lonlat[used])
    shapes = shapely.linestrings(lonlat[vertex], indices=link)
    return assemble(nodes, ends[0::2], ends[1::2], links, direction=direction[row], lines=shapes, notes=notes)


def _numbered_pieces(ids: pd.Series) -> pd.Series:
    """The pieces of road 12 become 12_1, 12_2 and so on."""
    while (repeated := ids.duplicated(keep=False)).any():
        ids = ids.astype("str")
        ids = ids.mask(repeated, ids + "_" + (ids.groupby(ids).cumcount() + 1).astype("str"))
    return ids


class Drawing:
    """Lines under repair.

    The work is done in the plane in which they were drawn, since a long straight line is straight only
    there. Every gap is then measured on the ground.
    """

    def __init__(self, parts: Shapes, level: Ints, crs: pyproj.CRS, source: str, log: ProblemLog) -> None:
        """`level` is 0 for a line on the ground, and another number for a bridge or a tunnel."""
        self._crs, self._source, self._level, self._log = crs, source, level, log
        xy, line = shapely.get_coordinates(parts, return_index=True)
        self._stretch = np.ones(2)
        if crs.is_geographic and crs.axis_info[0].unit_name.lower().startswith("degree"):
            meridian, latitude = centre_of(xy)
            xy[:, 0] = near_meridian(xy[:, 0], meridian)
            self._stretch[0] = np.cos(np.radians(latitude))

        spot, _ = pd.factorize(xy[:, 0] + 1j * xy[:, 1])
        # A vertex in the middle of both a bridge and the road beneath it is an overpass.
        ends_here = np.bincount(spot, Polylines(spot, line).is_end) > 0
        vertex, _ = pd.factorize(spot * 3 + np.where(ends_here[spot], 0, level[line]))
        first = np.unique(vertex, return_index=True)[1]
        self._xy = xy[first] * self._stretch
        self.lonlat = points_to_lonlat(xy[first], crs, source)
        self.lines = Polylines(vertex, line)
        self._loose = np.empty(0, dtype=np.int64)
        self._clean()

    def _on_globe(self, xy: Floats) -> Floats:
        return points_to_lonlat(xy / self._stretch, self._crs, self._source)

    def _clean(self) -> None:
        cleaned = self.lines.cleaned()
        lost = run_starts(self.lines.line) & ~np.isin(self.lines.line, cleaned.line)
        details = ["a line that starts and ends on one spot; dropped"] * int(lost.sum())
        self._log.add("zero length", details, self.lonlat[self.lines.vertex[lost]])
        self.lines = cleaned

    def _ends(self) -> tuple[Ints, Bools]:
        """The vertices at which lines end, and which of them are loose."""
        vertex = self.lines.vertex
        ends = np.unique(vertex[self.lines.is_end])
        return ends, np.bincount(vertex)[ends] == 1

    def snap_ends(self, snap_m: float) -> None:
        """Join loose ends to the other ends within `snap_m`."""
        ends, loose = self._ends()
        space = geocentric_m(self.lonlat[ends])
        pairs = KDTree(space).query_pairs(max(snap_m, SAME_POINT_M), output_type="ndarray")
        pairs = np.where(loose[pairs[:, :1]], pairs, pairs[:, ::-1])
        gap_m = np.linalg.norm(space[pairs[:, 0]] - space[pairs[:, 1]], axis=1)
        order = np.argsort(gap_m, kind="stable")
        (first, second), gap_m = pairs[order].T, gap_m[order]

        # A line shorter than the tolerance must not be closed up into a point.
        length_m, far_end = self._end_lines()
        own_line = (far_end[ends[first]] == ends[second]) & (length_m[ends[first]] < 4 * snap_m)
        reach_m = np.where(loose, length_m[ends], np.inf)
        allowed = loose[first] & ~own_line & (gap_m < np.minimum(reach_m[first], reach_m[second]))
        to_junction = np.flatnonzero(allowed & ~loose[second])
        allowed[to_junction[pd.Series(first[to_junction]).duplicated()]] = False  # only the nearest
        allowed |= gap_m <= SAME_POINT_M

        group = connected_parts(first[allowed], second[allowed], len(ends))
        by_rank = np.lexsort((loose, group))
        target = ends[by_rank[run_starts(group[by_rank])]][group]
        moved = target != ends
        shift_m = distance_m(self.lonlat[ends[moved]], self.lonlat[target[moved]])
        details = (f"moved {shift:.2f} m to meet another line's end" for shift in shift_m)
        self._log.add("snapped end", details, self.lonlat[target[moved]])
        self._redirect(ends[moved], target[moved])
        self._loose = ends[loose & ~moved]

    def _end_lines(self) -> tuple[Floats, Ints]:
        """For each vertex that ends a line: that line's length, and its other end."""
        vertex, line = self.lines.vertex, self.lines.line
        steps = np.linalg.norm(np.diff(geocentric_m(self.lonlat)[vertex], axis=0), axis=1)
        along = np.concatenate([[0], np.cumsum(steps * (np.diff(line) == 0))])
        start, stop = run_starts(line), run_ends(line)
        length_m, far_end = np.zeros(len(self._xy)), np.full(len(self._xy), -1)
        length_m[vertex[start]] = length_m[vertex[stop]] = along[stop] - along[start]
        far_end[vertex[start]], far_end[vertex[stop]] = vertex[stop], vertex[start]
        return length_m, far_end

    def _redirect(self, old: Ints, new: Ints) -> None:
        alias = np.arange(len(self._xy))
        alias[old] = new
        self.lines = Polylines(alias[self.lines.vertex], self.lines.line)
        self._clean()

    def _segments(self) -> tuple[Ints, Shapes]:
        """Where each straight segment starts in `lines`, and its shape."""
        start = np.flatnonzero(~run_ends(self.lines.line))
        corners = self.lines.vertex[np.column_stack([start, start + 1])]
        return start, shapely.linestrings(self._xy[corners])

    def _plane_units(self, vertices: Ints, metres: float) -> Floats:
        """How far in the plane covers `metres` of ground in every direction."""
        step = 1e-6 if self._crs.is_geographic else 1.0
        inward = -np.copysign(step, self._xy[vertices])  # never across a pole
        here = self.lonlat[vertices]
        ground = [distance_m(here, self._on_globe(self._xy[vertices] + inward * axis)) for axis in np.eye(2)]
        return np.asarray(1.5 * metres * step / np.maximum(np.minimum(*ground), 1e-3))

    def join_t_junctions(self, snap_m: float) -> None:
        """Join each line end to the side of a line that it touches, or that a loose end comes near."""
        ends, loose = self._ends()
        loose |= np.isin(ends, self._loose)  # two side roads may have met each other, just off the main road
        vertex, line = self.lines.vertex, self.lines.line
        start, segments = self._segments()
        tolerance_m = np.where(loose, max(snap_m, SAME_POINT_M), SAME_POINT_M)
        reach = self._plane_units(ends, 1.0) * tolerance_m
        points = shapely.points(self._xy[ends])
        end, segment = shapely.STRtree(segments).query(points, "dwithin", distance=reach)
        at = start[segment]
        apart = (vertex[at] != ends[end]) & (vertex[at + 1] != ends[end])
        end, at = end[apart], at[apart]

        fraction, foot = self._foot(self._xy[ends[end]], at)
        gap_m = distance_m(self.lonlat[ends[end]], self._on_globe(foot))
        own_line = np.zeros(len(self._xy), dtype=np.int64)
        own_line[vertex] = line
        # Where a road is merely drawn in two pieces under a bridge, the two do not meet.
        same_level = self._level[own_line[ends[end]]] == self._level[line[at]]
        valid = (gap_m <= tolerance_m[end]) & (loose[end] | same_level)
        valid &= ~self._already_close(ends[end], own_line[ends[end]], at, foot, gap_m)
        nearest = np.flatnonzero(valid)[np.lexsort((gap_m[valid], end[valid]))]
        nearest = nearest[run_starts(end[nearest])]

        joined, at = ends[end[nearest]], at[nearest]
        details = (f"joined to the side of a line {gap:.2f} m away" for gap in gap_m[nearest])
        self._log.add("T-junction", details, self.lonlat[joined])
        # Two side roads that face each other across the main road make one junction.
        new = self._insert(at[:, None], fraction[nearest, None], foot[nearest], max(snap_m, SAME_POINT_M))
        self._redirect(joined, new)

    def _already_close(self, end: Ints, own: Ints, at: Ints, foot: Floats, gap_m: Floats) -> Bools:
        """Whether an end lies near a segment only because its own line, or a short way round, leads there."""
        vertex, line = self.lines.vertex, self.lines.line
        length_m, far_end = self._end_lines()
        touches = np.isin(line[at] * len(self._xy) + far_end[end], line * len(self._xy) + vertex)
        stub = length_m[end] < np.where(touches, 4, 1) * gap_m
        position = np.zeros(len(self._xy), dtype=np.int64)
        position[vertex] = np.arange(len(vertex))
        steps = np.linalg.norm(np.diff(self._xy[vertex], axis=0), axis=1)
        along = np.concatenate([[0], np.cumsum(steps)])
        foot_along = along[at] + np.linalg.norm(foot - self._xy[vertex[at]], axis=1)
        way_round = np.abs(foot_along - along[position[end]])
        own_tip = (line[at] == own) & (way_round <= 4 * np.linalg.norm(foot - self._xy[end], axis=1))
        return np.asarray(stub | own_tip)

    def _foot(self, xy: Floats, at: Ints) -> tuple[Floats, Floats]:
        """The point of a segment nearest to each of `xy`: how far along it is, and where."""
        origin = self._xy[self.lines.vertex[at]]
        course = self._xy[self.lines.vertex[at + 1]] - origin
        squared = np.maximum((course**2).sum(axis=1), np.finfo(float).tiny)
        fraction = np.clip(((xy - origin) * course).sum(axis=1) / squared, 0, 1)
        return fraction, origin + fraction[:, None] * course

    def split_crossings(self) -> None:
        """Make a junction wherever two lines on the same level cross."""
        start, segments = self._segments()
        pairs = shapely.STRtree(segments).query(segments, "intersects").T
        pairs = pairs[pairs[:, 0] < pairs[:, 1]]
        at = start[pairs]
        corners = self.lines.vertex[np.concatenate([at, at + 1], axis=1)]
        unjoined = (np.diff(np.sort(corners, axis=1), axis=1) != 0).all(axis=1)
        on_ground = (self._level[self.lines.line[at]] == 0).all(axis=1)
        pairs, at = pairs[unjoined & on_ground], at[unjoined & on_ground]
        meeting = shapely.intersection(segments[pairs[:, 0]], segments[pairs[:, 1]])
        is_point = shapely.get_type_id(meeting) == shapely.GeometryType.POINT
        xy, at = shapely.get_coordinates(meeting[is_point & ~shapely.is_empty(meeting)]), at[is_point]
        fraction = np.column_stack([self._foot(xy, at[:, side])[0] for side in (0, 1)])
        new = np.unique(self._insert(at, fraction, xy, SAME_POINT_M))
        self._log.add("crossing", ["two lines cross; made a junction"] * len(new), self.lonlat[new])
        self._clean()

    def _insert(self, at: Ints, fraction: Floats, xy: Floats, merge_m: float) -> Ints:
        """Put each point of `xy` into the segments in its row of `at`; return the points' vertex numbers.

        Points within `merge_m` of each other, or of a corner of their segment, share one vertex.
        """
        lonlat = self._on_globe(xy)
        new = len(self._xy) + np.arange(len(xy))
        close = KDTree(geocentric_m(lonlat)).query_pairs(merge_m, output_type="ndarray")
        group = connected_parts(close[:, 0], close[:, 1], len(xy))
        corner = self.lines.vertex[at + (fraction > 0.5)]
        for side in range(at.shape[1]):
            on_corner = distance_m(lonlat, self.lonlat[corner[:, side]]) <= merge_m
            new = np.where(on_corner, corner[:, side], new)
        new = pd.Series(new).groupby(group).transform("min").to_numpy()

        self._xy, self.lonlat = np.concatenate([self._xy, xy]), np.concatenate([self.lonlat, lonlat])
        order = np.lexsort((fraction.ravel(), at.ravel()))
        after, added = at.ravel()[order], np.repeat(new, at.shape[1])[order]
        vertex, line = self.lines.vertex, self.lines.line
        self.lines = Polylines(np.insert(vertex, after + 1, added), np.insert(line, after + 1, line[after]))
        return np.asarray(new)
