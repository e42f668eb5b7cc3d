"""The data that the map's script draws from, with shapes projected, thinned and packed small."""

import base64
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from netrisk._core.arrays import Floats, Ints, Shapes
from netrisk._core.geodesy import centre_of, unwrap
from netrisk._core.notes import Notes
from netrisk.hazards.footprints import Surroundings
from netrisk.io.crs import boxes_meet, no_overlap_error, to_lonlat
from netrisk.io.layers import LayerSource, read_layer, require_shapes
from netrisk.io.values import as_text
from netrisk.network.model import Network, node_lonlat
from netrisk.network.places.territory import Territory
from netrisk.report import palette
from netrisk.report.model import Markers, Page, View

WORLD_UNITS = 2**26  # about 0.6 m a unit at the equator
_MAX_LATITUDE = 85.05
MAX_LINKS = 300_000
MAX_DOTS = 5_000
_MAX_NESTED_AREAS = 30
_MAX_LABELS = 1_500
_ROAD_VERTICES = 900_000
_AREA_VERTICES = 25_000


def packed(numbers: Any) -> str:
    """Integers as base64 of zigzag varints, which `unpack` in canvas.js reads."""
    signed = np.asarray(numbers, dtype=np.int64).ravel()
    unsigned = (signed << 1) ^ (signed >> 63)
    rest = unsigned[:, None] >> np.arange(0, max(int(unsigned.max(initial=0)).bit_length(), 1), 7)
    used = rest > 0
    used[:, 0] = True
    return base64.b64encode(((rest & 127) | ((rest > 127) << 7))[used].astype(np.uint8).tobytes()).decode()


class Sheet:
    """Web Mercator in whole units, laid out around one meridian."""

    def __init__(self, meridian: float) -> None:
        self._meridian = meridian

    def project(self, shapes: Any) -> Shapes:
        return np.asarray(
            shapely.transform(unwrap(np.asarray(shapes, dtype=object), self._meridian), _mercator)
        )

    def points(self, shapes: Any) -> list[list[int]]:
        points: list[list[int]] = _whole(shapely.get_coordinates(self.project(shapes))).tolist()
        return points

    def boxes(self, shapes: Any) -> list[list[int] | None]:
        bounds = shapely.bounds(self.project(shapes))
        return [None if np.isnan(box).any() else _whole(box).tolist() for box in bounds]

    def lines(self, shapes: Any, budget: int) -> dict[str, str]:
        """One path for each single line, in order."""
        return _paths(_thinned(self.project(shapes), budget))

    def outlines(self, shapes: Any, budget: int) -> dict[str, str]:
        """The rings and lines of any shapes; points are left out."""
        parts = shapely.get_parts(shapely.get_parts(_thinned(self.project(shapes), budget)))
        dimensions = shapely.get_dimensions(parts)
        return _paths(np.concatenate([shapely.get_rings(parts[dimensions == 2]), parts[dimensions == 1]]))


def _mercator(lonlat: Floats) -> Floats:
    latitude = np.radians(np.clip(lonlat[:, 1], -_MAX_LATITUDE, _MAX_LATITUDE))
    down = 0.5 - np.arcsinh(np.tan(latitude)) / (2 * np.pi)
    return WORLD_UNITS * np.column_stack([lonlat[:, 0] / 360 + 0.5, down])


def _whole(numbers: Floats) -> Ints:
    return np.round(numbers).astype(np.int64)


def _thinned(shapes: Shapes, budget: int) -> Shapes:
    """Drop the least telling vertices until `budget` are left, or no more can go."""
    tolerance = 1.0
    while tolerance < WORLD_UNITS and shapely.get_num_coordinates(shapes).sum() > budget:
        shapes = shapely.simplify(shapes, tolerance, preserve_topology=False)
        tolerance *= 2
    return shapes


def _paths(lines: Shapes) -> dict[str, str]:
    steps = np.diff(_whole(shapely.get_coordinates(lines)), axis=0, prepend=[[0, 0]])
    return {"sizes": packed(shapely.get_num_coordinates(lines)), "steps": packed(steps)}


def sheet_for(network: Network) -> Sheet:
    return Sheet(centre_of(node_lonlat(network, "A map"))[0])


def ground_data(network: Network, territory: Territory, boundary: gpd.GeoDataFrame | None) -> dict[str, Any]:
    """What every map of one network shares."""
    sheet = sheet_for(network)
    links = network.links.iloc[_shown_links(network)]
    names = as_text(links["name"]).str.slice(0, 80) if "name" in links else pd.Series("", index=links.index)
    name, distinct = pd.factorize(names)
    served = [territory.in_degrees(territory.outline)]
    land = served if boundary is None else boundary.geometry.to_numpy()
    zones = [] if network.places is None else network.places.geometry.to_numpy()
    return {
        "world": WORLD_UNITS,
        "home": sheet.boxes(served)[0],
        "land": sheet.outlines(land, _AREA_VERTICES),
        "hasCoast": boundary is not None or not territory.is_hull,
        "zones": sheet.outlines(zones, 2 * _AREA_VERTICES),
        "roads": sheet.lines(links.geometry.to_numpy(), _ROAD_VERTICES),
        "links": {
            "ids": as_text(links["link_id"]).tolist(),
            "names": distinct.tolist(),
            "name": packed(name),
            "metres": packed(links["length_m"].round().clip(upper=1e9)),
            "bridge": packed(links["is_bridge"]),
        },
        "labels": _labels(sheet, network.place_names),
    }


def page_data(page: Page, network: Network) -> dict[str, Any]:
    sheet, shown = sheet_for(network), _shown_links(network)
    return {
        "hazard": _hazard(sheet, page.outlines, network),
        "markers": _markers(sheet, page.markers),
        "selected": page.selected,
        "views": [_view(sheet, view, shown) for view in page.views],
    }


def ranking_boxes(page: Page, network: Network) -> list[Any]:
    sheet = sheet_for(network)
    return [sheet.boxes(view.ranking.shapes) for view in page.views]


def caveats(network: Network) -> list[str]:
    if len(network.links) <= MAX_LINKS:
        return []
    return [f"The map draws the {MAX_LINKS:,} longest links, bridges first. The figures count all."]


def land_of(boundary: LayerSource | None, network: Network) -> gpd.GeoDataFrame | None:
    if boundary is None:
        return None
    layer = read_layer(boundary, Notes(), prefer=["Polygon"])
    land = to_lonlat(require_shapes(layer), layer.source)
    corners, lonlat = land.get_coordinates().to_numpy(), node_lonlat(network, "A map")
    if not boxes_meet(corners, lonlat):
        raise no_overlap_error(layer.source, corners, lonlat)
    return land


def _shown_links(network: Network) -> Ints:
    """All links, or bridges and the longest if there are too many to send."""
    order = np.lexsort((-network.links["length_m"].to_numpy(), ~network.links["is_bridge"].to_numpy()))
    return np.sort(order[:MAX_LINKS])


def _labels(sheet: Sheet, names: gpd.GeoDataFrame | None) -> list[list[object]]:
    if names is None:
        return []
    largest = names.sort_values("population", ascending=False, kind="stable").head(_MAX_LABELS)
    points = sheet.points(largest.geometry.to_numpy())
    return [[*point, name[:40]] for point, name in zip(points, largest["name"], strict=True)]


def _markers(sheet: Sheet, markers: Markers | None) -> dict[str, Any]:
    markers = markers or Markers(np.empty(0, dtype=object), [], [])
    return {"xy": packed(sheet.points(markers.points)), "names": markers.names, "kinds": markers.kinds}


def hazard_bands(outlines: gpd.GeoDataFrame) -> list[gpd.GeoDataFrame]:
    """A hazard's areas in up to three groups, from its outer edge inwards, each drawn in its own way."""
    areas = outlines[shapely.get_dimensions(outlines.geometry.to_numpy()) == 2]
    depth = np.zeros(len(areas), dtype=np.int64)
    if 1 < len(areas) <= _MAX_NESTED_AREAS:
        shapes, strength = areas.geometry.to_numpy(), areas["intensity"].to_numpy()
        inside = shapely.intersects(shapes[None, :], shapely.point_on_surface(shapes)[:, None])
        depth = np.minimum((inside & (strength[None, :] < strength[:, None])).sum(axis=1), 2)
    return [areas[depth == number] for number in np.unique(depth)]


def _hazard(sheet: Sheet, outlines: gpd.GeoDataFrame | None, network: Network) -> dict[str, Any]:
    shapes = np.empty(0, dtype=object) if outlines is None else outlines.geometry.to_numpy()
    dimensions = shapely.get_dimensions(shapes)
    bands = [] if outlines is None else hazard_bands(outlines)
    window = [shapely.box(*Surroundings.of(network, "A map").padded)] if bands else [None]
    return {
        "colour": palette.HAZARD,
        "cutAt": sheet.boxes(window)[0],
        "bands": [[sheet.outlines([shape], _AREA_VERTICES) for shape in band.geometry] for band in bands],
        "tracks": sheet.outlines(shapes[dimensions == 1], _AREA_VERTICES),
        "points": sheet.points(shapes[dimensions == 0])[:MAX_DOTS],
    }


def _view(sheet: Sheet, view: View, shown: Ints) -> dict[str, Any]:
    used, entry = np.zeros(1, np.int64), np.empty(0, np.int64)
    if view.entry is not None:
        used, entry = np.unique(view.entry[shown], return_inverse=True)
    entries = [view.entries[number] for number in used.tolist()]
    dots: list[list[object]] = []
    if view.dots is not None:
        some = view.dots.head(MAX_DOTS)
        dots = [[*xy, text] for xy, text in zip(sheet.points(some.geometry), some["text"], strict=True)]
    return {
        "strokes": [[stroke.colour, stroke.width] for stroke in view.strokes],
        "entry": packed(entry),
        "stroke": packed([stroke for stroke, _ in entries]),
        "texts": [text for _, text in entries],
        "areas": [[colour, sheet.outlines([shape], _AREA_VERTICES)] for colour, shape in view.areas],
        "marks": packed([] if view.marks is None else view.marks),
        "dots": dots,
        "dotColour": palette.ACCENT,
        "barriers": view.barriers,
    }
