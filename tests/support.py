"""Paths and small synthetic networks shared by the tests."""

import os
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely

from netrisk._core.geodesy import line_lengths_m
from netrisk.network.model import Network

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
TEXAS = ROOT / "datasets" / "texas"


def unavailable(reason):
    """Skip for want of data or a program; in CI, where everything must run, fail."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def make_network(lonlat, pairs, **link_columns):
    """Straight two-way links between points. Node and link ids are row numbers."""
    lonlat, pairs = np.asarray(lonlat, float), np.asarray(pairs).reshape(-1, 2)
    lines = shapely.linestrings(lonlat[pairs])
    nodes = {"node_id": np.arange(len(lonlat)), "lon": lonlat[:, 0], "lat": lonlat[:, 1]}
    links = {
        "link_id": np.arange(len(pairs)),
        "from_node_id": pairs[:, 0],
        "to_node_id": pairs[:, 1],
        "directed": False,
        "length_m": line_lengths_m(lines),
        "is_bridge": False,
    }
    return Network(
        gpd.GeoDataFrame(nodes, geometry=shapely.points(lonlat), crs=4326),
        gpd.GeoDataFrame(links | link_columns, geometry=lines, crs=4326),
    )


def grid_network(side, west=-97.0, south=30.0, step=0.01):
    """A square street grid; node `row * side + column` lies `step` degrees from its neighbours."""
    row, column = np.divmod(np.arange(side * side), side)
    east, north = np.flatnonzero(column < side - 1), np.flatnonzero(row < side - 1)
    pairs = np.concatenate([np.column_stack([east, east + 1]), np.column_stack([north, north + side])])
    lon = (west + column * step + 180) % 360 - 180
    return make_network(np.column_stack([lon, south + row * step]), pairs)
