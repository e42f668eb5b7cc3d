"""The traffic net in the terms of the `petri` package."""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from netrisk._core.arrays import ranks_within
from netrisk._core.checks import check_choice
from netrisk._core.errors import InputError
from netrisk.network.model import Network
from netrisk.petri import ContinuousNet, ContinuousPlace, ContinuousTransition
from netrisk.traffic.dynamic.ferreira_rules import SourceNet
from netrisk.traffic.dynamic.flow_net import FlowNet
from netrisk.traffic.dynamic.segments import UNBOUNDED
from netrisk.traffic.simulation import RULES, prepared

_OPTIONS = ("demand", "profile", "counts", "routes", "hours", "gap", "toll_weight", "distance_weight")


def traffic_net(
    network: Network, *, close: Iterable[object] | None = None, rules: str = "netrisk", **options: Any
) -> ContinuousNet:
    """The net that `simulate_traffic` runs, with the steady demand of its busiest hour. Time is in seconds.

    The places of a link's third segment are "7 ab 3" and "7 ab 3 free". Origins are "from 12" and
    destinations "to 15". `petri.flow` runs it as it stands, in which a link takes at least one step.

    Parameters
    ----------
    close, rules, options
        As in `simulate_traffic`: those on demand and routes.
    """
    if unknown := set(options) - set(_OPTIONS):
        raise InputError(
            f"traffic_net takes no {min(unknown)}. It takes close, rules, {', '.join(_OPTIONS)}."
        )
    by_source = check_choice("<<rules>>", rules, RULES) == "source"
    model, (period,) = prepared(network, close, None, **options)
    second = period._replace(end_h=1)  # whatever the run's length, so that a step is a second
    net = FlowNet(
        network.links, model.roadway, model.trips, [second], [model.assign(period)], by_source=by_source
    )
    (stage,), layout = net.stages, net.layout
    names, roads = _names(network, net), layout.roads.stop
    size, segments = (stage.by_source or stage.segments).size, stage.segments
    departures = model.busiest * net.departures_vph(stage) / 3600
    places = [ContinuousPlace(name) for name in names]
    places += [ContinuousPlace(f"{names[at]} free", marking=size[at]) for at in range(roads)]
    joins = [
        ContinuousTransition(f"join {name}", outputs=[name], max_rate=rate)
        for name, rate in zip(names[layout.queues], departures, strict=True)
    ]
    if stage.by_source is None:
        moves = _transitions(net, names)
        limits = {f"{names[at]} free": (segments.wave[at], segments.capacity[at]) for at in range(roads)}
    else:
        moves, limits = _by_source(stage.by_source, names, roads), {}
    return ContinuousNet(places, [*joins, *moves], limits=limits, name="traffic", notes=model.notes)


def _names(network: Network, net: FlowNet) -> list[str]:
    layout, roadway, nodes = net.layout, net.roadway, network.nodes["node_id"].array
    ids, ranks = network.links["link_id"].array[roadway.link[layout.arc]], ranks_within(np.diff(layout.first))
    segments = zip(ids, np.where(roadway.forward[layout.arc], "ab", "ba"), ranks + 1, strict=True)
    return [
        *(f"{link} {direction} {rank}" for link, direction, rank in segments),
        *(f"from {node}" for node in nodes[layout.origins]),
        *(f"to {node}" for node in nodes[layout.destinations]),
    ]


def _arcs(names: list[str], roads: int, source: int, shares: dict[int, float]) -> dict[str, Any]:
    """Vehicles move forward and free space moves back."""
    freed = {f"{names[source]} free": 1.0} if source < roads else {}
    return {
        "inputs": {names[source]: 1.0} | {f"{names[at]} free": shares[at] for at in shares if at < roads},
        "outputs": {names[at]: share for at, share in shares.items()} | freed,
    }


def _transitions(net: FlowNet, names: list[str]) -> Iterator[ContinuousTransition]:
    segments, junctions = net.stages[0].segments, net.stages[0].junctions
    exits = {at: {at + 1: 1.0} for at in map(int, np.flatnonzero(net.inner))}
    for sender, (first, stop) in zip(junctions.sender, itertools.pairwise(junctions.turns), strict=True):
        exits[sender] = dict(zip(junctions.target[first:stop], junctions.share[first:stop], strict=True))
    for source, shares in sorted(exits.items()):
        crossing_s = (1 - segments.haste[source]) / segments.speed[source]
        capacity = segments.capacity[source]
        yield ContinuousTransition(
            f"leave {names[source]}",
            **_arcs(names, net.layout.roads.stop, source, shares),
            rates={names[source]: 1 / crossing_s} if crossing_s else {},
            max_rate=capacity if capacity < UNBOUNDED else math.inf,
            weight=capacity * junctions.priority[source],
        )


def _by_source(net: SourceNet, names: list[str], roads: int) -> Iterator[ContinuousTransition]:
    for source, target, share in zip(net.source, net.target, net.share, strict=True):
        is_road = source < roads
        rate = share * net.speed[source if is_road else target]
        yield ContinuousTransition(
            f"{names[source]} > {names[target]}",
            **_arcs(names, roads, source, {target: 1.0}),
            rates={names[source]: rate if is_road else share}
            | ({f"{names[target]} free": rate} if target < roads else {}),
            max_rate=rate * net.alpha[source] if is_road else math.inf,
        )
