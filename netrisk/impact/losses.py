"""From the index to ranges of loss."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, asdict, dataclass

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats
from netrisk._core.checks import check_number
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.io.table import Table
from netrisk.network.model import NODE_COLUMNS, Network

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
