"""The commands for bridges."""

import dataclasses
from typing import TYPE_CHECKING, Annotated

import typer

import netrisk as nr
from netrisk.cli import inputs, parsing
from netrisk.cli.options import (
    DeteriorationOrModel,
    Intervals,
    InventoryOptions,
    Output,
    OutputOptions,
    SamplingOptions,
    Text,
    Whole,
    Workers,
    YearsAhead,
    option,
    samples_option,
    with_groups,
)
from netrisk.cli.running import Announce, app, run

if TYPE_CHECKING:
    from netrisk.report.content import Report
    from netrisk.report.results import Result


@dataclasses.dataclass(frozen=True)
class BridgeSource:
    source: Annotated[
        str,
        typer.Argument(
            metavar="INVENTORY", help="NBI, InfoBridge, a table or layer, OSM, or a results.gpkg."
        ),
    ]
    network: Annotated[Text, option("--network", "FILE", "Roads to match the bridges to.", "Bridges")] = None
    crs: Annotated[Text, option("--crs", "CRS", "For any input that states none.", "Bridges")] = None


def _read(
    bridges: BridgeSource, options: InventoryOptions, announce: Announce
) -> "tuple[nr.Inventory, nr.Network | None]":
    announce("Reading the inventory")
    inventory = inputs.inventory(bridges.source, options, bridges.crs)
    if bridges.network is None:
        inputs.refuse_unused({"match_distance": options.match_distance}, "needs --network")
        return inventory, inputs.network_holding(bridges.source)
    announce("Matching it to the roads")
    return inventory, inputs.matched(nr.read_network(bridges.network, crs=bridges.crs), inventory, options)


@app.command()
@with_groups
def bridges(given: BridgeSource, options: InventoryOptions, output: OutputOptions) -> None:
    """Read a bridge inventory, classify it, and match it to the roads."""

    def analyse(announce: Announce) -> "Report":
        from netrisk.report.bridges_report import inventory_report

        return inventory_report(*_read(given, options, announce))

    run(analyse, output)


@app.command()
@with_groups
def fit(
    sources: Annotated[
        list[str],
        typer.Argument(metavar="INSPECTIONS...", help="bridge_id, year or date, and state; or NBI years."),
    ],
    family: Annotated[
        Text,
        option(
            "--family", "NAME", "exponential (markov), weibull, gumbel, normal or lognormal; else the best."
        ),
    ] = None,
    group_by: Annotated[
        Text, option("--group-by", "COLUMN", "Fit each group, and test their difference.")
    ] = None,
    component: Annotated[
        Text, option("--component", "NAME", "deck, superstructure, substructure or culvert.")
    ] = None,
    scale: Annotated[
        Text, option("--scale", "state|nbi", "Whether 0 or 9 is best, if the file does not tell.")
    ] = None,
    states: Annotated[
        int | None, option("--states", "N", "The number of states, if the worst was never seen.")
    ] = None,
    ignore_year_built: Annotated[
        bool, option("--ignore-year-built", None, "Start histories at their first record.")
    ] = False,
    fresh_sojourns: Annotated[
        bool, option("--fresh-sojourns", None, "Forget the time already spent in a state.")
    ] = False,
    workers: Workers = None,
    output: Output = OutputOptions.output,
) -> None:
    """Fit a deterioration model to inspection histories."""

    def analyse(announce: Announce) -> "Result":
        announce("Reading the inspections")
        inspections = nr.read_inspections(*sources, component=component, scale=scale)
        announce("Fitting")
        return nr.fit_deterioration(
            inspections,
            family=family,
            group_by=group_by,
            states=states,
            fresh_sojourns=fresh_sojourns,
            ignore_year_built=ignore_year_built,
            workers=workers,
        )

    run(analyse, OutputOptions(output))


@app.command()
@with_groups
def forecast(
    given: BridgeSource,
    options: InventoryOptions,
    sampling: SamplingOptions,
    output: OutputOptions,
    policy: Annotated[
        Text, option("--policy", "FILE|PRESET", "A TOML file, or a preset such as deck-3.", "Ageing")
    ] = None,
    deterioration: DeteriorationOrModel = None,
    clock: Annotated[
        Text, option("--clock", "keep|redraw", "What work does to the time left in a state.", "Ageing")
    ] = None,
    component: Annotated[
        Text, option("--component", "NAME", "Follow the deck, say, not the lowest rating.", "Ageing")
    ] = None,
    years: YearsAhead = None,
    start_year: Annotated[
        int | None, option("--start-year", "YEAR", "Else that of the latest inspections.", "Ageing")
    ] = None,
    intervals: Intervals = None,
    samples: Annotated[Whole, samples_option("Runs a bridge; 1000 unless given.")] = None,
) -> None:
    """Forecast each bridge's condition and cost under a maintenance policy."""

    def analyse(announce: Announce) -> "Result":
        chosen = inputs.given(
            deterioration=None if deterioration is None else nr.read_deterioration(deterioration),
            policy=None if policy is None else nr.read_policy(policy),
            intervals=None if intervals is None else parsing.intervals(intervals),
            component=component,
            years=years,
            start_year=start_year,
            samples=samples,
            **vars(sampling),
        )
        if policy is None:
            inputs.refuse_unused({"clock": clock}, "needs --policy")
        elif clock is not None:
            chosen["policy"] = dataclasses.replace(chosen["policy"], clock=clock)
        inventory, network = _read(given, options, announce)
        announce("Simulating the bridges' lives")
        return nr.forecast(network or inventory, **chosen)

    run(analyse, output)
