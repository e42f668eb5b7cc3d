"""The two ways out for any result: a map, or a folder of files."""

from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from netrisk._core.errors import InputError
from netrisk.bridges import Fit, Forecast, Inventory
from netrisk.damage import Criticality, Damage, Risk
from netrisk.hierarchy import Hierarchy
from netrisk.impact import Impact, RandomImpacts
from netrisk.io.files import PathLike
from netrisk.io.layers import LayerSource
from netrisk.network import Indicators, Network
from netrisk.planning import Plan
from netrisk.report.analyses.bridges import inventory_report
from netrisk.report.analyses.closures import lifetime_report, ranking_report
from netrisk.report.analyses.criticality import criticality_report
from netrisk.report.analyses.damage import damage_report, risk_report
from netrisk.report.analyses.fit import fit_report
from netrisk.report.analyses.forecast import forecast_report
from netrisk.report.analyses.hierarchy import hierarchy_report
from netrisk.report.analyses.impact import impact_report
from netrisk.report.analyses.network import network_report
from netrisk.report.analyses.plan import plan_report
from netrisk.report.analyses.random_events import random_report
from netrisk.report.analyses.resilience import resilience_report
from netrisk.report.analyses.traffic import traffic_report
from netrisk.report.model import Report
from netrisk.report.writers.folder import report_map, write_report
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
    return report_map(report_on(result), boundary, tiles)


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
