"""The network of clusters at one level of a hierarchy."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from netrisk._core.checks import check_whole
from netrisk._core.geodesy import LONLAT
from netrisk.hierarchy.tree import Hierarchy
from netrisk.network.model import Network, link_ends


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
