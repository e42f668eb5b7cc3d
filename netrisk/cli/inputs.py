"""From groups of options to the library's objects."""

import dataclasses
from pathlib import Path
from typing import Any

import netrisk as nr
from netrisk._core.checks import given, refuse_unused
from netrisk._core.errors import InputError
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


def network(roads: RoadOptions, places: PlaceOptions) -> "nr.Network":
    if places.places is None:
        refuse_unused(dataclasses.asdict(places), "needs --places")
    built = _roads(roads)
    if places.places is None:
        return built
    return nr.add_places(
        built,
        places.places,
        population=places.population,
        values=places.values or None,
        table=places.table,
        key=places.key,
        names=places.names,
        max_distance_m=parsing.optional_distance_m(places.max_distance, "--max-distance"),
        crs=roads.crs,
    )


def _roads(roads: RoadOptions) -> "nr.Network":
    if [roads.source, roads.place, roads.bbox].count(None) != 2:
        raise InputError("Give the roads in one way: a file, --place NAME or --bbox W,S,E,N.")
    classes = None if roads.classes is None else parsing.items(roads.classes)
    merge_m = parsing.optional_distance_m(roads.merge, "--merge")
    if roads.source is None:
        for_files = ("node_table", "length_unit", "snap", "split_crossings")
        refuse_unused({name: getattr(roads, name) for name in for_files}, "does not apply to a download")
        bbox = parsing.optional_numbers(roads.bbox, "--bbox", "-95,29,-94.7,29.4")
        simplify = roads.simplify is not False
        return nr.download_network(
            roads.place, bbox=bbox, classes=classes, simplify=simplify, merge_m=merge_m
        )
    return nr.read_network(
        roads.source,
        node_table=roads.node_table,
        classes=classes,
        crs=roads.crs,
        length_unit=roads.length_unit,
        snap_m=parsing.optional_distance_m(roads.snap, "--snap"),
        split_crossings=roads.split_crossings,
        simplify=roads.simplify,
        merge_m=merge_m,
    )


def inventory(source: str, options: InventoryOptions, crs: str | None) -> "nr.Inventory":
    return nr.read_bridges(source, columns=parsing.column_names(options.columns or []) or None, crs=crs)


def network_holding(source: str) -> "nr.Network | None":
    """The roads of an earlier results.gpkg, if its bridges were matched to any."""
    from netrisk.network.readers.stored import read_manifest

    layers = (read_manifest(Path(source)) or {}).get("layers", [])
    return nr.read_network(source) if "bridges" in layers else None


def matched(built: "nr.Network", bridges: "nr.Inventory", options: InventoryOptions) -> "nr.Network":
    distance_m = parsing.optional_distance_m(options.match_distance, "--match-distance")
    return nr.add_bridges(built, bridges, **given(max_distance_m=distance_m))


def with_bridges(
    built: "nr.Network", structures: BridgeOptions, options: InventoryOptions, crs: str | None
) -> "nr.Network":
    source, infer = structures.bridges, structures.infer_bridges
    if source is None:
        refuse_unused(dataclasses.asdict(options), "needs --bridges")
        return nr.add_bridges(built, nr.infer_bridges(built)) if infer else built
    refuse_unused({"infer_bridges": infer}, "is for a network with no inventory. Leave it or --bridges out")
    return matched(built, inventory(source, options, crs), options)


def hierarchy(built: "nr.Network", tree: TreeOptions, sampling: SamplingOptions) -> "nr.Hierarchy":
    """Options that are not given are those of the run that wrote NETWORK, so that its clusters come back."""
    earlier = built.notes.parameters.get("hierarchy", {})
    return nr.build_hierarchy(
        built, **(earlier | given(**dataclasses.asdict(tree), **dataclasses.asdict(sampling)))
    )


def one_hazard(sources: list[str], files: HazardFileOptions, crs: str | None) -> "nr.Hazard":
    from netrisk.hazards.readers.reading import read_hazards

    return _combined(read_hazards(sources, vars(files) | {"crs": crs}, spare=["crs"]))


def hazard_or_scenarios(
    sources: list[str], files: HazardFileOptions, crs: str | None
) -> "nr.Hazard | list[nr.hazards.Scenario]":
    from netrisk.hazards.readers.scenario_file import is_scenario_set

    if len(sources) == 1 and is_scenario_set(sources[0]):
        refuse_unused(vars(files), "belongs inside the file of scenarios")
        return list(nr.hazards.read_scenarios(sources[0]))
    return one_hazard(sources, files, crs)


def _combined(parts: "list[nr.Hazard]") -> "nr.Hazard":
    return parts[0] if len(parts) == 1 else nr.hazards.combine(*parts)


def hazard(options: HazardOptions, crs: str | None) -> "nr.Hazard | None":
    """All the hazards given, as one; None for random events."""
    from netrisk.hazards.readers.reading import read_hazards

    for_files = {
        name: getattr(options, name) for name in ("storm", "column", "measure", "unit", "threshold", "full")
    }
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
    intensity = 1.0 if options.intensity is None else options.intensity
    for lon, lat, radius_m in map(parsing.circle, options.circles or ()):
        parts.append(nr.hazards.circle(lon, lat, radius_m=radius_m, intensity=intensity))
    if options.nodes:
        parts.append(nr.hazards.chosen_nodes(parsing.items(",".join(options.nodes)), intensity=intensity))
    whole = _combined(parts)
    return whole if options.name is None else dataclasses.replace(whole, name=options.name)


def losses(spreading: list[str] | None, direct: list[str] | None) -> "list[nr.Loss]":
    stated = [(parsing.loss(text, "--loss"), False) for text in spreading or ()]
    stated += [(parsing.loss(text, "--direct-loss"), True) for text in direct or ()]
    return [nr.Loss(name, low=low, high=high, direct_only=only) for (name, low, high), only in stated]


def condition_forecast(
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


def inventory_and_roads(
    bridges: BridgeSource, options: InventoryOptions, announce: Announce
) -> "tuple[nr.Inventory, nr.Network | None]":
    announce("Reading the inventory")
    found = inventory(bridges.source, options, bridges.crs)
    if bridges.network is None:
        refuse_unused({"match_distance": options.match_distance}, "needs --network")
        return found, network_holding(bridges.source)
    announce("Matching it to the roads")
    return found, matched(nr.read_network(bridges.network, crs=bridges.crs), found, options)
