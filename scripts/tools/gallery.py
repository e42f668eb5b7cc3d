"""Renew the screenshots in maps/ from the bundled data: python -m scripts.tools.gallery"""

import tempfile
from pathlib import Path

import netrisk as nr
from netrisk.study.running import demo_file
from scripts.tools.browser import chromium

MAPS = Path(__file__).resolve().parents[2] / "maps"
DESKTOP, PHONE = (1240, 860), (390, 844)
# The picture, its page, the screen, and the part of the page; without one, what the screen first shows
PICTURES = (
    ("texas-ike", "texas", DESKTOP, "#question-1-1 .lead"),
    ("texas-regions", "regions", (1400, 860), None),
    ("coquimbo-answers", "coquimbo", (1240, 640), None),
    ("coquimbo-phone", "coquimbo", PHONE, None),
    ("coquimbo-scenarios", "coquimbo", DESKTOP, ".scenarios"),
    ("coquimbo-recovery", "coquimbo", DESKTOP, "#question-1-3 .lead"),
    ("coquimbo-plan", "coquimbo", DESKTOP, "#question-1-4 .lead"),
)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, chromium() as browser:
        for name in ("texas", "coquimbo"):
            nr.run_study(demo_file(name), Path(scratch, name), progress=print)
        roads = nr.read_network(Path(scratch, "texas", "results.gpkg"))
        nr.write_results(nr.build_hierarchy(roads), Path(scratch, "regions"))
        for picture, name, (width, height), part in PICTURES:
            page = browser.new_page(viewport={"width": width, "height": height})
            page.goto(Path(scratch, name, "map.html").as_uri())
            (page.locator(part).first if part else page).screenshot(path=MAPS / f"{picture}.png")


if __name__ == "__main__":
    main()
