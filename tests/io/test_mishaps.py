"""Full disks, interrupts, kills and absurd sizes, all met in one run of `mishaps.py`."""

import json
import os
import subprocess
import sys

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs fork, resource limits and /proc")


@pytest.fixture(scope="module")
def happened(tmp_path_factory):
    done = subprocess.run(
        [sys.executable, "-m", "tests.io.mishaps", tmp_path_factory.mktemp("mishaps")],
        cwd=ROOT,
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)


def visible(contents):
    return {name: text for name, text in contents.items() if name == ".netrisk-cache" or name[0] != "."}


def check_swaps(swaps):
    old, new = swaps["old"], swaps["new"]
    assert old["stale"] and "stale" not in new and new["mine"] and new[".netrisk-cache"]
    for mishap, failure in (("full", "NetriskError"), ("interrupt", "KeyboardInterrupt"), ("kill", "killed")):
        trials = swaps[f"swap {mishap}"]
        assert {failure} <= {trial["end"] for trial in trials} <= {failure, "done"}
        assert all(state in [trial["later"] for trial in trials] for state in (old, new))
        for trial in trials:
            assert trial["later"] in {"NetriskError": [old], "done": [new]}.get(trial["end"], [old, new])
            if mishap != "kill" or "summary.json" in trial["at once"]:
                assert visible(trial["at once"]) == trial["later"]


def check_killed_recovery(swaps):
    assert len(swaps["recovery kill"]) > 10
    assert all(trial["later"] == swaps["old"] for trial in swaps["recovery kill"])


def check_single_files(swaps):
    for mishap in ("full", "interrupt", "kill"):
        assert len(swaps[f"save {mishap}"]) > 3
        for trial in swaps[f"save {mishap}"]:
            assert trial["end"] in ("_SavingError", "KeyboardInterrupt", "killed", "done")
            assert trial["at once"]["a"] in ("old a", "new a")
            assert trial["later"] == swaps["old"] | {"a": "new a"}


def check_commands(writers):
    for trial in writers["full"]:
        code, (message,) = trial["end"]
        assert code == 1 and message.startswith("Error: Results cannot be written") and trial["kept"]
    for name, expected, word in (("interrupt", 130, "Interrupted"), ("memory", 1, "memory")):
        code, (message,) = writers[name]["end"]
        assert code == expected and word in message and writers[name]["kept"]
    for trial in writers["single files"]:
        assert "map.html cannot be written" in trial["end"] and trial["kept"]


def check_limits(outcomes):
    assert len(outcomes) > 30
    assert {name: end for name, end in outcomes.items() if not end.startswith("InputError")} == {}


def test_mishaps_lose_nothing_and_limits_refuse(happened):
    """One test, so that parallel workers do not each run the program."""
    check_swaps(happened["swaps"])
    check_killed_recovery(happened["swaps"])
    check_single_files(happened["swaps"])
    check_limits(happened["limits"])
    check_commands(happened["real_writers"])
