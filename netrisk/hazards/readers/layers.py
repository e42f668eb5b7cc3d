"""Reading a hazard from a layer or a table of polygons, lines and points."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from netrisk._core.arrays import Bools, Floats, Ints, Shapes
from netrisk._core.errors import InputError
from netrisk._core.geodesy import METRES_PER_UNIT
from netrisk._core.measures import INTENSITY, physical_measures
from netrisk._core.notes import Notes
from netrisk.hazards import units
from netrisk.hazards.model import Hazard, record_options
from netrisk.hazards.readers.options import Options
from netrisk.hazards.shapes import MAX_RADIUS_M, Zones, circle_areas, mended, path_areas, without_jumps
from netrisk.hazards.units import UNCHANGED, Ramp
from netrisk.io.crs import to_lonlat
from netrisk.io.layers import LayerSource, read_layer, require_shapes, single_parts
from netrisk.io.table import Table
from netrisk.io.values import is_id_name

# The metres of full width that one unit in each column stands for.
SIZE_COLUMNS = {
    f"{stem}_{unit}".rstrip("_"): times * metres
    for stem, times in (("radius", 2), ("width", 1))
    for unit, metres in (METRES_PER_UNIT | {"": 1.0}).items()
}


def read_shapes(source: LayerSource, name: str, options: Options, notes: Notes) -> Hazard:
    expect = [*SIZE_COLUMNS, "intensity", *([options.column] if options.column else [])]
    table = read_layer(source, notes, crs=options.crs, prefer=["Polygon"], expect=expect)
    options.refuse(table.source, "holds shapes and no storm track", "storm")
    table = _rows_with_shapes(table, notes)
    values, ramp, found = _values(table, options, notes)
    parts, rows = _parts_in_degrees(table, notes)
    dimension = shapely.get_dimensions(parts)
    is_point, is_line, is_polygon = (dimension == number for number in range(3))
    width_m = _widths_m(table, np.isin(np.arange(len(values)), rows[~is_polygon]), options, notes)

    circles = np.column_stack([shapely.get_coordinates(parts[is_point]), width_m[rows[is_point]] / 2])
    strips, line = path_areas(parts[is_line], width_m[rows[is_line]])
    covered = np.concatenate([circle_areas(circles), strips, parts[is_polygon]])
    rows = np.concatenate([rows[is_point], rows[is_line][line], rows[is_polygon]])
    circles = np.concatenate([circles, np.full((len(covered) - len(circles), 3), np.nan)])
    record_options(notes, name, "shapes", width_m=options.width_m, intensity=options.intensity, **found)
    return Zones(name, notes, ramp, table.source, covered, circles, values[rows], is_graded=bool(found))


def _listed(table: Table, rows: Ints) -> str:
    numbers = table.frame.index[np.unique(rows)]
    more = f" and {len(numbers) - 5:,} more" if len(numbers) > 5 else ""
    return f"{Path(table.source).name}, row {', '.join(map(str, numbers[:5]))}{more}"


def _rows_with_shapes(table: Table, notes: Notes) -> Table:
    missing = require_shapes(table).geometry.isna().to_numpy()
    if table.separator and not missing[-1]:
        # The sums under a sheet's columns can pass for a position and a size.
        for column in table.frame.columns.drop("geometry"):
            is_total = table.text(column).str.fullmatch(r"(grand )?(totals?|sum):?", case=False).to_numpy()
            table.refuse(is_total, column, "looks like a row of totals. Remove the row.")
    if missing.any():
        notes.warn(
            f"{_listed(table, np.flatnonzero(missing))}: left out for want of a shape or a position.",
            "no_shape",
        )
    return table.with_frame(table.frame[~missing])


def _parts_in_degrees(table: Table, notes: Notes) -> tuple[Shapes, Ints]:
    parts, rows = single_parts(table.frame.geometry.to_numpy())
    is_dot = (shapely.get_dimensions(parts) == 1) & (shapely.length(parts) == 0)  # a path that never moves
    parts[is_dot] = shapely.get_point(parts[is_dot], 0)
    is_polygon = shapely.get_dimensions(parts) == 2
    # Mending needs a plane without jumps: the layer's own if it is projected, else unwrapped degrees.
    if table.frame.crs.is_geographic:
        parts[is_polygon] = without_jumps(parts[is_polygon])
    broken = is_polygon & ~shapely.is_valid(parts)
    parts[broken] = mended(parts[broken])
    flat = shapely.is_empty(parts)
    if flat.all():
        raise InputError(f"{table.source} has only polygons with no area. Draw them again.")
    if flat.any():
        notes.warn(f"{_listed(table, rows[flat])}: a polygon with no area was left out.", "empty_polygon")
    if (broken & ~flat).any():
        notes.warn(
            f"{_listed(table, rows[broken & ~flat])}: an invalid polygon was mended.", "mended_polygon"
        )

    layer = to_lonlat(gpd.GeoDataFrame(geometry=parts[~flat], crs=table.frame.crs), table.source)
    parts, within = single_parts(layer.geometry.to_numpy())
    is_polygon = shapely.get_dimensions(parts) == 2
    parts[is_polygon] = mended(without_jumps(parts[is_polygon]))
    return parts, rows[~flat][within]


def _value_column(table: Table, options: Options) -> str | None:
    if options.column is not None:
        return table.require(options.column)
    named = {column: units.named_measure(column)[0] for column in table.frame.columns}
    obvious = [column for column, measure in named.items() if measure and options.measure in (None, measure)]
    if len(obvious) > 1:
        raise InputError(
            f"{table.source} has several columns that could be the hazard: {', '.join(obvious)}. "
            "Choose one with <<column>>."
        )
    if not obvious and options.measure is not None:
        raise InputError(
            f"{table.source} has no column named for {options.measure.name}. Choose one with "
            f"<<column>> among: {table.listing()}."
        )
    return obvious[0] if obvious else None


def _values(table: Table, options: Options, notes: Notes) -> tuple[Floats, Ramp, dict[str, object]]:
    """Each row's value in its measure's own unit, the ramp for them, and the options that this settles."""
    column, file = _value_column(table, options), Path(table.source).name
    if column is None:
        options.refuse(table.source, f"has no column of {physical_measures()}", "threshold", "full")
        if options.intensity is None:
            notes.assume(
                f"{file} has no intensity column, so each of its shapes has intensity 1.", "no_intensity"
            )
            unused = table.frame.columns.drop(["geometry", *filter(None, map(table.find, SIZE_COLUMNS))])
            if numeric := [name for name in unused if table.is_numeric(name) and not is_id_name(name)]:
                notes.warn(
                    f"Every shape of {file} was given intensity 1. If one of its columns holds the intensity "
                    f"({', '.join(numeric[:5])}), name it with <<column>>.",
                    "unused_numbers",
                )
        return np.full(len(table.frame), options.intensity or 1.0), UNCHANGED, {}

    named, stated_unit = units.named_measure(column)
    measure, where = options.measure or named or INTENSITY, f"Column '{column}' of {file}"
    unit, factor = units.settle_unit(measure, options.unit, stated_unit, where, notes)
    values = table.numbers(column, 0, allow_empty=True) * factor
    empty = np.isnan(values)
    if measure is INTENSITY:
        options.refuse(table.source, f"gives intensities from 0 to 1 in '{column}'", "threshold", "full")
        remedy = f"is not an intensity from 0 to 1. For {physical_measures()}, give <<measure>> and <<unit>>."
        table.refuse(values > 1, column, remedy)
    if measure is not INTENSITY or not empty.any():
        options.refuse(table.source, f"takes its intensity from '{column}'", "intensity")
    if options.intensity is None:
        remedy = "needs a number, or <<intensity>>." if measure is INTENSITY else "needs a number."
        table.refuse(empty, column, remedy)
    values[empty] = options.intensity
    units.warn_if_incredible(measure, values.max(), where, notes)
    ramp = units.choose_ramp(measure, options.threshold, options.full, notes)
    return values, ramp, {"column": column, "unit": unit, **ramp.options}


def _widths_m(table: Table, needed: Bools, options: Options, notes: Notes) -> Floats:
    """The full width of each row that is a line or a point: from a column, else from `width_m`."""
    width_m = np.full(len(needed), np.nan)
    if not needed.any():
        options.refuse(table.source, "has only polygons", "width_m")
        return width_m
    for name, factor in SIZE_COLUMNS.items():
        if column := table.find(name):
            stated = table.numbers(column, 0, 2 * MAX_RADIUS_M / factor, allow_empty=True) * factor
            used = needed & np.isnan(width_m) & ~np.isnan(stated)
            table.refuse(used & (stated == 0), column, "must be above 0.")
            width_m[used] = stated[used]
            if used.any() and "_" not in name:
                notes.assume(
                    f"Column '{column}' of {Path(table.source).name} was taken to be in metres.",
                    "assumed_unit",
                )
    missing = needed & np.isnan(width_m)
    if not missing.any():
        options.refuse(table.source, "gives each shape its own size", "width_m")
    elif options.width_m is None:
        raise InputError(
            f"{_listed(table, np.flatnonzero(missing))}: a line or a point needs a size. Give <<width_m>>, "
            "or fill in a column width_m or radius_m."
        )
    width_m[missing] = options.width_m
    return width_m
