"""A study's report: the answers first, then the scenarios side by side, then each analysis with its map."""

import dataclasses
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from netrisk._core.keywords import attributes
from netrisk._core.notes import Notes
from netrisk._version import __version__
from netrisk.io.layers import LayerSource
from netrisk.network.model import Network
from netrisk.network.places.territory import Territory
from netrisk.report.model import Chart, Listing, Report
from netrisk.report.web import drawing, markup

# A drawn page as JSON values, so that a study can keep it
Panel: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Section:
    """One question. `details` are the findings behind the answer that no map gives."""

    question: str
    answer: str
    details: Sequence[str]
    panels: Sequence[Panel]


@dataclass(frozen=True)
class Chapter:
    """All that is said of one hazard. `maps` are those of the scenarios, by their headings."""

    hazard: str
    headline: str
    sections: Sequence[Section]
    comparison: Listing
    charts: Sequence[Chart]
    maps: dict[str, Panel]


def panel_of(report: Report, network: Network, territory: Territory) -> Panel:
    assert report.page is not None
    page = report.page(territory)
    findings = [line for line in report.findings[1:] if line not in page.explanation]
    views = [
        attributes(view, "label", "title", "figures", "legend_title")
        | {"legend": list(map(dataclasses.asdict, view.legend)), "ranking": _words(view.ranking)}
        for view in page.views
    ]
    return attributes(page, "topic", "switch", "slider", "selected") | {
        "explanation": " ".join([*findings, page.explanation]),
        "views": views,
        "boxes": drawing.ranking_boxes(page, network),
        "charts": list(map(dataclasses.asdict, page.charts)),
        "appendices": list(map(_words, report.appendices)),
        "drawing": drawing.page_data(page, network),
    }


def _words(listing: Listing) -> dict[str, Any]:
    return attributes(listing, "title", "columns", "rows", "note")


def study_page(
    title: str,
    caveat: str,
    chapters: Sequence[Chapter],
    notes: Notes,
    *,
    network: Network,
    territory: Territory | None,
    boundary: LayerSource | None,
    tiles: str | None,
) -> str:
    """With no territory there are no maps, and the words and the comparison remain."""
    shown = [
        panel
        for chapter in chapters
        for panel in (*chapter.maps.values(), *(own for each in chapter.sections for own in each.panels))
    ]
    panels = {id(panel): panel for panel in shown}
    numbers = {key: number for number, key in enumerate(panels)}
    data: dict[str, Any] = {"panels": [panel["drawing"] for panel in panels.values()]}
    if territory is not None:
        data["ground"] = drawing.ground_data(network, territory, drawing.land_of(boundary, network))
        data["ground"]["tiles"] = _background(tiles)
    page = markup.template("study.html").render(
        title=title,
        caveat=caveat,
        chapters=chapters,
        number_of=lambda panel: numbers[id(panel)],
        notes=notes,
        caveats=[*notes.warnings, *drawing.caveats(network)],
        version=__version__,
        style=markup.styles("study.css"),
        script=markup.scripts("study.js"),
        data=markup.script_literal(data),
    )
    return _with_own_ids(page)


def _background(tiles: str | None) -> dict[str, str] | None:
    if tiles is None:
        return None
    from netrisk.report.web.webmap import tile_layer

    layer = tile_layer(tiles)
    return {"url": layer.tiles, "attribution": layer.options["attribution"]}


def _with_own_ids(page: str) -> str:
    """Charts name their parts alike, and one that is hidden cannot lend them to another."""
    count = itertools.count()

    def renamed(svg: re.Match[str]) -> str:
        prefix = rf"\1c{next(count)}-"
        return re.sub(r"<[^>]+>", lambda tag: re.sub(r'( id="|url\(#|href="#)', prefix, tag[0]), svg[0])

    return re.sub(r'(?<=">)<svg .*?</svg>', renamed, page, flags=re.S)
