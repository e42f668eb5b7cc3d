"""The damage that a recovery starts from: drawn from a hazard, or as inspectors found it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats, Ints
from netrisk._core.checks import refuse_unused
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk._core.options import FLOOD_DAYS
from netrisk.bridges.fragility.curves import STATES
from netrisk.bridges.matching.linking import complete_inventory
from netrisk.damage.exposure import expose_bridges
from netrisk.damage.road_effects import road_effects, road_responses
from netrisk.economics.costs import Costs
from netrisk.hazards import Hazard
from netrisk.io.files import PathLike
from netrisk.io.tabular import read_table
from netrisk.io.values import as_text
from netrisk.network.model import Network, node_lonlat
from netrisk.network.routing.graph import link_seconds
from netrisk.parallel.map import parallel_map
from netrisk.resilience.network_states import FloodDisruption, Levels
from netrisk.resilience.restoration import OPEN, Repairs, RestorationCurve

DAMAGE_STATES = ("none", *STATES)
POOL = 1000
_DRAWN_AT_ONCE = 50
_GOLDEN = (5**0.5 - 1) / 2
# A day shut weighs far more than a day at each higher service level.
_LEVEL_WEIGHTS = np.array([1, 0.1, 0.02, 0.01])


@dataclass(frozen=True, eq=False)
class DamageSource:
    """`draw` gives the damage state of each of the network's bridges, for so many events."""

    network: Network
    draw: Callable[[np.random.Generator, int], Ints]
    water: FloodDisruption | None
    footprint: gpd.GeoDataFrame | None
    notes: Notes


class SampledEvent(NamedTuple):
    """Each bridge's damage `state`, and by how much the curve of each state from slight is stretched.

    `severity` is the event's rank in its pool, and `draw` its place there.
    """

    severity: int
    state: Ints
    stretch: Floats
    repairs: Repairs
    draw: int


def damage_from_hazard(
    network: Network, hazard: Hazard, flood_days: float | None, costs: Costs, notes: Notes, **ageing: Any
) -> DamageSource:
    if not isinstance(hazard, Hazard):
        raise InputError("hazard must be one Hazard, such as read_hazard returns.")
    node_lonlat(network, "Assessing damage")
    footprint = hazard.exposure(network).footprint
    exposed = expose_bridges(network, hazard, notes.merged(hazard.notes), **ageing)
    network, notes, water = exposed.network, exposed.notes, None
    if responses := road_responses(exposed.sampler.sites.medians):
        days = notes.parameters["flood_days"] = FLOOD_DAYS.or_default(flood_days)
        causes = " and ".join(each.cause for each in responses.values())
        notes.assume(
            f"{causes} stands for {days:g} days (<<flood_days>>), and the roads are then usable at once.",
            "flood_days",
        )
        dry_s = link_seconds(network, notes)
        wet_s = road_effects(network, hazard, dry_s, costs, notes).seconds
        passable = np.isfinite(wet_s)
        speed = np.divide(dry_s, wet_s, out=np.ones(len(wet_s)), where=passable & (wet_s > 0))
        water = FloodDisruption(passable.astype(float), speed, days)
    else:
        refuse_unused({"flood_days": flood_days}, "needs a hazard with depths of water")
    return DamageSource(network, exposed.sampler.sample, water, footprint, notes)


def damage_as_found(network: Network, source: PathLike | pd.DataFrame, notes: Notes) -> DamageSource:
    network = complete_inventory(network, notes) if network.has_coordinates else network
    if network.bridges is None:
        raise InputError(
            "The network has no bridges for <<damage>>. Give <<bridges>>, or use <<infer_bridges>>."
        )
    table = read_table(source, notes, expect=("bridge_id", "damage_state"))
    column, known = table.require("bridge_id", "id"), pd.Index(as_text(network.bridges["bridge_id"]))
    rows = known.get_indexer(pd.Index(table.ids(column, unique=True)))
    table.refuse(
        rows < 0, column, f"is no bridge of the network, whose ids look like {', '.join(known[:3])}."
    )
    column = table.require("damage_state", "damage")
    found = pd.Index(DAMAGE_STATES).get_indexer(pd.Index(table.text(column).str.lower()))
    table.refuse(found < 0, column, f"must be one of {', '.join(DAMAGE_STATES)}.")
    state = np.zeros(len(known), np.int64)
    state[rows] = found
    if len(rows) < len(known):
        notes.assume(
            f"The {len(known) - len(rows):,} bridges that {table.source} does not list are undamaged.",
            "unlisted_undamaged",
        )
    return DamageSource(network, lambda _, count: np.tile(state, (count, 1)), None, None, notes)


def sample_events(
    source: DamageSource,
    curves: Sequence[RestorationCurve],
    flow_vph: Floats,
    size: int,
    seed: int,
    workers: int | None,
    draws: Sequence[int] | None = None,
) -> Iterator[SampledEvent]:
    """Draw a pool of events, and give them in an order of which every beginning spans mild and severe evenly.

    Drawing damage is cheap and running traffic is not, so a few events must stand for the pool. `draws` names
    them instead, by their place in it.
    """
    to_levels = np.array([np.full(OPEN, -np.inf), *(curve.days_to_levels() for curve in curves)])
    earliest = np.array([0, *(curve.delay_days for curve in curves)], dtype=float)
    random, draw = np.random.default_rng([seed, 1]), source.draw

    def drawn(first: int) -> Levels:
        own = np.random.default_rng([seed, 3, first])
        return draw(own, min(_DRAWN_AT_ONCE, size - first)).astype(np.int8)

    states = np.concatenate(list(parallel_map(drawn, range(0, size, _DRAWN_AT_ONCE), workers)))
    stretches = np.column_stack([np.ones(size), *(curve.stretches(random, size) for curve in curves)])
    days = stretches * (np.maximum(to_levels + earliest[:, None], 0) @ _LEVEL_WEIGHTS)
    severity = [own[state] @ flow_vph for own, state in zip(days, states, strict=True)]
    mildest_first = np.argsort(severity, kind="stable")
    spread = np.argsort(np.argsort((random.random() + _GOLDEN * np.arange(size)) % 1))
    for rank in (spread if draws is None else np.argsort(mildest_first)[list(draws)]).tolist():
        own = int(mildest_first[rank])
        state, stretch = states[own].astype(np.int64), stretches[own]
        repairs = Repairs(to_levels[state] * stretch[state, None], earliest[state])
        yield SampledEvent(rank, state, stretch[1:], repairs, own)
