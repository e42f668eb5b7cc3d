"""Clusters of a road network, flat and nested."""

from netrisk.hierarchy.cluster_graph import cluster_network
from netrisk.hierarchy.markov_clustering import mcl
from netrisk.hierarchy.quality import modularity
from netrisk.hierarchy.spectral_clustering import njw
from netrisk.hierarchy.tree import Hierarchy, build_hierarchy

__all__ = ["Hierarchy", "build_hierarchy", "cluster_network", "mcl", "modularity", "njw"]
