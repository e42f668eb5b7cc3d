"""Turning shares, and the transitions that they make at each junction."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from netrisk._core.arrays import Bools, Floats, Ints
from netrisk.network.routing.dijkstra import dijkstra
from netrisk.network.routing.graph import Arcs
from netrisk.traffic.assignment.equilibrium import Turns
from netrisk.traffic.dynamic.segments import SegmentLayout, Segments
from netrisk.traffic.roadway import Roadway

_BOX_LINK_M, _RIGHT_OF_WAY = 75.0, 1e6


class Junctions(NamedTuple):
    """One transition for each place that leads into a junction: a link's last segment, or an origin.

    The transitions of node n are `first[n]` up to `first[n + 1]`. Transition t takes from the place
    `sender[t]`, and its turns are `turns[t]` up to `turns[t + 1]`. Each turn gives a `share` of what leaves
    its `source` place to its `target` place. `entries` are the links' first segments, which start at
    `entry_nodes`. `short` holds the transitions out of links shorter than a step, upstream ones first, and
    `short_at` the position in it of each place's, or -1. By place, `priority` times capacity is its weight in
    a merge.
    """

    first: Ints
    sender: Ints
    turns: Ints
    source: Ints
    target: Ints
    share: Floats
    entries: Ints
    entry_nodes: Ints
    short: Ints
    short_at: Ints
    priority: Floats


def with_ways_out(turns: Turns, roadway: Roadway, earlier: Turns, occupied: Bools) -> Turns:
    """Add turns for the vehicles on `occupied` arcs that the routes have stopped using.

    They keep their `earlier` turns where those are open. Otherwise, having no destination of their own, they
    drive to the nearest junction with traffic and follow that. Those that can reach none stay where they are.
    """
    arcs = len(occupied)
    routed = np.zeros(arcs, bool)
    routed[turns.source[turns.source >= 0]] = True
    if not (stranded := np.flatnonzero(occupied & ~routed)).size:
        return turns
    onward = _onward_shares(turns, roadway)
    on_road = earlier.source >= 0
    source, target, flow = earlier.source[on_road], earlier.target[on_road], earlier.flow[on_road]
    is_open = (target < 0) | (roadway.capacity_vph[target] > 0)
    share = flow / np.bincount(source, flow)[source]
    kept = sparse.csr_array((is_open * share, (source, target + 1)), shape=(arcs, arcs + 1))
    shut = np.ones(arcs)
    shut[source] = np.bincount(source, ~is_open * share)[source]
    parts = [turns]
    while stranded.size:
        routed[stranded] = True
        rows = (kept[stranded] + onward[roadway.head[stranded]] * shut[stranded, None]).tocoo()
        rows.eliminate_zeros()
        targets = rows.col.astype(np.int64) - 1
        parts.append(Turns(stranded[rows.row], targets, rows.data))
        stranded = np.unique(targets[(targets >= 0) & ~routed[targets]])
    return Turns(*map(np.concatenate, zip(*parts, strict=True)))


def _onward_shares(turns: Turns, roadway: Roadway) -> sparse.csr_array:
    """By node, the share for leaving the network, and then for each arc."""
    nodes, node = len(roadway.first) - 1, _nodes_of(turns.source, roadway)
    order = np.argsort(roadway.head, kind="stable")
    entering = Arcs(np.searchsorted(roadway.head[order], np.arange(nodes + 1)), roadway.tail[order], order)
    busy, seconds, next_arc = np.unique(node), np.full(nodes, np.inf), np.full(nodes, -1)
    seconds[busy] = 0
    usable = (roadway.capacity_vph > 0) & roadway.through[roadway.head]
    if busy.size:
        dijkstra(entering, np.where(usable, roadway.free_s, np.inf), busy, seconds, next_arc)
    quiet = np.flatnonzero(next_arc >= 0)
    shares = np.concatenate([turns.flow / np.bincount(node, turns.flow)[node], np.ones(len(quiet))])
    cells = np.concatenate([node, quiet]), np.concatenate([turns.target, next_arc[quiet]]) + 1
    return sparse.csr_array((shares, cells), shape=(nodes, len(order) + 1))


def junctions_of(turns: Turns, roadway: Roadway, layout: SegmentLayout, segments: Segments) -> Junctions:
    node = _nodes_of(turns.source, roadway)
    source = np.where(
        turns.source >= 0,
        layout.first[1:][_rows(layout.arcs, turns.source)] - 1,
        layout.queues.start + np.searchsorted(layout.origins, node),
    )
    target = np.where(
        turns.target >= 0,
        layout.first[_rows(layout.arcs, turns.target)],
        layout.exits.start + np.searchsorted(layout.destinations, node),
    )
    order = np.lexsort((target, source, node))
    node, source, target, flow = node[order], source[order], target[order], turns.flow[order]
    starts = np.flatnonzero(np.diff(source, prepend=-1))
    short = np.flatnonzero(segments.haste[source[starts]] > 0)
    short_at = np.full(len(segments.size), -1)
    short_at[source[starts[short]]] = np.arange(len(short))
    chained = (short_at[source] >= 0) & (short_at[target] >= 0)
    short = short[_upstream_first(short_at[source[chained]], short_at[target[chained]], len(short))]
    short_at[source[starts[short]]] = np.arange(len(short))
    return Junctions(
        first=np.searchsorted(node[starts], np.arange(len(roadway.first))),
        sender=source[starts],
        turns=np.append(starts, len(source)),
        source=source,
        target=target,
        share=flow / np.bincount(source, flow)[source],
        entries=layout.first[:-1].copy(),
        entry_nodes=roadway.tail[layout.arcs],
        short=short,
        short_at=short_at,
        priority=_priorities(turns, roadway, layout),
    )


def with_origin_capacities(segments: Segments, junctions: Junctions, layout: SegmentLayout) -> Segments:
    """An origin sends what its exits could take from it alone. That is also its weight in a merge."""
    capacity = segments.capacity.copy()
    leaving = junctions.source >= layout.queues.start
    most = segments.capacity[junctions.target[leaving]] / junctions.share[leaving]
    np.minimum.at(capacity, junctions.source[leaving], most)
    return segments._replace(capacity=capacity)


def locked_arcs(layout: SegmentLayout, junctions: Junctions, stalled: Bools) -> Bools:
    """Those of the layout's arcs that are `stalled` and lie on a ring of such, each waiting for the next."""
    on_roads = np.maximum(junctions.source, junctions.target) < layout.roads.stop
    before, after = (
        np.searchsorted(layout.first, ends[on_roads], side="right") - 1
        for ends in (junctions.source, junctions.target)
    )
    waits = stalled[before] & stalled[after]
    ring = _strong_parts(before[waits], after[waits], len(stalled))
    return np.asarray(np.bincount(ring)[ring] > 1)


def _priorities(turns: Turns, roadway: Roadway, layout: SegmentLayout) -> Floats:
    """A ring of short links is a roundabout or the inside of a junction, which drivers let clear first."""
    is_short = roadway.length_m < _BOX_LINK_M
    inside = np.minimum(turns.source, turns.target) >= 0
    inside[inside] = is_short[turns.source[inside]] & is_short[turns.target[inside]]
    ring = _strong_parts(turns.source[inside], turns.target[inside], len(is_short))
    priority = np.ones(layout.exits.stop)
    priority[layout.roads][np.bincount(ring)[ring[layout.arc]] > 1] = _RIGHT_OF_WAY
    return priority


def _nodes_of(source: Ints, roadway: Roadway) -> Ints:
    return np.where(source >= 0, roadway.head[np.maximum(source, 0)], -1 - source)


def _rows(arcs: Ints, wanted: Ints) -> Ints:
    return np.searchsorted(arcs, np.maximum(wanted, 0))


def _strong_parts(before: Ints, after: Ints, size: int) -> Ints:
    graph = sparse.coo_array((np.ones(len(before)), (before, after)), shape=(size, size))
    return np.asarray(csgraph.connected_components(graph, connection="strong")[1], dtype=np.int64)


def _upstream_first(before: Ints, after: Ints, size: int) -> Ints:
    """scipy numbers strong parts from downstream. Only speed depends on it: the step follows up the rest."""
    return np.argsort(-_strong_parts(before, after, size), kind="stable") if size else np.arange(0)
