"""`add_bridges`: tie each structure of an inventory to the links that it carries."""

import dataclasses

import numpy as np
import pandas as pd

from netrisk._core.arrays import Bools
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk._core.options import MATCH_DISTANCE_M
from netrisk.bridges.inventory.reading import read_bridges
from netrisk.bridges.inventory.records import Inventory, bridge_layer
from netrisk.bridges.inventory.tagged import OWN_LINKS, SEPARATOR, link_text, tagged_links
from netrisk.bridges.matching.match_scoring import LinkMatcher
from netrisk.bridges.matching.spatial_index import LinkLines
from netrisk.io.crs import boxes_meet, no_overlap_error
from netrisk.io.layers import LayerSource
from netrisk.io.values import as_text, plain_name
from netrisk.network.model import Network, with_results

_ON_THE_LINE_M = 2.0
_NOTE = "Matching bridges: "


def add_bridges(
    network: Network,
    bridges: Inventory | LayerSource | Network,
    *,
    max_distance_m: float = MATCH_DISTANCE_M.default,
) -> Network:
    """Match each structure to the links that it carries, and not to the road beneath.

    Distance, the network's bridge tags, and the names and routes carried and crossed all count. A structure
    may carry several links, and a link several structures. Earlier bridges are replaced.

    Parameters
    ----------
    network
        From `read_network`.
    bridges
        An inventory, or anything that `read_bridges` takes. Rows with a `link_id` need no position.
    max_distance_m
        The farthest that a structure's point may lie from its road.

    Returns
    -------
    Network
        A copy with `bridges`, `bridge_links` and `rejected_bridges`, and `is_bridge` set on carried links.

    Raises
    ------
    InputError
        If no bridge has a position or a link, or the inventory lies elsewhere than the network.
    """
    if not isinstance(network, Network):
        raise InputError(f"Expected a network from read_network, not a {type(network).__name__}.")
    max_distance_m = MATCH_DISTANCE_M.check(max_distance_m)
    inventory = bridges if isinstance(bridges, Inventory) else read_bridges(bridges)
    structures = inventory.bridges.reset_index(drop=True)
    placed = structures[["lon", "lat"]].notna().all(axis=1).to_numpy()
    carried, inside = _named_links(network, structures), np.zeros(len(structures), dtype=bool)
    if placed.any() and (network.has_coordinates or carried.empty):
        carried, inside = _by_position(network, structures, placed, carried, max_distance_m)
    elif carried.empty:
        raise InputError(
            "No bridge has a position, or the link_id of one of the network's links. "
            "Name the coordinates with <<columns=lon=NAME>> <<columns=lat=NAME>>."
        )

    point, link = carried["point"].to_numpy(np.int64), carried["link"].to_numpy(np.int64)
    first = carried.drop_duplicates("point").set_index("point").reindex(structures.index)
    cases = [structures.index.isin(point), ~placed, inside]
    outcome = {
        "match": pd.array(np.select(cases, ["matched", "no position", "unmatched"], "outside"), dtype="str"),
        "match_distance_m": first["distance_m"].astype("float64").round(1),
        "match_basis": first["basis"].astype("str"),
    }
    tagged = tagged_links(network)
    bridge_links = {
        "bridge_id": structures["bridge_id"].array[point],
        "link_id": network.links["link_id"].array[link],
        "distance_m": carried["distance_m"].to_numpy(float).round(1),
        "tagged": tagged[link],
    }
    structures = with_results(structures, outcome)
    return dataclasses.replace(
        network,
        links=network.links.assign(is_bridge=tagged | np.isin(np.arange(len(tagged)), link)),
        bridges=structures,
        bridge_links=pd.DataFrame(bridge_links),
        rejected_bridges=inventory.rejected.copy(),
        notes=_noted(network.notes.merged(inventory.notes), structures, max_distance_m),
    )


def _named_links(network: Network, structures: pd.DataFrame) -> pd.DataFrame:
    """The links that structures name themselves, where the network has them."""
    own = [name for name in structures if name == OWN_LINKS or plain_name(name) == "linkid"]
    ids = as_text(structures[own[0]]) if own else pd.Series([], dtype="str")
    named = ids.str.split(SEPARATOR, regex=False).explode().astype("str").rename("id")
    links = link_text(network, "link_id").rename("id").rename_axis("link").reset_index()
    pairs = named.rename_axis("point").reset_index().merge(links, on="id")
    return pairs[["point", "link"]].assign(distance_m=np.nan, basis="link id")


def _by_position(
    network: Network, structures: pd.DataFrame, placed: Bools, named: pd.DataFrame, max_distance_m: float
) -> tuple[pd.DataFrame, Bools]:
    """The links carried, and which structures lie in the network's area."""
    lines = LinkLines(network, "Matching bridges by position")
    lonlat = structures[["lon", "lat"]].to_numpy()
    inside = placed.copy()
    inside[placed] = lines.covers(lonlat[placed], max_distance_m)
    if not inside.any() and not boxes_meet(lonlat[placed], lines.vertices, 0.01):
        raise no_overlap_error("The bridge inventory", lonlat[placed], lines.vertices)

    # Ids may be those of another network, so a position has to bear them out.
    checked = named[placed[named["point"]]]
    checked = lines.measured(lonlat, checked["point"].to_numpy(), checked["link"].to_numpy())
    checked = checked.sort_values("distance_m", kind="stable").assign(basis="link id")
    limit_m = _ON_THE_LINE_M if OWN_LINKS in structures else max_distance_m
    checked = checked[checked.groupby("point")["distance_m"].transform("min") <= limit_m]

    rest = np.flatnonzero(placed & ~structures.index.isin(checked["point"]))
    chosen = LinkMatcher(network, lines).choose(structures.iloc[rest], max_distance_m)
    chosen["point"] = rest[chosen["point"]]
    carried = pd.concat([named[~placed[named["point"]]], checked[named.columns], chosen])
    return carried.sort_values("point", kind="stable"), inside


def _noted(notes: Notes, structures: pd.DataFrame, max_distance_m: float) -> Notes:
    notes = notes.revised(lambda each: None if each.code == "matching" else each)
    notes.parameters["match_distance_m"] = max_distance_m
    counts = structures["match"].value_counts()
    misses = {
        "unmatched": f"carry no link within {max_distance_m:g} m (<<match_distance_m>>)",
        "no position": "have no position",
    }
    if "matched" not in counts:
        notes.warn(f"{_NOTE}none of the {len(structures):,} is on a link of this network.", "matching")
    for kind, fault in misses.items():
        if kind in counts:
            examples = ", ".join(structures["bridge_id"][structures["match"] == kind].head(3))
            notes.warn(f"{_NOTE}{counts[kind]:,} {fault}, such as {examples}.", "matching")
    if "outside" in counts:
        notes.assume(
            f"{_NOTE}{counts['outside']:,} lie outside the network's area and carry none of it.", "matching"
        )
    if guessed := (structures["match_basis"] == "distance only").sum():
        notes.assume(
            f"{_NOTE}{guessed:,} were matched by distance, with no tag or name to confirm the road.",
            "matching",
        )
    return notes


def complete_inventory(network: Network, notes: Notes) -> Network:
    """Leave out bridges beyond the network's area, and add the tagged ones that no inventory covers."""
    bridges, carried = network.bridges, network.bridge_links
    if bridges is not None and (far := bridges["match"].isin(["outside", "no position"])).any():
        notes.warn(
            f"{far.sum():,} bridges lie outside the network's area or have no position, and are not "
            "assessed.",
            "bridges_outside",
        )
        bridges = bridges[~far].reset_index(drop=True)
    uncovered = network.links["is_bridge"]
    if carried is not None:
        uncovered = uncovered & ~network.links["link_id"].isin(carried["link_id"])
    if uncovered.any():
        bare = Network(network.nodes, network.links.assign(is_bridge=uncovered))
        tagged = add_bridges(bare, read_bridges(bare))
        assert tagged.bridges is not None and tagged.bridge_links is not None
        notes.assume(
            f"{len(tagged.bridges):,} structures are known only from the roads' bridge tags.",
            "tagged_bridges",
        )
        if bridges is None:
            bridges, carried = tagged.bridges, tagged.bridge_links
        else:
            more, more_carried = (
                frame.assign(bridge_id="tagged " + frame["bridge_id"])
                for frame in (tagged.bridges, tagged.bridge_links)
            )
            bridges = bridge_layer(pd.concat([bridges, more], ignore_index=True))
            carried = pd.concat([carried, more_carried], ignore_index=True)
    return dataclasses.replace(network, bridges=bridges, bridge_links=carried)
