import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.cli import main
from netrisk.network import read_demand, read_network
from netrisk.network.routing.graph import link_seconds
from netrisk.traffic.roadway import roadway_of
from tests.support import make_network

NET = """<NUMBER OF ZONES> 2
<NUMBER OF NODES> 4
<FIRST THRU NODE> 3
<NUMBER OF LINKS> 4
<END OF METADATA>

~ init_node term_node capacity length free_flow_time b power speed toll link_type ;
\t1\t3\t9000\t1\t0\t0\t0\t0\t0\t3\t;
\t3\t4\t1200.5\t1\t1.5\t2.5E-19\t4.5\t0\t25\t1\t;
\t4\t2\t9000\t1\t1\t0.15\t4\t0\t0\t3;
\t3\t1\t9000\t1\t2\t0.15\t4
"""
NODES = "Node\tX\tY\t;\n1 -97 30.000 ;\n2 -97 30.027 ;\n3 -97 30.009 ;\n4 -97 30.018 ;\n"
TRIPS = "<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 9.5\n\n\nOrigin 1\n 1 : 0.0; 2 : 6.5;\nOrigin 2\n1:3"


@pytest.fixture
def town(tmp_path):
    def write(text=NET, **beside):
        for name, content in {"net": text, **beside}.items():
            (tmp_path / f"Town_{name}.tntp").write_text(content)
        return tmp_path / "Town_net.tntp"

    return write


def test_links_and_nodes_are_kept_as_given(town):
    network = read_network(town())
    links = network.links
    assert links["link_id"].tolist() == [1, 2, 3, 4]
    assert links["from_node_id"].tolist() == [1, 3, 4, 3] and links["directed"].all()
    assert links["length_m"].tolist() == [1609.344] * 4 and "are in mi" in network.notes.assumptions[0]
    assert link_seconds(network, Notes()).tolist() == [0, 90, 60, 120]
    assert links.loc[1, ["capacity_vph", "bpr_alpha", "bpr_beta", "toll"]].tolist() == [
        1200.5,
        2.5e-19,
        4.5,
        25,
    ]
    assert network.nodes["is_through"].tolist() == [False, False, True, True]


def test_it_is_known_by_content_even_when_compressed(tmp_path):
    (tmp_path / "roads.txt.gz").write_bytes(gzip.compress(NET.replace("\n", "\r\n").encode("utf-16")))
    assert len(read_network(tmp_path / "roads.txt.gz").links) == 4


@pytest.mark.parametrize(
    ("text", "beside", "options", "metres"),
    [
        (NET.replace("length", "Length (ft)"), {}, {}, 0.3048),
        (NET.replace("length", "Length (ft)"), {}, {"length_unit": "m"}, 1),
        (NET, {"node": NODES}, {}, 1000),
        (NET.replace("\t1\t1", "\t5280\t1"), {}, {}, 0.3048),
    ],
)
def test_the_length_unit(town, text, beside, options, metres):
    assert read_network(town(text, **beside), **options).links["length_m"][0] == metres


def test_projected_nodes_need_a_crs_or_are_left_out(town):
    path = town(node="1 500000 3300000 ;\n2 500000 3303000 ;\n3 500000 3301000 ;\n4 500000 3302000 ;")
    bare = read_network(path)
    assert not bare.has_coordinates and "crs" in bare.notes.warnings[0]
    assert read_network(path, crs="EPSG:32614").nodes["lon"].tolist() == pytest.approx([-99] * 4)
    with pytest.raises(InputError, match="crs"):
        read_network(path, node_table=path.with_name("Town_node.tntp"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1200.5", "-4", "row 9, column 'capacity'"),
        ("\t3\t4\t", "\t3.5\t4\t", "row 9, column 'from_node_id'.*whole"),
        ("\t2\t0.15\t4\n", "\n", "row 11: a link needs"),
        ("NODES> 4", "NODES> 99999999999", "NUMBER OF NODES"),
        (NET[NET.index("~") :], "", "no links"),
        (NET, TRIPS, "holds TNTP trips"),
    ],
)
def test_faults_are_named(town, old, new, message):
    with pytest.raises(InputError, match=message):
        read_network(town(NET.replace(old, new)))


def test_files_that_are_cut_short_get_a_warning(town):
    path, notes = town(NET[: NET.rindex("\t3\t1")], trips=TRIPS[: TRIPS.rindex("Origin")]), Notes()
    network = read_network(path)
    read_demand(path.with_name("Town_trips.tntp"), network, notes=notes)
    assert "Is it whole" in network.notes.warnings[0] and "Is it whole" in notes.warnings[0]


def test_several_spaced_numbers_on_one_line(town):
    path = town(
        trips="<END OF METADATA>\nOrigin 1\n1 : 1 000; 2 : 2 000;\nOrigin 2\n1 : \uff15; 2 : \uff16;\n"
    )
    trips = read_demand(path.with_name("Town_trips.tntp"), read_network(path))
    assert trips["trips"].tolist() == [1000, 2000, 5, 6]


def test_trips(town):
    path = town(trips=TRIPS, bad=TRIPS.replace("1:3", "7:3"), minus=TRIPS.replace("6.5", "-1"))
    network = read_network(path)
    trips = read_demand(path.with_name("Town_trips.tntp"), network)
    assert trips.to_numpy().tolist() == [[1, 1, 0], [1, 2, 6.5], [2, 1, 3]]
    for name, message in {"bad": "row 8.*'7' is not a node", "minus": "row 6", "net": "TNTP network"}.items():
        with pytest.raises(InputError, match=message):
            read_demand(path.with_name(f"Town_{name}.tntp"), network)


@settings(max_examples=20)
@given(st.integers(0, len(NET)), st.integers(0, 12), st.text("<>~;:\n\t -.e019", max_size=4))
def test_a_damaged_file_is_read_or_refused(town, at, length, inserted):
    try:
        network = read_network(town(NET[:at] + inserted + NET[at + length :]))
    except InputError:
        return
    assert np.isfinite(roadway_of(network, Notes()).free_s).all()


def test_traffic_columns_survive_the_results(town, tmp_path):
    path = town(node=NODES)
    with pytest.raises(SystemExit, match="0"):
        main(["network", str(path), "-o", str(tmp_path / "out")])
    before = roadway_of(read_network(path), Notes())
    for name in ("results.gpkg", "links.csv"):
        after = roadway_of(read_network(tmp_path / "out" / name), Notes())
        for one, other in zip(before, after, strict=True):
            np.testing.assert_allclose(one.astype(float), other.astype(float), rtol=1e-11)


def test_merging_keeps_centroids_and_stretches_times(town):
    network = read_network(town(node=NODES), merge_m=1100)
    assert network.nodes["is_through"].tolist() == [False, False, True]
    assert sorted(network.links["free_flow_s"] / network.links["length_m"]) == pytest.approx([0, 0.06, 0.12])


def test_simplifying_keeps_centroids_and_adds_times():
    links = pd.DataFrame({"from": [1, 2, 3], "to": [2, 3, 4], "length_m": 10, "free_flow_s": [1, 2, 4]})
    nodes = pd.DataFrame({"node_id": [1, 2, 3, 4], "is_through": ["no", "yes", "no", ""]})
    assert read_network(links, node_table=nodes, simplify=True).links["free_flow_s"].tolist() == [3, 4]


def test_a_time_that_is_not_one_falls_back_on_the_speed():
    network = make_network(
        [(0, 0), (0, 1)], [(0, 1)] * 3, length_m=100, speed_kmh=36, free_flow_s=["4", "x", "-1"]
    )
    assert link_seconds(network, Notes()).tolist() == [4, 10, 10]


@pytest.mark.parametrize(
    ("name", "toll", "miles"), [("Anaheim", 0, 0), ("Winnipeg", 0, 0), ("ChicagoSketch", 0.02, 0.04)]
)
def test_published_flows_give_the_published_costs(data, name, toll, miles):
    links = read_network(data / "tntp" / name / f"{name}_net.tntp").links
    best = pd.read_csv(data / "tntp" / name / f"{name}_flow.tntp", sep=r"\s+")
    delay = links["bpr_alpha"] * (best["Volume"] / links["capacity_vph"]) ** links["bpr_beta"]
    cost = (
        links["free_flow_s"] / 60 * (1 + delay) + toll * links["toll"] + miles * links["length_m"] / 1609.344
    )
    np.testing.assert_allclose(cost, best["Cost"], rtol=1e-9)
