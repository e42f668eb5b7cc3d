"""From the stages to one report: a page, a summary, and one set of tables."""

import re
from typing import Any

import pandas as pd

from netrisk.io.layers import LayerSource
from netrisk.network import Network
from netrisk.network.model import with_results
from netrisk.network.readers import stored
from netrisk.report.model import Colouring, Report
from netrisk.report.web.study_page import Chapter, Section, study_page
from netrisk.study.narrative.answers import QUESTIONS, answers
from netrisk.study.narrative.caveats import gathered_notes
from netrisk.study.narrative.comparison import (
    comparison,
    comparison_charts,
    heading,
    scenario_table,
    scenarios_differ,
)
from netrisk.study.pipeline import HazardOutcome, Part, Pipeline
from netrisk.study.results import SHARED, Stage, territory

# All that the tables hold of a later scenario, beside scenarios.csv and its recovery curve
_LATER_COLUMNS = r"p_(slight|moderate|extensive|complete|closed|cut_off)|final_(mean_state|p_poor)"
_LATER_TABLES = ("recovery", "years")


def assemble(pipeline: Pipeline, *, boundary: LayerSource | None, tiles: str | None) -> Report:
    network, general = pipeline.network, pipeline.settings.general
    parts, scenarios = list(pipeline.parts()), scenario_table(pipeline)
    chapters = [
        _chapter(pipeline, each, scenarios[scenarios["hazard"] == each.event.hazard.name])
        for each in pipeline.outcomes
    ]
    notes = gathered_notes(pipeline, parts)
    tables, shapes, colourings = _tables(network, parts)
    title = general.get("title", pipeline.settings.path.stem)
    answered = [
        {"hazard": chapter.hazard, "question": each.question, "answer": each.answer}
        for chapter in chapters
        for each in chapter.sections
    ]
    findings = [
        sentence
        for chapter in chapters
        for sentence in (
            f"{chapter.headline}.",
            *(f"{each.question} {each.answer}" for each in chapter.sections),
        )
    ]
    summary = parts[0].output.summary | {"title": title, "answers": answered}
    summary["scenarios"] = scenarios.to_dict("records")
    for part in parts:
        own = {"findings": part.output.findings, "parameters": part.output.notes.parameters}
        summary[part.name] = part.output.summary | own
    page = study_page(
        title,
        general.get("caveat", ""),
        chapters,
        notes,
        network=network,
        territory=territory(network) if network.has_coordinates else None,
        boundary=boundary,
        tiles=tiles,
    )
    return Report(
        "study",
        network,
        notes,
        [*findings, *pipeline.settings.given("caveat").values()],
        summary,
        tables | {"scenarios": scenarios},
        shapes=lambda: shapes,
        colourings=colourings,
        document=page,
    )


def _chapter(pipeline: Pipeline, outcome: HazardOutcome, scenarios: pd.DataFrame) -> Chapter:
    damage = outcome.damage.get("today")
    behind: tuple[list[Stage | None], ...] = (
        [outcome.impact],
        [damage, *pipeline.forecasts.values()],
        [outcome.recovery.get("today"), outcome.closures, pipeline.traffic],
        [pipeline.plan],
    )
    sections = []
    for question, answer, own in zip(QUESTIONS, answers(pipeline, outcome, scenarios), behind, strict=True):
        found = [stage.output for stage in own if stage]
        panels = [each.panel for each in found if each.panel]
        details = [line for each in found if not each.panel for line in each.findings]
        sections.append(Section(question, answer, details, panels))
    maps = {}
    if scenarios_differ(outcome):
        drawn = {heading(each): outcome.damage[each.name].output.panel for each in pipeline.scenarios}
        maps = {title: panel for title, panel in drawn.items() if panel}
    return Chapter(
        outcome.event.hazard.name,
        damage.headline if damage else outcome.impact.output.findings[0].removesuffix("."),
        sections,
        comparison(pipeline, outcome, scenarios),
        comparison_charts(pipeline, outcome, scenarios),
        maps,
    )


def _tables(
    network: Network, parts: list[Part]
) -> tuple[dict[str, Any], dict[str, Any], dict[str, Colouring]]:
    own = stored.network_layers(network)
    added: dict[str, dict[str, Any]] = {name: {} for name in SHARED if name in own}
    tables: dict[str, Any] = {}
    shapes: dict[str, Any] = {}
    colourings: dict[str, Colouring] = {}
    for part in parts:
        for name, table in part.output.columns.items():
            rows = table.set_index(SHARED[name]).reindex(own[name][SHARED[name]])
            for column in rows:
                if part.is_today or re.fullmatch(_LATER_COLUMNS, column):
                    _add(added[name], column, rows[column].array, part)
        for name, table in part.output.tables.items():
            if part.is_today or name in _LATER_TABLES:
                _add(tables, name, table, part)
        for name, layer in part.output.shapes.items():
            _add(shapes, name, layer, part)
        if not part.suffix:
            colourings = part.output.colourings | colourings
    return (
        {name: with_results(own[name], columns) for name, columns in added.items()} | tables,
        shapes,
        colourings,
    )


def _add(taken: dict[str, Any], name: str, value: Any, part: Part) -> None:
    name += part.suffix
    taken[f"{part.analysis}_{name}" if name in taken else name] = value
