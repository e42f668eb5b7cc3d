"""A new measure needs an entry in the registry, and for roads a response. Nothing else knows of it."""

import shutil

import numpy as np
import pytest

import netrisk as nr
from netrisk._core.measures import LENGTHS, MEASURES, Measure
from netrisk.bridges.fragility.assembly import FRAGILITY_MODELS
from netrisk.damage.road_effects import ROAD_RESPONSES, RoadResponse
from tests.golden.cases import TOWN
from tests.study.town import edit

CURVE = '[[curves]]\nmeasure = "settlement_m"\nmedians = [0.1, 0.2, 0.4, 0.8]\ndispersion = 0.5\n'


@pytest.fixture
def town(tmp_path, monkeypatch, leave_out):
    """An invented measure: 40 cm of settlement where the flood was, in a unit that depth has too."""
    leave_out("charts", "geopackage")
    measure = Measure("settlement", "m", "settlement_m", 0.05, 0.2, 0.5, 10, ("settlement",), LENGTHS)
    monkeypatch.setitem(MEASURES, "settlement", measure)
    response = RoadResponse("Rubble", "It shuts roads.", np.zeros_like, lambda metres, _: metres / 2)
    monkeypatch.setitem(ROAD_RESPONSES, "settlement", response)
    folder = shutil.copytree(TOWN, tmp_path / "town")
    edit(folder / "flood.geojson", '"depth_m": 1.0', '"settlement_cm": 40')
    (folder / "curves.toml").write_text(CURVE)
    return folder


def test_the_lookups_name_only_measures_that_exist():
    assert {*FRAGILITY_MODELS, *ROAD_RESPONSES} <= MEASURES.keys()


def test_a_new_measure_damages_bridges_and_roads(town):
    roads = nr.add_bridges(nr.read_network(town / "links.csv"), nr.read_bridges(town / "bridges.csv"))
    hazard = nr.read_hazard(town / "flood.geojson")
    with pytest.raises(nr.InputError, match="no curve for this hazard's settlement"):
        nr.assess_damage(roads, hazard)
    damage = nr.assess_damage(roads, hazard, fragility=nr.read_fragility(town / "curves.toml"), samples=2)
    assert damage.bridges["p_extensive"].tolist() == pytest.approx([0, 0, 0, 0.5, 0])  # at its median
    hit = damage.links[damage.links["settlement_m"] > 0]
    assert len(hit) > 10 and (hit["p_closed"] == 1).all()
    assert (hit["road_repair_cost"] / hit["length_m"]).max() == pytest.approx(0.2 * 300)


def test_a_new_measure_counts_beside_shaking(town):
    roads = nr.add_bridges(nr.read_network(town / "links.csv"), nr.read_bridges(town / "bridges.csv"))
    quake = nr.hazards.earthquake((-96.97, 30.03), magnitude=6.8, scatter=False)
    both = nr.hazards.combine(quake, nr.read_hazard(town / "flood.geojson"))
    alone, together = (
        nr.assess_damage(roads, each, fragility=nr.read_fragility(town / "curves.toml"), samples=2).bridges
        for each in (quake, both)
    )
    assert 1 - together["p_extensive"][3] == pytest.approx(0.5 * (1 - alone["p_extensive"][3]))


def test_a_study_follows_a_new_measure_to_its_recovery(town):
    edit(town / "flood_study.toml", "budget = 900000", 'fragility = "curves.toml"')
    edit(town / "flood_study.toml", "plan.samples = 200", "")
    study = nr.run_study(town / "flood_study.toml", town / "results")
    assert study.tables["links"]["settlement_m"].max() == pytest.approx(0.4)
    assert study.tables["scenarios"]["robustness"].max() < 1
    assert study.notes.coded("flood_days")[0].startswith("Rubble stands for 3 days")
