from functools import cache

import pytest

from netrisk.cli import inputs, main


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder; return its exit code and what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        with pytest.raises(SystemExit) as stopped:
            main(line.split() if isinstance(line, str) else list(map(str, line)))
        return stopped.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def tables_of(run, leave_out, monkeypatch):
    """The tables of a command that must succeed. The network is read once, and nothing is written."""
    reports = []
    leave_out("charts")
    for name in ("network", "with_bridges"):
        monkeypatch.setattr(inputs, name, cache(getattr(inputs, name)))
    monkeypatch.setattr(
        "netrisk.report.writers.folder.write_report", lambda report, *_, **__: reports.append(report)
    )

    def tables(line):
        code, _, err = run(line)
        assert code == 0, err
        return {name: table.to_csv() for name, table in reports[-1].tables.items()}

    return tables
