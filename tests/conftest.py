import gc
import os
import socket
from contextlib import contextmanager

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from scripts.tools.browser import MISSING, chromium, chromium_path
from tests.support import ROOT, SHARED, unavailable

# Compiled kernels leave millions of objects behind, which the collector would keep going through.
gc.set_threshold(100_000, 20, 100)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)  # fmt: skip
settings.load_profile("seeded")
# Hypothesis also tries constants from whichever of our modules are loaded, and that depends on the order in
# which tests run. Without them, a seeded test sees the same examples every time.
providers._get_local_constants = lambda: providers._local_constants


def pytest_collection_modifyitems(items):
    """One worker compiles most kernels while the other runs tests that need none, so few are compiled twice.

    Then come the longest files, so that neither worker is left to finish one alone.
    """
    first = ("test_commands.py", "test_install.py", "test_first_use.py", "io")
    longest = (
        "test_docs.py",
        "study",
        "test_study_page.py",
        "test_webmap.py",
        "test_validation.py",
        "parallel",
    )
    order = {name: rank for rank, name in enumerate(first + longest)}
    items.sort(key=lambda item: order.get(item.path.name, order.get(item.path.parent.name, len(order))))


@pytest.fixture(scope="session")
def data():
    """The folder of real data that lies beside the project."""
    if not (SHARED / "data").is_dir():
        unavailable("../shared/data is absent")
    return SHARED / "data"


@pytest.fixture(scope="module")
def open_map():
    """Open a file in Chromium. On leaving, fail if the page logged an error or asked for anything else."""
    if chromium_path() is None:
        unavailable(MISSING)

    @contextmanager
    def opened(path, width=1400, height=900):
        page = browser.new_page(viewport={"width": width, "height": height}, offline=True)
        faults, requests = [], []
        page.on(
            "console", lambda message: message.type in ("error", "warning") and faults.append(message.text)
        )
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append("a dialog opened"), dialog.dismiss()))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        yield page
        page.close()
        assert faults == []
        assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]

    with chromium() as browser:
        yield opened


@pytest.fixture
def leave_out(monkeypatch):
    """Charts and the GeoPackage are most of a small run's time, and few tests look at them."""
    from netrisk.report.model import Chart

    stand_ins = {
        "charts": ("netrisk.report.web.charts._chart", lambda title, *_: Chart(title, "")),
        "geopackage": ("netrisk.report.writers.folder.write_geopackage", lambda *_: None),
    }

    def replace(*parts):
        for part in parts:
            monkeypatch.setattr(*stand_ins[part])

    return replace


@pytest.fixture(autouse=True)
def coarse_outlines(request, monkeypatch):
    """A hazard's outline is only drawn, and these tests do not look at it."""
    indifferent = {"cli", "damage", "io", "parallel", "planning", "resilience", "test_docs.py"}
    if indifferent & set(request.path.relative_to(ROOT).parts):
        monkeypatch.setattr("netrisk.hazards.footprints._LATTICE_POINTS", 2500)


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    """Fail a test that would look up any host but this one, before anything is sent."""

    def guarded(resolve):
        def lookup(host, *arguments, **options):
            assert host in ("127.0.0.1", "localhost", "::1"), f"a test tried to reach {host}"
            return resolve(host, *arguments, **options)

        return lookup

    monkeypatch.setattr(socket, "getaddrinfo", guarded(socket.getaddrinfo))
    monkeypatch.setattr(socket, "gethostbyname", guarded(socket.gethostbyname))
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
