"""Where people need to get to: the user's facilities, else hospitals, else the largest places."""

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from netrisk._core.arrays import Ints
from netrisk._core.geodesy import LONLAT, geocentric_m
from netrisk._core.notes import Notes
from netrisk.io.crs import no_overlap_error, to_lonlat
from netrisk.io.files import format_suffix, input_file, is_compressed, read_blocks
from netrisk.io.layers import LayerSource, has_shapes, read_layer, require_shapes, split_layer
from netrisk.network.model import Network, node_lonlat, node_rows
from netrisk.network.readers.osm import osm_format, osmium_faults
from netrisk.network.routing.graph import arcs_of, strong_parts

MOST_TOWNS = 5
FARTHEST_M = 5000.0
_SMALLEST_PART = 20


def locate_facilities(network: Network, source: LayerSource | None, notes: Notes) -> gpd.GeoDataFrame:
    """`name`, `node_id` and the node's position for each facility. An OSM file gives its hospitals."""
    names, rows = ([], np.empty(0, np.int64)) if source is None else _given(network, source, notes)
    if not len(rows):
        names, rows = _stand_ins(network, notes)
    columns = {"name": pd.array(names, dtype="str"), "node_id": network.nodes["node_id"].array[rows]}
    return gpd.GeoDataFrame(columns, geometry=network.nodes.geometry.to_numpy()[rows], crs=LONLAT)


def is_osm_file(source: object) -> bool:
    return (
        isinstance(source, str | Path)
        and split_layer(source)[1] is None
        and osm_format(input_file(source, Notes())) is not None
    )


def _part_sizes(network: Network) -> Ints:
    """For each node, how many nodes it can drive to and back from."""
    part = strong_parts(arcs_of(network), np.ones(len(network.links), bool))
    return np.asarray(np.bincount(part)[part], dtype=np.int64)


def _nearest(network: Network, lonlat: Any) -> tuple[Any, Ints]:
    """Not on a stub or a scrap of road, from which a facility would serve nobody."""
    sizes = _part_sizes(network)
    usable = np.flatnonzero(sizes >= min(_SMALLEST_PART, sizes.max()))
    space = geocentric_m(node_lonlat(network, "Placing facilities")[usable])
    gap_m, nearest = KDTree(space).query(geocentric_m(lonlat))
    return gap_m, usable[nearest]


def _given(network: Network, source: LayerSource, notes: Notes) -> tuple[list[str], Ints]:
    from_osm = is_osm_file(source)
    if from_osm:
        names, lonlat = _hospitals(input_file(str(source), notes))
        if not names:
            return [], np.empty(0, np.int64)
        notes.assume(
            f"The facilities are the {len(names):,} hospitals in OpenStreetMap, and all stay open.",
            "osm_hospitals",
        )
    else:
        table = read_layer(source, notes, prefer=["Point", "Polygon"], expect=["name", "node_id"])
        column = table.find("name")
        names = table.text(column).tolist() if column else [f"Facility {row}" for row in table.frame.index]
        if not has_shapes(table) and (column := table.find("node_id")):
            return names, node_rows(network, table.ids(column))
        shapes = to_lonlat(require_shapes(table), table.source).geometry
        table.refuse(shapes.isna().to_numpy(), "geometry", "needs a position.")
        lonlat = shapely.get_coordinates(shapely.point_on_surface(shapes.to_numpy()))
    gap_m, rows = _nearest(network, lonlat)
    near = gap_m <= FARTHEST_M
    if not near.any() and not from_osm:
        named = "The list of facilities" if isinstance(source, pd.DataFrame) else table.source
        raise no_overlap_error(named, lonlat, node_lonlat(network, "Placing facilities"))
    if not near.all():
        notes.warn(
            f"Facilities over {FARTHEST_M / 1000:g} km from any node ({(~near).sum():,}) were left out.",
            "far_facilities",
        )
    return [name for name, kept in zip(names, near, strict=True) if kept], rows[near]


def _hospitals(path: Path) -> tuple[list[str], Any]:
    """Points and outlines. Overpass JSON and xz files, which hold road queries as a rule, give none."""
    import osmium

    kind = osm_format(path)
    compression = path.suffix.lower() if is_compressed(path) else ""
    if kind == "json" or compression == ".xz" or (compression and format_suffix(path) == ".pbf"):
        return [], np.empty((0, 2))
    for _ in read_blocks(path) if compression else ():  # which refuses a file that expands beyond reason
        pass
    source = osmium.io.File(str(path.resolve()), f"{kind}{compression}")
    reader = osmium.FileProcessor(source, osmium.osm.NODE | osmium.osm.WAY)
    names, spots = [], []
    item: Any
    with osmium_faults(path):
        for item in reader.with_locations().with_filter(osmium.filter.TagFilter(("amenity", "hospital"))):
            nodes = [item] if item.is_node() else item.nodes
            if corners := [(each.lon, each.lat) for each in nodes if each.location.valid()]:
                names.append(item.tags.get("name", "Hospital"))
                spots.append(np.mean(corners, axis=0))
    return names, np.reshape(spots, (-1, 2))


def _stand_ins(network: Network, notes: Notes) -> tuple[list[str], Ints]:
    sizes = _part_sizes(network)
    main = np.flatnonzero(sizes == sizes.max())
    if network.place_names is not None:
        count = min(MOST_TOWNS, max(len(network.place_names) // 10, 1))
        towns = network.place_names.nlargest(count, "population")
        notes.assume(
            "With no facilities given, access is to the nearest of the largest places: "
            f"{', '.join(towns['name'])}.",
            "largest_places",
        )
        rows = node_rows(network, towns["node_id"])
        if network.has_coordinates:
            rows = _nearest(network, node_lonlat(network, "Placing facilities")[rows])[1]
        return towns["name"].tolist(), rows
    row = main[0]
    if network.has_coordinates:
        space = geocentric_m(node_lonlat(network, "Placing facilities")[main])
        row = main[np.linalg.norm(space - space.mean(axis=0), axis=1).argmin()]
    notes.warn(
        f"With neither facilities nor places, access is to node {network.nodes['node_id'].iloc[row]}, in "
        "the main network.",
        "no_facilities",
    )
    return ["Centre"], np.array([row])
