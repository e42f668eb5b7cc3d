"""The compiled steps of the traffic net."""

import numpy as np

from netrisk._core.arrays import Bools, Floats
from netrisk._core.jit import kernel
from netrisk.traffic.dynamic.node_model import Junctions
from netrisk.traffic.dynamic.segments import UNBOUNDED, Segments

# Left to shrink for ever, a marking would reach the subnormal numbers, which are very slow.
_DUST = 1e-30
# Traffic that circles on short links is followed until so little of it is left, or so often.
_FOLLOWED_SHARE, _MOST_VISITS = 1e-6, 50


@kernel
def advance(
    segments: Segments,
    junctions: Junctions,
    inner: Floats,
    arrivals: Floats,
    origin: int,
    marking: Floats,
    present: Floats,
    passed: Floats,
) -> None:
    """Take a step for each row of `arrivals`, whose columns are the places from `origin` on.

    `inner` is 1 for a segment that leads to the next place and 0 elsewhere. `present` adds up the marking at
    the start of each step, and `passed` what leaves each place.
    """
    speed, wave, capacity, size, _ = segments
    source, target, share = junctions.source, junctions.target, junctions.share
    count, weight = len(marking), capacity * junctions.priority
    moved, gate, pull = np.zeros(count), np.zeros(count), np.zeros(count)
    room, got = np.zeros(count + 1), np.zeros(count + 1)
    next_room, next_got = room[1:], got[1:]
    for place in junctions.sender:
        gate[place] = UNBOUNDED
    rising = np.zeros(len(junctions.sender), np.bool_)
    pending = np.zeros(len(junctions.short), np.bool_)
    for step in range(len(arrivals)):
        for place in range(count):
            room[place] = max(min(capacity[place], wave[place] * (size[place] - marking[place])), 0.0)
        for place in range(count):
            wish = min(capacity[place], speed[place] * marking[place]) if marking[place] > _DUST else 0.0
            moved[place] = min(wish, next_room[place] * inner[place] + gate[place])
        got[0] = 0
        for place in range(count):
            next_got[place] = moved[place] * inner[place]
        for column in range(arrivals.shape[1]):
            place = origin + column
            got[place] = arrivals[step, column]
            moved[place] = min(capacity[place], marking[place] + got[place], gate[place])
        for turn in range(len(share)):
            got[np.uint64(target[turn])] += share[turn] * moved[np.uint64(source[turn])]
        for at, place in enumerate(junctions.entries):
            if got[np.uint64(place)] > room[np.uint64(place)]:
                _share_room(junctions, junctions.entry_nodes[at], weight, room, moved, got, pull, rising)
        _cross_short_links(segments, junctions, marking, room, moved, got, pending)
        for place in range(count):
            present[place] += marking[place]
            passed[place] += moved[place]
        for place in range(count):
            marking[place] = max(marking[place] + got[place] - moved[place], 0.0)


@kernel
def _share_room(
    junctions: Junctions,
    node: int,
    weight: Floats,
    room: Floats,
    moved: Floats,
    got: Floats,
    pull: Floats,
    rising: Bools,
) -> None:
    """Raise a junction's inflows in proportion to weight, each until it is served or an exit is full."""
    sender, turns, target, share = junctions.sender, junctions.turns, junctions.target, junctions.share
    first, stop = junctions.first[node], junctions.first[node + 1]
    for turn in range(turns[first], turns[stop]):
        got[target[turn]] = 0
    for at in range(first, stop):
        rising[at] = True
    left = stop - first
    while left:
        for turn in range(turns[first], turns[stop]):
            pull[target[turn]] = 0
        for at in range(first, stop):
            for turn in range(turns[at], turns[at + 1] if rising[at] else 0):
                pull[target[turn]] += share[turn] * weight[sender[at]]
        level, tightest = np.inf, -1
        for turn in range(turns[first], turns[stop]):
            place = target[turn]
            if pull[place] > 0 and room[place] - got[place] < level * pull[place]:
                level, tightest = max(room[place] - got[place], 0.0) / pull[place], place
        any_served = False
        for at in range(first, stop):
            any_served |= rising[at] and moved[sender[at]] <= level * weight[sender[at]]
        for at in range(first, stop):
            most = level * weight[sender[at]]
            stops = moved[sender[at]] <= most
            for turn in range(turns[at], 0 if any_served else turns[at + 1]):
                stops |= target[turn] == tightest
            if rising[at] and stops:
                rising[at], left = False, left - 1
                moved[sender[at]] = min(moved[sender[at]], most)
                for turn in range(turns[at], turns[at + 1]):
                    got[target[turn]] += share[turn] * moved[sender[at]]


@kernel
def _cross_short_links(
    segments: Segments,
    junctions: Junctions,
    marking: Floats,
    room: Floats,
    moved: Floats,
    got: Floats,
    pending: Bools,
) -> None:
    """Send on, within the step, the share of a short link's inflow that has time to cross it."""
    turns, target, share, short_at = junctions.turns, junctions.target, junctions.share, junctions.short_at
    capacity, haste, short, sender = segments.capacity, segments.haste, junctions.short, junctions.sender
    for position in range(len(pending)):
        pending[position] = True
    start = 0
    for _ in range(_MOST_VISITS):
        again = len(pending)
        for position in range(start, len(pending)):
            if not pending[position]:
                continue
            pending[position], at = False, short[position]
            place = sender[at]
            more = min(capacity[place], marking[place] + haste[place] * got[place]) - moved[place]
            for turn in range(turns[at], turns[at + 1]):
                if more * share[turn] > room[target[turn]] - got[target[turn]]:
                    more = (room[target[turn]] - got[target[turn]]) / share[turn]
            if more <= _DUST:
                continue
            moved[place] += more
            for turn in range(turns[at], turns[at + 1]):
                got[target[turn]] += more * share[turn]
                follower = short_at[target[turn]]
                if follower >= 0 and more * share[turn] > _FOLLOWED_SHARE * got[target[turn]]:
                    pending[follower] = True
                    if follower <= position:
                        again = min(again, follower)
        if again == len(pending):
            break
        start = again
