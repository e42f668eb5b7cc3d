"""Networks from OpenStreetMap: PBF, XML and Overpass JSON."""

import json
import re
from array import array
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats, Ints, run_starts
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.io import files
from netrisk.network.assembly import renumbered, without_duplicates
from netrisk.network.cleaning.problems import ProblemLog
from netrisk.network.cleaning.simplify import simplified
from netrisk.network.cleaning.topology import Polylines, cut_into_links
from netrisk.network.model import Network
from netrisk.network.readers import osm_tags

_UNITS_PER_DEGREE = 10_000_000


class Ways:
    """Road ways as they are read: tags by way, and all their nodes end to end."""

    def __init__(self) -> None:
        self.ids: list[int] = []
        self.tags: list[Mapping[str, str]] = []
        self.sizes: list[int] = []
        self.nodes: Ints = np.empty(0, dtype=np.int64)
        self.lonlat: Floats = np.empty((0, 2))

    def add(self, way_id: int, way_tags: Mapping[str, str], size: int) -> None:
        self.ids.append(way_id)
        self.tags.append(way_tags)
        self.sizes.append(size)


def osm_format(path: Path) -> str | None:
    """Tell by content: "pbf", "xml", "json", or None for a file that is not OSM."""
    suffix = files.format_suffix(path)
    if suffix == ".pbf":
        return "pbf"
    if suffix not in (".osm", ".xml", ".json"):
        return None
    head = files.head_text(path)
    if not head.startswith("{"):
        return None if suffix == ".json" else "xml"
    return "json" if re.search(r'"(elements|osm3s)"\s*:', head) else None


def read_ways(path: Path, kind: str, classes: Collection[str], notes: Notes) -> Ways:
    if kind == "json":
        try:
            answer = json.loads(files.read_text(path, notes))
            refuse_remark(answer.get("remark"), str(path))
            return _ways_from_json(answer["elements"], classes)
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
            raise InputError(f"{path} is not valid Overpass JSON ({error!r}). Download it again.") from error
    if kind == "xml":
        tail = b""
        for block in files.read_blocks(path):
            tail = (tail + block[-4096:])[-4096:]
        remark = re.search(r"<remark>(.*?)</remark>", tail.decode(errors="replace"), re.DOTALL)
        refuse_remark(remark and remark[1], str(path))
    with osmium_faults(path):
        return _ways_from_osmium(path, kind, classes)


@contextmanager
def osmium_faults(path: Path) -> Iterator[None]:
    """Turn whatever libosmium raises over a file into an error that names it."""
    import osmium

    try:
        yield
    except InputError:
        raise
    except (RuntimeError, ValueError, IndexError, OverflowError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{path} cannot be read as OpenStreetMap data ({error}). Get a fresh copy."
        ) from error


def refuse_remark(remark: str | None, source: str) -> None:
    """Overpass reports a timeout in a remark, and sends whatever it had as though it were whole."""
    if remark and re.search("error|timed out|out of memory", remark, re.IGNORECASE):
        raise InputError(
            f"{source} is incomplete. Overpass said: {remark.strip()[:300]} Ask again, for a smaller area."
        )


def _ways_from_json(elements: list[dict[str, Any]], classes: Collection[str]) -> Ways:
    spots = {item["id"]: item for item in elements if item["type"] == "node" and "lon" in item}
    ways, nodes, points = Ways(), [], []
    for item in elements:
        if item["type"] == "way" and item.get("tags", {}).get("highway") in classes:
            # JSON can spell half a character, and ids of any size.
            text = {key: str(value).encode(errors="replace").decode() for key, value in item["tags"].items()}
            ways.add(int(np.int64(item["id"])), text, len(item["nodes"]))
            nodes += item["nodes"]
            inline = item.get("geometry") or [None] * len(item["nodes"])  # the answer to "out geom"
            points += [point or spots.get(node) for node, point in zip(item["nodes"], inline, strict=True)]
    ways.nodes = np.array(nodes, dtype=np.int64)
    pairs = [(point["lon"], point["lat"]) if point else (np.nan, np.nan) for point in points]
    ways.lonlat = np.array(pairs, dtype=float).reshape(-1, 2)
    return ways


def _ways_from_osmium(path: Path, kind: str, classes: Collection[str]) -> Ways:
    import osmium

    compression = path.suffix.lower() if files.is_compressed(path) else ""
    if compression == ".xz" or (compression and kind == "pbf"):
        source: Any = osmium.io.FileBuffer(files.read_bytes(path), kind)
    else:  # an absolute path, since libosmium would take "http:..." for an address
        source = osmium.io.File(str(path.resolve()), kind + compression)
    wanted = osmium.filter.TagFilter(*(("highway", name) for name in classes))
    reader = osmium.FileProcessor(source, osmium.osm.NODE | osmium.osm.WAY).with_locations()
    ways, flat = Ways(), array("q")
    way: Any
    for way in reader.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY)).with_filter(wanted):
        nodes = way.nodes
        size = len(nodes)
        ways.add(way.id, dict(way.tags), size)
        for index in range(size):
            node = nodes[index]
            location = node.location
            flat.extend((node.ref, location.x, location.y))
    table = np.array(flat, dtype=np.int64).reshape(-1, 3)
    ways.nodes, ways.lonlat = table[:, 0], table[:, 1:] / _UNITS_PER_DEGREE
    unplaced = np.abs(ways.lonlat[:, 1]) > 90
    if unplaced.any() and not (kind == "pbf" and _is_sorted_extract(source, ways.nodes[unplaced])):
        spots = _late_positions(source, set(ways.nodes[unplaced].tolist()), wanted)
        ways.lonlat[unplaced] = [spots.get(node, (np.nan, np.nan)) for node in ways.nodes[unplaced].tolist()]
    return ways


def _is_sorted_extract(source: Any, missing: Ints) -> bool:
    import osmium

    header = osmium.FileProcessor(source, osmium.osm.NOTHING).header
    return bool(header.get("sorting") == "Type_then_ID" and (missing > 0).all())


def _late_positions(source: Any, missing: set[int], wanted: Any) -> dict[int, tuple[float, float]]:
    """Look again for nodes that follow their ways, have an editor's negative ids, or are written inline."""
    import osmium

    reader = osmium.FileProcessor(source, osmium.osm.NODE | osmium.osm.WAY)
    if min(missing) >= 0 and max(missing) < 2**40:
        only_missing = osmium.filter.IdFilter(missing)
        only_missing.enable_for(osmium.osm.NODE)
        reader.with_filter(only_missing)
    wanted.enable_for(osmium.osm.WAY)
    spots = {}
    item: Any
    for item in reader.with_filter(wanted):
        if item.is_node():
            if item.id in missing and item.location.valid():
                spots[item.id] = (item.lon, item.lat)
        elif len(item.nodes) and item.nodes[0].location.valid():
            spots |= {node.ref: (node.lon, node.lat) for node in item.nodes if node.location.valid()}
    return spots


def network_from_ways(ways: Ways, source: str, notes: Notes, log: ProblemLog, *, simplify: bool) -> Network:
    """Cut ways into links at the nodes they share. OSM's own node ids say what joins; nothing is snapped."""
    columns = {tag: [tags.get(tag, "") for tags in ways.tags] for tag in osm_tags.WAY_TAGS}
    text = pd.DataFrame(columns, dtype="str")
    attributes, direction = osm_tags.way_attributes(text)
    attributes["osm_way_id"] = pd.Series(ways.ids, dtype="int64").astype("str")
    way = np.repeat(np.arange(len(ways.ids)), ways.sizes)
    is_road = (text["area"] != "yes").to_numpy()[way]
    placed = (np.abs(ways.lonlat[:, 0]) <= 180) & (np.abs(ways.lonlat[:, 1]) <= 90)
    _log_clipped(ways, way, placed | ~is_road, log)

    # A way that leaves the extract and comes back is two lines, with no road invented between them.
    line = np.cumsum(run_starts(way) | ~placed) - 1
    kept = placed & is_road
    vertex_ids, first, vertex = np.unique(ways.nodes[kept], return_index=True, return_inverse=True)
    lines = Polylines(vertex, line[kept]).cleaned()
    if not len(lines.line):
        raise InputError(
            f"{source} has no road of the classes asked for. Check the area, or widen <<classes>>."
        )
    notes.credits.append(osm_tags.OSM_CREDIT)
    lonlat, way_of_line = ways.lonlat[kept][first], way[run_starts(line)]
    network = cut_into_links(lines, lonlat, vertex_ids, way_of_line, attributes, direction, notes)
    network = without_duplicates(network, log)
    return renumbered(simplified(network) if simplify else network, nodes=False, links=True)


def _log_clipped(ways: Ways, way: Ints, placed: Any, log: ProblemLog) -> None:
    clipped, counts = np.unique(way[~placed], return_counts=True)
    last_seen = np.full((len(ways.ids), 2), np.nan)
    last_seen[way[placed]] = ways.lonlat[placed]
    details = (
        f"way {ways.ids[index]} names {count} nodes that the file lacks; the rest of it is kept"
        for index, count in zip(clipped, counts, strict=True)
    )
    log.add("missing nodes", details, last_seen[clipped])
