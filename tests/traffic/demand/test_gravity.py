import dataclasses

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.network import read_network
from netrisk.traffic.demand.gravity import gravity_demand
from netrisk.traffic.demand.loading import trips_for
from netrisk.traffic.roadway import roadway_of
from tests.support import grid_network, make_network


def with_nodes(network, **columns):
    return dataclasses.replace(network, nodes=network.nodes.assign(**columns))


def line(people, **columns):
    """Nodes ten minutes apart."""
    points, pairs = (
        [(0.1 * at, 0) for at in range(len(people))],
        [(at - 1, at) for at in range(1, len(people))],
    )
    return with_nodes(make_network(points, pairs, free_flow_s=600, **columns), population=people)


def trips(network, notes=None, **options):
    return trips_for(network, roadway_of(network, Notes()), notes or Notes(), **options)


def table(*rows):
    return pd.DataFrame(rows, columns=["origin", "destination", "trips"])


def test_pairs_are_added_up_sorted_and_kept_even_with_no_route():
    notes, demand = Notes(), table((2, 0, 1), (0, 1, 2), (1, 1, 4), (0, 1, 3), (0, 2, 0))
    result = trips(line([0, 0, 0], directed=True), notes, demand=demand)
    assert [part.tolist() for part in result] == [[0, 2], [1, 0], [5, 1], [1]]
    assert "4 an hour, 40.0%" in notes.assumptions[0]


def test_profiles(tmp_path):
    (tmp_path / "day.csv").write_text("Hour;Factor\n08:00;1,5\n07:00;0,5\n")
    network, demand = line([9, 9]), table((0, 1, 10))
    for profile in (tmp_path / "day.csv", str(tmp_path / "day.csv"), [0.5, 1.5], np.array([0.5, 1.5])):
        assert trips(network, demand=demand, profile=profile).profile.tolist() == [0.5, 1.5]
    day = trips(network, notes := Notes(), demand=demand, profile="weekday")
    assert (len(day.profile), day.profile.mean(), day.rate_vph[0]) == pytest.approx((24, 1, 10))
    assert "assumed" in notes.assumptions[0]
    day = trips(network, profile="weekday")
    assert day.rate_vph * day.profile[7:19].mean() == pytest.approx(trips(network).rate_vph)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"profile": [1, -1]}, "profile, row 2"),
        ({"profile": []}, "no factor above 0"),
        ({"profile": "weekend"}, "Give weekday"),
        ({"profile": pd.DataFrame({"hour": [0, 2], "factor": 1})}, "row 2.*no row"),
        ({"profile": pd.DataFrame({"hour": [0, 0], "factor": 1})}, "twice"),
        ({"demand": table((0, 0, 5))}, "no trips between different nodes"),
        ({"demand": table((0, 1, 5)), "counts": "bridges"}, "Leave one of them out"),
        ({"counts": "bridges"}, "add_bridges"),
        ({"counts": pd.DataFrame({"link_id": [7], "count": 1})}, "row 1.*not a link"),
        ({"counts": pd.DataFrame({"link_id": [1], "count": 1})}, "No route"),
    ],
)
def test_faults_are_named(options, message):
    with pytest.raises(InputError, match=message):
        trips(line([9, 9, 0]), **options)


@pytest.mark.parametrize(("rate", "minutes"), [(0.08, 10), (0.2, 30)])
def test_two_like_towns_against_the_closed_form(rate, minutes):
    near, far = (1 + 5 / minutes) ** -2, (1 + 10 / minutes) ** -2
    demand = gravity_demand(line([1000, 1000]), trip_rate=rate, deterrence_s=60 * minutes)
    assert demand["trips"].tolist() == pytest.approx([1000 * rate * far / (near + far)] * 2)


def test_unlike_towns_receive_what_they_send():
    demand = gravity_demand(line([5000, 300, 0, 900]))
    sent, received = (demand.groupby(end)["trips"].sum() for end in ("origin", "destination"))
    assert sent.index.tolist() == [0, 1, 3] and sent.tolist() == pytest.approx(received.tolist())


def test_with_no_people_nodes_are_counted():
    assert gravity_demand(line([0, 0]), notes=(notes := Notes())).equals(gravity_demand(line([30, 30])))
    assert any("nodes are counted" in text for text in notes.assumptions)
    with pytest.raises(InputError, match="two nodes"):
        gravity_demand(line([0, 5]))


def test_trips_are_thinned_to_what_the_roads_carry():
    demand = gravity_demand(line([1e6, 1e6], capacity_vph=1000), notes=(notes := Notes()))
    assert demand["trips"].tolist() == pytest.approx([750, 750]) and "cannot carry" in notes.warnings[0]


def test_people_are_gathered_on_the_main_road():
    network = grid_network(6)
    on_main = network.links["to_node_id"] < 6
    network = dataclasses.replace(
        network, links=network.links.assign(capacity_vph=np.where(on_main, 4000, 500))
    )
    origins = set(gravity_demand(network, zones=2)["origin"])
    assert len(origins) == 2 and min(origins) < 6


@pytest.mark.parametrize(
    ("columns", "loaded"),
    [
        ({"is_bridge": [False, False, True, True, False, False]}, {0, 1, 5, 6}),
        ({"road_class": ["primary"] * 2 + ["motorway", "primary_link"] + ["primary"] * 2}, {0, 1, 5, 6}),
        ({"is_bridge": [False] * 5 + [True]}, {0, 1, 2, 3, 4, 6}),  # the island keeps its people
    ],
)
def test_trips_start_off_bridges_and_motorways_where_they_can(columns, loaded):
    network = line([0] * 7)
    network = dataclasses.replace(network, links=network.links.assign(free_flow_s=30, **columns))
    assert set(gravity_demand(network, zones=6)["origin"]) == loaded
    # Of a few counted nodes, only one that is in the middle of the bridge or motorway moves.
    assert set(gravity_demand(network)["origin"]) == {0, 1, 2, 4, 5, 6} | (loaded & {3})
    assert set(gravity_demand(with_nodes(network, population=50))["origin"]) == set(range(7))


def test_trips_do_not_start_on_a_one_way_stub():
    points, pairs = [(0, 0), (0.01, 0), (0.005, 0.005)], [(0, 1), (1, 2), (2, 0)]
    network = make_network(points, pairs, directed=[False, True, True], free_flow_s=30)
    assert set(gravity_demand(with_nodes(network, population=[9, 9, 900]), zones=2)["origin"]) == {0, 1}


@given(st.integers(0, 999), st.integers(2, 20))
def test_any_network_gets_trips_that_it_can_carry(seed, zones):
    random, network = np.random.default_rng(seed), grid_network(4)
    count = len(network.links)
    links = network.links.assign(
        directed=random.random(count) < 0.3,
        free_flow_s=random.uniform(0, 900, count),
        capacity_vph=random.uniform(100, 2000, count),
    )
    network = with_nodes(
        dataclasses.replace(network, links=links),
        population=random.uniform(0, 2e4, 16),
        is_through=np.arange(16) != 5,
    )
    roadway, graph = roadway_of(network, Notes()), nx.DiGraph()
    for arc, ends in enumerate(zip(roadway.tail, roadway.head, strict=True)):
        if 5 not in ends:
            graph.add_edge(*ends, weight=roadway.free_s[arc], arc=arc)
    demand, flow = gravity_demand(network, zones=zones), np.zeros(len(roadway.tail))
    for origin, destination, rate in demand.itertuples(index=False):
        path = nx.dijkstra_path(graph, origin, destination)
        flow[[graph.edges[edge]["arc"] for edge in nx.utils.pairwise(path)]] += rate
    assert (flow <= 0.75 * roadway.capacity_vph * (1 + 1e-9)).all() and (demand["trips"] > 0).all()
    assert demand["origin"].nunique() <= zones


def test_counts_scale_by_least_squares():
    network = line([900, 500, 100])
    plain = gravity_demand(network)
    low, high = np.sort(plain[["origin", "destination"]].to_numpy()).T
    flows = np.array([plain["trips"][(low <= link) & (link < high)].sum() for link in (0, 1)])
    factor = np.linalg.lstsq(flows[:, None], [300, 40])[0][0]
    hourly = pd.DataFrame({"link_id": [0, 1], "count": [300, 40]})
    scaled = gravity_demand(network, counts=hourly, notes=(notes := Notes()))
    np.testing.assert_allclose(scaled["trips"], factor * plain["trips"])
    assert f"multiplied by {factor:.3g}" in notes.assumptions[-1]
    daily = gravity_demand(network, counts=hourly.rename(columns={"count": "aadt"}))
    np.testing.assert_allclose(daily["trips"], 0.063 * scaled["trips"])


def test_a_vehicle_counts_once_on_a_bridge_of_several_links():
    network = dataclasses.replace(
        line([900, 0, 100]),
        bridges=pd.DataFrame({"bridge_id": ["a", "b"], "daily_traffic": [10_000, np.nan]}),
        bridge_links=pd.DataFrame({"bridge_id": ["a", "a", "b"], "link_id": [0, 1, 0]}),
    )
    assert trips(network, counts="bridges").rate_vph.sum() == pytest.approx(630)


def test_a_demand_file_beside_the_network_is_pointed_out(tmp_path):
    (tmp_path / "A_net.tntp").write_text("<NUMBER OF LINKS> 1\n1 2 900 1 1 0.15 4")
    (tmp_path / "A_trips.tntp").write_text("Origin 1\n2 : 5;")
    trips(read_network(tmp_path / "A_net.tntp"), notes := Notes())
    assert "A_trips.tntp lies beside" in notes.warnings[0]
