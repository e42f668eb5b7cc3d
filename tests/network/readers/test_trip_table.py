import dataclasses

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.network import add_places, read_demand, read_network
from tests.support import grid_network


@pytest.fixture
def read(tmp_path):
    def from_text(text, network=None, notes=None):
        (tmp_path / "od.csv").write_text(text)
        return read_demand(tmp_path / "od.csv", network or grid_network(3), notes=notes).to_numpy().tolist()

    return from_text


def zoned(zones, **columns):
    network = grid_network(3)
    return dataclasses.replace(network, nodes=network.nodes.assign(zone_id=zones, **columns))


def test_ids_written_as_floats(read):
    assert read("From;To;Volume\n1,0;2.0;1,5\n") == [[1, 2, 1.5]]


def test_a_zone_is_loaded_at_its_centroid_or_its_largest_junction(read):
    text, zones, notes = "o_zone_id,d_zone_id,volume\nA,B,5\n", list("AAAAAABBB"), Notes()
    assert read(text, zoned(zones), notes) == [[4, 7, 5]] and "largest junctions" in notes.assumptions[0]
    assert read(text, zoned(zones, is_through=np.arange(9) != 2)) == [[2, 7, 5]]


def test_the_names_of_the_columns_choose_between_nodes_and_zones(read):
    network, notes = zoned(np.arange(9)[::-1]), Notes()
    assert read("origin,destination,trips\n0,1,5\n", network, notes) == [[0, 1, 5]]
    assert "o_zone_id" in notes.assumptions[0]
    assert read("origin_zone,destination_zone,trips\n0,1,5\n", network) == [[8, 7, 5]]


def test_places_by_id_or_name(read):
    towns = {
        "id": [70, 80, 90, 95],
        "name": ["Ayr", "Bude", "Twin", "Twin"],
        "node_id": [3, 5, 0, 1],
        "pop": 1,
    }
    network = add_places(grid_network(3), pd.DataFrame(towns))
    for pair in ("70,80", "AYR,Bude"):
        assert read(f"origin,destination,trips\n{pair},5\n", network) == [[3, 5, 5]]
    with pytest.raises(InputError, match=r"row 2.*'Twin' is not a place"):
        read("origin,destination,trips\nAyr,Twin,5\n", network)


def test_a_matrix_with_blanks_and_totals(read):
    rows = read("Trips in 2020\n,1,2,5,Total\n1,,4,,4\n2,3,0,1,4\n5,0,0,0,0\nTotal,3,4,1,8\n")
    assert [row for row in rows if row[2]] == [[1, 2, 4], [2, 1, 3], [2, 5, 1]]


@settings(max_examples=12)
@given(st.lists(st.integers(0, 8), min_size=3, unique=True), st.integers(0, 99), st.booleans())
def test_a_matrix_equals_its_pairs(read, ids, seed, as_text):
    matrix = pd.DataFrame(np.random.default_rng(seed).integers(0, 9, (len(ids), len(ids))), ids, ids)
    rows = read(matrix.to_csv()) if as_text else read_demand(matrix, grid_network(3)).to_numpy().tolist()
    assert rows == [[start, stop, matrix.loc[start, stop]] for start in ids for stop in ids]


def test_single_trips_are_spread_over_their_hours(read):
    assert read("agent_id,origin_nid,destin_nid,hour\n1,0,1,7\n2,0,2,8\n") == [[0, 1, 0.5], [0, 2, 0.5]]


def test_trips_by_hour_get_a_warning(read):
    read("origin,destination,trips,hour\n0,1,5,7\n0,1,5,8\n", notes=(notes := Notes()))
    assert "add up" in notes.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("o_zone_id,d_zone_id,volume\nA,B,1\nA,C,1\n", "row 3, column 'd_zone_id': 'C' is not a zone"),
        ("o_zone_id,d_zone_id,volume\n1,2,1\n", "'1' is not a zone"),
        ("origin,destination,trips\n0,1,1\n9,1,1\n", "row 3, column 'origin': '9' is not a node"),
        ("origin,destination,trips\n0,1,-1\n", "row 2, column 'trips'"),
        ("origin,destination\n0,1\n", "no column 'trips'"),
        ("zone,A,B\nA,0,1\nB,-1,0\n", "row 3, column 'A'"),
        ("zone,A,B,C\nA,0,1,1\nB,1,0,1\nC,1,1,0\n", "row 4.*'C' is not a zone"),
        ("a,b,c\n1,2,3\n", "no column 'origin'"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, zoned(list("AAAAAABBB")))


def test_alameda(data):
    network = read_network(data / "alameda" / "ProcessedRoadNetworkRoads.geojson.gz")
    assert read_demand(data / "alameda" / "OD_Matrix.csv.gz", network)["trips"].sum() == 27_600 / 2
