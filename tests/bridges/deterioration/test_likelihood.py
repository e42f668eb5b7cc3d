import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, linalg, stats

from netrisk import distributions
from netrisk._core.notes import Notes
from netrisk.bridges.deterioration.fit import ageing_histories, as_pairs
from netrisk.bridges.deterioration.likelihood import Likelihood
from netrisk.bridges.deterioration.semi_markov import state_shares

WEIBULLS = [
    distributions.weibull(scale=4, shape=0.6),
    distributions.weibull(scale=6, shape=2.5),
    distributions.weibull(scale=5, shape=1.5),
]


def chance(sojourns, years, states, elapsed=0.0, step=1 / 8):
    history = pd.DataFrame({"history": 0, "year": years, "state": states, "elapsed": elapsed})
    return np.exp(Likelihood(history, len(sojourns) + 1, step).log(sojourns))


def generator(rates):
    return np.diag([*-np.array(rates), 0]) + np.diag(rates, 1)


@given(
    st.lists(st.floats(0.05, 0.5), min_size=3, max_size=3),
    st.lists(st.tuples(st.integers(1, 6), st.integers(0, 3)), min_size=2, max_size=5),
    st.sampled_from([0.0, 2.0, np.nan]),
)
def test_exponential_sojourns_give_the_markov_chain(rates, records, elapsed):
    years, states = np.cumsum([gap for gap, _ in records]), sorted(state for _, state in records)
    steps = zip(itertools.pairwise(states), np.diff(years), strict=True)
    exact = np.prod([linalg.expm(generator(rates) * gap)[pair] for pair, gap in steps])
    sojourns = [distributions.exponential(rate=rate) for rate in rates]
    assert chance(sojourns, years, states, elapsed, step=1 / 64) == pytest.approx(exact, rel=1e-3)


def test_time_already_spent_counts():
    """New in year 0, in state 1 in years 3 and 7, and in state 2 in year 9: a double integral."""
    first, second, third = (
        stats.weibull_min(each.parameters[1], scale=each.parameters[0]) for each in WEIBULLS
    )

    def density(leaves, share):
        return second.pdf(leaves - first.ppf(share)) * third.sf(9 - leaves)

    exact, _ = integrate.dblquad(density, 0, first.cdf(3), 7, 9, epsabs=1e-5)
    assert chance(WEIBULLS, [0, 3, 7, 9], [0, 1, 1, 2]) == pytest.approx(exact, rel=2e-3)


def test_bridge_of_unknown_past_has_the_equilibrium_residual():
    stay = stats.weibull_min(2.5, scale=6)
    assert chance(WEIBULLS, [0, 4], [1, 1], np.nan) == pytest.approx(
        integrate.quad(stay.sf, 4, np.inf)[0] / stay.mean()
    )
    assert chance(WEIBULLS, [0, 4], [1, 1], 2.0) == pytest.approx(stay.sf(6) / stay.sf(2))


@pytest.mark.parametrize(
    "sojourns",
    [
        WEIBULLS,
        [distributions.normal(mean=2, deviation=3)] * 3,
        [distributions.gumbel(location=1, scale=2)] * 3,
    ],
)
def test_every_possible_history_against_simulation(sojourns):
    years, runs = [0, 2, 5, 11], 400_000
    draws = np.random.default_rng(0).uniform(1e-12, 1, (3, runs))
    entered = np.cumsum([each.quantile(row) for each, row in zip(sojourns, draws, strict=True)], axis=0)
    seen = np.array([(entered <= year).sum(axis=0) for year in years[1:]]).T
    total = 0
    for states in itertools.combinations_with_replacement(range(4), 3):
        share, ours = (seen == states).all(axis=1).mean(), chance(sojourns, years, [0, *states], step=1 / 64)
        assert ours == pytest.approx(share, abs=4 * np.sqrt(ours / runs) + 1e-9)
        total += ours
    assert total == pytest.approx(1)


def test_expected_counts_of_a_markov_chain():
    rates = [0.3, 0.2, 0.1]
    history = pd.DataFrame({"history": 0, "year": [0, 2, 5, 6], "state": [0, 0, 2, 2], "elapsed": 0.0})
    counts = Likelihood(history, 4, 1 / 32).expected([distributions.exponential(rate=rate) for rate in rates])
    two, three, one = (linalg.expm(generator(rates) * gap) for gap in (2, 3, 1))
    np.testing.assert_allclose(counts[[0, 2]], [two[0] + three[0], one[2]], atol=1e-4)


def test_profile_of_a_markov_chain():
    rates = [0.3, 0.2, 0.1]
    exact = [linalg.expm(generator(rates) * age)[0] for age in range(31)]
    np.testing.assert_allclose(
        state_shares([distributions.exponential(rate=rate) for rate in rates], 30), exact, atol=1e-4
    )


def pieces(use_year_built=True, **columns):
    histories = ageing_histories(
        pd.DataFrame({"bridge_id": "a", **columns}), Notes(), use_year_built=use_year_built
    )
    return histories, [
        list(zip(rows["year"], rows["state"], strict=True)) for _, rows in histories.groupby("history")
    ]


def test_the_sources_example_of_cutting_a_history():
    histories, _ = pieces(year=[2001, 2002, 2006, 2009, 2015], state=[3, 3, 2, 3, 4])
    pairs = as_pairs(histories)[["state", "year"]].to_numpy().reshape(-1, 2, 2)
    assert [(i, j, later - earlier) for (i, earlier), (j, later) in pairs] == [
        (3, 3, 1),
        (2, 3, 3),
        (3, 4, 6),
    ]
    np.testing.assert_array_equal(histories.groupby("history")["elapsed"].first(skipna=False), [np.nan, 2])


def test_year_built_says_when_a_history_starts():
    seen = {"year": [2000, 2002, 2010], "state": [0, 3, 1]}
    assert pieces(**seen)[1] == [[(2000, 0), (2002, 3)]]
    assert pieces(**seen, year_built=1990)[1] == [[(1990, 0), (2000, 0), (2002, 3)]]
    assert pieces(**seen, year_built=1990, year_rebuilt=2005)[1][1] == [(2005, 0), (2010, 1)]
    assert pieces(**seen, year_built=1990, year_rebuilt=2001)[1] == [[(1990, 0), (2000, 0), (2002, 3)]]
    ignored, cut = pieces(False, **seen, year_built=1990)
    assert cut == [[(2000, 0), (2002, 3)]] and np.isnan(ignored["elapsed"][0])
