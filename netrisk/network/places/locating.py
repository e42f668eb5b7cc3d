"""Finding the nodes that each place belongs to."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from netrisk._core.arrays import Bools, Shapes
from netrisk._core.errors import InputError
from netrisk._core.geodesy import LONLAT, METRES_PER_DEGREE, centre_of, geocentric_m, near_meridian, unwrap
from netrisk._core.notes import Notes
from netrisk.io.crs import no_overlap_error, to_lonlat
from netrisk.io.layers import has_shapes, require_shapes
from netrisk.io.table import Table
from netrisk.network.model import Network, node_lonlat, node_rows


def locate(
    network: Network,
    layer: Table,
    places: pd.DataFrame,
    max_distance_m: float | None,
    notes: Notes,
    *,
    counted: bool = True,
) -> tuple[gpd.GeoDataFrame, pd.DataFrame]:
    """The places as a layer, and the `share` of each `place` that goes to each `node`, both by position."""
    if not has_shapes(layer) and (column := layer.find("node_id")):
        node = node_rows(network, layer.ids(column))
        places = gpd.GeoDataFrame(places, geometry=network.nodes.geometry.to_numpy()[node], crs=LONLAT)
        return places, pd.DataFrame({"place": np.arange(len(node)), "node": node, "share": 1.0})

    shapes = to_lonlat(require_shapes(layer)[["geometry"]], layer.source).geometry.to_numpy()
    if (undrawn := shapely.is_missing(shapes)).any():
        raise InputError(
            f"{layer.source}, row {layer.frame.index[undrawn][0]}: the place has no position "
            f"({undrawn.sum():,} such rows). Give it coordinates, or remove it."
        )
    lonlat = node_lonlat(network, "Adding places by position")
    meridian, _ = centre_of(lonlat)
    shapes = shapely.make_valid(unwrap(shapes, meridian))
    areas = np.flatnonzero(shapely.get_dimensions(shapes) == 2)
    node_points = shapely.points(near_meridian(lonlat[:, 0], meridian), lonlat[:, 1]) if len(areas) else []
    area, inside = shapely.STRtree(node_points).query(shapes[areas], "intersects")
    rest = np.setdiff1d(np.arange(len(shapes)), areas[area])
    anchors = shapely.get_coordinates(shapely.point_on_surface(shapes))
    space = geocentric_m(lonlat)
    gap_m = np.zeros(len(shapes))
    gap_m[rest], nearest = KDTree(space).query(geocentric_m(anchors[rest]))

    far_m = max(2000.0, 0.1 * float(np.linalg.norm(np.ptp(space, axis=0))))
    if gap_m.min() > max(20_000.0, far_m, max_distance_m or 0):
        raise no_overlap_error(layer.source, anchors, lonlat)
    far = gap_m > (max_distance_m or far_m)
    if max_distance_m and far.all():
        raise InputError(f"No place of {layer.source} is within <<max_distance_m>> of a node. Raise it.")
    # Where most places are far, the file covers a wider area than the network, and they are not its people.
    leave_out = bool(max_distance_m or not counted or 0.5 < far.mean() < 1)
    kept = ~(far & leave_out)
    if counted:
        _report_far(far, places.get("population"), max_distance_m or far_m, leave_out, notes)
        _report_areas(shapes[np.unique(areas[area])], node_points, far_m, notes)

    shares = pd.DataFrame(
        {"place": np.concatenate([areas[area], rest]), "node": np.concatenate([inside, nearest])}
    )
    shares = shares[kept[shares["place"]]].sort_values(["place", "node"], ignore_index=True)
    shares["share"] = 1 / np.bincount(shares["place"])[shares["place"]]
    shares["place"] = (np.cumsum(kept) - 1)[shares["place"]]
    return gpd.GeoDataFrame(places, geometry=shapes, crs=LONLAT)[kept].reset_index(drop=True), shares


def _report_areas(areas: Shapes, nodes: Any, margin_m: float, notes: Notes) -> None:
    if len(areas):
        notes.assume(
            "Each area's people and values are shared equally among the road nodes inside it.", "even_spread"
        )
        reach = shapely.box(*shapely.total_bounds(nodes)).buffer(margin_m / METRES_PER_DEGREE)
        if beyond := (shapely.area(shapely.intersection(areas, reach)) < shapely.area(areas) / 2).sum():
            notes.warn(
                f"Areas mostly beyond the network ({beyond:,} of {len(areas):,}) still put all their "
                "people on it. Use smaller zones, or a wider network.",
                "areas_beyond",
            )


def _report_far(far: Bools, people: pd.Series | None, limit_m: float, left_out: bool, notes: Notes) -> None:
    if far.any():
        who = f"{far.sum():,} places" + ("" if people is None else f", with {people[far].sum():,.0f} people,")
        outcome = "were left out" if left_out else "went to the nearest one"
        notes.warn(
            f"{who} lie over {limit_m / 1000:,.3g} km from any node and {outcome} (<<max_distance_m>>).",
            "far_places",
        )


def name_points(network: Network, places: gpd.GeoDataFrame, shares: pd.DataFrame) -> gpd.GeoDataFrame:
    """One point a place, tied to the node nearest the middle of those that it feeds."""
    node, points = shares["node"].to_numpy(), places.geometry.to_numpy()
    if network.has_coordinates:
        space = pd.DataFrame(geocentric_m(node_lonlat(network, "Naming")[node]))
        off_centre = ((space - space.groupby(shares["place"]).transform("mean")) ** 2).sum(axis=1)
        node, points = node[off_centre.groupby(shares["place"]).idxmin()], shapely.point_on_surface(points)
    names = {
        "name": places["name"],
        "population": places.get("population", 0.0),
        "node_id": network.nodes["node_id"].array[node],
    }
    return gpd.GeoDataFrame(names, geometry=points, crs=LONLAT)
