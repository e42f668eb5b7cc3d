"""From the stages to one report: a page, a summary, and one set of tables."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from netrisk.damage.doubts import CONDITION_WARNING
from netrisk.io.layers import LayerSource
from netrisk.network import Network, stored
from netrisk.network.model import with_results
from netrisk.notes import Notes
from netrisk.report.content import Colouring, Report
from netrisk.report.study_page import Chapter, Section, study_page
from netrisk.study.answers import QUESTIONS, answers
from netrisk.study.comparison import comparison, comparison_charts, heading, scenario_table, scenarios_differ
from netrisk.study.course import Course, Outcome, idle_keys
from netrisk.study.keeping import SHAPES, SHARED
from netrisk.study.keys import in_study_words
from netrisk.study.stages import Stages, stage_name
from netrisk.study.store import Stage

# All that the tables hold of a later scenario, beside scenarios.csv and its recovery curve
_LATER_COLUMNS = r"p_(slight|moderate|extensive|complete|closed|cut_off)|final_(mean_state|p_poor)"
_LATER_TABLES = ("recovery", "years")


class _Part(NamedTuple):
    analysis: str
    name: str
    stage: Stage
    is_today: bool = True

    @property
    def suffix(self) -> str:
        return self.name.removeprefix(self.analysis)


def assemble(stages: Stages, course: Course, *, boundary: LayerSource | None, tiles: str | None) -> Report:
    network, general = stages.network, stages.settings.general
    parts, scenarios = list(_parts(course)), scenario_table(course)
    chapters = [
        _chapter(network, course, each, scenarios[scenarios["hazard"] == each.event.hazard.name])
        for each in course.outcomes
    ]
    notes = _notes(stages, course, parts)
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


def _parts(course: Course) -> Iterator[_Part]:
    """The leading analysis first. Of two tables or columns with one name, the earlier keeps it."""
    for each in course.outcomes:
        for analysis, stages in (
            ("damage", each.damage),
            ("impact", {"today": each.impact}),
            ("recovery", each.recovery),
        ):
            for scenario, stage in stages.items():
                yield _Part(analysis, stage_name(analysis, each.event, scenario), stage, scenario == "today")
    for name, own in (("traffic", course.traffic), ("plan", course.plan)):
        if own:
            yield _Part(name, name, own)
    for scenario, stage in course.forecasts.items():
        is_policy = scenario == "policy"
        yield _Part("forecast", "forecast" + "_policy" * is_policy, stage, not is_policy)
    for each in course.outcomes:
        if each.closures:
            yield _Part("closures", stage_name("closures", each.event), each.closures)


def _chapter(network: Network, course: Course, outcome: Outcome, scenarios: pd.DataFrame) -> Chapter:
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


def _notes(stages: Stages, course: Course, parts: list[_Part]) -> Notes:
    general = stages.settings.general
    own = Notes(assumptions=[*stages.settings.given("caveat").values(), *general.get("assumptions", ())])
    for warning in idle_keys(stages.settings, course):
        own.warn(warning)
    notes = own.merged(
        stages.settings.notes, stages.roads.notes, *([course.demand.notes] if course.demand else [])
    )
    for part in sorted(parts, key=lambda part: not part.is_today):
        more = part.stage.notes.merged()
        if not part.is_today:
            more.warnings = _new(more.warnings, notes.warnings)
            more.assumptions = _new(more.assumptions, notes.assumptions)
        if part.analysis == "closures":
            more.warnings = [
                f"With the hit roads closed: {each}" for each in _new(more.warnings, notes.warnings)
            ]
        notes = notes.merged(more)
    if CONDITION_WARNING in notes.warnings:  # its advice is for runs with no scenarios to compare
        notes.warnings.remove(CONDITION_WARNING)
        notes.assume("Bridges weaken by their forecast condition, which is milder than Dong's rule for age.")
    notes.credits = list(dict.fromkeys([*general.get("credits", ()), *notes.credits]))
    notes.warnings, notes.assumptions = (
        list(map(in_study_words, each)) for each in (notes.warnings, notes.assumptions)
    )
    notes.parameters = course.outcomes[0].impact.notes.parameters | parts[0].stage.notes.parameters
    notes.parameters |= stages.settings.given("year", "years", "budget", "seed")
    return notes


def _new(sentences: list[str], said: list[str]) -> list[str]:
    """A later scenario repeats today's sentences with other numbers."""

    def shape(sentence: str) -> str:
        return re.sub(r"\d[\d,.]*", "", sentence)

    return [sentence for sentence in sentences if shape(sentence) not in map(shape, said)]


def _tables(
    network: Network, parts: list[_Part]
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


def _add(taken: dict[str, Any], name: str, value: Any, part: _Part) -> None:
    name += part.suffix
    taken[f"{part.analysis}_{name}" if name in taken else name] = value
