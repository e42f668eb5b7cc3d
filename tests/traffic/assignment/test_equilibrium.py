import copy
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netrisk import InputError
from netrisk.traffic.assignment import equilibrium
from netrisk.traffic.assignment.equilibrium import all_or_nothing, equilibrate, turning_flows
from netrisk.traffic.demand.loading import Trips
from scripts.benchmarks.equilibrium import read_case, solver
from scripts.validation.equilibrium import equilibrium_checks, one_pair, roadway_from

WEIGHTS = {"toll_weight": 7.0, "distance_weight": 3.0}


def random_town(seed):
    """Chains, dead ends, loops, parallel and closed arcs, zero times, odd powers, and zones."""
    rng = np.random.default_rng(seed)
    nodes, arcs = int(rng.integers(2, 9)), []
    powers = [4] if rng.random() < 0.5 else [0, 0.5, 1, 2.7, 4]
    for start, stop in rng.integers(nodes, size=(rng.integers(1, 3 * nodes), 2)):
        between = int(rng.choice([0, 0, 1, 3]))
        way, nodes = [start, *range(nodes, nodes + between), stop], nodes + between
        for path in (way, way[::-1])[: rng.choice([1, 2, 2])]:
            for ends in pairwise(path):
                free_s, capacity = rng.choice([0, 30, 30, rng.uniform(5, 200)]), rng.uniform(200, 1500)
                arcs.append((*ends, free_s, capacity, rng.choice([0, 0.15, 0.15, 1]), rng.choice(powers)))
    roadway = roadway_from(sorted(arcs), nodes)
    roadway = roadway._replace(toll=1.0 * rng.integers(3, size=len(arcs)), through=rng.random(nodes) > 0.1)
    zones = rng.choice(nodes, min(nodes, 5), replace=False)
    origin, destination = np.array([(a, b) for a in sorted(zones) for b in zones if a != b]).T
    return roadway, Trips(origin, destination, rng.uniform(1, 600, len(origin)), np.ones(1))


def damaged(roadway, seed):
    rng, size = np.random.default_rng(seed), len(roadway.tail)
    capacity = roadway.capacity_vph * rng.choice([0, 0.5, 1], size, p=[0.1, 0.1, 0.8])
    return roadway._replace(capacity_vph=capacity, free_s=roadway.free_s * rng.choice([1, 1, 2], size))


def least_costs(roadway, trips, cost):
    """Floyd and Warshall's, by way of through nodes only."""
    is_open, least = roadway.capacity_vph > 0, np.full((len(roadway.through),) * 2, np.inf)
    np.minimum.at(least, (roadway.tail[is_open], roadway.head[is_open]), cost[is_open])
    for node in np.flatnonzero(roadway.through):
        least = np.minimum(least, least[:, [node]] + least[[node]])
    return least[trips.origin, trips.destination]


def assert_conserved(roadway, trips, result):
    turns, rate = turning_flows(roadway, trips, result), trips.rate_vph * result.served
    starts, ends = turns.source < 0, turns.target < 0
    nodes, arcs = len(roadway.through), len(roadway.tail)
    for (groups, flows), expected in [
        ((turns.source[~starts], turns.flow[~starts]), result.flow),
        ((turns.target[~ends], turns.flow[~ends]), result.flow),
        ((-1 - turns.source[starts], turns.flow[starts]), np.bincount(trips.origin, rate, nodes)),
        ((roadway.head[turns.source[ends]], turns.flow[ends]), np.bincount(trips.destination, rate, nodes)),
    ]:
        np.testing.assert_allclose(np.bincount(groups, flows, len(expected)), expected, rtol=1e-11)
    junction = np.where(starts, -1 - turns.source, roadway.head[np.clip(turns.source, 0, arcs)])
    assert (junction[~ends] == roadway.tail[turns.target[~ends]]).all()
    assert roadway.through[junction[~starts & ~ends]].all()
    assert (turns.flow > 0).all()
    rows = list(zip(turns.source, turns.target, strict=True))
    assert rows == sorted(set(rows))
    assert not result.flow[roadway.capacity_vph == 0].any()


def assert_cheapest(roadway, trips, result, weights, gap):
    cost = result.seconds + (7 * roadway.toll + 3 if weights else 0)
    least = least_costs(roadway, trips, cost)
    np.testing.assert_allclose(result.pair_cost_s, least, rtol=1e-12)
    assert (result.served == np.isfinite(least)).all()
    assert result.flow @ cost == pytest.approx(trips.rate_vph[result.served] @ least[result.served], rel=gap)
    assert_conserved(roadway, trips, result)


def assert_equilibrium(roadway, trips, result, weights):
    saturation = result.flow / np.where(roadway.capacity_vph > 0, roadway.capacity_vph, 1)
    bpr = roadway.free_s * (1 + roadway.bpr_alpha * saturation**roadway.bpr_beta)
    np.testing.assert_allclose(result.seconds, bpr, rtol=1e-12)
    assert result.relative_gap <= 1e-8
    assert_cheapest(roadway, trips, result, weights, 1.001e-8)


@settings(max_examples=100)
@given(st.integers(0, 10**6), st.sampled_from([{}, WEIGHTS]))
def test_no_driver_can_save_from_a_cold_start_a_closure_or_a_reopening(seed, weights):
    roadway, trips = random_town(seed)
    busier = trips._replace(rate_vph=trips.rate_vph[::-1] * 1.5)
    result = None
    for road, demand in (damaged(roadway, seed), trips), (roadway, trips), (damaged(roadway, 1), busier):
        result = equilibrate(road, demand, start=result, **weights)
        assert_equilibrium(road, demand, result, weights)


@given(st.integers(0, 10**6), st.sampled_from([{}, WEIGHTS]))
def test_all_or_nothing_takes_the_free_flow_routes_and_can_start_an_equilibrium(seed, weights):
    roadway, trips = random_town(seed)
    roadway = damaged(roadway, seed)
    result = all_or_nothing(roadway, trips, **weights)
    assert result.relative_gap is None
    assert (result.seconds == roadway.free_s).all()
    assert_cheapest(roadway, trips, result, weights, 1e-12)
    assert_equilibrium(roadway, trips, equilibrate(roadway, trips, start=result, **weights), weights)


@pytest.mark.parametrize("seed", [560, 1034, 1300, 2264])
def test_pairs_that_trade_places_on_a_jammed_road_do_not_creep(seed):
    roadway, trips = random_town(seed)
    result = equilibrate(roadway, trips, gap=1e-10)
    assert result.iterations < 20
    assert_equilibrium(roadway, trips, result, {})


def test_braess_and_the_closed_forms():
    assert [check.case for check in equilibrium_checks() if not check.passed] == []


def test_turns_follow_the_routes_and_not_the_proportions_of_flow():
    roadway = roadway_from([(a, b, 60, 900, 0.15, 4) for a, b in [(0, 2), (1, 2), (2, 3), (2, 4)]], 5)
    trips = Trips(np.array([0, 1]), np.array([4, 3]), np.array([10.0, 30.0]), np.ones(1))
    turns = turning_flows(roadway, trips, equilibrate(roadway, trips))
    expected = [(-2, 1, 30), (-1, 0, 10), (0, 3, 10), (1, 2, 30), (2, -1, 30), (3, -1, 10)]
    assert list(zip(*turns, strict=True)) == expected


def test_a_ring_apart_and_a_dead_end_too_long_to_prune_carry_nothing():
    ends = [(node, node + 1) for node in range(80)] + [(81, 82), (82, 83), (83, 81)]
    roadway = roadway_from(sorted((*pair[::way], 60, 900, 0.15, 4) for pair in ends for way in (1, -1)), 84)
    result = equilibrate(roadway, one_pair(2, 900))
    assert result.flow.sum() == 1800
    assert result.pair_cost_s == pytest.approx([2 * 69])


@pytest.mark.parametrize("arcs", [[], [(0, 1, 60, 0, 0.15, 4)], [(1, 0, 60, 900, 0.15, 4)]])
def test_with_no_route_nothing_is_served(arcs):
    roadway, trips = roadway_from(arcs, 2), one_pair(1, 100)
    result = equilibrate(roadway, trips)
    assert (result.served[0], result.pair_cost_s[0], result.relative_gap) == (False, np.inf, 0)
    assert len(turning_flows(roadway, trips, result).flow) == 0


@pytest.mark.parametrize(
    "option", [{"gap": 0}, {"gap": np.nan}, {"toll_weight": -1}, {"distance_weight": np.inf}]
)
def test_bad_options_are_refused_by_name(option):
    with pytest.raises(InputError, match=next(iter(option))):
        equilibrate(*random_town(0), **option)


def test_a_start_from_another_network_is_refused():
    with pytest.raises(ValueError, match="same arcs and pairs"):
        equilibrate(*random_town(0), start=equilibrate(*random_town(1)))


@pytest.fixture(scope="module")
def sioux_falls(data):
    return read_case(data / "tntp", "SiouxFalls")


@pytest.mark.parametrize(
    ("name", "objective"),
    [
        ("SiouxFalls", 42.31335287107440e5),
        ("Anaheim", None),
        ("ChicagoSketch", 17313018.7387477),
        ("Winnipeg", 827911.494629963),
    ],
)
def test_best_known_solutions(data, name, objective):
    case = read_case(data / "tntp", name)
    result = solver(case, 1e-12)()
    assert result.relative_gap <= 1e-12
    assert case.objective(result.flow) == pytest.approx(objective or case.objective(case.best), rel=1e-11)
    assert np.max(np.abs(result.flow - case.best) * case.rising) < 0.01
    assert_conserved(case.roadway, case.trips, result)


def test_the_gap_reported_is_the_true_one_wherever_the_solver_stops(sioux_falls, monkeypatch):
    rough, impossible = solver(sioux_falls, 1e-2)(), solver(sioux_falls, 1e-300)()
    monkeypatch.setattr(equilibrium, "MAX_ITERATIONS", 1)
    cut_short = solver(sioux_falls, 1e-8)()
    assert 1e-8 < rough.relative_gap <= 1e-2
    assert impossible.relative_gap < 1e-14
    assert impossible.iterations < 200
    assert cut_short.iterations == 1
    for result in rough, impossible, cut_short:
        assert result.relative_gap == pytest.approx(sioux_falls.gap_of(result.flow), abs=1e-14)


def test_threads_share_a_start_without_changing_it(sioux_falls):
    roadway, trips = sioux_falls[:2]
    start = equilibrate(roadway, trips)
    before = copy.deepcopy(start)

    def solve(seed):
        return equilibrate(damaged(roadway, seed), trips, start=start).flow

    with ThreadPoolExecutor(2) as pool:
        np.testing.assert_array_equal(list(pool.map(solve, range(4))), list(map(solve, range(4))))
    np.testing.assert_equal(vars(start), vars(before))


def test_a_start_that_still_holds_is_shared_and_not_copied(sioux_falls):
    start = equilibrate(*sioux_falls[:2])
    again = equilibrate(*sioux_falls[:2], start=start)
    assert again.iterations == 0
    assert all(new is old for new, old in zip(again.routing.routes, start.routing.routes, strict=True))
