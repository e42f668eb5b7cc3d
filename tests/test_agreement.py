"""The function, the command and the study give one answer, and each shared idea has one value."""

import dataclasses
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netrisk as nr
from netrisk._core import options
from tests.golden.cases import TOWN
from tests.study.town import exit_code, summary_of
from tests.support import make_network

ROADS = "links.csv --bridges bridges.csv"
STUDY = """network = "links.csv"
bridges = "bridges.csv"
places = "towns.csv"
demand = "trips.csv"
traffic = false
year = 2024
"""


@pytest.fixture
def town(tmp_path, monkeypatch, leave_out):
    leave_out("charts", "geopackage")
    monkeypatch.chdir(shutil.copytree(TOWN, tmp_path / "town"))
    return nr.add_bridges(
        nr.add_places(nr.read_network("links.csv"), "towns.csv"), nr.read_bridges("bridges.csv")
    )


def command(line):
    assert exit_code(*line.split(), "-o", "command") == 0
    return summary_of(Path("command"))


def study(lines):
    Path("own.toml").write_text(STUDY + lines)
    nr.run_study("own.toml", "study")
    return summary_of(Path("study"))


def test_damage_and_recovery_in_a_flood_with_default_options(town):
    flood, whole = nr.read_hazard("flood.geojson"), study('hazards = "flood.geojson"')
    loss = nr.assess_damage(town, flood).losses.set_index("quantity").loc["loss", "mean"]
    by_command = command(f"damage {ROADS} --places towns.csv --hazard flood.geojson")
    assert loss > 0 and [each["losses"]["loss"]["mean"] for each in (by_command, whole)] == pytest.approx(
        [loss] * 2
    )
    cost = nr.assess_resilience(town, flood, demand="trips.csv").indices["user_cost"]
    by_command = command(f"resilience {ROADS} --demand trips.csv --hazard flood.geojson")
    assert cost > 0 and [by_command["user_cost"], whole["recovery"]["user_cost"]] == pytest.approx([cost] * 2)


def test_damage_by_shaking_in_the_forecast_condition(town):
    condition = nr.forecast(town, years=1)
    damage = nr.assess_damage(town, nr.read_hazard("quake.toml"), year=2024, forecast=condition)
    command(f"damage {ROADS} --places towns.csv --hazard quake.toml --year 2024 --policy none")
    study('hazards = "quake.toml"\nrecovery = false')
    for folder in ("command", "study"):
        chances = pd.read_csv(f"{folder}/bridges.csv")["p_complete"]
        assert chances.tolist() == pytest.approx(damage.bridges["p_complete"].tolist())


def test_a_maintenance_plan(town):
    plan = nr.plan_maintenance(town, budget=9e5, years=20, demand="trips.csv")
    by_command = command(f"plan maintenance {ROADS} --budget 9e5 --demand trips.csv")
    whole = study('hazards = "flood.geojson"\nrecovery = false\nbudget = 9e5\nyears = 20')
    assert [by_command["value"], whole["plan"]["value"]] == pytest.approx([plan.value] * 2)


def test_a_retrofit_plan(town):
    ageing = {"year": 2054, "forecast": nr.forecast(town, years=30)}
    plan = nr.plan_retrofit(town, budget=2e5, hazard=nr.read_hazard("quake.toml"), **ageing)
    by_command = command(f"plan retrofit {ROADS} --budget 2e5 --hazard quake.toml --year 2054 --policy none")
    whole = study('hazards = "quake.toml"\nrecovery = false\nbudget = 2e5')
    assert [by_command["value"], whole["plan"]["value"]] == pytest.approx([plan.value] * 2)


@pytest.mark.parametrize(
    ("option", "flag", "key"),
    [
        (options.YEAR, "damage --hazard quake.toml --year", "year"),
        (options.EVENT_SAMPLES, "damage --hazard quake.toml --samples", "samples"),
        (options.DISCOUNT_RATE, "damage --hazard scenarios.toml --discount-rate", "plan.discount_rate"),
        (options.DISCOUNT_RATE, "plan maintenance --budget 1 --discount-rate", "plan.discount_rate"),
        (options.COST_SHARE, "plan retrofit --budget 1 --hazard quake.toml --cost-share", "plan.cost_share"),
        (options.HORIZON_DAYS, "resilience --hazard quake.toml --horizon", "recovery.horizon_days"),
        (options.DAY_HOURS, "resilience --hazard quake.toml --day-hours", "recovery.day_hours"),
        (options.SNAP_M, "network --snap", "network.snap_m"),
    ],
)
def test_one_bound(town, capsys, option, flag, key):
    beyond = int(option.high) + 1
    with pytest.raises(nr.InputError) as raised:
        option.check(beyond)
    wanted = str(raised.value).removeprefix(option.name).partition(", not")[0]
    Path("own.toml").write_text(f"{key} = {beyond}")
    for line, name in ((f"{flag} {beyond} {ROADS}", flag.split()[-1]), ("run own.toml", key)):
        assert exit_code(*line.split()) == 2
        assert name + wanted in capsys.readouterr().err


@pytest.mark.parametrize(("width_m", "deck_m2"), [(10, 500), (14, 900)])
def test_a_deck_has_one_area(town, width_m, deck_m2):
    """Bridge 04 is 25 m long, with no width. Nothing is known of bridge 05."""
    areas = np.array([600, 600, 600, 25 * width_m, deck_m2])
    costs = nr.damage.Costs(unknown_width_m=width_m, unknown_deck_m2=deck_m2)
    weak = nr.bridges.Fragility(curves=[{"measure": "pga_g", "medians": [1e-9] * 4}])
    damage = nr.assess_damage(town, nr.read_hazard("quake.toml"), fragility=weak, costs=costs, samples=2)
    assert damage.bridges["repair_cost"].tolist() == pytest.approx(1292 * areas)
    plan = nr.plan_maintenance(town, budget=0, costs=costs)
    assert plan.tables["bridge_policies"]["deck_area_m2"].tolist() == pytest.approx(areas)
    Path("costs.toml").write_text(f"unknown_width_m = {width_m}\nunknown_deck_m2 = {deck_m2}")
    policy = nr.read_policy("policy.toml")
    lives = [
        nr.lifetime_resilience(town, policy, costs=costs, demand="trips.csv", model="equilibrium").forecast
    ]
    for each in lives + [nr.forecast(town, policy=policy)] * (width_m == 10):
        assert (each.bridges["cost"] / each.bridges["uses_repair"]).tolist() == pytest.approx(100 * areas)
        for table in (each.bridges, each.network.bridges, each.inventory.bridges):
            assert table["deck_area_m2"].isna().tolist() == [False, False, False, True, True]
    study(
        'hazards = "flood.geojson"\nrecovery = false\npolicy = "policy.toml"\ncosts = "costs.toml"\nyears = '
        "50"
    )
    assert pd.read_csv("study/years_policy.csv")["cost"].iloc[-1] == pytest.approx(
        lives[0].bridges["cost"].sum()
    )


def test_a_bridge_has_one_age(town):
    """The others date from 1955, 1970 and 1990."""
    damage = nr.assess_damage(town, nr.read_hazard("quake.toml"), year=2050, samples=2)
    assert damage.bridges["k_age"][4] == damage.bridges["k_age"][2]
    assert "54 years old" in nr.forecast(town, samples=2).notes.coded("missing_state_and_age")[0]
    assert "date from 1970" in nr.plan_maintenance(town, budget=0).notes.coded("missing_age")[0]


def test_a_forecast_and_a_plan_start_alike(town):
    """Bridge 04 lacks only its deck's rating. Bridge 03 is made a culvert, which has no deck."""
    bridges = town.bridges[:4].copy()
    bridges.loc[2, ["rating_deck", "rating_superstructure", "rating_culvert"]] = np.nan, np.nan, 6
    town = dataclasses.replace(town, bridges=bridges)
    decks = nr.bridges.Deterioration([nr.distributions.fixed(30)] * 5, component="deck")
    first = nr.forecast(town, deterioration=decks, years=1, samples=2).bridge_years.query("year == 2024")
    plan = nr.plan_maintenance(town, budget=0, deterioration=decks).tables["bridge_policies"]
    expected = {"01": 1, "02": 3, "04": 3}
    assert first.set_index("bridge_id")["mean_state"].to_dict() == expected
    assert plan.set_index("bridge_id")["condition"].to_dict() == expected | {"03": 2}  # it can close a road


@pytest.mark.parametrize("no_detour_km", [20, 50, 200])
def test_a_lost_trip_has_one_price(no_detour_km):
    """One bridge is the only way for 1,000 trips a day."""
    grid = make_network([(0, 0), (0.01, 0), (0.02, 0), (0.03, 0)], [(0, 1), (1, 2), (2, 3)])
    known = {"bridge_id": ["a"], "lon": 0.015, "lat": 0.0, "daily_traffic": 1000, "state": 0}
    roads = nr.add_bridges(grid, nr.read_bridges(pd.DataFrame(known)))
    trips = pd.DataFrame({"origin": [0], "destination": [3], "trips": [100]})
    costs = nr.damage.Costs(no_detour_km=no_detour_km, truck_share=0, car_per_km=0.5, car_per_hour=30)
    daily = 1000 * no_detour_km * (0.5 + 30 / 50)
    ranking = nr.rank_closures(roads, costs=costs, demand=trips, model="equilibrium")
    assert ranking.closures["user_cost_per_day"][0] == pytest.approx(daily, abs=20)
    for demand in (None, trips):
        plan = nr.plan_maintenance(roads, budget=0, costs=costs, demand=demand)
        assert plan.tables["bridge_policies"]["closure_cost_per_day"][0] == pytest.approx(daily)
    weak = nr.bridges.Fragility(curves=[{"measure": "pga_g", "medians": [1e-9] * 4}])
    quake = nr.hazards.earthquake((0, 0), magnitude=7)
    losses = nr.assess_damage(roads, quake, fragility=weak, costs=costs, samples=2).losses.set_index(
        "quantity"
    )
    assert losses.loc[["time_cost", "running_cost"], "mean"].sum() == pytest.approx(400 * daily)
    recovery = nr.assess_resilience(
        roads, quake, fragility=weak, costs=costs, demand=trips, samples=1, crews=1
    )
    assert recovery.curve["user_cost_per_day"][0] == pytest.approx(daily, abs=20)


def test_stand_ins_of_zero_leave_plans_and_recoveries_as_they_were(town):
    zero = nr.damage.Costs(unknown_deck_m2=0, no_detour_km=0)
    plans = [nr.plan_maintenance(town, budget=2e5, years=5, costs=each) for each in (None, zero)]
    assert 0 < plans[1].cost == plans[0].cost <= 2e5
    trips = {"demand": "trips.csv", "model": "equilibrium", "close": [["01", "02", "03"]]}
    usual, free = (nr.rank_closures(town, costs=each, **trips).closures for each in (None, zero))
    assert free["user_cost_per_day"][0] == usual["user_cost_per_day"][0] > 0


def test_every_analysis_of_damage_warns_of_the_same_exposure(town):
    town = dataclasses.replace(town, bridges=town.bridges.assign(origin="inferred name"))
    both = nr.hazards.combine(nr.read_hazard("quake.toml"), nr.read_hazard("flood.geojson"))
    for result in (
        nr.assess_damage(town, both, year=1980, samples=2),
        nr.assess_resilience(town, both, year=1980, samples=1, demand="trips.csv"),
        nr.plan_retrofit(town, hazard=both, year=1980, samples=2, budget=0),
    ):
        codes = {each.code for each in result.notes.messages(result.notes.warnings)}
        assert codes >= {"inferred_damage", "uncalibrated_curves", "built_later"}


def test_impossible_decks_stop_whatever_prices_them(town, capsys):
    pd.read_csv("bridges.csv").assign(width_m=400).to_csv("bridges.csv", index=False)
    town = nr.add_bridges(town, nr.read_bridges("bridges.csv"))
    for run in (
        lambda: nr.assess_damage(town, nr.read_hazard("quake.toml")),
        lambda: nr.plan_maintenance(town, budget=1),
        lambda: nr.forecast(town, policy=nr.read_policy("policy.toml")),
        lambda: study('hazards = "quake.toml"'),
    ):
        with pytest.raises(nr.InputError, match="For inches") as raised:
            run()
        assert raised.value.code == "impossible_decks"
    assert exit_code(*f"damage {ROADS} --hazard quake.toml".split()) == 2
    assert "--column width_in=width_m" in capsys.readouterr().err
    assert command(f"critical {ROADS}")["analysis"] == "critical"
