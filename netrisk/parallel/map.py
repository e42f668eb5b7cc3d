"""One parallel map for all work that can be shared out: among threads, or the workers of a Dask scheduler."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import Context, ContextVar, copy_context
from functools import cache, partial
from typing import Any, TypeVar

from netrisk._core.checks import check_whole

Task = TypeVar("Task")
Result = TypeVar("Result")
Backend = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]

# Enough to keep every thread busy behind one slow task, and few enough to bound the results held.
TASKS_AHEAD = 4
_FEWEST_BUNDLES = 32

_backend: ContextVar[Backend | None] = ContextVar("backend", default=None)


def worker_count(workers: int | None) -> int:
    """Resolve a `workers` option: None means every core that this process may use."""
    if workers is not None:
        return check_whole("<<workers>>", workers, 1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def use_backend(backend: Backend) -> Iterator[None]:
    token = _backend.set(backend)
    try:
        yield
    finally:
        _backend.reset(token)


def parallel_map(
    function: Callable[[Task], Result], tasks: Iterable[Task], workers: int | None = None
) -> Iterator[Result]:
    """Yield results in the order of the tasks.

    Callers cut their work into tasks without regard to `workers`, so that results do not depend on it.
    The function may run on a copy of its data in another process: it must return all that it finds.
    """
    count, backend = worker_count(workers), _backend.get()
    # Some builds of BLAS take a limit for the whole process, and others for each thread.
    with single_threaded_blas():
        if backend is None:
            yield from thread_map(partial(_with_plain_blas, function), tasks, count)
        else:
            yield from backend(function, tasks)


def thread_map(
    function: Callable[[Task], Result], tasks: Iterable[Task], workers: int | None = None
) -> Iterator[Result]:
    """The same, but always in this process: for steps that take less time than sending their data would."""
    count = worker_count(workers)
    if count == 1:
        yield from map(function, tasks)
        return
    pool = ThreadPoolExecutor(count)
    running: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            running.append(pool.submit(_thread_context().run, function, task))
            if len(running) >= TASKS_AHEAD * count:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def bundled(pieces: Sequence[Task], most: int) -> list[Sequence[Task]]:
    """Up to `most` pieces to a task, so that it can add up large results before they travel."""
    step = min(max(len(pieces) // _FEWEST_BUNDLES, 1), most)
    return [pieces[first : first + step] for first in range(0, len(pieces), step)]


def _thread_context() -> Context:
    """The caller's settings, such as NumPy's error state, but not its scheduler, which serves one thread."""
    context = copy_context()
    context.run(_backend.set, None)
    return context


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (it loads a BLAS beside NumPy's)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def single_threaded_blas() -> AbstractContextManager[object]:
    """A threaded BLAS rounds differently from one core count to the next, and competes with our threads."""
    limits: AbstractContextManager[object] = _thread_pools().limit(limits=1, user_api="blas")
    return limits


def _with_plain_blas(function: Callable[[Task], Result], task: Task) -> Result:
    with single_threaded_blas():
        return function(task)
