"""One run of each command on a synthetic town, and the figures that are kept of it.

After correcting a result, renew the figures and say why in tests/golden/README.md:

    python -m tests.golden.cases [NAME ...]
"""

import json
import shutil
import sys
import tempfile
import zlib
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from netrisk.cli import main

HERE = Path(__file__).resolve().parent
TOWN = HERE / "town"
_ROADS = "links.csv --places towns.csv --bridges bridges.csv"
_DAMAGE = f"damage {_ROADS} --facilities hospitals.csv --samples 300"
_TRIPS = "--demand trips.csv --model equilibrium"
_PLAN = "--bridges bridges.csv --samples 200"
COMMANDS = {
    "network": f"network {_ROADS}",
    "cluster": "cluster links.csv --places towns.csv",
    "impact": "impact links.csv --places towns.csv --hazard flood.geojson --level 2",
    "bridges": "bridges bridges.csv --network links.csv",
    "fit": "fit inspections.csv --family exponential",
    "forecast": "forecast bridges.csv --policy policy.toml --years 20 --samples 200 --intervals 2,4,8",
    "damage": f"{_DAMAGE} --hazard quake.toml --year 2050",
    "damage-flood": f"{_DAMAGE} --hazard flood.geojson",
    "damage-risk": f"{_DAMAGE} --hazard scenarios.toml",
    "critical": f"critical {_ROADS} --demand trips.csv",
    "traffic": "traffic links.csv --bridges bridges.csv --demand trips.csv --close 02",
    "resilience": f"resilience {_ROADS} {_TRIPS} --hazard quake.toml --samples 6 --crews 1",
    "resilience-ranking": f"resilience {_ROADS} --demand trips.csv --model petri",
    "resilience-lifetime": f"resilience {_ROADS} {_TRIPS} --policy policy.toml --years 20 --samples 200",
    "plan-retrofit": f"plan retrofit links.csv {_PLAN} --hazard scenarios.toml --budget 200000",
    "plan-maintenance": f"plan maintenance links.csv {_PLAN} --budget 900000",
    "run": "run study.toml",
    "run-flood": "run flood_study.toml",
}
DEMOS = {"demo-texas": "demo texas --no-open", "demo-coquimbo": "demo coquimbo --no-open"}
# The Texas study states no year, and so takes this one.
_BY_THE_CLOCK = {"demo-texas": ("summary.json/scenarios/0/year", "scenarios.csv/year")}
_NOT_FIGURES = ("parameters", "result_columns", "format_version")


def run(line, folder):
    """Run a command in a copy of the town, and return its results folder."""
    with chdir(shutil.copytree(TOWN, folder)), pytest.raises(SystemExit) as stopped:
        main([*line.split(), "-o", "out"])
    assert stopped.value.code == 0
    return folder / "out"


def figures(name, results):
    """Every number of the summary, and a digest of every column of every table. Wording is not pinned."""
    found = dict(_numbers("summary.json", json.loads((results / "summary.json").read_text("utf-8"))))
    for file in sorted(results.glob("*.csv")):
        table = pd.read_csv(file, low_memory=False)
        found[f"{file.name}/rows"] = len(table)
        found |= {f"{file.name}/{column}": _digest(values) for column, values in table.items()}
    return {key: value for key, value in found.items() if key not in _BY_THE_CLOCK.get(name, ())}


def _numbers(key, value):
    if isinstance(value, dict | list):
        for name, inner in value.items() if isinstance(value, dict) else enumerate(value):
            if name not in _NOT_FIGURES:
                yield from _numbers(f"{key}/{name}", inner)
    elif isinstance(value, int | float):
        yield key, value


def _digest(column):
    """Of numbers: how many, their sum, and a sum that also tells which row has which."""
    if not pd.api.types.is_numeric_dtype(column):
        return zlib.crc32("\n".join(column.astype("str").fillna("")).encode())
    values = column.to_numpy(float)
    known = np.where(np.isfinite(values), values, 0)
    sums = known.sum(), known @ np.linspace(1, 2, len(known))
    return [int(np.isfinite(values).sum()), *(float(f"{each:.10g}") for each in sums)]


def differences(name, results):
    """The pinned figures that a results folder lacks or has changed. New ones are no difference."""
    found = figures(name, results)
    pinned = json.loads((HERE / "expected" / f"{name}.json").read_text("utf-8"))
    return {
        key: {"pinned": value, "now": found.get(key)}
        for key, value in pinned.items()
        if found.get(key) != (value if isinstance(value, int) else pytest.approx(value, rel=1e-6, abs=1e-9))
    }


def renew(name):
    with tempfile.TemporaryDirectory() as scratch:
        found = figures(name, run((COMMANDS | DEMOS)[name], Path(scratch, "town")))
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in found.items())
    (HERE / "expected" / f"{name}.json").write_text(f"{{\n{lines}\n}}\n", "utf-8", newline="\n")


if __name__ == "__main__":
    for each in sys.argv[1:] or COMMANDS | DEMOS:
        renew(each)
