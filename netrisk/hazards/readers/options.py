"""The options of `read_hazard`, as they travel to the reader of each kind."""

from dataclasses import dataclass

from netrisk._core.errors import InputError
from netrisk._core.measures import Measure


class InapplicableOptionError(InputError):
    """An option means nothing for this source. Among several sources, it may be meant for another."""

    code = "unused_option"


@dataclass(frozen=True)
class Options:
    """None stands for an option that was not given."""

    storm: str | None
    column: str | None
    width_m: float | None
    measure: Measure | None
    unit: str | None
    threshold: float | None
    full: float | None
    intensity: float | None
    crs: object

    def refuse_measure(self, source: str, reason: str, own: Measure, *names: str) -> None:
        """For a source that is always in its `own` measure: refuse any other, and the named options."""
        self.refuse(source, reason, *names, *([] if self.measure is own else ["measure"]))

    def refuse(self, source: str, reason: str, *names: str) -> None:
        """Raise if any of the named options was given. `reason` follows the word "which"."""
        for name in names:
            if getattr(self, name) is not None:
                raise InapplicableOptionError(
                    f"<<{name}>> does not apply to {source}, which {reason}. Leave it out."
                )
