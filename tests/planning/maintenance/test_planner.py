import itertools

import numpy as np
import pandas as pd
import pytest

import netrisk as nr
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.bridges import Deterioration
from netrisk.damage.link_criticality import criticality
from netrisk.distributions import fixed
from netrisk.economics.costs import Costs
from netrisk.planning.maintenance import ReliabilityProfile, plan_maintenance
from netrisk.planning.maintenance.least_user_cost import ClosureCosts, additive_error
from scripts.validation.maintenance import RING_AND_SPUR, bridged

pytestmark = pytest.mark.filterwarnings("ignore::netrisk._core.errors.NetriskWarning")
RING = bridged(RING_AND_SPUR, state=[4, 3, 2, 5, 4], daily_traffic=[9000, 500, 20000, 3000, 800])
TRIPS = pd.DataFrame({"origin": ["A", "B"], "destination": ["B", "E"], "trips": [100.0, 10.0]})
HOURS_ONLY = Costs(truck_share=0, car_per_hour=1, car_per_km=0, co2_per_tonne=0)


def plan(**options):
    return plan_maintenance(RING, **{"years": 8, "start_year": 2030, "samples": 20} | options)


@pytest.mark.parametrize("aim", [{"budget": 9e5}, {"goal": 1e-3, "pairs": [("A", "E"), ("A", "C")]}])
def test_the_tables_add_up(aim):
    found = plan(deterioration=ReliabilityProfile(), **aim)
    assert found.cost == pytest.approx(found.actions["cost"].sum()) == found.spending["cost"].sum()
    assert found.actions["benefit"].sum() == pytest.approx(found.baseline - found.value)
    assert (found.frontier["cost"] <= found.frontier["budget"] + 1e-6).all()
    assert found.frontier["value"].is_monotonic_decreasing
    assert len(found.comparisons) == 3 and (found.comparisons["gain"] >= 0).all()
    assert (found.comparisons["cost"] <= aim.get("budget", found.cost) + 1e-6).all()


def test_with_sure_ageing_the_programme_is_known():
    """Wearing from state 0 takes 3 years, and only a replacement brings it back."""
    network, model = bridged("AB", state=1), Deterioration([fixed(3)])
    found = plan_maintenance(
        network, budget=2e6, floor=0, deterioration=model, years=13, start_year=2030, samples=2
    )
    works = found.actions.set_index("action")
    assert works["cost"].to_dict() == {"replacement": 1e6, "maintenance": 2e5}
    assert works["year"]["replacement"] == 2030 and set(works["timing"]) == {"firm"}
    rules = found.tables["policies"].query("condition == 1 and since == 'wear began'")
    assert rules[["from_year", "to_year", "action"]].to_numpy().tolist() == [[2030, 2042, "replacement"]]


def test_the_guarantee_is_conservative_and_the_simulation_agrees_with_the_chain():
    found = plan(pairs=[("A", "E")], goal=0.01, deterioration=ReliabilityProfile(), years=30, samples=4000)
    yearly = found.tables["reliability"]
    assert yearly["expected"].mean() < yearly["simulated_highest"].max() <= found.value * (1 + 1e-12) <= 0.01
    assert yearly["simulated_mean"].mean() == pytest.approx(yearly["expected"].mean(), rel=0.03)


def test_decided_works_and_caps_are_respected():
    committed = pd.DataFrame({"bridge_id": [2], "action": ["Replacement"], "year": [2033]})
    found = plan(budget=2e6, committed=committed, ruled_out=[5], yearly_cap=1.05e6, floor=3)
    firm = found.actions.query("timing == 'firm'")[["bridge_id", "action", "year"]].to_numpy().tolist()
    assert ["2", "replacement", 2033] in firm and "5" not in set(found.actions["bridge_id"])
    assert plan(budget=2e6).figures["peak_yearly_cost"] > 7e5
    assert plan(budget=2e6, yearly_cap=7e5).figures["peak_yearly_cost"] <= 7e5


def test_closures_cost_what_criticality_finds():
    found, known = (
        criticality(RING, demand=TRIPS).bridges,
        ClosureCosts(RING, TRIPS, 10, HOURS_ONLY, 1, Notes()),
    )
    assert known.day_cost == pytest.approx(10 * (found["extra_vehicle_hours"] + found["unserved_vph"]))
    counted = ClosureCosts(RING, None, 10, HOURS_ONLY, 1, Notes())
    assert counted.day_cost == pytest.approx((found["detour_s"] / 3600).fillna(1) * found["daily_traffic"])


@pytest.mark.parametrize("trips", [None, TRIPS])
def test_the_sampled_error_of_the_sum_agrees_with_enumeration(trips):
    users, closed = (
        ClosureCosts(RING, trips, 10, HOURS_ONLY, 1, Notes()),
        np.array([0.1, 0.3, 0.05, 0.2, 0.15]),
    )
    states = np.array(list(itertools.product([False, True], repeat=5)))[1:]
    errors = users.together(list(map(np.flatnonzero, states))) - states @ users.day_cost
    exact = 365 * np.where(states, closed, 1 - closed).prod(axis=1) @ errors
    error, doubt = additive_error(users, closed[:, None], np.ones(1), 2000, 0)
    assert abs(error - exact) < 3 * doubt < 0.3 * abs(exact)


def test_a_model_of_one_component_follows_its_rating():
    network = bridged("AB BC", state=4, rating_deck=[7, None], rating_culvert=4)
    found = plan_maintenance(
        network, budget=0, years=2, deterioration=Deterioration([fixed(3)] * 5, component="deck")
    )
    assert found.tables["bridge_policies"]["condition"].tolist() == [1, 4] and found.value == found.baseline


def works(*row):
    return {"budget": 1e7, "committed": pd.DataFrame([row], columns=["bridge_id", "action", "year"])}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give a `budget`"),
        ({"budget": -1}, "budget must be"),
        ({"budget": 1, "floor": 3}, r"need a budget of 9\d\d,\d+, not 1\. A floor of 4 needs 3\d\d,"),
        ({"budget": 1e7, "floor": 3, "yearly_cap": 1e5}, "The nearest spends 900,000 in its dearest year"),
        ({"goal": 1e-12, "pairs": [("A", "E")]}, r"lowest that can be reached is 1\.301e-06, for"),
        ({"goal": 1e-3, "budget": 1, "pairs": [("A", "E")]}, r"costs [\d,]+\. A budget of 1 reaches 0\.0"),
        ({"goal": 0.1, "pairs": [("A", "A")]}, "without a bridge"),
        ({"goal": 0.1, "pairs": [("A", "E")], "yearly_cap": 1}, "applies to user cost"),
        ({"budget": 1, "betas": [1, 2, 3, 4, 5, 6]}, "never rise"),
        ({"budget": 1, "unit_costs": [1, -2, 3]}, "unit_costs must be"),
        ({"budget": 1, "ruled_out": ["9"]}, "9 is not a bridge"),
        (works(9, "repair", 2030), "row 1, column 'bridge_id'"),
        (works(1, "paint", 2030), "row 1, column 'action'"),
        (works(1, "repair", 2038), "row 1, column 'year'.*2030 to 2037"),
    ],
)
def test_what_cannot_be_done_is_explained(options, message):
    with pytest.raises(InputError, match=message):
        plan(**options)


def test_tagged_links_that_meet_stay_apart_and_cost_by_their_length():
    ends = {"link_id": ["short", "long"], "from_node_id": "S", "to_node_id": "D", "length_m": [50, 500]}
    network = nr.read_network(pd.DataFrame(ends).assign(is_bridge=True))
    plan = plan_maintenance(network, pairs=[("S", "D")], goal=1e-9, years=5, samples=20)
    assert plan.value <= 1e-9  # one structure alone cannot do better than 1.3e-6
    assert plan.network.bridges.set_index("bridge_id")["deck_area_m2"].to_dict() == {
        "short": 500,
        "long": 5000,
    }
