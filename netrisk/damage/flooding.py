"""Water on the roads: how deep, how slow, and what it costs to mend."""

from dataclasses import dataclass

import numpy as np
import shapely

from netrisk._core.arrays import Floats, ranks_within, sum_by
from netrisk._core.geodesy import centre_of, near_meridian, unwrap
from netrisk._core.notes import Notes
from netrisk.economics.costs import Costs
from netrisk.hazards import Hazard
from netrisk.hazards.decks import on_bridges
from netrisk.hazards.sites import at_sites
from netrisk.network.model import Network, node_lonlat

CLOSING_DEPTH_M = 0.3
SPACING_M = 5.0
MAX_POINTS = 2_000_000


@dataclass(frozen=True)
class Flooding:
    """By link: the greatest depth on it (NaN with no data), the time to drive it, and its repair cost."""

    depth_m: Floats
    seconds: Floats
    repair_cost: Floats


def safe_speed_kmh(depth_m: Floats) -> Floats:
    """The depth-disruption function of Pregnolato and others (2017), for depths under 0.3 m."""
    depth_mm = 1000 * depth_m
    return 0.0009 * depth_mm**2 - 0.5529 * depth_mm + 86.9448


def flood_roads(network: Network, hazard: Hazard, dry_s: Floats, costs: Costs, notes: Notes) -> Flooding:
    length_m = network.links["length_m"].to_numpy(float)
    counts = np.maximum(np.ceil(length_m / max(SPACING_M, length_m.sum() / MAX_POINTS)), 1).astype(np.int64)
    link = np.repeat(np.arange(len(counts)), counts)
    lines = unwrap(network.links.geometry.to_numpy(), centre_of(node_lonlat(network, "A flood"))[0])
    points = shapely.line_interpolate_point(
        lines[link], (ranks_within(counts) + 0.5) / counts[link], normalized=True
    )
    lonlat = shapely.get_coordinates(points)
    lonlat[:, 0] = near_meridian(lonlat[:, 0], 0)
    depth = np.where(on_bridges(network)[1][link], 0, at_sites(hazard, lonlat).medians["depth_m"])

    deepest = np.full(len(counts), np.nan)
    np.fmax.at(deepest, link, depth)
    if (unknown := np.isnan(deepest)).any():
        notes.warn(
            f"The flood map has no data for {unknown.sum():,} of {len(unknown):,} links, which stay open "
            "here. Many maps mark dry land that way; check that this one covers the network."
        )
    notes.assume(
        f"A road closes under {CLOSING_DEPTH_M} m of water, and is slowed in less (Pregnolato et al. 2017). "
        f"Its repair follows an assumed curve up to {costs.road_per_m:g} {costs.currency} a metre. The delay "
        "to its traffic is not priced."
    )
    depth, piece_m = np.nan_to_num(depth), (length_m / counts)[link]
    wading_s = np.where(depth > 0, 3.6 * piece_m / safe_speed_kmh(np.minimum(depth, CLOSING_DEPTH_M)), 0)
    delay_s = sum_by(link, np.maximum(wading_s - (dry_s / counts)[link], 0))
    ratio = np.where(depth > 0, np.interp(depth, costs.road_damage_depths_m, costs.road_damage_ratios), 0)
    seconds = np.where(deepest >= CLOSING_DEPTH_M, np.inf, dry_s + delay_s)
    return Flooding(deepest, seconds, sum_by(link, ratio * piece_m * costs.road_per_m))
