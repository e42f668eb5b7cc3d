"""Hospitals, damaged by the same shaking as their roads. After Dong (2016), chapter 7."""

from dataclasses import KW_ONLY, asdict, dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from netrisk._core.arrays import Floats, Ints
from netrisk._core.checks import check_choice, check_number
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.damage.access import Access
from netrisk.damage.components import state_chances
from netrisk.damage.running_stats import Moments
from netrisk.network.model import Network
from netrisk.network.routing.dijkstra import seconds_to_nearest

LEVELS = ("none", "slight", "moderate", "major")
ROADS = ("open", "detour", "cut off")
# Table 7.2: medians of the structure in ground acceleration, and of its contents in floor acceleration
_MEDIANS_G = {
    "low": ((0.15, 0.23, 0.42, 0.73), (0.3, 0.6, 1.2, 2.4)),
    "moderate": ((0.16, 0.28, 0.6, 1.27), (0.38, 0.75, 1.5, 3.0)),
    "high": ((0.17, 0.34, 0.85, 2.1), (0.45, 0.9, 1.8, 3.6)),
}
_CONTENT_DISPERSIONS = {
    "low": (0.65, 0.67, 0.67, 0.67),
    "moderate": (0.67,) * 4,
    "high": (0.66, 0.67, 0.68, 0.66),
}
_INDICES = np.array([(0.025, 0.12, 0.6, 1.2), (0.02, 0.12, 0.36, 1.2)])
_STRUCTURE_DISPERSION, _ROOF_FACTOR, _LEVEL_TOPS = 0.64, 1.53, (0.3, 0.6, 1.0)
_QUIET, _BUSY, _QUIET_MINUTES, _BUSY_MINUTES = 80, 450, 20, np.array([40, 60, 80, 120])


@dataclass(frozen=True)
class Hospital:
    """What each facility of `assess_damage` is like.

    Attributes
    ----------
    design_code
        "low", "moderate" or "high".
    patients_a_day
        After the event, from those to whom it is the nearest.
    index_cov, correlation
        The scatter of the eight damage indices, and their correlation from 0 to 1.
    """

    _: KW_ONLY
    design_code: str = "moderate"
    patients_a_day: float = 240.0
    index_cov: float = 0.5
    correlation: float = 0.5

    def __post_init__(self) -> None:
        check_choice("design_code", self.design_code, _MEDIANS_G)
        check_number("patients_a_day", self.patients_a_day, _QUIET, 10 * _BUSY)
        check_number("index_cov", self.index_cov, 0, 10)
        check_number("correlation", self.correlation, 0, 1)


def check_hospital(hospital: Hospital, measures: list[str], notes: Notes) -> None:
    if not isinstance(hospital, Hospital) or "pga_g" not in measures:
        raise InputError("hospital must be a Hospital, and needs an earthquake and a network with bridges.")
    if hospital.patients_a_day > _BUSY:
        notes.warn(
            f"Beyond {_BUSY} patients a day the waiting is extrapolated, and grows without bound.",
            "extrapolated_wait",
        )
    notes.parameters["hospital"] = asdict(hospital)
    notes.assume(
        f"Every facility is Dong's hospital, built to a {hospital.design_code} code, with "
        f"{hospital.patients_a_day:g} patients a day from those to whom it is the nearest.",
        "hospital",
    )


def damage_index(hospital: Hospital, pga_g: Floats, random: np.random.Generator) -> Floats:
    """The last axis of `pga_g` is for the structure and the contents; a length of 1 serves both."""
    dispersions = np.array([(_STRUCTURE_DISPERSION,) * 4, _CONTENT_DISPERSIONS[hospital.design_code]])
    shaking = pga_g * np.array([1, _ROOF_FACTOR])
    chances = state_chances(shaking, np.array(_MEDIANS_G[hospital.design_code]), dispersions)
    own, common = random.standard_normal(chances.shape), random.standard_normal((*chances.shape[:-2], 1, 1))
    scores = (1 - hospital.correlation) ** 0.5 * own + hospital.correlation**0.5 * common
    variance = np.log1p(hospital.index_cov**2)
    return np.asarray(
        (chances * _INDICES * np.exp(variance**0.5 * scores - variance / 2)).sum(axis=(-2, -1)) / 2
    )


def levels_of(index: Floats) -> Ints:
    return np.searchsorted(_LEVEL_TOPS, index)


def waiting_minutes(patients_a_day: float) -> Floats:
    """By level of damage."""
    return np.asarray(
        _QUIET_MINUTES * (_BUSY_MINUTES / _QUIET_MINUTES) ** ((patients_a_day - _QUIET) / (_BUSY - _QUIET))
    )


def catchments(network: Network, seconds: Floats, targets: Ints) -> sparse.csr_array:
    """By node and facility, the share of its patients. Each goes to the nearest on the intact network."""
    size = len(network.nodes)
    least, nearest = np.full(size, np.inf), np.zeros(size, np.int64)
    for number in range(len(targets)):
        times = seconds_to_nearest(network, seconds, targets[number : number + 1])
        nearest[times < least] = number
        least = np.minimum(least, times)
    people = network.nodes["population"].fillna(0).to_numpy(float) if "population" in network.nodes else 1.0
    people = people * np.isfinite(least)
    totals = np.bincount(nearest, people, len(targets))[nearest]
    shares = np.divide(people, totals, out=np.zeros(size), where=totals > 0)
    return sparse.csr_array((shares, (np.arange(size), nearest)), shape=(size, len(targets)))


def hospital_moments(
    hospital: Hospital, access: Access, pga_g: Floats, slowing: Floats, random: np.random.Generator
) -> dict[str, Moments]:
    """`access` adds nodes into catchments, and `pga_g` is by sample and facility."""
    index = damage_index(hospital, np.nan_to_num(pga_g)[..., None], random)
    level, minutes = levels_of(index), waiting_minutes(hospital.patients_a_day)
    cut, delay_s = access.by_sample(slowing)
    roads = np.where(cut > 1e-12, 2, delay_s > 1e-9)
    drawn = {
        "damage_index": index,
        "extra_waiting_h": hospital.patients_a_day * (minutes[level] - minutes[0]) / 60,
        "extra_travel_h": hospital.patients_a_day * delay_s / 3600,
        "patients_cut_off": hospital.patients_a_day * cut,
        "states": np.eye(len(ROADS) * len(LEVELS))[roads * len(LEVELS) + level],
    }
    return {f"hospital {name}": Moments.of(values) for name, values in drawn.items()}


def hospital_columns(sums: dict[str, Moments], pga_g: Floats) -> dict[str, Floats]:
    """A hospital beyond the hazard's values is not known to be safe, so its own damage is left empty."""
    known = np.where(np.isnan(pga_g), np.nan, 1)
    joint = sums["hospital states"].mean.reshape(-1, len(ROADS), len(LEVELS))
    columns = {"pga_g": pga_g} | {
        f"p_level_{level}": known * joint[..., at].sum(axis=1) for at, level in enumerate(LEVELS)
    }
    for name in ("damage_index", "extra_waiting_h", "extra_travel_h", "patients_cut_off"):
        factor = known if name in ("damage_index", "extra_waiting_h") else 1
        columns |= {key: factor * values for key, values in sums[f"hospital {name}"].columns(name).items()}
    return columns


def levels_by_roads(sums: dict[str, Moments], pga_g: Floats, node_ids: pd.Series) -> pd.DataFrame:
    joint = sums["hospital states"].mean.reshape(-1, len(LEVELS))
    table = pd.DataFrame({"node_id": node_ids.repeat(len(ROADS)).array, "roads": ROADS * len(node_ids)})
    kept = (joint.sum(axis=1) > 0) & np.repeat(~np.isnan(pga_g), len(ROADS))
    chance = joint[kept].sum(axis=1)
    given = {f"p_level_{level}": joint[kept, at] / chance for at, level in enumerate(LEVELS)}
    return table[kept].assign(probability=chance, **given).reset_index(drop=True)
