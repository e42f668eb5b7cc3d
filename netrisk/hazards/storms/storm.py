"""A storm's wind swath as a hazard."""

from dataclasses import dataclass

import numpy as np
import shapely

from netrisk._core.arrays import Floats, Shapes
from netrisk._core.geodesy import distance_m, geocentric_m
from netrisk.hazards import footprints
from netrisk.hazards.areas import circle_areas
from netrisk.hazards.footprints import Outline, Surroundings
from netrisk.hazards.lines import walk
from netrisk.hazards.model import Exposure, Hazard, NoOverlapError
from netrisk.hazards.storms.swath import Swath
from netrisk.hazards.storms.track import RADII_KT, Track
from netrisk.hazards.units import Ramp
from netrisk.io.crs import boxes_meet
from netrisk.network.model import Network, link_ends, node_lonlat

_STEP_DEGREES = 0.005


@dataclass(frozen=True, eq=False, repr=False)
class Storm(Hazard):
    track: Track
    swath: Swath
    ramp: Ramp

    def exposure(self, network: Network) -> Exposure:
        around, notes = Surroundings.of(network, self.name), self.notes.merged()
        on_nodes, on_links = self.sample(network)
        _, reaches = around.placed(circle_areas(np.column_stack([self.swath.lonlat, self.swath.reach_m])))
        peak = np.fmax.reduce(np.concatenate([on_nodes, on_links]))
        if not np.isnan(peak):
            self.ramp.warn_of_no_hit(self.name, peak, notes)
        elif around.meets(reaches):
            notes.warn(
                f"{self.name} hits nothing: its wind stays below {RADII_KT[0]} kt on every road.", "no_hit"
            )
        else:
            raise self._no_overlap_error(around)
        return Exposure(
            self.ramp.intensity(on_nodes),
            self.ramp.intensity(on_links),
            footprints.footprint_frame(self._outlines(reaches, around)),
            notes,
            node_values={self.ramp.measure.column: on_nodes},
        )

    def sample(self, network: Network) -> tuple[Floats, Floats]:
        """The peak wind at each node, and anywhere along each link."""
        nodes, (tail, head) = node_lonlat(network, self.name), link_ends(network)
        on_nodes = self.wind_kt(nodes)
        on_links = np.fmax(on_nodes[tail], on_nodes[head])
        for link, lonlat in walk(network.links.geometry.to_numpy(), _STEP_DEGREES):
            inner = (lonlat != nodes[tail[link]]).any(axis=1) & (lonlat != nodes[head[link]]).any(axis=1)
            np.fmax.at(on_links, link[inner], self.wind_kt(lonlat[inner]))
        return on_nodes, on_links

    def wind_kt(self, lonlat: Floats) -> Floats:
        """The peak wind at points; NaN outside the swath of 34 kt."""
        peaks = self.swath.peak_wind_kt(lonlat)
        return np.where(peaks >= RADII_KT[0], peaks, np.nan)

    def _outlines(self, reaches: Shapes, around: Surroundings) -> list[Outline]:
        outlines = []
        if len(reaches):
            box = footprints.common_box(shapely.total_bounds(reaches), around.padded)
            outlines = footprints.contour_bands(self.swath.peak_wind_kt, box, self.ramp, around)
        if np.ptp(self.track.lonlat, axis=0).any():
            _, lines = around.placed(np.array([shapely.LineString(self.track.lonlat)]))
            outlines.append(("Storm track", np.nan, around.cut(shapely.MultiLineString(list(lines)))))
        return outlines

    def _no_overlap_error(self, around: Surroundings) -> NoOverlapError:
        from scipy.spatial import KDTree

        gaps, nearest = KDTree(geocentric_m(self.swath.lonlat)).query(geocentric_m(around.nodes))
        node = gaps.argmin()
        gap_km = distance_m(around.nodes[[node]], self.swath.lonlat[[nearest[node]]])[0] / 1000
        swapped = boxes_meet(self.track.lonlat[:, ::-1], around.nodes, 0.01)
        remedy = "Its longitude and latitude may be swapped." if swapped else "Check the file and <<storm>>."
        return NoOverlapError(
            f"{self.name} does not overlap the network: it passes {gap_km:,.0f} km from the nearest node, "
            f"and its winds of {RADII_KT[0]} kt do not reach that far. {remedy}"
        )
