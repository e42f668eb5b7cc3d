"""Loss distributions from events placed at random."""

from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from netrisk._core.arrays import Floats, Ints, sum_by
from netrisk._core.checks import check_number
from netrisk._core.geodesy import LONLAT, LocalPlane, centre_of, near_meridian
from netrisk._core.notes import Notes
from netrisk._core.options import DECAY, EVENT_INTENSITY, EVENT_SAMPLES, SEED
from netrisk.hierarchy import Hierarchy
from netrisk.impact.index import checked_level, cluster_columns, cluster_labels, level_weights
from netrisk.impact.losses import Loss, complete_losses, node_amounts
from netrisk.network.model import Network, link_ends, node_lonlat, with_results
from netrisk.network.places.territory import territory_of
from netrisk.parallel.map import parallel_map

_EVENTS_PER_TASK = 200


@dataclass(frozen=True, eq=False, repr=False)
class RandomImpacts:
    """The result of `random_impacts`.

    Attributes
    ----------
    events
        One row per event: its centre, `radius_m`, `nodes_hit`, and a `<value>_loss` for each value.
    losses
        One row per value: the `mean` loss with its `standard_error`, percentiles and the largest.
    nodes
        The network's nodes with `p_direct`, the share of events that hit each, and their mean `impact`.
    """

    level: int
    events: gpd.GeoDataFrame
    losses: pd.DataFrame
    nodes: gpd.GeoDataFrame
    tree: Hierarchy
    network: Network
    notes: Notes

    def __repr__(self) -> str:
        return f"<RandomImpacts: {len(self.events):,} events, level {self.level}>"


def random_impacts(
    network: Network,
    tree: Hierarchy,
    *,
    radius_m: float | tuple[float, float],
    intensity: float = EVENT_INTENSITY.default,
    level: int | None = None,
    decay: float = DECAY.default,
    losses: Sequence[Loss] = (),
    samples: int = EVENT_SAMPLES.default,
    seed: int = 0,
    workers: int | None = None,
) -> RandomImpacts:
    """Drop circular events anywhere on the network's territory, and collect their losses.

    Each event draws each loss share evenly between its low and high ends.

    Parameters
    ----------
    radius_m
        The events' radius, or the two ends of a range to draw it from evenly.
    intensity
        The intensity inside every circle.
    level, decay, losses
        As in `impact_index`.
    """
    smallest, largest = radius_m if isinstance(radius_m, tuple | list) else (radius_m, radius_m)
    smallest = check_number("The events' radius", smallest, 0, above=True)
    largest = check_number("The events' largest radius", largest, smallest)
    intensity = EVENT_INTENSITY.check(intensity)
    samples, seed = EVENT_SAMPLES.check(samples), SEED.check(seed)
    notes = network.notes.merged(tree.notes)
    level = checked_level(network, tree, level, decay, notes)
    counted = complete_losses(network, losses, notes)
    notes.parameters.update(radius_m=[smallest, largest], intensity=intensity, samples=samples, seed=seed)
    notes.assume(
        "The events are synthetic: circles, equally likely anywhere on the network's territory.",
        "synthetic_events",
    )

    places, sizes, shares = np.random.default_rng(seed).spawn(3)
    centres, radii = _random_spots(network, samples, places), sizes.uniform(smallest, largest, samples)
    labels = cluster_labels(tree, level)
    # An event of one intensity gives a node the sum of the steps in f over the levels that it shares.
    steps = np.diff(level_weights(level, decay), prepend=0)
    hits, at_stake, touched = _hit_totals(network, labels, steps, counted, centres, radii, workers)

    events = pd.DataFrame({"event_id": np.arange(1, samples + 1), "lon": centres[:, 0], "lat": centres[:, 1]})
    events = events.assign(radius_m=radii, nodes_hit=hits)
    for loss, amounts in zip(counted, at_stake.T, strict=True):
        events[f"{loss.value}_loss"] = intensity * amounts * shares.uniform(loss.low, loss.high, samples)
    mean_index = sum(
        step * times[cluster] for step, times, cluster in zip(steps, touched, labels, strict=False)
    )
    results = {"p_direct": touched[-1] / samples, "impact": intensity * mean_index / samples}
    return RandomImpacts(
        level=level,
        events=gpd.GeoDataFrame(events, geometry=shapely.points(centres), crs=LONLAT),
        losses=pd.DataFrame(_distribution(loss.value, events[f"{loss.value}_loss"]) for loss in counted),
        nodes=with_results(network.nodes, cluster_columns(tree) | results),
        tree=tree,
        network=network,
        notes=notes,
    )


def _random_spots(network: Network, count: int, random: np.random.Generator) -> Floats:
    """Evenly by area on the globe, by drawing in a box and keeping what falls inside."""
    territory = territory_of(network)
    land = territory.in_degrees(territory.outline)
    shapely.prepare(land)
    west, south, east, north = land.bounds
    low, high = (west, np.sin(np.radians(max(south, -90)))), (east, np.sin(np.radians(min(north, 90))))
    spots = np.empty((0, 2))
    while len(spots) < count:
        drawn = random.uniform(low, high, (2 * count + 1000, 2))
        drawn[:, 1] = np.degrees(np.arcsin(drawn[:, 1]))
        spots = np.concatenate([spots, drawn[shapely.contains_xy(land, drawn)]])
    return np.column_stack([near_meridian(spots[:count, 0], 0), spots[:count, 1]])


def _hit_totals(
    network: Network,
    labels: Sequence[Ints],
    steps: Floats,
    losses: Sequence[Loss],
    centres: Floats,
    radii_m: Floats,
    workers: int | None,
) -> tuple[Ints, Floats, list[Floats]]:
    """By event, the nodes hit and each value at stake; and how often each cluster, then node, was hit."""
    lonlat = node_lonlat(network, "Placing events")
    plane = LocalPlane(*centre_of(lonlat))
    tail, head = link_ends(network)
    lone = np.setdiff1d(np.arange(len(lonlat)), np.concatenate([tail, head]))
    shapes = np.concatenate([network.links.geometry.to_numpy(), shapely.points(lonlat[lone])])
    ends = np.column_stack([np.concatenate([tail, lone]), np.concatenate([head, lone])])
    roads, points = shapely.STRtree(shapely.transform(shapes, plane.xy)), shapely.points(plane.xy(centres))

    groupings = [*labels, np.arange(len(lonlat))]
    weights = np.array([[*(0 * steps), 1] if loss.direct_only else [*steps, 0] for loss in losses])
    amounts = [node_amounts(network, loss.value) for loss in losses]
    held = [np.column_stack([sum_by(group, amount) for amount in amounts]) for group in groupings]

    def run(events: range) -> tuple[Ints, Floats, list[Floats]]:
        hits, at_stake = np.zeros(len(events), np.int64), np.zeros((len(events), len(losses)))
        touched = [np.zeros(len(totals)) for totals in held]
        for row, event in enumerate(events):
            nodes = pd.unique(ends[roads.query(points[event], "dwithin", distance=radii_m[event])].ravel())
            hits[row] = len(nodes)
            for group, totals, weight, times in zip(groupings, held, weights.T, touched, strict=True):
                struck = pd.unique(group[nodes])
                at_stake[row] += weight * totals[struck].sum(axis=0)
                times[struck] += 1
        return hits, at_stake, touched

    everything = range(len(centres))
    tasks = [everything[start : start + _EVENTS_PER_TASK] for start in everything[::_EVENTS_PER_TASK]]
    hits, at_stake, touched = [], [], [np.zeros(len(totals)) for totals in held]
    for some_hits, some_at_stake, some_touched in parallel_map(run, tasks, workers):
        hits.append(some_hits)
        at_stake.append(some_at_stake)
        touched = [times + more for times, more in zip(touched, some_touched, strict=True)]
    return np.concatenate(hits), np.concatenate(at_stake), touched


def _distribution(value: str, losses: pd.Series) -> dict[str, object]:
    percentiles = {f"p{percent:02d}": losses.quantile(percent / 100) for percent in (5, 50, 95, 99)}
    moments = {"mean": losses.mean(), "standard_error": losses.sem()}
    return {"value": value, **moments, **percentiles, "max": losses.max()}
