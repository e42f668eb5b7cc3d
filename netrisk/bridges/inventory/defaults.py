"""What stands in for a bridge's missing size, traffic and age, in every analysis."""

import math

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk._core.options import UNKNOWN_DECK_M2, UNKNOWN_WIDTH_M

WIDEST_DECK_M = 200
# About the median year of building or rebuilding in the NBI of Arizona (1984) and Nebraska (1981)
ASSUMED_YEAR_BUILT = 1980


def deck_areas_m2(
    bridges: pd.DataFrame,
    notes: Notes,
    width_m: float = UNKNOWN_WIDTH_M.default,
    deck_m2: float = UNKNOWN_DECK_M2.default,
) -> Floats:
    """The stated area; else the length by `width_m`; else `deck_m2`."""
    check_decks(bridges, notes)
    area = bridges["deck_area_m2"].astype(float)
    if (by_length := ~(area > 0) & (bridges["length_m"] > 0)).any():
        notes.assume(
            f"{by_length.sum():,} of the bridges have no deck area, and are {width_m:g} m wide.",
            "missing_width",
        )
    area = area.mask(by_length, width_m * bridges["length_m"])
    return _filled(area, deck_m2, f"size, and count as {deck_m2:,.0f} m2", notes, "missing_size")


def check_decks(bridges: pd.DataFrame, notes: Notes) -> None:
    """With sizes in the wrong unit, every sum of money would be wrong."""
    listed = bridges[bridges["origin"] == "inventory"] if "origin" in bridges else bridges
    if (listed["width_m"] > WIDEST_DECK_M).mean() > 0.5:
        plain = f"Most decks are over {WIDEST_DECK_M} m wide. Check their unit."
        raise InputError(next(iter(notes.coded("impossible_decks")), plain), code="impossible_decks")


def daily_traffic(bridges: pd.DataFrame, notes: Notes, unknown: float) -> Floats:
    """Each bridge's average daily traffic (AADT)."""
    what = f"traffic count, and carry {unknown:,.0f} vehicles a day"
    return _filled(bridges["daily_traffic"], unknown, what, notes, "missing_traffic")


def years_built(bridges: pd.DataFrame, until: float = math.inf) -> tuple[Floats, int]:
    """When each was built or last rebuilt, or NaN; and the year for those: the median on this network."""
    built, rebuilt = bridges.reindex(columns=["year_built", "year_rebuilt"]).astype(float).to_numpy().T
    known = np.fmax(built, rebuilt)
    away = bridges.reindex(columns=["match"])["match"].isin(["outside", "no position"]).to_numpy()
    known = known[~np.isnan(known) & ~away]
    usual = round(float(np.median(known))) if len(known) else ASSUMED_YEAR_BUILT
    return np.fmax(built, np.where(rebuilt <= until, rebuilt, np.nan)), usual


def _filled(column: pd.Series, default: float, what: str, notes: Notes, code: str) -> Floats:
    values = column.to_numpy(float, na_value=np.nan)
    if unknown := (~(values > 0)).sum():
        notes.assume(f"{unknown:,} of the bridges have no {what}.", code)
    return np.where(values > 0, values, default)
