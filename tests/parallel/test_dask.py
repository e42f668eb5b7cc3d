"""A real scheduler and worker processes, all on 127.0.0.1."""

import itertools
import os
import signal
import socket
import sys
import time
import warnings

import numpy as np
import pytest
from distributed import Client

import netrisk as nr
from netrisk.cli import main
from netrisk.parallel import dask
from netrisk.parallel.map import TASKS_AHEAD, parallel_map, use_backend
from scripts.tools.loopback_cluster import loopback_cluster
from tests.parallel.cases import assert_same, damage, town


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    with loopback_cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        yield cluster


def with_workers(cluster, count):
    living = [process for process in cluster.processes[1:] if process.poll() is None]
    living += [cluster.start_worker() for _ in range(count - len(living))]
    cluster.wait_for(count)
    return living


@pytest.fixture
def address(started):
    with_workers(started, 2)
    return started.address


def test_both_workers_share_the_tasks_and_unpack_the_data_once(address):
    data = np.zeros(2_000_000)  # past the size at which Dask warns

    def count(task):
        data[0] += 1
        time.sleep(0.01)
        return task, os.getpid(), data[0]

    tasks = itertools.count()
    with nr.use_scheduler(address):
        results = parallel_map(count, tasks)
        found = list(itertools.islice(results, 10))
        time.sleep(2.5)  # in which Dask clears out the replicas that no task needs
        found += itertools.islice(results, 20)
        results.close()
    assert [task for task, _, _ in found] == list(range(30)) and next(tasks) <= 30 + 2 * TASKS_AHEAD
    first_uses = [process for _, process, uses in found if uses == 1]
    assert len(set(first_uses)) == len(first_uses) == 2 and os.getpid() not in first_uses


def test_warnings_and_errors_arrive_as_they_do_from_threads(address):
    def refuse(task):
        warnings.warn(f"doubt {task}", nr.NetriskWarning, stacklevel=1)
        raise nr.InputError(f"bad {task}")

    with nr.use_scheduler(address):
        with pytest.warns(nr.NetriskWarning, match="doubt 0"), pytest.raises(nr.InputError, match=r"^bad 0$"):
            list(parallel_map(refuse, range(20)))
        with pytest.raises(ZeroDivisionError, match="On the worker"):
            list(parallel_map(lambda task: 1 / task, [1, 0]))
        assert list(parallel_map(abs, [-1, -2])) == [1, 2]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("netrisk.__version__ = '0.0.1'", "has netrisk 0.0.1, and this run needs"),
        ("sys.modules['netrisk'] = None", "has no netrisk"),
        ("sys.implementation.cache_tag = 'cpython-27'", "has Python cpython-27"),
    ],
)
def test_a_worker_with_other_software_is_refused(address, change, message):
    kept = "sys.modules['netrisk'], sys.kept[0].__version__, sys.implementation.cache_tag"
    with Client(address, set_as_default=False) as client:
        odd = list(client.nthreads())[-1:]
        save = "sys.kept = netrisk, netrisk.__version__, sys.implementation.cache_tag"
        client.run(exec, f"import sys, netrisk; {save}; {change}", {}, workers=odd)
        try:
            with pytest.raises(nr.InputError, match=f"{odd[0]} {message}"), nr.use_scheduler(address):
                pass
        finally:
            client.run(exec, f"import sys; {kept} = sys.kept", {}, workers=odd)


def test_the_command_gives_the_same_files_on_a_cluster(address, tmp_path, monkeypatch):
    town().links.drop(columns="geometry").to_csv(tmp_path / "links.csv", index=False)

    def nodes(folder, *options):
        with pytest.raises(SystemExit, match="0"):
            main(["network", str(tmp_path / "links.csv"), "-o", str(tmp_path / folder), *options])
        return (tmp_path / folder / "nodes.csv").read_text()

    local = nodes("local")
    monkeypatch.delattr("netrisk.parallel.map.thread_map")
    assert nodes("remote", "--scheduler", address) == local


def test_a_worker_killed_within_a_task_does_not_change_the_result(started, tmp_path):
    local, workers, log = damage(5000, workers=1), with_workers(started, 2), str(tmp_path / "log")
    victim = workers[0].pid

    def fatal(function, tasks):
        begun = []

        def run(task):
            begun.append(task)
            with open(log, "a") as file:  # noqa: PTH123
                file.write(f"{os.getpid()} {np.min(task)}\n")
            if os.getpid() == victim and len(begun) == 2:
                time.sleep(0.2)  # so that its first result is collected, and only this task is lost
                os.kill(victim, signal.SIGKILL)
            return function(task)

        return on_cluster(run, tasks)

    with dask.connect(started.address) as on_cluster, use_backend(fatal):
        assert_same(damage(5000), local)
    assert workers[0].wait(5) == -signal.SIGKILL
    runs = np.loadtxt(log, dtype=int)
    last = np.flatnonzero(runs[:, 0] == victim)[-1]
    assert [workers[1].pid, runs[last, 1]] in runs[last:].tolist()


def test_a_new_worker_takes_over_when_every_copy_of_the_data_is_lost(started):
    workers, data = with_workers(started, 1), np.arange(50)
    with nr.use_scheduler(started.address):
        results = parallel_map(lambda task: (data[task], os.getpid()), range(50))
        found = [next(results)]
        for worker in workers:
            worker.kill()
            worker.wait()
        heir = started.start_worker()
        found += results
    assert [value for value, _ in found] == list(range(50)) and found[-1][1] == heir.pid


def test_no_workers_and_a_lost_scheduler_end_the_run(tmp_path, monkeypatch):
    with loopback_cluster(tmp_path) as cluster:
        with monkeypatch.context() as patch:
            patch.setattr("netrisk.parallel.dask.WORKER_WAIT_S", 0.1)
            with pytest.raises(nr.InputError, match="no workers"), nr.use_scheduler(cluster.address):
                pass
        monkeypatch.setattr("netrisk.parallel.dask.CONNECT_WAIT_S", 2)
        cluster.start_worker()
        with pytest.raises(nr.NetriskError, match="stopped answering"), nr.use_scheduler(cluster.address):
            for _ in parallel_map(time.sleep, [0.05] * 100):
                cluster.processes[0].kill()


def test_an_address_where_nothing_listens_is_refused(monkeypatch):
    monkeypatch.setattr("netrisk.parallel.dask.CONNECT_WAIT_S", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(nr.InputError, match="No Dask scheduler answered"), nr.use_scheduler(address):
            pass


@pytest.mark.parametrize("address", ["", 8786, "nonsense://127.0.0.1:1", "tcp://127.0.0.1:port"])
def test_what_is_no_address_is_refused(address):
    with pytest.raises(nr.InputError, match="such as tcp://"), nr.use_scheduler(address):
        pass


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "netrisk.parallel.dask")
    with pytest.raises(nr.InputError, match=r"netrisk\[cluster\]"), nr.use_scheduler("tcp://127.0.0.1:1"):
        pass
