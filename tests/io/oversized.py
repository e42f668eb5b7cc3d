"""Small files that claim or unpack to absurd sizes, each with its reader."""

import bz2
import gzip
import io
import lzma
import resource
import struct
import zipfile
from functools import partial
from pathlib import Path

import rasterio

import netrisk as nr
from tests.hazards.cases import north_up
from tests.io.formats import FORMATS, OSM, SHAKEMAP, TNTP, valley

SPARE_BYTES = 600 * 1024**2
DEEP = 100_000
ENTITIES = '<?xml version="1.0"?><!DOCTYPE a [<!ENTITY e0 "ha">' + "".join(
    f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12)
) + "]>"  # fmt: skip


def packed(compress, start=b""):
    """Four gigabytes, as one small stream many times over."""
    return lambda: compress(start) + compress(b" " * 2**22) * 1000


def edited(name, at, replacement):
    def content(path):
        whole = FORMATS[name].write(path.parent).read_bytes()
        return whole[:at] + replacement + whole[at + len(replacement) :]

    return content


def workbook(rows, prolog=""):
    def content(path):
        result = io.BytesIO()
        with (
            zipfile.ZipFile(FORMATS["xlsx"].write(path.parent)) as old,
            zipfile.ZipFile(result, "w", 8) as new,
        ):
            for name in old.namelist():
                text = old.read(name).decode()
                if "sheet1.xml" in name:
                    text = prolog + text.replace("</sheetData>", rows + "</sheetData>")
                new.writestr(name, text)
        return result.getvalue()

    return content


def zipped(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=4) as archive:
        archive.writestr("a.shp", bytes(65 * 2**20))


def parquet(path):
    import pyarrow.parquet

    block = pyarrow.table({"lon": pyarrow.nulls(10**7, "bool"), "lat": pyarrow.nulls(10**7, "bool")})
    with pyarrow.parquet.ParquetWriter(path, block.schema) as writer:
        for _ in range(4):
            writer.write_table(block)


def one_block_raster(path):
    profile = {"dtype": "float64", "crs": 4326, "transform": north_up(9, 51, 1e-4), "compress": "deflate"}
    blocks = {"tiled": True, "blockxsize": 16_000, "blockysize": 16_000, "sparse_ok": True}
    rasterio.open(path, "w", "GTiff", 16_000, 16_000, 1, **profile, **blocks).close()


def exposure(path):
    return nr.read_hazard(path).exposure(valley())


def places(path):
    return nr.add_places(valley(), path)


GRID = "ncols {0}\nnrows {1}\nxllcorner 9\nyllcorner 49\ncellsize 1e-8\n1 2 3\n"
FAR_CELL = '<row r="{0}"><c r="XFD{0}"><v>1</v></c></row>'
FEATURE = '{"type": "Feature", "properties": {"a": %s}, "geometry": %s}'
COLLECTION = '{"type": "GeometryCollection", "geometries": ['
# The file's name, its reader, and its content: text, or a function of its path that gives or writes it.
CASES = {
    "gzip": ("a.csv.gz", places, lambda _: packed(gzip.compress)()),
    "bzip2": ("a.osm.bz2", nr.read_network, lambda _: packed(bz2.compress, b"<osm>")()),
    "xz": ("a.geojson.xz", nr.read_network, lambda _: packed(partial(lzma.compress, preset=0), b"{")()),
    "gzip of hospitals": (
        "a.osm.gz",
        FORMATS["osm_hospitals"].read,
        lambda _: packed(gzip.compress, b'<osm version="0.6">')(),
    ),
    "zip": ("a.zip", nr.read_network, zipped),
    "parquet": ("a.parquet", places, parquet),
    "columns": ("a.csv", places, "a," * 20_000 + "\n1\n"),
    "padded rows": ("a.csv", places, ",".join(["lon", "lat", *"a" * 16_000]) + "\n" + "1,2\n" * 100_000),
    "cell": ("a.csv", places, 'lon,lat\n"' + "x" * (2**24 + 1) + '",2\n'),
    "sheet rows": ("a.xlsx", places, workbook('<row r="4000000000"><c><v>1</v></c></row>')),
    "sheet cells": ("a.xlsx", places, workbook("".join(map(FAR_CELL.format, range(9, 30_000))))),
    "sheet entities": ("a.xlsx", places, workbook("<row><c><v>&e12;</v></c></row>", ENTITIES)),
    "osm entities": ("a.osm", nr.read_network, ENTITIES + OSM.partition("?>")[2].replace("Peñón", "&e12;")),
    "shakemap entities": ("grid.xml", exposure, ENTITIES + "<shakemap_grid>&e12;</shakemap_grid>"),
    "pnml entities": ("a.pnml", nr.petri.read_pnml, ENTITIES + "<pnml>&e12;</pnml>"),
    "osm nesting": ("a.osm", nr.read_network, '<osm version="0.6">' + "<a>" * DEEP),
    "shakemap nesting": (
        "grid.xml",
        exposure,
        "<shakemap_grid>" + "<a>" * DEEP + "</a>" * DEEP + "</shakemap_grid>",
    ),
    "pnml nesting": ("a.pnml", nr.petri.read_pnml, "<pnml><net>" + "<page>" * DEEP),
    "toml lists": ("a.toml", nr.read_costs, "a = " + "[" * DEEP),
    "toml keys": ("a.toml", nr.read_costs, "a." * DEEP + "a = 1"),
    "toml tables": ("a.toml", nr.read_costs, "[car_per_km" + ".a" * 5000 + "]"),
    "toml size": ("a.toml", nr.read_policy, "a = [" + "1," * 2**23 + "]"),
    "model nesting": ("a.json", nr.read_deterioration, "[" * DEEP),
    "overpass nesting": ("a.json", nr.read_network, '{"elements": ' + "[" * DEEP),
    "geojson nesting": ("a.geojson", places, FEATURE % ("[" * DEEP + "]" * DEEP, "null")),
    "geojson collections": ("a.geojson", places, FEATURE % (1, COLLECTION * DEEP + "]}" * DEEP)),
    "wkt nesting": (
        "a.csv",
        places,
        "name,wkt\na," + "GEOMETRYCOLLECTION(" * DEEP + "POINT(1 2)" + ")" * DEEP,
    ),
    "endless line": (
        "a.csv",
        partial(nr.read_hazard, crs=3857, width_m=9),
        'a,wkt\n1,"LINESTRING(0 0,1e14 0)"',
    ),
    "endless road": ("a.csv", partial(nr.read_network, crs=3857), 'a,wkt\n1,"LINESTRING(0 0,1e14 0)"'),
    "tntp nodes": ("a.tntp", nr.read_network, TNTP["a_net.tntp"].replace("NODES> 3", "NODES> 999999999")),
    "tntp unused nodes": (
        "a.tntp",
        nr.read_network,
        TNTP["a_net.tntp"].replace("NODES> 3", "NODES> 9999999"),
    ),
    "shakemap grid": ("grid.xml", exposure, SHAKEMAP.replace('nlon="2"', f'nlon="{"9" * 400}"')),
    "hurdat fixes": ("a.txt", exposure, FORMATS["hurdat"].content.replace(", 2,", ", 999999999,")),
    "pbf block": ("a.osm.pbf", nr.read_network, edited("pbf", 0, struct.pack(">i", 2**31 - 1))),
    "ascii grid": ("a.asc", exposure, GRID.format(9 * 10**6, 9 * 10**6).replace("1e-8", "2e-7")),
    "ascii grid cut short": (
        "a.asc",
        exposure,
        GRID.format(1, 60).replace("1e-8", "0.02").replace("r 9", "r 10"),
    ),
    "raster block": ("a.tif", exposure, one_block_raster),
    "states": ("a.csv", nr.read_inspections, "bridge_id,year,state\na,2000,0\na,2002,999999999\n"),
}


def write(name, folder):
    file, _, content = CASES[name]
    path = folder / name.replace(" ", "_") / file
    path.parent.mkdir()
    made = content(path) if callable(content) else content.encode()
    if made is not None:
        path.write_bytes(made)
    return path


def cap_memory():
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + SPARE_BYTES,) * 2)


def outcome(call, *arguments):
    try:
        call(*arguments)
    except Exception as error:
        causes = [error, error.__cause__, error.__context__]
        ran_out = any(isinstance(each, MemoryError) for each in causes) or "allocate" in str(error)
        return "MemoryError" if ran_out else repr(error)
    return "accepted"
