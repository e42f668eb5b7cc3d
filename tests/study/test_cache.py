"""A stage is used again exactly when nothing that it read, or looked for, has changed."""

import os
import re
import shutil
import subprocess
import sys

import geopandas as gpd
import numpy as np
import pytest
import rasterio

import netrisk as nr
from netrisk._core.notes import Notes
from netrisk.hazards.sites import at_sites
from netrisk.study.cache import StageCache
from tests.golden.cases import TOWN
from tests.support import ROOT

TNTP = (
    "<NUMBER OF ZONES> 2\n<NUMBER OF NODES> 2\n<FIRST THRU NODE> 1\n<NUMBER OF LINKS> 1\n<END OF METADATA>\n"
)
TNTP += "~ init_node term_node capacity length free_flow_time b power ;\n1 2 900 1 1 0.15 4 ;\n"


def links_in(source):
    return [len(nr.read_network(source).links)]


def depth_in(source):
    return at_sites(nr.read_hazard(source), np.array([[0.5, 0.5]])).medians["depth_m"].tolist()


def is_run(folder, work, *given):
    cache = StageCache(folder, folder / "results", lambda _: None, fresh=False)
    cache.stage("stage", "", work, *given)
    return cache.ran == ["stage"]


@pytest.fixture
def folder(tmp_path):
    folder = shutil.copytree(TOWN, tmp_path / "town")
    roads = gpd.GeoDataFrame(geometry=nr.read_network(folder / "links.csv").links.geometry)
    roads.to_file(folder / "roads.shp")
    roads.to_file(folder / "city.gpkg", layer="roads")
    (folder / "linked.shp").symlink_to(folder / "roads.shp")
    (folder / "a_net.tntp").write_text(TNTP)
    (folder / "gmns").mkdir()
    for name in ("link", "node"):
        shutil.copy(folder / f"{name}s.csv", folder / "gmns" / f"{name}.csv")
    shape = {"width": 1, "height": 1, "count": 1, "dtype": "float32", "crs": 4326}
    with rasterio.open(
        folder / "depth.tif", "w", transform=rasterio.Affine(2, 0, 0, 0, -2, 2), **shape
    ) as file:
        file.write(np.ones((1, 1, 1), "float32"))
    return folder


@pytest.mark.parametrize(
    ("source", "changed", "added", "matters"),
    [
        ("roads.shp", "roads.prj", " ", True),
        ("roads.shp", "roads.cpg", "\n", True),
        ("roads.shp", "roads.toml", "\n", False),
        ("roads.shp", "roads.qml", "\n", False),
        ("linked.shp", "roads.prj", " ", True),
        ("links.csv", "nodes.csv", "99,-96,30\n", True),
        ("links.csv", "towns.csv", "\n", False),
        ("gmns", "gmns/config.csv", "long_length\nm\n", True),
        ("a_net.tntp", "a_node.tntp", "Node X Y ;\n1 10 50 ;\n2 10.01 50 ;\n", True),
        ("a_net.tntp", "b_node.tntp", "\n", False),
        ("depth.tif", "depth.tif.aux.xml", "<PAMDataset/>", True),
        ("city.gpkg:roads", "city.gpkg", "\0" * 4096, True),
    ],
    ids=lambda value: str(value)[:20].replace("\0", ""),
)
def test_files_that_a_reader_opens_or_looks_for_count(folder, source, changed, added, matters):
    work = depth_in if source == "depth.tif" else links_in
    assert is_run(folder, work, folder / source) and not is_run(folder, work, folder / source)
    with (folder / changed).open("a") as file:
        file.write(added)
    assert is_run(folder, work, folder / source) == matters


def test_a_file_that_no_argument_names_counts(folder):
    def work():
        return links_in(folder / "links.csv")

    assert is_run(folder, work) and not is_run(folder, work)
    (folder / "nodes.csv").unlink()
    assert is_run(folder, work)


def test_an_argument_that_has_no_key_is_refused(folder):
    with pytest.raises(TypeError, match="Network"):
        is_run(folder, repr, nr.read_network(folder / "links.csv"))


def test_every_file_that_a_study_opens_is_in_some_key(folder):
    """Python itself reports what is opened. The hook cannot be removed, so it gets a process of its own."""
    program = """
import pathlib, sys, netrisk
from netrisk.io import files
from netrisk.study import cache
opened, keyed, here = set(), set(), pathlib.Path.cwd()
sys.addaudithook(lambda event, given: event == "open" and opened.add(pathlib.Path(str(given[0])).absolute()))
remember = cache.StageCache._remember
def noting(self, call, read, result):
    keyed.update(name for _, _, digests in read for name in digests)
    remember(self, call, read, result)
cache.StageCache._remember = noting
netrisk.run_study("study.toml")
print(*sorted({path.name for path in opened if path.parent == here and path.is_file()} - keyed), len(keyed))
"""
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    printed = subprocess.check_output(
        [sys.executable, "-W", "ignore", "-c", program], cwd=folder, env=environment, text=True
    )
    assert printed.split() == ["study.toml", "8"]


def test_notes_come_back_with_their_codes_and_options(tmp_path):
    def work():
        notes = Notes()
        notes.assume("Raise <<horizon_days>>.", "horizon_short")
        return notes

    for _ in range(2):
        (note,) = (
            StageCache(tmp_path, tmp_path, print, fresh=False).stage("stage", "", work).coded("horizon_short")
        )
        assert (note.code, note.option) == ("horizon_short", "horizon_days")
        assert re.fullmatch(r"Raise HORIZON_DAYS\.", note.spelled(lambda name, _: name.upper()))


def test_only_the_latest_stages_are_kept(tmp_path):
    for number in range(5):
        cache = StageCache(tmp_path, tmp_path, print, fresh=False)
        cache.stage("plan", "", lambda number: [number], number)
        os.utime(max((tmp_path / ".stages").iterdir(), key=os.path.getmtime), (number, number))
    (tmp_path / ".stages" / "mine.zip").touch()
    cache.prune()
    assert sorted(path.stat().st_mtime for path in (tmp_path / ".stages").glob("plan-*")) == [2, 3, 4]
    assert (tmp_path / ".stages" / "mine.zip").exists()
