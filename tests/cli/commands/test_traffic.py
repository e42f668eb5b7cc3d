import json
from pathlib import Path

import pandas as pd
import pytest

from netrisk import petri

FILES = {
    "nodes.csv": "node_id,lon,lat\n1,-97,30\n2,-96.99,30\n3,-96.98,30\n4,-96.985,30.01\n",
    "roads.csv": (
        "link_id,from_node_id,to_node_id,length_m,speed_kmh,capacity_vph,lanes,toll,is_bridge\n"
        "a,1,2,1000,72,3600,2,0,0\nb,2,3,1000,72,700,1,1,1\nc,2,4,800,72,700,1,0,0\nd,4,3,800,72,700,1,0,0\n"
    ),
    "trips.csv": "origin,destination,trips\n1,3,1600\n",
    "counts.csv": "link_id,count\na,900\n",
    "profile.csv": "hour,factor\n0,0.5\n1,1\n",
    "works.csv": "link_id,start_h,end_h\nb,0.05,0.1\n",
    "towns.csv": "lon,lat,population\n-97,30,5000\n-96.98,30,3000\n",
    "bridges.csv": "bridge_id,lon,lat,adt\nriver,-96.985,30,9000\n",
}
# With no node table there is no map to draw, which keeps these runs short.
BASE = "traffic roads.csv --demand trips.csv --hours 0.2"
ESTIMATED = "traffic roads.csv --node-table nodes.csv --model equilibrium"
OPTIONS = {
    BASE: [
        "--profile weekday",
        "--profile profile.csv",
        "--model equilibrium",
        "--routes shortest",
        "--hours 0.1",
        "--gap 0.05",
        "--toll-weight 60",
        "--distance-weight 100",
        "--close b",
        "--close b,c",
        "--closures works.csv",
        "--arrivals random",
        "--arrivals random --seed 1",
        "--rules source",
        "--corridor 2,4",
        "--interval 4",
        "--pnml",
    ],
    ESTIMATED: [
        "--demand trips.csv",
        "--places towns.csv",
        "--counts counts.csv",
        "--bridges bridges.csv --counts bridges",
        "--bridges bridges.csv --close river",
    ],
}
TRIED = {word for extras in OPTIONS.values() for word in " ".join(extras).split() if word.startswith("--")}


@pytest.fixture
def run(command):
    for name, text in FILES.items():
        Path(name).write_text(text)
    return command


def summary():
    return json.loads(Path("results/summary.json").read_bytes())


@pytest.mark.parametrize("base", OPTIONS)
def test_every_option_changes_the_result(run, leave_out, base, monkeypatch):
    monkeypatch.setattr(
        "netrisk.report.analyses.traffic._diagrams", lambda _: {}
    )  # most of a small run's time
    seen = []
    for extra in ("", *OPTIONS[base]):
        code, _, err = run(f"{base} {extra}")
        assert code == 0, err
        kept = [path for path in Path("results").iterdir() if path.suffix in (".csv", ".pnml")]
        files = {path.name: path.read_bytes() for path in kept}
        assert files not in seen, extra
        seen.append(files)
        leave_out("charts", "geopackage")  # after one whole run


def test_the_files_hold_the_closed_form_of_a_bottleneck(run):
    code, out, err = run(f"{BASE} --hours 1 --close c")
    assert code == 0 and "Link a has the longest queue: 1 km" in out, err
    found = summary()
    # The first vehicle takes 100 s, and from then on link b lets 700 an hour through.
    assert found["vehicles"]["arrived"] == pytest.approx(700 * 3500 / 3600, rel=0.002)
    assert sum(found["vehicles"].values()) == pytest.approx(2 * 1600)
    assert (found["model"], found["gridlock"]) == ("petri", False)
    links = pd.read_csv("results/links.csv", index_col="link_id")
    assert links.loc["b", ["flow_ab", "flow_ba"]].tolist() == pytest.approx([700, 0], rel=0.03)
    tables = {f"{name}.csv" for name in ("series", "timeline", "corridor", "unserved")}
    assert {"fundamental.svg", "space_time.svg", "vehicles.svg", *tables} <= set(found["files"])


@pytest.mark.parametrize("model", ["petri", "equilibrium"])
def test_trips_with_no_route_are_the_headline(run, model):
    code, out, err = run(f"{BASE} --node-table nodes.csv --close a --model {model}")
    assert code == 0 and out.startswith("320 of 320 trips (100%) have no route."), err
    assert summary()["vehicles"]["unserved"] == pytest.approx(320)
    assert pd.read_csv("results/unserved.csv").iloc[0].tolist() == pytest.approx([1, 3, 320])


def test_the_exported_net_runs_like_the_command(run):
    assert run(f"{BASE} --close c --pnml")[0] == 0
    # One step more: there a trip first enters its origin's place, and leaves it a step later.
    end = petri.flow(petri.read_pnml("results/traffic.pnml"), 721).markings.iloc[-1]
    assert end["to 3"] == pytest.approx(summary()["vehicles"]["arrived"])


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("--close nowhere", "'nowhere'"),
        ("--close ,", "--close"),
        ("--seed 1", "--seed needs --arrivals random"),
        ("--model equilibrium --pnml", "--pnml needs --model petri"),
        ("--pnml --closures works.csv", "only --close"),
        ("--corridor 1", "two node ids"),
        ("--interval 0", "--interval"),
    ],
)
def test_mistakes_exit_with_a_remedy(run, extra, message):
    code, _, err = run(f"{BASE} {extra}")
    assert code == 2 and message in " ".join(err.split())
    assert not Path("results/summary.json").exists()
