"""Putting the people and other values of towns or zones on the network's nodes."""

import dataclasses
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from netrisk._core.arrays import Bools, Floats, Ints, Shapes, sum_by
from netrisk._core.errors import InputError
from netrisk._core.geodesy import LONLAT, METRES_PER_DEGREE, centre_of, geocentric_m, near_meridian, unwrap
from netrisk._core.notes import Notes
from netrisk._core.options import MAX_DISTANCE_M
from netrisk.io.crs import no_overlap_error, to_lonlat
from netrisk.io.layers import LayerSource, has_shapes, read_layer, require_shapes
from netrisk.io.table import Table
from netrisk.io.tabular import read_table
from netrisk.io.values import is_id_name, plain_name, typed_ids
from netrisk.network.model import Network, node_lonlat, node_rows

POPULATION_NAMES = ("population", "pop", "total_population", "pop_total", "tot_pop", "inhabitants", "people")
_NAME_NAMES = ("name", "place", "place_name", "town", "city", "zone_name", "county", "label")
_ID_NAMES = ("place_id", "zone_id", "geoid", "geonameid", "id")
_NOT_A_TOTAL = r"(lon|lat|long|lng|longitude|latitude|x|y|year|elevation|aland|awater|shape\w*)"
_OURS = r"node_id|place_id|name|lon|lat|geometry|nodes|direct|intensity|impact(_class|_\d+)?|cluster_\d+"
MAX_UNNAMED_VALUES = 20


def add_places(
    network: Network,
    source: LayerSource,
    *,
    population: str | None = None,
    values: Sequence[str] | None = None,
    table: LayerSource | None = None,
    key: str | None = None,
    names: LayerSource | None = None,
    max_distance_m: float | None = None,
    crs: object = None,
) -> Network:
    """Return the network with the population and other values of places on its nodes.

    A point goes to its nearest node. A polygon is shared equally among the nodes inside it, or goes to the
    nearest node if it holds none. Totals are conserved. Any earlier places are replaced.

    Parameters
    ----------
    source
        Points or polygons; or a table with coordinates, or with a `node_id` column.
    population
        The column that counts people, if it has no obvious name.
    values
        Other columns that add up, such as output or housing. By default every numeric column that is not an
        id or a code.
    table, key
        A table to join first, and its key: one column name for both, or "GEOID=fips".
    names
        Towns that name the clusters and label the map, if not the places themselves.
    max_distance_m
        Leave out the places farther than this from any node. By default far places are kept, with a
        warning, unless they are the majority.
    crs
        The coordinate system of a source that states none.
    """
    if (table is None) != (key is None):
        raise InputError(
            "<<table>> and <<key>> go together: the table to join, and the column to join it by."
        )
    MAX_DISTANCE_M.optional(max_distance_m)
    values = [values] if isinstance(values, str) else values
    notes = network.notes.merged()
    wanted = (population or "", *(values or ()), *POPULATION_NAMES)
    layer = _read(source, crs, wanted, notes)
    sources = [(layer, np.arange(len(layer.frame)))]
    if table is not None and key is not None:
        joined = read_table(table, notes, expect=(split_key(key)[1], *wanted))
        sources.insert(0, (joined, _matching_rows(layer, joined, key, notes)))
    totals = _totals(sources, population, values, split_key(key or ""), notes)

    places, shares = _locate(network, layer, _place_frame(layer, totals), max_distance_m, notes)
    place, node, share = shares["place"].to_numpy(), shares["node"].to_numpy(), shares["share"].to_numpy()
    nodes = network.nodes.drop(columns=[*place_values(network), *totals], errors="ignore")
    spread = {name: sum_by(node, places[name].to_numpy()[place] * share, len(nodes)) for name in totals}
    nodes = nodes.assign(**spread)[[*nodes.columns.drop("geometry"), *spread, "geometry"]]
    ids = network.nodes["node_id"].array
    place_nodes = {"place_id": places["place_id"].array[place], "node_id": ids[node], "share": share}

    named = places, shares
    if names is not None:
        towns = _read(names, crs, POPULATION_NAMES, notes)
        towns.require(*_NAME_NAMES)
        sizes = _totals([(towns, np.arange(len(towns.frame)))], None, [], ("", ""), Notes(), warn=False)
        named = _locate(network, towns, _place_frame(towns, sizes), max_distance_m, notes, counted=False)
    notes.parameters["places"] = {"values": list(totals), "key": key, "max_distance_m": max_distance_m}
    return dataclasses.replace(
        network,
        nodes=nodes,
        places=places,
        place_nodes=pd.DataFrame(place_nodes),
        place_names=_name_points(network, *named),
        notes=notes,
    )


def place_values(network: Network) -> list[str]:
    """The node columns that came from places."""
    if network.places is None:
        return []
    return [name for name in network.notes.parameters["places"]["values"] if name in network.nodes]


def _read(source: LayerSource, crs: object, wanted: Sequence[str], notes: Notes) -> Table:
    expect = (*wanted, *_NAME_NAMES, "node_id")
    return read_layer(source, notes, crs=crs, prefer=["Point", "Polygon"], expect=expect)


def _totals(
    sources: list[tuple[Table, Ints]],
    population: str | None,
    values: Sequence[str] | None,
    keys: tuple[str, str],
    notes: Notes,
    *,
    warn: bool = True,
) -> dict[str, Floats]:
    """The values to spread, by name. Each source comes with its row for every place."""

    def read(*names: str, low: float = -np.inf) -> Floats | None:
        for table, rows in sources:
            if column := table.find(*names):
                used = table.with_frame(table.frame.iloc[rows[rows >= 0]])
                numbers = np.zeros(len(rows))
                numbers[rows >= 0] = used.numbers(column, low, allow_empty=True)
                if (empty := np.isnan(numbers)).any() and warn:
                    notes.warn(
                        f"'{column}' is empty for {empty.sum():,} places, which count as zero.",
                        "empty_values",
                    )
                # Several shapes with one key are one place, and its value must not be counted for each.
                return np.asarray(np.nan_to_num(numbers) / np.bincount(rows + 1)[rows + 1])
        return None

    first = sources[0][0]
    totals = {}
    people_names = [population] if population else POPULATION_NAMES
    if (people := read(*people_names, low=0)) is not None:
        totals["population"] = people
    elif population:
        first.require(population)
    elif warn:
        notes.warn(
            f"{Path(first.source).name} has no population column; name one with <<population>>. "
            f"Its columns are: {first.listing()}.",
            "no_population",
        )
    if values is None:
        values = _unnamed_values(first, [*people_names, *keys, "population"], notes)
    for name in values:
        if (numbers := read(name)) is None:
            first.require(name)
        elif plain_name(name) != "population":
            totals[f"place_{name}" if re.fullmatch(_OURS, name.lower()) else name] = numbers
    return totals


def _unnamed_values(table: Table, taken: Sequence[str], notes: Notes) -> list[str]:
    plain_taken = {plain_name(name) for name in (*taken, *_ID_NAMES, *_NAME_NAMES)}
    names = [
        name
        for name in table.frame.columns
        if plain_name(name) not in plain_taken
        and not is_id_name(name)
        and not re.fullmatch(_NOT_A_TOTAL, plain_name(name))
        and table.is_numeric(name)
    ]
    if len(names) > MAX_UNNAMED_VALUES:
        notes.warn(
            f"{Path(table.source).name} has {len(names)} more numeric columns. Name any with <<values>>.",
            "more_columns",
        )
        return []
    if names:
        notes.assume(
            f"These columns are totals that can be shared out and added up: {', '.join(names)}.",
            "shared_totals",
        )
    return names


def _place_frame(layer: Table, totals: dict[str, Floats]) -> pd.DataFrame:
    ids = pd.Series(np.arange(1, len(layer.frame) + 1), index=layer.frame.index)
    if (column := layer.find(*_ID_NAMES)) and (text := layer.text(column)).is_unique and (text != "").all():
        ids = typed_ids(text)
    fallback = ("Zone " if layer.find("zone_id") else "Place ") + ids.astype("str")
    name_column = layer.find(*_NAME_NAMES)
    names = layer.text(name_column).replace("", None).fillna(fallback) if name_column else fallback
    ours = {"place_id": ids.array, "name": names.array, **totals}
    return pd.DataFrame(ours | layer.carried_except(*ours))


def split_key(key: str) -> tuple[str, str]:
    """The key's column in the layer and in the table: "GEOID=fips", or one name for both."""
    in_layer, _, in_table = key.partition("=")
    return in_layer.strip(), (in_table or in_layer).strip()


def _matching_rows(layer: Table, table: Table, key: str, notes: Notes) -> Ints:
    """For each row of the layer, the position of its row in the table, or -1. Misses are reported."""
    in_layer, in_table = split_key(key)
    column = table.require(in_table)
    ours, theirs = _comparable(layer.text(layer.require(in_layer))), _comparable(table.text(column))
    repeated = theirs.duplicated() & theirs.isin(ours) & (theirs != "")
    table.refuse(repeated.to_numpy(), column, "is there twice. The table needs one row for each key.")
    position = pd.Series(np.arange(len(theirs)), index=theirs.to_numpy())
    position = position[~position.index.duplicated() & (position.index != "")]
    rows = ours.map(position).fillna(-1).to_numpy(np.int64)
    if (rows < 0).all():
        raise InputError(
            f"No '{in_layer}' of {layer.source} ({_examples(ours)}) matches a '{column}' of {table.source} "
            f"({_examples(theirs)}). Check <<key>>."
        )
    name = Path(table.source).name
    if (rows < 0).any():
        notes.warn(
            f"{name} has no row for {(rows < 0).sum():,} of the places ({_examples(ours[rows < 0])}).",
            "unjoined_places",
        )
    if (unused := ~theirs.isin(ours)).any():
        notes.warn(
            f"{name}: no place matches {unused.sum():,} of its rows ({column} {_examples(theirs[unused])}).",
            "unjoined_rows",
        )
    return np.asarray(rows)


def _comparable(keys: pd.Series) -> pd.Series:
    """Keys match whatever their case, quotation marks and leading zeros."""
    return keys.str.strip("'\" ").str.casefold().str.replace(r"^0+(\d+)$", r"\1", regex=True)


def _examples(keys: pd.Series) -> str:
    return ", ".join(keys.head(3)) + (", ..." if len(keys) > 3 else "")


def _locate(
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

    place, node = np.concatenate([areas[area], rest]), np.concatenate([inside, nearest])
    shares = pd.DataFrame({"place": place, "node": node})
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


def _name_points(network: Network, places: gpd.GeoDataFrame, shares: pd.DataFrame) -> gpd.GeoDataFrame:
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
