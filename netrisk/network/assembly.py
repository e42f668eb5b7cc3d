"""The last steps that every reader shares: from node and link rows to a `Network`."""

import dataclasses

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from netrisk._core.arrays import Bools, Floats, Ints, Shapes
from netrisk._core.geodesy import LONLAT
from netrisk._core.notes import Notes
from netrisk.network.cleaning.problems import ProblemLog
from netrisk.network.columns import opposite_column
from netrisk.network.model import LINK_COLUMNS, Network, link_ends


def node_frame(ids: object, lonlat: Floats | None) -> gpd.GeoDataFrame:
    nodes = pd.DataFrame({"node_id": ids}).reset_index(drop=True)
    nodes[["lon", "lat"]] = np.nan if lonlat is None else lonlat
    points = np.full(len(nodes), None) if lonlat is None else shapely.points(lonlat)
    return gpd.GeoDataFrame(nodes, geometry=points, crs=LONLAT)


def assemble(
    nodes: gpd.GeoDataFrame,
    tail: Ints,
    head: Ints,
    attributes: pd.DataFrame,
    *,
    direction: Ints,
    lines: Shapes,
    notes: Notes,
) -> Network:
    """Build a network, turning round the links that run against their drawing.

    `attributes` holds `link_id`, `length_m`, `is_bridge` and any other columns.
    """
    links = attributes.reset_index(drop=True)
    backward = direction < 0
    if backward.any():
        lines = np.where(backward, shapely.reverse(lines), lines)
        sided = [name for name in links if name != opposite_column(name) and opposite_column(name) in links]
        swapped = {name: links[name].mask(backward, links[opposite_column(name)]) for name in sided}
        links = links.assign(**swapped)
    ids = nodes["node_id"].array
    links = links.assign(
        from_node_id=ids[np.where(backward, head, tail)],
        to_node_id=ids[np.where(backward, tail, head)],
        directed=direction != 0,
    )
    links = links[[*LINK_COLUMNS, *(name for name in links if name not in LINK_COLUMNS)]]
    return Network(nodes, gpd.GeoDataFrame(links, geometry=lines, crs=LONLAT), notes=notes)


def with_links(network: Network, links: gpd.GeoDataFrame, drop_nodes: Bools | None = None) -> Network:
    nodes = network.nodes if drop_nodes is None else network.nodes[~drop_nodes].reset_index(drop=True)
    return dataclasses.replace(network, nodes=nodes, links=links.reset_index(drop=True))


def without_duplicates(network: Network, log: ProblemLog) -> Network:
    """Drop links that repeat another's ends, course, length and direction. Parallel roads stay."""
    tail, head = link_ends(network)
    links = network.links
    directed = links["directed"].to_numpy()
    first, second = np.where(directed, [tail, head], np.sort([tail, head], axis=0))
    length = links["length_m"].round(1).to_numpy()
    key = pd.DataFrame({"first": first, "second": second, "directed": directed, "length": length})
    key = key[key.duplicated(keep=False)]
    lines = links.geometry.to_numpy()[key.index]
    forwards, backwards = shapely.to_wkb(lines), shapely.to_wkb(shapely.reverse(lines))
    key["course"] = [min(pair) if pair[0] else b"" for pair in zip(forwards, backwards, strict=True)]
    repeats = key.index[key.duplicated()]
    if repeats.empty:
        return network
    details = (f"a second copy of a {length:,.0f} m link; dropped" for length in links["length_m"][repeats])
    log.add("duplicate", details, network.nodes[["lon", "lat"]].to_numpy()[tail[repeats]])
    links = links.copy()
    copies = key.groupby(list(key.columns)).ngroup()
    links.loc[key.index, "is_bridge"] = links["is_bridge"][key.index].groupby(copies).transform("any")
    return with_links(network, links.drop(index=repeats))


def renumbered(network: Network, *, nodes: bool, links: bool) -> Network:
    """Close the gaps that clean-up left in ids that we made up."""
    node_rows, link_rows = network.nodes, network.links
    if nodes:
        tail, head = link_ends(network)
        node_rows = node_rows.assign(node_id=np.arange(1, len(node_rows) + 1))
        link_rows = link_rows.assign(from_node_id=tail + 1, to_node_id=head + 1)
    if links:
        link_rows = link_rows.assign(link_id=np.arange(1, len(link_rows) + 1))
    return dataclasses.replace(network, nodes=node_rows, links=link_rows)
