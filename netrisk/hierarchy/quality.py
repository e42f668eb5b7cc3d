"""How well a partition follows the links."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from netrisk._core.arrays import Floats, Ints, sum_by
from netrisk._core.errors import InputError
from netrisk.hierarchy.graph import undirected_links


def modularity(adjacency: sparse.sparray | sparse.spmatrix, labels: ArrayLike) -> float:
    """The share of link weight inside clusters, less the share expected by chance.

    Parameters
    ----------
    adjacency
        A square matrix of finite weights, none negative. Direction is ignored: a pair of nodes gets the
        larger of its two entries. A diagonal entry is one loop, which adds twice to its node's degree,
        as in networkx.
    labels
        One number or text per node.

    Returns
    -------
    float
        From -0.5 to 1; 0 for a single cluster, and for a graph without links.

    References
    ----------
    Newman (2004), Detecting community structure in networks, Eur. Phys. J. B 38, 321-330.
    """
    tail, head, weight, nodes = undirected_links(adjacency)
    given = np.asarray(labels, dtype=None if isinstance(labels, np.ndarray) else object)
    if given.shape != (nodes,):
        raise InputError(f"labels must hold one value for each of {nodes:,} nodes, not shape {given.shape}.")
    clusters = pd.factorize(given)[0]
    if (clusters < 0).any():
        raise InputError(f"labels has no value for node {clusters.argmin()}.")
    return link_modularity(clusters[tail], clusters[head], weight)


def link_modularity(tail_cluster: Ints, head_cluster: Ints, weight: Floats) -> float:
    """Modularity from the clusters at the two ends of each link."""
    total = weight.sum()
    if total == 0:
        return 0.0
    volume = sum_by(np.concatenate([tail_cluster, head_cluster]), np.tile(weight, 2))
    return float(weight[tail_cluster == head_cluster].sum() / total - ((volume / volume.sum()) ** 2).sum())
