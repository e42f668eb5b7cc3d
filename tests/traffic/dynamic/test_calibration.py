"""Known parameters, recovered from synthetic observations."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netrisk._core.errors import InputError, NetriskWarning
from netrisk.traffic import SEGMENT_TYPES, simulate_traffic
from netrisk.traffic.dynamic.calibration import calibrate_segment
from tests.traffic.roads import one_way, trips

MAIN = SEGMENT_TYPES["main"]


def observed(kind, *, top=130, noise=0.0, drop=0.0, size=1500, seed=0):
    random = np.random.default_rng(seed)
    density, critical = random.uniform(1, top, size), kind.critical_density
    flow = (1 - drop) * critical * kind.critical_speed_kmh * (150 - density) / (150 - critical)
    speed = np.where(density <= critical, kind.speed_kmh + kind.slope * density, flow / density)
    return pd.DataFrame({"density": density, "speed_kmh": speed * random.normal(1, noise, size)})


def figures(kind):
    return [kind.speed_kmh, kind.critical_density, kind.critical_speed_kmh]


@pytest.mark.parametrize("kind", SEGMENT_TYPES.values(), ids=SEGMENT_TYPES)
def test_exact_data_give_the_exact_parameters(kind):
    found = calibrate_segment(observed(kind, size=200))
    assert figures(found) == pytest.approx(figures(kind))
    assert found.capacity_vph == pytest.approx(kind.critical_density * kind.critical_speed_kmh)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.sampled_from(list(SEGMENT_TYPES.values())), st.sampled_from([0, 0.15]), st.integers(0, 1000))
def test_scatter_and_a_drop_in_capacity_move_them_little(kind, drop, seed):
    found = calibrate_segment(observed(kind, noise=0.03, drop=drop, seed=seed))
    assert figures(found) == pytest.approx(figures(kind), rel=0.03)


def test_detector_flows_for_three_lanes_in_miles(tmp_path):
    seen = observed(MAIN, size=200)
    counts = {"Speed mph": seen["speed_kmh"] / 1.609344, "Flow": 3 * seen["speed_kmh"] * seen["density"]}
    pd.DataFrame(counts).to_csv(tmp_path / "loop.csv", sep=";", decimal=",", index=False)
    assert figures(calibrate_segment(tmp_path / "loop.csv", lanes=3)) == pytest.approx(figures(MAIN))
    with pytest.warns(NetriskWarning, match="Check lanes"):
        calibrate_segment(tmp_path / "loop.csv")


@pytest.mark.parametrize("noise", [0, 0.03])
def test_data_without_congestion_say_so(noise):
    seen = observed(MAIN, top=20, noise=noise)
    with pytest.warns(NetriskWarning, match="no congestion"):
        assert calibrate_segment(seen).critical_density == pytest.approx(seen["density"].max())
    found = calibrate_segment(seen, critical_density=MAIN.critical_density)
    assert figures(found) == pytest.approx(figures(MAIN), rel=0.01)


def test_greenshields_line_peaks_at_half_the_jam_density():
    density = np.arange(1.0, 120)
    found = calibrate_segment(pd.DataFrame({"density": density, "speed": 90 * (1 - density / 120)}))
    assert [found.critical_density, found.capacity_vph] == pytest.approx([60, 2700])


def test_a_simulated_road_gives_back_its_speed_and_capacity():
    road = one_way((0, 1, 3000, 1800), (1, 2, 500, 1800))
    works = pd.DataFrame({"link_id": 1, "start_h": [3, 4, 5], "lanes_closed": [0.3, 0.5, 0.7]})
    run = simulate_traffic(road, demand=trips((0, 2, 1600)), profile=[0.3, 0.6, 1, 1, 1, 1], closures=works)
    # The end of each hour is steady. A cell that a queue's tail crosses holds a mixture of two states.
    steady = run.corridor.query("link_id == 0 and time_s % 3600 == 0")
    found = calibrate_segment(steady)
    assert [found.critical_speed_kmh, found.capacity_vph] == pytest.approx([72, 1800], rel=0.01)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"speed": [90, 80, 70]}, "density"),
        ({"speed": [90, -80, 70], "density": [1, 2, 3]}, "row 2"),
        ({"speed": [90, 80], "density": [1, 2]}, "at least 3"),
        ({"speed": [90, 80, 70], "density": 5}, "one density"),
        ({"speed": [0, 0, 0], "flow": 0}, "above 0"),
        ({"speed": [20, 10, 2], "density": [80, 100, 120]}, "no free flow"),
    ],
)
def test_unusable_data_are_explained(table, message):
    with pytest.raises(InputError, match=message):
        calibrate_segment(pd.DataFrame(table))
