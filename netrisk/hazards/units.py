"""Settling the measure and the unit of a file's values, and the ramp that makes them an event intensity."""

from dataclasses import dataclass

import numpy as np

from netrisk._core.arrays import Floats
from netrisk._core.checks import check_choice, check_number
from netrisk._core.errors import InputError
from netrisk._core.measures import INTENSITY, MEASURES, Measure
from netrisk._core.notes import Notes
from netrisk.io.values import plain_name


def _spelling(text: str) -> str:
    return plain_name(text.replace("%", "pct"))


def find_unit(text: str) -> str | None:
    """The unit that a text spells, if it is one of ours."""
    wanted = _spelling(text)
    units = (each for measure in MEASURES.values() for each in measure.units.items())
    return next((unit for unit, (_, others) in units if wanted in (_spelling(unit), *others.split())), None)


def named_measure(column: str) -> tuple[Measure | None, str | None]:
    """The measure and the unit that a name such as "depth_ft" or "Wind (m/s)" gives away."""
    name = _spelling(column)
    for measure in MEASURES.values():
        for stem in filter(name.startswith, measure.stems):
            unit = find_unit(name.removeprefix(stem))
            if name == stem or unit in measure.units:
                return measure, unit
    return None, None


@dataclass(frozen=True)
class Ramp:
    """EI is 0 up to `threshold`, and rises in a straight line to 1 at `full`."""

    measure: Measure
    threshold: float
    full: float

    def intensity(self, values: Floats) -> Floats:
        """EI for values in the measure's own unit; 0 for NaN."""
        # A float32 cell of 0.15 is a hair above 0.15, and must not count as a hit.
        above = values > self.threshold * (1 + 1e-7)
        return np.where(above, np.minimum((values - self.threshold) / (self.full - self.threshold), 1), 0.0)

    @property
    def levels(self) -> list[float]:
        """The values worth an outline on the map."""
        between = [self.measure.landmark] if self.threshold < self.measure.landmark < self.full else []
        return [self.threshold, *between, self.full]

    @property
    def options(self) -> dict[str, object]:
        return {"measure": self.measure.name, "threshold": self.threshold, "full": self.full}

    def warn_of_no_hit(self, name: str, peak: float, notes: Notes) -> None:
        """Say why a hazard that covers roads hits none."""
        if self.intensity(np.array(peak)) > 0:
            return
        reason = f"its {self.measure.name} is 0 on every road that it covers."
        if peak > 0:
            reason = (
                f"its {self.measure.name} on the roads is at most {self.measure.worded(peak)}, and a hit "
                f"needs more than {self.measure.worded(self.threshold)} (<<threshold>>)."
            )
        notes.warn(f"{name} hits nothing: {reason}", "no_hit")


UNCHANGED = Ramp(INTENSITY, 0, 1)


def choose_ramp(measure: Measure, threshold: float | None, full: float | None, notes: Notes) -> Ramp:
    if measure is INTENSITY:
        return UNCHANGED
    low = measure.threshold if threshold is None else check_number("<<threshold>>", threshold, 0)
    high = measure.full if full is None else check_number("<<full>>", full, 0, above=True)
    if high <= low:
        raise InputError(
            f"<<full>> ({measure.worded(high)}) must be above <<threshold>> ({measure.worded(low)}). Give "
            "both."
        )
    notes.assume(
        f"{measure.name.capitalize()} hits a road above {measure.worded(low)}, and its intensity rises in "
        f"a straight line to 1 at {measure.worded(high)}.",
        "ramp",
    )
    return Ramp(measure, low, high)


def given_measure(measure: str | None, unit: str | None) -> tuple[Measure | None, str | None]:
    """Check `measure` and `unit` against each other. A unit alone settles the measure."""
    chosen = (
        None if measure is None else MEASURES[check_choice("<<measure>>", str(measure).lower(), MEASURES)]
    )
    if unit is None:
        return chosen, None
    owners = {unit: each for each in reversed(MEASURES.values()) for unit in each.units}
    known = check_choice("<<unit>>", find_unit(str(unit)) or str(unit), owners)
    if chosen is not None and known not in chosen.units:
        raise InputError(f"<<unit>> {known} is a unit of {owners[known].name}, not of <<measure>> {measure}.")
    return chosen or owners[known], known


def settle_unit(
    measure: Measure, given: str | None, stated: str | None, source: str, notes: Notes
) -> tuple[str | None, float]:
    """The unit of a file's values, and the factor that brings them to the measure's own."""
    if given and stated and given != stated:
        notes.warn(
            f"{source} states its unit as {stated}, but was read in {given}, as <<unit>> says.",
            "unit_overridden",
        )
    unit = given or stated
    if unit and unit not in measure.units:
        raise InputError(
            f"{source} is in {unit}, not a unit of {measure.name}. Check <<measure>> and <<unit>>."
        )
    if unit is None and measure is not INTENSITY:
        notes.assume(
            f"{source} states no unit, and was taken as {measure.name} in {measure.unit}.", "assumed_unit"
        )
        unit = measure.unit
    return unit, measure.units[unit][0] if unit else 1.0


def warn_if_incredible(measure: Measure, peak: float, source: str, notes: Notes) -> None:
    if peak > measure.credible:
        notes.warn(
            f"{source} has {measure.name} of up to {measure.worded(peak)}, which is hard to believe. "
            "Check <<unit>>, and that no such number stands for missing data.",
            "incredible_values",
        )
