"""The one reader of vector layers, tables with coordinates included."""

import codecs
import re
import tempfile
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from netrisk._core.arrays import Ints, Shapes
from netrisk._core.errors import InputError
from netrisk._core.geodesy import LONLAT
from netrisk._core.notes import Notes
from netrisk.io import files
from netrisk.io.crs import settle_crs
from netrisk.io.table import Table
from netrisk.io.tabular import TABLE_SUFFIXES, read_table, unique_names
from netrisk.io.values import is_missing

LayerSource: TypeAlias = files.PathLike | pd.DataFrame
Kind: TypeAlias = Literal["Point", "Line", "Polygon"]

PARQUET_SUFFIXES = (".parquet", ".geoparquet")
_JSON_SUFFIXES = (".geojson", ".json")
_GDAL_SUFFIXES = (".shp", ".gpkg", ".fgb", *_JSON_SUFFIXES)
LAYER_SUFFIXES = (*_GDAL_SUFFIXES, ".zip", *PARQUET_SUFFIXES)

MAX_COLLECTIONS = 100
MAX_COORDINATE = 1e9  # several times round the Earth, even in feet

LONGITUDE_NAMES = ("lon", "longitude", "lng", "long")
LATITUDE_NAMES = ("lat", "latitude")
X_NAMES = (*LONGITUDE_NAMES, "x", "x_coord", "easting")
Y_NAMES = (*LATITUDE_NAMES, "y", "y_coord", "northing")
_SHP_LENGTH = slice(24, 28)  # in its header, as a count of 16-bit words
WKT_NAMES = ("geometry", "wkt", "geom", "the_geom")


def read_layer(
    source: LayerSource,
    notes: Notes,
    *,
    crs: object = None,
    prefer: Collection[Kind] = (),
    expect: Collection[str] = (),
) -> Table:
    """Read a vector file, a table or a frame.

    Where there are shapes, the table's frame is a 2-D GeoDataFrame in the source's own, checked CRS, with
    None for an empty shape. Otherwise it is a plain DataFrame. A path may end in ":layer"; without that,
    `prefer` picks among several layers.
    """
    if isinstance(source, gpd.GeoSeries | shapely.Geometry):
        source = gpd.GeoDataFrame(geometry=gpd.GeoSeries(source))
    if isinstance(source, gpd.GeoDataFrame) and source.active_geometry_name is not None:
        table = _numbered(source, "The layer")
    elif isinstance(source, pd.DataFrame) or _is_table(source):
        table = read_table(source, notes, expect=(*expect, *X_NAMES, *Y_NAMES, *WKT_NAMES))
    else:
        file, layer = split_layer(source)
        path = files.input_file(file, notes)
        table = _numbered(_read_file(path, layer, prefer, notes), str(path))
    if not len(table.frame):
        raise InputError(f"{table.source} has no features. Check the export, or choose another layer.")
    if not isinstance(table.frame, gpd.GeoDataFrame):
        table = _with_shapes_from_columns(table, crs)
    return with_settled_crs(table, crs, notes) if has_shapes(table) else table


def split_layer(source: files.PathLike) -> tuple[files.PathLike, str | None]:
    """Part "city.gpkg:roads" into the file and the layer."""
    named = re.fullmatch(r"(.+\.(?:gpkg|zip)):([^/\\]+)", str(source), re.IGNORECASE)
    return (named[1], named[2]) if named else (source, None)


def has_shapes(table: Table) -> bool:
    return isinstance(table.frame, gpd.GeoDataFrame)


def require_shapes(table: Table) -> gpd.GeoDataFrame:
    if not has_shapes(table) or table.frame.geometry.isna().all():
        raise InputError(
            f"{table.source} has no shapes or coordinates. Give it lon and lat columns, or WKT in a "
            f"geometry column. Its columns are: {table.listing()}."
        )
    return table.frame


def with_settled_crs(table: Table, crs: object, notes: Notes) -> Table:
    shapes = shapely.force_2d(table.frame.geometry.to_numpy())
    shapes[shapely.is_empty(shapes)] = None
    xy, owner = shapely.get_coordinates(shapes, return_index=True)
    if not (sound := (np.abs(xy) <= MAX_COORDINATE).all(axis=1)).all():
        row = table.frame.index[owner[~sound][0]]
        raise InputError(
            f"{table.source}, row {row}: a coordinate is not a number, or lies far off the Earth. "
            "Mend or remove the shape."
        )
    settled = settle_crs(table.frame.crs, crs, xy, Path(table.source).name, notes) if len(xy) else LONLAT
    frame = gpd.GeoDataFrame(table.frame.drop(columns="geometry"), geometry=shapes, crs=settled)
    return table.with_frame(frame)


def single_parts(shapes: Shapes) -> tuple[Shapes, Ints]:
    """Points, lines and polygons, however deeply they are collected, and the row of each."""
    parts, rows = shapes, np.arange(len(shapes))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, within = shapely.get_parts(parts, return_index=True)
        rows = rows[within]
    drawn = shapely.get_num_coordinates(parts) > 0
    return parts[drawn], rows[drawn]


def _is_table(source: files.PathLike) -> bool:
    return isinstance(source, str | Path) and files.format_suffix(Path(source)) in TABLE_SUFFIXES


def _numbered(frame: pd.DataFrame, source: str) -> Table:
    frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    if isinstance(frame, gpd.GeoDataFrame):
        own = pd.DataFrame(frame.drop(columns=frame.geometry.name))
        own.columns = unique_names(["geometry", *map(str, own.columns)])[1:]
        frame = gpd.GeoDataFrame(own, geometry=frame.geometry.to_numpy(), crs=frame.crs)
    return Table(frame, source)


def wkt_shapes(table: Table, column: str) -> Shapes:
    """A column of WKT, with None for an empty cell."""
    text = table.text(column)
    nested = (text.str.count("(?i)collection") > MAX_COLLECTIONS).to_numpy()  # GEOS would overflow its stack
    remedy = f"holds more than the limit of {MAX_COLLECTIONS} geometry collections. Flatten it."
    table.refuse(nested, column, remedy)
    curved = text.str.contains("CIRCULAR|CURVE|SURFACE", case=False).to_numpy()
    table.refuse(curved, column, "is a curve. Export it with straight segments.")
    with np.errstate(all="ignore"):
        shapes = shapely.from_wkt(text.to_numpy(object), on_invalid="ignore")
    table.refuse(shapely.is_missing(shapes) & ~is_missing(text).to_numpy(), column, "is not valid WKT.")
    return np.asarray(shapes)


def _with_shapes_from_columns(table: Table, crs: object) -> Table:
    wkt, x, y = table.find(*WKT_NAMES), table.find(*X_NAMES), table.find(*Y_NAMES)
    stated = None
    if wkt and not is_missing(table.text(wkt)).all():
        shapes = wkt_shapes(table, wkt)
        own = table.frame.drop(columns=wkt)
    elif x and y:
        xy = np.column_stack([table.numbers(column, allow_empty=True) for column in (x, y)])
        shapes = shapely.points(np.nan_to_num(xy))
        shapes[np.isnan(xy).any(axis=1)] = None
        in_degrees = x == table.find(*LONGITUDE_NAMES)
        if in_degrees and crs is None and (np.abs(xy[:, 1]) <= 90).mean() > 0.5:
            table.numbers(x, -360, 360, allow_empty=True)
            table.numbers(y, -90, 90, allow_empty=True)
        stated = LONLAT if in_degrees else None
        own = table.frame.drop(columns=[x, y, *([wkt] if wkt else [])])
    else:
        return table
    return table.with_frame(gpd.GeoDataFrame(own, geometry=shapes, crs=stated))


def _read_file(path: Path, layer: str | None, prefer: Collection[Kind], notes: Notes) -> pd.DataFrame:
    suffix = files.format_suffix(path)
    if suffix not in LAYER_SUFFIXES:
        raise InputError(
            f"{path}: the format '{suffix}' is not read here. Use a shapefile (zipped too), GeoPackage, "
            "GeoJSON, GeoParquet, FlatGeobuf, CSV or xlsx."
        )
    files.record_sidecars(path)
    try:
        with _plain_copy(path, notes) as plain, warnings.catch_warnings(record=True) as complaints:
            warnings.simplefilter("always", RuntimeWarning)
            if suffix in PARQUET_SUFFIXES:
                return _read_parquet(plain)
            dataset, name = _choose_layer(plain, str(path), layer, prefer)
            frame = pyogrio.read_dataframe(dataset, layer=name, on_invalid="ignore")
    except InputError:
        raise
    except UnboundLocalError as error:  # how pyogrio fails on it
        raise InputError(
            f"{path} names its coordinate system in text that is not UTF-8. Export it again."
        ) from error
    except Exception as error:  # GDAL, GEOS, Arrow and their wrappers each raise their own
        reason = str(error).split(";")[0].replace("\n", " ").strip(" .")[:200] or type(error).__name__
        remedy = "Keep its .shx and .dbf beside it, or export" if suffix == ".shp" else "Export"
        raise InputError(f"{path} cannot be read ({reason}). {remedy} it again.") from error
    for complaint in [item for item in complaints if item.category is RuntimeWarning][:3]:
        notes.warn(f"{path.name}: {complaint.message}", "reader_warning")
    if Path(dataset).suffix.lower() != ".shp":
        return frame
    if isinstance(frame, gpd.GeoDataFrame) and frame.geometry.isna().any():
        _check_whole_shapefile(path, dataset)
    beside = (
        files.archive_members(path) if suffix == ".zip" else [each.name for each in path.parent.iterdir()]
    )
    parts = {Path(name).name.lower() for name in beside}
    if f"{Path(dataset).stem}.dbf".lower() not in parts:
        notes.warn(f"{Path(dataset).name} has no .dbf beside it, so none of its columns were read.", "no_dbf")
    return frame if f"{Path(dataset).stem}.cpg".lower() in parts else _recoded(frame, path.name, notes)


def _check_whole_shapefile(path: Path, dataset: str) -> None:
    """GDAL gives the rows past the end of a .shp as empty shapes, and says nothing."""
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as archive:
            member = archive.getinfo(dataset.removeprefix(f"/vsizip/{path.resolve().as_posix()}/"))
            with archive.open(member) as stream:
                head, size = stream.read(_SHP_LENGTH.stop), member.file_size
    else:
        head, size = files.read_head(path), sum(map(len, files.read_blocks(path)))
    if size < (stated := 2 * int.from_bytes(head[_SHP_LENGTH], "big")):
        raise InputError(
            f"{path} is cut short: its .shp has {size:,} of {stated:,} bytes. Copy or export it again."
        )


def _recoded(frame: pd.DataFrame, name: str, notes: Notes) -> pd.DataFrame:
    """GDAL reads a shapefile that states no encoding as Latin-1, a letter for each byte."""
    words = frame.select_dtypes("str")
    texts = [*frame.columns, *(text for _, cells in words.items() for text in cells.dropna().unique())]
    try:
        content = "\n".join(texts).encode("latin-1")
    except UnicodeEncodeError:  # the .dbf named a code page itself
        return frame
    if content.isascii():
        return frame
    encoding = files.unmarked_encoding(content, name, notes)
    mended = {text: text.encode("latin-1").decode(encoding, "replace") for text in texts}
    columns = {column: cells.map(mended).astype("str") for column, cells in words.items()}
    return frame.assign(**columns).rename(columns=mended)


def _read_parquet(path: Path) -> pd.DataFrame:
    import pyarrow.parquet

    stated = pyarrow.parquet.read_metadata(path)
    files.check_expansion(path, stated.num_rows * stated.num_columns, path.stat().st_size)
    is_spatial = b"geo" in (pyarrow.parquet.read_schema(path).metadata or {})
    frame = gpd.read_parquet(path) if is_spatial else pd.read_parquet(path)
    return frame.reset_index(drop=not any(frame.index.names))


@contextmanager
def _plain_copy(path: Path, notes: Notes) -> Iterator[Path]:
    """The file as GDAL wants it: not compressed, and in UTF-8 if it is JSON."""
    suffix = files.format_suffix(path)
    if suffix in _JSON_SUFFIXES and not files.head_text(path).startswith("{"):
        raise InputError(f"{path} is not GeoJSON: it does not start with '{{'. Export it again.")
    recode = suffix in _JSON_SUFFIXES and not _is_utf8(path)
    if not (recode or files.is_compressed(path)):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, f"{path.name.split('.')[0]}{suffix}")
        with copy.open("wb") as stream:
            stream.writelines([files.read_text(path, notes).encode()] if recode else files.read_blocks(path))
        yield copy


def _is_utf8(path: Path) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        return all("\0" not in decoder.decode(block) for block in files.read_blocks(path))
    except UnicodeDecodeError:
        return False


def _choose_layer(path: Path, source: str, layer: str | None, prefer: Collection[Kind]) -> tuple[str, str]:
    datasets = [str(path.resolve())]
    if path.suffix.lower() == ".zip":
        members = [name for name in files.archive_members(path) if not name.startswith("__MACOSX")]
        spatial = [name for name in members if Path(name).suffix.lower() in set(_GDAL_SUFFIXES) - {".json"}]
        datasets = [f"/vsizip/{path.resolve().as_posix()}/{name}" for name in spatial]
    found = [
        (dataset, name, kind or "") for dataset in datasets for name, kind in pyogrio.list_layers(dataset)
    ]
    if not found:
        raise InputError(f"{source} holds no layer. A zipped shapefile needs its .shp, .shx and .dbf.")
    if layer is not None:
        fitting = [entry for entry in found if entry[1] == layer]
    else:
        fitting = [entry for entry in found if any(kind in entry[2] for kind in prefer)]
        fitting = fitting or [entry for entry in found if entry[2]] or found
    if len(fitting) != 1:
        names = ", ".join(name for _, name, _ in fitting or found)
        fault = f"has no layer '{layer}'" if not fitting else "has several layers"
        raise InputError(
            f"{source} {fault}. Choose among {names}, as in {Path(source).name}:{(fitting or found)[0][1]}."
        )
    return fitting[0][0], fitting[0][1]
