"""The exceptions and the warning that netrisk raises."""


class NetriskError(Exception):
    """Base of every error that netrisk raises on purpose."""

    __module__ = "netrisk.errors"


class InputError(NetriskError, ValueError):
    """A file or an option cannot be used. The message says where, and what to do."""

    __module__ = "netrisk.errors"


class NetriskWarning(UserWarning):
    """The result stands, but the input looks doubtful."""

    __module__ = "netrisk.errors"
