"""Tables and layers of the user's own. All data here is synthetic."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from netrisk import InputError, NetriskWarning
from netrisk.bridges.inventory.reading import read_bridges
from netrisk.bridges.inventory.records import COLUMNS
from netrisk.io.writing import write_csv


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (tmp_path / "own.csv").write_text(text)
        return read_bridges(tmp_path / "own.csv", **options)

    return from_text


def test_obvious_names_and_own_columns(read):
    bridges = read(
        "Our bridges\n\n"
        "Structure ID;Longitude;Latitude;Built;Deck rating;Length (ft);Inspected;Material;Owner\n"
        "007;-97,5;30,25;1961;6;100,0;15.03.2021;Steel;Town\n"
        "008;-97,6;30,5;1990;9;50,5;01.07.2020;Glass;State\n"
    ).bridges
    assert list(bridges.columns) == [*COLUMNS, "Owner", "geometry"]
    first = bridges.iloc[0]
    assert first[["bridge_id", "state", "condition", "material_code"]].tolist() == ["007", 2, "fair", 3]
    assert (first["length_m"], first.geometry) == (30.48, shapely.Point(-97.5, 30.25))
    assert first["inspection_year"] == pytest.approx(2021 + 73.5 / 365, abs=1e-4)
    assert bridges["material"][1] == "Glass" and np.isnan(bridges["material_code"][1])


def test_columns_and_crs_change_the_reading(read):
    text = "NR,id,E,N,L\nA1,1,500000,0,10\nA2,2,500000,1000,20\n"
    plain = read(text).bridges
    assert plain["bridge_id"].tolist() == ["1", "2"] and plain.geometry.isna().all()
    columns = {"bridge_id": "nr", "lon": "E", "lat": "N", "length_ft": "L"}
    mapped = read(text, columns=columns, crs="EPSG:32614").bridges
    assert mapped.iloc[0][["bridge_id", "lon", "lat", "length_m", "id"]].tolist() == ["A1", -99, 0, 3.048, 1]
    with pytest.raises(InputError, match="crs"):
        read(text, columns=columns)


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("id,a\n1,x\n", {"a": "name"}, "columns a=name: 'a' is not one of our names"),
        ("id,a\n1,x\n", {"name": "b"}, "columns name=b: .* has no such column"),
        ("id,a\n1,x\n", {"year_built": "a"}, "row 2, column 'a'.*`columns` year_built=a"),
        ("id,lon\n1,5\n", None, "columns={.lat.: .NAME.}"),
        ("id,lon,lat\n1,30,-97\n2,31,-98\n", None, "swapped"),
        ("id,inspected\n1,01/02/2020\n", None, "day or the month"),
        ("colour,shape\nred,round\n", None, "no column that describes a bridge"),
    ],
)
def test_refusals_name_the_remedy(read, text, columns, message):
    with pytest.raises(InputError, match=message):
        read(text, columns=columns)


def test_a_bad_cell_costs_only_itself(read):
    with pytest.warns(NetriskWarning, match="Rows of own.csv"):
        inventory = read(
            "id,lon,lat,year_built\n1,5,50,1950\n2,5,950,old\n3,6,51,\n4,0,0,1990\n1,7,52,1960\n,7,52,1970\n"
            "Total,,,\n"
        )
    assert inventory.bridges["year_built"].fillna(-1).tolist() == [1950, -1, -1, 1990]
    assert inventory.bridges["lon"].fillna(-1).tolist() == [5, -1, 6, -1]
    listed = inventory.rejected[["row", "kept"]].to_numpy().tolist()
    assert listed == [[3, True], [3, True], [5, True], [6, False], [7, False], [8, False]]


def test_state_is_the_users_own_unless_it_is_a_place(read):
    assert read("id,state,deck_rating\n1,3,9\n2,,7\n").bridges["state"].tolist() == [3, 1]
    assert read("id,state\n1,Poor\n").bridges["state"].tolist() == [4]
    with pytest.warns(NetriskWarning, match="'State' was not read as state"):
        bridges = read("id,State,deck_rating\n1,Texas,5\n").bridges
    assert bridges.iloc[0][["state", "source_State"]].tolist() == [3, "Texas"]


@pytest.mark.parametrize("header", ["year", "date"])
def test_a_history_gives_its_latest_rows(read, header):
    inventory = read(f"bridge_id,{header},state\nA,2020,3\nA,2010,1\nB,2015,0\n")
    assert inventory.bridges[["state", "inspection_year"]].to_numpy().tolist() == [[3, 2020], [0, 2015]]
    assert inventory.rejected.empty and "1 earlier" in inventory.notes.assumptions[0]


def test_lines_and_outlines_become_points_and_the_source_is_untouched(tmp_path):
    shapes = [shapely.LineString([(179.998, 1), (-179.996, 1)]), shapely.box(179, 0, 179.5, 2)]
    layer = gpd.GeoDataFrame({"name": ["a", "b"]}, geometry=shapes, crs=4326, index=[7, 7])
    before = layer.copy()
    layer.to_file(tmp_path / "own.gpkg", layer="bridges", index=False)
    layer.head(1).to_file(tmp_path / "own.gpkg", layer="others", index=False)
    for source in (layer, tmp_path / "own.gpkg"):
        bridges = read_bridges(source).bridges
        np.testing.assert_allclose(bridges[["lon", "lat"]], [[-179.999, 1], [179.25, 1]])
        assert bridges["bridge_id"].tolist() == ["1", "2"]
    pd.testing.assert_frame_equal(layer, before)


@pytest.mark.filterwarnings("ignore:Rows of:netrisk.NetriskWarning")
@pytest.mark.parametrize("name", ["nbi/DC19.txt", "nbi/OR_infobridge.csv", "osm/omaha.osm.gz", None])
def test_our_own_table_reads_back(data, tmp_path, name):
    source = data / name if name else pd.DataFrame({"id": ["01", "=2"], "state": [0, 4]})
    bridges = read_bridges(source).bridges
    write_csv(bridges, tmp_path / "bridges.csv")
    for again in (tmp_path / "bridges.csv", bridges):
        pd.testing.assert_frame_equal(read_bridges(again).bridges[list(COLUMNS)], bridges[list(COLUMNS)])
