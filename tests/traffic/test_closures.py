import dataclasses

import numpy as np
import pandas as pd
import pytest

import netrisk as nr
from netrisk.traffic import Closure, simulate_traffic
from netrisk.traffic.model import TrafficModel
from tests.traffic.roads import last_interval, one_way, trips

# From 0 to 3 by a short road through 1, or by a long one through 2 that leaves it at 4.
TWO_ROUTES = [(0, 4, 500, 3600), (4, 1, 500, 3600), (1, 3, 500, 3600), (4, 2, 1500, 3600), (2, 3, 1500, 3600)]
MODELS = pytest.mark.parametrize("model", ["petri", "equilibrium"])


@MODELS
def test_routes_change_while_a_link_is_shut(model):
    traffic = simulate_traffic(
        one_way(*TWO_ROUTES, directed=False),
        demand=trips((0, 3, 600)),
        closures=[Closure(1, start_h=0.25, end_h=0.75)],
        profile=[1, 0],
        model=model,
    )
    assert traffic.vehicles["arrived"] == pytest.approx(600)
    assert traffic.totals["distance_km"] == pytest.approx(300 * 1.5 + 300 * 3.5)
    assert traffic.links["closed"].tolist() == [False, True, False, False, False]


def test_vehicles_caught_before_a_closure_turn_back_if_they_can_and_else_wait():
    options = {"demand": trips((0, 3, 720)), "closures": [Closure(2, start_h=0.5)], "profile": [1, 0]}
    two_way = simulate_traffic(one_way(*TWO_ROUTES, directed=False), **options)
    assert two_way.vehicles["arrived"] == pytest.approx(720)
    assert 2 * two_way.links["flow_ba"][1] == pytest.approx(5)
    trapped = simulate_traffic(one_way(*TWO_ROUTES), **options)
    assert trapped.vehicles["en_route"] == pytest.approx(5)
    assert trapped.gridlock_s is None


@MODELS
def test_trips_with_no_route_are_unserved(model):
    network, demand = one_way((0, 1, 500, 1800), (1, 2, 500, 1800)), trips((0, 1, 100), (0, 2, 60), (2, 0, 7))
    with pytest.warns(nr.NetriskWarning, match="37 vehicles between 2 pairs"):
        traffic = simulate_traffic(network, demand=demand, closures=[Closure(1, end_h=0.5)], model=model)
    assert traffic.unserved.to_numpy().tolist() == [[0, 2, pytest.approx(30)], [2, 0, pytest.approx(7)]]
    nobody = simulate_traffic(network, demand=demand, close=[0], model=model)
    assert nobody.vehicles == pytest.approx(
        {"demanded": 167, "arrived": 0, "en_route": 0, "waiting": 0, "unserved": 167}
    )


def test_a_lane_closure_delays_as_a_point_queue_does():
    network = one_way((0, 1, 8000, 3600), (1, 2, 0, 3600), lanes=2)
    works = [Closure(1, start_h=0.25, end_h=0.5, lanes_closed=1)]
    traffic = simulate_traffic(network, demand=trips((0, 2, 2700)), closures=works)
    assert traffic.totals["delay_h"] == pytest.approx(
        225 * 0.5 / 2, rel=1e-6
    )  # 225 queue up, and clear as fast
    assert last_interval(traffic, "queue_m") == pytest.approx([0, 0], abs=1e-3)


def test_a_work_zone_slows_one_direction():
    network = one_way((0, 1, 1000, 1800), directed=False)
    works = [Closure(0, speed_kmh=36, direction="ba")]
    traffic = simulate_traffic(
        network, demand=trips((0, 1, 360), (1, 0, 360)), closures=works, profile=[1, 0]
    )
    assert traffic.links[["speed_ab_kmh", "speed_ba_kmh"]].to_numpy()[0] == pytest.approx([72, 36])
    assert traffic.totals["delay_h"] == pytest.approx(360 * 50 / 3600)


def test_a_file_of_closures_equals_the_objects(tmp_path):
    (tmp_path / "works.csv").write_text(
        "Link ID;Start h;End h;Lanes closed;Direction\n1;0,25;0,5;;AB\n0;;;1;\n"
    )
    objects = [Closure(1, start_h=0.25, end_h=0.5, direction="ab"), Closure(0, lanes_closed=1)]
    network, demand = one_way(*TWO_ROUTES, directed=False, lanes=2), trips((0, 3, 2000))
    from_file, given = (
        simulate_traffic(network, demand=demand, closures=each) for each in (tmp_path / "works.csv", objects)
    )
    assert from_file.totals == given.totals != simulate_traffic(network, demand=demand).totals


def test_a_bridges_id_shuts_all_its_links():
    carried = pd.DataFrame({"bridge_id": ["B7", "B7"], "link_id": [1, 2]})
    network = dataclasses.replace(one_way(*TWO_ROUTES), bridges=carried[:1], bridge_links=carried)
    traffic = simulate_traffic(network, demand=trips((0, 3, 10)), close=["B7"], model="equilibrium")
    assert traffic.links["flow_ab"].tolist() == [10, 0, 0, 10, 10]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"close": ["nowhere"]}, "no link or bridge 'nowhere'"),
        ({"closures": pd.DataFrame({"link_id": [0, 99]})}, "row 2"),
        ({"closures": pd.DataFrame({"link_id": [0], "start_h": [2], "end_h": [1]})}, "row 1: end_h"),
        ({"closures": [Closure(0, direction="ba")]}, "one-way"),
        ({"closures": [0]}, "list of Closure"),
        ({"hours": 0}, "hours"),
        ({"model": "equilibrium", "arrivals": "random"}, "arrivals needs `model=.petri"),
        ({"routes": "shortest", "gap": 1e-3}, "seeks no equilibrium"),
        ({"corridor": (3, 0)}, "No traffic runs"),
        ({"demand": trips((0, 9, 1))}, "row 1"),
        ({"demand": trips((0, 3, -1))}, "row 1"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(nr.InputError, match=message):
        simulate_traffic(one_way(*TWO_ROUTES), **{"demand": trips((0, 3, 10))} | options)


def test_the_corridor_runs_through_the_most_loaded_link_unless_told():
    network = one_way((0, 1, 400, 1800), (1, 2, 400, 500), (1, 3, 400, 1800), (2, 4, 400, 1800))
    demand = trips((0, 4, 400), (0, 3, 900))
    assert simulate_traffic(network, demand=demand).corridor["link_id"].unique().tolist() == [0, 1, 3]
    chosen = simulate_traffic(network, demand=demand, corridor=(0, 3)).corridor
    assert chosen["link_id"].unique().tolist() == [0, 2]
    assert chosen["end_m"].max() == pytest.approx(800)


@MODELS
def test_performance_follows_every_trip_to_its_end(model):
    network = one_way(*TWO_ROUTES, bpr_alpha=0)
    traffic = TrafficModel(network, network.notes.merged(), demand=trips((0, 3, 600), (3, 0, 5)), model=model)
    found = traffic.performance(np.array([1, 0, 1, 1, 1]), np.array([0.5, 1, 1, 1, 1]))
    assert (found.demanded, found.unserved) == pytest.approx((605, 5))
    assert (found.distance_km, found.time_h) == pytest.approx((600 * 3.5, 600 * 4 / 72), rel=1e-4)


def test_a_closure_that_ends_before_it_starts_is_quoted_plainly():
    closures = pd.DataFrame({"link_id": [1], "start_h": [0.5], "end_h": [0.25]})
    with pytest.raises(nr.InputError, match=r"above 0\.5, not 0\.25\."):
        simulate_traffic(one_way(*TWO_ROUTES), demand=trips((0, 3, 600)), closures=closures)
