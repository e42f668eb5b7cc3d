from functools import cache
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

import netrisk as nr
from netrisk._core.errors import InputError
from netrisk.hazards import Scenario
from netrisk.planning.retrofit.additive_objectives import damage_sums
from netrisk.planning.retrofit.planner import retrofit_setting
from netrisk.planning.retrofit.timing import retrofit_timing
from tests.damage.valley import valley, zone

QUAKES = [Scenario(zone(sa10_g=0.7, pga_g=0.7), 0.01)]


@cache
def roads():
    """Bridges a and b are in a row on one link; c is half retrofitted already."""
    bridges = pd.DataFrame(
        {
            "bridge_id": list("abc"),
            "link_id": [0, 0, 1],
            "lon": [10.003, 10.007, 10.015],
            "lat": 50.0,
            "daily_traffic": 9000,
            "year_built": [1950, 1965, 1960],
            "deck_area_m2": [300, 450, 700],
            "retrofit": [0, 0, 0.5],
        }
    )
    return nr.add_bridges(valley(), bridges)


@cache
def in_year(year):
    setting = retrofit_setting(roads(), hazard=QUAKES, year=year, levels=(0.5, 1), samples=2)
    return damage_sums(setting.problem, setting.problem.draw(0), setting.costs)({"loss": 1})


def timed(**options):
    return retrofit_timing(roads(), QUAKES, **{"year": 2030, "years": 4, "samples": 2} | options)


def enumerated(window, gap, rate, must="", barred=""):
    """The cost and peak loss of each efficient schedule over four years."""
    first, last, years = in_year(2030), in_year(2033), np.arange(4)
    once = [[(time, 1 if gap else 2)] for time in window]
    twice = [[(a, 1), (b, 2)] for a, b in combinations(window, 2) if gap and b - a >= gap]
    menus = {"a": once + twice, "b": once + twice, "c": [[(time, 2)] for time in window]}
    points = []
    for plan in product(*([[]] * (b not in must) + menu * (b not in barred) for b, menu in menus.items())):
        levels, cost = np.zeros((4, 3), int), 0
        for bridge, actions in enumerate(plan):
            prices = first.problem.cost[bridge]
            for time, level in actions:
                cost += (prices[level] - prices[levels[time, bridge]]) / (1 + rate) ** time
                levels[time:, bridge] = level
        loss = first(levels) * (1 - years / 3) + last(levels) * years / 3
        points.append((round(cost, 5), round(loss.max(), 5)))
    front = []
    for point in sorted(points):
        if not front or point[1] < front[-1][1]:
            front.append(point)
    return np.array(front)


@pytest.mark.parametrize(
    ("options", "oracle"),
    [
        ({}, (range(4), 0, 0.02)),
        ({"window": (2031, 2032), "committed": ["b"], "ruled_out": ["c"]}, ([1, 2], 0, 0.02, "b", "c")),
        ({"halves": True, "min_gap_years": 2, "discount_rate": 0.1}, (range(4), 2, 0.1)),
        ({"halves": True, "discount_rate": 0}, (range(4), 1, 0)),
    ],
)
def test_the_front_equals_enumeration(options, oracle):
    front = timed(**options)
    assert front.exact and in_year(2030).corridors
    assert front.plans[["cost", "peak_annual_loss"]].to_numpy() == pytest.approx(enumerated(*oracle))
    paid = front.actions.groupby("plan")["discounted_cost"].sum().reindex(front.plans.index, fill_value=0)
    assert paid.to_numpy() == pytest.approx(front.plans["cost"].to_numpy())


def test_ageing_raises_the_loss_and_years_between_assessments_are_close():
    front = timed(years=6, budget=0)
    loss = front.losses.set_index("year")["annual_loss"]
    assert front.actions.empty and front.plans["peak_year"].tolist() == [2035] and loss[2035] > loss[2030]
    assert loss[2033] == pytest.approx(in_year(2033)(np.zeros((1, 3), int))[0], rel=1e-3)


def test_a_short_search_respects_the_rules_and_nears_the_front():
    front = timed(halves=True, min_gap_years=2, discount_rate=0.1, evaluations=60, budget=500_000)
    assert not front.exact and front.plans["cost"].max() <= 500_000
    assert front.actions.groupby(["plan", "bridge_id"])["year"].diff().min() >= 2
    best = enumerated(range(4), 2, 0.1)
    for cost, peak in best[best[:, 0] <= 500_000]:
        assert front.plans["peak_annual_loss"][front.plans["cost"] <= 1.2 * cost].min() <= 1.02 * peak


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": (2029, 2031)}, "first year of window"),
        ({"window": 2031}, "first and a last"),
        ({"min_gap_years": 2}, "needs halves"),
        ({"halves": True, "min_gap_years": 4}, "do not fit"),
        ({"levels": [1]}, "no option levels"),
        ({"years": 1, "committed": ["a"], "budget": 1}, "cost at least"),
    ],
)
def test_impossible_timing_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        timed(**options)


def test_a_hazard_without_a_rate_is_refused():
    with pytest.raises(InputError, match="needs rates"):
        retrofit_timing(roads(), QUAKES[0].hazard, year=2030)
