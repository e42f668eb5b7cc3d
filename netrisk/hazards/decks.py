"""Water under a deck does not close the road on it."""

import numpy as np

from netrisk._core.arrays import Bools, Floats
from netrisk._core.notes import Notes
from netrisk.network.model import Network, link_ends


def on_bridges(network: Network) -> tuple[Bools, Bools]:
    """Mark the nodes at which only bridges meet, and the links that are bridges."""
    is_bridge = network.links["is_bridge"].to_numpy(bool) & ~_mostly_on_the_ground(network)
    ends = np.stack(link_ends(network))
    raised = np.zeros(len(network.nodes), dtype=bool)
    raised[ends[:, is_bridge]] = True
    raised[ends[:, ~is_bridge]] = False
    return raised, is_bridge


def _mostly_on_the_ground(network: Network) -> Bools:
    """The links that count as bridges only because a structure of an inventory lies somewhere along them."""
    if network.bridges is None or network.bridge_links is None:
        return np.zeros(len(network.links), dtype=bool)
    carried = network.bridge_links[~network.bridge_links["tagged"]]
    lengths_m = carried["bridge_id"].map(network.bridges.set_index("bridge_id")["length_m"])
    deck_m = network.links["link_id"].map(lengths_m.groupby(carried["link_id"]).sum())
    return np.asarray(deck_m < network.links["length_m"] / 2)


def spare_bridges(
    network: Network, on_nodes: Floats, on_links: Floats, notes: Notes
) -> tuple[Floats, Floats]:
    """From depths on the ground to depths on the road: 0 on a deck."""
    raised_nodes, raised_links = on_bridges(network)
    if (on_links[raised_links] > 0).any():
        notes.assume(
            "Water under a bridge does not hit it, however deep: deck heights are not known.", "under_decks"
        )
    elif not raised_links.any():
        notes.assume(
            "The network marks no bridges, so a road is hit wherever it crosses deep water.", "no_decks"
        )
    return (
        np.where(raised_nodes & (on_nodes > 0), 0.0, on_nodes),
        np.where(raised_links & (on_links > 0), 0.0, on_links),
    )
