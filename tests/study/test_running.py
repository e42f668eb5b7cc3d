import dataclasses
import errno
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import netrisk as nr
from netrisk.report.web import charts
from netrisk.study.cache import _unpacked
from netrisk.study.narrative import answers
from tests.study.town import QUAKE, edit, exit_code, summary_of, write_town, written
from tests.support import ROOT

PLAN_STAGES = ["plan", "damage_plan", "recovery_plan"]
NO_CHARTS = """
from netrisk.report.web import charts
charts._chart = lambda title, *_: charts.Chart(title, "")
"""


@pytest.fixture(scope="module", autouse=True)
def no_charts():
    """Drawing is most of a small study's time. The browser's tests look at the charts."""
    drawing = charts._chart
    exec(NO_CHARTS)
    yield
    charts._chart = drawing


@pytest.fixture(scope="module")
def first(tmp_path_factory, no_charts):
    folder = write_town(tmp_path_factory.mktemp("first"))
    return folder, run(folder)


@pytest.fixture
def town(first, tmp_path):
    """A copy of the folder, with its results and their stages."""
    return shutil.copytree(first[0], tmp_path / "town")


def run(folder, **options):
    return nr.run_study(folder / "study.toml", folder / "results", **options)


def scenarios(study):
    return study.tables["scenarios"].set_index("scenario")


def without_traffic(folder):
    edit(
        folder / "study.toml",
        'traffic.model = "equilibrium"\nrecovery.samples = 4',
        "traffic = false\nrecovery = false",
    )


def test_scenarios_equal_the_library_called_by_hand(first):
    folder, study = first
    roads = nr.add_places(nr.read_network(folder / "links.csv"), folder / "towns.csv")
    roads = nr.add_bridges(roads, folder / "bridges.csv")
    quake = nr.hazards.earthquake([-96.97, 30.03], magnitude=6.8)
    ageing = {"forecast": nr.forecast(roads, start_year=2025, years=30)}
    plan = nr.plan_retrofit(roads, hazard=quake, budget=150_000, year=2055, samples=200, **ageing)
    levels = plan.actions.set_index("bridge_id")["action"].str.extract(r"(\d+)")[0].astype(float) / 100
    strengthened = roads.bridges.assign(retrofit=roads.bridges["bridge_id"].map(levels))
    cases = {"today": (roads, 2025), "future": (roads, 2055)}
    cases["plan"] = dataclasses.replace(roads, bridges=strengthened), 2055
    for name, (network, year) in cases.items():
        damage = nr.assess_damage(
            network, quake, year=year, facilities=folder / "hospitals.csv", samples=300, **ageing
        )
        row, suffix = scenarios(study).loc[name], "" if name == "today" else f"_{name}"
        assert row["loss"] == damage.losses.set_index("quantity").loc["loss", "mean"]
        assert (row["year"], row["isolated"]) == (year, damage.isolation["isolated"][0])
        assert study.tables["bridges"][f"p_complete{suffix}"].equals(damage.bridges["p_complete"])
    assert scenarios(study).loc["plan", "plan_spending"] == plan.cost > 0
    impact = nr.impact_index(roads, nr.build_hierarchy(roads), quake)
    assert study.tables["nodes"]["impact"].equals(impact.nodes["impact"])
    traffic = nr.simulate_traffic(roads, demand=folder / "trips.csv", model="equilibrium")
    assert study.tables["links"]["flow_ab"].equals(traffic.links["flow_ab"])


def test_age_harms_and_the_plan_helps_in_the_same_events(first):
    table = scenarios(first[1])
    assert table.loc["today", "poor_bridges"] < table.loc["future", "poor_bridges"]
    for name in ("loss", "bridges_damaged"):
        assert table.loc["today", name] < table.loc["future", name] > table.loc["plan", name]
    files = [
        next((first[0] / "results" / ".stages").glob(f"{name}-*"))
        for name in ("recovery", "recovery_future", "recovery_plan")
    ]
    events = [_unpacked(file, ())[1].output.tables["samples"] for file in files]
    today, future, plan = (each.set_index("draw")["bridges_damaged"].sort_index() for each in events)
    assert (today <= future).all() and (plan <= future).all() and future.any()


def test_outputs_keep_the_contract(first):
    results, summary = first[0] / "results", summary_of(first[0] / "results")
    assert summary["files"] == sorted(path.name for path in results.iterdir() if path.is_file())
    assert [each["question"].split()[0] for each in summary["answers"]] == ["Who", "Which", "What", "Where"]
    assert (
        "strengthening" in summary["answers"][3]["answer"]
        and "Middle (02)" in summary["answers"][1]["answer"]
    )
    assert {"study.toml", "links.csv", "nodes.csv", "trips.csv", "hospitals.csv"} <= summary["inputs"].keys()
    assert (
        "cannot be made" not in summary["answers"][2]["answer"]
        and "The loss above" in summary["answers"][2]["answer"]
    )
    assert not [line for line in summary["assumptions"] + summary["warnings"] if " --" in line]
    assert pd.read_csv(results / "plan.csv")["cost"].sum() == pytest.approx(summary["plan"]["cost"])
    bridges = gpd.read_file(results / "results.gpkg", layer="bridges")
    assert bridges["bridge_id"].tolist() == ["01", "02", "03"] and "p_complete_plan" in bridges
    again = nr.read_network(results / "results.gpkg")
    assert "p_closed" not in again.links and again.nodes["population"].sum() == 10_000


def test_a_moved_and_touched_study_reruns_nothing(first, town):
    (town / "links.csv").touch()
    edit(town / "study.toml", "year = 2025", "year = 2025  # a comment")
    with pytest.warns(nr.NetriskWarning) as warned:
        study = run(town, workers=1)
    assert [str(each.message) for each in warned] == first[1].notes.warnings
    assert (study.ran, study.reused) == ([], first[1].ran)
    assert study.findings == first[1].findings


def test_a_changed_budget_reruns_only_the_plan(first, town, capsys):
    edit(town / "study.toml", "budget = 150000", "budget = 40000")
    assert exit_code("run", town / "study.toml", "-o", town / "results") == 0
    assert f"ran {', '.join(PLAN_STAGES)}." in capsys.readouterr().out
    assert 0 < summary_of(town / "results")["plan"]["cost"] <= 40_000
    back = run(town, budget=150_000)
    assert back.ran == [] and back.findings == first[1].findings


def test_changed_content_reruns_what_rests_on_it(town):
    before = (town / "trips.csv").stat()
    edit(town / "trips.csv", "300", "900")
    os.utime(town / "trips.csv", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert run(town).ran == ["demand", "traffic", "recovery", "recovery_future", "recovery_plan"]


def test_a_killed_run_resumes_to_the_same_result(first, tmp_path):
    folder = write_town(tmp_path)
    program = f"""{NO_CHARTS}
import os, netrisk
def progress(step):
    if step.startswith("Following the recovery"):
        os._exit(9)
netrisk.run_study("study.toml", workers=1, progress=progress)
"""
    assert subprocess.run([sys.executable, "-c", program], cwd=folder, capture_output=True).returncode == 9
    assert not (folder / "results" / "summary.json").exists()
    study = run(folder, workers=3)
    assert (study.reused[-1], study.ran[0]) == ("damage", "recovery")
    assert written(folder / "results") == written(first[0] / "results")


def test_a_damaged_stage_is_done_again(first, town):
    cut, flipped = (next((town / "results" / ".stages").glob(f"{name}-*")) for name in ("impact", "traffic"))
    cut.write_bytes(cut.read_bytes()[:-50])
    flipped.write_bytes(flipped.read_bytes().replace(b"findings", b"findingz", 1))
    assert run(town).ran == ["impact", "traffic"]
    assert written(town / "results") == written(first[0] / "results")


def test_a_full_disk_keeps_results_and_stages(first, town, monkeypatch, capsys):
    def full(path, content):
        with path.open("wb") as file:
            file.write(content[:10])
        raise OSError(errno.ENOSPC, "No space left on device")

    stages = sorted((town / "results" / ".stages").iterdir())
    monkeypatch.setattr(Path, "write_bytes", full)
    assert exit_code("run", town / "study.toml", "-o", town / "results", "--budget", 1) == 1
    assert "No space left" in capsys.readouterr().err
    assert written(town / "results") == written(first[0] / "results")
    assert sorted((town / "results" / ".stages").iterdir()) == stages


def test_flags_take_the_place_of_the_files_values(first, town):
    without_traffic(town)
    flags = [
        "--samples",
        50,
        "--seed",
        4,
        "--budget",
        0,
        "--fresh",
        "--tiles",
        "https://t.invalid/{z}/{x}/{y}",
    ]
    network = next((town / "results" / ".stages").glob("network-*"))
    before = network.stat().st_ino
    assert exit_code("run", town / "study.toml", "-o", town / "results", *flags) == 0
    summary = summary_of(town / "results")
    assert [summary["parameters"][name] for name in ("samples", "seed", "budget")] == [50, 4, 0]
    assert summary["answers"][3]["answer"] == "No work that helps fits the budget of 0 USD."
    assert summary["scenarios"][2]["loss"] == summary["scenarios"][1]["loss"]
    assert network.stat().st_ino != before and "t.invalid" in (town / "results" / "map.html").read_text(
        "utf-8"
    )


def test_a_policy_is_a_scenario_and_retrofits_come_on_top(town):
    without_traffic(town)
    edit(town / "study.toml", "year =", 'policy = "policy.toml"\nyear =')
    table = scenarios(run(town))
    assert table.loc["future", "loss"] > table.loc["policy", "loss"] > table.loc["plan", "loss"]
    assert table.loc["future", "poor_bridges"] > table.loc["policy", "poor_bridges"]
    assert table.loc["policy", "policy_spending"] == table.loc["plan", "policy_spending"] > 0


def test_a_maintenance_plan_changes_what_it_pays_for_and_no_more(town):
    without_traffic(town)
    edit(town / "study.toml", "plan.samples", 'plan.kind = "maintenance"\nplan.samples')
    idle, paid = (scenarios(run(town, budget=budget)) for budget in (0, 3e6))
    for name in ("poor_bridges", "loss"):
        assert idle.loc["plan", name] == pytest.approx(idle.loc["future", name], rel=1e-12)
        assert paid.loc["plan", name] < paid.loc["future", name]
    final = pd.read_csv(town / "results" / "final_conditions.csv").groupby("bridge_id").sum()
    assert np.allclose(final[["probability", "probability_without_work"]], 1)


def test_each_hazard_is_an_event_and_rates_weigh_the_plan(town):
    without_traffic(town)
    rated = QUAKE.replace("name", "annual_rate = 0.01, name")
    edit(town / "study.toml", QUAKE, f'{rated}, "flood.geojson", {{ circle = [-97, 30], radius_m = 1500 }}')
    study = run(town)
    assert "damage" in study.reused and [name for name in study.ran if "_2" in name] == [
        "impact_2",
        "damage_2",
    ]
    table, summary = study.tables["scenarios"], summary_of(town / "results")
    quake, flood, circle = (table.iloc[at : at + 3] for at in (0, 3, 6))
    assert np.allclose(quake["annual_loss"], 0.01 * quake["loss"])
    # The water stands around Birch, and nowhere else that people live.
    assert flood["isolated"].tolist() == pytest.approx([3000] * 3)
    assert circle["loss"].isna().all() and "no shaking, depth or wind" in summary["answers"][9]["answer"]
    assert "against The quake. That does nothing against flood." in summary["answers"][7]["answer"]
    assert [line for line in summary["warnings"] if line.startswith("flood: Bridge damage by this hazard")]
    assert not any("uncalibrated" in each["answer"] for each in summary["answers"])  # no bridge is wet
    assert summary["plan"]["parameters"]["years"] == 30 and "p_closed_2" in study.tables["links"]


def test_without_rates_the_plan_is_against_the_costliest_earthquake(town):
    without_traffic(town)
    edit(
        town / "study.toml",
        QUAKE,
        f"{{ source = [-96.97, 30.03], magnitude = 5, annual_rate = 0.1 }}, {QUAKE}",
    )
    assert "against The quake." in run(town).findings[4]


def test_the_answer_says_that_flood_curves_are_uncalibrated(town):
    without_traffic(town)
    pd.read_csv(town / "bridges.csv")[["lon", "lat"]].assign(radius_m=500, depth_m=9).to_csv(
        town / "deep.csv"
    )
    edit(town / "study.toml", QUAKE, '"deep.csv"')
    assert "uncalibrated curves" in run(town).findings[2]


def test_impossible_decks_stop_a_study(town):
    bridges = pd.read_csv(town / "bridges.csv", dtype="str").rename(columns={"width_m": "width"})
    bridges.assign(width=400).to_csv(town / "bridges.csv", index=False)
    with pytest.raises(nr.InputError, match=r'bridges\.columns\.width_in = "width"'):
        run(town)


def test_slow_stages_count_their_work_in_the_log(town, monkeypatch, capsys):
    monkeypatch.setattr("netrisk.cli.console._LOG_EVERY_S", 0)
    edit(town / "study.toml", "samples = 300", "samples = 200\nseed = 1")
    edit(town / "study.toml", "plan.samples = 200\nbudget = 150000", "")
    assert exit_code("run", town / "study.toml", "-o", town / "results") == 0
    log = capsys.readouterr().err
    assert re.search(r"^  (\d+) of \1 batches of samples$", log, re.M)
    assert re.search(r"^  (\d+) of \1 new states, for events 1 to 4 of at most 4$", log, re.M)


def test_a_plan_that_does_not_pay_says_so(first):
    outcome = SimpleNamespace(event=SimpleNamespace(hazard=SimpleNamespace(name="A")), damage={})
    outcome.damage = {"future": object(), "plan": object()}
    rows = {row.scenario: row for row in first[1].tables["scenarios"].itertuples()}
    saved = rows["future"].loss - rows["plan"].loss
    for cost, doubts in ((0.9 * saved, 0), (1.1 * saved, 1)):
        assert (
            " ".join(answers._gain(SimpleNamespace(cost=cost), ["A"], outcome, rows)).count("saves less")
            == doubts
        )


def test_a_bare_link_table_gets_answers_without_maps(tmp_path):
    (tmp_path / "roads.csv").write_text("from_node_id,to_node_id,length_m\n1,2,900\n2,3,900\n3,4,900\n")
    (tmp_path / "trips.csv").write_text("origin,destination,trips\n1,4,100\n1,2,300\n")
    (tmp_path / "study.toml").write_text(
        'network = "roads.csv"\nhazards = { nodes = [4] }\ndemand = "trips.csv"\ntraffic.model = '
        '"equilibrium"'
    )
    study = run(tmp_path)
    assert "400 trips in 1 hour" in study.findings[3]
    page = study.report.read_text(encoding="utf-8")
    assert "vehicle-kilometres" in page and 'class="map"' not in page


def test_without_damage_the_hit_roads_close(town):
    edit(town / "study.toml", QUAKE, "{ circle = [-96.94, 30.01], radius_m = 100 }")
    study = run(town)
    findings = study.findings
    assert "samples and recovery change nothing here: no damage can be assessed." in study.notes.warnings
    # The circle holds Birch, with its 3,000 people and the 300 trips that start or end there.
    assert "cuts off 3,000 people" in findings[2] and "300 of 700 trips (43%) have no route" in findings[3]
    assert "on maintaining" in findings[4]


def test_every_option_reaches_its_analysis(town):
    (town / "costs.toml").write_text('currency = "EUR"')
    (town / "fragility.toml").write_text("condition_factors = [1, 1, 1, 1, 1, 1]")
    tables = {
        "impact": {"level": 2, "decay": 2, "ignore_links": True, "access": True},
        "traffic": {"model": "equilibrium", "gap": 1e-5, "hours": 2},
        "recovery": {"crews": 1, "horizon_days": 400, "samples": 2, "gap": 1e-2},
        "plan": {"objective": "isolation", "levels": [1], "cost_share": 0.1, "samples": 50},
    }
    text = (ROOT / "tests" / "samples" / "study_v1.toml").read_text(encoding="utf-8")
    (town / "study.toml").write_text(text)
    study, summary = run(town), summary_of(town / "results")
    for name, options in tables.items():
        assert {key: summary[name]["parameters"][key] for key in options} == options
    assert (summary["title"], summary["currency"], summary["parameters"]["link_rule"]) == (
        "Sample",
        "EUR",
        "extensive",
    )
    assert (
        summary["impact"]["parameters"]["branching"] == 3
        and summary["impact"]["losses"][0]["high_share"] == 0.9
    )
    assert {"Synthetic.", "Nothing is real."} <= set(summary["assumptions"]) and "The tests" in summary[
        "credits"
    ]
    assert study.tables["places"]["name"][0] == "1. Ash" and (study.tables["bridges"]["skew_deg"] == 10).all()
    assert scenarios(study).loc["future", "year"] == 2035
    assert scenarios(study).loc["future", "loss"] == pytest.approx(scenarios(study).loc["today", "loss"])
    assert set(study.tables["plan"]["bridge_id"]) == {"03"}
    assert any("between 3 nodes" in line for line in summary["assumptions"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"towns.csv"', '{ file = "towns.csv", population = "souls" }', "study.toml, places: .*souls"),
        ("magnitude = 6.8", "magnitude = 68", "study.toml, hazards: .*magnitude"),
        ("plan.samples = 200", "plan.floor = 2", 'plan.floor needs plan.kind = "maintenance"'),
        ('bridges = "bridges.csv"', "", "budget: there are no bridges"),
        ("year = 2025", "year = 2001", ": year must be .* 2,024"),
        ('"hospitals.csv"', '"trips.csv"', "study.toml, facilities: "),
        ("plan.samples = 200", "plan.ruled_out = ['99']", "plan: plan.ruled_out"),
        ("plan.samples = 200", "plan.discount_rate = 0.1", "needs an annual_rate"),
        ("recovery.samples = 4", "recovery.horizon_days = 1e9", "recovery.horizon_days must be"),
        ('"bridges.csv"', '{ file = "bridges.csv", assume.yearbuilt = 1 }', "Did you mean 'year_built'"),
    ],
)
def test_the_librarys_errors_name_the_key(town, old, new, message):
    edit(town / "study.toml", old, new)
    with pytest.raises(nr.InputError, match=message):
        run(town)
