"""How traffic recovers from one event."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from netrisk._core.checks import check_whole
from netrisk._core.errors import InputError
from netrisk._core.keywords import given
from netrisk._core.notes import Notes
from netrisk._core.options import CREWS, HORIZON_DAYS, RECOVERY_SAMPLES, SEED
from netrisk.bridges.forecasting.analysis import ConditionForecast
from netrisk.bridges.fragility import Fragility
from netrisk.bridges.inventory.records import bridge_layer
from netrisk.economics.costs import Costs, checked_costs
from netrisk.economics.user_cost import lost_trip_hours, runs_a_day
from netrisk.hazards import Hazard
from netrisk.io.files import PathLike
from netrisk.network.model import Network, with_results
from netrisk.resilience import recoveries
from netrisk.resilience.events import POOL, damage_as_found, damage_from_hazard, sample_events
from netrisk.resilience.functionality import Scorer, warn_of_gridlock
from netrisk.resilience.network_states import MOST_STEPS, NetworkStates
from netrisk.resilience.recoveries import Recovery, simulate_recoveries
from netrisk.resilience.repair_scheduling import RepairScheduler
from netrisk.resilience.restoration import read_restoration

_ROUGH = 0.1
# A recovery runs the traffic hundreds of times, often on networks so broken that queues would lock solid.
_DEFAULT_TRAFFIC = {"model": "equilibrium", "gap": 1e-3}


@dataclass(frozen=True, eq=False, repr=False)
class Resilience:
    """The result of `assess_resilience`. All of it is given that the event happens, and ends at the horizon.

    Attributes
    ----------
    indices
        Those of `resilience_indices` for the mean curve, with `horizon_days`, `user_cost`, `lost_trips`,
        `usual_trips_per_day` and standard errors.
    curve
        By `day`: the mean `functionality`, its band from `functionality_p5` to `functionality_p95`,
        `lost_trips_per_day` and `user_cost_per_day`.
    samples
        The indices and costs of each simulated event, roughly from mild to severe.
    bridges
        `p_damaged`; if it is, the mean `start_day` and `open_day` of its repair; its own `bridge_resilience`.
    link_days
        For some days, each restricted link's mean `capacity_share` and `p_closed`.
    repairs
        With `crews`: for each `sample`, the `rank`, `start_day` and `open_day` of each damaged bridge.
    orders
        With `crews`: the `resilience`, `loss_days`, `days_to_90` and `user_cost` of the order found and of
        the simple one, and the `gain_days` over that.
    """

    indices: dict[str, float]
    curve: pd.DataFrame
    samples: pd.DataFrame
    bridges: gpd.GeoDataFrame
    link_days: pd.DataFrame
    repairs: pd.DataFrame | None
    orders: pd.DataFrame | None
    footprint: gpd.GeoDataFrame | None
    costs: Costs
    hazard: Hazard | None
    network: Network
    notes: Notes

    def __repr__(self) -> str:
        return f"<Resilience: {self.indices['resilience']:.3f} over {self.indices['horizon_days']:g} days>"


def assess_resilience(
    network: Network,
    hazard: Hazard | None = None,
    *,
    damage: PathLike | pd.DataFrame | None = None,
    fragility: Fragility | None = None,
    year: int | None = None,
    forecast: ConditionForecast | None = None,
    restoration: PathLike | pd.DataFrame = "hazus",
    crews: int | None = None,
    flood_days: float | None = None,
    horizon_days: float = HORIZON_DAYS.default,
    costs: Costs | None = None,
    day_hours: float | None = None,
    lost_trip_h: float | None = None,
    samples: int | None = None,
    draws: Sequence[int] | None = None,
    seed: int = 0,
    workers: int | None = None,
    **traffic: Any,
) -> Resilience:
    """Sample the damage of an event, repair the bridges, and run the traffic until the network is whole.

    Parameters
    ----------
    hazard, fragility, year, forecast, costs
        As in `assess_damage`.
    damage
        Instead of a hazard, a table of what was found: `bridge_id` and `damage_state`.
    restoration
        "hazus", "dong", or a table with a curve for each damage state.
    crews
        How many bridges can be repaired at once; by default all. A good order is sought for each event.
    flood_days
        How long a flood's water stands on the roads; 3 by default.
    day_hours
        How many hours like those simulated make a day's traffic: by default 10, or 24 if a day is simulated.
    lost_trip_h
        A trip that cannot be made counts as this much longer, at 50 km/h; by default as the
        `no_detour_km` of `costs`, which is 1 hour. No trip counts as worse.
    samples
        By default as many, from 10 to 1,000, as about 300 runs of the traffic allow.
    draws
        In place of `samples`, the `draw` column of another result's. With the same seed, both then meet the
        same shaking and the same luck, so that a few events can show what ageing or a retrofit changes.
    **traffic
        `demand`, `profile`, `counts`, `model`, `routes`, `hours`, `gap`, `toll_weight` and `distance_weight`,
        as in `simulate_traffic`. But the model is by default "equilibrium", to a gap of 0.001; `routes`
        implies "petri".

    References
    ----------
    Dong (2016), Risk, Resilience, and Sustainability-Informed Assessment and Management of Aging Structural
    Systems, chapter 3. Ferreira (2018), Use of Petri Nets to Manage Civil Engineering Infrastructures, ch. 7.
    """
    costs, seed = checked_costs(costs), SEED.check(seed)
    horizon, crews = HORIZON_DAYS.check(horizon_days), CREWS.optional(crews)
    samples = RECOVERY_SAMPLES.optional(samples)
    if draws is not None:
        if samples is not None:
            raise InputError("Give either samples or draws.")
        samples = RECOVERY_SAMPLES.check(len(draws), "The number of draws")
        draws = [check_whole("Each of draws", each, 0, max(samples, POOL) - 1) for each in draws]
    notes = network.notes.merged(costs.notes)
    curves = read_restoration(restoration, notes)
    ageing = {"fragility": fragility, "year": year, "forecast": forecast}
    if hazard is not None and damage is None:
        source = damage_from_hazard(network, hazard, flood_days, costs, notes, **ageing)
    elif damage is not None and all(each is None for each in (hazard, flood_days, *ageing.values())):
        source = damage_as_found(network, damage, notes)
        samples = samples or (1 if all(curve.low_days == curve.high_days for curve in curves) else None)
    else:
        raise InputError(
            "Give either a hazard, with any <<fragility>>, <<year>> or <<flood_days>>, or <<damage>>."
        )
    network, notes = source.network, source.notes
    bridges = bridge_layer(pd.DataFrame()) if network.bridges is None else network.bridges
    if traffic.get("model") != "petri" and "routes" not in traffic:
        traffic = _DEFAULT_TRAFFIC | given(**traffic)
    scorer = Scorer(network, notes, lost_trip_hours(costs, lost_trip_h), traffic)
    scale = runs_a_day(scorer.model.hours, day_hours, notes)
    states = NetworkStates(network, scorer, source.water, workers)
    scheduler = None if crews is None else RepairScheduler(states, crews, horizon, seed)
    flow_vph = states.by_bridge(scorer.intact.flow_vph)
    drawn = sample_events(source, curves, flow_vph, max(samples or 0, POOL), seed, workers, draws)
    best, simple = simulate_recoveries(drawn, states, scheduler, horizon, samples)

    each = recoveries.by_sample(best, horizon, costs, scale)
    indices = _indices(best, each, horizon) | {"usual_trips_per_day": scale * scorer.served_trips}
    notes.parameters |= {"year": year, "crews": crews, "horizon_days": horizon, "seed": seed}
    notes.parameters |= {"samples": len(best), "traffic_runs": len(states.results)}
    _note_limits(best, indices, crews, costs, notes)
    warn_of_gridlock(states.results, notes)
    return Resilience(
        indices=indices,
        curve=recoveries.by_day(best, horizon, costs, scale),
        samples=each,
        bridges=with_results(bridges, recoveries.by_bridge(best, curves, horizon)),
        link_days=recoveries.by_link_and_day(best, states, network, recoveries.map_days(horizon)),
        repairs=None if crews is None else recoveries.schedules(best, bridges["bridge_id"]),
        orders=None if crews is None else _orders(best, simple, horizon, costs, scale),
        footprint=source.footprint,
        costs=costs,
        hazard=hazard,
        network=network,
        notes=notes,
    )


def _indices(found: list[Recovery], each: pd.DataFrame, horizon: float) -> dict[str, float]:
    indices = {"horizon_days": horizon} | recoveries.mean_curve_indices(found, horizon)
    indices |= {name: float(each[name].mean()) for name in ("user_cost", "lost_trips")}
    return indices | {
        f"{name}_standard_error": recoveries.standard_error(each[name].to_numpy())
        for name in ("resilience", "loss_days", "user_cost")
    }


def _orders(
    best: list[Recovery], simple: list[Recovery], horizon: float, costs: Costs, scale: float
) -> pd.DataFrame:
    """Both orders meet the same events, so the gain over the simple one is measured event by event."""
    tables, rows = [recoveries.by_sample(each, horizon, costs, scale) for each in (best, simple)], []
    for name, found, table in zip(("searched", "busiest first"), (best, simple), tables, strict=True):
        indices, gain = (
            _indices(found, table, horizon),
            (tables[1]["loss_days"] - table["loss_days"]).to_numpy(),
        )
        rows.append(
            {"order": name}
            | {key: indices[key] for key in ("resilience", "loss_days", "days_to_90", "user_cost")}
            | {"gain_days": gain.mean(), "gain_days_standard_error": recoveries.standard_error(gain)}
        )
    return pd.DataFrame(rows)


def _note_limits(
    found: list[Recovery], indices: dict[str, float], crews: int | None, costs: Costs, notes: Notes
) -> None:
    notes.assume(
        f"Demand stays as it was before the event. User cost is extra time and distance, in {costs.currency} "
        f"of {costs.price_year}, undiscounted.",
        "fixed_demand",
    )
    notes.assume(
        "All bridges are repaired at once (<<crews>> sets a limit)."
        if crews is None
        else "A crew stays with a bridge until it is fully open, and loses no time in getting to the next.",
        "crews",
    )
    notes.assume(
        "Where lifting a restriction would make traffic worse, it stays until that no longer holds.",
        "never_worse",
    )
    if thinned := sum(each.path.thinned for each in found):
        notes.assume(
            f"In {thinned:,} of {len(found):,} events the network changes more than {MOST_STEPS} times, and "
            f"traffic is run at about {MOST_STEPS} moments only.",
            "thinned_steps",
        )
    last = float(np.mean([each.score("functionality")[-1] for each in found]))
    if last < 0.99:
        notes.warn(
            f"Functionality is still {last:.0%} at the horizon, so later losses are missed. Raise "
            "<<horizon_days>>.",
            "horizon_short",
        )
    if indices["loss_days_standard_error"] > _ROUGH * indices["loss_days"] > 0:
        share = indices["loss_days_standard_error"] / indices["loss_days"]
        notes.warn(
            f"With {len(found):,} simulated events, the loss has a standard error of {share:.0%}. Raise "
            "<<samples>> for a closer figure.",
            "few_events",
        )
