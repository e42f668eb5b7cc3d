"""Walking along lines in short steps, and cutting segments into the grid cells that they cross."""

from collections.abc import Iterator

import numpy as np
import shapely

from netrisk._core.arrays import Bools, Floats, Ints, Shapes, ranks_within, run_ends
from netrisk._core.geodesy import near_meridian

_POINTS_AT_ONCE = 500_000


def batches(weights: Ints, limit: int) -> Iterator[slice]:
    """Consecutive runs of items whose weights add up to about `limit`."""
    cuts = np.flatnonzero(np.diff(np.cumsum(weights) // limit)) + 1
    edges = [0, *cuts.tolist(), len(weights)]
    return (slice(edges[at], edges[at + 1]) for at in range(len(edges) - 1) if len(weights))


def walk(shapes: Shapes, step_degrees: float) -> Iterator[tuple[Ints, Floats]]:
    """Points along lines, at most a step apart and with every vertex, in batches of whole lines.

    Yields the row of each point's line, and its longitude and latitude. A point is its own only step.
    """
    vertices, owner = shapely.get_coordinates(shapes, return_index=True)
    ahead = np.diff(vertices, axis=0, append=vertices[-1:])
    ahead[:, 0] = near_meridian(ahead[:, 0], 0)
    ahead[run_ends(owner)] = 0
    ahead[-1:] = 0
    counts = np.maximum(np.ceil(np.hypot(*ahead.T) / step_degrees), 1).astype(np.int64)
    for rows in batches(np.bincount(owner, counts).astype(np.int64), _POINTS_AT_ONCE):
        first, last = np.searchsorted(owner, [rows.start, rows.stop])
        vertex = np.repeat(np.arange(first, last), counts[first:last])
        share = ranks_within(counts[first:last]) / counts[vertex]
        yield owner[vertex], vertices[vertex] + share[:, None] * ahead[vertex]


def segments(shapes: Shapes, step_degrees: float) -> Iterator[tuple[Ints, Floats, Floats]]:
    """Like `walk`, but yields rows, starts and ends. A point is a segment of no length."""
    for owner, lonlat in walk(shapes, step_degrees):
        continues = np.append(owner[1:] == owner[:-1], False)
        first = np.flatnonzero(continues | ~np.roll(continues, 1))
        start, end = lonlat[first], lonlat[first + continues[first]]
        end[:, 0] += 360 * np.round((start[:, 0] - end[:, 0]) / 360)
        yield owner[first], start, end


def clip_to_grid(start: Floats, end: Floats, size: Ints) -> tuple[Bools, Floats, Floats]:
    """Which segments meet a grid of `size` columns and rows, and their parts within it."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ahead = end - start
        low, high = -start / ahead, (size - start) / ahead
        level, within = ahead == 0, (start >= 0) & (start < size)
        enters = np.where(level, np.where(within, 0, np.inf), np.minimum(low, high)).max(axis=1, initial=0)
        leaves = np.where(level, 1, np.maximum(low, high)).min(axis=1, initial=1)
    meets = (enters < leaves) & np.isfinite(ahead).all(axis=1)
    first, last = (start[meets] + share[meets, None] * ahead[meets] for share in (enters, leaves))
    inner = np.nextafter(size.astype(np.float64), 0)
    return meets, np.clip(first, 0, inner), np.clip(last, 0, inner)


def crossed_cells(start: Floats, end: Floats) -> tuple[Ints, Ints]:
    """Every unit cell that each segment passes through: the segment's row, and the cell's column and row.

    These are the cell in which it starts, and the one that it enters at each grid line.
    """
    first, last = np.floor(start).astype(np.int64), np.floor(end).astype(np.int64)
    owners, cells = [np.arange(len(start))], [first]
    for axis, other in ((0, 1), (1, 0)):
        change = last[:, axis] - first[:, axis]
        owner = np.repeat(owners[0], np.abs(change))
        direction = np.sign(change)[owner]
        entered = np.empty((len(owner), 2), dtype=np.int64)
        entered[:, axis] = first[owner, axis] + direction * (ranks_within(np.abs(change)) + 1)
        ahead = (end - start)[owner]
        share = (entered[:, axis] + (direction < 0) - start[owner, axis]) / ahead[:, axis]
        span = np.sort(np.column_stack([first[:, other], last[:, other]]))[owner]
        across = start[owner, other] + share * ahead[:, other]
        # At a corner, take the cell that the segment is heading into.
        entered[:, other] = np.where(ahead[:, other] < 0, np.ceil(across) - 1, np.floor(across)).clip(*span.T)
        owners.append(owner)
        cells.append(entered)
    return np.concatenate(owners), np.concatenate(cells)
