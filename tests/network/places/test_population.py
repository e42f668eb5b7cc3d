import geopandas as gpd
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import netrisk as nr
from tests.support import TEXAS, grid_network, make_network

GRID = grid_network(3)  # -97.00 to -96.98, 30.00 to 30.02


def towns(**columns):
    return pd.DataFrame(
        {"name": ["A", "B"], "lon": [-97.001, -96.981], "lat": [30.0, 30.02], "population": [10, 30]}
        | columns
    )


def zones(**columns):
    boxes = [shapely.box(-97.005, 29.995, -96.985, 30.005), shapely.box(-96.979, 30.021, -96.978, 30.022)]
    return gpd.GeoDataFrame(columns, geometry=boxes, crs=4326)


def test_points_go_to_the_nearest_node_with_their_values():
    network = nr.add_places(GRID, towns(jobs=[1.5, 2], zip=[78701, 78702]))
    assert network.nodes["population"].tolist() == [10, 0, 0, 0, 0, 0, 0, 0, 30]
    assert network.nodes["jobs"].sum() == 3.5
    assert "zip" not in network.nodes and "zip" in network.places
    assert "population" not in GRID.nodes
    assert "jobs" not in nr.add_places(GRID, towns(jobs=[1, 2]), values=[]).nodes


def test_nearest_is_measured_on_the_ground():
    far_north = make_network([(0.015, 70), (0, 70.01)], [(0, 1)])  # 570 m east against 1,120 m north
    network = nr.add_places(far_north, pd.DataFrame({"lon": [0], "lat": [70], "population": [1]}))
    assert network.nodes["population"].tolist() == [1, 0]


@pytest.mark.parametrize("crs", [4326, 2277])
def test_polygons_are_shared_among_their_nodes(crs):
    network = nr.add_places(GRID, zones(POP=[10, 30]).to_crs(crs))
    assert network.nodes["population"].tolist() == [5, 5, 0, 0, 0, 0, 0, 0, 30]


def test_polygon_across_the_antimeridian():
    zone = shapely.Polygon([(179.995, 29), (-179.985, 29), (-179.985, 30.005), (179.995, 30.005)])
    network = nr.add_places(
        grid_network(3, west=179.99), gpd.GeoDataFrame({"population": [8]}, geometry=[zone], crs=4326)
    )
    assert network.nodes["population"].tolist()[:3] == [0, 4, 4]


def test_new_places_replace_old_ones():
    network = nr.add_places(nr.add_places(GRID, towns(jobs=[1, 2])), zones(population=[2, 4]))
    assert network.nodes["population"].sum() == 6
    assert "jobs" not in network.nodes


def test_places_by_node_id_need_no_coordinates():
    bare = nr.read_network(pd.DataFrame({"from": ["a"], "to": ["b"]}))
    network = nr.add_places(bare, pd.DataFrame({"node_id": ["b"], "name": ["B"], "population": [4]}))
    assert network.nodes["population"].tolist() == [0, 4]
    with pytest.raises(nr.InputError, match="needs coordinates"):
        nr.add_places(bare, towns())


def test_far_places_are_reported_or_left_out():
    spread = towns(lon=[-97.0, -96.0])
    with pytest.warns(nr.NetriskWarning, match="with 30 people, lie over 2 km"):
        assert nr.add_places(GRID, spread).nodes["population"].sum() == 40
    assert nr.add_places(GRID, spread, max_distance_m=5000).nodes["population"].sum() == 10


def test_file_for_a_wider_area_does_not_crowd_the_network():
    state = pd.DataFrame({"lon": [-97, -96, -95], "lat": 30, "population": [1, 10, 100]})
    with pytest.warns(nr.NetriskWarning, match="with 110 people.*were left out"):
        assert nr.add_places(GRID, state).nodes["population"].sum() == 1
    county = gpd.GeoDataFrame({"population": [9]}, geometry=[shapely.box(-98, 29, -96.995, 31)], crs=4326)
    with pytest.warns(nr.NetriskWarning, match="mostly beyond the network"):
        nr.add_places(GRID, county)


def test_projected_polygon_that_crosses_itself_keeps_both_lobes():
    x, y = GRID.nodes.to_crs(32614).get_coordinates().iloc[4] + 300
    bow = shapely.Polygon([(x - 9e3, y - 7e3), (x + 9e3, y + 7e3), (x + 9e3, y - 7e3), (x - 9e3, y + 7e3)])
    nodes = nr.add_places(GRID, gpd.GeoDataFrame({"population": [1]}, geometry=[bow], crs=32614)).nodes
    assert (nodes["population"][[3, 5]] > 0).all()


def test_shapes_that_share_a_key_share_its_value():
    network = nr.add_places(
        GRID, zones(code=["01", "01"]), table=pd.DataFrame({"code": [1], "population": [8]}), key="code"
    )
    assert network.nodes["population"].sum() == 8


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (towns(lon=[10, 11]), {}, "does not overlap the network"),
        (towns(lon=[30, 30], lat=[-97, -97]), {}, "swapped"),
        (towns(population=[1, -2]), {}, "row 2, column 'population'"),
        (towns(lat=[30, None]), {}, "row 2: the place has no position"),
        (towns(), {"population": "residents"}, "no column 'residents'"),
        (towns(), {"values": ["gdp"]}, "no column 'gdp'"),
        (towns().drop(columns="lat"), {}, "no shapes or coordinates"),
        (zones(code=[1, 2]), {"table": pd.DataFrame({"code": [3]}), "key": "code"}, "Check `key`"),
        (zones(code=[1, 2]), {"table": pd.DataFrame({"code": [1, 1]}), "key": "code"}, "there twice"),
        (zones(code=[1, 2]), {"key": "code"}, "go together"),
    ],
)
def test_faults(source, options, message):
    with pytest.raises(nr.InputError, match=message):
        nr.add_places(GRID, source, **options)


def test_swapped_axes_that_are_both_plausible_are_told():
    with pytest.raises(nr.InputError, match="swapped"):
        nr.add_places(grid_network(3, west=10, south=50), towns(lon=[50, 50.01], lat=[10, 10.01]))


@given(
    st.lists(
        st.tuples(st.floats(-97.02, -96.96), st.floats(29.98, 30.04), st.floats(0, 0.02), st.floats(0, 1e7)),
        min_size=1,
    )
)
def test_totals_are_conserved(rows):
    shapes = [shapely.Point(lon, lat).buffer(size) or shapely.Point(lon, lat) for lon, lat, size, _ in rows]
    places = gpd.GeoDataFrame({"population": [row[3] for row in rows]}, geometry=shapes, crs=4326)
    network = nr.add_places(GRID, places, max_distance_m=20_000)  # none is left out as too far
    assert network.nodes["population"].sum() == pytest.approx(places["population"].sum())


@pytest.mark.parametrize(
    ("table", "key", "column"),
    [
        ("tx_county_population.csv", "COUNTYFP=COUNTY", "CENSUS2010POP"),
        ("tx_county_housing_2010.csv", "GEOID=Target Geo Id2", "Population"),
    ],
)
def test_texas_counties_join_to_the_census_total(data, table, key, column):
    roads = nr.read_network(TEXAS / "tx_highways.shp")
    network = nr.add_places(
        roads, TEXAS / "tx_counties.shp", table=data / "texas" / table, key=key, population=column
    )
    assert network.nodes["population"].sum() == pytest.approx(25_145_561)


def test_quoted_codes_and_other_values(data):
    gdp = data / "texas" / "tx_county_gdp.csv"
    roads = nr.read_network(TEXAS / "tx_highways.shp")
    network = nr.add_places(
        roads, TEXAS / "tx_counties.shp", table=gdp, key="GEOID=county_fips", population="pop_2015"
    )
    assert network.nodes["allindustries_2015"].sum() == pytest.approx(
        pd.read_csv(gdp)["allindustries_2015"].sum()
    )


def test_coquimbo_zones(data):
    zones = gpd.read_file(f"/vsigzip/{data}/coquimbo/zones.geojson.gz")
    network = nr.add_places(
        nr.read_network(data / "coquimbo" / "roads.geojson.gz"), data / "coquimbo" / "zones.geojson.gz"
    )
    assert network.nodes["population"].sum() == pytest.approx(zones["population"].sum())
