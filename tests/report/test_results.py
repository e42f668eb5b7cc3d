import shutil
import sqlite3
from contextlib import closing

import pandas as pd
import pytest

import netrisk as nr
from netrisk.network.readers import stored
from tests.support import ROOT, make_network

SAMPLES = ROOT / "tests" / "samples"


def sample_impact():
    """What the stored samples hold: a synthetic village with awkward ids and column names."""
    links = pd.DataFrame(
        {
            "link_id": ["01", "02", "03"],
            "from": ["007", "b", "far"],
            "to": ["b", "c", "away"],
            "directed": [False, True, False],
            "is_bridge": [True, False, False],
            "length_m": [1200, 1300.5, 1400],
            "fid": [9, 9, 9],
            "note": ["=x", None, "é"],
        }
    )
    nodes = pd.DataFrame(
        {
            "node_id": ["007", "b", "c", "far", "away"],
            "lon": [0, 0.01, 0.02, 0, 0.01],
            "lat": [0, 0, 0, 0.02, 0.02],
        }
    )
    places = pd.DataFrame(
        {"name": ["Añil", "Bosque"], "lon": [0, 0.02], "lat": [0, 0], "population": [10, 30], "jobs": [1, 2]}
    )
    network = nr.add_places(nr.read_network(links, node_table=nodes), places)
    return nr.impact_index(
        network, nr.build_hierarchy(network), nr.hazards.circle(0, 0, radius_m=100), level=2
    )


def assert_same_network(found, expected):
    for name, frame in stored.network_layers(expected).items():
        pd.testing.assert_frame_equal(getattr(found, name), frame, check_like=True, obj=name)
    assert found.notes.assumptions == expected.notes.assumptions


def test_geopackage_gives_back_the_network_without_the_results(tmp_path):
    impact = sample_impact()
    assert_same_network(nr.read_network(nr.write_results(impact, tmp_path) / "results.gpkg"), impact.network)


@pytest.mark.parametrize("version", range(1, stored.FORMAT_VERSION + 1))
def test_every_format_version_still_opens(version):
    network = nr.read_network(SAMPLES / f"results_v{version}.gpkg")
    assert network.links["link_id"].tolist() == ["01", "02", "03"]
    assert network.links[["from_node_id", "directed", "is_bridge", "length_m", "fid"]].iloc[0].tolist() == [
        "007",
        False,
        True,
        1200,
        9,
    ]
    assert network.nodes["population"].tolist() == [10, 0, 30, 0, 0]
    assert network.problems["kind"].tolist() == ["detached part"]
    impact = nr.impact_index(network, nr.build_hierarchy(network), nr.hazards.chosen_nodes(["c"]), level=2)
    assert impact.places["name"].tolist() == ["Bosque", "Añil"]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ("UPDATE netrisk SET value = '99' WHERE key = 'format_version'", "format 99.*Upgrade"),
        ("DELETE FROM nodes WHERE node_id = 'b'", "node"),
        ("DELETE FROM nodes WHERE node_id = 'b'; DELETE FROM links", "no link"),
        ("DROP TABLE links; DELETE FROM gpkg_contents WHERE table_name = 'links'", "lost part"),
    ],
)
def test_newer_or_damaged_geopackage_is_refused(tmp_path, edit, message):
    path = shutil.copyfile(SAMPLES / "results_v1.gpkg", tmp_path / "results.gpkg")
    with closing(sqlite3.connect(path)) as database:
        database.executescript(edit)
    with pytest.raises(nr.InputError, match=message):
        nr.read_network(path)


def test_links_csv_is_valid_input(tmp_path):
    impact = sample_impact()
    back = nr.read_network(nr.write_results(impact, tmp_path) / "links.csv")
    pd.testing.assert_frame_equal(back.links, impact.network.links, check_like=True)
    pd.testing.assert_frame_equal(back.nodes, impact.network.nodes, check_like=True, check_dtype=False)


def test_network_without_coordinates_gets_tables_only(tmp_path):
    nr.write_results(sample_impact(), tmp_path)
    bare = nr.read_network(pd.DataFrame({"from": [1, 2], "to": [2, 3]}))
    tree = nr.build_hierarchy(bare)
    for result in (
        nr.network_indicators(bare),
        tree,
        nr.impact_index(bare, tree, nr.hazards.chosen_nodes([1])),
    ):
        assert {path.suffix for path in nr.write_results(result, tmp_path).iterdir()} == {".csv", ".json"}
    with pytest.raises(nr.InputError, match="A map needs coordinates"):
        nr.explore(bare)


@pytest.mark.parametrize("lonlat", [[(0, 0), (0, 0)], [(0, 0), (0, 1)], [(179.9, 85), (-179.9, 85)]])
def test_the_smallest_networks_can_be_written(tmp_path, lonlat):
    network = make_network(lonlat, [(0, 1)])
    tree = nr.build_hierarchy(network)
    results = (
        network,
        tree,
        nr.impact_index(network, tree, nr.hazards.chosen_nodes([0])),
        nr.random_impacts(network, tree, radius_m=9, samples=3),
    )
    for result in results:
        assert len(nr.read_network(nr.write_results(result, tmp_path) / "results.gpkg").links) == 1
