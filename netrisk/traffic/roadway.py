"""The network as traffic sees it: an arc for each way in which a link may be driven; free-flow routes."""

import dataclasses
from typing import NamedTuple

import numpy as np
import pandas as pd

from netrisk._core.arrays import Bools, Floats, Ints
from netrisk._core.notes import Notes
from netrisk.io.table import Table
from netrisk.network.model import Network
from netrisk.network.routing.dijkstra import dijkstra
from netrisk.network.routing.graph import Arcs, arc_table, link_seconds
from netrisk.traffic.dynamic.segment_types import typed_links

BPR_ALPHA, BPR_BETA = 0.15, 4.0
LANE_CAPACITY_VPH = 1800.0
CLASS_LANE_CAPACITIES_VPH = {
    "motorway": 2000.0,
    "trunk": 1800.0,
    "primary": 1500.0,
    "secondary": 1200.0,
    "tertiary": 1000.0,
    "unclassified": 800.0,
    "residential": 800.0,
    "living_street": 400.0,
}
CLASS_LANES = {"motorway": 2.0, "trunk": 2.0}


class Roadway(NamedTuple):
    """Arcs sorted by `tail`: those that leave node i are `first[i]` up to `first[i + 1]`.

    `link` is each arc's row in the network's links, and `forward` says that it runs from `from_node_id`.
    An arc with no capacity is closed. `through` is false for the nodes that no route may pass through.
    """

    first: Ints
    tail: Ints
    head: Ints
    link: Ints
    forward: Bools
    length_m: Floats
    free_s: Floats
    lanes: Floats
    capacity_vph: Floats
    bpr_alpha: Floats
    bpr_beta: Floats
    toll: Floats
    through: Bools


def roadway_of(network: Network, notes: Notes) -> Roadway:
    """Fill in what the links do not state, and note it."""
    links = typed_links(network.links)
    arcs = arc_table(network)
    link = arcs.link
    lanes, capacity = _lanes_and_capacities(links, notes)
    through = network.nodes.get("is_through", pd.Series(True, network.nodes.index))
    return Roadway(
        **arcs._asdict(),
        length_m=links["length_m"].to_numpy(float)[link],
        free_s=link_seconds(dataclasses.replace(network, links=links), notes)[link],
        lanes=lanes[link],
        capacity_vph=capacity[link],
        bpr_alpha=_stated(links, "bpr_alpha", BPR_ALPHA)[link],
        bpr_beta=_stated(links, "bpr_beta", BPR_BETA)[link],
        toll=_stated(links, "toll", 0)[link],
        through=through.fillna(True).to_numpy(bool),
    )


def degraded(roadway: Roadway, capacity_factor: Floats, speed_factor: Floats) -> Roadway:
    """With each arc's capacity and speed multiplied. A capacity factor of 0 closes it."""
    return roadway._replace(
        capacity_vph=roadway.capacity_vph * capacity_factor, free_s=roadway.free_s / speed_factor
    )


def _stated(links: pd.DataFrame, column: str, default: float) -> Floats:
    if column not in links:
        return np.full(len(links), float(default))
    table = Table(links[[column]], "The network's links")
    return np.asarray(np.nan_to_num(table.numbers(column, 0, allow_empty=True), nan=default))


def _lanes_and_capacities(links: pd.DataFrame, notes: Notes) -> tuple[Floats, Floats]:
    stated = links.reindex(columns=["lanes", "capacity_vph", "road_class"])
    classes = stated["road_class"].astype("str").str.lower()
    per_lane = classes.str.removesuffix("_link").map(CLASS_LANE_CAPACITIES_VPH).to_numpy(float)
    per_lane = np.nan_to_num(per_lane, nan=LANE_CAPACITY_VPH)
    lanes, capacity = stated["lanes"].to_numpy(float), stated["capacity_vph"].to_numpy(float)
    if (unknown := ~(lanes > 0)).any():
        notes.assume(
            f"Links with no lane count ({unknown.sum():,}) have as many as their capacity needs; with no "
            "capacity either, two each way on motorways and trunk roads and one elsewhere.",
            "missing_lanes",
        )
        by_class = np.nan_to_num(classes.map(CLASS_LANES).to_numpy(float), nan=1)
        needed = np.maximum(np.round(capacity / LANE_CAPACITY_VPH), 1)
        lanes = np.where(unknown, np.where(np.isnan(capacity), by_class, needed), lanes)
    if (unknown := np.isnan(capacity)).any():
        notes.assume(
            f"Links with no capacity ({unknown.sum():,}) carry 400 to 2,000 vehicles an hour a lane by road "
            f"class, else {LANE_CAPACITY_VPH:,.0f}.",
            "missing_capacity",
        )
        capacity = np.where(unknown, lanes * per_lane, capacity)
    return lanes, capacity


def _tree(roadway: Roadway, costs: Floats, root: int) -> Ints:
    """The last arc of the cheapest way from `root` to each node, or -1."""
    least, via = np.full(len(roadway.through), np.inf), np.full(len(roadway.through), -1)
    least[root] = 0
    dijkstra(Arcs(roadway.first, roadway.head, np.arange(len(costs))), costs, np.array([root]), least, via)
    return via


def cheapest_arcs(roadway: Roadway, costs: Floats, start: int, end: int) -> list[int]:
    """In order from one node to another; none if there is no way. An infinite cost closes an arc."""
    via, arcs = _tree(roadway, costs, start), []
    while via[end] >= 0:
        arcs.append(int(via[end]))
        end = roadway.tail[arcs[-1]]
    return arcs[::-1]


def quickest_routes(roadway: Roadway, seconds: Floats, origin: Ints, destination: Ints) -> tuple[Ints, Ints]:
    """Each trip's number beside each arc of its route; one with no route has none. `seconds` is by arc."""
    passing = np.where(roadway.through[roadway.tail], seconds, np.inf)
    trips, used = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    for root in np.unique(origin):
        via = _tree(roadway, np.where(roadway.tail == root, seconds, passing), root)
        trip = np.flatnonzero(origin == root)
        arc = via[destination[trip]]
        while (going := arc >= 0).any():
            trip, arc = trip[going], arc[going]
            trips.append(trip)
            used.append(arc)
            arc = via[roadway.tail[arc]]
    return np.concatenate(trips), np.concatenate(used)


def open_seconds(roadway: Roadway, capacity_factor: Floats, speed_factor: Floats | None = None) -> Floats:
    """The time on each arc, from factors by link. It is infinite on a closed one."""
    seconds = roadway.free_s if speed_factor is None else roadway.free_s / speed_factor[roadway.link]
    return np.where(roadway.capacity_vph * capacity_factor[roadway.link] > 0, seconds, np.inf)
