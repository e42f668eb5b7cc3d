"""Links as directed arcs, their free-flow times, and the parts in which all nodes reach each other."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from netrisk._core.arrays import Bools, Floats, Ints
from netrisk._core.notes import Notes
from netrisk.network.model import Network, link_ends

DEFAULT_SPEED_KMH = 50.0
CLASS_SPEEDS_KMH = {
    "motorway": 100.0,
    "trunk": 80.0,
    "primary": 60.0,
    "secondary": 50.0,
    "tertiary": 40.0,
    "unclassified": 40.0,
    "residential": 30.0,
    "living_street": 15.0,
}


class Arcs(NamedTuple):
    """Each way in which a link may be driven. Those of node i are `first[i]` up to `first[i + 1]`."""

    first: Ints
    neighbour: Ints
    link: Ints


class ArcTable(NamedTuple):
    """The same arcs with their tails. `forward` says that one runs from its link's `from_node_id`."""

    first: Ints
    tail: Ints
    head: Ints
    link: Ints
    forward: Bools


def arc_table(network: Network, *, backwards: bool = False) -> ArcTable:
    tail, head = link_ends(network)[:: -1 if backwards else 1]
    two_way = np.flatnonzero(~network.links["directed"].to_numpy())
    start, stop = np.concatenate([tail, head[two_way]]), np.concatenate([head, tail[two_way]])
    order = np.argsort(start, kind="stable")
    first = np.searchsorted(start[order], np.arange(len(network.nodes) + 1))
    link = np.concatenate([np.arange(len(tail)), two_way])[order]
    return ArcTable(first, start[order], stop[order], link, order < len(tail))


def arcs_of(network: Network, *, backwards: bool = False) -> Arcs:
    """The arcs that leave each node; or, `backwards`, those that enter it."""
    table = arc_table(network, backwards=backwards)
    return Arcs(table.first, table.head, table.link)


def strong_parts(arcs: Arcs, is_open: Bools) -> Ints:
    """Number the sets of nodes that can all reach each other over the open links."""
    size, kept = len(arcs.first) - 1, is_open[arcs.link]
    start = np.repeat(np.arange(size), np.diff(arcs.first))
    graph = sparse.coo_array((np.ones(kept.sum()), (start[kept], arcs.neighbour[kept])), shape=(size, size))
    return np.asarray(csgraph.connected_components(graph, connection="strong")[1], dtype=np.int64)


def link_seconds(network: Network, notes: Notes) -> Floats:
    """The time to drive each link on an empty road: its `free_flow_s`, or else its length over its speed."""
    links = network.links.reindex(columns=["length_m", "speed_kmh", "road_class", "free_flow_s"])
    speed = links["speed_kmh"].to_numpy(float)
    stated_s = pd.to_numeric(links["free_flow_s"], errors="coerce").to_numpy(float, na_value=np.nan)
    is_timed = np.isfinite(stated_s) & (stated_s >= 0)
    if (unknown := ~(speed > 0) & ~is_timed).any():
        classes = links["road_class"].astype("str").str.lower().str.removesuffix("_link")
        by_class = classes.map(CLASS_SPEEDS_KMH).to_numpy(float)
        rule = "15 to 100 km/h by road class, else " if (unknown & (by_class > 0)).any() else ""
        notes.assume(
            f"Links with no speed ({unknown.sum():,}) are driven at {rule}{DEFAULT_SPEED_KMH:g} km/h.",
            "missing_speed",
        )
        speed = np.where(unknown, np.nan_to_num(by_class, nan=DEFAULT_SPEED_KMH), speed)
    driven_s = 3.6 * links["length_m"].to_numpy(float) / np.where(is_timed, 1, speed)
    return np.asarray(np.where(is_timed, stated_s, driven_s))


def main_part(arcs: Arcs, is_open: Bools | None = None) -> Bools:
    """Mark the largest set of nodes that can all reach each other; of equals, that with the first node."""
    part = strong_parts(arcs, np.ones(len(arcs.link), bool) if is_open is None else is_open)
    return np.asarray(part == part[np.bincount(part)[part].argmax()])
