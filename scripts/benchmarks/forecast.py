"""Time a 75-year forecast at 1,000 runs a bridge against a plain Python loop of the same rules.

python -m scripts.benchmarks.forecast ../shared/data/nbi/AZ19.txt.gz
"""

import math
import random
import resource
import statistics
import sys
import time
import warnings
from pathlib import Path

import netrisk as nr
from scripts.validation.ferreira.models import WEIBULL, life, weibull_model

YEARS, RUNS, PEER_RUNS, ROUNDS = 75, 1000, 40_000, 3
# Policy deck-3: states, use limit and cost
ACTIONS = [((4, 5), math.inf, 958), ((3,), 2, 200), ((1, 2), 2, 54)]


def plain_life(state: int, states_by_year: list[list[int]], spending: list[float]) -> float:
    """One life under deck-3 with the standard library alone. Returns its discounted cost for 1 m2."""
    now = slow_left = slow_share = cost = 0.0
    year = 0

    def sojourn() -> float:
        nonlocal slow_left
        stay = random.weibullvariate(*WEIBULL["deck"][state]) if state < 5 else math.inf
        slowed = min(stay, slow_left)
        slow_left -= slowed
        return stay + slow_share * slowed

    def record(until: float) -> None:
        nonlocal year
        while year <= YEARS and year < until:
            states_by_year[year][state] += 1
            year += 1

    uses, due = [0, 0, 0], sojourn()
    while True:
        now += random.triangular(5, 7, 6)
        while due <= min(now, YEARS):
            record(due)
            state += 1
            due += sojourn()
        record(now)
        if now > YEARS:
            return cost
        for action, (states, limit, price) in enumerate(ACTIONS):
            if state in states and uses[action] < limit:
                uses[action] += 1
                spending[math.ceil(now)] += price
                cost += price / 1.05 ** math.ceil(now)
                if action == 0:
                    state, slow_left, uses = (1 if random.random() < 0.75 else 2), 0.0, [0, 0, 0]
                elif action == 2:
                    slow_left, slow_share = random.triangular(4, 8, 6), random.triangular(0.3, 0.5, 0.4)
                due = now + sojourn() + (random.triangular(1.5, 3, 2) if action == 1 else 0)
                break


def plain_mean_cost(states: list[int]) -> float:
    states_by_year, spending = [[0] * 6 for _ in range(YEARS + 1)], [0.0] * (YEARS + 1)
    return statistics.fmean(plain_life(state, states_by_year, spending) for state in states)


def main(path: Path) -> None:
    inventory, model, policy = nr.read_bridges(path), weibull_model("deck"), nr.read_policy("deck-3")
    ours = life(model, policy, YEARS).years["cost"].iloc[-1]  # this also compiles
    print(f"Cost of a new deck: netrisk {ours:.1f}, plain loop {plain_mean_cost([0] * PEER_RUNS):.1f}")
    states = random.choices(inventory.bridges["state"].dropna().astype(int).tolist(), k=PEER_RUNS)
    rounds = []
    for _ in range(ROUNDS):
        start = time.perf_counter()
        nr.forecast(inventory, deterioration=model, policy=policy, years=YEARS, samples=RUNS)
        middle = time.perf_counter()
        plain_mean_cost(states)
        rounds.append(
            (middle - start, (time.perf_counter() - middle) * len(inventory.bridges) * RUNS / PEER_RUNS)
        )
    seconds, peer_seconds = map(statistics.median, zip(*rounds, strict=True))
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    print(
        f"{len(inventory.bridges):,} bridges: netrisk {seconds:.2f} s, plain loop {peer_seconds:.0f} s "
        "(extrapolated)"
    )
    print(
        f"{peer_seconds / seconds:.0f}x as fast (target 50x), {peak_gb:.2f} GB at the peak (target under 1)"
    )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    warnings.simplefilter("ignore", nr.NetriskWarning)
    main(Path(sys.argv[1]))
