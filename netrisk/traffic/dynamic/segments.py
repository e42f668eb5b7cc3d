"""Cutting the roads in use into segments, each a place of the net with a second for its free space."""

from typing import NamedTuple

import numpy as np

from netrisk._core.arrays import Floats, Ints
from netrisk._core.errors import InputError
from netrisk.traffic.dynamic.segment_types import JAM_DENSITY
from netrisk.traffic.roadway import Roadway

SEGMENT_M = 200.0
_AFFORDABLE_SEGMENTS = 2000
MAX_SEGMENTS = 20_000_000
UNBOUNDED = 1e30


class SegmentLayout(NamedTuple):
    """The places in order: the segments of each of `arcs`, the `origins`, then the `destinations`.

    The segments of `arcs[i]` are `first[i]` up to `first[i + 1]`; `arc` names the arc of each segment.
    """

    arcs: Ints
    first: Ints
    arc: Ints
    origins: Ints
    destinations: Ints

    @property
    def roads(self) -> slice:
        return slice(0, len(self.arc))

    @property
    def queues(self) -> slice:
        return slice(len(self.arc), len(self.arc) + len(self.origins))

    @property
    def exits(self) -> slice:
        return slice(self.queues.stop, self.queues.stop + len(self.destinations))

    def share_out(self, by_arc: Floats) -> Floats:
        """Each segment's equal part of a quantity of its arc."""
        counts = np.diff(self.first)
        return np.repeat(by_arc[self.arcs] / counts, counts)

    def add_up(self, by_segment: Floats) -> Floats:
        """The sum for each of `arcs`."""
        return np.add.reduceat(by_segment[self.roads], self.first[:-1]) if len(self.arcs) else np.zeros(0)


class Segments(NamedTuple):
    """By place, in vehicles and steps.

    A place sends on at most `speed` of its vehicles and takes in at most `wave` of its free space, and
    neither above `capacity`. A segment that is driven in less than a step also sends on `haste` of what
    enters it in that step.
    """

    speed: Floats
    wave: Floats
    capacity: Floats
    size: Floats
    haste: Floats


def segment_length_m(roadway: Roadway) -> float:
    """Long segments blur a platoon, so a small network, which can afford it, gets shorter ones."""
    return float(np.clip(roadway.length_m.sum() / _AFFORDABLE_SEGMENTS, 1, SEGMENT_M))


def lay_out(
    roadway: Roadway, arcs: Ints, origins: Ints, destinations: Ints, segment_m: float, step_s: float
) -> SegmentLayout:
    """No link is cut so finely that a segment takes less than a step."""
    counts = np.maximum(np.minimum(roadway.length_m[arcs] // segment_m, roadway.free_s[arcs] // step_s), 1)
    if counts.sum() > MAX_SEGMENTS:
        raise InputError(
            f"The roads in use make {counts.sum():,.0f} segments, and the limit is {MAX_SEGMENTS:,}. "
            "Check the unit of their lengths, or use <<model=equilibrium>>."
        )
    whole = counts.astype(np.int64)
    first = np.concatenate([[0], np.cumsum(whole)])
    return SegmentLayout(arcs, first, np.repeat(arcs, whole), origins, destinations)


def segments_of(
    layout: SegmentLayout, roadway: Roadway, capacity_factor: Floats, speed_factor: Floats, step_s: float
) -> Segments:
    """A triangular fundamental diagram whose peak is the link's capacity."""
    left = np.where(capacity_factor > 0, capacity_factor, 1)[layout.arc]  # vehicles drive out of a shut link
    steps = layout.share_out(roadway.free_s / speed_factor) / step_s
    capacity = roadway.capacity_vph[layout.arc] * left * step_s / 3600
    critical = capacity * steps
    jammed = JAM_DENSITY / 1000 * layout.share_out(roadway.length_m * roadway.lanes) * left
    # Without room for a step's flow a short link could not carry its capacity, and without room for twice the
    # critical marking a jam would travel back faster than the traffic drives.
    size = np.maximum(jammed, critical + np.maximum(critical, capacity))

    def places(roads: Floats, origin: float, destination: float) -> Floats:
        ends = np.repeat([origin, destination], [len(layout.origins), len(layout.destinations)])
        return np.concatenate([roads, ends], dtype=float)

    return Segments(
        speed=places(1 / np.maximum(steps, 1), 1, 0),
        wave=places(np.minimum(capacity / (size - critical), 1), 1, 1),
        capacity=places(capacity, UNBOUNDED, UNBOUNDED),
        size=places(size, UNBOUNDED, UNBOUNDED),
        haste=places(np.maximum(1 - steps, 0), 0, 0),
    )


def queued_share(segments: Segments, vehicles: Floats, flow: Floats, free_steps: Floats) -> Floats:
    """How much of each segment is queue, if part flows freely and the rest is congested at the same flow."""
    roads = slice(0, len(vehicles))
    size = segments.size[roads]
    free, congested = flow * free_steps, size - flow / segments.wave[roads]
    # At capacity the two states meet, and the floor keeps rounding from passing for a queue.
    return np.asarray(np.clip((vehicles - free) / np.maximum(congested - free, size / 20), 0, 1))
