"""Names for clusters, from the places or roads in them."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from netrisk._core.arrays import Ints
from netrisk.hierarchy.merging import owners
from netrisk.network.model import Network, link_ends


def cluster_names(network: Network, levels: Sequence[Ints]) -> Iterator[pd.Series]:
    """Yield each level's names, in the order of its clusters. No name occurs twice in a level."""
    place_names, place_rows = _places_by_population(network)
    # The place that a cluster is named after, or failing that its nearest ancestor is; -1 for none.
    namesake = np.full(1, -1)
    for index, labels in enumerate(levels):
        # The whole network lends its name to no one: an island far from Houston is not in its area.
        namesake = namesake[owners(labels, levels[index - 1])] if index > 1 else np.full(labels.max() + 1, -1)
        named, largest = np.unique(labels[place_rows], return_index=True)
        namesake[named] = largest

        numbers = pd.Series(np.arange(1, len(namesake) + 1))
        names = f"Cluster {index + 1}." + numbers.astype("str")
        borrowing = np.setdiff1d(np.flatnonzero(namesake >= 0), named, assume_unique=True)
        areas = place_names.iloc[namesake[borrowing]].set_axis(borrowing)
        names[borrowing] = areas + " area " + (areas.groupby(areas).cumcount() + 1).astype("str")
        names[named] = place_names.iloc[largest].to_numpy()
        yield _distinct(names)


def _places_by_population(network: Network) -> tuple[pd.Series, Ints]:
    """The names of the places, largest first, and the row of each one's node."""
    if network.place_names is None:
        return _roads_by_length(network)
    places = network.place_names.sort_values("population", ascending=False, kind="stable")
    names = places["name"].astype("str").str.strip()
    rows = pd.Index(network.nodes["node_id"]).get_indexer(places["node_id"])
    usable = (rows >= 0) & (names.fillna("") != "").to_numpy()
    return names[usable], rows[usable]


def _roads_by_length(network: Network) -> tuple[pd.Series, Ints]:
    """With no places, roads lend their names: the longest first, each at the start of its longest link."""
    if "name" not in network.links:
        return pd.Series([], dtype="str"), np.empty(0, np.int64)
    names = network.links["name"].astype("str").str.partition(";")[0].str.strip().replace("", None)
    links = pd.DataFrame({"length": network.links["length_m"], "row": link_ends(network)[0]})
    roads = links.groupby(names).agg(length=("length", "sum"), longest=("length", "idxmax"))
    roads = roads.sort_values("length", ascending=False, kind="stable")
    return pd.Series(roads.index, dtype="str"), links["row"][roads["longest"]].to_numpy(np.int64)


def _distinct(names: pd.Series) -> pd.Series:
    """Tell towns of one name apart: Springfield, Springfield (2)."""
    while (repeated := names.duplicated()).any():
        repeats = names[repeated]
        names[repeated] = repeats + " (" + (repeats.groupby(repeats).cumcount() + 2).astype("str") + ")"
    return names
