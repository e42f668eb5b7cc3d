"""The user's own curves: stated, or fitted to pairs of intensity and demand, by age and scour if given."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from netrisk._core.arrays import Floats
from netrisk._core.checks import check_choice, check_number
from netrisk._core.errors import InputError
from netrisk._core.measures import SHAKING, measure_columns
from netrisk.bridges.fragility.hazus import CLASSES, DISPERSION

DEEPEST_SCOUR_M = 3.0
_DUCTILITIES = (1.0, 2.9, 4.6, 5.0)
_CAPACITY_AND_MODEL = float(np.hypot(0.25, 0.2))


@dataclass(frozen=True, eq=False)
class CurveGrid:
    """`figures` holds the logs of four medians and then the dispersion, by age and depth."""

    ages: Floats
    depths_m: Floats
    figures: Floats

    @classmethod
    def of(cls, fitted: Mapping[tuple[float, float], tuple[tuple[float, ...], float]]) -> "CurveGrid":
        ages, depths = (np.unique(each) for each in zip(*fitted, strict=True))
        if missing := [(age, depth) for age in ages for depth in depths if (age, depth) not in fitted]:
            raise InputError(
                f"The cases lack age {missing[0][0]:g} with {missing[0][1]:g} m of scour. Give every age "
                "at every depth."
            )
        rows = [[[*np.log(fitted[age, depth][0]), fitted[age, depth][1]] for depth in depths] for age in ages]
        return cls(ages, depths, np.array(rows))

    def at(self, ages: Floats, depths_m: Floats) -> tuple[Floats, Floats]:
        """The medians and dispersions, straight between the cases and level beyond them."""
        by_age = _shares(self.ages, ages)
        by_depth = _shares(self.depths_m, np.minimum(depths_m, DEEPEST_SCOUR_M))
        figures = np.einsum("ab,db,adf->bf", by_age, by_depth, self.figures)
        return np.exp(figures[:, :4]), figures[:, 4:]


def _shares(known: Floats, wanted: Floats) -> Floats:
    return np.array([np.interp(wanted, known, one) for one in np.eye(len(known))])


@dataclass(frozen=True)
class UserCurve:
    """Four lognormal curves, for the bridges named or else for all."""

    measure: str
    medians: tuple[float, ...]
    dispersions: tuple[float, ...]
    classes: tuple[str, ...]
    ids: tuple[str, ...]
    grid: CurveGrid | None = None


def numbers(name: str, given: Any, count: int | None = None, *, above: bool = True) -> tuple[float, ...]:
    """A list of positive numbers; without `above`, zero is allowed."""
    if not isinstance(given, list | tuple | np.ndarray) or count not in (None, len(given)):
        raise InputError(f"{name} must be a list of {f'{count} ' if count else ''}numbers; not {given!r}.")
    return tuple(check_number(name, each, 0, above=above) for each in given)


def rising(name: str, given: Any) -> tuple[float, ...]:
    """A number for each damage state."""
    values = numbers(name, given, 4)
    if list(values) != sorted(values):
        raise InputError(f"{name} must not fall from slight to complete damage; not {given!r}.")
    return values


def parse_curve(entry: Mapping[str, Any]) -> UserCurve:
    if not isinstance(entry, Mapping):
        raise InputError("Each curve is a table with a measure and medians: start it with [[curves]].")
    fitted = next((key for key in ("pairs", "cases") if key in entry), None)
    keys = (fitted, "capacities", "added_dispersion") if fitted else ("medians", "dispersion")
    for key in entry:
        check_choice("A key of this curve", key, ("measure", "classes", "ids", *keys))
    measure = check_choice("A curve's measure", entry.get("measure", ""), measure_columns())
    grid = None
    if fitted == "cases":
        check_choice("The measure of cases", measure, SHAKING.columns)
        by_case = _fitted_cases(entry)
        grid, (medians, spread) = CurveGrid.of(by_case), by_case[min(by_case)]
    elif fitted:
        medians, spread = _fitted(entry)
    else:
        medians, spread = rising("medians", entry.get("medians")), entry.get("dispersion", DISPERSION)
    dispersions = numbers("dispersion", spread if isinstance(spread, list | tuple) else [spread] * 4, 4)
    for key in ("classes", "ids"):
        if key in entry and not (isinstance(entry[key], list | tuple) and entry[key]):
            raise InputError(f"A curve's {key} must be a list of one or more names; not {entry[key]!r}.")
    if "classes" in entry and "ids" in entry:
        raise InputError("Give a curve classes or ids, not both.")
    classes = tuple(check_choice("A class", str(name).upper(), CLASSES) for name in entry.get("classes", ()))
    return UserCurve(measure, medians, dispersions, classes, tuple(map(str, entry.get("ids", ()))), grid)


def _fitted_cases(entry: Mapping[str, Any]) -> dict[tuple[float, float], tuple[tuple[float, ...], float]]:
    cases = entry["cases"] if isinstance(entry["cases"], list | tuple) else []
    if not cases or not all(isinstance(each, Mapping) for each in cases):
        raise InputError("cases must list tables with pairs: start each with [[curves.cases]].")
    fitted = {}
    for case in cases:
        for key in case:
            check_choice("A key of a case", key, ("age_years", "scour_depth_m", "pairs", "p_spalled"))
        age, depth = (check_number(name, case.get(name, 0), 0) for name in ("age_years", "scour_depth_m"))
        if (age, depth) in fitted:
            raise InputError(f"Two cases have age {age:g} and {depth:g} m of scour. Join their pairs.")
        pairs = case.get("pairs")
        if "p_spalled" in case and isinstance(pairs, list | tuple | np.ndarray):
            share = check_number("p_spalled", case["p_spalled"], 0, 1)
            triples = (numbers("With p_spalled, each of the pairs", each, 3) for each in pairs)
            pairs = [
                (intensity, (1 - share) * whole + share * spalled) for intensity, whole, spalled in triples
            ]
        fitted[age, depth] = _fitted({**entry, "pairs": pairs})
    return fitted


def _fitted(entry: Mapping[str, Any]) -> tuple[tuple[float, ...], float]:
    """Regress log demand on log intensity: Dong's equations 2.8, 2.9, 3.1 and 3.2."""
    if not isinstance(pairs := entry["pairs"], list | tuple | np.ndarray) or len(pairs) < 3:
        raise InputError("pairs must list at least three pairs [intensity, demand].")
    x, y = np.log([numbers("Each of the pairs", pair, 2) for pair in pairs]).T
    slope = np.cov(x, y)[0, 1] / x.var(ddof=1) if np.ptp(x) > 1e-9 else 0.0
    if slope < 0.01:
        raise InputError("Demand must rise with intensity. Give each of the pairs as [intensity, demand].")
    intercept = y.mean() - slope * x.mean()
    scatter = np.sqrt(((y - intercept - slope * x) ** 2).sum() / (len(x) - 2))
    capacities = rising("capacities", entry.get("capacities", _DUCTILITIES))
    added = check_number("added_dispersion", entry.get("added_dispersion", _CAPACITY_AND_MODEL), 0)
    medians = np.exp((np.log(capacities) - intercept) / slope)
    return tuple(medians.tolist()), float(np.hypot(scatter, added) / slope)
