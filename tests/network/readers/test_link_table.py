import geopandas as gpd
import pandas as pd
import pytest
import shapely

import netrisk as nr
from tests.support import TEXAS


def read(tmp_path, text, name="roads.csv", **options):
    (tmp_path / name).write_text(text)
    return nr.read_network(tmp_path / name, **options)


def test_table_without_coordinates_is_kept_as_given(tmp_path):
    network = read(
        tmp_path,
        "link_id,from_node_id,to_node_id,directed,length_m,is_bridge,lanes,speed_kmh,capacity_vph,owner\n01,007,7,false,100,true,2,50,1800,state\n02,007,7,false,100,false,2,50,1800,city\n03,7,x,true,0,no,,,,\n",
    )
    assert not network.has_coordinates
    assert network.nodes["node_id"].tolist() == ["007", "7", "x"]
    links = network.links
    assert links["link_id"].tolist() == ["01", "02", "03"]
    assert links[["directed", "is_bridge"]].to_numpy().tolist() == [
        [False, True],
        [False, False],
        [True, False],
    ]
    assert links.loc[1, ["lanes", "speed_kmh", "capacity_vph", "owner"]].tolist() == [2, 50, 1800, "city"]


def test_defaults_are_listed_as_assumptions(tmp_path):
    network = read(tmp_path, "from,to\n1,2\n2,3\n")
    assert network.links["length_m"].tolist() == [1000, 1000]
    assert [word in " ".join(network.notes.assumptions) for word in ("1 km", "two-way")] == [True, True]


def test_links_listed_both_ways_are_one_way(tmp_path):
    assert read(tmp_path, "from,to\n1,2\n2,1\n2,3\n").links["directed"].all()


def test_table_is_simplified_only_on_request(tmp_path):
    text = "from,to,length_km\n1,2,1\n2,3,2\n"
    assert len(read(tmp_path, text).links) == 2
    assert read(tmp_path, text, simplify=True).links["length_m"].tolist() == [3000]


@pytest.mark.parametrize(
    "text",
    [
        "from,to,from_lon,from_lat,to_lon,to_lat\na,b,0,0,1,0\n",
        "from,to,x1,y1,x2,y2\na,b,0,0,1,0\n",
        'from,to,geometry\na,b,"LINESTRING (0 0, 1 0)"\n',
        "start_lon,start_lat,end_lon,end_lat\n0,0,1,0\n",
    ],
)
def test_coordinates_in_the_table(tmp_path, text):
    network = read(tmp_path, text)
    assert network.nodes["lon"].tolist() == [0, 1]
    assert network.links["length_m"][0] == pytest.approx(111_319.49)


def test_node_table_given_or_beside(tmp_path):
    (tmp_path / "nodes.csv").write_text("node_id,lon,lat,population\n2,1,0,30\n1,0,0,\n3,5,5,7\n")
    text = "from_node_id,to_node_id\n1,2\n"
    for network in (
        read(tmp_path, text, "links.csv"),
        read(tmp_path, text, node_table=tmp_path / "nodes.csv"),
    ):
        assert network.nodes["population"].tolist() == [30, 0, 7]
        assert network.links.geometry[0].coords[:] == [(0, 0), (1, 0)]
    with pytest.raises(nr.InputError, match=r"row 3, column 'to_node_id': '9' is not in the node table"):
        read(tmp_path, text + "2,9\n", "links.csv")


def test_reversed_link_swaps_its_sides():
    links = pd.DataFrame({"a_node": [1], "b_node": [2], "direction": [-1], "lanes_ab": [0], "lanes_ba": [3]})
    link = nr.read_network(links).links.iloc[0]
    assert link[["from_node_id", "to_node_id", "lanes", "lanes_ab"]].tolist() == [2, 1, 3, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "from,to,length_m\n1,2,5\n2,3,-5\n",
            r"row 3, column 'length_m': '-5' must be a number of at least 0",
        ),
        ("from,to,length_m\n1,2,5\n2,3,\n", "row 3: the length is empty"),
        ("from,to\n1,2\n2,\n", "row 3, column 'to'.*needs an id"),
        ("link_id,from,to\n1,1,2\n1,2,3\n", "row 3, column 'link_id'.*used twice"),
        ("from,to,directed\n1,2,maybe\n", "row 2, column 'directed'.*true or false"),
        ("a,b\n1,2\n", "from_node_id and to_node_id"),
        ('from,to,wkt\n1,2,"LINE (0 0)"\n', "row 2, column 'wkt'.*not valid WKT"),
    ],
)
def test_faults_name_their_row(tmp_path, text, message):
    with pytest.raises(nr.InputError, match=message):
        read(tmp_path, text)


def test_option_that_cannot_apply_is_refused(tmp_path):
    with pytest.raises(nr.InputError, match="snap_m does not apply"):
        read(tmp_path, "from,to\n1,2\n", snap_m=3)


@pytest.mark.parametrize(
    "ends", [{"from": ["Elm", "Elm"], "to": ["Oak", "Oak"]}, {"from": [1, 101], "to": [99, 199]}]
)
def test_street_names_and_house_numbers_are_not_node_ids(ends):
    lines = shapely.linestrings([[(0, 0), (0.01, 0)], [(0.01, 0), (0.02, 0)]])
    network = nr.read_network(gpd.GeoDataFrame(ends, geometry=lines, crs=4326), simplify=False)
    assert (len(network.nodes), len(network.problems)) == (3, 0)
    assert "do not match" in network.notes.warnings[0]


def test_texas_matches_its_description():
    network = nr.read_network(TEXAS / "tx_highways.shp")
    assert (len(network.nodes), len(network.links)) == (7886, 11416)
    assert round(network.links["length_m"].sum() / 1000) == 50_221
    simple = nr.read_network(TEXAS / "tx_highways.shp", simplify=True)
    assert len(simple.nodes) == 6037
    assert simple.links["length_m"].sum() == pytest.approx(network.links["length_m"].sum())


def test_miami_beach_nodes_are_found_though_lines_run_either_way(data):
    network = nr.read_network(data / "flood" / "miami_beach_edges.gpkg")
    given = nr.read_network(
        data / "flood" / "miami_beach_edges.gpkg", node_table=data / "flood" / "miami_beach_nodes.gpkg"
    )
    assert (len(network.nodes), len(network.links), network.links["is_bridge"].sum()) == (736, 1155, 35)
    found, true = (each.nodes.set_index("node_id")[["lon", "lat"]].sort_index() for each in (network, given))
    pd.testing.assert_frame_equal(found, true, atol=1e-9, rtol=0)
    assert "misplaced end" not in network.problems["kind"].tolist()
    drawn = gpd.read_file(data / "flood" / "miami_beach_edges.gpkg").query("oneway").geometry
    assert set(network.links.query("directed").geometry.to_wkt()) == set(drawn.to_wkt())


def one_way_triangle(first, second, **more):
    """Drawn round 1, 2, 3, with the ids of the last line the other way."""
    spots = [(0, 0), (0.01, 0), (0, 0.01)]
    lines = shapely.linestrings([[spots[row], spots[(row + 1) % 3]] for row in range(3)])
    columns = {first: [1, 2, 1], second: [2, 3, 3], "oneway": True} | more
    return nr.read_network(gpd.GeoDataFrame(columns, geometry=lines, crs=4326))


@pytest.mark.parametrize(
    ("ends", "last", "warns"), [(("u", "v"), [3, 1], False), (("from", "to"), [1, 3], True)]
)
def test_a_one_way_line_drawn_against_its_ids_is_listed(ends, last, warns):
    network = one_way_triangle(*ends)
    assert network.links[["from_node_id", "to_node_id"]].to_numpy().tolist() == [[1, 2], [2, 3], last]
    start = network.nodes.set_index("node_id").geometry[last[0]]
    assert shapely.get_point(network.links.geometry[2], 0) == start
    assert network.problems["kind"].tolist() == ["one-way against ids"]
    assert any("One-way lines" in each for each in network.notes.warnings) == warns
    assert one_way_triangle(*ends, oneway=[True, True, False]).problems.empty


@pytest.mark.parametrize(
    "name",
    ["texas/tx_freeways.geojson", "shapefiles/dominican_republic_roads.shp", "coquimbo/roads.geojson.gz"],
)
def test_real_layers_keep_their_length(data, name):
    network = nr.read_network(data / name, simplify=True)
    source = gpd.read_file(f"/vsigzip/{data / name}" if name.endswith(".gz") else data / name)
    drawn_m = source.to_crs(source.estimate_utm_crs()).length.sum()
    expected_m = 1000 * source["length_km"].sum() if "length_km" in source else drawn_m
    assert network.links["length_m"].sum() == pytest.approx(expected_m, rel=1e-3)  # UTM's scale error
    assert len(network.links) < len(source)


def test_names_that_osmnx_saved_as_a_list_are_joined():
    names = ["""['5th Street', "O'Neal Road"]""", "[old] Road"]
    links = pd.DataFrame({"from_node_id": [1, 2], "to_node_id": [2, 3], "length_m": 5, "name": names})
    assert nr.read_network(links).links["name"].tolist() == ["5th Street; O'Neal Road", "[old] Road"]
