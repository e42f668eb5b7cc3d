"""`netrisk damage`."""

import dataclasses
from typing import Annotated

import netrisk as nr
from netrisk._core.checks import refuse_unused
from netrisk._core.keywords import given
from netrisk._core.options import EVENT_SAMPLES, LIFE_CYCLE_YEARS, LINK_RULE
from netrisk.cli import inputs
from netrisk.cli.options import (
    AgeingOptions,
    BridgeOptions,
    Costs,
    DeteriorationOrModel,
    DiscountRate,
    Facilities,
    HazardFileOptions,
    LifeCycle,
    OutputOptions,
    PlaceOptions,
    RoadOptions,
    SamplingOptions,
    Text,
    Whole,
    option,
    samples_option,
    usually,
    with_groups,
)
from netrisk.cli.running import Announce, Reportable, app, run


@dataclasses.dataclass(frozen=True)
class EventOptions:
    hazards: Annotated[
        list[str],
        option(
            "--hazard",
            "FILE",
            "A ShakeMap, flood raster, storm, earthquake or set of scenarios. Repeatable.",
            "Hazard",
        ),
    ]
    years: LifeCycle = None
    discount_rate: DiscountRate = None


@dataclasses.dataclass(frozen=True)
class _AgeingOptions(AgeingOptions):
    deterioration: DeteriorationOrModel = None


@app.command()
@with_groups
def damage(
    roads: RoadOptions,
    event: EventOptions,
    files: HazardFileOptions,
    structures: BridgeOptions,
    ageing: _AgeingOptions,
    places: PlaceOptions,
    sampling: SamplingOptions,
    output: OutputOptions,
    facilities: Facilities = None,
    costs: Costs = None,
    link_rule: Annotated[
        Text, option("--link-rule", "RULE", usually("complete, extensive or index", LINK_RULE), "Bridges")
    ] = None,
    samples: Annotated[Whole, samples_option("Simulated events", EVENT_SAMPLES)] = None,
) -> None:
    """Find which bridges fail, who is cut off, and what it costs."""

    def analyse(announce: Announce) -> Reportable:
        life_cycle = {"years": event.years, "discount_rate": event.discount_rate}
        hazard = inputs.hazard_or_scenarios(event.hazards, files, roads.crs)
        is_set = isinstance(hazard, list)
        if not is_set:
            refuse_unused(life_cycle, "needs a file of scenarios as --hazard")
        announce("Reading the network")
        built = inputs.network(roads, places, structures)
        options = given(
            **inputs.ageing_options(
                built, ageing, sampling, (event.years or LIFE_CYCLE_YEARS.default) if is_set else 0
            ),
            facilities=inputs.facilities(facilities, roads),
            costs=costs and nr.read_costs(costs),
            link_rule=link_rule,
            samples=samples,
            **vars(sampling),
        )
        announce("Sampling the damage")
        if isinstance(hazard, list):
            return nr.annual_risk(built, hazard, **given(**life_cycle), **options)
        return nr.assess_damage(built, hazard, **options)

    run(analyse, output)
