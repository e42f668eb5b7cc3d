import pandas as pd
import pytest

import netrisk as nr
from netrisk._core.notes import Notes
from netrisk.network.places.facilities import locate_facilities
from tests.support import grid_network

GRID = grid_network(5)
OSM = """<osm version="0.6">
<node id="1" lon="-96.99" lat="30.0"><tag k="amenity" v="hospital"/><tag k="name" v="North"/></node>
<node id="2" lon="-96.961" lat="30.04"/><node id="3" lon="-96.959" lat="30.04"/>
<node id="4" lon="-96.98" lat="30.0"><tag k="amenity" v="cafe"/></node>
<way id="1"><nd ref="2"/><nd ref="3"/><tag k="amenity" v="hospital"/></way></osm>"""


def located(source, network=GRID):
    return locate_facilities(network, source, Notes()).set_index("name")["node_id"].to_dict()


def test_points_go_to_the_nearest_node_and_far_ones_are_told():
    points = pd.DataFrame({"name": ["Clinic", "Far"], "lon": [-96.981, -96.5], "lat": [30.011, 30.0]})
    with pytest.warns(nr.NetriskWarning, match="left out"):
        assert located(points) == {"Clinic": 7}
    with pytest.raises(nr.InputError, match="facilities"):
        located(points[1:])


def test_an_osm_file_gives_its_hospitals(tmp_path):
    (tmp_path / "town.osm").write_text(OSM)
    assert located(tmp_path / "town.osm") == {"North": 1, "Hospital": 24}


def test_without_facilities_the_largest_place_or_the_centre_stands_in():
    towns = pd.DataFrame({"name": ["Big", "Small"], "lon": [-97, -96.96], "lat": 30, "population": [9, 1]})
    assert located(None, nr.add_places(GRID, towns)) == {"Big": 0}
    assert located(None) == {"Centre": 12}
