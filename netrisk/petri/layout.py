"""Positions for a drawing: columns by distance from a marked place, ordered to cross few arcs."""

from dataclasses import dataclass
from statistics import fmean

from netrisk.petri.net import AnyNet, Net, joined_places, names_of, place_numbers, transitions_of

MAX_LABEL_CHARACTERS = 32
_CHARACTER_WIDTH = 6.6
_ROW_HEIGHT, _MARGIN, _COLUMN_GAP = 68, 44, 44
_SWEEPS = 6


@dataclass(frozen=True)
class Layout:
    """In pixels. `positions` has the places, then the transitions."""

    positions: list[tuple[float, float]]
    width: float
    height: float


def lay_out(net: AnyNet) -> Layout:
    """Distances ignore direction, so every arc joins neighbouring columns and none passes behind a node."""
    names = names_of(net.places) + names_of(net.transitions)
    neighbours = _neighbours(net)
    held = [p.tokens for p in net.places] if isinstance(net, Net) else [p.marking for p in net.places]
    marked = [at for at, amount in enumerate(held) if amount]
    seen: set[int] = set()
    parts = [_columns(at, neighbours, seen) for at in (*marked, *range(len(names))) if at not in seen]
    positions = [(0.0, 0.0)] * len(names)
    width, top = 0.0, float(_MARGIN)
    for columns in parts:
        _untangle(columns, neighbours)
        rows, left = max(map(len, columns)), 0.0
        for column in columns:
            longest = min(max(len(names[node]) for node in column), MAX_LABEL_CHARACTERS)
            # Tall parts get wider gaps, so that their arcs are not steep.
            span = max(longest * _CHARACTER_WIDTH, 36) + _COLUMN_GAP + 4 * min(rows, 30)
            for at, node in enumerate(column):
                positions[node] = left + span / 2, top + _ROW_HEIGHT * (rows * (at + 0.5) / len(column) - 0.5)
            left += span
        width, top = max(width, left), top + rows * _ROW_HEIGHT
    return Layout(positions, width, top - _ROW_HEIGHT + _MARGIN)


def _neighbours(net: AnyNet) -> list[list[int]]:
    places = place_numbers(net)
    neighbours: list[list[int]] = [[] for _ in range(len(places) + len(net.transitions))]
    for node, transition in enumerate(transitions_of(net), len(places)):
        for place in joined_places(transition):
            neighbours[node].append(places[place])
            neighbours[places[place]].append(node)
    return neighbours


def _columns(start: int, neighbours: list[list[int]], seen: set[int]) -> list[list[int]]:
    columns, column = [], [start]
    while column:
        seen.update(column)
        columns.append(column)
        column = list({other: None for node in column for other in neighbours[node] if other not in seen})
    return columns


def _untangle(columns: list[list[int]], neighbours: list[list[int]]) -> None:
    """Move each node towards the mean height of its neighbours, sweeping to and fro."""
    height = {node: (at + 0.5) / len(column) for column in columns for at, node in enumerate(column)}
    for column in (columns[1:] + columns[:0:-1]) * _SWEEPS:
        column.sort(key=lambda node: fmean(height[other] for other in neighbours[node]))
        height.update((node, (at + 0.5) / len(column)) for at, node in enumerate(column))
