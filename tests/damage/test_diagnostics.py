"""What could mislead is warned of, and traffic is counted once."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import netrisk as nr
from netrisk._core.notes import Notes
from netrisk.hazards import Scenario
from netrisk.network.routing.bridge_detours import crossing_detours
from netrisk.network.routing.detours import link_detours
from netrisk.network.routing.graph import link_seconds
from tests.damage.random_roads import random_roads
from tests.damage.valley import HOSPITAL, assess, loss_of, valley, zone
from tests.support import make_network


def with_columns(**columns):
    network = valley()
    return dataclasses.replace(network, bridges=network.bridges.assign(**columns))


@pytest.mark.parametrize(
    ("measure", "columns", "options", "message"),
    [
        ({"pga_g": 0.5, "box": (9.9, 49.9, 10.01, 50.1)}, {}, {}, "no value at 1 of 2"),
        ({"pga_g": 0.5}, {}, {"year": 1950}, "built after 1950"),
        ({"pga_g": 0.5}, {}, {"link_rule": "index"}, "no bridge cuts anyone off"),
        ({"pga_g": 0.5}, {"match": "unmatched"}, {}, "close nothing"),
        ({"pga_g": 0.5}, {"origin": "inferred name"}, {}, "are inferred"),
        ({"pga_g": 2}, {"length_m": 12}, {}, "deaths are probably overstated"),
        ({"wind_kt": 100}, {}, {}, "wind alone"),
        ({"depth_m": 1}, {}, {}, "uncalibrated"),
    ],
)
def test_warnings(measure, columns, options, message):
    def warns(damage):
        return any(message in line for line in damage.notes.warnings)

    assert warns(assess(zone(**measure), with_columns(**columns), samples=9, **options))
    assert not warns(assess(zone(pga_g=0.5), samples=9))


def test_a_bridge_keeps_the_rate_of_the_scenarios_that_assess_it():
    part, whole = zone((9.9, 49.9, 10.01, 50.1), pga_g=0.8), zone(pga_g=0.8)
    with pytest.warns(nr.NetriskWarning, match="not credible"):
        risk = nr.annual_risk(valley(), [Scenario(part, 1.0), Scenario(whole, 0.01)], facilities=HOSPITAL)
    chance = risk.events[1].bridges["p_complete"][0]
    assert risk.bridges["annual_collapse_rate"].tolist() == pytest.approx([1.01 * chance, 0.01 * chance])


def test_two_bridges_in_a_row_detour_their_traffic_once_and_from_end_to_end():
    spots = [(10, 50), (10.01, 50), (10.02, 50), (10.01, 50.02)]
    roads = make_network(
        spots, [(0, 1), (1, 2), (0, 3), (3, 2)], length_m=[1e3, 1e3, 3e3, 3e3], speed_kmh=60.0
    )
    spans = pd.DataFrame(
        {"bridge_id": ["a", "b"], "lon": [10.005, 10.015], "lat": 50.0, "daily_traffic": 100, "length_m": 80}
    )
    damage = assess(zone(pga_g=14.0), nr.add_bridges(roads, nr.read_bridges(spans)), samples=9)
    assert loss_of(damage, "extra_distance_km")["mean"] == pytest.approx(400 * 100 * 4)
    assert loss_of(damage, "repair_cost")["mean"] == pytest.approx(2 * 80 * 10 * 1292)


@pytest.mark.parametrize("seed", range(10))
def test_a_bridge_of_one_link_has_the_detour_of_that_link(seed):
    network = random_roads(seed)
    seconds, links = link_seconds(network, Notes()), network.links
    closures = list(np.flatnonzero(links["from_node_id"] != links["to_node_id"])[:, None])
    np.testing.assert_allclose(
        crossing_detours(network, seconds, closures)[0], link_detours(network, seconds, closures)
    )
