"""A hazard whose ground shaking can be worked out at any point."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from netrisk._core.arrays import Floats
from netrisk._core.notes import Notes
from netrisk.hazards.footprints import Outline, Surroundings, contour_bands
from netrisk.hazards.lines import walk
from netrisk.hazards.model import Exposure, MeasuredHazard, SiteValues
from netrisk.network.model import Network, link_ends

_STEP_DEGREES = 0.005


@dataclass(frozen=True, eq=False, repr=False)
class Shaking(MeasuredHazard):
    @abstractmethod
    def medians(self, lonlat: Floats, notes: Notes | None = None) -> dict[str, Floats]:
        """The three accelerations in g; NaN where they are not known. Doubts go to `notes`, if given."""

    @abstractmethod
    def check_overlap(self, around: Surroundings) -> None:
        """Raise NoOverlapError if the earthquake lies away from a network."""

    def at(self, lonlat: Floats) -> SiteValues:
        notes = self.notes.merged()
        return SiteValues(self.medians(lonlat, notes), notes)

    def source_outlines(self, around: Surroundings) -> list[Outline]:
        """What the map shows besides the bands of PGA."""
        return []

    def exposure(self, network: Network) -> Exposure:
        around, notes = Surroundings.of(network, self.name), self.notes.merged()
        self.check_overlap(around)
        on_nodes, (tail, head) = self.medians(around.nodes, notes)["pga_g"], link_ends(network)
        on_links = np.fmax(on_nodes[tail], on_nodes[head])
        for link, lonlat in walk(network.links.geometry.to_numpy(), _STEP_DEGREES):
            np.fmax.at(on_links, link, self._pga_g(lonlat))
        if unknown := int(np.isnan(on_nodes).sum()):
            notes.warn(
                f"Nodes outside {self.name} count as not hit: {unknown:,} of {len(on_nodes):,}.",
                "nodes_outside",
            )
        peak = np.fmax.reduce(np.concatenate([on_nodes, on_links]))
        if not np.isnan(peak):
            self.ramp.warn_of_no_hit(self.name, peak, notes)
        outlines = contour_bands(self._pga_g, around.padded, self.ramp, around) + self.source_outlines(around)
        return self.exposure_from(on_nodes, on_links, outlines, notes, on_nodes)

    def _pga_g(self, lonlat: Floats) -> Floats:
        return self.medians(lonlat)["pga_g"]
