"""The calibrated kinds of road segment of Ferreira (2018), section 7.4."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
import pandas as pd

from netrisk._core.checks import check_number
from netrisk._core.errors import InputError
from netrisk.io.values import as_text, is_missing

JAM_DENSITY = 150.0  # vehicles a kilometre and lane


@dataclass(frozen=True)
class SegmentType:
    """How one lane of a kind of road behaves. Densities are vehicles a kilometre and lane.

    Attributes
    ----------
    speed_kmh
        On an empty road.
    critical_density
        Where congestion starts.
    capacity_vph
        The greatest flow seen in one lane.
    slope
        The change of speed with density below the critical one: the source's b1.
    """

    _: KW_ONLY
    speed_kmh: float
    critical_density: float
    capacity_vph: float
    slope: float = 0.0

    def __post_init__(self) -> None:
        check_number("speed_kmh", self.speed_kmh, 0, above=True)
        check_number("critical_density", self.critical_density, 0, JAM_DENSITY, above=True)
        check_number("capacity_vph", self.capacity_vph, 0, above=True)
        check_number("slope", self.slope, -self.speed_kmh / self.critical_density, 0, above=True)

    @property
    def critical_speed_kmh(self) -> float:
        return self.speed_kmh + self.slope * self.critical_density

    @property
    def congested_factor(self) -> float:
        """The source's c2."""
        return self.capacity_vph / (self.speed_kmh * self.critical_density)


SEGMENT_TYPES = {
    "main": SegmentType(speed_kmh=122.2998, critical_density=25.6833, capacity_vph=2581.3706, slope=-0.8814),
    "merge": SegmentType(speed_kmh=109.4279, critical_density=28.1567, capacity_vph=2538.8144, slope=-0.6262),
    "on-ramp": SegmentType(speed_kmh=66.9558, critical_density=14.6, capacity_vph=900.22, slope=-0.2869),
    "off-ramp": SegmentType(
        speed_kmh=71.6746, critical_density=39.1153, capacity_vph=2304.0556, slope=-0.3121
    ),
}
_NUMBERED = {str(number): name for number, name in enumerate(SEGMENT_TYPES, 1)}


def types_of(links: pd.DataFrame) -> list[SegmentType | None]:
    """From a `segment_type` column, which holds the names or the source's numbers."""
    if "segment_type" not in links:
        return [None] * len(links)
    names = as_text(links["segment_type"]).str.strip().str.lower().replace(_NUMBERED)
    if (unknown := ~names.isin(SEGMENT_TYPES) & ~is_missing(names)).any():
        raise InputError(
            f"Link {links['link_id'][unknown].iloc[0]} has segment_type {names[unknown].iloc[0]!r}. "
            f"Use {', '.join(SEGMENT_TYPES)}, or 1 to 4."
        )
    return [SEGMENT_TYPES.get(name) for name in names]


def typed_links(links: pd.DataFrame) -> pd.DataFrame:
    """With the speed and capacity of its segment type wherever a link states none."""
    kinds = types_of(links)
    if not any(kinds):
        return links
    stated = links.reindex(columns=["speed_kmh", "capacity_vph", "lanes"]).astype(float)
    speed, capacity = np.array([(k.speed_kmh, k.capacity_vph) if k else (np.nan, np.nan) for k in kinds]).T
    return links.assign(
        speed_kmh=stated["speed_kmh"].fillna(pd.Series(speed, links.index)),
        capacity_vph=stated["capacity_vph"].fillna(stated["lanes"].fillna(1) * capacity),
    )
