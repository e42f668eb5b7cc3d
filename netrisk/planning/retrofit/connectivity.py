"""Connectivity under independent failures: exactly, on a binary decision diagram; and every efficient plan.

The plans come by dynamic programming over parts in series and in parallel. The parts are read from the
function, not from the drawing, so one-way roads, several pairs and bridges that carry several links need no
care. Parts are in series if the reliability is a product of one factor for each, and in parallel if the
chance of failure is. A part that is neither is enumerated.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csgraph

from netrisk._core.arrays import Bools, Floats, Ints
from netrisk._core.pareto import efficient
from netrisk.network.connectivity import exact
from netrisk.network.connectivity.bdd import FALSE, TRUE, Diagrams, TooMuchWorkError
from netrisk.network.connectivity.system import reduced_system
from netrisk.planning.retrofit.problem import Problem, picked, with_each

_MOST_NODES = 50_000
_CELLS_AT_ONCE = 2_000_000
_PRIME = 2**31 - 1
_MOST_ENUMERATED = 70_000
_MOST_CELLS = 20_000_000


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
                plans = with_each(fronts[high][0], asset, offered)
                total = (fronts[high][1][:, None] + days[asset, offered]).ravel()
                if low != FALSE:
                    plans, total = np.vstack([fronts[low][0], plans]), np.append(fronts[low][1], total)
                kept = efficient(problem.cost_of(plans), total)
                fronts[node] = plans[kept], total[kept]
        return fronts[self.root][0]


def diagram_of(problem: Problem, pairs: Ints) -> Diagram | None:
    """None if it is too large."""
    can_fail = problem.p_fail.any(axis=1)
    system = reduced_system(problem.network, pairs, problem.links, np.where(can_fail, 0.5, 0))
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


def factored_front(diagram: Diagram) -> Ints | None:
    """None if some part is too large."""
    if not diagram.layers:
        return diagram.problem.cheapest[None]
    try:
        return _front(diagram, np.flatnonzero(diagram.matters), np.zeros(len(diagram.matters), np.int64))[0]
    except TooMuchWorkError:
        return None


def _front(diagram: Diagram, assets: Ints, failed: Ints) -> tuple[Ints, Floats]:
    """Efficient plans for `assets`, and their chances of failure, while the rest stand or have `failed`."""
    problem = diagram.problem
    for in_series in (True, False) if len(assets) > 1 else ():
        if len(parts := _factors(diagram, assets, failed, in_series=in_series)) == 1:
            continue
        rest = failed.copy()
        rest[assets] = not in_series
        plans, chance = _front(diagram, parts[0], rest)
        for part in parts[1:]:
            more, own = _front(diagram, part, rest)
            if len(plans) * len(more) > _MOST_CELLS:
                raise TooMuchWorkError
            so_far = chance[:, None]
            both = (so_far + (1 - so_far) * own if in_series else so_far * own).ravel()
            kept = efficient(np.add.outer(problem.cost_of(plans), problem.cost_of(more)).ravel(), both)
            plans, chance = plans[kept // len(more)], both[kept]
            plans[:, part] = more[:, part][kept % len(more)]
        return plans, chance
    count = problem.plan_count(assets)
    if count > _MOST_ENUMERATED or count * len(failed) > _MOST_CELLS:
        raise TooMuchWorkError
    plans, is_free = problem.every_plan(assets), np.isin(np.arange(len(failed)), assets)
    chance = diagram.failure(plans, np.where(is_free[:, None], problem.p_fail, failed[:, None]))
    kept = efficient(problem.cost_of(plans), chance)
    return plans[kept], chance[kept]


def _factors(diagram: Diagram, assets: Ints, failed: Ints, *, in_series: bool) -> list[Ints]:
    """Two assets lie in different factors of f if f(a, b) f(a', b') = f(a', b) f(a, b').

    That is tested at random points, in whole numbers modulo a prime, so rounding plays no part. A false match
    needs all three trials to hit a root, at odds of about 1e-22.
    """
    count, (left, right) = len(assets), np.triu_indices(len(assets))
    if len(left) * max(diagram.size, len(failed)) > _MOST_CELLS:
        raise TooMuchWorkError
    random, tied, trial = np.random.default_rng(0), np.zeros((count, count), bool), np.arange(len(left))
    for _ in range(3):
        point, moved = random.integers(_PRIME, size=(2, count))
        failing = np.tile(failed[:, None], len(left) + 1)
        failing[assets] = point[:, None]
        failing[assets[left], trial], failing[assets[right], trial] = moved[left], moved[right]
        below = np.zeros((diagram.size, len(left) + 1), np.int64)
        below[FALSE] = 1
        for asset, nodes, low, high in diagram.layers:
            below[nodes] = (below[high] + failing[asset] * (below[low] - below[high])) % _PRIME
        value = (1 - below[diagram.root] if in_series else below[diagram.root]) % _PRIME
        alone = value[:-1][left == right]
        tied[left, right] |= value[:-1] * value[-1] % _PRIME != alone[left] * alone[right] % _PRIME
    number, label = csgraph.connected_components(tied, directed=False)
    return [assets[label == each] for each in range(number)]
