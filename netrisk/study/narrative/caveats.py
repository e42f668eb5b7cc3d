"""The assumptions, warnings and credits of all the stages, as one list of each."""

import re

from netrisk._core.notes import Notes
from netrisk.study.pipeline import Part, Pipeline
from netrisk.study.schema import as_key
from netrisk.study.settings import Settings
from netrisk.study.stages import Stages


def gathered_notes(stages: Stages, course: Pipeline, parts: list[Part]) -> Notes:
    settings = stages.settings
    own = Notes(
        assumptions=[*settings.given("caveat").values(), *settings.general.get("assumptions", ())],
        warnings=_idle_keys(settings, course),
        credits=settings.general.get("credits", []),
    )
    shared = [stages.roads.notes, *([course.demand.notes] if course.demand else [])]
    notes = own.merged(settings.notes, *(_reworded(each, "") for each in shared))
    for part in sorted(parts, key=lambda part: not part.is_today):
        more = part.stage.notes.merged()
        for warning in more.coded("condition_for_age"):  # its advice is for runs with no scenarios to compare
            more.warnings.remove(warning)
            more.assume(
                "Bridges weaken by their forecast condition, which is milder than Dong's rule for age."
            )
        more = _reworded(more, part.analysis)
        more.warnings = [
            _labelled(each, part, is_one_of_several=len(course.outcomes) > 1)
            for each in more.warnings
            if each not in notes.warnings
        ]
        if not part.is_today:
            more.warnings = _new(more.warnings, notes.warnings)
            more.assumptions = _new(more.assumptions, notes.assumptions)
        notes = notes.merged(more)
    notes.parameters = course.outcomes[0].impact.notes.parameters | parts[0].stage.notes.parameters
    notes.parameters |= settings.given("year", "years", "budget", "seed")
    return notes


def _reworded(notes: Notes, table: str) -> Notes:
    return notes.revised(lambda each: each.spelled(as_key(table)))


def _labelled(warning: str, part: Part, *, is_one_of_several: bool) -> str:
    if part.analysis == "closures":
        warning = f"With the hit roads closed: {warning}"
    is_unclear = is_one_of_several and part.hazard and part.hazard not in warning
    return f"{part.hazard}: {warning}" if is_unclear else warning


def _new(sentences: list[str], said: list[str]) -> list[str]:
    """A later scenario repeats today's sentences with other numbers."""

    def shape(sentence: str) -> str:
        return re.sub(r"\d[\d,.]*", "", sentence)

    return [sentence for sentence in sentences if shape(sentence) not in map(shape, said)]


def _idle_keys(settings: Settings, course: Pipeline) -> list[str]:
    """Warnings of keys that were given, and that no stage had a use for."""
    given = {*settings.general, *(name for name, table in settings.tables.items() if table)}
    given |= {f"recovery.{key}" for key in settings.tables.get("recovery", ())}
    damaged = [each for each in course.outcomes if each.damage]
    floods = any(
        "flood_days" in stage.notes.parameters for each in damaged for stage in each.recovery.values()
    )
    plans_with_trips = (
        course.plan and "final_conditions" in course.plan.tables and "file" in settings.tables["demand"]
    )
    needs = (
        (("policy", "deterioration"), course.forecasts, "the network has no bridges"),
        (("fragility", "link_rule", "samples", "recovery"), damaged, "no damage can be assessed"),
        (("costs",), damaged or course.plan, "no damage can be assessed"),
        (("recovery.flood_days",), floods or not damaged, "no hazard is a flood"),
        (("demand",), course.demand or plans_with_trips, "no traffic is run"),
    )
    return [
        f"{' and '.join(idle)} change{'s' * (len(idle) == 1)} nothing here: {reason}."
        for keys, is_met, reason in needs
        if not is_met and (idle := [key for key in keys if key in given])
    ]
