"""Synthetic road networks and studies of any size, for benchmarks. They describe no real place."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import Delaunay, KDTree

import netrisk as nr
from netrisk._core.arrays import Floats, Ints
from netrisk._core.checks import check_whole
from netrisk._core.geodesy import LONLAT, LocalPlane, distance_m
from netrisk._core.notes import Notes
from netrisk.network.model import Network, link_ends

CENTRE = (-99.0, 38.0)
SQUARE_METRES_PER_NODE = 1e6
NODES_PER_TOWN = 400
RURAL_SHARE = 0.3
TOWN_SPACING_M = 150
MEAN_DEGREE = 2.8
BRIDGE_SHARE = 0.02
LINKS_PER_BRIDGE, LINKS_PER_PLACE, LINKS_PER_HOSPITAL = 10, 100, 1000
ZONES, TRIPS_PER_PAIR = 40, 5.0


def road_like_network(nodes: int, seed: int = 0) -> Network:
    """A connected planar network of dense towns in open country, with a mean degree of 2.8.

    Node and link ids are row numbers. Rows are in random order, so that no method gains from the order.
    """
    nodes = check_whole("nodes", nodes, 10)
    random = np.random.default_rng(seed)
    xy = _junctions(nodes, random)
    ends = _roads(xy, random)
    lonlat = LocalPlane(*CENTRE).lonlat(xy)
    length = distance_m(lonlat[ends[:, 0]], lonlat[ends[:, 1]])
    node_columns = {"node_id": np.arange(nodes), "lon": lonlat[:, 0], "lat": lonlat[:, 1]}
    link_columns = {
        "link_id": np.arange(len(ends)),
        "from_node_id": ends[:, 0],
        "to_node_id": ends[:, 1],
        "directed": False,
        "length_m": length,
        "is_bridge": random.random(len(ends)) < BRIDGE_SHARE,
        "speed_kmh": np.where(length < 3 * TOWN_SPACING_M, 50.0, 90.0),
    }
    return Network(
        gpd.GeoDataFrame(node_columns, geometry=shapely.points(lonlat), crs=LONLAT),
        gpd.GeoDataFrame(link_columns, geometry=shapely.linestrings(lonlat[ends]), crs=LONLAT),
        notes=Notes(assumptions=["The network is synthetic and describes no real place."]),
    )


def _junctions(nodes: int, random: np.random.Generator) -> Floats:
    """Points in metres: some spread evenly, the rest around towns of log-normal size."""
    half_side = np.sqrt(nodes * SQUARE_METRES_PER_NODE) / 2
    rural = int(nodes * RURAL_SHARE)
    pull = random.lognormal(sigma=1.2, size=1 + nodes // NODES_PER_TOWN)
    sizes = random.multinomial(nodes - rural, pull / pull.sum())
    centres = np.repeat(random.uniform(-half_side, half_side, (len(sizes), 2)), sizes, axis=0)
    spread = np.repeat(TOWN_SPACING_M * np.sqrt(sizes / (2 * np.pi)), sizes)
    urban = centres + spread[:, None] * random.standard_normal(centres.shape)
    return random.permutation(np.concatenate([urban, random.uniform(-half_side, half_side, (rural, 2))]))


def _roads(xy: Floats, random: np.random.Generator) -> Ints:
    """The shortest spanning tree of a triangulation, and enough of its other edges to close blocks."""
    corners = Delaunay(xy).simplices.astype(np.int64)
    sides = np.sort(np.stack([corners, np.roll(corners, 1, axis=1)], axis=2).reshape(-1, 2), axis=1)
    tail, head = np.divmod(np.unique(sides[:, 0] * len(xy) + sides[:, 1]), len(xy))
    length = np.hypot(*(xy[tail] - xy[head]).T)
    tree = csgraph.minimum_spanning_tree(sparse.csr_array((length, (tail, head)), shape=(len(xy), len(xy))))
    # Judge an edge against its neighbours, or towns would get all the spare links and the country none.
    ends = np.concatenate([tail, head])
    usual = np.bincount(ends, np.tile(length, 2)) / np.bincount(ends)
    reluctance = length / np.minimum(usual[tail], usual[head]) * random.lognormal(sigma=0.7, size=len(tail))
    reluctance[(tree + tree.T)[tail, head] > 0] = 0
    chosen = random.permutation(np.argsort(reluctance)[: round(len(xy) * MEAN_DEGREE / 2)])
    return np.column_stack([tail[chosen], head[chosen]])


def write_study(folder: Path, links: int) -> None:
    """Write roads.gpkg, places.csv, hospitals.csv and bridges.csv."""
    roads, random = road_like_network(round(2 * links / MEAN_DEGREE)), np.random.default_rng(1)
    lonlat, (tail, head) = roads.nodes[["lon", "lat"]].to_numpy(), link_ends(roads)
    carried = random.choice(len(tail), links // LINKS_PER_BRIDGE, replace=False)
    count = len(carried)
    lines = roads.links[["speed_kmh", "geometry"]].assign(bridge=np.isin(np.arange(len(tail)), carried))
    lines.to_file(folder / "roads.gpkg")

    def points(rows: int, **columns: object) -> pd.DataFrame:
        return pd.DataFrame(random.permutation(lonlat)[:rows], columns=["lon", "lat"]).assign(**columns)

    places = links // LINKS_PER_PLACE
    people = random.lognormal(7, 1.3, places).round()
    points(places, name=[f"Place {number}" for number in range(places)], population=people).to_csv(
        folder / "places.csv", index=False
    )
    points(max(links // LINKS_PER_HOSPITAL, 1)).to_csv(folder / "hospitals.csv", index=False)
    spans = random.integers(1, 5, count)
    pd.DataFrame((lonlat[tail[carried]] + lonlat[head[carried]]) / 2, columns=["lon", "lat"]).assign(
        bridge_id=[f"B{number}" for number in range(count)],
        year_built=random.integers(1930, 2020, count),
        material_code=random.integers(1, 7, count),
        design_code=2,
        spans=spans,
        max_span_m=20,
        length_m=20 * spans,
        width_m=10,
        skew_deg=random.choice([0, 15, 30], count),
        inspection_year=2024,
        state=random.integers(0, 5, count),
        daily_traffic=random.lognormal(7.5, 1.2, count).round() + 1,
    ).to_csv(folder / "bridges.csv", index=False)


def demand_of(roads: nr.Network) -> pd.DataFrame:
    """Trips between the same number of zones, however large the network."""
    lonlat = roads.nodes[["lon", "lat"]].to_numpy()
    spots = np.random.default_rng(2).uniform(lonlat.min(axis=0), lonlat.max(axis=0), (ZONES, 2))
    zones = roads.nodes["node_id"].to_numpy()[np.unique(KDTree(lonlat).query(spots)[1])]
    pairs = pd.MultiIndex.from_product([zones, zones], names=["origin", "destination"]).to_frame(index=False)
    return pairs[pairs["origin"] != pairs["destination"]].assign(trips=TRIPS_PER_PAIR)


def earthquake_of(links: int) -> nr.Hazard:
    """A fault across the middle, which is longer in a larger study."""
    reach_m = np.sqrt(2 * links / MEAN_DEGREE * SQUARE_METRES_PER_NODE) / 4
    trace = LocalPlane(*CENTRE).lonlat(np.array([[-reach_m, -reach_m / 2], [reach_m, reach_m / 2]]))
    return nr.hazards.earthquake(trace.tolist(), magnitude=7.5, vs30=350, name="A synthetic earthquake")
