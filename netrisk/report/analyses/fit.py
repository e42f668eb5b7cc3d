"""The report on a fitted deterioration model. It has charts but no map."""

import numpy as np
import pandas as pd

from netrisk._core.keywords import attributes
from netrisk.bridges import Fit
from netrisk.bridges.deterioration.model import model_json
from netrisk.bridges.deterioration.semi_markov import state_shares
from netrisk.report import wording
from netrisk.report.model import Files, Report
from netrisk.report.web import charts

PROFILE_YEARS = 150
_SIGNIFICANCE = 0.05


def fit_report(fit: Fit) -> Report:
    model, best = fit.model, fit.families.iloc[0]
    shares = state_shares(model.sojourns, PROFILE_YEARS)
    ages = np.arange(PROFILE_YEARS + 1)
    profile = {"age_years": ages, "mean_state": shares @ np.arange(model.states)}
    profile |= {f"p_state_{state}": column for state, column in enumerate(shares.T)}
    summary = {
        "family": best["family"],
        "mean_sojourn_years": model.mean_sojourn_years,
        "unsupported_states": model.unsupported_states,
        "log_likelihood": best["log_likelihood"],
        "aic": best["aic"],
        "chi_square": fit.chi_square,
        "group_test": fit.group_test,
        "rejected_records": len(fit.rejected),
    }
    tables = attributes(fit, "families", "sojourns", "parameters", "transitions")
    tables |= {"profile": pd.DataFrame(profile), "rejected_records": fit.rejected}
    chart = charts.shares("A new bridge's state, by age", ages.astype(float), shares, "Age in years")
    files: Files = {"model.json": model_json(model), "profile.svg": chart.svg}
    return Report("fit", None, fit.notes, _findings(fit), summary, tables, files=files)


def _findings(fit: Fit) -> list[str]:
    best, *others = fit.families.itertuples()
    lead = f", {others[0].aic - best.aic:.1f} AIC points ahead of {others[0].family}" if others else ""
    findings = [f"{fit.model.basis} Sojourns are {best.family}{lead}."]
    for row in fit.sojourns.head(fit.model.states - 1).itertuples():
        if row.supported:
            interval = wording.span(row.low_years, row.high_years)
            stay = f"{wording.amount(row.mean_years)} years on average (95%: {interval})"
        else:
            stay = f"not settled by the data, with {wording.count(row.exits, 'bridge')} seen to leave it"
        findings.append(f"State {row.state}: {stay}.")
    if (p_value := fit.chi_square["p_value"]) is not None:
        verdict = "rejects" if p_value < _SIGNIFICANCE else "does not reject"
        findings.append(f"The chi-square test, a lenient one, {verdict} the model (p = {p_value:.2g}).")
    else:
        findings.append("The chi-square test cannot judge the model: the records fill too few of its cells.")
    if fit.group_test and (p_value := fit.group_test["p_value"]) is not None:
        verdict = "differ" if p_value < _SIGNIFICANCE else "show no clear difference"
        findings.append(
            f"The groups by {fit.model.group_by} {verdict} (likelihood ratio, p = {p_value:.2g})."
        )
    return findings
