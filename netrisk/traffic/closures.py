"""Closures and work zones, and the periods into which they cut a run."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from netrisk._core.arrays import Bools, Floats, Ints
from netrisk._core.checks import check_choice, check_number
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.io.files import PathLike
from netrisk.io.tabular import read_table
from netrisk.io.toml_files import naming
from netrisk.io.values import as_text, is_missing
from netrisk.network.model import Network, links_by_id
from netrisk.traffic.roadway import Roadway

DIRECTIONS = ("both", "ab", "ba")
_COLUMNS = ("link_id", "bridge_id", "start_h", "end_h", "lanes_closed", "speed_kmh", "direction")


@dataclass(frozen=True)
class Closure:
    """Shuts a link, or all links of a bridge. With `lanes_closed` or `speed_kmh` it is a work zone instead.

    Attributes
    ----------
    id
        A link's id, or else a bridge's.
    start_h, end_h
        Hours from the start of the run. With no end it lasts.
    lanes_closed
        In each direction. Capacity falls in proportion, and a link with no lane left is shut.
    speed_kmh
        The speed limit meanwhile.
    direction
        "both", "ab" (from the link's `from_node_id`) or "ba".
    """

    id: object
    _: KW_ONLY
    start_h: float = 0.0
    end_h: float | None = None
    lanes_closed: float | None = None
    speed_kmh: float | None = None
    direction: str = "both"

    def __post_init__(self) -> None:
        check_number("start_h", self.start_h, 0)
        for name, low in (("end_h", self.start_h), ("lanes_closed", 0), ("speed_kmh", 0)):
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), low, above=name != "lanes_closed")
        check_choice("direction", self.direction, DIRECTIONS)


Closures: TypeAlias = PathLike | pd.DataFrame | Sequence[Closure]


class Period(NamedTuple):
    """A time in which no closure starts or ends. The factors are by arc."""

    start_h: float
    end_h: float
    capacity_factor: Floats
    speed_factor: Floats


def closures_from(
    network: Network, close: Iterable[object] | None, closures: Closures | None, notes: Notes
) -> list[Closure]:
    """Gather the ids that are shut throughout, and the timed closures."""
    ids = [close] if isinstance(close, str | int) else [] if close is None else close
    found = [Closure(each) for each in ids]
    if isinstance(closures, list | tuple):
        if not all(isinstance(each, Closure) for each in closures):
            raise InputError("closures must be a file, a table or a list of Closure objects.")
        return [*found, *closures]
    return found if closures is None else [*found, *_read(closures, network, notes)]


def periods_of(
    network: Network, roadway: Roadway, closures: Sequence[Closure], hours: float, notes: Notes
) -> list[Period]:
    """Where closures overlap on a link, the severest holds."""
    names = as_text(pd.Series([closure.id for closure in closures], dtype=object))
    links = links_by_id(network)
    arcs = [_arcs(links, name, each.direction, roadway) for name, each in zip(names, closures, strict=True)]
    if late := sum(closure.start_h >= hours for closure in closures):
        notes.warn(
            f"{late:,} of the closures start after the run has ended. Raise <<hours>>.", "late_closures"
        )
    times = {time for each in closures for time in (each.start_h, each.end_h) if time and time < hours}
    periods = []
    for start, end in itertools.pairwise(sorted({0.0, hours, *times})):
        capacity, speed = np.ones(len(roadway.tail)), np.ones(len(roadway.tail))
        for closure, at in zip(closures, arcs, strict=True):
            if closure.start_h <= start < (closure.end_h or math.inf):
                capacity[at] = np.minimum(capacity[at], _lanes_left(closure, roadway.lanes[at], notes))
                if closure.speed_kmh is not None:
                    limit = closure.speed_kmh / 3.6 * roadway.free_s[at]
                    timed = limit > 0
                    factor = np.divide(limit, roadway.length_m[at], out=np.ones(len(limit)), where=timed)
                    speed[at] = np.minimum(speed[at], factor)
        periods.append(Period(start, end, capacity, speed))
    return periods


def _lanes_left(closure: Closure, lanes: Floats, notes: Notes) -> Floats:
    if closure.lanes_closed is None:
        return np.full(len(lanes), float(closure.speed_kmh is not None))
    if (lanes <= closure.lanes_closed).any():
        notes.warn(
            f"Closing {closure.lanes_closed:g} of its lanes leaves {closure.id} none, so it is shut.",
            "no_lanes_left",
        )
    return np.maximum(1 - closure.lanes_closed / lanes, 0)


def _arcs(links: dict[str, Ints], name: str, direction: str, roadway: Roadway) -> Bools:
    if name not in links:
        raise InputError(f"The network has no link or bridge {name!r} to close. Check the ids.")
    chosen = np.isin(roadway.link, links[name])
    if direction != "both":
        chosen &= roadway.forward == (direction == "ab")
    if not chosen.any():
        raise InputError(f"{name} is one-way, and has no direction {direction!r} to close.")
    return chosen


def _read(source: PathLike | pd.DataFrame, network: Network, notes: Notes) -> list[Closure]:
    table = read_table(source, notes, expect=_COLUMNS)
    column = table.require("link_id", "bridge_id", "id")
    ids = table.ids(column)
    table.refuse(~ids.isin(links_by_id(network)).to_numpy(), column, "is no link or bridge of the network.")
    known = {column, *(table.find(name) for name in _COLUMNS)}
    if unread := [name for name in table.frame.columns if name not in known]:
        notes.warn(
            f"{table.source}: left out {', '.join(unread)}. A closure has {', '.join(_COLUMNS[2:])}.",
            "unread_column",
        )
    options = pd.DataFrame(index=ids.index)
    for name in _COLUMNS[2:6]:
        if found := table.find(name):
            options[name] = table.numbers(found, 0, allow_empty=True)
    if found := table.find("direction"):
        text = table.text(found).str.lower()
        options["direction"] = text.mask(is_missing(text), "both")
    closures = []
    for name, (row, values) in zip(ids, options.iterrows(), strict=True):
        with naming(f"{table.source}, row {row}"):
            closures.append(Closure(name, **values.dropna().to_dict()))
    return closures
