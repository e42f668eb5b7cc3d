"""The path by which tracebacks and warning filters name these."""

from netrisk._core.errors import InputError, NetriskError, NetriskWarning

__all__ = ["InputError", "NetriskError", "NetriskWarning"]
