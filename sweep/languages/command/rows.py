"""Finds the header and the rows in what a program wrote.

A plain table is cut at once, since there is one for every run. One with titles, notes or a `sep=` line goes to the
reader of users' tables.
"""

import csv
import re
from dataclasses import dataclass

from sweep.engine.outputs.flatten import OutputError
from sweep.formats.tables.sheets import text_sheet
from sweep.languages.command.cells import GAPS, is_value, value_of

_RULE = re.compile(r"[-=_+| ]*[-=_]{3}[-=_+| ]*")  # a line under a header
_NAME = re.compile(r"[^\W\d][\w .()/%\[\]-]*")
_UNIT = re.compile(r"\(.*\)|\[.*\]")
# In fixed columns, a minus sign may take the last space between two numbers: 1.250-0.500.
_TOUCHING_NUMBERS = re.compile(r"(?<=\d)(?=-\d*\.\d)")


@dataclass
class Cells:
    """A table cut into cells, which are still text."""

    header: list[str]  # empty for bare numbers
    body: list[list[str]]
    delimiter: str

    @property
    def has_names(self) -> bool:
        """Whether the header looks like the names of columns, and not like a message."""
        return any(self.header) and all(_NAME.fullmatch(name) and not is_value(name) for name in self.header if name)


def find_table(lines: list[str], where: str) -> Cells:
    """Finds the table in `lines`, which are without comments.

    Every row of the result has a cell for each column.
    """
    filled = [line for line in lines if line.strip() and not _RULE.fullmatch(line)] or lines
    if empty := _header_alone(filled):
        return empty
    declares_delimiter = filled[0].lower().lstrip('"').startswith("sep=")
    plain = _cut(filled)
    if _is_plain(plain) and not declares_delimiter:
        return plain
    table = _aligned_by_spaces(filled) or _read_as_users_table(lines, where)
    if table and _is_regular(table):
        return table
    if _is_regular(plain):
        return plain
    failed = table or plain
    odd = next(row for row in failed.body if len(row) != len(failed.header or failed.body[0]))
    line = failed.delimiter.join(odd)[:60]
    raise OutputError(f"{where} is not a table: the line {line!r} has another number of cells")


def _delimiter_of(line: str) -> str:
    unquoted = re.sub(r'"[^"]*"', "", line)
    return next((delimiter for delimiter in "\t;," if delimiter in unquoted), " ")


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    if delimiter == " ":
        lines = [line.strip() for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    return [[cell.strip() for cell in row] for row in reader]


def _cut(lines: list[str]) -> Cells:
    """Cuts the lines into cells, taking the first for the header unless it is a row of numbers."""
    delimiter = _delimiter_of(lines[0])
    rows = _split(lines, delimiter)
    rows = [row for row in rows if any(row)] or rows
    header, body = rows[0], rows[1:]
    first = [cell.replace(",", ".") for cell in header] if delimiter == ";" else header
    if all(type(value_of(cell)) in (int, float) or set(cell) == {"*"} for cell in first):
        return Cells([], rows, delimiter)
    if body and all(len(row) == len(header) + 1 for row in body):
        # R's write.table leaves its row names unheaded, and some programs end each row with the delimiter.
        header = ["", *header] if any(row[-1] for row in body) else [*header, ""]
    return Cells(header, body, delimiter)


def _is_regular(table: Cells) -> bool:
    width = len(table.header or table.body[0])
    return all(len(row) == width for row in table.body)


def _is_plain(table: Cells) -> bool:
    """Tells whether the cut table can be taken as it is.

    It cannot if its first row is of words and its last has numbers: then that row may be the header, below a title.
    """
    if not _is_regular(table):
        return False
    if len(table.header) == 1 and len(table.body) > 1 and all(_delimiter_of(row[0]) != " " for row in table.body):
        return False  # a title of one word, above rows that another delimiter cuts
    return len(table.body) < 2 or _has_values(table.body[0]) or not _has_values(table.body[-1])


def _has_values(row: list[str]) -> bool:
    return any(cell and is_value(cell) for cell in row)


def _header_alone(lines: list[str]) -> Cells | None:
    """Returns a table without rows if the text ends in a line of names that is no row of the lines above."""
    delimiter = _delimiter_of(lines[-1])
    names = _split(lines[-1:], delimiter)[0]
    table = Cells(names, [], delimiter)
    if not table.has_names:
        return None
    above = _split(lines[:-1], delimiter)
    is_a_row = any(len(row) == len(names) or all(map(is_value, row)) for row in above)
    if is_a_row or (above and len(names) < 2) or (delimiter == " " and '"' in lines[-1] and above):
        return None
    return table


def _aligned_by_spaces(lines: list[str]) -> Cells | None:
    """Reads what Fortran and awk print: titles, a header, perhaps units, and then rows of numbers up to the end."""
    if re.search(r"[\t;|\"]|,(?!\d{3})", lines[-1]):
        return None
    rows = [line.split() for line in lines]
    start = len(rows)
    while start and _has_values(_numbers_apart(lines[start - 1])):
        start -= 1
    position = start - 1
    if position > 0 and all(map(_UNIT.fullmatch, rows[position])):
        position -= 1
    if start in (0, len(rows)) or any(all(map(is_value, row)) for row in rows[:position]):
        return None
    header = rows[position]
    if len(header) == 1 and _delimiter_of(header[0]) != " ":
        return None
    body = [row if len(row) == len(header) else _numbers_apart(" ".join(row)) for row in rows[start:]]
    # A column of names may end in numbers, as chromosomes do.
    is_column_of_names = (
        len(header) == 1 and all(isinstance(value_of(row[0]), int) for row in body) and len(rows[0]) == 1
    )
    table = Cells(header, body, " ")
    return table if _is_regular(table) and not is_column_of_names else None


def _numbers_apart(line: str) -> list[str]:
    return _TOUCHING_NUMBERS.sub(" ", line).split()


def _read_as_users_table(lines: list[str], where: str) -> Cells | None:
    from sweep.formats.tables.reader import header_and_body  # which loads pandas

    sheet = text_sheet("".join("\n" if _RULE.fullmatch(line) else f"{line}\n" for line in lines), where)
    if len(sheet.rows) < 2:
        return None
    header, body = header_and_body(sheet, [], where)
    if not any(_has_values(row.cells) for row in body):
        return None  # that reader makes a column of text out of any message
    first_line = body[0].line
    above = [row.cells for row in sheet.rows if row.line < first_line]
    if any(all(map(is_value, cells)) and not GAPS.issuperset(cells) for cells in above):
        return None  # numbers are no title, and would be lost
    if len(header) == 1 and not all(_has_values(row.cells) for row in body):
        return None
    return Cells(header, [row.cells for row in body], sheet.delimiter or " ")
