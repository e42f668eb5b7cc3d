"""States of the damaged network, the traffic in each, and the sequence that a recovery passes through."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netrisk._core.arrays import Bools, Floats, Ints
from netrisk.network.model import Network, bridge_link_rows
from netrisk.parallel.map import parallel_map
from netrisk.parallel.progress import counted
from netrisk.resilience.functionality import Score, Scorer
from netrisk.resilience.restoration import OPEN

Levels = NDArray[np.int8]
MOST_STEPS = 24
_BATCH = 16


class FloodDisruption(NamedTuple):
    """What a flood does to each link, and for how long."""

    capacity_factor: Floats
    speed_factor: Floats
    days: float


class RecoveryPath(NamedTuple):
    """A recovery in steps: the day on which each starts, and its state. `thinned` if some were merged."""

    days: Floats
    states: Levels
    thinned: bool


class NetworkStates:
    """A state is the service level of each of `links`, which bridges carry, then 1 if the roads are dry."""

    def __init__(
        self, network: Network, scorer: Scorer, water: FloodDisruption | None, workers: int | None
    ) -> None:
        self.scorer, self.water, self._workers = scorer, water, workers
        self.bridge, self.link = bridge_link_rows(network)
        self._bridges = 0 if network.bridges is None else len(network.bridges)
        self.links, self._column = np.unique(self.link, return_inverse=True)
        self._sound = np.append(np.full(len(self.links), OPEN), 1).astype(np.int8)
        self._runs, self._mattered = self._sound[None], self._columns(scorer.intact.flow_vph > 0)[None]
        self.results = [scorer.intact_score]
        self._known = {self._sound.tobytes(): 0}

    def by_bridge(self, by_link: Floats) -> Floats:
        """The greatest value on each bridge's links, or 0."""
        found = np.zeros(self._bridges)
        np.maximum.at(found, self.bridge, by_link[self.link])
        return found

    def link_days(self, level_days: Floats) -> Floats:
        """When each of `links` reaches each service level: when the last of its bridges does."""
        days = np.full((len(self.links), OPEN), -np.inf)
        np.maximum.at(days, self._column, level_days[self.bridge])
        return days

    def at(self, link_days: Floats, days: Floats) -> Levels:
        dry = days >= (self.water.days if self.water else 0)
        return np.column_stack([(link_days <= days[:, None, None]).sum(axis=2), dry]).astype(np.int8)

    def path(self, level_days: Floats, horizon: float) -> RecoveryPath:
        link_days = self.link_days(level_days)
        fixed = [0, self.water.days] if self.water and self.water.days < horizon else [0]
        days = np.union1d(link_days[(link_days > 0) & (link_days < horizon)], fixed)
        if len(days) <= MOST_STEPS:
            return RecoveryPath(days, self.at(link_days, days), False)
        days = np.union1d(days[-1] * np.linspace(0, 1, MOST_STEPS - 1) ** 2, fixed)
        middles = days + np.diff(days, append=days[-1]) / 2
        middles[0] = 0
        return RecoveryPath(days, self.at(link_days, middles), True)

    def factors(self, state: Levels) -> tuple[Floats, Floats | None]:
        return _factors(self.scorer, self.links, self.water, state)

    def scores(self, paths: Sequence[RecoveryPath], what: str = "states of the roads") -> list[Floats]:
        """The fields of `Score` for each step of each path. Traffic runs only in states not met before."""
        new = {state.tobytes(): state for path in paths for state in path.states}
        # Mild states come first, since they can stand for worse ones. Batches do not depend on the workers.
        waiting = sorted((new[key] for key in new if key not in self._known), key=lambda s: -int(s.sum()))
        total = len(waiting)
        while waiting:
            batch: list[Levels] = []
            while waiting and len(batch) < _BATCH:
                if not self._recognised(state := waiting.pop(0)):
                    batch.append(state)
            # The same function for every batch, so that a cluster is sent the network only once.
            found = parallel_map(partial(_scored, self.scorer, self.links, self.water), batch, self._workers)
            self._remember(batch, list(counted(found, total, what, total - len(waiting) - len(batch))))
        return [self._never_worse([self.results[self._known[s.tobytes()]] for s in p.states]) for p in paths]

    @staticmethod
    def _never_worse(scores: list[Score]) -> Floats:
        """A bridge half open can draw a queue that is worse than the detour. It would then be kept shut."""
        kept = scores[:1]
        for score in scores[1:]:
            kept.append(score if score.functionality >= kept[-1].functionality else kept[-1])
        return np.array(kept, dtype=float)

    def _recognised(self, state: Levels) -> bool:
        """A state has the traffic of a milder one, if they differ only on links that nobody used in that."""
        alike = ((state == self._runs) | ((state < self._runs) & ~self._mattered)).all(axis=1)
        if alike.any():
            self._known[state.tobytes()] = int(alike.argmax())
        return bool(alike.any())

    def _remember(self, batch: list[Levels], found: list[tuple[Score, Bools]]) -> None:
        for state, (score, _) in zip(batch, found, strict=True):
            self._known[state.tobytes()] = len(self.results)
            self.results.append(score._replace(functionality=min(score.functionality, 1)))
        self._runs = np.vstack([self._runs, *batch])
        self._mattered = np.vstack([self._mattered, *(self._columns(used) for _, used in found)])

    def _columns(self, used: Bools) -> Bools:
        return np.append(used[self.links], True)


def _factors(
    scorer: Scorer, links: Ints, water: FloodDisruption | None, state: Levels
) -> tuple[Floats, Floats | None]:
    capacity = scorer.whole.copy()
    capacity[links] = state[:-1] / OPEN
    if state[-1] or water is None:
        return capacity, None
    return capacity * water.capacity_factor, water.speed_factor


def _scored(scorer: Scorer, links: Ints, water: FloodDisruption | None, state: Levels) -> tuple[Score, Bools]:
    return scorer.score(*_factors(scorer, links, water, state))
