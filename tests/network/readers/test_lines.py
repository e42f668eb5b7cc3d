"""Drawn lines are synthetic, in metres east and north of a point on a UTM zone's central meridian."""

import zipfile

import geopandas as gpd
import networkx as nx
import numpy as np
import pytest
import shapely
from hypothesis import assume, given
from hypothesis import strategies as st
from shapely import LineString, MultiLineString, Point

import netrisk as nr

UTM_SCALE = 0.9996


def layer(*shapes, **columns):
    drawn = [LineString(shape) if isinstance(shape, list) else shape for shape in shapes]
    return gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries(drawn).translate(500_000, 3_300_000), crs=32615)


def shape_of(network):
    """Nodes, links and connected parts."""
    parts = nx.number_weakly_connected_components(nr.to_networkx(network))
    return len(network.nodes), len(network.links), parts


def problems(network):
    return network.problems["kind"].value_counts().to_dict()


MAIN = [(0, 0), (200, 0)]
ACROSS = [(100, -50), (100, 50)]


@pytest.mark.parametrize("gap", [0, 0.6, -0.6])
def test_t_junction_with_undershoot_or_overshoot(gap):
    network = nr.read_network(layer(MAIN, [(100, 80), (100, gap)]))
    assert shape_of(network) == (4, 3, 1)
    assert problems(network) == {"T-junction": 1}
    assert sorted(network.links["length_m"] * UTM_SCALE) == pytest.approx([80, 100, 100], abs=1e-3)


def test_side_roads_that_face_each_other_make_one_junction():
    assert shape_of(nr.read_network(layer(MAIN, [(100, 80), (100, 0.3)], [(100.2, -80), (100.2, -0.3)]))) == (
        5,
        4,
        1,
    )


def test_gap_is_reported_until_snap_closes_it():
    roads = layer(MAIN, [(204, 0), (300, 0)])
    assert problems(nr.read_network(roads)) == {"near miss": 2, "detached part": 1}
    snapped = nr.read_network(roads, snap_m=5)
    assert shape_of(snapped) == (2, 1, 1)
    assert problems(snapped) == {"snapped end": 1}


@pytest.mark.parametrize("crs", [4326, 3857, 2278, 32614])
def test_snap_is_in_metres_in_any_crs(crs):
    roads = layer(MAIN, [(100, 80), (100, 2.9)], [(-3.1, 0), (-90, 0)]).to_crs(crs)
    network = nr.read_network(roads, snap_m=3)
    assert shape_of(network) == (6, 4, 2)
    assert network.links["length_m"].sum() * UTM_SCALE == pytest.approx(366.9, abs=0.01)


def test_crossing_is_an_overpass_unless_asked():
    assert shape_of(nr.read_network(layer(MAIN, ACROSS))) == (4, 2, 2)
    split = nr.read_network(layer(MAIN, ACROSS), split_crossings=True)
    assert (shape_of(split), problems(split)) == ((5, 4, 1), {"crossing": 1})
    assert shape_of(nr.read_network(layer(MAIN, ACROSS, bridge=["no", "viaduct"]), split_crossings=True)) == (
        4,
        2,
        2,
    )


def test_shared_vertex_is_a_junction_except_under_a_bridge():
    lines = [(0, 0), (100, 0), (200, 0)], [(100, -50), (100, 0), (100, 50)]
    assert shape_of(nr.read_network(layer(*lines))) == (5, 4, 1)
    assert shape_of(nr.read_network(layer(*lines, bridge=[None, "yes"]))) == (4, 2, 2)


def test_untidy_shapes_are_ordinary_and_counted():
    roads = layer(
        LineString([(0, 0, 5), (100, 0, 9)]),
        MultiLineString([[(100, 0), (100, 100)], [(100, 0), (200, 0)]]),
        [(100, 0), (0, 0)],
        Point(7, 7),
        LineString(),
        None,
        [(50, 50), (50, 50)],
    )
    network = nr.read_network(roads)
    assert shape_of(network) == (4, 3, 1)
    expected = {"empty shape": 2, "not a line": 1, "multi-part line": 1, "zero length": 1, "duplicate": 1}
    assert problems(network) == expected


def test_parallel_links_and_opposite_one_ways_stay():
    bow = [(0, 0), (100, 40), (200, 0)]
    network = nr.read_network(layer(MAIN, MAIN[::-1], bow, oneway=["yes", "yes", "no"]))
    assert shape_of(network) == (2, 3, 1)
    assert network.links["directed"].tolist() == [True, True, False]


@pytest.mark.parametrize("codes", [["yes", "-1", "no"], ["F", "T", "B"], ["FT", "TF", None], [1, -1, 0]])
def test_one_way_codes(codes):
    links = nr.read_network(layer(*([(0, y), (90, y)] for y in (0, 50, 100)), oneway=codes)).links
    heads_east = [line.coords[0][0] < line.coords[-1][0] for line in links.geometry]
    assert (links["directed"].tolist(), heads_east) == ([True, True, False], [True, False, True])


PIECES = [(0, 0), (50, 30), (100, 0)], [(200, 0), (100, 0)], [(200, 0), (300, 0)]


def test_simplifying_keeps_curves_lengths_names_and_ids():
    roads = layer(*PIECES, ID=["007", "008", "009"], name=["A", "A", "B"], length_km=[1, 2, 4])
    (link,) = nr.read_network(roads).links.itertuples()
    assert (link.link_id, link.ID, link.name, link.length_m, link.length_km) == (
        "007",
        "007; 008; 009",
        "A; B",
        7000,
        7,
    )
    assert len(link.geometry.coords) == 5
    assert len(nr.read_network(roads, simplify=False).links) == 3


@pytest.mark.parametrize(
    ("columns", "links"),
    [
        ({"is_bridge": [False, True, False]}, 3),
        ({"is_bridge": [True, True, False]}, 3),
        ({"oneway": [True, True, True]}, 3),  # the middle piece runs the other way
        ({"oneway": [1, -1, 1]}, 1),
        ({"lanes": [1, 1, 2]}, 2),
        ({"aadt": [900, 500, 500]}, 2),
    ],
)
def test_simplifying_stops_where_the_road_changes(columns, links):
    assert len(nr.read_network(layer(*PIECES, **columns)).links) == links


def test_ring_and_short_pieces_survive():
    ring = nr.read_network(layer([(0, 0), (90, 0)], [(90, 0), (0, 90)], [(0, 90), (0, 0)]))
    assert shape_of(ring) == (1, 1, 1)
    crumbs = nr.read_network(layer(*([(0.3 * step, 0), (0.3 * (step + 1), 0)] for step in range(20))))
    assert shape_of(crumbs) == (2, 1, 1)
    assert crumbs.links["length_m"].sum() * UTM_SCALE == pytest.approx(6, abs=1e-3)


def test_stated_length_is_shared_among_the_pieces_of_a_line():
    links = nr.read_network(layer(MAIN, [(50, 80), (50, 0)], link_id=[4, 5], length_mi=[2, 1])).links
    assert links["link_id"].tolist() == ["4_1", "4_2", "5"]
    assert (links["length_m"] / 1609.344).tolist() == pytest.approx([0.5, 1.5, 1])


@pytest.mark.parametrize(
    ("length", "unit", "metres"), [(0.21, None, 210), (7, None, 200 / UTM_SCALE), (7, "ft", 2.1336)]
)
def test_bare_length_is_used_only_if_its_unit_is_plain(length, unit, metres):
    network = nr.read_network(layer(MAIN, length=[length]), length_unit=unit)
    assert network.links["length_m"].sum() == pytest.approx(metres)


def test_classes_filter_a_layer_and_keep_ramps():
    roads = layer(*PIECES, fclass=["trunk", "trunk_link", "track"])
    assert nr.read_network(roads, classes=["trunk"]).links["road_class"].tolist() == ["trunk", "trunk_link"]


def test_antimeridian():
    lines = [[(179.99, 0), (180, 0)], [(-180, 0), (-179.99, 0)], [(179.995, 0.01), (-179.995, 0.000004)]]
    network = nr.read_network(gpd.GeoDataFrame(geometry=shapely.linestrings(lines), crs=4326))
    assert shape_of(network) == (4, 3, 1)
    assert network.links["length_m"].sum() == pytest.approx(2226.39 + 1569.03, abs=1)
    assert network.nodes["lon"].abs().between(179.98, 180).all()


@pytest.mark.parametrize("name", ["r.shp", "r.gpkg", "r.geojson", "r.fgb", "r.parquet", "r.zip", "r.csv"])
def test_every_format_gives_the_same_network(tmp_path, name):
    roads = layer(MAIN, [(100, 80), (100, 0)], name=["Peñón", "B"], oneway=["no", "yes"])
    path = tmp_path / name
    if name == "r.parquet":
        roads.to_parquet(path)
    elif name == "r.csv":
        roads.to_csv(path, index=False)
    elif name == "r.zip":
        roads.to_file(tmp_path / "roads.shp")
        with zipfile.ZipFile(path, "w") as archive:
            for part in tmp_path.glob("roads.*"):
                archive.write(part, f"export/{part.name}")
    else:
        roads.to_file(path)
    links = nr.read_network(path, crs=32615).links.sort_values(["name", "length_m"])
    assert links["name"].tolist() == ["B", "Peñón", "Peñón"]
    assert links["directed"].tolist() == [True, False, False]
    assert (links["length_m"] * UTM_SCALE).tolist() == pytest.approx([80, 100, 100])


def test_several_layers_ask_which(tmp_path):
    for name, line in (("roads", MAIN), ("rail", ACROSS)):
        layer(line).to_file(tmp_path / "city.gpkg", layer=name)
    with pytest.raises(nr.InputError, match=r"roads, rail, as in city\.gpkg:roads"):
        nr.read_network(tmp_path / "city.gpkg")
    assert nr.read_network(f"{tmp_path}/city.gpkg:rail").links["length_m"].sum() == pytest.approx(
        100 / UTM_SCALE
    )


def test_missing_or_impossible_crs():
    metres = layer(MAIN).set_crs(None, allow_override=True)
    for unusable in (metres, metres.set_crs(4326)):
        with pytest.raises(nr.InputError, match="crs"):
            nr.read_network(unusable)
        assert nr.read_network(unusable, crs=32615).nodes["lon"][0] == pytest.approx(-93)
    degrees = layer(MAIN).to_crs(4326).set_crs(None, allow_override=True)
    with pytest.warns(nr.NetriskWarning, match="no coordinate system"):
        nr.read_network(degrees)
    with pytest.raises(nr.InputError, match="swapped"):
        nr.read_network(degrees.set_geometry(degrees.transform(lambda xy: xy[:, ::-1])))


def test_input_is_not_changed():
    roads = layer(*PIECES, oneway=[1, -1, 1])
    before = roads.copy()
    nr.read_network(roads, merge_m=10)
    assert roads.equals(before)


corners = st.tuples(st.integers(0, 5), st.integers(0, 5))
streets = st.lists(corners, min_size=2, max_size=4, unique=True).filter(
    lambda line: LineString(line).is_simple
)
street_plans = st.lists(streets, min_size=1, max_size=7)


@given(street_plans)
def test_split_crossings_agrees_with_geos_noding(plan):
    roads = layer(*([(100 * x, 100 * y) for x, y in line] for line in plan))
    network = nr.read_network(roads, split_crossings=True, snap_m=0)
    noded = shapely.union_all(roads.geometry, grid_size=1e-4)
    assume(noded.length > roads.length.sum() - 1)  # lines that run along each other stay parallel links
    assert network.links["length_m"].sum() * UTM_SCALE == pytest.approx(noded.length, abs=0.05)
    assert shape_of(network)[2] == shapely.get_num_geometries(noded.buffer(0.01))


@given(street_plans, st.randoms())
def test_simplifying_changes_no_route(plan, random):
    lines = [[(100 * x, 100 * y) for x, y in line] for line in plan]
    roads = layer(
        *lines,
        oneway=[random.choice([0, 1, -1]) for _ in plan],
        is_bridge=[random.random() < 0.3 for _ in plan],
    )
    routes, bridge_m = [], []
    for simplify in (False, True):
        network = nr.read_network(roads, simplify=simplify)
        spot = dict(zip(network.nodes["node_id"], network.nodes.geometry.to_wkb(), strict=True))
        lengths = nx.all_pairs_dijkstra_path_length(nr.to_networkx(network), weight="length")
        routes.append({(spot[a], spot[b]): metres for a, reach in lengths for b, metres in reach.items()})
        bridge_m.append(network.links["length_m"][network.links["is_bridge"]].sum())
        np.testing.assert_allclose(
            network.links.to_crs(32615).length, network.links["length_m"] * UTM_SCALE, rtol=1e-6
        )
    kept = {start for start, _ in routes[1]}
    assert routes[1] == pytest.approx(
        {pair: metres for pair, metres in routes[0].items() if set(pair) <= kept}
    )
    assert bridge_m[1] == pytest.approx(bridge_m[0])
