"""A million samples of the fatigue update: its memory, and its speed beside a plain loop.

python -m scripts.benchmarks.fatigue
"""

import math
import random
import resource
import sys
import time

from netrisk import reliability
from scripts.validation.components import BOTTOM_DETAIL

SAMPLES, PEER_SAMPLES, AGES = 1_000_000, 50_000, range(1, 21)


def plain_update() -> float:
    draw, spread, failed, total = random.Random(0), math.sqrt(math.log(1.01)), [0.0] * len(AGES), 0.0
    for _ in range(PEER_SAMPLES):
        factors = draw.lognormvariate(-(spread**2), spread * math.sqrt(2))
        intensity = math.exp(draw.gauss(2.26, 0.312)) * factors * 1.12 * math.sqrt(math.pi)
        cycles = draw.gauss(1e6, 7e4) * math.gamma(1 + 3.1 * draw.gauss(1.29, 0.129))
        rate, start = (
            0.55 * math.exp(draw.gauss(-29.97, 0.5095)) * cycles * intensity**3.1,
            draw.expovariate(1 / 0.11) ** -0.55,
        )
        weight = math.exp(-((start - 4 * rate) ** (-1 / 0.55)) / 0.89) if start > 4 * rate else 0.0
        total += weight
        for at, age in enumerate(AGES):
            failed[at] += weight * (start - age * rate <= 14.5**-0.55)
    return failed[-1] / total


def main() -> None:
    start = time.perf_counter()
    row = reliability.update_fatigue(
        AGES, BOTTOM_DETAIL, critical_mm=14.5, findings=[reliability.Finding(4)], samples=SAMPLES
    )
    middle = time.perf_counter()
    plain = plain_update()
    own_s, peer_s = middle - start, (time.perf_counter() - middle) * SAMPLES / PEER_SAMPLES
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    print(
        f"{own_s:.2f} s, plain loop {peer_s:.1f} s (extrapolated): {peer_s / own_s:.1f}x; {peak_gb:.2f} GB "
        "(target 1 GB)"
    )
    print(f"Cracked by year 20: {row.details[0].iloc[-1]:.4f}, and {plain:.4f} by the loop")


if __name__ == "__main__":
    main()
