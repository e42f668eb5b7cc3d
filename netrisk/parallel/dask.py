"""The parallel map on the workers of a Dask scheduler.

The scheduler sees only bytes and functions of the standard library, so it needs no netrisk of its own.
"""

import hashlib
import pickle
import pkgutil
import sys
import time
import uuid
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from operator import methodcaller
from typing import Any, NamedTuple

from netrisk._core.errors import InputError, NetriskError
from netrisk._version import __version__
from netrisk.parallel.map import TASKS_AHEAD, Backend

try:
    import distributed

    from netrisk.parallel.serialization import Parcel, outcome, pack
except ModuleNotFoundError as missing:
    raise InputError('A scheduler needs Dask. Install it with: pip install "netrisk[cluster]"') from missing

CONNECT_WAIT_S = 10.0
WORKER_WAIT_S = 30.0
_ROLL_CALL_S = 1.0


@contextmanager
def connect(address: str) -> Iterator[Backend]:
    form = "Give the address that `dask scheduler` prints, such as tcp://10.0.0.5:8786."
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"<<scheduler>> cannot be {address!r}. {form}")
    try:
        client = distributed.Client(address.strip(), timeout=CONNECT_WAIT_S, set_as_default=False)
    except OSError as error:
        raise InputError(
            f"No Dask scheduler answered at {address} within {CONNECT_WAIT_S:g} s. "
            f"Check that it is running. {form}"
        ) from error
    except (ValueError, TypeError, AssertionError, RuntimeError) as error:
        raise InputError(f"<<scheduler>> cannot use {address!r} ({error}). {form}") from error
    try:
        yield _Cluster(client, address).map
    finally:
        with suppress(OSError):
            client.close()


class _Delivery(NamedTuple):
    """Each worker's copy has a key of its own, since Dask drops a mere replica whenever it lies idle."""

    digest: bytes
    parcel: Any
    copies: dict[str, Any]


def _key(kind: str) -> str:
    return f"netrisk_{kind}-{uuid.uuid4().hex}"


class _Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._threads: dict[str, int] = {}
        self._called = -_ROLL_CALL_S
        self._last_sent = _Delivery(b"", None, {})
        with self._explained(InputError):
            self._call_roll(InputError)

    def map(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        running: deque[tuple[str, Any]] = deque()
        sent = None
        try:
            for task in tasks:
                sent = sent or self._sent(function)
                running.append(self._submitted(sent, pack(task), running))
                while len(running) >= TASKS_AHEAD * sum(self._threads.values()):
                    yield outcome(self._awaited(running.popleft()[1]))
            while running:
                yield outcome(self._awaited(running.popleft()[1]))
        finally:
            for _, future in running:
                future.release()

    def _sent(self, function: Callable[[Any], Any]) -> _Delivery:
        """The function as a task's result, which outlives any worker. Scattered data would not."""
        packed = pack(function)
        digest = hashlib.sha256(packed).digest()
        if digest != self._last_sent.digest:
            with self._explained(), warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                parcel = self._client.submit(pickle.loads, pack(Parcel(packed)), key=_key("data"))
            self._last_sent = _Delivery(digest, parcel, {})
        return self._last_sent

    def _submitted(self, sent: _Delivery, task: bytes, running: Iterable[tuple[str, Any]]) -> tuple[str, Any]:
        """Suggest the least busy worker, since Dask would queue all tasks where the parcel already is."""
        with self._explained():
            self._call_roll()
            busy = Counter(worker for worker, future in running if not future.done())
            worker = min(self._threads, key=lambda name: busy[name] / self._threads[name])
            submit = partial(self._client.submit, workers=[worker], allow_other_workers=True)
            if worker not in sent.copies:
                sent.copies[worker] = submit(methodcaller("itself"), sent.parcel, key=_key("copy"))
            return worker, submit(methodcaller("run", task), sent.copies[worker], key=_key("task"))

    def _awaited(self, future: Any) -> bytes:
        with self._explained():
            while True:
                with suppress(TimeoutError):
                    future.exception(timeout=_ROLL_CALL_S)
                if future.done():
                    return bytes(future.result())
                self._call_roll()

    def _call_roll(self, refusal: type[NetriskError] = NetriskError) -> None:
        """Now and then, see which workers there are and check the new ones."""
        if time.monotonic() < self._called + _ROLL_CALL_S:
            return
        deadline = time.monotonic() + WORKER_WAIT_S
        while not (threads := self._fit_workers()):
            if time.monotonic() > deadline:
                raise refusal(
                    f"The scheduler at {self._address} has had no workers for {WORKER_WAIT_S:g} s. "
                    f"Start some with: dask worker {self._address}"
                )
            time.sleep(0.1)
        self._threads, self._called = threads, time.monotonic()

    def _fit_workers(self) -> dict[str, int]:
        threads: dict[str, int] = self._client.nthreads()
        new = [worker for worker in threads if worker not in self._threads]
        if not new:
            return threads
        for name, what, ours in (
            ("sys:implementation.cache_tag", "Python", sys.implementation.cache_tag),
            ("netrisk:__version__", "netrisk", __version__),
        ):
            answers = self._client.run(pkgutil.resolve_name, name, workers=new, on_error="return")
            for worker, theirs in answers.items():
                if isinstance(theirs, OSError):  # it has just died
                    threads.pop(worker, None)
                elif theirs != ours:
                    has = f"no {what}" if isinstance(theirs, Exception) else f"{what} {theirs}"
                    raise InputError(
                        f"The worker at {worker} has {has}, and this run needs {what} {ours}. "
                        "Install the same version there and restart the worker, or stop it."
                    )
        return threads

    @contextmanager
    def _explained(self, refusal: type[NetriskError] = NetriskError) -> Iterator[None]:
        try:
            yield
        except distributed.KilledWorker as error:
            raise refusal(
                f"Workers of {self._address} died again and again on one task. Their logs say why; "
                "if memory ran out, raise the workers' memory limit or lower their threads."
            ) from error
        except NetriskError:
            raise
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise refusal(
                    f"The scheduler at {self._address} stopped answering. Restart it and run again."
                ) from error
            raise
