"""`netrisk critical`."""

import netrisk as nr
from netrisk.cli import inputs
from netrisk.cli.options import (
    BridgeOptions,
    Demand,
    OutputOptions,
    PlaceOptions,
    RoadOptions,
    Workers,
    with_groups,
)
from netrisk.cli.running import Announce, Reportable, app, run


@app.command()
@with_groups
def critical(
    roads: RoadOptions,
    structures: BridgeOptions,
    places: PlaceOptions,
    output: OutputOptions,
    demand: Demand = None,
    workers: Workers = None,
) -> None:
    """Find the detour and the isolation that each single closure causes."""

    def analyse(announce: Announce) -> Reportable:
        announce("Reading the network")
        built = inputs.network(roads, places, structures)
        announce("Closing each link in turn")
        return nr.criticality(built, demand=demand, workers=workers)

    run(analyse, output)
