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
from netrisk.study.cache import Stage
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
from netrisk.study.stage_output import SHAPES, SHARED
from netrisk.study.stages import Stages

# All that the tables hold of a later scenario, beside scenarios.csv and its recovery curve
_LATER_COLUMNS = r"p_(slight|moderate|extensive|complete|closed|cut_off)|final_(mean_state|p_poor)"
_LATER_TABLES = ("recovery", "years")


def assemble(stages: Stages, course: Pipeline, *, boundary: LayerSource | None, tiles: str | None) -> Report:
    network, general = stages.network, stages.settings.general
    parts, scenarios = list(course.parts()), scenario_table(course)
    chapters = [
        _chapter(network, course, each, scenarios[scenarios["hazard"] == each.event.hazard.name])
        for each in course.outcomes
    ]
    notes = gathered_notes(stages, course, parts)
    tables, shapes, colourings = _tables(network, parts)
    title = general.get("title", stages.settings.path.stem)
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
    summary = parts[0].stage.data["summary"] | {"title": title, "answers": answered}
    summary["scenarios"] = scenarios.to_dict("records")
    for part in parts:
        own = {"findings": part.stage.data["findings"], "parameters": part.stage.notes.parameters}
        summary[part.name] = part.stage.data["summary"] | own
    page = study_page(
        title,
        general.get("caveat", ""),
        chapters,
        notes,
        network=network,
        territory=stages.territory,
        boundary=boundary,
        tiles=tiles,
    )
    return Report(
        "study",
        network,
        notes,
        [*findings, *stages.settings.given("caveat").values()],
        summary,
        tables | {"scenarios": scenarios},
        shapes=lambda: shapes,
        colourings=colourings,
        document=page,
    )


def _chapter(network: Network, course: Pipeline, outcome: HazardOutcome, scenarios: pd.DataFrame) -> Chapter:
    damage = outcome.damage.get("today")
    behind: tuple[list[Stage | None], ...] = (
        [outcome.impact],
        [damage, *course.forecasts.values()],
        [outcome.recovery.get("today"), outcome.closures, course.traffic],
        [course.plan],
    )
    sections = []
    for question, answer, own in zip(
        QUESTIONS, answers(network, course, outcome, scenarios), behind, strict=True
    ):
        found = [stage.data for stage in own if stage]
        panels = [data["panel"] for data in found if data["panel"]]
        details = [line for data in found if not data["panel"] for line in data["findings"]]
        sections.append(Section(question, answer, details, panels))
    maps = {}
    if scenarios_differ(outcome):
        maps = {heading(each): outcome.damage[each.name].data["panel"] for each in course.scenarios}
    return Chapter(
        outcome.event.hazard.name,
        (damage or outcome.impact).data["findings"][0].split(" (standard error")[0].removesuffix("."),
        sections,
        comparison(course, outcome, scenarios),
        comparison_charts(course, outcome, scenarios),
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
        for name, table in part.stage.tables.items():
            if name in part.stage.data["shared"]:
                rows = table.set_index(SHARED[name]).reindex(own[name][SHARED[name]])
                for column in rows:
                    if part.is_today or re.fullmatch(_LATER_COLUMNS, column):
                        _add(added[name], column, rows[column].array, part)
            elif name.startswith(SHAPES):
                _add(shapes, name.removeprefix(SHAPES), table, part)
            elif part.is_today or name in _LATER_TABLES:
                _add(tables, name, table, part)
        if not part.suffix:
            colourings = {
                name: Colouring(**each) for name, each in part.stage.data["colourings"].items()
            } | colourings
    return (
        {name: with_results(own[name], columns) for name, columns in added.items()} | tables,
        shapes,
        colourings,
    )


def _add(taken: dict[str, Any], name: str, value: Any, part: Part) -> None:
    name += part.suffix
    taken[f"{part.analysis}_{name}" if name in taken else name] = value
