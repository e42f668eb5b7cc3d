import tracemalloc

import numpy as np
import pandas as pd
import pytest
import rasterio

import netrisk as nr
from netrisk.hazards import earthquake
from tests.damage.valley import assess, loss_of, valley, zone

STATES = ["p_slight", "p_moderate", "p_extensive", "p_complete"]


@pytest.fixture(scope="module")
def shaken():
    return assess(zone(pga_g=0.8), samples=40_000)


def near(mean, error, expected):
    return 0 < error < 0.05 * expected and abs(mean - expected) < 4 * error


def test_who_is_cut_off_follows_from_the_one_road(shaken):
    first, second = shaken.bridges["p_complete"]
    nodes = shaken.nodes
    assert 0.2 < second < 0.8
    assert near(nodes["p_cut_off"][2], nodes["p_cut_off_standard_error"][2], second)
    assert nodes["p_cut_off"][[0, 1, 3]].tolist() == [0, 0, 0]
    assert near(nodes["extra_time_s"][1], nodes["extra_time_standard_error_s"][1], 180 * first)
    assert shaken.links["p_closed"][1] == nodes["p_cut_off"][2]
    whole = shaken.isolation[shaken.isolation["cluster"].isna()].set_index("group")["isolated"]
    assert whole.to_dict() == pytest.approx(
        {"population": 50 * nodes["p_cut_off"][2], "no_car": 30 * nodes["p_cut_off"][2]}
    )
    assert shaken.isolation.dropna(subset="cluster").groupby("group")[
        "isolated"
    ].sum().to_dict() == pytest.approx(whole.to_dict())
    place = shaken.places.set_index("name")
    assert place["p_cut_off"]["C"] == pytest.approx(nodes["p_cut_off"][2])
    assert place["extra_time_s"]["B"] == pytest.approx(nodes["extra_time_s"][1])


def test_losses_by_hand(shaken):
    reached = shaken.bridges[STATES].to_numpy()
    in_state = reached - np.pad(reached[:, 1:], ((0, 0), (0, 1)))
    collapse = reached[:, 3]
    expected = {
        "repair_cost": (in_state @ [0.03, 0.08, 0.25, 1]).sum() * 500 * 1292,
        "deaths": 4.154 * collapse.sum(),
        "downtime_days": (in_state @ [7, 30, 120, 400]).sum(),
        "extra_distance_km": 400 * collapse @ [1000 * 3, 100 * 50],
        "extra_time_h": 400 * collapse @ [1000 * 3 / 60, 100 * 1],
    }
    for quantity, value in expected.items():
        assert near(*loss_of(shaken, quantity), value), quantity
    assert shaken.bridges["damage_index"].to_numpy() == pytest.approx(in_state @ [0.1, 0.3, 0.75, 1])
    parts = shaken.losses[shaken.losses["quantity"].str.endswith("_cost")]
    assert parts["mean"].sum() == pytest.approx(loss_of(shaken)["mean"])


def test_area_under_the_exceedance_curve_is_the_mean_loss(shaken):
    loss, chance = shaken.exceedance["loss"].to_numpy(), shaken.exceedance["probability"].to_numpy()
    assert chance[-1] == 0
    assert 1 <= chance[:-1] @ np.diff(loss) / loss_of(shaken)["mean"] <= 1.01  # the edges are 1 % apart


def test_one_way_roads_count():
    damage = assess(zone(pga_g=0.8), valley(directed=[False, False, True, False]))
    assert damage.nodes["p_cut_off"][1] == damage.nodes["p_cut_off"][3] == damage.links["p_closed"][0] > 0


def test_a_carriageway_is_priced_by_the_way_round_not_as_a_dead_end():
    one_way = valley(directed=[False, False, True, False])
    assert loss_of(assess(zone(pga_g=0.8), one_way)).equals(loss_of(assess(zone(pga_g=0.8))))
    links = nr.criticality(one_way).links
    assert links["contraflow_s"].tolist() == pytest.approx([180, np.nan, np.nan, 60], nan_ok=True)


def test_a_loss_that_rests_on_an_assumed_detour_says_so():
    with pytest.warns(nr.NetriskWarning, match="rests on assumed figures"):
        assess(zone(pga_g=0.8), costs=nr.damage.Costs(no_detour_km=5000))


def test_maintenance_lowers_the_risk():
    network, chances = valley(), {}
    for name, policy in (("none", None), ("kept", nr.read_policy("deck-3"))):
        forecast = nr.forecast(network, policy=policy, years=70)
        chances[name] = assess(zone(pga_g=0.5), network, year=2085, forecast=forecast).bridges["p_complete"]
    assert (chances["kept"] < 0.95 * chances["none"]).all()


def test_link_rules():
    wider, index = (
        assess(zone(pga_g=0.8), link_rule=rule, samples=20_000) for rule in ("extensive", "index")
    )
    assert near(*wider.links.loc[1, ["p_closed", "p_closed_standard_error"]], wider.bridges["p_extensive"][1])
    assert not index.links["p_closed"].any() and not index.nodes["p_cut_off"].any()
    assert 0.5 < index.links["damage_index"][0] <= 1
    assert index.nodes["extra_time_s"][1] == pytest.approx(60 / 0.75 - 60)


def test_a_bridge_outside_the_map_is_not_called_safe(tmp_path):
    grid = {"width": 1, "height": 1, "count": 1, "dtype": "float32", "crs": "EPSG:4326"}
    with rasterio.open(
        tmp_path / "pga.tif", "w", transform=rasterio.Affine(0.02, 0, 9.99, 0, -0.03, 50.02), **grid
    ) as file:
        file.write(np.full((1, 1, 1), 0.5, "float32"))
    with pytest.warns(nr.NetriskWarning, match="no value at 1 of 2 bridges"):
        damage = assess(nr.read_hazard(tmp_path / "pga.tif", measure="shaking", unit="g"))
    assert "50 more people" in damage.notes.coded("unassessed_isolation")[0]
    assert damage.bridges["assessed"].tolist() == [True, False]
    assert damage.bridges[STATES].isna().all(axis=1).tolist() == [False, True]
    assert np.isnan(damage.links["p_closed"][1])


@pytest.mark.parametrize(
    ("depth_m", "cut_off", "extra_s"), [(0.1, 0, 2000 * 3.6 / 40.6548 - 120), (0.3, 1, np.nan)]
)
def test_water_slows_and_then_closes_a_road(depth_m, cut_off, extra_s):
    damage = assess(zone(depth_m=depth_m), samples=10)
    assert damage.nodes["p_cut_off"][3] == cut_off
    assert damage.nodes["extra_time_s"][3] == pytest.approx(extra_s, nan_ok=True)
    assert damage.links["road_repair_cost"][2] == pytest.approx(2000 * 300 * 0.25 * depth_m / 0.5)
    assert damage.links["depth_m"][2] == depth_m


def test_a_deck_stays_dry_over_water():
    damage = assess(zone(depth_m=0.5), valley(is_bridge=[True, True, False, False]))
    assert damage.links["depth_m"].tolist() == [0, 0, 0.5, 0.5]
    assert damage.nodes["p_cut_off"][1] < 0.1


def test_workers_do_not_change_the_result_and_seeds_do():
    quake = earthquake((10.0, 50.05), magnitude=7)
    one, two, other = (
        assess(quake, workers=workers, seed=seed).losses for workers, seed in ((1, 0), (2, 0), (2, 1))
    )
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    assert not one.equals(other)


def test_standard_errors_match_the_spread_between_seeds():
    quake, network = earthquake((10.0, 50.05), magnitude=7.5, vs30=250), valley()
    runs = np.array(
        [loss_of(assess(quake, network, samples=500, seed=seed)) for seed in range(25)], dtype=float
    )
    assert 0.6 < runs[:, 0].std(ddof=1) / runs[:, 1].mean() < 1.4  # three deviations of that ratio


def test_memory_does_not_grow_with_the_samples():
    network, hazard, peaks = valley(), zone(pga_g=0.5), []
    for samples in (10, 5_000, 50_000):
        tracemalloc.start()
        assess(hazard, network, samples=samples, workers=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"link_rule": "any"}, "link_rule"),
        ({"samples": 1}, "samples"),
        ({"costs": "cheap"}, "read_costs"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(nr.InputError, match=message):
        assess(zone(pga_g=0.5), **options)
