"""A demand for networks that come with none: a doubly constrained gravity model, after Wilson."""

import numpy as np
import pandas as pd
from scipy import sparse

from netrisk._core.arrays import Floats, Ints
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk._core.options import DETERRENCE_S, TRIP_RATE, ZONES
from netrisk.io.files import PathLike
from netrisk.network.model import Network
from netrisk.traffic.demand.counts import count_factor
from netrisk.traffic.demand.skims import graph_of, route_matrix, seconds_between
from netrisk.traffic.demand.zoning import zone_centroids
from netrisk.traffic.roadway import Roadway, roadway_of

PEOPLE_PER_NODE = 30.0
NEGLIGIBLE_SHARE = 0.002
MAX_LOAD = 0.75
_BALANCING_ROUNDS = 1000
_RESTRAINT_ROUNDS = 10


def gravity_demand(
    network: Network,
    *,
    counts: PathLike | pd.DataFrame | None = None,
    trip_rate: float = TRIP_RATE.default,
    deterrence_s: float = DETERRENCE_S.default,
    zones: int = ZONES.default,
    notes: Notes | None = None,
) -> pd.DataFrame:
    """Make up the trips of an average daytime hour from where people live. Traffic uses this by default.

    Parameters
    ----------
    network
        With `population` on its nodes, as `add_places` leaves it. Otherwise nodes are counted.
    counts
        Traffic counts to scale the trips to: a table with `link_id`, and `count` (vehicles an hour) or
        `aadt`; or "bridges" for those of the inventory.
    trip_rate
        Car trips that each person starts in an hour.
    deterrence_s
        The travel time at which a destination draws a quarter as much as one next door.
    zones
        The most nodes at which trips start and end.
    notes
        Where to record the assumptions.

    Returns
    -------
    pandas.DataFrame
        `origin`, `destination` (node ids) and `trips` (vehicles an hour), as `read_demand` takes them.
    """
    notes = Notes() if notes is None else notes
    roadway, ids = roadway_of(network, notes), network.nodes["node_id"].array
    settings = TRIP_RATE.check(trip_rate), DETERRENCE_S.check(deterrence_s), ZONES.check(zones)
    origin, destination, rate = gravity_trips(network, roadway, notes, counts, *settings)
    return pd.DataFrame({"origin": ids[origin], "destination": ids[destination], "trips": rate})


def gravity_trips(
    network: Network,
    roadway: Roadway,
    notes: Notes,
    counts: PathLike | pd.DataFrame | None,
    trip_rate: float = TRIP_RATE.default,
    deterrence_s: float = DETERRENCE_S.default,
    zones: int = ZONES.default,
) -> tuple[Ints, Ints, Floats]:
    """The origin, destination (rows of the nodes) and vehicles an hour of each pair, sorted by origin."""
    (people, counted), graph = _people(network, notes), graph_of(roadway)
    nodes, residents = zone_centroids(network, roadway, graph, people, zones, counted=counted)
    seconds = seconds_between(graph, nodes) if len(nodes) else np.zeros((0, 0))
    np.fill_diagonal(seconds, np.inf)
    if not np.isfinite(seconds).any():
        raise InputError(
            "The gravity model needs people at two nodes with a road between them. Give more <<places>>, or "
            "give <<demand>>."
        )
    table = _without_negligible(_balanced(trip_rate * residents, seconds, deterrence_s), seconds)
    start, stop = np.nonzero(table)
    origin, destination, rate = nodes[start], nodes[stop], table[start, stop]
    notes.assume(
        f"No demand was given, so a gravity model makes one for an average daytime hour: {trip_rate:g} car "
        f"trips a person, between {len(nodes):,} nodes, deterred by 1 / (1 + t / {deterrence_s / 60:g} "
        f"minutes)². Of those trips, {1 - rate.sum() / (trip_rate * people.sum()):.0%} are too local to use "
        "the network.",
        "gravity_model",
    )
    routes = route_matrix(graph, origin, destination, len(roadway.tail))
    rate = _within_capacity(rate, routes, roadway.capacity_vph, notes)
    if counts is not None:
        rate = rate * count_factor(network, roadway, routes, rate, counts, notes)
    return origin, destination, rate


def _people(network: Network, notes: Notes) -> tuple[Floats, bool]:
    """The people at each node, and whether nodes were counted for want of any."""
    people = network.nodes.reindex(columns=["population"])["population"].fillna(0).to_numpy(float)
    if people.any():
        return np.asarray(people), False
    notes.assume(
        f"With no population, nodes are counted: each stands for {PEOPLE_PER_NODE:g} people.", "no_population"
    )
    return np.full(len(people), PEOPLE_PER_NODE), True


def _balanced(ends: Floats, seconds: Floats, deterrence_s: float) -> Floats:
    """Trips between zones, such that each starts and ends its share, those that stay inside included."""
    inside_s = np.minimum(seconds.min(axis=1) / 2, deterrence_s)
    pull = (1 + np.where(np.eye(len(ends), dtype=bool), inside_s, seconds) / deterrence_s) ** -2.0
    # One-way networks cannot be balanced: a zone that only sends would have to receive as much.
    can_return = np.isfinite(seconds) & np.isfinite(seconds.T)
    mutual = np.where(can_return | np.eye(len(ends), dtype=bool), pull, 0)
    drawing = np.sqrt(ends / mutual.diagonal())
    for _ in range(_BALANCING_ROUNDS):
        sending = ends / (mutual @ drawing)
        arriving = sending @ mutual
        if np.allclose(arriving * drawing, ends, rtol=1e-9, atol=0):
            break
        drawing = ends / arriving
    table = pull * drawing
    table *= (ends / table.sum(axis=1))[:, None]
    np.fill_diagonal(table, 0)
    return np.asarray(table)


def _without_negligible(table: Floats, seconds: Floats) -> Floats:
    """Give an origin's slightest pairs, in both trips and driving time, to its others."""
    driving = table * np.nan_to_num(seconds, posinf=0)
    least = min(NEGLIGIBLE_SHARE, 0.5 / len(table))
    matters = [part >= least * part.sum(axis=1, keepdims=True) for part in (table, driving)]
    kept = table * (matters[0] | matters[1])
    return np.asarray(kept * (table.sum(axis=1) / np.maximum(kept.sum(axis=1), 1e-300))[:, None])


def _within_capacity(rate: Floats, routes: sparse.csr_array, capacity_vph: Floats, notes: Notes) -> Floats:
    """Thin the pairs that would overload a road. A highway map lacks a city's streets, for one."""
    limit, kept = MAX_LOAD * capacity_vph, rate
    for _ in range(_RESTRAINT_ROUNDS):
        flow = kept @ routes
        room = np.divide(limit, flow, out=np.full(len(flow), np.inf), where=flow > 0)
        # Each round leaves every road within its limit, and hands back the room that the last one freed.
        kept = np.minimum(rate, kept * np.minimum.reduceat(room[routes.indices], routes.indptr[:-1]))
    if (lost := 1 - kept.sum() / rate.sum()) > 1e-9:
        notes.assume(
            f"Of the gravity model's trips on the network, {lost:.1%} are left out, so that their quickest "
            f"routes fill no road beyond {MAX_LOAD:.0%} of its capacity.",
            "trips_thinned",
        )
    if lost > 0.5:
        notes.warn(
            "The network cannot carry most of the gravity model's trips, so its capacities set the traffic "
            "more than its people do. Give the links their lanes or capacity_vph, or give <<demand>>.",
            "mostly_thinned",
        )
    return kept
