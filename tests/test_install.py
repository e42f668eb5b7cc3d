"""The project as others get it, from a wheel or a git URL, and the Texas demo that it then writes.

Dependencies come from this environment.
"""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import zipfile
from xml.etree import ElementTree

import geopandas as gpd
import pandas as pd
import pytest

from netrisk.study.narrative.answers import QUESTIONS
from tests.golden.cases import differences
from tests.study.town import summary_of
from tests.support import ROOT, TEXAS, unavailable

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def installed(source, target):
    subprocess.run([*PIP, "install", *OFFLINE, "--no-compile", "--target", target, source], check=True)
    return {
        path.relative_to(target)
        for path in (target / "netrisk").rglob("*")
        if "__pycache__" not in path.parts
    }


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def first_run(wheel, tmp_path_factory):
    """Neither the package nor the home can be written. Rights do not stop root, so files block caches."""
    folder = tmp_path_factory.mktemp("stranger")
    site, home = folder / "site", folder / "file" / "home"
    installed(wheel, site)
    for blocker in [home.parent, *(path.with_name("__pycache__") for path in site.rglob("__init__.py"))]:
        blocker.touch()
    before = set(site.rglob("*"))
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(("NUMBA_", "XDG_", "MPL"))
    } | {"PYTHONPATH": str(site), "HOME": str(home)}
    program = "import netrisk.cli; print(netrisk.__file__); netrisk.cli.main(['demo'])"
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=folder, env=environment, capture_output=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return folder, done, before


@pytest.fixture
def texas_results(first_run):
    return first_run[0] / "maps" / "texas"


def test_a_read_only_install_runs_the_demo(wheel, first_run, texas_results):
    with zipfile.ZipFile(wheel) as archive:
        assert sum(member.file_size for member in archive.infolist()) < 10e6
    folder, done, before = first_run
    assert done.stdout.startswith(os.fsencode(folder / "site"))
    assert b"Compiling, on every run until NUMBA_CACHE_DIR" in done.stderr
    assert "xtick_1" in (texas_results / "map.html").read_text(encoding="utf-8")  # a chart
    assert set((folder / "site").rglob("*")) == before


def test_the_answers_lead_and_the_sources_close(open_map, texas_results):
    summary = summary_of(texas_results)
    assert (texas_results / "map.html").stat().st_size < 5e6
    with open_map(texas_results / "map.html") as page:
        assert page.locator("h1").inner_text() + "." == summary["findings"][0]
        assert page.locator(".answers h2").all_inner_texts() == list(QUESTIONS)
        assert page.locator(".answers p").all_inner_texts() == [each["answer"] for each in summary["answers"]]
        assert page.locator(".answers").bounding_box()["y"] < 300
        assert page.locator("#assumptions li").all_inner_texts() == summary["assumptions"]
        assert "OpenStreetMap" in page.locator(".leaflet-control-attribution").first.inner_text()
        assert "Beside the published study" in page.locator("#question-1-1").inner_text()
        assert page.locator(".ranking:visible tbody tr").first.inner_text().startswith("Harris County")
    assert [row["level"] for row in summary["published_comparison"]] == [2, 6]


def test_texas_gives_its_pinned_figures(texas_results):
    assert differences("demo-texas", texas_results) == {}


def test_texas_outputs_keep_the_contract(texas_results):
    summary = json.loads((texas_results / "summary.json").read_text(encoding="utf-8"))
    assert (summary["format_version"], summary["level"]) == (1, 4)
    assert summary["files"] == sorted(path.name for path in texas_results.iterdir() if path.is_file())
    assert (
        summary["inputs"]["tx_highways.shp"]
        == hashlib.sha256((TEXAS / "tx_highways.shp").read_bytes()).hexdigest()
    )
    assert {"findings", "parameters", "assumptions", "warnings"} <= set(summary)
    assert str(ROOT) not in json.dumps(summary) + (texas_results / "map.html").read_text(encoding="utf-8")

    nodes = pd.read_csv(texas_results / "nodes.csv")
    assert {"node_id", "lon", "lat", "cluster_1", "cluster_4"} <= set(nodes)
    assert nodes["population"].sum() == pytest.approx(25_145_561)
    assert 0.6 * nodes["population"] @ nodes["impact"] == pytest.approx(summary["losses"][0]["total_high"])
    galveston, el_paso = (
        nodes.iloc[((nodes["lon"] - lon) ** 2 + (nodes["lat"] - lat) ** 2).argmin()]
        for lon, lat in ((-94.8, 29.3), (-106.5, 31.8))
    )
    assert (galveston["direct"], el_paso["direct"], el_paso["impact"]) == (True, False, 0)
    assert list(pd.read_csv(texas_results / "links.csv"))[:6] == [
        "link_id",
        "from_node_id",
        "to_node_id",
        "directed",
        "length_m",
        "is_bridge",
    ]


def test_every_layer_has_a_style_that_covers_its_values(texas_results):
    path = texas_results / "results.gpkg"
    styles = gpd.read_file(path, layer="layer_styles").set_index("f_table_name")["styleQML"]
    assert set(styles.index) == set(gpd.list_layers(path).dropna()["name"])
    for layer in ("nodes", "impact_areas"):
        renderer = ElementTree.fromstring(styles[layer]).find("renderer-v2")
        values = {category.get("value") for category in renderer.iter("category")}
        assert set(gpd.read_file(path, layer=layer)[renderer.get("attr")]) <= values


def test_git_url_installs_the_same_files(wheel, tmp_path):
    if not shutil.which("git") or not (ROOT / ".git").exists():
        unavailable("this is not a git checkout")
    if subprocess.check_output(["git", "status", "--porcelain", "netrisk", "datasets"], cwd=ROOT):
        unavailable("the package has uncommitted changes, which a git URL cannot see")
    assert installed(f"git+{ROOT.as_uri()}", tmp_path / "git") == installed(wheel, tmp_path / "wheel")
