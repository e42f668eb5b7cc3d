"""The proven best connectivity plan for 25 bridges with four options each, on synthetic networks.

Run with `python -m scripts.benchmarks.retrofit`. The peer is enumeration with the same evaluator: it is timed
on 100,000 plans and scaled to all 4^25.
"""

import sys
import time

import geopandas as gpd
import numpy as np
import pandas as pd

import netrisk as nr
from netrisk.planning.retrofit import plan_retrofit
from netrisk.planning.retrofit.objectives import objective_of
from netrisk.planning.retrofit.planner import retrofit_setting

_BRIDGES, _TIMED_PLANS = 25, 100_000
_GRID = [(n, n + 1) for n in range(16) if n % 4 < 3] + [(n, n + 4) for n in range(12)]
LAYOUTS = {
    "series": [(n, n + 1) for n in range(25)],
    "series-parallel": [
        ends
        for n in range(0, 15, 3)
        for ends in ((n, n + 1), (n + 1, n + 3), (n, n + 2), (n + 2, n + 3), (n, n + 3))
    ],
    "five Wheatstone bridges": [
        ends
        for n in range(0, 15, 3)
        for ends in ((n, n + 1), (n + 1, n + 3), (n, n + 2), (n + 2, n + 3), (n + 1, n + 2))
    ],
    "4 x 4 grid with a diagonal": [*_GRID, (5, 10)],
}


def bare_network(ends: list[tuple[int, int]]) -> nr.Network:
    links = pd.DataFrame(ends, columns=["from_node_id", "to_node_id"])
    links = links.assign(link_id=links.index, directed=False, length_m=1.0, is_bridge=True)
    nodes = pd.DataFrame({"node_id": np.arange(np.max(ends) + 1), "lon": np.nan, "lat": np.nan})
    return nr.Network(gpd.GeoDataFrame(nodes), gpd.GeoDataFrame(links))


def random_options(count: int, seed: int) -> pd.DataFrame:
    """In the range of Augusti and Ciampoli's Table 9, but with prices that are not whole numbers."""
    random = np.random.default_rng(seed)
    cost, kept = random.uniform(1, 5, (count, 4)), random.uniform(0.1, 0.8, (count, 4))
    cost[:, 0], kept[:, 0] = 0, random.uniform(0.05, 0.6, count)
    named = {"link_id": np.repeat(np.arange(count), 4), "option": ["O", "I", "II", "III"] * count}
    return pd.DataFrame(named).assign(cost=cost.cumsum(axis=1).ravel(), p_fail=kept.cumprod(axis=1).ravel())


def main() -> int:
    unproven = 0
    print("| Network | Budget | Failure | Gap | CPU, s | Times as fast as enumeration |\n" + "|---" * 6 + "|")
    for name, ends in LAYOUTS.items():
        network, options = bare_network(ends), random_options(_BRIDGES, 0)
        pairs = [(0, len(network.nodes) - 1)]
        objective = objective_of(retrofit_setting(network, options=options, pairs=pairs), "connectivity")
        plans, start = (
            np.random.default_rng(0).integers(4, size=(_TIMED_PLANS, _BRIDGES)),
            time.process_time(),
        )
        objective.evaluate(plans)
        peer_s = (time.process_time() - start) * 4**_BRIDGES / _TIMED_PLANS
        for budget in (30, 75, 150):
            start = time.process_time()
            plan = plan_retrofit(network, budget=budget, budgets=[], options=options, pairs=pairs, workers=1)
            taken_s = time.process_time() - start
            unproven += plan.optimality_gap != 0
            cells = f"{plan.value:.4g} | {plan.optimality_gap:.2g} | {taken_s:.2f} | {peer_s / taken_s:.0e}"
            print(f"| {name} | {budget} | {cells} |", flush=True)
    print("Every plan is proven best." if not unproven else f"MISSED: {unproven} plans are not proven best.")
    return int(unproven > 0)


if __name__ == "__main__":
    sys.exit(main())
