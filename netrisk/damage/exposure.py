"""The hazard and the fragility at each bridge, and drawing its damage state from them."""

from dataclasses import dataclass
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from netrisk._core.arrays import Bools, Floats, Ints
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.bridges.forecasting.analysis import ConditionForecast
from netrisk.bridges.fragility import Fragility, bridge_curves
from netrisk.bridges.fragility.curves import STATES, BridgeCurves
from netrisk.bridges.inventory.records import bridge_layer
from netrisk.bridges.matching.linking import complete_inventory
from netrisk.damage.diagnostics import warn_of_exposure
from netrisk.damage.road_effects import road_responses
from netrisk.hazards import Hazard
from netrisk.hazards.sites import SiteValues, at_sites
from netrisk.network.model import Network, node_lonlat


@dataclass(frozen=True, eq=False)
class DamageSampler:
    """All that drawing damage needs, without the network, so that it is light to send to a worker.

    Bridges that are not `assessed` lie where the hazard has no value.
    """

    sites: SiteValues
    assessed: Bools
    curves: BridgeCurves | None

    def sample(self, random: np.random.Generator, count: int) -> Ints:
        """The state drawn (0 is sound), by sample and bridge."""
        return self.states(self.intensities(random, count), random, count)[1]

    def intensities(self, random: np.random.Generator, count: int) -> dict[str, Floats]:
        """By sample and site: the bridges, then any others."""
        return {} if self.curves is None else self.sites.sample(random, count)

    def exceedance(self, drawn: dict[str, Floats], count: int, curves: BridgeCurves | None) -> Floats:
        if curves is None:
            return np.zeros((count, 0, len(STATES)))
        values = {name: np.nan_to_num(each[:, : len(self.assessed)]) for name, each in drawn.items()}
        return np.asarray(curves.exceedance(values) * self.assessed[:, None])

    def states(
        self, drawn: dict[str, Floats], random: np.random.Generator, count: int
    ) -> tuple[Floats, Ints]:
        """By sample and bridge: the chance of at least each state, and the state drawn."""
        exceedance = self.exceedance(drawn, count, self.curves)
        return exceedance, (random.random((count, len(self.assessed), 1)) < exceedance).sum(axis=2)


class ExposedBridges(NamedTuple):
    """A network's bridges under a hazard."""

    network: Network
    bridges: gpd.GeoDataFrame
    sampler: DamageSampler
    notes: Notes


def expose_bridges(
    network: Network,
    hazard: Hazard,
    notes: Notes,
    *,
    fragility: Fragility | None,
    year: int | None,
    forecast: ConditionForecast | None,
    other_sites: Floats | None = None,
) -> ExposedBridges:
    notes = notes.merged()
    network = complete_inventory(network, notes)
    bridges = bridge_layer(pd.DataFrame()) if network.bridges is None else network.bridges
    sites, assessed = _intensities(network, bridges, hazard, other_sites)
    notes = notes.merged(sites.notes)
    curves = None
    if len(bridges):
        curves = bridge_curves(
            bridges, list(sites.medians), notes, fragility=fragility, year=year, forecast=forecast
        )
        warn_of_exposure(bridges, assessed, sites.medians, notes, own_curves=fragility is not None, year=year)
        if forecast is not None:
            notes.warn(
                "Forecast condition replaces the age rule here, and is milder. To value a policy, compare it "
                "with a forecast of no maintenance, not with the age rule.",
                "condition_for_age",
            )
    return ExposedBridges(network, bridges, DamageSampler(sites, assessed, curves), notes)


def _intensities(
    network: Network, bridges: pd.DataFrame, hazard: Hazard, other_sites: Floats | None
) -> tuple[SiteValues, Bools]:
    """The hazard at each bridge, and whether it has a value there."""
    lonlat = bridges[["lon", "lat"]].to_numpy(float, copy=True)
    if (unplaced := np.isnan(lonlat[:, 0])).any():  # matched by link id alone
        assert network.bridge_links is not None
        link = network.bridge_links.drop_duplicates("bridge_id").set_index("bridge_id")["link_id"]
        lines = network.links.set_index("link_id").geometry.reindex(bridges["bridge_id"][unplaced].map(link))
        lonlat[unplaced] = lines.representative_point().get_coordinates(ignore_index=True).to_numpy()
    lonlat = lonlat if other_sites is None else np.vstack([lonlat, other_sites])
    sites = at_sites(hazard, lonlat if len(lonlat) else node_lonlat(network, "A hazard")[:1])
    if not len(bridges) and not road_responses(sites.medians):
        raise InputError(
            "The network has no bridges for this hazard to damage. Give <<bridges>>, or use "
            "<<infer_bridges>>."
        )
    known = np.asarray(np.isfinite(list(sites.medians.values())).any(axis=0))[: len(bridges)]
    if not known.any() and not road_responses(sites.medians):
        raise InputError(f"{hazard.name} has no value at any of the bridges. Check that it covers them.")
    return sites, known
