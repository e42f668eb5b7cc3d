"""From the settings to the library's objects."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from netrisk import hazards
from netrisk._core.errors import InputError
from netrisk.bridges import add_bridges, infer_bridges, read_bridges
from netrisk.bridges.fragility.assembly import minds_age
from netrisk.bridges.inventory.defaults import check_decks
from netrisk.bridges.inventory.records import COLUMNS, TEXT_COLUMNS
from netrisk.bridges.matching.linking import complete_inventory
from netrisk.hazards.earthquakes.reading import earthquake_from_table
from netrisk.hazards.readers.reading import read_hazards
from netrisk.hazards.readers.scenario_file import is_scenario_set
from netrisk.hazards.sites import at_sites
from netrisk.io.toml_files import check_keys
from netrisk.network import Network, add_places, download_network, read_network
from netrisk.network.model import node_lonlat
from netrisk.study.schema import ANY_HAZARD
from netrisk.study.settings import Settings

MAX_HAZARDS = 20
_ASSUMABLE = [name for name in COLUMNS if name not in (*TEXT_COLUMNS, "lon", "lat")]


@dataclass(frozen=True)
class StudyHazard:
    """One of the study's hazards. `inputs` are all that it was made from."""

    number: int
    hazard: hazards.Hazard
    annual_rate: float | None
    inputs: Any

    def measures(self, network: Network) -> set[str]:
        """What it gives at a bridge; nothing for one that covers no ground."""
        try:
            return set(at_sites(self.hazard, node_lonlat(network, "A hazard")[:1]).medians)
        except InputError:
            return set()

    def shakes(self, network: Network) -> bool:
        return minds_age(self.measures(network))


def without(table: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key not in keys}


def build_network(settings: Settings) -> Network:
    roads, places = settings.tables["network"], settings.tables["places"]
    with settings.error_context("network"):
        network = (
            read_network(roads["file"], **without(roads, "file"))
            if "file" in roads
            else download_network(**roads)
        )
    if places:
        with settings.error_context("places"):
            network = add_places(network, places["file"], **without(places, "file", "label"))
        if "label" in places:
            network = _labelled(network, places["label"])
    with settings.error_context("bridges"):
        return _with_bridges(network, settings.tables["bridges"])


def _labelled(network: Network, label: str) -> Network:
    assert network.places is not None
    names = [
        label.replace("{number}", str(number)).replace("{name}", name)
        for number, name in enumerate(network.places["name"], 1)
    ]
    return dataclasses.replace(network, places=network.places.assign(name=names))


def _with_bridges(network: Network, table: dict[str, Any]) -> Network:
    """Tagged bridges are added once, here, so that every stage knows the same ones by the same ids."""
    if "file" in table:
        inventory = read_bridges(table["file"], columns=table.get("columns"), crs=table.get("crs"))
        check_decks(inventory.bridges, inventory.notes)
        network = add_bridges(
            network, inventory, **without(table, "file", "columns", "crs", "assume", "infer")
        )
    elif table.get("infer"):
        network = add_bridges(network, infer_bridges(network))
    notes = network.notes.merged()
    if network.has_coordinates:
        network = complete_inventory(network, notes)
    bridges = network.bridges
    check_keys(assumed := table.get("assume", {}), _ASSUMABLE)
    for name, value in assumed.items():
        if bridges is None:
            raise InputError("bridges.assume needs bridges. Give bridges.file, or bridges.infer = true.")
        if unknown := bridges[name].isna().sum():
            notes.assume(f"{unknown:,} of the bridges have no {name}, and the study assumes {value:g}.")
        bridges = bridges.assign(**{name: bridges[name].fillna(value)})
    return dataclasses.replace(network, bridges=bridges, notes=notes)


def read_events(settings: Settings) -> list[StudyHazard]:
    events: list[StudyHazard] = []
    for number, table in enumerate(settings.hazards, 1):
        with settings.error_context("hazards" if len(settings.hazards) == 1 else f"hazards ({number})"):
            for at, (hazard, rate) in enumerate(_hazards(table)):
                inputs = [without(table, "annual_rate"), hazard.notes.inputs, at]
                events.append(StudyHazard(len(events) + 1, hazard, rate, inputs))
            if len(events) > MAX_HAZARDS:
                raise InputError(f"a study holds up to {MAX_HAZARDS}. For more, use netrisk damage.")
    repeated = pd.Series([event.hazard.name for event in events]).duplicated(keep=False)
    return [_numbered(event) if again else event for event, again in zip(events, repeated, strict=True)]


def _numbered(event: StudyHazard) -> StudyHazard:
    hazard = dataclasses.replace(event.hazard, name=f"{event.hazard.name} (hazard {event.number})")
    return dataclasses.replace(event, hazard=hazard, inputs=[*event.inputs, hazard.name])


def _hazards(table: dict[str, Any]) -> list[tuple[hazards.Hazard, float | None]]:
    options, files = without(table, "file", *ANY_HAZARD), table.get("file", [])
    if len(files) == 1 and is_scenario_set(files[0]):
        if len(table) > 1:
            raise InputError(f"{next(iter(without(table, 'file')))} belongs inside the file of scenarios.")
        return [(each.hazard, each.annual_rate) for each in hazards.read_scenarios(files[0])]
    if files:
        parts = read_hazards(files, options)
        hazard = parts[0] if len(parts) == 1 else hazards.combine(*parts)
    elif "source" in table:
        hazard = earthquake_from_table(options, Path())
    elif "circle" in table:
        hazard = hazards.circle(*options.pop("circle"), **options)
    else:
        hazard = hazards.chosen_nodes(options.pop("nodes"), **options)
    return [(dataclasses.replace(hazard, name=table.get("name", hazard.name)), table.get("annual_rate"))]
