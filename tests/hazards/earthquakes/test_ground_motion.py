"""Ground-motion models, distances and scatter."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from netrisk._core.errors import InputError, NetriskWarning
from netrisk._core.geodesy import distance_m
from netrisk.hazards import earthquake
from netrisk.hazards.earthquakes.boore import boore_2014
from netrisk.hazards.earthquakes.campbell import campbell_bozorgnia_2008
from netrisk.hazards.earthquakes.correlation import CorrelatedField
from netrisk.hazards.earthquakes.ground_motion import MotionInputs
from netrisk.hazards.earthquakes.rupture import Rupture
from netrisk.hazards.sites import at_sites
from scripts.validation.earthquakes import earthquake_checks
from tests.hazards.cases import chain, north_up, offset, write_raster

FAULT = [(0, -0.2), (0, 0.2)]
SITES = offset(0, 0, 90, [4000, 19_000, 60_000])
TABLES = [f"BSSA_2014_{kind}" for kind in ("MEAN", "INTER_STD", "INTRA_STD", "TOTAL_STD")] + [
    f"CB08_{style}_{kind}"
    for style in ("SS", "RV")
    for kind in ("MEAN", "STD_INTER", "STD_INTRA", "STD_TOTAL")
]


def ratios_to_table(path):
    table = pd.read_csv(path).rename(
        columns={"pga": "pga_g", "0.300": "sa03_g", "1.000": "sa10_g", "1.00": "sa10_g"}
    )
    model = boore_2014 if "BSSA" in path.name else campbell_bozorgnia_2008
    keys = [name for name in table if name.startswith("rup_") or name == "site_z2pt5"]
    ratios = []
    for _, rows in table.groupby(keys):
        first = rows.iloc[0]
        mechanism = {90: "reverse", -90: "normal", 0: "strike-slip", 180: "strike-slip"}[first["rup_rake"]]
        sites = rows["dist_rjb"], rows.get("dist_rrup", rows["dist_rjb"]), rows["site_vs30"]
        source = first["rup_mag"], mechanism, first.get("rup_ztor", 0), first.get("rup_dip", 90)
        for name, motion in model(
            MotionInputs(*source, *map(np.array, sites), first.get("site_z2pt5"))
        ).items():
            ours = {
                "MEAN": motion.median_g,
                "INTER": motion.between,
                "INTRA": motion.within,
                "TOTAL": np.hypot(motion.between, motion.within),
            }[first["result_type"].split("_")[0]]
            if name in rows:
                ratios.extend(ours / rows[name].to_numpy())
    assert len(ratios) >= 2 * len(table)
    return np.array(ratios)


@pytest.mark.parametrize("name", TABLES)
def test_models_match_the_verification_tables(data, name):
    assert np.abs(ratios_to_table(data / "gmpe" / f"{name}.csv.gz") - 1).max() < 0.01


def test_validation_rows_pass():
    assert [check for check in earthquake_checks() if not check.passed] == []


def test_distances_to_a_dipping_fault_follow_from_its_section():
    rupture = Rupture(np.array(FAULT), 7, "reverse", 2, 45, 10 * 2**0.5)
    above, direct = rupture.distances_km(offset(0, 0, [270, 90, 90], [5000, 6000, 40_000]))
    assert above == pytest.approx([5, 0, 30], abs=1e-6)
    assert direct == pytest.approx([np.hypot(5, 2), 8 / 2**0.5, np.hypot(30, 12)])
    assert rupture.distances_km(offset(0, 0.2, 0, 7000))[1] == pytest.approx(np.hypot(7, 2))


def test_a_fault_across_the_antimeridian_shakes_as_any_other():
    here = at_sites(earthquake([(-0.2, 0), (0.2, 0)], magnitude=7), [(0.1, 0.1)])
    there = at_sites(earthquake([(179.8, 0), (-179.8, 0)], magnitude=7), [(-179.9, 0.1)])
    assert there.medians["pga_g"] == pytest.approx(here.medians["pga_g"])


def test_samples_have_the_models_medians_sigmas_and_correlation():
    values = at_sites(earthquake(FAULT, magnitude=7, correlation_km=20), SITES)
    residuals = np.log(values.sample(np.random.default_rng(1), 40_000)["pga_g"] / values.medians["pga_g"])
    apart_km = np.abs(np.subtract.outer([4, 19, 60], [4, 19, 60]))
    assert residuals.mean(axis=0) == pytest.approx(0, abs=0.012)
    assert np.cov(residuals.T) == pytest.approx(0.348**2 + 0.495**2 * np.exp(-apart_km / 20), abs=0.01)


def test_the_field_keeps_its_correlation_among_50_000_sites():
    random = np.random.default_rng(2)
    lonlat = random.uniform(0, 8, (50_000, 2))
    lonlat[1] = lonlat[0]
    drawn = CorrelatedField.of(lonlat, 30).sample(random, 100)
    assert (drawn[:, 0] == drawn[:, 1]).all()
    assert drawn.var() == pytest.approx(1, abs=0.04)
    first, second = random.integers(50_000, size=(2, 400_000))
    apart_km = distance_m(lonlat[first], lonlat[second]) / 1000
    for low in (0, 10, 30, 60):
        pairs = (apart_km > low) & (apart_km < low + 10)
        found = (drawn[:, first[pairs]] * drawn[:, second[pairs]]).mean()
        assert found == pytest.approx(np.exp(-apart_km[pairs] / 30).mean(), abs=0.04)


def test_threads_draw_what_one_thread_draws():
    values = at_sites(earthquake(FAULT, magnitude=7), SITES)

    def draw(seed):
        return values.sample(np.random.default_rng(seed), 500)["sa10_g"]

    with ThreadPoolExecutor(2) as pool:
        assert np.array_equal(list(pool.map(draw, range(6))), list(map(draw, range(6))))


@pytest.mark.parametrize(
    "option",
    [
        {"magnitude": 6.5},
        {"model": "boore-2014"},
        {"model": "graizer-kalkan-2007"},
        {"mechanism": "normal"},
        {"depth_km": 3},
        {"dip": 30},
        {"width_km": 25},
        {"vs30": 300},
        {"basin_depth_km": 5},
        {"scatter": False},
        {"correlation_km": 0},
        {"aftershock_magnitude": 6},
    ],
    ids=str,
)
def test_each_option_changes_the_draws(option):
    usual = {"magnitude": 7, "model": "campbell-bozorgnia-2008", "dip": 50}
    first, second = (
        at_sites(earthquake(FAULT, **options), SITES).sample(np.random.default_rng(0), 20)["pga_g"]
        for options in (usual, usual | option)
    )
    assert not np.allclose(first, second)


@pytest.mark.parametrize(("place", "demand"), [((0, 0), 1.15), ((0.54, 0), 1.3), ((-2, 0), 1)])
def test_an_aftershock_raises_demand_by_its_factor(place, demand):
    alone = at_sites(earthquake((0, 0), magnitude=6), SITES)
    both = at_sites(earthquake((0, 0), magnitude=6, aftershock_magnitude=6, aftershock_source=place), SITES)
    assert (both.medians["sa10_g"][2] / alone.medians["sa10_g"][2]) ** 1.338 == pytest.approx(demand)


def test_vs30_comes_from_a_raster_and_gaps_are_reported(tmp_path):
    path = write_raster(tmp_path / "vs30.tif", [[250.0, 400.0]], north_up(0, 0.05, 0.1))
    with pytest.warns(NetriskWarning, match="no Vs30 at 1 of 3"):
        found = at_sites(earthquake(FAULT, magnitude=7, vs30=path), SITES).medians["pga_g"]
    for site, vs30 in enumerate((250, 400, 760)):
        assert (
            found[site] == at_sites(earthquake(FAULT, magnitude=7, vs30=vs30), SITES).medians["pga_g"][site]
        )
    write_raster(path, [[0.25, 0.4]], north_up(0, 0.05, 0.1))
    with pytest.raises(InputError, match=r"vs30\.tif.*m/s"):
        at_sites(earthquake(FAULT, magnitude=7, vs30=path), SITES)


def test_a_link_is_hit_where_it_crosses_the_fault():
    quake = earthquake(FAULT, magnitude=7, threshold=0.2, full=0.3)
    exposure = quake.exposure(chain([(-1, 0), (1, 0)]))
    assert (exposure.node_intensity.tolist(), exposure.link_intensity.tolist()) == ([0, 0], [1])
    assert "Fault trace" in set(exposure.footprint["label"])
    with pytest.raises(InputError, match="longitude first"):
        quake.exposure(chain([(40, 0), (41, 0)]))


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ((37, -122), {}, "swapped"),
        ("here", {}, "longitude and a latitude"),
        ([(0, 0), (1, 1), (0, 0)], {}, "ends where it starts"),
        ((0, 0), {"dip": 40}, "give a trace"),
        (FAULT, {"depth_km": 10_000}, "depth_km"),
        (FAULT, {"model": "other"}, "boore-2014"),
        (FAULT, {"basin_depth_km": 2}, "Leave it out"),
        (FAULT, {"scatter": "no"}, "true or false"),
        (FAULT, {"aftershock_magnitude": 8}, "main one"),
        (FAULT, {"aftershock_source": (0, 0)}, "Give both"),
    ],
)
def test_bad_options_are_refused(source, options, message):
    with pytest.raises(InputError, match=message):
        earthquake(source, magnitude=7, **options)
