"""To and from networkx graphs, osmnx's included."""

import dataclasses
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from netrisk._core.errors import InputError
from netrisk._core.geodesy import LONLAT
from netrisk._core.notes import Notes
from netrisk.io.layers import read_layer, with_settled_crs
from netrisk.io.table import Table
from netrisk.io.values import cell_text
from netrisk.network.assembly import renumbered, without_duplicates
from netrisk.network.cleaning.problems import ProblemLog
from netrisk.network.model import LINK_COLUMNS, Network
from netrisk.network.readers import osm_tags
from netrisk.network.readers.link_table import network_from_rows, read_node_rows
from netrisk.network.readers.reading import finished

if TYPE_CHECKING:
    import networkx as nx

# What `to_networkx` adds for osmnx's sake, and `from_networkx` takes off again.
_ADDED_FOR_OSMNX = "netrisk_added"


def from_networkx(graph: "nx.Graph[Any]", *, crs: object = None) -> Network:
    """Make a network of any networkx graph, keeping every node and link.

    Positions are the node attributes `x` and `y` (or `lon` and `lat`), and `length` is in metres, as in
    osmnx. The edges of a directed graph are one-way, but for pairs marked `oneway=False`, which become one
    two-way link.

    Parameters
    ----------
    crs
        The coordinate system, for a graph with no `crs` attribute.
    """
    if not hasattr(graph, "is_directed") or graph.number_of_edges() == 0:
        raise InputError("from_networkx needs a networkx graph with at least one edge.")
    notes, log = Notes(), ProblemLog()
    if "osmnx" in str(graph.graph.get("created_with", "")).lower():
        notes.credits.append(osm_tags.OSM_CREDIT)
    nodes = pd.DataFrame([data for _, data in graph.nodes(data=True)], index=range(len(graph)))
    nodes = nodes.drop(columns="geometry", errors="ignore").assign(node_id=list(map(cell_text, graph.nodes)))
    crs = graph.graph.get("crs", crs)
    if {"x", "y"} <= set(nodes.columns):
        nodes = nodes.drop(columns=["lon", "lat"], errors="ignore")
    if crs is not None and {"x", "y"} <= set(nodes.columns):
        points = gpd.points_from_xy(nodes.pop("x"), nodes.pop("y"))
        nodes = gpd.GeoDataFrame(nodes, geometry=points, crs=crs)
    node_table = dataclasses.replace(read_layer(nodes, notes, crs=crs), source="The graph's nodes")

    edges = _edge_frame(graph)
    table = Table(edges, "The graph's edges")
    if "geometry" in edges:
        shapes = [shape if isinstance(shape, shapely.Geometry) else None for shape in edges.pop("geometry")]
        drawn = gpd.GeoDataFrame(edges, geometry=shapes, crs=getattr(node_table.frame, "crs", crs))
        table = with_settled_crs(Table(drawn, table.source), crs, notes)
    ends = LINK_COLUMNS[1], LINK_COLUMNS[2]
    network = network_from_rows(table, ends, read_node_rows(node_table), notes, log)
    if graph.is_directed() and "link_id" not in edges and "oneway" in edges:
        network = renumbered(without_duplicates(network, ProblemLog()), nodes=False, links=True)
    return finished(network, log, merge_m=None)


def _edge_frame(graph: "nx.Graph[Any]") -> pd.DataFrame:
    rows = []
    for start, stop, data in graph.edges(data=True):
        # osmnx keeps the true direction of an undirected edge in "from" and "to".
        turned = not graph.is_directed() and (data.get("from"), data.get("to")) == (stop, start)
        tail, head = map(cell_text, (stop, start) if turned else (start, stop))
        own = {str(key): value for key, value in data.items()}
        rows.append(own | {"from_node_id": tail, "to_node_id": head})
    edges = pd.DataFrame(rows, index=range(1, len(rows) + 1))
    if "link_id" in edges and "reversed" in edges:
        in_order = edges.sort_values("reversed", key=lambda column: column.eq(True), kind="stable")
        edges = in_order.drop_duplicates("link_id").sort_index()
    added = graph.graph.get(_ADDED_FOR_OSMNX, ())
    edges = edges.drop(columns=["from", "to", "reversed", *added], errors="ignore")
    if "length_m" not in edges:
        edges = edges.rename(columns={"length": "length_m"})
    if "directed" not in edges and "oneway" not in edges:
        edges["directed"] = graph.is_directed()
    elif "oneway" in edges and edges["oneway"].map(lambda value: isinstance(value, str)).any():
        # The edge has been turned already.
        edges["oneway"] = edges["oneway"].replace(["-1", "reverse"], "yes")
    return edges


def to_networkx(network: Network) -> "nx.MultiDiGraph[Any]":
    """Make a graph that networkx and osmnx can route on and draw.

    A two-way link becomes two edges with the same `link_id`. Nodes have `x` and `y`, and edges have `length`
    in metres, `oneway` and `reversed`, beside all the network's own columns.
    """
    import networkx as nx

    nodes = pd.DataFrame(network.nodes).drop(columns="geometry").rename(columns={"lon": "x", "lat": "y"})
    links = pd.DataFrame(network.links)
    aliases = {"length": "length_m", "oneway": "directed", "osmid": "link_id", "highway": "road_class"}
    added = [alias for alias, column in aliases.items() if column in links and alias not in links]
    links = links.assign(**{alias: links[aliases[alias]] for alias in {*added, "length"}}, reversed=False)

    graph: nx.MultiDiGraph[Any] = nx.MultiDiGraph(crs=LONLAT, simplified=True, **{_ADDED_FOR_OSMNX: added})
    graph.add_nodes_from((row.pop("node_id"), row) for row in _records(nodes))
    for row in _records(links):
        start, stop = row.pop("from_node_id"), row.pop("to_node_id")
        graph.add_edges_from([(start, stop, row)])
        if not row["directed"]:
            line = {"geometry": row["geometry"].reverse()} if "geometry" in row else {}
            graph.add_edges_from([(stop, start, row | line | {"reversed": True})])
    return graph


def _records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows as attributes; in a graph, a missing value is an absent key."""
    present = np.asarray(frame.notna())
    rows = frame.to_dict("records")
    return [
        {key: value for (key, value), kept in zip(row.items(), keep, strict=True) if kept}
        for row, keep in zip(rows, present, strict=True)
    ]
