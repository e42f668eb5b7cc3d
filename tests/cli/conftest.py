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
    read, networks = inputs.network, {}

    def read_once(*groups):
        if repr(groups) not in networks:
            networks[repr(groups)] = read(*groups)
        return networks[repr(groups)]

    monkeypatch.setattr(inputs, "network", read_once)
    monkeypatch.setattr(
        "netrisk.report.writers.folder.write_report", lambda report, *_, **__: reports.append(report)
    )

    def tables(line):
        code, _, err = run(line)
        assert code == 0, err
        return {name: table.to_csv() for name, table in reports[-1].tables.items()}

    return tables
