"""Following each event until the network is whole again."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netrisk.arrays import Floats
from netrisk.resilience.events import POOL, Event
from netrisk.resilience.functionality import Score
from netrisk.resilience.ordering import Order, Planner
from netrisk.resilience.states import Path, States

FEWEST_SAMPLES, TRAFFIC_RUNS = 10, 300
_TOGETHER = 5


class Recovery(NamedTuple):
    """One event under one order of repair. `starts` is by bridge, and `scores` by step of the path."""

    event: Event
    order: Order
    starts: Floats
    path: Path
    scores: Floats

    def score(self, name: str) -> Floats:
        return self.scores[:, Score._fields.index(name)]

    def total(self, by_step: Floats, horizon: float) -> float:
        return float(np.diff(self.path.days, append=horizon) @ by_step)

    def loss_days(self, horizon: float) -> float:
        return self.total(1 - self.score("functionality"), horizon)

    def on(self, days: Floats, name: str) -> Floats:
        return self.score(name)[np.searchsorted(self.path.days, days, side="right") - 1]


def recoveries(
    events: Iterator[Event], states: States, planner: Planner | None, horizon: float, samples: int | None
) -> tuple[list[Recovery], list[Recovery]]:
    """Each event under the best order found, and under the simple one. With no planner they are the same.

    With no number of `samples`, events are added until the traffic has been run `TRAFFIC_RUNS` times. They
    come back from mild to severe.
    """
    best: list[Recovery] = []
    simple: list[Recovery] = []
    plans: dict[bytes, list[tuple[Order, Floats, Path]]] = {}
    crews = None if planner is None else planner.crews

    def plan(event: Event) -> list[tuple[Order, Floats, Path]]:
        repairs, key = event.repairs, event.state.tobytes() + event.stretch.tobytes()
        if key not in plans:
            orders = [()] if planner is None else [planner.busiest_first(repairs), planner.search(repairs)]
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
