"""What every hazard is, and what it gives when it is laid over a network or a list of sites."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np

from netrisk._core.arrays import Floats
from netrisk._core.keywords import given
from netrisk._core.measures import INTENSITY
from netrisk._core.notes import Notes
from netrisk.hazards.footprints import Outline, footprint_frame
from netrisk.hazards.units import Ramp
from netrisk.network.model import Network

Sampler: TypeAlias = Callable[[np.random.Generator, int], dict[str, Floats]]

SPECTRAL_SHAPE = {"pga_g": 1.0, "sa03_g": 2.5, "sa10_g": 1.0}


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
        values = {} if self.ramp.measure is INTENSITY else {self.ramp.measure.column: on_ground}
        nodes, links = self.ramp.intensity(on_nodes), self.ramp.intensity(on_links)
        return Exposure(nodes, links, footprint_frame(outlines), notes, node_values=values)


def record_options(notes: Notes, name: str, kind: str, **options: object) -> None:
    """List a hazard under the one parameter that this package owns; a combination joins the lists."""
    notes.parameters["hazards"] = [{"name": name, "kind": kind, **given(**options)}]


@dataclass(frozen=True, eq=False)
class SiteValues:
    """One hazard at many sites.

    Attributes
    ----------
    medians
        Those of `pga_g`, `sa03_g`, `sa10_g`, `depth_m`, `wind_kt` and `intensity` that apply. Shaking has
        all three accelerations. Depth is that on the ground. A value is 0 where the site is dry or beyond
        a shape or a swath, and NaN where it is outside a grid or on no-data.
    notes
        The hazard's notes, and what sampling found.
    sampler
        Draws events; None where there is no scatter.
    """

    medians: dict[str, Floats]
    notes: Notes
    sampler: Sampler | None = None

    def sample(self, random: np.random.Generator, count: int) -> dict[str, Floats]:
        """Arrays of shape (count, sites), not to be written to. Threads may share this object."""
        if self.sampler is not None:
            return self.sampler(random, count)
        return {name: np.broadcast_to(values, (count, len(values))) for name, values in self.medians.items()}


def with_spectrum(known: dict[str, Floats], name: str, notes: Notes) -> dict[str, Floats]:
    """Fill in the spectral accelerations that are missing, from PGA."""
    filled = dict(known)
    for column, period in (("sa03_g", "0.3"), ("sa10_g", "1.0")):
        if column not in filled:
            filled[column] = SPECTRAL_SHAPE[column] * known["pga_g"]
            notes.assume(
                f"{name} gives no spectral acceleration at {period} s, so it is taken as "
                f"{SPECTRAL_SHAPE[column]:g} times PGA, as in a design spectrum on rock.",
                "spectral_shape",
            )
    return filled
