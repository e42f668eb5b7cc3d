"""`netrisk impact`."""

from typing import Annotated, Any

import netrisk as nr
from netrisk._core.checks import refuse_unused
from netrisk._core.keywords import given
from netrisk._core.options import DECAY, EVENT_SAMPLES, LEVEL
from netrisk.cli import inputs, parsing
from netrisk.cli.options import (
    Facilities,
    HazardOptions,
    OutputOptions,
    PlaceOptions,
    RoadOptions,
    SamplingOptions,
    Texts,
    TreeOptions,
    Whole,
    option,
    samples_option,
    usually,
    with_groups,
)
from netrisk.cli.running import Announce, Reportable, app, run


@app.command()
@with_groups
def impact(
    roads: RoadOptions,
    event: HazardOptions,
    places: PlaceOptions,
    tree: TreeOptions,
    sampling: SamplingOptions,
    output: OutputOptions,
    level: Annotated[int | None, option("--level", "L", usually("The level of the analysis", LEVEL))] = None,
    decay: Annotated[float, option("--decay", "POWER", "1 is linear; more fades faster.")] = DECAY.default,
    ignore_links: Annotated[
        bool, option("--ignore-links", None, "Count only nodes that lie in the hazard.")
    ] = False,
    access: Annotated[bool, option("--access", None, "Also measure travel to the facilities.")] = False,
    facilities: Facilities = None,
    loss: Annotated[
        Texts, option("--loss", "VALUE:LOW:HIGH", "A value and its loss shares. Repeatable.")
    ] = None,
    direct_loss: Annotated[
        Texts, option("--direct-loss", "VALUE:LOW:HIGH", "The same, for nodes hit only.")
    ] = None,
    samples: Annotated[Whole, samples_option("Events for --random", EVENT_SAMPLES)] = None,
) -> None:
    """Find who a hazard affects, directly and through the network."""

    def analyse(announce: Announce) -> Reportable:
        options: dict[str, Any] = {"level": level, "decay": decay, "losses": inputs.losses(loss, direct_loss)}
        hazard = inputs.hazard(event, roads.crs)
        if hazard is not None:
            refuse_unused({"samples": samples}, "needs --random")
        else:
            refuse_unused(
                {"ignore_links": ignore_links, "access": access, "facilities": facilities},
                "does not apply to --random",
            )
        announce("Reading the network")
        built = inputs.network(roads, places)
        announce("Clustering")
        clusters = inputs.hierarchy(built, tree, sampling)
        announce("Working out the impact")
        if hazard is not None:
            return nr.impact_index(
                built,
                clusters,
                hazard,
                ignore_links=ignore_links,
                access=access,
                facilities=facilities,
                **options,
            )
        options |= given(samples=samples, intensity=event.intensity, **vars(sampling))
        return nr.random_impacts(
            built, clusters, radius_m=parsing.radius_range_m(event.random or ""), **options
        )

    run(analyse, output)
