"""What a result rests on: its inputs, parameters, assumptions, warnings and credits."""

import warnings
from collections.abc import Callable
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
        Doubts about the input, as sentences. Those of netrisk have a `code` and an `option`, as errors do.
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

    def assume(self, sentence: str, code: str = "") -> None:
        if (message := Message(sentence, code)) not in self.assumptions:
            self.assumptions.append(message)

    def warn(self, sentence: str, code: str = "") -> None:
        if (message := Message(sentence, code)) not in self.warnings:
            self.warnings.append(message)
            warnings.warn(NetriskWarning(message), stacklevel=2)

    def coded(self, code: str) -> list[Message]:
        return [each for each in map(as_message, [*self.warnings, *self.assumptions]) if each.code == code]

    def revised(self, change: Callable[[Message], Message | None]) -> Self:
        """Return a copy with each sentence changed, or left out where `change` gives None."""
        notes = self.merged()
        for sentences in (notes.assumptions, notes.warnings):
            sentences[:] = dict.fromkeys(filter(None, map(change, map(as_message, sentences))))
        return notes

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
            assumptions=list(dict.fromkeys(text for part in parts for text in part.assumptions)),
            warnings=list(dict.fromkeys(text for part in parts for text in part.warnings)),
            credits=list(dict.fromkeys(text for part in parts for text in part.credits)),
            parameters={name: value for part in parts for name, value in part.parameters.items()},
        )
        for part in parts:
            for name, digest in part.inputs.items():
                notes.add_input(name, digest)
        return notes
