"""Hazards with annual rates, whose losses add up to an expected annual loss; and their climate factors."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

from netrisk._core.checks import check_number
from netrisk._core.errors import InputError
from netrisk._core.measures import DEPTH
from netrisk.hazards.combined import Combination
from netrisk.hazards.model import Hazard
from netrisk.hazards.readers.rasters import Raster
from netrisk.hazards.shapes import Zones


@dataclass(frozen=True)
class Scenario:
    """A hazard, and how often it happens.

    Attributes
    ----------
    hazard
        The event.
    annual_rate
        The mean number of such events a year. It is not a rate of exceedance: see `by_return_period`.
    """

    hazard: Hazard
    annual_rate: float

    def __post_init__(self) -> None:
        _check_hazard(self.hazard)
        object.__setattr__(self, "annual_rate", check_number("annual_rate", self.annual_rate, 0))


def by_return_period(
    hazards: Mapping[float, Hazard], *, frequency_factor: float = 1.0, depth_factor: float = 1.0
) -> list[Scenario]:
    """Turn maps of one hazard at several return periods into scenarios, from the commonest to the rarest.

    Each stands for the events from its own size up to the next, so its rate is the difference of their
    rates of exceedance and no event counts twice.

    Parameters
    ----------
    hazards
        The hazard for each return period in years.
    frequency_factor
        Multiplies every return period, for a changed climate: 0.75 makes the 100-year flood a 75-year one.
        Below 1, events come more often.
    depth_factor
        Multiplies every depth of water, for a changed climate.
    """
    if not isinstance(hazards, Mapping) or not hazards:
        raise InputError("by_return_period takes hazards by years, as in {100: flood, 500: larger_flood}.")
    factor = check_number("frequency_factor", frequency_factor, 0, above=True)
    periods = {check_number("A return period", years, 0, above=True): each for years, each in hazards.items()}
    ordered = sorted(periods)
    scenarios = []
    exceeded = [*(1 / (factor * years) for years in ordered), 0]
    for years, (own, rarer) in zip(ordered, pairwise(exceeded), strict=True):
        hazard = deepened(_check_hazard(periods[years]), depth_factor)
        notes = hazard.notes.merged()
        notes.assume(
            "Each return period stands for all events up to the next, and events commoner than the "
            f"{ordered[0]:g}-year one do no harm. Both make the annual loss a low estimate.",
            "return_periods",
        )
        if factor != 1:
            notes.assume(
                f"Return periods are multiplied by {factor:g}, for a changed climate.", "frequency_factor"
            )
        scenarios.append(Scenario(replace(hazard, notes=notes), own - rarer))
    return scenarios


def _check_hazard(hazard: object) -> Hazard:
    if not isinstance(hazard, Hazard):
        raise InputError(f"A scenario needs a hazard, not a {type(hazard).__name__}. Use read_hazard first.")
    return hazard


def deepened(hazard: Hazard, depth_factor: float) -> Hazard:
    """The hazard with every depth multiplied. Dry land stays dry."""
    factor = check_number("depth_factor", depth_factor, 0, 10, above=True)
    if factor == 1:
        return hazard
    scaled = _scaled(hazard, factor)
    if scaled is hazard:
        raise InputError(f"depth_factor does not apply to {hazard.name}, which has no depths. Leave it out.")
    notes = hazard.notes.merged()
    notes.assume(
        f"Depths of water are multiplied by {factor:g}, for a changed climate. Dry land stays dry.",
        "depth_factor",
    )
    return replace(scaled, notes=notes)


def _scaled(hazard: Hazard, factor: float) -> Hazard:
    if isinstance(hazard, Combination):
        members = tuple(_scaled(member, factor) for member in hazard.members)
        return hazard if members == hazard.members else replace(hazard, members=members)
    if isinstance(hazard, Raster) and hazard.ramp.measure is DEPTH:
        return replace(hazard, factor=hazard.factor * factor)
    if isinstance(hazard, Zones) and hazard.ramp.measure is DEPTH:
        return replace(hazard, values=hazard.values * factor)
    return hazard
