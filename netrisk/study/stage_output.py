"""What a study keeps of each analysis: its words, its drawn map, and the columns and tables that it added."""

import dataclasses

import pandas as pd

from netrisk.network import Network
from netrisk.network.places.territory import Territory
from netrisk.network.readers import stored
from netrisk.report.model import Report
from netrisk.report.web.study_page import panel_of
from netrisk.report.writers.folder import added_columns
from netrisk.study.cache import StageResult
from netrisk.study.schema import as_key

# The tables that every stage may add columns to, and the column that names their rows
SHARED = {"nodes": "node_id", "links": "link_id", "places": "place_id", "bridges": "bridge_id"}
SHAPES = "shapes_"


def stage_output(report: Report, network: Network, territory: Territory | None) -> StageResult:
    """With no territory, nothing is drawn."""
    report = report.spelled(as_key(report.analysis))
    own, tables = stored.network_layers(network), dict(report.tables)
    shared = [name for name in SHARED if name in tables and name in own]
    for name in shared:
        added = [column for column in added_columns(tables[name], own[name]) if column != SHARED[name]]
        tables[name] = pd.DataFrame(tables[name][[SHARED[name], *added]])
    if territory is not None:
        tables |= {SHAPES + name: layer for name, layer in report.shapes().items()}
    data = {
        "analysis": report.analysis.split()[0],
        "findings": report.findings,
        "summary": report.summary,
        "shared": shared,
        "colourings": {name: dataclasses.asdict(each) for name, each in report.colourings.items()},
        "panel": None if territory is None else panel_of(report, network, territory),
    }
    return StageResult(data, tables, report.notes)
