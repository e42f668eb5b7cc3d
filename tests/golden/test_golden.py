"""The released figures hold. The demos are checked where they already run: test_install, test_study_page."""

import pytest

from tests.golden import cases
from tests.study.town import exit_code


@pytest.mark.parametrize("name", cases.COMMANDS)
def test_a_command_gives_its_pinned_figures(name, tmp_path, leave_out):
    leave_out("charts", "geopackage")
    assert cases.differences(name, cases.run(cases.COMMANDS[name], tmp_path / "town")) == {}


def test_init_finds_the_same_files(tmp_path):
    assert exit_code("init", cases.TOWN, "-o", tmp_path) == 0
    lines = (tmp_path / "study.toml").read_text(encoding="utf-8").splitlines()
    chosen = {line.split()[0]: line.rstrip('"]').rsplit("/")[-1] for line in lines if line[:1].isalpha()}
    assert chosen.items() >= {
        ("network.file", "links.csv"), ("hazards", "quake.toml"), ("places.file", "towns.csv"),
        ("facilities", "hospitals.csv"), ("bridges.file", "bridges.csv"), ("demand.file", "trips.csv"),
        ("policy", "policy.toml"),
    }  # fmt: skip


def test_a_figure_that_moves_to_another_row_is_noticed(tmp_path):
    results = cases.run(cases.COMMANDS["critical"], tmp_path / "town")
    header, *rows = (results / "bridges.csv").read_text(encoding="utf-8").splitlines()
    (results / "bridges.csv").write_text("\n".join([header, *reversed(rows)]), encoding="utf-8")
    assert "bridges.csv/detour_s" in cases.differences("critical", results)
