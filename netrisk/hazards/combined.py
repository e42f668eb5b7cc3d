"""Several hazards as one."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats
from netrisk._core.errors import InputError, NoOverlapError
from netrisk._core.notes import Notes
from netrisk.hazards.model import Exposure, Hazard
from netrisk.io.tabular import unique_names
from netrisk.network.model import Network


@dataclass(frozen=True, eq=False, repr=False)
class Combination(Hazard):
    members: tuple[Hazard, ...]

    def exposure(self, network: Network) -> Exposure:
        met: dict[str, Exposure] = {}
        misses = []
        names = unique_names([each.name for each in self.members])
        for name, member in zip(names, self.members, strict=True):
            try:
                met[name] = member.exposure(network)
            except NoOverlapError as error:
                misses.append(error.message.template)
        if not met:
            raise NoOverlapError(" ".join(dict.fromkeys(misses)))

        parts = list(met.values())
        notes = self.notes.merged(*(part.notes for part in parts))
        notes.parameters |= self.notes.parameters
        for miss in misses:
            notes.warn(miss, "no_overlap")
        return Exposure(
            np.max([part.node_intensity for part in parts], axis=0),
            np.max([part.link_intensity for part in parts], axis=0),
            pd.concat([part.footprint for part in parts], ignore_index=True),
            notes,
            {name: part.coverage for name, part in met.items() if part.coverage},
            largest_values([part.node_values for part in parts]),
        )


def largest_values(parts: list[dict[str, Floats]]) -> dict[str, Floats]:
    largest: dict[str, Floats] = {}
    for part in parts:
        for name, values in part.items():
            largest[name] = np.fmax(largest[name], values) if name in largest else values
    return largest


def combine(*hazards: Hazard) -> Hazard:
    """Join hazards into one, in which the largest intensity wins at each node and link.

    A member that lies away from the network gives a warning, as long as another one meets it.

    Parameters
    ----------
    *hazards
        One or more hazards of any kind.
    """
    if not hazards or not all(isinstance(hazard, Hazard) for hazard in hazards):
        raise InputError("combine takes one or more hazards, as in combine(wind, flood).")
    if len(hazards) == 1:
        return hazards[0]
    members = tuple(
        member for each in hazards for member in (each.members if isinstance(each, Combination) else [each])
    )
    notes = Notes().merged(*(member.notes for member in members))
    notes.parameters["hazards"] = [
        entry for member in members for entry in member.notes.parameters.get("hazards", [])
    ]
    others = members[1].name if len(members) == 2 else f"{len(members) - 1:,} other hazards"
    return Combination(f"{members[0].name} with {others}", notes, members)
