"""What a result rests on: its inputs, parameters, assumptions, warnings and credits."""

import dataclasses
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Self

from netrisk._core.errors import NetriskWarning
from netrisk._core.messages import Message, as_message


@dataclass
class Notes:
    """Travels with every network, hazard and result, and ends up in the summary and on the map.

    Attributes
    ----------
    assumptions
        Defaults that stand in for missing data, as sentences.
    warnings
        Doubts about the input, as sentences.
    credits
        Attribution that the data's licence asks for.
    parameters
        The options in force, as JSON values.
    inputs
        The SHA-256 of each file read, by file name.
    """

    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    credits: list[str] = field(default_factory=list)
    parameters: dict[str, Any] = field(default_factory=dict)
    inputs: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        """The lists hold plain strings. What each was made from is kept beside them."""
        self._messages = {str(each): as_message(each) for each in (*self.assumptions, *self.warnings)}
        self.assumptions, self.warnings = (
            list(dict.fromkeys(map(str, each))) for each in (self.assumptions, self.warnings)
        )

    def assume(self, sentence: str, code: str = "") -> None:
        self._add(self.assumptions, Message(sentence, code))

    def warn(self, sentence: str, code: str = "") -> None:
        if self._add(self.warnings, message := Message(sentence, code)):
            warnings.warn(NetriskWarning(message), stacklevel=2)

    def _add(self, sentences: list[str], message: Message) -> bool:
        if is_new := message not in sentences:
            sentences.append(str(message))
            self._messages[str(message)] = message
        return is_new

    def messages(self, sentences: Iterable[str]) -> list[Message]:
        """Some of the assumptions or warnings, each with its `code` and `option`."""
        return [self._messages.get(each) or as_message(each) for each in sentences]

    def coded(self, code: str) -> list[Message]:
        return [each for each in self.messages([*self.warnings, *self.assumptions]) if each.code == code]

    def revised(self, change: Callable[[Message], Message | None]) -> Self:
        """Return a copy with each sentence changed, or left out where `change` gives None."""
        assumed, warned = (
            filter(None, map(change, self.messages(each))) for each in (self.assumptions, self.warnings)
        )
        return dataclasses.replace(self.merged(), assumptions=[*assumed], warnings=[*warned])

    def add_input(self, name: str, digest: str) -> None:
        """Record a file; a different file of the same name gets a numbered entry."""
        key, copies = name, 1
        while self.inputs.setdefault(key, digest) != digest:
            copies += 1
            key = f"{name} ({copies})"

    def merged(self, *others: "Notes") -> Self:
        """Return a copy that also holds the notes of `others`."""
        parts: list[Notes] = [self, *others]
        notes = type(self)(
            assumptions=[text for part in parts for text in part.messages(part.assumptions)],
            warnings=[text for part in parts for text in part.messages(part.warnings)],
            credits=list(dict.fromkeys(text for part in parts for text in part.credits)),
            parameters={name: value for part in parts for name, value in part.parameters.items()},
        )
        for part in parts:
            for name, digest in part.inputs.items():
                notes.add_input(name, digest)
        return notes
