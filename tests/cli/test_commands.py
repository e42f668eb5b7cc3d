import json
from importlib import import_module
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely
import typer

import netrisk as nr
from netrisk.cli.running import app
from scripts.validation.ferreira.models import weibull_model, yearly_records
from tests.support import ROOT, TEXAS, grid_network


@pytest.fixture
def run(command, tmp_path):
    """Run a command in a folder of small synthetic inputs; return its exit code and what it printed."""
    grid = grid_network(8)
    roads = grid.links[["geometry"]].assign(
        highway=["primary"] * 56 + ["residential"] * 56, speed_kmh=[9] * 30 + [90] * 82
    )
    roads.to_file("roads.geojson")
    pd.DataFrame(grid.nodes[["lon", "lat"]]).assign(population=10, residents=range(64), gdp=5).to_csv(
        "towns.csv", index=False
    )
    zone = gpd.GeoDataFrame(
        {"code": [1], "level": [0.5]}, geometry=[shapely.box(-97.01, 29.99, -96.975, 30.025)], crs=4326
    )
    zone.to_file("zone.geojson")
    pd.DataFrame({"code": [1], "population": [77]}).to_csv("census.csv", index=False)
    pd.DataFrame({"from": [1, 2], "to": [2, 3], "length": [1, 2]}).to_csv("bare.csv", index=False)
    pd.DataFrame({"id": [1, 2, 3], "x": [5e5, 5.01e5, 5.02e5], "y": 3e6}).to_csv("spots.csv", index=False)
    bridges = {
        "bridge_id": ["a", "b"],
        "lon": [-96.995, -96.9703],
        "lat": [30.0, 30.025],
        "state": [1, 4],
        "erected": 1990,
    }
    pd.DataFrame(bridges).assign(inspection_year=2020).to_csv("bridges.csv", index=False)
    records = yearly_records(weibull_model("cladding"), 30, 60).query("year % 3 == 0 and year > 0")
    records = records.assign(year=records["year"] + 1950, year_built=1950, side=records["bridge_id"] % 2)
    records.to_csv("records.csv", index=False)
    records.drop(columns="state").assign(deck=8 - records["state"], culvert=7).to_csv(
        "ratings.csv", index=False
    )
    quake = "source = [-97.0, 30.0]\nmagnitude = 7\n"
    (tmp_path / "quake.toml").write_text(quake)
    (tmp_path / "quakes.toml").write_text(f"[[scenario]]\nannual_rate = 0.01\n{quake}")
    (tmp_path / "curves.toml").write_text(
        '[[curves]]\nmeasure = "pga_g"\nmedians = [1, 2, 3, 4]\ndispersion = 0.5\n'
    )
    (tmp_path / "trips.csv").write_text("origin,destination,trips\n1,60,10\n")
    gappy = [[(0, 0), (0.01, 0)], [(0.0101, 0), (0.02, 0)], [(0.005, -0.01), (0.005, 0.01)]]
    gpd.GeoDataFrame(geometry=shapely.linestrings(gappy), crs=4326).to_file("gappy.geojson")
    return command


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_three_commands_in_a_chain(run, tmp_path):
    assert (
        run(
            [
                "network",
                TEXAS / "tx_highways.shp",
                "--places",
                TEXAS / "tx_places.csv",
                "--samples",
                20,
                "-o",
                "a",
            ]
        )[0]
        == 0
    )
    code, out, _ = run("cluster a/results.gpkg --method njw -o b")
    assert code == 0 and "Houston" in out
    assert {"level", "from_node_id", "links"} <= set(pd.read_csv("b/cluster_links.csv"))
    code, out, err = run(
        ["impact", "b/results.gpkg", "--hazard", TEXAS / "ike_atcf_bal092008.dat", "--level", 3, "-o", "b"]
    )
    assert code == 0 and "Ike" in out and "Clustering" in err
    assert json.loads((tmp_path / "b" / "summary.json").read_bytes())["level"] == 3
    assert not (tmp_path / "b" / "cluster_links.csv").exists()
    assert (
        pd.read_csv("b/nodes.csv")["population"].sum()
        == pd.read_csv(TEXAS / "tx_places.csv")["population"].sum()
    )


CIRCLE = "impact roads.geojson --circle -96.99,30.01,900m"
ZONE = "impact roads.geojson --hazard zone.geojson"
DEPTH = f"{ZONE} --intensity-column level --measure depth"
RANDOM = "impact roads.geojson --random 1km --samples 20"
DAMAGE = "damage roads.geojson --bridges bridges.csv --hazard quake.toml"
OPTIONS = {
    "network roads.geojson": [
        "--classes primary",
        "--merge 1.5km",
        "--samples 5",
        "--places towns.csv",
        "--boundary zone.geojson",
        "--tiles OpenStreetMap",
    ],
    "network gappy.geojson": ["--snap 20m", "--split-crossings"],
    "network bare.csv": [
        "--length-unit mi",
        "--simplify",
        "--node-table spots.csv --crs EPSG:32614",
        "--node-table spots.csv --crs EPSG:32615",
    ],
    "network gappy.geojson --snap 20m": ["--no-simplify"],
    "network roads.geojson --places towns.csv": ["--population residents", "--value gdp"],
    "network roads.geojson --places zone.geojson": ["--table census.csv --key code", "--names named.csv"],
    "network roads.geojson --places named.csv": ["--max-distance 1km"],
    "cluster roads.geojson": ["--method njw", "--depth 2", "--branching 2", "--cost time"],
    CIRCLE: [
        "--level 2",
        "--decay 2",
        "--intensity 0.5",
        "--nodes 60",
        "--access",
        "--circle -96.94,30.06,1km",
        "--loss nodes:0:1",
        "--direct-loss nodes:0:1",
    ],
    ZONE: ["--intensity-column level", "--intensity 0.4", "--ignore-links"],
    DEPTH: ["--unit ft", "--threshold 0.3", "--full 2"],
    "impact gappy.geojson --hazard gappy.geojson --width 1km": ["--intensity 0.2"],
    "network gappy.geojson --samples 9": ["--infer-bridges"],
    "network roads.geojson --bridges bridges.csv": ["--column year_built=erected", "--match-distance 5m"],
    "bridges bridges.csv": ["--network roads.geojson", "--column year_built=erected"],
    "fit records.csv --family weibull": [
        "--family normal",
        "--group-by side",
        "--states 6",
        "--ignore-year-built",
        "--fresh-sojourns",
    ],
    "fit ratings.csv --family markov": ["--component deck"],
    "forecast bridges.csv --years 9 --policy deck-1": [
        "--policy deck-2",
        "--years 8",
        "--clock keep --policy deck-2",
        "--start-year 2030",
        "--intervals 2-4",
        "--seed 1",
        "--samples 99",
        "--network roads.geojson",
    ],
    "critical roads.geojson": ["--demand trips.csv", "--bridges bridges.csv"],
    DAMAGE: [
        "--facilities named.csv",
        "--costs us-2012-heavy",
        "--link-rule index",
        "--year 2080",
        "--year 2080 --policy deck-3",
        "--year 2080 --policy none",
        "--fragility curves.toml",
    ],
    RANDOM: ["--seed 1", "--samples 21", "--random 1km,3km", "--intensity 0.5"],
}


@pytest.mark.parametrize("base", OPTIONS)
def test_every_option_changes_the_result(run, leave_out, tmp_path, base):
    (tmp_path / "named.csv").write_text("name,lon,lat,population\nNear,-97,30,5\nFar,-96.9,30,7\n")
    seen = {}
    for extra in ("", *OPTIONS[base]):
        code, _, err = run(f"{base} {extra}")
        assert code == 0, err
        drawn = extra.startswith(("--boundary", "--tiles", "--names")) or not extra
        files = snapshot(tmp_path / "results")
        tables = {name: content for name, content in files.items() if name.endswith(".csv")}
        picture = files.get("map.html", b"").partition(b"= openPage(")[2]
        for other_tables, other_picture in seen.values():
            assert tables != other_tables or (drawn and picture != other_picture), extra
        seen[extra] = tables, picture
        leave_out("charts", "geopackage")  # after one whole run


def test_no_option_goes_untested():
    elsewhere = {
        "--output",
        "--place",
        "--bbox",
        "--workers",
        "--storm",
        "--open",
        "--name",
        "--deterioration",
        "--discount-rate",
        "--scale",
        "--scheduler",
        "--force",
        "--fresh",
    }
    tried = " ".join([*OPTIONS, *(extra for extras in OPTIONS.values() for extra in extras)]).split()
    top = typer.main.get_command(app).commands
    commands = [*top.values(), *top["plan"].commands.values()]
    flags = {
        parameter.opts[0]
        for command in commands
        for parameter in command.params
        if parameter.opts[0].startswith("--") and not parameter.hidden
    }
    for path in Path(__file__).parent.glob("commands/test_*.py"):
        tried += import_module(f"tests.cli.commands.{path.stem}").TRIED
    assert flags - set(tried) - elsewhere == set()


def test_a_set_of_scenarios_gives_annual_and_life_cycle_losses(run, tmp_path):
    code, out, err = run(f"{DAMAGE.replace('quake', 'quakes')} --years 10 --discount-rate 0")
    assert code == 0 and "a year" in out, err
    summary = json.loads((tmp_path / "results" / "summary.json").read_bytes())
    assert summary["annual_loss"] == pytest.approx(0.01 * summary["losses"]["loss"]["mean"])
    assert summary["life_cycle_loss"] == pytest.approx(10 * summary["annual_loss"])


def test_same_input_gives_the_same_files(run, tmp_path):
    for workers in (1, 2):
        assert run(f"{CIRCLE} --places towns.csv --workers {workers} -o w{workers}")[0] == 0
    one, two = (
        snapshot(tmp_path / name) | {"results.gpkg": None} for name in ("w1", "w2")
    )  # it holds the time
    assert one == two


def test_later_command_finds_the_same_clusters(run, leave_out):
    leave_out("charts")
    assert run("cluster roads.geojson --method njw --branching 3 --seed 4 -o a")[0] == 0
    for folder, options in (("b", ""), ("c", "--method mcl --branching 5")):
        assert run(f"impact a/results.gpkg --nodes 1 {options} -o {folder}")[0] == 0
    first, second, third = (pd.read_csv(f"{folder}/nodes.csv")["cluster_2"].tolist() for folder in "abc")
    assert first == second != third


def test_each_option_goes_to_the_hazards_that_it_fits(run, leave_out, tmp_path):
    leave_out("charts", "geopackage")
    for name, column in (("wind", "wind_kt"), ("flood", "depth_m")):
        gpd.read_file("zone.geojson").assign(**{column: 0.5}).to_file(f"{name}.geojson")
    (tmp_path / "path.csv").write_text('wkt\n"LINESTRING (-96.95 30, -96.95 30.07)"\n')
    code, out, _ = run(
        "impact roads.geojson --hazard flood.geojson --hazard path.csv --width 99 --full 2 --name Storm"
    )
    assert code == 0 and out.startswith("Storm affects")
    assert set(pd.read_csv("results/nodes.csv")["intensity"].round(3)) == {0, round(0.35 / 1.85, 3), 1}
    both = "impact roads.geojson --hazard flood.geojson --hazard wind.geojson"
    assert "cannot serve both depth and wind" in run(f"{both} --threshold 0.3")[2]
    assert "--width does not apply" in run(f"{both} --width 99")[2]


def test_from_inspections_to_a_forecast(run, leave_out, tmp_path):
    leave_out("charts")
    records = pd.read_csv("records.csv")
    records.assign(state=8 - records["state"]).to_csv("upside_down.csv", index=False)
    code, out, _ = run("fit upside_down.csv --scale nbi --family weibull -o fit")
    assert code == 0 and "State 1:" in out
    assert len(json.loads((tmp_path / "fit" / "summary.json").read_bytes())["mean_sojourn_years"]) == 5
    assert run("network roads.geojson --bridges bridges.csv -o net")[0] == 0
    assert pd.read_csv("net/links.csv")["is_bridge"].sum() == 2
    policy = ROOT / "tests" / "samples" / "policy_v1.toml"
    for folder, model in (("own", ["--deterioration", "fit/model.json"]), ("default", [])):
        code, out, _ = run(["forecast", "net/results.gpkg", "--policy", policy, *model, "-o", folder])
        assert code == 0 and "USD" in out
    assert not pd.read_csv("own/years.csv").equals(pd.read_csv("default/years.csv"))
    assert "work: repair" in [each.name for each in nr.petri.read_pnml("own/net.pnml").transitions]
    assert len(nr.read_network("own/results.gpkg").bridges) == 2


def test_forecast_of_its_own_output_gives_the_same_bridges(run, leave_out):
    leave_out("charts")
    assert run("forecast bridges.csv --policy deck-1 -o a")[0] == 0
    for source in ("a/bridges.csv", "a/results.gpkg"):
        assert run(f"forecast {source} --policy deck-1 -o b")[0] == 0
        pd.testing.assert_frame_equal(pd.read_csv("b/bridges.csv"), pd.read_csv("a/bridges.csv"))
    assert "no roads" in run("cluster a/results.gpkg")[2]


def test_storm_is_chosen_by_name(run, leave_out, data):
    leave_out("charts", "geopackage")
    line = [
        "impact",
        TEXAS / "tx_highways.shp",
        "--hazard",
        data / "storms" / "hurdat2_2017_2018.txt",
        "--depth",
        3,
    ]
    code, _, err = run(line)
    assert code == 2 and "--storm" in err
    code, out, _ = run([*line, "--storm", "harvey"])
    assert code == 0 and "Harvey" in out


FAULTS = {
    "network missing.shp": "missing.shp: no such file",
    "network .": "is a folder",
    "network towns.csv": "towns.csv has no lines",
    "network zone.geojson": "zone.geojson has no lines",
    "network broken.gpkg": "broken.gpkg cannot be read",
    "network broken.zip": "broken.zip is damaged",
    "network broken.osm.pbf": "broken.osm.pbf cannot be read",
    "network broken.parquet": "broken.parquet cannot be read",
    "network broken.geojson": "broken.geojson is not GeoJSON",
    "network broken.pdf": "'.pdf' is not read",
    "network": "Give the NETWORK in one way",
    "network roads.geojson --snap far": "--snap: 'far' is not a distance",
    "network roads.geojson --population pop": "--population needs --places",
    "network roads.geojson --boundary broken.gpkg": "broken.gpkg cannot be read",
    "network bare.csv --node-table spots.csv": "--crs",
    "network bare.csv --node-table spots.csv --crs nonsense": "not a known coordinate system",
    "network roads.geojson -o towns.csv": "towns.csv is a file",
    "network results/results.gpkg --merge 5": "--merge does not apply",
    "cluster roads.geojson --method kmeans": "mcl, njw",
    "impact roads.geojson": "Give either a hazard",
    "impact roads.geojson --circle 10,50,5km": "overlap",
    "impact roads.geojson --circle 1,2": "LON,LAT,RADIUS",
    "impact roads.geojson --nodes 999": "no node 999",
    "impact bare.csv --circle 0,0,1km": "needs coordinates",
    f"{CIRCLE} --level 40": "too deep",
    f"{CIRCLE} --storm ike": "--storm needs --hazard",
    f"{CIRCLE} --samples 5": "--samples needs --random",
    f"{CIRCLE} --loss gdp": "VALUE:LOW:HIGH",
    "bridges broken.gpkg": "broken.gpkg cannot be read",
    "bridges bridges.csv --column built": "OURS=YOURS",
    "bridges bridges.csv --match-distance 5": "needs --network",
    "bridges bridges.csv --network gappy.geojson": "overlap",
    "network roads.geojson --bridges bridges.csv --infer-bridges": "--infer-bridges",
    "fit towns.csv": "no column 'bridge_id'",
    "fit records.csv --family gamma": "--family",
    "forecast bridges.csv --policy towns.csv": "not valid TOML",
    "forecast bridges.csv --deterioration zone.geojson": "not a deterioration model",
    "forecast bridges.csv --policy deck-1 --intervals 9-2": "holds no year",
    "demo atlantis -o results": "texas",
}


def test_bad_input_exits_2_with_one_message_and_leaves_earlier_results(run, tmp_path):
    assert run(CIRCLE)[0] == 0
    before = snapshot(tmp_path / "results")
    for suffix in ("gpkg", "zip", "osm.pbf", "parquet", "geojson", "pdf"):
        (tmp_path / f"broken.{suffix}").write_bytes(b"\x00\x01 not what it seems" * 9)
    for line, message in FAULTS.items():
        code, out, err = run(line)
        assert (code, out, err.count("Error:")) == (2, "", 1), line
        assert message in err, line
        assert snapshot(tmp_path / "results") == before, line
