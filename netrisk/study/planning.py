"""The stage that spends the budget, and the bridges as it leaves them."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from netrisk import hazards
from netrisk._core.arrays import Floats
from netrisk._core.errors import InputError
from netrisk.bridges import Forecast
from netrisk.planning import plan_maintenance, plan_retrofit
from netrisk.planning.retrofit.generated_options import option_name
from netrisk.report.results import report_on
from netrisk.study.cache import Stage, StageResult
from netrisk.study.inputs import StudyHazard, without
from netrisk.study.schema import PLAN_KINDS
from netrisk.study.stages import BridgeScenario, Stages

LABEL = "with the plan"


def plan_kind(stages: Stages, events: list[StudyHazard]) -> str:
    """Retrofits resist shaking alone, so a study with no earthquake spends on maintenance."""
    table, shakes = stages.settings.tables["plan"], any(event.shakes(stages.network) for event in events)
    kind = str(table.get("kind", "retrofit" if shakes or "options" in table else "maintenance"))
    with stages.settings.error_context("budget"):
        for other, keys in without(PLAN_KINDS, kind).items():
            for key in table.keys() & keys:
                raise InputError(f'plan.{key} needs plan.kind = "{other}".')
        if not stages.has_bridges and "options" not in table:
            raise InputError("there are no bridges to spend it on. Give bridges, or bridges.infer = true.")
        if kind == "retrofit" and not shakes and "options" not in table:
            raise InputError(
                'retrofits resist shaking only. Give plan.options, or plan.kind = "maintenance".'
            )
    return kind


def plan(stages: Stages, kind: str, events: list[StudyHazard], later: BridgeScenario) -> Stage:
    """`events` come with the costliest first, and `later` is how the bridges will stand with no plan."""
    settings = stages.settings
    table = without(settings.tables["plan"], "kind") | settings.given("budget")
    if kind == "maintenance":
        planner, (options, inputs) = plan_maintenance, _for_maintenance(stages)
    else:
        planner, (options, inputs) = plan_retrofit, _for_retrofit(stages, events, later)  # type: ignore[assignment]

    def work() -> StageResult:
        found = planner(stages.network, **options, **table, **stages.sampling)
        report, against = report_on(found), options.get("hazard")
        if against is not None:
            names = [each.hazard.name for each in against] if isinstance(against, list) else [against.name]
            report.summary["against"] = names
            found.notes.assume(
                f"The retrofits are done now, and chosen against {' and '.join(names)} on the bridges as "
                f"they will stand in {later.year}."
            )
            report.findings.append(
                f"These figures come from the planner's own {found.notes.parameters['samples']:,} events, "
                "and those of the answers from other events, so the two differ by chance."
            )
        return stages.keep(report)

    return stages.run(
        "plan", "plan", "Spending the budget", [kind, table, inputs, settings.given("seed")], work
    )


def _for_maintenance(stages: Stages) -> tuple[dict[str, Any], list[Any]]:
    settings = stages.settings
    options = {"start_year": settings.general["year"] + 1, "years": settings.general["years"]}
    options |= {"deterioration": stages.read.get("deterioration")}
    inputs: list[Any] = [settings.given("year", "years", "deterioration", "costs")]
    if "pairs" not in settings.tables["plan"]:
        options |= stages.objects("costs")
        if "file" in settings.tables["demand"]:
            options["demand"] = stages.demand().tables["demand"]
            inputs.append(stages.demand().key)
    return options, inputs


def _for_retrofit(
    stages: Stages, events: list[StudyHazard], later: BridgeScenario
) -> tuple[dict[str, Any], list[Any]]:
    table = stages.settings.tables["plan"]
    own = {"facilities": stages.facilities} if table.get("objective") == "isolation" else {}
    if "options" in table:
        return own, [own]
    quakes = [event for event in events if event.shakes(stages.network)]
    _, options, inputs = stages.damage_inputs(quakes[0], later)
    own |= stages.settings.given("link_rule")
    rated = [
        hazards.Scenario(each.hazard, each.annual_rate) for each in quakes if each.annual_rate is not None
    ]
    if len(rated) < len(quakes):
        if "discount_rate" in table:
            with stages.settings.error_context("plan"):
                raise InputError("plan.discount_rate needs an annual_rate for every earthquake.")
        return options | own | {"hazard": quakes[0].hazard}, [inputs, own]
    if table.get("objective", "connectivity" if "pairs" in table else "loss") == "loss":
        own |= stages.settings.given("years")
    return options | own | {"hazard": rated}, [
        inputs,
        own,
        [[each.inputs, each.annual_rate] for each in quakes],
    ]


def with_plan(stage: Stage, future: BridgeScenario, later: BridgeScenario) -> BridgeScenario | None:
    """None for a plan from a table of options, whose chances of failure belong to no hazard of the study.

    Retrofits come on top of the policy. A maintenance plan takes its place.
    """
    if "final_conditions" in stage.tables:
        assert future.condition is not None
        condition = _maintained(future.condition, future.year, stage.tables["final_conditions"])
        return BridgeScenario(
            "plan", LABEL, future.year, future.network, condition, [*future.keys, stage.key]
        )
    if "levels" not in stage.notes.parameters:
        return None
    levels = {option_name(level): level for level in stage.notes.parameters["levels"]}
    bridges, works = later.network.bridges, stage.tables["plan"].set_index("bridge_id")["action"]
    assert bridges is not None
    done = pd.to_numeric(bridges.reindex(columns=["retrofit"])["retrofit"], errors="coerce")
    level = bridges["bridge_id"].map(works.map(levels).to_dict()).astype(float).fillna(done)
    network = dataclasses.replace(later.network, bridges=bridges.assign(retrofit=level))
    return BridgeScenario("plan", LABEL, later.year, network, later.condition, [*later.keys, stage.key])


def _maintained(unmaintained: Forecast, year: int, final: pd.DataFrame) -> Forecast:
    """Cut each chance of a state or worse by the share by which the plan cuts it in its own model.

    The planner starts each bridge more roughly than the forecast does. Going by the share keeps that from
    passing for an effect of the plan: with no work, this is the forecast.
    """
    years = unmaintained.bridge_years[unmaintained.bridge_years["year"] == year].copy()
    states = [f"p_state_{state}" for state in range(unmaintained.model.states)]

    def or_worse(chances: pd.DataFrame) -> Floats:
        return np.asarray(chances.to_numpy(float)[:, ::-1].cumsum(axis=1)[:, ::-1])

    planned, idle = (
        or_worse(final.pivot(index="bridge_id", columns="condition", values=name).reindex(years["bridge_id"]))
        for name in ("probability", "probability_without_work")
    )
    share = np.divide(planned, idle, out=np.ones_like(idle), where=idle > 0)
    left = np.minimum.accumulate(or_worse(years[states]) * np.minimum(share, 1), axis=1)
    years[states] = -np.diff(left, append=0, axis=1)
    years["p_poor"] = left[:, unmaintained.poor_state]
    return dataclasses.replace(unmaintained, bridge_years=years)
