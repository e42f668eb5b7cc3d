"""Demand as the models take it."""

from typing import NamedTuple

from netrisk._core.arrays import Floats, Ints


class Trips(NamedTuple):
    """Each pair of different nodes once, as rows of the network's nodes, sorted by origin. Rates are above 0.

    The demand in hour h is `rate_vph * profile[h % len(profile)]`.
    """

    origin: Ints
    destination: Ints
    rate_vph: Floats
    profile: Floats
