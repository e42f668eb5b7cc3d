"""The stages of a study. Each is a function of its arguments alone, which is what lets it be kept."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats
from netrisk._core.keywords import Keywords, given, without
from netrisk._core.notes import Notes
from netrisk._core.options import RETROFIT_SAMPLES
from netrisk.bridges import forecast
from netrisk.bridges.forecasting.analysis import forecast_with_decks
from netrisk.damage.assessment import assess_damage
from netrisk.economics.costs import Costs
from netrisk.hazards import Hazard, Scenario
from netrisk.hierarchy.tree import Hierarchy
from netrisk.impact import Loss
from netrisk.impact.analysis import has_access, impact_index
from netrisk.network.model import Network
from netrisk.network.readers.trip_table import read_demand
from netrisk.planning.maintenance.planner import plan_maintenance
from netrisk.planning.result import Plan
from netrisk.planning.retrofit.generated_options import option_name
from netrisk.planning.retrofit.planner import plan_retrofit
from netrisk.report.analyses.damage import damage_headline
from netrisk.report.analyses.impact import access_figures, beside_published, reach_of, worst_off
from netrisk.report.results import report_on
from netrisk.resilience.assessment import assess_resilience
from netrisk.study.results import (
    DamageStage,
    DemandStage,
    ForecastStage,
    ImpactStage,
    PlanStage,
    RecoveryStage,
    Stage,
    output_of,
)
from netrisk.traffic import gravity_demand
from netrisk.traffic.simulation import simulate_traffic


class Bridges(NamedTuple):
    """The bridges at one time, after whatever was done for them."""

    network: Network
    year: int | None = None
    forecast: ForecastStage | None = None

    @property
    def ageing(self) -> Keywords:
        return given(year=self.year, forecast=self.forecast)


def impact_stage(tree: Hierarchy, hazard: Hazard, table: Keywords) -> ImpactStage:
    options = without(table, "published", "published_note")
    options["losses"] = [Loss(**row) for row in table.get("losses", ())]
    found = impact_index(tree.network, tree, hazard, **options)
    report, loss = report_on(found), found.losses.iloc[0]
    if table.get("published"):
        report = beside_published(report, table["published"], table.get("published_note", ""))
    return ImpactStage(
        output_of(report, tree.network, "impact"),
        reach_of(found),
        hits_nodes=found.nodes["direct"].any(),
        hit_links=found.links.query("direct")["link_id"].tolist(),
        affected=(loss["total_low"], loss["total_high"]),
        network_effect=loss["network_effect"],
        worst_off=worst_off(found),
        cut_off=access_figures(found)[0] if has_access(found) else None,
    )


def forecast_stage(network: Network, costs: Costs | None = None, **options: Any) -> ForecastStage:
    if costs is None:
        found = forecast(network, **options)
    else:
        found = forecast_with_decks(network, costs.unknown_width_m, costs.unknown_deck_m2, **options)
    report, years = report_on(found), found.bridge_years
    ends = years[years["year"].isin(found.years["year"].iloc[[0, -1]])]
    report = dataclasses.replace(
        report, tables=without(report.tables, "rejected_bridges") | {"bridge_years": ends}
    )
    spending = found.years["spending"].sum()
    return ForecastStage(
        output_of(report, network, ""), ends, found.poor_state, spending, found.policy.currency
    )


def damage_stage(tree: Hierarchy, bridges: Bridges, hazard: Hazard, **options: Any) -> DamageStage:
    found = assess_damage(bridges.network, hazard, tree=tree, **bridges.ageing, **options)
    everyone, at_risk = found.isolation.iloc[0], found.bridges[found.bridges["p_extensive"] >= 0.01]
    return DamageStage(
        output_of(report_on(found), tree.network, ""),
        damage_headline(found),
        found.costs.currency,
        found.losses.set_index("quantity"),
        isolated=everyone["isolated"],
        isolated_standard_error=everyone["isolated_standard_error"],
        assessed=found.bridges["assessed"].sum(),
        not_assessed=(~found.bridges["assessed"]).sum(),
        at_risk=at_risk.nlargest(len(at_risk), ["p_complete", "p_extensive"])["bridge_id"].tolist(),
    )


def demand_stage(network: Network, table: Keywords) -> DemandStage:
    notes = Notes()
    if "file" in table:
        return DemandStage(read_demand(table["file"], network, notes=notes), False, notes)
    return DemandStage(gravity_demand(network, **table, notes=notes), True, notes)


def traffic_stage(network: Network, demand: DemandStage, impact: ImpactStage | None, **options: Any) -> Stage:
    """On an ordinary day; or with every link shut that a hazard hits."""
    found = simulate_traffic(
        network, demand=demand.trips, close=impact.hit_links if impact else None, **options
    )
    if impact:
        found.notes.assume(
            "For traffic, every link that the hazard hits at all is closed.", "hit_links_closed"
        )
    report = report_on(found)
    report = dataclasses.replace(report, tables=without(report.tables, "series", "corridor"))
    return Stage(output_of(report, network, "traffic"))


def recovery_stage(
    network: Network, bridges: Bridges, hazard: Hazard, demand: DemandStage, **options: Any
) -> RecoveryStage:
    found = assess_resilience(bridges.network, hazard, demand=demand.trips, **bridges.ageing, **options)
    names = (
        "robustness",
        "days_to_90",
        "horizon_days",
        "user_cost",
        "user_cost_standard_error",
        "lost_trips",
    )
    return RecoveryStage(
        output_of(report_on(found), network, "recovery", drawn="draws" not in options),
        **{name: found.indices[name] for name in names},
        curve=found.curve[["day", "functionality"]],
        draws=found.samples["draw"].tolist(),
    )


def maintenance_stage(network: Network, demand: DemandStage | None, **options: Any) -> PlanStage:
    return _plan_stage(
        plan_maintenance(network, demand=demand.trips if demand else None, **options), network, []
    )


def retrofit_stage(
    network: Network, later: Bridges, quakes: list[tuple[Hazard, float | None]], **options: Any
) -> PlanStage:
    """Against the earthquakes by their rates, or one with none; with no earthquake, from `options`."""
    if quakes:
        rated = [Scenario(hazard, rate) for hazard, rate in quakes if rate is not None]
        options |= later.ageing | {"hazard": rated or quakes[0][0]}
    plan, names = plan_retrofit(network, **options), [hazard.name for hazard, _ in quakes]
    if quakes:
        plan.notes.assume(
            f"The retrofits are done now, and chosen against {' and '.join(names)} on the bridges as they "
            f"will stand in {later.year}.",
            "retrofit_timing",
        )
    return _plan_stage(plan, network, names, options.get("samples", RETROFIT_SAMPLES.default))


def _plan_stage(plan: Plan, network: Network, against: list[str], samples: int = 0) -> PlanStage:
    report = report_on(plan)
    if against:
        report.summary["against"] = against
        report.findings.append(
            f"These figures come from the planner's own {samples:,} events, and those of the answers from "
            "other events, so the two differ by chance."
        )
    return PlanStage(output_of(report, network, "plan"), dataclasses.replace(plan, network=None), against)


def retrofitted(network: Network, stage: PlanStage, levels: Sequence[float]) -> Network:
    bridges, works = network.bridges, stage.plan.actions.set_index("bridge_id")["action"]
    assert bridges is not None
    done = pd.to_numeric(bridges.reindex(columns=["retrofit"])["retrofit"], errors="coerce")
    level = bridges["bridge_id"].map(works.map({option_name(each): each for each in levels}).to_dict())
    return dataclasses.replace(network, bridges=bridges.assign(retrofit=level.astype(float).fillna(done)))


def maintained(idle: ForecastStage, stage: PlanStage, year: int) -> ForecastStage:
    """Cut each chance of a state or worse by the share by which the plan cuts it in its own model.

    Both start from one initial condition, but the planner ages in whole years. Going by the share keeps that
    from passing for an effect of the plan: with no work, this is the forecast.
    """
    years = idle.bridge_years[idle.bridge_years["year"] == year].copy()
    states, final = years.filter(like="p_state_").columns, stage.plan.tables["final_conditions"]

    def or_worse(chances: pd.DataFrame) -> Floats:
        return np.asarray(chances.to_numpy(float)[:, ::-1].cumsum(axis=1)[:, ::-1])

    planned, unplanned = (
        or_worse(final.pivot(index="bridge_id", columns="condition", values=name).reindex(years["bridge_id"]))
        for name in ("probability", "probability_without_work")
    )
    share = np.divide(planned, unplanned, out=np.ones_like(planned), where=unplanned > 0)
    left = np.minimum.accumulate(or_worse(years[states]) * np.minimum(share, 1), axis=1)
    years[states] = -np.diff(left, append=0, axis=1)
    years["p_poor"] = left[:, idle.poor_state]
    return dataclasses.replace(idle, bridge_years=years)
