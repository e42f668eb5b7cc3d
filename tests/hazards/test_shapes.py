import json

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from netrisk import InputError
from netrisk._core.geodesy import WGS84
from netrisk.hazards import chosen_nodes, circle, combine, path, read_hazard
from netrisk.network.model import Network
from tests.hazards.cases import chain, layer, offset
from tests.support import grid_network, make_network

TOWN = grid_network(6)
BEARINGS = np.arange(0, 360, 15.0) + 1.3


@given(st.floats(-180, 180), st.floats(-89, 89), st.floats(1, 6.6))
def test_circle_is_exact_to_a_centimetre_anywhere(lon, lat, exponent):
    radius_m = 10**exponent
    points = np.concatenate([offset(lon, lat, BEARINGS, radius_m + miss) for miss in (-0.01, 0.01)])
    exposure = circle(lon, lat, radius_m=radius_m, intensity=0.3).exposure(make_network(points, [(0, 0)]))
    assert exposure.node_intensity.tolist() == [0.3] * 24 + [0] * 24
    assert len(exposure.footprint) == 1 and exposure.footprint.is_valid.all()


@pytest.mark.parametrize("lon", [10.0, 180.0])
def test_circle_hits_a_link_that_only_grazes_it(lon):
    east = (lon + 0.91 + 180) % 360 - 180
    network = make_network([(lon - 0.7, 0), (east, 0), (east, 1)], [(0, 1)])
    centre = offset(lon, 0, 0, 5000)[0]
    near, short = (circle(*centre, radius_m=radius_m).exposure(network) for radius_m in (5000.01, 4999.99))
    assert near.link_intensity.tolist() == [1] and not near.node_intensity.any()
    assert short.link_intensity.tolist() == [0]


@pytest.mark.parametrize("lon", [-97.0, 179.9])
def test_long_path_keeps_its_width(lon):
    hazard = path([(lon, 5), (lon, 65)], width_m=40_000, intensity=0.5)
    points = [
        offset(lon, np.linspace(5, 65, 23), side, metres) for metres in (19_995, 20_005) for side in (90, 270)
    ]
    exposure = hazard.exposure(make_network(np.concatenate(points), [(0, 0)]))
    assert exposure.node_intensity.tolist() == [0.5] * 46 + [0] * 46


def test_bent_path_across_the_antimeridian_agrees_with_brute_force():
    corners = np.array([(179.2, -17), (180.4, -16.6), (179.7, -16)])
    nodes = np.random.default_rng(0).uniform((179, -17.3), (180.7, -15.7), (150, 2))
    dense = np.concatenate([np.linspace(*corners[at : at + 2], 400) for at in (0, 1)])
    metres = np.array([WGS84.inv(*np.tile(node, (800, 1)).T, *dense.T)[2].min() for node in nodes])
    for points in (nodes, corners):
        points[:, 0] = (points[:, 0] + 180) % 360 - 180
    exposure = path(shapely.LineString(corners), width_m=30_000).exposure(make_network(nodes, [(0, 0)]))
    assert (exposure.node_intensity > 0).tolist() == (metres < 15_000).tolist()
    assert np.ptp(exposure.footprint.total_bounds[::2]) < 3


def test_chosen_nodes_need_no_coordinates_and_hit_no_link():
    bare = Network(TOWN.nodes.assign(lon=np.nan, lat=np.nan), TOWN.links)
    for network, points in ((TOWN, 2), (bare, 0)):
        exposure = chosen_nodes([3, "7", 3.0], intensity=0.4).exposure(network)
        assert np.flatnonzero(exposure.node_intensity == 0.4).tolist() == [3, 7]
        assert not exposure.link_intensity.any() and len(exposure.footprint) == points
    assert np.flatnonzero(chosen_nodes("12").exposure(TOWN).node_intensity).tolist() == [12]
    with pytest.raises(InputError, match="needs coordinates"):
        circle(-97, 30, radius_m=5).exposure(bare)


@settings(max_examples=10)
@given(
    st.lists(st.tuples(st.floats(0, 0.05), st.floats(800, 4000), st.floats(0.01, 1)), min_size=2, max_size=4)
)
def test_combination_takes_the_largest_and_lists_every_member(specs):
    members = [circle(-97 + east, 30.02, radius_m=metres, intensity=ei) for east, metres, ei in specs]
    whole = combine(members[0], combine(*members[1:])).exposure(TOWN)
    parts = [member.exposure(TOWN) for member in members]
    for field in ("node_intensity", "link_intensity"):
        assert getattr(whole, field).tolist() == list(map(max, *(getattr(part, field) for part in parts)))
    listed = json.loads(json.dumps(whole.notes.parameters))["hazards"]
    assert [entry["radius_m"] for entry in listed] == [metres for _, metres, _ in specs]


def test_member_that_misses_is_a_warning_unless_all_do():
    far, near = circle(10, 50, radius_m=1000), circle(-97, 30, radius_m=100)
    both = combine(far, near)
    exposure = both.exposure(TOWN)
    assert exposure.node_intensity.sum() == 1 and "does not overlap" in exposure.notes.warnings[0]
    assert both.notes.warnings == []
    with pytest.raises(InputError, match="does not overlap"):
        combine(far, far).exposure(TOWN)
    with pytest.raises(InputError, match="no node 99"):
        combine(near, chosen_nodes([99])).exposure(TOWN)


def test_combination_keeps_the_largest_physical_value():
    west, whole = shapely.box(-97.1, 29.9, -96.995, 30.1), shapely.box(-97.1, 29.9, -96.985, 30.1)
    both = combine(read_hazard(layer(west, depth_m=[2.0])), read_hazard(layer(whole, depth_m=[0.5])))
    np.testing.assert_equal(both.exposure(TOWN).node_values["depth_m"][:3], [2, 0.5, np.nan])


def test_shape_between_the_roads_warns_and_one_elsewhere_fails():
    exposure = circle(-96.995, 30.005, radius_m=50).exposure(TOWN)
    assert not exposure.link_intensity.any() and "between the roads" in exposure.notes.warnings[0]
    with pytest.raises(InputError, match="swapped"):
        circle(50, 10, radius_m=5000).exposure(chain([(9.9, 49.9), (10.1, 50.1)]))


@pytest.mark.parametrize(
    "make",
    [
        lambda: circle(30, -97, radius_m=5),
        lambda: circle(0, np.nan, radius_m=5),
        lambda: circle(0, 0, radius_m=0),
        lambda: circle(0, 0, radius_m=1e7),
        lambda: circle(0, 0, radius_m=5, intensity=0),
        lambda: path([(0, 0)], width_m=5),
        lambda: path("ab", width_m=5),
        lambda: path([(0, 0), (np.nan, 1)], width_m=5),
        lambda: path([(0, 0), (5e5, 3e6)], width_m=5),
        lambda: path(shapely.box(0, 0, 1, 1), width_m=5),
        lambda: path([(0, 0), (1, 1)], width_m=-5),
        lambda: chosen_nodes([]),
        lambda: chosen_nodes([1], intensity=2),
        lambda: combine(),
        lambda: combine("flood.tif"),
    ],
)
def test_bad_arguments(make):
    with pytest.raises(InputError):
        make()
