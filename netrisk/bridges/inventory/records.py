"""The inventory that every reader of bridges returns, and NBI condition ratings (9 to 0) as six states."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from netrisk._core.arrays import Floats
from netrisk._core.geodesy import LONLAT
from netrisk._core.notes import Notes

NBI_STATES = 6
FIRST_POOR_STATE = 4
COMPONENTS = ("deck", "superstructure", "substructure", "culvert")
SCALE = "NBI ratings become states: 9 and 8 are state 0, then one state a rating, and 3 or less is state 5."
RATING_COLUMNS = tuple(f"rating_{component}" for component in COMPONENTS)
COLUMNS = (
    *("bridge_id", "lon", "lat", "name", "crosses", "route", "year_built", "year_rebuilt", "inspection_year"),
    *(*RATING_COLUMNS, "state", "condition", "material", "design", "material_code", "design_code", "spans"),
    *("length_m", "max_span_m", "width_m", "deck_area_m2", "skew_deg", "daily_traffic", "scour_code"),
    *("state_code", "origin"),
)
TEXT_COLUMNS = (
    *("bridge_id", "name", "crosses", "route", "condition", "material", "design", "scour_code", "state_code"),
    "origin",
)
MATCH_COLUMNS = ("match", "match_distance_m", "match_basis")
ORIGINS = ("inventory", "osm", "inferred crossing", "inferred name")


def states_from_ratings(ratings: Floats) -> Floats:
    """States 0 and 1 are FHWA's good, 2 and 3 its fair, 4 and 5 its poor. NaN stays NaN."""
    return np.asarray(np.clip(8 - ratings, 0, NBI_STATES - 1))


class Rejections:
    """Collects the rows of a source that were left out, or kept without one of their values."""

    def __init__(self) -> None:
        self._entries: list[tuple[int, str | None, str, bool]] = []

    def add(self, row: int, bridge_id: str, reason: str, *, kept: bool = False) -> None:
        self._entries.append((row, bridge_id or None, reason, kept))

    def add_each(self, ids: pd.Series, reasons: str | Iterable[str], *, kept: bool = False) -> None:
        """`ids` is indexed by row number."""
        reasons = [reasons] * len(ids) if isinstance(reasons, str) else reasons
        for (row, bridge_id), reason in zip(ids.items(), reasons, strict=True):
            self.add(row, bridge_id, reason, kept=kept)

    def frame(self) -> pd.DataFrame:
        types = {"row": "int64", "bridge_id": "str", "reason": "str", "kept": "bool"}
        listed = pd.DataFrame(self._entries, columns=list(types)).astype(types)
        return listed.sort_values("row", kind="stable", ignore_index=True)


@dataclass(frozen=True, eq=False, repr=False)
class Inventory:
    """Bridges and what is known of them. Get one from `read_bridges` or `infer_bridges`.

    Attributes
    ----------
    bridges
        One point per structure, in longitude and latitude: `bridge_id`, `name`, `crosses`, years, ratings,
        `state` (0 is best), materials and dimensions, each missing where unknown; then the user's columns.
    rejected
        Faulty rows of the source: `row`, `bridge_id`, `reason`, and `kept`, which is true where the bridge
        is still there and lacks only the faulty value.
    notes
        Inputs, assumptions and warnings.
    """

    bridges: gpd.GeoDataFrame
    rejected: pd.DataFrame = field(default_factory=lambda: Rejections().frame())
    notes: Notes = field(default_factory=Notes)

    def __repr__(self) -> str:
        left_out = (~self.rejected["kept"]).sum()
        return f"<Inventory: {len(self.bridges):,} bridges, {left_out:,} rows left out>"


def bridge_layer(known: pd.DataFrame) -> gpd.GeoDataFrame:
    """Points with every standard column, in order and of its type, and then any others of `known`."""
    others = [name for name in known.columns if name not in (*COLUMNS, "geometry")]
    frame = pd.DataFrame(known).reset_index(drop=True).reindex(columns=[*COLUMNS, *others])
    frame = frame.astype({name: "str" if name in TEXT_COLUMNS else "float64" for name in COLUMNS})
    for name in TEXT_COLUMNS:
        frame[name] = frame[name].where(frame[name] != "")
    lonlat = frame[["lon", "lat"]].to_numpy()
    points = np.where(np.isnan(lonlat).any(axis=1), np.array(None), shapely.points(np.nan_to_num(lonlat)))
    return gpd.GeoDataFrame(frame, geometry=gpd.array.from_shapely(points), crs=LONLAT)
