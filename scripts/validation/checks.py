"""One line of the validation table."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Check:
    """`expected` is published, or derived where `source` says so. `why` explains the tolerance.

    With no tolerance the two are only shown side by side, and `why` says what keeps them from agreeing.
    """

    case: str
    source: str
    expected: float
    computed: float
    tolerance: float | None
    why: str = "rounding"

    @property
    def passed(self) -> bool:
        return self.tolerance is None or abs(self.computed - self.expected) <= self.tolerance
