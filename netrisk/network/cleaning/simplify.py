"""Joining links that meet end to end, where nothing about the road changes."""

import numpy as np
import pandas as pd
import shapely

from netrisk._core.arrays import Bools, Ints, Shapes, ranks_within, run_ends, run_starts, sum_by
from netrisk._core.jit import kernel
from netrisk.io.values import as_text, is_id_name
from netrisk.network.assembly import with_links
from netrisk.network.columns import is_additive, opposite_column
from netrisk.network.model import LINK_COLUMNS, Network, link_ends
from netrisk.network.zones import centroids

_TEXT_THAT_MATTERS = ("road_class", "tunnel", "layer", "access")


def simplified(network: Network) -> Network:
    """Remove the nodes that only join two like links. Curves and lengths are kept.

    Links are alike when their class, flags and numbers agree. Differing names and ids are listed together.
    """
    links = network.links
    tail, head = link_ends(network)
    link, flipped, chain = _walk_chains(_partners(network))
    first, last = run_starts(chain), run_ends(chain)
    if first.all():
        return network
    enters, leaves = np.where(flipped, head[link], tail[link]), np.where(flipped, tail[link], head[link])

    merged = links.iloc[link[first]].reset_index(drop=True)
    ids = network.nodes["node_id"].array
    merged["from_node_id"], merged["to_node_id"] = ids[enters[first]], ids[leaves[last]]
    deciding = _deciding_columns(links)
    for column in links.columns.drop([*LINK_COLUMNS[:3], "geometry", *deciding]):
        if is_additive(column) and pd.api.types.is_numeric_dtype(links[column]):
            merged[column] = sum_by(chain, links[column].to_numpy(float, na_value=np.nan)[link])
        else:
            merged[column] = _listed(links[column].iloc[link], chain, merged[column])
    if network.has_coordinates:
        merged["geometry"] = _joined_lines(links.geometry.to_numpy()[link], flipped, chain)
    passed = np.zeros(len(network.nodes), dtype=bool)
    passed[leaves[~last]] = True
    return with_links(network, merged.iloc[np.argsort(link[first])], passed)


def _deciding_columns(links: pd.DataFrame) -> list[str]:
    quantities = links.select_dtypes(["number", "bool"]).columns
    return [
        column
        for column in links.columns
        if column.lower() in _TEXT_THAT_MATTERS
        or (column in quantities and not is_additive(column) and not is_id_name(column))
    ]


def _partners(network: Network) -> Ints:
    """For each link end (2 * link, plus 1 for the head), the end that carries the road on, or -1."""
    links, nodes = network.links, network.nodes
    node = np.column_stack(link_ends(network)).ravel()
    passable = np.bincount(node, minlength=len(nodes)) == 2
    if "population" in nodes:
        passable &= ~(nodes["population"].to_numpy() > 0)
    passable &= ~centroids(network)
    ends = np.flatnonzero(passable[node])
    one, other = ends[np.argsort(node[ends], kind="stable")].reshape(-1, 2).T

    kind = links.groupby(_deciding_columns(links), dropna=False, sort=False).ngroup().to_numpy()
    has_sides = any(opposite_column(column) != column for column in links.columns)
    keeps_course = links["directed"].to_numpy()[one // 2] | has_sides
    joins = (one // 2 != other // 2) & (kind[one // 2] == kind[other // 2])
    joins &= ~keeps_course | (one % 2 != other % 2)
    partner = np.full(len(node), -1, dtype=np.int64)
    partner[one[joins]], partner[other[joins]] = other[joins], one[joins]
    return partner


@kernel
def _walk_chains(partner: Ints) -> tuple[Ints, Bools, Ints]:
    """List the links chain by chain, with whether each is walked from its head."""
    size = len(partner) // 2
    link, chain = np.empty(size, np.int64), np.empty(size, np.int64)
    flipped, seen = np.zeros(size, np.bool_), np.zeros(size, np.bool_)
    placed = chains = 0
    # Start from free tails, so that one-way roads keep their direction; then free heads; then rings.
    for sweep in range(3):
        for start in range(size):
            end = 2 * start + (sweep == 1)
            if seen[start] or (sweep < 2 and partner[end] >= 0):
                continue
            while end >= 0 and not seen[end // 2]:
                seen[end // 2] = True
                link[placed], flipped[placed], chain[placed] = end // 2, end % 2 == 1, chains
                placed += 1
                end = partner[end ^ 1]
            chains += 1
    return link, flipped, chain


def _listed(pieces: pd.Series, chain: Ints, firsts: pd.Series) -> pd.Series:
    """One value a chain: the common one, or the distinct ones joined by semicolons."""
    codes, _ = pd.factorize(pieces)
    mixed = np.unique(chain[run_starts(codes) & ~run_starts(chain)])
    if not len(mixed):
        return firsts
    text = as_text(pieces).tolist()
    bounds = np.searchsorted(chain, np.column_stack([mixed, mixed + 1])).tolist()
    listed = as_text(firsts).to_numpy(object)
    listed[mixed] = ["; ".join(filter(None, dict.fromkeys(text[start:stop]))) for start, stop in bounds]
    return pd.Series(listed, dtype="str").replace("", None)


def _joined_lines(lines: Shapes, flipped: Bools, chain: Ints) -> Shapes:
    lonlat, piece = shapely.get_coordinates(lines, return_index=True)
    counts = np.bincount(piece)
    rank = ranks_within(counts)
    source = np.arange(len(piece)) + np.where(flipped[piece], counts[piece] - 1 - 2 * rank, 0)
    keep = (rank > 0) | run_starts(chain)[piece]
    return np.asarray(shapely.linestrings(lonlat[source[keep]], indices=chain[piece[keep]]))
