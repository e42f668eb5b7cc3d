"""Following each event until the network is whole again, and the tables made from those recoveries."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats
from netrisk.economics.costs import Costs
from netrisk.economics.user_cost import user_cost
from netrisk.network.model import Network
from netrisk.resilience.events import DAMAGE_STATES, POOL, SampledEvent
from netrisk.resilience.functionality import Score
from netrisk.resilience.indices import resilience_indices
from netrisk.resilience.network_states import NetworkStates, RecoveryPath
from netrisk.resilience.repair_scheduling import Order, RepairScheduler
from netrisk.resilience.restoration import RestorationCurve

FEWEST_SAMPLES, TRAFFIC_RUNS = 10, 300
_TOGETHER = 5
MAP_DAYS = (0, 1, 3, 7, 14, 30, 60, 90, 120, 180, 270, 365, 545, 730, 1095, 1825, 3650)
_CURVE_STEPS = 1200
_EXTRAS = ("extra_time_h", "extra_distance_km", "lost_trips")


class Recovery(NamedTuple):
    """One event under one order of repair. `starts` is by bridge, and `scores` by step of the path."""

    event: SampledEvent
    order: Order
    starts: Floats
    path: RecoveryPath
    scores: Floats

    def score(self, name: str) -> Floats:
        return self.scores[:, Score._fields.index(name)]

    def total(self, by_step: Floats, horizon: float) -> float:
        return float(np.diff(self.path.days, append=horizon) @ by_step)

    def loss_days(self, horizon: float) -> float:
        return self.total(1 - self.score("functionality"), horizon)

    def on(self, days: Floats, name: str) -> Floats:
        return self.score(name)[np.searchsorted(self.path.days, days, side="right") - 1]


def simulate_recoveries(
    events: Iterator[SampledEvent],
    states: NetworkStates,
    scheduler: RepairScheduler | None,
    horizon: float,
    samples: int | None,
) -> tuple[list[Recovery], list[Recovery]]:
    """Each event under the best order found, and under the simple one. With no scheduler they are the same.

    With no number of `samples`, events are added until the traffic has been run `TRAFFIC_RUNS` times. They
    come back from mild to severe.
    """
    best: list[Recovery] = []
    simple: list[Recovery] = []
    plans: dict[bytes, list[tuple[Order, Floats, RecoveryPath]]] = {}
    crews = None if scheduler is None else scheduler.crews

    def plan(event: SampledEvent) -> list[tuple[Order, Floats, RecoveryPath]]:
        repairs, key = event.repairs, event.state.tobytes() + event.stretch.tobytes()
        if key not in plans:
            orders = (
                [()] if scheduler is None else [scheduler.busiest_first(repairs), scheduler.search(repairs)]
            )
            plans[key] = [
                (order, starts, states.path(starts[:, None] + repairs.to_levels, horizon))
                for order in orders
                for starts in [repairs.starts(order, crews)]
            ]
        return plans[key]

    wanted = samples or POOL
    while len(best) < wanted:
        batch = list(itertools.islice(events, min(_TOGETHER, wanted - len(best))))
        what = f"new states, for events {len(best) + 1} to {len(best) + len(batch)} of at most {wanted}"
        scores = iter(states.scores([path for event in batch for _, _, path in plan(event)], what))
        for event in batch:
            tried = [Recovery(event, *each, next(scores)) for each in plan(event)]
            simple.append(tried[0])
            best.append(min(tried, key=lambda each: each.loss_days(horizon)))
        if samples is None and len(best) >= FEWEST_SAMPLES and len(states.results) > TRAFFIC_RUNS:
            break
    for found in (best, simple):
        found.sort(key=lambda each: each.event.severity)
    return best, simple


def standard_error(values: Floats) -> float:
    """Of the mean of events in order of severity: that of their pool, and that of spreading a few over it.

    The second is estimated from the differences between neighbours, as usual for a systematic sample.
    """
    count, pool = len(values), max(len(values), POOL)
    if count < 2:
        return np.nan
    between_neighbours = np.mean(np.diff(values) ** 2) / 2
    return float(np.sqrt(np.var(values, ddof=1) / pool + between_neighbours * (1 / count - 1 / pool)))


def by_sample(found: Sequence[Recovery], horizon: float, costs: Costs, scale: float) -> pd.DataFrame:
    table = pd.DataFrame(
        {"sample": number, "draw": each.event.draw, "bridges_damaged": np.count_nonzero(each.event.state)}
        | resilience_indices(each.path.days, each.score("functionality"), horizon_days=horizon)
        | {name: scale * each.total(each.score(name), horizon) for name in _EXTRAS}
        for number, each in enumerate(found)
    )
    extras = table["extra_time_h"].to_numpy(), table["extra_distance_km"].to_numpy()
    return table.assign(user_cost=user_cost(costs, *extras))


def mean_curve_indices(found: Sequence[Recovery], horizon: float) -> dict[str, float]:
    days, at = np.unique(np.concatenate([each.path.days for each in found]), return_inverse=True)
    jumps = np.concatenate([np.diff(each.score("functionality"), prepend=0) for each in found])
    mean = np.cumsum(np.bincount(at, jumps)) / len(found)
    return resilience_indices(days, np.clip(mean.round(12), 0, 1), horizon_days=horizon)


def map_days(horizon: float) -> Floats:
    return np.array([day for day in MAP_DAYS if day < horizon] + [horizon], dtype=float)


def by_day(found: Sequence[Recovery], horizon: float, costs: Costs, scale: float) -> pd.DataFrame:
    step = 2.0 ** np.ceil(np.log2(horizon / _CURVE_STEPS / 0.5))
    days = np.union1d(np.arange(0, horizon, step), map_days(horizon))
    level = np.array([each.on(days, "functionality") for each in found])
    extra_h, extra_km, lost = (
        scale * np.mean([each.on(days, name) for each in found], axis=0) for name in _EXTRAS
    )
    bands = zip((5, 50, 95), np.percentile(level, (5, 50, 95), axis=0), strict=True)
    return pd.DataFrame(
        {
            "day": days,
            "functionality": level.mean(axis=0),
            **{f"functionality_p{percent}": values for percent, values in bands},
            "lost_trips_per_day": lost,
            "user_cost_per_day": user_cost(costs, extra_h, extra_km),
        }
    )


def by_link_and_day(
    found: Sequence[Recovery], states: NetworkStates, network: Network, days: Floats
) -> pd.DataFrame:
    """Only the links that may be restricted on a day have a row for it."""
    rows = np.union1d(states.links, np.flatnonzero(states.water.capacity_factor == 0) if states.water else [])
    rows = rows.astype(np.int64)
    capacity, closed = np.zeros((2, len(days), len(rows)))
    for each in found:
        link_days = states.link_days(each.starts[:, None] + each.event.repairs.to_levels)
        factor = np.array([states.factors(state)[0][rows] for state in states.at(link_days, days)])
        capacity += factor
        closed += factor == 0
    day, link = np.nonzero(capacity < len(found))
    return pd.DataFrame(
        {
            "day": days[day],
            "link_id": network.links["link_id"].array[rows[link]],
            "capacity_share": capacity[day, link] / len(found),
            "p_closed": closed[day, link] / len(found),
        }
    )


def by_bridge(
    found: Sequence[Recovery], curves: Sequence[RestorationCurve], horizon: float
) -> dict[str, Floats]:
    state, starts = np.array([each.event.state for each in found]), np.array([each.starts for each in found])
    opens = starts + np.array([each.event.repairs.work_days for each in found])
    stretches = np.array([each.event.stretch for each in found])
    own = np.ones(state.shape)
    for number, curve in enumerate(curves):
        sample, bridge = np.nonzero(state == number + 1)
        own[sample, bridge] = curve.resilience(horizon, starts[sample, bridge], stretches[sample, number])
    hits = np.count_nonzero(state, axis=0)

    def if_damaged(days: Floats) -> Floats:
        return np.asarray((days * (state > 0)).sum(axis=0) / np.where(hits, hits, np.nan))

    return {
        "p_damaged": hits / len(found),
        "start_day": if_damaged(starts),
        "open_day": if_damaged(opens),
        "bridge_resilience": own.mean(axis=0),
    }


def schedules(found: Sequence[Recovery], bridge_ids: pd.Series) -> pd.DataFrame:
    ids = bridge_ids.to_numpy()
    rows = [
        (number, rank, ids[bridge], DAMAGE_STATES[each.event.state[bridge]], start, start + work[bridge])
        for number, each in enumerate(found)
        for work in [each.event.repairs.work_days]
        for rank, (bridge, start) in enumerate(zip(each.order, each.starts[list(each.order)], strict=True), 1)
    ]
    columns = ["sample", "rank", "bridge_id", "damage_state", "start_day", "open_day"]
    return pd.DataFrame(rows, columns=columns)
