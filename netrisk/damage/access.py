"""Who can still reach a facility, and how much later, in each sample of damage."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from netrisk.arrays import Floats, Ints, sum_by
from netrisk.compiled import kernel
from netrisk.damage.moments import Moments
from netrisk.network.model import Network, link_ends
from netrisk.network.routing import Tree, arcs_of, grow_tree, regrow, seconds_to_nearest, spare


class _Totals(NamedTuple):
    """The totals with no link slowed, and how far each sample (rows) moves them."""

    usual: Floats
    moved: sparse.csr_array

    def moments(self) -> Moments:
        count, usual = self.moved.shape[0], self.usual
        total, squares = self.moved.sum(axis=0), self.moved.power(2).sum(axis=0)
        return Moments(count, count * usual + total, count * usual**2 + 2 * usual * total + squares)


class Access:
    """The quickest ways to the facilities, prepared once.

    Damage only ever slows a link. So a sample changes only the nodes whose way ran over a slowed link, and
    only those are searched again.
    """

    def __init__(
        self,
        network: Network,
        dry_s: Floats,
        wet_s: Floats,
        targets: Ints,
        links: Ints,
        weights: sparse.csr_array,
    ) -> None:
        """Every sample starts from `wet_s`, and slows `links`. `weights` adds nodes into totals."""
        self.before_s = seconds_to_nearest(network, dry_s, targets)
        entering, leaving = arcs_of(network, backwards=True), arcs_of(network)
        self._tree = grow_tree(entering, leaving, *link_ends(network), wet_s, targets)
        self._links, self._weights, times = links, weights, self._tree.times
        self.served = np.isfinite(self.before_s)
        self._always_cut = self.served & np.isinf(times)
        self._delay = np.subtract(times, self.before_s, out=np.zeros(len(times)), where=np.isfinite(times))

    def _changes(self, slowing: Floats) -> tuple[Ints, Floats, Floats, list[_Totals]]:
        """Each change's node, whether it is cut off, and its delay; and the totals of those two."""
        starts, node, times = _changed_nodes(self._tree, spare(self._tree), self._links, slowing)
        cut = np.isinf(times).astype(float)
        delay, shape = np.where(cut, 0, times - self.before_s[node]), (len(slowing), len(self.served))
        totals = [
            _Totals(
                usual @ self._weights, sparse.csr_array((changes, node, starts), shape=shape) @ self._weights
            )
            for usual, changes in (
                (self._always_cut.astype(float), cut),
                (self._delay, delay - self._delay[node]),
            )
        ]
        return node, cut, delay, totals

    def by_sample(self, slowing: Floats) -> tuple[Floats, Floats]:
        """The totals of being cut off and of delay, in each sample."""
        cut, late = (each.moved.toarray() + each.usual for each in self._changes(slowing)[-1])
        return cut, late

    def moments(self, slowing: Floats) -> dict[str, Moments]:
        """`slowing` multiplies the time of each of the links (columns) in each sample; infinity closes it."""
        count, size = len(slowing), len(self.served)
        node, cut, delay, (cut_totals, delay_totals) = self._changes(slowing)
        cuts, usual = sum_by(node, cut, size) + count * self._always_cut, self._delay[node]
        return {
            "cut": Moments(np.where(self.served, count, 0.0), cuts, cuts),
            "delay": Moments(
                np.where(self.served, count - cuts, 0),
                count * self._delay + sum_by(node, delay - usual, size),
                count * self._delay**2 + sum_by(node, delay**2 - usual**2, size),
            ),
            "cut_totals": cut_totals.moments(),
            "delay_totals": delay_totals.moments(),
        }


@kernel
def _changed_nodes(tree: Tree, again: Tree, links: Ints, slowing: Floats) -> tuple[Ints, Ints, Floats]:
    """Sample after sample: where its entries start, the nodes whose way was slowed, and their new times."""
    most, starts, used = len(slowing) * len(tree.times), np.zeros(len(slowing) + 1, np.int64), 0
    changed, new_times = np.empty(most, np.int64), np.empty(most)
    for sample in range(len(slowing)):
        hit = np.flatnonzero(slowing[sample] > 1)
        factor = slowing[sample][hit]
        slowed_s = np.where(
            np.isinf(factor), np.inf, tree.seconds[links[hit]] * factor
        )  # a link may take 0 s
        for node in regrow(tree, again, links[hit], slowed_s, changed[used:]):
            new_times[used], again.times[node] = again.times[node], tree.times[node]
            used += 1
        starts[sample + 1] = used
    return starts, changed[:used].copy(), new_times[:used].copy()
