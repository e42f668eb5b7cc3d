"""The report of a study in headless Chromium, and the Coquimbo demo."""

import json

import pandas as pd
import pytest

import netrisk as nr
from tests.golden.cases import differences
from tests.report.web.test_webmap import HOSTILE
from tests.study.town import QUAKE, edit, exit_code, summary_of, write_town

SCREENS = [(1400, 900), (375, 700)]
PICTURE = "(map) => map.querySelector('canvas').toDataURL()"


@pytest.fixture(scope="module")
def coquimbo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("coquimbo")
    assert exit_code("demo", "coquimbo", "-o", folder) == 0
    return folder


def settled(page, condition):
    page.wait_for_function(condition, polling=50, timeout=10_000)


def test_coquimbo_gives_its_pinned_figures(coquimbo):
    assert differences("demo-coquimbo", coquimbo) == {}


def test_coquimbo_answers_all_four_and_says_what_is_invented(coquimbo):
    summary = summary_of(coquimbo)
    assert not [each for each in summary["answers"] if "not assessed" in each["answer"]]
    assert "invented" in summary["findings"][0] and "not an assessment" in summary["findings"][-1]
    places = pd.read_csv(coquimbo / "places.csv")
    assert places["isolated_population"].sum() == pytest.approx(summary["isolated"], rel=1e-4)
    assert summary["losses"]["bridges_collapsed"]["mean"] > 1
    assert pd.read_csv(coquimbo / "plan.csv")["cost"].sum() == pytest.approx(summary["plan"]["cost"])
    assert summary["traffic"]["vehicles"]["arrived"] > 0 and summary["recovery"]["resilience"] < 1
    today, future, plan = (row["loss"] for row in summary["scenarios"])
    assert plan < today < future


@pytest.mark.parametrize(("width", "height"), SCREENS)
def test_every_control_works(open_map, coquimbo, width, height):
    with open_map(coquimbo / "map.html", width, height) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == width
        assert "not an assessment" in page.locator(".caveat").inner_text()
        heads = page.locator(".comparison th").all_inner_texts()
        assert heads == ["", "Today, 2026", "2056, no maintenance", "2056, with the plan"]

        scenarios = page.locator(".scenarios .map")
        before = [each.evaluate(PICTURE) for each in scenarios.all()]
        assert before[1] != before[2]
        page.locator(".scenarios").get_by_role("button", name="Cut off").click()
        assert all(each.evaluate(PICTURE) not in before for each in scenarios.all())
        assert "Chance of being cut off" in page.locator(".scenarios .legend").inner_text()
        zoom = page.evaluate("maps[2].getZoom()")
        scenarios.first.get_by_role("button", name="Zoom in").click()
        settled(page, f"maps[2].getZoom() > {zoom + 0.9}")

        page.locator(".answers a").last.click()
        settled(page, "Math.abs(document.getElementById('question-1-4').getBoundingClientRect().top) < 60")
        panels = page.locator(".question .panel").all()
        assert len(panels) == 6
        for panel in panels:
            before = panel.locator(".map").evaluate(PICTURE), panel.inner_text()
            if panel.locator("input[type=range]").count():
                slider = panel.locator("input[type=range]")
                slider.fill(slider.get_attribute("max") if slider.input_value() == "0" else "0")
            else:
                panel.locator(".switch button").last.click()
            assert panel.locator(".map").evaluate(PICTURE) != before[0] and panel.inner_text() != before[1]
        assert panels[-1].locator("h3:visible").inner_text().startswith("With no work")

        # The impact map is the fourth, after the three scenarios.
        zooms = page.evaluate("maps.map((map) => map.getZoom())")
        panels[0].locator(".ranking:visible tbody tr").first.click()
        settled(page, f"maps[3].getZoom() > {zooms[3] + 1}")
        assert page.evaluate("maps[4].getZoom()") == zooms[4]
        page.evaluate("window.print = () => { window.printed = true; }; 0")
        page.get_by_role("button", name="Print").click()
        assert page.evaluate("window.printed")


def test_it_prints_whole_maps_on_few_pages(open_map, coquimbo):
    with open_map(coquimbo / "map.html") as page:
        page.emulate_media(media="print")
        settled(page, "maps.every((map) => map.getSize().x <= 530)")  # 140 mm
        corners = pd.read_csv(coquimbo / "nodes.csv")[["lat", "lon"]].agg(["min", "max"]).to_numpy().tolist()
        assert page.evaluate("(corners) => maps.every((map) => map.getBounds().contains(corners))", corners)
        assert page.locator("button:visible:not([aria-pressed=true]), input:visible").count() == 0
        assert page.locator("main").bounding_box()["width"] < 690
        assert 4 <= page.pdf(format="A4").count(b"/Type /Page\n") <= 12


def test_hazards_switch_and_text_stays_text(open_map, tmp_path):
    town, quoted = write_town(tmp_path), json.dumps(HOSTILE)
    for table in ("towns", "bridges", "hospitals"):
        pd.read_csv(town / f"{table}.csv").assign(name="=" + HOSTILE).to_csv(
            town / f"{table}.csv", index=False
        )
    edit(town / "study.toml", QUAKE, f'"flood.geojson", {QUAKE.replace(json.dumps("The quake"), quoted)}')
    edit(town / "study.toml", '"Two banks"', f"{quoted}\ncaveat = {quoted}\ncredits = {quoted}")
    edit(
        town / "study.toml",
        'traffic.model = "equilibrium"\nrecovery.samples = 4',
        "traffic = false\nrecovery = false",
    )
    study = nr.run_study(town / "study.toml", town / "results")
    with open_map(study.report) as page:
        assert page.title() == page.locator(".caveat:visible").inner_text() == HOSTILE
        assert page.locator("h1:visible").inner_text().startswith("flood")
        page.get_by_label("Hazard").first.select_option(index=1)
        assert page.locator("h1:visible").inner_text().startswith(HOSTILE)
        assert all(
            HOSTILE[:30] in answer for answer in page.locator(".answers p:visible").all_inner_texts()[:2]
        )
        assert page.locator(".map:visible canvas").count() == page.locator(".map:visible").count() == 7
        assert page.locator("img").count() == 0
        ids = page.evaluate("[...document.querySelectorAll('[id]')].map((each) => each.id)")
        assert len(ids) == len(set(ids))
    for table in ("places", "bridges", "plan"):
        assert pd.read_csv(town / "results" / f"{table}.csv")["name"].str.startswith("'=").all()
