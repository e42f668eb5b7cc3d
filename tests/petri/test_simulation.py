import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from scipy import stats

from netrisk import distributions as d
from netrisk._core.errors import InputError, NetriskError
from netrisk.petri import Net, Place, Transition, simulate, trace
from tests.petri.cases import move, net_of, queue, random_nets


def events(net, until=100):
    return trace(net, until).index.tolist()


@given(random_nets())
def test_every_traced_firing_obeys_the_firing_rule(net):
    marking = {place.name: place.tokens for place in net.places}
    by_name = {each.name: each for each in net.transitions}
    for (_, name), after in trace(net, 3).iterrows():
        fired = by_name[name]
        assert all(marking[p] >= w for p, w in [*fired.inputs.items(), *fired.reads.items()])
        assert all(marking[p] < w for p, w in fired.inhibitors.items())
        assert fired.guard is None or marking["a"] + marking["b"] < 4
        marking = {p: n - fired.inputs.get(p, 0) + fired.outputs.get(p, 0) for p, n in marking.items()}
        marking |= fired.resets
        assert after.to_dict() == marking


@pytest.mark.parametrize(
    ("delay", "reference"),
    [
        (d.exponential(rate=2), stats.expon(scale=0.5)),
        (d.weibull(scale=3, shape=0.8), stats.weibull_min(0.8, scale=3)),
        (d.gumbel(location=9, scale=2), stats.gumbel_r(9, 2)),
        (d.normal(mean=9, deviation=2), stats.norm(9, 2)),
        (d.lognormal(log_mean=1, log_deviation=0.5), stats.lognorm(0.5, scale=math.e)),
        (d.triangular(1, 2, 5), stats.triang(0.25, 1, 4)),
        (d.uniform(1, 3), stats.uniform(1, 2)),
        ("1 + a * weibull(shape=2, scale=3)", stats.weibull_min(2, 1, 3)),
    ],
)
def test_delays_follow_their_distribution(delay, reference):
    net = net_of(
        {"a": 1, "b": 0}, move("t", "a", "b", delay=delay, updates={"at": "time"}), variables={"at": 0}
    )
    assert stats.kstest(simulate(net, 1e6, samples=5000).variables["at"], reference.cdf).pvalue > 0.001


@pytest.mark.parametrize(("memory", "finish"), [("enabling", [8]), ("age", [6]), ("resample", [9])])
def test_memory_policies(memory, finish):
    # The job is blocked from 2 to 3, and something unrelated happens at 4.
    net = net_of(
        {"job": 1, "before": 1, "blocked": 0, "after": 0},
        Transition("job", inputs=["job"], inhibitors=["blocked"], delay=5, memory=memory),
        move("block", "before", "blocked", delay=2),
        move("free", "blocked", "after", delay=1),
        Transition("other", inputs=["after"], delay=1),
    )
    assert [time for time, name in events(net) if name == "job"] == finish


@pytest.mark.parametrize(("restarts", "finish"), [([], 5), (["job"], 7)])
def test_a_timer_outlasts_a_token_put_back_unless_restarted(restarts, finish):
    net = net_of(
        {"job": 1, "once": 1},
        Transition("job", inputs=["job"], delay=5),
        Transition("touch", inputs=["once", "job"], outputs=["job"], delay=2, restarts=restarts),
    )
    assert events(net) == [(2, "touch"), (finish, "job")]


def test_a_restart_drops_a_paused_timer():
    net = net_of(
        {"job": 1, "before": 1, "blocked": 0},
        Transition("job", inputs=["job"], inhibitors=["blocked"], delay=5, memory="age"),
        move("block", "before", "blocked", delay=2),
        Transition("free", inputs=["blocked"], delay=1, restarts=["job"]),
    )
    assert events(net)[-1] == (8, "job")


@pytest.mark.parametrize("delay", [0, 1])
def test_priority_then_weight_settles_a_conflict(delay):
    rivals = {"low": (0, 100), "x": (1, 1), "y": (1, 2), "z": (1, 5)}
    transitions = [
        Transition(n, inputs=["a"], delay=delay, priority=p, weight=w) for n, (p, w) in rivals.items()
    ]
    wins = simulate(net_of({"a": 1}, *transitions), 1, samples=8000).firings.sum()
    assert wins["low"] == 0
    assert stats.chisquare(wins[["x", "y", "z"]], [1000, 2000, 5000]).pvalue > 0.001


def test_immediate_transitions_come_before_timed_ones_of_any_priority():
    net = net_of(
        {"a": 1}, Transition("timed", inputs=["a"], delay="0", priority=9), Transition("now", inputs=["a"])
    )
    assert events(net) == [(0, "now")]


def test_rows_include_the_firings_at_their_time():
    net = net_of(
        {"n": 0}, Transition("tick", outputs={"n": 2}, delay=1, updates={"x": "x + n"}), variables={"x": 1}
    )
    result = simulate(net, [0, 0.5, 1, 3], samples=2)
    assert result.markings.loc[1, "n"].to_dict() == {0: 0, 0.5: 0, 1: 2, 3: 6}
    assert result.firings.loc[1, "tick"].tolist() == [0, 0, 1, 3]
    assert result.variables.loc[1, "x"].tolist() == [1, 1, 3, 13]


def test_a_run_depends_only_on_its_number_and_the_seed():
    net = queue(2, 1, 9)
    one = simulate(net, [5, 20], samples=301, seed=4, workers=1)
    pd.testing.assert_frame_equal(one.firings, simulate(net, [5, 20], samples=301, seed=4, workers=3).firings)
    assert simulate(net, [20], samples=8, seed=4).firings.loc[7].equals(one.firings.loc[7].tail(1))
    assert not one.firings.equals(simulate(net, [5, 20], samples=301, seed=5).firings)
    traced = trace(net, 20, run=77, seed=4)
    assert traced.groupby("transition").size().to_dict() == one.firings.loc[77, 20].to_dict()
    assert traced["queue"].iloc[-1] == one.markings.loc[(77, 20), "queue"]


def test_a_net_where_nothing_happens():
    net = net_of({"a": 2})
    assert simulate(net, [1, 2], samples=3).markings["a"].tolist() == [2] * 6
    assert trace(net, 5).empty


@pytest.mark.parametrize("delay", [0, "0", d.normal(mean=-50, deviation=1)])
def test_an_endless_loop_without_delay_stops(delay):
    with pytest.raises(NetriskError, match=r"'spin'.*time stands still"):
        simulate(net_of({"a": 1}, move("spin", "a", "a", delay=delay)), 1, workers=1)


@pytest.mark.parametrize(("delay", "limit"), [(0, "max_instant_firings"), (1, "max_firings")])
def test_limits_on_firings(delay, limit):
    net = net_of({"a": 10}, Transition("take", inputs=["a"], delay=delay))
    assert len(trace(net, 99, **{limit: 10})) == 10
    with pytest.raises(NetriskError, match=limit):
        simulate(net, 99, **{limit: 9})


@pytest.mark.parametrize(
    "options",
    [{"times": t} for t in ([], [2, 1], -1, np.nan, np.inf, "soon", [[1]], None)]
    + [{"samples": 0}, {"samples": 10**12}, {"seed": -1}, {"workers": 0}, {"net": "a.pnml"}],
)
def test_bad_options(options):
    with pytest.raises(InputError):
        simulate(**{"net": queue(1, 1, 1), "times": 1, **options})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inputs": ["x"]}, "no place named 'x'"),
        ({"inputs": "a"}, "list of names"),
        ({"outputs": {"a": 0}}, "weight of 'a'"),
        ({"resets": {"a": -1}}, "resets"),
        ({"restarts": ["u"]}, "no transition"),
        ({"updates": {"a": 1}}, "no variable"),
        ({"delay": -1}, "delay"),
        ({"weight": 0}, "weight"),
        ({"memory": "long"}, "memory"),
        ({"guard": "uniform(0, 1) < 0.5"}, "cannot draw"),
        ({"guard": True}, "guard must"),
    ],
)
def test_bad_transitions(options, message):
    with pytest.raises(InputError, match=f"Transition 't'.*{message}"):
        net_of({"a": 1}, Transition("t", **options))


@pytest.mark.parametrize(
    ("places", "variables"),
    [([], {}), (["a", "a"], {}), (["a"], {"a": 1}), (["a"], {"time": 1}), (["\0"], {})],
)
def test_bad_names(places, variables):
    with pytest.raises(InputError):
        Net([Place(name) for name in places], [], variables=variables)


def test_fixed_delays_do_not_drift_past_the_times_asked_for():
    net = Net([Place("ticks")], [Transition("tick", outputs=["ticks"], delay=0.1)])
    assert simulate(net, [0.3, 1, 2, 3, 1000], samples=1).markings["ticks"].tolist() == [
        3,
        10,
        20,
        30,
        10_000,
    ]
