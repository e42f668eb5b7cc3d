"""Who can still reach a facility in each sample of damage, and how much later; by region, place and group."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import sparse

from netrisk._core.arrays import Bools, Floats, Ints, sum_by
from netrisk._core.jit import kernel
from netrisk.damage.running_stats import Moments
from netrisk.hierarchy import Hierarchy
from netrisk.network.model import Network, link_ends, with_results
from netrisk.network.places.population import place_values
from netrisk.network.routing.dijkstra import Tree, copy_tree, grow_tree, seconds_to_nearest, update_tree
from netrisk.network.routing.graph import arcs_of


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
        starts, node, times = _changed_nodes(self._tree, copy_tree(self._tree), self._links, slowing)
        cut = np.isinf(times).astype(float)
        delay, shape = np.where(cut, 0, times - self.before_s[node]), (len(slowing), len(self.served))
        totals = []
        for usual, changes in (
            (self._always_cut.astype(float), cut),
            (self._delay, delay - self._delay[node]),
        ):
            moved = sparse.csr_array((changes, node, starts), shape=shape)
            totals.append(_Totals(usual @ self._weights, moved @ self._weights))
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
        # A link may take 0 s.
        slowed_s = np.where(np.isinf(factor), np.inf, tree.seconds[links[hit]] * factor)
        for node in update_tree(tree, again, links[hit], slowed_s, changed[used:]):
            new_times[used], again.times[node] = again.times[node], tree.times[node]
            used += 1
        starts[sample + 1] = used
    return starts, changed[:used].copy(), new_times[:used].copy()


class Totals:
    """`weights` has a column for each group, in all and by region, then one for each place."""

    def __init__(self, network: Network, tree: Hierarchy) -> None:
        self._network = network
        nodes, size = network.nodes, len(network.nodes)
        others = [name for name in place_values(network) if name != "population"]
        self.groups = ["population" if "population" in nodes else "nodes", *others]
        self._amounts = np.column_stack(
            [np.ones(size) if name == "nodes" else nodes[name].fillna(0) for name in self.groups]
        )
        level = min(2, tree.depth)
        self._regions = tree.clusters.loc[tree.clusters["level"] == level, ["cluster", "name"]]
        region = tree.nodes[f"cluster_{level}"].to_numpy()
        self._rows = 1 + len(self._regions)
        member = sparse.csr_array(
            (np.ones(2 * size), (np.tile(np.arange(size), 2), np.concatenate([np.zeros(size, int), region])))
        )
        blocks = [sparse.diags_array(amounts) @ member for amounts in self._amounts.T]
        if network.places is not None and (shares := network.place_nodes) is not None:
            node = pd.Index(nodes["node_id"]).get_indexer(shares["node_id"])
            place = pd.Index(network.places["place_id"]).get_indexer(shares["place_id"])
            shape = size, len(network.places)
            blocks.append(sparse.csr_array((shares["share"].to_numpy(), (node, place)), shape=shape))
        self.weights = sparse.hstack(blocks, format="csr")

    def _by_region(self, values: Floats) -> Floats:
        return values[: len(self.groups) * self._rows].reshape(len(self.groups), self._rows)

    def isolation(self, cut: Moments, served: Bools) -> pd.DataFrame:
        """A row for each group in the whole network, and then in each region."""
        columns = {
            "total": np.ones(len(served)) @ self.weights,
            "never_served": (~served).astype(float) @ self.weights,
            "isolated": cut.mean,
            "isolated_standard_error": cut.error,
        }
        labels = {
            "region": np.repeat(["(all)", *self._regions["name"]], len(self.groups)),
            "cluster": pd.array(
                np.repeat([None, *self._regions["cluster"]], len(self.groups)), dtype="Int64"
            ),
            "group": np.tile(self.groups, self._rows),
        }
        return pd.DataFrame(
            labels | {name: self._by_region(each).T.ravel() for name, each in columns.items()}
        )

    def places(self, cut: Moments, delay: Moments, served: Bools) -> gpd.GeoDataFrame | None:
        places, own = self._network.places, slice(len(self.groups) * self._rows, None)
        if places is None:
            return None
        share_served = (served.astype(float) @ self.weights)[own]
        connected = share_served - cut.mean[own]

        def per(values: Floats, whole: Floats) -> Floats:
            return values[own] / np.where(whole > 1e-9, whole, np.nan)

        columns = {
            "p_cut_off": per(cut.mean, share_served),
            "p_cut_off_standard_error": per(cut.error, share_served),
            "extra_time_s": per(delay.mean, connected),
            "extra_time_standard_error_s": per(delay.error, connected),
        }
        for name in self.groups:
            if name in places:
                columns[f"isolated_{name}"] = places[name].to_numpy() * cut.mean[own]
        return with_results(places, columns)
