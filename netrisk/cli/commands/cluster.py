"""`netrisk cluster`."""

from netrisk.cli import inputs
from netrisk.cli.options import (
    OutputOptions,
    PlaceOptions,
    RoadOptions,
    SamplingOptions,
    TreeOptions,
    with_groups,
)
from netrisk.cli.running import Announce, Reportable, app, run


@app.command()
@with_groups
def cluster(
    roads: RoadOptions,
    places: PlaceOptions,
    tree: TreeOptions,
    sampling: SamplingOptions,
    output: OutputOptions,
) -> None:
    """Split a network into regions, districts and so on."""

    def analyse(announce: Announce) -> Reportable:
        announce("Reading the network")
        built = inputs.network(roads, places)
        announce("Clustering")
        return inputs.hierarchy(built, tree, sampling)

    run(analyse, output)
