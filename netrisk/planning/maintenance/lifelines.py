"""The exact chance that chosen pairs are cut apart, as a function of each bridge's chance of failing."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats, Ints, sum_by
from netrisk._core.errors import InputError
from netrisk.network.connectivity.bdd import FALSE, TRUE, Diagrams, TooMuchWorkError
from netrisk.network.connectivity.exact import WORK_LIMIT, diagram_of_system
from netrisk.network.connectivity.system import reduced_system
from netrisk.network.model import Network, carried_links

_MOST_CUTS = 2000


class Group(NamedTuple):
    """Parts in series fail if any does, and others only if all do. A part is a group or a bridge."""

    in_series: bool
    parts: "list[Group | int]"


class Lifelines:
    """A decision diagram over `bridges`, the rows of those that matter. Chances come in that order.

    `tree` is the same system as nested groups, if it is series-parallel.
    """

    def __init__(self, network: Network, pairs: Ints) -> None:
        closures = carried_links(network)
        system = reduced_system(network, pairs, closures, np.full(len(closures), 0.5))
        diagrams = Diagrams(WORK_LIMIT)
        try:
            root, order = diagram_of_system(system, diagrams)
        except TooMuchWorkError:
            raise InputError(
                f"With {len(system.items):,} bridges that matter, these pairs are beyond an exact answer. "
                "Name fewer or nearer pairs, or leave them out and plan for user cost."
            ) from None
        if root == FALSE:
            raise InputError("A source has no way to its target even with every bridge open. Check the ids.")
        if root == TRUE:
            raise InputError(
                "Every source reaches its target without a bridge, so no work is needed for that."
            )
        inner = np.array(diagrams.under(root))
        variable, low, high = np.array([diagrams.nodes[node] for node in inner]).T
        used, self._variable = np.unique(variable, return_inverse=True)
        self.bridges: Ints = system.items[order[used]]
        numbers = pd.Index(np.r_[FALSE, TRUE, inner])
        self._low, self._high = numbers.get_indexer(low), numbers.get_indexer(high)
        self._layers = [np.flatnonzero(self._variable == number) for number in range(len(used))]
        self.tree: Group | int | None = None
        try:
            diagrams.steps = WORK_LIMIT // 2
            cuts = diagrams.cheapest(diagrams.minimal_sets(root, FALSE), [1.0] * len(order), _MOST_CUTS + 1)
        except TooMuchWorkError:
            return
        if len(cuts) <= _MOST_CUTS:
            self.tree = _grouped({frozenset(np.searchsorted(used, cut).tolist()) for cut in cuts})

    def _below(self, chances: Floats) -> Floats:
        below = np.zeros((len(self._low) + 2, *chances.shape[1:]))
        below[FALSE] = 1
        for nodes, chance in zip(self._layers, chances, strict=True):
            below[nodes + 2] = chance * below[self._low[nodes]] + (1 - chance) * below[self._high[nodes]]
        return below

    def failure(self, chances: Floats) -> Floats:
        """From chances by bridge and case, for each case."""
        step = max(2_000_000 // len(self._low), 1)
        return np.concatenate(
            [self._below(chances[:, at : at + step])[-1] for at in range(0, chances.shape[1], step)]
        )

    def slopes(self, chances: Floats) -> tuple[float, Floats, Floats]:
        """The chance of failure, and its derivatives in each bridge's chance of failing and of standing.

        The two chances are taken as separate variables, in which the diagram is a sum of products.
        """
        below, reach = self._below(chances), np.zeros(len(self._low) + 2)
        reach[-1] = 1
        for nodes, chance in zip(self._layers[::-1], chances[::-1], strict=True):
            np.add.at(reach, self._low[nodes], chance * reach[nodes + 2])
            np.add.at(reach, self._high[nodes], (1 - chance) * reach[nodes + 2])
        failing, standing = (
            sum_by(self._variable, reach[2:] * below[side]) for side in (self._low, self._high)
        )
        return float(below[-1]), failing, standing

    def shares(self, before: Floats, after: Floats) -> Floats:
        """Each bridge's part of the fall in failure, as all chances move together (its Shapley value)."""
        points, weights = np.polynomial.legendre.leggauss(len(before) // 2 + 1)
        slopes = [
            np.subtract(*self.slopes(after + (point + 1) / 2 * (before - after))[1:]) for point in points
        ]
        return np.asarray(weights @ np.array(slopes) / 2 * (before - after))


def _grouped(cuts: set[frozenset[int]]) -> Group | int | None:
    """Bridges that share no cut are in series. Parts are in parallel if the cuts are all unions of theirs."""
    together: dict[int, set[int]] = {}
    for cut in cuts:
        for bridge in cut:
            together.setdefault(bridge, set()).update(cut)
    if len(together) == 1:
        return next(iter(together))
    sets = _components(together)
    in_series = len(sets) > 1
    if not in_series:
        sets = _components({bridge: together.keys() - others for bridge, others in together.items()})
    own = [{cut & each for cut in cuts} for each in sets]
    if len(sets) == 1 or (not in_series and np.prod([float(len(each)) for each in own]) != len(cuts)):
        return None
    parts = [_grouped(each - {frozenset()}) for each in own]
    return None if None in parts else Group(in_series, [part for part in parts if part is not None])


def _components(neighbours: dict[int, set[int]]) -> list[set[int]]:
    left, found = set(neighbours), []
    while left:
        part, waiting = set(), {min(left)}
        while waiting:
            part |= waiting
            waiting = set().union(*(neighbours[bridge] for bridge in waiting)) - part
        left -= part
        found.append(part)
    return found
