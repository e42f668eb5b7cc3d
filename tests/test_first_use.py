"""What a newcomer meets: the help, and the wait for the compiler."""

import importlib.util
import io
import json
import subprocess
import sys

import numba
import pytest

from netrisk.cli import console

NUMERICAL = {
    *("numpy", "scipy", "pandas", "pyarrow", "numba", "llvmlite", "sklearn", "matplotlib", "networkx"),
    *("geopandas", "shapely", "pyproj", "pyogrio", "rasterio", "osmium", "osmnx", "folium", "dask"),
}
EVERY_HELP = """
import contextlib, json, sys, typer
from netrisk.cli import app, main

def helps(command, words):
    yield [*words, "--help"]
    for name, child in getattr(command, "commands", {}).items():
        yield from helps(child, [*words, name])

for words in [["--version"], *helps(typer.main.get_command(app), [])]:
    with contextlib.suppress(SystemExit):
        main(words)
print(json.dumps(list(sys.modules)))
"""


def python(*arguments, **options):
    command = [sys.executable, "-X", "utf8", *arguments]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False, **options)
    assert done.returncode == 0, done.stderr
    return done


def test_no_help_imports_a_numerical_library():
    *shown, imported = python("-c", EVERY_HELP).stdout.splitlines()
    assert sum("Usage:" in line for line in shown) >= 17
    assert "typer" in json.loads(imported) and not NUMERICAL.intersection(json.loads(imported))


@pytest.fixture
def new_kernel(tmp_path, monkeypatch):
    """Load a kernel as a new process would, with its cache in `tmp_path / "cache"`."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    file = tmp_path / "doubling.py"
    file.write_text("from netrisk._core.jit import kernel\n@kernel\ndef double(x):\n    return 2 * x\n")

    def load():
        spec = importlib.util.spec_from_file_location("doubling", file)
        monkeypatch.setitem(sys.modules, "doubling", importlib.util.module_from_spec(spec))
        spec.loader.exec_module(sys.modules["doubling"])
        return sys.modules["doubling"].double

    return load


@pytest.mark.parametrize("is_terminal", [False, True])
def test_progress_tells_of_compiling_but_not_of_loading(new_kernel, monkeypatch, is_terminal):
    class Screen(io.StringIO):
        def isatty(self):
            return is_terminal

    monkeypatch.setenv("TERM", "xterm")
    told = []
    for _ in range(2):
        with monkeypatch.context() as patched:
            patched.setattr(sys, "stderr", screen := Screen())
            with console.progress() as announce:
                announce("Doubling")
                assert new_kernel()(2) == 4
        assert "Doubling" in screen.getvalue()
        told.append("Compiling, first run only" in screen.getvalue())
    assert told == [True, False]


def test_a_cache_that_cannot_be_saved_does_not_end_the_run(new_kernel, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile.save", full)
    assert new_kernel()(2) == 4


def test_a_line_printed_from_c_stays_out_of_the_findings():
    program = """
import ctypes
from netrisk.cli import console
console.say("before")
with console.progress():
    ctypes.CDLL(None).puts(b"stray")
console.say("after")
"""
    assert python("-c", program).stdout.split() == ["before", "after"]
