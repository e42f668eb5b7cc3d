"""What the commands print: findings on stdout; progress, warnings and errors on stderr."""

import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from netrisk.parallel.progress import watching_progress

if TYPE_CHECKING:
    from rich.progress import Progress

_LOG_EVERY_S = 30


def _print(text: str, stream: TextIO) -> None:
    """Names come from files, and may hold control codes or letters that this terminal lacks."""
    encoding = stream.encoding or "utf-8"
    plain = re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)
    try:
        plain.encode(encoding)
    except UnicodeEncodeError:
        plain = plain.replace("–", "-").encode(encoding, "replace").decode(encoding)
    print(plain, file=stream, flush=True)


def say(text: str) -> None:
    _print(text, sys.stdout)


def caution(text: str) -> None:
    _print(f"Warning: {text}", sys.stderr)


def complain(text: str) -> None:
    _print(f"Error: {text}", sys.stderr)


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """Yield a function that announces the next step: beside a spinner on a terminal, else as a line."""
    with _spinner() if sys.stderr.isatty() else nullcontext(_LogLines()) as display:
        from netrisk._core.jit import watching_compiler

        with watching_compiler(display.compiling), watching_progress(display.count), _without_stray_output():
            yield display.announce


@contextmanager
def _without_stray_output() -> Iterator[None]:
    """Keep stdout for the findings: HiGHS prints a debugging line from C that no option turns off."""
    import ctypes

    sys.stdout.flush()
    kept = os.dup(1)
    with Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)


def _compiling_notice() -> str:
    from netrisk._core.jit import is_cached

    if is_cached():
        return "Compiling, first run only"
    return "Compiling, on every run until NUMBA_CACHE_DIR names a folder that can be written"


class _LogLines:
    """For a log, which hears of compiling at most once a step, and of a count only when the step is slow."""

    def __init__(self) -> None:
        self._has_told, self._last_s = False, time.monotonic()

    def announce(self, step: str) -> None:
        self._has_told, self._last_s = False, time.monotonic()
        _print(f"{step} ...", sys.stderr)

    def count(self, how_far: str) -> None:
        if time.monotonic() - self._last_s >= _LOG_EVERY_S:
            self._last_s = time.monotonic()
            _print(f"  {how_far}", sys.stderr)

    def compiling(self, has_started: bool) -> None:
        if has_started and not self._has_told:
            self._has_told = True
            _print(f"{_compiling_notice()} ...", sys.stderr)


class _Spinner:
    def __init__(self, display: "Progress") -> None:
        self._display, self._task = display, display.add_task("Starting", aside="")

    def announce(self, step: str) -> None:
        self._display.update(self._task, description=step, aside="")

    def count(self, how_far: str) -> None:
        self._display.update(self._task, aside=f": {how_far}")

    def compiling(self, has_started: bool) -> None:
        aside = f". {_compiling_notice()}" if has_started else ""
        self._display.update(self._task, aside=aside, refresh=True)


@contextmanager
def _spinner() -> Iterator[_Spinner]:
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
    from rich.table import Column

    text = TextColumn(
        "{task.description}{task.fields[aside]}", markup=False, table_column=Column(no_wrap=False)
    )
    columns = SpinnerColumn(), text, TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as display:
        yield _Spinner(display)
