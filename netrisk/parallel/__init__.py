"""Sharing out work among threads or the workers of a Dask scheduler, and counting its progress."""

from collections.abc import Iterator
from contextlib import contextmanager

from netrisk.parallel.map import use_backend


@contextmanager
def use_scheduler(address: str | None) -> Iterator[None]:
    """Within this block, sample on the workers of a Dask scheduler. Results do not change.

    It holds for the calling thread, and needs the extra `netrisk[cluster]`.

    Parameters
    ----------
    address
        Such as "tcp://10.0.0.5:8786". None changes nothing.

    Raises
    ------
    InputError
        If the scheduler does not answer or has no workers, or a worker lacks this version of netrisk.
    """
    if address is None:
        yield
        return
    from netrisk.parallel.dask import connect

    with connect(address) as backend, use_backend(backend):
        yield
