"""A results folder that the release wrote for the town's study, less its map and most of its kept stages."""

import shutil

import pandas as pd
import pytest

import netrisk as nr
from tests.golden.cases import TOWN
from tests.study.town import exit_code, summary_of
from tests.support import ROOT

RELEASED = ROOT / "tests" / "samples" / "study_results_v1"


def test_its_network_opens_whole():
    stored = nr.read_network(RELEASED / "results.gpkg")
    fresh = nr.add_places(nr.read_network(TOWN / "links.csv"), TOWN / "towns.csv")
    fresh = nr.add_bridges(fresh, nr.read_bridges(TOWN / "bridges.csv"))
    for name, columns in {
        "nodes": ["node_id", "lon", "lat", "population"],
        "links": ["link_id", "from_node_id", "to_node_id", "length_m", "is_bridge"],
        "places": ["name", "population"],
        "bridges": ["bridge_id", "name", "year_built", "state", "deck_area_m2", "daily_traffic"],
        "bridge_links": ["bridge_id", "link_id"],
    }.items():
        old, new = (pd.DataFrame(getattr(each, name)[columns]) for each in (stored, fresh))
        pd.testing.assert_frame_equal(old, new, check_dtype=False)
    assert stored.notes.inputs.items() >= fresh.notes.inputs.items()
    assert set(stored.notes.assumptions) <= set(summary_of(RELEASED)["assumptions"])


def test_its_geopackage_is_an_input_of_a_command(tmp_path):
    assert exit_code("critical", RELEASED / "results.gpkg", "-o", tmp_path) == 0
    # Two of the river's bridges lie 3 and 4 blocks from the next; a block is 1,109 m from south to north.
    detours = pd.read_csv(tmp_path / "bridges.csv", index_col="name")["detour_m"]
    assert detours[["South", "North"]].tolist() == pytest.approx([8 * 1109, 6 * 1109], rel=1e-3)


def test_a_new_run_takes_its_place(tmp_path, leave_out):
    leave_out("charts")
    folder = shutil.copytree(RELEASED, tmp_path / "results")
    (folder / "mine.txt").write_text("kept")
    nr.run_study(TOWN / "study.toml", folder)
    assert (folder / "mine.txt").read_text() == "kept"
    assert set(summary_of(folder)["files"]) >= set(summary_of(RELEASED)["files"])
