"""The shaking of a scenario earthquake: its medians, its scatter and its aftershock."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import shapely

from netrisk._core.arrays import Floats
from netrisk._core.notes import Notes
from netrisk.hazards.earthquakes.boore import boore_2014
from netrisk.hazards.earthquakes.campbell import campbell_bozorgnia_2008
from netrisk.hazards.earthquakes.correlation import CorrelatedField
from netrisk.hazards.earthquakes.ground_motion import Motion, MotionInputs, graizer_kalkan_2007
from netrisk.hazards.earthquakes.rupture import Rupture
from netrisk.hazards.earthquakes.shaking import Shaking
from netrisk.hazards.earthquakes.vs30 import Soil
from netrisk.hazards.footprints import Outline, Surroundings
from netrisk.hazards.model import NoOverlapError
from netrisk.hazards.site_values import SiteValues

DEMAND_EXPONENT = 1.338
_AWAY_KM = 1000


@dataclass(frozen=True)
class Model:
    """A ground-motion model, and the magnitudes and distances within which it is trusted."""

    title: str
    predict: Callable[[MotionInputs], dict[str, Motion]]
    magnitudes: tuple[float, float]
    reach_km: float


MODELS = {
    "boore-2014": Model("Boore et al. (2014)", boore_2014, (3, 8.5), 400),
    "campbell-bozorgnia-2008": Model("Campbell and Bozorgnia (2008)", campbell_bozorgnia_2008, (4, 8.5), 200),
    "graizer-kalkan-2007": Model("Graizer and Kalkan (2007)", graizer_kalkan_2007, (4.5, 8), 200),
}


@dataclass(frozen=True, eq=False, repr=False)
class Earthquake(Shaking):
    """`ruptures` holds the main shock, then any aftershock. `correlation_km` is None without scatter."""

    ruptures: tuple[Rupture, ...]
    model: Model
    soil: Soil
    basin_depth_km: float | None
    correlation_km: float | None

    def medians(self, lonlat: Floats, notes: Notes | None = None) -> dict[str, Floats]:
        return _medians(self._motions(lonlat, notes))

    def at(self, lonlat: Floats) -> SiteValues:
        notes = self.notes.merged()
        shocks = self._motions(lonlat, notes)
        if self.correlation_km is None:
            return SiteValues(_medians(shocks), notes)
        notes.assume(
            "Shaking scatters between events and within each, with a correlation between sites of "
            f"exp(-distance / {self.correlation_km:g} km). The three accelerations at a site rise and fall "
            "together.",
            "scatter",
        )
        field = CorrelatedField.of(lonlat, self.correlation_km)
        return SiteValues(_medians(shocks), notes, partial(_sample, shocks, field))

    def check_overlap(self, around: Surroundings) -> None:
        gap_km = self.ruptures[0].distances_km(around.nodes)[0].min()
        if gap_km > _AWAY_KM:
            raise NoOverlapError(
                f"{self.name} does not overlap the network: it is {gap_km:,.0f} km from the nearest node. "
                "Check its source, and put longitude first."
            )

    def source_outlines(self, around: Surroundings) -> list[Outline]:
        trace = self.ruptures[0].trace
        if len(trace) == 1:
            return []
        _, lines = around.placed(np.array([shapely.LineString(trace)]))
        return [("Fault trace", np.nan, around.cut(shapely.MultiLineString(list(lines))))]

    def _motions(self, lonlat: Floats, notes: Notes | None) -> list[dict[str, Motion]]:
        vs30, shocks = self.soil.at(lonlat, notes), []
        for each in self.ruptures:
            above, direct = each.distances_km(lonlat)
            if notes is not None and (above > self.model.reach_km).any():
                notes.assume(
                    f"{self.model.title} is extrapolated to sites beyond {self.model.reach_km:g} km.",
                    "beyond_distance",
                )
            source = each.magnitude, each.mechanism, each.depth_km, each.dip
            shocks.append(self.model.predict(MotionInputs(*source, above, direct, vs30, self.basin_depth_km)))
        return shocks


def _medians(shocks: list[dict[str, Motion]]) -> dict[str, Floats]:
    return _with_aftershock(*({name: motion.median_g for name, motion in shock.items()} for shock in shocks))


def _sample(
    shocks: list[dict[str, Motion]], field: CorrelatedField, random: np.random.Generator, count: int
) -> dict[str, Floats]:
    drawn = []
    for shock in shocks:
        between, within = random.standard_normal((count, 1)), field.sample(random, count)
        drawn.append(
            {
                name: motion.median_g * np.exp(motion.between * between + motion.within * within)
                for name, motion in shock.items()
            }
        )
    return _with_aftershock(*drawn)


def _with_aftershock(main: dict[str, Floats], after: dict[str, Floats] | None = None) -> dict[str, Floats]:
    """The shaking that would alone make the demand of both shocks, where demand goes as a power of it."""
    if after is None:
        return main
    demand = 0.3 * np.clip(after["pga_g"] / main["pga_g"], 0.5, 1.5) + 0.85
    factor = demand ** (1 / DEMAND_EXPONENT)
    return {name: values * factor for name, values in main.items()}
