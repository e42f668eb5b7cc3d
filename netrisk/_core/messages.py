"""The text of a note or an error, with a code and the options that it concerns.

The library writes an option as <<horizon_days>>, or with a value as <<model=equilibrium>>. Each front end
spells that its own way. Code that must tell messages apart goes by `code`, never by the words.
"""

import re
from collections.abc import Callable

# From the name of an option, and a value or "", to what the user would type
Spelling = Callable[[str, str], str]
_PLACEHOLDER = re.compile(r"<<([a-z_]+)(?:=([\w.=:-]+))?>>")
# Where Python has a function, or a keyword that two functions use differently
_IN_PYTHON = {"bridges": "add_bridges", "places": "add_places", "scheduler": "use_scheduler"}
_IN_PYTHON |= {"match_distance_m": "max_distance_m"}


def as_keyword(name: str, value: str) -> str:
    if "=" in value:
        return '{}={{"{}": "{}"}}'.format(name, *value.split("=", 1))
    name = _IN_PYTHON.get(name, name)
    return f"{name}={True if value == 'true' else as_literal(value)}" if value else name


def as_literal(value: str) -> str:
    return value if value == "true" or value.isdigit() else f'"{value}"'


class Message(str):
    """A string that reads as a Python caller needs it, until a front end has it `spelled` otherwise."""

    template: str
    code: str
    options: tuple[str, ...]

    def __new__(cls, template: str, code: str = "", options: tuple[str, ...] = ()) -> "Message":
        def quoted(found: re.Match[str]) -> str:
            keyword = as_keyword(found[1], found[2] or "")
            return f"`{keyword}`" if found.start() else keyword

        message = super().__new__(cls, _PLACEHOLDER.sub(quoted, template))
        message.template, message.code = template, code
        message.options = tuple(options) or tuple(name for name, _ in _PLACEHOLDER.findall(template))
        return message

    @property
    def option(self) -> str | None:
        """The first option concerned, as Python names it."""
        return as_keyword(self.options[0], "") if self.options else None

    def spelled(self, spelling: Spelling) -> "Message":
        """In a front end's words, which then stay."""
        text = _PLACEHOLDER.sub(lambda found: spelling(found[1], found[2] or ""), self.template)
        return Message(text, self.code, self.options)

    def after(self, lead: str) -> "Message":
        return Message(lead + self.template, self.code, self.options)


def as_message(text: str) -> Message:
    return text if isinstance(text, Message) else Message(text)
