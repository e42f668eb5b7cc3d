"""Adding up the impact by class, region and place."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats, Ints, sum_by
from netrisk.hierarchy import Hierarchy
from netrisk.impact.index import CLASS_NAMES, class_numbers
from netrisk.impact.losses import Loss, headcount, node_amounts
from netrisk.network.model import Network, with_results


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
    totals = {
        "impact": np.divide(
            sum_by(group, people * index, size), everyone, out=plain_mean, where=everyone > 0
        ),
        f"{losses[0].value}_hit": sum_by(group, people * (intensity > 0), size),
    }
    for loss in losses:
        at_stake = sum_by(group, held[loss.value] * (intensity if loss.direct_only else index), size)
        totals |= {
            f"{loss.value}_loss_low": loss.low * at_stake,
            f"{loss.value}_loss_high": loss.high * at_stake,
        }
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
