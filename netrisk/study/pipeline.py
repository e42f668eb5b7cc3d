"""Which stages a study has, and in what order they run."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from netrisk._core.checks import refuse_unused
from netrisk._core.errors import InputError
from netrisk._core.keywords import Keywords, without
from netrisk._core.measures import measures_in
from netrisk._core.notes import Notes
from netrisk._core.options import MAINTENANCE_YEARS, RETROFIT_LEVELS
from netrisk.bridges.deterioration.model import read_deterioration
from netrisk.bridges.forecasting.policy import read_policy
from netrisk.bridges.fragility.assembly import fragility_models, minds_age
from netrisk.bridges.fragility.options import read_fragility
from netrisk.damage.road_effects import road_responses
from netrisk.economics.costs import read_costs
from netrisk.hierarchy.tree import Hierarchy, build_hierarchy
from netrisk.loading import default_facilities
from netrisk.network.places.facilities import locate_facilities
from netrisk.report.web.drawing import land_of
from netrisk.study import stages
from netrisk.study.cache import StageCache
from netrisk.study.inputs import StudyHazard, measures_of, read_study_hazards, study_network
from netrisk.study.results import (
    DamageStage,
    DemandStage,
    ForecastStage,
    ImpactStage,
    Output,
    PlanStage,
    RecoveryStage,
    Stage,
)
from netrisk.study.schema import PLAN_KINDS
from netrisk.study.settings import Settings, error_context
from netrisk.study.stages import Bridges

_READERS: dict[str, Callable[[Any], Any]] = {
    "costs": read_costs,
    "fragility": read_fragility,
    "deterioration": read_deterioration,
    "policy": read_policy,
}


class BridgeScenario(NamedTuple):
    """`is_maintained` under the policy."""

    name: str
    label: str
    year: int
    bridges: Bridges
    is_maintained: bool = False


@dataclass
class HazardOutcome:
    """What one hazard does. `damage` and `recovery` go by scenario; with no damage, `obstacle` says why."""

    event: StudyHazard
    measures: set[str]
    impact: ImpactStage
    obstacle: str | None
    damage: dict[str, DamageStage] = field(default_factory=dict)
    recovery: dict[str, RecoveryStage] = field(default_factory=dict)
    closures: Stage | None = None


class Part(NamedTuple):
    analysis: str
    name: str
    output: Output
    is_today: bool = True
    hazard: str | None = None

    @property
    def suffix(self) -> str:
        return self.name.removeprefix(self.analysis)


class Pipeline:
    """All the stages of one run. `forecasts` are those with no maintenance and with the policy."""

    def __init__(self, settings: Settings, cache: StageCache, workers: int) -> None:
        self.settings, self._cache, self._context = settings, cache, partial(error_context, settings.path)
        self._sampling: Keywords = {"seed": settings.general["seed"], "workers": workers}
        self._events, self._read = read_study_hazards(settings, cache), {}
        for key, source in settings.given(*_READERS).items():
            with self._context(key):
                self._read[key] = cache.derive(_READERS[key], source)
        roads, places, bridges = (settings.tables[name] for name in ("network", "places", "bridges"))
        self.network = cache.stage(
            "network", "Reading the network", study_network, roads, places, bridges, context=self._context
        )
        # These two are otherwise first read after long work.
        for key, source in settings.given("facilities", "boundary").items():
            with self._context(key):
                if key == "boundary":
                    land_of(source, self.network)
                else:
                    locate_facilities(self.network, source, Notes())
        self._facilities = settings.general.get("facilities") or default_facilities(roads.get("file"))
        self._has_bridges = self.network.bridges is not None and len(self.network.bridges) > 0
        self.outcomes: list[HazardOutcome] = []
        self.scenarios: list[BridgeScenario] = []
        self.forecasts: dict[str, ForecastStage] = {}
        self.demand: DemandStage | None = None
        self.traffic: Stage | None = None
        self.plan: PlanStage | None = None

    def run(self) -> None:
        tables, general = self.settings.tables, self.settings.general
        measures = [measures_of(event.hazard, self.network) for event in self._events]
        kind = self._plan_kind(any(map(minds_age, measures))) if "budget" in general else None
        self.outcomes = list(map(self._impact, self._events, measures))
        if "traffic" in tables or ("recovery" in tables and any(not each.obstacle for each in self.outcomes)):
            self.demand = self._demand()
        if "traffic" in tables:
            self.traffic = self._traffic("traffic", "Running the traffic", None)
            for each in self.outcomes:
                if each.obstacle and each.impact.hit_links:
                    doing = "Running the traffic with the hit roads closed"
                    each.closures = self._traffic(_stage_name("closures", each.event), doing, each.impact)
        today, last = general["year"], self.settings.last_year
        idle = self._forecast("future", "forecast", "Ageing the bridges") if self._has_bridges else None
        self._add(
            BridgeScenario("today", "today", today, Bridges(self.network, today if idle else None, idle))
        )
        if idle:
            self._add(BridgeScenario("future", "no maintenance", last, Bridges(self.network, last, idle)))
        if idle and "policy" in general:
            kept = self._forecast(
                "policy", "forecast_policy", "Ageing the bridges under the policy", "policy", "costs"
            )
            self._add(
                BridgeScenario("policy", "with the policy", last, Bridges(self.network, last, kept), True)
            )
        if kind == "maintenance":
            self._plan_maintenance()
        elif kind == "retrofit":
            self._plan_retrofit()

    def parts(self) -> Iterator[Part]:
        """The leading analysis first. Of two tables or columns with one name, the earlier keeps it."""
        for each in self.outcomes:
            own: dict[str, Mapping[str, Stage]] = {"damage": each.damage, "impact": {"today": each.impact}}
            for analysis, found in (own | {"recovery": each.recovery}).items():
                for scenario, stage in found.items():
                    name = _stage_name(analysis, each.event, scenario)
                    yield Part(analysis, name, stage.output, scenario == "today", each.event.hazard.name)
        for name, shared in (("traffic", self.traffic), ("plan", self.plan)):
            if shared:
                yield Part(name, name, shared.output)
        for scenario, stage in self.forecasts.items():
            is_policy = scenario == "policy"
            yield Part("forecast", "forecast" + "_policy" * is_policy, stage.output, not is_policy)
        for each in self.outcomes:
            if each.closures:
                name = _stage_name("closures", each.event)
                yield Part("closures", name, each.closures.output, hazard=each.event.hazard.name)

    def _objects(self, *keys: str) -> Keywords:
        return {key: self._read[key] for key in keys if key in self._read}

    def _tree(self) -> Hierarchy:
        options = self.settings.tables["hierarchy"] | self._sampling
        with self._context("hierarchy"):
            return self._cache.stage("hierarchy", "Clustering", build_hierarchy, self.network, **options)

    def _impact(self, event: StudyHazard, measures: set[str]) -> HazardOutcome:
        table, obstacle, tree = self.settings.tables["impact"], self._obstacle(measures), self._tree()
        if event.number > 1:
            table = without(table, "published", "published_note")
        if table.get("access", obstacle is not None):
            table = table | {"access": True, "facilities": self._facilities}
        with self._context("impact"):
            name, doing = _stage_name("impact", event), f"Following {event.hazard.name}"
            impact = self._cache.stage(name, doing, stages.impact_stage, tree, event.hazard, table)
        return HazardOutcome(event, measures, impact, obstacle)

    def _obstacle(self, measures: set[str]) -> str | None:
        if road_responses(measures):
            return None
        if not self._has_bridges:
            return "the network has no bridges. Add an inventory as bridges, or set bridges.infer = true"
        if not measures or (
            len(fragility_models(measures)) < len(measures_in(measures)) and "fragility" not in self._read
        ):
            return "this hazard gives no shaking, depth or wind for a bridge to resist"
        return None

    def _demand(self) -> DemandStage:
        table = without(self.settings.tables["demand"], "profile")
        with self._context("demand"):
            return self._cache.stage("demand", "Finding the trips", stages.demand_stage, self.network, table)

    def _trips(self, table: str) -> Keywords:
        profile = self.settings.tables["demand"].get("profile")
        return self.settings.tables[table] | {"demand": self.demand, "profile": profile}

    def _traffic(self, name: str, doing: str, impact: ImpactStage | None) -> Stage:
        with self._context("traffic"):
            return self._cache.stage(
                name, doing, stages.traffic_stage, self.network, impact=impact, **self._trips("traffic")
            )

    def _forecast(self, scenario: str, name: str, doing: str, *used: str) -> ForecastStage:
        options = self._objects("deterioration", *used) | self.settings.given("years") | self._sampling
        options["start_year"] = self.settings.general["year"]
        with self._context("ageing"):
            self.forecasts[scenario] = self._cache.stage(
                name, doing, stages.forecast_stage, self.network, **options
            )
        return self.forecasts[scenario]

    def _add(self, scenario: BridgeScenario) -> None:
        self.scenarios.append(scenario)
        for each in (each for each in self.outcomes if each.obstacle is None):
            bridges = scenario.bridges if minds_age(each.measures) else Bridges(self.network)
            shared = self._objects("fragility", "costs") | self._sampling | {"hazard": each.event.hazard}
            options: Keywords = (
                shared | self.settings.given("link_rule", "samples") | {"facilities": self._facilities}
            )
            name, doing = (
                _stage_name("damage", each.event, scenario.name),
                f"Sampling the damage: {scenario.label}",
            )
            with self._context("damage"):
                each.damage[scenario.name] = self._cache.stage(
                    name, doing, stages.damage_stage, self._tree(), bridges, **options
                )
            if "recovery" in self.settings.tables:
                each.recovery[scenario.name] = self._recovery(
                    each, scenario, bridges, shared | self._trips("recovery")
                )

    def _recovery(
        self, outcome: HazardOutcome, scenario: BridgeScenario, bridges: Bridges, options: Keywords
    ) -> RecoveryStage:
        """A later scenario follows the same few events as today's, or chance would swamp the difference."""
        if not road_responses(outcome.measures):
            options = without(options, "flood_days")
        if today := outcome.recovery.get("today"):
            if not minds_age(outcome.measures):
                return today
            options = without(options, "samples") | {"draws": today.draws}
        name, doing = (
            _stage_name("recovery", outcome.event, scenario.name),
            f"Following the recovery: {scenario.label}",
        )
        with self._context("recovery"):
            return self._cache.stage(name, doing, stages.recovery_stage, self.network, bridges, **options)

    def _plan_kind(self, shakes: bool) -> str:
        """Retrofits resist shaking alone, so a study with no earthquake spends on maintenance."""
        table = self.settings.tables["plan"]
        kind = str(table.get("kind", "retrofit" if shakes or "options" in table else "maintenance"))
        with self._context("budget"):
            for other, keys in without(PLAN_KINDS, kind).items():
                for key in table.keys() & keys:
                    raise InputError(f'plan.{key} needs plan.kind = "{other}".')
            if kind == "maintenance":
                MAINTENANCE_YEARS.check(self.settings.general["years"], "For a maintenance plan, years")
            if not self._has_bridges and "options" not in table:
                raise InputError(
                    "there are no bridges to spend it on. Give bridges, or bridges.infer = true."
                )
            if kind == "retrofit" and not shakes and "options" not in table:
                raise InputError(
                    'retrofits resist shaking only. Give plan.options, or plan.kind = "maintenance".'
                )
        return kind

    def _planned(self, work: Callable[..., PlanStage], *given: Any, **options: Any) -> PlanStage:
        options |= (
            without(self.settings.tables["plan"], "kind") | self.settings.given("budget") | self._sampling
        )
        with self._context("plan"):
            self.plan = self._cache.stage(
                "plan", "Spending the budget", work, self.network, *given, **options
            )
        return self.plan

    def _plan_maintenance(self) -> None:
        """It takes the place of the policy."""
        tables, last, for_users = (
            self.settings.tables,
            self.settings.last_year,
            "pairs" not in self.settings.tables["plan"],
        )
        if has_trips := for_users and "file" in tables["demand"]:
            self.demand = self._demand()
        options = self._objects("deterioration", *["costs"] * for_users) | self.settings.given("years")
        options["start_year"] = self.settings.general["year"] + 1
        plan = self._planned(stages.maintenance_stage, self.demand if has_trips else None, **options)
        condition = self._cache.derive(stages.maintained, self.forecasts["future"], plan, last)
        self._add(BridgeScenario("plan", "with the plan", last, Bridges(self.network, last, condition)))

    def _plan_retrofit(self) -> None:
        """It comes on top of the policy. The chances in a table of options belong to none of the hazards."""
        table, later = self.settings.tables["plan"], self.scenarios[-1]
        options = {"facilities": self._facilities} if table.get("objective") == "isolation" else {}
        if "options" in table:
            self._planned(stages.retrofit_stage, Bridges(self.network), [], **options)
            return
        shaken = [each for each in self.outcomes if each.damage and minds_age(each.measures)]
        shaken.sort(key=lambda each: -each.damage["today"].mean("loss"))
        quakes = [(each.event.hazard, each.event.annual_rate) for each in shaken]
        options |= self._objects("fragility", "costs") | self.settings.given("link_rule")
        if any(rate is None for _, rate in quakes):
            with self._context("plan"):
                refuse_unused(
                    {"discount_rate": table.get("discount_rate")}, "needs an annual_rate for every earthquake"
                )
            quakes = [(quakes[0][0], None)]
        elif table.get("objective", "connectivity" if "pairs" in table else "loss") == "loss":
            options |= self.settings.given("years")
        plan = self._planned(stages.retrofit_stage, later.bridges, quakes, **options)
        network = self._cache.derive(
            stages.retrofitted, self.network, plan, table.get("levels", RETROFIT_LEVELS.default)
        )
        self._add(
            later._replace(
                name="plan", label="with the plan", bridges=later.bridges._replace(network=network)
            )
        )


def _stage_name(analysis: str, event: StudyHazard, scenario: str = "today") -> str:
    return analysis + f"_{scenario}" * (scenario != "today") + f"_{event.number}" * (event.number > 1)
