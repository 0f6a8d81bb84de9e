"""The rows of a sheet that belong to a year, however the year is written."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.formats.cells import MISSING_AMONG_NUMBERS, as_label, fold, is_number, parse_number
from sweep.formats.sheets import Row, Sheet
from sweep.formats.summary_rows import find_totals, is_total_name
from sweep.formats.tables import header_and_body, name_key, typed_table
from sweep.models.shared.stock_tables import names

_PLAIN_NAMES = ("year", "years", "yr", "annee", "ano", "anno")
_MARK = r"[*†‡¹²³⁴ᵃᵇᶜ]+|\(\w\)"
_YEAR = re.compile(
    r"(?:X|FY ?)?(?P<year>\d{4})(?:\.0+)?(?:-\d\d-\d\d(?:T00:00:00)?| ?[-/–—_] ?(?P<next>\d{4}|\d\d?))?"
    rf" ?(?:{_MARK}|[a-z]|(?P<remark>\(.*\)))?"
)
_MARKED_NUMBER = re.compile(rf"(.*\d) ?(?:{_MARK})")
_SUMMARY = re.compile(r"\b(mean|average|avg|median|min(imum)?|max(imum)?|moyenne|media|promedio|sd|cv)\b")


class Caution(NamedTuple):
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


class NoYears(InputError):
    """A sheet has no column of years, so it may be a cover sheet."""


def read_yearly(sheet: Sheet, file: str, columns: Iterable[str]) -> Yearly:
    """Years may repeat, and columns of text are kept."""
    known = [*_PLAIN_NAMES, *columns]
    sheet = _upright(sheet)
    header, body = header_and_body(_from_header(sheet), known, file)
    position = _year_column(header, body, file)
    name, years, rows, cautions = header[position] or "year", [], [], []
    reading: dict[str, str] = {}
    for row in body:
        cell = row.cells[position] if position < len(row.cells) else ""
        others = [own for n, own in enumerate(row.cells) if n != position and (n >= len(header) or header[n])]
        if (year := year_of(cell)) is not None and not (row.line > body[0].line and _is_numbered_note(year, others)):
            years.append(year)
            rows.append(Row(row.line, ["" if n == position else _unmarked(own) for n, own in enumerate(row.cells)]))
            if (written := _YEAR.fullmatch(as_label(cell))) and written["remark"]:
                cautions.append(Caution("", f"{cell!r} in {file} is read as the whole of {year}."))
            if written and written["next"]:
                reading.setdefault(name, f"year: {cell} is read as {year}, and so on")
        elif what := _why_not_data(cell, others, row, body):
            reading[f"line {row.line} of {file}"] = f"not used: {what}"
        elif cell == "":
            raise InputError(f"{file}, line {row.line}: a row has no year")
        else:
            raise InputError(f"{file}, line {row.line}: '{cell}' is not a whole year: write it as 2000 or 2000/01")
    if not rows:
        raise NoYears(f"{file} has no years under {name!r}: write them as 2000 or 2000/01")
    header[position] = ""
    table = typed_table(header, rows, sheet.delimiter, file, known).set_axis(years)
    return Yearly(file, table, {name: "year"} | reading, cautions)


def year_of(cell: Any) -> int | None:
    """A season counts as the year in which it starts."""
    if written := _YEAR.fullmatch(as_label(cell)):
        year, following = int(written["year"]), written["next"]
        return year if not following or str(year + 1).endswith(following) else None
    number = next((n for mark in ".," if (n := parse_number(as_label(cell), mark)) is not None and n % 1 == 0), None)
    return int(number) if number is not None and abs(number) < 1e6 else None


def spans(years: Iterable[int]) -> str:
    """Years as `1990, 1993–1995`."""
    ordered = np.unique(list(years))
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)


def _upright(sheet: Sheet) -> Sheet:
    """Turned over, if the years run across the top."""
    for start, row in enumerate(sheet.rows[:30]):
        years = [year_of(cell) or 0 for cell in row.cells[1:] if cell != "" and not is_total_name(cell)]
        if len(years) > 3 and min(years) > 1500 and (np.diff(years) == 1).all():
            below = [own.cells for own in sheet.rows[start + 1 :] if any(map(_is_value, own.cells[1:]))]
            columns = zip_longest(["year", *row.cells[1:]], *below, fillvalue="")
            return replace(sheet, rows=[Row(row.line, list(cells)) for cells in columns if any(cells)])
    return sheet


def _from_header(sheet: Sheet) -> Sheet:
    """From the first full row that names the year, so that no title passes for the header."""
    top = [[cell for cell in row.cells if cell != ""] for row in sheet.rows[:30]]
    for position, cells in enumerate(top):
        is_full = len(cells) >= max(2, *map(len, top[position : position + 4])) and not any(map(_is_value, cells))
        if is_full and any(_year_rank(cell) < 2 and len(cell) < 25 for cell in cells):
            return replace(sheet, rows=sheet.rows[position:])
    return sheet


def _year_rank(name: str) -> int:
    if name_key(name) in _PLAIN_NAMES:
        return 0
    return 1 if names.says(name, names.YEAR) else 2 if names.says(name, names.SEASON) else 3


def _year_column(header: list[str], body: Sequence[Row], file: str) -> int:
    def holds_years(position: int) -> bool:
        found = {year for row in body for cell in row.cells[position : position + 1] if (year := year_of(cell))}
        return len(found) > 1 and np.median(list(found)) > 1500 and np.median(np.diff(sorted(found))) <= 5

    plain = {name_key(name): position for position, name in enumerate(header)}
    if name := next((name for name in _PLAIN_NAMES if name in plain), None):
        return plain[name]
    for rank in 1, 2:
        if found := [n for n, name in enumerate(header) if _year_rank(name) == rank and holds_years(n)]:
            if len(found) > 1:
                raise InputError(f"{file}: is {header[found[0]]!r} or {header[found[1]]!r} the year? Rename it 'year'")
            return found[0]
    if not header[0] and holds_years(0):  # R's row names
        return 0
    raise NoYears(f"{file} has no column 'year'; its columns are {', '.join(filter(None, header))}")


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
    """Empty for a row that may be a year written wrongly."""
    label = fold(" ".join(own for own in (cell, *others) if isinstance(own, str) and not is_number(own)))
    if not any(map(_is_value, others)) or len(re.findall(r"[^\W\d]{2,}", as_label(cell))) > 3:
        return "a note"
    if any(map(is_total_name, (cell, *others))) or (cell == "" and _holds_a_total(row, body)):
        return "totals"
    return "a summary" if _SUMMARY.search(label) else ""


def _holds_a_total(row: Row, body: Sequence[Row]) -> bool:
    above = [own for own in body if own.line < row.line]
    return find_totals([*above, Row(row.line, [*row.cells, "total"])]) is not None
