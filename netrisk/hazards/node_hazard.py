"""A hazard that hits the nodes that the user names."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import shapely

from netrisk._core.errors import InputError
from netrisk._core.geodesy import centre_of, near_meridian
from netrisk._core.notes import Notes
from netrisk._core.options import EVENT_INTENSITY
from netrisk.hazards.footprints import footprint_frame
from netrisk.hazards.model import Exposure, Hazard, record_options
from netrisk.io.values import cell_text
from netrisk.network.model import Network, node_lonlat, node_rows


@dataclass(frozen=True, eq=False, repr=False)
class ChosenNodes(Hazard):
    ids: tuple[str, ...]
    intensity: float

    def exposure(self, network: Network) -> Exposure:
        rows = node_rows(network, self.ids)
        on_nodes = np.zeros(len(network.nodes))
        on_nodes[rows] = self.intensity
        points = []
        if network.has_coordinates:
            lonlat = node_lonlat(network, self.name)
            points = shapely.points(near_meridian(lonlat[rows, 0], centre_of(lonlat)[0]), lonlat[rows, 1])
        footprint = footprint_frame(("Chosen node", self.intensity, point) for point in points)
        # The links stay unhit, or the nodes at their far ends would count as hit too.
        return Exposure(on_nodes, np.zeros(len(network.links)), footprint, self.notes.merged())


def chosen_nodes(ids: Iterable[object], *, intensity: float = EVENT_INTENSITY.default) -> Hazard:
    """Make a hazard that hits the given nodes and nothing else. It needs no coordinates.

    Parameters
    ----------
    ids
        Values of `node_id`, as numbers or text.
    intensity
        The event intensity, above 0 and at most 1.
    """
    intensity = EVENT_INTENSITY.check(intensity)
    listed = ids if isinstance(ids, Iterable) and not isinstance(ids, str) else [ids]
    distinct = tuple(dict.fromkeys(cell_text(node).strip() for node in listed))
    if not distinct or "" in distinct:
        raise InputError("<<ids>> needs one or more node ids, and none may be empty.")
    name = f"An event at node {distinct[0]}" if len(distinct) == 1 else f"An event at {len(distinct):,} nodes"
    notes = Notes()
    record_options(notes, name, "nodes", ids=list(distinct), intensity=intensity)
    return ChosenNodes(name, notes, distinct, intensity)
