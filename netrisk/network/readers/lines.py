"""Networks from drawn lines that carry no node ids."""

import dataclasses

import numpy as np
import shapely

from netrisk._core.arrays import Ints, Shapes, sum_by
from netrisk._core.errors import InputError
from netrisk._core.geodesy import line_lengths_m
from netrisk._core.notes import Notes
from netrisk.io.crs import points_to_lonlat
from netrisk.io.table import Table
from netrisk.io.values import typed_ids
from netrisk.network.assembly import renumbered, with_links, without_duplicates
from netrisk.network.cleaning import simplify as simplification
from netrisk.network.cleaning.polylines import cut_into_links
from netrisk.network.cleaning.problems import ProblemLog
from netrisk.network.cleaning.topology import Drawing
from netrisk.network.columns import LINK_ID_NAMES, road_columns, stated_lengths_m
from netrisk.network.model import Network
from netrisk.network.readers import osm_tags


def line_parts(table: Table, log: ProblemLog) -> tuple[Shapes, Ints]:
    """Every single line in a layer, with the position of its row. Other shapes are logged and left out."""
    parts = table.frame.geometry.to_numpy()
    row = np.arange(len(parts))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, owner = shapely.get_parts(parts, return_index=True)
        row = row[owner]
    drawn = shapely.get_num_coordinates(parts) > 0
    parts, row = parts[drawn], row[drawn]
    numbers = table.frame.index
    log.add(
        "empty shape", (f"row {number} has no shape; left out" for number in numbers.delete(np.unique(row)))
    )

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


def network_from_lines(
    table: Table,
    notes: Notes,
    log: ProblemLog,
    *,
    length_unit: str | None,
    snap_m: float,
    split_crossings: bool,
    simplify: bool,
) -> Network:
    parts, row = line_parts(table, log)
    crs = table.frame.crs
    columns = road_columns(table, notes)
    attributes = columns.attributes
    on_globe = shapely.transform(parts, lambda xy: points_to_lonlat(xy, crs, table.source))
    measured_m = sum_by(row, line_lengths_m(on_globe), len(attributes))
    if (stated_m := stated_lengths_m(table, length_unit, measured_m, notes)) is not None:
        attributes["length_m"] = stated_m
    id_column = table.find(*LINK_ID_NAMES)
    has_ids = id_column is not None and bool((table.text(id_column).iloc[row] != "").all())
    if id_column and has_ids:
        attributes["link_id"] = table.text(id_column).array
    if id_column and id_column not in attributes.columns.drop("link_id", errors="ignore"):
        attributes["source_link_id"] = table.carried(id_column)
    direction = columns.direction
    if direction is None:
        notes.assume("No column gives the direction of travel, so every road is two-way.", "no_directions")
        direction = np.zeros(len(attributes), dtype=np.int64)

    level = attributes["is_bridge"].to_numpy(np.int64)
    if tunnel := table.find("is_tunnel", "tunnel"):
        level = np.where(osm_tags.is_set(table.text(tunnel)), 2, level)
    drawing = Drawing(parts, level[row], crs, table.source, log)
    if len(drawing.lines.line):
        drawing.snap_ends(snap_m)
    if not len(drawing.lines.line):
        raise InputError(f"{table.source} has no line of any length. Check its coordinates and their CRS.")
    drawing.join_t_junctions(snap_m)
    if split_crossings:
        drawing.split_crossings()
    network = cut_into_links(
        drawing.lines,
        drawing.lonlat,
        np.arange(len(drawing.lonlat)),
        row_of_line=row,
        attributes=attributes.assign(_feature=np.where(attributes["is_bridge"], attributes.index, -1)),
        direction=direction,
        notes=notes,
    )
    network = without_duplicates(network, log)
    if simplify:
        # Two bridges drawn end to end may be two structures, and `_feature` keeps them apart.
        network = simplification.simplified(network)
    network = with_links(network, network.links.drop(columns="_feature"))
    if has_ids:
        links = network.links.assign(link_id=typed_ids(network.links["link_id"]))
        network = dataclasses.replace(network, links=links)
    return renumbered(network, nodes=True, links=not has_ids)
