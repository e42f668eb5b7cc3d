"""Choosing the route that a space-time diagram shows."""

from collections.abc import Sequence

import numpy as np

from netrisk._core.arrays import Ints
from netrisk._core.errors import InputError
from netrisk.network.model import Network, node_rows
from netrisk.traffic.dynamic.flow_net import FlowNet
from netrisk.traffic.roadway import cheapest_arcs

_REACH_M = 10_000.0


def corridor_between(network: Network, net: FlowNet, ends: Sequence[object]) -> Ints:
    """The arcs of the quickest way between two nodes over roads that carry traffic."""
    if isinstance(ends, str) or len(ends) != 2:
        raise InputError("<<corridor>> takes two node ids: where it starts and where it ends.")
    start, end = node_rows(network, ends)
    roadway = net.roadway
    seconds = np.full(len(roadway.tail), np.inf)
    seconds[net.layout.arcs] = roadway.free_s[net.layout.arcs]
    if not (arcs := cheapest_arcs(roadway, seconds, start, end)):
        raise InputError(
            f"No traffic runs from node {ends[0]} to node {ends[1]}. Choose another <<corridor>>."
        )
    return np.array(arcs)


def busiest_corridor(net: FlowNet) -> Ints:
    """Through the arc that the routes load most for its capacity, along the heaviest turns both ways."""
    roadway, loads = net.roadway, []
    if not len(net.layout.arcs):
        return np.arange(0)
    for stage in net.stages:
        entering = stage.turns.target >= 0
        flow = np.bincount(stage.turns.target[entering], stage.turns.flow[entering], len(roadway.tail))
        capacity = roadway.capacity_vph * stage.period.capacity_factor
        loads.append(np.divide(flow, capacity, out=np.zeros(len(flow)), where=capacity > 0))
    number, middle = np.unravel_index(np.argmax(loads), np.shape(loads))
    turns, seen, halves = net.stages[number].turns, {int(middle)}, []
    for near, far in ((turns.target, turns.source), (turns.source, turns.target)):
        arcs: list[int] = []
        arc = int(middle)
        while roadway.length_m[arcs].sum() < _REACH_M and (near == arc).any():
            arc = int(far[np.argmax(np.where(near == arc, turns.flow, 0))])
            if arc < 0 or arc in seen:
                break
            arcs.append(arc)
            seen.add(arc)
        halves.append(arcs)
    return np.array([*halves[0][::-1], middle, *halves[1]])
