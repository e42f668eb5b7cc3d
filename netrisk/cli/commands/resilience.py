"""`netrisk resilience`."""

from dataclasses import dataclass
from typing import Annotated, Any

import netrisk as nr
from netrisk._core.checks import refuse_unused
from netrisk._core.errors import InputError
from netrisk._core.keywords import given
from netrisk._core.options import FLOOD_DAYS, HORIZON_DAYS, RECOVERY_SAMPLES
from netrisk.cli import inputs, parsing
from netrisk.cli.options import (
    AgeingOptions,
    BridgeOptions,
    Costs,
    DayHours,
    HazardFileOptions,
    Intervals,
    OutputOptions,
    PlaceOptions,
    RoadOptions,
    SamplingOptions,
    Text,
    Texts,
    TrafficOptions,
    Whole,
    YearsAhead,
    option,
    samples_option,
    usually,
    with_groups,
)
from netrisk.cli.running import Announce, Reportable, app, run


@dataclass(frozen=True)
class RecoveryOptions:
    hazard: Annotated[
        Texts, option("--hazard", "FILE", "A ShakeMap, flood raster, storm or earthquake.", "Hazard")
    ] = None
    damage: Annotated[
        Text, option("--damage", "FILE", "Or the damage found: bridge_id, damage_state.", "Hazard")
    ] = None
    restoration: Annotated[
        Text, option("--restoration", "FILE|PRESET", "hazus (default), dong or your own curves.", "Recovery")
    ] = None
    crews: Annotated[
        int | None, option("--crews", "N", "Repair so many at once, in a good order.", "Recovery")
    ] = None
    flood_days: Annotated[
        float | None, option("--flood-days", "DAYS", usually("How long water stands", FLOOD_DAYS), "Recovery")
    ] = None
    horizon: Annotated[
        float | None, option("--horizon", "DAYS", usually("How long to follow", HORIZON_DAYS), "Recovery")
    ] = None


@dataclass(frozen=True)
class RankingOptions:
    close: Annotated[
        Texts, option("--close", "ID,ID+ID", "The links or bridges to rank; + closes together.", "Closures")
    ] = None
    top: Annotated[int | None, option("--top", "N", "Rank only the busiest.", "Closures")] = None


@dataclass(frozen=True)
class LifetimeOptions:
    work_days: Annotated[
        Text, option("--work-days", "ACTION=DAYS,", "How long each action restricts traffic.", "Ageing")
    ] = None
    years: YearsAhead = None
    intervals: Intervals = None


@app.command()
@with_groups
def resilience(
    roads: RoadOptions,
    recovery: RecoveryOptions,
    files: HazardFileOptions,
    ranking: RankingOptions,
    lifetime: LifetimeOptions,
    traffic: TrafficOptions,
    structures: BridgeOptions,
    ageing: AgeingOptions,
    places: PlaceOptions,
    sampling: SamplingOptions,
    output: OutputOptions,
    lanes_closed: Annotated[
        float | None, option("--lanes-closed", "N", "Lanes that a closure takes each way.", "Closures")
    ] = None,
    costs: Costs = None,
    day_hours: DayHours = None,
    lost_trip_hours: Annotated[
        float | None, option("--lost-trip-hours", "H", "The price of a lost trip; else by --costs.", "Money")
    ] = None,
    samples: Annotated[Whole, samples_option("Simulated events or lives", RECOVERY_SAMPLES)] = None,
) -> None:
    """Follow traffic's recovery from a hazard; or rank closures; or weigh a policy's work zones."""

    def analyse(announce: Announce) -> Reportable:
        is_event = bool(recovery.hazard or recovery.damage)
        is_lifetime = not is_event and ageing.policy is not None
        if not recovery.hazard:
            for_hazard = vars(files) | {"fragility": ageing.fragility, "year": ageing.year}
            refuse_unused(for_hazard | ({} if is_lifetime else vars(ageing)), "needs --hazard")
        if is_event or is_lifetime:
            refuse_unused(vars(ranking), "is for ranking closures, with no hazard or policy")
        else:
            refuse_unused({"samples": samples, "seed": sampling.seed}, "needs --hazard or --policy")
        if is_event:
            refuse_unused({"lanes_closed": lanes_closed}, "does not apply after an event")
        else:
            refuse_unused(vars(recovery), "needs --hazard or --damage")
        if not is_lifetime:
            refuse_unused(vars(lifetime), "needs --policy, and no hazard")
        hazard = inputs.hazard_or_scenarios(recovery.hazard, files, roads.crs) if recovery.hazard else None
        if isinstance(hazard, list):
            raise InputError("A recovery follows one --hazard, not a set of scenarios.")
        options = given(
            costs=costs and nr.read_costs(costs),
            day_hours=day_hours,
            lost_trip_h=lost_trip_hours,
            lanes_closed=lanes_closed,
            samples=samples,
            **vars(sampling),
            **vars(traffic),
        )
        announce("Reading the network")
        built = inputs.network(roads, places, structures)
        if is_event:
            announce("Running the traffic in each state of repair")
            return nr.assess_resilience(
                built, hazard, **_of_event(built, recovery, ageing, sampling), **options
            )
        if is_lifetime:
            announce("Simulating the bridges' lives and their work zones")
            policy = nr.read_policy(ageing.policy or "")
            return nr.lifetime_resilience(built, policy, **_of_lifetime(lifetime, ageing), **options)
        announce("Running the traffic with each closure in turn")
        close = [each.split("+") for each in parsing.items(",".join(ranking.close or []))]
        return nr.rank_closures(built, close=close if ranking.close else None, top=ranking.top, **options)

    run(analyse, output)


def _of_event(
    built: "nr.Network", recovery: RecoveryOptions, ageing: AgeingOptions, sampling: SamplingOptions
) -> dict[str, Any]:
    return given(
        damage=recovery.damage,
        **inputs.ageing_options(built, ageing, sampling),
        restoration=recovery.restoration,
        crews=recovery.crews,
        flood_days=recovery.flood_days,
        horizon_days=recovery.horizon,
    )


def _of_lifetime(lifetime: LifetimeOptions, ageing: AgeingOptions) -> dict[str, Any]:
    work_days = {}
    for item in parsing.items(lifetime.work_days or ""):
        name, _, days = item.rpartition("=")
        if not name:
            raise InputError(f"--work-days: '{item}' should be ACTION=DAYS. Write it like D5=90,D4=20.")
        work_days[name.strip()] = parsing.numbers([days], "--work-days", "D5=90,D4=20")[0]
    return given(
        work_days=work_days,
        deterioration=ageing.deterioration and nr.read_deterioration(ageing.deterioration),
        years=lifetime.years,
        intervals=None if lifetime.intervals is None else parsing.intervals(lifetime.intervals),
    )
