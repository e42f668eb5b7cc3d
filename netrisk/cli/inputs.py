"""From groups of options to the library's objects."""

import dataclasses
from pathlib import Path
from typing import Any

import netrisk as nr
from netrisk._core.checks import refuse_unused
from netrisk._core.errors import InputError
from netrisk._core.keywords import attributes, given
from netrisk._core.options import EVENT_INTENSITY
from netrisk.cli import parsing
from netrisk.cli.options import (
    AgeingOptions,
    BridgeOptions,
    BridgeSource,
    HazardFileOptions,
    HazardOptions,
    InventoryOptions,
    PlaceOptions,
    RoadOptions,
    SamplingOptions,
    TreeOptions,
)
from netrisk.cli.running import Announce


def network(
    roads: RoadOptions, places: PlaceOptions | None = None, bridges: BridgeOptions | None = None
) -> "nr.Network":
    from netrisk.loading import check_sources, load_network

    places, bridges = places or PlaceOptions(), bridges or BridgeOptions()
    for_roads = given(
        file=roads.source,
        bbox=parsing.optional_numbers(roads.bbox, "--bbox", "-95,29,-94.7,29.4"),
        classes=None if roads.classes is None else parsing.items(roads.classes),
        snap_m=parsing.optional_distance_m(roads.snap, "--snap"),
        merge_m=parsing.optional_distance_m(roads.merge, "--merge"),
        crs=roads.source and roads.crs,
        **attributes(roads, "place", "node_table", "length_unit", "simplify"),
        split_crossings=roads.split_crossings or None,
    )
    for_places = given(
        file=places.places,
        values=places.values or None,
        max_distance_m=parsing.optional_distance_m(places.max_distance, "--max-distance"),
        crs=places.places and roads.crs,
        **attributes(places, "population", "table", "key", "names"),
    )
    for_bridges = given(file=bridges.bridges, infer=bridges.infer_bridges, crs=bridges.bridges and roads.crs)
    sources = for_roads, for_places, for_bridges | _for_inventory(bridges)
    check_sources(*sources)
    return load_network(*sources)


def _for_inventory(options: InventoryOptions) -> dict[str, Any]:
    distance_m = parsing.optional_distance_m(options.match_distance, "--match-distance")
    return given(columns=parsing.column_names(options.columns or []) or None, max_distance_m=distance_m)


def inventory_and_roads(
    bridges: BridgeSource, options: InventoryOptions, announce: Announce
) -> "tuple[nr.Inventory, nr.Network | None]":
    """With no --network, the roads are those of an earlier results.gpkg whose bridges were matched."""
    from netrisk.network.readers.stored import read_manifest

    announce("Reading the inventory")
    matching = _for_inventory(options)
    found = nr.read_bridges(bridges.source, columns=matching.pop("columns", None), crs=bridges.crs)
    if bridges.network is None:
        refuse_unused({"match_distance": options.match_distance}, "needs --network")
        layers = (read_manifest(Path(bridges.source)) or {}).get("layers", [])
        return found, nr.read_network(bridges.source) if "bridges" in layers else None
    announce("Matching it to the roads")
    return found, nr.add_bridges(nr.read_network(bridges.network, crs=bridges.crs), found, **matching)


def hazard_or_scenarios(
    sources: list[str], files: HazardFileOptions, crs: str | None
) -> "nr.Hazard | list[nr.hazards.Scenario]":
    from netrisk.loading import load_hazard

    return load_hazard(sources, vars(files), crs=crs)


def facilities(source: str | None, roads: RoadOptions) -> Any:
    from netrisk.loading import default_facilities

    return source or default_facilities(roads.source)


def ageing_options(
    built: "nr.Network", ageing: AgeingOptions, sampling: SamplingOptions, ahead: int = 0
) -> dict[str, Any]:
    fragility = ageing.fragility and nr.read_fragility(ageing.fragility)
    return given(
        fragility=fragility, year=ageing.year, forecast=_condition_forecast(built, ageing, ahead, sampling)
    )


def hierarchy(built: "nr.Network", tree: TreeOptions, sampling: SamplingOptions) -> "nr.Hierarchy":
    """Options that are not given are those of the run that wrote NETWORK, so that its clusters come back."""
    earlier = built.notes.parameters.get("hierarchy", {})
    return nr.build_hierarchy(
        built, **(earlier | given(**dataclasses.asdict(tree), **dataclasses.asdict(sampling)))
    )


def hazard(options: HazardOptions, crs: str | None) -> "nr.Hazard | None":
    """All the hazards given, as one; None for random events."""
    from netrisk.hazards.readers.reading import read_hazards

    for_files = attributes(options, "storm", "column", "measure", "unit", "threshold", "full")
    if not options.hazards:
        refuse_unused(for_files | {"width": options.width}, "needs --hazard")
    has_shapes = bool(options.circles or options.nodes)
    if (bool(options.hazards) or has_shapes) == (options.random is not None):
        raise InputError(
            "Give either a hazard (--hazard FILE, --circle LON,LAT,RADIUS, --nodes IDS) or --random RADIUS."
        )
    if options.random is not None:
        refuse_unused({"name": options.name}, "does not apply to --random")
        return None

    width_m = parsing.optional_distance_m(options.width, "--width")
    for_files |= {"width_m": width_m, "intensity": options.intensity, "crs": crs}
    parts = read_hazards(
        options.hazards or (), for_files, spare=["crs", "intensity"] if has_shapes else ["crs"]
    )
    intensity = EVENT_INTENSITY.or_default(options.intensity)
    for lon, lat, radius_m in map(parsing.circle, options.circles or ()):
        parts.append(nr.hazards.circle(lon, lat, radius_m=radius_m, intensity=intensity))
    if options.nodes:
        parts.append(nr.hazards.chosen_nodes(parsing.items(",".join(options.nodes)), intensity=intensity))
    whole = nr.hazards.combine(*parts)
    return whole if options.name is None else dataclasses.replace(whole, name=options.name)


def losses(spreading: list[str] | None, direct: list[str] | None) -> "list[nr.Loss]":
    stated = [(parsing.loss(text, "--loss"), False) for text in spreading or ()]
    stated += [(parsing.loss(text, "--direct-loss"), True) for text in direct or ()]
    return [nr.Loss(name, low=low, high=high, direct_only=only) for (name, low, high), only in stated]


def _condition_forecast(
    built: "nr.Network", ageing: AgeingOptions, ahead: int, sampling: SamplingOptions
) -> Any:
    """The bridges' condition from their inspections until `ahead` years after the event."""
    from netrisk.bridges.matching.linking import complete_inventory

    if ageing.policy is None and ageing.deterioration is None:
        return None
    if ageing.year is None:
        raise InputError("--policy and a deterioration model need --year, the year of the event.")
    options = given(
        policy=None if ageing.policy in (None, "none") else nr.read_policy(ageing.policy or ""),
        deterioration=ageing.deterioration and nr.read_deterioration(ageing.deterioration),
        **vars(sampling),
    )
    built = complete_inventory(built, built.notes.merged())
    start = int(nr.forecast(built, years=1, samples=2, **options).years["year"].iloc[0])
    return nr.forecast(built, years=max(ageing.year + ahead - start, 1), **options)
