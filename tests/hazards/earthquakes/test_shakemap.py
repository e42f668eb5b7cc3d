"""ShakeMap grids."""

import gzip

import numpy as np
import pytest

from netrisk._core.errors import InputError, NetriskWarning
from netrisk.hazards import read_hazard
from netrisk.hazards.sites import at_sites
from tests.hazards.cases import chain, from_text

GRID = """<shakemap_grid xmlns="http://earthquake.usgs.gov/eqcenter/shakemap">
<grid_specification nlon="2" nlat="2"/>
<grid_field index="1" name="LON" units="dd"/><grid_field index="2" name="LAT" units="dd"/>
<grid_field index="4" name="PGA" units="pctg"/><grid_field index="3" name="PSA10" units="g"/>
<grid_data>
179.5 1 0.1 20
-179.5 1 0.2 40
179.5 0 0.3 60
-179.5 0 0.4 80
</grid_data></shakemap_grid>"""


def test_values_are_interpolated_in_g_and_unknown_outside(tmp_path):
    values = at_sites(from_text(tmp_path, GRID, "grid.xml"), [(179.5, 1), (-179.75, 0), (180, 0.5), (170, 0)])
    pga = np.array([0.2, 0.75, 0.5, np.nan])
    for name, expected in (("pga_g", pga), ("sa03_g", 2.5 * pga), ("sa10_g", pga / 2)):
        assert values.medians[name] == pytest.approx(expected, nan_ok=True)
    assert any("at 0.3 s" in sentence for sentence in values.notes.assumptions)


def test_nodes_outside_are_reported(tmp_path):
    hazard = from_text(tmp_path, GRID, "grid.xml", threshold=0.2, full=0.8)
    with pytest.warns(NetriskWarning, match="1 of 2"):
        exposure = hazard.exposure(chain([(179, 0.5), (180, 0.5)]))
    assert exposure.node_intensity == pytest.approx([0, 0.5])
    with pytest.raises(InputError, match="overlap"):
        hazard.exposure(chain([(10, 0), (11, 0)]))


@pytest.mark.parametrize("name", ["lomaprieta", "acala_tx_scenario"])
def test_real_grids_give_back_their_own_rows(data, name):
    path = data / "earthquake" / f"{name}_grid.xml.gz"
    lines = gzip.decompress(path.read_bytes()).decode().splitlines()
    rows = np.array([line.split() for line in lines if line.startswith("-")][::97], dtype=float)
    medians = at_sites(read_hazard(path), rows[:, :2]).medians
    for column, index in (("pga_g", 2), ("sa03_g", 5), ("sa10_g", 6)):
        assert medians[column] == pytest.approx(rows[:, index] / 100)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"pctg"', '"cms"', "must be in pctg"),
        ('"pctg"', '"g"', "no earthquake reaches"),
        ('"PGA"', '"STDPGA"', "no PGA field"),
        ("179.5 0 0.3 60\n", "", "3 rows"),
        ("179.5 0 0.3", "179.6 0 0.3", "whole grid"),
        ("0.3 60", "0.3 x", "not all numbers"),
        ('index="4"', 'index="9"', "do not match"),
        ("</shakemap_grid>", "", "Download"),
        ("<shakemap_grid ", '<!DOCTYPE a [<!ENTITY b "c">]><shakemap_grid ', "Download"),
    ],
)
def test_bad_grids_are_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"grid\.xml.*{message}"):
        from_text(tmp_path, GRID.replace(old, new), "grid.xml")
