"""A study's network and hazards."""

import dataclasses
from pathlib import Path
from typing import NamedTuple

from netrisk import hazards
from netrisk._core.checks import refuse_unused
from netrisk._core.errors import InputError
from netrisk._core.keywords import Keywords, without
from netrisk.bridges.inventory.defaults import check_decks
from netrisk.bridges.inventory.records import COLUMNS, TEXT_COLUMNS
from netrisk.bridges.matching.linking import complete_inventory
from netrisk.hazards.earthquakes.reading import earthquake_from_table
from netrisk.hazards.sites import at_sites
from netrisk.io.toml_files import check_keys
from netrisk.loading import Context, load_hazard, load_network
from netrisk.network.model import Network, node_lonlat
from netrisk.study.cache import StageCache
from netrisk.study.settings import Settings, error_context

MAX_HAZARDS = 20
_ASSUMABLE = [name for name in COLUMNS if name not in (*TEXT_COLUMNS, "lon", "lat")]


class StudyHazard(NamedTuple):
    number: int
    hazard: hazards.Hazard
    annual_rate: float | None


def measures_of(hazard: hazards.Hazard, network: Network) -> set[str]:
    """What it gives at a bridge; nothing for one that covers no ground."""
    try:
        return set(at_sites(hazard, node_lonlat(network, "A hazard")[:1]).medians)
    except InputError:
        return set()


def study_network(roads: Keywords, places: Keywords, bridges: Keywords, *, context: Context) -> Network:
    """Tagged bridges are added once, here, so that every stage knows the same ones by the same ids."""
    network = load_network(roads, without(places, "label"), bridges, context)
    if "label" in places and network.places is not None:
        names = [
            places["label"].replace("{number}", str(number)).replace("{name}", name)
            for number, name in enumerate(network.places["name"], 1)
        ]
        network = dataclasses.replace(network, places=network.places.assign(name=names))
    notes = network.notes.merged()
    with context("bridges"):
        if network.bridges is not None:
            check_decks(network.bridges, notes)  # before long work, and not only where it is priced
        if network.has_coordinates:
            network = complete_inventory(network, notes)
        filled = network.bridges
        check_keys(assumed := bridges.get("assume", {}), _ASSUMABLE)
        for name, value in assumed.items():
            if filled is None:
                raise InputError("bridges.assume needs bridges. Give bridges.file, or bridges.infer = true.")
            if unknown := filled[name].isna().sum():
                notes.assume(
                    f"{unknown:,} of the bridges have no {name}, and the study assumes {value:g}.",
                    f"assumed_{name}",
                )
            filled = filled.assign(**{name: filled[name].fillna(value)})
    return dataclasses.replace(network, bridges=filled, notes=notes)


def read_study_hazards(settings: Settings, cache: StageCache) -> list[StudyHazard]:
    found: list[tuple[hazards.Hazard, float | None]] = []
    for number, table in enumerate(settings.hazards, 1):
        with error_context(settings.path, "hazards" if len(settings.hazards) == 1 else f"hazards ({number})"):
            read = cache.derive(_hazard, without(table, "annual_rate"))
            if isinstance(read, hazards.Hazard):
                found.append((read, table.get("annual_rate")))
            else:
                refuse_unused(without(table, "file"), "belongs inside the file of scenarios")
                found += [(cache.derive(_of_set, read, at), each.annual_rate) for at, each in enumerate(read)]
            if len(found) > MAX_HAZARDS:
                raise InputError(f"a study holds up to {MAX_HAZARDS}. For more, use netrisk damage.")
    names = [hazard.name for hazard, _ in found]
    return [
        StudyHazard(
            number, cache.derive(_numbered, hazard, number) if names.count(hazard.name) > 1 else hazard, rate
        )
        for number, (hazard, rate) in enumerate(found, 1)
    ]


def _of_set(scenarios: list[hazards.Scenario], at: int) -> hazards.Hazard:
    return scenarios[at].hazard


def _numbered(hazard: hazards.Hazard, number: int) -> hazards.Hazard:
    return dataclasses.replace(hazard, name=f"{hazard.name} (hazard {number})")


def _hazard(table: Keywords) -> hazards.Hazard | list[hazards.Scenario]:
    options = without(table, "file", "name")
    if "file" in table:
        read = load_hazard(table["file"], options)
    elif "source" in table:
        read = earthquake_from_table(options, Path())
    elif "circle" in table:
        read = hazards.circle(*options.pop("circle"), **options)
    else:
        read = hazards.chosen_nodes(options.pop("nodes"), **options)
    return read if isinstance(read, list) else dataclasses.replace(read, name=table.get("name", read.name))
