"""Warnings about the figures of an assessment that a reader could take for more than they are."""

import pandas as pd

from netrisk._core.notes import Notes
from netrisk.economics.costs import Costs

_LONG_BRIDGE_M = 50
CONDITION_WARNING = (
    "Forecast condition replaces the age rule here, and is milder. To value a policy, compare it "
    "with a forecast of no maintenance (<<policy=none>>), not with the age rule."
)
UNCALIBRATED_WARNING = (
    "Bridge damage by water or wind comes from uncalibrated default curves. Give your own with <<fragility>>."
)
INFERRED_WARNING = (
    "Bridges are inferred, and most of those over water are missed. The damage is understated: "
    "give an inventory."
)


def warn_of_weak_figures(
    bridges: pd.DataFrame,
    mean: pd.Series,
    everyone: pd.Series,
    hazard: str,
    costs: Costs,
    notes: Notes,
    *,
    own_curves: bool,
    by_condition: bool,
) -> None:
    year = notes.parameters["year"]
    if mean["loss_from_assumed_delay"] > 0.2 * mean["loss"]:
        notes.warn(
            f"{mean['loss_from_assumed_delay'] / mean['loss']:.0%} of the loss from {hazard} "
            "is the delay at bridges that have no detour or no traffic count, which rests on assumed "
            "figures. Set no_detour_km and unknown_daily_traffic in <<costs>>."
        )
    if everyone["never_served"] > 0.1 * everyone["total"]:
        notes.warn(
            f"{everyone['never_served'] / everyone['total']:.0%} have no road to a facility even before "
            "the event, and cannot count as cut off. Check the network's gaps and one-way directions."
        )
    if notes.parameters["link_rule"] == "index":
        notes.warn("Under <<link_rule=index>> no bridge closes its link, so no bridge cuts anyone off.")
    if not len(bridges):
        return
    small = ~(bridges["length_m"] >= _LONG_BRIDGE_M) & (bridges["p_complete"] > 0)
    if (on_small := bridges["p_complete"][small].sum()) > 0.5 * bridges["p_complete"].sum() and mean[
        "deaths"
    ] >= 1:
        notes.warn(
            f"The deaths are probably overstated: every collapse counts {costs.deaths_per_collapse:g}, and "
            f"{on_small / bridges['p_complete'].sum():.0%} of the collapses are of bridges under "
            f"{_LONG_BRIDGE_M} m or of unknown length. Set deaths_per_collapse in <<costs>>."
        )
    if not own_curves and {"depth_m", "wind_kt"} & set(bridges):
        notes.warn(UNCALIBRATED_WARNING)
    if "wind_kt" in bridges and "depth_m" not in bridges:
        notes.warn(
            "This is damage by wind alone. Surge is the greater danger to bridges: combine it with a map of "
            "depth as the <<hazard>>."
        )
    if by_condition:
        notes.warn(CONDITION_WARNING)
    if count := (bridges["match"] == "unmatched").sum():
        notes.warn(
            f"Bridges matched to no road ({count:,}) close nothing when they fail, so isolation and delay "
            "are understated."
        )
    if bridges["origin"].str.startswith("inferred").any():
        notes.warn(INFERRED_WARNING)
    if year is not None and (count := (bridges["year_built"] > year).sum()):
        notes.warn(f"Bridges built after {year} ({count:,}) are assessed as if they stood then.")
