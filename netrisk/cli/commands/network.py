"""`netrisk network`."""

from typing import Annotated

import netrisk as nr
from netrisk._core.keywords import given
from netrisk._core.options import INDICATOR_SAMPLES
from netrisk.cli import inputs
from netrisk.cli.options import (
    BridgeOptions,
    OutputOptions,
    PlaceOptions,
    RoadOptions,
    SamplingOptions,
    Whole,
    samples_option,
    with_groups,
)
from netrisk.cli.running import Announce, Reportable, app, run


@app.command()
@with_groups
def network(
    roads: RoadOptions,
    places: PlaceOptions,
    sampling: SamplingOptions,
    output: OutputOptions,
    structures: BridgeOptions,
    samples: Annotated[
        Whole, samples_option("Starting nodes for the path indicators", INDICATOR_SAMPLES)
    ] = None,
) -> None:
    """Build a road network, check it and measure it."""

    def analyse(announce: Announce) -> Reportable:
        announce("Reading the network")
        built = inputs.network(roads, places, structures)
        announce("Measuring shortest paths")
        return nr.network_indicators(built, **given(samples=samples, **vars(sampling)))

    run(analyse, output)
