"""Matching on synthetic roads laid out in metres, and on Portland."""

from string import ascii_uppercase

import numpy as np
import pandas as pd
import pytest
import shapely

import netrisk as nr
from netrisk._core.geodesy import LocalPlane, near_meridian
from netrisk.bridges.inventory.reading import read_bridges
from netrisk.bridges.matching.linking import add_bridges
from tests.support import make_network

pytestmark = pytest.mark.filterwarnings("ignore:Matching bridges:netrisk.NetriskWarning")

HOME = (-97.0, 30.0)
CROSS = [(-200, 0), (200, 0), (0, -200), (0, 200)], [(0, 1), (2, 3)]
DUAL = [(-200, 0), (200, 0), (200, 14), (-200, 14)], [(0, 1), (2, 3)]


def degrees(xy, home=HOME):
    lonlat = LocalPlane(*home).lonlat(np.array(xy, float))
    return np.column_stack([near_meridian(lonlat[:, 0], 0), lonlat[:, 1]])


def roads(xy, pairs, home=HOME, **columns):
    return make_network(degrees(xy, home), pairs, **columns)


def points(*xy, home=HOME, **columns):
    lon, lat = degrees(xy, home).T
    return pd.DataFrame({"bridge_id": list(ascii_uppercase)[: len(xy)], "lon": lon, "lat": lat, **columns})


def carried(network, bridges, **options):
    links = add_bridges(network, bridges, **options).bridge_links
    return links.groupby("bridge_id")["link_id"].agg(sorted).to_dict()


@pytest.mark.parametrize(
    ("links", "bridge", "link", "basis"),
    [
        ({}, {}, 0, "distance only"),
        ({"is_bridge": [False, True]}, {}, 1, "tag"),
        ({"name": ["Mill Road", "Oak Street"]}, {"name": "OAK ST"}, 1, "name"),
        ({"ref": ["I 35", "US 290"]}, {"route": "US 290"}, 1, "name"),
        ({"ref": ["I 35", None]}, {"crosses": "IH-35"}, 1, "distance only"),
        ({"is_tunnel": [True, False]}, {}, 1, "distance only"),
        ({"is_bridge": True, "ref": ["I 35", "US 290"]}, {"name": "US 290"}, 1, "tag and name"),
    ],
)
def test_evidence_outweighs_the_nearer_road_beneath(links, bridge, link, basis):
    network = add_bridges(roads(*CROSS, **links), points((12, 1), **bridge))
    assert network.bridge_links["link_id"].tolist() == [link]
    assert network.bridges["match_basis"][0] == basis
    assert network.links["is_bridge"][link]


def test_a_bridge_whose_road_is_absent_does_not_take_the_road_beneath():
    freeway = roads(*DUAL, name="Capital Freeway", ref="I 35", road_class="motorway")
    assert carried(freeway, points((0, 1), name="Oak Street")) == {}
    assert carried(freeway, points((0, 1), name="UP RAILROAD", crosses="I-35")) == {}


def test_carriageways():
    dual = roads(*DUAL, directed=True, ref="I 10")
    assert carried(dual, points((0, 2), name="I 10")) == {"A": [0, 1]}
    assert carried(dual, points((0, 2), name="I 10 WB")) == {"A": [1]}
    assert carried(dual, points((0, 2), (0, 12), name="I 10")) == {"A": [0], "B": [1]}
    assert carried(dual, points((-150, 2), (150, 12), name="I 10")) == {"A": [0, 1], "B": [0, 1]}


@pytest.mark.parametrize(("length_m", "links"), [(90, [1]), (300, [1, 2, 3]), (900, [1, 2, 3])])
def test_a_viaduct_runs_on_for_its_length_but_not_down_a_side_road(length_m, links):
    xy = [*((x, 0) for x in range(0, 600, 100)), (200, 100)]
    pairs = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (2, 6)]
    network = roads(xy, pairs, is_bridge=[False, True, True, True, False, True])
    assert carried(network, points((140, 0), length_m=length_m)) == {"A": links}


@pytest.mark.parametrize("lon", [180, -179.9995, 10, -97])
@pytest.mark.parametrize("lat", [-75, 0, 61.3])
def test_distances_are_metres_anywhere(lon, lat):
    spots = np.random.default_rng(0).uniform([-150, -90], [150, 90], (20, 2))
    spots = np.vstack([spots, [(0, 0), (150, 90), (-150, -90)]])
    network = roads([(-200, 0), (200, 0)], [(0, 1)], home=(lon, lat))
    bridges = add_bridges(network, points(*spots, home=(lon, lat))).bridges
    np.testing.assert_allclose(bridges["match_distance_m"], np.abs(spots[:, 1]), atol=0.1, rtol=0)


def test_misses_are_told_apart_and_the_distance_changes_them():
    square = roads([(0, 0), (1000, 0), (1000, 1000), (0, 1000)], [(0, 1), (1, 2), (2, 3), (3, 0)])
    table = points((500, 5), (500, 300), (5000, 0), (0, 0))
    table.loc[3, "lat"] = np.nan
    with pytest.warns(nr.NetriskWarning, match="no position|bad position"):
        inventory = read_bridges(table)
    network = add_bridges(square, inventory)
    assert network.bridges["match"].tolist() == ["matched", "unmatched", "outside", "no position"]
    assert any("1 carry no link within 100 m" in warning for warning in network.notes.warnings)
    wider = add_bridges(network, inventory, max_distance_m=350)
    assert wider.bridges["match"][1] == "matched"
    assert not any("carry no link" in warning for warning in wider.notes.warnings)


def test_new_bridges_replace_earlier_ones_and_their_marks():
    plain = roads(*CROSS)
    first = add_bridges(plain, points((50, 0)))
    second = add_bridges(first, points((10, 3), (0, 50)).tail(1))
    assert [network.links["is_bridge"].tolist() for network in (plain, first, second)] == [
        [False, False],
        [True, False],
        [False, True],
    ]
    assert carried(first, points((1, 12))) == {"A": [1]}


def test_link_ids_need_no_coordinates():
    network = nr.read_network(
        pd.DataFrame({"link_id": ["x", "y"], "from": [1, 2], "to": [2, 3], "length_m": 5})
    )
    assert carried(network, pd.DataFrame({"bridge_id": ["A", "B"], "link_id": ["y", "z"]})) == {"A": ["y"]}


def test_refusals():
    network = roads(*CROSS, home=(10, 50))
    with pytest.raises(nr.InputError, match="look swapped"):
        add_bridges(network, points((0, 0), home=(50, 10)))
    with pytest.raises(nr.InputError, match="does not overlap"):
        add_bridges(network, points((0, 0)))
    with pytest.raises(nr.InputError, match="No bridge has a position"):
        add_bridges(network, pd.DataFrame({"bridge_id": [1]}))
    with pytest.raises(nr.InputError, match="max_distance_m"):
        add_bridges(network, points((0, 0)), max_distance_m=0)


@pytest.mark.parametrize("ids", [["007", "8"], ["007", "007"]])
@pytest.mark.filterwarnings("ignore:Rows of:netrisk.NetriskWarning")
def test_bridges_survive_results_gpkg(tmp_path, ids):
    table = points((50, 0), (150, 150), bridge_id=ids, deck_rating=[5, 7], owner=["Town", None])
    network = add_bridges(roads(*CROSS), table)
    stored = nr.write_results(network, tmp_path) / "results.gpkg"
    again = nr.read_network(stored)
    for name in ("bridges", "bridge_links", "rejected_bridges"):
        pd.testing.assert_frame_equal(getattr(again, name), getattr(network, name))
    pd.testing.assert_frame_equal(read_bridges(stored).bridges, read_bridges(table).bridges)


@pytest.fixture(scope="module")
def portland(data):
    network = nr.read_network(data / "osm" / "portland.osm.pbf")
    return network, add_bridges(network, data / "nbi" / "OR_infobridge.csv")


def test_portland_bridges_beside_a_tagged_way_are_matched(portland):
    plain, network = portland
    decks = shapely.union_all(plain.links[plain.links["is_bridge"]].to_crs(32610).geometry)
    bridges = network.bridges.to_crs(32610).set_index("bridge_id")
    beside = bridges[bridges.distance(decks) < 50]
    assert len(beside) > 100 and (beside["match"] == "matched").all()
    links = plain.links.to_crs(32610).set_index("link_id").geometry
    pairs = network.bridge_links
    projected = shapely.distance(bridges.geometry[pairs["bridge_id"]].array, links[pairs["link_id"]].array)
    np.testing.assert_allclose(pairs["distance_m"], projected, rtol=0.001, atol=0.06)


@pytest.mark.parametrize("with_tags", [True, False])
def test_portland_streets_over_a_freeway_do_not_carry_it(portland, with_tags):
    plain, network = portland
    if not with_tags:
        network = add_bridges(nr.Network(plain.nodes, plain.links.assign(is_bridge=False)), network)
    pairs = network.bridge_links.merge(network.bridges, on="bridge_id").merge(network.links, on="link_id")
    over_freeways = pairs[pairs["crosses"].str.fullmatch(r"(?i)HWY 0*(61|1|2|92)")]
    assert over_freeways["bridge_id"].nunique() > 25
    assert not (over_freeways["road_class"] == "motorway").any()
