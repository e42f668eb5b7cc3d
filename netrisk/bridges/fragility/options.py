"""What the user may change about fragility, and the file that holds it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from netrisk._core.checks import check_number, formerly
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.bridges.fragility.user_curves import numbers, parse_curve, rising
from netrisk.io.files import input_file
from netrisk.io.toml_files import check_keys, field_keys, naming, pop_version, read_toml

_POSITIVE = (
    *("ageing_exponent", "deck_height_m", "flow_factor", "manning_n", "channel_slope", "pile_diameter_m"),
    *("pile_length_m", "pile_friction_kpa", "pile_bearing_kpa", "pile_load_kn", "scour_rate_mm_h"),
    "flood_hours",
)


@dataclass(frozen=True, kw_only=True)
class Fragility:
    """How bridges respond to hazards. Build one, or get one from `read_fragility`.

    Attributes
    ----------
    curves
        Your own, each a mapping with a `measure`, and either four `medians` and a `dispersion`, or `pairs` of
        intensity and demand to fit. `classes` or `ids` limits it to some bridges.
    ageing_rate, ageing_exponent, ageing_floor
        Seismic medians keep ``1 - rate * age**exponent`` of their value, and at least the floor.
    condition_factors
        With a forecast, the factor on seismic medians in each state, best first, in place of ageing. By
        default they fall evenly from 1 to 0.75, which is an assumption.
    retrofit_gains
        The share by which full retrofit raises each seismic median. The default is for steel jackets.
    scour_loss
        The assumed share of the seismic medians that is lost to 3 m or more of scour.
    deck_height_m, deck_ratios
        The height of decks above the ground where the inventory has none, and the assumed median water
        depths of the four damage states as multiples of the height.
    flow_factor
        The climate's factor on flood flow.
    manning_n, channel_slope
        These give the velocity of a flood from its depth.
    flood_hours, scour_rate_mm_h
        The length of a flood, and the rate at which scour starts.
    pile_diameter_m, pile_length_m, pile_friction_kpa, pile_bearing_kpa, pile_load_kn
        A round pile: its embedded length, its resistance on the shaft and at the tip, and its load.
    critical_pile_share
        The share of that length under a bridge that is scour-critical, or not known to be otherwise.
    wind_medians_kt
        The assumed median wind speeds of the four damage states.
    notes
        The file that was read.
    """

    curves: Sequence[Mapping[str, Any]] = ()
    ageing_rate: float = 1.616e-5
    ageing_exponent: float = 2.234
    ageing_floor: float = 0.5
    condition_factors: Sequence[float] | None = None
    retrofit_gains: Sequence[float] = (0.55, 0.75, 1.04, 1.45)
    scour_loss: float = 0.25
    deck_height_m: float = 5.0
    deck_ratios: Sequence[float] = (0.8, 1.0, 1.3, 1.6)
    flow_factor: float = 1.0
    manning_n: float = 0.035
    channel_slope: float = 0.002
    flood_hours: float = 48.0
    scour_rate_mm_h: float = 500.0
    pile_diameter_m: float = 1.2
    pile_length_m: float = 10.0
    pile_friction_kpa: float = 32.0
    pile_bearing_kpa: float = 360.0
    pile_load_kn: float = 444.0
    critical_pile_share: float = 0.5
    wind_medians_kt: Sequence[float] = (120.0, 150.0, 190.0, 230.0)
    notes: Notes = field(default_factory=Notes, compare=False, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.curves, list | tuple):
            raise InputError("curves must be a list: in a file, start each with a line [[curves]].")
        for entry in self.curves:
            parse_curve(entry)
        for name in _POSITIVE:
            check_number(name, getattr(self, name), 0, above=True)
        for name in ("ageing_floor", "critical_pile_share"):
            check_number(name, getattr(self, name), 0, 1, above=True)
        check_number("ageing_rate", self.ageing_rate, 0, 1)
        check_number("ageing_exponent", self.ageing_exponent, 0, 10)
        check_number("scour_loss", self.scour_loss, 0, 0.99)
        numbers("retrofit_gains", self.retrofit_gains, 4, above=False)
        rising("deck_ratios", self.deck_ratios)
        rising("wind_medians_kt", self.wind_medians_kt)
        if self.condition_factors is not None:
            numbers("condition_factors", self.condition_factors)


@formerly(path="source")
def read_fragility(source: str | Path) -> Fragility:
    """Read a TOML file whose keys are the attributes of `Fragility`.

    Raises
    ------
    InputError
        If the file cannot be read, or has an unknown key or a value out of range.
    """
    notes = Notes()
    content = read_toml(input_file(source, notes), notes)
    with naming(source):
        pop_version(content)
        check_keys(content, field_keys(Fragility))
        return Fragility(**content, notes=notes)
