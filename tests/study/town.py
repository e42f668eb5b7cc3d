"""A synthetic town on two banks of a river, as the files that a planner would have."""

import json

import numpy as np
import pandas as pd

from netrisk.cli import main
from tests.support import grid_network

SIDE = 8
QUAKE = '{ source = [-96.97, 30.03], magnitude = 6.8, name = "The quake" }'
POLICY = """
inspection_years = 2
currency = "USD"
[[action]]
kind = "corrective"
name = "repair"
states = [3, 4, 5]
improve_to = { 1 = 1.0 }
cost = 50000
"""
STUDY = f"""
title = "Two banks"
year = 2025
samples = 300
network = "links.csv"
places = "towns.csv"
facilities = "hospitals.csv"
bridges = "bridges.csv"
demand = "trips.csv"
hazards = [{QUAKE}]
traffic.model = "equilibrium"
recovery.samples = 4
plan.samples = 200
budget = 150000
"""


def write_town(folder):
    """Three bridges join the western half, which has the hospital, to the eastern."""
    folder.mkdir(exist_ok=True)
    grid = grid_network(SIDE)
    links = pd.DataFrame(grid.links.drop(columns="geometry"))
    crosses = (links["from_node_id"] % SIDE == 3) & (links["to_node_id"] % SIDE == 4)
    bridged = crosses & (links["from_node_id"] // SIDE).isin([0, 4, 7])
    links[~crosses | bridged].to_csv(folder / "links.csv", index=False)
    nodes = pd.DataFrame(grid.nodes.drop(columns="geometry"))
    nodes.to_csv(folder / "nodes.csv", index=False)
    towns = nodes.loc[[9, 14, 49, 54], ["lon", "lat"]]
    towns = towns.assign(name=["Ash", "Birch", "Cedar", "Elm"], population=[4000, 3000, 2000, 1000])
    towns.to_csv(folder / "towns.csv", index=False)
    nodes.loc[[8], ["lon", "lat"]].assign(name="General").to_csv(folder / "hospitals.csv", index=False)
    middles = grid.links[bridged].representative_point()
    known = {"bridge_id": ["01", "02", "03"], "name": ["South", "Middle", "North"], "state": [1, 3, 2]}
    known |= {"lon": middles.x, "lat": middles.y, "year_built": [1990, 1955, 1970], "inspection_year": 2024}
    known |= {"length_m": 60, "width_m": 10, "daily_traffic": [3000, 9000, 1000], "spans": 3}
    pd.DataFrame(known | {"material_code": 1, "design_code": 2}).to_csv(folder / "bridges.csv", index=False)
    trips = {"origin": [9, 14, 49, 54], "destination": [54, 49, 14, 9], "trips": [300, 200, 100, 100]}
    pd.DataFrame(trips).to_csv(folder / "trips.csv", index=False)
    ring = np.array([[0, 0], [0.022, 0], [0.022, 0.022], [0, 0.022], [0, 0]]) + np.array([-96.951, 29.999])
    flood = {"type": "Feature", "properties": {"depth_m": 1.0}}
    flood["geometry"] = {"type": "Polygon", "coordinates": [ring.tolist()]}
    (folder / "flood.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [flood]}))
    (folder / "policy.toml").write_text(POLICY)
    (folder / "study.toml").write_text(STUDY)
    return folder


def edit(file, old, new):
    text = file.read_text(encoding="utf-8")
    assert old in text
    file.write_text(text.replace(old, new), encoding="utf-8")


def written(results):
    """The bytes of each result. A GeoPackage holds the time of writing, and repeats the tables."""
    return {
        path.name: path.read_bytes()
        for path in results.glob("*.*")
        if path.suffix in (".csv", ".json", ".html")
    }


def summary_of(results):
    return json.loads((results / "summary.json").read_text(encoding="utf-8"))


def exit_code(*arguments):
    try:
        main(list(map(str, arguments)))
    except SystemExit as stop:
        return stop.code
