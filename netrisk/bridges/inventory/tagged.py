"""Structures from the links of a network, where no inventory lists them."""

import numpy as np
import pandas as pd
import shapely

from netrisk._core.arrays import Bools, Floats, Ints
from netrisk._core.errors import InputError
from netrisk._core.geodesy import near_meridian
from netrisk.bridges.inventory.records import Inventory, bridge_layer
from netrisk.io.values import as_text
from netrisk.network.model import Network, connected_parts, link_ends

# The column in which a structure drawn from a network names its links, so that matching need not guess.
OWN_LINKS = "source_link_ids"
SEPARATOR = " | "


def link_text(network: Network, column: str) -> pd.Series:
    """A column of the links as text, in any letter case, with "" where it is empty or absent."""
    links = network.links
    found = next((name for name in links.columns if name.lower() == column), None)
    text = as_text(links[found]) if found else pd.Series("", links.index, dtype="str")
    return text.reset_index(drop=True)


def tagged_links(network: Network) -> Bools:
    """The links that the network's own source calls bridges, whatever was matched to it since."""
    tagged = network.links["is_bridge"].to_numpy(bool, copy=True)
    if (carried := network.bridge_links) is not None:
        tagged &= ~network.links["link_id"].isin(carried["link_id"][~carried["tagged"]]).to_numpy()
    return np.asarray(tagged)


def tagged_inventory(network: Network) -> Inventory:
    tagged = tagged_links(network)
    if not tagged.any():
        raise InputError(
            "No link of this network is marked as a bridge. Give an inventory, or <<infer_bridges>>."
        )
    structures = as_structures(network, tagged, "osm", "link")
    return Inventory(bridge_layer(structures), notes=network.notes.merged())


def as_structures(network: Network, chosen: Bools, origin: str, prefix: str) -> pd.DataFrame:
    """One structure for each set of chosen links that join, placed in the middle of its longest."""
    rows = np.flatnonzero(chosen)
    tail, head = (end[rows] for end in link_ends(network))
    group = pd.factorize(connected_parts(tail, head, len(network.nodes))[tail])[0]
    lengths = pd.Series(network.links["length_m"].to_numpy(float)[rows])
    longest = rows[lengths.groupby(group).idxmax().to_numpy(np.int64)]
    structures = link_labels(network, rows, group, origin)
    structures["bridge_id"] = prefix + "-" + link_text(network, "link_id").array[longest]
    # A two-way road that is given as two one-way links has one deck.
    ends = np.sort(np.column_stack([tail, head]), axis=1)
    twin = pd.DataFrame(ends).assign(length=lengths.round(1)).duplicated()
    structures["length_m"] = lengths.mask(twin, 0).groupby(group).sum().round(2)
    if network.has_coordinates:
        structures[["lon", "lat"]] = _midpoints(network, longest)
    return structures


def link_labels(network: Network, rows: Ints, group: Ints, origin: str) -> pd.DataFrame:
    """For each group of links, the names and routes that it carries, and its link ids."""
    name, route = (joined_text(network, column, rows, group) for column in ("name", "ref"))
    ids = joined_text(network, "link_id", rows, group, SEPARATOR)
    return pd.DataFrame({"name": name, "route": route, "origin": origin, OWN_LINKS: ids})


def joined_text(network: Network, column: str, rows: Ints, group: Ints, separator: str = "; ") -> pd.Series:
    """The distinct values that a column has in each group of links, in one cell."""
    distinct: list[dict[str, None]] = [{} for _ in range(group.max(initial=-1) + 1)]
    for cell, number in zip(link_text(network, column).iloc[rows].tolist(), group.tolist(), strict=True):
        distinct[number] |= dict.fromkeys(filter(None, cell.split(separator)))
    return pd.Series([separator.join(cells) for cells in distinct], dtype="str")


def _midpoints(network: Network, rows: Ints) -> Floats:
    lonlat, line = shapely.get_coordinates(network.links.geometry.to_numpy()[rows], return_index=True)
    start = lonlat[np.searchsorted(line, line), 0]
    lonlat[:, 0] = start + near_meridian(lonlat[:, 0] - start, 0)
    lines = shapely.linestrings(lonlat, indices=line) if len(rows) else np.empty(0, object)
    middles = shapely.get_coordinates(shapely.line_interpolate_point(lines, 0.5, normalized=True))
    return np.column_stack([near_meridian(middles[:, 0], 0), middles[:, 1]])
