import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netrisk as nr
from netrisk.traffic import Closure, simulate_traffic
from netrisk.traffic.dynamic.flow_net import FlowNet, Run
from netrisk.traffic.model import TrafficModel
from netrisk.traffic.simulation import prepared
from tests.traffic.roads import last_interval, one_way, random_case, trips


def test_free_flow_takes_the_free_time_and_has_no_delay():
    traffic = simulate_traffic(one_way((0, 1, 2000, 1800)), demand=trips((0, 1, 900)))
    assert traffic.vehicles == pytest.approx(
        {"demanded": 900, "arrived": 875, "en_route": 25, "waiting": 0, "unserved": 0}
    )
    assert traffic.totals["delay_h"] == pytest.approx(0, abs=1e-9)
    assert traffic.totals["time_h"] == pytest.approx(traffic.totals["distance_km"] / 72)
    assert last_interval(traffic, "density") == pytest.approx([900 / 72])
    assert traffic.links["speed_ab_kmh"].item() == pytest.approx(72)
    assert traffic.links["max_queue_m"].item() == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("length_m", [0, 0.5, 15, 21, 300])
@pytest.mark.parametrize(("capacity", "speed"), [(1234, 72), (3000, 5)])
def test_a_links_capacity_is_its_throughput(length_m, capacity, speed):
    network = one_way((0, 1, 100, 5000), (1, 2, length_m, capacity), (2, 3, 100, 5000), speed_kmh=speed)
    traffic = simulate_traffic(network, demand=trips((0, 3, 4000)))
    assert last_interval(traffic, "flow_vph") == pytest.approx([capacity] * 3, rel=1e-6)


@pytest.mark.parametrize("order", [1, -1])
def test_links_shorter_than_a_step_take_their_true_time_in_both_directions(order):
    lengths = np.random.default_rng(0).uniform(0.1, 19, 200)
    network = one_way(
        *[(at, at + 1, length, 1800) for at, length in enumerate(lengths)][::order], directed=False
    )
    traffic = simulate_traffic(network, demand=trips((0, 200, 1500), (200, 0, 700)), profile=[1, 0])
    assert traffic.totals["distance_km"] == pytest.approx(2200 * lengths.sum() / 1000, rel=1e-9)
    assert traffic.totals["time_h"] == pytest.approx(2200 * lengths.sum() / 72_000, rel=1e-6)
    assert traffic.timeline["en_route"].max() == pytest.approx(2200 * lengths.sum() / 72_000, rel=1e-6)


def ring(length_m, rate):
    """Four ways in and out of a one-way ring; everyone leaves by the third exit."""
    links = [(at, (at + 1) % 4, length_m, 1800) for at in range(4)]
    links += [(10 + at, at, 100, 1800) for at in range(4)] + [(at, 20 + at, 100, 1800) for at in range(4)]
    return one_way(*links), trips(*[(10 + at, 20 + (at + 3) % 4, rate) for at in range(4)])


def test_a_roundabout_of_short_links_takes_its_true_time():
    network, demand = ring(4, 200)
    traffic = simulate_traffic(network, demand=demand, profile=[1, 0])
    assert traffic.totals["time_h"] == pytest.approx(800 * 212 / 72_000, rel=1e-5)
    assert traffic.gridlock_s is None


def test_a_roundabout_clears_first_and_so_runs_at_capacity():
    network, demand = ring(30, 1500)
    traffic = simulate_traffic(network, demand=demand)
    assert traffic.gridlock_s is None
    assert last_interval(traffic, "flow_vph")[:4] == pytest.approx([1800] * 4, rel=1e-3)


def test_gridlock_is_reported_with_its_ring():
    network, demand = ring(100, 1500)
    with pytest.warns(nr.NetriskWarning, match="Gridlock after"):
        traffic = simulate_traffic(network, demand=demand)
    assert 0 < traffic.gridlock_s < 3600
    assert traffic.links["gridlocked"].tolist() == [True] * 4 + [False] * 8
    stuck = TrafficModel(network, network.notes.merged(), demand=demand).performance(np.ones(12))
    assert stuck.gridlocked and stuck.unserved == pytest.approx(6000 - traffic.vehicles["arrived"], rel=1e-3)


def test_a_standing_queue_behind_a_bottleneck_is_no_gridlock():
    traffic = simulate_traffic(one_way((0, 1, 100, 1800), (1, 2, 100, 5)), demand=trips((0, 2, 1000)))
    assert traffic.gridlock_s is None
    assert traffic.links["max_queue_m"].tolist() == pytest.approx([100, 0], abs=1e-3)


def test_a_full_exit_holds_traffic_back_and_the_sources_rules_leak_it():
    network = one_way((0, 1, 400, 3600), (1, 2, 400, 3600), (1, 3, 400, 500), lanes=[2, 2, 1])
    demand = trips((0, 2, 1000), (0, 3, 1000))
    assert last_interval(simulate_traffic(network, demand=demand), "flow_vph") == pytest.approx(
        [1000, 500, 500]
    )
    leaky = simulate_traffic(network, demand=demand, rules="source")
    assert last_interval(leaky, "flow_vph") == pytest.approx([2000, 1500, 500], rel=1e-3)


@pytest.mark.parametrize(("side_road", "expected"), [(900, [1200, 600, 1800]), (100, [1700, 100, 1800])])
def test_a_merge_shares_by_capacity_and_wastes_no_room(side_road, expected):
    network = one_way((0, 2, 300, 2000), (1, 2, 300, 1000), (2, 3, 300, 1800))
    traffic = simulate_traffic(network, demand=trips((0, 3, 2000), (1, 3, side_road)))
    assert last_interval(traffic, "flow_vph") == pytest.approx(expected)


def test_crossing_streams_keep_their_own_turns():
    network = one_way((0, 4, 300, 1800), (1, 4, 300, 1800), (4, 2, 300, 1800), (4, 3, 300, 200))
    traffic = simulate_traffic(network, demand=trips((0, 2, 1000), (1, 3, 1000)))
    assert last_interval(traffic, "flow_vph") == pytest.approx([1000, 200, 1000, 200])


def test_time_queued_at_an_origin_counts_except_by_the_sources_rules():
    network, demand = one_way((0, 1, 400, 1000)), trips((0, 1, 1600))
    traffic = simulate_traffic(network, demand=demand)
    assert traffic.vehicles["waiting"] == pytest.approx(600)
    assert traffic.totals["waiting_h"] == traffic.totals["delay_h"] == pytest.approx(300, rel=1e-3)
    assert traffic.totals["time_h"] == pytest.approx(300 + traffic.totals["distance_km"] / 72, rel=1e-3)
    assert simulate_traffic(network, demand=demand, rules="source").totals["time_h"] < 60


def test_random_arrivals_are_poisson_and_follow_the_seed():
    network, demand = one_way((0, 1, 100, 1800)), trips((0, 1, 600))
    first, again, other = (
        simulate_traffic(network, demand=demand, arrivals="random", seed=seed, hours=10, interval_s=60)
        for seed in (1, 1, 2)
    )
    assert first.vehicles == again.vehicles != other.vehicles
    each_minute = np.diff(first.timeline["demanded"])
    assert each_minute.mean() == pytest.approx(10, abs=4 * np.sqrt(10 / 600))
    assert each_minute.var() == pytest.approx(10, abs=4 * np.sqrt(210 / 600))


def test_the_profile_repeats_and_a_run_may_end_between_seconds():
    traffic = simulate_traffic(
        one_way((0, 1, 100, 1800)), demand=trips((0, 1, 100)), profile=[1, 3], hours=3.5
    )
    assert traffic.vehicles["demanded"] == pytest.approx(650)
    brief = simulate_traffic(one_way((0, 1, 100, 1800)), demand=trips((0, 1, 100)), hours=0.001)
    assert brief.vehicles["demanded"] == pytest.approx(0.1)


def test_the_sources_rules_refuse_a_link_that_they_would_overfill():
    with pytest.raises(nr.InputError, match=r"Link 1.*too short"):
        simulate_traffic(one_way((0, 1, 400, 900), (1, 2, 5, 900)), demand=trips((0, 2, 10)), rules="source")


def test_capacities_that_cannot_be_real_are_warned_of():
    with pytest.warns(nr.NetriskWarning, match="over 5 times their capacity"):
        simulate_traffic(one_way((0, 1, 400, 1)), demand=trips((0, 1, 100)), hours=0.1)


@given(st.integers(0, 10_000))
def test_no_marking_is_negative_or_overfull_and_no_vehicle_is_lost(seed):
    network, demand = random_case(seed)
    closures = [Closure(0, start_h=0.05, end_h=0.15), Closure(1, start_h=0.1, speed_kmh=10)]
    model, periods = prepared(network, None, closures, demand=demand, hours=0.2)
    net = FlowNet(
        network.links, model.roadway, model.trips, periods, [model.assign(each) for each in periods]
    )
    run, largest = (
        Run(net, np.random.default_rng(seed)),
        np.max([s.segments.size for s in net.stages], axis=0),
    )
    for stop in range(7, net.steps, 7):
        for stretch in run.until(stop):
            assert (stretch.passed <= stretch.stage.segments.capacity * stretch.steps * (1 + 1e-12)).all()
        assert (run.marking >= 0).all() and (run.marking <= largest * (1 + 1e-12)).all()
    demanded, *rest = run.vehicles().values()
    assert sum(rest) == pytest.approx(demanded, abs=1e-9, rel=0)


@settings(max_examples=15)
@given(st.integers(0, 10_000))
def test_light_traffic_takes_the_time_and_distance_of_its_shortest_routes(seed):
    network, demand = random_case(seed)
    demand["trips"] /= 100
    shortest = nr.to_networkx(network)
    metres = [
        nx.shortest_path_length(shortest, a, b, "length") for a, b in demand.to_numpy()[:, :2].astype(int)
    ]
    found = simulate_traffic(network, demand=demand, routes="shortest", profile=[1, 0]).totals
    assert found["distance_km"] == pytest.approx(demand["trips"] @ metres / 1000, rel=1e-9)
    assert found["time_h"] == pytest.approx(found["distance_km"] / 72, rel=1e-5)
