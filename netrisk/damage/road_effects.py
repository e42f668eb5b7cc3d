"""What a hazard does to the roads themselves: how slow they get, and what they cost to mend."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np
import shapely

from netrisk._core.arrays import Floats, ranks_within, sum_by
from netrisk._core.geodesy import centre_of, near_meridian, unwrap
from netrisk._core.measures import Measure, measures_in
from netrisk._core.notes import Notes
from netrisk.economics.costs import Costs
from netrisk.hazards import Hazard
from netrisk.hazards.decks import on_bridges
from netrisk.hazards.sites import at_sites
from netrisk.network.model import Network, node_lonlat

CLOSING_DEPTH_M = 0.3
SPACING_M = 5.0
MAX_POINTS = 2_000_000


class RoadResponse(NamedTuple):
    """For a measure's values above 0: the safe speed (0 closes a road), and the depth-damage curve."""

    cause: str
    rule: str
    speed_kmh: Callable[[Floats], Floats]
    damage_ratio: Callable[[Floats, Costs], Floats]


class RoadEffects(NamedTuple):
    """By link: each measure's peak (NaN with no data), the time to drive it, and its repair cost."""

    peaks: dict[str, Floats]
    seconds: Floats
    repair_cost: Floats


def safe_speed_kmh(depth_m: Floats) -> Floats:
    """The depth-disruption function of Pregnolato and others (2017)."""
    depth_mm = 1000 * depth_m
    return np.where(depth_m < CLOSING_DEPTH_M, 0.0009 * depth_mm**2 - 0.5529 * depth_mm + 86.9448, 0)


# By the name of the measure. One that is not here harms bridges alone.
ROAD_RESPONSES = {
    "depth": RoadResponse(
        "Water",
        f"A road closes under {CLOSING_DEPTH_M} m of water, and is slowed in less (Pregnolato et al. 2017).",
        safe_speed_kmh,
        lambda depth_m, costs: np.interp(depth_m, costs.road_damage_depths_m, costs.road_damage_ratios),
    ),
}


def road_responses(columns: Collection[str]) -> dict[Measure, RoadResponse]:
    return {each: ROAD_RESPONSES[each.name] for each in measures_in(columns) if each.name in ROAD_RESPONSES}


def road_effects(network: Network, hazard: Hazard, dry_s: Floats, costs: Costs, notes: Notes) -> RoadEffects:
    """The hazard is sampled every few metres. Of several measures, the worst holds at each point."""
    length_m = network.links["length_m"].to_numpy(float)
    counts = np.maximum(np.ceil(length_m / max(SPACING_M, length_m.sum() / MAX_POINTS)), 1).astype(np.int64)
    link = np.repeat(np.arange(len(counts)), counts)
    lines = unwrap(network.links.geometry.to_numpy(), centre_of(node_lonlat(network, "A hazard"))[0])
    points = shapely.line_interpolate_point(
        lines[link], (ranks_within(counts) + 0.5) / counts[link], normalized=True
    )
    lonlat = shapely.get_coordinates(points)
    lonlat[:, 0] = near_meridian(lonlat[:, 0], 0)
    on_ground, piece_m = at_sites(hazard, lonlat).medians, (length_m / counts)[link]
    peaks, speed_kmh, ratio = {}, np.full(len(link), np.inf), np.zeros(len(link))
    for measure, response in road_responses(on_ground).items():
        values = np.where(on_bridges(network)[1][link] & measure.spares_decks, 0, on_ground[measure.column])
        peaks[measure.column] = np.fmax.reduceat(values, np.cumsum(counts) - counts)
        if unknown := np.isnan(peaks[measure.column]).sum():
            notes.warn(
                f"The map of {measure.name} has no data for {unknown:,} of {len(counts):,} links, which stay "
                "open here. Many maps mark dry or unharmed land that way; check that this one covers the "
                "network.",
                f"roads_without_{measure.name}",
            )
        notes.assume(response.rule, f"road_response_{measure.name}")
        hit = values > 0
        speed_kmh[hit] = np.minimum(speed_kmh[hit], response.speed_kmh(values[hit]))
        ratio[hit] = np.maximum(ratio[hit], response.damage_ratio(values[hit], costs))
    slowed_s = np.divide(3.6 * piece_m, speed_kmh, out=np.full(len(link), np.inf), where=speed_kmh > 0)
    delay_s = sum_by(link, np.maximum(slowed_s - (dry_s / counts)[link], 0))
    return RoadEffects(peaks, dry_s + delay_s, sum_by(link, ratio * piece_m * costs.road_per_m))
