"""Loss of access when every hit link closes: a measured counterpart to the impact index."""

import numpy as np
import pandas as pd

from netrisk.arrays import Bools, Floats
from netrisk.io.layers import LayerSource
from netrisk.network.facilities import locate_facilities
from netrisk.network.model import Network, node_rows
from netrisk.network.routing import link_seconds, seconds_to_nearest
from netrisk.notes import Notes


def lost_access(
    network: Network, is_hit: Bools, facilities: LayerSource | None, notes: Notes
) -> dict[str, object]:
    """By node: whether it is `cut_off` from the facilities, or else its `extra_time_s` to one."""
    seconds = link_seconds(network, notes)
    goals = node_rows(network, locate_facilities(network, facilities, notes)["node_id"])
    before, after = (
        seconds_to_nearest(network, each, goals) for each in (seconds, np.where(is_hit, np.inf, seconds))
    )
    notes.assume("For loss of access, every link that the hazard hits at all is closed.")
    extra = np.subtract(after, before, out=np.full(len(after), np.nan), where=np.isfinite(after))
    return {"cut_off": np.isfinite(before) & np.isinf(after), "extra_time_s": extra}


def rank_correlation(nodes: pd.DataFrame) -> float | None:
    """Spearman's, of the index and the extra time. Cut-off nodes rank worst; unserved ones are left out."""
    lost: Floats = np.where(nodes["cut_off"], np.inf, nodes["extra_time_s"].round(6))
    ranks = pd.DataFrame({"lost": lost, "impact": nodes["impact"]}).dropna().rank()
    return float(ranks["lost"].corr(ranks["impact"])) if (ranks.nunique() > 1).all() else None
