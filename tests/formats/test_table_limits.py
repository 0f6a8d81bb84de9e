"""Large, hostile and damaged tables give data or an InputError, in bounded memory."""

import gzip
import io
import subprocess
import sys
import tracemalloc
import zipfile
from datetime import datetime
from random import Random

import numpy as np
import pandas as pd
import pytest

from sweep.errors import InputError
from sweep.formats.tables import columns, sheets, summary_rows
from sweep.formats.tables import reader as tables
from sweep.formats.tables.reader import read_table
from sweep.formats.tables.sheets import Row, pack_rows
from tests.formats.mutations import mutated
from tests.formats.test_tables import CLEAN, SAVED, workbook

SHEET = "xl/worksheets/sheet1.xml"
UNDER_A_CAP = """
import resource, sys
from sweep.errors import InputError
from sweep.formats.tables.reader import read_table

resource.setrlimit(resource.RLIMIT_DATA, (10**9, 10**9))
for path in sys.argv[1:]:
    try:
        print(read_table(path).shape)
    except InputError as error:
        print(error)
"""


@pytest.fixture
def small_blocks(monkeypatch):
    for module in (columns, sheets, summary_rows, tables):
        monkeypatch.setattr(module, "BLOCK_CELLS", 3)
    monkeypatch.setattr(tables, "_LEAST_ROWS_IN_A_BLOCK", 2)


def workbook_with(path, part, marker, piece, times):
    """A workbook in which `piece` stands many times before `marker`."""
    workbook(["a", "b"], [1, 2]).save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target:
        for name in source.namelist():
            content = source.read(name)
            if name == part:
                assert marker in content
                content = content.replace(marker, piece * times + marker, 1)
            target.writestr(name, content)


def test_packed_rows_behave_as_a_list(small_blocks):
    rows = [Row(line, ["é", line, 0.5, True][: line % 5]) for line in range(20)]
    packed = pack_rows(rows)
    packed[4].cells.clear()
    assert [packed[position] for position in range(-20, 20)] == rows + rows
    for part in (slice(3, 11), slice(None, -1), slice(15, 2, -3), slice(30, None)):
        assert list(packed[part][1:]) == rows[part][1:]


@pytest.mark.parametrize("seed", range(36))
def test_a_random_table_is_read_back_in_every_layout(tmp_path, small_blocks, seed):
    random = Random(seed)
    makers = {
        "whole": lambda: random.randint(-999, 10**6),
        "real": lambda: random.randint(0, 9999) + random.choice([0.5, 0.25, 0.0625]),
        "name": lambda: random.choice(["Pérols", 'a "b"', "c, d; e", "Año 2"]),
        "truth": lambda: random.random() < 0.5,
        "date": lambda: datetime(2005, random.randint(1, 12), random.randint(13, 28)),
    }
    count = random.randint(3, 12)
    written = pd.DataFrame({"id": [f"s{row}" for row in range(count)]})
    for name in random.sample(list(makers), random.randint(2, 5)):
        gap = random.randrange(2 * count)
        written[name] = [np.nan if row == gap else makers[name]() for row in range(count)]
    path, has_row_numbers = tmp_path / "table", random.random() < 0.5
    if seed % 6 == 0:
        with path.open("wb") as file:
            written.to_excel(file, index=has_row_numbers, startrow=random.randrange(3), startcol=random.randrange(3))
    else:
        separator, mark = random.choice([",.", ";,", ";.", "\t.", "\t,", "|."])
        text = written.to_csv(
            sep=separator,
            decimal=mark,
            index=has_row_numbers,
            na_rep=random.choice(["", "NA", "#N/A"]),
            date_format=random.choice(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y"]),
            lineterminator=random.choice(["\n", "\r\n", "\r"]),
        )
        text = random.choice(["", "Samples\n\n", "# simulated\n"]) + text + random.choice(["", "Source: none\n"])
        content = text.encode(random.choice(["utf-8", "utf-8-sig", "utf-16"]))
        path.write_bytes(gzip.compress(content) if random.random() < 0.3 else content)
    pd.testing.assert_frame_equal(read_table(path), written)


def test_a_late_cell_decides_for_the_whole_column(write, small_blocks):
    table = read_table(write("a.csv", "x;y;day\n" + "1,234;1;03/04/2005\n" * 7 + "0,5;about 2;23/11/2005\n"))
    assert table.iloc[0].tolist() == [1.234, 1, datetime(2005, 4, 3)]


def test_stray_cells_are_named_and_do_not_hide_the_header(write):
    with pytest.raises(InputError, match="line 3, column 3: 'x' has no header"):
        read_table(write("a.csv", "a,b,,\n1,2,,\n3,4,x,y\n5,6,,\n"))


@pytest.mark.filterwarnings("ignore::sweep.errors.SweepWarning")
@pytest.mark.parametrize("count", [200, pytest.param(3000, marks=pytest.mark.slow)])
def test_a_damaged_table_gives_data_or_an_input_error(tmp_path, count):
    random, path, refused = Random(count), tmp_path / "table", 0
    workbook(list(CLEAN), [2004, 1.5, "x"]).save(book := io.BytesIO())
    samples = [*(text.encode() for text in SAVED.values()), book.getvalue(), gzip.compress(b"a,b\n1,2\n", mtime=0)]
    for _ in range(count):
        path.write_bytes(mutated(random.choice(samples), random))
        try:
            assert len(read_table(path, random.choice([[], list(CLEAN)]), named_rows=random.random() < 0.2))
        except InputError:
            refused += 1
    assert 0.1 < refused / count < 0.9


@pytest.mark.slow
def test_a_table_takes_under_ten_times_its_size(tmp_path):
    path = tmp_path / "large.csv"
    path.write_text("year,site,catch\n" + "".join(f"{row % 70},s{row % 9},{row}.5\n" for row in range(80_000)))
    tracemalloc.start()
    try:
        table = read_table(path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert table.catch.sum() == 80_000**2 / 2
    assert peak < 10 * path.stat().st_size


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on memory")
def test_bombs_and_oversized_cells_are_refused_under_a_cap_of_1_GB(tmp_path):
    megabyte = gzip.compress(b"1" * 10**6)
    (tmp_path / "bomb.gz").write_bytes(megabyte * 5000)
    (tmp_path / "line.gz").write_bytes(megabyte * 190)
    (tmp_path / "cell.csv").write_bytes(b"a,b\n1,2\n3," + b"x" * 200_000)
    (tmp_path / "wide.csv").write_bytes(b"a,b\n1" + b"," * 10**6)
    workbook_with(tmp_path / "bomb.xlsx", SHEET, b"</sheetData>", b" ", 201 * 10**6)
    workbook_with(tmp_path / "cell.xlsx", SHEET, b"</v>", b"1", 10**8)
    workbook_with(tmp_path / "row.xlsx", SHEET, b"</row>", b"<c/>", 2 * 10**7)
    workbook_with(tmp_path / "rows.xlsx", SHEET, b"</sheetData>", b"<row/>", 10**7)
    workbook_with(tmp_path / "far.xlsx", SHEET, b"</sheetData>", b'<row r="2000000000"/>', 1)
    workbook_with(tmp_path / "styles.xlsx", "xl/styles.xml", b"</cellXfs>", b"<xf/>", 10**7)
    expected = {
        "bomb.gz": "unpacks to more than 200 MB",
        "line.gz": "line 1 has 190,000,000 characters",
        "cell.csv": "line 3: a cell has over 131,072 characters",
        "wide.csv": "the limits are 100,000 columns",
        "bomb.xlsx": "unpacks to more than 200 MB",
        "cell.xlsx": "has a cell of over",
        "row.xlsx": "more rows or columns",
        "rows.xlsx": "more rows or columns",
        "far.xlsx": "more than 1,048,576 rows",
        "styles.xlsx": "too many texts or styles",
    }
    command = [sys.executable, "-c", UNDER_A_CAP, *(tmp_path / name for name in expected)]
    ended = subprocess.run(command, capture_output=True, text=True, check=True)
    for phrase, message in zip(expected.values(), ended.stdout.splitlines(), strict=True):
        assert phrase in message
