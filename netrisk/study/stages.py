"""The stages of a study. Each lists what it depends on, and calls the library if that is new."""

import dataclasses
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from netrisk._core.notes import Notes
from netrisk.bridges import (
    Forecast,
    Inventory,
    Policy,
    forecast,
    read_deterioration,
    read_fragility,
    read_policy,
)
from netrisk.bridges.forecasting.analysis import NO_MAINTENANCE
from netrisk.damage import assess_damage, read_costs
from netrisk.hierarchy import Hierarchy, build_hierarchy
from netrisk.impact import Loss, impact_index
from netrisk.network import Network, read_demand
from netrisk.network.places.facilities import is_osm_file, locate_facilities
from netrisk.network.places.territory import Territory, territory_of
from netrisk.network.readers import stored
from netrisk.report.analyses.impact import beside_published
from netrisk.report.model import Report
from netrisk.report.results import report_on
from netrisk.report.web.drawing import land_of
from netrisk.resilience import assess_resilience
from netrisk.study.cache import Stage, StageResult, Store
from netrisk.study.inputs import StudyHazard, build_network, without
from netrisk.study.settings import Settings
from netrisk.study.stage_output import stage_output
from netrisk.traffic import gravity_demand, simulate_traffic

# Recovery runs the traffic hundreds of times, often on networks so broken that queues would lock solid.
_RECOVERY_TRAFFIC = {"model": "equilibrium", "gap": 1e-3}
_READERS: dict[str, Callable[[Any], Any]] = {
    "costs": read_costs,
    "fragility": read_fragility,
    "deterioration": read_deterioration,
    "policy": read_policy,
}


class BridgeScenario(NamedTuple):
    """The bridges at one time, after whatever was done for them. `keys` are the stages that it rests on."""

    name: str
    label: str
    year: int
    network: Network
    condition: Forecast | None
    keys: list[str]


def stage_name(analysis: str, event: StudyHazard, scenario: str = "today") -> str:
    return analysis + f"_{scenario}" * (scenario != "today") + f"_{event.number}" * (event.number > 1)


class Stages:
    def __init__(self, settings: Settings, store: Store, workers: int | None) -> None:
        self.settings, self.store = settings, store
        self.sampling = {"seed": settings.general["seed"], "workers": workers}
        self.read: dict[str, Any] = {}
        for key, source in settings.given(*_READERS).items():
            with settings.error_context(key):
                self.read[key] = _READERS[key](source)

        def build() -> StageResult:
            built = build_network(settings)
            return StageResult({}, stored.network_layers(built), built.notes)

        inputs = [settings.tables[name] for name in ("network", "places", "bridges")]
        self.roads = store.stage("network", "Reading the network", inputs, build)
        self.network = Network(**self.roads.tables, notes=self.roads.notes)
        # These two are otherwise first read after long work.
        for key, source in settings.given("facilities", "boundary").items():
            with settings.error_context(key):
                if key == "boundary":
                    land_of(source, self.network)
                else:
                    locate_facilities(self.network, source, Notes())

    def run(self, name: str, table: str, doing: str, inputs: Any, work: Callable[[], StageResult]) -> Stage:
        """A stage that rests on the network. Its errors are laid to `table` of the study file."""
        with self.settings.error_context(table):
            return self.store.stage(name, doing, [self.roads.key, inputs], work)

    def keep(self, report: Report, *, drawn: bool = True) -> StageResult:
        return stage_output(report, self.network, self.territory if drawn else None)

    def objects(self, *keys: str) -> dict[str, Any]:
        return {key: self.read[key] for key in keys if key in self.read}

    @cached_property
    def territory(self) -> Territory | None:
        return territory_of(self.network) if self.network.has_coordinates else None

    @property
    def has_bridges(self) -> bool:
        return self.network.bridges is not None and len(self.network.bridges) > 0

    @cached_property
    def facilities(self) -> Any:
        roads = self.settings.tables["network"].get("file")
        is_osm = roads is not None and not roads.is_dir() and is_osm_file(roads)
        return self.settings.general.get("facilities", roads if is_osm else None)

    def hierarchy(self) -> Stage:
        options = self.settings.tables["hierarchy"]

        def work() -> StageResult:
            tree = build_hierarchy(self.network, **options, **self.sampling)
            frames = {"nodes": tree.nodes, "clusters": tree.clusters, "levels": tree.levels}
            return StageResult({"method": tree.method}, frames, tree.notes)

        return self.run("hierarchy", "hierarchy", "Clustering", [options, self.sampling["seed"]], work)

    def _tree(self) -> Hierarchy:
        stage = self.hierarchy()
        return Hierarchy(**stage.data, **stage.tables, network=self.network, notes=stage.notes)

    def impact(self, event: StudyHazard, *, access: bool) -> Stage:
        table = self.settings.tables["impact"]
        if event.number > 1:
            table = without(table, "published", "published_note")
        if table.get("access", access):
            table = table | {"access": True, "facilities": self.facilities}

        def work() -> StageResult:
            options = without(table, "published", "published_note")
            options["losses"] = [Loss(**row) for row in table.get("losses", ())]
            found = impact_index(self.network, self._tree(), event.hazard, **options)
            report = report_on(found)
            if table.get("published"):
                report = beside_published(report, table["published"], table.get("published_note", ""))
            return self.keep(report)

        inputs = [self.hierarchy().key, event.inputs, table]
        return self.run(stage_name("impact", event), "impact", f"Following {event.hazard.name}", inputs, work)

    def ageing(self, *, maintained: bool) -> Stage:
        general, used = self.settings.general, ("deterioration", *["policy"] * maintained)

        def work() -> StageResult:
            found = forecast(
                self.network,
                deterioration=self.read.get("deterioration"),
                policy=self.read["policy"] if maintained else None,
                start_year=general["year"],
                years=general["years"],
                **self.sampling,
            )
            report, years = report_on(found), found.bridge_years
            ends = years[years["year"].isin([general["year"], self.settings.last_year])]
            tables = without(report.tables, "rejected_bridges") | {"bridge_years": ends}
            return self.keep(dataclasses.replace(report, tables=tables))

        inputs = self.settings.given("year", "years", "seed", *used)
        doing = "Ageing the bridges" + " under the policy" * maintained
        return self.run("forecast" + "_policy" * maintained, "ageing", doing, inputs, work)

    def condition(self, stage: Stage) -> Forecast:
        """A forecast again, with the first and the last year of each bridge."""
        bridges, tables = self.network.bridges, stage.tables
        return Forecast(
            years=tables["years"],
            bridge_years=tables["bridge_years"],
            bridges=bridges,
            actions=pd.DataFrame(),
            front=None,
            poor_state=stage.data["summary"]["poor_state"],
            model=self.read.get("deterioration") or read_deterioration(),
            policy=Policy(NO_MAINTENANCE),
            inventory=Inventory(bridges),
            network=self.network,
            notes=stage.notes,
        )

    def damage_inputs(
        self, event: StudyHazard, scenario: BridgeScenario
    ) -> tuple[Network, dict[str, Any], list[Any]]:
        """The network and options for an event, and their inputs. Only shaking minds age and retrofits."""
        options = self.objects("fragility", "costs")
        inputs = [event.inputs, self.settings.given("fragility", "costs", "seed")]
        if scenario.condition is None or not event.shakes(self.network):
            return self.network, options, inputs
        options |= {"year": scenario.year, "forecast": scenario.condition}
        return scenario.network, options, [*inputs, scenario.year, scenario.keys]

    def damage(self, event: StudyHazard, scenario: BridgeScenario) -> Stage:
        network, options, inputs = self.damage_inputs(event, scenario)
        own = self.settings.given("link_rule", "samples") | {"facilities": self.facilities}

        def work() -> StageResult:
            found = assess_damage(network, event.hazard, tree=self._tree(), **options, **own, **self.sampling)
            return self.keep(report_on(found))

        name, doing = stage_name("damage", event, scenario.name), f"Sampling the damage: {scenario.label}"
        return self.run(name, "damage", doing, [inputs, own, self.hierarchy().key], work)

    def demand(self) -> Stage:
        table = without(self.settings.tables["demand"], "profile")

        def work() -> StageResult:
            notes = Notes()
            if "file" in table:
                return StageResult(
                    {"assumed": False},
                    {"demand": read_demand(table["file"], self.network, notes=notes)},
                    notes,
                )
            return StageResult(
                {"assumed": True}, {"demand": gravity_demand(self.network, **table, notes=notes)}, notes
            )

        return self.run("demand", "demand", "Finding the trips", table, work)

    def _trips(self) -> tuple[dict[str, Any], list[Any]]:
        stage, profile = self.demand(), self.settings.tables["demand"].get("profile")
        return {"demand": stage.tables["demand"], "profile": profile}, [stage.key, profile]

    def traffic(self, event: StudyHazard | None = None, impact: Stage | None = None) -> Stage:
        """On an ordinary day; or with every link shut that the event hits."""
        table, (trips, inputs) = self.settings.tables["traffic"], self._trips()

        def work() -> StageResult:
            hit = None if impact is None else impact.tables["links"].query("direct")["link_id"]
            found = simulate_traffic(self.network, close=hit, **trips, **table)
            if hit is not None:
                found.notes.assume("For traffic, every link that the hazard hits at all is closed.")
            report = report_on(found)
            return self.keep(dataclasses.replace(report, tables=without(report.tables, "series", "corridor")))

        name = "traffic" if event is None else stage_name("closures", event)
        doing = "Running the traffic" + " with the hit roads closed" * (event is not None)
        return self.run(name, "traffic", doing, [inputs, table, impact and impact.key], work)

    def recovery(self, event: StudyHazard, scenario: BridgeScenario, today: Stage | None) -> Stage:
        """A later scenario follows the same few events as `today`, or chance would swamp the difference."""
        table, (trips, demand) = self.settings.tables["recovery"], self._trips()
        network, options, inputs = self.damage_inputs(event, scenario)
        if "depth_m" not in event.measures(network):
            table = without(table, "flood_days")
        if today is not None:
            if not event.shakes(network):
                return today
            table = without(table, "samples") | {"draws": today.tables["samples"]["draw"].tolist()}

        def work() -> StageResult:
            own = table if table.get("model") == "petri" or "routes" in table else _RECOVERY_TRAFFIC | table
            found = assess_resilience(network, event.hazard, **options, **trips, **own, **self.sampling)
            return self.keep(report_on(found), drawn=scenario.name == "today")

        name, doing = (
            stage_name("recovery", event, scenario.name),
            f"Following the recovery: {scenario.label}",
        )
        return self.run(name, "recovery", doing, [inputs, demand, table], work)
