"""The traffic net as Ferreira (2018) gives it in section 7.3, kept for validation."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats, Ints
from netrisk._core.errors import InputError
from netrisk._core.jit import kernel
from netrisk.traffic.dynamic.node_model import Junctions
from netrisk.traffic.dynamic.segment_types import JAM_DENSITY, types_of
from netrisk.traffic.dynamic.segments import UNBOUNDED, SegmentLayout
from netrisk.traffic.roadway import Roadway


class SourceNet(NamedTuple):
    """One transition for each pair of a `source` and a `target` place. The rest is by place.

    `speed` is the source's v_max in steps, `alpha` its critical marking and `size` its C. The speed that it
    reports is `free_kmh + slope_kmh * marking`, or in congestion `congested_kmh` times outflow over marking.
    """

    source: Ints
    target: Ints
    share: Floats
    speed: Floats
    alpha: Floats
    size: Floats
    free_kmh: Floats
    slope_kmh: Floats
    congested_kmh: Floats


def source_net(
    links: pd.DataFrame,
    roadway: Roadway,
    layout: SegmentLayout,
    junctions: Junctions,
    factors: tuple[Floats, Floats],
    step_s: float,
) -> SourceNet:
    """A link with a segment type takes its figures from that; another's throughput is its capacity."""
    arc, ends = layout.arc, layout.exits.stop - layout.roads.stop
    kinds = [
        (kind.speed_kmh, kind.critical_density, kind.slope, kind.congested_factor) if kind else (np.nan,) * 4
        for kind in types_of(links)
    ]
    free_kmh, critical, slope, congested = np.array(kinds)[roadway.link[arc]].T
    length_km = layout.share_out(roadway.length_m) / 1000
    _check_stable(links, roadway, layout, np.where((length_km > 0) & (roadway.free_s[arc] > 0), 0, np.inf))
    free_kmh = np.where(np.isnan(free_kmh), 3.6 * roadway.length_m[arc] / roadway.free_s[arc], free_kmh)
    free_kmh = free_kmh * factors[1][arc]
    by_capacity = roadway.capacity_vph[arc] / roadway.lanes[arc] / free_kmh
    lane_km = length_km * roadway.lanes[arc] * np.where(factors[0] > 0, factors[0], 1)[arc]
    inner = np.setdiff1d(np.arange(len(arc)), layout.first[1:] - 1)
    net = SourceNet(
        source=np.concatenate([inner, junctions.source]),
        target=np.concatenate([inner + 1, junctions.target]),
        share=np.concatenate([np.ones(len(inner)), junctions.share]),
        speed=np.pad(free_kmh / length_km * step_s / 3600, (0, ends)),
        alpha=np.pad(np.where(np.isnan(critical), by_capacity, critical) * lane_km, (0, ends)),
        size=np.pad(JAM_DENSITY * lane_km, (0, ends), constant_values=UNBOUNDED),
        free_kmh=np.pad(free_kmh, (0, ends)),
        slope_kmh=np.pad(np.nan_to_num(slope) / lane_km, (0, ends)),
        congested_kmh=np.pad(np.nan_to_num(congested, nan=1) * length_km * 3600 / step_s, (0, ends)),
    )
    rate = net.share * net.speed[np.where(net.source < len(arc), net.source, net.target)]
    drawn = np.bincount(net.target, rate, len(net.speed))
    _check_stable(links, roadway, layout, np.maximum(drawn, net.speed)[layout.roads])
    return net


def _check_stable(links: pd.DataFrame, roadway: Roadway, layout: SegmentLayout, rates: Floats) -> None:
    if (rates > 1).any():
        link = links["link_id"].iloc[roadway.link[layout.arc[rates.argmax()]]]
        raise InputError(
            f"Link {link}, or those into it, are too short for the source's rules, whose steps would "
            "overfill it. Leave out <<rules=source>>."
        )


@kernel
def advance_by_source(
    net: SourceNet,
    arrivals: Floats,
    origin: int,
    marking: Floats,
    present: Floats,
    passed: Floats,
    speeds_kmh: Floats,
) -> None:
    """As `ctm_kernel.advance`; `speeds_kmh` adds up the speed that the source reports at each step."""
    change = np.zeros(len(marking))
    for step in range(len(arrivals)):
        for place in range(len(marking)):
            present[place] += marking[place]
        for column in range(arrivals.shape[1]):
            marking[origin + column] += arrivals[step, column]
        for turn in range(len(net.share)):
            source, target = net.source[turn], net.target[turn]
            vehicles, space = marking[source], max(net.size[target] - marking[target], 0.0)
            if source >= origin:
                flow = min(vehicles, net.speed[target] * space)
            else:
                flow = net.speed[source] * min(net.alpha[source], vehicles, space)
                if vehicles <= min(net.alpha[source], space):
                    speed_kmh = net.free_kmh[source] + net.slope_kmh[source] * vehicles
                else:
                    speed_kmh = net.congested_kmh[source] * flow / vehicles
                speeds_kmh[source] += net.share[turn] * speed_kmh
            change[source] -= net.share[turn] * flow
            change[target] += net.share[turn] * flow
            passed[source] += net.share[turn] * flow
        for place in range(len(marking)):
            marking[place], change[place] = max(marking[place] + change[place], 0.0), 0.0
