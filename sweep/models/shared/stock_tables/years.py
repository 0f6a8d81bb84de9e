"""The rows of a sheet that belong to a year, however the year is written."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.formats.tables.cells import MISSING_AMONG_NUMBERS, as_label, fold, is_number, padded, parse_number
from sweep.formats.tables.reader import header_and_body, name_key, typed_table
from sweep.formats.tables.sheets import Row, Sheet, pack_rows
from sweep.formats.tables.summary_rows import find_totals, is_total_name
from sweep.models.shared.stock_tables import names
from sweep.models.shared.stock_tables.names import Kind, kind_of

UNDATED = -(10**6)  # stands for the year of a row whose series have times of their own

_PLAIN_NAMES = ("year", "years", "yr", "annee", "ano", "anno")
_MARK = r"[*†‡¹²³⁴ᵃᵇᶜ]+|\(\w\)"
_YEAR = re.compile(
    r"(?:X|FY ?)?(?P<year>\d{4})(?:\.0+)?(?:-\d\d-\d\d(?:T00:00:00)?| ?[-/–—_] ?(?P<next>\d{4}|\d\d?))?"
    rf" ?(?:{_MARK}|[a-z]|(?P<remark>\(.*\)))?"
)
_MARKED_NUMBER = re.compile(rf"(.*\d) ?(?:{_MARK})")
_SUMMARY = re.compile(r"\b(mean|average|avg|median|min(imum)?|max(imum)?|moyenne|media|promedio|sd|cv)\b")


class Caution(NamedTuple):
    """A warning about a fit: a few words for the status table, and a sentence for the user."""

    flag: str  # for the status table; empty if the sentence is enough
    sentence: str


@dataclass(frozen=True)
class Yearly:
    """A table indexed by year, with what was decided in reading it."""

    file: str
    table: pd.DataFrame
    reading: dict[str, str] = field(default_factory=dict)
    cautions: list[Caution] = field(default_factory=list)
    indices: frozenset[str] = frozenset()  # columns that are indices by their place, whatever their names
    catch_table: tuple[str, ...] = ()  # the columns of the table of catches, if the indices are in another
    renamed: dict[str, str] = field(default_factory=dict)  # the column of each fleet that shares an index's name
    times: dict[str, str] = field(default_factory=dict)  # the column of times of each series that has one

    def written_name(self, column: str) -> str:
        return next((written for written, renamed in self.renamed.items() if renamed == column), column)


class NoYears(InputError):
    """A sheet has no column of years, so it may be a cover sheet."""


def read_yearly(sheet: Sheet, file: str, columns: Iterable[str]) -> Yearly:
    """Reads a sheet as a table indexed by year. Years may repeat, and columns of text are kept."""
    known = [*_PLAIN_NAMES, *columns]
    from_header = _from_header(_upright(sheet))
    header, body = header_and_body(from_header, known, file)
    if sheet.delimiter is None:
        header = padded(header, max(len(row.cells) for row in body))  # a workbook's rows end at their last cell
    header = _numbering_repeated_times(header)
    position = _year_column(header, body, file)
    reader = _RowReader(header, body, position, file)
    rows = pack_rows(reader.rows_of_data())
    if not rows:
        raise NoYears(f"{file} has no years under {reader.year_name!r}: write them as 2000 or 2000/01")
    header = header.copy()
    header[position] = ""
    if reader.has_decimal_years:
        header[position] = "time" if "time" not in header else f"{reader.year_name} time"
    table = typed_table(header, rows, sheet.delimiter, file, known).set_axis(reader.years)
    return Yearly(file, table, reader.reading, reader.cautions)


class _RowReader:
    """Finds the year of each row, and keeps an account of the rows and cells that it leaves out."""

    def __init__(self, header: list[str], body: Sequence[Row], position: int, file: str) -> None:
        self._header, self._body, self._position, self._file = header, body, position, file
        self._time_columns = [number for number, name in enumerate(header) if names.is_time(name)]
        self.year_name = header[position] or "year"
        self.has_decimal_years = self._has_decimal_years()
        self.years: list[int] = []
        self.reading = {self.year_name: "year"}
        self.cautions: list[Caution] = []

    def rows_of_data(self) -> Iterator[Row]:
        """Without their years, which go to `years`, and without footnote marks or stray cells."""
        stray_columns = self._stray_columns()
        for row in self._body:
            if stray_columns:
                row = self._without_strays(row, stray_columns)
            year = self._year_of_row(row)
            if year is not None:
                self.years.append(year)
                cells = [_unmarked(cell) for cell in row.cells]
                if not self.has_decimal_years and self._position < len(cells):
                    cells[self._position] = ""
                yield Row(row.line, cells)

    def _has_decimal_years(self) -> bool:
        """Times such as 1991.875 may date an index. A catch is of a whole year, and one such cell is a slip."""
        if any(kind_of(name) in (Kind.CATCH, Kind.MAYBE_CATCH) for name in self._header if name):
            return False
        times = (_decimal_year(_cell(row, self._position)) for row in self._body)
        return sum(time is not None and time % 1 > 0 for time in times) > 2

    def _stray_columns(self) -> list[int]:
        """Those with an empty header and a few cells. Cells beyond the header's end may have been shifted there."""
        first_named = next((number for number, name in enumerate(self._header) if name), len(self._header))
        unnamed = [number for number, name in enumerate(self._header) if not name and number > first_named]
        return [
            number
            for number in unnamed
            if 0 < sum(_cell(row, number) != "" for row in self._body) < len(self._body) / 2
        ]

    def _without_strays(self, row: Row, stray_columns: list[int]) -> Row:
        strays = [as_label(_cell(row, number)) for number in stray_columns if _cell(row, number) != ""]
        if not strays or len(row.cells) > len(self._header):
            return row
        place = f"line {row.line} of {self._file}"
        self.reading[f"{', '.join(strays)} on {place}"] = "not used: no header above"
        if not any(caution.flag == "stray cells" for caution in self.cautions):
            sentence = f"Cells without a header are left out, first on {place}: name their column if they are data."
            self.cautions.append(Caution("stray cells", sentence))
        return Row(row.line, ["" if number in stray_columns else cell for number, cell in enumerate(row.cells)])

    def _year_of_row(self, row: Row) -> int | None:
        """None for a row that is not data."""
        header, file = self._header, self._file
        cell = _cell(row, self._position)
        others = [
            other
            for number, other in enumerate(row.cells)
            if number != self._position and (number >= len(header) or header[number])
        ]
        if self.has_decimal_years and (time := _decimal_year(cell)) is not None:
            return int(time)
        year = year_of(cell)
        if year is not None and not (_is_numbered_note(year, others) and row.line > self._body[0].line):
            self._note_how_written(cell, year)
            return year
        is_empty = isinstance(cell, str) and cell.lower() in MISSING_AMONG_NUMBERS
        if is_empty and any(_decimal_year(_cell(row, number)) for number in self._time_columns):
            return UNDATED
        if what := _why_not_data(cell, others, row, self._body):
            self.reading[f"line {row.line} of {file}"] = f"not used: {what}"
            return None
        if cell == "":
            raise InputError(f"{file}, line {row.line}: a row has no year")
        raise InputError(f"{file}, line {row.line}: '{cell}' is not a whole year: write it as 2000 or 2000/01")

    def _note_how_written(self, cell: Any, year: int) -> None:
        written = _YEAR.fullmatch(as_label(cell))
        if written and written["remark"]:
            self.cautions.append(Caution("", f"{cell!r} in {self._file} is read as the whole of {year}."))
        if written and written["next"] and self.reading[self.year_name] == "year":
            self.reading[self.year_name] = f"year: {cell} is read as {year}, and so on"


def _cell(row: Row, position: int) -> Any:
    return row.cells[position] if position < len(row.cells) else ""


def _decimal_year(cell: Any) -> float | None:
    for mark in ".,":
        number = parse_number(as_label(cell), mark)
        if number is not None and 1500 <= number <= 2500:
            return number
    return None


def _numbering_repeated_times(header: list[str]) -> list[str]:
    """Series that stand side by side may each have a column Year. The second becomes Year.1, as in R."""
    return [
        f"{name}.{header[:position].count(name)}" if names.is_time(name) and name in header[:position] else name
        for position, name in enumerate(header)
    ]


def year_of(cell: Any) -> int | None:
    """Returns the year that a cell holds, if any. A season counts as the year in which it starts."""
    if written := _YEAR.fullmatch(as_label(cell)):
        year, following = int(written["year"]), written["next"]
        return year if not following or str(year + 1).endswith(following) else None
    for mark in ".,":
        number = parse_number(as_label(cell), mark)
        if number is not None and number % 1 == 0:
            return int(number) if abs(number) < 1e6 else None
    return None


def spans(years: Iterable[int]) -> str:
    """Writes years as `1990, 1993–1995`."""
    ordered = np.unique(list(years))
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)


def _upright(sheet: Sheet) -> Sheet:
    """Transposes a sheet whose years run across the top."""
    for start, row in enumerate(sheet.rows[:30]):
        years = [year_of(cell) or 0 for cell in row.cells[1:] if cell != "" and not is_total_name(cell)]
        if len(years) > 3 and min(years) > 1500 and (np.diff(years) == 1).all():
            below = [later.cells for later in sheet.rows[start + 1 :] if any(map(_is_value, later.cells[1:]))]
            columns = zip_longest(["year", *row.cells[1:]], *below, fillvalue="")
            return replace(sheet, rows=[Row(row.line, list(cells)) for cells in columns if any(cells)])
    return sheet


def _from_header(sheet: Sheet) -> Sheet:
    """Drops the rows above the first full one that names the year, so that no title passes for the header."""
    top = [[cell for cell in row.cells if cell != ""] for row in sheet.rows[:30]]
    for position, cells in enumerate(top):
        is_full = len(cells) >= max(2, *map(len, top[position : position + 4])) and not any(map(_is_value, cells))
        if is_full and any(_year_rank(cell) < 2 and len(cell) < 25 for cell in cells):
            return replace(sheet, rows=sheet.rows[position:])
    return sheet


def _year_rank(name: str) -> int:
    """Tells how surely a name is that of the years: from 0 for a plain one to 3 for none."""
    if name_key(name) in _PLAIN_NAMES:
        return 0
    if names.says(name, names.YEAR):
        return 1
    return 2 if names.says(name, names.SEASON) else 3


def _year_column(header: list[str], body: Sequence[Row], file: str) -> int:
    """Returns the position of the column of years."""

    def holds_years(position: int) -> bool:
        cells = (_cell(row, position) for row in body)
        years = {year for cell in cells if (year := year_of(cell) or _decimal_year(cell))}
        return len(years) > 1 and np.median(list(years)) > 1500 and np.median(np.diff(sorted(years))) <= 5

    plain = {name_key(name): position for position, name in enumerate(header)}
    if name := next((name for name in _PLAIN_NAMES if name in plain), None):
        return plain[name]
    timing = [position for position, name in enumerate(header) if names.is_time(name) and holds_years(position)]
    of_catch = [position for position in timing if names.series_words(header[position]) & names.CATCH]
    others = [header[position] for position in timing if position not in of_catch]
    if len(of_catch) == 1 and others and all(_names_a_series(name, header) for name in others):
        return of_catch[0]
    for rank in 1, 2:
        if candidates := [n for n, name in enumerate(header) if _year_rank(name) == rank and holds_years(n)]:
            if len(candidates) > 1:
                raise InputError(
                    f"{file}: is {header[candidates[0]]!r} or {header[candidates[1]]!r} the year? Rename it 'year'"
                )
            return candidates[0]
    if not header[0] and holds_years(0):  # R's row names
        return 0
    raise NoYears(f"{file} has no column 'year'; its columns are {', '.join(filter(None, header))}")


def _names_a_series(time_column: str, header: list[str]) -> bool:
    """As timeI1 names obsI1."""
    subject = names.series_words(time_column)
    series = [names.series_words(name) for name in header if not names.is_time(name)]
    return "index" in subject or (bool(subject) and any(subject <= words for words in series))


def _is_value(cell: Any) -> bool:
    return cell != "" and is_number(_unmarked(cell))


def _unmarked(cell: Any) -> Any:
    """1200* is 1200, with a footnote."""
    marked = isinstance(cell, str) and _MARKED_NUMBER.fullmatch(cell)
    return marked[1] if marked and is_number(marked[1]) else cell


def _is_numbered_note(year: int, others: list[Any]) -> bool:
    words = [cell for cell in others if isinstance(cell, str) and cell.lower() not in MISSING_AMONG_NUMBERS]
    return year < 10 and bool(words) and not any(map(_is_value, others))


def _why_not_data(cell: Any, others: list[Any], row: Row, body: Sequence[Row]) -> str:
    """Says what a row without a year is instead, or nothing if it may be a year written wrongly."""
    label = fold(" ".join(text for text in (cell, *others) if isinstance(text, str) and not is_number(text)))
    if not any(map(_is_value, others)) or len(re.findall(r"[^\W\d]{2,}", as_label(cell))) > 3:
        return "a note"
    if any(map(is_total_name, (cell, *others))) or (cell == "" and _holds_a_total(row, body)):
        return "totals"
    return "a summary" if _SUMMARY.search(label) else ""


def _holds_a_total(row: Row, body: Sequence[Row]) -> bool:
    above = [other for other in body if other.line < row.line]
    return find_totals([*above, Row(row.line, [*row.cells, "total"])]) is not None
