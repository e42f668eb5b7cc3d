"""`netrisk forecast`."""

import dataclasses
from typing import Annotated

import netrisk as nr
from netrisk._core.checks import refuse_unused
from netrisk._core.keywords import given
from netrisk._core.options import FORECAST_SAMPLES
from netrisk.cli import parsing
from netrisk.cli.inputs import inventory_and_roads
from netrisk.cli.options import (
    BridgeSource,
    DeteriorationOrModel,
    Intervals,
    InventoryOptions,
    OutputOptions,
    SamplingOptions,
    Text,
    Whole,
    YearsAhead,
    option,
    samples_option,
    with_groups,
)
from netrisk.cli.running import Announce, Reportable, app, run


@app.command()
@with_groups
def forecast(
    source: BridgeSource,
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
    samples: Annotated[Whole, samples_option("Runs a bridge", FORECAST_SAMPLES)] = None,
) -> None:
    """Forecast each bridge's condition and cost under a maintenance policy."""

    def analyse(announce: Announce) -> Reportable:
        chosen = given(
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
            refuse_unused({"clock": clock}, "needs --policy")
        elif clock is not None:
            chosen["policy"] = dataclasses.replace(chosen["policy"], clock=clock)
        inventory, network = inventory_and_roads(source, options, announce)
        announce("Simulating the bridges' lives")
        return nr.forecast(network or inventory, **chosen)

    run(analyse, output)
