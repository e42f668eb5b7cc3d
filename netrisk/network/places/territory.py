"""The land that a network serves, and each node's share of it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from netrisk._core.arrays import Floats, Ints, Shapes
from netrisk._core.geodesy import centre_of, near_meridian, unwrap
from netrisk.network.model import Network, node_lonlat

MAX_CELLS = 40_000
_HULL_POINTS = 20_000


@dataclass(frozen=True)
class Territory:
    """In degrees about the network's middle meridian, with longitude shrunk so that circles are round."""

    outline: Any
    sites: Floats
    stretch: Floats
    is_hull: bool

    def in_degrees(self, shapes: Any) -> Any:
        return shapely.transform(shapes, lambda xy: xy / self.stretch)


def territory_of(network: Network) -> Territory:
    """The places' polygons if they hold the network; otherwise a loose hull around the roads."""
    lonlat = node_lonlat(network, "Spreading results over the map")
    meridian, latitude = centre_of(lonlat)
    stretch = np.array([np.cos(np.radians(latitude)), 1.0])
    sites = np.column_stack([near_meridian(lonlat[:, 0], meridian), lonlat[:, 1]]) * stretch
    span = max(float(np.hypot(*np.ptp(sites, axis=0))), 1e-3)

    vertices = shapely.get_coordinates(network.links.geometry.to_numpy())
    vertices[:, 0] = near_meridian(vertices[:, 0], meridian)
    points = np.concatenate([sites, vertices * stretch])
    spread = shapely.multipoints(points[_one_per_square(points, span / np.sqrt(_HULL_POINTS))])
    if network.places is not None:
        shapes = unwrap(network.places.geometry.to_numpy(), meridian)
        areas = shapely.transform(shapes[shapely.get_dimensions(shapes) == 2], lambda xy: xy * stretch)
        land = shapely.union_all(shapely.make_valid(areas))
        shapely.prepare(land)
        if len(areas) and shapely.intersects_xy(land, sites).mean() >= 0.9:
            return Territory(land.intersection(spread.convex_hull.buffer(0.15 * span)), sites, stretch, False)
    hull = spread.convex_hull
    if hull.area > 1e-3 * span**2:  # a concave hull needs points that are not all in a line
        hull = shapely.concave_hull(spread, ratio=0.25)
    return Territory(hull.buffer(0.025 * span), sites, stretch, True)


def _one_per_square(points: Floats, side: float) -> Ints:
    squares = np.floor(points / side)
    return np.asarray(np.unique(squares[:, 0] + 1j * squares[:, 1], return_index=True)[1], dtype=np.int64)


def node_cells(territory: Territory) -> tuple[Ints, Shapes]:
    """Voronoi cells, and the row of the node that each belongs to.

    Nodes on one spot share a cell. Beyond `MAX_CELLS`, one node stands for its close neighbours.
    """
    side = 1e-7
    span = float(np.ptp(territory.sites, axis=0).max())
    while len(rows := _one_per_square(territory.sites, side)) > MAX_CELLS:
        side = max(1.3 * side, span / 1000)
    frame = territory.outline.envelope.buffer(span)
    if len(rows) == 1:
        return rows, np.array([frame])
    # Nodes of a street grid lie in fours on circles, where the diagram is ill-conditioned.
    sites = territory.sites[rows] + np.random.default_rng(0).uniform(-1e-8, 1e-8, (len(rows), 2))
    diagram = shapely.voronoi_polygons(shapely.multipoints(sites), extend_to=frame, ordered=True)
    return rows, shapely.get_parts(diagram)


def dissolved(territory: Territory, cells: Shapes, groups: Ints) -> tuple[Ints, Shapes]:
    """Join the cells of each group and cut them to the territory. Returns the groups left and their areas."""
    order = np.argsort(groups, kind="stable")
    found, starts = np.unique(groups[order], return_index=True)
    joined = np.array([_union(members) for members in np.split(cells[order], starts[1:])], dtype=object)
    areas = shapely.intersection(joined, territory.outline)
    kept = shapely.area(areas) > 0
    return found[kept], np.asarray(territory.in_degrees(areas[kept]))


def _union(cells: Shapes) -> Any:
    try:
        if (joined := shapely.coverage_union_all(cells)).is_valid:
            return joined
    except shapely.errors.GEOSException:
        pass  # rounding can leave neighbouring cells with different corners
    return shapely.union_all(shapely.make_valid(cells))
