import json

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from netrisk.bridges.deterioration.model import model_json
from scripts.validation.ferreira.models import weibull_model
from tests.resilience.towns import curves, found

ROADS = "resilience links.csv --node-table nodes.csv --bridges bridges.csv --workers 1"
QUICK = f"{ROADS} --demand trips.csv --model equilibrium"
OPTIONS = {
    f"{QUICK} --hazard quake.toml --samples 6": [
        "--seed 1",
        "--samples 7",
        "--horizon 100",
        "--crews 1",
        "--restoration dong",
        "--restoration curves.csv",
        "--fragility fragility.toml",
        "--year 2090",
        "--year 2090 --policy deck-3",
        "--year 2090 --deterioration model.json",
        "--costs costs.toml",
        "--day-hours 5",
        "--lost-trip-hours 2",
    ],
    f"{QUICK} --hazard flood.geojson --measure depth --intensity-column low --unit m --samples 2": [
        "--flood-days 9",
        "--unit ft",
        "--intensity-column high",
    ],
    f"{QUICK} --damage found.csv": ["--crews 1"],
    QUICK: [
        "--lanes-closed 1",
        "--top 1",
        "--close 2,0+2",
        "--model petri",
        "--hours 2",
        "--profile weekday",
    ],
    f"{QUICK} --policy bearing-1 --years 150 --samples 20 --lanes-closed 2": [
        "--work-days B4=30",
        "--years 100",
        "--intervals 2,10",
        "--lanes-closed 1",
        "--deterioration model.json",
    ],
}
TRIED = {
    word
    for base, extras in OPTIONS.items()
    for word in " ".join([base, *extras]).split()
    if word.startswith("--") and word != "--workers"
}


@pytest.fixture
def run(command, tmp_path):
    """Synthetic: two ways from node 0 to node 1, and one on to node 3."""
    files = {
        "nodes.csv": "node_id,lon,lat\n0,10,50\n1,10.01,50\n2,10.005,50.01\n3,10.02,50\n",
        "links.csv": "link_id,from_node_id,to_node_id,length_m,lanes,speed_kmh,capacity_vph\n"
        "0,0,1,1000,2,60,900\n1,1,3,1000,2,60,900\n2,0,2,2000,2,60,900\n3,2,1,2000,2,60,900\n",
        "bridges.csv": "bridge_id,name,lon,lat,year_built,state,inspection_year\n"
        "near,<b>Near</b>,10.005,50,1950,2,2020\nfar,Far,10.015,50,1950,2,2020\n",
        "trips.csv": "origin,destination,trips\n0,1,500\n0,3,100\n",
        "quake.toml": "source = [10.0, 50.0]\nmagnitude = 7.5\nvs30 = 250\n",
        "fragility.toml": '[[curves]]\nmeasure = "pga_g"\nmedians = [0.1, 0.2, 0.3, 0.4]\ndispersion = 0.5\n',
        "costs.toml": "car_per_hour = 5.0\n",
        "model.json": model_json(weibull_model("bearing")),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    curves("linear").to_csv("curves.csv", index=False)
    found(near="extensive", far="complete").to_csv("found.csv", index=False)
    water = [shapely.box(9.999, 49.999, 10.001, 50.001)]
    gpd.GeoDataFrame({"low": [0.5], "high": [0.25]}, geometry=water, crs=4326).to_file("flood.geojson")
    return command


@pytest.mark.parametrize("base", OPTIONS, ids=["quake", "flood", "found", "ranking", "lifetime"])
def test_every_option_changes_the_result(tables_of, base):
    seen = []
    for extra in ("", *OPTIONS[base]):
        tables = tables_of(f"{base} {extra}")
        assert tables not in seen, extra
        seen.append(tables)


def test_the_damage_found_gives_an_order_of_repair(run, tmp_path):
    code, out, _ = run(f"{QUICK} --damage found.csv --crews 1 --restoration curves.csv")
    summary = json.loads((tmp_path / "results" / "summary.json").read_text())
    repairs = pd.read_csv("results/repairs.csv")
    assert code == 0 and f"Resilience is {summary['resilience']:.3f} over 600 days" in out
    assert repairs["start_day"].tolist() == [0, repairs["open_day"][0]]
    assert {"recovery.csv", "recovery.svg", "orders.csv", "results.gpkg"} <= set(summary["files"])
    page = (tmp_path / "results" / "map.html").read_text()
    assert 'type="range"' in page and "<b>Near" not in page


def test_the_ranking_and_the_front_are_written(run, tmp_path):
    assert "Closing Far (far) hurts most" in run(QUICK)[1]
    assert pd.read_csv("results/closures.csv")["lost_trips"].tolist() == [100, 0]
    out = run(f"{QUICK} --policy bearing-1 --years 150 --samples 20 --intervals 2,10")[1]
    assert "condition, cost and resilience" in out
    assert pd.read_csv("results/front.csv")["log_resilience"].between(5, 20).all()


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("--crews 2", "--crews needs --hazard"),
        ("--year 2050", "--year needs --hazard"),
        ("--samples 5", "--samples needs"),
        ("--hazard quake.toml --top 3", "--top is for ranking"),
        ("--hazard quake.toml --intervals 2,5", "--intervals needs --policy"),
        ("--hazard quake.toml --flood-days 2", "depths of water"),
        ("--hazard quake.toml --damage found.csv", "either a hazard"),
        ("--policy deck-1", "restricts traffic"),
        ("--policy deck-1 --work-days 30", "ACTION=DAYS"),
        ("--close 77", "no link or bridge"),
    ],
)
def test_bad_input_exits_with_2(run, extra, message):
    code, _, err = run(f"{QUICK} {extra}")
    assert code == 2 and message in err
