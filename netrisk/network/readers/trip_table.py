"""Trips between nodes or zones, from the tables in which people keep them."""

from pathlib import Path

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats, Ints
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.io.files import PathLike, input_file
from netrisk.io.table import Table
from netrisk.io.tabular import read_table
from netrisk.io.values import as_text
from netrisk.network.model import Network
from netrisk.network.readers.link_table import rows_of
from netrisk.network.readers.tntp import read_tntp_trips, tntp_kind
from netrisk.network.zones import one_node_each, zone_systems

DEMAND_COLUMNS = ("origin", "destination", "trips")
_SIDES = (("origin", "destination"), ("o", "d"), ("from", "to"), ("orig", "dest"), ("origin", "destin"))
_END_NAMES = {
    kind: [(first + suffix, second + suffix) for suffix in suffixes for first, second in _SIDES]
    for kind, suffixes in (
        ("either", ("", "_id")),
        ("node", ("_node_id", "_node", "_nid")),
        ("zone", ("_zone_id", "_zone", "_taz", "_place")),
    )
}
_TRIP_NAMES = ("trips", "volume", "demand", "flow", "trips_vph", "vehicles")
_TRAVELLER_NAMES = ("agent_id", "trip_id", "vehicle_id")
_TOTAL_LABELS = ("total", "totals", "sum", "grand total", "all")


def read_demand(
    source: PathLike | pd.DataFrame, network: Network, *, notes: Notes | None = None
) -> pd.DataFrame:
    """Read trips, and check them against a network.

    Parameters
    ----------
    source
        A table with `origin` and `destination` (nodes, zones or places) and `trips` (vehicles an hour); a
        GMNS table with `o_zone_id`, `d_zone_id` and `volume`; a matrix with origins down its first column; a
        list of single trips, each with an `agent_id`; or a TNTP trips file.
    network
        The network whose nodes, zones (the nodes' `zone_id`) or places (by id or name) the table names.
    notes
        Where to record the file and any doubt about it.

    Returns
    -------
    pandas.DataFrame
        `origin`, `destination` and `trips`, row for row, with node ids of the same type as the network's.
    """
    notes = Notes() if notes is None else notes
    table = _read(source, notes)
    for kind, pairs in _END_NAMES.items():
        for first, second in pairs:
            if (start := table.find(first)) and (end := table.find(second)):
                rows = _node_rows(table, (start, end), kind, network, notes)
                return _demand(network, rows, _trips(table, notes))
    cells = _matrix_cells(table)
    rows = _node_rows(cells, DEMAND_COLUMNS[:2], "matrix", network, notes)
    return _demand(network, rows, cells.numbers("trips"))


def _demand(network: Network, rows: list[Ints], trips: Floats) -> pd.DataFrame:
    ids = network.nodes["node_id"].array
    return pd.DataFrame(dict(zip(DEMAND_COLUMNS, (ids[rows[0]], ids[rows[1]], trips), strict=True)))


def _read(source: PathLike | pd.DataFrame, notes: Notes) -> Table:
    if isinstance(source, pd.DataFrame):
        is_matrix = len(source) > 0 and set(map(str, source.index)) == set(map(str, source.columns))
        return read_table(source.reset_index(names="zone") if is_matrix else source, notes)
    path = input_file(source, notes)
    if (kind := tntp_kind(path)) == "network":
        raise InputError(f"{path} is a TNTP network. Give its trips, in a file named like City_trips.tntp.")
    if kind:
        table = read_tntp_trips(path, notes)
        names = {"origin": "origin_node", "destination": "destination_node"}
        return table.with_frame(table.frame.rename(columns=names))
    names_of_ends = (name for pairs in _END_NAMES.values() for pair in pairs for name in pair)
    return read_table(path, notes, expect=(*names_of_ends, *_TRIP_NAMES))


def _trips(table: Table, notes: Notes) -> Floats:
    name, hour = Path(table.source).name, table.find("hour")
    if table.find(*_TRIP_NAMES) or not table.find(*_TRAVELLER_NAMES):
        if hour and table.text(hour).nunique() > 1:
            notes.warn(
                f"Column '{hour}' of {name} is not used, so the trips of all hours add up. Keep the rows of "
                "one hour, and give the others as a profile.",
                "hours_added",
            )
        return table.numbers(table.require(*_TRIP_NAMES), 0)
    hours = int(np.ptp(np.floor(table.numbers(hour, 0)))) + 1 if hour and len(table.frame) else 1
    span = "in one hour" if hours == 1 else f"spread evenly over the {hours} hours that it covers"
    notes.assume(f"Each row of {name} is one vehicle's trip, and they are {span}.", "single_trips")
    return np.full(len(table.frame), 1 / hours)


def _matrix_cells(table: Table) -> Table:
    """The cells of a square matrix as rows. Empty ones hold no trips, and totals are left out."""
    columns = [name for name in table.frame.columns[1:] if name.lower() not in _TOTAL_LABELS]
    if len(columns) > 1:
        rows = table.frame[~table.text(table.frame.columns[0]).str.lower().isin(_TOTAL_LABELS)]
        matrix = table.with_frame(rows)
        origins = matrix.text(rows.columns[0])
        if (rows_of(origins, pd.Index(columns, dtype="str")) >= 0).sum() > len(columns) / 2:
            matrix.ids(rows.columns[0], unique=True)
            trips = np.column_stack([matrix.numbers(name, 0, allow_empty=True) for name in columns])
            cells = {
                "origin": np.repeat(origins.to_numpy(), len(columns)),
                "destination": np.tile(columns, len(rows)),
                "trips": np.nan_to_num(trips).ravel(),
            }
            return Table(pd.DataFrame(cells, index=np.repeat(rows.index, len(columns))), table.source)
    missing = "destination" if table.find("origin") else "origin"
    raise InputError(
        f"{table.source} has no column '{missing}'. Its columns are: {table.listing()}. Give origin, "
        "destination and trips; or a matrix with 'zone' in its corner, and the same ids beside and below it."
    )


def _node_rows(table: Table, ends: tuple[str, str], kind: str, network: Network, notes: Notes) -> list[Ints]:
    """Read the ends as the first kind of id that fits them all. The error is for the one that fits best."""
    labels = [table.ids(column) for column in ends]
    nodes = [("node", pd.Series(np.arange(len(network.nodes)), as_text(network.nodes["node_id"])))]
    zones = [] if kind == "node" else list(zone_systems(network))
    if kind == "zone" and not zones:
        notes.assume(
            "The network has no zones, so each zone of the demand is the node with the same id.",
            "zones_as_nodes",
        )
    systems = {"matrix": zones + nodes, "zone": zones or nodes}.get(kind, nodes + zones)
    if kind == "zone" and zones and _names_centroids(labels, nodes[0][1], zones[0][1]):
        notes.assume(
            "Some zones of the demand are known only as nodes, so its ids all name centroid nodes.",
            "mixed_zones",
        )
        systems = nodes
    unknown = [[rows_of(side, members.index.unique()) < 0 for side in labels] for _, members in systems]
    misses = [int(np.sum(sides)) for sides in unknown]
    best = int(np.argmin(misses))
    what, members = systems[best]
    for column, bad in zip(ends, unknown[best], strict=True):
        examples = ", ".join(members.index.unique()[:3])
        table.refuse(bad, column, f"is not a {what} of the network, whose ids look like {examples}.")
    rows = _loaded(labels, one_node_each(network, members, notes))
    for (other, rival), missed in zip(systems, misses, strict=True):
        also_fits = not missed and (other == "node") != (what == "node")
        if also_fits and not np.array_equal(rows, _loaded(labels, one_node_each(network, rival, Notes()))):
            names = "o_zone_id and d_zone_id" if what == "node" else "o_node_id and d_node_id"
            notes.assume(f"The demand's ids name {what}s. For {other}s, use columns {names}.", "demand_ids")
    return rows


def _names_centroids(labels: list[pd.Series], nodes: pd.Series, zones: pd.Series) -> bool:
    """Whether the ids are nodes numbered like their zones, with a few more for the roads out of the area."""
    ids = pd.concat(labels).drop_duplicates()
    node, centroid = rows_of(ids, nodes.index), zones[nodes.index[zones.to_numpy()] == zones.index]
    some_unknown = (rows_of(ids, zones.index.unique()) < 0).any()
    return bool(some_unknown and (node >= 0).all() and np.isin(node, centroid).mean() > 0.9)


def _loaded(labels: list[pd.Series], nodes: pd.Series) -> list[Ints]:
    return [nodes.to_numpy()[rows_of(side, nodes.index)] for side in labels]
