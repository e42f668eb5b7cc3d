from itertools import pairwise

import numba
import numpy as np
import pytest
from scipy import integrate, stats

from netrisk import InputError
from netrisk import distributions as d
from netrisk._core.rng import MAX_SEED, new_stream, next_uniform

PAIRS = [
    (d.exponential(rate=0.05), stats.expon(scale=20)),
    (d.weibull(scale=12, shape=2.5), stats.weibull_min(2.5, scale=12)),
    (d.weibull(scale=3, shape=0.6), stats.weibull_min(0.6, scale=3)),
    (d.gumbel(location=30, scale=4), stats.gumbel_r(30, 4)),
    (d.gumbel(location=-1, scale=4), stats.gumbel_r(-1, 4)),
    (d.normal(mean=30, deviation=2), stats.norm(30, 2)),
    (d.normal(mean=-1, deviation=3), stats.norm(-1, 3)),
    (d.lognormal(log_mean=2, log_deviation=0.7), stats.lognorm(0.7, scale=np.exp(2))),
    (d.triangular(2, 3, 6), stats.triang(0.25, 2, 4)),
    (d.triangular(2, 2, 6), stats.triang(0, 2, 4)),
    (d.triangular(2, 6, 6), stats.triang(1, 2, 4)),
    (d.uniform(1, 4), stats.uniform(1, 3)),
]
SHARES = np.array([1e-20, 1e-12, 1e-6, 0.01, 0.2, 0.25, 0.5, 0.8, 0.999, 1 - 1e-6, 1 - 1e-12])
families = pytest.mark.parametrize(
    ("ours", "theirs"), PAIRS, ids=[f"{ours.family}{ours.parameters}" for ours, _ in PAIRS]
)


def area_above(theirs, start):
    """Integrate between quantiles, so that no piece hides a kink or a thin tail."""
    knots = theirs.isf([1 - 1e-15, 0.75, 0.25, 1e-3, 1e-8, 1e-14, 1e-20, 1e-30])
    ends = [start, *knots[knots > start]]
    return sum(integrate.quad(theirs.sf, a, b, epsabs=1e-20)[0] for a, b in pairwise(ends))


@families
def test_survival_matches_scipy(ours, theirs):
    values = np.append(np.maximum(theirs.ppf(SHARES), 0), [0, 100])
    assert ours.survival(values) == pytest.approx(theirs.sf(values), rel=1e-9, abs=1e-15)
    assert ours.survival([-1, 1e300, np.inf]).tolist() == [1, 0, 0]


@pytest.mark.parametrize(("ours", "theirs"), PAIRS[:8])
def test_far_tails_keep_their_digits(ours, theirs):
    assert ours.survival(theirs.isf(1e-100)) == pytest.approx(1e-100, rel=1e-9, abs=0)


@families
def test_quantiles_match_scipy(ours, theirs):
    assert ours.quantile(SHARES) == pytest.approx(np.maximum(theirs.ppf(SHARES), 0), rel=1e-8, abs=0)


@families
def test_mean_and_excess_are_integrals_of_survival(ours, theirs):
    values = np.maximum([0, theirs.ppf(0.01) / 2, *theirs.isf([0.9, 0.5, 2e-3, 5e-4, 1e-9])], 0)
    areas = [area_above(theirs, value) for value in values]
    assert d.excess(ours, values) == pytest.approx(areas, rel=1e-7, abs=1e-15)
    assert ours.mean == pytest.approx(areas[0], rel=1e-8)
    assert d.excess(ours, np.array([1e300])).tolist() == [0]


@pytest.mark.parametrize(
    "narrow",
    [
        d.weibull(scale=10, shape=2000),
        d.gumbel(location=10, scale=1e-3),
        d.normal(mean=10, deviation=1e-3),
        d.lognormal(log_mean=np.log(10), log_deviation=1e-4),
    ],
)
def test_excess_falls_one_for_one_below_a_narrow_distribution(narrow):
    values = np.array([0.0, 1, 5, 9])
    assert d.excess(narrow, values) == pytest.approx(narrow.mean - values)
    assert narrow.mean == pytest.approx(10, abs=0.01)


def test_a_fixed_value():
    five = d.fixed(5)
    assert five.survival([4.9, 5, 5.1]).tolist() == [1, 0, 0]
    assert five.quantile([0.1, 0.9]).tolist() == [5, 5]
    assert d.excess(five, np.array([0.0, 2, 7])).tolist() == [5, 3, 0]


@families
def test_records_come_back_whole(ours, theirs):
    assert d.from_record(d.as_record(ours)) == ours


@pytest.mark.parametrize(
    "call",
    [
        lambda: d.fixed(-1),
        lambda: d.exponential(rate=0),
        lambda: d.normal(mean=np.nan, deviation=1),
        lambda: d.triangular(1, 5, 3),
        lambda: d.uniform(2, 2),
        lambda: d.Distribution("gamma", (1, 2)),
        lambda: d.Distribution("weibull", (1,)),
        lambda: d.from_record({"family": "exponential", "mean": 2}),
        lambda: d.uniform(0, 1).quantile([0.5, 1]),
    ],
)
def test_bad_input(call):
    with pytest.raises(InputError):
        call()


@numba.njit
def numbers(seed, item, runs, length):
    table = np.empty((runs, length))
    for run in range(runs):
        stream = new_stream(seed, item, run)
        for at in range(length):
            stream, table[run, at] = next_uniform(stream)
    return table


@pytest.mark.parametrize("seed", [0, 1, MAX_SEED])
@pytest.mark.parametrize("shape", [(1, 50_000), (50_000, 1)], ids=["along a run", "across runs"])
def test_streams_are_uniform_and_neighbours_independent(seed, shape):
    drawn = numbers(seed, 0, *shape).ravel()
    assert 0 < drawn.min() < drawn.max() < 1
    assert stats.kstest(drawn, "uniform").pvalue > 1e-3
    pairs = np.histogram2d(drawn[::2], drawn[1::2], bins=16, range=[(0, 1)] * 2)[0]
    assert stats.chisquare(pairs.ravel()).pvalue > 1e-3


def test_seeds_items_and_runs_share_no_numbers():
    tables = np.array([numbers(seed, item, 200, 50).ravel() for seed in range(3) for item in range(3)])
    assert len(np.unique(tables)) == tables.size
    assert np.abs(np.corrcoef(tables) - np.eye(9)).max() < 4 / np.sqrt(tables.shape[1])
    assert (numbers(0, 0, 200, 50).ravel() == tables[0]).all()
