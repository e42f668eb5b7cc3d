"""Notes and errors carry a code and an option, and each front end spells the option its own way."""

import ast
import copy
import pickle
import re

import pandas as pd
import pytest

import netrisk as nr
from netrisk._core.messages import Message, as_keyword
from netrisk.cli.spelling import as_flag
from netrisk.network.readers import stored
from netrisk.study import schema
from scripts.tools.public_surface import public_names, surface
from tests.golden.cases import TOWN
from tests.study.town import exit_code, summary_of
from tests.support import ROOT

SOURCES = {
    path: path.read_text(encoding="utf-8")
    for path in (ROOT / "netrisk").rglob("*.py")
    if "cli" not in path.relative_to(ROOT).parts
}
NAMED = {name for text in SOURCES.values() for name in re.findall(r"<<([a-z_]+)[=>]", text)}


def nodes_of(kind):
    trees = ((path, ast.parse(text)) for path, text in SOURCES.items())
    return [(path, node) for path, tree in trees for node in ast.walk(tree) if isinstance(node, kind)]


@pytest.mark.parametrize(
    ("template", "python", "command", "study"),
    [
        ("<<horizon_days>>", "horizon_days", "--horizon", "recovery.horizon_days"),
        ("Use <<model=petri>>", 'Use `model="petri"`', "Use --model petri", 'Use recovery.model = "petri"'),
        ("<<ignore_links=true>>", "ignore_links=True", "--ignore-links", "impact.ignore_links = true"),
        ("<<columns=lon=X>>", 'columns={"lon": "X"}', "--column lon=X", 'bridges.columns.lon = "X"'),
        ("<<match_distance_m>>", "max_distance_m", "--match-distance", "bridges.max_distance_m"),
        (
            "<<objective=construed>>",
            'objective="construed"',
            "--objective construed",
            'plan.objective = "construed"',
        ),
        ("a--seed.csv", "a--seed.csv", "a--seed.csv", "a--seed.csv"),
    ],
)
def test_three_spellings(template, python, command, study):
    message = Message(template)
    assert (message, message.spelled(as_flag), message.spelled(schema.as_key("recovery"))) == (
        python,
        command,
        study,
    )


def test_the_library_names_no_flag():
    texts = ((path.name, node.value) for path, node in nodes_of(ast.Constant))
    flags = [(name, text) for name, text in texts if re.search(r"(?<![\w-])--[a-z]", str(text))]
    assert [(name, text) for name, text in flags if "netrisk --help" not in text] == []


def test_every_option_that_a_message_names_exists():
    functions = {name.rpartition(".")[2]: each for name, each in public_names().items() if callable(each)}
    keywords = {part.rpartition("=")[2] for parts in surface().values() for part in parts}
    flags = {part for name, parts in surface().items() if name.startswith("netrisk") for part in parts}
    assert len(NAMED) > 50
    assert {as_keyword(name, "") for name in NAMED} - keywords - functions.keys() == set()
    assert {as_flag(name, "").split()[0] for name in NAMED} - flags == {"NETWORK"}


def test_every_note_has_a_code():
    calls = [
        (path.name, node)
        for path, node in nodes_of(ast.Call)
        if getattr(node.func, "attr", "") in ("warn", "assume") and ast.unparse(node.func.value) != "warnings"
    ]
    assert len(calls) > 250 and [(name, node.lineno) for name, node in calls if len(node.args) < 2] == []


def test_one_fault_through_each_front_end(tmp_path, capsys):
    roads = nr.add_bridges(nr.read_network(TOWN / "links.csv"), nr.read_bridges(TOWN / "bridges.csv"))
    with pytest.raises(nr.InputError, match=r"^horizon_days must be") as raised:
        nr.assess_resilience(roads, nr.read_hazard(TOWN / "quake.toml"), horizon_days=-1)
    for error in (raised.value, pickle.loads(pickle.dumps(raised.value)), copy.deepcopy(raised.value)):
        assert (error.code, error.option) == ("out_of_range", "horizon_days")
        assert error.message.spelled(as_flag).startswith("--horizon must be")
    options = "--hazard", TOWN / "quake.toml", "--horizon", -1, "-o", tmp_path
    assert exit_code("resilience", TOWN / "links.csv", *options) == 2
    assert "Error: --horizon must be" in capsys.readouterr().err
    (tmp_path / "study.toml").write_text("recovery.horizon_days = -1")
    with pytest.raises(nr.InputError, match=r"recovery\.horizon_days must be") as raised:
        nr.run_study(tmp_path / "study.toml", tmp_path)
    assert raised.value.code == "out_of_range"


def test_a_warning_carries_its_code_and_option():
    roads = nr.add_bridges(nr.read_network(TOWN / "links.csv"), nr.read_bridges(TOWN / "bridges.csv"))
    with pytest.warns(nr.NetriskWarning) as told:
        damage = nr.assess_damage(roads, nr.read_hazard(TOWN / "flood.geojson"), samples=2)
    for heard in ([each.message for each in told], damage.notes.messages(damage.notes.warnings)):
        assert ("uncalibrated_curves", "fragility") in [(each.code, each.option) for each in heard]
    assert {type(each) for each in damage.notes.warnings + damage.notes.assumptions} == {str}
    assert "<<" not in str(damage.notes) and "--" not in str(damage.notes)


def test_stored_notes_of_matching_go_when_it_is_redone(tmp_path):
    roads, bridges = nr.read_network(TOWN / "links.csv"), nr.read_bridges(TOWN / "bridges.csv")
    nr.write_results(nr.add_bridges(roads, bridges), tmp_path)
    stored = nr.read_network(tmp_path / "results.gpkg")
    assert [note[:19] for note in stored.notes.coded("matching")] == ["Matching bridges: 5"]
    again = nr.add_bridges(stored, nr.read_bridges(bridges.bridges[["bridge_id", "lon", "lat"]][:2]))
    assert [note[:19] for note in again.notes.coded("matching")] == ["Matching bridges: 2"]


def test_stored_notes_are_spelled_for_whoever_reads_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.read_csv(TOWN / "bridges.csv").drop(columns="bridge_id").to_csv("bridges.csv", index=False)
    assert exit_code("network", TOWN / "links.csv", "--bridges", "bridges.csv", "-o", "first") == 0
    assert exit_code("critical", "first/results.gpkg", "-o", "second") == 0
    assert "(--column bridge_id=NAME)" in str(summary_of(tmp_path / "second")["assumptions"])
    assert 'columns={"bridge_id": "NAME"}' in str(nr.read_network("first/results.gpkg").notes)


def test_notes_that_the_release_stored_name_no_flag():
    text = [
        "Lengths are in m; --length-unit changes that.",
        "Matching bridges: 2 are far (--match-distance).",
    ]
    notes = stored._notes_of({"notes": {"assumptions": text}})
    assert "--" not in str(notes) and notes.coded("matching")[0].option == "max_distance_m"
    assert notes.revised(lambda each: each.spelled(as_flag)).assumptions == text


def test_a_fault_in_a_file_names_its_key_and_no_flag(tmp_path, capsys):
    (tmp_path / "quake.toml").write_text("source = [-97, 30]\nmagnitude = 7\nthreshold = 0.9")
    assert exit_code("damage", TOWN / "links.csv", "--hazard", tmp_path / "quake.toml", "-o", tmp_path) == 2
    assert "quake.toml: full (0.6 g) must be above threshold" in capsys.readouterr().err
