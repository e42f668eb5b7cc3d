import dataclasses

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import netrisk as nr
from netrisk._core.notes import Notes
from netrisk.hazards import earthquake
from netrisk.resilience import network_states, recoveries
from netrisk.resilience.restoration import SHAPES, THRESHOLDS, read_restoration
from tests.damage.valley import valley, zone
from tests.resilience.towns import FREE, curves, demand, found, roads, triangle

ACROSS = demand((0, 1, 100))


def assess(network, hazard=None, trips=ACROSS, **options):
    return nr.assess_resilience(network, hazard, demand=trips, **{"model": "equilibrium"} | options)


def test_one_collapse_by_hand():
    """The bridge is shut until its curve passes 0.1, and meanwhile trips are four times as long."""
    result = assess(triangle(), damage=found(b0="complete"))
    shut = stats.norm.ppf(0.1, 230, 110)
    assert result.indices["days_to_90"] == pytest.approx(shut)
    assert result.indices["resilience"] == pytest.approx(1 - 0.75 * shut / 600)
    assert result.samples["extra_distance_km"].item() == pytest.approx(shut * 10 * 100 * 3)
    assert result.bridges["open_day"][0] == pytest.approx(stats.norm.ppf(0.9, 230, 110))
    assert result.link_days.set_index("day")["capacity_share"][[60, 90, 270]].tolist() == [0, 0.25, 0.75]


def test_sampled_damage_matches_the_fragility_and_the_band_holds_both_outcomes():
    network, hazard = valley(**FREE), zone(pga_g=0.8)
    chance = nr.assess_damage(network, hazard, samples=2).bridges["p_complete"][0]
    only_collapse = curves(residual=[1, 1, 1, 0])
    result = assess(network, hazard, restoration=only_collapse)
    indices = result.indices
    assert 0.2 < chance < 0.8 and len(result.samples) == 1000
    assert abs(indices["loss_days"] - 75 * chance) < 3 * indices["loss_days_standard_error"]
    assert indices["resilience"] == pytest.approx(result.samples["resilience"].mean())
    assert result.curve.loc[0, ["functionality_p5", "functionality_p95"]].tolist() == pytest.approx([0.25, 1])
    # Nobody crosses the far bridge, so of four states only "both down" can add a run: when it is first
    # drawn in the same batch as "near down".
    assert result.notes.parameters["traffic_runs"] in (2, 3)


def test_age_and_an_aftershock_lower_resilience():
    def loss(year=None, **after):
        quake = earthquake((10.01, 50), magnitude=7, scatter=False, **after)
        return assess(valley(**FREE), quake, year=year, samples=300).indices["loss_days"]

    assert 0 < loss() < min(loss(2080), loss(aftershock_magnitude=6.8))


def test_a_flood_closes_roads_until_it_drains():
    wet = zone((10.004, 50.008, 10.006, 50.012), depth_m=1.0)
    result = assess(valley(**FREE), wet, demand((0, 3, 10)), flood_days=4, horizon_days=10, samples=5)
    assert result.indices["resilience"] == pytest.approx(0.6)
    assert result.indices["lost_trips"] == pytest.approx(4 * 10 * 10)
    shallow = zone((10.004, 50.008, 10.006, 50.012), depth_m=0.2)
    slowed = assess(valley(**FREE), shallow, demand((0, 3, 10)), samples=5).indices
    assert 0 < slowed["robustness"] < 1 and slowed["lost_trips"] == 0


def congested():
    pairs = [(0, 1), (0, 2), (2, 1), (1, 3), (0, 3), (2, 3), (3, 4)]
    network = roads(pairs, [1, 2, 2, 1, 9, 30, 1], bridges=range(7), capacity_vph=400.0, bpr_alpha=0.15)
    return network, zone(pga_g=0.6), demand((0, 1, 300), (0, 3, 100))


def test_neither_workers_nor_the_reuse_of_states_changes_the_result(monkeypatch):
    one, two = (assess(*congested(), samples=6, workers=workers) for workers in (1, 2))
    pd.testing.assert_frame_equal(one.samples, two.samples, check_exact=True)
    monkeypatch.setattr(network_states.NetworkStates, "_recognised", lambda *_: False)
    every = assess(*congested(), samples=6)
    assert every.notes.parameters["traffic_runs"] > one.notes.parameters["traffic_runs"]
    assert every.samples["loss_days"].tolist() == pytest.approx(one.samples["loss_days"].tolist(), abs=1e-3)


def test_sampling_stops_when_the_traffic_runs_are_spent(monkeypatch):
    monkeypatch.setattr(recoveries, "TRAFFIC_RUNS", 5)
    assert len(assess(*congested()).samples) == recoveries.FEWEST_SAMPLES


def test_merging_steps_stays_close_to_running_them_all(monkeypatch):
    network, _, trips = congested()
    options = {"damage": found(**{f"b{row}": "extensive" for row in range(7)}), "crews": 1}
    merged = assess(network, None, trips, horizon_days=1000, **options)
    monkeypatch.setattr("netrisk.resilience.network_states.MOST_STEPS", 1000)
    exact = assess(network, None, trips, horizon_days=1000, **options)
    assert any("moments only" in text for text in merged.notes.assumptions)
    assert merged.indices["loss_days"] == pytest.approx(exact.indices["loss_days"], rel=0.15)


@given(st.sampled_from(SHAPES), st.floats(0.1, 500), st.floats(0, 1))
def test_service_levels_change_when_the_curve_passes_them(shape, days, residual):
    table = curves(shape, days, residual=residual, sd_days=days / 3 if shape == "normal" else None)
    curve = read_restoration(table, Notes())[0]
    for threshold, day in zip(THRESHOLDS, curve.days_to_levels(), strict=True):
        before, after = curve.functionality(np.maximum(day + np.array([-1e-4, 1e-4]) * days, 0))
        assert after > threshold and (day < 0 or before <= threshold + 1e-9)


def test_shapes_lose_the_areas_of_their_closed_forms():
    areas = {"linear": 0.5, "trigonometric": 0.5, "exponential": 0.995 / np.log(200), "step": 1}
    for shape, area in areas.items():
        result = assess(triangle(), damage=found(b0="complete"), restoration=curves(shape, delay_days=7))
        assert result.bridges["bridge_resilience"][0] == pytest.approx(1 - (7 + 100 * area) / 600, abs=1e-5)


def test_the_hazus_preset_is_the_published_table(data):
    table = pd.read_csv(data / "hazus" / "bridge_restoration.csv")
    assert read_restoration(table, Notes()) == read_restoration("hazus", Notes())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"restoration": curves().head(3)}, "row for complete"),
        ({"restoration": curves(days=[1, 0, 2, 3])}, "row 2.*above 0"),
        ({"restoration": curves("normal")}, "needs sd_days"),
        ({"restoration": curves("wavy")}, "must be one of"),
        ({"restoration": curves(low_days=50)}, "between low_days"),
        ({"restoration": "hazzus"}, "presets"),
        ({"damage": found(b9="slight")}, "no bridge of the network"),
        ({"damage": found(b0="bent")}, "must be one of none"),
        ({"damage": None}, "either a hazard"),
        ({"year": 2050}, "either a hazard"),
        ({"crews": 0}, "crews"),
        ({"horizon_days": -1}, "horizon_days"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(nr.InputError, match=message):
        assess(triangle(), **{"damage": found(b0="slight")} | options)


def test_lifetime_resilience_is_the_count_of_work_zones_times_their_loss():
    network = triangle(lanes=1.0)
    policy = dataclasses.replace(nr.read_policy("deck-1"), discount_rate=0)
    options = {"years": 80, "samples": 200, "intervals": [2, 10, 20]}
    life = nr.lifetime_resilience(
        network, policy, work_days={"D5": 30}, demand=ACROSS, model="equilibrium", **options
    )
    plain = nr.forecast(network, policy=policy, **options)
    days = 30 * plain.bridges["uses_D5"][0]
    assert days > 0 and 1 - life.resilience == pytest.approx(days * 0.75 / (365 * 80))
    daily = nr.rank_closures(network, demand=ACROSS, model="equilibrium").closures["user_cost_per_day"][0]
    assert life.user_cost == pytest.approx(days * daily)
    assert life.front["cost"].tolist() == pytest.approx(plain.front["cost"].tolist())
    points = list(zip(life.front["mean_state"], life.front["cost"], -life.front["resilience"], strict=True))
    beaten = [any(b != a and all(np.less_equal(b, a)) for b in points) for a in points]
    assert (~life.front["on_front"]).tolist() == beaten and life.front["resilience"].nunique() == 3
    with pytest.raises(nr.InputError, match="restricts traffic"):
        nr.lifetime_resilience(network, policy)


def test_a_bridge_stays_shut_while_its_queue_would_be_worse_than_the_detour():
    """A quarter of the capacity is 225 an hour, and the shortest routes send 700 to it."""
    network, trips = triangle(capacity_vph=900.0), demand((0, 1, 700))
    options = {"damage": found(b0="complete"), "model": "petri", "routes": "shortest"}
    curve = assess(network, None, trips, **options).curve.set_index("day")["functionality"]
    assert curve.is_monotonic_increasing and curve[100] == curve[0] < curve[400] == 1
