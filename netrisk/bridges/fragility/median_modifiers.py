"""How age, condition, scour and retrofit move the seismic medians."""

import numpy as np
import pandas as pd

from netrisk._core.arrays import Bools, Floats
from netrisk._core.checks import check_whole
from netrisk._core.errors import InputError
from netrisk.bridges.forecasting.analysis import ConditionForecast
from netrisk.bridges.fragility.columns import BridgeColumns
from netrisk.bridges.fragility.options import Fragility
from netrisk.bridges.fragility.user_curves import DEEPEST_SCOUR_M
from netrisk.bridges.inventory.defaults import years_built

_WORST_CONDITION = 0.75


def ageing_factor(age: Floats, options: Fragility) -> Floats:
    """Dong's equation 4.8, with a floor."""
    lost = options.ageing_rate * np.maximum(age, 0) ** options.ageing_exponent
    return np.maximum(1 - lost, options.ageing_floor)


def retrofit_factors(level: Floats, options: Fragility) -> Floats:
    """Dong's equation 8.2, by bridge and damage state."""
    return 1 + np.outer(level, options.retrofit_gains)


def scour_factor(columns: BridgeColumns, options: Fragility, rows: Bools) -> Floats:
    depth = rows * np.nan_to_num(columns.numbers("scour_depth_m"))
    if depth.any():
        columns.notes.assume(
            f"Scour lowers seismic medians in step with its depth, by {100 * options.scour_loss:g}% at "
            f"{DEEPEST_SCOUR_M:g} m or more. This is our own assumption (scour_loss).",
            "scour_rule",
        )
    return 1 - options.scour_loss * np.minimum(depth / DEEPEST_SCOUR_M, 1)


def aged(columns: BridgeColumns, options: Fragility, year: int | None, rows: Bools) -> Floats:
    """The age rule's factor for `rows`, and 1 for the others."""
    if year is None:
        columns.notes.assume(
            "Bridges are as strong as when they were built. Give <<year>> to age them.", "as_built"
        )
    if year is None or not rows.any():
        return np.ones(columns.count)
    columns.notes.assume(
        f"Seismic medians fall with each bridge's age in {year}, by Dong's rule.", "age_rule"
    )
    return np.where(rows, ageing_factor(ages(columns, year, rows), options), 1.0)


def ages(columns: BridgeColumns, year: int, rows: Bools) -> Floats:
    """Since each bridge was built or rebuilt. Only `rows` are noted where that is unknown."""
    dates = {name: columns.numbers(name) for name in ("year_built", "year_rebuilt")}
    built, usual = years_built(pd.DataFrame(dates), year)
    columns.stand_in("age", np.isnan(built) & rows, f"They age from {usual}.")
    return np.asarray(year - np.nan_to_num(built, nan=usual))


def condition_mix(
    columns: BridgeColumns, options: Fragility, forecast: ConditionForecast, year: int
) -> tuple[Floats, Floats]:
    """The factor of each state, and each bridge's chance of it: NaN for one that was not forecast."""
    years = forecast.bridge_years
    states = len(years.filter(like="p_state_").columns)
    check_whole("<<year>>, with this forecast,", year, int(years["year"].min()), int(years["year"].max()))
    given = options.condition_factors
    factors = np.linspace(1, _WORST_CONDITION, states) if given is None else np.array(given, dtype=float)
    if len(factors) != states:
        raise InputError(f"condition_factors needs a number for each of the model's {states} states.")
    then: pd.DataFrame = years[years["year"] == year].set_index("bridge_id")
    chances = then[[f"p_state_{state}" for state in range(states)]].reindex(columns.text("bridge_id"))
    weights = chances.to_numpy(dtype=float)
    columns.notes.assume(
        "Forecast condition replaces ageing: from the best state to the worst, seismic medians are "
        f"multiplied by {', '.join(f'{each:.3g}' for each in factors)}. This link is our own assumption "
        "(condition_factors).",
        "condition_rule",
    )
    columns.stand_in("forecast condition", np.isnan(weights[:, 0]), "They follow the age rule.")
    return factors, weights / weights.sum(axis=1, keepdims=True)
