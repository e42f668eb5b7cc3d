"""Where each bridge starts a forecast: its state, and how much of that state is left."""

import math

import numpy as np
import pandas as pd

from netrisk._core.arrays import Bools, Floats, Ints
from netrisk._core.checks import check_choice
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.bridges.deterioration.fit import group_names
from netrisk.bridges.deterioration.model import Deterioration
from netrisk.bridges.deterioration.residual_life import STEPS_A_YEAR, ResidualLife
from netrisk.bridges.forecasting.lifecycle_kernel import StartingStock, sojourn_tables
from netrisk.bridges.inventory.records import COMPONENTS, RATING_COLUMNS, states_from_ratings
from netrisk.io.table import Table

OLDEST_YEARS = 250
CURRENT_YEARS = 4  # the longest usual interval between routine inspections
ASSUMED_AGE_YEARS = 40.0
ASSUMED_AREA_M2 = 500.0


def chosen_states(bridges: pd.DataFrame, component: str | None, notes: Notes) -> tuple[Bools, Floats]:
    """Which bridges to forecast, and the state of each."""
    state = bridges["state"].to_numpy(float, na_value=np.nan)
    chosen = np.ones(len(bridges), dtype=bool)
    if "match" in bridges and (outside := (bridges["match"] == "outside").to_numpy()).any():
        notes.warn(f"{outside.sum():,} bridges lie outside the network's area, and are not forecast.")
        chosen &= ~outside
    is_rated = bridges[list(RATING_COLUMNS)].notna().any(axis="columns").to_numpy()
    if component is not None:
        own = bridges[f"rating_{check_choice('<<component>>', component, COMPONENTS)}"].to_numpy(float)
        if (lacking := chosen & is_rated & np.isnan(own)).any():
            notes.warn(
                f"{lacking.sum():,} rated structures have no {component} rating, and are not forecast."
            )
        if (~is_rated & ~np.isnan(state)).any():
            notes.warn(
                f"Bridges with no ratings start in their overall state, not that of their {component}."
            )
        chosen &= ~lacking
        state = np.where(is_rated, states_from_ratings(own), state)
    elif is_rated.any():
        notes.assume(
            "A bridge's state is that of its lowest rating; <<component>> follows one part, such as the deck."
        )
    if not chosen.any():
        raise InputError("No bridge is left to forecast. Check <<component>> and <<network>>.")
    if np.isnan(state[chosen]).all():
        notes.warn(
            "No bridge has a state or a rating, so age alone decides. Name yours with <<columns=state=NAME>>."
        )
    return chosen, state


def starting_stock(
    bridges: pd.DataFrame,
    model: Deterioration,
    notes: Notes,
    *,
    state_year: int,
    lead: int,
    years: int,
    needs_area: bool,
) -> StartingStock:
    """`state_year` is when the inventory's states hold, and the forecast starts `lead` years later."""
    state = bridges["state"].to_numpy(float, na_value=np.nan)
    if (beyond := state >= model.states).any():
        raise InputError(
            f"Bridge {bridges['bridge_id'][beyond].iloc[0]} is in state {state[beyond][0]:g}, but the "
            f"model's states run from 0 to {model.states - 1}. Use a model on the inventory's scale, or fit "
            "one with <<states>>."
        )
    dates = bridges[["year_built", "year_rebuilt"]].astype(float)
    inspected = np.floor(bridges["inspection_year"].to_numpy(float))
    is_stale = (state_year - inspected > CURRENT_YEARS) & ~np.isnan(state)
    behind = np.where(is_stale, np.minimum(state_year - inspected, OLDEST_YEARS), 0)
    if not np.isnan(inspected).all():
        notes.assume(
            f"A state seen in the {CURRENT_YEARS} years up to {state_year} still held then. "
            f"Older ones ({is_stale.sum():,}) age from their inspection."
        )
    leads = lead + behind
    age = np.clip(np.round(state_year - behind - dates.max(axis="columns").to_numpy()), 0, OLDEST_YEARS)
    age = _filled_ages(state, age, notes)
    groups = [model.sojourns, *model.groups.values()]
    group = group_rows(bridges, model, notes)

    is_new = (age == 0) & ~(state > 0)
    kinds = np.column_stack([group, np.nan_to_num(state, nan=-1), np.nan_to_num(age, nan=-1)]).astype(
        np.int64
    )
    distinct, start = np.unique(kinds, axis=0, return_inverse=True)
    cells = (int(leads.max()) + years) * STEPS_A_YEAR
    ages = {
        number: ResidualLife(groups[number], int(distinct[:, 2].max()), cells) for number in np.unique(group)
    }
    return StartingStock(
        sojourns=sojourn_tables(groups),
        group=group,
        area_m2=costed_areas_m2(bridges, notes) if needs_area else np.zeros(len(bridges)),
        age=np.where(np.isnan(age), math.inf, age + leads),
        start=np.where(is_new, -1, start),
        starts=np.array([ages[number].start(known, old) for number, known, old in distinct]),
        step=1 / STEPS_A_YEAR,
        lead=leads,
    )


def _filled_ages(state: Floats, age: Floats, notes: Notes) -> Floats:
    ageless, stateless = np.isnan(age), np.isnan(state)
    typical = ASSUMED_AGE_YEARS if ageless.all() else float(np.round(np.median(age[~ageless])))
    for which, what in (
        (stateless & ~ageless, "no state, and start in one drawn from the model at their age"),
        (stateless & ageless, f"neither state nor age, and are taken to be {typical:g} years old"),
        (ageless & (state == 0), "no age but the best state, and are taken to be new"),
        (ageless & (state > 0), "no age, and start at a random moment of their stay in their state"),
    ):
        if which.any():
            notes.assume(f"{which.sum():,} of the bridges have {what}.")
    return np.where(ageless & stateless, typical, np.where(ageless & (state == 0), 0, age))


def costed_areas_m2(bridges: pd.DataFrame, notes: Notes) -> Floats:
    area = bridges["deck_area_m2"].to_numpy(float, na_value=np.nan)
    known = area > 0
    typical = float(np.median(area[known])) if known.any() else ASSUMED_AREA_M2
    if not known.all():
        notes.assume(
            f"{(~known).sum():,} of the bridges have no deck area, and are costed at {typical:,.0f} m2."
        )
    return np.where(known, area, typical)


def group_rows(bridges: pd.DataFrame, model: Deterioration, notes: Notes) -> Ints:
    """0 for the sojourns of all bridges, and from 1 for the model's groups."""
    rows = np.zeros(len(bridges), dtype=np.int64)
    if model.groups:
        if column := Table(bridges, "").find(str(model.group_by)):
            rows = pd.Index(list(model.groups)).get_indexer(group_names(bridges[column])).astype(np.int64) + 1
        if (rows == 0).any():
            notes.warn(
                f"{(rows == 0).sum():,} of the bridges have no '{model.group_by}' that the model has a group "
                "for, and follow its fit to all bridges."
            )
    return rows
