"""Opening a raster safely, and reading its values at points and along lines, a window at a time."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj

from netrisk._core.arrays import Bools, Floats, Ints, Shapes
from netrisk._core.errors import InputError
from netrisk._core.geodesy import LONLAT, apply_to_points, near_meridian
from netrisk.hazards.lines import batches, clip_to_grid, crossed_cells, segments
from netrisk.io.files import read_head, record_sidecars

TILE_CELLS = 512
MAX_BLOCK_BYTES = 1024**3
_CELLS_AT_ONCE = 2_000_000
_STEP_DEGREES = 0.01
_MAX_HALVINGS = 24
_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def raster_driver(path: Path) -> str | None:
    """The GDAL driver for a file, if it is of a kind that holds its own cells and fetches none."""
    head = read_head(path)
    if head.startswith(_TIFF_MARKS):
        return "GTiff"
    if head.startswith(b"EHFA_HEADER_TAG"):
        return "HFA"
    return "AAIGrid" if head.lstrip().lower().startswith((b"ncols", b"nrows")) else None


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    import rasterio

    # GDAL opens these companions with any driver, and so would follow one to other files or hosts.
    companions = (f"{path.name}.msk".lower(), f"{path.name}.ovr".lower())
    record_sidecars(path)
    try:
        for other in path.parent.iterdir():
            if other.name.lower() in companions and raster_driver(other) != "GTiff":
                raise InputError(f"{other} is not a TIFF mask or overview. Remove it.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(path.absolute(), driver=raster_driver(path)) as dataset:
                if dataset.tags(ns="OVERVIEWS"):
                    raise InputError(f"{path} points to another file for overviews. Export it as a GeoTIFF.")
                cell_bytes = 8 if dataset.dtypes[0].endswith("64") else 4
                if np.prod(dataset.block_shapes[0], dtype=float) * cell_bytes > MAX_BLOCK_BYTES:
                    raise InputError(
                        f"{path} has blocks above the limit of 1 GiB. Save it as a tiled GeoTIFF."
                    )
                yield dataset
    except (
        rasterio.errors.RasterioError,
        rasterio.errors.CRSError,
        rasterio._err.CPLE_BaseError,
        pyproj.exceptions.ProjError,
        UnicodeError,
        OSError,
    ) as error:
        reason = str(error.__cause__ or error).replace("\n", " ").strip(" .")[:200]
        raise InputError(f"{path} cannot be read as a raster ({reason}). Export it again.") from error


@dataclass(frozen=True)
class Samples:
    """For each point or line: its largest value (NaN if it has none), and where it lies."""

    values: Floats
    any_inside: Bools
    any_outside: Bools


@dataclass(frozen=True)
class Grid:
    """One band of an open raster. `factor` brings its values to netrisk's unit."""

    dataset: Any
    band: int
    crs: pyproj.CRS
    factor: float

    @cached_property
    def size(self) -> Ints:
        return np.array([self.dataset.width, self.dataset.height])

    @cached_property
    def _affine(self) -> Floats:
        return np.reshape(tuple(self.dataset.transform), (3, 3))[:2]

    @cached_property
    def _from_lonlat(self) -> pyproj.Transformer:
        return pyproj.Transformer.from_crs(LONLAT, self.crs, always_xy=True)

    def xy(self, cells: Floats) -> Floats:
        """From columns and rows, with fractions, to the raster's own coordinates."""
        return np.asarray(cells @ self._affine[:, :2].T + self._affine[:, 2])

    def cells(self, lonlat: Floats) -> Floats:
        """From degrees to columns and rows, with fractions; NaN beyond the reach of the projection."""
        xy = apply_to_points(self._from_lonlat, lonlat)
        xy[~np.isfinite(xy)] = np.nan
        if self.crs.is_geographic:
            xy[:, 0] = near_meridian(xy[:, 0], self.xy(self.size / 2)[0])
        return np.asarray((xy - self._affine[:, 2]) @ np.linalg.inv(self._affine[:, :2]).T)

    def extent(self) -> Floats:
        """Points in degrees from edge to edge of the raster."""
        shares = np.stack(np.meshgrid(*[np.linspace(0, 1, 21)] * 2), axis=-1).reshape(-1, 2)
        lonlat = apply_to_points(self._from_lonlat, self.xy(shares * self.size), "INVERSE")
        return lonlat[np.isfinite(lonlat).all(axis=1)]

    def holds(self, cells: Floats) -> Bools:
        return np.asarray(((cells >= 0) & (cells < self.size)).all(axis=1))

    def tiles(self, cells: Floats | Ints) -> Ints:
        """Number the square of TILE_CELLS in which each cell lies, row by row."""
        column, row = cells.astype(np.int64).T // TILE_CELLS
        return np.asarray(row * (self.size[0] // TILE_CELLS + 1) + column)

    def read(self, cells: Ints) -> Floats:
        """The values of cells within the raster; NaN for no-data."""
        raw = np.empty(len(cells))
        tiles = self.tiles(cells)
        for rows in pd.Series(tiles).groupby(tiles).indices.values():
            low, high = cells[rows].min(axis=0), cells[rows].max(axis=0) + 1
            window = self.dataset.read(self.band, window=((low[1], high[1]), (low[0], high[0])), masked=True)
            column, row = (cells[rows] - low).T
            with np.errstate(invalid="ignore"):
                raw[rows] = window[row, column].astype(np.float64).filled(np.nan)
        # Files often hold the usual fillers without declaring them, and no measure has such values.
        raw[np.abs(raw) > 1e30] = np.nan
        values = raw * self.dataset.scales[self.band - 1] + self.dataset.offsets[self.band - 1]
        return np.where(values <= -999, np.nan, values * self.factor)

    def at(self, lonlat: Floats) -> Floats:
        """The values at points in degrees; NaN outside the raster and for no-data."""
        cells, values = self.cells(lonlat), np.full(len(lonlat), np.nan)
        inside = self.holds(cells)
        values[inside] = self.read(cells[inside].astype(np.int64))
        return values

    def sample(self, shapes: Shapes) -> Samples:
        """Look at every cell that each point or line, in degrees, lies in."""
        found = Samples(np.full(len(shapes), np.nan), *np.zeros((2, len(shapes)), dtype=bool))
        for batch in segments(shapes, _STEP_DEGREES):
            owner, start, end = self._straightened(*batch)
            found.any_outside[owner[~(self.holds(start) & self.holds(end))]] = True
            meets, start, end = clip_to_grid(start, end, self.size)
            order = np.argsort(self.tiles(start), kind="stable")
            owner, start, end = owner[meets][order], start[order], end[order]
            found.any_inside[owner] = True
            for some in batches(np.abs(end - start).sum(axis=1).astype(np.int64) + 2, _CELLS_AT_ONCE):
                segment, cells = crossed_cells(start[some], end[some])
                np.fmax.at(found.values, owner[some][segment], self.read(cells))
        return found

    def _straightened(self, owner: Ints, start: Floats, end: Floats) -> tuple[Ints, Floats, Floats]:
        """Segments in columns and rows, halved until they are straight there too.

        One that never gets straight leaps the seam of a world raster, and the last sliver of it is dropped.
        """
        done = []
        for _ in range(_MAX_HALVINGS):
            middle = (start + end) / 2
            first, between, last = self.cells(start), self.cells(middle), self.cells(end)
            bent = np.abs((first + last) / 2 - between).max(axis=1) > 0.01
            done.append((owner[~bent], first[~bent], last[~bent]))
            if not bent.any():
                break
            owner = np.tile(owner[bent], 2)
            start, end = np.vstack([start[bent], middle[bent]]), np.vstack([middle[bent], end[bent]])
        owners, starts, ends = zip(*done, strict=True)
        return np.concatenate(owners), np.concatenate(starts), np.concatenate(ends)
