"""Which stages a study has, and in what order they run."""

from dataclasses import dataclass, field

from netrisk.study import planning
from netrisk.study.inputs import Event
from netrisk.study.settings import Settings
from netrisk.study.stages import Scenario, Stages
from netrisk.study.store import Stage


@dataclass
class Outcome:
    """What one hazard does. `damage` and `recovery` go by scenario; with no damage, `obstacle` says why."""

    event: Event
    impact: Stage
    obstacle: str | None
    damage: dict[str, Stage] = field(default_factory=dict)
    recovery: dict[str, Stage] = field(default_factory=dict)
    closures: Stage | None = None


@dataclass
class Course:
    """All the stages of one run. `forecasts` are those with no maintenance and with the policy."""

    outcomes: list[Outcome]
    scenarios: list[Scenario] = field(default_factory=list)
    forecasts: dict[str, Stage] = field(default_factory=dict)
    demand: Stage | None = None
    traffic: Stage | None = None
    plan: Stage | None = None


def follow(stages: Stages, events: list[Event]) -> Course:
    tables, general = stages.settings.tables, stages.settings.general
    kind = planning.plan_kind(stages, events) if "budget" in general else None
    obstacles = [_obstacle(stages, event) for event in events]
    course = Course(
        [
            Outcome(event, stages.impact(event, access=obstacle is not None), obstacle)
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

    def add(scenario: Scenario) -> None:
        course.scenarios.append(scenario)
        for each in course.outcomes:
            if each.obstacle is None:
                each.damage[scenario.name] = stages.damage(each.event, scenario)
                if "recovery" in tables:
                    today = each.recovery.get("today")
                    each.recovery[scenario.name] = stages.recovery(each.event, scenario, today)

    def aged(name: str, label: str, year: int) -> Scenario:
        stage = course.forecasts["policy" if name == "policy" else "future"]
        return Scenario(name, label, year, stages.network, stages.condition(stage), [stage.key])

    if not stages.has_bridges:
        add(Scenario("today", "today", general["year"], stages.network, None, []))
    else:
        course.forecasts["future"] = stages.ageing(maintained=False)
        add(aged("today", "today", general["year"]))
        add(aged("future", "no maintenance", stages.settings.last_year))
        if "policy" in general:
            course.forecasts["policy"] = stages.ageing(maintained=True)
            add(aged("policy", "with the policy", stages.settings.last_year))
    if kind is not None:
        course.plan = planning.plan(stages, kind, events, course.scenarios[-1])
        if stages.has_bridges and (
            planned := planning.with_plan(course.plan, course.scenarios[1], course.scenarios[-1])
        ):
            add(planned)
    return course


def idle_keys(settings: Settings, course: Course) -> list[str]:
    """Warnings of keys that were given, and that no stage had a use for."""
    given = {*settings.general, *(name for name, table in settings.tables.items() if table)}
    given |= {f"recovery.{key}" for key in settings.tables.get("recovery", ())}
    damaged = [each for each in course.outcomes if each.damage]
    floods = any(
        "flood_days" in stage.notes.parameters for each in damaged for stage in each.recovery.values()
    )
    needs = (
        (("policy", "deterioration"), course.forecasts, "the network has no bridges"),
        (("fragility", "link_rule", "samples", "recovery"), damaged, "no damage can be assessed"),
        (("costs",), damaged or course.plan, "no damage can be assessed"),
        (("recovery.flood_days",), floods or not damaged, "no hazard is a flood"),
        (("demand",), course.demand or course.plan, "no traffic is run"),
    )
    return [
        f"{' and '.join(idle)} change{'s' * (len(idle) == 1)} nothing here: {reason}."
        for keys, is_met, reason in needs
        if not is_met and (idle := [key for key in keys if key in given])
    ]


def _obstacle(stages: Stages, event: Event) -> str | None:
    measures = event.measures(stages.network)
    if "depth_m" in measures:
        return None
    if not stages.has_bridges:
        return "the network has no bridges. Add an inventory as bridges, or set bridges.infer = true"
    if not measures or ("intensity" in measures and "fragility" not in stages.read):
        return "this hazard gives no shaking, depth or wind for a bridge to resist"
    return None
