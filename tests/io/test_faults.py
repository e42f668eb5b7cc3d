"""Particular faults of input, and what the user gets for each."""

import shutil
import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pytest
import shapely

import netrisk as nr
from netrisk._core.notes import Notes
from netrisk.io.tabular import read_table
from tests.io.formats import FORMATS, OSM, SAMPLES, valley

TOWNS = {
    "gbk": ["北京", "上海市", "广州"],
    "cp932": ["東京都", "さいたま市", "横浜"],
    "cp949": ["서울", "부산광역시", "대전"],
    "cp950": ["臺北市", "高雄", "新竹"],
    "cp1250": ["Łódź", "Poznań", "Wałbrzych"],
    "cp1252": ["Hämeenlinna", "Besançon", "Ísafjörður"],
    "cp1253": ["Αθήνα", "Θεσσαλονίκη", "Πάτρα"],
}


@pytest.mark.parametrize("page", TOWNS)
def test_three_names_tell_the_code_page(tmp_path, page):
    (tmp_path / "t.csv").write_bytes("\n".join(["name", *TOWNS[page]]).encode(page))
    with pytest.warns(nr.NetriskWarning, match="not UTF-8"):
        assert read_table(tmp_path / "t.csv", Notes()).text("name").tolist() == TOWNS[page]


@pytest.mark.parametrize(("encoding", "page"), [("utf-8", "gbk"), ("gbk", "gbk"), ("cp932", "cp932")])
def test_shapefile_that_states_no_encoding(tmp_path, encoding, page):
    lines = [shapely.LineString([(10, row), (10.01, row)]) for row in range(4)]
    roads = gpd.GeoDataFrame({"name": [*TOWNS[page], None]}, geometry=lines, crs=4326)
    roads.to_file(tmp_path / "a.shp", encoding=encoding)
    (tmp_path / "a.cpg").unlink()
    network = nr.read_network(tmp_path / "a.shp")
    assert network.links["name"].dropna().tolist() == TOWNS[page]
    assert any("not UTF-8" in each for each in network.notes.warnings) == (encoding != "utf-8")


@pytest.mark.parametrize("is_zipped", [False, True])
def test_a_shapefile_that_is_cut_short_is_not_one_with_empty_shapes(tmp_path, is_zipped):
    def read():
        zipped = is_zipped and shutil.make_archive(tmp_path / "all", "zip", tmp_path / "parts")
        return nr.read_network(zipped or path)

    (tmp_path / "parts").mkdir()
    path, line = tmp_path / "parts" / "a.shp", shapely.LineString([(0, 0), (0.01, 0)])
    gpd.GeoDataFrame(geometry=[line, None, shapely.reverse(line)], crs=4326).to_file(path)
    assert "empty shape" in read().problems["kind"].tolist()
    path.write_bytes(path.read_bytes()[:-8])
    with pytest.raises(nr.InputError, match="cut short"):
        read()


def test_full_width_digits(tmp_path):
    (tmp_path / "t.csv").write_text("a,b\nx,\uff11\uff12\uff0e\uff15\n", encoding="utf-8")
    assert read_table(tmp_path / "t.csv", Notes()).numbers("b").tolist() == [12.5]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("places", "1200", "3.4028235e38", "row 2, column 'population'.*marks missing data"),
        ("wkt_lines", "LINESTRING (", "CIRCULARSTRING (9 49, ", "row 2.*straight segments"),
        ("osm", 'lon="10.01"', 'lon="10,01"', "a.osm.*coordinate"),
        ("osm_hospitals", OSM.splitlines()[2], '<node id="1" lon="x" lat="5"/>', "a.osm.*coordinate"),
        ("prj", "6378137.0", "63378137.0", None),
        ("costs", "2500", "1e308", "rebuild_per_m2 must be a number"),
        ("costs", "2500", "2,500", "line 6.*decimal point"),
        ("costs", '"EUR"', "EUR", "between quotation marks"),
        ("costs", '"EUR"', "“EUR”", "straight quotation"),
        ("costs", "price_year = ", "price_year =\u00a0", "non-breaking"),
        ("earthquake", "= 400", r'= "C:\data\vs30.tif"', "single quotes"),
        ("earthquake", "false", "False", "small letters"),
        ("policy", '"seal"\n', '"se\\u001bal"\n', "a.toml.*control characters"),
        *(
            (name, "version = 1", "version = 2", "Upgrade")
            for name in ("fragility", "earthquake", "scenarios")
        ),
    ],
    ids=lambda text: str(text)[:14],
)
def test_slips_get_their_remedy(tmp_path, name, old, new, message):
    path = FORMATS[name].write(tmp_path)
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    expected = (
        pytest.raises(nr.InputError, match=message) if message else pytest.warns(match="taken as longitude")
    )
    with expected:
        FORMATS[name].read(path)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return nr.write_results(valley(), tmp_path_factory.mktemp("results")) / "results.gpkg"


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ("UPDATE links SET length_m = -5 WHERE link_id = '02'", "links, row 2, column 'length_m'"),
        ("UPDATE links SET link_id = '03' WHERE link_id = '04'", "used twice"),
        ("DELETE FROM links WHERE link_id = '01'", "link_id that links lacks"),
        ("ALTER TABLE bridges RENAME COLUMN bridge_id TO id", "no column bridge_id"),
        ("UPDATE netrisk SET value = 'null' WHERE key = 'layers'", "lost part"),
    ],
)
def test_results_edited_in_a_gis(results, tmp_path, edit, message):
    path = shutil.copyfile(results, tmp_path / "results.gpkg")
    with closing(sqlite3.connect(path)) as database:
        for name in ("ST_IsEmpty", "ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY"):  # which its triggers name
            database.create_function(name, 1, bool)
        database.executescript(edit)
    with pytest.raises(nr.InputError, match=message):
        nr.read_network(path)


def test_the_fragility_sample_keeps_its_meaning():
    fragility = nr.read_fragility(SAMPLES / "fragility_v1.toml")
    assert [curve["measure"] for curve in fragility.curves] == ["pga_g", "depth_m", "sa10_g"]
    assert (fragility.deck_height_m, fragility.curves[2]["ids"]) == (4, ["007"])


def test_the_earthquake_sample_keeps_its_meaning():
    quake = nr.read_hazard(SAMPLES / "earthquake_v1.toml")
    (options,) = quake.notes.parameters["hazards"]
    assert quake.name == "Peñón fault"
    assert [options[key] for key in ("magnitude", "dip", "vs30", "scatter")] == [6.8, 50, 400, False]


def test_the_scenario_sample_keeps_its_meaning():
    rates = [each.annual_rate for each in nr.hazards.read_scenarios(SAMPLES / "scenarios_v1.toml")]
    # The last has a median of 28 x 50 / 7 = 200 years, so an even chance within its horizon.
    assert rates == pytest.approx([0.002, 1 / 100, 1 / 250, np.log(2) / 200])
