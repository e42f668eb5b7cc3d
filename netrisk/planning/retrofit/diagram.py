"""Connectivity under independent failures, exactly, on a binary decision diagram."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netrisk.arrays import Bools, Floats, Ints
from netrisk.damage.cuts import exact
from netrisk.damage.cuts.diagrams import FALSE, TRUE, Diagrams, TooMuchWorkError
from netrisk.damage.cuts.system import reduced_system
from netrisk.planning.retrofit.problem import Problem, efficient, picked

_MOST_NODES = 50_000
_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class Diagram:
    """Each layer, from the bottom up, is an asset, its nodes, and their children if it fails or stands."""

    problem: Problem
    layers: list[tuple[int, Ints, Ints, Ints]]
    size: int
    root: int

    @cached_property
    def matters(self) -> Bools:
        return np.isin(np.arange(len(self.problem.assets)), [layer[0] for layer in self.layers])

    def chances(self, failing: Floats, standing: Floats) -> Floats:
        """The chance of failure below each node (rows), from those of each asset (rows)."""
        chance = np.zeros((self.size, failing.shape[1]))
        chance[FALSE] = 1
        for asset, nodes, low, high in self.layers:
            chance[nodes] = failing[asset] * chance[low] + standing[asset] * chance[high]
        return chance

    def _batches(self, values: Floats, plans: Ints) -> list[Floats]:
        return np.array_split(picked(values, plans).T, 1 + len(plans) * self.size // _CELLS_AT_ONCE, axis=1)

    def failure(self, plans: Ints, p_fail: Floats | None = None) -> Floats:
        batches = self._batches(self.problem.p_fail if p_fail is None else p_fail, plans)
        return np.concatenate([self.chances(each, 1 - each)[self.root].copy() for each in batches])

    def route_days(self, days: Floats, plans: Ints) -> Floats:
        """The least sum of `days` over a set of assets that joins every pair."""
        found = []
        for each in self._batches(days, plans):
            least = np.zeros((self.size, each.shape[1]))
            least[FALSE] = np.inf
            for asset, nodes, low, high in self.layers:
                least[nodes] = np.minimum(least[low], each[asset] + least[high])
            found.append(least[self.root].copy())
        return np.concatenate(found)

    def route_front(self, days: Floats) -> Ints:
        """Only one route counts, so the efficient plans of each node follow from its children's."""
        problem, cheapest = self.problem, self.problem.cheapest
        fronts = {FALSE: (cheapest[None], np.array([np.inf])), TRUE: (cheapest[None], np.zeros(1))}
        for asset, *nodes in self.layers:
            offered = np.flatnonzero(problem.allowed[asset])
            for node, low, high in zip(*nodes, strict=True):
                plans = np.repeat(fronts[high][0], len(offered), axis=0)
                plans[:, asset] = np.resize(offered, len(plans))
                total = (fronts[high][1][:, None] + days[asset, offered]).ravel()
                if low != FALSE:
                    plans, total = np.vstack([fronts[low][0], plans]), np.append(fronts[low][1], total)
                kept = efficient(problem.cost_of(plans), total)
                fronts[node] = plans[kept], total[kept]
        return fronts[self.root][0]


def diagram_of(problem: Problem, pairs: Ints) -> Diagram | None:
    """None if it is too large."""
    system = reduced_system(
        problem.network, pairs, problem.links, np.where(problem.p_fail.any(axis=1), 0.5, 0)
    )
    if not len(system.pairs):
        return Diagram(problem, [], 2, TRUE)
    diagrams = Diagrams(exact.WORK_LIMIT)
    try:
        root, order = exact.diagram_of_system(system, diagrams)
    except TooMuchWorkError:
        return None
    inner = sorted(diagrams.under(root), key=lambda node: diagrams.nodes[node][0])
    if len(inner) > _MOST_NODES:
        return None
    number = np.zeros(len(diagrams.nodes), np.int64)
    number[[FALSE, TRUE, *inner]] = np.arange(len(inner) + 2)
    variable, low, high = np.array([diagrams.nodes[node] for node in inner], np.int64).reshape(-1, 3).T
    layers = []
    for own in np.unique(variable):
        rows = np.flatnonzero(variable == own)
        layers.append((int(system.items[order[own]]), rows + 2, number[low[rows]], number[high[rows]]))
    return Diagram(problem, layers, len(inner) + 2, int(number[root]))
