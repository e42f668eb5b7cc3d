"""Deterioration and maintenance against Ferreira (2018)."""

import dataclasses
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import optimize

import netrisk as nr
from netrisk.bridges import Forecast
from netrisk.bridges.deterioration.fit import pearson_test
from netrisk.bridges.deterioration.semi_markov import state_shares
from netrisk.distributions import excess
from scripts.validation.checks import Check
from scripts.validation.ferreira.models import life, model_from_moments, weibull_model, yearly_records
from scripts.validation.ferreira.results import MOMENTS, SOLUTIONS, TRANSITIONS

SAMPLING = "rounding, and sampling on both sides"
_USES = {
    "deck-1": {"D5": 3.2},
    "deck-2": {"D4": 6.8, "D5": 3.3},
    "deck-3": {"D2": 4.6, "D4": 4.3, "D5": 1.9},
    "bearing-1": {"B4": 2.8},
    "bearing-2": {"B4": 1.3},
    "bearing-3": {"B2": 11.1, "B3": 2.1, "B4": 0.9},
    "cladding-1": {"major": 1.40},
    "cladding-2": {"major": 0.05, "minor": 2.65},
    "cladding-3": {"major": 0.006, "minor": 1.81, "cleaning": 4.00},
}
_FIRST_USES = {
    "cladding-1": {"major": 55.3},
    "cladding-2": {"major": 91.9, "minor": 32.8},
    "cladding-3": {"major": 88.9, "minor": 46.5, "cleaning": 14.9},
}
# The year in which the mean state passes a level
_CROSSINGS = {
    ("deck", "weibull"): {4.5: 104},
    ("bearing", "weibull"): {4.5: 60},
    ("bearing", "gumbel"): {4.5: 48},
    ("bearing", "normal"): {4.5: 49},
    ("cladding", "weibull"): {1.5: 28, 2.5: 54, 3.5: 84},
    ("cladding", "exponential"): {1.5: 22, 2.5: 67},
    ("cladding", "gumbel"): {3.5: 90},
}
_RUNS = 50_000


def bridge_checks() -> list[Check]:
    return [*_goodness_of_fit(), *_moments(), *_crossings(), *_recovery(), *_policies(), *_intervals()]


def _goodness_of_fit() -> Iterator[Check]:
    from scipy.special import chdtrc

    for component, published in (("deck", 12.97), ("bearing", 7.74)):
        observed, expected = (np.array(counts, dtype=float) for counts in TRANSITIONS[component])
        test = pearson_test(observed, expected, 5)
        yield Check(
            f"Chi-square statistic, {component}s",
            "Table 5.8",
            published,
            test["statistic"],
            0.1,
            "rounded inputs",
        )
    critical = optimize.brentq(lambda statistic: chdtrc(test["degrees_of_freedom"], statistic) - 0.05, 1, 99)
    yield Check("Its critical value at 5 %", "Eq. 5.3", 23.69, critical, 0.01)


def _moments() -> Iterator[Check]:
    times = np.linspace(0, 80, 40_001) ** 2
    gaps: list[float] = []
    for component in ("deck", "bearing", "cladding"):
        for sojourn, printed in zip(
            weibull_model(component).sojourns, MOMENTS[component, "weibull"], strict=True
        ):
            deviation = float(np.sqrt(2 * np.trapezoid(excess(sojourn, times), times) - sojourn.mean**2))
            gaps += [abs(sojourn.mean - printed[0]), abs(deviation - printed[1])]
    yield Check(
        f"Largest gap in {len(gaps)} Weibull means and deviations",
        "Tables 5.14, 5.16, 6.2",
        0,
        max(gaps),
        0.01,
    )


def _crossings() -> Iterator[Check]:
    for (component, family), levels in _CROSSINGS.items():
        model = (
            weibull_model(component)
            if family == "weibull"
            else model_from_moments(family, MOMENTS[component, family])
        )
        mean_state = state_shares(model.sojourns, 150) @ np.arange(model.states)
        for level, year in levels.items():
            case = f"Year the mean state passes {level}, {family} {component}s"
            yield Check(
                case,
                "Chapters 5, 6",
                year,
                float(np.argmax(mean_state >= level)),
                2,
                "read off a plotted curve",
            )


def _recovery() -> Iterator[Check]:
    truth = weibull_model("bearing")
    fit = nr.fit_deterioration(yearly_records(truth, 2000, 60), family="weibull")
    for row, true in zip(fit.sojourns.itertuples(), truth.mean_sojourn_years, strict=True):
        three_errors = 3 * (row.high_years - row.low_years) / (2 * 1.96)
        case = f"Mean stay in state {row.state}, fitted to 2,000 yearly histories"
        yield Check(case, "Synthetic", true, row.mean_years, three_errors, "three standard errors")


def _run(name: str, interval: float | None = None, runs: int = _RUNS) -> Forecast:
    component, policy = name.split("-")[0], nr.read_policy(name)
    if interval is not None:
        policy = dataclasses.replace(policy, inspection_years=interval)
    return life(weibull_model(component), policy, 100 if component == "cladding" else 150, samples=runs)


def _policies() -> Iterator[Check]:
    runs = {name: _run(name) for name in _USES}
    for name, published in _USES.items():
        actions = runs[name].actions.set_index("action")
        for action, uses in published.items():
            tolerance = (
                0.08
                if not name.startswith("cladding")
                else 0.02
                if uses > 1
                else 0.005
                if uses > 0.01
                else 0.002
            )
            yield Check(
                f"{name}: uses of {action}",
                "Sections 5.6, 6.6",
                uses,
                actions["uses"][action],
                tolerance,
                SAMPLING,
            )
        for action, year in _FIRST_USES.get(name, {}).items():
            row = actions.loc[action]
            error = row["first_use_sd_years"] * np.sqrt(2 / (_RUNS * row["p_used"]))
            case = f"{name}: year of the first {action}"
            yield Check(case, "Tables 6.12-6.16", year, row["first_use_years"], 0.05 + 3 * error, SAMPLING)
    repairs = runs["bearing-2"].actions.set_index("action")["uses"]["B3"]
    yield Check("bearing-2: uses of B3 (printed as 3.6)", "Independent code", 3.37, repairs, 0.03, "sampling")
    cost = {name: runs[name].years["cost"].iloc[-1] for name in ("deck-1", "deck-2", "deck-3")}
    for other, saving in (("deck-2", 60), ("deck-1", 20)):
        case = f"deck-3 saves on {other}, percent"
        yield Check(
            case,
            "Section 5.6.1",
            saving,
            100 * (1 - cost["deck-3"] / cost[other]),
            2.5,
            "given as a round figure",
        )
    for name, state in (("deck-1", 1.5), ("deck-2", 1.5), ("deck-3", 2.2)):
        settled = runs[name].years["mean_state"][60:].mean()
        yield Check(
            f"{name}: settled mean state", "Section 5.6.1", state, settled, 0.1, "read off a plotted curve"
        )


def _intervals() -> Iterator[Check]:
    """The published solutions had 1,000 runs each, and were then picked by an optimiser for being good."""
    gaps = []
    for name, interval, state, cost, uses in SOLUTIONS:
        run = _run(name, interval, runs=10_000)
        ours = run.actions.set_index("action")["uses"]
        is_slip = (name, interval) == ("deck-3", 3.03)  # its cost is above that of more frequent inspections
        gaps.append(
            {
                "mean state": abs(run.years["mean_state"].mean() - state),
                "uses": max(abs(ours[action] - count) for action, count in uses.items()),
                "cost, percent": 0 if is_slip else 100 * abs(run.years["cost"].iloc[-1] / cost - 1),
            }
        )
    for (what, gap), tolerance in zip(pd.DataFrame(gaps).max().items(), (0.05, 0.25, 7), strict=True):
        case = f"Largest gap over {len(gaps)} inspection intervals: {what}"
        yield Check(case, "Tables 8.1-8.16", 0, gap, tolerance, "1,000 runs each, selected by an optimiser")
