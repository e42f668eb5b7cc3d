import json
from pathlib import Path

import pytest

FILES = {
    "nodes.csv": "node_id,lon,lat\n0,10,50\n1,10.01,50\n2,10.02,50\n",
    "links.csv": "link_id,from_node_id,to_node_id,length_m\na,0,1,1000\nb,1,2,1000\n",
    "options.csv": "link_id,option,cost,p_fail,works_days\na,O,0,.5,0\na,I,1,.1,5\nb,O,0,.4,0\nb,I,2,0,7\n",
    "bridges.csv": "bridge_id,lon,lat,year_built\nnear,10.005,50,1950\nfar,10.015,50,1950\n",
    "quake.toml": "source = [10.0, 50.0]\nmagnitude = 7.5\nvs30 = 250\n",
}
TABLED = "plan retrofit links.csv --options options.csv --budget 3 --source 0 --target 2"
GENERATED = "plan retrofit links.csv --node-table nodes.csv --bridges bridges.csv --hazard quake.toml"
OPTIONS = {
    TABLED: [
        "--budget 2",
        "--goal 0.5",
        "--budgets 0,2.5",
        "--commit b=O",
        "--rule-out a",
        "--source 1 --objective capacity",
        "--objective time-efficiency",
        "--objective time-efficiency --works parallel",
    ],
    f"{GENERATED} --budget 1e5 --samples 20 --budgets 0": [
        "--levels 0.3",
        "--cost-share 0.1",
        "--costs us-2012-heavy",
        "--link-rule extensive",
        "--year 2090",
        "--seed 1",
        "--objective isolation",
    ],
}
TRIED = {
    word for base, more in OPTIONS.items() for word in " ".join([base, *more]).split() if word[:2] == "--"
}


@pytest.fixture
def run(command, leave_out):
    leave_out("charts")
    for name, text in FILES.items():
        Path(name).write_text(text)
    return command


def test_a_bare_link_table_gives_a_proven_plan(run):
    code, out, err = run(TABLED)
    assert code == 0 and "proven best" in out, err
    summary = json.loads(Path("results/summary.json").read_bytes())
    assert [summary[name] for name in ("cost", "failure_probability", "optimality_gap")] == [3, 0.1, 0]


def test_a_source_needs_a_target(run):
    code, _, err = run(TABLED.removesuffix("--target 2"))
    assert code == 2 and "--target" in err


@pytest.mark.parametrize("base", OPTIONS, ids=["tabled", "generated"])
def test_every_option_changes_the_result(tables_of, base):
    seen = []
    for extra in ("", *OPTIONS[base]):
        tables = tables_of(f"{base} {extra}")
        assert tables not in seen, extra
        seen.append(tables)


def test_a_cost_is_given_as_it_would_be_written(run):
    Path("chain.csv").write_text("link_id,from_node_id,to_node_id\na,1,2\nb,2,3\n")
    Path("works.csv").write_text(
        "link_id,option,cost,p_fail\na,none,0,0.5\na,mend,0.1,0.1\nb,none,0,0.5\nb,mend,0.2,0.1\n"
    )
    code, _, err = run("plan retrofit chain.csv --options works.csv --source 1 --target 3 --budget 0.3")
    assert code == 0, err
    assert json.loads(Path("results/summary.json").read_bytes())["cost"] == 0.3
