"""The map, in headless Chromium, from disk."""

import folium
import pandas as pd
import pytest

import netrisk as nr
from netrisk.report import palette
from netrisk.report.analyses.bridges import inventory_report
from netrisk.report.web import drawing
from netrisk.report.web.drawing import packed
from netrisk.report.writers.folder import write_report
from tests.support import TEXAS, grid_network, make_network

HOSTILE = "</script><img src=x onerror=alert(1)>{{7*7}}${7*7}`$\\x$"

COLOUR_AT = """([lon, lat]) => {
    const canvas = document.querySelector("#map canvas"), box = canvas.getBoundingClientRect();
    const frame = document.getElementById("map").getBoundingClientRect();
    const { x, y } = map_netrisk.latLngToContainerPoint([lat, lon]);
    const pixel = new OffscreenCanvas(1, 1).getContext("2d");
    pixel.drawImage(canvas, Math.round(box.x - frame.x - x), Math.round(box.y - frame.y - y));
    const rgb = pixel.getImageData(0, 0, 1, 1).data;
    return "#" + [...rgb].slice(0, 3).map((channel) => channel.toString(16).padStart(2, "0")).join("");
}"""


def hover(page, lon, lat):
    spot = page.evaluate("([lon, lat]) => map_netrisk.latLngToContainerPoint([lat, lon])", [lon, lat])
    page.locator("#map").hover(position=spot)
    return page.locator(".hover").inner_text()


def saved(result, folder, **options):
    nr.explore(result, **options).save(folder / "map.html")
    return folder / "map.html"


@pytest.fixture(scope="module")
def texas_map(tmp_path_factory):
    roads = nr.add_places(nr.read_network(TEXAS / "tx_highways.shp"), TEXAS / "tx_places.csv")
    storm = nr.read_hazard(TEXAS / "ike_atcf_bal092008.dat")
    impact = nr.impact_index(roads, nr.build_hierarchy(roads, depth=4), storm)
    return saved(impact, tmp_path_factory.mktemp("texas"))


def test_texas_page_states_the_findings(open_map, texas_map):
    with open_map(texas_map) as page:
        assert page.locator("h1:visible").inner_text().startswith("Hurricane Ike (2008) affects an estimated")
        assert "50 " in page.locator("#assumptions").inner_text()
        assert "km" in page.locator(".leaflet-control-scale").inner_text()
        assert "Impact index" in page.locator(".legend").inner_text()
        assert page.locator(".chart svg").count() == 2


def test_ranked_row_zooms_to_its_place(open_map, texas_map):
    with open_map(texas_map) as page:
        first = page.locator(".ranking:visible tbody tr").first
        assert first.inner_text().startswith("Houston")
        start = page.evaluate("map_netrisk.getZoom()")
        first.click()
        page.wait_for_function(f"map_netrisk.getZoom() > {start + 2}")
        assert page.evaluate("map_netrisk.getCenter().distanceTo([29.76, -95.36])") < 20_000


@pytest.mark.parametrize("west", [-97, 179.95])
def test_switch_repaints_each_level_in_its_true_colours(open_map, tmp_path, west):
    network = grid_network(12, west=west)
    tree, hazard = nr.build_hierarchy(network), nr.hazards.chosen_nodes([0])
    colours = dict(zip(("none", "minor", "low", "moderate", "high"), palette.IMPACT_AREAS, strict=True))
    with open_map(saved(nr.impact_index(network, tree, hazard, level=2), tmp_path)) as page:
        east = page.evaluate("map_netrisk.getCenter().lng")
        for level in (3, 2):
            page.get_by_role("button", name=str(level), exact=True).click()
            assert f"at level {level}" in page.locator(".figures:visible").inner_text()
            nodes = nr.impact_index(network, tree, hazard, level=level).nodes
            nodes = nodes[(nodes.index % 12 < 11) & (nodes.index < 132)].iloc[::4]  # not on the outer edge
            beside = [
                [east + (lon - east + 180) % 360 - 180 + 0.003, lat + 0.003]
                for lon, lat in zip(nodes["lon"], nodes["lat"], strict=True)
            ]
            painted = page.evaluate(f"(spots) => spots.map({COLOUR_AT})", beside)
            assert painted == nodes["impact_class"].map(colours).tolist()


def test_hover_gives_details_and_text_stays_text(open_map, tmp_path):
    roads = make_network(
        [(0, 0), (0.01, 0), (0.02, 0.01)], [(0, 1), (1, 2)], name=HOSTILE, link_id=[HOSTILE, "b"]
    )
    places = pd.DataFrame({"name": [HOSTILE], "lon": [0], "lat": [0], "population": [5], HOSTILE: [1]})
    network = nr.add_places(roads, places)
    network.notes.credits.append(HOSTILE)
    tree = nr.build_hierarchy(network)
    impact = nr.impact_index(
        network, tree, nr.hazards.chosen_nodes([0]), losses=[nr.Loss(HOSTILE, low=0, high=1)]
    )
    for result, says in ((impact, "Impact 1.00 (high)"), (tree, "1.1 km"), (network, "two-way")):
        with open_map(saved(result, tmp_path)) as page:
            details = hover(page, 0.005, 0)
            assert details.startswith(HOSTILE) and says in details
            assert HOSTILE in page.locator("#assumptions").inner_text()
            assert page.locator("img").count() == 0


def test_fits_a_phone_and_prints(open_map, texas_map):
    with open_map(texas_map, 375, 700) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == 375
        assert page.locator("#map").bounding_box()["width"] == 375
        assert page.evaluate("map_netrisk.getBounds().contains([[26.2, -106.4], [36.3, -93.8]])")
    with open_map(texas_map) as page:
        page.emulate_media(media="print")
        page.wait_for_function("map_netrisk.getSize().x < 700")
        assert page.evaluate("map_netrisk.getBounds().contains([[26.2, -106.4], [36.3, -93.8]])")
        assert page.pdf().count(b"/Type /Page\n") <= 3


def test_other_results_have_working_maps(open_map, tmp_path):
    network = grid_network(8)
    with open_map(saved(nr.network_indicators(network), tmp_path)) as page:
        page.get_by_role("button", name="Centrality").click()
        assert "Shortest paths" in hover(page, -96.965, 30.03)
    with open_map(
        saved(nr.random_impacts(network, nr.build_hierarchy(network), radius_m=900, samples=50), tmp_path)
    ) as page:
        assert "synthetic" in page.locator("header").inner_text()
        assert page.locator("tr[data-box]").count() == 10


def test_year_slider_recolours_the_bridges(open_map, tmp_path):
    bridges = {
        "bridge_id": [HOSTILE, "b"],
        "lon": [1, 1.1],
        "lat": [0, 0.1],
        "state": [0, 2],
        "year_built": 2020,
    }
    model = nr.bridges.Deterioration([nr.distributions.fixed(4.5)] * 2)
    policy = nr.bridges.Policy(HOSTILE, inspection_cost=1, currency=HOSTILE)
    result = nr.forecast(
        pd.DataFrame(bridges), model=model, policy=policy, years=12, start_year=2020, samples=2
    )
    with open_map(saved(result, tmp_path)) as page:
        for position, state, poor in ((0, 0, 1), (6, 1, 1), (12, 2, 2)):
            page.get_by_role("slider").fill(str(position))
            assert page.locator(".switch output:visible").inner_text() == str(2020 + position)
            assert f"{poor} of 2 bridges" in page.locator("h1:visible").inner_text()
            assert page.evaluate(COLOUR_AT, [1, 0]) == palette.state_ramp(3)[state]
            assert f"({HOSTILE})\nMean state {state}.0" in hover(page, 1, 0)
        assert page.locator(".chart svg").count() == 2


def test_inventory_map_shows_what_was_matched(open_map, tmp_path):
    bridges = {"bridge_id": ["on", "off"], "lon": [-96.995, -96.985], "lat": [30, 30.005], "state": [4, 0]}
    inventory = nr.read_bridges(pd.DataFrame(bridges))
    write_report(
        inventory_report(inventory, nr.add_bridges(grid_network(3), inventory)),
        tmp_path,
        boundary=None,
        tiles=None,
    )
    with open_map(tmp_path / "map.html") as page:
        assert hover(page, -96.995, 30).endswith("Poor")
        page.get_by_role("button", name="Matching").click()
        assert hover(page, -96.985, 30.005).endswith("Unmatched")


def test_folium_layers_can_be_added_and_other_maps_are_untouched(open_map, tmp_path):
    drawn = nr.explore(grid_network(3))
    folium.CircleMarker([30.005, -96.995], tooltip="My depot").add_to(drawn)
    assert "<iframe srcdoc" in drawn._repr_html_()
    drawn.save(tmp_path / "map.html")
    with open_map(tmp_path / "map.html") as page:
        page.locator("#map").hover(
            position=page.evaluate("map_netrisk.latLngToContainerPoint([30.005, -96.995])")
        )
        assert page.locator(".leaflet-tooltip").inner_text() == "My depot"
    assert "leaflet.js" in folium.Map().get_root().render()


def test_boundary_is_drawn_as_land(open_map, tmp_path):
    network = grid_network(3)
    land = network.nodes.iloc[:1].to_crs(32614).buffer(700).to_frame()
    with open_map(saved(network, tmp_path, boundary=land)) as page:
        assert page.evaluate(
            f"(spots) => spots.map({COLOUR_AT})", [[-96.998, 30.002], [-96.985, 30.015]]
        ) == ["#f8f6f1", "#000000"]
    with pytest.raises(nr.InputError, match="does not overlap"):
        nr.explore(grid_network(3, west=5), boundary=land)


def test_tiles_only_when_asked():
    address = "http://127.0.0.1:9/{z}/{x}/{y}.png"
    plain, tiled = (nr.explore(grid_network(2), tiles=tiles).get_root().render() for tiles in (None, address))
    assert ("L.tileLayer(" in plain, address in tiled) == (False, True)
    with pytest.raises(nr.InputError, match="tiles"):
        nr.explore(grid_network(2), tiles="nonsense")


def test_too_many_links_are_thinned_and_the_page_says_so(open_map, tmp_path, monkeypatch):
    monkeypatch.setattr(drawing, "MAX_LINKS", 6)
    with open_map(saved(grid_network(3), tmp_path)) as page:
        assert "6 longest links" in page.locator("#warnings").inner_text()
        assert "Link 6" in hover(page, -97, 30.005)  # the north-south links are the longer ones


def test_script_unpacks_what_python_packs(open_map, tmp_path):
    numbers = [0, 1, -1, 63, 64, -64, -65, 8191, 8192, 2**31 - 1, -(2**31)]
    with open_map(saved(grid_network(2), tmp_path)) as page:
        assert page.evaluate("(text) => [...unpack(text)]", packed(numbers)) == numbers
