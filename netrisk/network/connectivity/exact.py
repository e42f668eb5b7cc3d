"""The exact chance that a system fails, and its minimal cuts and paths.

Nodes are eliminated one by one, each leaving arcs from its predecessors to its successors: dead ends and
nodes in series first, then the rest in a sweep. That gives a circuit of gates for "every pair is joined". The
gates that matter to it are then turned into a decision diagram.
"""

from typing import NamedTuple

import numpy as np

from netrisk._core.arrays import Ints
from netrisk.network.connectivity.bdd import AND, FALSE, OR, TRUE, Diagrams, TooMuchWorkError
from netrisk.network.connectivity.system import System

WORK_LIMIT = 1_500_000
_ITEM = -1


class Exact(NamedTuple):
    """`cuts` and `paths` hold the system's items, likeliest first; None if they are too much work."""

    failure_probability: float
    cuts: list[list[int]] | None
    paths: list[list[int]] | None


def solve(system: System, count: int) -> Exact:
    """With up to `count` cuts and paths. Raises TooMuchWorkError if the probability is out of reach."""
    diagrams = Diagrams(WORK_LIMIT)
    root, order = diagram_of_system(system, diagrams)
    failing = system.probability[order]
    listed: list[list[list[int]] | None] = []
    for value, costs in ((FALSE, -np.log(failing)), (TRUE, -np.log1p(-failing))):
        diagrams.steps = WORK_LIMIT // 2
        try:
            sets = diagrams.cheapest(diagrams.minimal_sets(root, value), costs.tolist(), count)
            listed.append([sorted(order[list(chosen)].tolist()) for chosen in sets])
        except TooMuchWorkError:
            listed.append(None)
    return Exact(diagrams.chance_false(root, failing.tolist()), *listed)


def diagram_of_system(system: System, diagrams: Diagrams) -> tuple[int, Ints]:
    """The root, and the item that each variable stands for. Raises TooMuchWorkError if it is out of reach."""
    position = _sweep(system, diagrams)
    ends = np.sort(np.array(position, np.int64)[np.column_stack([system.tail, system.head])], axis=1)
    places = (ends[:, 1] * len(position) + ends[:, 0])[system.arcs[system.first_arc[:-1]]]
    order = np.argsort(places, kind="stable")
    return _diagram(_circuit(system, position, diagrams), np.argsort(order).tolist(), diagrams), order


def _sweep(system: System, diagrams: Diagrams) -> list[int]:
    """Each node's place in an order with few placed nodes beside unplaced ones, for narrow diagrams."""
    size = len(system.first) - 1
    around: list[set[int]] = [set() for _ in range(size)]
    for start, end in zip(system.tail.tolist(), system.head.tolist(), strict=True):
        around[start].add(end)
        around[end].add(start)
    unplaced, position, placed = [len(nodes) for nodes in around], [-1] * size, 0

    def growth(node: int) -> tuple[int, int, int]:
        behind = [other for other in around[node] if position[other] >= 0]
        finished = sum(unplaced[other] == 1 for other in behind)
        return (unplaced[node] > 0) - finished, -len(behind), unplaced[node]

    for root in [*system.pairs[:, 0].tolist(), *range(size)]:
        beside = {root: None} if position[root] < 0 else {}
        while beside:
            diagrams.spend(len(beside))
            node = min(beside, key=growth)
            del beside[node]
            position[node], placed = placed, placed + 1
            for other in sorted(around[node]):
                unplaced[other] -= 1
                if position[other] < 0:
                    beside[other] = None
    return position


def _circuit(system: System, position: list[int], diagrams: Diagrams) -> list[tuple[int, int, int]]:
    """Gates as (operation, left, right), after the two constants and the items. The last is the answer."""
    gates = [(_ITEM, item, item) for item in range(-2, len(system.items))]

    def gate(operation: int, left: int, right: int) -> int:
        diagrams.spend(1)
        gates.append((operation, left, right))
        return len(gates) - 1

    is_open = [TRUE] * len(system.tail)
    for item in range(len(system.items)):
        for arc in system.arcs[system.first_arc[item] : system.first_arc[item + 1]].tolist():
            is_open[arc] = gate(AND, is_open[arc], item + 2)
    # Each source and each target gets an outer node, so that all of the system's own can be eliminated.
    size, pairs = len(position), system.pairs.tolist()
    leaving: list[dict[int, int]] = [{} for _ in range(3 * size)]
    entering: list[set[int]] = [set() for _ in range(3 * size)]

    def join(start: int, end: int, way: int) -> None:
        leaving[start][end] = gate(OR, leaving[start][end], way) if end in leaving[start] else way
        entering[end].add(start)

    def eliminate(node: int) -> set[int]:
        before, after = entering[node], leaving[node]
        for end in after:
            entering[end].remove(node)
        for start in sorted(before):
            way = leaving[start].pop(node)
            for end, onward in after.items():
                if start != end:
                    join(start, end, gate(AND, way, onward))
        left.remove(node)
        return before | after.keys()

    for start, end, way in zip(system.tail.tolist(), system.head.tolist(), is_open, strict=True):
        join(start, end, way)
    for start, end in pairs:
        join(size + start, start, TRUE)
        join(end, 2 * size + end, TRUE)
    left, swept = set(range(size)), sorted(range(size), key=position.__getitem__)
    waiting = swept[::-1]
    while waiting:
        node = waiting.pop()
        if node in left and len(entering[node] | leaving[node].keys()) <= 2:
            waiting += sorted(eliminate(node))
    for node in swept:
        if node in left:
            eliminate(node)
    answer = gate(AND, TRUE, TRUE)
    for start, end in pairs:
        answer = gate(AND, answer, leaving[size + start].get(2 * size + end, FALSE))
    return gates


def _diagram(gates: list[tuple[int, int, int]], variables: list[int], diagrams: Diagrams) -> int:
    needed, inputs = {len(gates) - 1}, len(variables) + 2
    for number in reversed(range(inputs, len(gates))):
        if number in needed:
            needed.update(gates[number][1:])
    built = dict(enumerate([FALSE, TRUE, *(diagrams.node(variable, FALSE, TRUE) for variable in variables)]))
    for number in sorted(needed - built.keys()):
        operation, left, right = gates[number]
        built[number] = diagrams.apply(operation, built[left], built[right])
    return built[len(gates) - 1]
