import math
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netrisk import petri
from netrisk._core.errors import InputError, NetriskError
from netrisk.petri import ContinuousNet, flow
from netrisk.petri import ContinuousPlace as Place
from netrisk.petri import ContinuousTransition as Transition

SAMPLE = Path(__file__).parents[1] / "samples" / "continuous_v1.pnml"
DIVERGE = ContinuousNet(
    [
        Place("road", marking=12.5),
        Place("left"),
        Place("right"),
        Place("room <left>", marking=0.6),
        Place("gone"),
    ],
    [
        Transition("arrive", outputs=["road"], max_rate=0.4),
        Transition(
            "turn",
            inputs={"road": 1, "room <left>": 0.3},
            outputs={"left": 0.3, "right": 0.7},
            rates={"road": 0.1},
            weight=2.5,
        ),
        Transition("leave", inputs=["right"], outputs=["gone"], rates={"left": 0.5}),
    ],
    limits={"room <left>": (0.25, math.inf), "right": (math.inf, 0.5)},
    name="diverge",
)


@st.composite
def nets(draw):
    names = list("abcde")
    amounts = st.floats(0.01, 5)
    by_place = st.dictionaries(st.sampled_from(names), amounts, max_size=3)
    transitions = [
        Transition(
            f"t{at}",
            inputs=draw(by_place),
            outputs=draw(by_place),
            rates=draw(by_place),
            max_rate=draw(amounts),
            weight=draw(amounts),
        )
        for at in range(draw(st.integers(0, 6)))
    ]
    bounds = amounts | st.just(math.inf)
    limits = draw(st.dictionaries(st.sampled_from(names), st.tuples(bounds, bounds)))
    places = [Place(name, marking=draw(amounts | st.just(0))) for name in names]
    return ContinuousNet(places, transitions, limits=limits)


def test_a_tank_drains_geometrically_and_tends_to_the_exponential():
    tank = ContinuousNet([Place("a", marking=8)], [Transition("out", inputs=["a"], rates={"a": 0.1})])
    assert flow(tank, 20).markings["a"].to_numpy() == pytest.approx(8 * 0.9 ** np.arange(21))
    assert flow(tank, 10, step=0.01).markings["a"].iloc[-1] == pytest.approx(8 / math.e, rel=1e-3)


def test_a_queue_grows_by_the_excess_and_rows_hold_mean_rates():
    net = ContinuousNet(
        [Place("queue", marking=1)],
        [Transition("in", outputs=["queue"], max_rate=0.5), Transition("out", inputs=["queue"])],
        limits={"queue": (math.inf, 0.3)},
    )
    run = flow(net, 10.5, every=4)
    assert run.markings.index.tolist() == [0, 4, 8, 10.5]
    assert run.markings["queue"].to_numpy() == pytest.approx(1 + 0.2 * run.markings.index.to_numpy())
    assert run.flows.to_numpy() == pytest.approx(np.tile([0.5, 0.3], (3, 1)))


def test_a_merge_shares_by_weight_and_passes_on_what_one_leaves():
    wishes = {"wide": (9, 2), "narrow": (9, 1), "quiet": (0.5, 1)}
    transitions = [Transition(name, inputs=["room"], max_rate=r, weight=w) for name, (r, w) in wishes.items()]
    run = flow(ContinuousNet([Place("room", marking=3.5)], transitions), 1)
    assert run.flows.iloc[0].tolist() == pytest.approx([2, 1, 0.5])


def test_a_full_exit_holds_back_the_whole_diverge():
    end = flow(DIVERGE, 200).markings.iloc[-1]
    assert [end["left"], end["right"] + end["gone"], end["road"]] == pytest.approx([0.6, 1.4, 12.5 + 80 - 2])


@settings(max_examples=60, deadline=None, derandomize=True)
@given(nets())
def test_flows_are_feasible_and_each_has_a_bottleneck(net):
    run = flow(net, 0.5, step=0.5)
    before, rate = run.markings.iloc[0], run.flows.iloc[0]
    level = {each.name: rate[each.name] / each.weight for each in net.transitions}
    spent = {}
    for place, held in before.items():
        drawn, added = (
            sum(getattr(each, kind).get(place, 0) * rate[each.name] for each in net.transitions)
            for kind in ("inputs", "outputs")
        )
        share, most = net.limits.get(place, (2, math.inf))
        supply = min(min(share, 2) * held, most)
        assert drawn <= supply + 1e-9
        assert 0 <= run.markings[place].iloc[1] == pytest.approx(held + 0.5 * (added - drawn), abs=1e-9)
        if drawn > supply - 1e-9:
            spent[place] = max((level[t.name] for t in net.transitions if place in t.inputs), default=0)
    for each in net.transitions:
        wish = min([each.max_rate, *(r * before[place] for place, r in each.rates.items())])
        held_back = any(level[each.name] > spent.get(place, math.inf) - 1e-9 for place in each.inputs)
        assert rate[each.name] <= wish + 1e-9
        assert held_back or rate[each.name] == pytest.approx(wish)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(nets())
def test_pnml_round_trip(tmp_path_factory, net):
    path = tmp_path_factory.getbasetemp() / "continuous.pnml"
    petri.write_pnml(net, path)
    assert petri.read_pnml(path) == net


def test_the_stored_form_opens_and_is_a_plain_net_to_other_tools(tmp_path):
    assert petri.read_pnml(SAMPLE) == DIVERGE
    petri.write_pnml(DIVERGE, tmp_path / "net.pnml")
    text = (tmp_path / "net.pnml").read_text().replace('tool="netrisk"', 'tool="other"')
    (tmp_path / "plain.pnml").write_text(text)
    plain = petri.read_pnml(tmp_path / "plain.pnml")
    assert [place.tokens for place in plain.places] == [12, 0, 0, 1, 0]
    assert plain.transitions[1].outputs == {"left": 1, "right": 1}


@pytest.mark.parametrize(
    ("old", "new"), [("12.5}", "-1}"), ("[0.25, null]", "3"), ('"weight"', '"delay"'), ("0.4}", '"fast"}')]
)
def test_a_damaged_file_is_named(tmp_path, old, new):
    (tmp_path / "bad.pnml").write_text(SAMPLE.read_text().replace(old, new))
    with pytest.raises(InputError, match=r"bad\.pnml"):
        petri.read_pnml(tmp_path / "bad.pnml")


def test_invariants_hold_along_a_run():
    invariants, markings = petri.place_invariants(DIVERGE), flow(DIVERGE, 30).markings
    assert invariants.to_numpy().tolist() == [[0, 1, 0, 1, 0], [0, 0, 3, 7, 3]]
    assert np.ptp((markings @ invariants.T).to_numpy(), axis=0) == pytest.approx(0, abs=1e-12)


def test_the_drawing_has_double_circles_hollow_bars_and_real_weights():
    svg = ElementTree.fromstring(petri.draw_net(DIVERGE))
    groups = svg.findall("{*}g")
    assert [len(group.findall("{*}circle")) for group in groups[:5]] == [2] * 5
    assert [group.find("{*}rect").get("fill") for group in groups[5:]] == ["#fff"] * 3
    assert {"0.3", "0.7", "12.5", "room <left>"} <= set(svg.itertext())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Place("a", marking=math.nan), "marking"),
        (lambda: Transition("t", outputs=["a"]), "nothing bounds"),
        (lambda: Transition("t", inputs={"a": 0}), "weight of 'a'"),
        (lambda: ContinuousNet([Place("a")], [Transition("t", rates={"b": 1})]), "no place named 'b'"),
        (lambda: ContinuousNet([Place("a")], [], limits={"b": (1, 1)}), "no place named 'b'"),
        (lambda: ContinuousNet([Place("a"), Place("a")], []), "Two places"),
        (lambda: ContinuousNet([petri.Place("a")], []), "ContinuousPlace"),
        (lambda: flow(DIVERGE, 10, step=0), "step"),
        (lambda: flow(DIVERGE, 9e7), "Raise every"),
        (lambda: flow(petri.Net([petri.Place("a")], []), 1), "simulate"),
        (lambda: petri.simulate(DIVERGE, 1), "flow"),
        (lambda: petri.read_pnml(SAMPLE, preselect=True), "preselect"),
    ],
)
def test_mistakes_are_explained(make, message):
    with pytest.raises(NetriskError, match=message):
        make()
