"""The two ways out for any result: a map, or a folder of files."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import geopandas as gpd
import pandas as pd

from netrisk._version import __version__
from netrisk.bridges import Fit, Forecast, Inventory
from netrisk.damage import Criticality, Damage, Risk
from netrisk.errors import InputError
from netrisk.hierarchy import Hierarchy
from netrisk.impact import Impact, RandomImpacts
from netrisk.io.files import PathLike
from netrisk.io.layers import LayerSource
from netrisk.io.writing import SUMMARY, replacing, write_csv, write_json
from netrisk.network import Indicators, Network, stored
from netrisk.planning import Plan
from netrisk.report.bridges_report import inventory_report
from netrisk.report.closures_report import lifetime_report, ranking_report
from netrisk.report.content import Report
from netrisk.report.criticality_report import criticality_report
from netrisk.report.damage_report import damage_report, risk_report
from netrisk.report.fit_report import fit_report
from netrisk.report.forecast_report import forecast_report
from netrisk.report.geopackage import write_geopackage
from netrisk.report.hierarchy_report import hierarchy_report
from netrisk.report.impact_report import impact_report
from netrisk.report.network_report import network_report, network_totals
from netrisk.report.plan_report import plan_report
from netrisk.report.random_report import random_report
from netrisk.report.resilience_report import resilience_report
from netrisk.report.traffic_report import traffic_report
from netrisk.resilience import ClosureRanking, LifetimeResilience, Resilience
from netrisk.traffic import Traffic

if TYPE_CHECKING:
    import folium

Result: TypeAlias = (
    Network
    | Indicators
    | Hierarchy
    | Impact
    | RandomImpacts
    | Inventory
    | Fit
    | Forecast
    | Damage
    | Risk
    | Criticality
    | Plan
    | Traffic
    | Resilience
    | ClosureRanking
    | LifetimeResilience
)

_INTERNAL_LAYERS = ("place_nodes", "place_names")


def explore(result: Result, *, boundary: LayerSource | None = None, tiles: str | None = None) -> "folium.Map":
    """Draw a result as an interactive map, which shows in a notebook and saves as one offline file.

    Parameters
    ----------
    result
        A network, an inventory, or the result of any analysis that has coordinates.
    boundary
        Polygons to draw as land under the roads.
    tiles
        A background from the internet: a name such as "OpenStreetMap", or an address with {z}/{x}/{y}.
    """
    return _map(report_on(result), boundary, tiles)


def write_results(
    result: Result, directory: PathLike, *, boundary: LayerSource | None = None, tiles: str | None = None
) -> Path:
    """Write what the command line writes: summary.json, CSV tables, results.gpkg and map.html.

    The files replace those of an earlier run only once all are complete. Returns the folder.

    Parameters
    ----------
    result, boundary, tiles
        As in `explore`. A fit can be written too, though it has no map.
    """
    write_report(report_on(result), directory, boundary=boundary, tiles=tiles)
    return Path(directory).expanduser()


def report_on(result: Result) -> Report:
    match result:
        case Network():
            return network_report(result, None)
        case Indicators():
            return network_report(result.network, result)
        case Hierarchy():
            return hierarchy_report(result)
        case Impact():
            return impact_report(result)
        case RandomImpacts():
            return random_report(result)
        case Inventory():
            return inventory_report(result, None)
        case Fit():
            return fit_report(result)
        case Forecast():
            return forecast_report(result)
        case Damage():
            return damage_report(result)
        case Risk():
            return risk_report(result)
        case Plan():
            return plan_report(result)
        case Criticality():
            return criticality_report(result)
        case Traffic():
            return traffic_report(result)
        case Resilience():
            return resilience_report(result)
        case ClosureRanking():
            return ranking_report(result)
        case LifetimeResilience():
            return lifetime_report(result)
    raise InputError(f"Expected a network or a result of netrisk, not a {type(result).__name__}.")


def write_report(
    report: Report, directory: PathLike, *, boundary: LayerSource | None, tiles: str | None
) -> None:
    network = report.network
    own_layers = {} if network is None else stored.network_layers(network)
    tables = {
        name: frame for name, frame in own_layers.items() if name not in _INTERNAL_LAYERS
    } | report.tables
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
            _map(report, boundary, tiles).save(folder / "map.html")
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


def _map(report: Report, boundary: LayerSource | None, tiles: str | None) -> "folium.Map":
    from netrisk.report.webmap import web_map

    if report.ground is None:
        raise InputError("A map needs coordinates, and this result has none. write_results gives its tables.")
    return web_map(report, boundary=boundary, tiles=tiles)
