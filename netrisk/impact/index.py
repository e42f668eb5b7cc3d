"""The impact index itself, on arrays, and the levels of the hierarchy that it reads."""

from collections.abc import Sequence

import numpy as np

from netrisk._core.arrays import Floats, Ints
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk._core.options import DECAY, LEVEL
from netrisk.hierarchy import Hierarchy
from netrisk.hierarchy.tree import check_built_on
from netrisk.network.model import Network

CLASS_NAMES = ("none", "minor", "low", "moderate", "high")
CLASS_TOPS = (0.0, 0.15, 0.40, 0.75, 1.0)


def level_weights(level: int, decay: float) -> Floats:
    """f(l) for l = 1 to `level`. The level of the analysis always weighs 1."""
    return np.ones(1) if level == 1 else (np.arange(level) / (level - 1)) ** decay


def node_index(labels: Sequence[Ints], intensity: Floats, decay: float) -> Floats:
    """The index of every node, given its cluster at each level down to that of the analysis."""
    index = np.zeros(len(intensity))
    for weight, cluster in zip(level_weights(len(labels), decay), labels, strict=True):
        strongest = np.zeros(cluster.max() + 1)
        np.maximum.at(strongest, cluster, intensity)
        index = np.maximum(index, weight * strongest[cluster])
    return index


def class_numbers(index: Floats) -> Ints:
    """Positions in `CLASS_NAMES`. An upper bound belongs to its class, whatever rounding did to it."""
    return np.where(index > 0, np.searchsorted(CLASS_TOPS[1:-1], index - 1e-12) + 1, 0)


def cluster_labels(tree: Hierarchy, level: int) -> list[Ints]:
    return [tree.nodes[f"cluster_{number}"].to_numpy(np.int64) for number in range(1, level + 1)]


def cluster_columns(tree: Hierarchy) -> dict[str, Ints]:
    return {f"cluster_{level}": labels for level, labels in enumerate(cluster_labels(tree, tree.depth), 1)}


def checked_level(network: Network, tree: Hierarchy, level: int | None, decay: float, notes: Notes) -> int:
    """Check the options that every impact analysis takes, note them, and return the level to use."""
    check_built_on(tree, network)
    level = min(LEVEL.default, tree.depth) if level is None else LEVEL.check(level)
    if level > tree.depth:
        raise InputError(
            f"<<level>> {level} is too deep: this network's hierarchy ends at level {tree.depth}."
        )
    if level == 1:
        notes.warn("Level 1 is the whole network, so every node gets the same index.", "whole_network")
    notes.parameters |= {"level": level, "decay": DECAY.check(decay)}
    return level
