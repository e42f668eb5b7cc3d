"""The physical measures of a hazard, their units, and the ramps that turn them into event intensity."""

from dataclasses import dataclass

import numpy as np

from netrisk._core.arrays import Floats
from netrisk._core.checks import check_choice, check_number
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.io.values import plain_name

NAUTICAL_MILE_M = 1852.0
KNOT_M_S = NAUTICAL_MILE_M / 3600


@dataclass(frozen=True)
class Measure:
    """A quantity in netrisk's own `unit`.

    `threshold` and `full` are the default ramp. The map also outlines `landmark`. A value above `credible`
    suggests a wrong unit.
    """

    name: str
    unit: str
    column: str
    threshold: float
    landmark: float
    full: float
    credible: float

    def worded(self, value: float) -> str:
        return f"{value:.4g} {self.unit}" if self.unit else f"Intensity {value:.4g}"


INTENSITY = Measure("intensity", "", "intensity", 0, 0.5, 1, 1)
WIND = Measure("wind", "kt", "wind_kt", 50, 64, 100, 250)
DEPTH = Measure("depth", "m", "depth_m", 0.15, 0.5, 1, 20)
SHAKING = Measure("shaking", "g", "pga_g", 0.1, 0.3, 0.6, 5)
MEASURES = {measure.name: measure for measure in (INTENSITY, WIND, DEPTH, SHAKING)}

# Each unit's measure, its size in that measure's own unit, and its other spellings.
_UNITS: dict[str, tuple[Measure, float, str]] = {
    "kt": (WIND, 1, "kts kn knot knots"),
    "m/s": (WIND, 1 / KNOT_M_S, "mps ms1"),
    "km/h": (WIND, 1000 / NAUTICAL_MILE_M, "kph kmh1"),
    "mph": (WIND, 1609.344 / NAUTICAL_MILE_M, ""),
    "m": (DEPTH, 1, "metre metres meter meters"),
    "cm": (DEPTH, 0.01, "centimetre centimetres centimeter centimeters"),
    "ft": (DEPTH, 0.3048, "foot feet ftus ussurveyfoot"),
    "g": (SHAKING, 1, ""),
    "%g": (SHAKING, 0.01, "percentg"),
}
_COLUMN_STEMS = {
    INTENSITY: ("intensity", "ei"),
    WIND: ("wind", "windspeed"),
    DEPTH: ("depth", "flooddepth", "waterdepth"),
    SHAKING: ("pga",),
}


def _spelling(text: str) -> str:
    return plain_name(text.replace("%", "pct"))


def find_unit(text: str) -> str | None:
    """The unit that a text spells, if it is one of ours."""
    wanted = _spelling(text)
    return next((unit for unit, row in _UNITS.items() if wanted in (_spelling(unit), *row[2].split())), None)


def named_measure(column: str) -> tuple[Measure | None, str | None]:
    """The measure and the unit that a name such as "depth_ft" or "Wind (m/s)" gives away."""
    name = _spelling(column)
    for measure, stems in _COLUMN_STEMS.items():
        for stem in filter(name.startswith, stems):
            unit = find_unit(name.removeprefix(stem))
            if name == stem or (unit and _UNITS[unit][0] is measure):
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
        notes.warn(f"{name} hits nothing: {reason}")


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
        f"a straight line to 1 at {measure.worded(high)}."
    )
    return Ramp(measure, low, high)


def given_measure(measure: str | None, unit: str | None) -> tuple[Measure | None, str | None]:
    """Check `measure` and `unit` against each other. A unit alone settles the measure."""
    chosen = (
        None if measure is None else MEASURES[check_choice("<<measure>>", str(measure).lower(), MEASURES)]
    )
    if unit is None:
        return chosen, None
    known = check_choice("<<unit>>", find_unit(str(unit)) or str(unit), _UNITS)
    if chosen not in (None, _UNITS[known][0]):
        raise InputError(
            f"<<unit>> {known} is a unit of {_UNITS[known][0].name}, not of <<measure>> {measure}."
        )
    return _UNITS[known][0], known


def settle_unit(
    measure: Measure, given: str | None, stated: str | None, source: str, notes: Notes
) -> tuple[str | None, float]:
    """The unit of a file's values, and the factor that brings them to the measure's own."""
    if given and stated and given != stated:
        notes.warn(f"{source} states its unit as {stated}, but was read in {given}, as <<unit>> says.")
    unit = given or stated
    if unit and _UNITS[unit][0] is not measure:
        raise InputError(
            f"{source} is in {unit}, not a unit of {measure.name}. Check <<measure>> and <<unit>>."
        )
    if unit is None and measure is not INTENSITY:
        notes.assume(f"{source} states no unit, and was taken as {measure.name} in {measure.unit}.")
        unit = measure.unit
    return unit, _UNITS[unit][1] if unit else 1.0


def warn_if_incredible(measure: Measure, peak: float, source: str, notes: Notes) -> None:
    if peak > measure.credible:
        notes.warn(
            f"{source} has {measure.name} of up to {measure.worded(peak)}, which is hard to believe. "
            "Check <<unit>>, and that no such number stands for missing data."
        )
