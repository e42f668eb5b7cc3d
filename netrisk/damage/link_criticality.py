"""Criticality: the detour, isolation and delay that closing each link, or each bridge, causes alone."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from netrisk._core.arrays import Ints
from netrisk._core.notes import Notes
from netrisk.io.files import PathLike
from netrisk.network.model import Network, carried_links, node_rows, with_results
from netrisk.network.readers.trip_table import read_demand
from netrisk.network.routing.bridge_detours import crossing_detours
from netrisk.network.routing.detours import contraflow_detours, link_detours
from netrisk.network.routing.graph import arcs_of, link_seconds, main_part
from netrisk.network.routing.rerouting import isolation, reroute
from netrisk.network.zones import through_nodes


@dataclass(frozen=True, eq=False, repr=False)
class Criticality:
    """The effect of each single closure.

    Attributes
    ----------
    links
        The network's links, with `detour_s` and `detour_m` (NaN with no way round), `has_detour`,
        `contraflow_s` (the detour with one-way rules lifted, where they leave none),
        `isolated_nodes` and, if the network has people, `isolated_population`. With demand, also `flow_vph`,
        `extra_vehicle_hours` (in each hour of closure) and `unserved_vph`.
    bridges
        The same for each structure, closing all the links that it carries; `flow_vph` is that of its busiest
        link. A structure that carries no link has missing values. None if the network has no bridges.
    network
        The network that was analysed.
    notes
        Inputs, assumptions and warnings.
    """

    links: gpd.GeoDataFrame
    bridges: gpd.GeoDataFrame | None
    network: Network
    notes: Notes

    def __repr__(self) -> str:
        no_detour = (~self.links["has_detour"]).sum()
        return f"<Criticality: {len(self.links):,} links, {no_detour:,} with no detour>"


def criticality(
    network: Network, *, demand: pd.DataFrame | PathLike | None = None, workers: int | None = None
) -> Criticality:
    """Close each link and each bridge alone, and measure the detour and the isolation.

    Parameters
    ----------
    network
        With places, people are counted; with bridges, structures are closed too.
    demand
        Trips, as `read_demand` takes or returns them. Each takes its quickest way on empty roads.
    workers
        Threads to use; by default, every core.

    Returns
    -------
    Criticality
    """
    notes, count = network.notes.merged(), len(network.links)
    trips = None if demand is None else read_demand(demand, network, notes=notes)
    if barred := (~through_nodes(network)).sum():
        notes.warn(
            f"Routes here may pass through zone centroids ({barred:,}), so detours can come out too short. "
            "A traffic run with <<close>> keeps out of them.",
            "through_centroids",
        )
    seconds, carried = link_seconds(network, notes), carried_links(network)
    closures = [*np.arange(count)[:, None], *carried]
    lawful, lifted = crossing_detours(network, seconds, carried, workers)
    extra_s, extra_m = np.hstack([link_detours(network, seconds, closures[:count], workers), lawful])
    has_detour = np.isfinite(extra_s)
    on_links = contraflow_detours(network, seconds, closures[:count], ~has_detour[:count], workers)[0]
    contraflow_s = np.append(on_links, lifted[0])
    alone = [len(rows) == 1 and has_detour[rows[0]] for rows in carried]
    cutting = np.flatnonzero(~np.append(has_detour[:count], np.array(alone, bool)))
    results: dict[str, Any] = {
        "detour_s": np.where(has_detour, extra_s, np.nan),
        "detour_m": np.where(has_detour, extra_m, np.nan),
        "has_detour": has_detour,
        "contraflow_s": np.where(np.isfinite(contraflow_s) & ~has_detour, contraflow_s, np.nan),
        **_isolated(network, closures, cutting, notes),
    }
    if trips is not None:
        ends = node_rows(network, trips["origin"]), node_rows(network, trips["destination"])
        rerouted = reroute(network, seconds, closures, ends, trips["trips"].to_numpy(float), workers)
        notes.assume(
            "Every trip takes its quickest way on empty roads, before and after a closure.",
            "free_flow_routes",
        )
        if rerouted.stranded:
            notes.warn(
                f"Trips with no way even when every road is open ({rerouted.stranded:,g}) are left out.",
                "stranded_trips",
            )
        results |= {
            "flow_vph": np.append(rerouted.flow, [rerouted.flow[rows].max(initial=0) for rows in carried]),
            "extra_vehicle_hours": rerouted.extra_seconds / 3600,
            "unserved_vph": rerouted.unserved,
        }
    links = with_results(network.links, {name: values[:count] for name, values in results.items()})
    if network.bridges is None:
        return Criticality(links, None, network, notes)
    matched = pd.Series([len(rows) > 0 for rows in carried], network.bridges.index, dtype=bool)
    if not matched.all():
        notes.assume(
            f"Structures that carry no link of the network ({(~matched).sum():,}) have no result.",
            "unmatched_bridges",
        )
    table = pd.DataFrame({name: values[count:] for name, values in results.items()}, network.bridges.index)
    table = table.astype({"has_detour": "boolean", "isolated_nodes": "Int64"})
    bridges = with_results(network.bridges, {name: table[name].where(matched) for name in results})
    return Criticality(links, bridges, network, notes)


def _isolated(network: Network, closures: list[Ints], cutting: Ints, notes: Notes) -> dict[str, Any]:
    """Only the `cutting` closures, of several links or of one with no detour, can isolate anyone."""
    if outside := (~main_part(arcs_of(network))).sum():
        notes.assume(
            f"Nodes already outside the network's main part ({outside:,}) never count as isolated.",
            "outside_main_part",
        )
    people = network.nodes.reindex(columns=["population"]).fillna(0).to_numpy(float)
    totals = np.zeros((len(closures), 2))
    totals[cutting] = isolation(network, [closures[row] for row in cutting], np.insert(people, 0, 1, axis=1))
    with_people = {"isolated_population": totals[:, 1]} if "population" in network.nodes else {}
    return {"isolated_nodes": totals[:, 0].astype(np.int64), **with_people}
