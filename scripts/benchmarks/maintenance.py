"""Least user cost over 60 years for 6,000 and 60,000 synthetic bridges, against a recursion for each bridge.

Each bridge has its own deck area, closure cost, condition and years in it, and one of eight rates of
deterioration. Times are of the processor, and cover the search and the spending by year, but not the routing.
"""

import resource
import sys
import time

import numpy as np

from netrisk._core.arrays import Floats
from netrisk.planning.maintenance import ReliabilityProfile
from netrisk.planning.maintenance.dynamic_programming import BridgeStock, Kind, Terms, follow
from netrisk.planning.maintenance.lagrangian import CandidatePolicies
from netrisk.planning.maintenance.mdp import build_process
from netrisk.planning.maintenance.planner import UNIT_COSTS, WORK_DAYS

YEARS, RATES, PEER_SAMPLE = 60, np.linspace(0.075, 0.15, 8), 200
BUDGET_PER_M2 = 500.0


def synthetic(count: int) -> tuple[BridgeStock, Floats]:
    random, kinds = np.random.default_rng(0), []
    for profile in map(ReliabilityProfile, RATES.tolist()):
        process = build_process(profile.sojourns, profile.betas, profile.hold_years)
        kinds.append(Kind(process, np.zeros(YEARS, np.int64), len(profile.betas) - 1))
    kind, start = random.integers(len(kinds), size=count), np.zeros(count, np.int64)
    for number, own in enumerate(kinds):
        size = int((kind == number).sum())
        start[kind == number] = own.process.state(
            random.integers(7, size=size), random.integers(12, size=size)
        )
    terms = Terms(np.array(UNIT_COSTS), np.array(WORK_DAYS), 400.0, 1.02 ** -np.arange(YEARS, dtype=float))
    return BridgeStock(kinds, kind, start, random.lognormal(6.5, 1, count), terms), random.lognormal(
        9, 1.5, count
    )


def plain_recursion(stock: BridgeStock, row: int, day_cost: float, price: float) -> tuple[float, float]:
    """One bridge's least user cost plus priced spending, and that spending."""
    process, terms = stock.kinds[stock.kind[row]].process, stock.terms
    states, phases = np.arange(process.ageing.shape[0]), process.shape[1]
    after = np.column_stack([states, process.after.repeat(phases, axis=0)])
    days = terms.failure_days * process.failure[after // phases] + np.r_[0, terms.work_days]
    cost = np.r_[0, terms.unit_costs] * stock.area_m2[row]
    score, spent = np.zeros((2, len(states)))
    for discount in terms.discount[::-1]:
        scores = discount * day_cost * days + price * cost + (process.ageing @ score)[after]
        action = scores.argmin(axis=1)
        score, spent = scores[states, action], cost[action] + (process.ageing @ spent)[after[states, action]]
    return score[stock.start[row]], spent[stock.start[row]]


def timed(count: int) -> tuple[float, float]:
    stock, day_cost = synthetic(count)
    budget, began = BUDGET_PER_M2 * stock.area_m2.sum(), time.process_time()
    found = CandidatePolicies(stock, day_cost).best(budget)
    spent = follow(stock, found.strategy).spending(stock).sum()
    seconds, gap = time.process_time() - began, 1 - found.bound / found.value.sum()
    print(f"{count:,} bridges: {seconds:.2f} s, gap {gap:.4%} (target 0.5 %), {spent / budget:.4%} spent")
    return seconds, found.price


def peer_seconds(count: int, price: float) -> tuple[float, int]:
    """One pass over all the bridges, and the passes that bisection needs for the same target on a sample."""
    stock, day_cost = synthetic(count)
    rows, began = range(PEER_SAMPLE), time.process_time()
    budget, low, high, bound = (
        BUDGET_PER_M2 * stock.area_m2[:PEER_SAMPLE].sum(),
        price / 3e3,
        price * 1e3,
        0.0,
    )
    best, passes = np.inf, 0
    while bound < 0.995 * best and passes < 20:
        middle, passes = (low * high) ** 0.5, passes + 1
        score, spent = np.sum([plain_recursion(stock, row, day_cost[row], middle) for row in rows], axis=0)
        bound = max(bound, score - middle * budget)
        if spent <= budget:
            high, best = middle, min(best, score - middle * spent)
        else:
            low = middle
    return (time.process_time() - began) / passes * count / PEER_SAMPLE, passes


def main() -> None:
    small, price = timed(6_000)
    one_pass, passes = peer_seconds(6_000, price)
    print(
        f"A recursion for each bridge: {passes} passes of {one_pass:.0f} s (extrapolated from {PEER_SAMPLE})"
    )
    print(f"{passes * one_pass / small:.0f}x as fast (target 10x)")
    large = timed(60_000)[0]
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    print(f"{large / small:.1f} times the time (target 12), {peak_gb:.2f} GB at the peak (target under 2)")


if __name__ == "__main__":
    main()
