import dataclasses

import numpy as np
import pytest
import shapely
from scipy.optimize import brentq

from netrisk import InputError, read_network
from netrisk._core.geodesy import WGS84
from netrisk._core.notes import Notes
from netrisk.hazards import read_hazard
from netrisk.hazards.storms import hurdat, radii, swath
from netrisk.hazards.storms.track import build_track
from tests.hazards.cases import IKE, MISSING, NM, RADII, chain, offset, synthetic_storm
from tests.support import ROOT, TEXAS, grid_network, make_network

ROUND = [120] * 4 + [60] * 4 + [30] * 4
MIDDLES = [45, 135, 225, 315] * 3
SPEEDS = np.repeat([34, 50, 64], 4)


@pytest.fixture(scope="module")
def texas():
    return read_network(TEXAS / "tx_highways.shp")


@pytest.fixture(scope="module")
def ike(texas):
    return read_hazard(IKE).exposure(texas)


@pytest.mark.parametrize(("lon", "lat"), [(-90, 25), (179.9, -18), (5, 60)])
def test_storm_at_rest_has_its_reported_radii(tmp_path, lon, lat):
    storm = synthetic_storm(tmp_path, [(0, lon, lat, 110, RADII, 15)])
    winds = storm.swath.peak_wind_kt(offset(lon, lat, MIDDLES, np.array(RADII) * NM))
    np.testing.assert_allclose(winds, SPEEDS, atol=0.01)
    np.testing.assert_allclose(
        storm.wind_kt(offset(lon, lat, 45, [0, 14.9 * NM, 201 * NM])), [110, 110, np.nan]
    )


def test_wind_between_rings_follows_a_rankine_vortex(tmp_path):
    storm = synthetic_storm(tmp_path, [(0, -90, 25, 128, [160] * 4 + [64] * 4 + [50] * 4, 25)])
    miles = np.linspace(25, 64, 20)
    np.testing.assert_allclose(storm.wind_kt(offset(-90, 25, 10, miles * NM)), 3200 / miles, rtol=1e-5)


@pytest.mark.parametrize("start", [-60, -177])
def test_fast_small_storm_leaves_straight_edges(tmp_path, start):
    fixes = [
        (6 * at, (start - 4 * at + 180) % 360 - 180, 0, 100, [40] * 4 + [20] * 4 + [10] * 4, 5)
        for at in range(3)
    ]
    storm = synthetic_storm(tmp_path, fixes)
    for miles, speed in ((0, 100), (10, 64), (20, 50), (40, 34)):
        edge = offset(np.linspace(start, start - 8, 300), 0, 0, miles * NM)
        np.testing.assert_allclose(storm.swath.peak_wind_kt(edge), speed, atol=0.01)
    exposure = storm.exposure(grid_network(3, west=start - 4, south=-1, step=1))
    assert exposure.node_intensity.tolist() == [0, 0, 0, 1, 1, 1, 0, 0, 0]
    assert exposure.footprint["label"].tolist() == [
        *(f"{kt} kt or more" for kt in (50, 64, 100)),
        "Storm track",
    ]
    assert np.ptp(exposure.footprint.total_bounds[::2]) < 4


def test_link_takes_the_peak_between_its_ends(tmp_path):
    storm = synthetic_storm(tmp_path, [(0, -90, 25, 90, ROUND, 10)])
    exposure = storm.exposure(chain([(-92, 25), (-88, 25)]))
    assert not exposure.node_intensity.any() and exposure.link_intensity.tolist() == [0.8]


def test_search_for_the_peak_agrees_with_tiny_steps(monkeypatch):
    points = np.random.default_rng(0).uniform((-97, 27), (-92, 34), (1500, 2))
    found = read_hazard(IKE).swath.peak_wind_kt(points)
    monkeypatch.setattr(swath, "_STEP_M", 250.0)
    dense = read_hazard(IKE).swath.peak_wind_kt(points)
    assert np.abs(found - dense)[dense > 34].max() < 0.25


def test_swath_covers_every_radius_that_ike_reported():
    storm = read_hazard(IKE)
    for (lon, lat), reported in zip(storm.track.lonlat, storm.track.radii_nm.reshape(-1, 12), strict=True):
        winds = storm.swath.peak_wind_kt(offset(lon, lat, MIDDLES, np.nan_to_num(reported) * NM))
        assert (winds > SPEEDS - 0.01)[reported > 0].all()


def test_zero_radius_means_no_such_wind_and_missing_does_not(tmp_path):
    south_west = offset(-90, 25, 225, np.array([1, 10, 25]) * NM)
    zero = synthetic_storm(tmp_path, [(0, -90, 25, 100, [*ROUND[:10], 0, 30], 15)])
    missing = synthetic_storm(tmp_path, [(0, -90, 25, 100, [*ROUND[:10], -999, 30], 15)])
    assert (zero.wind_kt(south_west) < 64).all() and (missing.wind_kt(south_west) > 64).all()
    assert ["lacks wind radii" in " ".join(storm.notes.assumptions) for storm in (zero, missing)] == [
        False,
        True,
    ]


def test_landfall_fix_takes_radii_from_its_neighbours(tmp_path):
    doubled = [2 * radius for radius in ROUND]
    fixes = [
        (0, -90, 25, 100, ROUND, 15),
        (2, -90, 25.4, 100, MISSING, -999),
        (6, -90, 26.2, 100, doubled, 21),
    ]
    storm = synthetic_storm(tmp_path, fixes)
    rings = radii.wind_rings_nm(storm.track, "", Notes())
    np.testing.assert_allclose(rings[1, :, 0], [160, 80, 40, 17])
    assert "Willoughby" not in " ".join(storm.notes.assumptions)


def test_brief_hurricane_between_weaker_fixes_still_has_hurricane_winds(tmp_path):
    fixes = [(6 * at, -90 - at, 25, wind, MISSING, -999) for at, wind in enumerate((60, 75, 60))]
    assert synthetic_storm(tmp_path, fixes).wind_kt(offset(-91, 25, 0, 20 * NM)) > 64


def test_missing_radii_follow_the_published_profile(tmp_path):
    aloft = 120 * 1852 / 3600 / 0.9
    peak_km = 46.4 * np.exp(-0.0155 * aloft + 0.0169 * 20)
    slow_km, share = 317.1 - 2.026 * aloft + 1.915 * 20, 0.0696 + 0.0049 * aloft - 0.0064 * 20

    def excess(km, speed):
        return (
            120 * ((1 - share) * np.exp((peak_km - km) / slow_km) + share * np.exp((peak_km - km) / 25))
            - speed
        )

    metres = [1000 * brentq(excess, peak_km, 2000, (speed,)) for speed in (34, 50, 64)]
    storm = synthetic_storm(tmp_path, [(0, 150, -20, 120, MISSING, -999)])
    np.testing.assert_allclose(
        storm.swath.peak_wind_kt(offset(150, -20, 77, metres)), [34, 50, 64], atol=0.01
    )


def test_profile_errs_as_the_manual_says(data):
    files = sorted((data / "storms").glob("*.txt"), reverse=True)
    storms = {storm.id: storm for file in files for storm in hurdat.list_hurdat(file, Notes())}
    tracks = [build_track(storm.fixes(), "", Notes()) for storm in storms.values()]
    wind, lonlat, reported = (
        np.concatenate([getattr(track, field) for track in tracks])
        for field in ("wind_kt", "lonlat", "radii_nm")
    )
    profile = radii.profile_radii_nm(wind, lonlat[:, 1], radii.profile_core_nm(wind, lonlat[:, 1]))
    manual = (ROOT / "docs" / "hazards.md").read_text(encoding="utf-8")
    for ring, speed in enumerate((34, 50, 64)):
        known = (reported[:, ring].mean(axis=1) > 0) & (wind >= speed)
        modelled, quadrants = profile[known, ring], reported[known, ring]
        low, median, high = np.percentile(modelled / quadrants.mean(axis=1), [10, 50, 90])
        to_largest = np.median(modelled / quadrants.max(axis=1))
        assert (
            f"| {speed} kt | {known.sum():,} | {median:.2f} | {low:.2f} to {high:.2f} | {to_largest:.2f} |"
            in manual
        )


def test_ike_in_two_formats_hits_the_same_nodes(data, texas, ike):
    other = read_hazard(data / "storms" / "AL092008_IKE_62.txt")
    assert (ike.node_intensity > 0).sum() > 1000
    np.testing.assert_array_equal(ike.node_intensity > 0, other.exposure(texas).node_intensity > 0)
    # The files differ only in that ATCF has the radius of maximum wind throughout.
    track = dataclasses.replace(other.track, core_nm=read_hazard(IKE).track.core_nm)
    other = dataclasses.replace(other, swath=swath.Swath.of(track, radii.wind_rings_nm(track, "", Notes())))
    np.testing.assert_array_equal(
        other.wind_kt(texas.nodes[["lon", "lat"]].to_numpy()), ike.node_values["wind_kt"]
    )


def test_ike_on_texas(texas, ike):
    def nearest(lon, lat):
        return WGS84.inv(
            *np.tile((lon, lat), (len(texas.nodes), 1)).T, texas.nodes["lon"], texas.nodes["lat"]
        )[2].argmin()

    galveston, houston, el_paso = ike.node_values["wind_kt"][
        [nearest(-94.8, 29.3), nearest(-95.37, 29.76), nearest(-106.4, 31.8)]
    ]
    assert galveston == 95 and 64 < houston < 95 and np.isnan(el_paso)
    for level, band in zip((50, 64), ike.footprint.geometry, strict=False):
        inside = shapely.contains_xy(band, texas.nodes["lon"], texas.nodes["lat"])
        wind = np.nan_to_num(ike.node_values["wind_kt"])
        assert inside[wind > level + 1].all() and not inside[wind < level - 1].any()


def test_ramp_options(tmp_path):
    network = make_network(offset(-90, 25, 0, [0, 60 * NM]), [(0, 1)])
    storm = synthetic_storm(tmp_path, [(0, -90, 25, 90, ROUND, 10)], threshold=40, full=140, measure="wind")
    np.testing.assert_allclose(storm.exposure(network).node_intensity, [0.5, 0.1], atol=1e-4)


def test_weak_storm_warns_and_distant_storm_fails(tmp_path):
    town = grid_network(3, west=-90, south=25)
    for wind, reach, reason in ((45, 50, "at most 45 kt"), (30, 0, "below 34 kt")):
        exposure = synthetic_storm(tmp_path, [(0, -90, 25, wind, [reach] * 4 + [0] * 8, 10)]).exposure(town)
        assert not exposure.link_intensity.any() and reason in exposure.notes.warnings[0]
    with pytest.raises(InputError, match=r"does not overlap.*km from the nearest node"):
        read_hazard(IKE).exposure(grid_network(2, west=24.9, south=60.1))
    with pytest.raises(InputError, match="swapped"):
        synthetic_storm(tmp_path, [(0, 25, -80, 90, ROUND, 10)]).exposure(grid_network(2, west=-80, south=25))
