"""From an inventory to decision processes: where each bridge starts, and what is already decided for it."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from netrisk._core.arrays import Ints
from netrisk._core.checks import check_number, check_whole
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.bridges.deterioration.model import Deterioration
from netrisk.bridges.forecasting.initial_state import OLDEST_YEARS, InitialCondition, group_rows
from netrisk.bridges.inventory.records import NBI_STATES
from netrisk.io.files import PathLike
from netrisk.io.tabular import read_table
from netrisk.io.values import as_text
from netrisk.planning.maintenance.dynamic_programming import BridgeStock, Kind, Terms
from netrisk.planning.maintenance.mdp import (
    ACTIONS,
    MODEL_HOLD_YEARS,
    REPAIR_GAIN,
    DecisionProcess,
    ReliabilityProfile,
    build_process,
)

BEST_BETA, WORST_BETA = 4.7, 1.5


def processes_of(
    model: Deterioration | ReliabilityProfile, betas: Sequence[float] | None, notes: Notes
) -> list[DecisionProcess]:
    """That of all bridges, and then one for each of the model's groups."""
    if isinstance(model, ReliabilityProfile):
        if betas is not None:
            raise InputError("<<betas>> is for a deterioration model. A reliability profile has its own.")
        holds, groups, betas = model.hold_years, [model.sojourns], model.betas
        notes.assume(
            f"The reliability index falls from {model.new_beta} by {model.beta_loss:g} a year on average. "
            f"The inventory's best state is an index of {model.new_beta}, and its worst an index of 1.",
            "reliability_profile",
        )
    else:
        holds, groups = MODEL_HOLD_YEARS, [list(each) for each in (model.sojourns, *model.groups.values())]
        notes.assume(f"Deterioration model: {model.basis}", "deterioration")
        if betas is None:
            betas = np.linspace(BEST_BETA, WORST_BETA, model.states).tolist()
            notes.assume(
                f"The yearly reliability index falls evenly from {BEST_BETA} in the best condition to "
                f"{WORST_BETA} in the worst. No data stand behind this; <<betas>> sets it.",
                "betas",
            )
        betas = [check_number("<<betas>>", beta, -5, 15) for beta in betas]
        if len(betas) != model.states or (np.diff(betas) > 0).any():
            raise InputError(
                f"<<betas>> needs {model.states} numbers that never rise, from the best condition on."
            )
    notes.assume(
        f"Maintenance holds a condition for {holds[0]} years, a repair gains up to {REPAIR_GAIN} conditions "
        "but never the best, and a replacement restores the best.",
        "effects_of_work",
    )
    return [build_process(sojourns, betas, holds) for sojourns in groups]


def scale_of(model: Deterioration | ReliabilityProfile) -> int:
    """The number of states on which the inventory is read."""
    return model.states if isinstance(model, Deterioration) else NBI_STATES


def stock_of(
    bridges: pd.DataFrame,
    initial: InitialCondition,
    model: Deterioration | ReliabilityProfile,
    processes: list[DecisionProcess],
    terms: Terms,
    *,
    year: int,
    floor: int | None,
    least: Ints,
    notes: Notes,
) -> BridgeStock:
    """`least` is the action that each bridge must see in each year, or -1 throughout if it is ruled out."""
    worst = processes[0].shape[0] - 1
    floor = worst if floor is None else check_whole("<<floor>>", floor, 0, worst)
    group = (
        group_rows(bridges, model, notes) if isinstance(model, Deterioration) else np.zeros(len(bridges), int)
    )
    condition = np.round(initial.state * worst / (scale_of(model) - 1))
    if count := np.isnan(initial.built).sum():
        notes.assume(
            f"{count:,} of the bridges have no age, and date from {initial.usual_built}.", "missing_age"
        )
    built = np.nan_to_num(initial.built, nan=initial.usual_built)
    age = np.clip(year - built, 0, OLDEST_YEARS).astype(np.int64)
    if (unknown := np.isnan(condition)).any():
        notes.assume(
            f"{unknown.sum():,} of the bridges have no state, and get the median for their age.",
            "missing_state",
        )
    notes.assume(
        "A bridge's last known condition holds today, and its life is split evenly over those so far.",
        "condition_holds",
    )
    start = np.zeros(len(bridges), np.int64)
    for number, process in enumerate(processes):
        rows = group == number
        own = np.where(unknown[rows], process.median_conditions(OLDEST_YEARS)[age[rows]], condition[rows])
        start[rows] = process.state(own.astype(np.int64), age[rows] // (own.astype(np.int64) + 1))
    keys = np.column_stack([group, least]).astype(np.int64)
    kind = pd.factorize(np.array([key.tobytes() for key in keys], object))[0]
    kinds = [
        Kind(processes[key[0]], key[1:], floor, bool(key[1] < 0))
        for key in keys[np.unique(kind, return_index=True)[1]]
    ]
    return BridgeStock(kinds, kind, start, bridges["deck_area_m2"].to_numpy(float), terms)


def decided(
    ids: pd.Series,
    committed: pd.DataFrame | PathLike | None,
    ruled_out: Iterable[object],
    first_year: int,
    years: int,
    notes: Notes,
) -> Ints:
    """The `least` of `stock_of`."""
    known, least = pd.Index(as_text(ids)), np.zeros((len(ids), years), np.int64)
    names = as_text(pd.Series([ruled_out] if isinstance(ruled_out, str) else list(ruled_out), dtype=object))
    barred = known.get_indexer(pd.Index(names))
    unknown = f"is not a bridge on the network's roads. Their ids look like {', '.join(known[:3])}."
    if (barred < 0).any():
        raise InputError(f"<<ruled_out>>: {names[barred < 0].iloc[0]} {unknown}")
    least[barred] = -1
    if committed is None:
        return least
    table = read_table(committed, notes, expect=("bridge_id", "action", "year"))
    bridge, action, year = (table.require(name) for name in ("bridge_id", "action", "year"))
    rows = known.get_indexer(pd.Index(table.ids(bridge)))
    table.refuse(rows < 0, bridge, unknown)
    table.refuse(np.isin(rows, barred), bridge, "is also ruled out. Take it off one of the two lists.")
    work = pd.Index(ACTIONS).get_indexer(pd.Index(table.text(action).str.lower()))
    table.refuse(work < 1, action, f"must be one of {', '.join(ACTIONS[1:])}.")
    when = table.numbers(year) - first_year
    outside = ~np.isin(when, np.arange(years))
    table.refuse(outside, year, f"must be a year from {first_year} to {first_year + years - 1}.")
    twice = pd.Index(rows * years + when).duplicated()
    table.refuse(twice, year, "holds a second work on that bridge. Keep the larger one.")
    least[rows, when.astype(np.int64)] = work
    return least
