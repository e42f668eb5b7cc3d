"""What each single closure does to the network's functionality."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from netrisk._core.arrays import Ints
from netrisk._core.checks import check_number, check_whole
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.bridges.matching.linking import complete_inventory
from netrisk.economics.costs import Costs, checked_costs
from netrisk.economics.user_cost import lost_trip_hours, runs_a_day, user_cost
from netrisk.io.values import as_text
from netrisk.network.model import Network, links_by_id, with_results
from netrisk.parallel.map import parallel_map
from netrisk.resilience.functionality import Score, Scorer, performance_index, warn_of_gridlock

BUSIEST_LINKS = 30


@dataclass(frozen=True, eq=False, repr=False)
class ClosureRanking:
    """The result of `rank_closures`.

    Attributes
    ----------
    closures
        The worst first: `rank`, `closure_id`, `name`, `link_ids`, the usual `flow_vph` and the
        `functionality`. For the simulated hours, `time_h`, `distance_km` and the source's `performance` from
        them, `extra_time_h`, `extra_distance_km`, `lost_trips` and `gridlocked`. `user_cost_per_day`.
    links
        The network's, with the lowest `functionality` of the closures that each was part of.
    intact
        The intact network's `time_h`, `distance_km`, `performance` and `trips`.
    """

    closures: gpd.GeoDataFrame
    links: gpd.GeoDataFrame
    intact: dict[str, float]
    costs: Costs
    network: Network
    notes: Notes

    def __repr__(self) -> str:
        return f"<ClosureRanking: {len(self.closures):,} closures>"


def rank_closures(
    network: Network,
    *,
    close: Iterable[object] | None = None,
    lanes_closed: float | None = None,
    top: int | None = None,
    costs: Costs | None = None,
    day_hours: float | None = None,
    lost_trip_h: float | None = None,
    workers: int | None = None,
    **traffic: Any,
) -> ClosureRanking:
    """Close each bridge or link in turn, run the traffic, and rank the closures by the functionality left.

    Parameters
    ----------
    close
        Ids of links or bridges. A list among them is closed together. By default every bridge, or with none
        the 30 busiest links.
    lanes_closed
        In each direction. By default all.
    top
        Try only so many, the busiest.
    costs, day_hours, lost_trip_h, **traffic
        As in `assess_resilience`, but the model is by default the Petri net.

    References
    ----------
    Ferreira (2018), Use of Petri Nets to Manage Civil Engineering Infrastructures, sections 7.6 and 8.4.
    """
    costs = checked_costs(costs)
    if lanes_closed is not None:
        lanes_closed = check_number("<<lanes_closed>>", lanes_closed, 0, above=True)
    top = None if top is None else check_whole("<<top>>", top, 1)
    notes = network.notes.merged(costs.notes)
    if network.has_coordinates:
        network = complete_inventory(network, notes)
    chosen = links_by_id(network, bridges_only=True) if close is None else _named(network, close)
    scorer = Scorer(network, notes, lost_trip_hours(costs, lost_trip_h), traffic)
    intact, scale = scorer.intact, runs_a_day(scorer.model.hours, day_hours, notes)
    if not chosen:
        top = top or BUSIEST_LINKS
        chosen = links_by_id(network)
        notes.assume(
            f"The network has no bridges, so up to {top:,} of its busiest links are closed in turn.",
            "busiest_links",
        )
    flow = {name: intact.flow_vph[rows].max() for name, rows in chosen.items()}
    chosen = {name: chosen[name] for name in sorted(chosen, key=lambda name: -flow[name])[:top]}
    notes.parameters |= {"lanes_closed": lanes_closed, "top": top}

    scores = closure_scores(scorer, list(chosen.values()), lanes_closed, notes, workers)
    ids, lines = as_text(network.links["link_id"]).to_numpy(), network.links.geometry.to_numpy()
    extras = scores["extra_time_h"].to_numpy(), scores["extra_distance_km"].to_numpy()
    columns = {
        "closure_id": list(chosen),
        "name": _names(network, chosen),
        "link_ids": [" ".join(ids[rows]) for rows in chosen.values()],
        "flow_vph": [flow[name] for name in chosen],
        **scores.to_dict("series"),
        "performance": list(map(performance_index, scores["time_h"], scores["distance_km"])),
        "user_cost_per_day": scale * user_cost(costs, *extras),
    }
    shapes = [
        shapely.multilinestrings(lines[rows]) if network.has_coordinates else None for rows in chosen.values()
    ]
    table = gpd.GeoDataFrame(columns, geometry=shapes, crs=network.links.crs)
    table = table.sort_values("functionality", kind="stable", ignore_index=True)
    table.insert(0, "rank", np.arange(1, len(table) + 1))
    by_link = np.full(len(ids), np.nan)
    for rows, functionality in zip(chosen.values(), scores["functionality"], strict=True):
        np.fmin.at(by_link, rows, functionality)
    usual = {
        "time_h": intact.time_h,
        "distance_km": intact.distance_km,
        "performance": performance_index(intact.time_h, intact.distance_km),
        "trips": scorer.served_trips,
    }
    links = with_results(network.links, {"functionality": by_link})
    return ClosureRanking(table, links, usual, costs, network, notes)


def closure_scores(
    scorer: Scorer, closures: Sequence[Ints], lanes_closed: float | None, notes: Notes, workers: int | None
) -> pd.DataFrame:
    """A row of `Score` for each set of links. Traffic runs once for each different set that anyone uses."""
    roadway, left = scorer.model.roadway, np.zeros(len(scorer.whole))
    if lanes_closed is not None:
        left[roadway.link] = np.maximum(1 - lanes_closed / roadway.lanes, 0)
        if shut := sum(not left[rows].all() for rows in closures):
            notes.assume(
                f"Closing {lanes_closed:g} of the lanes leaves none in {shut:,} cases, which are shut.",
                "no_lanes_left",
            )

    def score(rows: tuple[int, ...]) -> Score:
        factor = scorer.whole.copy()
        factor[list(rows)] = left[list(rows)]
        return scorer.score(factor)[0] if rows else scorer.intact_score

    keys = [tuple(rows.tolist()) if scorer.intact.flow_vph[rows].any() else () for rows in closures]
    distinct = list(dict.fromkeys(keys))
    found = dict(zip(distinct, parallel_map(score, distinct, workers), strict=True))
    warn_of_gridlock(list(found.values()), notes)
    return pd.DataFrame([found[key] for key in keys], columns=list(Score._fields))


def _named(network: Network, close: Iterable[object]) -> dict[str, Ints]:
    known, found = links_by_id(network), {}
    for entry in [close] if isinstance(close, str | int) else close:
        names = as_text(pd.Series(list(entry) if isinstance(entry, list | tuple) else [entry], dtype=object))
        if unknown := [name for name in names if name not in known] or [""] * names.empty:
            raise InputError(f"The network has no link or bridge {unknown[0]!r} to close. Check the ids.")
        found["+".join(names)] = np.unique(np.concatenate([known[name] for name in names]))
    if not found:
        raise InputError("<<close>> names nothing. Give ids of links or bridges, or leave it out.")
    return found


def _names(network: Network, chosen: dict[str, Ints]) -> list[str]:
    """A bridge's own name, else that of the first of its roads."""
    roads = as_text(network.links.reindex(columns=["name"])["name"]).to_numpy()
    bridges = network.bridges
    own = {} if bridges is None else dict(zip(bridges["bridge_id"], as_text(bridges["name"]), strict=True))
    return [own.get(name) or roads[rows[0]] for name, rows in chosen.items()]
