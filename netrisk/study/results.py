"""What the stages of a study hand on: typed figures, and an `Output` that only the report's writer reads."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import geopandas as gpd
import pandas as pd

from netrisk._core.keywords import without
from netrisk._core.messages import Message
from netrisk._core.notes import Notes
from netrisk.hierarchy.tree import Hierarchy
from netrisk.network.model import Network
from netrisk.network.places.territory import Territory, territory_of
from netrisk.network.readers import stored
from netrisk.planning.result import Plan
from netrisk.report.analyses.impact import Reach
from netrisk.report.model import Colouring, Report
from netrisk.report.web.study_page import Panel, panel_of
from netrisk.report.writers.folder import added_columns
from netrisk.study.schema import as_key

# The tables that every stage may add columns to, and the column that names their rows
SHARED = {"nodes": "node_id", "links": "link_id", "places": "place_id", "bridges": "bridge_id"}
_territories: WeakKeyDictionary[Network, Territory] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Output:
    """An analysis's words and map, its `columns` of shared tables, and its own `tables` and `shapes`."""

    findings: list[str]
    summary: dict[str, Any]
    columns: dict[str, pd.DataFrame]
    tables: dict[str, pd.DataFrame]
    shapes: dict[str, gpd.GeoDataFrame]
    colourings: dict[str, Colouring]
    panel: Panel | None
    notes: Notes


def output_of(report: Report, network: Network, table: str, *, drawn: bool = True) -> Output:
    """Options are spelled as keys of `table`."""
    report, own = report.spelled(as_key(table)), stored.network_layers(network)
    columns = {}
    for name in (name for name in report.tables if name in SHARED and name in own):
        added = [each for each in added_columns(report.tables[name], own[name]) if each != SHARED[name]]
        columns[name] = pd.DataFrame(report.tables[name][[SHARED[name], *added]])
    drawn = drawn and network.has_coordinates
    shapes, panel = (report.shapes(), panel_of(report, network, territory(network))) if drawn else ({}, None)
    tables = without(report.tables, *columns)
    return Output(
        report.findings, report.summary, columns, tables, shapes, report.colourings, panel, report.notes
    )


def territory(network: Network) -> Territory:
    """Worked out once for all the maps of a study."""
    if network not in _territories:
        _territories[network] = territory_of(network)
    return _territories[network]


@dataclass(frozen=True, eq=False)
class DemandStage:
    trips: pd.DataFrame
    is_assumed: bool
    notes: Notes


@dataclass(frozen=True, eq=False)
class Stage:
    output: Output


@dataclass(frozen=True, eq=False)
class ImpactStage(Stage):
    """`affected` is the low and the high estimate. `cut_off` is known only if access was measured."""

    reach: Reach
    hits_nodes: bool
    hit_links: list[Any]
    affected: Sequence[float]
    network_effect: float
    worst_off: list[str]
    cut_off: float | None


@dataclass(frozen=True, eq=False)
class ForecastStage(Stage):
    """`bridge_years` holds the first and the last year alone."""

    bridge_years: pd.DataFrame
    poor_state: int
    spending: float
    currency: str


@dataclass(frozen=True, eq=False)
class DamageStage(Stage):
    """`losses` is by quantity, as in `Damage`. `at_risk` lists ids, the worst first."""

    headline: str
    currency: str
    losses: pd.DataFrame
    isolated: float
    isolated_standard_error: float
    assessed: int
    not_assessed: int
    at_risk: list[str]

    def mean(self, quantity: str) -> float:
        return float(self.losses.loc[quantity, "mean"])


@dataclass(frozen=True, eq=False)
class RecoveryStage(Stage):
    robustness: float
    days_to_90: float
    horizon_days: float
    user_cost: float
    user_cost_standard_error: float
    lost_trips: float
    curve: pd.DataFrame
    draws: list[int]


@dataclass(frozen=True, eq=False)
class PlanStage(Stage):
    """`against` names the hazards that options were generated for."""

    plan: Plan
    against: list[str]


_STAGES = (Stage, ImpactStage, ForecastStage, DamageStage, RecoveryStage, PlanStage, DemandStage)
_PARTS = (Output, Colouring, Reach, Notes, Message, Network, Hierarchy, Plan)
STORED_TYPES: dict[str, Callable[..., Any]] = {kind.__name__: kind for kind in (*_STAGES, *_PARTS)}
