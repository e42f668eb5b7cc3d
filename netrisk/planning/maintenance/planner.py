"""A programme of maintenance, repair and replacement over many years."""

import dataclasses
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from netrisk._core.arrays import Bools, Floats
from netrisk._core.checks import check_number, formerly, refuse_unused
from netrisk._core.discounting import discount_factors
from netrisk._core.errors import InputError
from netrisk._core.keywords import given
from netrisk._core.notes import Notes
from netrisk._core.options import (
    BUDGET,
    DISCOUNT_RATE,
    MAINTENANCE_SAMPLES,
    MAINTENANCE_YEARS,
    START_YEAR,
    UNKNOWN_DECK_M2,
    YEARLY_CAP,
)
from netrisk._core.rng import stream_seed
from netrisk.bridges import Deterioration, add_bridges, read_bridges, read_deterioration
from netrisk.bridges.forecasting.analysis import state_dates
from netrisk.bridges.forecasting.initial_state import initial_condition
from netrisk.bridges.inventory.defaults import daily_traffic, deck_areas_m2
from netrisk.bridges.matching.linking import complete_inventory
from netrisk.damage.network_reliability import pair_rows
from netrisk.economics.costs import Costs, checked_costs
from netrisk.economics.user_cost import runs_a_day
from netrisk.io.files import PathLike
from netrisk.network.model import Network
from netrisk.network.readers.osm_tags import OSM_CREDIT
from netrisk.network.readers.trip_table import read_demand
from netrisk.parallel.map import worker_count
from netrisk.planning.maintenance.connectivity import keep_connected
from netrisk.planning.maintenance.dynamic_programming import Terms
from netrisk.planning.maintenance.least_user_cost import ClosureCosts, least_user_cost
from netrisk.planning.maintenance.lifelines import Lifelines
from netrisk.planning.maintenance.mdp import ReliabilityProfile
from netrisk.planning.maintenance.programme import as_plan
from netrisk.planning.maintenance.stock import decided, processes_of, scale_of, stock_of
from netrisk.planning.result import Plan

UNIT_COSTS, WORK_DAYS = (200.0, 300.0, 1000.0), (0.2, 1.0, 10.0)


@formerly(model="deterioration")
def plan_maintenance(
    network: Network,
    *,
    budget: float | None = None,
    years: int = MAINTENANCE_YEARS.default,
    start_year: int | None = None,
    deterioration: Deterioration | ReliabilityProfile | None = None,
    betas: Sequence[float] | None = None,
    unit_costs: Sequence[float] | None = None,
    floor: int | None = None,
    committed: pd.DataFrame | PathLike | None = None,
    ruled_out: Iterable[object] = (),
    yearly_cap: float | None = None,
    demand: pd.DataFrame | PathLike | None = None,
    day_hours: float | None = None,
    costs: Costs | None = None,
    work_days: Sequence[float] | None = None,
    discount_rate: float | None = None,
    pairs: Iterable[Sequence[object]] | None = None,
    goal: float | None = None,
    samples: int = MAINTENANCE_SAMPLES.default,
    seed: int = 0,
    workers: int | None = None,
) -> Plan:
    """Find when to maintain, repair and replace each bridge.

    The plan has the least user cost for the budget. With `pairs` it keeps those joined instead: as surely as
    the budget allows, or as cheaply as `goal` does.

    Parameters
    ----------
    network
        With bridges from `add_bridges`, or tagged as such.
    budget
        For the expected spending of all the years together, not discounted.
    years, start_year
        The plan starts by default in the year after the latest inspections.
    deterioration
        A fitted model or a reliability profile; by default the model of `read_deterioration`.
    betas
        The yearly reliability index in each of a fitted model's states.
    unit_costs
        Of maintenance, repair and replacement, for each m2 of deck.
    floor
        The worst condition in which a bridge may spend a year; 0 is the best.
    committed
        Works that are decided: `bridge_id`, `action` and `year`. The plan does that or a larger one.
    ruled_out
        Ids of bridges that get no work, whatever the floor.
    yearly_cap
        For the expected spending of each year.
    demand, day_hours
        Trips an hour, and how many such hours make a day. Without them, traffic counts are used.
    costs
        The prices of time and distance, the length of a lost trip, and the days that a failure lasts.
    work_days
        The days of full closure that maintenance, repair and replacement amount to.
    discount_rate
        For user costs; 0.02 unless given.
    pairs
        Node ids, as (from, to).
    goal
        The highest yearly chance that any pair is cut apart.
    samples
        Overlapping closures to sample; with `pairs`, runs of the plan to simulate.

    References
    ----------
    Hu, Reliability-Based Optimization for Maintenance Management in Bridge Networks, chapters 3 and 4.
    """
    years, samples = MAINTENANCE_YEARS.check(years), MAINTENANCE_SAMPLES.check(samples)
    seed, workers = stream_seed(seed), worker_count(workers)
    budget, cap = BUDGET.optional(budget), YEARLY_CAP.optional(yearly_cap)
    limit = None if goal is None else check_number("<<goal>>", goal, 0, 1, above=True)
    if pairs is None and limit is not None:
        raise InputError("<<goal>> needs the nodes to keep joined: <<pairs>>.")
    if budget is None and limit is None:
        raise InputError("Give a <<budget>>, or with <<pairs>> a <<goal>>.")
    if pairs is not None:
        unused = given(yearly_cap=cap, demand=demand, day_hours=day_hours, costs=costs)
        unused |= given(work_days=work_days, discount_rate=discount_rate)
        refuse_unused(unused, "applies to user cost, not to a plan for connectivity. Leave it out")
    if demand is None:
        refuse_unused({"day_hours": day_hours}, "needs <<demand>>")
    model = deterioration or read_deterioration()
    prices = checked_costs(costs)
    if not isinstance(model, Deterioration | ReliabilityProfile):
        raise InputError("deterioration must be a Deterioration, such as fit.model, or a ReliabilityProfile.")
    notes = network.notes.merged(prices.notes, getattr(model, "notes", Notes()))
    network, carries = _on_the_roads(network, notes)
    assert network.bridges is not None
    listed, component = network.bridges, getattr(model, "component", None)
    initial = initial_condition(listed, component, scale_of(model), notes, carries)
    bridges = listed[carries].reset_index(drop=True).assign(state=initial.state)
    deck_m2 = prices.unknown_deck_m2 or UNKNOWN_DECK_M2.default  # the solver weighs closures per m2
    bridges["deck_area_m2"] = deck_areas_m2(bridges, notes, prices.unknown_width_m, deck_m2)
    carried = network.bridge_links
    assert carried is not None
    carried = carried[carried["bridge_id"].isin(bridges["bridge_id"])].reset_index(drop=True)
    network = dataclasses.replace(network, bridges=bridges, bridge_links=carried)
    if start_year is None:
        start_year = state_dates(bridges, None, notes)[0] + int(bridges["inspection_year"].notna().any())
    first_year = START_YEAR.check(start_year)
    terms = _terms(years, unit_costs, work_days, discount_rate, prices, pairs is None, notes)
    least = decided(bridges["bridge_id"], committed, ruled_out, first_year, years, notes)
    processes = processes_of(model, betas, notes)
    stock = stock_of(
        bridges, initial, model, processes, terms, year=first_year, floor=floor, least=least, notes=notes
    )
    notes.assume(
        "Bridges age and fail independently, and each one's condition is known every year.", "independence"
    )
    notes.parameters |= {
        "years": years,
        "start_year": first_year,
        "unit_costs": terms.unit_costs.tolist(),
        "failure_by_condition": processes[0].failure.tolist(),
        "floor": floor,
        "yearly_cap": cap,
        "goal": limit,
        "ruled_out": bridges["bridge_id"][least[:, 0] < 0].tolist(),
        "samples": samples,
        "seed": seed,
    }
    if pairs is None:
        trips = None if demand is None else read_demand(demand, network, notes=notes)
        hours = 0 if trips is None else runs_a_day(1, day_hours, notes)
        closures = ClosureCosts(network, trips, hours, prices, workers, notes)
        found = least_user_cost(stock, closures, budget or 0, cap, samples, seed, notes)
    else:
        ends = pair_rows(network, pairs)
        notes.parameters["pairs"] = network.nodes["node_id"].to_numpy()[ends].tolist()
        system, traffic = (
            Lifelines(network, ends),
            daily_traffic(bridges, notes, prices.unknown_daily_traffic),
        )
        found = keep_connected(stock, system, traffic, budget, limit, first_year, samples, seed, workers)
    plan = as_plan(found, stock, network, notes, prices.currency, budget, first_year)
    if cap is not None and (dear := int((plan.actions["cost_each_time"] > cap).sum())):
        notes.warn(
            f"The yearly cap holds for expected spending, but {dear:,} of the works that may fall due would "
            "each break it alone.",
            "cap_broken",
        )
    return plan


def _on_the_roads(network: Network, notes: Notes) -> tuple[Network, Bools]:
    """With all its bridges, and which of them carry a link."""
    tagged = network.links[network.links["is_bridge"]]
    if network.bridges is None and len(tagged) and OSM_CREDIT not in network.notes.credits:
        # OpenStreetMap cuts a structure into many ways. Elsewhere, bridges that meet may be on rival routes.
        notes.assume(
            f"Each of the {len(tagged):,} links marked as a bridge is a structure of its own.",
            "tagged_bridges",
        )
        own = pd.DataFrame(tagged.filter(["link_id", "name", "length_m"])).assign(bridge_id=tagged["link_id"])
        if network.has_coordinates:
            own[["lon", "lat"]] = tagged.geometry.representative_point().get_coordinates()
        network = add_bridges(network, read_bridges(own))
    network = complete_inventory(network, notes)
    bridges, carried = network.bridges, network.bridge_links
    if bridges is None or carried is None or not len(carried):
        raise InputError("No bridge lies on the network's roads. Give an inventory with <<bridges>>.")
    if not (carries := bridges["bridge_id"].isin(carried["bridge_id"])).all():
        notes.warn(
            f"Bridges that carry no link of the network ({(~carries).sum():,}) are not planned for.",
            "unmatched_bridges",
        )
    return network, carries.to_numpy()


def _by_action(flag: str, numbers: Sequence[float], *, above: bool) -> Floats:
    if np.shape(numbers) != (3,):
        raise InputError(f"{flag} needs three numbers: for maintenance, repair and replacement.")
    return np.array([check_number(flag, number, 0, above=above) for number in numbers])


def _terms(
    years: int,
    unit_costs: Sequence[float] | None,
    work_days: Sequence[float] | None,
    discount_rate: float | None,
    costs: Costs,
    for_users: bool,
    notes: Notes,
) -> Terms:
    if unit_costs is None:
        usual = "{:g}, {:g} and {:,g}".format(*UNIT_COSTS)
        notes.assume(f"Maintenance, repair and replacement cost {usual} USD a m2 (Hu).", "unit_costs")
        if costs.currency != "USD":
            notes.warn(
                f"User costs are in {costs.currency}, but works in US dollars. Give <<unit_costs>>.",
                "mixed_prices",
            )
    prices = _by_action("<<unit_costs>>", UNIT_COSTS if unit_costs is None else unit_costs, above=True)
    if not for_users:
        return Terms(prices, np.zeros(3), 1.0, np.ones(years))
    if work_days is None:
        notes.assume(
            "Maintenance, repair and replacement delay traffic as much as {:g}, {:g} and {:g} days of "
            "closure.".format(*WORK_DAYS),
            "work_days",
        )
    days = _by_action("<<work_days>>", WORK_DAYS if work_days is None else work_days, above=False)
    rate = DISCOUNT_RATE.or_default(discount_rate)
    notes.assume(
        f"A failure closes a bridge for {costs.downtime_days[-1]:g} days and leaves its condition as it was. "
        "Only the users' detours are counted, not rebuilding or casualties.",
        "failure_cost",
    )
    notes.parameters |= {"work_days": days.tolist(), "discount_rate": rate}
    return Terms(prices, days, costs.downtime_days[-1], discount_factors(rate, range(years)))
