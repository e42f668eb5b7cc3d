"""Parameters and published counts are from Ferreira (2018), Use of Petri Nets to Manage Civil Engineering
Infrastructures, chapters 5 and 6."""

import pytest

from netrisk._core.errors import InputError
from netrisk.bridges.deterioration.model import Deterioration
from netrisk.bridges.forecasting.policy import Action, Policy
from netrisk.bridges.maintenance_net import maintenance_net
from netrisk.distributions import fixed, triangular, weibull
from netrisk.petri import read_pnml, simulate, trace, write_pnml


def weibulls(*pairs):
    return Deterioration([weibull(scale=scale, shape=shape) for scale, shape in pairs])


def patching(states):
    return Action("D4", states=states, kind="preventive", max_uses=2, suppress_years=triangular(1.5, 2, 3))


def repair(states, resets):
    return Action("D5", states=states, improve_to={1: 0.75, 2: 0.25}, resets=resets)


DECK = weibulls((2.8330, 0.4419), (23.6165, 0.7653), (16.9646, 0.8647), (11.2627, 7.9990), (3.7143, 7.0281))
BEARING = weibulls((4.0684, 0.9083), (16.0919, 0.8228), (10.9700, 1.7448), (7.8474, 4.0905), (8.0651, 6.2982))
CLADDING = weibulls((7.0859, 1.0973), (26.5108, 1.9847), (23.2276, 19.6844), (32.3015, 20.2604))
PAINTING = Action(
    "D2", states=[1, 2], max_uses=2, slow_years=triangular(4, 6, 8), slow_share=triangular(0.3, 0.4, 0.5)
)
STRATEGIES = {
    "deck 2": (DECK, [repair([3, 4, 5], ["D4"]), patching([1, 2])]),
    "deck 3": (DECK, [repair([4, 5], ["D2", "D4"]), patching([3]), PAINTING]),
    "bearing 3": (
        BEARING,
        [
            Action("B4", states=[5], improve_to=1, resets=["B2", "B3"]),
            Action("B3", states=[4], improve_to=2, max_uses=2, resets=["B2"]),
            Action("B2", states=[1, 2, 3], max_uses=3, suppress_years=triangular(2, 3, 4)),
        ],
    ),
    "cladding 3": (
        CLADDING,
        [
            Action("major", states=[3, 4], improve_to={0: 0.5, 1: 0.5}, resets=["minor", "clean"]),
            Action("minor", states=[2], improve_to={0: 0.5, 1: 0.5}, max_uses=3, resets=["clean"]),
            Action("clean", states=[1], improve_to={0: 0.314, 1: 0.686}, max_uses=2, min_gap_years=10),
        ],
    ),
}
STEADY = Deterioration([fixed(10)] * 3)


@pytest.mark.parametrize(
    ("strategy", "clock", "expected"),
    [
        ("deck 2", "redraw", {"D4": 6.8, "D5": 3.3}),
        ("deck 3", "redraw", {"D2": 4.6, "D4": 4.3, "D5": 1.9}),
        ("bearing 3", "redraw", {"B2": 11.1, "B3": 2.1, "B4": 0.9}),
        ("cladding 3", "redraw", {"minor": 1.81, "clean": 4.00}),
        # Not published: from a separate implementation of the same rules, without a net.
        ("deck 2", "keep", {"D5": 2.90}),
        ("bearing 3", "keep", {"B3": 2.49}),
        ("cladding 3", "keep", {"minor": 2.22}),
    ],
)
def test_counts_of_actions(strategy, clock, expected):
    model, actions = STRATEGIES[strategy]
    years, interval = (100, triangular(3, 4, 5)) if model is CLADDING else (150, triangular(5, 6, 7))
    net = maintenance_net(model, Policy(strategy, actions=actions, inspection_years=interval, clock=clock))
    firings = simulate(net, years, samples=20_000).firings
    for name, count in expected.items():
        uses = firings[f"work: {name}"]
        rounding = 0.005 if clock == "keep" or model is CLADDING else 0.05
        # The reference has the noise of 50,000 runs too.
        assert uses.mean() == pytest.approx(
            count, abs=rounding + 3 * uses.std() * (1 / 20e3 + 1 / 50e3) ** 0.5
        )


def history(*actions, state=0, until=60, **options):
    policy = Policy("p", actions=actions, **{"inspection_years": 4, **options})
    return trace(maintenance_net(STEADY, policy, state=state), until).reset_index()


def times_of(events, prefix):
    return events.loc[events["transition"].str.startswith(prefix), "time"].tolist()


@pytest.mark.parametrize(
    ("effects", "keep", "redraw"),
    [
        ({"suppress_years": 3}, [13, 23, 33], [17, 27, 37]),
        # Of 8 slowed years, a kept sojourn uses 6 and hands 2 on to the next state.
        ({"slow_years": 8, "slow_share": 0.5}, [13, 24, 34], [18, 28, 38]),
        ({"slow_years": 8, "slow_share": 0.5, "suppress_years": 1}, [14, 25, 35], [19, 29, 39]),
        ({"improve_to": 2}, [10, 20, 30], [14, 24, 34]),
    ],
)
def test_effects_under_both_clocks(effects, keep, redraw):
    action = Action("a", states=[0], max_uses=1, **effects)
    assert times_of(history(action, clock="keep"), "leave") == keep
    assert times_of(history(action, clock="redraw"), "leave") == redraw


@pytest.mark.parametrize(
    ("effect", "leaves"), [({"suppress_years": 1}, [17, 37]), ({"improve_to": 0}, [16, 26])]
)
def test_leftover_slowing_outlasts_suppression_but_not_improvement(effect, leaves):
    slow = Action("slow", states=[0], max_uses=1, slow_years=100, slow_share=1)
    then = Action("then", states=[0], max_uses=1, **effect)
    assert times_of(history(slow, then), "leave")[:2] == leaves


def test_the_bridge_ages_while_work_is_awaited():
    action = Action("a", states=[1], improve_to=0, delay_years=7.5, cost=100, max_uses=1)
    events = history(action, state=1, until=22, inspection_cost=1, discount_rate=0.1)
    assert times_of(events, "inspect") == [4, 15.5, 19.5]
    assert times_of(events, "from 2 to 0") == [11.5]
    assert times_of(events, "leave") == [10, 21.5]
    assert events["cost"].iloc[-1] == pytest.approx(1.1**-4 + 100 * 1.1**-12 + 1.1**-16 + 1.1**-20)


def test_gaps_ranks_limits_and_resets():
    light = Action("light", states=[3], kind="preventive", suppress_years=1, max_uses=1)
    heavy = Action("heavy", states=[3], suppress_years=1, min_gap_years=8, resets=["light"])
    events = history(light, heavy, state=3, until=26)
    assert times_of(events, "work: light") == [4, 16]
    assert times_of(events, "work: heavy") == [12, 24]
    assert times_of(history(light, heavy, state=3, until=9, inspection_years=8), "work: heavy") == [8]


def test_an_inspection_sees_a_change_at_the_same_moment():
    assert times_of(history(Action("a", states=[1], improve_to=0), until=25, inspection_years=5), "work") == [
        10,
        20,
    ]


def test_the_exported_net_gives_the_same_runs(tmp_path):
    net = maintenance_net(DECK, Policy("deck 3", actions=STRATEGIES["deck 3"][1]))
    write_pnml(net, tmp_path / "deck.pnml")
    first, second = (
        simulate(each, range(99), samples=50) for each in (net, read_pnml(tmp_path / "deck.pnml"))
    )
    assert first.markings.equals(second.markings)
    assert (first.markings.filter(like="state").sum(axis=1) == 1).all()


def test_a_state_outside_the_model_is_refused():
    with pytest.raises(InputError, match="from 0 to 3"):
        maintenance_net(STEADY, Policy("p"), state=4)
