import runpy
import sys

import pytest

from scripts.validation.checks import Check
from tests.support import ROOT


def cases(text):
    return [line.split("|")[1:4] for line in text.splitlines() if line.endswith(("| yes |", "| NO |"))]


def test_every_published_value_is_met_and_the_manual_lists_it(capsys, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    with pytest.raises(SystemExit) as stopped:
        runpy.run_path(str(ROOT / "scripts" / "validate.py"), run_name="__main__")
    table = capsys.readouterr().out
    assert stopped.value.code == 0, table
    assert len(cases(table)) > 50
    assert cases(table) == cases((ROOT / "docs" / "validation.md").read_text(encoding="utf-8"))


def test_a_miss_or_a_missing_value_does_not_pass():
    assert [Check("", "", 1, computed, 0.1).passed for computed in (1.05, 1.2, float("nan"))] == [
        True,
        False,
        False,
    ]
