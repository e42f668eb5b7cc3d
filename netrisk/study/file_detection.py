"""What each file in a folder is likely to be, from its first lines, its columns and its name."""

import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

import pyogrio

from netrisk._core.errors import InputError
from netrisk._core.measures import MEASURES
from netrisk._core.notes import Notes
from netrisk.bridges.inventory.nbi import is_inventory_file
from netrisk.hazards.earthquakes.shakemap import is_shakemap
from netrisk.hazards.readers.grids import raster_driver
from netrisk.hazards.storms import atcf, hurdat, ibtracs
from netrisk.io import files
from netrisk.io.layers import LAYER_SUFFIXES, X_NAMES, has_shapes, read_layer
from netrisk.io.table import Table
from netrisk.io.tabular import TABLE_SUFFIXES
from netrisk.io.toml_files import read_toml
from netrisk.io.writing import earlier_summary
from netrisk.network.columns import LINK_TABLE_NAMES, end_columns
from netrisk.network.places.population import POPULATION_NAMES
from netrisk.network.readers import gmns, osm, tntp

_MOST_FILES = 300
_OPENED_UP_TO_BYTES = 50_000_000
_SKIPPED_FOLDERS = ("venv", "node_modules", "__pycache__")
# Earlier roles win: "road_bridges" holds bridges.
_IN_THE_NAME = {
    "hazards": r"flood|storm|hurricane|quake|shake|hazard|surge|tornado|footprint|inundation|depth",
    "facilities": r"hospital|facilit|clinic|shelter",
    "bridges": r"bridge|nbi|inventory|structure",
    "demand": r"demand|trips|(^|_)od(_|$)",
    "network": r"road|street|highway|freeway|network|links?($|_)|edges",
    "places": r"place|town|cit(y|ies)|village|zone|count(y|ies)|population|census|tract",
    "boundary": r"boundary|outline|border|coast|state$",
}
_TOML_KEYS = {
    "hazards": {"scenario", "magnitude", "area_km2"},
    "policy": {"action", "inspection_years"},
    "fragility": {"curves", "ageing_rate", "condition_factors"},
    "costs": {"preset", "currency", "rebuild_per_m2"},
}


class Basis(IntEnum):
    """What a guess rests on, the firmest first."""

    FORMAT = 0
    CONTENT = 1
    NAME = 2


class Guess(NamedTuple):
    role: str
    source: str
    basis: Basis


def guesses(folder: Path) -> list[Guess]:
    """The firmest first. Sources are written as a study in `folder` would name them."""
    found = []
    for path, _ in zip(_candidates(folder), range(_MOST_FILES), strict=False):
        with suppress(InputError, OSError), warnings.catch_warnings(action="ignore"):
            for layer, role, basis in _roles(path):
                found.append(Guess(role, path.relative_to(folder).as_posix() + layer, basis))
    return sorted(found, key=lambda guess: guess.basis)


def _candidates(folder: Path) -> Iterator[Path]:
    """Its files, and those one folder down, less any results of ours."""
    for own in (folder, *sorted(path for path in folder.iterdir() if path.is_dir())):
        if own != folder and (own.name.startswith(".") or own.name in _SKIPPED_FOLDERS):
            continue
        with suppress(OSError):
            results = earlier_summary(own).get("files", ())
            paths = sorted(path for path in own.iterdir() if path.is_file() and path.name not in results)
            yield from (path for path in paths if not path.name.startswith((".", "~")))


def _roles(path: Path) -> Iterator[tuple[str, str, Basis]]:
    if role := _of_a_format(path):
        yield "", role, Basis.FORMAT
    elif files.format_suffix(path) in (*LAYER_SUFFIXES, *TABLE_SUFFIXES):
        for layer in _layers(path):
            named, role = _by_name(layer or path.name.split(".")[0]), None
            if path.stat().st_size <= _OPENED_UP_TO_BYTES:
                expect = (*LINK_TABLE_NAMES, *POPULATION_NAMES, "bridge_id", "origin")
                with suppress(InputError):
                    # Only the kind of shape matters here, so any coordinate system will do.
                    table = read_layer(f"{path}{layer}", Notes(), crs="EPSG:3857", expect=expect)
                    named, role = _by_content(table, named)
            if role or named:
                yield layer, role or named or "", Basis.CONTENT if role else Basis.NAME


def _of_a_format(path: Path) -> str | None:
    suffix = files.format_suffix(path)
    if suffix == ".toml":
        keys = read_toml(path, Notes()).keys()
        roles = (role for role, own in _TOML_KEYS.items() if keys & own and "network" not in keys)
        return next(roles, None)
    head = files.head_text(path)
    if "netrisk deterioration model" in head:
        return "deterioration"
    if raster_driver(path):
        return None if re.search(r"(?i)vs30|dem\b|dtm|elev|\.(msk|ovr)$", path.name) else "hazards"
    if is_shakemap(path) or hurdat.is_hurdat(head) or atcf.is_atcf(head) or ibtracs.is_ncei_csv(head):
        return "hazards"
    if osm.osm_format(path) or gmns.is_gmns(path):
        return "network"
    if kind := tntp.tntp_kind(path):
        return "demand" if kind == "trips" else "network"
    return "bridges" if is_inventory_file(path) else None


def _layers(path: Path) -> list[str]:
    with suppress(RuntimeError):
        if path.suffix.lower() == ".gpkg" and files.read_head(path).startswith(b"SQLite"):
            names = [name for name, shape in pyogrio.list_layers(path) if shape]
            return [f":{name}" for name in names] if len(names) > 1 else [""]
    return [""]


def _by_name(name: str) -> str | None:
    return next((role for role, words in _IN_THE_NAME.items() if re.search(words, name.lower())), None)


def _by_content(table: Table, named: str | None) -> tuple[str | None, str | None]:
    """What the name may still stand for, and what the content shows."""
    kinds = " ".join(table.frame.geom_type.dropna().unique()) if has_shapes(table) else ""
    is_placed = bool(kinds or table.find("node_id", "link_id", *X_NAMES))
    if table.find("origin", "origin_id", "origin_nid", "o_zone_id") and not kinds:
        return named, "demand"
    if named in ("hazards", "facilities", "bridges") and is_placed:
        return named, named
    if "Line" in kinds or end_columns(table):
        return named, "network"
    if table.find("bridge_id") and is_placed:
        return named, "bridges"
    if table.find(*(each.column for each in MEASURES.values())) and kinds:
        return named, "hazards"
    if table.find(*POPULATION_NAMES) and is_placed:
        return named, "places"
    fits = {"demand": True, "boundary": "Polygon" in kinds, "places": bool(kinds)}
    return named if fits.get(named or "") else None, None
