"""Writing `results.gpkg`, with styles that QGIS applies when it opens a layer."""

import sqlite3
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

import geopandas as gpd
import pandas as pd
import pyogrio
import shapely

from netrisk.io.tabular import unique_names
from netrisk.io.xml_files import NOT_XML
from netrisk.report import palette
from netrisk.report.model import Colouring

# Not the usual "fid" and "geom", which the user's own columns are often called.
_ROW_COLUMN, _SHAPE_COLUMN = "netrisk_row", "geometry"


def write_geopackage(
    layers: Mapping[str, pd.DataFrame], colourings: Mapping[str, Colouring], path: Path
) -> None:
    styles = []
    for name, frame in layers.items():
        _write_layer(frame, name, path)
        if isinstance(frame, gpd.GeoDataFrame):
            dimension = int(shapely.get_dimensions(frame.geometry.to_numpy()).max(initial=0))
            styles.append(_style_row(name, _qml(dimension, colourings.get(name))))
    _write_layer(pd.DataFrame(styles), "layer_styles", path)


def _write_layer(frame: pd.DataFrame, name: str, path: Path) -> None:
    has_no_shapes = isinstance(frame, gpd.GeoDataFrame) and frame.geometry.isna().all()
    try:
        pyogrio.write_dataframe(
            frame.set_axis(unique_names(list(frame.columns)), axis="columns"),
            path,
            layer=name,
            driver="GPKG",
            geometry_type="Point" if has_no_shapes else None,
            dataset_options={"VERSION": "1.3"},  # older QGIS warns of 1.4
            layer_options={"FID": _ROW_COLUMN, "GEOMETRY_NAME": _SHAPE_COLUMN},
            use_arrow=True,
        )
    except (RuntimeError, UnicodeError) as error:  # how GDAL reports a full disk, or a path it cannot take
        raise OSError(f"{path.name}: {str(error).rpartition('failed: ')[2][:200]}") from error
    # GDAL builds the spatial index as it closes the file, and does not say if that fails.
    if isinstance(frame, gpd.GeoDataFrame) and not _has_table(path, f"rtree_{name}_{_SHAPE_COLUMN}"):
        raise OSError(f"{path.name}: its spatial index could not be written")


def _has_table(path: Path, name: str) -> bool:
    try:
        with closing(sqlite3.connect(path)) as database:
            return bool(database.execute("SELECT 1 FROM sqlite_master WHERE name = ?", [name]).fetchall())
    except sqlite3.Error:
        return False


def _style_row(layer: str, qml: str) -> dict[str, object]:
    return {
        "f_table_catalog": "",
        "f_table_schema": "",
        "f_table_name": layer,
        "f_geometry_column": _SHAPE_COLUMN,
        "styleName": layer,
        "styleQML": qml,
        "styleSLD": "",
        "useAsDefault": True,
        "description": "netrisk",
        "owner": "",
        "ui": "",
        "update_time": "",
    }


def _qml(dimension: int, colouring: Colouring | None) -> str:
    root = ElementTree.Element("qgis", version="3.22.0", styleCategories="Symbology")
    renderer = ElementTree.SubElement(root, "renderer-v2", type="singleSymbol")
    symbols = ElementTree.SubElement(renderer, "symbols")
    if colouring is None:
        symbols.append(_symbol("0", dimension, palette.HAZARD, filled=False))
    else:
        renderer.attrib |= {"type": "categorizedSymbol", "attr": colouring.by}
        categories = ElementTree.SubElement(renderer, "categories")
        for number, (value, colour) in enumerate(colouring.colours.items()):
            category = {"value": value, "label": value, "symbol": str(number), "render": "true"}
            ElementTree.SubElement(categories, "category", category)
            symbols.append(_symbol(str(number), dimension, colour, filled=True))
    return NOT_XML.sub(" ", ElementTree.tostring(root, encoding="unicode"))


def _symbol(name: str, dimension: int, colour: str, *, filled: bool) -> ElementTree.Element:
    rgba = ",".join(str(int(colour[at : at + 2], 16)) for at in (1, 3, 5)) + ",255"
    kind, drawer, options = (
        ("marker", "SimpleMarker", {"color": rgba, "size": "1.4", "outline_style": "no"}),
        ("line", "SimpleLine", {"line_color": rgba, "line_width": "0.4"}),
        ("fill", "SimpleFill", {"color": rgba, "outline_color": rgba, "style": "solid" if filled else "no"}),
    )[dimension]
    symbol = ElementTree.Element("symbol", name=name, type=kind, alpha="1")
    layer = ElementTree.SubElement(symbol, "layer", {"class": drawer, "enabled": "1"})
    settings = ElementTree.SubElement(layer, "Option", type="Map")
    for key, value in options.items():
        ElementTree.SubElement(settings, "Option", name=key, value=value, type="QString")
    return symbol
