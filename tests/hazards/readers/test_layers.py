import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from netrisk import InputError
from netrisk.hazards import circle, path, read_hazard
from netrisk.hazards.footprints import MAX_VERTICES
from tests.hazards.cases import chain, from_text, layer
from tests.support import grid_network, make_network

TOWN = grid_network(6)
WEST = shapely.box(-97.005, 29.995, -96.975, 30.055)
LINE = shapely.LineString([(-97, 30), (-96.95, 30.03)])
SPOT = shapely.Point(-96.98, 30.02)
corner = st.integers(-1, 5).map(lambda step: step / 100 + 0.004)


def on_town(source, **options):
    return read_hazard(source, **options).exposure(TOWN)


@given(st.lists(st.tuples(corner, corner, st.floats(0.012, 0.03), st.floats(0, 1)), min_size=1, max_size=7))
def test_overlapping_polygons_agree_with_brute_force(specs):
    boxes = [shapely.box(-97 + x, 30 + y, -97 + x + side, 30 + y + side) for x, y, side, _ in specs]
    values = [value for *_, value in specs]
    exposure = on_town(layer(*boxes, SPOT.buffer(1e-4), EI=[*values, 0]))
    for found, frame in ((exposure.node_intensity, TOWN.nodes), (exposure.link_intensity, TOWN.links)):
        touched = np.array([frame.intersects(box) for box in boxes])
        np.testing.assert_array_equal(found, (touched * np.array(values)[:, None]).max(axis=0))


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson", "fgb"])
@pytest.mark.parametrize("crs", [4326, 2277, 3857])
def test_any_format_and_crs(tmp_path, suffix, crs):
    layer(WEST, intensity=[0.7]).to_crs(crs).to_file(tmp_path / f"zone.{suffix}")
    hazard = read_hazard(tmp_path / f"zone.{suffix}")
    assert hazard.name == "zone" and f"zone.{suffix}" in hazard.notes.inputs
    assert hazard.exposure(TOWN).node_intensity.tolist() == [0.7, 0.7, 0.7, 0, 0, 0] * 6


@pytest.mark.parametrize(
    ("column", "value", "options", "key", "converted", "intensity"),
    [
        ("wind_kt", 75, {}, "wind_kt", 75, 0.5),
        ("Wind (m/s)", 46.3, {}, "wind_kt", 90, 0.8),
        ("v", 111.12, {"column": "V", "unit": "km/h"}, "wind_kt", 60, 0.2),
        ("wind_mph", 185.2, {}, "wind_kt", 160.9344, 1),
        ("DEPTH_FT", 2.5, {"threshold": 0.262, "full": 1.262}, "depth_m", 0.762, 0.5),
        ("depth", 32, {"unit": "cm"}, "depth_m", 0.32, 0.2),
        ("level", 0.49, {"column": "level", "measure": "depth"}, "depth_m", 0.49, 0.4),
        ("PGA (%g)", 35, {}, "pga_g", 0.35, 0.5),
        ("pga_g", 0.2, {}, "pga_g", 0.2, 0.2),
    ],
)
def test_measures_units_and_ramps(column, value, options, key, converted, intensity):
    exposure = on_town(layer(WEST, **{column: [value]}), **options)
    np.testing.assert_allclose(exposure.node_values[key][[0, 5]], [converted, np.nan])
    np.testing.assert_allclose(exposure.node_intensity[[0, 5]], [intensity, 0])
    assert any("straight line" in sentence for sentence in exposure.notes.assumptions)


def test_intensity_serves_shapes_with_none():
    assert on_town(layer(WEST)).node_intensity.max() == 1
    assert on_town(layer(WEST), intensity=0.25).node_intensity.max() == 0.25
    partly = layer(WEST, shapely.box(-96.96, 29.9, -96.9, 30.1), intensity=[0.9, None])
    assert on_town(partly, intensity=0.25).node_intensity[[0, 5]].tolist() == [0.9, 0.25]


def test_lines_and_points_match_path_and_circle():
    wanted = [path(LINE, width_m=1500).exposure(TOWN), circle(SPOT.x, SPOT.y, radius_m=1200).exposure(TOWN)]
    for source, options, parts in [
        (layer(LINE), {"width_m": 1500}, wanted[:1]),
        (layer(LINE, width_km=[1.5]).to_crs(2277), {}, wanted[:1]),
        (layer(SPOT), {"width_m": 2400}, wanted[1:]),
        (layer(shapely.LineString([SPOT, SPOT])).to_crs(32614), {"width_m": 2400}, wanted[1:]),
        (layer(SPOT, LINE, radius_m=[1200, None]), {"width_m": 1500}, wanted),
    ]:
        expected = np.max([part.link_intensity for part in parts], axis=0)
        assert on_town(source, **options).link_intensity.tolist() == expected.tolist()


def test_table_as_a_spreadsheet_saves_it(tmp_path):
    text = "Floods\n\nName;Longitude;Latitude;Radius (km);Depth (m)\nA;-97;30;0,5;0,575\nB;;;1;1\n"
    exposure = from_text(tmp_path, text, "spots.csv").exposure(TOWN)
    assert exposure.node_intensity.sum() == pytest.approx(0.5) and "row 5" in exposure.notes.warnings[0]
    with pytest.raises(InputError, match=r"row 3.*totals"):
        from_text(tmp_path, "name,lon,lat,radius_m\nA,-97,30,5\nTotal,-97,30,5\n", "spots.csv")


@pytest.mark.parametrize("crs", [4326, 32614])
def test_both_lobes_of_a_bow_tie_count(crs):
    tie = shapely.Polygon([(-97.01, 30), (-96.94, 30.04), (-96.94, 30), (-97.01, 30.04)])
    exposure = on_town(layer(shapely.GeometryCollection([tie])).to_crs(crs))
    assert (
        exposure.node_intensity[[12, 17, 2]].tolist() == [1, 1, 0] and "mended" in exposure.notes.warnings[0]
    )


@pytest.mark.parametrize(
    "source",
    [
        layer(shapely.box(179.985, -18, 180.015, -16)),
        layer(shapely.box(179.985, -18, -179.985, -16)),
        layer(shapely.box(179.985, -18, 180, -16) | shapely.box(-180, -18, -179.985, -16)),
        layer(shapely.box(179.985, -18, 180.015, -16)).to_crs(3460),
    ],
)
def test_polygon_across_the_antimeridian(source):
    exposure = read_hazard(source).exposure(grid_network(7, west=179.97, south=-17))
    assert exposure.node_intensity.tolist() == [0, 0, 1, 1, 1, 0, 0] * 7
    assert np.ptp(exposure.footprint.total_bounds[::2]) == pytest.approx(0.03, abs=1e-3)
    with pytest.raises(InputError, match="does not overlap"):
        read_hazard(source).exposure(grid_network(2, west=0, south=-17))


def test_polygon_round_the_world_covers_both_sides_of_the_antimeridian():
    exposure = read_hazard(layer(shapely.box(-180, -20, 180, 20))).exposure(grid_network(4, 179.985, 0))
    assert exposure.node_intensity.all()


def test_water_spares_bridges_and_wind_does_not():
    network = make_network([(-97, 30), (-96.99, 30), (-96.98, 30)], [(0, 1), (1, 2)], is_bridge=[False, True])
    water, wind = (
        read_hazard(layer(WEST, **{name: [120]})).exposure(network) for name in ("depth_cm", "wind_kt")
    )
    assert (water.node_intensity.tolist(), water.link_intensity.tolist()) == ([1, 1, 0], [1, 0])
    assert wind.node_intensity.all() and wind.link_intensity.all()


def test_weak_or_incredible_values_warn():
    assert "at most 40 kt" in on_town(layer(WEST, wind_kt=[40])).notes.warnings[0]
    assert "unit" in on_town(layer(WEST, pga=[45])).notes.warnings[0]


def test_crs_option_places_a_bare_layer():
    bare = layer(*layer(WEST).to_crs(32614).geometry, crs=None)
    assert on_town(bare, crs="EPSG:32614").node_intensity.sum() == 18
    with pytest.raises(InputError, match="crs"):
        read_hazard(bare)
    with pytest.raises(InputError, match="swapped"):
        read_hazard(layer(shapely.box(49, 9, 51, 11))).exposure(chain([(10, 50), (10.1, 50.1)]))


def test_footprint_of_many_shapes_is_a_few_light_bands():
    random = np.random.default_rng(0)
    spots = shapely.buffer(shapely.points(random.uniform((-97.1, 29.9), (-96.85, 30.15), (4000, 2))), 0.001)
    footprint = on_town(layer(*spots, depth_m=random.uniform(0, 2, 4000))).footprint
    assert footprint["label"].tolist() == ["0.15 m or more", "0.5 m or more", "1 m or more"]
    assert footprint.count_coordinates().max() <= MAX_VERTICES and footprint.total_bounds[0] > -97.02


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (layer(WEST), {"storm": "ike"}, "storm does not apply"),
        (layer(WEST), {"width_m": 5}, "width_m does not apply"),
        (layer(LINE, width_m=[5]), {"width_m": 5}, "width_m does not apply"),
        (layer(WEST), {"threshold": 5}, "threshold does not apply"),
        (layer(WEST, ei=[1]), {"full": 5}, "full does not apply"),
        (layer(WEST, ei=[1]), {"intensity": 0.5}, "intensity does not apply"),
        (layer(WEST), {"unit": "ft"}, "column"),
        (layer(WEST, a=[1]), {"column": "b"}, "no column 'b'.*: a"),
        (layer(WEST, ei=[1], depth_m=[1]), {}, "several columns"),
        (layer(WEST, WEST, intensity=[1, 7]), {}, "row 2, column 'intensity'.*`measure`"),
        (layer(WEST, WEST, depth_m=[1, None]), {}, "row 2, column 'depth_m'"),
        (layer(WEST, depth_m=[1]), {"measure": "wind", "unit": "ft"}, "not of `measure`"),
        (layer(WEST, depth_m=[1]), {"column": "depth_m", "measure": "wind"}, "not a unit of wind"),
        (layer(WEST, depth_m=[1]), {"unit": "fathom"}, "unit must be one of"),
        (layer(WEST, depth_m=[1]), {"threshold": 2}, "must be above `threshold`"),
        (layer(WEST, LINE), {}, "row 2.*`width_m`"),
        (layer(SPOT, radius_m=[0]), {}, "above 0"),
        (layer(shapely.Polygon([(0, 0), (1, 1), (2, 2)])), {}, "no area"),
    ],
)
def test_refusals(source, options, message):
    with pytest.raises(InputError, match=message):
        read_hazard(source, **options)
