"""What a hazard brings to a list of sites, in physical units."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from netrisk._core.arrays import Floats
from netrisk._core.notes import Notes

Sampler: TypeAlias = Callable[[np.random.Generator, int], dict[str, Floats]]

SPECTRAL_SHAPE = {"pga_g": 1.0, "sa03_g": 2.5, "sa10_g": 1.0}


@dataclass(frozen=True, eq=False)
class SiteValues:
    """One hazard at many sites.

    Attributes
    ----------
    medians
        Those of `pga_g`, `sa03_g`, `sa10_g`, `depth_m`, `wind_kt` and `intensity` that apply. Shaking has
        all three accelerations. Depth is that on the ground. A value is 0 where the site is dry or beyond
        a shape or a swath, and NaN where it is outside a grid or on no-data.
    notes
        The hazard's notes, and what sampling found.
    sampler
        Draws events; None where there is no scatter.
    """

    medians: dict[str, Floats]
    notes: Notes
    sampler: Sampler | None = None

    def sample(self, random: np.random.Generator, count: int) -> dict[str, Floats]:
        """Arrays of shape (count, sites), not to be written to. Threads may share this object."""
        if self.sampler is not None:
            return self.sampler(random, count)
        return {name: np.broadcast_to(values, (count, len(values))) for name, values in self.medians.items()}


def with_spectrum(known: dict[str, Floats], name: str, notes: Notes) -> dict[str, Floats]:
    """Fill in the spectral accelerations that are missing, from PGA."""
    filled = dict(known)
    for column, period in (("sa03_g", "0.3"), ("sa10_g", "1.0")):
        if column not in filled:
            filled[column] = SPECTRAL_SHAPE[column] * known["pga_g"]
            notes.assume(
                f"{name} gives no spectral acceleration at {period} s, so it is taken as "
                f"{SPECTRAL_SHAPE[column]:g} times PGA, as in a design spectrum on rock.",
                "spectral_shape",
            )
    return filled
