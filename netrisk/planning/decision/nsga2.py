"""Pareto fronts over whole-number genes: by enumeration where that is quick, and otherwise by NSGA-II.

The search is that of Deb, Pratap, Agarwal and Meyarivan (2002), with constrained domination. It also keeps
every undominated plan that it meets, and spends half of each generation on their neighbours.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from hashlib import blake2b

import numpy as np

from netrisk._core.arrays import Bools, Floats, Ints
from netrisk._core.checks import check_whole
from netrisk._core.options import SEED
from netrisk._core.pareto import pareto_rows

# From genes, a row for each plan: its values to minimise, and how far it breaks the rules (0 if feasible).
Evaluator = Callable[[Ints], tuple[Floats, Floats]]

POPULATION = 80
_BATCH = 2048


@dataclass(frozen=True, eq=False)
class Front:
    """The feasible plans that no other beats, by rising first value; of equal plans, one."""

    genes: Ints
    values: Floats
    exact: bool
    evaluations: int

    @property
    def method(self) -> str:
        if self.exact:
            return f"All {self.evaluations:,} plans were compared, so the front is complete."
        return (
            f"A genetic search (NSGA-II) compared {self.evaluations:,} plans. Better ones may exist: "
            "no bound is known."
        )


def plan_count(sizes: Ints) -> int:
    return math.prod(map(int, sizes))


def find_front(
    evaluate: Evaluator,
    sizes: Ints,
    *,
    evaluations: int = 20_000,
    seed: int = 0,
    start: Ints | None = None,
    tie_breakers: int = 0,
) -> Front:
    """Return the front of plans whose gene i is a whole number from 0 up to, but not including, `sizes[i]`.

    If there are no more than `evaluations` plans, all are compared. Otherwise that many at most are, starting
    with the plans in `start`. The last `tie_breakers` values only decide between plans that are otherwise
    equal. The front is empty if no feasible plan was found.
    """
    evaluations, seed = check_whole("evaluations", evaluations, 1), SEED.check(seed)
    count = plan_count(sizes)
    archive = _Archive(evaluate, evaluations, len(sizes), tie_breakers)
    if count <= evaluations:
        strides = np.cumprod(sizes) // sizes
        for first in range(0, count, _BATCH):
            archive.add(np.arange(first, min(first + _BATCH, count))[:, None] // strides % sizes)
    else:
        _search(archive, sizes, start, np.random.default_rng(seed))
    return Front(archive.genes, archive.values, count <= evaluations, evaluations - archive.left)


class _Archive:
    """Evaluates plans within an allowance, and keeps the undominated."""

    def __init__(self, evaluate: Evaluator, allowance: int, genes: int, tie_breakers: int) -> None:
        self.evaluate, self.left, self.tie_breakers = evaluate, allowance, tie_breakers
        self.seen: set[bytes] = set()
        self.genes: Ints = np.zeros((0, genes), dtype=np.int64)
        self.values: Floats = np.zeros((0, 0))

    def unseen(self, genes: Ints) -> Ints:
        fresh: list[int] = []
        for row, plan in enumerate(genes):
            key = blake2b(plan.tobytes(), digest_size=12).digest()
            if len(fresh) < self.left and key not in self.seen:
                self.seen.add(key)
                fresh.append(row)
        return genes[fresh]

    def add(self, genes: Ints) -> tuple[Floats, Floats]:
        values, violation = self.evaluate(genes)
        self.left -= len(genes)
        feasible = violation <= 0
        pool = np.vstack([self.values.reshape(len(self.genes), values.shape[1]), values[feasible]])
        best = pareto_rows(pool, self.tie_breakers)
        self.genes, self.values = np.vstack([self.genes, genes[feasible]])[best], pool[best]
        return values[:, : values.shape[1] - self.tie_breakers], violation


def _search(archive: _Archive, sizes: Ints, start: Ints | None, random: np.random.Generator) -> None:
    # From nearly empty to full, since uniform draws all cost much the same.
    active = random.random((POPULATION, len(sizes))) < np.linspace(0, 1, POPULATION)[:, None]
    genes = random.integers(sizes, size=active.shape) * active
    genes = archive.unseen(np.vstack([genes[:1], genes[:0] if start is None else start, sizes - 1, genes]))
    values, violation = archive.add(genes)
    stalled = 0
    while archive.left and stalled < 20:
        fittest = _by_fitness(values, violation)[:POPULATION]
        genes, values, violation = genes[fittest], values[fittest], violation[fittest]
        # The population is in order, so the lower of two places wins a tournament.
        mothers, fathers = genes[random.integers(len(genes), size=(2, 2, POPULATION)).min(axis=0)]
        children = np.where(random.random(mothers.shape) < 0.5, mothers, fathers)
        elite = archive.genes if len(archive.genes) else genes
        children = np.vstack([children, elite[random.integers(len(elite), size=POPULATION)]])
        children = archive.unseen(_mutated(children, sizes, random))
        stalled = 0 if len(children) else stalled + 1
        if len(children):
            new_values, new_violation = archive.add(children)
            genes, values = np.vstack([genes, children]), np.vstack([values, new_values])
            violation = np.append(violation, new_violation)


def _mutated(genes: Ints, sizes: Ints, random: np.random.Generator) -> Ints:
    """Change about 1.5 genes a plan: to a neighbouring value, to 0 or to any."""
    genes = genes.copy()
    plan, gene = np.nonzero(random.random(genes.shape) < 1.5 * (sizes > 1) / max((sizes > 1).sum(), 2))
    near = np.clip(genes[plan, gene] + random.choice([-1, 1], len(plan)), 0, sizes[gene] - 1)
    kind = random.random(len(plan))
    genes[plan, gene] = np.select([kind < 0.3, kind < 0.45], [near, 0], random.integers(sizes[gene]))
    return genes


def _by_fitness(values: Floats, violation: Floats) -> Ints:
    """Order plans by violation, then by layer of domination, then by room around them."""
    no_worse = np.ones((len(values), len(values)), dtype=bool)
    for column in values.T:
        no_worse &= column[:, None] <= column
    beats = no_worse & ~no_worse.T
    layer, room = np.zeros((2, len(values)))
    left: Bools = violation <= 0
    wanted = max(left.sum() - POPULATION, 0)
    while left.sum() > wanted:
        members = np.flatnonzero(left & ~beats[left].any(axis=0))
        room[members] = _crowding(values[members])
        left[members] = False
        layer[left] += 1
    return np.lexsort((-room, layer, violation.clip(0)))


def _crowding(values: Floats) -> Floats:
    room = np.zeros(len(values))
    for column in values.T:
        order = np.argsort(column, kind="stable")
        room[order[1:-1]] += (column[order[2:]] - column[order[:-2]]) / (np.ptp(column) or 1)
        room[order[[0, -1]]] = np.inf
    return room
