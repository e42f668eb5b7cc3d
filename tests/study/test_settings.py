import inspect
import json
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netrisk as nr
from netrisk.study import schema
from netrisk.study.cache import StageCache
from netrisk.study.inputs import read_study_hazards
from netrisk.study.settings import read_settings
from tests.study.town import STUDY, exit_code, write_town
from tests.support import ROOT

LEAST = 'network = "links.csv"\nhazards = "flood.geojson"\n'


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return write_town(tmp_path_factory.mktemp("town"))


def read(town, text, encoding="utf-8"):
    (town / "own.toml").write_bytes(text.encode(encoding))
    return read_settings(town / "own.toml", {})


def test_a_name_stands_for_its_table(town):
    long = read(town, '[network]\nfile = "links.csv"\n[[hazards]]\nfile = ["flood.geojson"]')
    short = read(town, LEAST)
    assert (short.tables, short.hazards) == (long.tables, long.hazards)
    assert short.tables["network"] == {"file": town / "links.csv"} and short.general["years"] == 30


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_opens_as_windows_saves_it(town, encoding):
    text = f'title = "Peñuelas"\n{LEAST}'.replace("\n", "\r\n")
    assert read(town, text, encoding).general["title"] == "Peñuelas"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LEAST + "budgit = 5", "'budgit' is not a key of a study. Did you mean 'budget'?"),
        (LEAST.replace("hazards", "hazard"), "Did you mean 'hazards'?"),
        (LEAST.replace("network", "roads"), "Did you mean 'network'?"),
        (LEAST + "[places]\nfile = 'towns.csv'\npopulaton = 'a'", "Did you mean 'places.population'?"),
        (LEAST + "[places]\npath = 'towns.csv'", "Did you mean 'places.file'?"),
        (LEAST + "[impact]\nbudget = 5", "Put it at the top of the file"),
        (LEAST + "crews = 2", "Did you mean 'recovery.crews'?"),
        (LEAST + "zzz = 2", "Use: title, caveat"),
        (LEAST + "budget = '5 million'", "budget must be a number of at least 0, not '5 million'"),
        (LEAST + "budget = nan", "budget must be a number"),
        (LEAST + "samples = 1_000_000_000_000", "samples must be a whole number from 2 to 10,000,000"),
        (LEAST + "traffic.model = 'static'", "traffic.model must be one of petri, equilibrium"),
        (LEAST + "places = 'town.csv'", "Did you mean 'towns.csv'?"),
        (LEAST + "policy = 'deck-9'", "policy: there is no file or preset"),
        (LEAST + "places.population = 'a'", "places.population needs places.file"),
        (LEAST + "plan.levels = [1]", "plan.levels needs a budget"),
        (
            LEAST + "demand = { file = 'trips.csv', zones = 5 }",
            "demand.zones is for a study with no demand.file",
        ),
        (LEAST + "impact.losses = [{ value = 'gdp' }]", "needs low and high"),
        (LEAST + "format_version = 2", "Upgrade netrisk"),
        (LEAST + 'places = "C:\\Users\\towns.csv"', "is not valid TOML"),
        ('hazards = "flood.geojson"', "needs its network"),
        ('network = "links.csv"', "needs a hazard"),
        ('network = "links.csv"\nhazards = { circle = [1, 2] }', "hazards.circle needs hazards.radius_m"),
        ('network = "links.csv"\nhazards = { nodes = [1], magnitude = 7 }', "does not go with nodes"),
    ],
)
def test_errors_name_the_key_and_suggest_the_right_one(town, text, message, capsys):
    (town / "own.toml").write_text(text)
    assert exit_code("run", town / "own.toml", "-o", town / "out") == 2
    said = capsys.readouterr().err
    assert message in said and said.startswith(f"Error: {town / 'own.toml'}") and said.count("\n") == 1
    assert not (town / "out").exists()


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml, value))}]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


VALUES = st.recursive(
    st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=4)
    | st.sampled_from(["trips.csv", ".", "~x"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["file", "low", "x"]), inner),
    max_leaves=4,
)
PLACES = [(None, key) for key in (*schema.GENERAL, *schema.TABLES)]
PLACES += [(name, key) for name, table in schema.TABLES.items() for key in table]


@settings(max_examples=300)
@given(st.sampled_from(PLACES), VALUES)
def test_any_value_of_any_key_is_read_or_refused(town, place, value):
    content = {"network": {"file": "links.csv"}, "hazards": {"source": [-97, 30], "magnitude": 6}}
    (content if place[0] is None else content.setdefault(place[0], {}))[place[1]] = value
    try:
        found = read(town, "\n".join(f"{key} = {toml(item)}" for key, item in content.items()))
        assert (
            read_study_hazards(found, StageCache(town, town, print, fresh=False))[0].hazard.name is not None
        )
    except nr.InputError as error:
        assert "own.toml" in str(error)


@given(st.integers(0, len(STUDY)), st.integers(0, 30), st.binary(max_size=3))
def test_a_damaged_study_is_read_or_refused(town, start, length, patch):
    content = STUDY.encode()
    (town / "own.toml").write_bytes(content[:start] + patch + content[start + length :])
    try:
        assert read_settings(town / "own.toml", {}).hazards
    except nr.InputError as error:
        assert "own.toml" in str(error)


def test_keys_are_the_keywords_of_the_functions():
    own = {"file", "label", "infer", "assume", "published", "published_note", "kind", "area_km2"}
    own |= {"circle", "nodes", "annual_rate"}
    functions = {
        "network": [nr.read_network, nr.download_network],
        "places": [nr.add_places],
        "bridges": [nr.read_bridges, nr.add_bridges],
        "hazards": [nr.read_hazard, nr.hazards.earthquake, nr.hazards.circle],
        "demand": [nr.traffic.gravity_demand, nr.simulate_traffic],
        "hierarchy": [nr.build_hierarchy],
        "impact": [nr.impact_index],
        "traffic": [nr.simulate_traffic],
        "recovery": [nr.assess_resilience, nr.simulate_traffic],
        "plan": [nr.plan_retrofit, nr.plan_maintenance],
    }
    for name, table in schema.TABLES.items():
        keywords = {key for function in functions[name] for key in inspect.signature(function).parameters}
        assert table.keys() - own <= keywords


def test_the_manual_lists_every_key():
    listed = set(re.findall(r"`(?:\w+\.)?(\w+)`", (ROOT / "docs" / "studies.md").read_text(encoding="utf-8")))
    assert {key for _, key in PLACES} - listed == set()


def test_an_option_for_files_is_refused_with_a_download_even_if_false(town):
    with pytest.raises(nr.InputError, match=r"network\.split_crossings does not apply to a download"):
        read(town, 'network.place = "X"\nnetwork.split_crossings = false\nhazards = "flood.geojson"')
