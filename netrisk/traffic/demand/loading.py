"""Demand as the models take it, from what the user gives or from a gravity model."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats, Ints, sum_by
from netrisk._core.checks import refuse_unused
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.io.files import PathLike
from netrisk.network.model import Network
from netrisk.network.readers.trip_table import read_demand
from netrisk.traffic.demand.gravity import gravity_trips
from netrisk.traffic.demand.profiles import DAYTIME_SHARE, Profile, hourly_factors, is_weekday
from netrisk.traffic.roadway import Roadway


class Trips(NamedTuple):
    """Each pair of different nodes once, as rows of the network's nodes, sorted by origin. Rates are above 0.

    The demand in hour h is `rate_vph * profile[h % len(profile)]`.
    """

    origin: Ints
    destination: Ints
    rate_vph: Floats
    profile: Floats


def trips_for(
    network: Network,
    roadway: Roadway,
    notes: Notes,
    *,
    demand: PathLike | pd.DataFrame | None = None,
    profile: Profile | None = None,
    counts: PathLike | pd.DataFrame | None = None,
) -> Trips:
    """The trips of `demand`, or else those of a gravity model, which `counts` may scale."""
    factors = hourly_factors(profile, notes)
    if demand is None:
        if beside := network.notes.parameters.get("demand_beside"):
            notes.warn(
                f"{beside} lies beside the network, but is not used unless you give it as <<demand>>.",
                "demand_unused",
            )
        origin, destination, rate = gravity_trips(network, roadway, notes, counts)
        # The model gives a daytime hour, and the weekday's factors apply to the mean of all 24.
        scale = 1 / (24 * DAYTIME_SHARE) if is_weekday(profile) else 1
        return Trips(origin, destination, scale * rate, factors)
    refuse_unused(
        {"counts": counts}, "scales the gravity model, which <<demand>> replaces. Leave one of them out"
    )
    table = read_demand(demand, network, notes=notes)
    ids = pd.Index(network.nodes["node_id"])
    origin, destination = (ids.get_indexer(table[end]).astype(np.int64) for end in ("origin", "destination"))
    rate = table["trips"].to_numpy(float)
    if local := rate[origin == destination].sum():
        notes.assume(
            f"Trips that end at the node where they start ({local:,.6g} an hour, {local / rate.sum():.1%} of "
            "all) use no road, and are left out.",
            "intrazonal_trips",
        )
    kept = (origin != destination) & (rate > 0)
    if not kept.any():
        name = "The demand" if isinstance(demand, pd.DataFrame) else demand
        raise InputError(f"{name} has no trips between different nodes. Give some, or leave out <<demand>>.")
    pairs, pair = np.unique(origin[kept] * len(ids) + destination[kept], return_inverse=True)
    return Trips(pairs // len(ids), pairs % len(ids), sum_by(pair, rate[kept], len(pairs)), factors)
