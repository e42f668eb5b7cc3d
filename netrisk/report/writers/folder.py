"""Writing a report as CSV tables, summary.json, results.gpkg and map.html."""

import dataclasses
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from netrisk._core.errors import InputError
from netrisk._version import __version__
from netrisk.io.files import PathLike
from netrisk.io.layers import LayerSource
from netrisk.io.writing import SUMMARY, replacing, write_csv, write_json
from netrisk.network.readers import stored
from netrisk.report.analyses.network import network_totals
from netrisk.report.model import Report
from netrisk.report.writers.geopackage import write_geopackage

if TYPE_CHECKING:
    import folium

_INTERNAL_LAYERS = ("place_nodes", "place_names")


def write_report(
    report: Report, directory: PathLike, *, boundary: LayerSource | None, tiles: str | None
) -> None:
    network = report.network
    own_layers = {} if network is None else stored.network_layers(network)
    tables = {name: frame for name, frame in own_layers.items() if name not in _INTERNAL_LAYERS}
    tables |= report.tables
    added = report.result_columns | {
        name: added_columns(tables[name], own_layers[name]) for name in own_layers if name in tables
    }
    with replacing(directory) as folder:
        for name, table in tables.items():
            write_csv(table, folder / f"{name}.csv")
        for name, content in report.files.items():
            if isinstance(content, str):
                (folder / name).write_text(content, encoding="utf-8")
            else:
                content(folder / name)
        if report.document is not None:
            (folder / "map.html").write_text(report.document, encoding="utf-8")
        elif report.ground is not None:
            report_map(report, boundary, tiles).save(folder / "map.html")
        if report.ground is not None:
            spatial = {
                name: table.sort_index()
                for name, table in tables.items()
                if isinstance(table, gpd.GeoDataFrame)
            }
            manifest = stored.manifest(network, added, report.notes.parameters)
            layers = own_layers | spatial | report.shapes() | {stored.MANIFEST_TABLE: manifest}
            write_geopackage(layers, report.colourings, folder / "results.gpkg")
        files = sorted([SUMMARY, *(path.name for path in folder.iterdir())])
        write_json(_summary(report) | {"files": files, "result_columns": added}, folder / SUMMARY)


def added_columns(result: pd.DataFrame, own: pd.DataFrame) -> list[str]:
    """The columns that an analysis added, including those that pushed one of the user's aside."""
    set_aside = [f"source_{name}" for name in own.columns]
    kept = [
        name
        for name, aside in zip(own.columns, set_aside, strict=True)
        if aside in own or aside not in result
    ]
    return [name for name in result.columns if name not in kept and name not in set_aside]


def _summary(report: Report) -> dict[str, Any]:
    return {
        "format_version": stored.FORMAT_VERSION,
        "netrisk_version": __version__,
        "analysis": report.analysis,
        "findings": report.findings,
        **report.summary,
        **({} if report.network is None else {"network": network_totals(report.network)}),
        **dataclasses.asdict(report.notes),
    }


def report_map(report: Report, boundary: LayerSource | None, tiles: str | None) -> "folium.Map":
    from netrisk.report.web.webmap import web_map

    if report.ground is None:
        raise InputError("A map needs coordinates, and this result has none. write_results gives its tables.")
    return web_map(report, boundary=boundary, tiles=tiles)
