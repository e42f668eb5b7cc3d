import numpy as np
import pytest
from hypothesis import given
from scipy import stats

from netrisk._core.errors import InputError, NetriskError
from netrisk.distributions import exponential
from netrisk.petri import Transition, markov_chain, reachability_graph, read_pnml, simulate
from tests.petri.cases import kanban, move, net_of, queue, random_nets


def test_the_generator_of_ferreiras_equation_3_2():
    l1, l2, l3, l4, l5 = 1, 2, 4, 8, 16
    net = net_of(
        {"p1": 2, "p2": 0, "p3": 0, "p4": 0},
        move("t1", "p1", "p2", delay=exponential(rate=l1)),
        move("t2", "p2", "p1", delay=exponential(rate=l2)),
        Transition("t3", inputs=["p1"], outputs=["p3", "p4"], delay=exponential(rate=l3)),
        Transition("t4", inputs=["p3", "p4"], outputs=["p1"], delay=exponential(rate=l4)),
        move("t5", "p1", "p2", delay=exponential(rate=l5)),
    )
    expected = np.zeros((6, 6))
    expected[[0, 1, 2], [1, 3, 4]], expected[[0, 1, 2], [2, 4, 5]] = l1 + l5, l3
    expected[[1, 3, 4], [0, 1, 2]], expected[[2, 4, 5], [0, 1, 2]] = l2, l4
    chain = markov_chain(net)
    assert chain.markings.astype(str).sum(axis=1).tolist() == ["2000", "1100", "1011", "0200", "0111", "0022"]
    assert np.array_equal(chain.generator.toarray(), expected - np.diag(expected.sum(axis=1)))


@pytest.mark.parametrize(("load", "room"), [(0.7, 8), (2, 1500), (0.999, 3500), (2, 3500), (0.5, 3500)])
def test_steady_state_of_a_finite_queue(load, room):
    logs = np.arange(room + 1) * np.log(load)
    expected = np.exp(logs - logs.max())
    found = markov_chain(queue(load, 1, room)).steady_state()
    np.testing.assert_allclose(found, expected / expected.sum(), atol=1e-10)


def test_steady_state_of_many_independent_machines():
    names = [str(at) for at in range(12)]
    fail = [
        Transition(f"f{n}", outputs=[n], inhibitors=[n], delay=exponential(rate=1 + int(n))) for n in names
    ]
    mend = [Transition(f"m{n}", inputs=[n], delay=exponential(rate=5)) for n in names]
    chain = markov_chain(net_of(dict.fromkeys(names, 0), *fail, *mend))
    down = np.arange(1, 13) / np.arange(6, 18)
    np.testing.assert_allclose(chain.steady_state(), np.where(chain.markings, down, 1 - down).prod(axis=1))


@pytest.mark.parametrize("room", [3, 400])
def test_transient_of_arrivals_is_poisson(room):
    net = net_of({"n": 0}, Transition("t", outputs=["n"], inhibitors={"n": room}, delay=exponential(rate=2)))
    found = markov_chain(net).transient([0, 0.5, 7])
    for time, row in found.iterrows():
        np.testing.assert_allclose(row[:room], stats.poisson.pmf(range(room), 2 * time), atol=1e-12)


def test_a_late_transient_is_the_steady_state():
    chain = markov_chain(queue(1, 2, 5))
    np.testing.assert_allclose(chain.transient(1e8).iloc[0], chain.steady_state(), rtol=1e-6)
    with pytest.raises(NetriskError, match="steady_state"):
        chain.transient(1e200)


@given(random_nets())
def test_simulation_agrees_with_the_chain(net):
    chain, samples = markov_chain(net), 3000
    shares = chain.transient(0.7).to_numpy()[0]
    mean = shares @ chain.markings
    error = np.sqrt(shares @ (chain.markings - mean) ** 2 / samples)
    assert (abs(simulate(net, 0.7, samples=samples).markings.mean() - mean) <= 4.5 * error + 1e-9).all()


@pytest.mark.parametrize("again", [1, 1e15])
def test_vanishing_loops_and_several_endings(again):
    net = net_of(
        {"start": 1, "loop": 0, "left": 0, "right": 0, "far": 0, "end": 0},
        move("again", "start", "loop", weight=again),
        move("back", "loop", "start"),
        move("go left", "start", "left", weight=1),
        move("go right", "start", "right", weight=3),
        move("outranked", "start", "far", priority=-1),
        move("finish", "left", "end", delay=exponential(rate=1)),
        move("out", "right", "far", delay=exponential(rate=1)),
        move("in", "far", "right", delay=exponential(rate=2)),
    )
    chain = markov_chain(net)
    assert (chain.initial @ chain.markings).tolist() == pytest.approx([0, 0, 0.25, 0.75, 0, 0])
    assert (chain.steady_state() @ chain.markings).tolist() == pytest.approx([0, 0, 0, 0.5, 0.25, 0.25])


def test_a_choice_after_a_delay_splits_its_rate():
    net = net_of(
        {"up": 1, "test": 0, "down": 0},
        move("shock", "up", "test", delay=exponential(rate=10)),
        move("survive", "test", "up", weight=4),
        move("fail", "test", "down"),
    )
    np.testing.assert_allclose(markov_chain(net).generator.toarray(), [[-2, 2], [0, 0]])


def test_a_dead_net_stays_where_it_is():
    chain = markov_chain(net_of({"a": 1}))
    assert chain.steady_state().tolist() == chain.transient(3).iloc[0].tolist() == [1]


@pytest.mark.parametrize("delay", [0, exponential(rate=1)])
def test_a_timeless_trap_is_named(delay):
    with pytest.raises(NetriskError, match=r"stands still.*'spin'"):
        markov_chain(net_of({"a": 1, "b": 0}, move("enter", "a", "b", delay=delay), move("spin", "b", "b")))


def test_other_delays_are_refused():
    with pytest.raises(InputError, match="'t' is neither"):
        markov_chain(net_of({"a": 1}, move("t", "a", "a", delay=2)))


def test_published_sizes_of_state_spaces(data):
    graph = reachability_graph(read_pnml(data / "pnml" / "Angiogenesis-PT-01.pnml"))
    assert (len(graph.markings), len(graph.edges)) == (110, 288)
    # Kanban has (n + 1)^3 (n + 2)^3 (n + 3)^3 (3 n^2 + 12 n + 10) / 2160 markings.
    assert [len(reachability_graph(kanban(data, cards)).markings) for cards in (1, 2)] == [
        ((n + 1) * (n + 2) * (n + 3)) ** 3 * (3 * n * n + 12 * n + 10) // 2160 for n in (1, 2)
    ]


def test_deadlocks_and_guards():
    net = net_of({"a": 5, "b": 0}, move("t", "a", "b", guard="b < most"), variables={"most": 2})
    assert reachability_graph(net).deadlocks.to_numpy().tolist() == [[3, 2]]


@pytest.mark.parametrize("guard", ["time < 1", "x < 1"])
def test_guards_on_more_than_the_marking_are_refused(guard):
    net = net_of({"a": 1}, move("t", "a", "a", guard=guard, updates={"x": 1}), variables={"x": 0})
    with pytest.raises(InputError, match="guard of 't'"):
        reachability_graph(net)


@pytest.mark.parametrize("explore", [reachability_graph, markov_chain])
def test_exploration_has_a_limit(explore):
    assert len(explore(queue(1, 1, 9), max_markings=10).markings) == 10
    with pytest.raises(NetriskError, match="more than 9 markings"):
        explore(queue(1, 1, 9), max_markings=9)


def test_an_unbounded_place_is_named():
    with pytest.raises(NetriskError, match=r"unbounded.*'heap'"):
        reachability_graph(net_of({"a": 1, "heap": 0}, Transition("t", outputs=["heap"])))
