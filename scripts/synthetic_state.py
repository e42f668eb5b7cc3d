"""The files of a synthetic study of any size, for benchmarks. They describe no real place."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import netrisk as nr
from netrisk.geodesy import LocalPlane
from netrisk.network.model import link_ends
from scripts.synthetic import CENTRE, MEAN_DEGREE, SQUARE_METRES_PER_NODE, road_like_network

LINKS_PER_BRIDGE, LINKS_PER_PLACE, LINKS_PER_HOSPITAL = 10, 100, 1000
ZONES, TRIPS_PER_PAIR = 40, 5.0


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
