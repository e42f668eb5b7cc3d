"""The bridges of an assessment, and what their damage does to links and traffic."""

from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from netrisk._core.arrays import Bools, Floats, Ints, run_starts
from netrisk._core.notes import Notes
from netrisk.bridges.fragility.curves import STATES
from netrisk.bridges.inventory.defaults import daily_traffic, deck_areas_m2
from netrisk.economics.costs import Costs
from netrisk.economics.user_cost import delay_costs, lost_trip_hours, per_vehicle
from netrisk.network.model import Network, bridge_link_rows, connected_parts, link_ends
from netrisk.network.routing.bridge_detours import crossing_detours

# Dong's equations 5.2 and 5.3, and the link states that follow from them
DAMAGE_INDICES = np.array([0.1, 0.3, 0.75, 1.0])
_INDEX_TOPS, _CAPACITY, _SPEED = (0.5, 1.0, 1.5), np.array([1, 1, 0.75, 0.5]), np.array([1, 0.75, 0.5, 0.5])
_LINK_DOWNTIME_FACTOR = 1.5


class BridgeExposure(NamedTuple):
    """What damage to each bridge sets off. Bridges of one `corridor` detour the same vehicles."""

    area_m2: Floats
    corridor: Ints
    daily_km: Floats
    daily_h: Floats


class _Groups:
    """Columns gathered into groups, any of which may share a column."""

    def __init__(self, group: Ints, member: Ints) -> None:
        order = np.argsort(group, kind="stable")
        self._member, self._starts = member[order], np.flatnonzero(run_starts(group[order]))

    def reduce(self, operation: np.ufunc, by_member: Floats) -> Floats:
        gathered = by_member[:, self._member]
        return operation.reduceat(gathered, self._starts, axis=1) if len(self._starts) else gathered


class ConsequenceModel:
    """Bridges as arrays. `links` are the rows of the links that any of them carries."""

    def __init__(
        self,
        network: Network,
        bridges: gpd.GeoDataFrame,
        dry_s: Floats,
        costs: Costs,
        rule: str,
        notes: Notes,
        workers: int | None,
    ) -> None:
        self._costs, self._rule = costs, rule
        bridge, rows = bridge_link_rows(network)
        self.links, link = np.unique(rows, return_inverse=True)
        self._on_link = _Groups(link, bridge)
        self._area_m2 = deck_areas_m2(bridges, notes, costs.unknown_width_m, costs.unknown_deck_m2)
        traffic = daily_traffic(bridges, notes, costs.unknown_daily_traffic)

        members, corridor = _corridors(network, bridges, bridge, rows)
        corridors = pd.Series(link).groupby(corridor[np.searchsorted(members, bridge)]).unique().tolist()
        self._in_corridor = _Groups(corridor, members)
        self._corridor = len(bridges) + np.arange(len(bridges))
        self._corridor[members] = corridor
        sizes = [len(own) for own in corridors]
        flat = np.array([each for own in corridors for each in own], dtype=np.int64)
        self._corridor_links = _Groups(np.repeat(np.arange(len(sizes)), sizes), flat)
        self._traffic = self._in_corridor.reduce(np.maximum, traffic[None])[0]
        self._own_h = self._corridor_links.reduce(np.maximum, dry_s[self.links][None])[0] / 3600
        closures = [self.links[list(own)] for own in corridors]
        lawful, (detour_s, detour_m) = crossing_detours(network, dry_s, closures, workers)
        if count := (np.isinf(lawful[0]) & np.isfinite(detour_s)).sum():
            notes.assume(
                f"Where one-way rules leave a bridge no detour ({count:,} cases), it is priced with them "
                "lifted.",
                "contraflow",
            )
        if (no_way := np.isinf(detour_s)).any():
            notes.assume(
                f"Where a bridge has no detour ({no_way.sum():,} cases), a trip is priced as "
                f"{costs.no_detour_km:g} km longer.",
                "no_detour",
            )
        uncounted = ~(bridges["daily_traffic"] > 0).to_numpy()
        self._guessed = no_way | (self._in_corridor.reduce(np.minimum, uncounted[None].astype(float))[0] > 0)
        self._detour_km = np.where(no_way, costs.no_detour_km, detour_m / 1000)
        self._detour_h = np.where(no_way, lost_trip_hours(costs), detour_s / 3600)

    def exposure(self) -> BridgeExposure:
        """A bridge that carries no link is a corridor of its own, with no traffic."""
        daily = np.zeros((2, 2 * len(self._corridor)))
        daily[:, : len(self._traffic)] = self._traffic * np.array([self._detour_km, self._detour_h])
        return BridgeExposure(self._area_m2, self._corridor, *daily[:, self._corridor])

    def on_any(self, chosen: Bools) -> Bools:
        """For each of `links`, whether a chosen bridge carries it."""
        return np.asarray(self._on_link.reduce(np.maximum, chosen[None].astype(float))[0] > 0)

    def effects(self, exceedance: Floats, state: Ints) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """Results by bridge or link, and in total, from samples of exceedance and of states (0 is sound)."""
        costs = self._costs
        bridge_index = exceedance @ np.diff(DAMAGE_INDICES, prepend=0)
        link_index = np.sqrt(self._on_link.reduce(np.add, bridge_index**2))
        days_by_state = np.array([0, *costs.downtime_days])
        days, closed = days_by_state[state], np.zeros(state.shape, dtype=bool)
        if self._rule == "index":
            link_state = np.searchsorted(_INDEX_TOPS, link_index)
            slowing = 1 / _SPEED[link_state]
            worst = self._corridor_links.reduce(np.maximum, link_state.astype(float)).astype(np.int64)
            vehicles = _LINK_DOWNTIME_FACTOR * days_by_state[worst] * self._traffic
            detoured = vehicles * (1 - _CAPACITY[worst])
            crawling_h = ((vehicles - detoured) * (1 / _SPEED[worst] - 1)) @ self._own_h
        else:
            closed = state > STATES.index(self._rule)
            slowing = np.where(self._on_link.reduce(np.maximum, closed.astype(float)) > 0, np.inf, 1.0)
            detoured = self._in_corridor.reduce(np.maximum, days * closed) * self._traffic
            crawling_h = np.zeros(len(state))
        rebuilt_m2 = np.array([0, *costs.repair_ratios])[state] * self._area_m2
        collapses = (state == len(STATES)).sum(axis=1).astype(float)
        extra_km, extra_h = detoured @ self._detour_km, detoured @ self._detour_h + crawling_h
        totals = consequences(
            costs, rebuilt_m2=rebuilt_m2.sum(axis=1), collapses=collapses, extra_km=extra_km, extra_h=extra_h
        )
        guessed = detoured * self._guessed
        assumed = consequences(costs, extra_km=guessed @ self._detour_km, extra_h=guessed @ self._detour_h)
        totals["loss_from_assumed_delay"] = assumed["loss"]
        counts = {
            "bridges_damaged": (state > 0).sum(axis=1),
            "bridges_collapsed": collapses,
            "downtime_days": days.sum(axis=1),
        }
        each = {
            "bridge damage_index": bridge_index,
            "bridge repair_cost": rebuilt_m2 * costs.rebuild_per_m2,
            "bridge downtime_days": days,
            "link_index": link_index,
            "slowing": slowing,
        }
        return each, counts | totals


def _corridors(network: Network, bridges: pd.DataFrame, bridge: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """The bridges that carry links, and the corridor of each.

    Bridges in a row detour the same vehicles, which must be counted once. They are known by carrying the same
    links, or by meeting at a node with the same traffic.
    """
    members, member = np.unique(bridge, return_inverse=True)
    same_links = pd.factorize(pd.Series(rows).groupby(member).agg(lambda own: tuple(sorted(own))))[0]
    traffic = np.tile(bridges["daily_traffic"].fillna(0).to_numpy(float)[bridge], 2)
    nodes = np.concatenate([end[rows] for end in link_ends(network)])
    meeting = np.unique(np.column_stack([nodes, traffic]), axis=0, return_inverse=True)[1].ravel()
    count = len(members)
    tail = np.concatenate([np.arange(count), member, member])
    head = np.concatenate([count + same_links, 2 * count + meeting])
    return members, pd.factorize(connected_parts(tail, head, 2 * count + len(nodes))[:count])[0]


def consequences(
    costs: Costs, *, extra_km: Floats, extra_h: Floats, rebuilt_m2: Any = 0.0, collapses: Any = 0.0
) -> dict[str, Floats]:
    """Dong's equations 5.4 to 5.14. `rebuilt_m2` is deck area times its repair ratio."""
    rebuilt_m2, collapses, _ = np.broadcast_arrays(rebuilt_m2, collapses, extra_km)

    deaths = costs.deaths_per_collapse * collapses
    co2_per_km = per_vehicle(costs, costs.car_co2_kg_per_km, costs.truck_co2_kg_per_km)
    energy_per_km = per_vehicle(costs, costs.car_energy_mj_per_km, costs.truck_energy_mj_per_km)
    co2_kg = extra_km * co2_per_km + rebuilt_m2 * costs.rebuild_co2_kg_per_m2
    money = {
        "repair_cost": rebuilt_m2 * costs.rebuild_per_m2,
        **delay_costs(costs, extra_h, extra_km),
        "life_cost": deaths * costs.value_of_life,
        "carbon_cost": co2_kg / 1000 * costs.co2_per_tonne,
    }
    physical = {
        "deaths": deaths,
        "extra_distance_km": extra_km,
        "extra_time_h": extra_h,
        "co2_kg": co2_kg,
        "energy_mj": extra_km * energy_per_km + rebuilt_m2 * costs.rebuild_energy_mj_per_m2,
    }
    return physical | money | {"loss": np.sum(list(money.values()), axis=0)}
