"""The commands for damage and criticality."""

import dataclasses
from typing import TYPE_CHECKING, Annotated, Any

import netrisk as nr
from netrisk.cli import inputs
from netrisk.cli.options import (
    AgeingOptions,
    BridgeOptions,
    HazardFileOptions,
    InventoryOptions,
    OutputOptions,
    PlaceOptions,
    RoadOptions,
    SamplingOptions,
    Text,
    option,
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
            "--hazard", "FILE", "A ShakeMap, flood raster, storm, earthquake or set of scenarios.", "Hazard"
        ),
    ]
    years: Annotated[int | None, option("--years", "N", "A set's life cycle; 50 unless given.", "Hazard")] = (
        None
    )
    discount_rate: Annotated[
        float | None, option("--discount-rate", "RATE", "For it; 0.02 unless given.", "Hazard")
    ] = None


@dataclasses.dataclass(frozen=True)
class _AgeingOptions(AgeingOptions):
    """Where there is no traffic model, --model names the deterioration, as in `forecast`."""

    deterioration: Annotated[
        Text, option("--model --deterioration", "FILE", "The deterioration until then.", "Fragility")
    ] = None


def one_hazard(sources: list[str], files: HazardFileOptions, crs: str | None) -> "nr.Hazard":
    from netrisk.hazards.several import read_hazards

    parts = read_hazards(sources, vars(files) | {"crs": crs}, spare=["crs"])
    return parts[0] if len(parts) == 1 else nr.hazards.combine(*parts)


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
        model=ageing.deterioration and nr.read_deterioration(ageing.deterioration),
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
    facilities: Annotated[Text, option("--facilities", "FILE", "Hospitals or other places to reach.")] = None,
    costs: Annotated[Text, option("--costs", "FILE|PRESET", "Prices; us-2012 unless given.")] = None,
    link_rule: Annotated[
        Text, option("--link-rule", "RULE", "complete (default), extensive or index.")
    ] = None,
    samples: Annotated[
        int | None, option("--samples", "N", "Simulated events; 1000 unless given.", "Running")
    ] = None,
) -> None:
    """Find which bridges fail, who is cut off, and what it costs."""

    def analyse(announce: Announce) -> "Result":
        from netrisk.hazards.scenario_file import is_scenario_set
        from netrisk.network.facilities import is_osm_file

        life_cycle = {"years": event.years, "discount_rate": event.discount_rate}
        is_set = len(event.hazards) == 1 and is_scenario_set(event.hazards[0])
        if is_set:
            inputs.refuse_unused(vars(files), "belongs inside the file of scenarios")
            scenarios = nr.hazards.read_scenarios(event.hazards[0])
        else:
            inputs.refuse_unused(life_cycle, "needs a file of scenarios as --hazard")
            hazard = one_hazard(event.hazards, files, roads.crs)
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
        if is_set:
            return nr.annual_risk(built, scenarios, **inputs.given(**life_cycle), **options)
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
    demand: Annotated[Text, option("--demand", "FILE", "origin, destination and trips an hour.")] = None,
    workers: Annotated[
        int | None, option("--workers", "N", "Threads; one a core unless given.", "Running")
    ] = None,
) -> None:
    """Find the detour and the isolation that each single closure causes."""

    def analyse(announce: Announce) -> "Result":
        announce("Reading the network")
        built = inputs.with_bridges(inputs.network(roads, places), structures, inventory, roads.crs)
        announce("Closing each link in turn")
        return nr.criticality(built, demand=demand, workers=workers)

    run(analyse, output)
