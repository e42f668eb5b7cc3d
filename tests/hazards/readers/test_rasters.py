import contextlib
import json
import tracemalloc

import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.features
import shapely
from hypothesis import given
from hypothesis import strategies as st

from netrisk import InputError, read_network
from netrisk.hazards import combine, read_hazard
from netrisk.hazards.readers import grids
from tests.hazards.cases import chain, north_up, write_raster
from tests.support import grid_network, make_network

TOWN = grid_network(4)
OVER_TOWN = north_up(-97.005, 30.035, 0.01)


@pytest.fixture(scope="module")
def miami(data):
    return read_network(data / "flood" / "miami_beach_edges.gpkg")


def flat(folder, value, **options):
    return write_raster(folder / "flat.tif", np.full((4, 4), value, "float32"), OVER_TOWN, **options)


def rasterio_sample(path, lonlat):
    with rasterio.open(path) as dataset:
        xy = pyproj.Transformer.from_crs(4326, dataset.crs, always_xy=True).transform(*np.asarray(lonlat).T)
        return (
            np.ma.concatenate(list(dataset.sample(np.column_stack(xy), masked=True)))
            .astype(float)
            .filled(np.nan)
        )


@pytest.mark.parametrize(("years", "wet"), [(1, 255), (100, 686)])
def test_miami_beach(data, miami, years, wet):
    path = data / "flood" / f"miami_beach_RP_{years}.tif"
    exposure = read_hazard(path).exposure(miami)
    counts = json.loads(json.dumps(exposure.coverage))["nodes"]
    assert (counts["wet"], counts["dry"], counts["no_data"], counts["outside"]) == (wet, 0, 736 - wet, 0)
    np.testing.assert_array_equal(
        exposure.node_values["depth_m"], rasterio_sample(path, miami.nodes[["lon", "lat"]])
    )
    assert any("dry land" in sentence for sentence in exposure.notes.warnings) == (years == 1)
    assert any("taken as depth in m" in sentence for sentence in exposure.notes.assumptions)

    is_bridge = miami.links["is_bridge"].to_numpy()
    assert is_bridge.sum() == 35 and not exposure.link_intensity[is_bridge].any()
    with rasterio.open(path) as dataset:
        depth, transform = dataset.read(1, masked=True).filled(0).astype(float), dataset.transform
    for row in np.flatnonzero(~is_bridge)[::12]:
        line = [miami.links.geometry.iloc[row]]
        crossed = rasterio.features.geometry_mask(line, depth.shape, transform, all_touched=True, invert=True)
        deepest = depth[crossed].max()
        expected = (
            min((deepest - 0.15) / 0.85, 1) if deepest > np.float32(0.15) else 0
        )  # as the file stores it
        assert exposure.link_intensity[row] == pytest.approx(expected)
    outline = exposure.footprint.geometry.iloc[0]
    assert miami.nodes.intersects(outline.buffer(2e-4))[exposure.node_intensity > 0].mean() > 0.95


def test_broward_in_feet(data, miami):
    path = data / "flood" / "broward_RP_100_epsg2881.tif"
    network = grid_network(12, west=-80.24, south=26.172, step=0.004)
    depth = read_hazard(path, unit="ft").exposure(network).node_values["depth_m"]
    np.testing.assert_allclose(
        depth, 0.3048 * rasterio_sample(path, network.nodes[["lon", "lat"]].to_numpy())
    )
    assert (depth > 0).any() and (depth == 0).any()
    with pytest.raises(InputError, match="does not overlap"):
        read_hazard(path).exposure(miami)


@pytest.mark.parametrize(
    ("driver", "suffix"), [("GTiff", "tif"), ("AAIGrid", "asc"), ("AAIGrid", "txt"), ("HFA", "img")]
)
def test_wet_dry_no_data_and_outside_differ(tmp_path, driver, suffix):
    values = np.array([[0.575, 0.15, 0, -1, -1]], "float32")
    path = write_raster(tmp_path / f"row.{suffix}", values, north_up(10, 51, 1), nodata=-1, driver=driver)
    exposure = read_hazard(path).exposure(chain([(10.5 + step, 50.5) for step in range(7)]))
    np.testing.assert_allclose(exposure.node_intensity, [0.5, 0, 0, 0, 0, 0, 0], rtol=1e-6)
    assert exposure.coverage == {
        "nodes": {"wet": 2, "dry": 1, "no_data": 2, "outside": 2, "wet_under_bridges": 0},
        "links": {
            "wet": 2,
            "dry": 1,
            "no_data": 2,
            "outside": 1,
            "partly_outside": 1,
            "wet_under_bridges": 0,
        },
    }
    assert [("no-data" in text, "outside" in text) for text in exposure.notes.warnings] == [(1, 0), (0, 1)]


def test_rotation_scale_offset_and_mask(tmp_path, monkeypatch):
    monkeypatch.setattr(grids, "TILE_CELLS", 16)
    values = np.random.default_rng(0).integers(0, 200, (70, 60), dtype="int16")
    cos, sin = 100 * np.cos(0.5), 100 * np.sin(0.5)
    turned = rasterio.Affine(cos, sin, 690_500, sin, -cos, 3_323_500)
    path = write_raster(tmp_path / "a.tif", values, turned, crs="EPSG:32614", scales=[0.01], offsets=[-0.2])
    with rasterio.open(path, "r+") as dataset:
        dataset.write_mask(values % 3 > 0)
    network = grid_network(12, step=0.005)
    expected = rasterio_sample(path, network.nodes[["lon", "lat"]].to_numpy()) * 0.01 - 0.2
    assert 40 < np.isfinite(expected).sum() < 100
    np.testing.assert_allclose(read_hazard(path).exposure(network).node_values["depth_m"], expected)


def test_link_that_clips_one_corner_of_one_cell_is_hit(tmp_path):
    values = np.zeros((50, 50), "float32")
    values[20, 20] = 2
    hazard = read_hazard(write_raster(tmp_path / "a.tif", values, north_up(0, 0.05, 0.001)))
    ends = [point for miss in (1e-7, -1e-7) for point in ((miss, 0.01), (0.04 + miss, 0.05))]
    assert hazard.exposure(make_network(ends, [(0, 1), (2, 3)])).link_intensity.tolist() == [1, 0]


def test_water_under_a_deck(tmp_path):
    lonlat = [(-97 + step / 100, 30) for step in range(4)]
    network = make_network([*lonlat, (-97, 30.02)], [(0, 1), (1, 2), (2, 3)], is_bridge=[False, True, True])
    exposure = read_hazard(flat(tmp_path, 3)).exposure(network)
    assert (exposure.node_intensity.tolist(), exposure.link_intensity.tolist()) == (
        [1, 1, 0, 0, 1],
        [1, 0, 0],
    )
    assert (
        exposure.coverage["links"]["wet_under_bridges"] == 2 and (exposure.node_values["depth_m"] == 3).all()
    )
    assert read_hazard(flat(tmp_path, 3), measure="shaking").exposure(network).link_intensity.all()


@pytest.mark.parametrize(
    ("crs", "transform", "wet_columns"),
    [
        ("EPSG:4326", north_up(-180, 5, 10), [0]),
        ("EPSG:4326", north_up(0, 5, 10), [18]),
        ("EPSG:4326", north_up(179.982, 0.05, 0.001), slice(18, None)),
        ("EPSG:3857", north_up(-20037508.342789244, 5e5, 20037508.342789244 / 18), [0]),
    ],
)
def test_raster_across_the_antimeridian(tmp_path, crs, transform, wet_columns):
    values = np.zeros((60 if transform.a < 1 else 1, 36), "float32")
    if transform.a > 1:
        values[:, 5:12] = 9  # a link that went the long way round would cross this
    values[:, wet_columns] = 0.575
    hazard = read_hazard(write_raster(tmp_path / "a.tif", values, transform, crs=crs))
    exposure = hazard.exposure(chain([(179.985, 0), (179.995, 0.001), (-179.993, 0.002)]))
    np.testing.assert_allclose(
        [*exposure.node_intensity, *exposure.link_intensity], [0, 0, 0.5, 0, 0.5], rtol=1e-6
    )
    assert np.ptp(exposure.footprint.total_bounds[::2]) < 0.03


def test_raster_far_larger_than_memory(tmp_path):
    side, cell = 400_000, 1e-5  # 640 GB of cells
    profile = {"dtype": "float32", "crs": "EPSG:4326", "transform": north_up(-99, 32, cell), "nodata": -1}
    blocks = {"tiled": True, "blockxsize": 512, "blockysize": 512, "sparse_ok": True, "bigtiff": "yes"}
    with rasterio.open(tmp_path / "vast.tif", "w", "GTiff", side, side, 1, **profile, **blocks) as dataset:
        dataset.write(np.full((100, 100), 2, "float32"), 1, window=((199_950, 200_050), (199_950, 200_050)))
    network = make_network([(-98.9, 28.1), (-95.1, 31.9), (-97, 30), (-97.1, 30), (-96.9, 30)], [(3, 4)])
    tracemalloc.start()
    try:
        exposure = read_hazard(tmp_path / "vast.tif").exposure(network)
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()
    assert (exposure.node_intensity.tolist(), exposure.link_intensity.tolist()) == ([0, 0, 1, 0, 0], [1])


@pytest.mark.parametrize(
    ("stated", "options", "expected"),
    [
        ({}, {}, 0.35 / 0.85),
        ({}, {"threshold": 0.25}, 1 / 3),
        ({}, {"full": 0.65}, 0.7),
        ({}, {"unit": "ft"}, 0.0024 / 0.85),
        ({"units": ["feet"]}, {}, 0.0024 / 0.85),
        ({"units": ["feet"]}, {"unit": "m"}, 0.35 / 0.85),
        ({"descriptions": ["pga_g"]}, {}, 0.8),
        ({}, {"measure": "shaking"}, 0.8),
        ({}, {"measure": "intensity"}, 0.5),
    ],
)
def test_each_option_and_stated_unit_changes_the_result(tmp_path, stated, options, expected):
    exposure = read_hazard(flat(tmp_path, 0.5, **stated), **options).exposure(TOWN)
    np.testing.assert_allclose(exposure.node_intensity, expected)


def test_band_is_chosen_by_name_or_number(tmp_path):
    bands = np.stack([np.full((4, 4), 0.32), np.full((4, 4), 60.0)])
    path = write_raster(tmp_path / "a.tif", bands, OVER_TOWN, descriptions=["depth_m", "wind_kt"])
    assert set(read_hazard(path, column="1").exposure(TOWN).node_values["depth_m"]) == {0.32}
    assert set(read_hazard(path, column="WIND_KT").exposure(TOWN).node_values["wind_kt"]) == {60}
    with pytest.raises(InputError, match="`column` among: depth_m, wind_kt"):
        read_hazard(path)


def test_missing_crs(tmp_path):
    assert "no coordinate system" in read_hazard(flat(tmp_path, 1, crs=None)).notes.warnings[0]
    path = write_raster(tmp_path / "a.tif", np.ones((9, 9)), north_up(690_000, 3_326_000, 1000), crs=None)
    assert read_hazard(path, crs="EPSG:32614").exposure(TOWN).node_intensity.all()
    with pytest.raises(InputError, match="crs"):
        read_hazard(path)


@pytest.mark.parametrize(
    ("value", "reason"), [(0, "is 0"), (0.1, "at most 0.1 m"), (-9999, "no road"), (np.nan, "no road")]
)
def test_raster_that_hits_nothing_says_why(tmp_path, value, reason):
    exposure = read_hazard(flat(tmp_path, value)).exposure(TOWN)
    assert (
        not exposure.link_intensity.any()
        and exposure.footprint.empty
        and reason in exposure.notes.warnings[-1]
    )


def test_combined_rasters_keep_their_own_coverage(tmp_path):
    hazard = read_hazard(flat(tmp_path, 1))
    coverage = combine(hazard, hazard).exposure(TOWN).coverage
    assert [counts["nodes"]["wet"] for counts in coverage.values()] == [16, 16]


def test_footprint_outlines_a_cone(tmp_path):
    column, row = np.meshgrid(*[np.arange(400) - 199.5] * 2)
    depth = 2 - np.hypot(column, row) / 100
    path = write_raster(tmp_path / "a.tif", depth, north_up(-97.005, 30.035, 1e-4))
    areas = shapely.area(read_hazard(path).exposure(TOWN).footprint.geometry.to_numpy())
    np.testing.assert_allclose(areas, np.pi * (np.array([185, 150, 100]) * 1e-4) ** 2, rtol=0.01)


def test_refusals(tmp_path):
    for options in ({"storm": "ike"}, {"width_m": 5}, {"intensity": 1}, {"column": "a"}):
        with pytest.raises(InputError, match="does not apply"):
            read_hazard(flat(tmp_path, 1), **options)
    with pytest.raises(InputError, match="'kelvin'"):
        read_hazard(flat(tmp_path, 1, units=["kelvin"]))
    with pytest.raises(InputError, match="not intensities"):
        read_hazard(flat(tmp_path, 7), measure="intensity").exposure(TOWN)
    with pytest.raises(InputError, match="swapped"):
        path = write_raster(tmp_path / "a.tif", np.ones((2, 2)), north_up(49, 11, 1))
        read_hazard(path).exposure(chain([(10, 50), (10.1, 50.1)]))
    with pytest.warns(rasterio.errors.NotGeoreferencedWarning):
        write_raster(tmp_path / "picture.tif", np.ones((2, 2)), None, crs=None)
    with pytest.raises(InputError, match="where its cells lie"):
        read_hazard(tmp_path / "picture.tif")


@pytest.mark.parametrize("name", ["a.vrt", "a.tif", "flat.tif.msk", "flat.tif.ovr"])
def test_file_that_points_to_other_files_is_refused(tmp_path, name):
    real = flat(tmp_path, 1)
    source = f"<SimpleSource><SourceFilename>{real}</SourceFilename></SimpleSource>"
    (tmp_path / name).write_text(
        f'<VRTDataset rasterXSize="4" rasterYSize="4"><VRTRasterBand>{source}</VRTRasterBand></VRTDataset>'
    )
    with pytest.raises(InputError, match=name):
        read_hazard(real if name.startswith("flat") else tmp_path / name)


@pytest.mark.parametrize("driver", ["GTiff", "AAIGrid"])
def test_file_cut_short_is_an_input_error(tmp_path, driver):
    path = write_raster(
        tmp_path / "a.grid", np.ones((40, 40)), north_up(-97.005, 30.035, 0.001), driver=driver
    )
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match="cannot be read as a raster"):
        read_hazard(path).exposure(TOWN)


@given(st.integers(4, 400), st.integers(0, 255))
def test_damaged_file_raises_nothing_but_input_errors(tmp_path, position, byte):
    (tmp_path / "flat.tif").unlink(missing_ok=True)
    content = bytearray(flat(tmp_path, 0.5).read_bytes())
    content[position] = byte
    (tmp_path / "flat.tif").write_bytes(content)
    with contextlib.suppress(InputError):
        intensity = read_hazard(tmp_path / "flat.tif").exposure(TOWN).link_intensity
        assert ((intensity >= 0) & (intensity <= 1)).all()
