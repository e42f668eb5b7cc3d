"""The decorator for hot loops."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event

Function = TypeVar("Function", bound=Callable[..., Any])

_uncached: set[Callable[..., Any]] = set()


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk costs the next run time, and must not end this one
            super().save_overload(sig, data)


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk if it can, and release the GIL so that threads share the work."""
    compiled = numba.njit(nogil=True, no_cfunc_wrapper=True)(function)
    try:
        compiled._cache = _Cache(function)  # as cache=True does
    except RuntimeError:  # neither NUMBA_CACHE_DIR, the package nor the user's cache can be written
        _uncached.add(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """For a few lines in a kernel's innermost loop, where a call with arrays would cost more than they do."""
    return cast(Function, numba.njit(inline="always")(function))


def is_cached() -> bool:
    """Whether the next run will find what this one compiles."""
    return not _uncached


class _Watcher(event.Listener):  # type: ignore[misc]
    """Compiling one function starts others. numba's lock lets only one thread in at a time."""

    def __init__(self, tell: Callable[[bool], None]) -> None:
        self._tell, self._depth = tell, 0

    def on_start(self, _: Any) -> None:
        self._depth += 1
        if self._depth == 1:
            self._tell(True)

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._tell(False)


@contextmanager
def watching_compiler(tell: Callable[[bool], None]) -> Iterator[None]:
    """Call `tell` with True as compiling starts and False as it ends. Loading from the cache is not told."""
    with event.install_listener("numba:compile", _Watcher(tell)):
        yield
