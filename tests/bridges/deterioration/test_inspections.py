import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netrisk as nr

EXPECTED = [["007", 2000, 0], ["007", 2002, 2], ["b", 2000, 1], ["b", 2002, 1]]


def read(tmp_path, text, **options):
    (tmp_path / "i.csv").write_text(text)
    return nr.read_inspections(tmp_path / "i.csv", **options)


def triples(inspections):
    return sorted(inspections.records[["bridge_id", "year", "state"]].to_numpy().tolist())


@pytest.mark.parametrize(
    ("text", "states"),
    [
        ("bridge_id,year,state\n007,2000,0\n007,2002,2\nb,2000,1\nb,2002,1\nb,2002,1\n", 3),
        ("Bridge ID;Date;State\n007;01.01.2000;A\n007;01.01.2002;C\nb;01.01.2000;B\nb;01.01.2002;b\n", 3),
        ("bridge_id,year,rating\n007,2000,9\n007,2002,6\nb,2000,7\nb,2002,7\n", 6),
        ("bridge_id,year,deck,culvert\n007,2000,8,N\n007,2002,7,6\nb,2000,N,7\nb,2002,7,8\n", 6),
        ("bridge_id,2000,2001,2002\n007,8,,6\nb,7,N,7\n", 6),
        ("Decks\nid,y2002,y2000\n007,2,0\nb,1,1\n", 3),
    ],
)
def test_every_layout_gives_the_same_records(tmp_path, text, states):
    inspections = read(tmp_path, text)
    assert (triples(inspections), inspections.states) == (EXPECTED, states)


def test_component_and_scale_change_the_reading(tmp_path):
    text = "bridge_id,year,deck,substructure\na,2000,7,5\n"
    assert [triples(read(tmp_path, text, component=each))[0][2] for each in (None, "deck")] == [3, 1]
    text = "bridge_id,year,state\na,2000,8\na,2001,7\n"
    with pytest.warns(nr.NetriskWarning, match="scale=.nbi"):
        assert read(tmp_path, text).records["state"].tolist() == [8, 7]
    assert read(tmp_path, text, scale="nbi").records["state"].tolist() == [0, 1]


def test_dates_become_fractions_of_a_year(tmp_path):
    assert read(tmp_path, "bridge_id,date,state\na,2020-07-02,0\n").records["year"][0] == 2020.5


def test_record_with_no_rating_is_listed(tmp_path):
    with pytest.warns(nr.NetriskWarning, match="could not be used: 2"):
        rejected = read(tmp_path, "bridge_id,year,state\na,2000,0\nb,2000,\nc,,1\n").rejected
    assert rejected[["row", "bridge_id"]].to_numpy().tolist() == [[3, "b"], [4, "c"]]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,2000,-1", "row 2, column 'state'"),
        ("a,2000,1.5", "row 2, column 'state'.*whole"),
        ("a,2000,0\na,2001,bad", "row 3, column 'state'"),
        ("a,2000,40", "row 2, column 'state'"),
        ("a,soon,1", "row 2, column 'year'"),
        (",2000,1", "row 2, column 'bridge_id'"),
        ("a,2000,1\na,2000,2", "row 2: bridge a has another state"),
        ("a,20,1\na,2000,2", "1,000 years apart"),
        ("a,2000,", "no record with both"),
    ],
)
def test_faults_name_their_row(tmp_path, rows, message):
    with pytest.raises(nr.InputError, match=message):
        read(tmp_path, f"bridge_id,year,state\n{rows}\n")


@pytest.mark.parametrize(
    ("rows", "message"), [("a,98,0\na,2,1", "two-digit"), ("a,1998,1\na,2002,2", "starts at 1")]
)
def test_doubtful_scales_are_told(tmp_path, rows, message):
    with pytest.warns(nr.NetriskWarning) as told:
        read(tmp_path, f"bridge_id,year,state\n{rows}\n")
    assert any(message in str(warning.message) for warning in told)


@given(
    st.dictionaries(st.tuples(st.sampled_from("abc"), st.integers(1990, 1995)), st.integers(0, 5), min_size=1)
)
def test_long_and_wide_tables_agree(cells):
    long = pd.DataFrame(
        [(*key, state) for key, state in cells.items()], columns=["bridge_id", "year", "state"]
    )
    wide = (
        long.pivot(index="bridge_id", columns="year", values="state")
        .reindex(columns=range(1990, 1996))
        .reset_index()
    )
    assert triples(nr.read_inspections(wide, scale="state")) == triples(nr.read_inspections(long))


def test_new_york_panel(data):
    records = nr.read_inspections(data / "nbi" / "NY_deck_panel.csv").records
    assert (len(records), records["bridge_id"].nunique()) == (18_638, 709)
    assert records["year_built"].between(1800, 2023).mean() > 0.99


def test_nbi_years_become_histories_with_each_inspection_once(data):
    files = [data / "nbi" / f"AL_{year}_300rows.txt" for year in (2016, 2017)]
    raw = pd.concat(
        pd.read_csv(
            file, dtype=str, encoding="latin-1", usecols=["STRUCTURE_NUMBER_008", "DATE_OF_INSPECT_090"]
        )
        for file in files
    )
    records = nr.read_inspections(*files).records
    assert len(records) == len(raw.drop_duplicates()) < 600
    assert records["bridge_id"].nunique() == 600 - 297
