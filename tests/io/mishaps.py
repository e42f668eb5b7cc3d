"""A program that meets full disks, signals and a cap on memory, which the test process could not survive.

It takes a folder to work in, and prints what happened as JSON. Each fatal mishap befalls a child of its own.
"""

import contextlib
import errno
import io
import json
import os
import resource
import shutil
import signal
import sys
import warnings
from pathlib import Path

import netrisk as nr
from netrisk.cli import main
from netrisk.io.writing import replacing, save_text
from netrisk.report.writers import folder as writer
from tests.io import oversized
from tests.io.formats import FORMATS, valley

FILE_EVENTS = ("open", "os.rename", "os.remove", "os.link", "os.mkdir", "os.rmdir", "os.utime", "os.chmod")
OLD, NEW = {"a": "old a", "b": "old b", "stale": "old"}, {"a": "new a", "b": "new b", "added": "new"}
armed = []


def before_each_file_operation(event, details):
    if armed and event in FILE_EVENTS and (event != "open" or details[2] & (os.O_WRONLY | os.O_RDWR)):
        armed[0] -= 1
        if armed[0] < 0:
            mishap = armed[1]
            armed.clear()
            mishap()


def no_space():
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


MISHAPS = {
    "full": no_space,
    "interrupt": lambda: signal.raise_signal(signal.SIGINT),
    "kill": lambda: signal.raise_signal(signal.SIGKILL),
}


def struck(work, mishap, step):
    """How `work` ends if the mishap comes before its file operation of that number."""
    if mishap == "kill" and (child := os.fork()):
        return "killed" if os.waitpid(child, 0)[1] == signal.SIGKILL else "not reached"
    armed[:] = step, MISHAPS[mishap]
    try:
        work()
        end = "not reached" if armed else "done"
    except BaseException as error:
        end = type(error).__name__
    armed.clear()
    if mishap == "kill":
        os._exit(0)
    return end


def contents(folder):
    return {path.name: path.read_text() if path.is_file() else "a folder" for path in folder.iterdir()}


def replace_with(folder, files):
    with replacing(folder) as scratch:
        for name, text in files.items():
            (scratch / name).write_text(text)
        summary = {"netrisk_version": "0", "files": [*files, "summary.json"]}
        (scratch / "summary.json").write_text(json.dumps(summary))


def recover(folder):
    """A later run that fails before it writes anything."""
    with contextlib.suppress(ZeroDivisionError), replacing(folder):
        raise ZeroDivisionError


def with_earlier_results(folder):
    shutil.rmtree(folder, ignore_errors=True)
    replace_with(folder, OLD)
    (folder / "mine").write_text("the user's")
    (folder / ".netrisk-cache").mkdir()
    return folder


def at_every_step(folder, mishap, work, *, first=lambda: None, then=recover):
    trials = []
    while True:
        with_earlier_results(folder)
        first()
        if (end := struck(work, mishap, len(trials))) == "not reached":
            return trials
        at_once = contents(folder)
        then(folder)
        trials.append({"end": end, "at once": at_once, "later": contents(folder)})


def swaps(folder):
    def swap():
        replace_with(folder, NEW)

    def save(_=None):
        save_text("new a", folder / "a")

    found = {"old": contents(with_earlier_results(folder))}
    swap()
    found["new"] = contents(folder)
    for mishap in MISHAPS:
        found[f"swap {mishap}"] = at_every_step(folder, mishap, swap)
        found[f"save {mishap}"] = at_every_step(folder, mishap, save, then=save)
    # The worst moment: every file but the summary has been replaced.
    worst = max(
        step for step, trial in enumerate(found["swap kill"]) if "summary.json" not in trial["at once"]
    )
    found["recovery kill"] = at_every_step(
        folder, "kill", lambda: recover(folder), first=lambda: struck(swap, "kill", worst)
    )
    return found


def limit_file_size(size):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))


def command(*words):
    printed = io.StringIO()
    with contextlib.redirect_stderr(printed), contextlib.redirect_stdout(io.StringIO()):
        try:
            main(list(map(str, words)))
        except SystemExit as stop:
            return stop.code, [line for line in printed.getvalue().splitlines() if not line.endswith("...")]


def real_writers(folder):
    """Each writer with files limited to a size, which the system enforces as it does a full disk."""
    folder.mkdir()
    links, output = FORMATS["links"].write(folder), folder / "results"
    run = "bridges", FORMATS["inventory"].write(folder), "-o", output
    net, page = nr.petri.read_pnml(FORMATS["pnml"].write(folder)), nr.explore(nr.read_network(links))
    command(*run)
    no_limit, write_geopackage = resource.getrlimit(resource.RLIMIT_FSIZE)[0], writer.write_geopackage

    def trial(work, size):
        before = {path: path.read_bytes() for path in output.iterdir()}
        limit_file_size(size)
        end = work()
        limit_file_size(no_limit)
        return {
            "end": end,
            "kept": before == {path: path.is_file() and path.read_bytes() for path in output.iterdir()},
        }

    found = {"full": [trial(lambda: command(*run), size) for size in (0, 10_000)]}
    # The map is the largest file, so the limit must come after it. The spatial index is written late.
    whole = (output / "results.gpkg").stat().st_size
    for size in (5000, 74_000, whole - 5000):
        writer.write_geopackage = lambda *given, size=size: (limit_file_size(size), write_geopackage(*given))
        found["full"].append(trial(lambda: command(*run), no_limit))
    for name, mishap in (("interrupt", MISHAPS["interrupt"]), ("memory", lambda: bytes(2**60))):
        writer.write_geopackage = lambda *_, mishap=mishap: mishap()
        found[name] = trial(lambda: command(*run), no_limit)
    target = output / "map.html"
    savers = (
        lambda: page.save(target),
        lambda: nr.petri.write_pnml(net, target),
        lambda: nr.petri.draw_net(net, target),
    )
    found["single files"] = [trial(lambda save=save: oversized.outcome(save), 100) for save in savers]
    return found


def limits(folder):
    folder.mkdir()
    valley()
    paths = {name: oversized.write(name, folder) for name in oversized.CASES}
    oversized.cap_memory()
    return {name: oversized.outcome(oversized.CASES[name][1], path) for name, path in paths.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore", nr.NetriskWarning)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    resource.setrlimit(resource.RLIMIT_CPU, (120, 120))  # so that a reader that hangs fails the tests
    sys.addaudithook(before_each_file_operation)
    parts = swaps, real_writers, limits
    print(json.dumps({part.__name__: part(Path(sys.argv[1], part.__name__)) for part in parts}))
