"""Curves for a set of bridges, ready to be evaluated on samples of intensity."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from netrisk._core.arrays import Bools, Floats
from netrisk.bridges.forecasting.analysis import ConditionForecast
from netrisk.bridges.fragility import hazus
from netrisk.bridges.fragility.columns import BridgeColumns
from netrisk.bridges.fragility.options import Fragility
from netrisk.bridges.fragility.user_curves import UserCurve, parse_curve

STATES = ("slight", "moderate", "extensive", "complete")
Mode = Callable[[dict[str, Floats]], Floats]


@dataclass(frozen=True, eq=False)
class Lognormal:
    """One way of being damaged. Arrays have a row a bridge.

    The curves are mixed over `factors` on the medians, with each bridge's `weights`.
    """

    measures: dict[str, Bools]
    medians: Floats
    dispersions: Floats | float
    shaped: Bools | None = None
    factors: Sequence[float] = (1.0,)
    weights: Floats | None = None

    def __call__(self, values: dict[str, Floats]) -> Floats:
        level = np.sum([np.where(rows, values[name], 0.0) for name, rows in self.measures.items()], axis=0)
        logs = np.log(level, out=np.full(level.shape, -np.inf), where=level > 0)
        margin = logs[..., None] - np.log(self.medians)
        if self.shaped is not None and self.shaped.any():
            # Dividing Sa(1.0) by min(1, 2.5 Sa(1.0) / Sa(0.3)) leaves the larger of these two.
            short = values["sa03_g"] / 2.5
            governs = self.shaped & (short > level) & (level > 0)
            margin[governs, 0] += np.log(short[governs]) - logs[governs]
        total = np.zeros(margin.shape)
        for index, factor in enumerate(self.factors):
            if self.weights is None or self.weights[:, index].any():
                reached = ndtr((margin - np.log(factor)) / self.dispersions)
                # Where curves cross, the worse state's chance stands.
                for state in (2, 1, 0):
                    np.maximum(reached[..., state], reached[..., state + 1], out=reached[..., state])
                total += reached if self.weights is None else reached * self.weights[:, index, None]
        return total


@dataclass(frozen=True, eq=False)
class BridgeCurves:
    """`table` has a row a bridge: its `hazus_class`, factors and medians, and what was `assumed`."""

    table: pd.DataFrame
    modes: Sequence[Mode]

    def exceedance(self, values: dict[str, Floats]) -> Floats:
        """The chance of at least each state, (samples, bridges, 4), from intensities (samples, bridges)."""
        total = self.modes[0](values)
        for mode in self.modes[1:]:
            total = 1 - (1 - total) * (1 - mode(values))
        return np.clip(total, 0, 1, out=total)


class CurveBuilder:
    """What a measure's model builds on: the bridges and the user's curves. `table` lists the numbers."""

    def __init__(
        self, columns: BridgeColumns, options: Fragility, year: int | None, forecast: ConditionForecast | None
    ) -> None:
        self.year, self.forecast = year, forecast
        self.columns, self.options, self.notes = columns, options, columns.notes
        self.classes, self.ids = hazus.classify(columns), columns.text("bridge_id")
        self.table: dict[str, Any] = {"hazus_class": self.classes}
        # The more particular curve comes later, and so wins.
        self.curves = sorted(map(parse_curve, options.curves), key=lambda c: (bool(c.ids), bool(c.classes)))
        if absent := sorted({name for curve in self.curves for name in curve.ids} - set(self.ids)):
            self.notes.warn(
                f"Your curves name {len(absent):,} bridges that are not here, such as {absent[0]}.",
                "unknown_ids",
            )

    def rows(self, curve: UserCurve) -> Bools:
        named = self.ids.isin(curve.ids) | self.classes.isin(curve.classes)
        return np.asarray(named.to_numpy() | (not curve.ids and not curve.classes))

    def own(self, measures: Collection[str]) -> tuple[Lognormal, Bools]:
        """The user's curves, and the bridges that have none."""
        count = self.columns.count
        chosen, medians, dispersions = np.full(count, "", object), np.ones((count, 4)), np.ones((count, 4))
        for curve in self.curves:
            if curve.measure in measures:
                rows = self.rows(curve)
                chosen[rows] = curve.measure
                medians[rows], dispersions[rows] = curve.medians, curve.dispersions
        return Lognormal({name: chosen == name for name in measures}, medians, dispersions), chosen == ""

    def filled(self, own: Lognormal, rest: Bools, measure: str, medians: Floats, spread: float) -> Lognormal:
        return Lognormal(
            own.measures | {measure: own.measures[measure] | rest},
            np.where(rest[:, None], medians, own.medians),
            np.where(rest[:, None], spread, own.dispersions),
        )

    def listed(self, mode: Lognormal, unit: str) -> Lognormal:
        self.table |= {f"median_{state}_{unit}": mode.medians[:, i] for i, state in enumerate(STATES)}
        return mode
