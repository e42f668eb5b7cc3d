"""Prices and the other figures that turn damage into loss."""

import dataclasses
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from netrisk._core.checks import check_choice, check_number, check_whole
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk._core.options import UNKNOWN_DECK_M2, UNKNOWN_WIDTH_M
from netrisk.io.files import PathLike, as_path, input_file
from netrisk.io.toml_files import check_keys, field_keys, naming, pop_version, read_toml

_BY_STATE = ("repair_ratios", "downtime_days")
_PRICES = (
    "rebuild_per_m2",
    "value_of_life",
    "car_per_km",
    "truck_per_km",
    "car_per_hour",
    "truck_per_hour",
    "co2_per_tonne",
    "road_per_m",
)
_SHARES = ("truck_share", "repair_ratios", "road_damage_ratios")


@dataclass(frozen=True)
class Costs:
    """Mean figures, by default those of Dong (2016) in US dollars of 2012. The manual lists them.

    Change some with `dataclasses.replace`, or in a TOML file for `read_costs`. `repair_ratios` and
    `downtime_days` are for slight, moderate, extensive and complete damage.
    """

    _: KW_ONLY
    currency: str = "USD"
    price_year: int = 2012
    rebuild_per_m2: float = 1292.0
    repair_ratios: Sequence[float] = (0.03, 0.08, 0.25, 1.0)
    downtime_days: Sequence[float] = (7.0, 30.0, 120.0, 400.0)
    deaths_per_collapse: float = 4.154
    value_of_life: float = 6.2e6
    truck_share: float = 0.12
    car_per_km: float = 0.4
    truck_per_km: float = 0.56
    car_per_hour: float = 23.36 * 1.5  # wage by occupants
    truck_per_hour: float = 29.28 * 1.05 + 3.81  # and the cargo
    car_co2_kg_per_km: float = 0.22
    truck_co2_kg_per_km: float = 0.56
    car_energy_mj_per_km: float = 3.8
    truck_energy_mj_per_km: float = 7.8
    rebuild_co2_kg_per_m2: float = 159.0
    rebuild_energy_mj_per_m2: float = 2050.0
    co2_per_tonne: float = 26.0
    # The rest are our own assumptions.
    unknown_width_m: float = UNKNOWN_WIDTH_M.default
    unknown_deck_m2: float = UNKNOWN_DECK_M2.default
    unknown_daily_traffic: float = 5000.0
    no_detour_km: float = 50.0
    road_per_m: float = 300.0
    road_damage_depths_m: Sequence[float] = (0.0, 0.5, 1.0, 2.0, 5.0)
    road_damage_ratios: Sequence[float] = (0.0, 0.25, 0.4, 0.65, 1.0)
    notes: Notes = field(default_factory=Notes, compare=False, repr=False)

    def __post_init__(self) -> None:
        check_whole("price_year", self.price_year, 1800, 2200)
        if not isinstance(self.currency, str):
            raise InputError("currency must be text.")
        for entry in dataclasses.fields(self):
            value, is_list = getattr(self, entry.name), isinstance(entry.default, tuple)
            if is_list and not isinstance(value, list | tuple):
                raise InputError(f"{entry.name} must be a list of numbers.")
            if is_list or isinstance(entry.default, float):
                for number in value if is_list else [value]:
                    check_number(entry.name, number, 0, 1 if entry.name in _SHARES else np.inf)
            if entry.name in _BY_STATE and len(value) != 4:
                raise InputError(
                    f"{entry.name} needs four numbers: slight, moderate, extensive and complete."
                )
        depths = self.road_damage_depths_m
        if not 0 < len(depths) == len(self.road_damage_ratios) or (np.diff(depths) <= 0).any():
            raise InputError("road_damage_depths_m must rise, and have one of road_damage_ratios each.")


PRESETS = {
    "us-2012": Costs(),
    "us-2012-heavy": Costs(repair_ratios=(0.03, 0.25, 0.75, 1.0), downtime_days=(80.0, 110.0, 155.0, 187.5)),
}


def read_costs(source: PathLike) -> Costs:
    """Take the preset "us-2012" or "us-2012-heavy", or read a TOML file that changes some figures of one."""
    if str(source) in PRESETS:
        return PRESETS[str(source)]
    if not as_path(source).suffix:
        raise InputError(f"'{source}' is neither a TOML file nor one of the presets {', '.join(PRESETS)}.")
    notes = Notes()
    content = read_toml(input_file(source, notes), notes)
    with naming(source):
        pop_version(content)
        check_keys(content, ["preset", *field_keys(Costs)])
        base = PRESETS[check_choice("preset", str(content.pop("preset", "us-2012")), PRESETS)]
        kept = [key for key in _PRICES if key not in content]
        if kept and {"currency", "price_year"} & set(content):
            notes.warn(
                f"{source} names a currency or year, but these keep their figures in US dollars of 2012: "
                f"{', '.join(kept)}.",
                "mixed_prices",
            )
        return dataclasses.replace(base, **content, notes=notes)


def checked_costs(costs: Costs | None) -> Costs:
    if costs is not None and not isinstance(costs, Costs):
        raise InputError("costs must come from read_costs.")
    return costs or Costs()
