"""Damage, lost access and loss from one event."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from netrisk._core.arrays import Bools, Floats
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk._core.options import EVENT_SAMPLES, LINK_RULE, SEED
from netrisk.bridges.forecasting.analysis import ConditionForecast
from netrisk.bridges.fragility import Fragility
from netrisk.bridges.fragility.curves import STATES
from netrisk.damage import hospitals
from netrisk.damage.access import Access, Totals
from netrisk.damage.consequences import ConsequenceModel
from netrisk.damage.diagnostics import warn_of_weak_figures
from netrisk.damage.exposure import DamageSampler, expose_bridges
from netrisk.damage.hospitals import Hospital
from netrisk.damage.road_effects import RoadEffects, road_effects, road_responses
from netrisk.damage.running_stats import LADDER, Moments, exceedances
from netrisk.economics.costs import Costs
from netrisk.hazards import Hazard
from netrisk.hierarchy import Hierarchy, build_hierarchy
from netrisk.hierarchy.tree import check_built_on
from netrisk.io.layers import LayerSource
from netrisk.network.model import Network, node_lonlat, node_rows, with_results
from netrisk.network.places.facilities import locate_facilities
from netrisk.network.routing.graph import link_seconds
from netrisk.parallel.map import bundled, parallel_map
from netrisk.parallel.progress import counted

_CELLS_AT_ONCE = 1_000_000
_SAMPLES_AT_ONCE = 4, 250
_BATCHES_PER_TASK = 25
_LOSSES = (
    *("bridges_damaged", "bridges_collapsed", "downtime_days", "deaths", "extra_distance_km", "extra_time_h"),
    *("co2_kg", "energy_mj", "repair_cost", "running_cost", "time_cost", "life_cost", "carbon_cost"),
    *("loss_from_assumed_delay", "road_repair_cost", "loss"),
)


@dataclass(frozen=True, eq=False, repr=False)
class Damage:
    """The result of `assess_damage`. All of it is given that the event happens.

    Attributes
    ----------
    bridges
        The median intensities, `hazus_class`, `p_slight` to `p_complete` (of reaching at least that state),
        `damage_index`, `repair_cost` and `downtime_days`. They are empty where `assessed` is false.
    links
        `p_closed` and `damage_index`; in a flood, `depth_m` and `road_repair_cost`.
    nodes, places
        `p_cut_off` from every facility, and the `extra_time_s` to the nearest when not cut off.
    isolation
        How many are `isolated`, for each group of people in the whole network and in each region.
    losses
        The `mean` of each consequence.
    exceedance
        The `probability` that the total `loss` is above each amount.
    facilities
        What access is measured to. With a `hospital`, each one's damage, extra waiting and extra travel.
    facility_levels
        With a `hospital`: the chance of each level of damage, given the state of its `roads`.
    """

    bridges: gpd.GeoDataFrame
    links: gpd.GeoDataFrame
    nodes: gpd.GeoDataFrame
    places: gpd.GeoDataFrame | None
    isolation: pd.DataFrame
    losses: pd.DataFrame
    exceedance: pd.DataFrame
    facilities: gpd.GeoDataFrame
    footprint: gpd.GeoDataFrame
    costs: Costs
    hazard: Hazard
    network: Network
    notes: Notes
    facility_levels: pd.DataFrame | None = None

    def __repr__(self) -> str:
        return f"<Damage: {self.hazard.name}, {len(self.bridges):,} bridges>"


def assess_damage(
    network: Network,
    hazard: Hazard,
    *,
    fragility: Fragility | None = None,
    year: int | None = None,
    forecast: ConditionForecast | None = None,
    facilities: LayerSource | None = None,
    hospital: Hospital | None = None,
    costs: Costs | None = None,
    link_rule: str = LINK_RULE.default,
    tree: Hierarchy | None = None,
    samples: int = EVENT_SAMPLES.default,
    seed: int = 0,
    workers: int | None = None,
) -> Damage:
    """Sample which bridges fail in an earthquake, flood or storm, who is cut off, and what it costs.

    Parameters
    ----------
    network
        With its inventory from `add_bridges`. Tagged bridges that this lacks get assumed attributes.
    fragility
        Changes to the default curves.
    year, forecast
        When the event happens. Bridges weaken with age, or with the condition that `forecast` gives them.
    facilities
        Points, or an OSM file for its hospitals. By default the largest places.
    hospital
        Treats the facilities as such hospitals, shaken in the same samples as the bridges.
    costs
        By default US prices of 2012.
    link_rule
        The damage that closes a link, "complete" or "extensive"; or "index" for the source's rule, under
        which links slow down but never close.
    tree
        Its level 2 gives the regions. By default one is built.

    References
    ----------
    Dong (2016), Risk, Resilience, and Sustainability-Informed Assessment and Management of Aging Structural
    Systems, chapters 2 to 5.
    """
    costs = costs or Costs()
    if not isinstance(hazard, Hazard) or not isinstance(costs, Costs):
        raise InputError(
            "hazard must be one Hazard (annual_risk takes a set), and costs must come from read_costs."
        )
    link_rule, samples, seed = LINK_RULE.check(link_rule), EVENT_SAMPLES.check(samples), SEED.check(seed)
    node_lonlat(network, "Assessing damage")
    exposure = hazard.exposure(network)
    notes = network.notes.merged(hazard.notes, costs.notes)
    located = locate_facilities(network, facilities, notes)
    hospital_sites = None if hospital is None else located.geometry.get_coordinates().to_numpy()
    network, bridges, sampler, notes = expose_bridges(
        network, hazard, notes, fragility=fragility, year=year, forecast=forecast, other_sites=hospital_sites
    )
    sites, assessed = sampler.sites, sampler.assessed
    notes.parameters |= {"year": year, "link_rule": link_rule, "samples": samples, "seed": seed}
    notes.assume(
        f"Prices are means in {costs.currency} of {costs.price_year}. Each detour is that with no other "
        "road closed.",
        "prices",
    )

    dry_s = link_seconds(network, notes)
    if link_rule == "index":
        notes.warn(
            "Under <<link_rule=index>> no bridge closes its link, so no bridge cuts anyone off.", "index_rule"
        )
    roads = RoadEffects({}, dry_s, np.zeros(len(dry_s)))
    if road_responses(sites.medians):
        roads = road_effects(network, hazard, dry_s, costs, notes)
        notes.assume(
            f"The repair of a road follows an assumed curve up to {costs.road_per_m:g} {costs.currency} a "
            "metre. The delay to its traffic is not priced.",
            "road_repair",
        )
    model = ConsequenceModel(network, bridges, dry_s, costs, link_rule, notes, workers)
    totals = Totals(network, regions(network, tree, workers))
    targets = node_rows(network, located["node_id"])
    ways = network, dry_s, roads.seconds, targets, model.links
    access, care = Access(*ways, totals.weights), None
    if hospital is not None:
        hospitals.check_hospital(hospital, list(sites.medians) if len(bridges) else [], notes)
        patients = Access(*ways, hospitals.catchments(network, dry_s, targets))
        care = partial(hospitals.hospital_moments, hospital, patients)
    sums = _sample(sampler, model, access, care, float(roads.repair_cost.sum()), samples, seed, workers)
    if not assessed.all():
        _warn_of_unassessed(assessed, model, access, totals, notes)

    levels = None
    if hospital is not None:
        pga_g = sites.medians["pga_g"][len(bridges) :]
        levels = hospitals.levels_by_roads(sums, pga_g, located["node_id"])
        located = with_results(located, hospitals.hospital_columns(sums, pga_g))
    damage = Damage(
        bridges=_bridge_results(bridges, sampler, sums),
        links=_link_results(network, model, assessed, roads, sums),
        nodes=_node_results(network, access, sums),
        places=totals.places(sums["cut_totals"], sums["delay_totals"], access.served),
        isolation=totals.isolation(sums["cut_totals"], access.served),
        losses=pd.DataFrame(
            {"quantity": name, "mean": float(sums[name].mean), "standard_error": float(sums[name].error)}
            for name in _LOSSES
        ),
        exceedance=_curve(sums["ladder"]),
        facilities=located,
        footprint=exposure.footprint,
        costs=costs,
        hazard=hazard,
        network=network,
        notes=notes,
        facility_levels=levels,
    )
    mean, everyone = damage.losses.set_index("quantity")["mean"], damage.isolation.iloc[0]
    warn_of_weak_figures(damage.bridges, mean, everyone, hazard.name, costs, notes)
    return damage


def _sample(
    sampler: DamageSampler,
    model: ConsequenceModel,
    access: Access,
    care: Callable[[Floats, Floats, np.random.Generator], dict[str, Moments]] | None,
    road_cost: float,
    samples: int,
    seed: int,
    workers: int | None,
) -> dict[str, Moments]:
    """The sums of each result over all events. `care` gives those of the hospitals, from their shaking."""
    nodes, bridges = len(access.served), len(sampler.assessed)
    size = int(np.clip(_CELLS_AT_ONCE // (nodes + 4 * bridges), *_SAMPLES_AT_ONCE))

    def batch(first: int) -> dict[str, Moments]:
        random, count = np.random.default_rng([seed, first]), min(size, samples - first)
        shaking = sampler.intensities(random, count)
        exceedance, state = sampler.states(shaking, random, count)
        each, in_all = model.effects(exceedance, state)
        in_all |= {"road_repair_cost": np.full(count, road_cost), "loss": in_all.pop("loss") + road_cost}
        slowing = each.pop("slowing")
        drawn = each | in_all | {"exceedance": exceedance, "closed": np.isinf(slowing).astype(float)}
        sums = {name: Moments.of(values) for name, values in drawn.items()}
        if care is not None:
            sums |= care(shaking["pga_g"][:, bridges:], slowing, random)
        return sums | access.moments(slowing) | {"ladder": exceedances(in_all["loss"])}

    tasks = bundled(range(0, samples, size), _BATCHES_PER_TASK)
    found = parallel_map(lambda task: _added(map(batch, task)), tasks, workers)
    return _added(counted(found, len(tasks), "batches of samples"))


def _added(parts: Iterable[dict[str, Moments]]) -> dict[str, Moments]:
    return reduce(lambda sums, part: {name: sums[name] + more for name, more in part.items()}, parts)


def regions(network: Network, tree: Hierarchy | None, workers: int | None) -> Hierarchy:
    if tree is None:
        return build_hierarchy(
            network, depth=2, workers=workers, **network.notes.parameters.get("hierarchy", {})
        )
    check_built_on(tree, network)
    return tree


def _warn_of_unassessed(
    assessed: Bools, model: ConsequenceModel, access: Access, totals: Totals, notes: Notes
) -> None:
    collapsed = np.where(assessed, 0, len(STATES))[None]
    slowing = model.effects(np.zeros((1, len(assessed), len(STATES))), collapsed)[0]["slowing"]
    worst, usual = (access.moments(each)["cut_totals"].mean[0] for each in (slowing, np.ones_like(slowing)))
    who = "people" if totals.groups[0] == "population" else "nodes"
    notes.warn(
        "The results of the bridges with no value are empty, and the totals leave them out. Their collapse "
        f"alone would cut off {worst - usual:,.0f} more {who}.",
        "unassessed_isolation",
    )


def _node_results(network: Network, access: Access, sums: dict[str, Moments]) -> gpd.GeoDataFrame:
    results = {"access_time_s": np.where(access.served, access.before_s, np.nan)}
    delay = {"extra_time_s": sums["delay"].mean, "extra_time_standard_error_s": sums["delay"].error}
    return with_results(network.nodes, results | sums["cut"].columns("p_cut_off") | delay)


def _bridge_results(
    bridges: gpd.GeoDataFrame, sampler: DamageSampler, sums: dict[str, Moments]
) -> gpd.GeoDataFrame:
    chances, errors = sums["exceedance"].mean.T, sums["exceedance"].error.T
    results = {f"p_{state}": chance for state, chance in zip(STATES, chances, strict=True)}
    results |= {f"p_{state}_standard_error": error for state, error in zip(STATES, errors, strict=True)}
    for name in ("damage_index", "repair_cost", "downtime_days"):
        results |= sums[f"bridge {name}"].columns(name)
    results = {name: np.where(sampler.assessed, values, np.nan) for name, values in results.items()}
    known: dict[str, Any] = {name: values[: len(bridges)] for name, values in sampler.sites.medians.items()}
    if sampler.curves is not None:
        known |= {name: column.array for name, column in sampler.curves.table.items() if name != "bridge_id"}
    return with_results(bridges, known | {"assessed": sampler.assessed} | results)


def _link_results(
    network: Network, model: ConsequenceModel, assessed: Bools, roads: RoadEffects, sums: dict[str, Moments]
) -> gpd.GeoDataFrame:
    results, carried = {}, sums["closed"].columns("p_closed") | sums["link_index"].columns("damage_index")
    for name, values in carried.items():
        results[name] = np.zeros(len(network.links))
        results[name][model.links] = np.where(model.on_any(~assessed), np.nan, values)
    if roads.peaks:
        shut = np.isinf(roads.seconds)
        results["p_closed"][shut], results["p_closed_standard_error"][shut] = 1, 0
        results |= roads.peaks | {"road_repair_cost": roads.repair_cost}
    return with_results(network.links, results)


def _curve(ladder: Moments) -> pd.DataFrame:
    """Only the edges at which the probability changes; it holds until the next."""
    curve = pd.DataFrame({"loss": LADDER, "probability": ladder.mean, "standard_error": ladder.error})
    return curve[curve["probability"].diff() != 0].reset_index(drop=True)
