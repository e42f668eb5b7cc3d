"""`read_network`: tell what kind of source it is, and hand it to its reader."""

import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd
import shapely

from netrisk._core.checks import check_choice
from netrisk._core.errors import InputError
from netrisk._core.geodesy import METRES_PER_UNIT
from netrisk._core.keywords import given
from netrisk._core.notes import Notes
from netrisk._core.options import MERGE_M, SNAP_M
from netrisk.io.files import PathLike, as_path, files_like, input_file
from netrisk.io.layers import LayerSource, has_shapes, read_layer, split_layer
from netrisk.io.table import Table
from netrisk.io.writing import earlier_summary
from netrisk.network.assembly import without_duplicates
from netrisk.network.cleaning.interchanges import merged_interchanges
from netrisk.network.cleaning.problems import ProblemLog, log_detached_parts, log_near_misses
from netrisk.network.cleaning.simplify import simplified
from netrisk.network.columns import LINK_ID_NAMES, LINK_TABLE_NAMES, end_columns, keep_classes
from netrisk.network.model import Network
from netrisk.network.readers import gmns, link_table, osm, osm_tags, stored, tntp
from netrisk.network.readers.lines import network_from_lines
from netrisk.network.readers.options import NetworkOptions

_FOR_DRAWINGS = ("snap_m", "split_crossings")
_FOR_LAYERS = ("node_table", "length_unit", *_FOR_DRAWINGS)
_FOR_SOURCES = (*_FOR_LAYERS, "classes", "simplify", "merge_m")


def read_network(
    source: LayerSource,
    *,
    node_table: LayerSource | None = None,
    classes: Iterable[str] | None = None,
    crs: object = None,
    length_unit: str | None = None,
    snap_m: float | None = None,
    split_crossings: bool = False,
    simplify: bool | None = None,
    merge_m: float | None = None,
) -> Network:
    """Build a network from a road layer, OpenStreetMap data, a link table, TNTP, GMNS or `results.gpkg`.

    Parameters
    ----------
    source
        A file, a GMNS folder or a (Geo)DataFrame. "city.gpkg:roads" names a layer.
    node_table
        Coordinates and other columns for the nodes of a link table. By default the nodes.csv beside a
        links.csv, or the node file beside a TNTP network.
    classes
        The road classes to keep, each with its ramps. By default OSM's drivable roads, and all of any other
        source.
    crs
        The coordinate system of a source that states none.
    length_unit
        "m", "km", "ft" or "mi", for a length column whose name has no unit.
    snap_m
        Loose ends of drawn lines within this distance of another line are joined to it; 1 m by default.
    split_crossings
        Make junctions where drawn lines cross, bridges and tunnels excepted.
    simplify
        Join links that meet end to end. By default for drawn lines and OSM, and not for rows that name
        their own nodes.
    merge_m
        Merge each interchange up to this size into one node.

    Raises
    ------
    InputError
        If the source cannot be read, or an option does not apply to it.
    """
    SNAP_M.optional(snap_m)
    if length_unit is not None:
        check_choice("<<length_unit>>", length_unit, METRES_PER_UNIT)
    classes = None if classes is None else osm_tags.with_ramps(classes)
    crs_text = None if crs is None else str(crs)
    options = NetworkOptions(
        node_table, classes, crs, length_unit, snap_m, split_crossings, simplify, merge_m
    )
    notes, log = Notes(), ProblemLog()
    path = None
    if not isinstance(source, pd.DataFrame) and split_layer(source)[1] is None:
        path = input_file(_file_of(source), notes)
    if path and (entries := stored.read_manifest(path)):
        options.refuse(f"{path}, which holds a finished network", *_FOR_SOURCES)
        return stored.read_stored(path, entries, notes)

    notes.parameters |= given(classes=classes, crs=crs_text, length_unit=length_unit, simplify=simplify)
    if path and (kind := osm.osm_format(path)):
        options.refuse("OpenStreetMap data, which says itself what joins what", *_FOR_LAYERS)
        ways = osm.read_ways(path, kind, osm_tags.highway_classes(classes), notes)
        network = osm.network_from_ways(ways, str(path), notes, log, simplify=simplify is not False)
    elif path and (kind := tntp.tntp_kind(path)):
        if kind == "trips":
            raise InputError(
                f"{path} holds TNTP trips. Give it as <<demand>>, and the network's own file here."
            )
        options.refuse("a TNTP network", *_FOR_DRAWINGS, "classes")
        network = tntp.read_tntp(path, options, notes, log)
        network = simplified(network) if simplify else network
    # With options that go by the drawing, a link.csv is a layer like any other.
    elif path and not options.by_drawing and (gmns.is_gmns(path) or as_path(source).is_dir()):
        network = gmns.read_gmns(path, options, notes, log)
        network = simplified(network) if simplify else network
    else:
        network = _from_layer(source, path, options, notes, log)
    return finished(network, log, merge_m=merge_m)


def _from_layer(
    source: LayerSource, path: Path | None, options: NetworkOptions, notes: Notes, log: ProblemLog
) -> Network:
    expect = (*LINK_TABLE_NAMES, *(name for names in link_table.END_COORDINATE_NAMES for name in names))
    table = read_layer(path or source, notes, crs=options.crs, prefer=["Line"], expect=expect)
    table = _without_earlier_results(table)
    if not has_shapes(table):
        table = link_table.lines_from_end_coordinates(table, options.crs, notes)
    table = keep_classes(table, options.classes)
    ends = end_columns(table)
    is_drawn = has_shapes(table) and options.node_table is None
    if is_drawn and ends and _has_usable_ids(table, ends, notes):
        is_drawn = options.by_drawing
        if is_drawn:
            notes.warn(
                "<<snap_m>> and <<split_crossings>> go by the drawing, so the file's node ids were replaced.",
                "ids_replaced",
            )
            table = table.without(ends)
    if is_drawn:
        network = network_from_lines(table, options, notes, log)
    else:
        network = _from_named_nodes(table, path, options, notes, log)
    if has_shapes(table) and network.has_coordinates:
        log_near_misses(network, log)
    return network


def finished(network: Network, log: ProblemLog, *, merge_m: float | None) -> Network:
    """Merge interchanges if asked, and attach the problems found."""
    if merge_m is not None:
        network.notes.parameters["merge_m"] = MERGE_M.check(merge_m)
        network = merged_interchanges(network, float(merge_m), log)
        if network.links.empty:
            raise InputError(
                f"<<merge_m>> {merge_m:g} leaves no link. Give a distance the size of an interchange."
            )
    log_detached_parts(network, log)
    return log.attached_to(network)


def _file_of(source: PathLike) -> PathLike:
    """A GMNS folder stands for its link.csv."""
    if (folder := as_path(source)).is_dir():
        return gmns.member(folder, "link") or source
    return source


def _has_usable_ids(table: Table, ends: tuple[str, str], notes: Notes) -> bool:
    if table.separator is not None or link_table.ids_fit_drawing(table, ends):
        return True
    notes.warn(
        f"Columns '{ends[0]}' and '{ends[1]}' of {Path(table.source).name} do not match how its lines meet, "
        "so nodes were taken from the drawing.",
        "ids_mismatch",
    )
    return False


def _from_named_nodes(
    table: Table, path: Path | None, options: NetworkOptions, notes: Notes, log: ProblemLog
) -> Network:
    options.refuse("a link table", *_FOR_DRAWINGS)
    node_rows = None
    if (source := _nodes_beside(path) if options.node_table is None else options.node_table) is not None:
        node_table = link_table.read_node_table(source, options.crs, notes)
        node_rows = link_table.read_node_rows(_without_earlier_results(node_table))
    if (ends := end_columns(table)) is None:
        raise InputError(
            f"{table.source} has neither lines nor columns from_node_id and to_node_id. "
            f"Its columns are: {table.listing()}."
        )
    is_layer = table.separator is None and has_shapes(table)
    if is_layer and node_rows is None:
        undrawn = shapely.get_dimensions(table.frame.geometry.to_numpy()) != 1
        log.add("empty shape", (f"row {row} has no line; left out" for row in table.frame.index[undrawn]))
        table = table.with_frame(table.frame[~undrawn])
    network = link_table.network_from_rows(table, ends, node_rows, notes, log, options.length_unit)
    # osmnx writes a two-way road twice. Links with ids of their own are meant to be there.
    if is_layer and not table.find(*LINK_ID_NAMES):
        network = without_duplicates(network, log)
    return simplified(network) if options.simplify else network


def _nodes_beside(links: Path | None) -> Path | None:
    if links and links.stem.lower() in ("link", "links") and links.suffix.lower() == ".csv":
        beside = links.with_name(links.name.replace("link", "node").replace("Link", "Node"))
        if beside != links and files_like(links.parent, re.escape(beside.name)) and beside.exists():
            return beside
    return None


def _without_earlier_results(table: Table) -> Table:
    """The links.csv and nodes.csv of an earlier run hold its results too, which would go stale here."""
    path = Path(table.source)
    if path.suffix != ".csv":
        return table
    return table.without(earlier_summary(path.parent).get("result_columns", {}).get(path.stem, []))
