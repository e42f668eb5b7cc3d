"""What a report says, apart from how it is written or drawn."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import geopandas as gpd
import pandas as pd

from netrisk._core.arrays import Ints, Shapes
from netrisk._core.messages import Spelling, as_message
from netrisk._core.notes import Notes
from netrisk.network.model import Network
from netrisk.network.places.territory import Territory
from netrisk.report.palette import QUIET_ROAD

Files = dict[str, str | Callable[[Path], None]]
KeyShape = Literal["area", "line", "hatched", "dashed", "dotted", "dot", "disc", "barrier"]


@dataclass(frozen=True)
class Stroke:
    colour: str
    width: float


@dataclass(frozen=True)
class Key:
    """One line of a legend."""

    label: str
    colour: str
    shape: KeyShape = "line"
    width: float | None = None


@dataclass(frozen=True)
class Listing:
    """A table on the page. A row that has a shape zooms the map to it."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    shapes: Sequence[Any] = ()
    note: str = ""


@dataclass(frozen=True)
class Chart:
    title: str
    svg: str


@dataclass(frozen=True)
class Markers:
    """Points in every view. Each of `kinds` is a colour and a hover text; later ones are drawn on top."""

    points: Shapes
    names: Sequence[str]
    kinds: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class View:
    """One position of the map's switch.

    Each link has an `entry`: the number of its pair in `entries`, which holds the number of its stroke and
    its hover text. Later strokes are drawn on top. `dots` are points with a `text` column, drawn as
    rings, or with `barriers` as no-entry signs.
    Without `entry` the roads are a quiet background. `marks` gives each of the page's markers its kind.
    """

    label: str
    title: str
    figures: Sequence[tuple[str, str]]
    legend_title: str
    legend: Sequence[Key]
    ranking: Listing
    strokes: Sequence[Stroke] = (Stroke(QUIET_ROAD, 0.8),)
    entries: Sequence[tuple[int, str]] = ((0, ""),)
    entry: Ints | None = None
    marks: Ints | None = None
    areas: Sequence[tuple[str, Any]] = ()
    dots: gpd.GeoDataFrame | None = None
    barriers: bool = False


@dataclass(frozen=True)
class Page:
    """A map with its words. `outlines` are the shapes of a hazard, with a `label` column."""

    topic: str
    explanation: str
    views: Sequence[View]
    switch: str = ""
    slider: bool = False
    selected: int = 0
    charts: Sequence[Chart] = ()
    outlines: gpd.GeoDataFrame | None = None
    markers: Markers | None = None


@dataclass(frozen=True)
class Colouring:
    """How QGIS draws a layer: a colour for each value of a column or expression."""

    by: str
    colours: dict[str, str]


@dataclass(frozen=True)
class Report:
    """Everything that one analysis has to say.

    Each of `tables` becomes a CSV, and a layer too if it has shapes; `shapes` are layers only, and are made
    when asked for. `page` needs coordinates. `appendices` are more tables for the page. `files` are
    further ones by name: a text, or a function that writes it. With no network, a `backdrop` frames the map,
    and `result_columns` names by table the columns that the analysis added. A `document` is finished HTML
    that takes the place of `page`.
    """

    analysis: str
    network: Network | None
    notes: Notes
    findings: list[str]
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    page: Callable[[Territory], Page] | None = None
    colourings: dict[str, Colouring] = field(default_factory=dict)
    shapes: Callable[[], dict[str, gpd.GeoDataFrame]] = dict
    appendices: Sequence[Listing] = ()
    files: Files = field(default_factory=dict)
    backdrop: Network | None = None
    result_columns: dict[str, list[str]] = field(default_factory=dict)
    document: str | None = None

    def spelled(self, spelling: Spelling) -> "Report":
        """With its options as a front end names them."""
        findings: list[str] = [as_message(each).spelled(spelling) for each in self.findings]
        notes = self.notes.revised(lambda each: each.spelled(spelling))
        return dataclasses.replace(self, findings=findings, notes=notes)

    @property
    def ground(self) -> Network | None:
        """What the map is drawn on; None if there can be no map."""
        ground = self.network or self.backdrop
        return ground if ground and (self.page or self.document) and ground.has_coordinates else None
