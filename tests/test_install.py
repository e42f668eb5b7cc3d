"""The project as others get it: a wheel, or a git URL. Dependencies come from this environment."""

import json
import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.support import ROOT, unavailable

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def installed(source, target):
    subprocess.run([*PIP, "install", *OFFLINE, "--target", target, source], check=True)
    return {
        path.relative_to(target)
        for path in (target / "netrisk").rglob("*")
        if "__pycache__" not in path.parts
    }


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


def test_wheel_runs_the_demo_from_another_folder(wheel, tmp_path):
    with zipfile.ZipFile(wheel) as archive:
        assert sum(member.file_size for member in archive.infolist()) < 10e6
    installed(wheel, tmp_path / "site")
    program = "import netrisk.cli; print(netrisk.__file__); netrisk.cli.main(['demo'])"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, env=environment, capture_output=True, check=True
    )
    assert done.stdout.startswith(os.fsencode(tmp_path / "site"))
    summary = json.loads((tmp_path / "maps" / "texas" / "summary.json").read_bytes())
    assert [row["level"] for row in summary["published_comparison"]] == [2, 6]


def test_git_url_installs_the_same_files(wheel, tmp_path):
    if not shutil.which("git") or not (ROOT / ".git").exists():
        unavailable("this is not a git checkout")
    if subprocess.check_output(["git", "status", "--porcelain", "netrisk", "datasets"], cwd=ROOT):
        unavailable("the package has uncommitted changes, which a git URL cannot see")
    assert installed(f"git+{ROOT.as_uri()}", tmp_path / "git") == installed(wheel, tmp_path / "wheel")
