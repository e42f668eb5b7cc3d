"""Where an earthquake breaks the ground, and how far sites are from it."""

from dataclasses import dataclass

import numpy as np

from netrisk._core.arrays import Floats
from netrisk._core.geodesy import LocalPlane, centre_of


@dataclass(frozen=True, eq=False)
class Rupture:
    """A point, or a surface whose top edge lies `depth_km` under `trace` and which dips to its right."""

    trace: Floats
    magnitude: float
    mechanism: str
    depth_km: float
    dip: float
    width_km: float

    def distances_km(self, lonlat: Floats) -> tuple[Floats, Floats]:
        """To the ground above the rupture (Joyner-Boore), and to the rupture itself."""
        plane = LocalPlane(*centre_of(self.trace))
        sites = np.column_stack([plane.xy(lonlat) / 1000, np.zeros(len(lonlat))])
        top = np.column_stack([plane.xy(self.trace) / 1000, np.full(len(self.trace), self.depth_km)])
        if len(top) == 1:
            flat = np.linalg.norm((sites - top)[:, :2], axis=1)
            return flat, np.hypot(flat, self.depth_km)
        east, north, _ = (top[-1] - top[0]) / np.linalg.norm(top[-1] - top[0])
        cos, sin = np.cos(np.radians(self.dip)), np.sin(np.radians(self.dip))
        down, flatten = self.width_km * np.array([north * cos, -east * cos, sin]), np.array([1, 1, 0])
        above, direct = np.full((2, len(sites)), np.inf)
        for corner, along in zip(top[:-1], np.diff(top, axis=0), strict=True):
            above = np.minimum(above, _to_panel(sites - corner * flatten, along, down * flatten))
            direct = np.minimum(direct, _to_panel(sites - corner, along, down))
        return above, direct


def _to_panel(points: Floats, first: Floats, second: Floats) -> Floats:
    """Distances to the parallelogram that two vectors span from the origin."""
    edges = ((points, first), (points, second), (points - second, first), (points - first, second))
    nearest = np.min([_to_edge(*edge) for edge in edges], axis=0)
    normal = np.cross(first, second)
    area = np.linalg.norm(normal)
    if area < 1e-9:
        return np.asarray(nearest)
    shares = points @ np.linalg.pinv(np.stack([first, second]))
    facing = ((shares >= 0) & (shares <= 1)).all(axis=1)
    return np.asarray(np.where(facing, np.abs(points @ normal) / area, nearest))


def _to_edge(points: Floats, edge: Floats) -> Floats:
    share = np.clip(points @ edge / max(float(edge @ edge), 1e-18), 0, 1)
    return np.asarray(np.linalg.norm(points - share[:, None] * edge, axis=1))
