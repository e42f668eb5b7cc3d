"""The loss of one bridge or building, from its components. After Dong (2016), chapter 6."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from netrisk._core.arrays import Floats
from netrisk._core.checks import check_choice, check_number
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.io.files import PathLike
from netrisk.io.table import Table
from netrisk.io.tabular import read_table

_COLUMNS = ("component", "demand", "median", "dispersion", "quantity", "unit_cost", "cost_ratio")
_HOURS_A_DAY = 8 * 5 / 7
# Immediate occupancy, life safety and collapse, with the means of the source's triangular residuals
_DEATH_RATES, _RESIDUALS = np.array([0, 1e-5, 0.01, 0.2]), np.array([1, 0.8, 0.5, 0.2 / 3])


@dataclass(frozen=True, eq=False)
class ComponentLoss:
    """The result of `component_loss`: means, given the event.

    Attributes
    ----------
    components
        The `repair_cost`, `co2_kg` and `repair_hours` of each `component` in each `part`, short of collapse.
    recovery
        The `functionality` at each `day` on which its course changes, straight in between.
    """

    repair_cost: float
    co2_kg: float
    deaths: float
    downtime_days: float
    resilience: float
    horizon_days: float
    components: pd.DataFrame
    recovery: pd.DataFrame
    notes: Notes


def component_loss(
    components: PathLike | pd.DataFrame,
    demands: PathLike | pd.DataFrame,
    *,
    p_collapse: float = 0.0,
    occupants: float = 0.0,
    crew: float = 15,
    repair: str = "serial",
    governing: str = "drift_pct",
    thresholds: Sequence[float] = (0.7, 2.5, 5.0),
    dispersion: float = 0.4,
    rebuild_cost: float | None = None,
    rebuild_days: float = 1.95 * 365,
    horizon_days: float = 600,
) -> ComponentLoss:
    """Add up the damage to each component of each floor or span, and follow the recovery.

    Parameters
    ----------
    components
        A row for each damage state of a `component`: the name of its `demand`, the `median` and `dispersion`
        of its fragility, its `quantity` in each part, `unit_cost` and `cost_ratio`; if known, `repair_hours`
        and the `co2_kg` of a new one, both by unit.
    demands
        A row for each part, with a column for each demand.
    p_collapse, rebuild_cost, rebuild_days
        The chance of collapse and what follows from it. The cost is by default that of all components.
    crew, repair
        The workers on a part, and whether parts are repaired in turn ("serial") or at once ("parallel").
    governing, thresholds, dispersion
        The demand whose peak sets deaths and remaining function, and its medians at the performance states.
    """
    notes = Notes()
    p_collapse = check_number("p_collapse", p_collapse, 0, 1)
    occupants = check_number("occupants", occupants, 0)
    horizon_days = check_number("horizon_days", horizon_days, 0, above=True)
    limits = np.array([check_number("A threshold", each, 0, above=True) for each in thresholds])
    if len(limits) != 3 or (np.diff(limits) < 0).any():
        raise InputError(
            "thresholds needs three rising demands: immediate occupancy, life safety and collapse."
        )
    loads = read_table(demands, notes, expect=[governing])
    each, new = _by_component(read_table(components, notes, expect=_COLUMNS), loads, notes)
    hours_a_day = _HOURS_A_DAY * check_number("crew", crew, 0, above=True)
    days = each.groupby("part")["repair_hours"].sum() / hours_a_day
    in_turn = check_choice("repair", repair, ("serial", "parallel")) == "serial"
    repair_days = float(days.sum() if in_turn else days.max())
    peak = loads.numbers(loads.require(governing), 0).max(keepdims=True)
    dispersion = check_number("dispersion", dispersion, 0, above=True)
    standing = state_chances(peak, limits, np.full(3, dispersion))[0]
    if standing[-1] > max(p_collapse, 0.05):
        notes.warn(
            f"The demand passes the last threshold with a chance of {standing[-1]:.0%}, but p_collapse is "
            f"{p_collapse:g}. Cost and downtime then count repairs where a rebuilding is likely.",
            "beyond_thresholds",
        )
    # The last state is a true collapse.
    chances = np.append((1 - p_collapse) * np.append(1 - standing.sum(), standing), p_collapse)
    lasts = np.append(np.full(4, repair_days), check_number("rebuild_days", rebuild_days, 0))
    recovery = _recovery(chances, np.append(_RESIDUALS, 0), lasts, horizon_days)
    notes.assume(
        "Death rates and remaining function are those of Dong's office building. Function below a half "
        "regains that half midway through the repairs, which is our assumption.",
        "building_rates",
    )

    def mean(if_standing: float, if_collapsed: float) -> float:
        return float((1 - p_collapse) * if_standing + p_collapse * if_collapsed)

    whole = new["repair_cost"] if rebuild_cost is None else check_number("rebuild_cost", rebuild_cost, 0)
    return ComponentLoss(
        repair_cost=mean(each["repair_cost"].sum(), whole),
        co2_kg=mean(each["co2_kg"].sum(), new["co2_kg"]),
        deaths=occupants * float(chances @ np.append(_DEATH_RATES, _DEATH_RATES[-1])),
        downtime_days=mean(repair_days, rebuild_days),
        resilience=float(np.trapezoid(recovery["functionality"], recovery["day"])) / horizon_days,
        horizon_days=horizon_days,
        components=each,
        recovery=recovery,
        notes=notes,
    )


def state_chances(demand: Floats, medians: Floats, dispersions: Floats) -> Floats:
    """Of exactly each state (last axis). Where curves cross, the worse is never the likelier reached."""
    with np.errstate(divide="ignore"):
        reached = special.ndtr(np.log(demand[..., None] / medians) / dispersions)
    return np.asarray(-np.diff(np.minimum.accumulate(reached, axis=-1), append=0))


def _by_component(table: Table, loads: Table, notes: Notes) -> tuple[pd.DataFrame, dict[str, float]]:
    """The damage by part and component, and what all would take new."""
    if table.frame.empty or loads.frame.empty:
        raise InputError("components and demands each need at least one row.")
    states = pd.DataFrame({name: table.ids(table.require(name)) for name in _COLUMNS[:2]})
    for name in (*_COLUMNS[2:], "repair_hours", "co2_kg"):
        column = table.require(name) if name in _COLUMNS else table.find(name)
        states[name] = 0.0 if column is None else table.numbers(column, 0)
        if column is None:
            notes.warn(f"The components have no {name}, so that counts as 0.", "missing_figure")
        elif name in ("median", "dispersion"):
            table.refuse(states[name].to_numpy() == 0, column, "must be above 0.")
    for name in ("demand", "quantity", "unit_cost", "co2_kg"):
        differs = states[name] != states.groupby("component")[name].transform("first")
        table.refuse(differs.to_numpy(), table.find(name) or name, "differs from the component's first row.")
    rows, new = [], {"repair_cost": 0.0, "co2_kg": 0.0}
    for name, own in states.sort_values("median", kind="stable").groupby("component"):
        first = own.iloc[0]
        demand = loads.numbers(loads.require(first["demand"]), 0)
        chances = state_chances(demand, own["median"].to_numpy(), own["dispersion"].to_numpy())
        damaged = first["quantity"] * chances
        prices = {"repair_cost": first["unit_cost"], "co2_kg": first["co2_kg"]}
        columns = {key: damaged @ own["cost_ratio"].to_numpy() * price for key, price in prices.items()}
        columns["repair_hours"] = damaged @ own["repair_hours"].to_numpy()
        rows.append(pd.DataFrame({"part": np.arange(len(demand)) + 1, "component": name, **columns}))
        new = {key: new[key] + len(demand) * first["quantity"] * price for key, price in prices.items()}
    return pd.concat(rows, ignore_index=True), new


def _recovery(chances: Floats, residuals: Floats, lasts: Floats, horizon_days: float) -> pd.DataFrame:
    days, functionality = np.unique(np.minimum([0, *lasts / 2, *lasts, horizon_days], horizon_days)), 0.0
    for chance, residual, last in zip(chances, residuals, lasts, strict=True):
        midway = 0.5 if residual < 0.5 else (1 + residual) / 2
        level = np.interp(days, [0, last / 2, last], [residual, midway, 1]) if last else np.ones(len(days))
        functionality = functionality + chance * level
    return pd.DataFrame({"day": days, "functionality": functionality})
