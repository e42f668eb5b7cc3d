"""The traffic that can still pass between pairs: the mean of the maximum flow, and an upper bound on it."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csgraph

from netrisk._core.arrays import Bools, Floats, Ints
from netrisk._core.errors import InputError
from netrisk.planning.retrofit.problem import Draws, Problem, Solved, picked, within
from netrisk.planning.retrofit.reachability import carrying
from netrisk.traffic.roadway import roadway_of

MOST_TABULATED = 10
MOST_DRAWS = 250
_MOST_BRANCHES = 2_000


def _as_bits(marks: Bools) -> int:
    return int.from_bytes(np.packbits(marks).tobytes())


class Capacity:
    """Each pair has the roads to itself, and their flows are added."""

    def __init__(self, problem: Problem, pairs: Ints) -> None:
        if problem.annual:
            raise InputError("Expected capacity is that after one event. Give one scenario, not a set.")
        # Even a bridge with a safe way round it adds capacity.
        self.matters = np.array([len(own) > 0 for own in problem.links])
        self.problem, self.pairs, self.assets = problem, pairs, np.flatnonzero(self.matters)
        self.roads = roadway_of(problem.network, problem.notes)
        self.under = carrying(problem)[self.roads.link].tocoo()
        self._known: dict[bytes, float] = {}
        self._by_event: dict[int, list[tuple[float, int, int]]] = {}

    @property
    def is_small(self) -> bool:
        return len(self.assets) <= MOST_TABULATED

    def _routed(self, standing: Floats) -> tuple[float, Bools, Bools]:
        """The greatest flow, the assets that it uses, and those across its bottleneck."""
        roads, share, total = self.roads, np.ones(len(self.roads.tail)), 0.0
        np.minimum.at(share, self.under.row, standing[self.under.col])
        size, (used, narrow) = len(roads.first) - 1, np.zeros((2, len(standing)), bool)
        tail, head = roads.tail[self.under.row], roads.head[self.under.row]
        graph = sparse.csr_array((roads.capacity_vph * share, (roads.tail, roads.head)), (size, size))
        for source, target in self.pairs.tolist():
            # scipy needs whole 32-bit numbers, and no arc need carry much more than the ends allow.
            leaving, entering = (
                roads.capacity_vph[roads.tail == source],
                roads.capacity_vph[roads.head == target],
            )
            whole, most = graph.copy(), min(leaving.sum(), entering.sum()) or 1.0
            whole.data = np.round(np.minimum(whole.data / most, 1.05) * 1e9).astype(np.int32)
            found = csgraph.maximum_flow(whole, source, target)
            total += found.flow_value * most / 1e9
            if len(tail):
                reached = csgraph.breadth_first_order(whole > found.flow, source, return_predecessors=False)
                near = np.zeros(size, bool)
                near[reached] = True
                used[self.under.col[found.flow[tail, head] > 0]] = True
                narrow[self.under.col[near[tail] & ~near[head]]] = True
        return float(f"{total:.8g}"), used & (standing > 0), narrow

    def flow(self, standing: Floats) -> float:
        """With each link's capacity times the least share of `standing` among the bridges that carry it."""
        if (key := standing[self.assets].tobytes()) not in self._known:
            self._known[key] = self._routed(standing)[0]
        return self._known[key]

    def _drawn_mean(self, closed: Bools) -> float:
        """An event's earlier flow stands if all that it uses is still open, and its bottleneck still shut."""
        total = 0.0
        for event, packed in enumerate(np.packbits(closed, axis=1)):
            earlier, mask = self._by_event.setdefault(event, []), int.from_bytes(packed.tobytes())
            value = next((flow for flow, used, shut in earlier if not (used & mask or shut & ~mask)), None)
            if value is None:
                value, busy, narrow = self._routed(1.0 - closed[event])
                earlier.insert(0, (value, _as_bits(busy), _as_bits(narrow) & mask))
            total += value
        return total / len(closed)

    def bound(self, plans: Ints) -> Floats:
        """Augusti and Ciampoli's "expected capacity": the flow through the mean capacities."""
        return np.array([self.flow(1 - failing) for failing in picked(self.problem.p_fail, plans)])

    def mean(self, plans: Ints, draws: Draws | None) -> Floats:
        """Over `draws`; with None, over every state of a small problem, by its probability."""
        count = len(self.assets)
        if not self.is_small:
            assert draws is not None
            closed, assets = draws.closed[0, :MOST_DRAWS], np.arange(plans.shape[1])
            return np.array([self._drawn_mean(closed[:, assets, plan]) for plan in plans])
        standing = np.ones((2**count, plans.shape[1]))
        standing[:, self.assets] = 1 - (np.arange(2**count)[:, None] >> np.arange(count) & 1)
        flows = np.array([self.flow(row) for row in standing])
        if draws is not None:
            closed, bits = draws.closed[0], 2 ** np.arange(count)
            return np.array([flows[closed[:, self.assets, p[self.assets]] @ bits].mean() for p in plans])
        left = flows[None]
        for failing in picked(self.problem.p_fail, plans)[:, self.assets].T[..., None]:
            left = (1 - failing) * left[:, ::2] + failing * left[:, 1::2]
        return np.broadcast_to(left[:, 0], len(plans)).copy()

    def solve_mean(self, draws: Draws, budgets: Floats, good_plans: Callable[[], Ints]) -> Solved:
        """The bound often fills up long before the mean does, so it cannot stand in for a search."""
        bounded, searched = self._programme(draws.closed[0, :MOST_DRAWS].mean(axis=0), budgets), good_plans()
        better = self.mean(bounded.plans, draws) > self.mean(searched, draws)
        method = "greedy search with exchanges, and bounded by the flow through the mean capacities"
        return Solved(np.where(better[:, None], bounded.plans, searched), bounded.bounds, method)

    def solve_bound(self, budgets: Floats, _: object) -> Solved:
        return self._programme(self.problem.p_fail, budgets)

    def _programme(self, p_fail: Floats, budgets: Floats) -> Solved:
        """A mixed-integer programme: the indicators of the options, then each pair's flow on each arc."""
        problem, roads, under, pairs = self.problem, self.roads, self.under, self.pairs
        (asset, option), arcs = np.nonzero(problem.allowed), np.arange(len(roads.tail))
        chosen, shape = np.arange(len(asset)), (len(roads.first) - 1, len(arcs))
        leaving, entering = (sparse.csr_array((np.ones(len(arcs)), (end, arcs)), shape) for end in roads[1:3])
        net = leaving - entering
        one_each = sparse.csr_array((np.ones(len(asset)), (asset, chosen)))
        standing = sparse.csr_array((1 - p_fail[asset, option], (asset, chosen)))
        limits = sparse.diags_array(roads.capacity_vph[under.row]) @ standing[under.col]
        carried = sparse.eye_array(len(arcs), format="csr")[under.row]
        kept = sparse.block_diag([net[np.setdiff1d(np.arange(shape[0]), pair)] for pair in pairs])
        cost = problem.cost[asset, option]
        scale = max(cost.max(), 1e-300) / 1e3
        matrix = sparse.block_array(
            [
                [sparse.csr_array(cost[None] / scale), None],
                [one_each, None],
                [None, kept],
                [-sparse.vstack([limits] * len(pairs)), sparse.block_diag([carried] * len(pairs))],
            ]
        )
        sizes = [1, one_each.shape[0], kept.shape[0], len(pairs) * len(under.row)]
        gain = np.concatenate([np.zeros(len(asset)), *net[pairs[:, 0]].toarray()])
        most = np.concatenate([np.ones(len(asset)), *[roads.capacity_vph] * len(pairs)])
        plans, bounds = np.tile(problem.cheapest, (len(budgets), 1)), np.full(len(budgets), np.nan)
        for number, budget in enumerate(budgets):
            low, high = (np.repeat(ends, sizes) for ends in ([0, 1, 0, -np.inf], [budget / scale, 1, 0, 0]))
            found = milp(
                -gain,
                constraints=LinearConstraint(matrix, low, high),
                integrality=np.arange(len(gain)) < len(asset),
                bounds=Bounds(0, most),
                options={"mip_rel_gap": 0, "node_limit": _MOST_BRANCHES},
            )
            if found.x is not None:
                plan, bounds[number] = option[found.x[chosen] > 0.5], -found.mip_dual_bound
                plans[number] = plan if within(problem.cost_of(plan), budget) else plans[number]
        return Solved(plans, bounds, "mixed-integer programming on the flow through the mean capacities")
