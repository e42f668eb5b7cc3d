"""Programs keep working: nothing public is lost, and the manual lists all of it."""

import inspect
import re
import subprocess
import sys

import pandas as pd
import pytest

import netrisk as nr
from netrisk.cli import main
from scripts.tools.public_surface import listed, public_names, surface
from tests.support import ROOT

API = ROOT / "docs" / "api.md"


def beyond(one, other):
    """What the first surface has and the second lacks."""
    parts = [f"{name} {part}" for name in one.keys() & other.keys() for part in one[name] - other[name]]
    return sorted([*one.keys() - other.keys(), *parts])


def test_nothing_public_is_lost():
    lost = beyond(listed(), surface())
    assert not lost, "Keep these working. To rename one, see checks.formerly and cli.options.Formerly."


def test_additions_are_listed():
    added = beyond(surface(), listed())
    assert not added, "If these are to stay for good, run: python -m scripts.tools.public_surface"


def test_the_manual_lists_each_public_name_once():
    names = {name: thing for name, thing in public_names().items() if not inspect.ismodule(thing)}
    longest_first = sorted(names, key=lambda name: -name.count("."))
    shortest = list({id(names[name]): name for name in longest_first}.values())
    rows = re.findall(r"^\| `(nr\.[\w.]+)` \| \S", API.read_text(encoding="utf-8"), re.M)
    assert sorted(rows) == sorted(shortest)
    assert [name for name in shortest if not names[name].__doc__] == []


def test_the_manual_shares_only_options_that_exist():
    shared = API.read_text(encoding="utf-8").partition("## Shared options")[2].partition("\n## ")[0]
    rows = re.findall(r"^\|(.*?)\|(.*?)\|", shared, re.M)
    options = set(re.findall(r"`([\w-]+)`", str(rows)))
    known = {part.rpartition("=")[2] for parts in surface().values() for part in parts}
    assert len(options) > 30 and options - known == {"use_scheduler"}


def test_the_manual_imports_only_what_is_public():
    pages = "\n".join(
        page.read_text(encoding="utf-8") for page in [ROOT / "README.md", *API.parent.glob("*.md")]
    )
    imports = re.findall(r"^from netrisk(\S*) import (.+)", pages, re.M)
    shown = {f"nr{module}.{name}" for module, names in imports for name in names.split(", ")}
    assert len(shown) > 10 and shown - listed().keys() == set()


def test_an_earlier_keyword_still_works():
    model = nr.bridges.Deterioration([nr.distributions.fixed(2.5)])
    bridges = pd.DataFrame({"bridge_id": ["a"], "state": [0], "year_built": [2020]})
    result = nr.forecast(bridges, model=model, years=3, start_year=2020, samples=2)
    assert result.model is model
    with pytest.raises(nr.InputError, match="model is an earlier spelling of deterioration"):
        nr.forecast(bridges, model=model, deterioration=model)


@pytest.mark.parametrize(
    "line",
    ["forecast b.csv", "plan maintenance r.csv", "damage r.csv --hazard q.toml --year 2050"],
    ids=lambda line: line.split()[0],
)
def test_an_earlier_flag_still_works_and_is_not_shown(line, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "r.csv").write_text("from_node_id,to_node_id,length_m\n1,2,5\n")
    (tmp_path / "q.toml").write_text("source = [0, 0]\nmagnitude = 7\n")

    def printed(extra):
        with pytest.raises(SystemExit):
            main(f"{line} {extra}".split())
        return "".join(capsys.readouterr())

    assert "absent.json: no such file" in printed("--model absent.json")
    assert "Give only one" in printed("--model a --deterioration b")
    shown = printed("--help")
    assert "deterioration" in shown and "--model" not in shown


def test_released_modules_are_attributes_of_their_packages():
    """Each was imported by its package, so a program needed no import of its own."""
    program = "import netrisk as nr; nr.errors, nr.notes.Notes, nr.bridges.policy, nr.traffic.gravity"
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True)
