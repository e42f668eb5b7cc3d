"""Warnings about figures that a reader could take for more than they are."""

from collections.abc import Collection

import pandas as pd

from netrisk._core.arrays import Bools
from netrisk._core.measures import DEPTH, WIND
from netrisk._core.notes import Notes
from netrisk.bridges.fragility.assembly import fragility_models
from netrisk.economics.costs import Costs

_LONG_BRIDGE_M = 50


def warn_of_exposure(
    bridges: pd.DataFrame,
    assessed: Bools,
    measures: Collection[str],
    notes: Notes,
    *,
    own_curves: bool,
    year: int | None,
) -> None:
    """What holds for every analysis that draws damage: an assessment, a recovery or a retrofit plan."""
    if count := (~assessed).sum():
        notes.warn(
            f"The hazard has no value at {count:,} of {len(assessed):,} bridges. They are not known to be "
            "safe, but count as undamaged.",
            "unassessed_bridges",
        )
    if not own_curves and not all(model.is_calibrated for model in fragility_models(measures)):
        notes.warn(
            "Bridge damage by this hazard comes from uncalibrated default curves. Give your own "
            "with <<fragility>>.",
            "uncalibrated_curves",
        )
    if WIND.column in measures and DEPTH.column not in measures:
        notes.warn(
            "This is damage by wind alone. Surge is the greater danger to bridges: combine it with a map of "
            "depth as the <<hazard>>.",
            "wind_alone",
        )
    if count := (bridges["match"] == "unmatched").sum():
        notes.warn(
            f"Bridges matched to no road ({count:,}) close nothing when they fail, so isolation and delay "
            "are understated.",
            "unmatched_bridges",
        )
    if bridges["origin"].str.startswith("inferred").any():
        notes.warn(
            "Bridges are inferred, and most of those over water are missed. The damage is understated: "
            "give an inventory.",
            "inferred_damage",
        )
    if year is not None and (count := (bridges["year_built"] > year).sum()):
        notes.warn(
            f"Bridges built after {year} ({count:,}) are assessed as if they stood then.", "built_later"
        )


def warn_of_weak_figures(
    bridges: pd.DataFrame, mean: pd.Series, everyone: pd.Series, hazard: str, costs: Costs, notes: Notes
) -> None:
    """`mean` holds the losses of an assessment, and `everyone` its isolation."""
    if mean["loss_from_assumed_delay"] > 0.2 * mean["loss"]:
        notes.warn(
            f"{mean['loss_from_assumed_delay'] / mean['loss']:.0%} of the loss from {hazard} "
            "is the delay at bridges that have no detour or no traffic count, which rests on assumed "
            "figures. Set no_detour_km and unknown_daily_traffic in <<costs>>.",
            "assumed_delay",
        )
    if everyone["never_served"] > 0.1 * everyone["total"]:
        notes.warn(
            f"{everyone['never_served'] / everyone['total']:.0%} have no road to a facility even before "
            "the event, and cannot count as cut off. Check the network's gaps and one-way directions.",
            "never_served",
        )
    collapses = bridges["p_complete"].sum()
    on_small = bridges["p_complete"][~(bridges["length_m"] >= _LONG_BRIDGE_M)].sum()
    if on_small > 0.5 * collapses and mean["deaths"] >= 1:
        notes.warn(
            f"The deaths are probably overstated: every collapse counts {costs.deaths_per_collapse:g}, and "
            f"{on_small / collapses:.0%} of the collapses are of bridges under {_LONG_BRIDGE_M} m or of "
            "unknown length. Set deaths_per_collapse in <<costs>>.",
            "deaths_overstated",
        )
