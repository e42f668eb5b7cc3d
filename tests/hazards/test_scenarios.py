"""Scenario sets, their rates and their files."""

import math

import pytest
import shapely
from scipy.stats import lognorm

from netrisk._core.errors import InputError
from netrisk.hazards import (
    Scenario,
    by_return_period,
    circle,
    combine,
    earthquake,
    read_hazard,
    read_scenarios,
)
from netrisk.hazards.readers.scenario_file import is_scenario_set
from netrisk.hazards.sites import at_sites
from tests.hazards.cases import from_text, layer, north_up, write_raster

SITE = [(0.5, 0.5)]
QUAKE = "[[scenario]]\nsource = [0, 0]\nmagnitude = 6\n"
FLOOD = '[[scenario]]\nfile = "flood.tif"\n'


def scenarios_from(folder, text):
    write_raster(folder / "flood.tif", [[2.0]], north_up(0, 1, 1))
    (folder / "set.toml").write_text(text)
    return read_scenarios(folder / "set.toml")


def test_return_periods_count_no_event_twice():
    maps = {years: circle(0, 0, radius_m=years) for years in (500, 10, 100)}
    found = by_return_period(maps)
    assert [each.hazard.name for each in found] == [maps[years].name for years in (10, 100, 500)]
    assert [each.annual_rate for each in found] == pytest.approx([0.09, 0.008, 0.002])
    assert by_return_period({100: maps[100]}, frequency_factor=0.75)[0].annual_rate == pytest.approx(1 / 75)


def test_the_depth_factor_scales_depths_alone():
    pond, blast = read_hazard(layer(shapely.box(0, 0, 1, 1), depth_m=[2])), circle(0.5, 0.5, radius_m=9)
    medians = at_sites(
        by_return_period({100: combine(pond, blast)}, depth_factor=1.5)[0].hazard, SITE
    ).medians
    assert (medians["depth_m"][0], medians["intensity"][0]) == (3, 1)
    with pytest.raises(InputError, match="no depths"):
        by_return_period({100: blast}, depth_factor=1.5)


def test_a_scenario_checks_its_parts():
    with pytest.raises(InputError, match="read_hazard"):
        Scenario("flood.tif", 0.1)
    with pytest.raises(InputError, match="annual_rate"):
        Scenario(circle(0, 0, radius_m=1), -1)


def test_a_file_gives_each_kind_of_rate(tmp_path):
    found = scenarios_from(
        tmp_path,
        f"frequency_factor = 0.5\n{FLOOD}return_period_years = 500\nunit = 'ft'\ndepth_factor = 2\n"
        f"{QUAKE}return_period_years = 250\n{FLOOD}return_period_years = 100\n"
        f"{FLOOD}return_period_years = 100\nseries = 'coast'\nname = 'Surge'\n{QUAKE}annual_rate = 0.3\n"
        f"{QUAKE}slip_mm_per_year = 14\nlength_km = 100\n"
        f"{QUAKE}recurrence_years = 200\nelapsed_years = 150\nhorizon_years = 50\ndispersion = 0.3\n",
    )
    intervals = lognorm(0.3, scale=200)
    renewal = -math.log(intervals.sf(200) / intervals.sf(150)) / 50
    rates = [0.004, 0.008, 0.016, 0.02, 0.3, 0.005, renewal]
    assert [each.annual_rate for each in found] == pytest.approx(rates)
    assert at_sites(found[0].hazard, SITE).medians["depth_m"] == pytest.approx(4 * 0.3048)
    assert found[3].hazard.name == "Surge"
    assert is_scenario_set(tmp_path / "set.toml")
    assert not is_scenario_set(tmp_path / "flood.tif")
    with pytest.raises(InputError, match="set of scenarios"):
        read_hazard(tmp_path / "set.toml")


def test_an_earthquake_file_equals_the_call(tmp_path):
    write_raster(tmp_path / "soil.tif", [[300.0]], north_up(0, 1, 1))
    read = from_text(tmp_path, "source = [[0, 0], [0, 0.1]]\narea_km2 = 100\nvs30 = 'soil.tif'", "quake.toml")
    called = earthquake([(0, 0), (0, 0.1)], magnitude=5.98, vs30=300)
    assert at_sites(read, SITE).medians["pga_g"] == pytest.approx(at_sites(called, SITE).medians["pga_g"])
    assert set(read.notes.inputs) == {"quake.toml", "soil.tif"}
    assert not is_scenario_set(tmp_path / "quake.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x = ", "not valid TOML"),
        ("scenario = 3", "Start each"),
        (QUAKE, "scenario 1: give exactly one"),
        (f"{QUAKE}annual_rate = 1\nvs3 = 3", "'vs3' is not a key.*vs30"),
        (f"{QUAKE}annual_rate = 1\narea_km2 = 3", "either magnitude or area_km2"),
        (f"{QUAKE}recurrence_years = 9\nelapsed_years = 3", "horizon_years"),
        (f"{QUAKE}slip_mm_per_year = 9", "length_km"),
        (f"frequency_factor = 2\n{QUAKE}annual_rate = 1", "Leave it out"),
        (f"{FLOOD}return_period_years = 9\n" * 2, "scenario 2.*own series"),
        ("[[scenario]]\nfile = 'gone.tif'\nannual_rate = 1", "no such file"),
    ],
)
def test_bad_files_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"set\.toml.*{message}"):
        scenarios_from(tmp_path, text)
