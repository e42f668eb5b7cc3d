"""The registry of hazard measures (intensity measures): their columns, units and ramps.

A measure listed here can be read, mapped and given the user's own curves. Its default curves are looked up in
`bridges.fragility.assembly`, and what it does to roads in `damage.road_effects`.
"""

from collections.abc import Collection
from dataclasses import dataclass, field

NAUTICAL_MILE_M = 1852.0
KNOT_M_S = NAUTICAL_MILE_M / 3600


@dataclass(frozen=True, eq=False)
class Measure:
    """A quantity in netrisk's own `unit`.

    `threshold` and `full` are the default ramp. The map also outlines `landmark`. A value above `credible`
    suggests a wrong unit. `stems` start the names of a file's columns. `units` gives the size of each in our
    own, and its other spellings. Sites get `column` and any `companions`. One that `fades` is unknown beyond
    a map's shapes, and not zero. One that `spares_decks` passes under a bridge without hitting its road.
    """

    name: str
    unit: str
    column: str
    threshold: float
    landmark: float
    full: float
    credible: float
    stems: tuple[str, ...]
    units: dict[str, tuple[float, str]] = field(default_factory=dict)
    companions: tuple[str, ...] = ()
    fades: bool = False
    spares_decks: bool = False

    @property
    def columns(self) -> tuple[str, ...]:
        return self.column, *self.companions

    def worded(self, value: float) -> str:
        return f"{value:.4g} {self.unit}" if self.unit else f"Intensity {value:.4g}"


SPEEDS = {
    "kt": (1, "kts kn knot knots"),
    "m/s": (1 / KNOT_M_S, "mps ms1"),
    "km/h": (1000 / NAUTICAL_MILE_M, "kph kmh1"),
    "mph": (1609.344 / NAUTICAL_MILE_M, ""),
}
LENGTHS = {
    "m": (1, "metre metres meter meters"),
    "cm": (0.01, "centimetre centimetres centimeter centimeters"),
    "ft": (0.3048, "foot feet ftus ussurveyfoot"),
}
ACCELERATIONS = {"g": (1, ""), "%g": (0.01, "percentg")}

INTENSITY = Measure("intensity", "", "intensity", 0, 0.5, 1, 1, ("intensity", "ei"))
WIND = Measure("wind", "kt", "wind_kt", 50, 64, 100, 250, ("wind", "windspeed"), SPEEDS)
DEPTH = Measure(
    "depth",
    "m",
    "depth_m",
    0.15,
    0.5,
    1,
    20,
    ("depth", "flooddepth", "waterdepth"),
    LENGTHS,
    spares_decks=True,
)
SHAKING = Measure(
    "shaking", "g", "pga_g", 0.1, 0.3, 0.6, 5, ("pga",), ACCELERATIONS, ("sa03_g", "sa10_g"), fades=True
)
# A unit that several share stands by itself for the first of them.
MEASURES = {measure.name: measure for measure in (INTENSITY, WIND, DEPTH, SHAKING)}


def measures_in(columns: Collection[str]) -> list[Measure]:
    return [measure for measure in MEASURES.values() if set(measure.columns) & set(columns)]


def measure_columns() -> list[str]:
    return [column for measure in reversed(MEASURES.values()) for column in measure.columns]


def physical_measures() -> str:
    """Such as "wind, depth or shaking"."""
    *names, last = (name for name, measure in MEASURES.items() if measure.unit)
    return f"{', '.join(names)} or {last}"
