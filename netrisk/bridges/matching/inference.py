"""`infer_bridges`: a stand-in for an inventory, from a network's tags, names and crossings."""

import re

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from netrisk._core.arrays import Bools, Floats, Ints, sum_by
from netrisk._core.errors import InputError
from netrisk._core.geodesy import distance_m, geocentric_m, near_meridian
from netrisk.bridges.inventory.records import Inventory, bridge_layer
from netrisk.bridges.inventory.tagged import as_structures, joined_text, link_labels, link_text, tagged_links
from netrisk.bridges.matching.road_names import plain_text
from netrisk.bridges.matching.spatial_index import LinkLines
from netrisk.network.model import Network, connected_parts, link_ends, node_lonlat
from netrisk.network.readers.osm_tags import DRIVABLE

SITE_M = 100.0
_AT_A_NODE_M = 0.1
# English and the Germanic languages put the word last, the Romance ones first: "Bridge Street" and
# "Calle del Puente" are streets.
_BRIDGE_NAME = re.compile(
    r"(?:\b(?:bridge|viaduct|overpass|flyover)|brucke|bruecke|viadukt|brug|silta)$"
    r"|^(?:puente|pont|ponte|viaducto?|viaduc|viadotto|viaduto|paso superior|jembatan)\b"
    r"(?!.*\b(?:st|street|rd|road|ave|avenue|dr|drive|lane|way|court|boulevard|blvd)$)"
)
_STREET_FIRST = re.compile(r"(?:an|auf|bei|zur|zum|hinter|vor|unter|am|aan|calle|rue|avenida|pasaje)\b")


def infer_bridges(network: Network) -> Inventory:
    """Find a network's bridges without an inventory.

    They are its tagged bridges, links named as bridges, and overpasses where lines cross without a node.
    The last two are guesses, and say so in `origin`. An unnamed, untagged bridge over water is not found.

    Parameters
    ----------
    network
        From `read_network`.

    Returns
    -------
    Inventory
        For `add_bridges`. It has no years, ratings or materials.

    Raises
    ------
    InputError
        If the network shows no sign of a bridge.
    """
    if not isinstance(network, Network):
        raise InputError(f"Expected a network from read_network, not a {type(network).__name__}.")
    notes, tagged = network.notes.merged(), tagged_links(network)
    named = _named_as_bridges(network, tagged)
    parts = [as_structures(network, tagged, "osm", "link")]
    if named.any():
        parts.append(as_structures(network, named, "inferred name", "name"))
        notes.assume(
            f"{len(parts[-1]):,} bridges are inferred from road names; each is as long as its links.",
            "inferred_by_name",
        )
    if network.has_coordinates and len(overpasses := _overpasses(network, tagged | named)):
        parts.append(overpasses)
        notes.assume(
            f"{len(overpasses):,} overpasses are inferred where roads cross without a junction. Unless "
            "layers say which road is on top, each is taken to carry the more important one.",
            "inferred_by_crossing",
        )
    structures = pd.concat(parts, ignore_index=True)
    if structures.empty:
        raise InputError(
            "No bridge can be inferred: no link is tagged or named as one, and no lines cross. "
            "Give an inventory with <<bridges>>."
        )
    return Inventory(bridge_layer(structures), notes=notes)


def is_bridge_name(name: str) -> bool:
    plain = plain_text(name).strip()
    return bool(_BRIDGE_NAME.search(plain)) and not _STREET_FIRST.match(plain)


def _named_as_bridges(network: Network, tagged: Bools) -> Bools:
    """The approaches of a tagged bridge often bear its name, and are not more bridges."""
    names = link_text(network, "name")
    known = {part.strip() for name in names[tagged].unique() for part in name.split(";")}
    fitting = [
        name
        for name in names.unique()
        if any(is_bridge_name(part) and part.strip() not in known for part in name.split(";"))
    ]
    return np.asarray(names.isin(fitting) & ~tagged)


def _overpasses(network: Network, known: Bools) -> pd.DataFrame:
    one, other, lonlat = _crossings(network, known | link_text(network, "is_tunnel").eq("True").to_numpy())
    if not len(one):
        return pd.DataFrame()
    close = KDTree(geocentric_m(lonlat)).query_pairs(SITE_M, output_type="ndarray")
    site = connected_parts(close[:, 0], close[:, 1], len(one))
    rank = _vertical_ranks(network)
    upper, lower = np.where(rank[one] > rank[other], [one, other], [other, one])
    overpasses = link_labels(network, upper, site, "inferred crossing")
    overpasses["crosses"] = joined_text(network, "name", lower, site)
    overpasses["bridge_id"] = [f"crossing-{number + 1}" for number in overpasses.index]
    # The crossing nearest the middle of its site, so that the point is on a link that is carried.
    middles = np.column_stack([sum_by(site, axis) for axis in lonlat.T]) / np.bincount(site)[:, None]
    central = pd.Series(distance_m(lonlat, middles[site])).groupby(site).idxmin()
    return overpasses.assign(lon=near_meridian(lonlat[central, 0], 0), lat=lonlat[central, 1])


def _crossings(network: Network, explained: Bools) -> tuple[Ints, Ints, Floats]:
    """Pairs of links that cross away from their nodes, and where."""
    lines = LinkLines(network, "Inferring overpasses")
    one, other = lines.tree.query(lines.lines)
    kept = (one < other) & ~explained[one] & ~explained[other]
    one, other = one[kept], other[kept]
    kept = shapely.crosses(lines.lines[one], lines.lines[other])
    one, other = one[kept], other[kept]
    meetings = shapely.intersection(lines.lines[one], lines.lines[other])
    lonlat, pair = shapely.get_coordinates(meetings, return_index=True)
    one, other, nodes = one[pair], other[pair], node_lonlat(network, "Inferring overpasses")
    gaps_m = [distance_m(lonlat, nodes[end[link]]) for end in link_ends(network) for link in (one, other)]
    kept = np.min(gaps_m, axis=0) > _AT_A_NODE_M
    return one[kept], other[kept], lonlat[kept]


def _vertical_ranks(network: Network) -> Ints:
    """Rank links by layer and then class. Names break ties, so that all of one road passes on one side."""
    classes = link_text(network, "road_class")
    order = {name: -position for position, name in enumerate(DRIVABLE)}
    rank = classes.str.removesuffix("_link").map(order).astype("float64").fillna(-len(order))
    layer = pd.to_numeric(link_text(network, "layer"), errors="coerce").fillna(0)
    name = pd.factorize(link_text(network, "name"), sort=True)[0]
    return np.asarray(np.lexsort((name, rank, ~classes.str.endswith("_link"), layer)).argsort(), np.int64)
