"""Scaling a demand to traffic counts."""

import numpy as np
import pandas as pd
from scipy import sparse

from netrisk._core.arrays import Floats, Ints
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.io.files import PathLike
from netrisk.io.tabular import read_table
from netrisk.io.values import as_text
from netrisk.network.model import Network, bridge_link_rows
from netrisk.network.readers.link_table import rows_of
from netrisk.traffic.demand.profiles import DAYTIME_SHARE
from netrisk.traffic.roadway import Roadway

_HOURLY_NAMES = ("count", "count_vph", "volume", "flow_vph", "flow")
_DAILY_NAMES = ("aadt", "adt", "daily_traffic")


def count_factor(
    network: Network,
    roadway: Roadway,
    routes: sparse.csr_array,
    rate_vph: Floats,
    counts: PathLike | pd.DataFrame,
    notes: Notes,
) -> float:
    """The factor on all trips that fits the counts best, by least squares. `routes` is pairs by arcs."""
    at_bridges = isinstance(counts, str) and counts.lower() == "bridges"
    site, link, counted = (
        _bridge_counts(network, notes) if at_bridges else _link_counts(network, counts, notes)
    )
    arcs, links = len(roadway.link), len(network.links)
    arc_links = sparse.csr_array((np.ones(arcs, np.float32), (np.arange(arcs), roadway.link)), (arcs, links))
    link_sites = sparse.csr_array((np.ones(len(site), np.float32), (link, site)), (links, len(counted)))
    # A vehicle counts once at a bridge, however many of its links it drives.
    modelled = rate_vph @ (routes @ (arc_links @ link_sites) > 0)
    if not modelled @ counted > 0:
        raise InputError(
            "No route of the gravity model passes a count above 0, so it cannot be scaled. Give counts on "
            "main roads, or leave out <<counts>>."
        )
    factor = float(modelled @ counted / (modelled @ modelled))
    error = float(np.sqrt(np.mean((factor * modelled - counted) ** 2)) / counted.mean())
    unused = int((modelled == 0).sum())
    notes.assume(
        f"The gravity model's trips are multiplied by {factor:.3g} to fit traffic counts ({len(counted):,}, "
        f"of which {unused:,} lie on no route). The root-mean-square error is {error:.0%} of the mean count.",
        "scaled_to_counts",
    )
    if error > 1:
        notes.warn(
            "The gravity model misses the traffic counts by more than their mean. Give <<demand>>.",
            "poor_count_fit",
        )
    notes.parameters["counts"] = {"sites": len(counted), "factor": factor, "relative_rmse": error}
    return factor


def _hourly(daily: Floats, notes: Notes) -> Floats:
    notes.assume(
        f"An average daytime hour carries {DAYTIME_SHARE:.1%} of a day's counted traffic.", "hourly_share"
    )
    return daily * DAYTIME_SHARE


def _link_counts(
    network: Network, source: PathLike | pd.DataFrame, notes: Notes
) -> tuple[Ints, Ints, Floats]:
    table = read_table(source, notes, expect=("link_id", *_HOURLY_NAMES, *_DAILY_NAMES))
    key, column = table.require("link_id"), table.require(*_HOURLY_NAMES, *_DAILY_NAMES)
    known = pd.Index(as_text(network.links["link_id"]))
    link = rows_of(table.ids(key), known)
    table.refuse(link < 0, key, f"is not a link of the network, whose ids look like {', '.join(known[:3])}.")
    twice = pd.Index(link).duplicated()
    table.refuse(twice, key, "is counted twice. Give each link one row, with both directions added up.")
    counted = table.numbers(column, 0, allow_empty=True)
    link, counted = link[~np.isnan(counted)], counted[~np.isnan(counted)]
    return np.arange(len(link)), link, counted if table.find(*_HOURLY_NAMES) else _hourly(counted, notes)


def _bridge_counts(network: Network, notes: Notes) -> tuple[Ints, Ints, Floats]:
    if network.bridges is None or network.bridge_links is None:
        raise InputError(
            "<<counts=bridges>> needs an inventory with traffic counts. Give it with <<bridges>>."
        )
    daily = network.bridges.reindex(columns=["daily_traffic"])["daily_traffic"].to_numpy(float)
    bridge, link = bridge_link_rows(network)
    if not (counted := daily[bridge] > 0).any():
        raise InputError(
            "No bridge on the network has a traffic count. Fill in daily_traffic, or give a table."
        )
    site, rows = pd.factorize(bridge[counted])
    return site, link[counted], _hourly(daily[rows], notes)
