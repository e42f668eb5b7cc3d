"""The map as a folium object that needs no network."""

import os
import re
from typing import Any

import folium
from branca.element import Element

from netrisk._core.errors import InputError
from netrisk._version import __version__
from netrisk.io.layers import LayerSource
from netrisk.io.writing import save_text
from netrisk.network.places.territory import territory_of
from netrisk.report.model import Report
from netrisk.report.web import drawing, markup


class _Verbatim(Element):  # type: ignore[misc]
    """Finished HTML. An ordinary element would run it as a template, and the user's text with it."""

    def __init__(self, html: str) -> None:
        super().__init__()
        self._html = html

    def render(self, **_: Any) -> str:
        return self._html


class _OfflineMap(folium.Map):  # type: ignore[misc]
    """A folium map whose page is ours. Layers that the user adds are drawn on it as on any other."""

    def __init__(self, head: str, body: str, data: str) -> None:
        super().__init__(tiles=None)
        self._id = "netrisk"
        self._head, self._body, self._data = head, body, data
        self.get_root().height = "760px"

    def render(self, **options: Any) -> None:
        figure = self.get_root()
        figure.header.add_child(_Verbatim(self._head), name="netrisk")
        figure.html.add_child(_Verbatim(self._body), name="netrisk")
        figure.script.add_child(_Verbatim(f"var {self.get_name()} = openPage({self._data});"), name="netrisk")
        for child in self._children.values():
            child.render(**options)

    def save(self, outfile: Any, close_file: bool = True, **options: Any) -> None:
        """folium would empty an earlier file before it has anything to put there."""
        if isinstance(outfile, str | os.PathLike):
            save_text(self.get_root().render(**options), outfile)
        else:
            super().save(outfile, close_file, **options)


def web_map(report: Report, *, boundary: LayerSource | None, tiles: str | None) -> folium.Map:
    network = report.ground
    assert network is not None and report.page is not None
    background, land = None if tiles is None else tile_layer(tiles), drawing.land_of(boundary, network)
    territory = territory_of(network)
    page = report.page(territory)
    caveats = [*report.notes.warnings, *drawing.caveats(network)]
    template: Any = markup.template("page.html").module
    head = template.head(page, markup.styles("page.css"), markup.scripts())
    body = template.body(page, drawing.ranking_boxes(page, network), report, caveats, __version__)
    data = drawing.ground_data(network, territory, land) | drawing.page_data(page, network)
    drawn = _OfflineMap(str(head), str(body), markup.script_literal(data | {"tiles": background is not None}))
    if background is not None:
        background.add_to(drawn)
    return drawn


def tile_layer(tiles: str) -> folium.TileLayer:
    if re.fullmatch(r"https?://[\w.:/?&=@%~+,{}-]+", tiles) and "{z}" in tiles and "{{" not in tiles:
        return folium.TileLayer(tiles, attr=f"Tiles: {tiles.split('/')[2]}")
    try:
        return folium.TileLayer(tiles)
    except ValueError as error:
        raise InputError(
            "<<tiles>> takes a name such as OpenStreetMap, or an address with {z}/{x}/{y}."
        ) from error
