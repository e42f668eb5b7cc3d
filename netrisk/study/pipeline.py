"""Which stages a study has, and in what order they run."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from netrisk.study import planning
from netrisk.study.cache import Stage
from netrisk.study.inputs import StudyHazard
from netrisk.study.stages import BridgeScenario, Stages, stage_name


@dataclass
class HazardOutcome:
    """What one hazard does. `damage` and `recovery` go by scenario; with no damage, `obstacle` says why."""

    event: StudyHazard
    impact: Stage
    obstacle: str | None
    damage: dict[str, Stage] = field(default_factory=dict)
    recovery: dict[str, Stage] = field(default_factory=dict)
    closures: Stage | None = None


class Part(NamedTuple):
    analysis: str
    name: str
    stage: Stage
    is_today: bool = True
    hazard: str | None = None

    @property
    def suffix(self) -> str:
        return self.name.removeprefix(self.analysis)


@dataclass
class Pipeline:
    """All the stages of one run. `forecasts` are those with no maintenance and with the policy."""

    outcomes: list[HazardOutcome]
    scenarios: list[BridgeScenario] = field(default_factory=list)
    forecasts: dict[str, Stage] = field(default_factory=dict)
    demand: Stage | None = None
    traffic: Stage | None = None
    plan: Stage | None = None

    def parts(self) -> Iterator[Part]:
        """The leading analysis first. Of two tables or columns with one name, the earlier keeps it."""
        for each in self.outcomes:
            own = {"damage": each.damage, "impact": {"today": each.impact}, "recovery": each.recovery}
            for analysis, stages in own.items():
                for scenario, stage in stages.items():
                    name = stage_name(analysis, each.event, scenario)
                    yield Part(analysis, name, stage, scenario == "today", each.event.hazard.name)
        for name, shared in (("traffic", self.traffic), ("plan", self.plan)):
            if shared:
                yield Part(name, name, shared)
        for scenario, stage in self.forecasts.items():
            is_policy = scenario == "policy"
            yield Part("forecast", "forecast" + "_policy" * is_policy, stage, not is_policy)
        for each in self.outcomes:
            if each.closures:
                name = stage_name("closures", each.event)
                yield Part("closures", name, each.closures, hazard=each.event.hazard.name)


def run_pipeline(stages: Stages, events: list[StudyHazard]) -> Pipeline:
    tables, general = stages.settings.tables, stages.settings.general
    kind = planning.plan_kind(stages, events) if "budget" in general else None
    obstacles = [_obstacle(stages, event) for event in events]
    course = Pipeline(
        [
            HazardOutcome(event, stages.impact(event, access=obstacle is not None), obstacle)
            for event, obstacle in zip(events, obstacles, strict=True)
        ]
    )
    if "traffic" in tables or ("recovery" in tables and None in obstacles):
        course.demand = stages.demand()
    if "traffic" in tables:
        course.traffic = stages.traffic()
        for each in course.outcomes:
            if each.obstacle and each.impact.data["summary"]["links_hit"]:
                each.closures = stages.traffic(each.event, each.impact)

    def add(scenario: BridgeScenario) -> None:
        course.scenarios.append(scenario)
        for each in course.outcomes:
            if each.obstacle is None:
                each.damage[scenario.name] = stages.damage(each.event, scenario)
                if "recovery" in tables:
                    today = each.recovery.get("today")
                    each.recovery[scenario.name] = stages.recovery(each.event, scenario, today)

    def aged(name: str, label: str, year: int) -> BridgeScenario:
        stage = course.forecasts["policy" if name == "policy" else "future"]
        return BridgeScenario(name, label, year, stages.network, stages.condition(stage), [stage.key])

    if not stages.has_bridges:
        add(BridgeScenario("today", "today", general["year"], stages.network, None, []))
    else:
        course.forecasts["future"] = stages.ageing(maintained=False)
        add(aged("today", "today", general["year"]))
        add(aged("future", "no maintenance", stages.settings.last_year))
        if "policy" in general:
            course.forecasts["policy"] = stages.ageing(maintained=True)
            add(aged("policy", "with the policy", stages.settings.last_year))
    if kind is not None:
        damaged = [each for each in course.outcomes if each.damage]
        damaged.sort(key=lambda each: -each.damage["today"].data["summary"]["losses"]["loss"]["mean"])
        course.plan = planning.plan(stages, kind, [each.event for each in damaged], course.scenarios[-1])
        if stages.has_bridges and (
            planned := planning.with_plan(course.plan, course.scenarios[1], course.scenarios[-1])
        ):
            add(planned)
    return course


def _obstacle(stages: Stages, event: StudyHazard) -> str | None:
    measures = event.measures(stages.network)
    if "depth_m" in measures:
        return None
    if not stages.has_bridges:
        return "the network has no bridges. Add an inventory as bridges, or set bridges.infer = true"
    if not measures or ("intensity" in measures and "fragility" not in stages.read):
        return "this hazard gives no shaking, depth or wind for a bridge to resist"
    return None
