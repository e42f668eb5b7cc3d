"""Merging the tangle of an interchange into one node."""

import dataclasses

import numpy as np
import pandas as pd
import shapely

from netrisk._core.arrays import Floats, Ints, run_starts
from netrisk._core.geodesy import distance_m, geocentric_m
from netrisk._core.jit import kernel
from netrisk.network.assembly import with_links
from netrisk.network.cleaning.problems import ProblemLog
from netrisk.network.model import Network, link_ends, node_lonlat
from netrisk.network.zones import centroids


def merged_interchanges(network: Network, merge_m: float, log: ProblemLog) -> Network:
    """Merge nodes that short links join, into groups at most `merge_m` across.

    Roads that only pass close by stay apart. The node nearest the middle stands for its group, and the
    links that leave the group are extended to it. A bridge inside a group stays, as a loop.
    """
    lonlat = node_lonlat(network, "<<merge_m>>")
    tail, head = link_ends(network)
    links = network.links
    length_m, is_bridge = links["length_m"].to_numpy(), links["is_bridge"].to_numpy()
    is_centroid = centroids(network)
    short = np.flatnonzero((length_m <= merge_m) & ~is_bridge & ~is_centroid[tail] & ~is_centroid[head])
    short = short[np.argsort(length_m[short], kind="stable")]
    space = geocentric_m(lonlat)
    group = _grow_groups(tail[short], head[short], space, merge_m)

    middle = pd.DataFrame(space).groupby(group).transform("mean").to_numpy()
    order = np.lexsort((np.linalg.norm(space - middle, axis=1), group))
    centres = order[run_starts(group[order])]
    centre = centres[np.searchsorted(group[centres], group)]
    sizes = np.bincount(centre, minlength=len(centre))
    details = (f"{size} nodes merged into one" for size in sizes[sizes > 1])
    log.add("merged interchange", details, lonlat[sizes > 1])

    # A long road that leaves a group and comes back is no ramp.
    inside = (group[tail] == group[head]) & (sizes[centre[tail]] > 1) & (length_m <= np.pi * merge_m)
    kept = ~inside | is_bridge
    ids = network.nodes["node_id"].array
    shift_m = distance_m(lonlat, lonlat[centre])
    links = links.assign(
        from_node_id=ids[centre[tail]],
        to_node_id=ids[centre[head]],
        length_m=length_m + np.where(inside, 0, shift_m[tail] + shift_m[head]),
        geometry=_extended(links.geometry.to_numpy(), lonlat[centre[tail]], lonlat[centre[head]]),
    )
    if "free_flow_s" in links and pd.api.types.is_numeric_dtype(links["free_flow_s"]):
        links["free_flow_s"] *= np.where(length_m > 0, links["length_m"] / np.maximum(length_m, 1e-9), 1)
    nodes = network.nodes
    if "population" in nodes:
        nodes = nodes.assign(population=nodes["population"].groupby(centre).transform("sum"))
    return with_links(dataclasses.replace(network, nodes=nodes), links[kept], sizes == 0)


@kernel
def _grow_groups(tail: Ints, head: Ints, space: Floats, across_m: float) -> Ints:
    """Join the ends of each link in turn, unless two nodes of the joined group would lie too far apart."""
    group = np.arange(len(space))
    following = np.arange(len(space))  # each group is a ring of nodes
    for link in range(len(tail)):
        one, other = group[tail[link]], group[head[link]]
        fits = one != other
        a = one
        while fits:
            b = other
            while fits:
                x, y, z = space[a, 0] - space[b, 0], space[a, 1] - space[b, 1], space[a, 2] - space[b, 2]
                fits = x * x + y * y + z * z <= across_m**2
                b = following[b]
                if b == other:
                    break
            a = following[a]
            if a == one:
                break
        if fits:
            b = other
            while group[b] != one:
                group[b] = one
                b = following[b]
            following[one], following[other] = following[other], following[one]
    return group


def _extended(lines: object, starts: Floats, stops: Floats) -> object:
    lonlat, line = shapely.get_coordinates(lines, return_index=True)
    each = np.arange(len(starts))
    line = np.concatenate([each, line, each])
    order = np.argsort(line, kind="stable")
    points = np.concatenate([starts, lonlat, stops])[order]
    return shapely.remove_repeated_points(shapely.linestrings(points, indices=line[order]))
