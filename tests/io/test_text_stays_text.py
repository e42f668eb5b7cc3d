"""Names that hold markup, templates or formulas, through each command and into each of its outputs."""

import csv
import json
import re
import sqlite3
from contextlib import closing
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

import netrisk as nr
from netrisk.cli import main
from tests.io.formats import SPOTS

# Short enough at its start for the labels that charts cut off. It ends in what XML and terminals forbid.
NAME = "=<evil>$\\x^$ {{6*7}}${6*7}{0}%s[/b][red]\"'&lt;]]></script></style><!--`\x1b[2J\x0b\u2028é"
SHOWN = NAME.partition("\x1b")[0]
FILE = "=<evil>{{6*7}}[b]$^$"
ROADS = "links.csv --places places.csv --bridges bridges.csv"
COMMANDS = [
    f"network {ROADS}",
    "cluster links.csv --places places.csv",
    f"impact links.csv --places places.csv --hazard {FILE}.csv",
    "bridges bridges.csv --network links.csv",
    "fit records.csv --family exponential --group-by group",
    "forecast bridges.csv --policy policy.toml --years 3 --samples 4",
    f"damage {ROADS} --hazard quake.toml --facilities places.csv --costs costs.toml --samples 4",
    f"critical {ROADS}",
    f"traffic {ROADS} --demand trips.csv --close {{0}} --hours 0.2",
    f"resilience {ROADS} --demand trips.csv --model equilibrium --damage found.csv --costs costs.toml",
    f"plan retrofit {ROADS} --options options.csv --budget 9 --source {{0}} --target {{2}}",
    "plan maintenance links.csv --bridges bridges.csv --demand trips.csv --costs costs.toml --budget 1e9 "
    "--years 3 --samples 4",
]
NAMES = [f"{NAME}{number}" for number in range(4)]


def write_inputs(folder):
    lon, lat = zip(*SPOTS, strict=True)
    a, b, c, d = NAMES
    bridges = {"bridge_id": [a, b], "name": [c, d], "lon": [10.005, 10.015], "lat": 50, "year_built": 1950}
    years = {"year": [2000, 2004, 2009] * 4, "state": [0, 1, 2, 0, 0, 1] * 2}
    tables = {
        "nodes": {"node_id": NAMES, "lon": lon, "lat": lat, NAME: NAME},
        "links": {"link_id": NAMES, "from_node_id": [a, b, a, d], "to_node_id": [b, c, d, b]}
        | {"name": NAMES, "road_class": NAME, "lanes": 2, NAME: NAME},
        "places": {"name": NAMES, "lon": lon, "lat": lat, "population": [900, 50, 20, 5], f"{NAME}+": 1.5},
        "bridges": bridges | {"state": 4, "inspection_year": 2020, "crosses": NAME, NAME: NAME},
        "records": {"bridge_id": sorted(NAMES * 3), "group": [a] * 6 + [b] * 6, **years},
        "trips": {"origin": [a, a], "destination": [b, c], "trips": [500, 100]},
        "found": {"bridge_id": [a, b], "damage_state": ["extensive", "complete"]},
        "options": {"bridge_id": b, "option": [c, d], "cost": [0, 5], "p_fail": [0.5, 0.1]},
        FILE: {"name": [NAME], "lon": 10, "lat": 50, "radius_m": 300},
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
    quoted, printable = json.dumps(NAME), json.dumps(SHOWN)
    quake = f"name = {quoted}\nsource = [10, 50]\nmagnitude = 7.5\nvs30 = 250\n"
    documents = {
        "quake": quake,
        "costs": f"currency = {quoted}\n",
        "policy": f"name = {printable}\ncurrency = {quoted}\ninspection_years = 1\n"
        f"[[action]]\nname = {printable}\n"
        "states = [4, 5]\ncost = 900\nimprove_to = 0\nwork_days = 9\n",
    }
    for name, text in documents.items():
        (folder / f"{name}.toml").write_text(text, encoding="utf-8")


class Page(HTMLParser):
    """The tags of a page, and its text and scripts as a browser would get them."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.pieces = set(), []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.pieces += [value or "" for _, value in attributes]

    def handle_data(self, data):
        self.pieces.append(data)


def texts_in(path):
    """What a reader of the format finds in a file. Any that breaks its format's rules fails here."""
    if path.suffix == ".gpkg":
        with closing(sqlite3.connect(path)) as database:
            for (style,) in database.execute("SELECT styleQML FROM layer_styles"):
                assert ElementTree.fromstring(style).find(".//evil") is None
            tables = [name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")]
            rows = [
                row
                for name in tables
                if name != "netrisk"
                for row in database.execute(f'SELECT * FROM "{name}"')
            ]
        return [cell for row in rows for cell in row if isinstance(cell, str) and "<qgis" not in cell]
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".csv":
        with path.open(encoding="utf-8", newline="") as stream:
            cells = [cell for row in csv.reader(stream) for cell in row]
        assert not [cell for cell in cells if re.match(r"\s*([=+@]|-[^\d])", cell)], path.name
        return cells
    if path.suffix == ".json":
        return strings_of(text)
    if path.suffix == ".html":
        page = Page(text)
        assert "evil" not in page.tags
        (data,) = [piece for piece in page.pieces if "= openPage({" in piece]
        return [piece for piece in page.pieces if piece is not data] + strings_of(data[data.index("{") :])
    root = ElementTree.fromstring(text)
    assert root.find(".//{*}evil") is None
    return [
        piece
        for element in root.iter()
        if "toolspecific" not in element.tag
        for piece in [element.text or ""]
    ]


def strings_of(text):
    document = json.dumps(json.JSONDecoder().raw_decode(text)[0])
    return [json.loads(found) for found in re.findall(r'"(?:\\.|[^"\\])*"', document)]


def assert_unchanged(texts, place):
    """Wherever the name starts, it goes on as it was written, for as long as labels show it."""
    for text in texts:
        for rest in text.split("=<evil>")[1:]:
            start = ("=<evil>" + rest.rstrip("…"))[:40]
            assert SHOWN.startswith(start) or start.startswith(FILE), (place, text[:300])
        assert "&lt;evil" not in text, (place, text[:300])


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.replace(ROADS, "")[:40])
def test_names_stay_text(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_inputs(tmp_path)
    with pytest.raises(SystemExit) as stop:
        main([NAMES[int(word[1])] if word[0] == "{" else word for word in command.split()])
    printed = "".join(capsys.readouterr())
    assert stop.value.code == 0, printed
    assert "\x1b" not in printed
    found = {"console": printed.split("\n")} | {
        path.name: texts_in(path) for path in Path("results").iterdir()
    }
    for place, texts in found.items():
        assert_unchanged(texts, place)
    assert not any("[2j" in text for texts in found.values() for text in texts), "a name lost its capitals"
    if "links.csv" in found:
        assert nr.read_network("results/results.gpkg").links["link_id"].tolist() == NAMES
    for place in found.keys() & {"map.html", "results.gpkg", "model.json", "net.pnml"}:
        assert any(SHOWN in text for text in found[place]), place
