"""A function packed to run in another process, and its results, errors and warnings packed to come back."""

import io
import pickle
import pkgutil
import sys
import threading
import traceback
import uuid
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from contextvars import ContextVar, copy_context
from typing import Any, TextIO
from weakref import WeakValueDictionary

import cloudpickle

from netrisk._core.errors import NetriskError
from netrisk.parallel.map import single_threaded_blas, use_backend

_Warning = tuple[Warning | str, type[Warning], str, int]
_heard: ContextVar[list[_Warning] | None] = ContextVar("heard", default=None)
_already_shown: dict[Any, Any] = {}


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        """Send a kernel by name. A copy would be compiled again, without the cache on disk."""
        if callable(value) and hasattr(value, "__wrapped__"):
            module, name = getattr(value, "__module__", ""), getattr(value, "__name__", "")
            if module.startswith("netrisk.") and getattr(sys.modules[module], name, None) is value:
                return pkgutil.resolve_name, (f"{module}:{name}",)
        return super().reducer_override(value)


def pack(value: Any) -> bytes:
    packed = io.BytesIO()
    _Pickler(packed, pickle.HIGHEST_PROTOCOL).dump(value)
    return packed.getvalue()


class Parcel:
    """A packed function with all the data that it refers to. Each process unpacks it once."""

    def __init__(self, packed: bytes, name: str | None = None) -> None:
        self._name = name or uuid.uuid4().hex
        self._packed, self._unpacking = packed, threading.Lock()
        self._function: Callable[[Any], Any] | None = None

    def __reduce__(self) -> tuple[Callable[[str, bytes], "Parcel"], tuple[str, bytes]]:
        return _arrived, (self._name, self._packed)

    def itself(self) -> "Parcel":
        return self

    def __sizeof__(self) -> int:
        return len(self._packed)

    def run(self, task: bytes) -> bytes:
        """Run a packed task, for `outcome` to read. Maps within it keep to its thread."""
        return copy_context().run(self._run, task)

    def _run(self, task: bytes) -> bytes:
        result, failure = None, None
        _heard.set([])
        single_threaded_blas()  # for good, since other tasks may be running when this one ends
        with _listener, use_backend(map):
            try:
                with self._unpacking:
                    function = self._function = self._function or pickle.loads(self._packed)
                result = function(pickle.loads(task))
            except Exception as error:
                if not isinstance(error, NetriskError):
                    error.add_note(f"On the worker:\n{traceback.format_exc()}")
                failure = error
        return pack((result, failure, _heard.get()))


_here: WeakValueDictionary[str, Parcel] = WeakValueDictionary()


def _arrived(name: str, packed: bytes) -> Parcel:
    """A parcel that comes a second time is the one already here."""
    return _here.setdefault(name, Parcel(packed, name))


def outcome(packed: bytes) -> Any:
    """Warn and raise as the task did, or return its result."""
    result, failure, heard = pickle.loads(packed)
    for message, category, filename, line in heard:
        warnings.warn_explicit(message, category, filename, line, registry=_already_shown)
    if failure is not None:
        raise failure
    return result


class _Listener:
    """Notes the warnings of each task. Python's hook is one for the process, so all tasks share it."""

    def __init__(self) -> None:
        self._lock, self._undo, self._tasks = threading.Lock(), ExitStack(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._tasks:
                self._undo.enter_context(warnings.catch_warnings(action="always"))
                self._show, warnings.showwarning = warnings.showwarning, self._hear
            self._tasks += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._tasks -= 1
            if not self._tasks:
                self._undo.close()

    def _hear(
        self,
        message: Warning | str,
        category: type[Warning],
        filename: str,
        lineno: int,
        file: TextIO | None = None,
        line: str | None = None,
    ) -> None:
        if (heard := _heard.get()) is None:
            self._show(message, category, filename, lineno, file, line)
        else:
            heard.append((message, category, filename, lineno))


_listener = _Listener()
