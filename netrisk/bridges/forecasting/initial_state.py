"""The initial condition of each bridge in a forecast or a plan, and how much of its state is left."""

import math
from typing import NamedTuple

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
from netrisk.bridges.inventory.defaults import deck_areas_m2, years_built
from netrisk.bridges.inventory.records import COMPONENTS, RATING_COLUMNS, states_from_ratings
from netrisk.io.table import Table

OLDEST_YEARS = 250
CURRENT_YEARS = 4  # the longest usual interval between routine inspections


class InitialCondition(NamedTuple):
    """The state and the year built of each bridge, with NaN for the unknown."""

    state: Floats
    built: Floats
    usual_built: int


def lack_component(bridges: pd.DataFrame, component: str) -> Bools:
    """The rated structures that have no such part: a culvert has no deck, and a bridge is no culvert."""
    rated = bridges[list(RATING_COLUMNS)].notna()
    own = rated[f"rating_{check_choice('<<component>>', component, COMPONENTS)}"]
    return np.asarray(
        rated.any(axis="columns") & ~own & (rated["rating_culvert"] != (component == "culvert"))
    )


def initial_condition(
    bridges: pd.DataFrame, component: str | None, states: int, notes: Notes, among: Bools
) -> InitialCondition:
    """Of the bridges `among`. One with no rating of the model's component starts in its overall state."""
    state = bridges["state"].to_numpy(float, na_value=np.nan)
    if component is not None:
        own = states_from_ratings(bridges[f"rating_{component}"].to_numpy(float, na_value=np.nan))
        if count := (among & np.isnan(own) & ~np.isnan(state)).sum():
            notes.warn(
                f"{count:,} of the bridges have no {component} rating, and start in their overall state.",
                "missing_rating",
            )
        state = np.where(np.isnan(own), state, own)
    elif bridges[list(RATING_COLUMNS)].notna().any(axis=None):
        notes.assume(
            "A bridge's state is that of its lowest rating, as the model follows no one component.",
            "lowest_rating",
        )

    if np.isnan(state[among]).all():
        notes.warn(
            "No bridge has a state or a rating, so age alone decides. Name yours with "
            "<<columns=state=NAME>>.",
            "no_states",
        )
    if (beyond := among & (state >= states)).any():
        raise InputError(
            f"Bridge {bridges['bridge_id'][beyond].iloc[0]} is in state {state[beyond][0]:g}, but the "
            f"model's states run from 0 to {states - 1}. Use a model on the inventory's scale, or fit "
            "one with <<states>>."
        )
    built, usual = years_built(bridges)
    return InitialCondition(state[among], built[among], usual)


def starting_stock(
    bridges: pd.DataFrame,
    initial: InitialCondition,
    model: Deterioration,
    notes: Notes,
    *,
    state_year: int,
    lead: int,
    years: int,
    needs_area: bool,
) -> StartingStock:
    """`state_year` is when the inventory's states hold, and the forecast starts `lead` years later."""
    state = initial.state
    inspected = np.floor(bridges["inspection_year"].to_numpy(float))
    is_stale = (state_year - inspected > CURRENT_YEARS) & ~np.isnan(state)
    behind = np.where(is_stale, np.minimum(state_year - inspected, OLDEST_YEARS), 0)
    if not np.isnan(inspected).all():
        notes.assume(
            f"A state seen in the {CURRENT_YEARS} years up to {state_year} still held then. "
            f"Older ones ({is_stale.sum():,}) age from their inspection.",
            "stale_states",
        )
    leads = lead + behind
    age = np.clip(np.round(state_year - behind - initial.built), 0, OLDEST_YEARS)
    age = _filled_ages(state, age, np.clip(state_year - initial.usual_built, 0, OLDEST_YEARS), notes)
    groups = [model.sojourns, *model.groups.values()]
    group = group_rows(bridges, model, notes)

    is_new = (age == 0) & ~(state > 0)
    kinds = np.nan_to_num(np.column_stack([group, state, age]), nan=-1).astype(np.int64)
    distinct, start = np.unique(kinds, axis=0, return_inverse=True)
    cells = (int(leads.max()) + years) * STEPS_A_YEAR
    oldest = int(distinct[:, 2].max())
    lives = {number: ResidualLife(groups[number], oldest, cells) for number in np.unique(group)}
    return StartingStock(
        sojourns=sojourn_tables(groups),
        group=group,
        area_m2=deck_areas_m2(bridges, notes) if needs_area else np.zeros(len(bridges)),
        age=np.where(np.isnan(age), math.inf, age + leads),
        start=np.where(is_new, -1, start),
        starts=np.array([lives[number].start(known, old) for number, known, old in distinct]),
        step=1 / STEPS_A_YEAR,
        lead=leads,
    )


def _filled_ages(state: Floats, age: Floats, typical: float, notes: Notes) -> Floats:
    ageless, stateless = np.isnan(age), np.isnan(state)

    drawn = "no state, and start in one drawn from the model at their age"
    usual = f"neither state nor age, and are taken to be {typical:g} years old"
    new = "no age but the best state, and are taken to be new"
    midway = "no age, and start at a random moment of their stay in their state"
    for which, what, code in (
        (stateless & ~ageless, drawn, "missing_state"),
        (stateless & ageless, usual, "missing_state_and_age"),
        (ageless & (state == 0), new, "taken_as_new"),
        (ageless & (state > 0), midway, "missing_age"),
    ):
        if which.any():
            notes.assume(f"{which.sum():,} of the bridges have {what}.", code)
    return np.where(ageless & stateless, typical, np.where(ageless & (state == 0), 0, age))


def group_rows(bridges: pd.DataFrame, model: Deterioration, notes: Notes) -> Ints:
    """0 for the sojourns of all bridges, and from 1 for the model's groups."""
    rows = np.zeros(len(bridges), dtype=np.int64)
    if model.groups:
        if column := Table(bridges, "").find(str(model.group_by)):
            rows = pd.Index(list(model.groups)).get_indexer(group_names(bridges[column])).astype(np.int64) + 1
        if (rows == 0).any():
            notes.warn(
                f"{(rows == 0).sum():,} of the bridges have no '{model.group_by}' that the model has a group "
                "for, and follow its fit to all bridges.",
                "missing_group",
            )
    return rows
