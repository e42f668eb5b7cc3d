import dataclasses

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

import netrisk as nr
from netrisk import distributions as d
from netrisk.bridges import Action, Deterioration, Policy, maintenance_net
from netrisk.bridges.forecasting.lifecycle_kernel import _CELLS, _EXACT_CELLS, draw_tables
from scripts.validation.ferreira.models import life, weibull_model, yearly_records
from tests.bridges.deterioration.test_likelihood import generator
from tests.support import grid_network

CLOCKWORK = Deterioration([d.fixed(4.5)] * 3)
AGEING = Deterioration(
    [d.weibull(scale=10, shape=3), d.weibull(scale=15, shape=2), d.weibull(scale=9, shape=4)]
)
REPAIR = Action("repair", states=[2, 3], improve_to=0, cost=100)
RUNS = 40_000

# Every feature at once: combined effects, limits, resets, gaps, delays and inspection costs
MIXED = Policy(
    "mixed",
    inspection_years=d.uniform(1, 4),
    inspection_cost=1,
    discount_rate=0.03,
    actions=[
        Action(
            "seal",
            kind="preventive",
            states=[0, 1, 2],
            cost=5,
            slow_years=d.triangular(3, 9, 20),
            slow_share=0.6,
            max_uses=2,
            min_gap_years=6,
        ),
        Action(
            "wash",
            kind="preventive",
            states=[1, 3],
            cost=2,
            per="m2",
            suppress_years=d.exponential(rate=1),
            max_uses=3,
        ),
        Action(
            "mend",
            states=[2, 3],
            cost=40,
            improve_to={0: 0.3, 1: 0.4, 3: 0.3},
            suppress_years=1,
            slow_years=4,
            slow_share=d.uniform(0, 1),
            delay_years=d.uniform(0, 6),
            resets=["seal"],
            min_gap_years=3,
        ),
    ],
)


def stock(**columns):
    frame = pd.DataFrame(columns)
    return frame.assign(bridge_id=[f"b{row}" for row in frame.index])


def shares(table, states):
    return table[[f"p_state_{state}" for state in range(states)]].to_numpy()


def assert_within_noise(found, exact, runs):
    assert (np.abs(found - exact) <= 4.5 * np.sqrt(exact * (1 - exact) / runs) + 1e-4).all()


@pytest.mark.parametrize(
    ("model", "policy"),
    [
        (AGEING, MIXED),
        (AGEING, dataclasses.replace(MIXED, clock="redraw")),
        (
            Deterioration(
                [
                    d.normal(mean=5, deviation=4),
                    d.gumbel(location=6, scale=3),
                    d.lognormal(log_mean=1, log_deviation=1),
                ]
            ),
            MIXED,
        ),
        (weibull_model("deck"), nr.read_policy("deck-3")),
        (weibull_model("cladding"), nr.read_policy("cladding-3")),
    ],
    ids=["keep", "redraw", "other families", "deck", "cladding"],
)
def test_kernel_is_held_to_the_net(model, policy):
    times = [7, 25, 60]
    ours = life(model, policy, 60, samples=RUNS).years
    net = nr.petri.simulate(maintenance_net(model, policy), times, samples=RUNS, seed=1)
    pairs = [(net.variables["cost"], ours["cost"])]
    pairs += [(net.markings[f"state {state}"], ours[f"p_state_{state}"]) for state in range(model.states)]
    pairs += [
        (net.firings[f"work: {action.name}"], ours[f"uses_{action.name}"].cumsum())
        for action in policy.actions
    ]
    for runs, means in pairs:
        by_time = runs.groupby("time")
        allowed = 4 * np.sqrt(2) * by_time.sem().to_numpy() + 3 / RUNS
        assert (np.abs(by_time.mean().to_numpy() - means[times].to_numpy()) <= allowed).all(), runs.name


def test_a_life_worked_by_hand():
    """State 2 from year 9; seen at 10; repaired at 11.5; state 2 from 20.5; seen at 21.5; repaired at 23."""
    action = dataclasses.replace(REPAIR, delay_years=1.5, per="m2")
    policy = Policy("hand", actions=[action], inspection_years=5, inspection_cost=7, discount_rate=0.1)
    result = nr.forecast(
        stock(state=[0], deck_area_m2=[3]),
        deterioration=CLOCKWORK,
        policy=policy,
        years=24,
        start_year=0,
        samples=2,
    )
    assert (
        result.years["mean_state"].tolist()
        == [0] * 5 + [1] * 4 + [2] * 3 + [0] * 4 + [1] * 5 + [2] * 2 + [0] * 2
    )
    bills = {5: 7, 10: 7, 12: 300, 17: 7, 22: 7, 23: 300}
    assert {year: paid for year, paid in enumerate(result.years["spending"]) if paid} == bills
    cost = sum(paid / 1.1**year for year, paid in bills.items())
    assert [result.years["cost"].iloc[-1], result.bridges["cost_p95"][0]] == pytest.approx([cost, cost])
    assert result.actions.loc[0, ["uses", "p_used", "first_use_years"]].tolist() == [2, 1, 12]


@pytest.mark.parametrize(
    ("effect", "clock", "year_of_state_3"),
    [
        ({"suppress_years": 3}, "keep", 17),  # 13.5 + 3
        ({"suppress_years": 3}, "redraw", 19),  # and the 2 years already spent
        ({"slow_years": 6, "slow_share": 1}, "keep", 20),  # the gain is share * years, across two states
        ({"slow_years": 99, "slow_share": 1}, "keep", 25),  # 2 + 2 * 11.5
    ],
)
def test_effects_by_hand(effect, clock, year_of_state_3):
    policy = Policy(
        "p", actions=[Action("a", states=[0], max_uses=1, **effect)], inspection_years=2, clock=clock
    )
    assert life(CLOCKWORK, policy, 30, samples=2).years["p_state_3"].argmax() == year_of_state_3


def test_markov_forecast_from_each_state_at_any_age():
    rates = [0.2, 0.1, 0.15]
    model = Deterioration([d.exponential(rate=rate) for rate in rates])
    bridges = stock(state=[0, 1, 2, 3, 0, 2], year_built=[2020, 2000, None, 1990, 1900, 2020])
    result = nr.forecast(bridges, deterioration=model, years=15, start_year=2020, samples=RUNS)
    for state, (_, rows) in zip(bridges["state"], result.bridge_years.groupby("bridge_id"), strict=True):
        exact = np.array([linalg.expm(generator(rates) * year)[state] for year in range(16)])
        assert_within_noise(shares(rows, 4), exact.clip(0, 1), RUNS)


@pytest.mark.parametrize(("state", "age"), [(0, 8), (1, 12), (1, 30), (2, 30), (None, 20)])
def test_start_matches_simulated_bridges_of_that_age_and_state(state, age):
    draws = np.random.default_rng(0).uniform(1e-12, 1, (3, 600_000))
    entered = np.cumsum(
        [each.quantile(row) for each, row in zip(AGEING.sojourns, draws, strict=True)], axis=0
    )
    alike = entered[:, ((entered <= age).sum(axis=0) == state) | (state is None)]
    exact = (
        np.array([np.bincount((alike <= age + year).sum(axis=0), minlength=4) for year in range(11)])
        / alike.shape[1]
    )
    result = nr.forecast(
        stock(state=[state], year_built=[2020 - age]),
        deterioration=AGEING,
        years=10,
        start_year=2020,
        samples=RUNS,
    )
    assert_within_noise(shares(result.years, 4), exact, 1 / (1 / RUNS + 1 / alike.shape[1]))


def test_bridge_too_good_for_its_age_does_not_collapse_at_once():
    result = nr.forecast(
        stock(state=[0], year_built=[1900]), deterioration=AGEING, years=1, start_year=2020, samples=RUNS
    )
    assert result.years["p_state_0"][1] == pytest.approx(1 - 1 / AGEING.mean_sojourn_years[0], abs=0.01)


def test_later_start_ages_the_bridges_first():
    bridges = stock(state=[0], year_built=[2000], inspection_year=[2000])
    late = nr.forecast(bridges, deterioration=CLOCKWORK, years=2, start_year=2008, samples=2).years
    assert late[["year", "mean_state"]].to_numpy().tolist() == [[2008, 1], [2009, 2], [2010, 2]]
    with pytest.raises(nr.InputError, match="start_year"):
        nr.forecast(bridges, deterioration=CLOCKWORK, start_year=1990)


def test_tables_agree_and_workers_change_nothing():
    bridges = stock(
        state=np.arange(150) % 4, year_built=1950 + np.arange(150) % 60, deck_area_m2=np.arange(150) * 3.0
    )
    options = {"deterioration": AGEING, "policy": MIXED, "years": 20, "start_year": 2020}
    one, three, other = (
        nr.forecast(bridges, **options, workers=w, seed=s) for w, s in ((1, 0), (3, 0), (1, 1))
    )
    assert one.bridge_years.equals(three.bridge_years) and one.years.equals(three.years)
    assert not one.years.equals(other.years)
    np.testing.assert_allclose(shares(one.bridge_years, 4).sum(axis=1), 1)
    last = one.years.iloc[-1]
    assert one.bridges["cost"].sum() == pytest.approx(last["cost"])
    assert one.years["spending"] @ 1.03 ** -np.arange(21) == pytest.approx(last["cost"])
    assert last["cost_p50"] < last["cost_p90"] < last["cost_p99"] < one.bridges["cost_p99"].sum()
    assert abs(last["cost"] - other.years["cost"].iloc[-1]) < 6 * last["cost_standard_error"]
    assert any("1 of the bridges have no size" in sentence for sentence in one.notes.assumptions)


def test_front_keeps_exactly_the_intervals_that_nothing_beats():
    front = life(
        weibull_model("bearing"), nr.read_policy("bearing-2"), 150, samples=4000, intervals=range(2, 21)
    ).front
    for row in front.itertuples():
        beaten = ((front["cost"] < row.cost) & (front["mean_state"] < row.mean_state)).any()
        assert row.on_front != beaten
    assert front["on_front"][0] and not front["on_front"].all()


@pytest.mark.parametrize(
    "distribution",
    [d.weibull(scale=3, shape=0.44), d.lognormal(log_mean=2, log_deviation=1), d.triangular(5, 6, 7)],
)
def test_looked_up_quantiles_are_close_to_exact_ones(distribution):
    cells = np.arange(_EXACT_CELLS, _CELLS - _EXACT_CELLS)
    table = draw_tables([distribution])[0]
    exact = distribution.quantile((cells + 0.5) / _CELLS)
    np.testing.assert_allclose((table[3 + cells] + table[4 + cells]) / 2, exact, rtol=5e-4)


def test_default_model_reproduces_the_stock_that_it_rests_on(data):
    """From their ages alone, the model should expect about the states that Arizona and Nebraska have."""
    bridges = pd.concat(
        nr.read_bridges(data / "nbi" / name).bridges for name in ("AZ19.txt.gz", "NE_infobridge.csv.gz")
    )
    ages = stock(year_built=bridges[["year_built", "year_rebuilt"]].max(axis="columns").to_numpy())
    expected = shares(nr.forecast(ages, years=1, start_year=2019, samples=20).years, 6)[0]
    observed = np.bincount(bridges["state"].astype(int)) / len(bridges)
    assert stats.wasserstein_distance(range(6), range(6), expected, observed) < 0.05


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"years": 0}, "years"),
        ({"samples": 1}, "samples"),
        ({"deterioration": Deterioration([d.fixed(1)])}, "Bridge b0 is in state 2"),
        ({"deterioration": AGEING, "policy": nr.read_policy("deck-1")}, "names state 5"),
        ({"intervals": [2]}, "needs a `policy`"),
        ({"policy": MIXED, "intervals": 0}, "intervals"),
        ({"policy": "deck-1"}, "read_policy"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(nr.InputError, match=message):
        nr.forecast(stock(state=[2]), **options)


def test_forecast_follows_the_component_that_the_model_was_fitted_to():
    bridges = stock(deck=["8", "N", "7"], culvert=["N", "4", "N"], substructure=["5", "N", "7"])
    records = yearly_records(AGEING, 40, 40)
    decks = nr.fit_deterioration(
        records.drop(columns="state").assign(deck=8 - records["state"]), family="markov"
    ).model

    def first_states(**options):
        return nr.forecast(bridges, years=1, samples=2, **options).bridge_years["mean_state"][::2].tolist()

    assert (first_states(), first_states(component="substructure")) == ([3, 4, 1], [3, 1])
    with pytest.warns(nr.NetriskWarning) as told:
        assert first_states(deterioration=decks) == [0, 1]
    assert any("have no deck" in str(warning.message) for warning in told)


@pytest.mark.parametrize(
    "columns", [{"rating": [7, 4]}, {"state": ["B", "e"]}, {"state": [1, 4], "deck": ["steel", "wood"]}]
)
def test_conditions_are_read_as_a_fit_reads_them(columns):
    assert nr.read_bridges(stock(**columns)).bridges["state"].tolist() == [1, 4]


def test_old_rating_ages_from_its_own_inspection():
    bridges = stock(state=[0, 0, 0], year_built=[2014, 2021, 2024], inspection_year=[2014, 2021, 2024])
    first = nr.forecast(bridges, deterioration=CLOCKWORK, years=1, samples=2).bridge_years[::2]
    assert first[["year", "mean_state"]].to_numpy().tolist() == [[2024, 2], [2024, 0], [2024, 0]]


def test_bridges_beyond_a_network_are_left_out():
    network = nr.add_bridges(grid_network(3), stock(state=[1, 2], lon=[-96.995, -96.5], lat=[30, 30]))
    assert nr.forecast(network, years=1, samples=2).bridges["bridge_id"].tolist() == ["b0"]


@pytest.mark.parametrize(
    ("columns", "policy", "message"),
    [
        ({"year_built": [1990]}, None, "No bridge has a state"),
        ({"state": [5]}, nr.read_policy("cladding-1"), "worst state"),
    ],
)
def test_doubtful_input_is_told(columns, policy, message):
    with pytest.warns(nr.NetriskWarning, match=message):
        nr.forecast(stock(**columns), policy=policy, years=1, samples=2)
