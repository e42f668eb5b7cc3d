"""The options of `read_hazard`, as they travel to the reader of each kind."""

from dataclasses import dataclass

from netrisk._core.errors import InputError
from netrisk._core.measures import SHAKING, Measure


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

    def refuse_for_earthquake(self, source: str, reason: str) -> None:
        """Only the ramp of an earthquake can be chosen."""
        measure = [] if self.measure is SHAKING else ["measure"]
        self.refuse(source, reason, "storm", "column", "width_m", "unit", "intensity", "crs", *measure)

    def refuse(self, source: str, reason: str, *names: str) -> None:
        """Raise if any of the named options was given. `reason` follows the word "which"."""
        for name in names:
            if getattr(self, name) is not None:
                raise InapplicableOptionError(
                    f"<<{name}>> does not apply to {source}, which {reason}. Leave it out."
                )
