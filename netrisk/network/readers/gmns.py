"""Networks in the General Modeling Network Specification, with the columns that DTALite adds to it."""

import dataclasses
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from netrisk._core.arrays import Floats, Ints, Shapes
from netrisk._core.errors import InputError
from netrisk._core.geodesy import METRES_PER_UNIT, line_lengths_m
from netrisk._core.notes import Notes
from netrisk.io.crs import parse_crs
from netrisk.io.files import files_like, format_suffix, head_text
from netrisk.io.layers import LayerSource, with_settled_crs, wkt_shapes
from netrisk.io.table import Table
from netrisk.io.tabular import read_table
from netrisk.io.values import is_missing, plain_name
from netrisk.network.cleaning.problems import ProblemLog
from netrisk.network.columns import LINK_TABLE_NAMES, end_columns, fitting_unit, keep_classes, note_unit
from netrisk.network.model import Network
from netrisk.network.readers import link_table, osm_tags
from netrisk.network.readers.options import NetworkOptions

_OWN_NAMES = ("freespeed", "geometryid", "dirflag")
_LENGTH_UNITS = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), "m"),
    **dict.fromkeys(("km", "kilometer", "kilometers", "kilometre", "kilometres"), "km"),
    **dict.fromkeys(("ft", "foot", "feet"), "ft"),
    **dict.fromkeys(("mi", "mile", "miles"), "mi"),
}
_KMH_PER_UNIT = {"mph": osm_tags.KMH_PER_MPH, "kmh": 1.0, "kph": 1.0, "kmph": 1.0, "ms": 3.6, "mps": 3.6}
_VDF_COLUMNS = {
    "bpr_alpha": (1, "vdf_alpha", "vdf_alpha1"),
    "bpr_beta": (1, "vdf_beta", "vdf_beta1"),
    "free_flow_s": (60, "vdf_fftt", "vdf_fftt1"),
}
_NO_CARS = r"(?:(?:walk|ped|pedestrian|bike|bicycle|bus|transit|rail|railway|aeroway)(?:[\s,;]+|$))+"


def member(folder: Path, name: str) -> Path | None:
    """The folder's table of that name, whatever its case, and compressed or not."""
    named = files_like(folder, rf"{name}(\.csv)?\.\w+")
    return next((path for path in named if format_suffix(path) == ".csv"), None)


def is_gmns(path: Path) -> bool:
    """Whether a file is a link.csv with a config.csv beside it, or with columns that only GMNS has."""
    if path.name.lower().split(".")[0] != "link" or format_suffix(path) != ".csv":
        return False
    config = member(path.parent, "config")
    if config and config.stat().st_size and "longlength" in plain_name(head_text(config)):
        return True
    return any(name in plain_name(head_text(path)) for name in _OWN_NAMES)


def read_gmns(path: Path, options: NetworkOptions, notes: Notes, log: ProblemLog) -> Network:
    """Every node and link as given. `path` is the link.csv; `crs` and `length_unit` override config.csv."""
    config = _config(path.parent, notes)
    crs = config.get("crs") if options.crs is None else options.crs
    table = keep_classes(read_table(path, notes, expect=LINK_TABLE_NAMES), options.classes)
    ends = end_columns(table) or (table.require("from_node_id"), table.require("to_node_id"))
    node_table = member(path.parent, "node") if options.node_table is None else options.node_table
    nodes = None if node_table is None else _nodes(node_table, crs, notes)
    # The true lengths come later, since their unit is checked against the finished lines.
    shaped = _with_lines(table, path.parent, crs, notes)
    shaped = shaped.without(filter(None, map(table.find, ("directed", "length_m"))))
    shaped = shaped.with_frame(shaped.frame.assign(directed=_directed(table, ends, notes), length_m=0.0))
    network = link_table.network_from_rows(shaped, ends, nodes, notes, log, lines_may_be_reversed=True)

    lines = network.links.geometry.to_numpy() if network.has_coordinates else None
    unit = options.length_unit or _length_unit(table, config.get("long_length"), lines, notes)
    links = network.links.assign(length_m=link_table.lengths_m(table, unit, lines, notes))
    links = links.assign(**_traffic_columns(table, links, config.get("speed"), unit, notes))
    if demand := member(path.parent, "demand"):
        notes.parameters["demand_beside"] = demand.name
    return dataclasses.replace(network, links=links[[*links.columns.drop("geometry"), "geometry"]])


def _config(folder: Path, notes: Notes) -> dict[str, str]:
    if (path := member(folder, "config")) is None:
        return {}
    table, config = read_table(path, notes, expect=("long_length", "speed", "crs")), {}
    for name, units in (("long_length", _LENGTH_UNITS), ("speed", _KMH_PER_UNIT)):
        if (column := table.find(name)) and not is_missing(text := table.text(column)).iloc[0]:
            config[name] = plain_name(text.iloc[0])
            remedy = f"is not a known unit. Use one of {', '.join(units)}."
            table.refuse(np.array([config[name] not in units]), column, remedy)
    if (column := table.find("crs")) and not is_missing(text := table.text(column)).iloc[0]:
        try:
            config["crs"] = parse_crs(text.iloc[0].removesuffix(".0")).to_string()
        except InputError:
            notes.warn(
                f"The crs in {path.name}, {text.iloc[0][:40]!r}, is not known and was not used.",
                "unknown_crs",
            )
    return config


def _nodes(source: LayerSource, crs: object, notes: Notes) -> link_table.NodeRows:
    table = link_table.read_node_table(source, crs, notes)
    nodes = link_table.read_node_rows(table)
    is_centroid = np.zeros(len(nodes.ids), bool)
    if column := table.find("node_type"):
        is_centroid |= table.text(column).str.contains("centroid", case=False).to_numpy(bool)
    if column := table.find("is_centroid"):
        is_centroid |= table.flags(column)
    if is_centroid.any() and "is_through" not in nodes.own:
        return dataclasses.replace(nodes, own=nodes.own.assign(is_through=~is_centroid))
    return nodes


def _with_lines(table: Table, folder: Path, crs: object, notes: Notes) -> Table:
    """Each link's own line, or else the one in geometry.csv."""
    own, key = table.find("geometry", "wkt"), table.find("geometry_id")
    lines = wkt_shapes(table, own) if own else np.full(len(table.frame), None)
    if key and (path := member(folder, "geometry")):
        shared = read_table(path, notes, expect=("geometry_id", "geometry"))
        ids = pd.Index(shared.ids(shared.require("geometry_id"), unique=True))
        rows = link_table.rows_of(table.text(key), ids)
        wanted = shapely.is_missing(lines) & ~is_missing(table.text(key)).to_numpy()
        table.refuse(wanted & (rows < 0), key, f"is not in {path.name}. Add it there, or empty the cell.")
        lines[wanted] = wkt_shapes(shared, shared.require("geometry"))[rows[wanted]]
    frame = table.frame.drop(columns=[own] if own else [])
    if shapely.is_missing(lines).all():
        return table.with_frame(frame)
    return with_settled_crs(table.with_frame(gpd.GeoDataFrame(frame, geometry=lines)), crs, notes)


def _directed(table: Table, ends: tuple[str, str], notes: Notes) -> Ints:
    """Where `directed` is empty, a link is one-way, unless its `dir_flag` is 0 and no link runs back."""
    one_way, unstated = np.ones(len(table.frame), bool), np.ones(len(table.frame), bool)
    if column := table.find("directed"):
        text = table.text(column).str.removesuffix(".0")  # as pandas saves a column with blanks
        one_way = Table(text.to_frame(), table.source).flags(column, default=True)
        unstated = is_missing(text).to_numpy()
    if unstated.any():
        two_way = np.zeros(len(one_way), bool)
        if flag := table.find("dir_flag"):
            pairs = pd.MultiIndex.from_arrays([table.text(end) for end in ends])
            two_way = unstated & (table.numbers(flag, allow_empty=True) == 0) & ~pairs.isin(pairs.swaplevel())
        but = f", but for {two_way.sum():,} with a dir_flag of 0" if two_way.any() else ""
        notes.assume(
            f"Links that do not say whether they are directed ({unstated.sum():,}) are one-way{but}.",
            "no_directions",
        )
        one_way = one_way & ~two_way
    return one_way.astype(np.int64)


def _length_unit(table: Table, stated: str | None, lines: Shapes | None, notes: Notes) -> str | None:
    """The unit of config.csv, unless the map shows it wrong, as in the standard's own examples."""
    column = table.find("length")
    if column is None or table.find("length_m", "length_km", "length_mi", "length_ft"):
        return None
    unit = None if stated is None else _LENGTH_UNITS[stated]
    if lines is None:
        return unit
    lengths, measured_m = table.numbers(column, 0, allow_empty=True), line_lengths_m(lines)
    fitting = fitting_unit(lengths, measured_m)
    if unit is None:
        if fitting:
            note_unit(f"column '{column}'", fitting, notes)
        return fitting
    if fitting not in (None, unit):
        notes.warn(
            f"config.csv gives lengths in {unit}, but the coordinates show them to be in {fitting}, which "
            "was used. <<length_unit>> changes that.",
            "unit_overridden",
        )
        return fitting
    ratio = np.nansum(lengths) * METRES_PER_UNIT[unit] / max(measured_m[~np.isnan(lengths)].sum(), 1e-9)
    if ratio > 3 or 0 < ratio < 1 / 3:
        notes.warn(
            f"Lengths in {unit} are {ratio:.3g} times those on the map. Check <<length_unit>> and <<crs>>.",
            "doubtful_lengths",
        )
    return unit


def _traffic_columns(
    table: Table, links: pd.DataFrame, speed_unit: str | None, length_unit: str | None, notes: Notes
) -> dict[str, Floats]:
    def positive(column: str) -> Floats:
        numbers = table.numbers(column, 0, allow_empty=True)
        return np.where(numbers > 0, numbers, np.nan)

    columns = {}
    if (column := table.find("free_speed")) and "speed_kmh" not in links:
        if speed_unit is None:
            speed_unit = "mph" if length_unit in ("mi", "ft") else "km/h"
            notes.assume(
                f"Speeds in column '{column}' are in {speed_unit}; a config.csv changes that.",
                "assumed_speed_unit",
            )
        columns["speed_kmh"] = positive(column) * _KMH_PER_UNIT[plain_name(speed_unit)]
    lanes, capacity = links.reindex(columns=["lanes", "capacity_vph"]).to_numpy(float).T
    if (column := table.find("capacity")) and "capacity_vph" not in links:
        per_lane = positive(column)
        if unknown := (np.isnan(lanes) & (per_lane > 0)).sum():
            notes.assume(
                f"Links with a capacity per lane but no lane count ({unknown:,}) have one lane.",
                "missing_lanes",
            )
        capacity = columns["capacity_vph"] = per_lane * np.nan_to_num(lanes, nan=1)
    uses = table.find("allowed_uses", "allow_uses")
    if uses and (no_cars := table.text(uses).str.lower().str.fullmatch(_NO_CARS).to_numpy(bool)).any():
        columns["capacity_vph"] = np.where(no_cars, 0, capacity)
        notes.warn(
            f"Links that do not allow cars ({no_cars.sum():,}) carry no traffic, but other analyses count "
            "them as roads. Leave them out with <<classes>>.",
            "no_cars",
        )
    for name, (factor, *aliases) in _VDF_COLUMNS.items():
        if (column := table.find(*aliases)) and name not in links:
            columns[name] = factor * table.numbers(column, 0, allow_empty=True)
    return columns
