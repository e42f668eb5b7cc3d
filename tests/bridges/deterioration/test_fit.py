"""All records here are synthetic, unless they come from the `data` fixture."""

import dataclasses
import json

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, optimize, stats

import netrisk as nr
from netrisk import distributions as d
from netrisk.bridges import Deterioration
from netrisk.bridges.deterioration import model
from scripts.tools.default_model import default_model
from scripts.validation.ferreira.models import yearly_records
from tests.bridges.deterioration.test_likelihood import generator
from tests.support import ROOT

TRUTHS = {
    "exponential": [d.exponential(rate=0.2), d.exponential(rate=0.1)],
    "weibull": [d.weibull(scale=5, shape=0.7), d.weibull(scale=12, shape=2)],
    "gumbel": [d.gumbel(location=6, scale=2), d.gumbel(location=10, scale=4)],
    "normal": [d.normal(mean=7, deviation=2), d.normal(mean=12, deviation=4)],
    "lognormal": [d.lognormal(log_mean=1.5, log_deviation=0.8), d.lognormal(log_mean=2.3, log_deviation=0.6)],
}
AGEING = Deterioration([d.weibull(scale=8, shape=3), d.weibull(scale=12, shape=3)])


def errors_from_truth(fit, sojourns):
    """In standard errors."""
    table = fit.parameters
    true = [value for sojourn in sojourns for value in sojourn.parameters]
    return ((table["estimate"] - true) / (table["high"] - table["low"]) * 2 * 1.96).abs()


@pytest.mark.parametrize("family", TRUTHS)
def test_known_family_and_parameters_are_recovered_from_yearly_records(family):
    fit = nr.fit_deterioration(yearly_records(Deterioration(TRUTHS[family]), 1500, 30))
    assert fit.families["family"][0] == family
    assert fit.families["aic"].is_monotonic_increasing and len(fit.families) == 5
    assert errors_from_truth(fit, TRUTHS[family]).max() < 3.5
    assert fit.sojourns["supported"].all()


def test_the_sources_rule_is_biased_by_yearly_records():
    records = yearly_records(AGEING, 500, 30)
    exact, simple = (
        nr.fit_deterioration(records, family="weibull", fresh_sojourns=fresh) for fresh in (False, True)
    )
    assert exact.model.mean_sojourn_years == pytest.approx(AGEING.mean_sojourn_years, rel=0.05)
    assert simple.model.mean_sojourn_years[1] != pytest.approx(AGEING.mean_sojourn_years[1], rel=0.3)


def test_stock_of_mixed_ages_with_and_without_year_built():
    records = yearly_records(AGEING, 3000, 60)
    first_seen = np.random.default_rng(1).integers(0, 50, 3000)[records["bridge_id"]]
    seen = records[records["year"].between(first_seen, first_seen + 8) & (records["year"] > 0)]
    seen = seen.assign(year=seen["year"] + 1950, year_built=1950)
    for ignore in (False, True):
        fit = nr.fit_deterioration(seen, family="weibull", ignore_year_built=ignore)
        assert errors_from_truth(fit, AGEING.sojourns).max() < 3.5
    undated = seen.drop(columns="year_built")
    assert nr.fit_deterioration(undated, family="weibull", ignore_year_built=True).model == fit.model
    with pytest.warns(nr.NetriskWarning, match="probably not new"):
        nr.fit_deterioration(undated, family="weibull")


def test_markov_fit_equals_an_independent_one():
    records = yearly_records(AGEING, 200, 20).query("year % 4 == 0")
    states = records["state"].to_numpy().reshape(200, -1)

    def negative_log(rates):
        return -np.log(linalg.expm(4 * generator(rates))[states[:, :-1], states[:, 1:]]).sum()

    best = optimize.minimize(negative_log, [0.1, 0.1], method="Nelder-Mead", options={"xatol": 1e-7})
    fit = nr.fit_deterioration(records, family="markov")
    assert fit.parameters["estimate"].tolist() == pytest.approx(best.x, rel=1e-3)
    assert fit.families["log_likelihood"][0] == pytest.approx(-best.fun, abs=0.01)


def test_intervals_cover_and_the_group_test_keeps_its_level():
    truth = Deterioration(TRUTHS["exponential"])
    covered, p_values = [], []
    for seed in range(60):
        records = yearly_records(truth, 80, 12, seed).assign(side=lambda rows: rows["bridge_id"] % 2)
        fit = nr.fit_deterioration(records, family="exponential", group_by="side", workers=1)
        pooled = fit.sojourns.head(2)
        covered += list((pooled["low_years"] < [5, 10]) & (pooled["high_years"] > [5, 10]))
        p_values.append(fit.group_test["p_value"])
    assert stats.binomtest(sum(covered), len(covered), 0.95).pvalue > 0.01
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


def test_groups_that_differ_are_told_apart_and_forecast_apart():
    coast = yearly_records(Deterioration([d.weibull(scale=4, shape=3), AGEING.sojourns[1]]), 150, 30, 1)
    tiny = yearly_records(AGEING, 2, 30, 2)
    parts = {"coast": coast, "inland": yearly_records(AGEING, 150, 30), "tiny": tiny}
    records = pd.concat(
        rows.assign(Zone=name, bridge_id=name + rows["bridge_id"].astype(str)) for name, rows in parts.items()
    )
    fit = nr.fit_deterioration(records, family="weibull", group_by="zone")
    assert fit.group_test["p_value"] < 1e-6 and fit.group_test["degrees_of_freedom"] == 8
    assert fit.model.groups["tiny"] == fit.model.sojourns
    bridges = pd.DataFrame({"bridge_id": list("abc"), "state": 0, "zone": ["coast", "inland", "moon"]})
    with pytest.warns(nr.NetriskWarning, match="1 of the bridges have no 'Zone'"):
        coast_state, inland_state, other = nr.forecast(bridges, deterioration=fit.model, years=6).bridges[
            "final_mean_state"
        ]
    assert coast_state > other > inland_state


def test_chi_square_rejects_a_wrong_model_only():
    truth = Deterioration([d.weibull(scale=4, shape=4)] * 4)
    records = yearly_records(truth, 600, 20).query("year % 5 == 0")
    right, wrong = (nr.fit_deterioration(records, family=family) for family in ("weibull", "exponential"))
    assert wrong.chi_square["p_value"] < 1e-6 < 0.05 < right.chi_square["p_value"]
    assert wrong.chi_square["degrees_of_freedom"] == 14 - 1 - 4
    by_row = wrong.transitions.groupby("from_state")[["observed", "expected"]].sum()
    np.testing.assert_allclose(by_row["observed"], by_row["expected"])


def test_chi_square_gives_no_verdict_on_too_few_cells():
    once = yearly_records(AGEING, 300, 15).query("year in (0, 15)")
    assert nr.fit_deterioration(once, family="weibull").chi_square["p_value"] is None


def test_states_with_no_data_are_flagged():
    with pytest.warns(nr.NetriskWarning, match="cannot settle the stay in state 2, 3"):
        fit = nr.fit_deterioration(yearly_records(AGEING, 100, 25), family="weibull", states=5)
    assert fit.model.unsupported_states == (2, 3)
    assert np.isfinite(fit.model.mean_sojourn_years).all()
    with pytest.warns(nr.NetriskWarning, match="could not settle"):
        nr.forecast(pd.DataFrame({"bridge_id": [1], "state": [0]}), deterioration=fit.model, samples=2)


def test_result_does_not_depend_on_workers_or_row_order():
    records = yearly_records(AGEING, 60, 25)
    shuffled = records.sample(frac=1, random_state=0)
    assert nr.fit_deterioration(records, workers=1).model == nr.fit_deterioration(shuffled, workers=3).model


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"state": 1}, {}, "nothing to fit"),
        ({}, {"family": "gamma"}, "family"),
        ({}, {"states": 2}, "states"),
        ({}, {"group_by": "owner"}, "no column 'owner'"),
        ({"owner": "city"}, {"group_by": "owner", "family": "markov"}, "needs 2 to 50 groups"),
    ],
)
def test_bad_input(change, options, message):
    with pytest.raises(nr.InputError, match=message):
        nr.fit_deterioration(yearly_records(AGEING, 20, 30).assign(**change), **options)


def test_model_survives_its_file(tmp_path):
    fit = nr.fit_deterioration(
        yearly_records(AGEING, 60, 25).assign(side=lambda rows: rows["bridge_id"] % 2),
        family="gumbel",
        group_by="side",
    )
    assert nr.read_deterioration(nr.write_results(fit, tmp_path)) == fit.model
    assert (
        json.loads((tmp_path / "summary.json").read_bytes())["mean_sojourn_years"]
        == fit.model.mean_sojourn_years
    )


@pytest.mark.parametrize("version", range(1, model.FORMAT_VERSION + 1))
def test_every_model_format_still_opens(version):
    model = nr.read_deterioration(ROOT / "tests" / "samples" / f"model_v{version}.json")
    expected = dataclasses.replace(
        AGEING,
        basis="Synthetic.",
        unsupported_states=[1],
        group_by="zone",
        groups={"coast": TRUTHS["normal"]},
    )
    assert model == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version": 1', '"format_version": 9', "Upgrade"),
        ("8.0", "-8", "scale must be"),
        ("8.0", "9" * 400, "scale must be"),
        ('"sojourns"', '"x"', "not a whole"),
        ("}", "", "not a whole"),
        ("netrisk", "other", "not a deterioration model"),
    ],
)
def test_damaged_model_is_refused(tmp_path, old, new, message):
    (tmp_path / "m.json").write_text(
        (ROOT / "tests" / "samples" / "model_v1.json").read_text().replace(old, new)
    )
    with pytest.raises(nr.InputError, match=rf"m\.json.*{message}"):
        nr.read_deterioration(tmp_path / "m.json")


def test_default_model_is_what_its_data_give(data):
    stored, fitted = (
        nr.read_deterioration(),
        default_model(data / "nbi" / "AZ19.txt.gz", data / "nbi" / "NE_infobridge.csv.gz"),
    )
    assert (stored.basis, stored.unsupported_states) == (fitted.basis, fitted.unsupported_states)
    assert stored.mean_sojourn_years == pytest.approx(fitted.mean_sojourn_years, rel=0.01)
