"""The assumptions, warnings and credits of all the stages, as one list of each."""

import dataclasses

from netrisk._core.messages import Message
from netrisk._core.notes import Notes
from netrisk.damage.road_effects import road_responses
from netrisk.study.pipeline import Part, Pipeline
from netrisk.study.schema import as_key
from netrisk.study.settings import Settings


def gathered_notes(pipeline: Pipeline, parts: list[Part]) -> Notes:
    settings = pipeline.settings
    notes = Notes(
        assumptions=[*settings.given("caveat").values(), *settings.general.get("assumptions", ())],
        warnings=_idle_keys(settings, pipeline),
        credits=settings.general.get("credits", []),
    ).merged(settings.notes, pipeline.network.notes, *([pipeline.demand.notes] if pipeline.demand else []))
    notes = notes.revised(lambda each: each.spelled(as_key("")))
    for part in sorted(parts, key=lambda part: not part.is_today):
        # A later scenario repeats today's notes with other numbers.
        said = [each.output.notes for each in parts if each.is_today and each.hazard in (part.hazard, None)]
        notes = notes.merged(
            _new_notes(part, notes, [] if part.is_today else said, len(pipeline.outcomes) > 1)
        )
    notes.parameters = pipeline.outcomes[0].impact.output.notes.parameters | parts[0].output.notes.parameters
    notes.parameters |= settings.given("year", "years", "budget", "seed")
    return notes


def _new_notes(part: Part, gathered: Notes, said: list[Notes], is_one_of_several: bool) -> Notes:
    # The advice of "condition_for_age" is for runs with no scenarios to compare.
    own = part.output.notes
    notes = own.revised(
        lambda each: (
            None
            if each.code == "condition_for_age" or any(other.coded(each.code) for other in said)
            else each
        )
    )
    if own.coded("condition_for_age"):
        notes.assume(
            "Bridges weaken by their forecast condition, which is milder than Dong's rule for age.",
            "condition_for_age",
        )
    warnings = notes.messages(each for each in notes.warnings if each not in gathered.warnings)
    if part.analysis == "closures":
        warnings = [each.after("With the hit roads closed: ") for each in warnings]
    name = part.hazard if is_one_of_several else None
    named: list[str] = [each.after(f"{name}: ") if name and name not in each else each for each in warnings]
    return dataclasses.replace(notes, assumptions=[*notes.messages(notes.assumptions)], warnings=named)


def _idle_keys(settings: Settings, pipeline: Pipeline) -> list[str]:
    """Warnings of keys that were given, and that no stage had a use for."""
    given = {*settings.general, *(name for name, table in settings.tables.items() if table)}
    given |= {f"recovery.{key}" for key in settings.tables.get("recovery", ())}
    damaged = [each for each in pipeline.outcomes if each.damage]
    floods = any(each.recovery and road_responses(each.measures) for each in damaged)
    needs = (
        (("policy", "deterioration"), pipeline.forecasts, "the network has no bridges"),
        (("fragility", "link_rule", "samples", "recovery"), damaged, "no damage can be assessed"),
        (("costs",), damaged or pipeline.plan, "no damage can be assessed"),
        (("recovery.flood_days",), floods or not damaged, "no hazard is a flood"),
        (("demand",), pipeline.demand, "no traffic is run"),
    )
    return [
        Message(
            f"{' and '.join(idle)} change{'s' * (len(idle) == 1)} nothing here: {reason}.",
            "unused_option",
            tuple(idle),
        )
        for keys, is_met, reason in needs
        if not is_met and (idle := [key for key in keys if key in given])
    ]
