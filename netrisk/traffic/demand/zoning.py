"""Zoning: gathering the people of any number of nodes at a few."""

import heapq

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from netrisk._core.arrays import Bools, Floats, Ints, sum_by
from netrisk.network.model import Network
from netrisk.network.zones import loading_nodes
from netrisk.traffic.demand.skims import SkimGraph, time_matrix
from netrisk.traffic.roadway import Roadway

LANDMARKS = 6
NEARBY_S = 180.0


def zone_centroids(
    network: Network, roadway: Roadway, graph: SkimGraph, people: Floats, zones: int, *, counted: bool
) -> tuple[Ints, Floats]:
    """At most `zones` loading nodes, and the people nearest to each by road.

    A few stated towns stay where they are. `counted` says that the people only stand for nodes.
    """
    size = len(people)
    roads = _roads(roadway, np.ones(len(roadway.tail), bool))
    loadable = _loadable(roadway, graph, roads)
    entrances = np.flatnonzero(loadable)
    if not len(entrances):
        return entrances, np.zeros(0)
    people = _at_nearest(roads, entrances, people)
    if (many := bool(np.count_nonzero(people) > zones)) or counted:
        # In a network of a few nodes, emptying the ends of a bridge could leave it no traffic at all.
        people = sum_by(_nearby_streets(network, roadway, roads, loadable, on_land=many), people, size)
    homes = np.flatnonzero(people)
    if len(homes) > zones:
        zone = _split(_road_coordinates(roads, homes), people[homes], zones)
        capacity = roadway.capacity_vph
        merit = np.minimum(sum_by(roadway.tail, capacity, size), sum_by(roadway.head, capacity, size))
        people = _at_nearest(roads, loading_nodes(network, zone, homes, people[homes], merit), people)
        homes = np.flatnonzero(people)
    return homes, people[homes]


def _roads(roadway: Roadway, chosen: Bools) -> sparse.csr_array:
    size, arcs = len(roadway.through), np.flatnonzero(chosen)
    arcs = arcs[np.unique(roadway.tail[arcs] * size + roadway.head[arcs], return_index=True)[1]]
    return time_matrix(roadway, arcs)


def _nearby_streets(
    network: Network, roadway: Roadway, roads: sparse.csr_array, loadable: Bools, *, on_land: bool
) -> Ints:
    """For each node, where its trips start: off bridges, motorways, ramps and one-way stubs, if that is near.

    One closure would strand the trips of such a node. Only those who are on a bridge or a motorway cross a
    bridge to get there, so that an island keeps its people. The others move only with `on_land`.
    """
    size, links = len(loadable), network.links

    def arcs_at(chosen: Bools) -> Ints:
        return np.bincount(np.concatenate([roadway.tail[chosen], roadway.head[chosen]]), minlength=size)

    classes = links.reindex(columns=["road_class"])["road_class"].astype("str").str.lower()
    fast = classes.str.contains("motorway|freeway|ramp|_link$", na=False).to_numpy(bool)[roadway.link]
    bridge = links["is_bridge"].to_numpy(bool)[roadway.link]
    two_way = ~links["directed"].to_numpy(bool)[roadway.link]
    ways = np.minimum(np.bincount(roadway.tail, minlength=size), np.bincount(roadway.head, minlength=size))
    stub = (arcs_at(two_way) == 0) & (ways <= 1)
    streets = np.flatnonzero(loadable & ~stub & (arcs_at(bridge | fast) == 0))
    start = np.arange(size)
    if not len(streets):
        return start
    passed_through = (arcs_at(~bridge & ~fast) == 0) & (np.diff((roads + roads.T).indptr) > 1)
    for way, movable in ((roads, passed_through), (_roads(roadway, ~bridge), loadable & on_land)):
        *_, nearest = csgraph.dijkstra(
            way, False, streets, return_predecessors=True, limit=NEARBY_S, min_only=True
        )
        start = np.where(movable & (nearest >= 0), nearest, start)
    return start


def _loadable(roadway: Roadway, graph: SkimGraph, roads: sparse.csr_array) -> Bools:
    """The largest strongly connected part of each separate piece; all of one that is mostly one-way."""
    piece = csgraph.connected_components(roads, directed=False)[1]
    part = csgraph.connected_components(graph.seconds, connection="strong")[1]
    part_size = np.bincount(part)[part] * roadway.through
    largest = np.zeros(piece.max() + 1)
    np.maximum.at(largest, piece, part_size)
    has_core = (largest > sum_by(piece, roadway.through.astype(float)) / 2)[piece]
    return np.asarray(roadway.through & (~has_core | (part_size == largest[piece])))


def _at_nearest(roads: sparse.csr_array, targets: Ints, people: Floats) -> Floats:
    """Move people to the nearest target, whatever the direction of the roads. With none, they drop out."""
    *_, nearest = csgraph.dijkstra(roads, False, targets, return_predecessors=True, min_only=True)
    return sum_by(nearest[nearest >= 0].astype(np.int64), people[nearest >= 0], len(people))


def _road_coordinates(roads: sparse.csr_array, homes: Ints) -> Floats:
    """Times from a few far-flung homes. Unlike a map, they keep the two banks of a river apart."""
    piece = csgraph.connected_components(roads, directed=False)[1][homes]
    columns, away = [], np.full(len(homes), np.inf)
    for _ in range(LANDMARKS):
        order = np.lexsort((-away, piece))
        farthest = order[np.unique(piece[order], return_index=True)[1]]
        columns.append(csgraph.dijkstra(roads, False, homes[farthest], min_only=True)[homes])
        away = np.minimum(away, columns[-1])
    # Separate pieces lie as far apart as the widest is wide, in two groups: the largest, and the rest.
    apart = (piece != np.bincount(piece).argmax()) * np.max(columns)
    return np.column_stack([*columns, apart])


def _split(points: Floats, people: Floats, zones: int) -> Ints:
    """Keep halving the zone with the most people times width, across its longest side."""

    def entry(rows: Ints) -> tuple[float, int, Ints, Bools]:
        offsets = points[rows] - np.average(points[rows], axis=0, weights=people[rows])
        spread = np.average(offsets**2, axis=0, weights=people[rows])
        beyond = offsets[:, spread.argmax()] > 0
        need = people[rows].sum() * np.sqrt(spread.max()) if 0 < beyond.sum() < len(rows) else 0
        return -need, int(rows[0]), rows, beyond

    heap = [entry(np.arange(len(points)))]
    while len(heap) < zones and heap[0][0] < 0:
        *_, rows, beyond = heapq.heappop(heap)
        for side in (beyond, ~beyond):
            heapq.heappush(heap, entry(rows[side]))
    zone = np.empty(len(points), np.int64)
    for number, (*_, rows, _) in enumerate(heap):
        zone[rows] = number
    return zone
