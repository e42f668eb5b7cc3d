"""How far a long step has come, for whoever is watching."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Result = TypeVar("Result")

_watcher: ContextVar[Callable[[str], None] | None] = ContextVar("watcher", default=None)


@contextmanager
def watching_progress(tell: Callable[[str], None]) -> Iterator[None]:
    token = _watcher.set(tell)
    try:
        yield
    finally:
        _watcher.reset(token)


def counted(results: Iterable[Result], total: int, what: str, before: int = 0) -> Iterator[Result]:
    """Pass the results on, and tell of each as one of `total`, of which `before` were done already."""
    for done, result in enumerate(results, before + 1):
        if tell := _watcher.get():
            tell(f"{done:,} of {total:,} {what}")
        yield result
