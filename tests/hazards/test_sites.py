"""Every kind of hazard at a list of points."""

import numpy as np
import pytest
import shapely

from netrisk._core.errors import InputError
from netrisk.hazards import chosen_nodes, circle, combine, earthquake, read_hazard
from netrisk.hazards.sites import at_sites
from tests.hazards.cases import IKE, chain, layer, north_up, write_raster

SITES = np.array([(0.5, 0.5), (1.5, 0.5), (2.5, 0.5), (3.5, 0.5)])


@pytest.fixture
def raster(tmp_path):
    return write_raster(tmp_path / "map.tif", [[2.0, 0.0, -1.0]], north_up(0, 1, 1), nodata=-1)


def test_a_raster_tells_dry_from_unknown(raster):
    drawn = at_sites(read_hazard(raster, unit="ft"), SITES).sample(np.random.default_rng(0), 2)
    np.testing.assert_allclose(drawn["depth_m"], [[0.6096, 0, np.nan, np.nan]] * 2)


def test_pga_alone_gets_a_spectrum(raster):
    medians = at_sites(read_hazard(raster, unit="%g"), SITES[:1]).medians
    assert {name: values[0] for name, values in medians.items()} == {
        "pga_g": 0.02,
        "sa03_g": 0.05,
        "sa10_g": 0.02,
    }


def test_a_storm_gives_the_wind_of_its_exposure_and_none_beyond_its_swath():
    points, ike = [(-94.8, 29.3), (-106, 32)], read_hazard(IKE)
    wind = ike.exposure(chain(points)).node_values["wind_kt"][0]
    assert at_sites(ike, points).medians["wind_kt"].tolist() == [wind, 0]


def test_a_combination_keeps_each_measure_and_what_is_unknown(raster):
    pond = read_hazard(layer(shapely.box(2, 0, 3, 1), depth_m=[0.4]))
    blast = circle(1.5, 0.5, radius_m=100, intensity=0.5)
    values = at_sites(combine(read_hazard(raster), pond, blast, earthquake((1, 0), magnitude=6)), SITES)
    drawn = values.sample(np.random.default_rng(0), 3)
    np.testing.assert_array_equal(drawn["depth_m"], [[2, 0, 0.4, np.nan]] * 3)
    assert values.medians["intensity"].tolist() == [0, 0.5, 0, 0]
    assert len(np.unique(drawn["pga_g"])) == 12


def test_no_sites_give_no_values(raster):
    hazard = combine(read_hazard(raster), circle(0, 0, radius_m=1), earthquake((1, 0), magnitude=6))
    assert at_sites(hazard, SITES[:0]).sample(np.random.default_rng(0), 3)["pga_g"].shape == (3, 0)


def test_chosen_nodes_have_no_sites():
    with pytest.raises(InputError, match="Use a circle"):
        at_sites(chosen_nodes([1]), SITES)
