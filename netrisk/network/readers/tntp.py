"""The TNTP files of Transportation Networks for Research: networks, node positions and trips."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats, Ints
from netrisk._core.errors import InputError
from netrisk._core.geodesy import METRES_PER_UNIT, distance_m
from netrisk._core.notes import Notes
from netrisk.io import files
from netrisk.io.crs import points_to_lonlat, settle_crs
from netrisk.io.layers import LayerSource
from netrisk.io.table import Table
from netrisk.network.cleaning.problems import ProblemLog
from netrisk.network.columns import fitting_unit, note_unit
from netrisk.network.model import Network
from netrisk.network.readers import link_table
from netrisk.network.readers.link_table import NodeRows
from netrisk.network.readers.options import NetworkOptions

_ENDS = ("from_node_id", "to_node_id")
_QUANTITIES = ("capacity", "length", "free_flow_time", "b", "power")
_FIELDS = (*_ENDS, *_QUANTITIES, "speed_limit", "toll", "link_type")
_HEADER_UNITS = {
    "mi": "mi|miles?",
    "ft": "ft|feet|foot",
    "km": "km|kilomet(?:er|re)s?",
    "m": "m|met(?:er|re)s?",
}
_ROAD_SPEEDS_KMH = (5, 200)
MAX_NODES = 10_000_000
_MOST_IDLE_NODES = 100_000


def tntp_kind(path: Path) -> str | None:
    """Whether a TNTP file holds a "network" or "trips"; None for any other file."""
    head = files.head_text(path).upper()
    if not re.match(r"(?:~.*\s+)*(?:<[A-Z]+ [A-Z ]+>|ORIGIN\s+\d)", head):
        return None
    if "<NUMBER OF LINKS>" in head or "<NUMBER OF NODES>" in head:
        return "network"
    return "trips" if re.search(r"<TOTAL OD FLOW>|<NUMBER OF ZONES>|^\s*ORIGIN\s+\d", head, re.M) else None


def read_tntp(path: Path, options: NetworkOptions, notes: Notes, log: ProblemLog) -> Network:
    """Every node and link as given, with the links numbered in the order of the file."""
    text = files.read_text(path, notes)
    metadata, lines = _sections(text)
    table = _link_rows(path, lines)
    if (stated := _count(path, metadata, "NUMBER OF LINKS")) not in (0, len(lines)):
        notes.warn(
            f"{path.name} says it has {stated:,} links, but lists {len(lines):,}. Is it whole?",
            "count_mismatch",
        )
    ends = np.column_stack([_node_numbers(table, end) for end in _ENDS])
    size = _count(path, metadata, "NUMBER OF NODES")
    if size > max(_MOST_IDLE_NODES, 10 * len(lines)):
        raise InputError(
            f"{path} says it has {size:,} nodes, on {len(lines):,} links. Correct <NUMBER OF NODES>."
        )
    # Some files number their nodes with gaps, and then only those that links name exist.
    ids = np.arange(1, size + 1) if 1 <= ends.min() <= ends.max() <= size else np.unique(ends)
    nodes = _nodes(ids, _positions(path, options.node_table, options.crs, notes), metadata, path, notes)

    capacity, length, minutes, alpha, beta = (table.numbers(name, 0) for name in _QUANTITIES)
    if np.median(capacity) <= 1:
        notes.warn(
            f"Most capacities in {path.name} are 1 or less, which only suits <<model=equilibrium>>.",
            "small_capacities",
        )
    start, stop = nodes.lonlat[np.searchsorted(ids, ends.T)]
    if not (unit := options.length_unit or _header_unit(text)):
        unit = _guessed_unit(length, minutes, start, stop)
        note_unit(path.name, unit, notes)
    links = {
        **dict(zip(_ENDS, ends.T, strict=True)),
        "directed": True,
        "length_m": length * METRES_PER_UNIT[unit],
        "capacity_vph": capacity,
        "free_flow_s": 60 * minutes,
        "bpr_alpha": alpha,
        "bpr_beta": beta,
        "toll": np.nan_to_num(table.numbers("toll", 0, allow_empty=True)),
        "speed_limit": table.numbers("speed_limit", allow_empty=True),
        "link_type": table.carried("link_type"),
    }
    rows = Table(pd.DataFrame(links, index=table.frame.index), str(path))
    if trips := _beside(path, "[_-]?trips", (".tntp", ".txt")):
        notes.parameters["demand_beside"] = trips.name
    return link_table.network_from_rows(rows, _ENDS, nodes, notes, log)


def read_tntp_trips(path: Path, notes: Notes) -> Table:
    """One row for each entry, under the number of its line."""
    metadata, lines = _sections(files.read_text(path, notes))
    origin, rows, numbers = None, [], []
    for number, line in lines:
        if heading := re.match(r"origin\s+([^\s:;]+)", line, re.IGNORECASE):
            origin, line = heading[1], line[heading.end() :]
        for entry in filter(str.strip, line.split(";")):
            cells = entry.split(":")
            if origin is None or len(cells) != 2:
                raise InputError(
                    f"{path}, row {number}: {entry.strip()[:40]!r} is not a trip. Write 'Origin 1', and "
                    "under it entries such as '2 : 100.0;'."
                )
            rows.append((origin, *cells))
            numbers.append(number)
    if not rows:
        raise InputError(f"{path} lists no trips. Check that it was saved whole.")
    frame = pd.DataFrame(rows, index=numbers, columns=["origin", "destination", "trips"], dtype="str")
    table = Table(frame, str(path), ",")
    trips = table.numbers("trips", 0)
    stated = pd.to_numeric(metadata.get("TOTAL OD FLOW", ""), errors="coerce")
    if stated > 0 and abs(trips.sum() - stated) > 0.001 * stated:
        notes.warn(
            f"{path.name} says it has {stated:,.0f} trips, but lists {trips.sum():,.0f}. Is it whole?",
            "count_mismatch",
        )
    return table.with_frame(frame.assign(trips=trips))


def _sections(text: str) -> tuple[dict[str, str], list[tuple[int, str]]]:
    """The metadata, and the numbered lines of data without their comments."""
    metadata, lines = {}, []
    for number, whole in enumerate(text.split("\n"), 1):
        line = whole.partition("~")[0].strip()
        if line.startswith("<"):
            name, _, value = line[1:].partition(">")
            metadata[name.strip().upper()] = value.strip()
        elif line.strip("; \t"):
            lines.append((number, line))
    return metadata, lines


def _count(path: Path, metadata: dict[str, str], name: str) -> int:
    value = metadata.get(name) or "0"
    if not re.fullmatch(r"[0-9]{1,9}", value) or int(value) > MAX_NODES:
        raise InputError(
            f"{path}: <{name}> is {value[:20]!r}, and must be a whole number from 0 to {MAX_NODES:,}. "
            "A network's file is named like City_net.tntp."
        )
    return int(value)


def _link_rows(path: Path, lines: list[tuple[int, str]]) -> Table:
    if not lines:
        raise InputError(f"{path} lists no links. Check that it was saved whole.")
    needed, rows = len(_ENDS + _QUANTITIES), []
    for number, line in lines:
        cells = line.replace(";", " ").split()
        if len(cells) < needed:
            raise InputError(
                f"{path}, row {number}: a link needs at least its two nodes, {', '.join(_QUANTITIES)}; this "
                f"has {len(cells)} values. A network's file is named like City_net.tntp."
            )
        rows.append((cells + [""] * len(_FIELDS))[: len(_FIELDS)])
    frame = pd.DataFrame(rows, index=[number for number, _ in lines], columns=_FIELDS, dtype="str")
    return Table(frame, str(path), ",")


def _node_numbers(table: Table, column: str) -> Ints:
    numbers = table.numbers(column, 0, 2**53)
    table.refuse(numbers % 1 != 0, column, "must be a whole number.")
    return numbers.astype(np.int64)


def _nodes(ids: Ints, given: NodeRows | None, metadata: dict[str, str], path: Path, notes: Notes) -> NodeRows:
    names = pd.Index(ids.astype(str), dtype="str")
    lonlat, own = np.full((len(ids), 2), np.nan), pd.DataFrame(index=range(len(ids)))
    if given is not None:
        rows = given.ids.get_indexer(names)
        if (unplaced := (rows < 0) | np.isnan(given.lonlat[rows, 0])).any():
            notes.warn(
                f"The node table of {path.name} does not place node {names[unplaced][0]} "
                f"({unplaced.sum():,} such nodes), so the network has no coordinates.",
                "unplaced_nodes",
            )
        else:
            lonlat = given.lonlat[rows]
        own = given.own.reindex(rows).reset_index(drop=True)
    own["is_through"] = ids >= _count(path, metadata, "FIRST THRU NODE")
    own["zone_id"] = names.where(ids <= _count(path, metadata, "NUMBER OF ZONES"))
    return NodeRows(names, lonlat, own)


def _beside(path: Path, part: str, suffixes: tuple[str, ...]) -> Path | None:
    """The file named like the network's, with `part` in place of "_net"."""
    stem = files.uncompressed_name(path).stem
    pattern = re.escape(re.sub(r"(?i)[_-]?net(work)?$", "", stem)) + part + r"\..+"
    found = {other: files.format_suffix(other) for other in files.files_like(path.parent, pattern)}
    return next((other for wanted in suffixes for other, suffix in found.items() if suffix == wanted), None)


def _positions(path: Path, given: LayerSource | None, crs: object, notes: Notes) -> NodeRows | None:
    if given is not None:
        return _read_nodes(given, crs, notes)
    beside = _beside(path, "[_-]?(nodes?|coordinates)", (".geojson", ".tntp", ".txt", ".csv"))
    try:
        return None if beside is None else _read_nodes(beside, crs, notes)
    except InputError as error:
        if crs is not None:
            raise
        notes.warn(
            f"The network has no coordinates, and so no map. {error.message.template}", "no_coordinates"
        )
        return None


def _read_nodes(source: LayerSource, crs: object, notes: Notes) -> NodeRows:
    if not isinstance(source, pd.DataFrame) and (table := _node_file(source, notes)):
        return _placed(table, crs, notes)
    table = link_table.read_node_table(source, crs, notes)
    return link_table.read_node_rows(table.without(filter(None, map(table.find, "xy"))))


def _node_file(source: files.PathLike, notes: Notes) -> Table | None:
    """A file of lines "node x y ;", if that is what it is."""
    if files.format_suffix(Path(source)) not in (".tntp", ".txt"):
        return None
    path = files.input_file(source, notes)
    lines = _sections(files.read_text(path, notes))[1]
    if files.format_suffix(path) == ".txt" and not (lines and lines[-1][1].endswith(";")):
        return None
    rows = {number: [*line.replace(";", " ").split(), "", ""][:3] for number, line in lines}
    rows = {number: cells for number, cells in rows.items() if cells[0][0].isdigit()}
    if not rows:
        raise InputError(f"{path} lists no nodes. Write each on a line as 'node x y ;'.")
    frame = pd.DataFrame(list(rows.values()), index=list(rows), columns=["node_id", "x", "y"], dtype="str")
    return Table(frame, str(path), ",")


def _placed(table: Table, crs: object, notes: Notes) -> NodeRows:
    xy = np.column_stack([table.numbers("x"), table.numbers("y")])
    if crs is None and (np.abs(xy) <= 90).all() and (xy % 1 == 0).all():
        raise InputError(
            f"{table.source} seems to place its nodes on a sketch. If it is a map, give <<crs>>."
        )
    settled = settle_crs(None, crs, xy, Path(table.source).name, notes)
    ids = pd.Index(table.ids("node_id", unique=True))
    return NodeRows.bare(ids, points_to_lonlat(xy, settled, table.source))


def _header_unit(text: str) -> str | None:
    for unit, spellings in _HEADER_UNITS.items():
        if re.search(rf"length[ _]*[(\[](?:{spellings})[)\]]", text[:4096], re.IGNORECASE):
            return unit
    return None


def _guessed_unit(length: Floats, minutes: Floats, start: Floats, stop: Floats) -> str:
    if not np.isnan(start).any() and (unit := fitting_unit(length, distance_m(start, stop))):
        return unit
    timed = (length > 0) & (minutes > 0)
    per_hour = 60 * np.median(length[timed] / minutes[timed]) if timed.any() else 0
    low, high = _ROAD_SPEEDS_KMH
    return "ft" if low < per_hour * METRES_PER_UNIT["ft"] / 1000 < high else "mi"
