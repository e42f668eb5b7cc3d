"""Corrosion, fatigue, hospitals and collisions against Dong (2016)."""

import math

import numpy as np

from netrisk import reliability
from netrisk.damage import Hospital, hospitals, ships
from netrisk.planning import risk_bands
from netrisk.reliability import corrosion, random_input
from netrisk.reliability.inputs import Values
from scripts.validation.checks import Check

_PUBLISHED, _DERIVED = "Dong (2016)", "derived from the equations of Dong (2016)"
BOTTOM_DETAIL = {
    "log_stress_scale": random_input("normal", mean=2.26, cov=0.138),
    "inverse_shape": random_input("normal", mean=1.29, cov=0.1),
}


def _hull_margin(x: Values) -> np.typing.NDArray[np.float64]:
    return x["x_r"] * x["capacity"] - x["x_sw"] * x["still"] - x["x_w"] * x["wave"]


def _limit_state_checks() -> list[Check]:
    checks = []
    for name, capacity, still, beta in (
        ("sagging", (22601, 0.089), (3865, 0.38), 4.65),
        ("hogging", (22405, 0.088), (5472, 0.4), 3.79),
    ):
        moments: dict[str, tuple[str, float, float]] = {
            "capacity": ("lognormal", *capacity),
            "still": ("normal", *still),
            "wave": ("gumbel", 1161, 0.4),
        }
        moments |= {"x_r": ("normal", 1, 0.15), "x_sw": ("normal", 1, 0.05), "x_w": ("normal", 0.9, 0.15)}
        inputs = {
            key: random_input(family, mean=mean, cov=cov) for key, (family, mean, cov) in moments.items()
        }
        computed = reliability.failure_probability(_hull_margin, inputs).beta
        checks.append(Check(f"New tanker, {name}: FORM beta", _DERIVED, beta, computed, 0.005))
    for count, rank in ((20, 249), (50, 600), (100, 1125)):
        one, two = (reliability.system_failure([0.00128] * count, failures=m, adjacent=False) for m in (1, 2))
        checks.append(
            Check(
                f"Risk rank of one failure among {count} deck details",
                _DERIVED,
                rank,
                1e4 * (one - two),
                rank / 200,
                "p has three digits",
            )
        )
    return checks


def _corrosion_checks() -> list[Check]:
    means = {name: np.array([mean], float) for name, (_, mean, _) in corrosion.PUBLISHED.items()}
    bars = reliability.bar_corrosion([11.8, 1e9], diameter_mm=32)["p_started"]
    return [
        Check("Corrosion at the means: start, years", _DERIVED, 9.95, corrosion.start_years(means)[0], 0.005),
        Check(
            "Corrosion at the means: mm a year", _DERIVED, 0.04046, corrosion.loss_mm_a_year(means)[0], 5e-6
        ),
        Check(
            "Corrosion started by the median, 11.8 years",
            _DERIVED,
            0.5,
            bars[0],
            0.011,
            "three standard errors",
        ),
        Check("Corrosion that never starts", _DERIVED, 0.039, 1 - bars[1], 0.004, "three standard errors"),
    ]


def _fatigue_checks() -> list[Check]:
    checks = []
    for name, findings, expected in (
        ("", [], (0.0070, 0.024)),
        (", clean in year 4", [reliability.Finding(4)], (0.0028, 0.016)),
    ):
        row = reliability.update_fatigue(
            [10, 20], BOTTOM_DETAIL, critical_mm=14.5, findings=findings, samples=200_000
        )
        for (age, computed), value, digit in zip(row.details[0].items(), expected, (5e-5, 5e-4), strict=True):
            tolerance = digit + 3 * math.sqrt(value / row.effective_samples)
            checks.append(
                Check(
                    f"Bottom detail cracked by year {age:g}{name}",
                    _DERIVED,
                    value,
                    computed,
                    tolerance,
                    "rounding, and three standard errors",
                )
            )
    return checks


def _hospital_checks() -> list[Check]:
    minutes, checks = hospitals.waiting_minutes(240), []
    for level, expected, computed in zip(
        hospitals.LEVELS, (26.99, 32.16, 36.42, 43.40), minutes, strict=True
    ):
        checks.append(
            Check(f"Minutes of waiting, hospital damage {level}", _DERIVED, expected, computed, 0.005)
        )
    why = "our reading of its scatter and correlation"
    for code, rho, shares, waiting, deviation in (
        ("moderate", 0.0, (0.332, 0.495, 0.153, 0.021), 16.84, 0.221),
        ("moderate", 0.5, (0.412, 0.390, 0.157, 0.041), 16.06, None),
        ("moderate", 1.0, (0.463, 0.323, 0.153, 0.061), 15.46, 0.319),
        ("low", 0.5, (), 25.41, None),
        ("high", 0.5, (), 10.59, None),
    ):
        shaking = dict.fromkeys("ab", random_input("lognormal", mean=0.865, cov=0.51 / 0.865))
        pga_g = np.column_stack(
            list(reliability.sample_inputs(shaking, 50_000, correlation={("a", "b"): rho}).values())
        )
        index = hospitals.damage_index(
            Hospital(design_code=code, correlation=rho), pga_g, np.random.default_rng(1)
        )
        found, case = (
            np.bincount(hospitals.levels_of(index)) / len(index),
            f"Hospital, {code} code, correlation {rho:g}",
        )
        checks.append(
            Check(
                f"{case}: extra waiting, h",
                _PUBLISHED,
                waiting,
                4 * (found @ minutes - minutes[0]),
                waiting / 10,
                "its own Table 7.3 gives 3 to 7 % more, for no known reason",
            )
        )
        if shares:
            checks.append(
                Check(
                    f"{case}: largest gap in Table 7.3",
                    _PUBLISHED,
                    0,
                    np.abs(found - shares).max(),
                    0.03,
                    why,
                )
            )
        if deviation:
            checks.append(Check(f"{case}: mean index", _PUBLISHED, 0.416, index.mean(), 0.01, why))
            checks.append(
                Check(f"{case}: deviation of the index", _PUBLISHED, deviation, index.std(), 0.02, why)
            )
    return checks


def _collision_checks() -> list[Check]:
    states = -np.diff(ships.exceedances([0, 1, 10, 20], 1.63 * 2.87), append=0)
    checks = [
        Check(f"Collision damage state {number}", _PUBLISHED, expected, computed, 0.004, "it sampled them")
        for number, (expected, computed) in enumerate(
            zip((0.3662, 0.5087, 0.0808, 0.0444), states, strict=True), 1
        )
    ]
    # Table 10.5, as a sample with its bands' means and probabilities
    risks = np.repeat([152583, 374374, 665179, 1192308, 1678565, 2342731], [3355, 3725, 2349, 443, 95, 33])
    bands = risk_bands(risks, [2.5e5, 5e5, 1e6, 1.5e6, 2e6], worst=3e6, risk_aversion=2)
    why = "the utility of a band's mean is an upper bound"
    return [
        *checks,
        Check(
            "Expected collision risk from its bands, USD",
            _PUBLISHED,
            423_393,
            bands["mean"] @ bands["probability"],
            0.5,
        ),
        Check("Utility of the first risk band", _PUBLISHED, 0.9831, bands["utility"].iloc[0], 0.0005, why),
        Check("Utility of the last risk band", _PUBLISHED, 0.3907, bands["utility"].iloc[-1], 0.025, why),
    ]


def component_checks() -> list[Check]:
    return [
        *_limit_state_checks(),
        *_corrosion_checks(),
        *_fatigue_checks(),
        *_hospital_checks(),
        *_collision_checks(),
    ]
