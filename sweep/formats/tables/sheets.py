"""The raw cells of a delimited text file or of a workbook."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple
from unicodedata import normalize

from sweep.errors import InputError, SweepWarning, suggest
from sweep.formats.tables.packed import BLOCK_CELLS, Blocks, Packed
from sweep.formats.tables.workbook_limits import MAX_ROWS, check_workbook
from sweep.formats.text import decode, read_unpacked

MAX_BYTES = 200_000_000
MAX_WORKBOOK_CELLS = 5_000_000
MAX_CELL_CHARACTERS = 131_072  # the limit of Python's csv module
MAX_LINE_CHARACTERS = 16_000_000

_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 2_000_000
_DELIMITERS = "\t;,|"
_DECLARED_DELIMITER = re.compile(r'"?sep=([^"\n])"?[ \t;,]*(?=\n)', re.IGNORECASE)
_NUMBER_WITH_COMMA = re.compile(r"[-+]?[\d ]+(,\d+)?([eE][-+]?\d+)?|NA")
_COMMENT = re.compile(r'\s*("?#( |#|$)|```)')
_EMPTY = {"", "-", "–", "—"}
_PADDING = " \t\n\xa0\u202f\u2009\u200b\ufeff"


class Row(NamedTuple):
    """The cells of one row, and its line in the file for messages."""

    line: int
    cells: list[Any]  # text, or a workbook's own numbers and booleans


@dataclass(frozen=True)
class Sheet:
    """The rows of a text file, or of one sheet of a workbook."""

    rows: Sequence[Row]  # without empty ones
    delimiter: str | None  # None in a workbook
    name: str = ""
    others: tuple[str, ...] = ()  # a workbook's other visible sheets that hold anything
    hidden: tuple[str, ...] = ()  # its hidden sheets


def pack_rows(rows: Iterable[Row]) -> Sequence[Row]:
    """Stores the rows in little memory. Each use of a row makes it anew, so a change to its cells does not last."""
    blocks = Blocks()
    block: list[tuple[int, list[Any]]] = []
    cell_count = 0
    for line, cells in rows:
        block.append((line, cells))
        cell_count += len(cells) + 1
        if cell_count >= BLOCK_CELLS:
            blocks.add(block)
            block = []
            cell_count = 0
    blocks.add(block)
    return Packed(blocks, Row._make)


def _filled(rows: Iterable[Row]) -> Sequence[Row]:
    return pack_rows(row for row in rows if not _EMPTY.issuperset(row.cells))


def read_sheet(path: Path) -> Sheet:
    """Reads a text file, or the first sheet of a workbook with a warning that names the others."""
    sheet = open_sheet(path)
    if sheet.others:
        others = ", ".join(map(repr, sheet.others))
        warnings.warn(f"{path.name}: only the sheet {sheet.name!r} is read, and not {others}", SweepWarning, 1)
    return sheet


def open_sheet(path: Path, name: str = "") -> Sheet:
    """Reads a text file, or the named sheet of a workbook: by default the first visible one that holds anything."""
    content = read_unpacked(path, MAX_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path.name} is an old or password-protected Excel file: save it as .xlsx or CSV")
    if content.startswith(b"PK\x03\x04"):
        return _workbook_sheet(content, path.name, name)
    if name:
        raise InputError(f"{path.name} is not a workbook, so it has no sheet {name!r}")
    text = decode(content, path.name)
    del content
    return text_sheet(text, path.name)


def text_sheet(text: str, name: str) -> Sheet:
    """Splits delimited text into cells. `name` is for messages."""
    if declared := _DECLARED_DELIMITER.match(text):
        delimiter = declared[1]
        start = declared.end()
    else:
        delimiter = _find_delimiter(_first_lines(_lines(text, 0, name)))
        start = 0
    return Sheet(_filled(_text_rows(_lines(text, start, name), delimiter, name)), delimiter)


def _lines(text: str, start: int, name: str) -> Iterator[str]:
    """Yields each line from `start` on, with its newline. A comment becomes empty, so lines keep their numbers."""
    number = 0
    while start < len(text):
        number += 1
        end = text.find("\n", start)
        if end < 0:
            end = len(text)
        if end - start > MAX_LINE_CHARACTERS:
            raise InputError(
                f"{name}, line {number} has {end - start:,} characters: "
                f"the limit is {MAX_CELL_CHARACTERS:,} for a cell and {MAX_LINE_CHARACTERS:,} for a line"
            )
        line = normalize("NFC", text[start:end])
        yield "\n" if _COMMENT.match(line) else line.rstrip(" ") + "\n"
        start = end + 1


def _first_lines(lines: Iterable[str]) -> list[str]:
    """Returns enough of the lines that hold anything to tell the separator."""
    sample = []
    characters = 0
    for line in islice(filter(str.strip, lines), _SAMPLE_LINES):
        sample.append(line)
        characters += len(line)
        if characters > _SAMPLE_CHARACTERS and len(sample) > 2:
            break
    return sample


def _text_rows(lines: Iterable[str], delimiter: str, name: str) -> Iterator[Row]:
    lines_of_row: list[str] = []  # several, if a quoted cell holds a line break

    def remembered_lines() -> Iterator[str]:
        for line in lines:
            lines_of_row.append(line)
            yield line

    number = 1
    try:
        for cells in csv.reader(remembered_lines(), delimiter=delimiter, skipinitialspace=True):
            if len(lines_of_row) > 1 and _swallows_rows(lines_of_row, delimiter, len(cells)):
                raise csv.Error
            yield Row(number, [cell.strip(_PADDING) for cell in cells])
            number += len(lines_of_row)
            lines_of_row.clear()
    except csv.Error:
        if len(lines_of_row) == 1:
            raise _oversized_cell(f"{name}, line {number}") from None
        raise InputError(f'{name}, line {number}: a quotation mark (") is never closed') from None


def _oversized_cell(place: str) -> InputError:
    return InputError(f"{place}: a cell has over {MAX_CELL_CHARACTERS:,} characters: shorten or remove it")


def _swallows_rows(lines: list[str], delimiter: str, width: int) -> bool:
    """Tells whether a row of several lines comes from a stray quotation mark, not from a cell with a line break."""
    unpaired = sum(line.count('"') for line in lines) % 2 == 1
    return unpaired or all(line.count(delimiter) == width - 1 > 0 for line in lines)


def _find_delimiter(lines: list[str]) -> str:
    """Returns the delimiter that cuts the most lines into the same number of cells."""
    below = [line.strip() for line in lines[1:]]
    if any("," in line for line in below) and "," not in lines[0] and all(map(_NUMBER_WITH_COMMA.fullmatch, below)):
        return ";"  # a single column with decimal commas

    def regular_lines(delimiter: str) -> int:
        try:
            widths = Counter(map(len, csv.reader(lines, delimiter=delimiter, skipinitialspace=True)))
        except csv.Error:
            return 0
        if widths[1] > len(lines) / 2:
            return 0
        if len(widths) == 1:
            return len(lines) + 1
        # Commas also stand inside numbers and titles, so the others win even with a ragged line or two.
        if delimiter != "," and widths[1] <= 1 < len(lines) - 1:
            return len(lines)
        return max((count for width, count in widths.items() if width > 1), default=0)

    best = max(_DELIMITERS, key=regular_lines)
    if regular_lines(best):
        return best
    if len(lines) > 1 and _spaces_cut_every_line(lines) and re.search(r"\s[-+.]?\d", lines[-1]):
        return " "
    return next((delimiter for delimiter in _DELIMITERS if lines and delimiter in lines[-1]), "\t")


def _spaces_cut_every_line(lines: list[str]) -> bool:
    try:
        return all(len(cells) > 1 for cells in csv.reader(lines, delimiter=" ", skipinitialspace=True))
    except csv.Error:  # an oversized cell, which is named when the rows are read
        return False


def _workbook_sheet(content: bytes, name: str, wanted: str) -> Sheet:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no data
            return _read_workbook(content, name, wanted)
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"{name} is too large for the memory: save the table as CSV") from None
    except Exception as error:  # a damaged archive fails in zipfile, the XML parser or openpyxl, each in its own way
        raise InputError(f"{name} is not a readable .xlsx workbook: save it as .xlsx or CSV") from error


def _read_workbook(content: bytes, name: str, wanted: str) -> Sheet:
    from openpyxl import load_workbook

    has_formulas = check_workbook(zipfile.ZipFile(io.BytesIO(content)), name, MAX_BYTES)
    values = load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    formulas = load_workbook(io.BytesIO(content), read_only=True, keep_links=False) if has_formulas else values
    hidden = tuple(sheet.title for sheet in values.worksheets if sheet.sheet_state != "visible")
    filled = [sheet.title for sheet in formulas.worksheets if sheet.title not in hidden and _is_filled(sheet, name)]
    if wanted and wanted not in filled:
        raise InputError(f"{name} has no sheet {wanted!r}: {suggest(wanted, filled)}")
    for title in [wanted] if wanted else filled:
        if rows := _filled(_sheet_rows(values[title], formulas[title], name)):
            others = tuple(other for other in filled if other != title)
            return Sheet(rows, None, title, others, hidden)
    return Sheet([], None)


def _is_filled(sheet: Any, name: str) -> bool:
    return any(cell.value is not None for cells in _rows_within_limits(sheet, name) for cell in cells)


def _rows_within_limits(sheet: Any, name: str) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs write a wrong size, which would cut the table short
    cell_count = 0
    for line, cells in enumerate(sheet.rows, start=1):
        cell_count += len(cells)
        if cell_count > MAX_WORKBOOK_CELLS:
            raise InputError(f"{name} has more than {MAX_WORKBOOK_CELLS:,} cells: save it as CSV")
        if line > MAX_ROWS:
            raise InputError(f"{name} has more than {MAX_ROWS:,} rows: save it as CSV")
        yield cells


def _sheet_rows(values: Any, formulas: Any, name: str) -> Iterator[Row]:
    """`formulas` is the same sheet with its formulas as written, or `values` itself if there are none."""
    written_rows = None if formulas is values else _rows_within_limits(formulas, name)
    for line, cells in enumerate(_rows_within_limits(values, name), start=1):
        written = cells if written_rows is None else next(written_rows)
        for cell, source in zip(cells, written, strict=True):
            if cell.value is None and source.data_type == "f" and cell.data_type == "n":
                raise InputError(f"{name}, cell {source.coordinate}: the formula has no value yet: open and save it")
            if isinstance(cell.value, str) and len(cell.value) > MAX_CELL_CHARACTERS:
                raise _oversized_cell(f"{name}, cell {cell.coordinate}")
        yield Row(line, [_plain(cell.value) for cell in cells])


def _plain(value: Any) -> Any:
    if isinstance(value, int | float):
        return value
    if isinstance(value, date):
        return value.isoformat()
    return "" if value is None else normalize("NFC", str(value)).strip(_PADDING)
