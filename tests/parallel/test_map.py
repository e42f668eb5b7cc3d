import itertools
import pickle
import threading
import time
import warnings

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import netrisk as nr
from netrisk._core.rng import new_stream
from netrisk.parallel.map import TASKS_AHEAD, parallel_map, thread_map, use_backend
from netrisk.parallel.serialization import Parcel, outcome, pack


@pytest.mark.parametrize("workers", [1, 3])
def test_results_keep_their_order_and_tasks_run_only_a_little_ahead(workers):
    def slow_at_first(task):
        time.sleep(0.02 * (task == 0))
        return task

    tasks = itertools.count()
    assert list(itertools.islice(parallel_map(slow_at_first, tasks, workers), 50)) == list(range(50))
    assert next(tasks) <= 50 + TASKS_AHEAD * workers


def test_no_address_changes_nothing_and_local_maps_ignore_a_scheduler():
    with use_backend(lambda function, tasks: iter(["remote"])), nr.use_scheduler(None):
        assert list(parallel_map(abs, [-1])) == ["remote"]
        assert list(thread_map(lambda task: list(parallel_map(abs, [task])), [-1], 2)) == [[1]]
    assert list(parallel_map(abs, [-1])) == [1]


def test_threads_keep_the_callers_error_state():
    with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        list(parallel_map(lambda task: 1 / np.zeros(1), [0, 1], 2))


def test_tasks_use_one_blas_thread_and_leave_the_setting_as_it_was():
    def threads(_=None):
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    list(parallel_map(abs, [0]))  # loads every BLAS
    with threadpool_limits(2, "blas"):
        assert list(parallel_map(threads, range(3), 2)) == [{1}] * 3
        assert threads() == {2}


def test_a_kernel_travels_by_name():
    assert pickle.loads(pack(new_stream)) is new_stream and len(pack(new_stream)) < 200


def test_a_map_within_a_task_stays_in_its_thread():
    def outer(_):
        return set(parallel_map(lambda _: threading.get_ident(), range(8), 4))

    assert outcome(Parcel(pack(outer)).run(pack(0))) == {threading.get_ident()}


def test_tasks_that_run_at_once_each_bring_back_their_own_warnings():
    def warn(task):
        time.sleep(0.01)
        warnings.warn(f"doubt {task}", nr.NetriskWarning, stacklevel=1)

    parcel = Parcel(pack(warn))
    for task, packed in enumerate(list(thread_map(parcel.run, map(pack, range(6)), 3))):
        with pytest.warns(nr.NetriskWarning) as heard:
            outcome(packed)
        assert [str(each.message) for each in heard] == [f"doubt {task}"]
