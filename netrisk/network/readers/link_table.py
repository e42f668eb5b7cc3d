"""Networks from rows that name their end nodes: link tables, and layers with node ids."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from netrisk._core.arrays import Bools, Floats, Ints, Shapes
from netrisk._core.errors import InputError
from netrisk._core.geodesy import distance_m, line_lengths_m
from netrisk._core.notes import Notes
from netrisk.io.crs import points_to_lonlat, settle_crs, to_lonlat
from netrisk.io.layers import LayerSource, has_shapes, read_layer
from netrisk.io.table import Table
from netrisk.io.values import plain_name, typed_ids
from netrisk.network.assembly import assemble, node_frame
from netrisk.network.cleaning.problems import ProblemLog
from netrisk.network.columns import LINK_ID_NAMES, road_columns, stated_lengths_m, two_way_roads
from netrisk.network.model import NODE_COLUMNS, Network

NODE_ID_NAMES = ("node_id", "osmid", "node", "id")
END_COORDINATE_NAMES = tuple(
    tuple(pattern.format(end=end, axis=axis) for end in ends for axis in axes)
    for pattern, ends in (
        ("{end}_{axis}", ("from", "to")),
        ("{axis}_{end}", ("from", "to")),
        ("{end}_{axis}", ("start", "end")),
        ("{axis}{end}", ("1", "2")),
    )
    for axes in (("lon", "lat"), ("longitude", "latitude"), ("x", "y"))
)
UNKNOWN_LENGTH_M = 1000.0
MISPLACED_M = 25.0


@dataclass(frozen=True)
class NodeRows:
    """Node ids as text, their positions (NaN where unknown) and their other columns."""

    ids: pd.Index
    lonlat: Floats
    own: pd.DataFrame

    @classmethod
    def bare(cls, ids: pd.Index, lonlat: Floats | None = None) -> "NodeRows":
        lonlat = np.full((len(ids), 2), np.nan) if lonlat is None else lonlat
        return cls(ids, lonlat, pd.DataFrame(index=range(len(ids))))


def lines_from_end_coordinates(table: Table, crs: object, notes: Notes) -> Table:
    """Give straight lines to a table with columns such as from_lon, from_lat, to_lon and to_lat."""
    for names in END_COORDINATE_NAMES:
        columns = [column for name in names if (column := table.find(name))]
        if len(columns) == 4:
            xy = np.column_stack([table.numbers(column) for column in columns]).reshape(-1, 2)
            settled = settle_crs("EPSG:4326" if "lon" in names[0] else None, crs, xy, table.source, notes)
            lines = shapely.linestrings(xy.reshape(-1, 2, 2))
            own = pd.DataFrame(table.frame).drop(columns=columns)
            return table.with_frame(gpd.GeoDataFrame(own, geometry=lines, crs=settled))
    return table


def rows_of(ids: pd.Series, known: pd.Index) -> Ints:
    """Where each id stands in `known`, or -1. Failing an exact match, 7.0 is 7 and case does not count."""
    codes, distinct = pd.factorize(ids)
    rows = known.get_indexer(distinct)
    if (rows < 0).any():
        wanted, offered = (
            side.str.replace(r"^(-?\d+)[.,]0{1,2}$", r"\1", regex=True) for side in (distinct, known)
        )
        loose = pd.Series(np.arange(len(known)), offered.str.casefold())
        loose = loose[~loose.index.duplicated(keep=False)]
        rows = np.where(rows < 0, loose.reindex(wanted.str.casefold(), fill_value=-1), rows)
    return np.asarray(rows[codes], dtype=np.int64)


def read_node_table(source: LayerSource, crs: object, notes: Notes) -> Table:
    return read_layer(source, notes, crs=crs, prefer=["Point"], expect=NODE_ID_NAMES)


def read_node_rows(table: Table) -> NodeRows:
    id_column = table.require(*NODE_ID_NAMES)
    ids = pd.Index(table.ids(id_column, unique=True))
    lonlat = np.full((len(ids), 2), np.nan)
    if has_shapes(table):
        points = table.frame.geometry.to_numpy()
        placed = shapely.get_type_id(points) == shapely.GeometryType.POINT
        xy = shapely.get_coordinates(points[placed])
        lonlat[placed] = points_to_lonlat(xy, table.frame.crs, table.source)
    own = table.carried_except(*NODE_COLUMNS, id_column, "population")
    if population := table.find("population"):
        own = {"population": np.nan_to_num(table.numbers(population, 0, allow_empty=True))} | own
    if through := table.find("is_through"):
        del own[through]
        own["is_through"] = table.flags(through, default=True)
    return NodeRows(ids, lonlat, pd.DataFrame(own, index=range(len(ids))))


def network_from_rows(
    table: Table,
    ends: tuple[str, str],
    node_rows: NodeRows | None,
    notes: Notes,
    log: ProblemLog,
    length_unit: str | None = None,
    *,
    lines_may_be_reversed: bool = False,
) -> Network:
    """Keep every node and link as given."""
    nodes, tail, head = _nodes(table, ends, node_rows)
    drawn = _single_lines(table, log)
    lonlat, lines = _positions(nodes, tail, head, drawn, table.source)
    if lonlat is not None:
        stray = _misplacement_m(lonlat, tail, head, lines) > MISPLACED_M
        details = (f"row {row} is drawn away from its node; joined by id" for row in table.frame.index[stray])
        log.add("misplaced end", details, lonlat[tail[stray]])

    attributes, direction = road_columns(table, notes, used=ends)
    attributes["link_id"] = _link_ids(table, attributes)
    attributes["length_m"] = lengths_m(table, length_unit, None if lonlat is None else lines, notes)
    if direction is None:
        direction = _unstated_direction(tail, head, table, notes)
    if lonlat is not None and not lines_may_be_reversed:
        turned = ~shapely.is_missing(drawn) & ~shapely.equals_exact(drawn, lines)
        if (doubted := turned & (direction != 0) & ~_mirrored(tail, head)).any():
            direction = np.where(doubted & _drawing_decides(ends), -direction, direction)
            _note_turned(table.frame.index[doubted], lonlat[tail[doubted]], ends, notes, log)
    frame = node_frame(typed_ids(pd.Series(nodes.ids)), lonlat)
    frame = frame.join(nodes.own)[[*NODE_COLUMNS, *nodes.own.columns, "geometry"]]
    return assemble(frame, tail, head, attributes, direction=direction, lines=lines, notes=notes)


def _drawing_decides(ends: tuple[str, str]) -> bool:
    """An undirected graph from osmnx has u and v in any order, and draws each line as it is driven."""
    return tuple(map(plain_name, ends)) == ("u", "v")


def _note_turned(
    rows: pd.Index, lonlat: Floats, ends: tuple[str, str], notes: Notes, log: ProblemLog
) -> None:
    fault = f"drawn from '{ends[1]}' to '{ends[0]}'"
    follows = "the drawing" if _drawing_decides(ends) else "the ids"
    details = (f"row {row} is {fault}; traffic follows {follows}" for row in rows)
    log.add("one-way against ids", details, lonlat)
    finding = f"One-way lines that are {fault}: {len(rows):,}. Their traffic follows {follows}"
    if _drawing_decides(ends):
        notes.assume(f"{finding}, as in an undirected graph from osmnx.", "undirected_export")
    else:
        notes.warn(f"{finding}. If the drawing is right, remove those two columns.", "ends_disagree")


def ids_fit_drawing(table: Table, ends: tuple[str, str]) -> bool:
    """Whether the from and to columns of a layer are node ids, rather than blanks or street names."""
    shapes = table.frame.geometry.to_numpy()
    drawn = shapely.get_dimensions(shapes) == 1
    if not drawn.any() or any((table.text(end) == "").any() for end in ends):
        return False
    table = Table(table.frame[drawn], table.source)
    nodes, tail, head = _nodes(table, ends, None)
    lines = _single_lines(table, ProblemLog())
    if shapely.is_missing(lines).any():
        return False
    lonlat, lines = _positions(nodes, tail, head, lines, table.source)
    assert lonlat is not None
    # Ids that never repeat, such as house numbers, would pass the test of position and join nothing.
    spots = np.unique(np.concatenate(_line_ends(lines)), axis=0)
    misplaced = (_misplacement_m(lonlat, tail, head, lines) > MISPLACED_M).mean()
    return bool(misplaced <= 0.1 and len(nodes.ids) <= 1.1 * len(spots))


def _nodes(table: Table, ends: tuple[str, str], given: NodeRows | None) -> tuple[NodeRows, Ints, Ints]:
    named = [table.ids(end) for end in ends]
    if given is None:
        given = NodeRows.bare(pd.Index(pd.unique(np.column_stack(named).ravel()), dtype="str"))
    tail, head = (given.ids.get_indexer(ids).astype(np.int64) for ids in named)
    for column, rows in zip(ends, (tail, head), strict=True):
        table.refuse(rows < 0, column, "is not in the node table. Add it there, or mend the id.")
    return given, tail, head


def _single_lines(table: Table, log: ProblemLog) -> Shapes:
    """One line a row, in degrees, or None. Parts that do not touch are joined, as the ids say."""
    if not has_shapes(table):
        return np.full(len(table.frame), None)
    lines = to_lonlat(table.frame[["geometry"]], table.source).geometry.to_numpy().copy()
    lines[shapely.get_dimensions(lines) != 1] = None
    several = np.flatnonzero(shapely.get_type_id(lines) > shapely.GeometryType.LINESTRING)
    for row in several:
        if shapely.get_num_geometries(lines[row]) > 1:
            start = shapely.get_coordinates(lines[row])[:1]
            log.add("multi-part line", [f"row {table.frame.index[row]} was joined into one line"], start)
        merged = shapely.line_merge(lines[row], directed=True)
        lines[row] = None if merged.is_empty else shapely.linestrings(shapely.get_coordinates(merged))
    return np.asarray(lines)


def _line_ends(lines: Shapes) -> tuple[Floats, Floats]:
    lonlat = shapely.get_coordinates(lines)
    stops = np.cumsum(shapely.get_num_coordinates(lines))
    return lonlat[np.concatenate([[0], stops[:-1]])], lonlat[stops - 1]


def _misplacement_m(lonlat: Floats, tail: Ints, head: Ints, lines: Shapes) -> Floats:
    start, stop = _line_ends(lines)
    return np.maximum(distance_m(start, lonlat[tail]), distance_m(stop, lonlat[head]))


def _positions(
    nodes: NodeRows, tail: Ints, head: Ints, lines: Shapes, source: str
) -> tuple[Floats | None, Shapes]:
    """Place the nodes, turn each line to run from its tail to its head, and draw those that are missing."""
    lonlat, lines = nodes.lonlat.copy(), lines.copy()
    drawn = ~shapely.is_missing(lines)
    if drawn.any():
        start, stop = _line_ends(lines[drawn])
        first, second = tail[drawn], head[drawn]
        guess = _likeliest_positions(lonlat, first, second, start, stop)
        # The position of a dead end was guessed from this very line, and says nothing about its direction.
        degree = np.bincount(np.concatenate([first, second]), minlength=len(guess))
        firm = ~np.isnan(lonlat[:, 0]) | (degree > 1)
        forward, backward = (
            firm[first] * distance_m(one, guess[first]) + firm[second] * distance_m(other, guess[second])
            for one, other in ((start, stop), (stop, start))
        )
        turned = backward < forward
        lines[np.flatnonzero(drawn)[turned]] = shapely.reverse(lines[drawn][turned])
        lonlat = _likeliest_positions(lonlat, first, second, *_line_ends(lines[drawn]))
    unplaced = np.isnan(lonlat[:, 0])
    if unplaced.all():
        return None, lines
    if unplaced.any():
        raise InputError(
            f"{source}: node {nodes.ids[unplaced][0]} has no coordinates, though others do "
            f"({unplaced.sum():,} such nodes). Give coordinates for all nodes, or for none."
        )
    lines[~drawn] = shapely.linestrings(np.stack([lonlat[tail[~drawn]], lonlat[head[~drawn]]], axis=1))
    return lonlat, lines


def _likeliest_positions(known: Floats, tail: Ints, head: Ints, start: Floats, stop: Floats) -> Floats:
    """Where a node is not given, it lies on the spot that most of its lines end on."""
    spots = np.concatenate([start, stop, stop, start])
    votes = pd.DataFrame({"node": np.concatenate([tail, head] * 2), "lon": spots[:, 0], "lat": spots[:, 1]})
    votes["weight"] = np.repeat([1.0, 0.99], 2 * len(tail))  # a line may be reversed, so both ends count
    tally = votes.groupby(["node", "lon", "lat"], sort=False, as_index=False)["weight"].sum()
    best = tally.sort_values("weight", ascending=False, kind="stable").drop_duplicates("node")
    guess = known.copy()
    guess[best["node"].to_numpy()] = best[["lon", "lat"]].to_numpy()
    return np.where(np.isnan(known), guess, known)


def _link_ids(table: Table, attributes: pd.DataFrame) -> object:
    column = table.find(*LINK_ID_NAMES)
    if column is not None:
        text = table.text(column)
        if column not in attributes or (text.is_unique and (text != "").all()):
            return typed_ids(table.ids(column, unique=True)).array
    return np.arange(1, len(attributes) + 1)


def lengths_m(table: Table, unit: str | None, lines: Shapes | None, notes: Notes) -> Floats:
    measured_m = None if lines is None else line_lengths_m(lines)
    stated_m = stated_lengths_m(table, unit, measured_m, notes)
    if stated_m is None:
        if measured_m is not None:
            return measured_m
        notes.assume("There are neither lengths nor coordinates, so every link counts as 1 km.", "no_lengths")
        return np.full(len(table.frame), UNKNOWN_LENGTH_M)
    missing = np.isnan(stated_m)
    if not missing.any():
        return stated_m
    if measured_m is None:
        raise InputError(
            f"{table.source}, row {table.frame.index[missing][0]}: the length is empty. Fill it in."
        )
    notes.assume(
        f"{missing.sum():,} links state no length, and have the one measured from their coordinates.",
        "lengths_measured",
    )
    return np.where(missing, measured_m, stated_m)


def _mirrored(tail: Ints, head: Ints) -> Bools:
    """The links that are listed the other way round too."""
    size = max(tail.max(), head.max()) + 1
    return np.asarray(np.isin(tail * size + head, head * size + tail) & (tail != head))


def _unstated_direction(tail: Ints, head: Ints, table: Table, notes: Notes) -> Ints:
    if table.separator is not None and _mirrored(tail, head).mean() > 0.5:
        notes.assume(
            "No column gives the direction, but most links are listed both ways, so each is one-way.",
            "paired_links",
        )
        return np.ones(len(tail), dtype=np.int64)
    return two_way_roads(len(tail), notes)
