"""Functionality, recovery and resilience."""

from netrisk.resilience.assessment import Resilience, assess_resilience
from netrisk.resilience.closure_ranking import ClosureRanking, rank_closures
from netrisk.resilience.indices import resilience_indices
from netrisk.resilience.lifetime import LifetimeResilience, lifetime_resilience

__all__ = [
    "ClosureRanking",
    "LifetimeResilience",
    "Resilience",
    "assess_resilience",
    "lifetime_resilience",
    "rank_closures",
    "resilience_indices",
]
