"""A raster of depth, wind, shaking or intensity as a hazard."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely

from netrisk._core.arrays import Floats
from netrisk._core.errors import InputError
from netrisk._core.geodesy import centre_of, near_meridian
from netrisk._core.measures import DEPTH, INTENSITY, Measure, physical_measures
from netrisk._core.notes import Notes
from netrisk.hazards import footprints, units
from netrisk.hazards.decks import on_bridges, spare_bridges
from netrisk.hazards.footprints import Outline, Surroundings
from netrisk.hazards.model import Exposure, Hazard, MeasuredHazard, record_options
from netrisk.hazards.readers.grids import Grid, Samples, opened
from netrisk.hazards.readers.options import Options
from netrisk.io.crs import boxes_meet, no_overlap_error, settle_crs
from netrisk.io.files import input_file, is_compressed, read_blocks
from netrisk.network.model import Network

_NOTABLE_SHARE = 0.1
_MAX_OUTLINE_TILES = 2000


@dataclass(frozen=True, eq=False, repr=False)
class Raster(MeasuredHazard):
    path: Path
    band: int
    crs: pyproj.CRS
    factor: float

    def exposure(self, network: Network) -> Exposure:
        around, notes = Surroundings.of(network, self.name), self.notes.merged()
        with opened(self.path) as dataset:
            grid = Grid(dataset, self.band, self.crs, self.factor)
            nodes = grid.sample(shapely.points(around.nodes))
            links = grid.sample(network.links.geometry.to_numpy())
            extent = grid.extent()
            if not (nodes.any_inside.any() or links.any_inside.any() or boxes_meet(extent, around.nodes)):
                raise no_overlap_error(self.path.name, extent, around.nodes)
            outlines = self._outlines(grid, extent, around, notes)

        measure = self.ramp.measure
        coverage = {"nodes": _counts(nodes, measure), "links": _counts(links, measure)}
        coverage["links"]["partly_outside"] = int((links.any_inside & links.any_outside).sum())
        self._warn_of_gaps(coverage["nodes"], notes)
        on_nodes, on_links = nodes.values, links.values
        if measure.spares_decks:
            raised_nodes, raised_links = on_bridges(network)
            coverage["nodes"]["wet_under_bridges"] = int((on_nodes[raised_nodes] > 0).sum())
            coverage["links"]["wet_under_bridges"] = int((on_links[raised_links] > 0).sum())
            on_nodes, on_links = spare_bridges(network, on_nodes, on_links, notes)
        self._check_peak(np.fmax.reduce(np.concatenate([on_nodes, on_links])), notes)
        exposure = self.exposure_from(on_nodes, on_links, outlines, notes, nodes.values)
        return replace(exposure, coverage=coverage)

    def at(self, lonlat: Floats) -> Floats:
        with opened(self.path) as dataset:
            values = Grid(dataset, self.band, self.crs, self.factor).at(lonlat)
        self._refuse_above_one(np.fmax.reduce(values, initial=0))
        return values

    def _refuse_above_one(self, peak: float, where: str = "") -> None:
        if self.ramp.measure is INTENSITY and peak > 1:
            raise InputError(
                f"{self.path.name} has values of up to {peak:g}{where}, so they are not intensities "
                f"from 0 to 1. Give <<measure>> {physical_measures()}, and <<unit>>."
            )

    def _check_peak(self, peak: float, notes: Notes) -> None:
        if np.isnan(peak):
            notes.warn(f"{self.name} hits nothing: no road lies on a cell that has data.", "no_hit")
            return
        self._refuse_above_one(peak, " on the roads")
        units.warn_if_incredible(self.ramp.measure, peak, self.path.name, notes)
        self.ramp.warn_of_no_hit(self.name, peak, notes)

    def _warn_of_gaps(self, counts: dict[str, int], notes: Notes) -> None:
        total = sum(counts.values())
        hint = " Many flood maps mark dry land that way." if self.ramp.measure is DEPTH else ""
        for kind, where, remark in (("no_data", "on no-data cells of", hint), ("outside", "outside", "")):
            if counts[kind]:
                tell = notes.warn if counts[kind] >= _NOTABLE_SHARE * total else notes.assume
                tell(
                    f"Nodes {where} {self.path.name} count as not hit: {counts[kind]:,} of {total:,}.{remark}"
                )

    def _outlines(self, grid: Grid, extent: Floats, around: Surroundings, notes: Notes) -> list[Outline]:
        middle = float(near_meridian(np.array(centre_of(extent)[0]), around.meridian))
        own = footprints.bounds_of(np.column_stack([near_meridian(extent[:, 0], middle), extent[:, 1]]))
        box = footprints.common_box(own, around.padded) if own[2] - own[0] < 180 else around.padded
        return footprints.contour_bands(partial(self._overview, grid, around, notes), box, self.ramp, around)

    def _overview(self, grid: Grid, around: Surroundings, notes: Notes, lonlat: Floats) -> Floats:
        """Values on a lattice for the map, without reading all of a vast raster just to draw it."""
        cells = grid.cells(lonlat)
        rows = np.flatnonzero(grid.holds(cells))
        tiles = grid.tiles(cells[rows])
        if len(np.unique(tiles)) > _MAX_OUTLINE_TILES:
            at_nodes = grid.cells(around.nodes)
            rows = rows[np.isin(tiles, grid.tiles(at_nodes[grid.holds(at_nodes)]))]
            notes.assume(
                f"{self.path.name} is very large, so the map outlines it only near the nodes.",
                "partial_outline",
            )
        values = np.full(len(lonlat), np.nan)
        values[rows] = grid.read(cells[rows].astype(np.int64))
        return values


def _counts(samples: Samples, measure: Measure) -> dict[str, int]:
    present, absent = ("wet", "dry") if measure is DEPTH else ("above_zero", "zero")
    kinds = {
        present: samples.values > 0,
        absent: samples.values <= 0,
        "no_data": np.isnan(samples.values) & samples.any_inside,
        "outside": ~samples.any_inside,
    }
    return {kind: int(marked.sum()) for kind, marked in kinds.items()}


def read_raster(path: Path, name: str, options: Options, notes: Notes) -> Hazard:
    options.refuse(str(path), "is a raster", "storm", "width_m", "intensity")
    if is_compressed(path):
        raise InputError(f"{path} is a compressed raster, and cannot be read in windows. Unpack it first.")
    with opened(path) as dataset:
        for companion in map(Path, dataset.files[1:]):
            if companion.stat().st_size:
                input_file(companion, notes)
        band = _choose_band(dataset, path, options)
        crs = settle_position(dataset, band, path, options.crs, notes)
        tags = {key.lower(): text for key, text in (dataset.tags() | dataset.tags(band)).items()}
        unit_text = dataset.units[band - 1] or tags.get("units") or tags.get("unit") or ""
        named, stated_unit = units.named_measure(dataset.descriptions[band - 1] or "")

    stated_unit = units.find_unit(unit_text) or stated_unit
    if not stated_unit and unit_text.strip(" 1-") and options.measure is None:
        raise InputError(f"{path} is in '{unit_text}', a unit not known here. Give <<measure>> and <<unit>>.")
    measure = options.measure or units.given_measure(None, stated_unit)[0] or named or DEPTH
    if measure is INTENSITY:
        options.refuse(str(path), "holds intensities from 0 to 1", "threshold", "full")
    unit, factor = units.settle_unit(measure, options.unit, stated_unit, path.name, notes)
    ramp = units.choose_ramp(measure, options.threshold, options.full, notes)
    record_options(notes, name, "raster", band=band, unit=unit, crs=crs.name, **ramp.options)
    return Raster(name, notes, ramp, path.absolute(), band, crs, factor)


def _choose_band(dataset: Any, path: Path, options: Options) -> int:
    bands: dict[int, str] = {
        number: dataset.descriptions[number - 1] or str(number)
        for number, colour in enumerate(dataset.colorinterp, 1)
        if colour.name != "alpha"
    }
    if any(kind.startswith("complex") for kind in dataset.dtypes):
        raise InputError(f"{path} holds complex numbers. Export the one band that is the hazard.")
    if len(bands) == 1:
        options.refuse(str(path), "is a raster with one band", "column")
        return next(iter(bands))
    for number, title in bands.items():
        if str(options.column).casefold() in (str(number), title.casefold()):
            return number
    raise InputError(
        f"{path} has {len(bands)} bands. Choose one with <<column>> among: "
        f"{', '.join(list(bands.values())[:25])}. A coloured picture of a hazard cannot be used."
    )


def settle_position(dataset: Any, band: int, path: Path, given_crs: object, notes: Notes) -> pyproj.CRS:
    transform = dataset.transform
    is_degenerate = abs(transform.determinant) < 1e-30 or not (np.abs(tuple(transform)) < 1e12).all()
    if transform.is_identity or is_degenerate:
        raise InputError(f"{path} does not say where its cells lie. Export it as a GeoTIFF with a position.")
    if dataset.driver == "AAIGrid":
        _check_whole_grid(dataset, path)
    # The edges of a world raster may lie past the poles, so test the middles of its corner cells.
    corners = [(x, y) for x in (0.5, dataset.width - 0.5) for y in (0.5, dataset.height - 0.5)]
    xy = np.array(dataset.xy(*np.array(corners)[:, ::-1].T - 0.5)).T.round(6)
    crs = settle_crs(dataset.crs.to_wkt() if dataset.crs else None, given_crs, xy, path.name, notes)
    if not len(Grid(dataset, band, crs, 1).extent()):
        raise InputError(f"{path} lies outside the range of {crs.name}. Check its CRS or <<crs>>.")
    return crs


def _check_whole_grid(dataset: Any, path: Path) -> None:
    """GDAL takes twice as long to give up for each row that an ASCII grid lacks."""
    shortest_header, words = 10, sum(len(block.split()) for block in read_blocks(path))
    if words < shortest_header + dataset.width * dataset.height:
        raise InputError(
            f"{path} cannot be read as a raster: it lacks some of its {dataset.width:,} by "
            f"{dataset.height:,} cells. Get a fresh copy."
        )
