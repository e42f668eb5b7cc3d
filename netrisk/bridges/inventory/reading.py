"""`read_bridges`: tell what kind of source it is, and keep one sound row for each structure."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio

from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.bridges.inventory import nbi
from netrisk.bridges.inventory.attributes import attributes, inspection_years, state_codes
from netrisk.bridges.inventory.fields import NAMES, Fields, checked_mapping
from netrisk.bridges.inventory.records import COLUMNS, MATCH_COLUMNS, Inventory, Rejections, bridge_layer
from netrisk.bridges.inventory.tagged import tagged_inventory
from netrisk.io.files import as_path, format_suffix, input_file
from netrisk.io.layers import WKT_NAMES, LayerSource, has_shapes, read_layer, split_layer
from netrisk.io.table import Table
from netrisk.io.tabular import TABLE_SUFFIXES, read_table, unique_names
from netrisk.io.writing import earlier_summary
from netrisk.network import Network, read_network
from netrisk.network.readers import osm, stored


def read_bridges(
    source: LayerSource | Network, *, columns: Mapping[str, str] | None = None, crs: object = None
) -> Inventory:
    """Read a bridge inventory.

    Parameters
    ----------
    source
        A file or a (Geo)DataFrame: the National Bridge Inventory as delimited text or from InfoBridge, any
        table or layer with a row for each bridge, or an earlier `results.gpkg`. Or an OpenStreetMap file or
        a network, whose bridge links become structures unless it has been given an inventory.
    columns
        The source's name for each of our columns that is not recognised, as in ``{"bridge_id": "ASSET"}``.
    crs
        The coordinate system of a source that states none.

    Returns
    -------
    Inventory
        The latest record of each structure, and a list of the faulty rows.

    Raises
    ------
    InputError
        If the source cannot be read, or holds no bridge.
    """
    chosen, notes, rejections = checked_mapping(columns), Notes(), Rejections()
    if (network := _network_in(source)) is not None:
        if chosen:
            raise InputError("<<columns>> does not apply to the bridges of a network. Leave it out.")
        return _inventory_of(network)
    if chosen:
        notes.parameters["bridge_columns"] = chosen
    rows = _only_bridges(_read_rows(source, chosen, crs, rejections, notes), notes)
    fields = Fields(rows, chosen, rejections, notes)
    name = Path(fields.table.source).name
    _settle_ids(fields, name)
    _keep_latest(fields, name)
    if fields.ids.empty:
        first = "".join(f" Row {row.row}: {row.reason}." for row in rejections.frame().head(1).itertuples())
        raise InputError(f"{fields.table.source} holds no usable bridge.{first} Check that it is whole.")
    known = attributes(fields, crs)
    if fields.is_federal:
        notes.credits.append(nbi.CREDIT)
    else:
        known = known.assign(**_own_columns(fields))
    rejected = rejections.frame()
    _warn_of(rejected, name, notes)
    return Inventory(bridge_layer(known), rejected, notes)


def _network_in(source: LayerSource | Network) -> Network | None:
    if isinstance(source, Network):
        return source
    if not isinstance(source, str | Path) or not (path := as_path(source)).is_file():
        return None
    if entries := stored.read_manifest(path):
        is_network = "bridges" in entries.get("layers", []) or not _has_bridge_layer(path)
    else:
        is_network = osm.osm_format(path) is not None
    return read_network(path) if is_network else None


def _has_bridge_layer(path: Path) -> bool:
    try:
        return path.suffix.lower() == ".gpkg" and "bridges" in pyogrio.list_layers(path)[:, 0]
    except RuntimeError:  # the layer reader words the fault
        return False


def _inventory_of(network: Network) -> Inventory:
    if network.bridges is None:
        return tagged_inventory(network)
    bridges = bridge_layer(network.bridges.drop(columns=list(MATCH_COLUMNS), errors="ignore"))
    rejected = Rejections().frame() if network.rejected_bridges is None else network.rejected_bridges.copy()
    return Inventory(bridges, rejected, network.notes.merged())


def _read_rows(
    source: LayerSource, chosen: dict[str, str], crs: object, rejections: Rejections, notes: Notes
) -> Table:
    expect = [*nbi.ID_HEADERS, *chosen.values(), *(name for names in NAMES.values() for name in names)]
    if isinstance(source, pd.DataFrame):
        if source.empty:
            raise InputError("The table of bridges has no rows.")
        is_table = getattr(source, "active_geometry_name", None) is None
    else:
        file, layer = split_layer(source)
        path = input_file(file, notes)
        is_table = format_suffix(path) in TABLE_SUFFIXES
        if nbi.is_inventory_file(path) and (
            items := nbi.read_delimited(path, chosen.values(), rejections, notes)
        ):
            return items
        if layer is None and _has_bridge_layer(path):
            source = f"{path}:bridges"
    # The layer reader would refuse a whole table for one bad coordinate, so it gets only those with WKT.
    if is_table and not (table := read_table(source, notes, expect=expect)).find(*WKT_NAMES):
        return _without_earlier_results(table)
    return _without_earlier_results(read_layer(source, notes, crs=crs, prefer=["Point"], expect=expect))


def _without_earlier_results(table: Table) -> Table:
    path = Path(table.source)
    stale = list(MATCH_COLUMNS) if set(MATCH_COLUMNS) <= set(table.frame.columns) else []
    if path.name == "bridges.csv":
        stale += earlier_summary(path.parent).get("result_columns", {}).get("bridges", [])
    stale += (stored.read_manifest(path) or {}).get("result_columns", {}).get("bridges", [])
    return table.without(name for name in stale if name not in COLUMNS)


def _only_bridges(table: Table, notes: Notes) -> Table:
    """The bridges of a SimCenter inventory, which lists roads and tunnels with them."""
    if (column := table.find("asset_subtype")) is None:
        return table
    is_bridge = (table.text(column) == "HwyBridge").to_numpy()
    if is_bridge.all() or not is_bridge.any():
        return table
    notes.assume(
        f"Rows whose {column} is not HwyBridge are other assets: {(~is_bridge).sum():,} are not read.",
        "other_assets",
    )
    return table.with_frame(table.frame[is_bridge].dropna(axis="columns", how="all"))


def _settle_ids(fields: Fields, name: str) -> None:
    if "bridge_id" not in fields:
        if not (set(fields.columns) - {"name"} or has_shapes(fields.table)):
            raise InputError(
                f"{fields.table.source} has no column that describes a bridge. Name yours, as in "
                f"<<columns=bridge_id=NAME>>. Its columns are: {fields.table.listing()}."
            )
        fields.notes.assume(
            f"The bridges of {name} are numbered from 1 (<<columns=bridge_id=NAME>>).", "numbered_ids"
        )
        fields.ids = pd.Series(np.arange(len(fields.ids)) + 1, fields.ids.index).astype("str")
    fields.leave_out((fields.ids == "").to_numpy(), "no id")
    fields.leave_out(fields.ids.str.fullmatch(r"(?i)(grand )?totals?:?|sum").to_numpy(), "row of totals")
    is_under = fields.text("record_type").str.fullmatch(r"(?i)2|[a-z]|.*\bunder\b.*")
    fields.leave_out(is_under.to_numpy(), "under record: it describes a road beneath the structure")
    codes = state_codes(fields)
    is_shared = (fields.ids.duplicated() & ~(codes + " " + fields.ids).duplicated()).any()
    if codes[codes != ""].nunique() > 1 and (fields.is_federal or is_shared):
        fields.notes.assume(
            f"{name} covers several states, so each id starts with its state's code.", "ids_by_state"
        )
        fields.ids = fields.ids.mask(codes != "", codes + "-" + fields.ids)


def _keep_latest(fields: Fields, name: str) -> None:
    if fields.ids.is_unique:
        return
    # Only where structures recur does a bare "year" mean that of the record rather than of building.
    if (column := fields.table.find("year")) and column not in fields.columns.values():
        fields.columns["record_year"] = column
    years = fields.raw_numbers("record_year") if "record_year" in fields else inspection_years(fields)
    dated = pd.Series(np.nan_to_num(years), fields.ids.index)
    earlier = ((dated < dated.groupby(fields.ids).transform("max")) & (dated > 0)).to_numpy()
    # One year's federal file has one record a structure, so there a second is a fault.
    earlier = earlier & ("record_year" in fields or not fields.is_federal)
    if earlier.any():
        fields.notes.assume(
            f"{name} has records of several dates for a structure. The latest of each is used, and "
            f"{earlier.sum():,} earlier ones are not.",
            "latest_record",
        )
        fields.keep(~earlier)
    latest_first = fields.ids.loc[dated[~earlier].sort_values(ascending=False, kind="stable").index]
    repeated = latest_first.duplicated().reindex(fields.ids.index).to_numpy()
    fields.leave_out(repeated, "repeated id: another row has it")


def _own_columns(fields: Fields) -> dict[str, object]:
    """The columns that we did not read. One whose name is ours comes through as `source_<name>`."""
    taken = (*COLUMNS, *MATCH_COLUMNS, "geometry")
    own = [name for name in fields.table.frame if name not in (*fields.columns.values(), "geometry")]
    names = unique_names([f"source_{name}" if name.lower() in taken else name for name in own])
    return {name: fields.table.carried(column) for name, column in zip(names, own, strict=True)}


def _warn_of(rejected: pd.DataFrame, name: str, notes: Notes) -> None:
    for kept, rows in rejected.groupby("kept"):
        kinds = rows["reason"].str.replace(r":.*", "", regex=True).value_counts()
        counts = ", ".join(f"{kind}: {count:,}" for kind, count in kinds.items())
        outcome = "kept without a value" if kept else "left out"
        notes.warn(
            f"Rows of {name} {outcome}: {rows['row'].nunique():,} ({counts}). See the rejected bridges.",
            "rejected_rows",
        )
