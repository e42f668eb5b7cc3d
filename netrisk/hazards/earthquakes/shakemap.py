"""A USGS ShakeMap grid.xml as a hazard."""

from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from netrisk._core.arrays import Floats, Ints
from netrisk._core.errors import InputError
from netrisk._core.geodesy import near_meridian
from netrisk._core.measures import SHAKING
from netrisk._core.notes import Notes
from netrisk.hazards.earthquakes.shaking import Shaking
from netrisk.hazards.footprints import Surroundings
from netrisk.hazards.model import Hazard, record_options, with_spectrum
from netrisk.hazards.readers.options import Options
from netrisk.hazards.units import choose_ramp
from netrisk.io import files
from netrisk.io.crs import boxes_meet, no_overlap_error
from netrisk.io.xml_files import read_xml

_FIELDS = {"PGA": "pga_g", "PSA03": "sa03_g", "PSA10": "sa10_g"}
_G_PER_UNIT = {"pctg": 0.01, "%g": 0.01, "g": 1.0}
_MAX_G = 15
_REMEDY = "Download grid.xml again from the USGS."


@dataclass(frozen=True, eq=False, repr=False)
class ShakeMap(Shaking):
    """Each of `grids` is indexed by `lon`, then by `lat`; both rise."""

    lon: Floats
    lat: Floats
    grids: dict[str, Floats]

    def medians(self, lonlat: Floats, notes: Notes | None = None) -> dict[str, Floats]:
        from scipy.interpolate import RegularGridInterpolator

        points = np.column_stack([near_meridian(lonlat[:, 0], self.lon.mean()), lonlat[:, 1]])
        known = {
            name: RegularGridInterpolator((self.lon, self.lat), grid, bounds_error=False)(points)
            for name, grid in self.grids.items()
        }
        return with_spectrum(known, self.name, notes or Notes())

    def check_overlap(self, around: Surroundings) -> None:
        corners = np.column_stack([self.lon[[0, -1]], self.lat[[0, -1]]])
        if not boxes_meet(corners, around.nodes):
            raise no_overlap_error(self.name, corners, around.nodes)


def is_shakemap(path: Path) -> bool:
    head = files.head_text(path)
    return head.startswith("<") and "shakemap_grid" in head


def read_shakemap(path: Path, name: str, options: Options, notes: Notes) -> Hazard:
    options.refuse_for_earthquake(str(path), "is a ShakeMap and states its own units and position")
    root = read_xml(path, notes, kind="a ShakeMap", remedy=_REMEDY, max_bytes=1024**3, max_elements=10_000)
    fields = {each.get("name", "").upper(): each for each in root.findall("grid_field")}
    if missing := [field for field in ("LON", "LAT", "PGA") if field not in fields]:
        raise InputError(f"{path} has no {missing[0]} field. Use the event's grid.xml, not uncertainty.xml.")
    columns = _columns(root, fields, path)
    lon, lat, cell = _lattice(columns["LON"], columns["LAT"], path)
    grids = {}
    for field in filter(fields.__contains__, _FIELDS):
        values = _in_g(columns[field], field, fields[field].get("units", ""), path)
        grids[_FIELDS[field]] = values[cell]

    event = root.find("event")
    if event is not None and event.get("event_description") and event.get("magnitude"):
        name = f"M {event.get('magnitude')} {event.get('event_description')}"
    if root.get("shakemap_event_type", "").upper() == "SCENARIO":
        name += " (scenario)"
    notes.assume(f"The shaking of {name} is taken as mapped, with no scatter about it.", "no_scatter")
    ramp = choose_ramp(SHAKING, options.threshold, options.full, notes)
    record_options(notes, name, "shakemap", **ramp.options)
    return ShakeMap(name, notes, ramp, lon, lat, grids)


def _columns(root: Element, fields: dict[str, Element], path: Path) -> dict[str, Floats]:
    lines = (root.findtext("grid_data") or "").strip().splitlines()
    try:
        order = {name: int(field.get("index", "")) - 1 for name, field in fields.items()}
        table = np.loadtxt(lines, ndmin=2, comments=None) if lines else np.empty((0, 0))
    except ValueError as error:
        raise InputError(f"{path} has a row or a field that is not all numbers. {_REMEDY}") from error
    if sorted(order.values()) != list(range(table.shape[1])):
        raise InputError(f"{path} lists fields that do not match its {table.shape[1]} columns. {_REMEDY}")
    size = root.find("grid_specification")
    counts = [] if size is None else [size.get(count, "") for count in ("nlon", "nlat")]
    if counts and all(map(str.isdecimal, counts)) and float(counts[0]) * float(counts[1]) != len(table):
        raise InputError(f"{path} has {len(table):,} rows for a grid of {' by '.join(counts):.40}. {_REMEDY}")
    return {name: table[:, column] for name, column in order.items()}


def _lattice(lon: Floats, lat: Floats, path: Path) -> tuple[Floats, Floats, Ints]:
    """The two axes, and the row of the file at each of their crossings."""
    if not ((np.abs(lon) <= 360) & (np.abs(lat) <= 90)).all():
        raise InputError(f"{path} has positions that are not longitude and latitude. {_REMEDY}")
    lons, column = np.unique(near_meridian(lon, lon[0]), return_inverse=True)
    lats, row = np.unique(lat, return_inverse=True)
    place = column * len(lats) + row
    if min(len(lons), len(lats)) < 2 or not len(lons) * len(lats) == len(lon) == len(np.unique(place)):
        raise InputError(f"{path} does not hold a whole grid of points. {_REMEDY}")
    return lons, lats, np.argsort(place).reshape(len(lons), len(lats))


def _in_g(values: Floats, field: str, unit: str, path: Path) -> Floats:
    if unit.lower() not in _G_PER_UNIT:
        raise InputError(f"{path} gives {field} in '{unit}', and it must be in pctg, %g or g. {_REMEDY}")
    values = values * _G_PER_UNIT[unit.lower()]
    if (values > _MAX_G).any():
        raise InputError(
            f"{path} has {field} of up to {np.nanmax(values):g} g, which no earthquake reaches. "
            f"Check that its unit is '{unit}'."
        )
    return np.where(values >= 0, values, np.nan)
