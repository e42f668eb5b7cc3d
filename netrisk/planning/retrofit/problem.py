"""What can be chosen, and how a choice is judged.

A plan is a row of option numbers, one for each asset. Option 0 is today's state, and the rest follow by cost.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netrisk._core.arrays import Bools, Floats, Ints
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.damage.consequences import BridgeExposure
from netrisk.network.model import Network

Evaluate = Callable[[Ints], Floats]

_CELLS_AT_ONCE = 4_000_000


class Draws(NamedTuple):
    """Simulated events, shared by all plans. `closed` is by scenario, sample, asset and option.

    `weights` is each scenario's rate. Under a hazard, `closing` adds an axis to `closed` with the chance,
    given the shaking, of each state that closes a road; `reached` is the rate-weighted chance of at least
    each state, by asset and option.
    """

    weights: Floats
    closed: Bools
    closing: NDArray[np.float32] | None = None
    reached: Floats | None = None


@dataclass(frozen=True, eq=False)
class Problem:
    """Arrays are by asset and option, padded with options that are not `allowed`.

    `links` holds the rows of the links that each asset closes. `columns` may hold `loss` (if the asset
    fails), `out_of_service_days` and `works_days`. `draw(0)` gives the events for the search and `draw(1)`
    those for judging. With `annual`, `p_fail` is a rate a year.
    """

    network: Network
    assets: pd.DataFrame
    links: Sequence[Ints]
    names: NDArray[np.object_]
    cost: Floats
    p_fail: Floats
    allowed: Bools
    draw: Callable[[int], Draws]
    notes: Notes
    columns: dict[str, Floats] = field(default_factory=dict)
    exposure: BridgeExposure | None = None
    annual: bool = False

    @property
    def independent(self) -> bool:
        return self.exposure is None

    @cached_property
    def cheapest(self) -> Ints:
        """The plan with the committed works alone."""
        return np.asarray(self.allowed.argmax(axis=1))

    @cached_property
    def safest(self) -> Ints:
        return np.asarray(np.where(self.allowed, self.p_fail, np.inf).argmin(axis=1))

    def cost_of(self, plans: Ints) -> Floats:
        return np.asarray(picked(self.cost, plans).sum(axis=-1))

    def needed(self, column: str, objective: str) -> Floats:
        if column not in self.columns:
            raise InputError(f"The objective {objective} needs a column '{column}' in the table of options.")
        return self.columns[column]

    def open_to_choice(self, matters: Bools) -> Ints:
        return np.flatnonzero(matters & (self.allowed.sum(axis=1) > 1))

    def plan_count(self, assets: Ints) -> int:
        return math.prod(self.allowed[assets].sum(axis=1).tolist())

    def every_plan(self, assets: Ints) -> Ints:
        """All choices for `assets`, while the others keep their cheapest option."""
        plans = self.cheapest[None]
        for asset in assets:
            plans = with_each(plans, asset, np.flatnonzero(self.allowed[asset]))
        return plans


class Solved(NamedTuple):
    """A plan for each budget; and `bounds` that no plan within it can beat, NaN where none is known."""

    plans: Ints
    bounds: Floats
    method: str


@dataclass(frozen=True, eq=False)
class Objective:
    """`evaluate` turns plans (rows) into values. Only the assets that it marks in `matters` change them.

    Where the structure allows, `front` gives every efficient plan (or None, if that is too much work), and
    `solve` takes budgets, and a function that gives good plans for them. `bundles` are sets of assets that
    may pay only together. `sampled` values depend on the draws. With `shares_effort`, `solve` works harder
    on a budget that it is given alone. `swapped` is a quicker `without_each`.
    """

    measure: str
    evaluate: Evaluate
    matters: Bools
    maximise: bool = False
    sampled: bool = False
    front: Callable[[], Ints | None] | None = None
    solve: Callable[[Floats, Callable[[], Ints]], Solved] | None = None
    solve_is_exact: bool = True
    shares_effort: bool = False
    bundles: Sequence[Ints] = ()
    swapped: Callable[[Ints, Ints, Ints], Floats] | None = None

    @property
    def sign(self) -> int:
        return -1 if self.maximise else 1

    def loss(self, plans: Ints) -> Floats:
        """The value, signed so that less is better."""
        return self.sign * self.evaluate(plans)

    def without_each(self, plan: Ints, assets: Ints, instead: Ints) -> Floats:
        """The plan's value when each of `assets` in turn takes its option in the plan `instead`."""
        if self.swapped is not None:
            return self.swapped(plan, assets, instead)
        step, rows = max(_CELLS_AT_ONCE // len(plan), 1), np.arange(len(plan))
        parts = (assets[first : first + step, None] for first in range(0, len(assets), step))
        return np.concatenate([[], *(self.evaluate(np.where(rows == part, instead, plan)) for part in parts)])


def picked(values: Floats, plans: Ints) -> Floats:
    """Each asset's entry of `values` under each plan."""
    return np.asarray(values[np.arange(len(values)), plans])


def with_each(plans: Ints, column: int, options: Ints) -> Ints:
    """Each plan once for each of `options` in a column."""
    plans = np.repeat(plans, len(options), axis=0)
    plans[:, column] = np.resize(options, len(plans))
    return plans


def within(cost: Floats, budget: Floats | float) -> Bools:
    """Sums of decimal prices are not exact."""
    return np.asarray(cost <= budget * (1 + 1e-12))
