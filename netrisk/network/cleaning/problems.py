"""The problems layer: one point for every repair made and every doubt left."""

import dataclasses
from collections.abc import Iterable

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from netrisk._core.arrays import Floats
from netrisk._core.geodesy import LONLAT, METRES_PER_DEGREE, centre_of, distance_m, near_meridian, unwrap
from netrisk.network.model import Network, connected_parts, link_ends, node_lonlat

NEAR_MISS_M = 10.0


class ProblemLog:
    """Collects problems while a network is built."""

    def __init__(self) -> None:
        self._batches: list[gpd.GeoDataFrame] = []

    def add(self, kind: str, details: Iterable[str], lonlat: Floats | None = None) -> None:
        texts = pd.array(list(details), dtype="str")
        if len(texts):
            points = np.full(len(texts), None)
            if lonlat is not None:
                known = np.isfinite(lonlat).all(axis=1)
                points[known] = shapely.points(lonlat[known])
            batch = gpd.GeoDataFrame({"kind": kind, "detail": texts}, geometry=points, crs=LONLAT)
            self._batches.append(batch)

    def attached_to(self, network: Network) -> Network:
        if not self._batches:
            return network
        problems = pd.concat([network.problems, *self._batches], ignore_index=True)
        return dataclasses.replace(network, problems=problems)


def log_detached_parts(network: Network, log: ProblemLog) -> None:
    """Note each part that is not joined to the largest one."""
    part = connected_parts(*link_ends(network), len(network.nodes))
    _, first, sizes = np.unique(part, return_index=True, return_counts=True)
    detached = np.arange(len(sizes)) != sizes.argmax()
    nodes = network.nodes.iloc[first[detached]]
    details = (
        f"{size:,} node{'s' * int(size > 1)} with no road to the main network, among them node {node}; kept"
        for size, node in zip(sizes[detached], nodes["node_id"], strict=True)
    )
    log.add("detached part", details, nodes[["lon", "lat"]].to_numpy())
    if (apart := sizes[detached].sum()) > 0.2 * len(part):
        network.notes.warn(
            f"The network is in {len(sizes):,} parts, and {apart / len(part):.0%} of its nodes lie outside "
            "the largest. The problems layer shows where.",
            "detached_parts",
        )


def log_near_misses(network: Network, log: ProblemLog) -> None:
    """Note dead ends that stop just short of another road: a gap too wide to close unasked."""
    tail, head = link_ends(network)
    lonlat = node_lonlat(network, "Finding gaps")
    ends, others = np.concatenate([tail, head]), np.concatenate([head, tail])
    loose = np.bincount(ends)[ends] == 1
    node, neighbour = ends[loose], others[loose]

    meridian, _ = centre_of(lonlat)
    lines = unwrap(network.links.geometry.to_numpy(), meridian)
    points = shapely.points(near_meridian(lonlat[node, 0], meridian), lonlat[node, 1])
    reach = NEAR_MISS_M / METRES_PER_DEGREE / np.maximum(np.cos(np.radians(lonlat[node, 1])), 0.01)
    end, link = shapely.STRtree(lines).query(points, "dwithin", distance=reach)
    unrelated = (tail[link] != neighbour[end]) & (head[link] != neighbour[end])
    end, link = end[unrelated], link[unrelated]
    gaps = shapely.get_coordinates(shapely.shortest_line(points[end], lines[link]))
    gap_m = pd.Series(distance_m(gaps[0::2], gaps[1::2])).groupby(node[end]).min()
    gap_m = gap_m[gap_m <= NEAR_MISS_M]
    ids = network.nodes["node_id"].to_numpy()
    details = (f"node {ids[row]} ends {gap:.1f} m from another road; left open" for row, gap in gap_m.items())
    log.add("near miss", details, lonlat[gap_m.index.to_numpy()])
