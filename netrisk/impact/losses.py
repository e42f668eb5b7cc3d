"""From the index to ranges of loss: in all, and by class, region and place."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, asdict, dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats, Ints, sum_by
from netrisk._core.checks import check_number
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.hierarchy import Hierarchy
from netrisk.impact.index import CLASS_NAMES, class_numbers
from netrisk.io.table import Table
from netrisk.network.model import NODE_COLUMNS, Network, with_results

DEFAULT_SHARES = (0.4, 0.6)


@dataclass(frozen=True)
class Loss:
    """A value that can be lost, and the share of it that is lost where the index is 1.

    Attributes
    ----------
    value
        A column of the network's nodes, such as "population"; or "nodes", to count them.
    low, high
        The two ends of the share, from 0 to 1.
    direct_only
        For things that stay where they are, such as housing: only nodes that are hit count.
    """

    value: str
    _: KW_ONLY
    low: float
    high: float
    direct_only: bool = False

    def __post_init__(self) -> None:
        low = check_number(f"The low share of '{self.value}'", self.low, 0, 1)
        object.__setattr__(self, "low", low)
        object.__setattr__(self, "high", check_number(f"The high share of '{self.value}'", self.high, low, 1))


def headcount(network: Network) -> str:
    """What stands for "who": people where they are known, else nodes."""
    return "population" if "population" in network.nodes else "nodes"


def node_amounts(network: Network, value: str) -> Floats:
    if value == "nodes":
        return np.ones(len(network.nodes))
    own = network.nodes.drop(columns=[*NODE_COLUMNS, "geometry"]).select_dtypes("number")
    table = Table(own.set_axis(network.nodes["node_id"]), "The network's nodes")
    if (column := table.find(value)) is None:
        raise InputError(
            f"The nodes have no value '{value}' to lose. They have: {table.listing()}. "
            "Bring it in with <<places>> and <<values>>."
        )
    return np.nan_to_num(table.numbers(column, 0, allow_empty=True))


def complete_losses(network: Network, losses: Sequence[Loss], notes: Notes) -> list[Loss]:
    """The losses asked for, led by that of people, with assumed shares unless they were given."""
    losses = [losses] if isinstance(losses, Loss) else losses
    counted = headcount(network)
    if counted == "nodes":
        notes.assume("No population was given, so nodes are counted instead of people.", "no_population")
    names = [loss.value.casefold() for loss in losses]
    if len(set(names)) < len(names):
        raise InputError("A value is named in more than one loss. Give each once.")
    if counted in names:
        first = losses[names.index(counted)]
    else:
        first = Loss(counted, low=DEFAULT_SHARES[0], high=DEFAULT_SHARES[1])
        who = "people" if counted == "population" else counted
        notes.assume(
            f"Where the index is 1, {first.low:.0%} to {first.high:.0%} of {who} are affected.", "loss_shares"
        )
    complete = [first, *(loss for loss in losses if loss is not first)]
    notes.parameters["losses"] = [asdict(loss) for loss in complete]
    return complete


def loss_table(network: Network, losses: Sequence[Loss], intensity: Floats, index: Floats) -> pd.DataFrame:
    rows = []
    for loss in losses:
        amounts = node_amounts(network, loss.value)
        weighted = amounts * (intensity if loss.direct_only else index)
        direct, total = (amounts * intensity).sum(), weighted.sum()
        row = {"value": loss.value, "low_share": loss.low, "high_share": loss.high}
        for part, amount in (("direct", direct), ("indirect", total - direct), ("total", total)):
            row |= {f"{part}_low": loss.low * amount, f"{part}_high": loss.high * amount}
        rows.append(row | {"network_effect": weighted[intensity == 0].sum() / total if total else 0.0})
    return pd.DataFrame(rows)


def class_totals(network: Network, index: Floats) -> pd.DataFrame:
    number = class_numbers(index)
    counts = np.bincount(number, minlength=len(CLASS_NAMES))
    table = pd.DataFrame({"impact_class": CLASS_NAMES, "nodes": counts, "node_share": counts / len(index)})
    if "population" in network.nodes:
        table["population"] = sum_by(number, node_amounts(network, "population"), len(table))
    return table


def _group_totals(
    group: Ints, size: int, held: dict[str, Floats], losses: Sequence[Loss], intensity: Floats, index: Floats
) -> dict[str, Floats]:
    """Totals over items that each belong to a `group` and have `held` so much of each value."""
    people = held[losses[0].value]
    everyone = sum_by(group, people, size)
    plain_mean = sum_by(group, index, size) / np.maximum(np.bincount(group, minlength=size), 1)
    mean = np.divide(sum_by(group, people * index, size), everyone, out=plain_mean, where=everyone > 0)
    totals = {"impact": mean, f"{losses[0].value}_hit": sum_by(group, people * (intensity > 0), size)}
    for loss in losses:
        at_stake = sum_by(group, held[loss.value] * (intensity if loss.direct_only else index), size)
        totals[f"{loss.value}_loss_low"] = loss.low * at_stake
        totals[f"{loss.value}_loss_high"] = loss.high * at_stake
    return totals


def region_totals(
    network: Network, tree: Hierarchy, level: int, losses: Sequence[Loss], intensity: Floats, index: Floats
) -> pd.DataFrame:
    """One row for each cluster of `level`, the worst off first."""
    regions = tree.clusters.loc[tree.clusters["level"] == level, ["level", "cluster", "name", "nodes"]]
    group = tree.nodes[f"cluster_{level}"].to_numpy(np.int64) - 1
    held = {loss.value: node_amounts(network, loss.value) for loss in losses}
    if headcount(network) == "population":
        regions = regions.assign(population=sum_by(group, held[losses[0].value]))
    regions = regions.assign(**_group_totals(group, len(regions), held, losses, intensity, index))
    return _worst_first(regions, losses[0])


def place_totals(
    network: Network, losses: Sequence[Loss], intensity: Floats, index: Floats
) -> gpd.GeoDataFrame | None:
    places, shares = network.places, network.place_nodes
    if places is None or shares is None:
        return None
    place = pd.Index(places["place_id"]).get_indexer(shares["place_id"])
    node = pd.Index(network.nodes["node_id"]).get_indexer(shares["node_id"])
    share = shares["share"].to_numpy()
    spread = {name.casefold(): name for name in network.notes.parameters["places"]["values"]}
    held = {}
    for loss in losses:
        if column := spread.get(loss.value.casefold()):
            held[loss.value] = places[column].to_numpy()[place] * share
        else:  # a value of the nodes' own, which the places on one node share equally
            held[loss.value] = node_amounts(network, loss.value)[node] / np.bincount(node)[node]
    totals = _group_totals(place, len(places), held, losses, intensity[node], index[node])
    return _worst_first(with_results(places, totals), losses[0])


def _worst_first(table: pd.DataFrame, loss: Loss) -> pd.DataFrame:
    return table.sort_values([f"{loss.value}_loss_high", "impact"], ascending=False)
