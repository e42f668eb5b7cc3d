"""Functionality and resilience against Ferreira's and Dong's theses."""

import dataclasses
from collections.abc import Iterator

import numpy as np

import netrisk as nr
from netrisk._core.notes import Notes
from netrisk.resilience.functionality import performance_index
from netrisk.resilience.indices import log_resilience, lost_to_work_zones
from netrisk.resilience.restoration import read_restoration
from scripts.validation.checks import Check
from scripts.validation.ferreira.models import life, weibull_model

# Ferreira's tables 7.24 and 8.10, the intact network first: vehicle-minutes, vehicle-km, G and R
_CLOSURES = (
    (603326, 1176999, 5.16, 1.0),
    (651415, 1268200, 4.78, 0.927),
    (1059769, 1297971, 3.42, 0.662),
    (1234770, 1273447, 3.07, 0.594),
    (1251617, 1285843, 3.03, 0.587),
    (641846, 1246452, 4.86, 0.942),
    (647326, 1255362, 4.82, 0.934),
)
_LANE_CLOSURES = (
    (582486, 1139171, 5.3407, 1.0),
    (582746, 1139171, 5.3393, 0.9997),
    (585675, 1139171, 5.3226, 0.9966),
    (584701, 1139171, 5.3281, 0.9976),
    (583255, 1139171, 5.3364, 0.9992),
    (582889, 1139171, 5.3385, 0.9996),
    (582928, 1139171, 5.3382, 0.9995),
)
# Tables 8.11 to 8.16: the day's R with the lane closed, then each solution's replacements and R_log
_BEARINGS = {
    0.9997: [(3.02, 16.82), (2.76, 16.92), (2.36, 17.07)],
    0.9966: [
        (3.01, 14.4),
        (2.86, 14.45),
        (2.27, 14.68),
        (1.36, 15.2),
        (1.31, 15.23),
        (1.66, 14.99),
        (1.95, 14.84),
        (2.1, 14.76),
        (0.95, 15.56),
        (0.87, 15.65),
        (1.04, 15.46),
        (1.22, 15.31),
        (1.66, 15.0),
    ],
    0.9976: [(3.01, 14.75), (2.77, 14.83), (2.55, 14.91)],
    0.9992: [(3.01, 15.85), (2.87, 15.89), (2.29, 16.12)],
    0.9996: [(2.98, 16.55), (2.62, 16.68), (2.34, 16.79)],
    0.9995: [(2.98, 16.33), (2.8, 16.39), (2.31, 16.58)],
}
# The source counts years 0 to 150 as 151.
_YEARS, _WORK_DAYS = 151, 3
_DERIVED = "derived from Dong table 3.2"


def resilience_checks() -> list[Check]:
    return [*_closures(), *_lifetimes(), *_bridges()]


def _closures() -> Iterator[Check]:
    for kind, source, rows, digit_g, digit_r in (
        ("closures", "Ferreira table 7.24", _CLOSURES, 0.01, 0.001),
        ("lane closures", "Ferreira table 8.10", _LANE_CLOSURES, 0.0001, 0.0001),
    ):
        minutes, km, published_g, published_r = np.array(rows).T
        g = np.array(list(map(performance_index, minutes / 60, km)))
        case = f"Largest gap over six {kind}, from their time and distance"
        yield Check(f"{case}: G", source, 0, np.abs(g - published_g).max(), digit_g, "the last printed digit")
        yield Check(f"{case}: R", source, 0, np.abs(g / g[0] - published_r).max(), digit_r / 2)


def _log_resilience(replacements: float, daily: float) -> float:
    return log_resilience(
        lost_to_work_zones(np.array([_WORK_DAYS * replacements]), np.array([daily]), _YEARS)
    )


def _lifetimes() -> Iterator[Check]:
    gaps = [
        abs(_log_resilience(uses, daily) - value) for daily, rows in _BEARINGS.items() for uses, value in rows
    ]
    source = "Ferreira tables 8.11-8.16"
    yield Check(
        f"Largest gap over {len(gaps)} R_log, from counts of replacements", source, 0, max(gaps), 0.01
    )
    policy = dataclasses.replace(nr.read_policy("bearing-2"), inspection_years=5.76)
    uses = life(weibull_model("bearing"), policy, 150, samples=20_000).actions.set_index("action")["uses"]
    ours = _log_resilience(uses["B4"], 0.9966)
    yield Check("bearing-2 every 5.76 years: R_log, simulated", source, 15.23, ours, 0.05, "1,000 runs there")


def _bridges() -> Iterator[Check]:
    expected = zip(
        ("slight", "moderate", "extensive", "complete"), (0.9989, 0.9955, 0.8740, 0.6154), strict=True
    )
    for curve, (state, value) in zip(read_restoration("dong", Notes()), expected, strict=True):
        ours = curve.resilience(600, np.zeros(1), np.ones(1))[0]
        yield Check(f"600-day resilience of a bridge, {state} damage", _DERIVED, value, ours, 5e-5)
    stretches = curve.stretches(np.random.default_rng(0), 200_000)
    ours = curve.resilience(600, np.zeros(len(stretches)), stretches).mean()
    yield Check(
        "The same, with a triangular repair time", _DERIVED, 0.6049, ours, 6e-4, "three standard errors"
    )
