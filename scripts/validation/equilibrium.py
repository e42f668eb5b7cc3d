"""User equilibrium against Braess's paradox and closed forms."""

from collections.abc import Sequence

import numpy as np

from netrisk.traffic.assignment.equilibrium import equilibrate
from netrisk.traffic.demand.loading import Trips
from netrisk.traffic.roadway import Roadway
from scripts.validation.checks import Check

_BRAESS = "derived for Braess's network"
_DERIVED = "derived: used routes cost the same"
_GAP, _WHY = 1e-12, "a relative gap of 1e-12"


def roadway_from(arcs: Sequence[Sequence[float]], nodes: int) -> Roadway:
    """From rows of tail, head, free seconds, capacity, alpha and beta, sorted by tail. Each is 1 km long."""
    tail, head, free_s, capacity, alpha, beta = np.array(arcs, float).reshape(-1, 6).T
    ones = np.ones(len(tail))
    return Roadway(
        first=np.searchsorted(tail, np.arange(nodes + 1)),
        tail=tail.astype(np.int64),
        head=head.astype(np.int64),
        link=np.arange(len(tail)),
        forward=ones > 0,
        length_m=1000 * ones,
        free_s=free_s,
        lanes=ones,
        capacity_vph=capacity,
        bpr_alpha=alpha,
        bpr_beta=beta,
        toll=0 * ones,
        through=np.ones(nodes, bool),
    )


def one_pair(destination: int, rate: float) -> Trips:
    return Trips(np.array([0]), np.array([destination]), np.array([float(rate)]), np.ones(1))


def _braess_checks() -> list[Check]:
    """Six drivers, on links that take 10x, 50 + x and, across the middle, 10 + x."""
    steep, flat = (1e-9, 1, 1e10, 1), (50, 1, 0.02, 1)
    roadway = roadway_from(
        [(0, 1, *steep), (0, 2, *flat), (1, 2, 10, 1, 0.1, 1), (1, 3, *flat), (2, 3, *steep)], 4
    )
    opened = equilibrate(roadway, one_pair(3, 6), gap=_GAP)
    without = roadway._replace(capacity_vph=np.array([1.0, 1, 0, 1, 1]))
    closed = equilibrate(without, one_pair(3, 6), gap=_GAP, start=opened)
    return [
        Check("Braess's paradox, time with the middle link", _BRAESS, 92, opened.pair_cost_s[0], 1e-6, _WHY),
        Check("Braess's paradox, time once it closes", _BRAESS, 83, closed.pair_cost_s[0], 1e-6, _WHY),
        Check("Braess's paradox, drivers on the middle link", _BRAESS, 2, opened.flow[2], 1e-6, _WHY),
    ]


def _parallel_checks() -> list[Check]:
    """3,000 vehicles an hour choose between a 600 s road for 1,000 and a 900 s one that never slows."""
    roadway = roadway_from([(0, 1, 600, 1000, 0.15, 4), (0, 1, 900, 1000, 0, 4)], 2)
    roadway = roadway._replace(toll=np.array([2.0, 0]), length_m=np.array([10_000.0, 25_000]))
    # The weights, and the delay on the first road at which the two cost the same.
    cases = {"by time": (0, 0, 300), "with a toll": (60, 0, 300 - 120), "with a cost by the km": (0, 10, 450)}
    return [
        Check(
            f"Equilibrium flow on the quicker of two roads, {case}",
            _DERIVED,
            1000 * (delay / (0.15 * 600)) ** 0.25,
            equilibrate(roadway, one_pair(1, 3000), gap=_GAP, toll_weight=toll, distance_weight=km).flow[0],
            1e-6,
            _WHY,
        )
        for case, (toll, km, delay) in cases.items()
    ]


def equilibrium_checks() -> list[Check]:
    return [*_braess_checks(), *_parallel_checks()]
