"""The examples in the manual are run, page by page, in a folder that holds the bundled Texas files."""

import re
import shlex
import shutil

import pytest

from netrisk.cli import main
from tests.study.town import write_town
from tests.support import ROOT, TEXAS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    """Python blocks, and the netrisk commands of sh blocks. Text blocks show files that we do not have."""
    for language, block in re.findall(
        r"^```(python|sh)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S
    ):
        if language == "python":
            yield block
        else:
            lines = (shlex.split(line, comments=True) for line in block.replace("\\\n", " ").splitlines())
            yield from (words[1:] for words in lines if words[:1] == ["netrisk"])


def folder_for(page, folder):
    """The page on studies names no file, and the demo's tests already run a study of Texas."""
    if page.name != "studies.md":
        return shutil.copytree(TEXAS, folder)
    (write_town(folder) / "study.toml").unlink()
    return folder


@pytest.mark.parametrize("page", [page for page in PAGES if any(examples(page))], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(folder_for(page, tmp_path / "work"))
    names = {}
    for example in examples(page):
        if isinstance(example, str):
            exec(compile(example, page.name, "exec"), names)
        else:
            with pytest.raises(SystemExit) as stopped:
                main(example)
            assert stopped.value.code == 0, example


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_architecture_names_files_that_exist():
    named = re.findall(r"`([\w/]+\.py)`", (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8"))
    assert len(named) > 20
    assert [
        name for name in named if not any((top / name).exists() for top in (ROOT, ROOT / "netrisk"))
    ] == []
