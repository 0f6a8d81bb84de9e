"""The one reader of tables: CSV, TSV and .xlsx, as people save them."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from functools import cache, partial
from itertools import chain, zip_longest
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from sweep.errors import InputError
from sweep.formats.tables.cells import as_label, decimal_marks, fold, is_number
from sweep.formats.tables.columns import Column
from sweep.formats.tables.packed import BLOCK_CELLS, Blocks, Packed, batches
from sweep.formats.tables.sheets import Row, Sheet, pack_rows, read_sheet
from sweep.formats.tables.summary_rows import refuse_totals, without_footnotes

MAX_COLUMNS = 100_000
MAX_CELLS = 100_000_000

_MOST_CELLS_COPIED = 1_000_000  # pandas is quicker on a copy in one piece, which takes twice the memory
_TITLE_ROWS = 30
_LEAST_ROWS_IN_A_BLOCK = 16


def read_table(
    path: str | PathLike[str],
    columns: Iterable[str] = (),
    *,
    text: Collection[str] = (),
    named_rows: bool = False,
    each_row: str = "data",
) -> pd.DataFrame:
    """Reads a table with typed columns. Missing cells are NaN, and a column of whole numbers is of integers.

    columns: names that the caller knows. They need not be present. A header that differs from one of them only in
        letter case, accents or spaces for underscores is returned in that spelling.
    text: those of `columns` that hold names, to be kept as written ("007", "NA").
    named_rows: the first column names the rows, as in a matrix, and becomes the index whatever its header.
    each_row: what a row stands for, in messages.

    A first column without a header is R's row names: it becomes the index, or is dropped if it only numbers the rows.
    A row of totals is refused.
    """
    file = Path(path)
    known = list(columns)
    sheet = read_sheet(file)
    header, body = header_and_body(sheet, known, file.name)
    refuse_totals(body, file.name, each_row)
    return typed_table(header, body, sheet.delimiter, file.name, known, text, named_rows)


def header_and_body(sheet: Sheet, known: list[str], file: str) -> tuple[list[str], Sequence[Row]]:
    """Returns a sheet's header and rows of data, without the titles above and the footnotes below."""
    if not sheet.rows:
        raise InputError(f"{file} is empty: it needs a header and rows")
    rows = without_footnotes(sheet.rows)
    start = _find_header(rows, known)
    header = [as_label(cell) for cell in rows[start].cells]
    body = rows[start + 1 :]
    if len(header) > 1 and any(map(_is_all_missing, body)):
        body = pack_rows(row for row in body if not _is_all_missing(row))
    if not body:
        raise InputError(f"{file} has no rows below its header")
    if _lacks_corner(header, body, sheet.delimiter):
        header = ["", *header]
    return header, body


def read_table_and_text(
    path: Path, known: list[str], text: Collection[str]
) -> tuple[pd.DataFrame, pd.DataFrame, tuple[int, ...]]:
    """Reads a file once, and returns `read_table`'s table, its cells as written, and the skipped lines of only NA."""
    sheet = read_sheet(path)
    header, body = header_and_body(sheet, known, path.name)
    refuse_totals(body, path.name, "data")
    table = typed_table(header, body, sheet.delimiter, path.name, known, text)
    as_written = typed_table(header, body, sheet.delimiter, path.name, known, list(table.columns))
    return table, as_written, _lines_of_only_na(sheet, known)


def _lines_of_only_na(sheet: Sheet, known: list[str]) -> tuple[int, ...]:
    """Returns the lines that `read_table` skips because they hold nothing but NA."""
    rows = without_footnotes(sheet.rows)
    start = _find_header(rows, known)
    if len(rows[start].cells) == 1:
        return ()
    return tuple(row.line for row in rows[start + 1 :] if "NA" in row.cells and _is_all_missing(row))


def _is_all_missing(row: Row) -> bool:
    """Tells whether a row is empty, which R writes as NA,NA."""
    return {"", "NA"}.issuperset(row.cells)


def typed_table(
    header: list[str],
    body: Sequence[Row],
    delimiter: str | None,
    file: str,
    known: list[str],
    text: Collection[str] = (),
    named_rows: bool = False,
) -> pd.DataFrame:
    """Does the second half of `read_table`, for a reader that first picks its rows."""
    named, row_names = _named_columns(_respell(header, known), body, file)
    if named_rows and not named:
        raise InputError(f"{file} has no header: its first row must name the columns")
    if row_names and all(as_label(cell).isdigit() for cell in row_names.cells):
        columns_are_numbered_too = named_rows and next(iter(named)).lstrip("X").isdigit()
        if not columns_are_numbered_too:
            row_names = None
    if named_rows and not row_names:
        row_names = named.pop(next(iter(named)))
    table_marks = cache(lambda: decimal_marks(chain.from_iterable(row.cells for row in body)))
    typed = {
        name: column.as_text() if name in text else column.typed(table_marks, delimiter)
        for name, column in named.items()
    }
    table = pd.DataFrame(typed, index=pd.RangeIndex(len(body)), copy=len(body) * len(typed) <= _MOST_CELLS_COPIED)
    if row_names:
        table.index = pd.Index([as_label(cell) for cell in row_names.cells])
    return table


def _named_columns(header: list[str], body: Sequence[Row], file: str) -> tuple[dict[str, Column], Column | None]:
    """Returns the columns by their headers, and the first column if it has none, as R's row names do not."""

    def place(name: str, position: int) -> str:
        return f"{file}, line {body[position].line}, column {name}"

    named: dict[str, Column] = {}
    row_names: Column | None = None
    for number, (name, cells) in enumerate(zip_longest(header, _columns(header, body, file)), start=1):
        if name in named:
            raise InputError(f"{file} has two columns named {name!r}: rename or remove one")
        if name:
            named[name] = Column(cells, partial(place, repr(name)))
            continue
        first_filled = next((position for position, cell in enumerate(cells) if cell != ""), None)
        if first_filled is None:
            continue
        if named or row_names:
            raise InputError(
                f"{place(str(number), first_filled)}: {cells[first_filled]!r} has no header above it: "
                "name the column, or quote cells that hold the separator"
            )
        row_names = Column(cells, partial(place, str(number)))
    return named, row_names


def _columns(header: list[str], body: Sequence[Row], file: str) -> list[Sequence[Any]]:
    """Returns the cells of each column. Short rows are filled up with empty cells."""
    width = max(len(header), max((len(row.cells) for row in body), default=0))
    if width > MAX_COLUMNS or width * len(body) > MAX_CELLS:
        raise InputError(
            f"{file} has {len(body):,} rows of up to {width:,} columns: "
            f"the limits are {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells"
        )
    columns = [Blocks() for _ in range(width)]
    for rows in batches(body, max(_LEAST_ROWS_IN_A_BLOCK, BLOCK_CELLS // width)):
        by_column = zip_longest(*(row.cells for row in rows), fillvalue="")
        for column in columns:
            column.add(next(by_column, [""] * len(rows)))
    return [Packed(column) for column in columns]


def name_key(name: str) -> str:
    """Returns a key that is equal for names that differ only in case, accents or what parts their words."""
    return re.sub(r"[\s_.-]+", "_", fold(name))


def _respell(header: list[str], known: list[str]) -> list[str]:
    """Returns the header with known names in the caller's spelling."""
    # Letter case alone may tell two known names apart, as with k and K.
    free = [name for name in known if name not in header]
    shared = Counter(map(name_key, free))
    spelling = {name_key(name): name for name in free if shared[name_key(name)] == 1}
    return [name if name in known else spelling.get(name_key(name), name) for name in header]


def _find_header(rows: Sequence[Row], known: list[str]) -> int:
    """Returns the position of the first row that is not a title or a note."""
    top = [[cell for cell in row.cells if cell != ""] for row in rows[:_TITLE_ROWS]]
    width = max(map(len, top))
    keys = set(map(name_key, known))
    for position, cells in enumerate(top[:-1]):
        below = top[position + 1]
        matches = sum(name_key(as_label(cell)) in keys for cell in cells)
        if matches >= min(2, max(width - 1, 1)):
            return position
        only_words_below = not any(map(is_number, below))
        if len(cells) == 1 and len(below) == 1:
            is_title = width > 1 or (only_words_below and name_key(below[0]) in keys)
        elif len(cells) == 1:
            is_title = width > 2 or only_words_below
        else:  # a title that holds the separator
            set_apart = rows[position + 1].line > rows[position].line + 1 and any(map(is_number, top[-1]))
            known_below = sum(name_key(as_label(cell)) in keys for cell in below) > matches
            is_narrow = len(cells) < width - 1 and not _heads_the_rows_below(cells, top[position + 1 :])
            is_title = is_narrow or (only_words_below and (set_apart or known_below or len(below) == 1))
        if not is_title:
            return position
    return 0


def _heads_the_rows_below(cells: list[Any], below: list[list[Any]]) -> bool:
    """Tells whether a row is words right above numbers, and as wide as most rows. A few may have stray cells."""
    if any(map(is_number, cells)) or not any(map(is_number, below[0])) or len(below[0]) > len(cells):
        return False
    return sum(len(row) > len(cells) for row in below) < len(below) / 2


def _lacks_corner(header: list[str], body: Sequence[Row], delimiter: str | None) -> bool:
    """Tells whether the cell above the row names is left out, as by R's write.table."""
    if not header[0] or any(len(row.cells) != len(header) + 1 for row in body):
        return False
    is_numbered = all(row.cells[0] == str(number) for number, row in enumerate(body, start=1))
    if delimiter == ",":  # unquoted decimal commas also make rows longer
        return (is_numbered and len(body) > 2) or {row.cells[0] for row in body} == set(header)
    is_distinct = is_numbered or len({row.cells[0] for row in body}) == len(body)
    return is_distinct and any(row.cells[-1] != "" for row in body)
