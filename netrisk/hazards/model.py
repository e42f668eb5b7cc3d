"""What every hazard is, and what it gives when it is laid over a network."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd

from netrisk._core.arrays import Floats
from netrisk._core.checks import given
from netrisk._core.errors import InputError
from netrisk._core.measures import INTENSITY
from netrisk._core.notes import Notes
from netrisk.hazards.footprints import Outline, footprint_frame
from netrisk.hazards.units import Ramp
from netrisk.network.model import Network


class NoOverlapError(InputError):
    """A hazard lies away from the network. A combination survives this if another member meets it."""

    code = "no_overlap"


@dataclass(frozen=True, eq=False)
class Exposure:
    """One hazard on one network.

    Attributes
    ----------
    node_intensity, link_intensity
        The event intensity (EI) from 0 to 1, in row order; above 0 is a hit. A link has the largest EI
        anywhere along it.
    footprint
        `label`, `intensity` and a shape, around the network and unwrapped about its centre meridian.
        A band of a measure has the EI of its edge.
    notes
        The hazard's notes, and what sampling found.
    coverage
        For a raster, counts under "nodes" and "links". For a combination, those of each raster by name.
    node_values
        The measure at each node by column name, such as `wind_kt`; NaN where the hazard gives none.
    """

    node_intensity: Floats
    link_intensity: Floats
    footprint: gpd.GeoDataFrame
    notes: Notes
    coverage: dict[str, Any] = field(default_factory=dict)
    node_values: dict[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False)
class Hazard(ABC):
    """An event that may hit a network. Get one from `read_hazard`, `earthquake`, `circle` and the like.

    Attributes
    ----------
    name
        A name for a headline, such as "Hurricane Ike (2008)".
    notes
        Inputs, options, assumptions and warnings.
    """

    name: str
    notes: Notes

    def __repr__(self) -> str:
        return f"<Hazard: {self.name}>"

    @abstractmethod
    def exposure(self, network: Network) -> Exposure:
        """Lay the hazard over a network. Analyses call this; its result is not a stable interface."""


@dataclass(frozen=True, eq=False, repr=False)
class MeasuredHazard(Hazard):
    """A hazard in one measure, whose `ramp` turns its values into event intensities."""

    ramp: Ramp

    def exposure_from(
        self, on_nodes: Floats, on_links: Floats, outlines: list[Outline], notes: Notes, on_ground: Floats
    ) -> Exposure:
        """From values in the measure's own unit. `on_ground` is that at each node, under any deck."""
        measure, intensity = self.ramp.measure, self.ramp.intensity
        values = {} if measure is INTENSITY else {measure.column: on_ground}
        return Exposure(
            intensity(on_nodes), intensity(on_links), footprint_frame(outlines), notes, {}, values
        )


def record_options(notes: Notes, name: str, kind: str, **options: object) -> None:
    """List a hazard under the one parameter that this package owns; a combination joins the lists."""
    notes.parameters["hazards"] = [{"name": name, "kind": kind, **given(**options)}]
