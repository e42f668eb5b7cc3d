import csv
import gzip
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netrisk import InputError
from netrisk._core.notes import Notes
from netrisk.io import files
from netrisk.io.tabular import read_table

ROWS = [["id", "name", "size"], ["007", "Peñitas", "1234.5"], ["012", "São João", "0.25"]]


def table_of(tmp_path, content, name="t.csv", **options):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(tmp_path / name, Notes(), **options)


def assert_is_sample(table):
    assert table.text(table.require("ID")).tolist() == ["007", "012"]
    assert table.text(table.require("name")).tolist() == ["Peñitas", "São João"]
    assert table.numbers(table.require("size")).tolist() == [1234.5, 0.25]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(("separator", "newline"), [(",", "\n"), (";", "\r\n"), ("\t", "\r"), ("|", "\n")])
def test_encodings_separators_and_line_endings(tmp_path, encoding, separator, newline):
    assert_is_sample(table_of(tmp_path, newline.join(map(separator.join, ROWS)).encode(encoding)))


@pytest.mark.parametrize(
    "text",
    [
        "Towns of the county\n\nid,name,size\n007,Peñitas,1234.5\n,,\n\n012,São João,0.25\n",
        "Towns, 2020,\n,,\n ID , Name ,SIZE\n007, Peñitas ,1234.5\n012,São João,0.25\nSource: the census,,\n",
        "sep=;\nid;name;size\n007;Peñitas;1.234,5\n012;São João;0,25\n",
        'id,name,size,\n="007",Peñitas,"1,234.5",\n012,São João,2.5e-1,\n',
        "id;name;size\n007;Peñitas;1 234,5\n012;São João;,25\n",
    ],
)
def test_tables_as_people_lay_them_out(tmp_path, text):
    assert_is_sample(table_of(tmp_path, text, expect=["id", "name"]))


def test_compressed_table(tmp_path):
    assert_is_sample(table_of(tmp_path, gzip.compress("\n".join(map(",".join, ROWS)).encode()), "t.csv.gz"))


def test_cyrillic_code_page(tmp_path):
    names = ["Москва", "Санкт-Петербург", "Новосибирск", "Екатеринбург", "Нижний Новгород", "Ростов-на-Дону"]
    table = table_of(tmp_path, ("name,size\n" + "".join(f"{name},1\n" for name in names)).encode("cp1251"))
    assert table.text("name").tolist() == names


def test_stray_byte_does_not_garble_the_rest(tmp_path):
    table = table_of(tmp_path, "name,size\nSão João,1\nPeñón,2\n".encode() + b"x\xff,3")
    assert table.text("name").tolist() == ["São João", "Peñón", "x\ufffd"]


def test_workbook_with_cover_sheet_and_padded_ids(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet()
    for row in (["Towns"], [], ROWS[0], [7, "Peñitas", 1234.5], ["012", "São João", 0.25]):
        sheet.append(row)
    sheet["A4"].number_format = "000"
    book.save(tmp_path / "t.xlsx")
    assert_is_sample(read_table(tmp_path / "t.xlsx", Notes(), expect=["id", "name"]))


def test_second_header_row_names_columns(data):
    table = read_table(data / "texas" / "tx_county_housing_2010.csv", Notes())
    assert len(table.frame) == 254
    assert table.numbers(table.require("Population")).sum() == 25_145_561  # the 2010 census


@pytest.mark.parametrize("text", ["a;b\nx;1.234\ny;2.500", "a\tb\nx\t1,234\ny\t2,500"])
def test_ambiguous_number_says_why(tmp_path, text):
    with pytest.raises(InputError, match=r"row 2, column 'b'.*thousands mark"):
        table_of(tmp_path, text).numbers("b")


def test_another_column_settles_the_decimal_mark(tmp_path):
    assert table_of(tmp_path, "a;b\n29,76;1.234\n30,1;2.500").numbers("b").tolist() == [1234, 2500]


@pytest.mark.parametrize(
    "spelling",
    ["2008-09-13 06:00", "13/09/2008 06:00", "9/13/2008 6:00 AM", "13.09.2008 06:00", "13 Sep 2008 06:00",
     "2008-09-13T01:00:00-05:00", "2008/09/13 06:00", "39704.25", "2008091306"],
)  # fmt: skip
def test_date_spellings(tmp_path, spelling):
    assert table_of(tmp_path, f"a,t\nx,{spelling}").dates("t").tolist() == [pd.Timestamp("2008-09-13 06:00")]


def test_ambiguous_date_says_why(tmp_path):
    with pytest.raises(InputError, match="day or the month"):
        table_of(tmp_path, "a,t\nx,01/02/2024").dates("t")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"a,b\n", "no rows"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "not a text file"),
        (b'a,b\n1,"open\n2,3\n', "row 2.*never closed"),
        (b"a,b\n1,2\n1,2\n3,4,5\n", "row 4: 3 cells"),
        (b"a,b\n\n1,2\n3,many\n", r"t\.csv, row 4, column 'b': 'many' must be a number"),
        (b"a,b\n1,inf\n", "must be a number"),
        (b"a,c\n1,2\n", "no column 'b'.*a, c"),
    ],
)
def test_faults_are_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        table = table_of(tmp_path, content)
        table.numbers(table.require("b"))


def test_file_that_expands_beyond_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "SMALL_ENOUGH_BYTES", 1000)
    with pytest.raises(InputError, match="200 times its size"):
        table_of(tmp_path, gzip.compress(b"a,b\n" + b"1,2\n" * 500_000), "t.csv.gz")


words = st.text(st.sampled_from('abcXYZé漢 ,;|"\n'), min_size=1).map(lambda text: f"w{text}w")


@given(st.lists(st.tuples(words, st.floats(-1e9, 1e9)), min_size=1, max_size=8), st.sampled_from(",\t|"))
def test_what_csv_writes_is_read_back(tmp_path, rows, separator):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([("name", "size"), *rows])
    table = table_of(tmp_path, text.getvalue(), expect=["name", "size"])
    assert table.text("name").tolist() == [name for name, _ in rows]
    np.testing.assert_array_equal(table.numbers("size"), [size for _, size in rows])


@given(
    st.one_of(st.binary(max_size=80), st.text('ab1,;."\n\t ', max_size=80)),
    st.sampled_from([".csv", ".csv.gz", ".xlsx"]),
)
def test_any_bytes_give_a_table_or_an_input_error(tmp_path, content, suffix):
    try:
        table = table_of(tmp_path, content, f"t{suffix}")
    except InputError as error:
        assert f"t{suffix}" in str(error)
    else:
        assert all(len(table.carried(column)) == len(table.frame) > 0 for column in table.frame)
