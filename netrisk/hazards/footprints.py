"""Outlines of hazards for the map, cut to the surroundings of a network."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, Self, TypeAlias

import geopandas as gpd
import numpy as np
import shapely

from netrisk._core.arrays import Floats, Ints, Shapes
from netrisk._core.geodesy import LONLAT, centre_of, near_meridian
from netrisk.hazards.units import Ramp
from netrisk.network.model import Network, node_lonlat

Outline: TypeAlias = tuple[str, float, Any]

MAX_VERTICES = 10_000
_LATTICE_POINTS = 80_000


@dataclass(frozen=True)
class Surroundings:
    """Where a network lies. Longitudes are within 180 degrees of `meridian`; boxes are W, S, E, N."""

    nodes: Floats
    meridian: float
    bounds: Floats
    padded: Floats

    @classmethod
    def of(cls, network: Network, hazard_name: str) -> Self:
        nodes = node_lonlat(network, f"The hazard '{hazard_name}'")
        return cls.of_points(nodes, shapely.get_coordinates(network.links.geometry.to_numpy()))

    @classmethod
    def of_points(cls, nodes: Floats, *bends: Floats) -> Self:
        meridian = centre_of(nodes)[0]
        points = np.concatenate([nodes, *bends])
        points[:, 0] = near_meridian(points[:, 0], meridian)
        nodes, bounds = points[: len(nodes)].copy(), bounds_of(points)
        margin = max(0.25 * (bounds[2:] - bounds[:2]).max(), 0.01)
        world = np.array([meridian - 180, -90, meridian + 180, 90])
        return cls(nodes, meridian, bounds, common_box(bounds + margin * np.array([-1, -1, 1, 1]), world))

    def placed(self, shapes: Shapes) -> tuple[Ints, Shapes]:
        """The rows of the shapes that come near, and those shapes moved here by whole turns of the globe."""
        west, south, east, north = shapely.bounds(shapes).T
        level = (south <= self.padded[3]) & (north >= self.padded[1])
        rows, moved = [], []
        for shift in range(-720, 721, 360):
            near = np.flatnonzero(level & (west + shift <= self.padded[2]) & (east + shift >= self.padded[0]))
            rows.append(near)
            moved.append(shapely.transform(shapes[near], partial(np.add, [shift, 0])))
        return np.concatenate(rows), np.concatenate(moved)

    def meets(self, shapes: Shapes) -> bool:
        """Whether any of the placed shapes touches the box around the network."""
        box = shapely.box(*(self.bounds + 1e-9 * np.array([-1, -1, 1, 1])))
        return bool(shapely.intersects(box, shapes).any())

    def line_outline(self, label: str, lonlat: Floats) -> Outline:
        """A track or a trace, which has no intensity."""
        _, lines = self.placed(np.array([shapely.LineString(lonlat)]))
        return label, np.nan, self.cut(shapely.MultiLineString(list(lines)))

    def cut(self, shape: Any) -> Any:
        """The part of a line or an area that lies here, thinned until a map can carry it."""
        dimension = shapely.get_dimensions(shape)
        parts = shapely.get_parts(shapely.intersection(shape, shapely.box(*self.padded)))
        parts = parts[(shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)]
        if not len(parts):
            return None
        if dimension == 1:
            return shapely.line_merge(shapely.multilinestrings(parts), directed=True)
        tolerance = np.sqrt(shapely.area(parts).sum()) / 2000
        area = shapely.simplify(shapely.multipolygons(parts), tolerance / 10)
        while shapely.get_num_coordinates(area) > MAX_VERTICES:
            area = shapely.simplify(_without_specks(area, (2 * tolerance) ** 2), tolerance)
            tolerance *= 1.5
        return area if area.is_valid else shapely.make_valid(area, method="structure", keep_collapsed=False)


def _without_specks(area: Any, smallest: float) -> Any:
    parts = shapely.get_parts(area)
    sizes = shapely.area(parts)
    largest = np.argsort(-sizes, kind="stable")[: MAX_VERTICES // 10]
    kept = parts[largest[sizes[largest] >= min(smallest, sizes.max())]]
    holes = ([ring for ring in part.interiors if shapely.Polygon(ring).area >= smallest] for part in kept)
    return shapely.MultiPolygon([(part.exterior, rings) for part, rings in zip(kept, holes, strict=True)])


def bounds_of(points: Floats) -> Floats:
    return np.concatenate([points.min(axis=0), points.max(axis=0)])


def common_box(first: Floats, second: Floats) -> Floats:
    """The overlap of two boxes; inside out if they have none."""
    return np.concatenate([np.maximum(first[:2], second[:2]), np.minimum(first[2:], second[2:])])


def band_outline(ramp: Ramp, level: float, shape: Any) -> Outline:
    worded = ramp.measure.worded(level)
    if level == 0:
        label = f"{ramp.measure.name.capitalize()} above 0"
    else:
        label = worded if level == 1 and not ramp.measure.unit else f"{worded} or more"
    return label, float(ramp.intensity(np.array(level))), shape


def contour_bands(
    sample: Callable[[Floats], Floats], box: Floats, ramp: Ramp, around: Surroundings
) -> list[Outline]:
    """Nested areas in which a measure reaches each of the ramp's levels, from a lattice over a box."""
    import contourpy

    width, height = box[2:] - box[:2]
    if width <= 0 or height <= 0:
        return []
    columns = int(np.clip(np.sqrt(_LATTICE_POINTS * width / height), 50, _LATTICE_POINTS // 50))
    lon, lat = np.meshgrid(
        np.linspace(box[0], box[2], columns), np.linspace(box[1], box[3], _LATTICE_POINTS // columns)
    )
    values = np.nan_to_num(sample(np.column_stack([lon.ravel(), lat.ravel()]))).reshape(lon.shape)
    contours = contourpy.contour_generator(lon, lat, values, fill_type="OuterOffset")
    outlines = []
    for level in ramp.levels:
        # Contours leave out their lower limit, and a plateau at that very level belongs to the band.
        filled: Any = contours.filled(level * (1 - 1e-6), np.inf)
        rings = (np.split(points, offsets[1:-1]) for points, offsets in zip(*filled, strict=True))
        area = shapely.MultiPolygon([(outer, holes) for outer, *holes in rings])
        area = shapely.make_valid(area, method="structure", keep_collapsed=False)
        outlines.append(band_outline(ramp, level, around.cut(area)))
    return outlines


def footprint_frame(outlines: Iterable[Outline]) -> gpd.GeoDataFrame:
    """The layer of those outlines that have a shape."""
    drawn = [outline for outline in outlines if outline[2] is not None]
    frame = gpd.GeoDataFrame(
        drawn, columns=["label", "intensity", "geometry"], geometry="geometry", crs=LONLAT
    )
    return frame.astype({"label": "str", "intensity": "float64"})
