import gzip
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netrisk import distributions as d
from netrisk._core.errors import InputError, NetriskError, NetriskWarning
from netrisk.petri import Transition, reachability_graph, read_pnml, simulate, write_pnml
from tests.petri.cases import move, net_of, random_nets

NODES = '<place id="p"/><transition id="t"/>'
EVERYTHING = net_of(
    {" <é> & ": 2, "b": 0},
    Transition(
        "b", inputs={" <é> & ": 2}, outputs=["b"], reads={" <é> & ": 1, "b": 3}, inhibitors={"b": 9},
        delay=d.weibull(scale=0.1 + 0.2, shape=2), priority=-3, weight=0.25, memory="age", guard="x < 2",
        updates={"y": d.uniform(0, 1), "x": "y + 1", "z": 4}, resets={"b": 1}, restarts=["two\nlines"],
    ),
    move("two\nlines", "b", "b", delay="x"),
    variables={"x": 1e-300, "y": 0, "z": -1},
    name='"all"',
)  # fmt: skip


@pytest.fixture
def file(tmp_path):
    return tmp_path / "net.pnml"


def page(body):
    return f'<pnml><net id="n"><page id="g">{body}</page></net></pnml>'


def read(file, body, **options):
    file.write_text(page(body), encoding="utf-8")
    return read_pnml(file, **options)


def timed(family, parameters):
    return (
        '<transition id="t"><toolspecific tool="StochasticPetriNet" version="0.2">'
        f'<property key="distributionType">{family}</property><property key="priority">2</property>'
        f'<property key="distributionParameters">{parameters}</property></toolspecific></transition>'
    )


@pytest.mark.parametrize(
    ("name", "places", "transitions"),
    [
        ("Angiogenesis-PT-01", 39, 64),
        ("Kanban-PT-02000", 16, 16),
        ("running-example", 9, 10),
        ("stochastic_running_example", 8, 14),
    ],
)
def test_real_files(data, file, name, places, transitions):
    source = data / "pnml" / f"{name}.pnml"
    net = read_pnml(source)
    assert (len(net.places), len(net.transitions)) == (places, transitions)
    assert sum(len(t.inputs) + len(t.outputs) for t in net.transitions) == source.read_bytes().count(b"<arc ")
    write_pnml(net, file)
    assert read_pnml(file) == net


def test_a_workflow_ends_in_its_final_marking(data):
    (end,) = reachability_graph(read_pnml(data / "pnml" / "running-example.pnml")).deadlocks.to_dict(
        "records"
    )
    assert {place: tokens for place, tokens in end.items() if tokens} == {"sink 46": 1}


def test_a_timed_process_model_runs_with_preselection(data):
    source = data / "pnml" / "stochastic_running_example.pnml"
    with pytest.warns(NetriskWarning, match="preselect"):
        first = read_pnml(source).transitions[0]
    assert first.delay.parameters == pytest.approx((10_800, 96_600))
    net = read_pnml(source, preselect=True)
    result = simulate(net, 1e12, samples=4000)
    assert (result.markings["sink"] == 1).all()
    weights = {each.name: each.weight for each in net.transitions}
    paid, rejected = weights["pay compensation"], weights["reject request"]
    assert result.firings["pay compensation"].mean() == pytest.approx(paid / (paid + rejected), abs=0.03)


@pytest.mark.parametrize(
    ("family", "parameters", "prom", "pm4py"),
    [
        ("UNIFORM", "2;5", d.uniform(2, 5), d.uniform(2, 7)),
        ("EXPONENTIAL", "4", d.exponential(rate=0.25), d.exponential(rate=4)),
        ("NORMAL", "4;1", d.normal(mean=4, deviation=1), None),
        ("LOGNORMAL", "0;2", d.lognormal(log_mean=0, log_deviation=2), None),
        ("LOGNORMAL", "2;0;1", d.lognormal(log_mean=0, log_deviation=2), None),
        ("LOGNORMAL", "2;-3;1", "max(lognormal(0.0, 2.0) + -3.0, 0)", None),
        ("DETERMINISTIC", "3", d.fixed(3), None),
    ],
)
def test_timing_in_both_dialects(file, family, parameters, prom, pm4py):
    body = '<place id="p"><toolspecific tool="ProM"/></place>' + timed(family, parameters)
    net = read(file, body)
    assert (net.transitions[0].delay, net.transitions[0].priority) == (prom, 2)
    assert "ProM" in net.notes.assumptions[0]
    assert read(file, body, dialect="pm4py").transitions[0].delay == (pm4py or prom)


def test_pages_references_arc_types_and_shared_names(file):
    name = "<name><text>same</text></name>"
    net = read(
        file,
        f'<place id="p">{name}<initialMarking><value>Default,3</value></initialMarking></place>'
        f'<place id="q">{name}</place>'
        '<page id="h"><transition id="t"/><referencePlace id="r" ref="p"/></page>'
        '<arc source="r" target="t"><inscription><text> 2 </text></inscription></arc>'
        '<arc source="p" target="t"/>'
        '<arc source="q" target="t"><type value="inhibitor"/></arc><arc source="t" target="q"/>'
        '<arc source="q" target="t"><arctype><text>reset</text></arctype></arc>'
        '<arc source="p" target="t" type="test"/>',
    )
    expected = Transition("t", inputs={"p": 3}, outputs=["q"], reads=["p"], inhibitors=["q"], resets={"q": 1})
    assert net == net_of({"p": 3, "q": 0}, expected, name="n")


def test_a_file_of_the_first_version_keeps_opening():
    assert read_pnml(Path(__file__).with_name("everything_v1.pnml")) == EVERYTHING


@given(random_nets() | st.just(EVERYTHING))
def test_round_trip(file, net):
    write_pnml(net, file)
    again = read_pnml(file)
    assert again == net
    assert [list(each.updates) for each in again.transitions] == [
        list(each.updates) for each in net.transitions
    ]
    ids = [element.get("id") for element in ElementTree.parse(file).iter() if element.get("id")]
    assert len(set(ids)) == len(ids)


@pytest.mark.parametrize(
    ("declared", "actual"),
    [("ISO-8859-2", "iso8859-2"), ("UTF-8", "utf-16"), ("ISO-8859-1", "utf-8"), ("UTF-8", "utf-8-sig")],
)
def test_encodings_and_compression(tmp_path, declared, actual):
    text = f'<?xml version="1.0" encoding="{declared}"?>' + page('<place id="Łódź"/>')
    (tmp_path / "n.pnml.gz").write_bytes(gzip.compress(text.encode(actual)))
    assert read_pnml(tmp_path / "n.pnml.gz").places[0].name == "Łódź"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<html/>", "no <net>"),
        (page(NODES)[:-9], "cannot be read"),
        ('<!DOCTYPE p [<!ENTITY a "b">]>' + page('<place id="&a;"/>'), "entities"),
        (page("<page>" * 200 + "</page>" * 200), "nested 100 deep"),
        (page(""), "at least one place"),
        (page("<place/>"), "no id"),
        (page(NODES * 2), "used twice"),
        (page(NODES + '<arc id="a" source="p" target="x"/>'), "arc 'a'.*'x'"),
        (page(NODES + '<arc source="p" target="p"/>'), "place and a transition"),
        (page(NODES + '<arc source="t" target="p" type="inhibitor"/>'), "start at a place"),
        (page(NODES + '<arc source="p" target="t" type="transport"/>'), "transport"),
        (page(NODES + '<referencePlace id="r" ref="r"/>'), "leads to no"),
        (page('<place id="p"><initialMarking><text>-1</text></initialMarking></place>'), "whole number"),
        (page('<place id="p"><hlinitialMarking/></place>'), "coloured"),
        (page(timed("GAMMA", "1;2")), "GAMMA"),
        (page(timed("NORMAL", "1;x")), "not a number"),
        (page('<transition id="t"><toolspecific tool="netrisk" version="2"/></transition>'), "Upgrade"),
    ],
    ids=lambda text: text[-30:],
)
def test_damaged_files(file, text, message):
    file.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"net.pnml.*{message}"):
        read_pnml(file)


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_ELEMENTS"])
def test_size_limits(file, monkeypatch, limit):
    monkeypatch.setattr(f"netrisk.petri.pnml.reading.{limit}", 4)
    with pytest.raises(InputError, match="limit"):
        read(file, NODES)


@pytest.mark.parametrize(
    "value",
    ["null", "[[]]", "{}", '{"x": []}', '{"family": []}', "9" * 400, "NaN", '"?"'],
    ids=lambda text: text[:12],
)
def test_odd_values_in_an_extension_raise_only_input_error(file, value):
    refused = 0
    for field in ("delay", "priority", "weight", "memory", "guard", "updates", "resets", "restarts", "other"):
        extension = f'<toolspecific tool="netrisk" version="1">{{"{field}": {value}}}</toolspecific>'
        try:
            read(file, f'<place id="p"/><transition id="t">{extension}</transition>')
        except InputError:
            refused += 1
    assert refused >= 7


@settings(max_examples=200)
@given(st.floats(0, 1), st.integers(0, 20), st.binary(max_size=3))
def test_random_damage_raises_only_input_error(file, where, length, patch):
    write_pnml(EVERYTHING, file)
    content = file.read_bytes()
    at = int(where * len(content))
    file.write_bytes(content[:at] + patch + content[at + length :])
    with suppress(InputError):
        read_pnml(file)


def test_a_failed_write_keeps_the_earlier_file(file, monkeypatch):
    def disk_full(path, content):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    file.write_text("earlier")
    monkeypatch.setattr(Path, "write_bytes", disk_full)
    with pytest.raises(NetriskError, match="No space"):
        write_pnml(EVERYTHING, file)
    assert [path.read_text() for path in file.parent.iterdir()] == ["earlier"]
