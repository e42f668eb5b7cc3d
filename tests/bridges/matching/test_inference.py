import numpy as np
import pandas as pd
import pytest

import netrisk as nr
from netrisk.bridges.inventory.reading import read_bridges
from netrisk.bridges.matching.inference import infer_bridges, is_bridge_name
from netrisk.bridges.matching.linking import add_bridges
from tests.bridges.matching.test_linking import CROSS, DUAL, carried, roads
from tests.support import grid_network


@pytest.mark.parametrize("name", ["Ross Island Bridge", "Puente Fiscal", "Pont Neuf", "Rheinbrücke"])
def test_names_of_bridges(name):
    assert is_bridge_name(name)


@pytest.mark.parametrize(
    "name", ["Bridge Street", "Cambridge", "Calle del Puente", "An der Brücke", "Puente Avenue", "Pontiac"]
)
def test_names_of_streets(name):
    assert not is_bridge_name(name)


@pytest.mark.parametrize("home", [(-97, 30), (180, -17)])
def test_a_street_and_two_carriageways_make_one_overpass(home):
    xy, pairs = [*DUAL[0], (0, -200), (0, 200)], [*DUAL[1], (4, 5)]
    columns = {"road_class": ["trunk", "trunk", "residential"], "name": ["Ring", "Ring", "Oak"]}
    network = roads(xy, pairs, home, **columns)
    inventory = infer_bridges(network)
    described = inventory.bridges[["name", "crosses", "origin"]].to_numpy().tolist()
    assert described == [["Ring", "Oak", "inferred crossing"]]
    assert "inferred" in inventory.notes.assumptions[0]
    assert carried(network, inventory) == {"crossing-1": [0, 1]}
    raised = roads(xy, pairs, home, layer=[None, None, "1"], **columns)
    assert carried(raised, infer_bridges(raised)) == {"crossing-1": [2]}


def test_a_tag_explains_a_crossing_and_the_name_on_its_approach():
    xy, pairs = [*CROSS[0], (400, 0)], [*CROSS[1], (1, 4)]
    network = roads(xy, pairs, is_bridge=[True, False, False], name=["Mill Bridge", "Oak", "Mill Bridge"])
    assert infer_bridges(network).bridges["origin"].tolist() == ["osm"]


def test_junctions_and_tunnels_are_not_bridges():
    for network in (grid_network(4), roads(*CROSS, is_tunnel=[True, False])):
        with pytest.raises(nr.InputError, match="No bridge can be inferred"):
            infer_bridges(network)


def test_ways_that_join_are_one_structure():
    xy, pairs = [(x, 0) for x in (0, 30, 100, 200, 220)], [(0, 1), (1, 2), (2, 1), (2, 3), (3, 4)]
    network = roads(xy, pairs, is_bridge=[True, True, True, False, True])
    inventory = read_bridges(network)
    np.testing.assert_allclose(inventory.bridges["length_m"], [100, 20])
    assert carried(network, inventory) == {"link-1": [0, 1, 2], "link-4": [4]}


def test_links_of_another_network_are_not_trusted():
    inventory = read_bridges(roads([(50, 0), (150, 0)], [(0, 1)], is_bridge=True))
    assert carried(roads(CROSS[0], CROSS[1][::-1]), inventory) == {"link-0": [1]}


def test_osm_structures_carry_exactly_the_tagged_links(data):
    path = data / "osm" / "baltimore.osm.pbf"
    plain = nr.read_network(path)
    network = add_bridges(plain, path)
    assert sorted(network.bridge_links["link_id"]) == sorted(plain.links["link_id"][plain.links["is_bridge"]])
    pd.testing.assert_frame_equal(network.links, plain.links)


def test_coquimbo_has_three_named_bridges_and_nineteen_overpasses(data):
    bridges = infer_bridges(nr.read_network(data / "coquimbo" / "roads.geojson.gz")).bridges
    assert bridges["origin"].value_counts().to_dict() == {"inferred crossing": 19, "inferred name": 3}
