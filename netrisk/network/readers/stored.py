"""The network inside a `results.gpkg`: which layers hold it, and reading them back."""

import dataclasses
import json
import re
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyogrio

from netrisk._core.errors import InputError
from netrisk._core.geodesy import LONLAT
from netrisk._core.messages import Message
from netrisk._core.notes import Notes
from netrisk.io.files import record_sidecars
from netrisk.io.table import Table
from netrisk.network.model import LINK_COLUMNS, NODE_COLUMNS, Network

FORMAT_VERSION = 1
MANIFEST_TABLE = "netrisk"
# The flags that the bare notes of a network can name
_STORED_FLAGS = {
    name.replace("_", "-"): name
    for name in ("length_unit", "crs", "classes", "population", "model", "split_crossings")
}
_STORED_FLAGS |= {"max-distance": "max_distance_m", "match-distance": "match_distance_m", "snap": "snap_m"}
_STORED_FLAGS |= {"column": "columns", "value": "values"}
_BRIDGE_FRAMES = ("bridges", "bridge_links", "rejected_bridges")
_FRAMES = ("nodes", "links", "problems", "places", "place_nodes", "place_names", *_BRIDGE_FRAMES)
_AMOUNTS = ["length_m", "lanes", "speed_kmh", "capacity_vph", "free_flow_s"]
_NEEDED = {
    "problems": ("kind", "detail"),
    "place_nodes": ("share",),
    "place_names": ("name", "population"),
    "bridges": ("bridge_id", "lon", "lat", "match"),
}
_REFERENCES = (
    ("place_nodes", "place_id", "places"),
    ("place_nodes", "node_id", "nodes"),
    ("place_names", "node_id", "nodes"),
    ("bridge_links", "bridge_id", "bridges"),
    ("bridge_links", "link_id", "links"),
)


def network_layers(network: Network) -> dict[str, pd.DataFrame]:
    frames = {name: getattr(network, name) for name in _FRAMES}
    return {name: frame for name, frame in frames.items() if frame is not None}


def manifest(
    network: Network | None, results: dict[str, list[str]], parameters: dict[str, Any]
) -> pd.DataFrame:
    """The table that marks a GeoPackage as ours.

    `results` names, by layer, the columns that an analysis added. Of its `parameters`, those of the hierarchy
    stay with the network.
    """
    notes = Notes() if network is None else network.notes.merged()
    if "method" in parameters:
        kept = ("method", "branching", "cost", "seed")
        notes.parameters["hierarchy"] = {name: parameters[name] for name in kept}
    entries = {
        "format_version": FORMAT_VERSION,
        "layers": [] if network is None else list(network_layers(network)),
        "result_columns": results,
        "notes": dataclasses.asdict(notes),
        "messages": {
            each: [each.template, each.code] for each in notes.messages([*notes.assumptions, *notes.warnings])
        },
    }
    return pd.DataFrame({"key": list(entries), "value": [json.dumps(value) for value in entries.values()]})


def read_manifest(path: Path) -> dict[str, Any] | None:
    """None for any file that is not a GeoPackage of ours."""
    if path.suffix.lower() != ".gpkg":
        return None
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro&immutable=1", uri=True)) as database:
            rows = database.execute(f"SELECT key, value FROM {MANIFEST_TABLE}").fetchall()
        entries = {key: json.loads(value) for key, value in rows}
    except (sqlite3.Error, ValueError, TypeError, RecursionError):
        return None
    if entries and not isinstance(entries.get("layers", []), list):
        raise _lost_part(path, ValueError("its layers are not listed"))
    return entries


def read_stored(path: Path, entries: dict[str, Any], notes: Notes) -> Network:
    """The network as it was, with its places, bridges and notes, less the earlier analysis."""
    record_sidecars(path)
    if entries.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"{path} is in format {entries.get('format_version')}, and this netrisk reads format "
            f"{FORMAT_VERSION}. Upgrade netrisk."
        )
    if entries.get("layers") == []:
        raise InputError(f"{path} holds bridges but no roads. Give a road file, or results that had one.")
    try:
        frames = {}
        for name in filter(entries["layers"].__contains__, _FRAMES):
            frame = pyogrio.read_dataframe(path, layer=name)
            frame = frame.drop(columns=entries["result_columns"].get(name, []), errors="ignore")
            if name in _BRIDGE_FRAMES:  # a text column with no value comes back without its type
                frame = frame.astype({column: "str" for column in frame if frame[column].dtype == object})
            frames[name] = frame.set_crs(LONLAT) if isinstance(frame, gpd.GeoDataFrame) else frame
        network = Network(**frames, notes=_notes_of(entries).merged(notes))
        required = network.nodes[list(NODE_COLUMNS)], network.links[list(LINK_COLUMNS)]
    except (RuntimeError, LookupError, TypeError, ValueError, AttributeError) as error:
        raise _lost_part(path, error) from error
    ends = network.links[list(LINK_COLUMNS[1:3])]
    if ends.empty or not ends.isin(network.nodes["node_id"].tolist()).all(axis=None):
        raise InputError(
            f"{path} has no link, or links whose nodes were deleted. Build it again from the source."
        )
    if any(frame.isna().any(axis=None) for frame in required) or not network.nodes["node_id"].is_unique:
        raise InputError(
            f"{path} has nodes or links with missing values or repeated ids, probably from editing. "
            f"Fill them in, or read its lines afresh as {path.name}:links."
        )
    try:
        _check_parts(network)
    except (LookupError, TypeError, ValueError) as error:
        raise _lost_part(path, error) from error
    links = Table(network.links.set_axis(range(1, len(network.links) + 1)), f"{path}:links")
    links.ids("link_id", unique=True)
    for column in links.frame.columns.intersection(_AMOUNTS):
        links.numbers(column, 0, allow_empty=True)
    return network


def _lost_part(path: Path, error: Exception) -> InputError:
    return InputError(f"{path} has lost part of its network ({error}). Build it again from the source.")


def _check_parts(network: Network) -> None:
    """Editing in a GIS drops columns, and rows that other layers refer to."""
    for name, columns in _NEEDED.items():
        frame = getattr(network, name)
        if frame is not None and (missing := [column for column in columns if column not in frame]):
            raise ValueError(f"{name} has no column {missing[0]}")
    for name, column, other in _REFERENCES:
        frame = getattr(network, name)
        if frame is not None and not frame[column].isin(getattr(network, other)[column].tolist()).all():
            raise ValueError(f"{name} names a {column} that {other} lacks")
    if network.places is not None and not isinstance(network.notes.parameters["places"]["values"], list):
        raise ValueError("the values of its places are not listed")


def _notes_of(entries: dict[str, Any]) -> Notes:
    """`messages` is optional in format 1. Without it, the templates are rebuilt from the text."""
    known = dict(entries.get("messages", {}))

    def rebuilt(text: str) -> Message:
        for flag, name in _STORED_FLAGS.items():
            text = re.sub(rf"(?<![\w-])--{flag}\b", f"<<{name}>>", text)
        return Message(text, "matching" if text.startswith("Matching bridges: ") else "")

    return Notes(**entries["notes"]).revised(
        lambda each: Message(*known[each]) if each in known else rebuilt(each)
    )
