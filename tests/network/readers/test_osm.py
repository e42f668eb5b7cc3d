import bz2
import gzip
import json
import lzma

import numpy as np
import osmnx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netrisk as nr
from netrisk.network.readers.osm_tags import highway_classes
from scripts.benchmarks.osm import write_roads_xml

SPOTS = {node: (0.001 * node, 0.0) for node in range(1, 8)} | {9: (0.002, 0.001)}
ROAD = {"highway": "residential"}


def xml(ways, *, nodes_last=False, sign=1, extra=""):
    nodes = [f'<node id="{sign * node}" lon="{lon}" lat="{lat}"/>' for node, (lon, lat) in SPOTS.items()]
    drawn = [
        f'<way id="{number}">'
        + "".join(f'<nd ref="{sign * node}"/>' for node in refs)
        + "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        + "</way>"
        for number, (refs, tags) in enumerate(ways, 1)
    ]
    return (
        f'<osm version="0.6">{"".join(drawn + nodes if nodes_last else nodes + drawn)}{extra}</osm>'.encode()
    )


def overpass(ways, **extra):
    nodes = [{"type": "node", "id": node, "lon": lon, "lat": lat} for node, (lon, lat) in SPOTS.items()]
    drawn = [{"type": "way", "id": n, "nodes": refs, "tags": tags} for n, (refs, tags) in enumerate(ways, 1)]
    return json.dumps({"version": 0.6, "elements": drawn + nodes, **extra}).encode()


def read(tmp_path, content, name="a.osm", **options):
    (tmp_path / name).write_bytes(content)
    return nr.read_network(tmp_path / name, **options)


def ends(network):
    return sorted(map(tuple, network.links[["from_node_id", "to_node_id"]].abs().to_numpy().tolist()))


TEE = [([1, 2, 3, 4], ROAD), ([2, 9], ROAD), ([3, 9], {"highway": "footway"})]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.osm", xml(TEE)),
        ("a.osm", xml(TEE, nodes_last=True)),
        ("a.osm", xml(TEE, sign=-1)),
        ("a.xml", xml(TEE)),
        ("a.osm.gz", gzip.compress(xml(TEE))),
        ("a.osm.bz2", bz2.compress(xml(TEE))),
        ("a.osm.xz", lzma.compress(xml(TEE))),
        ("a.json", overpass(TEE)),
        ("a.json.gz", gzip.compress(overpass(TEE))),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_every_form_gives_the_same_network(tmp_path, name, content):
    network = read(tmp_path, content, name)
    assert ends(network) == [(1, 2), (2, 4), (2, 9)]
    assert network.links["length_m"].sum() == pytest.approx(3 * 111.3195 + 110.5743, abs=1e-3)
    assert "OpenStreetMap" in network.notes.credits[0]


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"bridge": "viaduct"}, {"is_bridge": True}),
        ({"bridge": "no"}, {"is_bridge": False}),
        ({"oneway": "-1"}, {"directed": True, "from_node_id": 2}),
        ({"oneway": "yes", "lanes": "3"}, {"directed": True, "from_node_id": 1, "lanes": 3}),
        ({"oneway": "reversible"}, {"directed": False}),
        ({"highway": "motorway"}, {"directed": True}),
        ({"highway": "motorway", "oneway": "no"}, {"directed": False}),
        ({"junction": "roundabout"}, {"directed": True}),
        ({"lanes": "4"}, {"lanes": 2}),
        ({"lanes": "1"}, {"lanes": 1}),
        ({"lanes": "5", "lanes:forward": "2", "lanes:backward": "2"}, {"lanes": 2}),
        ({"maxspeed": "55 mph"}, {"speed_kmh": 88.51}),
        ({"maxspeed": "50;30"}, {"speed_kmh": 30}),
        ({"maxspeed": "DE:urban", "maxspeed:forward": "70"}, {"speed_kmh": 70}),
    ],
)
def test_tags(tmp_path, tags, expected):
    link = read(tmp_path, xml([([1, 2], ROAD | tags)])).links.iloc[0]
    assert link[list(expected)].to_dict() == expected


def test_bridge_of_several_ways_is_one_link_that_ends_where_it_does(tmp_path):
    bridge = ROAD | {"bridge": "yes"}
    content = xml([([1, 2], ROAD), ([2, 3], bridge), ([3, 4], bridge), ([4, 5], ROAD)])
    links = read(tmp_path, content).links
    assert links.loc[
        links["is_bridge"], ["from_node_id", "to_node_id", "osm_way_id"]
    ].to_numpy().tolist() == [[2, 4, "2; 3"]]
    assert (len(links), len(read(tmp_path, content, simplify=False).links)) == (3, 4)


@pytest.mark.parametrize(("name", "write"), [("a.osm", xml), ("a.json", overpass)])
def test_no_road_is_invented_across_missing_nodes(tmp_path, name, write):
    network = read(tmp_path, write([([1, 2, 88, 4, 5, 99], ROAD)]), name)
    assert ends(network) == [(1, 2), (4, 5)]
    assert "way 1 names 2 nodes" in network.problems["detail"][0]


def test_classes(tmp_path):
    classes = ["trunk", "trunk_link", "residential", "service"]
    content = xml([([at + 1, at + 2], {"highway": name}) for at, name in enumerate(classes)])
    assert read(tmp_path, content).links["road_class"].tolist() == classes[:3]
    assert read(tmp_path, content, classes=["trunk"]).links["road_class"].tolist() == classes[:2]
    with pytest.raises(nr.InputError, match="no road of the classes"):
        read(tmp_path, content, classes=["motorway"])
    with pytest.raises(nr.InputError, match="'motorways' is not an OSM road class"):
        read(tmp_path, content, classes=["motorways"])


def test_partial_overpass_answer_is_refused(tmp_path):
    remark = "runtime error: Query timed out"
    for name, content in (
        ("a.json", overpass(TEE, remark=remark)),
        ("a.osm", xml(TEE, extra=f"<remark>{remark}</remark>")),
    ):
        with pytest.raises(nr.InputError, match=r"incomplete.*timed out"):
            read(tmp_path, content, name)


def test_entities_are_refused(tmp_path):
    with pytest.raises(nr.InputError, match="entities"):
        read(tmp_path, b'<!DOCTYPE osm [<!ENTITY a "aaaa">]>' + xml(TEE))


@given(
    st.sampled_from(
        [("a.osm", xml(TEE)), ("a.json", overpass(TEE)), ("a.osm.gz", gzip.compress(xml(TEE), mtime=0))]
    ),
    st.data(),
)
def test_file_that_is_cut_short_is_refused(tmp_path, sample, draw):
    name, content = sample
    with pytest.raises(nr.InputError, match=name):
        read(tmp_path, content[: draw.draw(st.integers(0, len(content) - 1))], name)


def test_every_real_extract_loads(data):
    paths = sorted((data / "osm").iterdir())
    assert len(paths) >= 11
    for path in paths:
        network = nr.read_network(path)
        assert network.links["road_class"].isin(highway_classes(None)).all()
        assert (network.links["length_m"] > 0).mean() > 0.999
        assert network.has_coordinates


@pytest.mark.parametrize("name", ["portland.osm.pbf", "liechtenstein.osm.pbf"])
def test_lengths_agree_with_osmnx(data, tmp_path, name):
    write_roads_xml(data / "osm" / name, tmp_path / "roads.osm")
    theirs = nr.from_networkx(
        osmnx.graph_from_xml(tmp_path / "roads.osm", simplify=False, retain_all=True)
    ).links
    ours = nr.read_network(data / "osm" / name).links

    def metres(links):
        return [
            links["length_m"][chosen].sum() for chosen in (slice(None), links["directed"], links["is_bridge"])
        ]

    np.testing.assert_allclose(metres(ours), metres(theirs), rtol=3e-3)  # osmnx measures on a sphere
