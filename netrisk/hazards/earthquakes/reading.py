"""A scenario earthquake from a TOML file."""

import inspect
from dataclasses import replace
from pathlib import Path
from typing import Any

from netrisk._core.errors import InputError
from netrisk._core.keywords import given
from netrisk._core.notes import Notes
from netrisk.hazards.earthquakes.recurrence import magnitude_from_area
from netrisk.hazards.earthquakes.scenario import earthquake
from netrisk.hazards.model import Hazard
from netrisk.hazards.readers.options import Options
from netrisk.io.toml_files import check_keys, naming, pop_version, read_toml

EARTHQUAKE_KEYS = (*inspect.signature(earthquake).parameters, "area_km2")


def read_earthquake(path: Path, options: Options, notes: Notes) -> Hazard:
    options.refuse_for_earthquake(str(path), "describes an earthquake")
    table = read_toml(path, notes)
    if "scenario" in table:
        raise InputError(
            f"{path} is a set of scenarios, and one hazard is needed here. Put one in a file of its own, or "
            "read the set with read_scenarios."
        )
    table |= given(threshold=options.threshold, full=options.full)
    with naming(str(path)):
        pop_version(table)
        check_keys(table, EARTHQUAKE_KEYS)
        hazard = earthquake_from_table(table, path.parent)
    return replace(hazard, notes=notes.merged(hazard.notes))


def earthquake_from_table(table: dict[str, Any], folder: Path) -> Hazard:
    """The path of a Vs30 raster starts from `folder`."""
    options = dict(table)
    if "source" not in options or ("magnitude" in options) == ("area_km2" in options):
        raise InputError(
            "an earthquake needs source = [longitude, latitude], or a list of such pairs, and either "
            "magnitude or area_km2."
        )
    if "area_km2" in options:
        options["magnitude"] = magnitude_from_area(options.pop("area_km2"))
    if isinstance(options.get("vs30"), str):
        options["vs30"] = folder / options["vs30"]
    return earthquake(**options)
