import gzip
import re
import shutil
import tomllib

import geopandas as gpd
import pytest

import netrisk as nr
from netrisk.study.settings import read_settings
from netrisk.study.template import draft
from tests.study.town import exit_code, write_town
from tests.support import TEXAS


@pytest.fixture
def town(tmp_path):
    (write_town(tmp_path / "town") / "study.toml").unlink()
    return tmp_path / "town"


def test_each_file_gets_its_role(town, monkeypatch, capsys):
    (town / "notes.txt").write_text("Ask about the bridges")
    (town / "broken.shp").write_bytes(b"\0\1\2")
    (town / "sums.csv.gz").write_bytes(gzip.compress(b"a,b\n1,2")[:-3])
    monkeypatch.chdir(town)
    assert exit_code("init") == 0
    assert capsys.readouterr().out.splitlines()[:-1] == [
        *("network: links.csv", "hazards: flood.geojson", "places: towns.csv", "facilities: hospitals.csv"),
        *("bridges: bridges.csv", "demand: trips.csv", "policy: policy.toml"),
    ]
    assert read_settings("study.toml", {}).tables["bridges"]["file"].name == "bridges.csv"


def test_a_study_is_replaced_only_by_force(town, capsys):
    path = nr.init_study(town)
    path.write_text("mine")
    assert (
        exit_code("init", town) == 2 and "--force" in capsys.readouterr().err and path.read_text() == "mine"
    )
    assert exit_code("init", town, "--force") == 0 and "links.csv" in path.read_text()


def test_paths_start_from_where_the_study_is_written(town):
    odd = (town / "flood.geojson").rename(town / 'flood "ñ" #1.geojson')
    assert exit_code("init", town, "-o", town.parent / "elsewhere") == 0
    assert read_settings(town.parent / "elsewhere" / "study.toml", {}).hazards[0]["file"][0].samefile(odd)


def test_every_commented_line_can_be_used(tmp_path):
    text = nr.init_study(tmp_path).read_text()
    with pytest.raises(nr.InputError, match="needs its network"):
        nr.run_study(tmp_path / "study.toml")
    lines = re.findall(r"^# ([\w.]+ = .*)", text, re.M)
    assert len(lines) > 15
    for name in re.findall(r'"(\w+\.\w+)"', text):
        (tmp_path / name).touch()
    for line in lines:
        needs = {"network.file": '"roads.shp"', "hazards": '"flood.tif"', "places.file": '"towns.csv"'}
        needs.pop("network.file" if line.startswith("network.place") else line.split()[0], None)
        (tmp_path / "own.toml").write_text("\n".join([line, *map(" = ".join, needs.items())]))
        assert read_settings(tmp_path / "own.toml", {}).hazards


def test_texas_files_and_layers_of_a_geopackage(tmp_path):
    chosen = draft(TEXAS, tmp_path / "texas.toml", force=False)[1]
    assert [source.split("/")[-1] for source in chosen.values()] == [
        *("tx_highways.shp", "ike_atcf_bal092008.dat", "tx_places.csv")
    ]
    for layer, name in (("a", "tx_highways"), ("storm_area", "tx_state")):
        gpd.read_file(TEXAS / f"{name}.shp", rows=5).to_file(tmp_path / "all.gpkg", layer=layer)
    content = tomllib.loads(nr.init_study(tmp_path).read_text())
    assert (content["network"]["file"], content["hazards"]) == ("all.gpkg:a", ["all.gpkg:storm_area"])


def test_real_formats_are_known_by_their_content(data, tmp_path):
    files = {
        "network": "osm/west_oakland.osm.bz2",
        "hazards": "earthquake/acala_tx_scenario_grid.xml.gz",
        "bridges": "nbi/DC19.txt",
        "demand": "alameda/OD_Matrix.csv.gz",
    }
    (tmp_path / "data").mkdir()
    for number, name in enumerate(files.values()):
        shutil.copy(data / name, tmp_path / "data" / f"{number}.{name.split('.', 1)[1]}")
    chosen = draft(tmp_path, None, force=False)[1]
    assert {role: source[:6] for role, source in chosen.items()} == {
        role: f"data/{at}" for at, role in enumerate(files)
    }


def test_gmns_is_named_by_its_links(data, tmp_path):
    chosen = draft(data / "gmns" / "Freeway_Interchange", tmp_path, force=False)[1]
    assert chosen["network"].endswith("/link.csv")
