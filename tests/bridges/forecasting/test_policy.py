import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netrisk as nr
from netrisk import distributions as d
from netrisk.bridges import Action, Policy
from netrisk.bridges.forecasting.policy import preset_names
from tests.support import ROOT

SAMPLE = ROOT / "tests" / "samples" / "policy_v1.toml"


def test_format_1_still_opens():
    repair = Action(
        "repair",
        states=[4, 5],
        cost=900,
        per="m2",
        improve_to={1: 0.75, 2: 0.25},
        delay_years=d.uniform(0, 2),
        resets=["seal"],
    )
    seal = Action(
        "seal",
        kind="preventive",
        states=[1, 2],
        cost=4000,
        suppress_years=d.exponential(rate=0.5),
        slow_years=d.triangular(4, 6, 8),
        slow_share=0.4,
        max_uses=2,
        min_gap_years=5,
    )
    assert nr.read_policy(SAMPLE) == Policy(
        "synthetic",
        actions=[repair, seal],
        inspection_years=2,
        inspection_cost=500,
        discount_rate=0.03,
        clock="redraw",
        currency="USD",
    )


def test_presets_are_the_published_strategies(data):
    published = pd.read_csv(data.parent / "reference" / "ferreira" / "strategies.csv", dtype=str).fillna("")
    strategies = published.groupby(published["component"] + "-" + published["strategy"])
    assert preset_names() == sorted(strategies.groups) and len(strategies) == 10
    for name, rows in strategies:
        for action, row in zip(nr.read_policy(name).actions, rows.itertuples(), strict=True):
            states = [int(state) if state.isdigit() else "ABCDE".index(state) for state in row.states.split()]
            assert (action.name, action.states, list(action.resets)) == (
                row.action,
                states,
                row.resets.split(),
            )
            assert str(action.max_uses or "") == row.max_uses


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("cost = 900", "cost = -1", "action repair: cost must be"),
        ("cost = 900", "cots = 900", "'cots' is not a key here. Did you mean 'cost'"),
        ("[[action]]", "[[actions]]", "Did you mean 'action'"),
        ("states = [4, 5]", "", "action repair: 'states' is missing"),
        ("states = [4, 5]", 'states = "45"', "A state must be"),
        ("0.75", "0.7", "add up to 0.95"),
        ('["seal"]', '["paint"]', "What 'repair' resets"),
        ("[4, 6, 8]", "[8, 6, 4]", "slow_years: A triangular"),
        ("slow_share = 0.4", "", "go together"),
        ("0.03", "3", "discount_rate"),
        ("inspection_years = 2", "inspection_years = 0", "inspection_years"),
        ("format_version = 1", "format_version = 2", "Upgrade"),
        ("=", ":", "not valid TOML"),
    ],
)
def test_faults_name_their_key(tmp_path, old, new, message):
    (tmp_path / "p.toml").write_text(SAMPLE.read_text().replace(old, new))
    with pytest.raises(nr.InputError, match=rf"p\.toml.*{message}"):
        nr.read_policy(tmp_path / "p.toml")


def test_unknown_preset_lists_the_others():
    with pytest.raises(nr.InputError, match="bearing-1, bearing-2"):
        nr.read_policy("deck-9")


@pytest.mark.parametrize(
    "line", [line for line in SAMPLE.read_text().splitlines() if " = " in line and "#" not in line]
)
@given(
    value=st.sampled_from(
        [
            "true",
            '"x"',
            "[]",
            "[[1]]",
            '["a", 1]',
            "{}",
            "{ a = 1 }",
            "nan",
            "1e999",
            "-1",
            "1.5",
            "2020-01-01",
        ]
    )
)
def test_any_value_gives_a_policy_that_runs_or_an_input_error(tmp_path, line, value):
    (tmp_path / "p.toml").write_text(SAMPLE.read_text().replace(line, f"{line.split(' = ')[0]} = {value}"))
    try:
        policy = nr.read_policy(tmp_path / "p.toml")
    except nr.InputError as error:
        assert "p.toml" in str(error)
    else:
        result = nr.forecast(
            pd.DataFrame({"bridge_id": [1], "state": [4]}), policy=policy, years=5, samples=5
        )
        assert result.years.notna().all(axis=None)
