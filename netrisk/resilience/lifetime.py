"""Resilience to the work zones of a maintenance policy."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from netrisk._core.checks import check_choice, check_number
from netrisk._core.discounting import discount_factors
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk._core.options import FORECAST_SAMPLES, FORECAST_YEARS
from netrisk._core.pareto import pareto_mask
from netrisk.bridges import Deterioration, Forecast, Policy
from netrisk.bridges.forecasting.analysis import forecast_with_decks
from netrisk.bridges.matching.linking import complete_inventory
from netrisk.economics.costs import Costs, checked_costs
from netrisk.economics.user_cost import lost_trip_hours, runs_a_day, user_cost
from netrisk.io.values import as_text
from netrisk.network.model import Network, links_by_id, with_results
from netrisk.resilience.closure_ranking import closure_scores
from netrisk.resilience.functionality import Scorer
from netrisk.resilience.indices import log_resilience, lost_to_work_zones


@dataclass(frozen=True, eq=False, repr=False)
class LifetimeResilience:
    """The result of `lifetime_resilience`.

    Attributes
    ----------
    resilience, log_resilience
        The mean functionality over the years, R, and -ln(1 - R).
    user_cost
        Of the work zones, discounted at the policy's rate.
    bridges
        The expected `work_days` of each, the `loss_days` of the whole network's functionality that they
        cause, and their `user_cost`.
    front
        With `intervals`: the `mean_state`, `cost`, `resilience`, `log_resilience` and `user_cost` of each,
        and whether it is `on_front` in the first three. Otherwise None.
    forecast
        Condition and cost under the policy as given.
    """

    resilience: float
    log_resilience: float
    user_cost: float
    bridges: gpd.GeoDataFrame
    front: pd.DataFrame | None
    forecast: Forecast
    costs: Costs
    network: Network
    notes: Notes

    def __repr__(self) -> str:
        return f"<LifetimeResilience: {self.forecast.policy.name}, {self.resilience:.8f}>"


def lifetime_resilience(
    network: Network,
    policy: Policy,
    *,
    work_days: Mapping[str, float] | None = None,
    lanes_closed: float | None = None,
    deterioration: Deterioration | None = None,
    years: int = FORECAST_YEARS.default,
    intervals: Sequence[float] = (),
    costs: Costs | None = None,
    day_hours: float | None = None,
    lost_trip_h: float | None = None,
    samples: int = FORECAST_SAMPLES.default,
    seed: int = 0,
    workers: int | None = None,
    **traffic: Any,
) -> LifetimeResilience:
    """Forecast a policy's work on every bridge, and what its work zones take from the network.

    Parameters
    ----------
    work_days, lanes_closed
        The days that each action restricts traffic, by its name, and the lanes it takes. By default the
        policy's own.
    deterioration, years, intervals, samples
        As in `forecast`.
    costs, day_hours, lost_trip_h, **traffic
        As in `assess_resilience`, but the model is by default the Petri net.

    References
    ----------
    Ferreira (2018), Use of Petri Nets to Manage Civil Engineering Infrastructures, chapter 8.
    """
    costs, policy = checked_costs(costs), _with_work_zones(policy, work_days or {}, lanes_closed)
    intervals = [check_number("<<intervals>>", each, 0, above=True) for each in np.ravel(intervals).tolist()]
    notes = network.notes.merged(costs.notes)
    network = complete_inventory(network, notes) if network.has_coordinates else network
    if network.bridges is None or not (carried := links_by_id(network, bridges_only=True)):
        raise InputError("No bridge carries these roads. Give <<bridges>>, or use <<infer_bridges>>.")
    decks = costs.unknown_width_m, costs.unknown_deck_m2
    under = partial(
        forecast_with_decks,
        network,
        *decks,
        deterioration=deterioration,
        years=years,
        samples=samples,
        seed=seed,
        workers=workers,
    )
    own = under(policy=policy)
    notes = notes.merged(own.notes)
    notes.assume("Work zones do not overlap in time, and traffic stays as it is today.", "work_zones")
    scorer = Scorer(network, notes, lost_trip_hours(costs, lost_trip_h), traffic)
    scale = runs_a_day(scorer.model.hours, day_hours, notes)

    actions = [action for action in policy.actions if action.work_days]
    links = [carried.get(name, np.empty(0, np.int64)) for name in as_text(own.bridges["bridge_id"])]
    scores = {
        lanes: closure_scores(scorer, links, lanes, notes, workers)
        for lanes in dict.fromkeys(action.lanes_closed for action in actions)
    }
    zones = pd.concat([scores[action.lanes_closed] for action in actions])
    level = np.minimum(zones["functionality"].to_numpy(), 1)
    daily = scale * user_cost(costs, zones["extra_time_h"].to_numpy(), zones["extra_distance_km"].to_numpy())
    discount = discount_factors(policy.discount_rate, range(years + 1))

    def effects(outlook: Forecast) -> tuple[dict[str, float], dict[str, Any]]:
        days = np.concatenate(
            [each.work_days * outlook.bridge_years[f"uses_{each.name}"] for each in actions]
        )
        days = days.reshape(len(level), years + 1)
        by_zone = {
            "work_days": days.sum(axis=1),
            "loss_days": days.sum(axis=1) * (1 - level),
            "user_cost": days @ discount * daily,
        }
        lost = lost_to_work_zones(by_zone["work_days"], level, years)
        in_all = {
            "mean_state": outlook.years["mean_state"].mean(),
            "cost": outlook.years["cost"].iloc[-1],
            "resilience": 1 - lost,
            "log_resilience": log_resilience(lost),
            "user_cost": by_zone["user_cost"].sum(),
        }
        return in_all, {name: each.reshape(len(actions), -1).sum(axis=0) for name, each in by_zone.items()}

    in_all, by_bridge = effects(own)
    if (at_once := by_bridge["work_days"].sum() / (365 * years)) > 1:
        notes.warn(
            f"On an average day {at_once:,.1f} work zones are open, but each is judged as if alone.",
            "zones_overlap",
        )
    front = None
    if intervals:
        variants = (dataclasses.replace(policy, inspection_years=each) for each in intervals)
        front = pd.DataFrame(effects(under(policy=each))[0] for each in variants)
        front.insert(0, "interval_years", intervals)
        aims = front[["mean_state", "cost", "log_resilience"]].to_numpy()
        front["on_front"] = pareto_mask(aims * (1, 1, -1))
    resilience, logarithm, cost = (
        float(in_all[name]) for name in ("resilience", "log_resilience", "user_cost")
    )
    bridges = with_results(own.bridges, by_bridge)
    return LifetimeResilience(resilience, logarithm, cost, bridges, front, own, costs, network, notes)


def _with_work_zones(policy: Policy, work_days: Mapping[str, float], lanes_closed: float | None) -> Policy:
    if not isinstance(policy, Policy):
        raise InputError("policy must come from read_policy.")
    for name in work_days:
        check_choice("An action in <<work_days>>", name, [action.name for action in policy.actions])
    actions = [
        dataclasses.replace(
            action,
            work_days=work_days.get(action.name, action.work_days),
            lanes_closed=action.lanes_closed if lanes_closed is None else lanes_closed,
        )
        for action in policy.actions
    ]
    if not any(action.work_days for action in actions):
        example = actions[0].name if actions else "NAME"
        raise InputError(
            f"No action of policy {policy.name} restricts traffic. Give its actions work_days, or use "
            f"<<work_days>> to give {example} some."
        )
    return dataclasses.replace(policy, actions=actions)
