"""The links near each of many points, measured in metres anywhere on Earth."""

import numpy as np
import pandas as pd
import shapely

from netrisk._core.arrays import Bools, Floats, Ints, ranks_within, run_starts, sum_by
from netrisk._core.geodesy import METRES_PER_DEGREE, WGS84, centre_of, near_meridian, unwrap
from netrisk.network.model import Network, node_lonlat

_PAIRS_AT_ONCE = 20_000


def metres_per_degree(lat: Floats) -> Floats:
    """East and north on the ellipsoid, as an (n, 2) array."""
    squeeze = 1 - WGS84.es * np.sin(np.radians(lat)) ** 2
    east, north = np.cos(np.radians(lat)) / np.sqrt(squeeze), (1 - WGS84.es) / squeeze**1.5
    return np.asarray(np.radians(WGS84.a) * np.column_stack([east, north]))


def unit_vectors(steps: Floats) -> Floats:
    return np.asarray(steps / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-9))


class LinkLines:
    """A network's lines, redrawn around its own meridian and indexed."""

    def __init__(self, network: Network, purpose: str) -> None:
        self.meridian, _ = centre_of(node_lonlat(network, purpose))
        self.lines = unwrap(network.links.geometry.to_numpy(), self.meridian)
        self.tree = shapely.STRtree(self.lines)
        self.vertices = shapely.get_coordinates(self.lines)
        self._counts = shapely.get_num_coordinates(self.lines).astype(np.int64)
        self._firsts = np.cumsum(self._counts) - self._counts

    def shifted(self, lonlat: Floats) -> Floats:
        return np.column_stack([near_meridian(lonlat[:, 0], self.meridian), lonlat[:, 1]])

    def covers(self, lonlat: Floats, margin_m: float) -> Bools:
        """Which points lie in the network's area: its convex hull, with a margin."""
        hull = shapely.convex_hull(shapely.linestrings(self.vertices))
        scale = metres_per_degree(np.array([hull.centroid.y]))[0]
        area = shapely.transform(hull, lambda corners: corners * scale).buffer(margin_m)
        return np.asarray(shapely.intersects_xy(area, self.shifted(lonlat) * scale))

    def outward_headings(self) -> Floats:
        """For each link end (2 * link, plus 1 for the head), the way along the link from there."""
        lasts = self._firsts + self._counts - 1
        ends = np.column_stack([self._firsts, lasts]).ravel().clip(0, len(self.vertices) - 1)
        nexts = np.column_stack([self._firsts + 1, lasts - 1]).ravel().clip(0, len(self.vertices) - 1)
        steps = self.vertices[nexts] - self.vertices[ends]
        return unit_vectors(steps * metres_per_degree(self.vertices[ends, 1]))

    def within(self, lonlat: Floats, distance_m: float) -> pd.DataFrame:
        """Every link within a distance of each point, as `measured` gives them."""
        centres = self.shifted(lonlat)
        margins = distance_m / np.maximum(metres_per_degree(lonlat[:, 1]), distance_m / METRES_PER_DEGREE)
        boxes = shapely.box(*(centres - margins).T, *(centres + margins).T)
        pairs = self.measured(lonlat, *self.tree.query(boxes, "intersects"))
        return pairs[pairs["distance_m"] <= distance_m].sort_values(["point", "link"], ignore_index=True)

    def measured(self, lonlat: Floats, point: Ints, link: Ints) -> pd.DataFrame:
        """The nearest spot of each `link` to each `point`.

        It lies `east_m` and `north_m` of the point, `distance_m` away and a `share` of the way along the
        link, which there runs in the direction `east`, `north`.
        """
        centres, spots = self.shifted(lonlat), np.empty((len(link), 6))
        for start in range(0, len(link), _PAIRS_AT_ONCE):
            some = slice(start, start + _PAIRS_AT_ONCE)
            spots[some] = self._nearest_spots(centres[point[some]], link[some])
        names = ["distance_m", "east_m", "north_m", "east", "north", "share"]
        return pd.DataFrame(spots, columns=names).assign(point=point, link=link)

    def _nearest_spots(self, centres: Floats, link: Ints) -> Floats:
        segments = self._counts[link] - 1
        pair = np.repeat(np.arange(len(link)), segments)
        vertex = self._firsts[link][pair] + ranks_within(segments)
        scale = metres_per_degree(centres[:, 1])[pair]
        start = (self.vertices[vertex] - centres[pair]) * scale
        step = (self.vertices[vertex + 1] - self.vertices[vertex]) * scale
        length = np.linalg.norm(step, axis=1)
        part = np.clip(-(start * step).sum(axis=1) / np.maximum(length**2, 1e-12), 0, 1)
        foot = start + part[:, None] * step
        distance = np.linalg.norm(foot, axis=1)
        best = np.lexsort((distance, pair))[run_starts(pair)]
        before = np.cumsum(length) - length
        along = before[best] - before[run_starts(pair)] + part[best] * length[best]
        share = along / np.maximum(sum_by(pair, length), 1e-9)
        return np.column_stack([distance[best], foot[best], unit_vectors(step[best]), share])
