"""The fatigue risk of a row of details, given what inspections found. After Dong (2016), chapter 13."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
import pandas as pd
from scipy import special

from netrisk._core.arrays import Bools, Floats
from netrisk._core.checks import check_number, check_whole
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk._core.options import SEED
from netrisk.parallel.map import parallel_map
from netrisk.reliability.cracks import detection_probability, paris_size
from netrisk.reliability.inputs import MAX_SAMPLES, Inputs, random_input, values_at

_CELLS, _FEW_SAMPLES, _FEW_FAILURES = 100_000, 200, 10
_REQUIRED = ("log_stress_scale", "inverse_shape")
_CORRELATED = ("initial_mm", "log_paris_c", "log_stress_scale", "stress_factor", "geometry_factor")
_MATERIAL = ("initial_mm", "log_paris_c")
_RANK_TOPS, _RANKS = (10, 1000, 10_000), np.array(["low", "moderate", "high", "extreme"])


@dataclass(frozen=True)
class Finding:
    """An inspection of one detail, numbered from 0, at an age in years.

    `scale_mm` and `smallest_mm` are those of `detection_probability`. A `repaired` detail starts anew.
    """

    age_years: float
    _: KW_ONLY
    detail: int = 0
    found: bool = False
    repaired: bool = False
    scale_mm: float = 0.89
    smallest_mm: float = 0.0

    def __post_init__(self) -> None:
        check_number("age_years", self.age_years, 0)
        check_whole("detail", self.detail, 0)
        if self.found not in (True, False) or self.repaired not in (True, False):
            raise InputError("found and repaired must be True or False.")


@dataclass(frozen=True, eq=False)
class FatigueRisk:
    """The result of `update_fatigue`. Both tables have a row for each `age_years`.

    Attributes
    ----------
    details
        The probability that each detail (columns) is cracked through.
    system
        `p_adjacent_m` that at least m neighbours are, the `risk`, its `standard_error` and its `rank`.
    ranking
        Each `detail` with its `probability` and its `risk` alone at the last age, the worst first.
    next_inspection_years
        The first age after the last finding at which the risk reaches the threshold; None if none does.
    effective_samples
        How many unweighted samples the weighted ones are worth.
    """

    details: pd.DataFrame
    system: pd.DataFrame
    ranking: pd.DataFrame
    next_inspection_years: float | None
    effective_samples: float
    notes: Notes


def update_fatigue(
    ages: Sequence[float],
    inputs: Inputs,
    *,
    critical_mm: float,
    findings: Sequence[Finding] = (),
    details: int = 1,
    correlation: float = 0.0,
    ratings: Mapping[int, float] | None = None,
    threshold: float | None = None,
    paris_m: float = 3.1,
    samples: int = 100_000,
    seed: int = 0,
    workers: int | None = None,
) -> FatigueRisk:
    """Weight samples of crack growth by how well they explain the findings.

    Parameters
    ----------
    inputs
        As in `sample_inputs`, in N, mm and years. Stress ranges are Weibull: give `log_stress_scale` (ln A)
        and `inverse_shape` (1 / B). These have the source's values unless given: `initial_mm`, `log_paris_c`,
        `cycles_a_year`, `stress_factor` and `geometry_factor`. `geometry` is 1.12 and `corrosion_factor` 1.
    critical_mm
        The size at which a detail has failed.
    details, correlation
        How many stand in the row, and how alike any two are, from 0 to 1.
    ratings
        {adjacent failures: consequence}. The longest run of failures sets it. By default {1: 10,000}.
    threshold
        The risk that calls for an inspection. By default 10 for each detail.
    """
    times = np.array([check_number("An age", age, 0) for age in ages])
    if not len(times) or (np.diff(times) <= 0).any():
        raise InputError("ages must list at least one age, in rising order.")
    details = check_whole("details", details, 1, 10_000)
    samples = check_whole("samples", samples, 2, MAX_SAMPLES)
    ratings = {
        check_whole("A run in ratings", run, 1, details): check_number("A rating", rating, 0)
        for run, rating in sorted((ratings or {1: 1e4}).items())
    }
    threshold = 10.0 * details if threshold is None else check_number("threshold", threshold, 0)
    findings = [findings] if isinstance(findings, Finding) else list(findings)
    if not all(isinstance(each, Finding) and each.detail < details for each in findings):
        raise InputError(f"findings must be Finding objects, of details 0 to {details - 1}.")
    notes = Notes(parameters={"samples": samples, "seed": SEED.check(seed)})
    row = _DetailRow(
        _completed(inputs, notes),
        details,
        check_number("correlation", correlation, 0, 1),
        check_number("paris_m", paris_m, 0, 20, above=True),
        check_number("critical_mm", critical_mm, 0, above=True),
    )
    by_run = np.array([0.0, *ratings.values()])
    batch, rated = max(_CELLS // details, 1), list(ratings)

    def weighed(first: int) -> tuple[float, Floats, Floats, Floats]:
        random = np.random.default_rng([seed, first])
        weights, failed = row.sample(random, min(batch, samples - first), times, findings)
        patterns = (np.searchsorted(rated, _longest_runs(broken), side="right") for broken in failed)
        sums = np.array(
            [[np.bincount(own, part, len(by_run)) for part in (weights, weights**2)] for own in patterns]
        )
        return float(weights.sum()), np.array([weights @ broken for broken in failed]), sums[:, 0], sums[:, 1]

    each, runs, squares = (np.zeros((len(times), size)) for size in (details, len(by_run), len(by_run)))
    total = 0.0
    for part in parallel_map(weighed, range(0, samples, batch), workers):
        total, each, runs, squares = total + part[0], each + part[1], runs + part[2], squares + part[3]
    if not squares[0].sum():
        raise InputError(
            "No sample can explain these findings. Check them against the inputs, or raise samples."
        )
    effective, shares = total**2 / float(squares[0].sum()), runs / total
    if effective < _FEW_SAMPLES:
        notes.warn(
            f"The findings leave only {effective:,.0f} effective samples, too few to trust. Raise samples.",
            "few_effective",
        )
    elif (failing := effective * shares[-1, 1:].sum()) < _FEW_FAILURES:
        notes.warn(
            f"Only about {failing:.0f} samples fail even by the last age, too few to trust. Raise samples.",
            "few_failures",
        )
    risk, index = shares @ by_run, pd.Index(times, name="age_years")
    system = {f"p_adjacent_{run}": shares[:, at:].sum(axis=1) for at, run in enumerate(ratings, 1)} | {
        "risk": risk,
        "standard_error": np.sqrt((squares * (by_run - risk[:, None]) ** 2).sum(axis=1)) / total,
        "rank": _RANKS[np.searchsorted(_RANK_TOPS, risk)],
    }
    due = times[(risk >= threshold) & (times > max((finding.age_years for finding in findings), default=-1))]
    last = pd.DataFrame({"detail": range(details), "probability": each[-1] / total})
    last["risk"] = last["probability"] * ratings.get(1, 0.0)
    return FatigueRisk(
        details=pd.DataFrame(each / total, index),
        system=pd.DataFrame(system, index),
        ranking=last.sort_values("probability", ascending=False, ignore_index=True),
        next_inspection_years=float(due[0]) if len(due) else None,
        effective_samples=effective,
        notes=notes,
    )


def _completed(inputs: Inputs, notes: Notes) -> Inputs:
    usual = {  # Table 13.2, and the last two of our own
        "initial_mm": random_input("exponential", mean=0.11),
        "log_paris_c": random_input("normal", mean=-29.97, cov=0.017),
        "cycles_a_year": random_input("normal", mean=1e6, cov=0.07),
        "stress_factor": random_input("lognormal", mean=1, cov=0.1),
        "geometry_factor": random_input("lognormal", mean=1, cov=0.1),
        "geometry": 1.12,
        "corrosion_factor": 1.0,
    }
    if set(inputs) - {*usual, *_REQUIRED} or set(_REQUIRED) - set(inputs):
        raise InputError(
            f"inputs needs {' and '.join(_REQUIRED)}, and may have only {', '.join(usual)} besides."
        )
    if assumed := [name for name in usual if name not in inputs]:
        notes.assume(
            f"These inputs are assumed, mostly as for Dong's welded ship details: {', '.join(assumed)}.",
            "assumed_inputs",
        )
    return {name: inputs.get(name, usual.get(name)) for name in (*usual, *_REQUIRED)}


@dataclass(frozen=True)
class _DetailRow:
    inputs: Inputs
    details: int
    correlation: float
    power: float
    critical_mm: float

    def sample(
        self, random: np.random.Generator, count: int, times: Floats, findings: Sequence[Finding]
    ) -> tuple[Floats, Bools]:
        """Each sample's weight, and by time, sample and detail whether it has failed."""
        values = {}
        for name, given in self.inputs.items():
            shared = self.correlation if name in _CORRELATED else 0
            scores = (1 - shared) ** 0.5 * random.standard_normal((count, self.details))
            values[name] = values_at(name, given, scores + shared**0.5 * random.standard_normal((count, 1)))
        loading, weights, renewed = self._loading(values), np.ones(count), np.zeros(self.details)
        initial, rate = values["initial_mm"], loading * np.exp(values["log_paris_c"])
        failed = np.array(
            [paris_size(initial, rate * time, self.power) >= self.critical_mm for time in times]
        )
        for finding in sorted(findings, key=lambda each: each.age_years):
            at, age = finding.detail, finding.age_years
            size = paris_size(initial[:, at], rate[:, at] * (age - renewed[at]), self.power)
            seen = detection_probability(size, scale_mm=finding.scale_mm, smallest_mm=finding.smallest_mm)
            weights *= seen if finding.found else 1 - seen
            if finding.repaired:
                fresh, log_c = (
                    values_at(name, self.inputs[name], random.standard_normal(count)) for name in _MATERIAL
                )
                initial[:, at], rate[:, at], renewed[at] = fresh, loading[:, at] * np.exp(log_c), age
                later = times >= age
                sizes = paris_size(fresh, rate[:, at] * (times[later, None] - age), self.power)
                failed[later, :, at] = sizes >= self.critical_mm
        return weights, failed

    def _loading(self, values: Mapping[str, Floats]) -> Floats:
        """The growth in a year, but for Paris's constant."""
        for name, drawn in values.items():
            if not name.startswith("log_") and (drawn < 0).any():
                raise InputError(f"{name} must not be negative. Use a lognormal or a truncated normal input.")
        scale = np.exp(values["log_stress_scale"]) * values["stress_factor"]
        intensity = scale * values["geometry"] * values["geometry_factor"] * math.sqrt(math.pi)
        moment = special.gamma(1 + self.power * values["inverse_shape"])
        return np.asarray(
            values["corrosion_factor"] * values["cycles_a_year"] * intensity**self.power * moment
        )


def _longest_runs(broken: Bools) -> Floats:
    so_far = broken.cumsum(axis=1)
    return np.asarray((so_far - np.maximum.accumulate(np.where(broken, 0, so_far), axis=1)).max(axis=1))
