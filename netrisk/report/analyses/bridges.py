"""The report on a bridge inventory, with or without a network."""

from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from netrisk._core.arrays import Ints
from netrisk.bridges import Inventory
from netrisk.network import Network
from netrisk.network.assembly import node_frame
from netrisk.network.model import empty_layer
from netrisk.report import palette, wording
from netrisk.report.analyses.network import bridge_findings, bridge_totals
from netrisk.report.model import Colouring, Listing, Markers, Page, Report, View
from netrisk.report.parts import RANKED_ROWS, ROAD_COLOURING, legend_of, listing_of
from netrisk.report.web import charts

_CONDITIONS = dict(zip(("unknown", "good", "fair", "poor"), palette.CONDITIONS, strict=True))
_MATCHES = {"outside": palette.QUIET_ROAD, "matched": palette.BLUES[2], "unmatched": palette.ACCENT}
_CONDITION_COLOURING = Colouring("coalesce(condition, 'unknown')", _CONDITIONS)


def backdrop(bridges: gpd.GeoDataFrame) -> Network | None:
    """A network of no roads, to frame the map of bridges that come without one."""
    lonlat = bridges[["lon", "lat"]].dropna().to_numpy()
    links = empty_layer(
        link_id="int64", from_node_id="int64", to_node_id="int64", length_m="float64", is_bridge="bool"
    )
    return Network(node_frame(np.arange(len(lonlat)), lonlat), links) if len(lonlat) else None


def bridge_names(bridges: pd.DataFrame) -> pd.Series:
    """Such as "I-5 over Willamette River (08588A)", and plainly labelled if the bridge is only inferred."""
    over = (" over " + bridges["crosses"].str.slice(0, 40)).fillna("")
    label = (", " + bridges["origin"]).where(bridges["origin"].str.startswith("inferred"), "")
    name = bridges["name"].str.slice(0, 40).fillna("Bridge")
    return name + over + " (" + bridges["bridge_id"] + label + ")"


def bridge_markers(placed: gpd.GeoDataFrame, kinds: Sequence[tuple[str, str]]) -> Markers:
    return Markers(placed.geometry.to_numpy(), bridge_names(placed).tolist(), kinds)


def inventory_report(inventory: Inventory, network: Network | None) -> Report:
    """`network`, if given, holds the inventory as matched to it."""
    bridges = inventory.bridges if network is None or network.bridges is None else network.bridges
    totals = bridge_totals(bridges, inventory.rejected)
    counts = ", ".join(
        f"{totals['condition'].get(name, 0):,} {name}" for name in _CONDITIONS if name in totals["condition"]
    )
    return Report(
        "bridges",
        network,
        inventory.notes if network is None else network.notes,
        [f"{wording.count(len(bridges), 'bridge')}; condition: {counts}.", *bridge_findings(totals)],
        {"bridges": totals},
        {"bridges": bridges, "rejected_bridges": inventory.rejected},
        page=lambda _: _page(bridges, totals),
        colourings={"bridges": _CONDITION_COLOURING, "links": ROAD_COLOURING},
        backdrop=backdrop(bridges) if network is None else None,
    )


def _page(bridges: gpd.GeoDataFrame, totals: dict[str, Any]) -> Page:
    placed = bridges[bridges.geometry.notna()]
    kinds = [(colour, name.capitalize()) for name, colour in (_CONDITIONS | _MATCHES).items()]
    poor, rated = totals["condition"].get("poor", 0), bridges["condition"].notna().sum()
    built = bridges["year_built"].dropna()
    figures = [
        (f"{len(bridges):,}", "bridges"),
        (f"{totals['rows_left_out']:,}", "rows of the source left out"),
        (f"{built.median():.0f}" if len(built) else "Unknown", "median year built"),
        (wording.amount(bridges["deck_area_m2"].sum()), "square metres of deck, where known"),
    ]
    near = placed[placed["match"] != "outside"] if "match" in placed else placed
    worst = near.sort_values(["state", "daily_traffic"], ascending=False, kind="stable").head(RANKED_ROWS)
    columns = {
        "Bridge": bridge_names(worst),
        "Built": [wording.cell(year, ".0f") for year in worst["year_built"]],
        "State": [wording.cell(state, ".0f") for state in worst["state"]],
    }
    title = f"{poor:,} of {rated:,} rated bridges are in poor condition"
    if not rated:
        title = f"{wording.count(len(bridges), 'bridge')}, with no rating"

    def view(label: str, title: str, colours: dict[str, str], ranking: Listing, marks: Ints) -> View:
        legend = legend_of(map(str.capitalize, colours), colours.values(), "disc")
        return View(label, title, figures, label, legend, ranking, marks=marks)

    ranking = listing_of("Worst and busiest", columns, worst.geometry)
    marks = pd.Index(list(_CONDITIONS)).get_indexer(placed["condition"].fillna("unknown")).clip(0)
    views = [view("Condition", title, _CONDITIONS, ranking, marks)]
    if "match" in placed:
        missed = placed[placed["match"] == "unmatched"].head(RANKED_ROWS)
        matched, unmatched = (totals["match"].get(name, 0) for name in ("matched", "unmatched"))
        title = (
            f"{matched:,} of the {matched + unmatched:,} bridges in the network's area are matched to a road"
        )
        columns = {"Bridge": bridge_names(missed)}
        ranking = listing_of("Not matched", columns, missed.geometry, if_empty="None.")
        marks = len(_CONDITIONS) + pd.Index(list(_MATCHES)).get_indexer(placed["match"]).clip(0)
        views.append(view("Matching", title, _MATCHES, ranking, marks))
    decades, counts = np.unique(built // 10 * 10, return_counts=True)
    by_decade = {"Bridges": (counts.astype(float), palette.BLUES[2])}
    labels = [f"{decade:.0f}" for decade in decades]
    return Page(
        "Bridge inventory",
        "Each dot is one structure. State 0 is the best. The tables beside this map list every bridge, and "
        "every row of the source that could not be used.",
        views,
        switch="Show",
        charts=[charts.columns("Bridges by decade built", labels, by_decade, "")] if len(built) else [],
        markers=bridge_markers(placed, kinds),
    )
