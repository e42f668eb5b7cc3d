"""Loss a year, and over a lifetime, from a set of events with rates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats
from netrisk._core.discounting import life_cycle_weights
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk._core.options import DISCOUNT_RATE, LIFE_CYCLE_YEARS, SEED
from netrisk.damage.assessment import Damage, assess_damage, regions
from netrisk.hazards import Scenario
from netrisk.network.model import Network, with_results


@dataclass(frozen=True, eq=False, repr=False)
class Risk:
    """The result of `annual_risk`.

    Attributes
    ----------
    annual_loss, life_cycle_loss
        Expected, and the second discounted; each with a `_standard_error`.
    scenarios
        Each one's `annual_rate`, its `loss` and the people `isolated` if it happens, and its `annual_loss`.
    exceedance
        The `annual_rate` of events with a `loss` above each amount.
    bridges
        The `annual_collapse_rate` and `annual_repair_cost` of each, over the scenarios that assess it.
    events
        The `Damage` of each scenario.
    """

    annual_loss: float
    annual_loss_standard_error: float
    life_cycle_loss: float
    life_cycle_loss_standard_error: float
    scenarios: pd.DataFrame
    exceedance: pd.DataFrame
    bridges: gpd.GeoDataFrame
    events: list[Damage]
    notes: Notes

    def __repr__(self) -> str:
        return f"<Risk: {len(self.events)} scenarios, {self.annual_loss:,.0f} a year>"


def annual_risk(
    network: Network,
    scenarios: Sequence[Scenario],
    *,
    years: int = LIFE_CYCLE_YEARS.default,
    discount_rate: float = DISCOUNT_RATE.default,
    year: int | None = None,
    seed: int = 0,
    **options: Any,
) -> Risk:
    """Weight the damage of each scenario by its rate.

    Parameters
    ----------
    scenarios
        From `read_scenarios` or `by_return_period`, or made by hand. They must not overlap.
    years, discount_rate
        For the life-cycle loss. Bridges are restored between events.
    year
        The first year. If it is given, the bridges go on ageing over the life cycle.
    seed, options
        As in `assess_damage`.
    """
    if not is_scenario_list(scenarios):
        raise InputError("annual_risk needs a list of scenarios, such as read_scenarios gives.")
    years, discount_rate = LIFE_CYCLE_YEARS.check(years), DISCOUNT_RATE.check(discount_rate)
    seed, rates = SEED.check(seed), np.array([each.annual_rate for each in scenarios])
    options["tree"] = regions(network, options.get("tree"), options.get("workers"))

    def assess(when: int | None) -> list[Damage]:
        return [
            assess_damage(network, each.hazard, year=when, seed=seed * len(rates) + number, **options)
            for number, each in enumerate(scenarios)
        ]

    def losses(events: list[Damage]) -> Floats:
        return np.array([event.losses.set_index("quantity").loc["loss"] for event in events], dtype=float)

    events = assess(year)
    times = np.array([0, years // 2, years])
    first = losses(events)
    later = [first if year is None else losses(assess(year + int(time))) for time in times[1:]]
    over_time = np.array([first, *later])
    weights = life_cycle_weights(times, discount_rate)
    notes = events[0].notes.merged(*(event.notes for event in events[1:]))
    notes.parameters |= {"seed": seed, "years": years, "discount_rate": discount_rate}
    table = pd.DataFrame({"scenario": [each.hazard.name for each in scenarios], "annual_rate": rates})
    table[["loss", "loss_standard_error"]] = first
    table["isolated"] = [event.isolation["isolated"].iloc[0] for event in events]
    on_bridges = {}
    for name, column in (("annual_collapse_rate", "p_complete"), ("annual_repair_cost", "repair_cost")):
        by_event = pd.DataFrame([event.bridges[column] for event in events])
        on_bridges[name] = by_event.mul(rates, axis=0).sum(min_count=1).to_numpy(float)
    if count := (on_bridges["annual_collapse_rate"] > 0.05).sum():
        notes.warn(
            f"Some bridges ({count:,}) collapse more than once in 20 years, so the annual loss is not "
            "credible. Check the rates and the curves. A flood map may include the normal depth of a "
            "river or bay: give such bridges a deck_height_m above the bed.",
            "frequent_collapse",
        )
    own = events[0].network.bridges
    return Risk(
        annual_loss=float(rates @ first[:, 0]),
        annual_loss_standard_error=float(np.linalg.norm(rates * first[:, 1])),
        life_cycle_loss=float(weights @ over_time[:, :, 0] @ rates),
        # The three years share their random numbers, so their errors add.
        life_cycle_loss_standard_error=float(np.linalg.norm(rates * (np.abs(weights) @ over_time[:, :, 1]))),
        scenarios=table.assign(annual_loss=rates * first[:, 0]),
        exceedance=_combined_curve(events, rates),
        bridges=with_results(events[0].bridges if own is None else own, on_bridges),
        events=events,
        notes=notes,
    )


def is_scenario_list(value: object) -> bool:
    return isinstance(value, Sequence) and bool(value) and all(isinstance(each, Scenario) for each in value)


def _combined_curve(events: list[Damage], rates: Floats) -> pd.DataFrame:
    amounts = np.unique(np.concatenate([event.exceedance["loss"] for event in events]))
    curves = [event.exceedance.set_index("loss").reindex(amounts, method="ffill") for event in events]
    chances = np.array([curve["probability"] for curve in curves])
    errors = np.linalg.norm(rates[:, None] * [curve["standard_error"] for curve in curves], axis=0)
    return pd.DataFrame({"loss": amounts, "annual_rate": rates @ chances, "standard_error": errors})
