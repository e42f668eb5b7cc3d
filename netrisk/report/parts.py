"""Legends, listings and tables, as the reports on all analyses make them."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from netrisk._core.keywords import attributes
from netrisk.report.model import Colouring, Key, KeyShape, Listing
from netrisk.report.palette import BLUES

RANKED_ROWS = 10
ROAD_COLOURING = Colouring("if(is_bridge, 'bridge', 'road')", {"road": "#6b7177", "bridge": BLUES[2]})


def legend_of(labels: Iterable[str], colours: Iterable[str], shape: KeyShape = "line") -> list[Key]:
    """From rising classes, a legend with the highest on top."""
    return [Key(label, colour, shape) for label, colour in zip(labels, colours, strict=True)][::-1]


def listing_of(
    title: str,
    columns: Mapping[str, Iterable[str]],
    shapes: Iterable[Any] = (),
    *,
    note: str = "",
    if_empty: str = "",
) -> Listing:
    """From the cells under each heading. `if_empty` is the note where there are no rows."""
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Listing(title, list(columns), rows, list(shapes), note if rows else if_empty)


def tables_with_rows(result: object, *names: str) -> dict[str, pd.DataFrame]:
    tables = attributes(result, *names)
    return {name: table for name, table in tables.items() if table is not None and len(table)}
