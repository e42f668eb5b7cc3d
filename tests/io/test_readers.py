"""Every reader, on its file as people save it and on damaged copies."""

import contextlib
import csv
import io
import re
from random import Random

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netrisk as nr
from tests.io import damaging
from tests.io.formats import BINARIES, DOCUMENTS, FORMATS, TABLES, TEXTS, plain

# Hypothesis only picks a seed: its own first choices are the plainest, and these tests can afford few.
SEEDS = st.integers(0, 2**32)
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
NEWLINES = ("\n", "\r\n", "\r")
DECIMAL = r"-?\d+\.\d+"
# These are found by their names, beside another file.
ONLY_CSV = {name for name, each in TABLES.items() if each.beside}


@pytest.fixture
def sample(name, tmp_path):
    path = FORMATS[name].write(tmp_path)
    return path, path.read_bytes()


@pytest.fixture
def expected(name, sample):
    return plain(FORMATS[name].read(sample[0]))


def laid_out(text, random):
    """The rows of a table under a header in another case, perhaps with a title and empty rows."""
    header, *rows = csv.reader(io.StringIO(text))
    spell = random.choice([str.upper, str.title, lambda name: f" {name.replace('_', ' ')} "])
    rows = [list(map(spell, header)), *rows]
    rows.insert(random.randint(1, len(rows)), random.choice([[], [""] * len(header)]))
    return random.choice([[], [["Saved by the county"], []]]) + rows


def save_as_text(rows, path, random):
    separator, text = random.choice(",;\t|"), io.StringIO()
    if separator != "," and random.random() < 0.6:
        rows = [
            [cell.replace(".", ",") if re.fullmatch(DECIMAL, cell) else cell for cell in row] for row in rows
        ]
    quoting = random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=random.choice(NEWLINES)).writerows(
        rows
    )
    path.write_bytes(text.getvalue().encode(random.choice(ENCODINGS)))
    return path


def save_as_workbook(rows, path):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(
            [float(cell) if re.fullmatch(rf"{DECIMAL}|[1-9]\d*", cell) else cell for cell in row]
        )
    book.save(path.with_suffix(".xlsx"))
    return path.with_suffix(".xlsx")


@pytest.mark.parametrize("name", TABLES)
@settings(max_examples=1)
@given(SEEDS)
def test_a_table_gives_the_same_however_it_is_saved(name, sample, expected, seed):
    random = Random(f"{name} {seed}")
    path, content = sample
    rows = laid_out(content.decode(), random)
    in_workbook = name not in ONLY_CSV and random.random() < 0.25
    saved = save_as_workbook(rows, path) if in_workbook else save_as_text(rows, path, random)
    assert plain(TABLES[name].read(saved)) == expected


@pytest.mark.parametrize("name", DOCUMENTS | TEXTS)
@settings(max_examples=2)
@given(SEEDS)
def test_a_document_gives_the_same_however_it_is_saved(name, sample, expected, seed):
    random = Random(f"{name} {seed}")
    path, content = sample
    text = content.decode().replace("\n", random.choice(NEWLINES)) + random.choice(["", "\n\n"])
    # libosmium holds to the rule that XML in a code page must declare it.
    path.write_bytes(text.encode(random.choice(ENCODINGS[:-1] if path.suffix == ".osm" else ENCODINGS)))
    assert plain(FORMATS[name].read(path)) == expected


@pytest.mark.parametrize("name", FORMATS)
@settings(max_examples=3)
@given(SEEDS)
def test_a_damaged_file_is_read_or_refused(name, sample, seed):
    random = Random(f"{name} {seed}")
    path, content = sample
    ways = (
        damaging.OF_BYTES
        if name in BINARIES
        else damaging.OF_DOCUMENTS
        if name in DOCUMENTS
        else damaging.OF_TEXT
    )
    path.write_bytes(random.choice(ways)(content, random))
    with contextlib.suppress(nr.InputError):
        FORMATS[name].read(path)


@pytest.mark.parametrize(
    "name",
    [name for name, each in FORMATS.items() if not each.beside and name not in ("shx", "dbf", "prj", "cpg")],
)
def test_what_is_no_file_is_refused_by_name(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file = FORMATS[name].file
    (tmp_path / f"empty-{file}").touch()
    (tmp_path / f"folder-{file}").mkdir()
    for start in ("empty-", "folder-", "missing-", "~$", "nul\0", "long" * 100):
        with pytest.raises(nr.InputError, match=re.escape(start.strip("\0")[:20])):
            FORMATS[name].read(type(tmp_path)(start + file))
