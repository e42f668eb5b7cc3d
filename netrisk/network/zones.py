"""Zones, and the nodes at which their trips enter and leave the network."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from netrisk._core.arrays import Bools, Floats, Ints, sum_by
from netrisk._core.geodesy import geocentric_m
from netrisk._core.notes import Notes
from netrisk.io.values import as_text
from netrisk.network.model import Network, link_ends
from netrisk.network.routing.graph import arcs_of, link_seconds, main_part

NEARLY_AS_LARGE = 0.8


def through_nodes(network: Network) -> Bools:
    """False for the centroids, at which a route may start or end but through which it may not pass."""
    if "is_through" not in network.nodes:
        return np.ones(len(network.nodes), bool)
    return np.asarray(network.nodes["is_through"].fillna(True).to_numpy(bool))


def centroids(network: Network) -> Bools:
    """The nodes that stand for zones: those that bar the way through, and those numbered like their zone."""
    found = ~through_nodes(network)
    if "zone_id" in network.nodes:
        found |= (as_text(network.nodes["node_id"]) == as_text(network.nodes["zone_id"])).to_numpy()
    return found


def junction_sizes(network: Network, link_size: Floats) -> Floats:
    """How much can both enter and leave each node, given how much each link takes each way."""
    tail, head = link_ends(network)
    back, size = link_size * ~network.links["directed"].to_numpy(), len(network.nodes)
    leaving = sum_by(tail, link_size, size) + sum_by(head, back, size)
    return np.asarray(np.minimum(leaving, sum_by(head, link_size, size) + sum_by(tail, back, size)))


def loading_nodes(network: Network, zone: Ints, node: Ints, weight: Floats, merit: Floats) -> Ints:
    """For each zone, the member nearest its middle among those of about the highest merit.

    `zone`, `node` and `weight` list the members. Zones are numbered from 0, and none is empty.
    """
    best = pd.Series(merit[node]).groupby(zone).transform("max").to_numpy()
    away = -merit[node]
    if network.has_coordinates:
        points = geocentric_m(network.nodes[["lon", "lat"]].to_numpy()[node])
        middle = np.column_stack([np.bincount(zone, weight * axis) for axis in points.T])
        away = np.linalg.norm(points - (middle / np.bincount(zone, weight)[:, None])[zone], axis=1)
    order = np.lexsort((away, merit[node] < NEARLY_AS_LARGE * best, zone))
    return np.asarray(node[order[np.unique(zone[order], return_index=True)[1]]])


def zone_systems(network: Network) -> Iterator[tuple[str, pd.Series]]:
    """Each way of naming zones that the network has: what it is, and its nodes' rows by label."""
    if "zone_id" in network.nodes:
        labels = as_text(network.nodes["zone_id"]).to_numpy()
        if (labels != "").any():
            yield "zone", pd.Series(np.arange(len(labels)), labels)[labels != ""]
    if network.places is not None and network.place_nodes is not None:
        members = network.place_nodes
        rows = pd.Index(network.nodes["node_id"]).get_indexer(members["node_id"])
        yield "place", pd.Series(rows, as_text(members["place_id"]).to_numpy())
        names = as_text(network.places["name"])
        names = names.mask(names.str.casefold().duplicated(keep=False))
        place = pd.Index(network.places["place_id"]).get_indexer(members["place_id"])
        named = names.notna().to_numpy()[place]
        if named.any():
            yield "place", pd.Series(rows, names.to_numpy()[place])[named]


def one_node_each(network: Network, members: pd.Series, notes: Notes) -> pd.Series:
    """Reduce a zone system to the node at which each zone is loaded: its centroid, or a large junction."""
    if members.index.is_unique:
        return members
    is_centroid = centroids(network)[members.to_numpy()]
    members = members[is_centroid | ~members.index.isin(members.index[is_centroid])]
    if members.index.is_unique:
        return members
    notes.assume(
        "A zone's trips start and end at one of its largest junctions, near its middle.", "loading_nodes"
    )
    zone, labels = pd.factorize(members.index)
    merit = junction_sizes(network, _link_sizes(network)) * np.where(main_part(arcs_of(network)), 1, 1e-9)
    return pd.Series(loading_nodes(network, zone, members.to_numpy(), np.ones(len(zone)), merit), labels)


def _link_sizes(network: Network) -> Floats:
    """Capacities where all are stated; otherwise lanes times speed, which ranks roads much alike."""
    stated = network.links.reindex(columns=["capacity_vph", "lanes", "length_m"]).astype(float)
    if stated["capacity_vph"].notna().all():
        return np.asarray(stated["capacity_vph"])
    speed = stated["length_m"].to_numpy() / np.maximum(link_seconds(network, Notes()), 1e-9)
    return np.asarray(stated["lanes"].fillna(1).to_numpy() * np.minimum(speed, 40))
