"""Views that shade links or land by one number, and the legend of a hazard's outline."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from netrisk._core.arrays import Floats, Ints, Shapes
from netrisk.network.model import Network, link_ends
from netrisk.network.places.territory import Territory, dissolved, node_cells
from netrisk.report import palette
from netrisk.report.model import Colouring, Key, Stroke, View
from netrisk.report.parts import legend_of
from netrisk.report.web.drawing import hazard_bands


@dataclass(frozen=True)
class Scale:
    """Five classes, by the upper ends of the first four. A missing value falls in the first."""

    tops: tuple[float, float, float, float]
    names: tuple[str, str, str, str, str]

    def classes(self, values: Floats) -> Ints:
        return np.asarray(np.searchsorted(self.tops, np.where(np.isnan(values), 0, values)), dtype=np.int64)

    def colour(self, value: float) -> str:
        return palette.IMPACT_ROADS[int(self.classes(np.array([value]))[0])]


CHANCES = Scale((0.01, 0.05, 0.2, 0.5), ("Up to 1%", "1–5%", "5–20%", "20–50%", "Over 50%"))
DELAYS = Scale(
    (1, 300, 1800, 1e300), ("None", "Up to 5 minutes", "5–30 minutes", "Over 30 minutes", "No way at all")
)


def colouring(column: str, scale: Scale) -> Colouring:
    cases = " ".join(
        f"WHEN {column} <= {top} THEN '{name}'" for top, name in zip(scale.tops, scale.names, strict=False)
    )
    by = f"CASE WHEN {column} IS NULL THEN 'Unknown' {cases} ELSE '{scale.names[-1]}' END"
    return Colouring(by, dict(zip(scale.names, palette.IMPACT_ROADS, strict=True)) | {"Unknown": palette.INK})


def link_view(values: Floats, scale: Scale, meaning: str, *, keys: Sequence[Key] = (), **view: Any) -> View:
    """`keys` follow those of the scale in the legend, whose title is `meaning` unless given."""
    return View(
        legend_title=view.pop("legend_title", meaning),
        legend=[*legend_of(scale.names, palette.IMPACT_ROADS), *keys],
        strokes=[Stroke(colour, 0.8 + 0.4 * number) for number, colour in enumerate(palette.IMPACT_ROADS)],
        entries=[(number, f"{meaning}: {name.lower()}") for number, name in enumerate(scale.names)],
        entry=scale.classes(values),
        **view,
    )


def shaded_areas(territory: Territory, rows: Ints, cells: Shapes, classes: Ints) -> list[tuple[str, Any]]:
    """The cells of the nodes, joined by class and given its colour. The first class stays blank."""
    areas = zip(*dissolved(territory, cells, classes[rows]), strict=True)
    return [(palette.IMPACT_AREAS[number], shape) for number, shape in areas if number]


def access_view(
    network: Network, values: Floats, scale: Scale, meaning: str, territory: Territory, **view: Any
) -> View:
    """`values` are by node. The land takes its nearest node's, and a link the better of its two ends."""
    areas = shaded_areas(territory, *node_cells(territory), scale.classes(values))
    tail, head = link_ends(network)
    return link_view(np.fmin(values[tail], values[head]), scale, meaning, areas=areas, **view)


def hazard_keys(footprint: gpd.GeoDataFrame) -> list[Key]:
    dimensions = shapely.get_dimensions(footprint.geometry.to_numpy())
    parts = [footprint[dimensions == 0], footprint[dimensions == 1], *hazard_bands(footprint)]
    marks: tuple[Any, ...] = ("dot", "line", "hatched", "dashed", "dotted")
    keys = []
    for mark, part in zip(marks, parts, strict=False):
        if labels := list(dict.fromkeys(part["label"])):
            keys.append(Key("; ".join(labels[:3]) + "; …" * (len(labels) > 3), palette.HAZARD, mark))
    return keys
