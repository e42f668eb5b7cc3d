import dataclasses
import sqlite3
from contextlib import closing
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import netrisk as nr
from netrisk.report import palette
from netrisk.report.analyses.traffic import traffic_report
from netrisk.report.analyses.traffic_views import COLOURS, frames_of
from netrisk.report.writers.folder import write_report
from netrisk.traffic import Closure, simulate_traffic
from tests.report.web.test_webmap import COLOUR_AT, HOSTILE, hover
from tests.traffic.roads import trips

APPROACH, NECK, SIDE = (-96.995, 30), (-96.985, 30), (-96.99, 30.005)


@pytest.fixture(scope="module")
def road():
    """Two lanes that narrow to one, and a side road."""
    nodes = {"node_id": [1, 2, 3, 4], "lon": [-97, -96.99, -96.98, -96.99], "lat": [30, 30, 30, 30.01]}
    links = {
        "link_id": ["a", HOSTILE, "c"],
        "from_node_id": [1, 2, 2],
        "to_node_id": [2, 3, 4],
        "name": [HOSTILE, None, "Side"],
        "lanes": [2, 1, 1],
        "capacity_vph": [3600, 900, 900],
    }
    links = pd.DataFrame(links).assign(length_m=1000, speed_kmh=72)
    return nr.read_network(links, node_table=pd.DataFrame(nodes))


@pytest.fixture(scope="module")
def jam(road):
    closures = [Closure("c", start_h=0.25, end_h=0.3)]
    return simulate_traffic(road, demand=trips((1, 3, 1500), (3, 1, 200)), hours=0.5, closures=closures)


def written(traffic, folder):
    write_report(traffic_report(traffic), folder, boundary=None, tiles=None)
    return folder / "map.html"


def test_the_slider_follows_the_queue_and_the_closure(open_map, jam, tmp_path):
    with open_map(written(jam, tmp_path)) as page:
        slider = page.get_by_role("slider")
        assert page.locator("output:visible").inner_text() == "0:29–0:30"
        assert page.evaluate(COLOUR_AT, APPROACH) == COLOURS[-1]
        assert page.evaluate(COLOUR_AT, NECK) == COLOURS[0]
        assert "1,100 veh/h\nQueue of 1 km" in hover(page, *APPROACH)
        assert page.locator(".ranking:visible tbody tr").first.inner_text().startswith(HOSTILE[:40])
        assert page.locator(".chart svg").count() == 3

        slider.press("Home")
        assert page.locator("output:visible").inner_text() == "0:00–0:01"
        assert page.evaluate(COLOUR_AT, APPROACH) == COLOURS[0]
        assert "No road has a queue" in page.locator(".ranking:visible").inner_text()

        for minute, is_closed in ((14, False), (15, True), (17, True), (18, False)):
            slider.fill(str(minute))
            assert hover(page, *SIDE).startswith("Closed") == is_closed
            assert (page.evaluate(COLOUR_AT, (-96.99, 30.002)) == palette.INK) == is_closed
    assert HOSTILE in ElementTree.parse(tmp_path / "space_time.svg").find("{*}title").text


def test_equilibrium_shows_volume_over_capacity(open_map, road, tmp_path):
    traffic = simulate_traffic(road, demand=trips((1, 3, 1080)), model="equilibrium")
    with open_map(written(traffic, tmp_path)) as page:
        assert page.get_by_role("slider").count() == 0
        assert [page.evaluate(COLOUR_AT, spot) for spot in (APPROACH, NECK)] == [COLOURS[0], COLOURS[3]]
        assert hover(page, *NECK).startswith("120% of capacity\n1,080 vehicles an hour")
    by = traffic_report(traffic).colourings["links"].by
    with closing(sqlite3.connect(tmp_path / "results.gpkg")) as layers:
        classes = layers.execute(f"SELECT {by} FROM links").fetchall()
    assert classes == [("Up to 60%",), ("100–125%",), ("Up to 60%",)]


def test_thinned_frames_keep_every_vehicle_and_the_longest_queue(jam, monkeypatch):
    monkeypatch.setattr("netrisk.report.analyses.traffic_views.MAX_FRAMES", 8)
    frames = frames_of(jam)
    assert [frame.end_s / 60 for frame in frames] == [4, 8, 12, 16, 20, 24, 28, 30]
    vehicles = sum(frame.flow_vph * (frame.end_s - frame.start_s) / 3600 for frame in frames)
    assert vehicles == pytest.approx(0.5 * (jam.links["flow_ab"] + jam.links["flow_ba"]).to_numpy())
    assert np.max([frame.queue_m for frame in frames]) == jam.series["queue_m"].max()
    assert [frame.closed[2] for frame in frames] == [False] * 3 + [True] * 2 + [False] * 3


def test_gridlock_is_the_headline(jam):
    locked = dataclasses.replace(
        jam, gridlock_s=1200.0, links=jam.links.assign(gridlocked=[True, True, False])
    )
    report = traffic_report(locked)
    assert report.findings[0] == "Traffic locks solid after 20 minutes, with 2 links in gridlock."
    assert any(finding.startswith("In the gridlock:") and "link a;" in finding for finding in report.findings)
    assert report.page(None).selected == 19
    assert report.summary["gridlock"] and not traffic_report(jam).summary["gridlock"]
