import json

import pandas as pd
import pytest

from netrisk.bridges import Deterioration
from netrisk.bridges.deterioration.model import model_json
from netrisk.distributions import exponential

BASE = "plan maintenance links.csv --node-table nodes.csv --bridges bridges.csv --years 4 --samples 20"
OPTIONS = {
    f"{BASE} --budget 4e5": [
        "--budget 2e5",
        "--years 5",
        "--start-year 2040",
        "--yearly-cap 2e5",
        "--floor 3",
        "--commit works.csv",
        "--rule-out far",
        "--deterioration model.json",
        "--betas 5,4,3,2,1,0",
        "--beta-loss 0.15",
        "--unit-costs 100,200,900",
        "--demand trips.csv",
        "--demand trips.csv --day-hours 5",
        "--costs costs.toml",
        "--work-days 0,0,0",
        "--discount-rate 0.1",
    ],
    f"{BASE} --deterioration model.json --source 0 --target 1 --goal 0.001": [
        "--goal 1e-6",
        "--target 3",
        "--source 2 --target 3 --goal 1e-4",
        "--seed 1",
        "--samples 30",
    ],
}
TRIED = {word for extras in OPTIONS.values() for word in " ".join(extras).split() if word.startswith("--")}


@pytest.fixture
def run(command, tmp_path):
    """Synthetic: two ways from node 0 to node 1, and one on to node 3."""
    files = {
        "nodes.csv": "node_id,lon,lat\n0,10,50\n1,10.01,50\n2,10.005,50.01\n3,10.02,50\n",
        "links.csv": "link_id,from_node_id,to_node_id\n0,0,1\n1,1,3\n2,0,2\n3,2,1\n",
        "bridges.csv": "bridge_id,lon,lat,state,inspection_year\n"
        "near,10.005,50,4,2020\nfar,10.015,50,5,2020\nround,10.0025,50.005,3,2020\n",
        "trips.csv": "origin,destination,trips\n0,1,500\n0,3,100\n",
        "works.csv": "bridge_id,action,year\nround,maintenance,2022\n",
        "costs.toml": "car_per_hour = 5.0\n",
        "model.json": model_json(Deterioration([exponential(rate=0.2)] * 5)),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    return command


@pytest.mark.parametrize("base", OPTIONS, ids=["user cost", "connectivity"])
def test_every_option_changes_the_result(tables_of, base):
    seen = []
    for extra in ("", *OPTIONS[base]):
        tables = tables_of(f"{base} {extra}")
        assert tables not in seen, extra
        seen.append(tables)


def test_the_programme_and_the_map_are_written(run, tmp_path):
    code, _, err = run(f"{BASE} --budget 4e5")
    assert code == 0, err
    summary = json.loads((tmp_path / "results" / "summary.json").read_bytes())
    works = pd.read_csv("results/plan.csv")
    assert list(works)[:6] == ["bridge_id", "action", "year", "cost", "benefit", "benefit_cost_ratio"]
    assert works.loc[0, ["bridge_id", "action", "year"]].tolist() == ["far", "repair", 2021]
    assert (
        summary["cost"] == pytest.approx(works["cost"].sum()) and summary["lower_bound"] <= summary["value"]
    )
    assert (tmp_path / "results" / "map.html").exists()


@pytest.mark.parametrize(
    "extra", ["--source 0", "--deterioration model.json --beta-loss 0.1", "--day-hours 3"]
)
def test_options_that_do_not_go_together_are_refused(run, extra):
    code, _, err = run(f"{BASE} --budget 1 {extra}")
    assert code == 2 and extra.split()[0] in err
