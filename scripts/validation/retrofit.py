"""Retrofit plans for the five bridges of Augusti and Ciampoli (Tables 9, 12 and 14)."""

import geopandas as gpd
import numpy as np
import pandas as pd

import netrisk as nr
from netrisk.planning.retrofit import plan_retrofit
from scripts.validation.checks import Check

_ENUMERATED = "enumeration of Augusti and Ciampoli's network CO"
_PUBLISHED = "Augusti and Ciampoli, Table 10"
# Bridges a to e, each with options O, I, II and III
_COST = [0, 3, 4, 7, 0, 6, 8, 9, 0, 3, 4, 9, 0, 7, 9, 14, 0, 5, 6, 7]
_P_FAIL = {
    0.25: [
        0.315,
        0.277,
        0.194,
        0.00729,
        0.282,
        0.0962,
        0.0271,
        0.00233,
        0.56,
        0.471,
        0.349,
        0.00266,
        0.629,
        0.496,
        0.359,
        0.0031,
        0.00443,
        0.0023,
        0.00369,
        0.00034,
    ],
    0.35: [
        1.0,
        1.0,
        1.0,
        0.0302,
        1.0,
        0.872,
        0.494,
        0.0154,
        1.0,
        1.0,
        1.0,
        0.0114,
        1.0,
        1.0,
        1.0,
        0.025,
        0.242,
        0.115,
        0.122,
        0.00757,
    ],
}
_CAPACITIES = {
    "Sa": 105,
    "Sb": 520,
    "ac": 100,
    "bc": 200,
    "bd": 100,
    "be": 200,
    "cD": 1200,
    "dD": 500,
    "eD": 1500,
}
_BUDGETS = [0, 3, 6, 9, 12, 15, 18, 21, 24, 27, 30, 33, 36, 39, 42, 45, 46]
_FAILURE = {
    0.25: [
        0.19813,
        0.18076,
        0.068616,
        0.0031845,
        0.0027951,
        0.0022612,
        0.00074559,
        0.00065729,
        0.00027633,
        3.0533e-05,
        2.6978e-05,
        2.3706e-05,
        2.3706e-05,
        2.3175e-05,
        2.3175e-05,
        2.3157e-05,
        2.3141e-05,
    ],
    0.35: [
        1.0,
        1.0,
        0.90298,
        0.25367,
        0.25367,
        0.12863,
        0.018116,
        0.018116,
        0.016691,
        0.0033517,
        0.0019261,
        0.00072031,
        0.00072031,
        0.00070325,
        0.00070325,
        0.00066761,
        0.00063746,
    ],
}
_CAPACITY = {
    0.25: [
        368.21,
        394.91,
        431.51,
        445.29,
        449.27,
        507.61,
        511.6,
        520.31,
        535.42,
        538.6,
        548.72,
        570.2,
        582.9,
        598.01,
        598.01,
        598.82,
        598.82,
    ],
    0.35: [
        0.0,
        0.0,
        66.56,
        151.6,
        151.6,
        198.49,
        349.32,
        349.32,
        374.72,
        448.18,
        473.58,
        495.07,
        495.07,
        545.68,
        545.68,
        571.08,
        592.57,
    ],
}
_PLANS = {
    0.25: [
        "O O O O O",
        "O O I O O",
        "O I O O O",
        "O III O O O",
        "O III I O O",
        "O III II O O",
        "O III III O O",
        "I III III O O",
        "III II III O O",
        "III III III O O",
        "III III III O I",
        "III III III O III",
        "III III III O III",
        "III III III III O",
        "III III III III O",
        "III III III III I",
        "III III III III III",
    ],
    0.35: [
        "O O O O O",
        "O O O O O",
        "O I O O O",
        "O III O O O",
        "O III O O O",
        "O III O O I",
        "O III III O O",
        "O III III O O",
        "O III III O I",
        "III III III O O",
        "III III III O I",
        "III III III O III",
        "III III III O III",
        "III III III III O",
        "III III III III O",
        "III III III III I",
        "III III III III III",
    ],
}
_SERIES = {"O": 0.920, "I": 0.826, "II": 0.674, "III": 0.0156}


def five_bridges(capacities: dict[str, int]) -> nr.Network:
    """The source draws bridges as nodes. Each carries the links that end at it."""
    ends = {"link_id": list(capacities), "from_node_id": [k[0] for k in capacities]}
    ends["to_node_id"] = [k[1] for k in capacities]
    links = pd.DataFrame(ends).assign(
        capacity_vph=list(capacities.values()), directed=True, length_m=1.0, is_bridge=False
    )
    nodes = pd.DataFrame({"node_id": list("SabcdeD"), "lon": np.nan, "lat": np.nan})
    carried = links[links["to_node_id"] != "D"].rename(columns={"to_node_id": "bridge_id"})
    return nr.Network(
        gpd.GeoDataFrame(nodes),
        gpd.GeoDataFrame(links),
        bridges=gpd.GeoDataFrame({"bridge_id": list("abcde")}),
        bridge_links=carried[["bridge_id", "link_id"]],
    )


def five_options(pga_g: float) -> pd.DataFrame:
    named = {"bridge_id": np.repeat(list("abcde"), 4), "option": list(_SERIES) * 5}
    return pd.DataFrame(named).assign(cost=_COST, p_fail=_P_FAIL[pga_g])


def _optimum_checks(pga_g: float) -> list[Check]:
    joined, wide = (
        plan_retrofit(
            five_bridges(_CAPACITIES),
            budget=46,
            budgets=_BUDGETS,
            options=five_options(pga_g),
            pairs=[("S", "D")],
            objective=objective,
        )
        for objective in ("connectivity", "capacity-bound")
    )
    chosen = joined.frontier_actions.pivot(index="budget", columns="bridge_id", values="action")
    plans = chosen.reindex(index=_BUDGETS, columns=list("abcde")).fillna("O").agg(" ".join, axis=1)
    case = f"at {pga_g} g, over {len(_BUDGETS)} budgets"
    chance = np.abs(joined.frontier["value"] / _FAILURE[pga_g] - 1).max()
    flow = np.abs(wide.frontier["value"] - _CAPACITY[pga_g]).max()
    same = (plans == _PLANS[pga_g]).sum()
    checks = [
        Check(f"Most reliable plans matched {case}", _ENUMERATED, len(_BUDGETS), same, 0, "a count"),
        Check(f"Largest relative error in their chance of failure {case}", _ENUMERATED, 0, chance, 5e-5),
        Check(f"Largest error in the best capacity {case}", _ENUMERATED, 0, flow, 0.005),
    ]
    if pga_g == 0.25:
        mean = wide.figures["expected_capacity_vph_before"] or 0
        checks.append(Check("True mean capacity as built, at 0.25 g", _ENUMERATED, 263, mean, 0.5))
    return checks


def _series_checks() -> list[Check]:
    network = five_bridges(dict.fromkeys(["Sa", "ab", "bc", "cd", "de", "eD"], 1))
    return [
        Check(
            f"Failure of five bridges in series, all with option {option}, at 0.25 g",
            _PUBLISHED,
            _SERIES[option],
            plan_retrofit(
                network,
                budget=46,
                options=five_options(0.25),
                pairs=[("S", "D")],
                committed=dict.fromkeys("abcde", option),
            ).value,
            tolerance,
        )
        for option, tolerance in (("I", 5e-4), ("III", 5e-5))
    ]


def retrofit_checks() -> list[Check]:
    return [*_optimum_checks(0.25), *_optimum_checks(0.35), *_series_checks()]
