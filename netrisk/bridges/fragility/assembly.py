"""`bridge_curves`: choose each bridge's curves for the measures that a hazard gives."""

import dataclasses
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from netrisk._core.arrays import Bools, Floats
from netrisk._core.checks import check_choice
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk._core.options import YEAR
from netrisk.bridges.forecasting.analysis import Forecast
from netrisk.bridges.fragility import hazus, median_modifiers
from netrisk.bridges.fragility.columns import BridgeColumns
from netrisk.bridges.fragility.curves import STATES, BridgeCurves, Lognormal, Mode
from netrisk.bridges.fragility.options import Fragility
from netrisk.bridges.fragility.piles import Piles, either
from netrisk.bridges.fragility.user_curves import DEEPEST_SCOUR_M, MEASURES, SHAKING, UserCurve, parse_curve

_DECK_DISPERSION = 0.3
_WIND_DISPERSION = 0.2
_STABLE_SCOUR_CODES = ("4", "5", "7", "8", "9", "N")
_CRITICAL_SCOUR_CODES = ("0", "1", "2", "3")


def bridge_curves(
    bridges: pd.DataFrame,
    measures: Collection[str],
    notes: Notes,
    *,
    fragility: Fragility | None = None,
    year: int | None = None,
    forecast: Forecast | None = None,
) -> BridgeCurves:
    """Fragility curves for each row of `bridges`, against `measures`.

    Without `year`, bridges are as built; or with a `forecast`, in the condition of its first year.
    """
    options = Fragility() if fragility is None else fragility
    if not isinstance(options, Fragility):
        raise InputError("fragility must be a Fragility, such as read_fragility returns.")
    if not [check_choice("A measure", measure, MEASURES) for measure in measures]:
        raise InputError("The hazard gives no measure of intensity that damages a bridge.")
    year = YEAR.optional(year)
    for name, digest in options.notes.inputs.items():
        notes.add_input(name, digest)
    builder = _Builder(BridgeColumns(bridges, notes), options)
    modes: list[Mode] = []
    if set(SHAKING) & set(measures):
        modes.append(builder.shaking(year, forecast))
    elif year is not None or forecast is not None:
        notes.warn("Age and condition change only seismic fragility, so they have no effect on this hazard.")
    others = {"depth_m": builder.water, "wind_kt": builder.wind, "intensity": builder.index}
    modes += [build() for measure, build in others.items() if measure in measures]
    if unused := sorted({curve.measure for curve in builder.curves} - set(measures)):
        notes.warn(f"Your curves for {', '.join(unused)} are not used: the hazard does not give that.")
    table = pd.DataFrame(builder.table | {"assumed": builder.columns.assumed})
    return BridgeCurves(table.set_axis(bridges.index), modes)


class _Builder:
    """Makes the mode of damage of each kind of hazard, and lists its numbers in `table`."""

    def __init__(self, columns: BridgeColumns, options: Fragility) -> None:
        self.columns, self.options, self.notes = columns, options, columns.notes
        self.classes, self.ids = hazus.classify(columns), columns.text("bridge_id")
        self.table: dict[str, Any] = {"hazus_class": self.classes}
        # The more particular curve comes later, and so wins.
        self.curves = sorted(map(parse_curve, options.curves), key=lambda c: (bool(c.ids), bool(c.classes)))
        if absent := sorted({name for curve in self.curves for name in curve.ids} - set(self.ids)):
            self.notes.warn(
                f"Your curves name {len(absent):,} bridges that are not here, such as {absent[0]}."
            )

    def _rows(self, curve: UserCurve) -> Bools:
        named = self.ids.isin(curve.ids) | self.classes.isin(curve.classes)
        return np.asarray(named.to_numpy() | (not curve.ids and not curve.classes))

    def _follow_cases(self, own: Lognormal, year: int | None) -> Bools:
        """Move the curves that come with their own ages and scour depths, and mark those bridges."""
        columns, marked = self.columns, np.zeros(self.columns.count, bool)
        taken = marked.copy()
        for curve in (each for each in reversed(self.curves) if each.measure in SHAKING):
            rows = self._rows(curve) & ~taken
            taken |= rows
            if curve.grid is None or not rows.any():
                continue
            ages = np.zeros(columns.count) if year is None else median_modifiers.ages(columns, year, rows)
            depths = np.nan_to_num(columns.numbers("scour_depth_m"))
            own.medians[rows], np.asarray(own.dispersions)[rows] = curve.grid.at(ages[rows], depths[rows])
            marked |= rows
            deeper = np.minimum(depths, DEEPEST_SCOUR_M) > curve.grid.depths_m[-1]
            if (beyond := rows & (deeper | (ages > curve.grid.ages[-1]))).any():
                self.notes.warn(
                    f"Bridges older or more scoured than all your cases ({beyond.sum():,}) take the last "
                    "case, which may flatter them."
                )
        return marked

    def _own(self, measures: Collection[str]) -> tuple[Lognormal, Bools]:
        """The user's curves, and the bridges that have none."""
        count = self.columns.count
        chosen, medians, dispersions = np.full(count, "", object), np.ones((count, 4)), np.ones((count, 4))
        for curve in self.curves:
            if curve.measure in measures:
                rows = self._rows(curve)
                chosen[rows], medians[rows], dispersions[rows] = (
                    curve.measure,
                    curve.medians,
                    curve.dispersions,
                )
        return Lognormal({name: chosen == name for name in measures}, medians, dispersions), chosen == ""

    def _filled(self, own: Lognormal, rest: Bools, measure: str, medians: Floats, spread: float) -> Lognormal:
        return Lognormal(
            own.measures | {measure: own.measures[measure] | rest},
            np.where(rest[:, None], medians, own.medians),
            np.where(rest[:, None], spread, own.dispersions),
        )

    def _listed(self, mode: Lognormal, unit: str) -> Lognormal:
        self.table |= {f"median_{state}_{unit}": mode.medians[:, i] for i, state in enumerate(STATES)}
        return mode

    def shaking(self, year: int | None, forecast: Forecast | None) -> Mode:
        columns, options = self.columns, self.options
        own, rest = self._own(SHAKING)
        if forecast is not None and year is None:
            year = int(forecast.bridge_years["year"].min())
        by_cases = self._follow_cases(own, year)
        standard, shaped, hazus_factors = hazus.standard_curves(columns, self.classes, rest)
        if rest.any() and hazus.CREDIT not in self.notes.credits:
            self.notes.credits.append(hazus.CREDIT)
        mode = dataclasses.replace(
            self._filled(own, rest, "sa10_g", standard, hazus.DISPERSION), shaped=shaped
        )
        self.table |= hazus_factors | {"shape_applies": shaped}
        by_age = np.ones(columns.count, dtype=bool)
        if forecast is not None and year is not None:
            factors, weights = median_modifiers.condition_mix(columns, options, forecast, year)
            weights = np.where(by_cases[:, None], np.nan, weights)
            by_age = np.isnan(weights[:, 0])
            weights = np.column_stack([np.nan_to_num(weights), by_age])
            mode = dataclasses.replace(mode, factors=[*factors, 1.0], weights=weights)
            self.table["k_condition"] = weights @ np.array(mode.factors)
        k_age, k_scour = (
            median_modifiers.aged(columns, options, year, by_age & ~by_cases),
            median_modifiers.scour_factor(columns, options, ~by_cases),
        )
        k_retrofit = median_modifiers.retrofit_factors(
            np.nan_to_num(columns.numbers("retrofit", 0, 1)), options
        )
        measure = np.select(list(mode.measures.values()), list(mode.measures), "")
        self.table |= {"k_age": k_age, "k_scour": k_scour, "seismic_measure": measure}
        medians = mode.medians * k_retrofit * (k_age * k_scour)[:, None]
        return self._listed(dataclasses.replace(mode, medians=medians), "g")

    def water(self) -> Mode:
        columns, options = self.columns, self.options
        own, rest = self._own(["depth_m"])
        height = columns.numbers("deck_height_m", 0, 1000, above=True)
        instead = f"Their decks are {options.deck_height_m:g} m above the ground."
        columns.stand_in("deck_height_m", np.isnan(height) & rest, instead)
        height = np.nan_to_num(height, nan=options.deck_height_m)
        self.table["deck_height_m"] = height
        medians = np.outer(height, options.deck_ratios)
        decks = self._listed(self._filled(own, rest, "depth_m", medians, _DECK_DISPERSION), "m")
        code = columns.text("scour_code").str.upper().str.removesuffix(".0")
        stable = code.isin(_STABLE_SCOUR_CODES).to_numpy()
        unrated = ~stable & ~code.isin(_CRITICAL_SCOUR_CODES).to_numpy()
        columns.stand_in("scour rating", unrated & rest, "They count as scour-critical.")
        length = options.pile_length_m * np.where(stable, 1, options.critical_pile_share)
        piles = Piles(length, (rest & (code != "N").to_numpy()).astype(float), options)
        if rest.any():
            self.notes.assume(
                "Flood fragility is assumed, not calibrated: decks suffer as the water nears their height, "
                f"and a pier is one pile {options.pile_diameter_m:g} m wide and {options.pile_length_m:g} m "
                f"deep in a channel of slope {options.channel_slope:g}. Give your own with <<fragility>>."
            )

        def flooded(values: dict[str, Floats]) -> Floats:
            # By Manning's equation, the depth of a wide channel goes as its flow to the power 3/5.
            raised = {"depth_m": values["depth_m"] * options.flow_factor**0.6}
            return either(decks(raised), piles(raised))

        return flooded

    def wind(self) -> Mode:
        own, rest = self._own(["wind_kt"])
        medians = np.array(self.options.wind_medians_kt, dtype=float)
        if rest.any():
            self.notes.assume(
                f"Wind fragility is assumed, with medians of {', '.join(f'{m:g}' for m in medians)} "
                "knots. Give your own with <<fragility>>."
            )
        return self._listed(self._filled(own, rest, "wind_kt", medians, _WIND_DISPERSION), "kt")

    def index(self) -> Mode:
        own, rest = self._own(["intensity"])
        if rest.any():
            raise InputError(
                f"This hazard is an intensity from 0 to 1, and {rest.sum():,} bridges have no curve for "
                'that. Give <<fragility>> a curve with measure = "intensity", or use shaking, depth or wind.'
            )
        return self._listed(own, "intensity")
