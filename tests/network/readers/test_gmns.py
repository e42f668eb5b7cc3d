import numpy as np
import pytest
import shapely

from netrisk._core.errors import InputError
from netrisk._core.geodesy import line_lengths_m
from netrisk.network import read_demand, read_network

FILES = {
    "config": "dataset_name,long_length,speed,crs\nTown,kilometer,mph,32614\n",
    "node": "node_id,x_coord,y_coord,node_type,zone_id\n1,500000,3300000,centroid,9\n"
    "2,501000,3300000,,9\n3,502000,3300000,signal,\n",
    "link": "link_id,from_node_id,to_node_id,directed,geometry_id,dir_flag,length,capacity,free_speed,lanes,"
    "allowed_uses,toll,VDF_alpha1,VDF_fftt1\n"
    'a 1,1,2,1.0,,1,1,900,50,2,"auto,bike",30,0.5,2\n'
    'b,2,3,,g,-1,1.02,700,,,,,,\nc,3,1,,,0,2,,10,,"walk, bike",,,\n',
    "geometry": 'geometry_id,geometry\ng,"LINESTRING (502000 3300000, 501500 3300100, 501000 3300000)"\n',
}


@pytest.fixture
def folder(tmp_path):
    def write(old="", new="", without=""):
        for name in FILES.keys() - {without}:
            (tmp_path / f"{name}.csv").write_text(FILES[name].replace(old, new))
        return tmp_path

    return write


@pytest.mark.parametrize("name", ["", "link.csv"])
def test_a_folder_or_its_links(folder, name):
    network = read_network(folder() / name)
    links = network.links
    assert links["link_id"].tolist() == ["a 1", "b", "c"]
    assert links["length_m"].tolist() == [1000, 1020, 2000]
    assert links["directed"].tolist() == [True, True, False]
    assert links["capacity_vph"].tolist() == [1800, 700, 0]
    np.testing.assert_allclose(links["speed_kmh"], [80.4672, np.nan, 16.09344])
    assert links.loc[0, ["toll", "bpr_alpha", "free_flow_s"]].tolist() == [30, 0.5, 120]
    assert network.nodes["is_through"].tolist() == [False, True, True]
    bend = shapely.get_coordinates(links.geometry[1])
    assert len(bend) == 3 and bend[0].tolist() == pytest.approx(network.nodes.loc[1, ["lon", "lat"]].tolist())


def test_the_map_overrules_the_config_and_options_overrule_both(folder):
    path = folder("kilometer", "mile")
    network = read_network(path)
    assert network.links["length_m"][0] == 1000 and "show them to be in km" in network.notes.warnings[0]
    assert read_network(path, length_unit="ft").links["length_m"][0] == 0.3048
    assert read_network(path, crs="EPSG:32615").nodes["lon"][0] == pytest.approx(-93)


def test_with_no_config_the_units_are_assumptions(folder):
    network = read_network(folder(without="config"), crs="EPSG:32614")
    assert network.links.loc[0, ["length_m", "speed_kmh"]].tolist() == [1000, 50]
    assert sum("are in km" in text for text in network.notes.assumptions) == 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mph", "knots", "config.csv, row 2, column 'speed'"),
        (",g,", ",h,", "row 3, column 'geometry_id'"),
        ("LINESTRING", "LINE", "geometry.csv, row 2.*WKT"),
        ("900", "-900", "row 2, column 'capacity'"),
        ("b,2,3", "b,2,4", "row 3.*not in the node table"),
    ],
)
def test_faults_are_named(folder, old, new, message):
    with pytest.raises(InputError, match=message):
        read_network(folder(old, new))


@pytest.mark.parametrize(("name", "size"), [("Lima", (2232, 6095)), ("Freeway_Interchange", (10, 12))])
def test_the_examples_of_the_standard(data, name, size):
    network = read_network(data / "gmns" / name)
    assert (len(network.nodes), len(network.links)) == size and network.links["directed"].all()
    drawn_m = line_lengths_m(network.links.geometry.to_numpy()).sum()
    assert network.links["length_m"].sum() == pytest.approx(drawn_m, rel=0.03)
    if name == "Lima":
        trips = read_demand(data / "gmns" / name / "demand.csv", network)
        given = np.loadtxt(data / "gmns" / name / "demand.csv", delimiter=",", skiprows=1)
        np.testing.assert_array_equal(trips, given)
