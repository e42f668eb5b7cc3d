"""A real Dask scheduler and workers on 127.0.0.1, for the tests and the benchmark."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

# The `dask` program, stopped before it would listen on or connect to any address but loopback.
_DASK = """
import sys
def loopback_only(event, arguments):
    if event in ("socket.bind", "socket.connect") and isinstance(arguments[1], tuple):
        assert arguments[1][0] == "127.0.0.1", arguments[1]
sys.addaudithook(loopback_only)
from dask.__main__ import main
main()
"""
_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
# By default Dask calls a dead worker for 30 s before it gives up on a result.
_SETTINGS = {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "5s"}
_START_WAIT_S = 60


class Cluster:
    def __init__(self, folder: Path) -> None:
        self.folder, self.address = folder, ""
        self.processes: list[subprocess.Popen[bytes]] = []

    def _start(self, *arguments: str) -> subprocess.Popen[bytes]:
        with (self.folder / f"{arguments[0]}-{len(self.processes)}.log").open("wb") as log:
            process = subprocess.Popen(
                [sys.executable, "-c", _DASK, *arguments, *_LOOPBACK],
                stdout=log,
                stderr=log,
                cwd=self.folder,
                env=os.environ | _SETTINGS | {"DASK_TEMPORARY_DIRECTORY": str(self.folder)},
            )
        self.processes.append(process)
        return process

    def start_scheduler(self) -> None:
        card, deadline = self.folder / "scheduler.json", time.monotonic() + _START_WAIT_S
        process = self._start("scheduler", "--port", "0", "--scheduler-file", str(card))
        while not self.address:
            try:
                self.address = json.loads(card.read_text())["address"]
            except (FileNotFoundError, ValueError):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError((self.folder / "scheduler-0.log").read_text()) from None
                time.sleep(0.05)

    def start_worker(self) -> subprocess.Popen[bytes]:
        """One thread, and no nanny to bring it back."""
        return self._start("worker", self.address, "--nthreads", "1", "--no-nanny", "--memory-limit", "0")

    def wait_for(self, workers: int) -> None:
        from distributed import Client

        with Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=_START_WAIT_S)


@contextmanager
def loopback_cluster(folder: Path) -> Iterator[Cluster]:
    """A scheduler with no workers yet."""
    cluster = Cluster(folder)
    try:
        cluster.start_scheduler()
        yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()
