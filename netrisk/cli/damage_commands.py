"""The commands for damage and criticality."""

import dataclasses
from typing import TYPE_CHECKING, Annotated, Any

import netrisk as nr
from netrisk.cli import inputs
from netrisk.cli.options import (
    AgeingOptions,
    BridgeOptions,
    Costs,
    Demand,
    DeteriorationOrModel,
    DiscountRate,
    Facilities,
    HazardFileOptions,
    InventoryOptions,
    LifeCycle,
    OutputOptions,
    PlaceOptions,
    RoadOptions,
    SamplingOptions,
    Text,
    Whole,
    Workers,
    option,
    samples_option,
    with_groups,
)
from netrisk.cli.running import Announce, app, run
from netrisk.errors import InputError

if TYPE_CHECKING:
    from netrisk.report.results import Result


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


def condition_forecast(
    built: "nr.Network", ageing: AgeingOptions, ahead: int, sampling: SamplingOptions
) -> Any:
    """The bridges' condition from their inspections until `ahead` years after the event."""
    from netrisk.damage.structures import with_every_bridge

    if ageing.policy is None and ageing.deterioration is None:
        return None
    if ageing.year is None:
        raise InputError("--policy and a deterioration model need --year, the year of the event.")
    options = inputs.given(
        policy=None if ageing.policy in (None, "none") else nr.read_policy(ageing.policy or ""),
        deterioration=ageing.deterioration and nr.read_deterioration(ageing.deterioration),
        **vars(sampling),
    )
    built = with_every_bridge(built, built.notes.merged())
    start = int(nr.forecast(built, years=1, samples=2, **options).years["year"].iloc[0])
    return nr.forecast(built, years=max(ageing.year + ahead - start, 1), **options)


@app.command()
@with_groups
def damage(
    roads: RoadOptions,
    event: EventOptions,
    files: HazardFileOptions,
    structures: BridgeOptions,
    inventory: InventoryOptions,
    ageing: _AgeingOptions,
    places: PlaceOptions,
    sampling: SamplingOptions,
    output: OutputOptions,
    facilities: Facilities = None,
    costs: Costs = None,
    link_rule: Annotated[
        Text, option("--link-rule", "RULE", "complete (default), extensive or index.", "Bridges")
    ] = None,
    samples: Annotated[Whole, samples_option("Simulated events; 1000 unless given.")] = None,
) -> None:
    """Find which bridges fail, who is cut off, and what it costs."""

    def analyse(announce: Announce) -> "Result":
        from netrisk.network.facilities import is_osm_file

        life_cycle = {"years": event.years, "discount_rate": event.discount_rate}
        hazard = inputs.hazard_or_scenarios(event.hazards, files, roads.crs)
        is_set = isinstance(hazard, list)
        if not is_set:
            inputs.refuse_unused(life_cycle, "needs a file of scenarios as --hazard")
        announce("Reading the network")
        built = inputs.with_bridges(inputs.network(roads, places), structures, inventory, roads.crs)
        options = inputs.given(
            fragility=ageing.fragility and nr.read_fragility(ageing.fragility),
            year=ageing.year,
            forecast=condition_forecast(built, ageing, (event.years or 50) if is_set else 0, sampling),
            facilities=facilities or (roads.source if is_osm_file(roads.source) else None),
            costs=costs and nr.read_costs(costs),
            link_rule=link_rule,
            samples=samples,
            **vars(sampling),
        )
        announce("Sampling the damage")
        if isinstance(hazard, list):
            return nr.annual_risk(built, hazard, **inputs.given(**life_cycle), **options)
        return nr.assess_damage(built, hazard, **options)

    run(analyse, output)


@app.command()
@with_groups
def critical(
    roads: RoadOptions,
    structures: BridgeOptions,
    inventory: InventoryOptions,
    places: PlaceOptions,
    output: OutputOptions,
    demand: Demand = None,
    workers: Workers = None,
) -> None:
    """Find the detour and the isolation that each single closure causes."""

    def analyse(announce: Announce) -> "Result":
        announce("Reading the network")
        built = inputs.with_bridges(inputs.network(roads, places), structures, inventory, roads.crs)
        announce("Closing each link in turn")
        return nr.criticality(built, demand=demand, workers=workers)

    run(analyse, output)
