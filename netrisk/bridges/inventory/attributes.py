"""A bridge's position, dates, condition and dimensions, from the fields of its row."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from netrisk._core.arrays import Floats, Shapes
from netrisk._core.errors import InputError
from netrisk._core.geodesy import LONLAT, centre_of, near_meridian, unwrap
from netrisk.bridges.inventory import nbi
from netrisk.bridges.inventory.defaults import WIDEST_DECK_M
from netrisk.bridges.inventory.fields import Fields
from netrisk.bridges.inventory.records import (
    FIRST_POOR_STATE,
    NBI_STATES,
    ORIGINS,
    RATING_COLUMNS,
    SCALE,
    states_from_ratings,
)
from netrisk.io import values
from netrisk.io.crs import to_lonlat
from netrisk.io.layers import LONGITUDE_NAMES, has_shapes, with_settled_crs

_STATE_OF_CONDITION = {"good": 1, "fair": 2, "poor": FIRST_POOR_STATE}
_CONDITION_WORDS = {spelling: word for word in _STATE_OF_CONDITION for spelling in (word, word[0])}
_LAST_YEAR = 2200
_WORST_OWN_STATE = 20
_VARYING_SKEW = 99
_LONGEST_SPAN_M = 2100
# In state inventories the median length is 1.0 to 1.1 times the spans by the longest span.
_MOST_LENGTH_BY_SPANS = 2.5


def attributes(fields: Fields, crs: object) -> pd.DataFrame:
    """Our columns for each row."""
    lon, lat = _positions(fields, crs).T
    known: dict[str, Any] = {"bridge_id": fields.ids, "lon": lon, "lat": lat}
    known |= {name: fields.text(name) for name in ("name", "crosses", "route", "scour_code")}
    if fields.is_item("route"):
        known["route"] = nbi.route_names(fields.text("route_prefix"), known["route"])
    known |= _years(fields) | _condition(fields) | _kind(fields)
    known |= _dimensions(fields, known["design_code"])
    origin = fields.text("origin")
    if not origin.isin(ORIGINS).all():
        fields.columns.pop("origin", None)
        origin = fields.text("origin").replace("", ORIGINS[0])
    return pd.DataFrame(known | {"state_code": state_codes(fields), "origin": origin})


def state_codes(fields: Fields) -> pd.Series:
    text = fields.text("state_code")
    codes = text.mask(text.str.fullmatch(r"\d"), "0" + text)
    return codes.str.slice(0, 2) if fields.is_item("state_code") else codes  # a third digit is FHWA's region


def inspection_years(fields: Fields) -> Floats:
    """Decimal years, from years, MMYY or dates; NaN for anything else."""
    text = fields.text("inspection_year")
    is_item = fields.is_item("inspection_year")
    if is_item:
        years = nbi.years_from_mmyy(text)
    else:
        plain = text.where(text.str.fullmatch(r"(1[89]|2[01])\d\d([.,]\d+)?")).str.replace(",", ".")
        years = plain.astype("float64").to_numpy(copy=True)
    dated = np.isnan(years) & (text.str.len() > 4).to_numpy()
    if dated.any():
        day_first = values.day_comes_first(text[dated])
        if day_first is None and not is_item:  # InfoBridge puts the month first
            remedy = "could start with the day or the month. Use YYYY-MM-DD."
            fields.table.refuse(dated, fields.columns["inspection_year"], remedy)
        dates = values.parse_dates(text[dated], day_first=bool(day_first)).dt
        years[dated] = dates.year + (dates.day_of_year - 0.5) / (365 + dates.is_leap_year)
    return np.where((years >= 1800) & (years <= _LAST_YEAR), np.round(years, 4), np.nan)


def _years(fields: Fields) -> dict[str, Floats]:
    built = fields.numbers("year_built", 1000, _LAST_YEAR, unknown=0)
    rebuilt = fields.numbers("year_rebuilt", 1000, _LAST_YEAR, unknown=0)
    inspected = inspection_years(fields)
    fields.report("inspection_year", np.isnan(inspected), "a year or a date")
    inspected = np.where(np.isnan(inspected), fields.numbers("record_year", 1800, _LAST_YEAR), inspected)
    exported = built + fields.raw_numbers("age")
    if (undated := np.isnan(inspected) & ~np.isnan(exported)).any():
        fields.notes.assume(
            "A bridge with no inspection date was inspected in its year built plus its age.", "missing_date"
        )
    inspected = np.where(undated, exported, inspected)
    return {"year_built": built, "year_rebuilt": rebuilt, "inspection_year": inspected}


def _find_bare_ratings(fields: Fields) -> None:
    """A column called just "deck" or "rating" may hold anything, so it counts only if it holds ratings."""
    for field in (*RATING_COLUMNS, "lowest_rating"):
        column = fields.table.find(field.removeprefix("rating_").removeprefix("lowest_"))
        if column and field not in fields and fields.table.text(column).str.fullmatch(r"[\dN]?").all():
            fields.columns[field] = column


def _own_states(fields: Fields) -> Floats:
    letters = fields.text("state").str.upper()
    if letters.any() and letters.str.fullmatch("[A-L]?").all():
        return np.array([ord(letter) - ord("A") if letter else np.nan for letter in letters], dtype=float)
    return fields.numbers("state", 0, _WORST_OWN_STATE, whole=True)


def _condition(fields: Fields) -> dict[str, Any]:
    _find_bare_ratings(fields)
    ratings = {name: fields.numbers(name, 0, 9, whole=True) for name in RATING_COLUMNS}
    lowest = np.fmin.reduce(list(ratings.values()))
    lowest = np.where(np.isnan(lowest), fields.numbers("lowest_rating", 0, 9, whole=True), lowest)
    bands = np.select([lowest >= 7, lowest >= 5, lowest >= 0], list(_STATE_OF_CONDITION), "")
    rated = pd.Series(bands, fields.ids.index).replace("", None)

    if "condition" not in fields and fields.text("state").str.lower().isin(list(_STATE_OF_CONDITION)).any():
        fields.columns["condition"] = fields.columns.pop("state")
    stated = fields.text("condition").str.lower().map(_CONDITION_WORDS).astype("str")
    fields.report("condition", stated.isna().to_numpy(), "good, fair or poor")
    condition = rated.fillna(stated) if fields.is_item("condition") else stated.fillna(rated)

    state = _own_states(fields)
    if (np.isnan(state) & ~np.isnan(lowest)).any():
        fields.notes.assume(SCALE, "rating_scale")
        state = np.where(np.isnan(state), states_from_ratings(lowest), state)
    if (np.isnan(state) & condition.notna()).any():
        fields.notes.assume(
            "A bridge rated only good, fair or poor is in state 1, 2 or 4 (NBI 7, 6 or 4).", "rough_rating"
        )
        state = np.where(np.isnan(state), condition.map(_STATE_OF_CONDITION).astype("float64"), state)
    if (condition.isna() & ~np.isnan(state)).any() and np.nanmax(state) < NBI_STATES:
        fields.notes.assume(
            "States 0 and 1 count as good condition, 2 and 3 as fair, and 4 and 5 as poor.", "condition_bands"
        )
        of_state = pd.Series(state // 2, condition.index).map(dict(enumerate(_STATE_OF_CONDITION)))
        condition = condition.fillna(of_state)
    return ratings | {"state": state, "condition": condition}


def _item_43(fields: Fields) -> Floats:
    """Material and design as one NBI code, such as 502, where a column `bridge_class` holds nothing else."""
    codes = np.full(len(fields.ids), np.nan)
    if column := fields.table.find("bridge_class"):
        text = fields.table.text(column)
        if text.str.fullmatch(r"(\d([01]\d|2[0-2])(\.0)?)?").all() and (text != "").any():
            fields.notes.assume(
                f"Column '{column}' is NBI item 43: the material, then the design.", "item_43"
            )
            codes = text.where(text != "").astype("float64").to_numpy()
    return codes


def _kind(fields: Fields) -> dict[str, Any]:
    kind: dict[str, Any] = {}
    whole_item = dict(zip(("material", "design"), np.divmod(_item_43(fields), 100), strict=True))
    for name, words in (("material", nbi.MATERIALS), ("design", nbi.DESIGNS)):
        text = fields.text(name)
        codes = fields.numbers(f"{name}_code", 0, max(words), whole=True)
        # A number in a table of the user's own may belong to any coding.
        worded = text if fields.is_item(name) else text.mask(text.str.isdecimal(), "")
        codes = np.where(np.isnan(codes), nbi.codes_from_words(worded, words), codes)
        codes = np.where(np.isnan(codes), whole_item[name], codes)
        standard = pd.Series(codes, text.index).map(words).astype("str")
        if fields.is_item(name):
            fields.report(name, np.isnan(codes), f"an NBI {name}")
        kind[name] = standard if fields.is_item(name) else text.mask(text == "", standard)
        kind[f"{name}_code"] = codes
    return kind


def _dimensions(fields: Fields, design_codes: Floats) -> dict[str, Floats]:
    length, width = fields.metres("length_m", 200_000), fields.metres("width_m", 1000)
    # A culvert under fill has no deck width, and FHWA then takes the approach road's (23 CFR 490.411).
    covered = length * np.where(np.isnan(width), fields.metres("approach_width_m", 1000), width)
    area = fields.metres("deck_area_m2", 1e7, power=2)
    if fields.is_federal and "width_m" not in fields:
        width = np.where(design_codes == nbi.CULVERT, np.nan, np.round(area / length, 1))
    span = fields.metres("max_span_m", 5000)
    spans = fields.numbers("spans", 1, 10_000, unknown=0, whole=True)
    _doubt_units(fields, width, span, length / (spans * np.maximum(span, 0.1)))
    return {
        "spans": spans,
        "length_m": length,
        "max_span_m": span,
        "width_m": width,
        "deck_area_m2": np.where(np.isnan(area), np.round(covered, 4), area),
        "skew_deg": np.abs(fields.numbers("skew_deg", -90, 90, unknown=_VARYING_SKEW)),
        "daily_traffic": fields.numbers("daily_traffic", 0, 1e6),
    }


def _doubt_units(fields: Fields, width: Floats, span: Floats, length_by_spans: Floats) -> None:
    known = length_by_spans[~np.isnan(length_by_spans)]
    if count := ((width > WIDEST_DECK_M) | (span > _LONGEST_SPAN_M)).sum():
        fields.notes.warn(
            f"Bridges over {WIDEST_DECK_M} m wide or with a span over {_LONGEST_SPAN_M:,} m: {count:,}. "
            f"{_unit_remedy(fields, 'length', 'max_span', 'width')}",
            "impossible_decks",
        )
    elif len(known) > 2 and np.median(known) > _MOST_LENGTH_BY_SPANS:
        remedy = _unit_remedy(fields, "length")
        fields.notes.warn(f"Most bridges are far longer than their spans allow. {remedy}", "long_bridges")


def _unit_remedy(fields: Fields, *sizes: str) -> str:
    if fields.is_federal:  # whose units are known
        return "Check their sizes."
    headers = {size: fields.columns[f"{size}_m"] for size in sizes if f"{size}_m" in fields}
    inches = ", ".join(
        f"<<columns={size}_in={name if name.isidentifier() else 'NAME'}>>" for size, name in headers.items()
    )
    return f"If the unit is not metres, name it. For inches: {inches}. For feet, _ft in place of _in."


def _positions(fields: Fields, crs: object) -> Floats:
    table = fields.table
    if has_shapes(table) and not {"lon", "lat"} & set(fields.chosen):
        lonlat = _middles(to_lonlat(table.frame[["geometry"]], table.source).geometry.to_numpy())
    elif "lon" in fields and "lat" in fields:
        xy = np.column_stack([fields.raw_numbers("lon"), fields.raw_numbers("lat")])
        lonlat = _federal_lonlat(fields, xy) if fields.is_item("lon") else _own_lonlat(fields, xy, crs)
    elif "lon" in fields or "lat" in fields:
        given, lacking = ("lon", "lat") if "lon" in fields else ("lat", "lon")
        raise InputError(
            f"{table.source} has the coordinate '{fields.columns[given]}' but not its partner. "
            f"Name it with <<columns={lacking}=NAME>>. Its columns are: {table.listing()}."
        )
    else:
        return np.full((len(fields.ids), 2), np.nan)
    unplaced = np.isnan(lonlat.sum(axis=1))
    cells = (fields.text("lon") + ", " + fields.text("lat"))[unplaced]
    reasons = (f"bad position: {pair[:60]}" if pair != ", " else "no position" for pair in cells)
    if not (unplaced.all() and (cells == ", ").all()):
        fields.rejections.add_each(fields.ids[unplaced], reasons, kept=True)
    return np.where(unplaced[:, None], np.nan, lonlat)


def _federal_lonlat(fields: Fields, xy: Floats) -> Floats:
    is_packed = (np.abs(xy) > 360).sum() > ((np.abs(xy) <= 360) & (xy != 0)).sum()
    lonlat = nbi.signed_lonlat(nbi.unpacked_degrees(xy) if is_packed else xy, state_codes(fields))
    if is_packed and (count := (nbi.has_decimal_minutes(xy) & ~np.isnan(lonlat[:, 0])).sum()):
        fields.notes.assume(
            f"{count:,} bridge positions have more than 60 seconds, and were read as decimal minutes.",
            "decimal_minutes",
        )
    return np.round(lonlat, 7)


def _own_lonlat(fields: Fields, xy: Floats, crs: object) -> Floats:
    placed = ~np.isnan(xy).any(axis=1) & xy.any(axis=1)  # 0, 0 is how databases say "unknown"
    in_range = (np.abs(xy) <= (360, 90)).all(axis=1)
    named_degrees = "lon" in fields.chosen or values.plain_name(fields.columns["lon"]) in LONGITUDE_NAMES
    in_degrees = crs is None and 2 * (placed & in_range).sum() > placed.sum()
    placed &= in_range | (not in_degrees)
    stated = LONLAT if in_degrees and named_degrees else None
    points = gpd.GeoDataFrame(geometry=shapely.points(xy[placed]), crs=stated)
    layer = with_settled_crs(fields.table.with_frame(points), crs, fields.notes)
    lonlat = np.full_like(xy, np.nan)
    lonlat[placed] = _middles(to_lonlat(layer.frame, layer.source).geometry.to_numpy())
    return lonlat


def _middles(shapes: Shapes) -> Floats:
    """A point on each shape in degrees: half way along a line, or inside an outline."""
    lonlat = np.full((len(shapes), 2), np.nan)
    if (drawn := ~shapely.is_missing(shapes)).any():
        points = shapes[drawn]
        if (extended := shapely.get_type_id(points) != shapely.GeometryType.POINT).any():
            meridian, _ = centre_of(shapely.get_coordinates(points))
            points[extended] = unwrap(points[extended], meridian)
            lines = np.isin(shapely.get_type_id(points), (1, 2, 5))
            points[lines] = shapely.line_interpolate_point(points[lines], 0.5, normalized=True)
            points = shapely.point_on_surface(points)
        lonlat[drawn] = np.column_stack([near_meridian(shapely.get_x(points), 0), shapely.get_y(points)])
    return lonlat
