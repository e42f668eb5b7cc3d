"""Condition and cost over time, bridge by bridge."""

import dataclasses
import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import geopandas as gpd
import numpy as np
import pandas as pd

from netrisk._core.checks import check_number, check_whole, formerly
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk._core.options import FORECAST_SAMPLES, FORECAST_YEARS, START_YEAR
from netrisk._core.pareto import pareto_mask
from netrisk._core.rng import stream_seed
from netrisk.bridges.deterioration.model import Deterioration, read_deterioration
from netrisk.bridges.forecasting.initial_state import initial_condition, lack_component, starting_stock
from netrisk.bridges.forecasting.policy import Policy
from netrisk.bridges.forecasting.simulation import LifecycleSamples
from netrisk.bridges.inventory.defaults import deck_areas_m2
from netrisk.bridges.inventory.reading import read_bridges
from netrisk.bridges.inventory.records import Inventory
from netrisk.network.model import Network, with_results

NO_MAINTENANCE = "no maintenance"


class ConditionForecast(Protocol):
    """All that fragility needs of a `Forecast`."""

    @property
    def bridge_years(self) -> pd.DataFrame: ...


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """The result of `forecast`. A `cost` is discounted to the first year and adds up; `spending` is neither.

    Attributes
    ----------
    years
        For all bridges together, by year: `mean_state`, `p_state_0`..., `poor_bridges`, `spending`, the cost
        so far with its percentiles, and `uses_<action>`.
    bridge_years
        For each bridge, by year: `mean_state`, `p_state_0`..., `p_poor`, `spending` and `uses_<action>`.
    bridges
        The inventory, with `final_mean_state`, `final_p_poor`, the cost with its percentiles, and
        `uses_<action>`.
    actions
        For each action: `uses` per bridge, the chance `p_used` of any use, and the mean years to the first.
    front
        With `intervals`: the `mean_state` and `cost` of each, and whether it is `on_front`. Otherwise None.
    poor_state
        The first of the states that count as poor: the worst third of the scale.
    network
        The network, if the bridges came on one.
    """

    years: pd.DataFrame
    bridge_years: pd.DataFrame
    bridges: gpd.GeoDataFrame
    actions: pd.DataFrame
    front: pd.DataFrame | None
    poor_state: int
    model: Deterioration
    policy: Policy
    inventory: Inventory
    network: Network | None
    notes: Notes

    def __repr__(self) -> str:
        first, last = self.years["year"].iloc[[0, -1]]
        return f"<Forecast: {len(self.bridges):,} bridges, {first} to {last}, {self.policy.name}>"


@formerly(model="deterioration")
def forecast(
    bridges: Inventory | Network | pd.DataFrame,
    *,
    deterioration: Deterioration | None = None,
    policy: Policy | None = None,
    component: str | None = None,
    years: int = FORECAST_YEARS.default,
    start_year: int | None = None,
    intervals: Sequence[float] = (),
    samples: int = FORECAST_SAMPLES.default,
    seed: int = 0,
    workers: int | None = None,
) -> Forecast:
    """Simulate the life of each bridge, from its own state and age.

    Parameters
    ----------
    bridges
        An inventory, a network with bridges (those outside its area are left out), or a frame that
        `read_bridges` would read.
    deterioration
        By default a model that rests on US inventories; see `read_deterioration`.
    policy
        By default no maintenance.
    component
        The rating that gives each bridge's state: "deck", "superstructure", "substructure" or "culvert". By
        default the one that the model was fitted to, else the inventory's `state`.
    start_year
        By default the year of the latest inspections, or with none this year. Until a later start, bridges
        age with no maintenance.
    intervals
        Years between inspections to compare, on the same random numbers.
    samples
        Runs for each bridge.

    References
    ----------
    Ferreira (2018), Use of Petri Nets to Manage Civil Engineering Infrastructures, chapters 4 and 8.
    """
    years, samples, seed = FORECAST_YEARS.check(years), FORECAST_SAMPLES.check(samples), stream_seed(seed)
    inventory = bridges if isinstance(bridges, Inventory) else read_bridges(bridges)
    model, policy = deterioration or read_deterioration(), policy or Policy(NO_MAINTENANCE)
    if not isinstance(model, Deterioration) or not isinstance(policy, Policy):
        raise InputError(
            "deterioration must be a Deterioration, such as fit.model, and policy must come from read_policy."
        )
    intervals = [
        check_number("<<intervals>>", each, 0, above=True) for each in np.atleast_1d(intervals).tolist()
    ]
    if intervals and not policy.actions:
        raise InputError(
            "<<intervals>> needs a <<policy>> with actions, or inspections would change nothing."
        )
    variants = [dataclasses.replace(policy, inspection_years=interval) for interval in intervals]
    notes = inventory.notes.merged(model.notes, policy.notes)
    network = bridges if isinstance(bridges, Network) else None
    listed = inventory.bridges if network is None or network.bridges is None else network.bridges
    component = component or model.component
    if (outside := (listed.reindex(columns=["match"])["match"] == "outside").to_numpy()).any():
        notes.warn(
            f"{outside.sum():,} bridges lie outside the network's area, and are not forecast.",
            "bridges_outside",
        )
    chosen = ~outside
    if component is not None and (lacking := chosen & lack_component(listed, component)).any():
        notes.warn(
            f"{lacking.sum():,} rated structures have no {component}, and are not forecast.",
            "no_such_component",
        )
        chosen &= ~lacking
    if not chosen.any():
        raise InputError("No bridge is left to forecast. Check the <<component>> and the roads.")
    initial = initial_condition(listed, component, model.states, notes, chosen)
    listed = listed[chosen].reset_index(drop=True)
    state_year, start_year = state_dates(listed, start_year, notes)
    _note_basis(model, policy, notes)
    notes.parameters |= {
        "policy": policy.name,
        "clock": policy.clock,
        "component": component,
        "years": years,
        "start_year": start_year,
        "samples": samples,
        "seed": seed,
    }

    stock = starting_stock(
        listed,
        initial,
        model,
        notes,
        state_year=state_year,
        lead=start_year - state_year,
        years=years,
        needs_area=_pays_by_area(policy),
    )

    def simulate(chosen: Policy) -> LifecycleSamples:
        return LifecycleSamples(stock, chosen, model.states, years, samples, seed, workers)

    lives = simulate(policy)
    poor_state = model.states - round(model.states / 3)
    calendar = start_year + np.arange(years + 1)
    front = [simulate(variant).objectives() for variant in variants]
    rows = {"bridge_id": listed["bridge_id"].array.repeat(years + 1), "year": np.tile(calendar, len(listed))}
    return Forecast(
        years=pd.DataFrame({"year": calendar} | lives.by_year(poor_state)),
        bridge_years=pd.DataFrame(rows | lives.by_bridge_and_year(poor_state)),
        bridges=with_results(listed, lives.by_bridge(poor_state)),
        actions=lives.by_action(),
        front=_front(intervals, front) if front else None,
        poor_state=poor_state,
        model=model,
        policy=policy,
        inventory=inventory,
        network=network,
        notes=notes,
    )


def _pays_by_area(policy: Policy) -> bool:
    return any(action.per == "m2" for action in policy.actions)


def forecast_with_decks(
    network: Network, width_m: float, deck_m2: float, *, policy: Policy, **options: Any
) -> Forecast:
    """A forecast takes no prices, so this sizes unknown decks as they do. Its tables keep the gaps."""
    if (bridges := network.bridges) is None or not _pays_by_area(policy):
        return forecast(network, policy=policy, **options)
    notes = network.notes.merged()
    sized = bridges.assign(deck_area_m2=deck_areas_m2(bridges, notes, width_m, deck_m2))
    found = forecast(dataclasses.replace(network, bridges=sized, notes=notes), policy=policy, **options)
    stated = found.bridges["bridge_id"].map(bridges.set_index("bridge_id")["deck_area_m2"])
    listed = found.bridges.assign(deck_area_m2=stated)
    return dataclasses.replace(found, bridges=listed, network=network, inventory=read_bridges(network))


def state_dates(bridges: pd.DataFrame, start_year: int | None, notes: Notes) -> tuple[int, int]:
    """The year in which the inventory's states hold, and that in which the forecast starts."""
    # The very latest is often a typing error.
    latest = bridges["inspection_year"].quantile(0.95, interpolation="higher")
    START_YEAR.optional(start_year)
    if pd.isna(latest):
        state_year = datetime.date.today().year if start_year is None else start_year
        notes.assume(
            f"The inventory has no inspection dates, so its states are those of {state_year}.",
            "no_inspection_dates",
        )
        return state_year, state_year
    state_year = int(latest)
    if start_year is None:
        return state_year, state_year
    return state_year, check_whole("<<start_year>>", start_year, state_year, state_year + FORECAST_YEARS.high)


def _note_basis(model: Deterioration, policy: Policy, notes: Notes) -> None:
    notes.assume(f"Deterioration model: {model.basis}", "deterioration")
    notes.assume(
        "Bridges age independently, so the range of the total cost leaves out error in the model and prices.",
        "independent_ageing",
    )
    if model.unsupported_states:
        states = ", ".join(map(str, model.unsupported_states))
        notes.warn(
            f"The model's data could not settle the stay in state {states}, so later states are guesses.",
            "unsupported_state",
        )
    if policy.actions:
        rule = "starts the state afresh" if policy.clock == "redraw" else "keeps the time left in the state"
        notes.assume(
            f"Work that leaves the state as it is {rule}. Costs are discounted at "
            f"{100 * policy.discount_rate:g}% a year.",
            "policy_rules",
        )
    if policy.actions and not any(model.states - 1 in action.states for action in policy.actions):
        notes.warn(
            f"No action of policy {policy.name} applies in the worst state, {model.states - 1}, so a "
            "bridge that reaches it stays there. Is the policy meant for this scale?",
            "worst_state_idle",
        )
    wears_in = any(each.family == "weibull" and each.parameters[1] < 1 for each in model.sojourns)
    if policy.clock == "redraw" and wears_in and any(action.improve_to is None for action in policy.actions):
        notes.warn(
            "With the clock redrawn and a Weibull shape below 1, preventive work can bring deterioration "
            "forward. <<clock=keep>> avoids that.",
            "clock_redrawn",
        )


def _front(intervals: Sequence[float], objectives: list[dict[str, float]]) -> pd.DataFrame:
    table = pd.DataFrame(objectives)
    table.insert(0, "interval_years", np.asarray(intervals, dtype=float))
    return table.assign(on_front=pareto_mask(table[["mean_state", "cost"]].to_numpy()))
