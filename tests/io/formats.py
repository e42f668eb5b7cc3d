"""Every input format: a small synthetic file, and a call that reads it and lightly uses what it read."""

import dataclasses
import gzip
import json
import shutil
import zipfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import netrisk as nr
from netrisk._core.notes import Notes
from netrisk.hazards.sites import at_sites
from netrisk.io.values import plain_name
from netrisk.network.places.facilities import locate_facilities
from netrisk.planning.maintenance.stock import decided
from netrisk.planning.retrofit.option_table import tabled_problem
from netrisk.resilience.events import damage_as_found
from netrisk.resilience.restoration import read_restoration
from netrisk.traffic.closures import closures_from
from netrisk.traffic.demand.counts import _link_counts
from netrisk.traffic.demand.profiles import hourly_factors
from tests.hazards.cases import RADII, hurdat_text, north_up, write_raster
from tests.support import ROOT, make_network

SAMPLES = ROOT / "tests" / "samples"
SPOTS = [(10, 50), (10.01, 50), (10.02, 50), (10.005, 50.01)]
PAIRS = [(0, 1), (1, 2), (0, 3), (3, 1)]


@dataclasses.dataclass(frozen=True)
class Format:
    """`content` is the text of `file`, or a function that writes it. `beside` holds other files by name."""

    file: str
    content: str | Callable[[Path], object]
    read: Callable[[Path], object]
    beside: dict[str, str] = dataclasses.field(default_factory=dict)

    def write(self, folder):
        for name, text in self.beside.items():
            (folder / name).write_text(text, encoding="utf-8")
        if callable(self.content):
            self.content(folder / self.file)
        else:
            (folder / self.file).write_text(self.content, encoding="utf-8")
        return folder / self.file


def plain(value):
    """A result as nested lists and text that compare equal, without the notes, which name the file."""
    if isinstance(value, pd.DataFrame):
        return {plain_name(name): list(map(str, column)) for name, column in value.items()}
    if dataclasses.is_dataclass(value):
        own = [field.name for field in dataclasses.fields(value) if field.name not in ("notes", "rejected")]
        return {name: plain(getattr(value, name)) for name in own}
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        return plain(value.tolist())
    return [plain(item) for item in value] if isinstance(value, list | tuple) else str(value)


@cache
def valley():
    """Links 01 to 04; bridges 007 and 012 carry the first two."""
    roads = make_network(SPOTS, PAIRS, link_id=["01", "02", "03", "04"], length_m=1000.0)
    roads = dataclasses.replace(roads, nodes=roads.nodes.assign(zone_id=["11", "12", "13", None]))
    bridges = pd.DataFrame({"bridge_id": ["007", "012"], "link_id": ["01", "02"], "year_built": 1960})
    return nr.add_bridges(roads, nr.read_bridges(bridges))


def _roads(path):
    lines = shapely.linestrings(np.array(SPOTS)[PAIRS])
    columns = {"name": ["Peñón", "São", "c", "d"], "lanes": [1, 2, 1, 2], "oneway": ["yes", "no", "no", "no"]}
    frame = gpd.GeoDataFrame(columns, geometry=lines, crs=4326)
    frame.to_parquet(path) if path.suffix == ".parquet" else frame.to_file(path)


def _zipped_roads(path):
    _roads(path.with_suffix(".shp"))
    with zipfile.ZipFile(path, "w") as archive:
        for part in sorted(set(path.parent.iterdir()) - {path}):
            archive.writestr(zipfile.ZipInfo(part.name), part.read_bytes())
            part.unlink()


def _pbf(path):
    import osmium

    with osmium.SimpleWriter(osmium.io.File(str(path), "pbf,pbf_compression=none")) as writer:
        for item in osmium.FileProcessor(osmium.io.FileBuffer(OSM.encode(), "osm")):
            writer.add(item)


def _workbook(path):
    pd.DataFrame([line.split(",") for line in PLACES.splitlines()]).to_excel(path, header=False, index=False)


def _raster(driver):
    depths = np.arange(16, dtype="float32").reshape(4, 4) / 8
    return lambda path: write_raster(path, depths, north_up(9.99, 50.025, 0.01), driver=driver, nodata=-9)


def _sample(name):
    return (SAMPLES / name).read_text(encoding="utf-8")


def _network(path):
    network = nr.read_network(path)
    return network.nodes, network.links


def _beside_network(name):
    return lambda path: _network(path.with_name(name))


def _hazard(path):
    return at_sites(nr.read_hazard(path), SPOTS).medians


def _storm(path):
    return nr.read_hazard(path).track


def _scenarios(path):
    return [
        (at_sites(each.hazard, SPOTS).medians, each.annual_rate) for each in nr.hazards.read_scenarios(path)
    ]


def _options(path):
    problem = tabled_problem(valley(), path, Notes(), samples=1, seed=0)
    return problem.assets, problem.names, problem.cost, problem.p_fail


def _components(path):
    return nr.damage.component_loss(path.with_name("components.csv"), path.with_name("loads.csv"))


def _buildings(path):
    tables = (path.with_name(f"{name}.csv") for name in ("stock", "upgrades", "losses"))
    return nr.planning.plan_building_classes(*tables, budget=500, intensities={7: 0.2}).actions


def _family(files, read, **names):
    """A format for each named file of a set that is read together."""
    return {
        name: Format(file, files[file], read, {other: files[other] for other in files if other != file})
        for name, file in names.items()
    }


NODES = "node_id,lon,lat\n01,10,50\n02,10.01,50\n03,10.02,50.5\n"
LINKS = "link_id,from_node_id,to_node_id,directed,length_m,lanes,speed_kmh,name\n"
LINKS += "007,01,02,true,1200.5,2,60,Peñón\n012,02,03,false,60000,1,80.5,São João\n"
GMNS = {
    "link.csv": "link_id,from_node_id,to_node_id,directed,length,free_speed,lanes,capacity,name\n"
    "007,01,02,1,0.75,50,2,900,Peñón\n012,02,03,0,60.5,80,1,1800,São João\n",
    "node.csv": NODES.replace("lon,lat", "x_coord,y_coord"),
    "config.csv": "dataset_name,long_length,speed,crs\nPeñón,km,kph,4326\n",
}
TNTP = {
    "a_net.tntp": "<NUMBER OF ZONES> 2\n<NUMBER OF NODES> 3\n<FIRST THRU NODE> 1\n<NUMBER OF LINKS> 2\n"
    "<END OF METADATA>\n~ init term capacity length (km)\n"
    "1 2 900 0.75 1.5 0.15 4 0 0 1 ;\n2 3 1800 60.5 50 0.15 4 0 0 1 ;\n",
    "a_node.tntp": "node x y ;\n1 10 50 ;\n2 10.01 50 ;\n3 10.02 50.5 ;\n",
}
OSM = """<?xml version="1.0"?>
<osm version="0.6">
<node id="1" lon="10" lat="50"/><node id="2" lon="10.01" lat="50"/>
<node id="3" lon="10.02" lat="50"><tag k="amenity" v="hospital"/><tag k="name" v="São João"/></node>
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/><tag k="name" v="Peñón"/>
<tag k="maxspeed" v="50"/><tag k="lanes" v="2"/></way>
<way id="2"><nd ref="2"/><nd ref="3"/><tag k="highway" v="primary"/><tag k="bridge" v="yes"/></way>
</osm>
"""
OVERPASS = {
    "elements": [
        {"type": "node", "id": 1, "lon": 10, "lat": 50},
        {"type": "node", "id": 2, "lon": 10.01, "lat": 50},
        {
            "type": "way",
            "id": 1,
            "nodes": [1, 2],
            "tags": {"highway": "primary", "name": "Peñón", "lanes": "2"},
        },
    ],
    "remark": "none",
}
PLACES = "name,lon,lat,population,gdp\nPeñón,10.001,50,1200,2.5\nSão João,10.019,50.001,35,0.25\n"
FIXES = [(0, -90.0, 25.0, 90, RADII, 20), (6, -91.0, 25.5, 100, RADII, 15)]
ATCF = "".join(
    f"AL, 01, 20010901{hour}, , BEST, 0, {lat}N, 900W, 90, 950, HU, 34, NEQ, 80, 70, 60, 50, 1010, 200, 20,\n"
    for hour, lat in (("00", 250), ("06", 255))
)
IBTRACS = "SID,SEASON,NUMBER,BASIN,NAME,ISO_TIME,LAT,LON,USA_WIND,USA_RMW\n" + "".join(
    f"2001244N25270,2001,1,NA,SYNTHETIC,2001-09-01 {hour}:00:00,{lat},-90.5,90,20\n"
    for hour, lat in (("00", 25.1), ("06", 25.5))
)
SHAKEMAP = """<?xml version="1.0"?>
<shakemap_grid xmlns="http://earthquake.usgs.gov/eqcenter/shakemap">
<event magnitude="6.1" event_description="Peñón"/>
<grid_specification nlon="2" nlat="2"/>
<grid_field index="1" name="LON" units="dd"/><grid_field index="2" name="LAT" units="dd"/>
<grid_field index="3" name="PGA" units="pctg"/>
<grid_data>
9.5 50.5 20
10.5 50.5 40
9.5 49.5 60
10.5 49.5 80
</grid_data></shakemap_grid>
"""
NBI = (
    "STATE_CODE_001,STRUCTURE_NUMBER_008,RECORD_TYPE_005A,FACILITY_CARRIED_007,LAT_016,LONG_017,YEAR_BUILT_027,"
    "STRUCTURE_KIND_043A,STRUCTURE_TYPE_043B,MAIN_UNIT_SPANS_045,STRUCTURE_LEN_MT_049,DECK_COND_058,"
    "DATE_OF_INSPECT_090\n"
    "48,007,1,Peñón,30153000,097450000,1960,3,02,3,50.5,6,319\n"
    "48,012,1,São João,30163000,097460000,1985,5,01,1,12.5,7,1118\n"
)
COMPONENTS = {
    "components.csv": "component,demand,median,dispersion,quantity,unit_cost,cost_ratio,repair_hours,co2_kg\n"
    "Peñón,drift_pct,0.5,0.4,10,1500,0.1,2.5,30\nPeñón,drift_pct,1.5,0.4,10,1500,0.6,12,30\n",
    "loads.csv": "floor,drift_pct\n1,0.75\n2,1.25\n",
}
BUILDINGS = {
    "stock.csv": "class,volume_m3\nA,100.5\nB,40\n",
    "upgrades.csv": "from_class,to_class,cost_per_m3\nA,B,2.5\n",
    "losses.csv": "class,intensity,loss_per_m3\nA,7,30.5\nB,7,5\n",
}


def _feature(geometry, **properties):
    feature = {"type": "Feature", "properties": properties, "geometry": geometry.__geo_interface__}
    return json.dumps({"type": "FeatureCollection", "features": [feature]}, ensure_ascii=False)


def _table(text, read):
    return Format("table.csv", text, read)


TABLES = {
    **_family(
        {"links.csv": LINKS, "nodes.csv": NODES},
        _beside_network("links.csv"),
        links="links.csv",
        nodes="nodes.csv",
    ),
    **_family(
        GMNS,
        _beside_network("link.csv"),
        gmns_links="link.csv",
        gmns_nodes="node.csv",
        gmns_config="config.csv",
    ),
    **_family(COMPONENTS, _components, components="components.csv", component_loads="loads.csv"),
    **_family(
        BUILDINGS, _buildings, buildings="stock.csv", upgrades="upgrades.csv", building_losses="losses.csv"
    ),
    "wkt_lines": _table('name,lanes,geometry\nPeñón,2,"LINESTRING (10 50, 10.01 50)"\n', _network),
    "places": _table(PLACES, lambda path: nr.add_places(valley(), path).places),
    "facilities": _table(PLACES, lambda path: locate_facilities(valley(), path, Notes())),
    "demand": _table(
        "origin,destination,trips\n0,1,500.5\n0,2,100\n", lambda path: nr.read_demand(path, valley())
    ),
    "zone_matrix": _table("zone,11,12\n11,0,2.5\n12,30,0\n", lambda path: nr.read_demand(path, valley())),
    "counts": _table("link_id,aadt\n01,1200.5\n03,90\n", lambda path: _link_counts(valley(), path, Notes())),
    "profile": _table("hour,factor\n6,0.5\n7,1.25\n", lambda path: hourly_factors(path, Notes())),
    "detectors": _table(
        "speed_kmh,density\n99.5,2\n97,6\n95.5,10\n93,14\n60,30\n40,45\n20,70\n", nr.traffic.calibrate_segment
    ),
    "closures": _table(
        "link_id,start_h,end_h,lanes_closed,speed_kmh,direction\n01,0.5,2,1,40,ab\n012,0,1.25,,,both\n",
        lambda path: closures_from(valley(), None, path, Notes()),
    ),
    "damage": _table(
        "bridge_id,damage_state\n007,moderate\n012,complete\n",
        lambda path: damage_as_found(valley(), path, Notes()).draw(None, 1),
    ),
    "restoration": _table(
        "damage_state,shape,days,sd_days,residual\nslight,normal,0.6,0.5,0.75\nmoderate,linear,2.5,,0.5\n"
        "extensive,step,75,,0\ncomplete,exponential,230,,0\n",
        lambda path: [(curve, curve.days_to_levels()) for curve in read_restoration(path, Notes())],
    ),
    "commitments": _table(
        "bridge_id,action,year\n007,repair,2031\n012,replacement,2030\n",
        lambda path: decided(valley().bridges["bridge_id"], path, (), 2030, 3, Notes()),
    ),
    "retrofit_options": _table("link_id,option,cost,p_fail\n01,none,0,0.5\n01,Peñón,1500.5,0.05\n", _options),
    "alternatives": _table(
        "plan,cost,risk\nPeñón,10.5,0.5\nSão João,20,0.1\n",
        lambda path: nr.planning.choose_plan(path, minimise={"cost": 1, "risk": 1}),
    ),
    "hazard_points": _table("lon,lat,radius_m,pga_g\n10,50,900,0.25\n10.02,50,100.5,0.5\n", _hazard),
    "ibtracs": _table(IBTRACS, _storm),
    "nbi": _table(NBI, nr.read_bridges),
    "inventory": _table(
        "bridge_id,name,lon,lat,year_built,length_m,state,inspection_year\n"
        "007,Peñón,10.005,50,1960,50.5,2,2020\n012,São João,10.015,50,1985,12.5,1,2021\n",
        nr.read_bridges,
    ),
    "inspections": _table(
        "bridge_id,date,state,year_built\n007,2001-03-14,0,1990\n007,2003-03-25,1,1990\n012,2002-05-20,1,1980\n",
        nr.read_inspections,
    ),
    "inspections_by_year": _table("bridge_id,2001,2003,2005\n007,8,7,7\n012,6,6,5\n", nr.read_inspections),
}
DOCUMENTS = {
    "roads_geojson": Format(
        "a.geojson", _feature(shapely.LineString(SPOTS), name="Peñón", lanes=2), _network
    ),
    "hazard_geojson": Format("a.geojson", _feature(shapely.box(9, 49, 10.015, 51), depth_m=0.5), _hazard),
    "places_geojson": Format(
        "a.geojson",
        _feature(shapely.box(9, 49, 10.015, 51), name="Peñón", population=90),
        lambda path: nr.add_places(valley(), path).places,
    ),
    "overpass": Format("a.json", json.dumps(OVERPASS, ensure_ascii=False), _network),
    "model": Format("model.json", _sample("model_v1.json"), nr.read_deterioration),
    "policy": Format("a.toml", _sample("policy_v1.toml"), nr.read_policy),
    "costs": Format("a.toml", _sample("costs-v1.toml") + "repair_ratios = [0, 0.1, 0.5, 1]\n", nr.read_costs),
    "fragility": Format("a.toml", _sample("fragility_v1.toml"), nr.read_fragility),
    "earthquake": Format("a.toml", _sample("earthquake_v1.toml"), _hazard),
    "scenarios": Format(
        "a.toml",
        _sample("scenarios_v1.toml"),
        _scenarios,
        {"earthquake_v1.toml": _sample("earthquake_v1.toml")},
    ),
    "scenario_of_shapes": Format(
        "a.toml",
        '[[scenario]]\nfile = "a.csv"\ncolumn = "water"\nmeasure = "depth"\nunit = "ft"\nwidth_m = 900\n'
        'crs = "EPSG:4326"\nthreshold = 0.1\nfull = 2\ndepth_factor = 1.5\nreturn_period_years = 100\n',
        _scenarios,
        {"a.csv": "x,y,water\n10,50,3\n"},
    ),
}
TEXTS = {
    **_family(TNTP, _beside_network("a_net.tntp"), tntp="a_net.tntp", tntp_nodes="a_node.tntp"),
    "tntp_trips": Format(
        "a_trips.tntp",
        "<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 30.5\n<END OF METADATA>\nOrigin 1\n2 : 30.5;\n",
        lambda path: nr.read_demand(path, valley()),
    ),
    "osm": Format("a.osm", OSM, _network),
    "osm_hospitals": Format("a.osm", OSM, lambda path: locate_facilities(valley(), path, Notes())),
    "hurdat": Format("a.txt", hurdat_text(FIXES), _storm),
    "atcf": Format("a.dat", ATCF, _storm),
    "shakemap": Format("grid.xml", SHAKEMAP, lambda path: (nr.read_hazard(path).name, _hazard(path))),
    "pnml": Format(
        "a.pnml", (ROOT / "tests/petri/everything_v1.pnml").read_text("utf-8"), nr.petri.read_pnml
    ),
    "continuous_pnml": Format("a.pnml", _sample("continuous_v1.pnml"), nr.petri.read_pnml),
}
BINARIES = {
    **{kind: Format(f"a.{kind}", _roads, _network) for kind in ("shp", "gpkg", "fgb", "parquet")},
    **{
        part: Format(f"a.{part}", lambda path: _roads(path.with_suffix(".shp")), _beside_network("a.shp"))
        for part in ("shx", "dbf", "prj", "cpg")
    },
    "zip": Format("a.zip", _zipped_roads, _network),
    "pbf": Format("a.osm.pbf", _pbf, _network),
    "osm_gz": Format(
        "a.osm.gz", lambda path: path.write_bytes(gzip.compress(OSM.encode(), mtime=0)), _network
    ),
    "results": Format(
        "results.gpkg", lambda path: shutil.copyfile(SAMPLES / "results_v1.gpkg", path), _network
    ),
    "xlsx": Format("a.xlsx", _workbook, TABLES["places"].read),
    "geotiff": Format("a.tif", _raster("GTiff"), _hazard),
    "ascii_grid": Format("a.asc", _raster("AAIGrid"), _hazard),
    "erdas": Format("a.img", _raster("HFA"), _hazard),
}
FORMATS = TABLES | DOCUMENTS | TEXTS | BINARIES
