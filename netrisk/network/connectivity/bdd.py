"""Binary decision diagrams (Bryant, 1986) of monotone functions, and their minimal sets (Rauzy, 1993)."""

import heapq
import math
from collections.abc import Sequence

FALSE, TRUE = 0, 1
AND, OR, MINUS = range(3)


class TooMuchWorkError(Exception):
    """The limit on steps was reached."""


class Diagrams:
    """Diagrams that share their nodes. Higher variables lie nearer the root, and children precede parents.

    A node is read as a function, or with zero suppression as a family of sets: FALSE holds no set, and
    TRUE only the empty one. Nothing here recurses, since a diagram may be thousands of variables deep.
    """

    def __init__(self, steps: int) -> None:
        self.steps = steps
        self.nodes = [(-1, FALSE, FALSE), (-1, TRUE, TRUE)]
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._known: dict[tuple[int, int, int], int] = {}

    def spend(self, steps: int) -> None:
        self.steps -= steps
        if self.steps < 0:
            raise TooMuchWorkError

    def node(self, variable: int, low: int, high: int, *, family: bool = False) -> int:
        if high == (FALSE if family else low):
            return low
        key = (variable, low, high)
        number = self._numbers.setdefault(key, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(key)
        return number

    def apply(self, operation: int, left: int, right: int) -> int:
        """AND or OR of two functions, or one family MINUS another."""
        nodes, known, family = self.nodes, self._known, operation == MINUS
        neutral = TRUE if operation == AND else FALSE
        tasks = [(left, right, -1)]
        results: list[int] = []
        while tasks:
            left, right, top = tasks.pop()
            if top >= 0:
                high = results.pop()
                results[-1] = known[operation, left, right] = self.node(top, results[-1], high, family=family)
                continue
            if not family and left > right:
                left, right = right, left
            if left == right:
                results.append(FALSE if family else left)
            elif family and FALSE in (left, right):
                results.append(left)
            elif not family and left <= TRUE:
                results.append(right if left == neutral else left)
            elif (found := known.get((operation, left, right))) is not None:
                results.append(found)
            else:
                self.spend(1)
                (first, left_low, left_high), (second, right_low, right_high) = nodes[left], nodes[right]
                if first < second:
                    left_low, left_high = left, FALSE if family else left
                elif second < first:
                    right_low, right_high = right, FALSE if family else right
                tasks.append((left, right, max(first, second)))
                tasks += (left_high, right_high, -1), (left_low, right_low, -1)
        return results[0]

    def under(self, root: int) -> list[int]:
        """The inner nodes of one diagram, children first."""
        found, waiting = {FALSE, TRUE}, [root]
        while waiting:
            if (node := waiting.pop()) not in found:
                found.add(node)
                waiting += self.nodes[node][1:]
        return sorted(found)[2:]

    def chance_false(self, root: int, false: Sequence[float]) -> float:
        """From each variable's chance of being false. No two close numbers are subtracted."""
        chance = {FALSE: 1.0, TRUE: 0.0}
        for node in self.under(root):
            variable, low, high = self.nodes[node]
            chance[node] = false[variable] * chance[low] + (1 - false[variable]) * chance[high]
        return chance[root]

    def minimal_sets(self, root: int, value: int) -> int:
        """The family of least sets of variables that, by having `value`, give the function that value."""
        family = {value: TRUE, 1 - value: FALSE}
        for node in self.under(root):
            variable, low, high = self.nodes[node]
            without, having = (family[low], family[high]) if value else (family[high], family[low])
            family[node] = self.node(variable, without, self.apply(MINUS, having, without), family=True)
        return family[root]

    def cheapest(self, family: int, costs: Sequence[float], count: int) -> list[tuple[int, ...]]:
        """Up to `count` sets of a family, in order of their variables' total cost."""
        least = {FALSE: math.inf, TRUE: 0.0}
        for node in self.under(family):
            variable, low, high = self.nodes[node]
            least[node] = min(least[low], costs[variable] + least[high])
        sets: list[tuple[int, ...]] = []
        heap: list[tuple[float, float, int, tuple[int, ...]]] = [(least[family], 0.0, family, ())]
        while heap and heap[0][0] < math.inf and len(sets) < count:
            _, spent, node, chosen = heapq.heappop(heap)
            while node != TRUE:
                variable, low, high = self.nodes[node]
                more = spent + costs[variable]
                without = spent + least[low], spent, low, chosen
                having = more + least[high], more, high, (*chosen, variable)
                heapq.heappush(heap, max(without, having))
                _, spent, node, chosen = min(without, having)
            sets.append(chosen)
        return sets
