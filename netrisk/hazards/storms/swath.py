"""The wind swath: the peak wind that a passing storm brings to each place, as a hazard."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely

from netrisk._core.arrays import Floats, Shapes, ranks_within
from netrisk._core.errors import NoOverlapError
from netrisk._core.geodesy import distance_m, geocentric_m
from netrisk._core.jit import kernel
from netrisk._core.measures import NAUTICAL_MILE_M
from netrisk.hazards import footprints
from netrisk.hazards.footprints import Outline, Surroundings
from netrisk.hazards.lines import walk
from netrisk.hazards.model import Exposure, MeasuredHazard
from netrisk.hazards.shapes import circle_areas
from netrisk.hazards.storms.track import RADII_KT, Track
from netrisk.io.crs import boxes_meet
from netrisk.network.model import Network, link_ends, node_lonlat
from netrisk.parallel.map import thread_map

_STEP_M = 8000.0
_STEP_KT = 5.0
_HALVINGS = 9
_RIVAL_SHARE = 0.85
_POINTS_AT_ONCE = 20_000
_EARTH_RADIUS_M = 6_371_000.0
_GALE_KT, _STORM_KT, _HURRICANE_KT = map(float, RADII_KT)

# The columns of a moment: the centre in 3-D, unit vectors east and north, the maximum wind, and the
# four quadrants of each of four rings.
_CENTRE, _EAST, _NORTH, _WIND, _RINGS = 0, 3, 6, 9, 10
_STEP_DEGREES = 0.005


@dataclass(frozen=True)
class Swath:
    """A storm at moments so close that its wind changes little from one to the next.

    Beyond `reach_m` from the centre, a moment is not worth a look.
    """

    lonlat: Floats
    moments: Floats
    reach_m: Floats

    @classmethod
    def of(cls, track: Track, rings_nm: Floats) -> Self:
        fixes = np.column_stack([track.lonlat, track.wind_kt, rings_nm.reshape(-1, 16) * NAUTICAL_MILE_M])
        following = np.concatenate([fixes[1:], fixes[-1:]])
        change = following - fixes
        moved_m = distance_m(fixes[:, :2], following[:, :2]) + np.abs(change[:, 3:]).max(axis=1) / 2
        steps = np.maximum(moved_m / _STEP_M, np.abs(change[:, 2]) / _STEP_KT)
        counts = np.ceil(steps).clip(1).astype(np.int64)
        fix = np.repeat(np.arange(len(fixes)), counts)
        states = fixes[fix] + (ranks_within(counts) / counts[fix])[:, None] * change[fix]

        lon, lat = np.radians(states[:, :2]).T
        east = [-np.sin(lon), np.cos(lon), np.zeros(len(lon))]
        north = [-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)]
        moments = np.column_stack([geocentric_m(states[:, :2]), *east, *north, states[:, 2:]])
        return cls(states[:, :2], moments, 1.1 * states[:, 3:].max(axis=1) + 4 * _STEP_M)

    def peak_wind_kt(self, lonlat: Floats) -> Floats:
        """Values below 34 kt only serve to draw smooth outlines: the radii say nothing of such winds."""
        tasks = np.array_split(geocentric_m(lonlat), len(lonlat) // _POINTS_AT_ONCE + 1)
        return np.concatenate(list(thread_map(self._peaks_at, tasks)))

    def _peaks_at(self, points: Floats) -> Floats:
        centres = self.moments[:, _CENTRE:_EAST]
        nearest = np.clip(centres, points.min(axis=0, initial=np.inf), points.max(axis=0, initial=-np.inf))
        near = np.flatnonzero(np.linalg.norm(centres - nearest, axis=1) <= self.reach_m)
        peaks = np.zeros(len(points))
        if len(near):
            span = slice(max(near[0] - 1, 0), near[-1] + 2)
            _peaks(points, self.moments[span], self.reach_m[span], np.zeros(len(self.moments) + 1), peaks)
        return peaks


@kernel
def _wind_kt(x: float, y: float, z: float, moments: Floats, when: float) -> float:
    """The wind at a point; `when` counts moments, with a fraction."""
    now = int(when)
    then, late = min(now + 1, len(moments) - 1), when - now

    def value(column: int) -> float:
        return float(moments[now, column] + late * (moments[then, column] - moments[now, column]))

    x, y, z = x - value(_CENTRE), y - value(_CENTRE + 1), z - value(_CENTRE + 2)
    squared = x * x + y * y + z * z
    distance = math.sqrt(squared) * (1 + squared / (24 * _EARTH_RADIUS_M**2))  # from chord to arc
    east = x * value(_EAST) + y * value(_EAST + 1)
    north = x * value(_NORTH) + y * value(_NORTH + 1) + z * value(_NORTH + 2)
    quarters = math.atan2(east, north) * (2 / math.pi) + 3.5  # 4 is the middle of the north-east quadrant
    left, right, turn = int(quarters) & 3, (int(quarters) + 1) & 3, quarters - int(quarters)

    top_kt = value(_WIND)
    outer_m, outer_kt = 0.0, 0.0
    for ring, speed_kt in enumerate((_GALE_KT, _STORM_KT, _HURRICANE_KT, top_kt)):
        ring_m = (1 - turn) * value(_RINGS + 4 * ring + left) + turn * value(_RINGS + 4 * ring + right)
        ring_kt = min(speed_kt, top_kt)
        if distance > ring_m:
            if ring == 0 or ring_kt <= 0:
                return ring_kt * ring_m / distance
            # The reciprocal is taken as linear, which is exact for a vortex whose wind falls as 1 / r.
            share = (distance - ring_m) / (outer_m - ring_m)
            return 1 / ((1 - share) / ring_kt + share / outer_kt)
        outer_m, outer_kt = ring_m, ring_kt
    return top_kt


@kernel
def _peaks(points: Floats, moments: Floats, reach_m: Floats, winds: Floats, peaks: Floats) -> None:
    """Look at each moment, then close in on the time of every peak that could be the highest.

    `winds` is scratch space that holds zeros past the last moment.
    """
    last = len(moments) - 1
    for point in range(len(points)):
        x, y, z = points[point, 0], points[point, 1], points[point, 2]
        best = 0.0
        for now in range(last + 1):
            squared = (x - moments[now, 0]) ** 2 + (y - moments[now, 1]) ** 2 + (z - moments[now, 2]) ** 2
            winds[now] = _wind_kt(x, y, z, moments, float(now)) if squared <= reach_m[now] ** 2 else 0.0
            best = max(best, winds[now])
        rival = _RIVAL_SHARE * best
        for now in range(last + 1):
            wind = winds[now]
            if wind <= rival or wind <= winds[now - 1] or wind < winds[now + 1]:
                continue
            when, step = float(now), 0.5
            for _ in range(_HALVINGS):
                for trial in (max(when - step, 0.0), min(when + step, float(last))):
                    tried = _wind_kt(x, y, z, moments, trial)
                    if tried > wind:
                        when, wind = trial, tried
                step /= 2
            best = max(best, wind)
        peaks[point] = best


@dataclass(frozen=True, eq=False, repr=False)
class Storm(MeasuredHazard):
    track: Track
    swath: Swath

    def exposure(self, network: Network) -> Exposure:
        around, notes = Surroundings.of(network, self.name), self.notes.merged()
        on_nodes, on_links = self.sample(network)
        _, reaches = around.placed(circle_areas(np.column_stack([self.swath.lonlat, self.swath.reach_m])))
        peak = np.fmax.reduce(np.concatenate([on_nodes, on_links]))
        if not np.isnan(peak):
            self.ramp.warn_of_no_hit(self.name, peak, notes)
        elif around.meets(reaches):
            notes.warn(
                f"{self.name} hits nothing: its wind stays below {RADII_KT[0]} kt on every road.", "no_hit"
            )
        else:
            raise self._no_overlap_error(around)
        return self.exposure_from(on_nodes, on_links, self._outlines(reaches, around), notes, on_nodes)

    def sample(self, network: Network) -> tuple[Floats, Floats]:
        """The peak wind at each node, and anywhere along each link."""
        nodes, (tail, head) = node_lonlat(network, self.name), link_ends(network)
        on_nodes = self.wind_kt(nodes)
        on_links = np.fmax(on_nodes[tail], on_nodes[head])
        for link, lonlat in walk(network.links.geometry.to_numpy(), _STEP_DEGREES):
            inner = (lonlat != nodes[tail[link]]).any(axis=1) & (lonlat != nodes[head[link]]).any(axis=1)
            np.fmax.at(on_links, link[inner], self.wind_kt(lonlat[inner]))
        return on_nodes, on_links

    def wind_kt(self, lonlat: Floats) -> Floats:
        """The peak wind at points; NaN outside the swath of 34 kt."""
        peaks = self.swath.peak_wind_kt(lonlat)
        return np.where(peaks >= RADII_KT[0], peaks, np.nan)

    def _outlines(self, reaches: Shapes, around: Surroundings) -> list[Outline]:
        outlines = []
        if len(reaches):
            box = footprints.common_box(shapely.total_bounds(reaches), around.padded)
            outlines = footprints.contour_bands(self.swath.peak_wind_kt, box, self.ramp, around)
        if np.ptp(self.track.lonlat, axis=0).any():
            outlines.append(around.line_outline("Storm track", self.track.lonlat))
        return outlines

    def _no_overlap_error(self, around: Surroundings) -> NoOverlapError:
        from scipy.spatial import KDTree

        gaps, nearest = KDTree(geocentric_m(self.swath.lonlat)).query(geocentric_m(around.nodes))
        node = gaps.argmin()
        gap_km = distance_m(around.nodes[[node]], self.swath.lonlat[[nearest[node]]])[0] / 1000
        swapped = boxes_meet(self.track.lonlat[:, ::-1], around.nodes, 0.01)
        remedy = "Its longitude and latitude may be swapped." if swapped else "Check the file and <<storm>>."
        return NoOverlapError(
            f"{self.name} does not overlap the network: it passes {gap_km:,.0f} km from the nearest node, "
            f"and its winds of {RADII_KT[0]} kt do not reach that far. {remedy}"
        )
