"""Lines as runs of numbered vertices, and cutting them into links wherever they share one."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from netrisk._core.arrays import Bools, Floats, Ints, run_ends, run_starts, sum_by
from netrisk._core.geodesy import distance_m
from netrisk._core.notes import Notes
from netrisk.network.assembly import assemble, node_frame
from netrisk.network.columns import is_additive
from netrisk.network.model import Network


@dataclass(frozen=True)
class Polylines:
    """All lines end to end: `vertex` numbers each point, and `line`, which never falls, says whose it is."""

    vertex: Ints
    line: Ints

    def select(self, keep: Bools) -> "Polylines":
        return Polylines(self.vertex[keep], self.line[keep])

    def cleaned(self) -> "Polylines":
        """Without points repeated in a row, and without the lines that this leaves too short to be lines."""
        distinct = self.select(run_starts(self.line) | run_starts(self.vertex))
        return distinct.select(~(run_starts(distinct.line) & run_ends(distinct.line)))

    @property
    def is_end(self) -> Bools:
        return run_starts(self.line) | run_ends(self.line)


def cut_into_links(
    lines: Polylines,
    lonlat: Floats,
    vertex_ids: Ints,
    *,
    row_of_line: Ints,
    attributes: pd.DataFrame,
    direction: Ints,
    notes: Notes,
) -> Network:
    """Make a node of every line end and shared vertex, and a link of each stretch between two.

    `attributes` and `direction` have one row per source feature. A stated `length_m` is shared among a
    feature's links in proportion to their measured lengths.
    """
    is_node = lines.is_end | (np.bincount(lines.vertex)[lines.vertex] > 1)
    # An inner node ends one link and starts the next, so it is written twice.
    point = np.repeat(np.arange(len(is_node)), 1 + (is_node & ~lines.is_end))
    starts = run_starts(lines.line[point]) | ~run_starts(point)
    link = np.cumsum(starts) - 1
    vertex = lines.vertex[point]
    steps = np.flatnonzero(~starts[1:])
    measured_m = sum_by(link[steps], distance_m(lonlat[vertex[steps]], lonlat[vertex[steps + 1]]))

    row = row_of_line[lines.line[point[starts]]]
    links = attributes.iloc[row].reset_index(drop=True)
    whole_m = sum_by(row, measured_m)[row]
    share = np.divide(measured_m, whole_m, out=np.ones(len(row)), where=whole_m > 0)
    for column in filter(is_additive, links.select_dtypes("number")):
        links[column] = links[column] * share
    stated_m = links["length_m"].to_numpy() if "length_m" in links else np.nan
    links["length_m"] = np.where(stated_m > 0, stated_m, measured_m)
    if "link_id" in links:
        links["link_id"] = _numbered_pieces(links["link_id"])
    else:
        links["link_id"] = np.arange(1, len(links) + 1)

    ends, used = pd.factorize(np.column_stack([vertex[starts], vertex[run_ends(link)]]).ravel())
    nodes = node_frame(vertex_ids[used], lonlat[used])
    shapes = shapely.linestrings(lonlat[vertex], indices=link)
    return assemble(nodes, ends[0::2], ends[1::2], links, direction=direction[row], lines=shapes, notes=notes)


def _numbered_pieces(ids: pd.Series) -> pd.Series:
    """The pieces of road 12 become 12_1, 12_2 and so on."""
    while (repeated := ids.duplicated(keep=False)).any():
        ids = ids.astype("str")
        ids = ids.mask(repeated, ids + "_" + (ids.groupby(ids).cumcount() + 1).astype("str"))
    return ids
