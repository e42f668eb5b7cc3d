"""Seismic fragility: Hazus's curves or the user's own, moved by age, condition, scour and retrofit."""

import dataclasses

import numpy as np

from netrisk._core.arrays import Bools
from netrisk._core.measures import SHAKING
from netrisk.bridges.fragility import hazus, median_modifiers
from netrisk.bridges.fragility.curves import CurveBuilder, Lognormal, Mode
from netrisk.bridges.fragility.user_curves import DEEPEST_SCOUR_M


def seismic_mode(builder: CurveBuilder) -> Mode:
    columns, options, year, forecast = builder.columns, builder.options, builder.year, builder.forecast
    own, rest = builder.own(SHAKING.columns)
    if forecast is not None and year is None:
        year = int(forecast.bridge_years["year"].min())
    by_cases = _follow_cases(builder, own, year)
    standard, shaped, hazus_factors = hazus.standard_curves(columns, builder.classes, rest)
    if rest.any() and hazus.CREDIT not in builder.notes.credits:
        builder.notes.credits.append(hazus.CREDIT)
    mode = dataclasses.replace(builder.filled(own, rest, "sa10_g", standard, hazus.DISPERSION), shaped=shaped)
    builder.table |= hazus_factors | {"shape_applies": shaped}
    by_age = np.ones(columns.count, dtype=bool)
    if forecast is not None and year is not None:
        factors, weights = median_modifiers.condition_mix(columns, options, forecast, year)
        weights = np.where(by_cases[:, None], np.nan, weights)
        by_age = np.isnan(weights[:, 0])
        weights = np.column_stack([np.nan_to_num(weights), by_age])
        mode = dataclasses.replace(mode, factors=[*factors, 1.0], weights=weights)
        builder.table["k_condition"] = weights @ np.array(mode.factors)
    k_age = median_modifiers.aged(columns, options, year, by_age & ~by_cases)
    k_scour = median_modifiers.scour_factor(columns, options, ~by_cases)
    k_retrofit = median_modifiers.retrofit_factors(np.nan_to_num(columns.numbers("retrofit", 0, 1)), options)
    measure = np.select(list(mode.measures.values()), list(mode.measures), "")
    builder.table |= {"k_age": k_age, "k_scour": k_scour, "seismic_measure": measure}
    medians = mode.medians * k_retrofit * (k_age * k_scour)[:, None]
    return builder.listed(dataclasses.replace(mode, medians=medians), "g")


def _follow_cases(builder: CurveBuilder, own: Lognormal, year: int | None) -> Bools:
    """Move the curves that come with their own ages and scour depths, and mark those bridges."""
    columns, marked = builder.columns, np.zeros(builder.columns.count, bool)
    taken = marked.copy()
    for curve in (each for each in reversed(builder.curves) if each.measure in SHAKING.columns):
        rows = builder.rows(curve) & ~taken
        taken |= rows
        if curve.grid is None or not rows.any():
            continue
        ages = np.zeros(columns.count) if year is None else median_modifiers.ages(columns, year, rows)
        depths = np.nan_to_num(columns.numbers("scour_depth_m"))
        own.medians[rows], np.asarray(own.dispersions)[rows] = curve.grid.at(ages[rows], depths[rows])
        marked |= rows
        deeper = np.minimum(depths, DEEPEST_SCOUR_M) > curve.grid.depths_m[-1]
        if (beyond := rows & (deeper | (ages > curve.grid.ages[-1]))).any():
            builder.notes.warn(
                f"Bridges older or more scoured than all your cases ({beyond.sum():,}) take the last "
                "case, which may flatter them.",
                "beyond_cases",
            )
    return marked
