"""Networks from drawn lines that carry no node ids."""

import numpy as np
import shapely

from netrisk._core.arrays import Ints, Shapes, sum_by
from netrisk._core.errors import InputError
from netrisk._core.geodesy import line_lengths_m
from netrisk._core.notes import Notes
from netrisk._core.options import SNAP_M
from netrisk.io.crs import points_to_lonlat
from netrisk.io.layers import single_parts
from netrisk.io.table import Table
from netrisk.io.values import typed_ids
from netrisk.network.assembly import renumbered, with_links, without_duplicates
from netrisk.network.cleaning.problems import ProblemLog
from netrisk.network.cleaning.simplify import simplified
from netrisk.network.cleaning.topology import Drawing, cut_into_links
from netrisk.network.columns import LINK_ID_NAMES, road_columns, stated_lengths_m, two_way_roads
from netrisk.network.model import Network
from netrisk.network.readers import osm_tags
from netrisk.network.readers.options import NetworkOptions


def line_parts(table: Table, log: ProblemLog) -> tuple[Shapes, Ints]:
    """Every single line in a layer, with the position of its row. Other shapes are logged and left out."""
    parts, row = single_parts(table.frame.geometry.to_numpy())
    numbers = table.frame.index
    undrawn = numbers.delete(np.unique(row))
    log.add("empty shape", (f"row {number} has no shape; left out" for number in undrawn))

    def log_parts(kind: str, chosen: Ints, outcome: str) -> None:
        xy = shapely.get_coordinates(shapely.point_on_surface(parts[chosen]))
        details = (f"row {number} {outcome}" for number in numbers[row[chosen]])
        log.add(kind, details, points_to_lonlat(xy, table.frame.crs, table.source))

    is_line = shapely.get_dimensions(parts) == 1
    if not is_line.any():
        raise InputError(
            f"{table.source} has no lines, so it cannot be a road network. Check the file or layer."
        )
    log_parts("not a line", np.flatnonzero(~is_line), "holds a point or a polygon; left out")
    parts, row = parts[is_line], row[is_line]
    _, first, counts = np.unique(row, return_index=True, return_counts=True)
    log_parts("multi-part line", first[counts > 1], "was taken apart")
    return parts, row


def network_from_lines(table: Table, options: NetworkOptions, notes: Notes, log: ProblemLog) -> Network:
    snap_m = SNAP_M.default if options.snap_m is None else options.snap_m
    notes.parameters |= {"snap_m": snap_m, "split_crossings": options.split_crossings}
    parts, row = line_parts(table, log)
    crs = table.frame.crs
    attributes, direction = road_columns(table, notes)
    on_globe = shapely.transform(parts, lambda xy: points_to_lonlat(xy, crs, table.source))
    measured_m = sum_by(row, line_lengths_m(on_globe), len(attributes))
    if (stated_m := stated_lengths_m(table, options.length_unit, measured_m, notes)) is not None:
        attributes["length_m"] = stated_m
    id_column = table.find(*LINK_ID_NAMES)
    has_ids = id_column is not None and bool((table.text(id_column).iloc[row] != "").all())
    if id_column and has_ids:
        attributes["link_id"] = table.text(id_column).array
    if id_column and id_column not in attributes.columns.drop("link_id", errors="ignore"):
        attributes["source_link_id"] = table.carried(id_column)
    if direction is None:
        direction = two_way_roads(len(attributes), notes)

    level = attributes["is_bridge"].to_numpy(np.int64)
    if tunnel := table.find("is_tunnel", "tunnel"):
        level = np.where(osm_tags.is_set(table.text(tunnel)), 2, level)
    drawing = Drawing(parts, level[row], crs, table.source, log)
    if len(drawing.lines.line):
        drawing.snap_ends(snap_m)
    if not len(drawing.lines.line):
        raise InputError(f"{table.source} has no line of any length. Check its coordinates and their CRS.")
    drawing.join_t_junctions(snap_m)
    if options.split_crossings:
        drawing.split_crossings()
    attributes["_feature"] = np.where(attributes["is_bridge"], attributes.index, -1)
    vertex_ids = np.arange(len(drawing.lonlat))
    network = cut_into_links(drawing.lines, drawing.lonlat, vertex_ids, row, attributes, direction, notes)
    network = without_duplicates(network, log)
    if options.simplify is not False:
        # Two bridges drawn end to end may be two structures, and `_feature` keeps them apart.
        network = simplified(network)
    network = with_links(network, network.links.drop(columns="_feature"))
    if has_ids:
        network = with_links(network, network.links.assign(link_id=typed_ids(network.links["link_id"])))
    return renumbered(network, nodes=True, links=not has_ids)
