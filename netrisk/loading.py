"""From the options of a command, or the tables of a study, to the library's objects.

Each comes as the keywords of its reader, with the source under "file".
"""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from netrisk._core.checks import refuse_unused
from netrisk._core.errors import InputError
from netrisk._core.keywords import Keywords, given, without
from netrisk.bridges.inventory.reading import read_bridges
from netrisk.bridges.matching.inference import infer_bridges
from netrisk.bridges.matching.linking import add_bridges
from netrisk.hazards import Hazard, Scenario, combine, read_scenarios
from netrisk.hazards.readers.reading import read_hazards
from netrisk.hazards.readers.scenario_file import is_scenario_set
from netrisk.io.files import PathLike, as_path
from netrisk.network.model import Network
from netrisk.network.places.facilities import is_osm_file
from netrisk.network.places.population import add_places
from netrisk.network.readers.download import download_network
from netrisk.network.readers.reading import read_network

Context = Callable[[str], AbstractContextManager[object]]


def check_sources(
    roads: Keywords, places: Keywords, bridges: Keywords, context: Context = nullcontext
) -> None:
    """`context` is entered with the name of each part, so that a front end can say where a fault lies."""
    with context("places"):
        if "file" not in places:
            refuse_unused(places, "needs <<places>>")
    with context("bridges"):
        if "file" in bridges:
            refuse_unused(
                {"infer_bridges": bridges.get("infer")},
                "is for a network with no inventory. Leave it or <<bridges>> out",
            )
        else:
            refuse_unused(without(bridges, "infer", "max_distance_m"), "needs <<bridges>>")
            refuse_unused({"match_distance_m": bridges.get("max_distance_m")}, "needs <<bridges>>")
    with context("network"):
        if len(roads.keys() & {"file", "place", "bbox"}) != 1:
            raise InputError("Give the <<network>> in one way: as a file, a <<place>> or a <<bbox>>.")
        if "file" not in roads:
            for_files = without(roads, "place", "bbox", "classes", "simplify", "merge_m")
            refuse_unused(dict.fromkeys(for_files, True), "does not apply to a download")  # even if false


def load_network(
    roads: Keywords, places: Keywords, bridges: Keywords, context: Context = nullcontext
) -> Network:
    with context("network"):
        network = (
            read_network(roads["file"], **without(roads, "file"))
            if "file" in roads
            else download_network(**roads)
        )
    with context("places"):
        if "file" in places:
            network = add_places(network, places["file"], **without(places, "file"))
    with context("bridges"):
        if "file" in bridges:
            inventory = read_bridges(bridges["file"], columns=bridges.get("columns"), crs=bridges.get("crs"))
            return add_bridges(network, inventory, **given(max_distance_m=bridges.get("max_distance_m")))
        return add_bridges(network, infer_bridges(network)) if bridges.get("infer") else network


def load_hazard(files: Sequence[PathLike], options: Keywords, **shared: Any) -> Hazard | list[Scenario]:
    """All the files as one hazard, or a set of scenarios. `shared` options need not fit any of them."""
    if len(files) == 1 and is_scenario_set(files[0]):
        refuse_unused(options, "belongs inside the file of scenarios")
        return list(read_scenarios(files[0]))
    return combine(*read_hazards(files, options | shared, spare=shared))


def default_facilities(roads: PathLike | None) -> PathLike | None:
    """An OpenStreetMap file has its hospitals too."""
    return roads if roads is not None and not as_path(roads).is_dir() and is_osm_file(roads) else None
