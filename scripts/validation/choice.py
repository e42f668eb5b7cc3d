"""Upgrading buildings, against Augusti and Ciampoli; utilities and route choice, against Dong (2016)."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from netrisk.planning.buildings import plan_building_classes
from netrisk.planning.decision.choice import choose_plan
from netrisk.planning.decision.utility import (
    COST_RISK_AVERSION,
    SUSTAINABILITY,
    cost_benefit,
    curvature,
    exponential_utility,
    shares,
    sustainability_utility,
)
from scripts.validation.checks import Check

# Augusti and Ciampoli, Tables 3 and 4, in per cent of the construction cost.
RESTORATION = {"A": (56.4, 73.3, 98.3), "B": (41.0, 48.8, 75.8), "C": (30.3, 34.7, 64.0), "D": (0, 3.3, 8.3)}
UPGRADE_COSTS = {"AB": 23.3, "AC": 33.3, "AD": 56.6, "BC": 28.3, "BD": 43.3, "CD": 26.6}
_GAINS = {"AB": 14.8, "AC": 24.2, "AD": 51.2, "BC": 9.3, "BD": 36.35, "CD": 27.0}

# Dong, Tables 11.2 and 11.3.
ROUTES = pd.DataFrame(
    {
        "repair": [2.0385e5, 3.1595e5, 4.1754e5],
        "fatigue": 0.6238,
        "time": [9.7841e4, 8.8277e4, 7.4117e4],
        "co2": [5.4058e5, 4.9793e5, 4.2679e5],
    }
)
ROUTE_WORST = {"repair": 5e5, "fatigue": 1.0, "time": 2e5, "co2": 1e6}
_SINGLE_UTILITIES = {
    2: [[0.8028, 0.6116, 0.7401, 0.6951], [0.6026, np.nan, 0.7781, 0.7328], [0.3249, 0.6116, 0.8281, 0.7890]],
    -2: [
        [0.3552, 0.1757, 0.2782, 0.2358],
        [0.1703, np.nan, 0.3219, 0.2707],
        [0.0612, 0.1757, 0.3946, 0.3360],
    ],
}
# Table 11.4, by risk aversion and the weight of each of the first two attributes.
_ROUTE_UTILITIES = {
    (-2, 0.3): (0.2621, 0.2223, 0.2172),
    (-4, 0.3): (0.1186, 0.0936, 0.1006),
    (-2, 0.2): (0.2604, 0.2471, 0.2666),
    (-4, 0.2): (0.1164, 0.1084, 0.1302),
    (2, 0.2): (0.7134, 0.6961, 0.6724),
    (4, 0.2): (0.8661, 0.8531, 0.8126),
}
_CHAPTER_9, _CHAPTER_11 = "Dong (2016), chapter 9", "Dong (2016), chapter 11"


def _upgraded(costs: dict[str, float], budget: float) -> pd.DataFrame:
    """The works for one cubic metre of each class."""
    return plan_building_classes(
        pd.DataFrame({"class": list("ABC"), "volume_m3": 1}),
        pd.DataFrame(
            [(*pair, cost) for pair, cost in costs.items()], columns=["from_class", "to_class", "cost_per_m3"]
        ),
        pd.DataFrame(
            [(name, 6 + step, loss) for name, row in RESTORATION.items() for step, loss in enumerate(row)],
            columns=["class", "intensity", "loss_per_m3"],
        ),
        budget=budget,
        intensities={6: 0.5, 7: 0.2, 8: 0.1},
    ).actions.set_index("action")


def _building_checks() -> list[Check]:
    source = "Augusti and Ciampoli, Table 4"
    offers = (("AB", "BC", "CD"), ("AC", "BD"), ("AD",))
    gains = pd.concat(
        [_upgraded({pair: UPGRADE_COSTS[pair] for pair in each}, 200)["benefit"] for each in offers]
    )
    order = [("C to D", 26.6), ("A to D", 26.6 + 56.6), ("B to D", 200)]
    in_order = sum(
        set(_upgraded(UPGRADE_COSTS, budget).index) == {name for name, _ in order[: place + 1]}
        for place, (_, budget) in enumerate(order)
    )
    slip = "derived from its Table 3; Table 4 prints 36.2, having taken 48.8 - 3.3 as 45.0"
    return [
        *(
            Check(
                f"Expected gain from upgrading class {pair[0]} to {pair[1]}, %",
                f"Augusti and Ciampoli, {slip}" if pair == "BD" else source,
                gain,
                gains[" to ".join(pair)],
                0.0501,
            )
            for pair, gain in _GAINS.items()
        ),
        Check("Upgrades that a rising budget takes in the order CD, AD, BD", source, 3, in_order, 0, "exact"),
    ]


def _sustainability_checks() -> list[Check]:
    nothing = dict(zip(SUSTAINABILITY, (1.126e5, 5.529e6, 3.01, 2.425e6, 1.52e7, 4.6e6), strict=True))
    plan_a = dict(zip(SUSTAINABILITY, (0.341e5, 1.702e6, 1, 1.337e6, 1.235e7, 3.373e6), strict=True))
    printed = dict(zip(SUSTAINABILITY, (0.0616, 0.0785, 0.1074, 0.0197, 0.0293, 0.0534), strict=True))
    # Equation 9.8 gives one weight from the lowest and the highest that anyone would give.
    ranges = {"social": (0.23, 0.46), "environmental": (0.08, 0.15), "economic": (0.25, 0.42)}
    weights = shares({name: low + high for name, (low, high) in ranges.items()})
    before, after = float(sustainability_utility(nothing)), float(sustainability_utility(plan_a))
    derived = "derived from the equations of Dong (2016), chapter 9"

    def cost_utility(cost: float) -> float:
        return float(exponential_utility(cost, 16e6, COST_RISK_AVERSION))

    return [
        *(
            Check(f"Weight of the {name} pillar", _CHAPTER_9, expected, weights[name], *tolerance)
            for name, expected, tolerance in (
                ("social", 0.43, (0.005, "rounding")),
                ("environmental", 0.15, (0.0055, "rounded twice, by way of 0.145")),
                ("economic", 0.42, (0.005, "rounding")),
            )
        ),
        *(
            Check(
                f"Utility of `{name}` without retrofit",
                _CHAPTER_9,
                expected,
                float(sustainability_utility(nothing, weights={name: 1})),
                5e-4,
                "inputs printed to three or four digits",
            )
            for name, expected in printed.items()
        ),
        Check("Sustainability utility without retrofit", _CHAPTER_9, 0.0643, before, 5e-5),
        Check("Cost utility of plan A", _CHAPTER_9, 0.993, cost_utility(0.358e6), 5e-4),
        Check("Benefit utility of plan A", _CHAPTER_9, 0.370, after - before, 1e-3, "deaths printed as 1"),
        *(
            Check(
                f"Cost-benefit indicator over 30 years, retrofit level {level}",
                _CHAPTER_9,
                expected,
                float(cost_benefit(benefit, cost_utility(level * 15.88e6))),
                1e-3,
                "two rounded figures; the full cost, 15.88e6 USD, is fitted",
            )
            for level, benefit, expected in ((0.25, 0.501, 0.400), (0.5, 0.702, 0.436), (1, 0.846, -0.137))
        ),
        *(
            Check(
                f"Curvature of the utility of `{name}`",
                derived,
                k,
                curvature(*SUSTAINABILITY[name][1:]),
                5e-5,
            )
            for name, k in (
                ("deaths", 0.5794),
                ("co2_kg", 0.8222),
                ("energy_mj", 1.0443),
                ("repair_cost", 0.8222),
            )
        ),
    ]


def _ranked(aversion: float, weight: float) -> pd.DataFrame:
    weights = dict(zip(ROUTE_WORST, (weight, weight, 0.5 - weight, 0.5 - weight), strict=True))
    ranked = choose_plan(
        ROUTES, minimise=weights, method="exponential", risk_aversion=aversion, worst=ROUTE_WORST
    )
    return ranked.sort_index()


def _route_checks() -> list[Check]:
    singles = [
        np.nanmax(np.abs(_ranked(aversion, 0.2).filter(like="_utility").to_numpy() - printed))
        for aversion, printed in _SINGLE_UTILITIES.items()
    ]
    scores = {case: _ranked(*case)["score"].to_numpy() for case in _ROUTE_UTILITIES}
    odd = [((-2, 0.2), 1), ((4, 0.2), 1)]
    totals = [
        abs(scores[case][route] - printed)
        for case, row in _ROUTE_UTILITIES.items()
        for route, printed in enumerate(row)
        if (case, route) not in odd
    ]
    crossing = brentq(
        lambda aversion: _ranked(aversion, 0.1)["score"].to_numpy() @ [1, 0, -1], 1, 8, xtol=1e-4
    )
    digits = (1e-4, "the last printed digit")
    return [
        Check(
            "Largest error in 22 single utilities of routes (two misprints left out)",
            _CHAPTER_11,
            0,
            max(singles),
            *digits,
        ),
        *(
            Check(
                f"Utility of route {route + 1} at risk aversion 2",
                _CHAPTER_11,
                printed,
                scores[2, 0.2][route],
                *digits,
            )
            for route, printed in enumerate(_ROUTE_UTILITIES[2, 0.2])
        ),
        Check("Largest error in 16 route utilities of Table 11.4", _CHAPTER_11, 0, max(totals), *digits),
        *(
            Check(
                f"The other two: route 2 at risk aversion {case[0]}",
                _CHAPTER_11,
                _ROUTE_UTILITIES[case][route],
                scores[case][route],
                None,
                "0.00015 apart; where Table 11.2 prints the single utilities, they give our figure",
            )
            for case, route in odd
        ),
        Check("Risk aversion at which route 1 overtakes route 3", _CHAPTER_11, 4, crossing, 0.5, "one digit"),
    ]


def choice_checks() -> list[Check]:
    return [*_building_checks(), *_sustainability_checks(), *_route_checks()]
