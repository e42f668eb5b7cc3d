"""The hierarchy of a network, and the network of its clusters at one level."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from netrisk._core.arrays import Floats, Ints, sum_by
from netrisk._core.checks import check_whole
from netrisk._core.errors import InputError
from netrisk._core.geodesy import LONLAT, geocentric_m
from netrisk._core.notes import Notes
from netrisk._core.options import BRANCHING, COST, METHOD, SEED, TREE_DEPTH
from netrisk.hierarchy.graph import WeightedGraph, link_modularity
from netrisk.hierarchy.levels import nested_labels
from netrisk.hierarchy.merging import argmax_by, owners
from netrisk.hierarchy.naming import cluster_names
from netrisk.network.model import Network, link_ends
from netrisk.parallel.map import worker_count


@dataclass(frozen=True, eq=False, repr=False)
class Hierarchy:
    """Nested clusters of a network. Get one from `build_hierarchy`.

    Attributes
    ----------
    method
        "mcl" or "njw".
    nodes
        The network's nodes, with `cluster_1` to `cluster_n`. Each level numbers its clusters from 1, by
        falling node count.
    clusters
        One row per cluster of each level: `level`, `cluster`, `parent` (its cluster one level up), `name`,
        `nodes`, `population` if the network has any, and the `lon` and `lat` of a node near its middle.
    levels
        One row per level: `level`, `clusters`, `modularity` with every link counted once, and the
        `largest_share` of the nodes that one cluster holds.
    network
        The network that was clustered.
    notes
        Inputs, parameters, assumptions and warnings.
    """

    method: str
    nodes: gpd.GeoDataFrame
    clusters: pd.DataFrame
    levels: pd.DataFrame
    network: Network
    notes: Notes

    def __repr__(self) -> str:
        counts = " / ".join(f"{count:,}" for count in self.levels["clusters"])
        return f"<Hierarchy: {self.method}, {len(self.nodes):,} nodes, clusters by level {counts}>"

    @property
    def depth(self) -> int:
        """The number of levels."""
        return len(self.levels)


def build_hierarchy(
    network: Network,
    *,
    method: str = METHOD.default,
    depth: int | None = None,
    branching: int = BRANCHING.default,
    cost: str = COST.default,
    seed: int = 0,
    workers: int | None = None,
) -> Hierarchy:
    """Split a network into regions, those into districts, and so on.

    Level 1 is the whole network. From level 2 on every cluster is connected, ignoring direction, and lies
    in one cluster of the level above. A cluster that cannot be split carries on unchanged.

    Parameters
    ----------
    network
        Any network; it needs no coordinates.
    method
        "mcl" for Markov clustering, or "njw" for spectral clustering.
    depth
        The most levels to build. By default, go on until no cluster can be split.
    branching
        About how many parts to split a cluster into, from 2 to 100. Small detached components come on top.
    cost
        What keeps two nodes apart: a link's "length", or the "time" to drive it at `speed_kmh`.
    seed
        Breaks ties between equal links, and starts the eigensolver and k-means.
    workers
        Threads to use; by default one per core. The tree does not depend on it.

    Returns
    -------
    Hierarchy

    References
    ----------
    A Systems Approach to Risk Reduction of Transportation Infrastructure Networks Subject to Multiple
    Hazards, sections 2.7 and 3.2. See `mcl` and `njw` for the two methods.
    """
    if not isinstance(network, Network):
        raise InputError(f"network must come from read_network; this is a {type(network).__name__}.")
    method, cost = METHOD.check(method), COST.check(cost)
    depth, branching = TREE_DEPTH.optional(depth), BRANCHING.check(branching)
    seed, workers = SEED.check(seed), worker_count(workers)
    if network.nodes.empty:
        raise InputError("The network has no nodes to cluster.")
    notes = network.notes.merged()
    notes.parameters |= {"method": method, "depth": depth, "branching": branching, "cost": cost, "seed": seed}

    weights = _link_costs(network.links, cost, notes)
    costs = WeightedGraph.from_links(*link_ends(network), weights, len(network.nodes))
    labels = nested_labels(costs, method=method, branching=branching, seed=seed, workers=workers)
    levels = list(islice(labels, None if depth is None else min(depth, len(costs) + 1)))

    # A network read back from earlier results still has that tree's columns, perhaps more than this one's.
    stale = [column for column in network.nodes if re.fullmatch(r"cluster_\d+", str(column))]
    columns = {f"cluster_{level}": labels + 1 for level, labels in enumerate(levels, 1)}
    nodes = network.nodes.drop(columns=stale).assign(**columns)
    clusters = _cluster_table(network, levels)
    return Hierarchy(method, nodes, clusters, _level_table(network, levels), network, notes)


def _link_costs(links: gpd.GeoDataFrame, cost: str, notes: Notes) -> Floats:
    """Metres or seconds for each link."""
    length: Floats = links["length_m"].to_numpy("float64", na_value=np.nan)
    if not (np.isfinite(length) & (length >= 0)).all():
        raise InputError("A link's length_m is missing or negative. Correct it and read the network again.")
    if cost == "length":
        return length
    speed = links.reindex(columns=["speed_kmh"])["speed_kmh"].to_numpy("float64", na_value=np.nan)
    known = np.isfinite(speed) & (speed > 0)
    if not known.any():
        raise InputError("No link has a speed_kmh, so the cost cannot be time. Add speeds, or use length.")
    median = np.median(speed[known])
    if not known.all():
        notes.assume(
            f"For clustering, links with no speed ({(~known).sum():,} of {len(known):,}) "
            f"are driven at the median of the others, {median:.3g} km/h.",
            "missing_speed",
        )
    return np.asarray(3.6 * length / np.where(known, speed, median))


def _level_table(network: Network, levels: Sequence[Ints]) -> pd.DataFrame:
    tail, head = link_ends(network)
    return pd.DataFrame(
        {
            "level": level,
            "clusters": labels.max() + 1,
            "modularity": link_modularity(labels[tail], labels[head], np.ones(len(tail))),
            "largest_share": (labels == 0).mean(),
        }
        for level, labels in enumerate(levels, 1)
    )


def _cluster_table(network: Network, levels: Sequence[Ints]) -> pd.DataFrame:
    lonlat = network.nodes[["lon", "lat"]].to_numpy("float64", na_value=np.nan)
    points = geocentric_m(lonlat) if network.has_coordinates else None
    tables = []
    for index, (labels, names) in enumerate(zip(levels, cluster_names(network, levels), strict=True)):
        columns = {
            "level": index + 1,
            "cluster": np.arange(1, len(names) + 1),
            "parent": pd.array(owners(labels, levels[index - 1]) + 1 if index else [None], dtype="Int64"),
            "name": names,
            "nodes": np.bincount(labels),
        }
        if "population" in network.nodes:
            people = network.nodes["population"].to_numpy("float64", na_value=0)
            columns["population"] = sum_by(labels, people)
        lon, lat = (np.nan, np.nan) if points is None else lonlat[_middle_nodes(points, labels)].T
        tables.append(pd.DataFrame(columns | {"lon": lon, "lat": lat}))
    return pd.concat(tables, ignore_index=True)


def _middle_nodes(points: Floats, labels: Ints) -> Ints:
    """The row of the node nearest to each cluster's centre of gravity, taken in 3-D."""
    sizes = np.bincount(labels)
    squares = np.zeros(len(points))
    for axis in points.T:
        squares += (axis - (sum_by(labels, axis) / sizes)[labels]) ** 2
    return argmax_by(labels, -squares)


def check_built_on(tree: Hierarchy, network: Network) -> None:
    if not np.array_equal(network.nodes["node_id"].to_numpy(), tree.nodes["node_id"].to_numpy()):
        raise InputError("The hierarchy was built on another network. Call build_hierarchy on this one.")


def cluster_network(tree: Hierarchy, *, level: int) -> Network:
    """Shrink each cluster of a level to a node, and the links between two clusters to one link.

    Parameters
    ----------
    tree
        From `build_hierarchy`.
    level
        From 1 to `tree.depth`.

    Returns
    -------
    Network
        Nodes have the cluster's number as `node_id`, and its `name`, `nodes`, `population` (if any) and
        position. Links are straight and two-way. `links` counts the real links in the bundle, `length_m`
        is that of the shortest, `is_bridge` is true if all are bridges, and `capacity_vph` (if any) is
        the sum of those known.

    References
    ----------
    A Systems Approach to Risk Reduction of Transportation Infrastructure Networks Subject to Multiple
    Hazards, section 3.3.1.
    """
    level = check_whole("level", level, 1, tree.depth)
    clusters = tree.clusters[tree.clusters["level"] == level].reset_index(drop=True)
    nodes = clusters.drop(columns=["level", "parent"]).rename(columns={"cluster": "node_id"})
    links = _bundles(tree, level)
    points, lines = np.full(len(nodes), None), np.full(len(links), None)
    if tree.network.has_coordinates:
        lonlat = nodes[["lon", "lat"]].to_numpy()
        points = shapely.points(lonlat)
        lines = shapely.linestrings(lonlat[links[["from_node_id", "to_node_id"]].to_numpy() - 1])
    notes = tree.notes.merged()
    notes.parameters["level"] = level
    return Network(
        gpd.GeoDataFrame(nodes, geometry=points, crs=LONLAT),
        gpd.GeoDataFrame(links, geometry=lines, crs=LONLAT),
        notes=notes,
    )


def _bundles(tree: Hierarchy, level: int) -> pd.DataFrame:
    labels = tree.nodes[f"cluster_{level}"].to_numpy()
    tail, head = (labels[end] for end in link_ends(tree.network))
    real = tree.network.links.filter(["length_m", "is_bridge", "capacity_vph"])
    real = real.assign(from_node_id=np.minimum(tail, head), to_node_id=np.maximum(tail, head))
    bundles = real[tail != head].groupby(["from_node_id", "to_node_id"])
    links = bundles.agg(
        length_m=("length_m", "min"), is_bridge=("is_bridge", "all"), links=("length_m", "size")
    )
    if "capacity_vph" in real:
        links["capacity_vph"] = bundles["capacity_vph"].sum(min_count=1)
    links = links.reset_index()
    links.insert(0, "link_id", np.arange(1, len(links) + 1))
    links.insert(3, "directed", False)
    return links
