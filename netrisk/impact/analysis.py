"""The impact of one hazard on a network, beside the loss of access when every hit link closes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from netrisk._core.arrays import Bools, Floats
from netrisk._core.errors import InputError
from netrisk._core.geodesy import LONLAT
from netrisk._core.notes import Notes
from netrisk._core.options import DECAY
from netrisk.hazards import Hazard
from netrisk.hierarchy import Hierarchy
from netrisk.impact.index import (
    CLASS_NAMES,
    checked_level,
    class_numbers,
    cluster_columns,
    cluster_labels,
    node_index,
)
from netrisk.impact.losses import Loss, class_totals, complete_losses, loss_table, place_totals, region_totals
from netrisk.io.layers import LayerSource
from netrisk.network.model import Network, link_ends, node_rows, with_results
from netrisk.network.places.facilities import locate_facilities
from netrisk.network.places.territory import dissolved, node_cells, territory_of
from netrisk.network.routing.dijkstra import seconds_to_nearest
from netrisk.network.routing.graph import link_seconds


@dataclass(frozen=True, eq=False, repr=False)
class Impact:
    """The result of `impact_index`.

    Attributes
    ----------
    level
        The level of the analysis.
    nodes
        The network's nodes with their clusters, `direct` (hit or not), the hazard's `intensity`, `impact`
        and `impact_class`.
    links
        The network's links with `direct`, and the larger `impact` of their two ends.
    losses
        One row per value: its direct, indirect and total loss as ranges, and the `network_effect`, the part
        of the total that falls on nodes not hit.
    losses_by_level
        The same for every level of the hierarchy from 2 on.
    classes
        Nodes and people by impact class.
    regions
        Totals for the clusters of each level from 2 to `level`, the worst off first.
    places
        Totals for each place, the worst off first; None if the network has no places.
    footprint
        The hazard's outline.
    coverage
        For a raster, how much of the network it has data for.
    """

    level: int
    nodes: gpd.GeoDataFrame
    links: gpd.GeoDataFrame
    losses: pd.DataFrame
    losses_by_level: pd.DataFrame
    classes: pd.DataFrame
    regions: pd.DataFrame
    places: gpd.GeoDataFrame | None
    footprint: gpd.GeoDataFrame
    coverage: dict[str, Any]
    hazard: Hazard
    tree: Hierarchy
    network: Network
    notes: Notes

    def __repr__(self) -> str:
        hit, reached = self.nodes["direct"].sum(), (self.nodes["impact"] > 0).sum()
        return f"<Impact: {self.hazard.name}, level {self.level}, {hit:,} nodes hit, {reached:,} reached>"

    @cached_property
    def areas(self) -> gpd.GeoDataFrame:
        """The index spread over the map, one area per class: every spot takes its nearest node's."""
        territory = territory_of(self.network)
        rows, cells = node_cells(territory)
        numbers, shapes = dissolved(territory, cells, class_numbers(self.nodes["impact"].to_numpy()[rows]))
        return gpd.GeoDataFrame({"impact_class": np.take(CLASS_NAMES, numbers)}, geometry=shapes, crs=LONLAT)


def impact_index(
    network: Network,
    tree: Hierarchy,
    hazard: Hazard,
    *,
    level: int | None = None,
    decay: float = DECAY.default,
    losses: Sequence[Loss] = (),
    ignore_links: bool = False,
    access: bool = False,
    facilities: LayerSource | None = None,
) -> Impact:
    """Find who a hazard hits, and who shares a part of the network with them.

    A node's index is the largest, over the levels l down to `level` = L, of ((l - 1) / (L - 1)) ** `decay`
    times the strongest intensity in its level-l cluster. A link that is hit counts for both its ends. The
    index is relative: it does not say how much is damaged.

    Parameters
    ----------
    level
        The level of the analysis: 4 by default, or the deepest if the hierarchy is shallower.
    decay
        1 for linear decay; more makes the index fall faster away from the hazard.
    losses
        Values to count and their loss shares. People are always counted, at 40 to 60 % unless given here.
    ignore_links
        Count as hit only the nodes that lie in the hazard themselves.
    access
        Also close the links that are hit, and give each node's `cut_off` and `extra_time_s` to the
        facilities.
    facilities
        For `access`, as in `assess_damage`. By default the largest places.

    References
    ----------
    A Systems Approach to Risk Reduction of Transportation Infrastructure Networks Subject to Multiple
    Hazards, sections 3.3 and 3.4.
    """
    if not hasattr(hazard, "exposure"):
        raise InputError(
            f"hazard must come from read_hazard or netrisk.hazards, not be a {type(hazard).__name__}."
        )
    notes = network.notes.merged(tree.notes)
    level = checked_level(network, tree, level, decay, notes)
    counted = complete_losses(network, losses, notes)
    exposure = hazard.exposure(network)
    notes = notes.merged(exposure.notes)

    tail, head = link_ends(network)
    intensity = exposure.node_intensity.astype(np.float64)
    for ends in () if ignore_links else (tail, head):
        np.maximum.at(intensity, ends, exposure.link_intensity)
    notes.parameters["ignore_links"] = ignore_links
    if added := ((intensity > 0) & (exposure.node_intensity == 0)).sum():
        notes.assume(
            f"A link's strongest intensity counts for both its ends. Of the nodes hit, {added:,} lie "
            "outside the hazard themselves; <<ignore_links>> leaves them out.",
            "link_hits",
        )
    labels = cluster_labels(tree, tree.depth)
    index = node_index(labels[:level], intensity, decay)

    by_level = {
        depth: loss_table(network, counted, intensity, node_index(labels[:depth], intensity, decay))
        for depth in range(min(2, level), tree.depth + 1)
    }
    regions = (
        region_totals(network, tree, depth, counted, intensity, index) for depth in by_level if depth <= level
    )
    on_links = {"direct": exposure.link_intensity > 0, "impact": np.maximum(index[tail], index[head])}
    if facilities is not None and not access:
        raise InputError("<<facilities>> needs <<access>>.")
    lost = lost_access(network, exposure.link_intensity > 0, facilities, notes) if access else {}
    notes.parameters["access"] = access
    on_nodes = {**cluster_columns(tree), **exposure.node_values, **lost}
    on_nodes |= {"direct": intensity > 0, "intensity": intensity, "impact": index}
    on_nodes["impact_class"] = np.take(CLASS_NAMES, class_numbers(index))
    return Impact(
        level=level,
        nodes=with_results(network.nodes, on_nodes),
        links=with_results(network.links, on_links),
        losses=by_level[level],
        losses_by_level=pd.concat(by_level, names=["level"]).reset_index("level").reset_index(drop=True),
        classes=class_totals(network, index),
        regions=pd.concat(regions, ignore_index=True),
        places=place_totals(network, counted, intensity, index),
        footprint=exposure.footprint,
        coverage=exposure.coverage,
        hazard=hazard,
        tree=tree,
        network=network,
        notes=notes,
    )


def lost_access(
    network: Network, is_hit: Bools, facilities: LayerSource | None, notes: Notes
) -> dict[str, object]:
    """By node: whether it is `cut_off` from the facilities, or else its `extra_time_s` to one."""
    seconds = link_seconds(network, notes)
    goals = node_rows(network, locate_facilities(network, facilities, notes)["node_id"])
    before, after = (
        seconds_to_nearest(network, each, goals) for each in (seconds, np.where(is_hit, np.inf, seconds))
    )
    notes.assume("For loss of access, every link that the hazard hits at all is closed.", "hit_links_closed")
    extra = np.subtract(after, before, out=np.full(len(after), np.nan), where=np.isfinite(after))
    return {"cut_off": np.isfinite(before) & np.isinf(after), "extra_time_s": extra}


def has_access(impact: Impact) -> bool:
    """Whether the loss of access was worked out."""
    return bool(impact.notes.parameters["access"])


def rank_correlation(nodes: pd.DataFrame) -> float | None:
    """Spearman's, of the index and the extra time. Cut-off nodes rank worst; unserved ones are left out."""
    lost: Floats = np.where(nodes["cut_off"], np.inf, nodes["extra_time_s"].round(6))
    ranks = pd.DataFrame({"lost": lost, "impact": nodes["impact"]}).dropna().rank()
    return float(ranks["lost"].corr(ranks["impact"])) if (ranks.nunique() > 1).all() else None
