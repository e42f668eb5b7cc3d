"""The exceptions and the warning that netrisk raises."""

from netrisk._core.messages import Message, as_message


class _Coded(Exception):
    """`code` names the kind of fault, and `option` is the keyword concerned, or None."""

    code = ""

    def __init__(self, text: object = "", *more: object, code: str = "", option: str | None = None) -> None:
        given = as_message(text if isinstance(text, str) else str(text))
        self.code = code or given.code or self.code
        self.message = Message(given.template, self.code, (option,) if option else given.options)
        self.option = self.message.option
        super().__init__(str(self.message), *more)


class NetriskError(_Coded):
    """Base of every error that netrisk raises on purpose."""

    __module__, code = "netrisk.errors", "failed"


class InputError(NetriskError, ValueError):
    """A file or an option cannot be used. The message says where, and what to do."""

    __module__, code = "netrisk.errors", "bad_input"


class NetriskWarning(_Coded, UserWarning):
    """The result stands, but the input looks doubtful."""

    __module__ = "netrisk.errors"


class NoOverlapError(InputError):
    """A layer or a hazard lies away from the network. Combined hazards survive this if one meets it."""

    code = "no_overlap"
