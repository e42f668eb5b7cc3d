"""`netrisk plan retrofit`."""

import dataclasses
from typing import Annotated, Any

import netrisk as nr
from netrisk._core.checks import refuse_unused
from netrisk._core.keywords import given
from netrisk._core.options import COST_SHARE, LINK_RULE, RETROFIT_LEVELS, RETROFIT_SAMPLES, WORKS
from netrisk.cli import inputs, parsing
from netrisk.cli.options import (
    AgeingOptions,
    BridgeOptions,
    Costs,
    DiscountRate,
    Facilities,
    HazardFileOptions,
    LifeCycle,
    Number,
    OutputOptions,
    PlaceOptions,
    RoadOptions,
    SamplingOptions,
    Sources,
    Targets,
    Text,
    Texts,
    Whole,
    option,
    samples_option,
    usually,
    with_groups,
)
from netrisk.cli.running import Announce, Reportable, plan_app, run


@dataclasses.dataclass(frozen=True)
class AimOptions:
    budget: Annotated[Number, option("--budget", "N", "The most to spend.", "Plan")] = None
    goal: Annotated[Number, option("--goal", "VALUE", "Reach this value at least cost.", "Plan")] = None
    objective: Annotated[
        Text,
        option(
            "--objective",
            "NAME",
            "loss, connectivity, isolation, capacity, capacity-bound, out-of-service, route-time, "
            "time-efficiency or sustainability.",
            "Plan",
        ),
    ] = None
    options: Annotated[Text, option("--options", "FILE", "link_id, option, cost and p_fail.", "Plan")] = None
    sources: Sources = None
    targets: Targets = None
    commit: Annotated[Texts, option("--commit", "ID=OPTION", "Work that is decided. Repeatable.", "Plan")] = (
        None
    )
    rule_out: Annotated[Texts, option("--rule-out", "ID=OPTION", "Or an id alone. Repeatable.", "Plan")] = (
        None
    )
    budgets: Annotated[Text, option("--budgets", "N,N", "The budgets of the curve.", "Plan")] = None
    works: Annotated[Text, option("--works", "HOW", usually("sequential or parallel", WORKS), "Plan")] = None
    facilities: Facilities = None


@dataclasses.dataclass(frozen=True)
class GeneratingOptions:
    hazards: Annotated[
        Texts, option("--hazard", "FILE", "A ShakeMap, earthquake or set of scenarios.", "Hazard")
    ] = None
    years: LifeCycle = None
    discount_rate: DiscountRate = None
    levels: Annotated[
        Text, option("--levels", "N,N", usually("Shares of a full retrofit", RETROFIT_LEVELS), "Plan")
    ] = None
    cost_share: Annotated[
        Number,
        option("--cost-share", "SHARE", usually("A full retrofit's share of rebuilding", COST_SHARE), "Plan"),
    ] = None
    costs: Costs = None
    link_rule: Annotated[
        Text, option("--link-rule", "RULE", usually("complete or extensive", LINK_RULE), "Bridges")
    ] = None


def _projects(texts: list[str] | None) -> list[Any]:
    return [
        tuple(part.strip() for part in text.split("=", 1)) if "=" in text else text for text in texts or ()
    ]


@plan_app.command()
@with_groups
def retrofit(
    roads: RoadOptions,
    aim: AimOptions,
    event: GeneratingOptions,
    files: HazardFileOptions,
    structures: BridgeOptions,
    ageing: AgeingOptions,
    places: PlaceOptions,
    sampling: SamplingOptions,
    output: OutputOptions,
    samples: Annotated[Whole, samples_option("Simulated events", RETROFIT_SAMPLES)] = None,
) -> None:
    """Choose the bridges to strengthen within a budget, and show what other budgets would buy."""

    def analyse(announce: Announce) -> Reportable:

        pairs = parsing.pairs(aim.sources, aim.targets)
        if not event.hazards:
            refuse_unused(vars(files) | vars(ageing), "needs --hazard")
        hazard = inputs.hazard_or_scenarios(event.hazards, files, roads.crs) if event.hazards else None
        announce("Reading the network")
        built = inputs.network(roads, places, structures)
        has_hospitals = aim.objective == "isolation" and pairs is None
        options = given(
            budget=aim.budget,
            goal=aim.goal,
            options=aim.options,
            hazard=hazard,
            objective=aim.objective,
            pairs=pairs,
            committed=_projects(aim.commit),
            ruled_out=_projects(aim.rule_out),
            budgets=parsing.optional_numbers(aim.budgets, "--budgets", "1e6,2e6,5e6"),
            facilities=inputs.facilities(aim.facilities, roads) if has_hospitals else aim.facilities,
            works=aim.works,
            levels=parsing.optional_numbers(event.levels, "--levels", "0.25,0.5,1"),
            cost_share=event.cost_share,
            costs=event.costs and nr.read_costs(event.costs),
            link_rule=event.link_rule,
            **inputs.ageing_options(built, ageing, sampling),
            years=event.years,
            discount_rate=event.discount_rate,
            samples=samples,
            **vars(sampling),
        )
        announce("Searching for the best plans")
        return nr.plan_retrofit(built, **options)

    run(analyse, output)
