"""Normal values at many sites, with a correlation of exp(-distance / range).

Sites are drawn one after another, each given its nearest earlier ones (Vecchia's approximation), so time
and memory grow in step with their number.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from netrisk._core.arrays import Floats, Ints
from netrisk._core.geodesy import geocentric_m
from netrisk._core.jit import kernel

_NEIGHBOURS = 24
_SITES_AT_ONCE = 2048


@dataclass(frozen=True, eq=False)
class CorrelatedField:
    """`place` is each site's turn. The other arrays have a row for each turn."""

    place: Ints
    neighbours: Ints
    weights: Floats
    spread: Floats

    @classmethod
    def of(cls, lonlat: Floats, range_km: float) -> Self:
        count = len(lonlat)
        if range_km == 0:
            return cls(np.arange(count), np.zeros((count, 0), np.int64), np.zeros((count, 0)), np.ones(count))
        points, point = np.unique(geocentric_m(lonlat).round(), axis=0, return_inverse=True)
        # In a shuffled order the first sites lie far apart, and carry the correlation over long distances.
        order = np.random.default_rng(0).permutation(len(points))
        points = points[order] / (1000 * range_km)
        neighbours = _earlier_neighbours(points)
        weights, spread = np.empty(neighbours.shape), np.empty(len(points))
        for first in range(0, len(points), _SITES_AT_ONCE):
            rows = slice(first, first + _SITES_AT_ONCE)
            offsets = points[neighbours[rows]] - points[rows, None]
            weights[rows], spread[rows] = _regression(offsets, neighbours[rows])
        return cls(np.argsort(order)[point.ravel()], neighbours, weights, spread)

    def sample(self, random: np.random.Generator, count: int) -> Floats:
        """Standard normal values of shape (count, sites)."""
        values = random.standard_normal((len(self.spread), count))
        _condition(values, self.neighbours, self.weights, self.spread)
        return np.ascontiguousarray(values[self.place].T)


def _earlier_neighbours(points: Floats) -> Ints:
    """The nearest points that come before each; -1 where there are too few."""
    from scipy.spatial import KDTree

    found, start = np.full((len(points), _NEIGHBOURS), -1), 1
    while start < len(points):
        stop = min(start + start // 2 + 1, len(points))
        near = KDTree(points[:stop]).query(points[start:stop], min(2 * _NEIGHBOURS, stop))[1]
        near[near >= np.arange(start, stop)[:, None]] = -1
        kept = np.argsort(near < 0, axis=1, kind="stable")[:, :_NEIGHBOURS]
        found[start:stop, : kept.shape[1]] = np.take_along_axis(near, kept, axis=1)
        start = stop
    return found


def _regression(offsets: Floats, neighbours: Ints) -> tuple[Floats, Floats]:
    """The weights of each site's neighbours, and the standard deviation that they leave unexplained."""
    real = neighbours >= 0
    apart = np.sqrt(sum((axis[:, :, None] - axis[:, None, :]) ** 2 for axis in np.moveaxis(offsets, 2, 0)))
    among = np.where(real[:, :, None] & real[:, None, :], np.exp(-apart), np.eye(_NEIGHBOURS))
    toward = np.exp(-np.linalg.norm(offsets, axis=2)) * real
    weights = np.linalg.solve(among, toward[:, :, None])[:, :, 0]
    return weights, np.sqrt(np.maximum(1 - (weights * toward).sum(axis=1), 0))


@kernel
def _condition(values: Floats, neighbours: Ints, weights: Floats, spread: Floats) -> None:
    for site in range(len(values)):
        own = values[site]
        for draw in range(len(own)):
            own[draw] *= spread[site]
        for rank in range(neighbours.shape[1]):
            if neighbours[site, rank] >= 0:
                other, weight = values[neighbours[site, rank]], weights[site, rank]
                for draw in range(len(own)):
                    own[draw] += weight * other[draw]
