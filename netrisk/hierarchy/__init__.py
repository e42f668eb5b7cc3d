"""Clusters of a road network, flat and nested."""

from netrisk.hierarchy.graph import modularity
from netrisk.hierarchy.markov_clustering import mcl
from netrisk.hierarchy.spectral_clustering import njw
from netrisk.hierarchy.tree import Hierarchy, build_hierarchy, cluster_network

__all__ = ["Hierarchy", "build_hierarchy", "cluster_network", "mcl", "modularity", "njw"]
