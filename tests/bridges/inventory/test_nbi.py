"""FHWA's files, held to FHWA's own derived columns and to what pandas reads from them."""

import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netrisk import InputError, NetriskWarning
from netrisk.bridges.inventory.nbi import is_inventory_file
from netrisk.bridges.inventory.reading import read_bridges

pytestmark = pytest.mark.filterwarnings("ignore:Rows of:netrisk.NetriskWarning")

SYNTHETIC_ROW = {
    "STATE_CODE_001": "48", "STRUCTURE_NUMBER_008": "007   ", "RECORD_TYPE_005A": "1",
    "ROUTE_PREFIX_005B": "1", "ROUTE_NUMBER_005D": "00035", "FACILITY_CARRIED_007": "'IH 35 NB '",
    "LAT_016": "30153000", "LONG_017": "097450000", "DEGREES_SKEW_034": "15", "STRUCTURE_KIND_043A": "3",
    "DECK_COND_058": "6", "DATE_OF_INSPECT_090": "319", "YEAR_RECONSTRUCTED_106": "0",
}  # fmt: skip


def nbi_file(folder, *changes):
    rows = [",".join((SYNTHETIC_ROW | change).values()) for change in changes]
    (folder / "nbi.txt").write_text("\n".join([",".join(SYNTHETIC_ROW), *rows]))
    return folder / "nbi.txt"


def as_published(path):
    return pd.read_csv(path, dtype="str", quoting=csv.QUOTE_NONE)


@pytest.mark.parametrize("year", [1992, 2010, 2016, 2017, 2025])
def test_every_layout_gives_every_row(data, year):
    path = data / "nbi" / f"AL_{year}_300rows.txt"
    bridges, published = read_bridges(path).bridges, as_published(path)
    assert bridges["bridge_id"].tolist() == published["STRUCTURE_NUMBER_008"].str.strip().tolist()
    assert bridges["length_m"].tolist() == published["STRUCTURE_LEN_MT_049"].astype(float).tolist()
    assert year - 3 < bridges["inspection_year"].median() < year + 1
    assert -88.5 < bridges["lon"].median() < -85 and 30 < bridges["lat"].median() < 35


@pytest.mark.parametrize(("name", "rows"), [("AZ19.txt.gz", 8320), ("DC19.txt", 244)])
def test_condition_and_deck_area_are_derived_as_fhwa_derives_them(data, name, rows):
    published = as_published(data / "nbi" / name)
    bridges = read_bridges(published.drop(columns=["BRIDGE_CONDITION", "LOWEST_RATING", "DECK_AREA"])).bridges
    assert len(bridges) == rows
    assert bridges["condition"].str[0].str.upper().tolist() == published["BRIDGE_CONDITION"].tolist()
    assert bridges["state"].tolist() == (8 - published["LOWEST_RATING"].astype(int)).clip(0, 5).tolist()
    np.testing.assert_allclose(
        bridges["deck_area_m2"].fillna(0), published["DECK_AREA"].astype(float), atol=0.01
    )


def test_every_line_of_a_damaged_file_is_accounted_for(data):
    with pytest.warns(NetriskWarning, match="damaged row: 1,335"):
        inventory = read_bridges(data / "nbi" / "WV_sample.csv.gz")
    left_out = inventory.rejected[~inventory.rejected["kept"]]
    assert len(inventory.bridges) + len(left_out) == 8562 - 2  # a header and an empty line
    assert left_out["row"].is_unique and inventory.bridges["bridge_id"].is_unique


def test_infobridge_comes_in_metres_with_codes(data):
    published = pd.read_csv(data / "nbi" / "NE_infobridge.csv.gz")
    bridges = read_bridges(data / "nbi" / "NE_infobridge.csv.gz").bridges
    np.testing.assert_allclose(
        bridges["length_m"], published["49 - Structure Length (ft.)"] * 0.3048, atol=1e-4
    )
    np.testing.assert_allclose(bridges["lon"], published["17 - Longitude (decimal)"])
    assert bridges["condition"].tolist() == published["CAT10 - Bridge Condition"].str.lower().tolist()
    assert ((bridges["design_code"] == 19) == (published["43B - Main Span Design"] == "Culvert")).all()
    assert bridges[["material_code", "design_code"]].notna().all(axis=None)
    months = pd.to_datetime(published["90 - Inspection Date"], format="%m/%d/%Y %H:%M").dt.month
    assert (np.round(bridges["inspection_year"] % 1 * 12) + 1 == months).all()


def test_an_export_without_ratings_or_dates_says_what_stands_in(data):
    inventory = read_bridges(data / "nbi" / "OR_infobridge.csv")
    states = inventory.bridges.groupby("condition")["state"].unique().map(list).to_dict()
    assert states == {"good": [1], "fair": [2], "poor": [4]}
    assert (inventory.bridges["inspection_year"] == 2023).all()
    assert len(inventory.notes.assumptions) == 2


def test_a_panel_gives_the_latest_of_each(data):
    latest = pd.read_csv(data / "nbi" / "NY_deck_panel.csv", dtype={"STRUCTURE_NUMBER_008": "str"})
    latest = latest.sort_values("Year").groupby("STRUCTURE_NUMBER_008").last()
    inventory = read_bridges(data / "nbi" / "NY_deck_panel.csv")
    bridges = inventory.bridges.set_index("bridge_id").sort_index()
    assert bridges["rating_deck"].tolist() == latest["DECK_COND_058"].tolist()
    assert bridges["inspection_year"].tolist() == latest["Year"].tolist()
    assert "17,929 earlier" in inventory.notes.assumptions[0]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (
            {},
            {"bridge_id": "007", "route": "I 35", "lon": -97.75, "lat": 30 + 15.5 / 60, "material": "steel"},
        ),
        ({}, {"inspection_year": 2019 + 2.5 / 12, "year_rebuilt": np.nan, "skew_deg": 15}),
        ({"DATE_OF_INSPECT_090": "1291.0"}, {"inspection_year": 1991 + 11.5 / 12}),
        ({"FACILITY_CARRIED_007": "'O'NEAL RD, \"OLD\" '"}, {"name": 'O\'NEAL RD, "OLD"'}),
        ({"FACILITY_CARRIED_007": "'A,B'", "DECK_COND_058": "N"}, {"name": "A,B", "state": np.nan}),
        ({"DEGREES_SKEW_034": "99"}, {"skew_deg": np.nan}),
        ({"LAT_016": "30159000", "LONG_017": "097455000"}, {"lat": 30 + 15.9 / 60, "lon": -97 - 45.5 / 60}),
        ({"STATE_CODE_001": "66", "LAT_016": "13300000", "LONG_017": "144450000"}, {"lon": 144.75}),
    ],
)
def test_items_follow_the_coding_guide(tmp_path, change, expected):
    inventory = read_bridges(nbi_file(tmp_path, change))
    assert inventory.bridges.iloc[0][list(expected)].to_dict() == pytest.approx(
        expected, abs=1e-4, nan_ok=True
    )
    assert inventory.rejected.empty


@settings(max_examples=4)
@given(st.lists(st.tuples(st.integers(25, 49), st.integers(0, 59), st.integers(0, 5999)), min_size=40))
def test_packed_degrees(tmp_path, angles):
    rows = [
        {"STRUCTURE_NUMBER_008": str(number), "LAT_016": "{}{:02}{:04}".format(*angle)}
        for number, angle in enumerate(angles)
    ]
    seconds = read_bridges(nbi_file(tmp_path, *rows)).bridges["lat"] * 3600
    expected = [degrees * 3600 + minutes * 60 + hundredths / 100 for degrees, minutes, hundredths in angles]
    assert seconds.tolist() == pytest.approx(expected, abs=0.001)


def test_faulty_rows_are_listed_by_line(tmp_path):
    path = nbi_file(
        tmp_path,
        {},
        {"DATE_OF_INSPECT_090": "321", "DECK_COND_058": "5"},
        {"RECORD_TYPE_005A": "A"},
        {"STRUCTURE_NUMBER_008": "8", "DECK_COND_058": "12", "LAT_016": "0"},
        {"STRUCTURE_NUMBER_008": "9", "DECK_COND_058": "5,5"},
    )
    inventory = read_bridges(path)
    assert inventory.bridges["rating_deck"].fillna(-1).tolist() == [5, -1]
    assert inventory.bridges.geometry.isna().tolist() == [False, True]
    listed = [(row.row, row.reason.split(":")[0], row.kept) for row in inventory.rejected.itertuples()]
    assert listed == [
        (2, "repeated id", False),
        (4, "under record", False),
        (5, "bad position", True),
        (5, "bad value", True),
        (6, "damaged row", False),
    ]


def test_states_that_share_a_number_keep_both_bridges(tmp_path):
    path = nbi_file(tmp_path, {}, {"STATE_CODE_001": "4"})
    assert read_bridges(path).bridges["bridge_id"].tolist() == ["48-007", "04-007"]


def test_a_file_with_no_sound_row_is_refused(tmp_path):
    with pytest.raises(InputError, match="Row 2: under record"):
        read_bridges(nbi_file(tmp_path, {"RECORD_TYPE_005A": "2"}))


def test_a_spreadsheet_copy_reads_alike(data, tmp_path):
    published = as_published(data / "nbi" / "DC19.txt").head(20)
    published.to_csv(tmp_path / "dc.csv", sep=";", index=False)
    published.to_excel(tmp_path / "dc.xlsx", index=False)
    original = read_bridges(data / "nbi" / "DC19.txt").bridges.head(20)
    for name in ("dc.csv", "dc.xlsx"):
        assert is_inventory_file(tmp_path / name)
        pd.testing.assert_frame_equal(read_bridges(tmp_path / name).bridges, original)


def test_federal_files_are_told_from_others(data):
    assert all(map(is_inventory_file, (data / "nbi").iterdir()))
    others = ("texas/tx_places.csv", "osm/portland.osm.pbf", "absent.txt")
    assert not any(is_inventory_file(data / name) for name in others)
