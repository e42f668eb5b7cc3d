import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from netrisk import InputError, NetriskError
from netrisk._core.notes import Notes
from netrisk.io.tabular import read_table
from netrisk.io.writing import replacing, write_csv


def fill(folder, **contents):
    for name, text in contents.items():
        (folder / name).write_text(text)
    (folder / "summary.json").write_text(
        json.dumps({"netrisk_version": "0", "files": [*contents, "summary.json"]})
    )


def snapshot(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


@pytest.fixture
def earlier(tmp_path):
    fill(tmp_path, a="old a", b="old b")
    (tmp_path / "mine").write_text("the user's")
    return snapshot(tmp_path)


def test_new_results_replace_old_ones_and_nothing_else(tmp_path, earlier):
    with replacing(tmp_path) as scratch:
        fill(scratch, a="new a", c="new c")
    found = snapshot(tmp_path)
    assert set(found) == {"a", "c", "mine", "summary.json"}
    assert (found["a"], found["mine"]) == ("new a", "the user's")


@pytest.mark.parametrize(
    ("fault", "raised"), [(OSError(28, "No space"), NetriskError), (KeyboardInterrupt(), KeyboardInterrupt)]
)
def test_failure_while_writing_changes_nothing(tmp_path, earlier, fault, raised):
    with pytest.raises(raised), replacing(tmp_path) as scratch:
        fill(scratch, a="new a")
        raise fault
    assert snapshot(tmp_path) == earlier


def test_locked_file_rolls_the_others_back(tmp_path, earlier, monkeypatch):
    replace = Path.replace

    def locked(self, target):
        if self.parts[-2:] == ("new", "summary.json"):
            raise PermissionError(13, "In use")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(NetriskError, match="In use"), replacing(tmp_path) as scratch:
        fill(scratch, a="new a", c="new c")
    assert snapshot(tmp_path) == earlier


def test_interrupt_waits_for_the_swap(tmp_path, earlier, monkeypatch, request):
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    replace = Path.replace
    monkeypatch.setattr(Path, "replace", lambda *paths: (signal.raise_signal(signal.SIGINT), replace(*paths)))
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path) as scratch:
        fill(scratch, a="new a", b="new b")
    assert [snapshot(tmp_path)[name] for name in "ab"] == ["new a", "new b"]


def test_next_run_undoes_a_swap_that_was_killed(tmp_path, earlier):
    program = f"""
import os, pathlib
from netrisk.io.writing import replacing
replace = pathlib.Path.replace
pathlib.Path.replace = lambda *paths: (replace(*paths), os._exit(9))
with replacing({os.fspath(tmp_path)!r}) as scratch:
    for name in "ab":
        (scratch / name).write_text("new")
"""
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 9
    with pytest.raises(ZeroDivisionError), replacing(tmp_path):
        raise ZeroDivisionError
    assert snapshot(tmp_path) == earlier


def test_users_file_is_never_overwritten(tmp_path, earlier):
    with pytest.raises(InputError, match="already holds mine"), replacing(tmp_path) as scratch:
        fill(scratch, mine="ours")
    assert snapshot(tmp_path) == earlier


def test_formulas_are_inert_and_read_back_whole(tmp_path):
    names = ["=1+1", "+A1", "@SUM(A1)", "-2+3", "-5", "plain"]
    write_csv(pd.DataFrame({"=name": names, "size": -1.5}), tmp_path / "t.csv")
    lines = (tmp_path / "t.csv").read_text().splitlines()
    assert [line.split(",")[0] for line in lines] == [
        "'=name",
        "'=1+1",
        "'+A1",
        "'@SUM(A1)",
        "'-2+3",
        "-5",
        "plain",
    ]
    assert read_table(tmp_path / "t.csv", Notes()).frame.iloc[:, 0].tolist() == names
