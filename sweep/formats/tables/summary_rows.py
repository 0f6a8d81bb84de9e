"""Rows that people add to a table but that are not its data: totals and footnotes."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from sweep.errors import InputError, SweepWarning
from sweep.formats.tables.cells import MISSING_AMONG_NUMBERS, fold, is_number, parse_number
from sweep.formats.tables.packed import BLOCK_CELLS, batches
from sweep.formats.tables.sheets import Row

_TOTAL = r"(sub|sous|grand)?[ -]?tota(l|ls|le|les|li|ux)"
# "Somme" is also a river and "all" a setting, so a name alone is never proof.
_MAY_BE_TOTAL = re.compile(
    rf"(?<![a-z])({_TOTAL}|tot|sums?|somme|suma|somma|summe|gesamt|ensemble|overall|combined|cumul)(?![a-z])"
    r"|^(all|tous|toutes|todos|tutti)\b|合計|^計$"
)
_ONLY_TOTAL = re.compile(rf"{_TOTAL}( general)?\W*")
_FOOTNOTE = re.compile(r"[*†‡¹²³]|\(\w\) |(notes?|nota|n\.?b\.?|sources?|fuente|fonte|remarques?) ?:", re.IGNORECASE)
_ROUNDING = 0.005
_MOST_TOTALS_TRIED = 100


class _Sums:
    """The sum of each column of some rows, with numbers read by one decimal mark."""

    def __init__(self, rows: Iterable[Row], mark: str) -> None:
        self._sums: defaultdict[int, float] = defaultdict(float)
        self._terms: defaultdict[int, int] = defaultdict(int)
        for row in rows:
            for column, cell in enumerate(row.cells):
                number = parse_number(cell, mark) if isinstance(cell, str) else cell
                if number and abs(number) < 1e300:
                    self._sums[column] += number
                    self._terms[column] += 1

    def columns_equal_to(self, totals: "_Sums") -> int:
        """Counts the columns that add up to those of `totals`. It takes two terms to make a sum."""
        return sum(
            self._terms[column] > 1 and abs(self._sums[column] - total) < _ROUNDING * abs(total)
            for column, total in totals._sums.items()
        )


def without_footnotes(rows: Sequence[Row]) -> Sequence[Row]:
    """Drops the closing rows of words, from the first that starts as `*`, `Note:` or `Source:` do."""
    end = len(rows)
    for position in range(len(rows) - 1, 1, -1):
        first, *rest = (cell for cell in rows[position].cells if cell != "")
        marked = isinstance(first, str) and bool(_FOOTNOTE.match(first))
        is_full = len(rest) + 1 >= sum(cell != "" for cell in rows[position - 1].cells) > 1
        if marked and not (is_full and ":" not in first and any(map(is_number, rest))):
            end = position
        elif rest or is_number(first):
            break
    return rows[:end]


def refuse_totals(body: Sequence[Row], file: str, each_row: str) -> None:
    """Refuses a row that is a total of others, and warns of a last row that is only named as one."""
    if (row := find_totals(body)) is not None:
        label = next((f" {cell!r}" for cell in row.cells if is_total_name(cell)), "")
        raise InputError(
            f"{file}, line {row.line}: the row{label} is a total of other rows, and would count as {each_row}: "
            "remove it, or rename or move it if it is no total"
        )
    label = next(cell for cell in body[-1].cells if cell != "")
    if len(body) > 2 and isinstance(label, str) and _ONLY_TOTAL.fullmatch(fold(label)):
        message = f"{file}, line {body[-1].line}: {label!r} is not the sum of the rows above, so it is read as data"
        warnings.warn(f"{message}: remove it if it is a total", SweepWarning, stacklevel=1)


def find_totals(body: Sequence[Row]) -> Row | None:
    """Returns the first row that is named as a total and holds a sum, or an unnamed last row of only sums."""
    if len(body) < 2:
        return None
    is_named = _named_as_totals(body)
    if any(is_named):
        row = _named_total(body, is_named)
        if row is not None:
            return row
    last, above = body[-1], body[:-1]
    if len(body) > 2 and _has_gap(last, above):
        filled = sum(cell != "" and (is_number(cell) or cell not in MISSING_AMONG_NUMBERS) for cell in last.cells)
        for mark in ".,":
            if 0 < filled == _Sums(above, mark).columns_equal_to(_Sums([last], mark)):
                return last
    return None


def is_total_name(cell: Any) -> bool:
    """Tells whether a cell has a word such as Total or Somme, in any of several languages."""
    return isinstance(cell, str) and not cell[-1:].isdigit() and bool(_MAY_BE_TOTAL.search(fold(cell)))


def _named_as_totals(body: Sequence[Row]) -> bytearray:
    """Returns a flag for each row: 1 if one of its cells is a name such as Total."""
    is_named = bytearray()
    for rows in batches(body, max(1, BLOCK_CELLS // len(body[0].cells))):
        labels = set(filter(is_total_name, {cell for row in rows for cell in row.cells}))
        is_named.extend(not labels.isdisjoint(row.cells) for row in rows)
    return is_named


def _named_total(body: Sequence[Row], is_named: bytearray) -> Row | None:
    """Returns the first of the rows named as totals that is one.

    A total may be of all the other rows, of those since the last total, or shared among several totals.
    """

    def rows(named: bool) -> Iterable[Row]:
        return (row for row, flag in zip(body, is_named, strict=True) if flag == named)

    of_data = {mark: _Sums(rows(named=False), mark) for mark in ".,"}
    is_shared = any(sums.columns_equal_to(_Sums(rows(named=True), mark)) for mark, sums in of_data.items())
    start = 0
    for _ in range(min(sum(is_named), _MOST_TOTALS_TRIED)):
        position = is_named.index(1, start)
        row = body[position]
        for mark, sums in of_data.items():
            total = _Sums([row], mark)
            if is_shared or sums.columns_equal_to(total) or _Sums(body[start:position], mark).columns_equal_to(total):
                return row
        if not all(is_named) and _stands_out(row, rows(named=False)):
            return row
        start = position + 1
    return None


def _has_gap(row: Row, others: Sequence[Row]) -> bool:
    """Tells whether a row lacks the name or first value that all the others have."""
    first = next((column for column, cell in enumerate(others[0].cells) if cell != ""), 0)
    return row.cells[first : first + 1] == [""] and all(other.cells[first : first + 1] != [""] for other in others)


def _stands_out(row: Row, others: Iterable[Row]) -> bool:
    """Tells whether a plain "Total" lacks a value that all other rows have, or stands among numbers.

    That gives it away even if its sums are out of date.
    """
    first, label = next((column, cell) for column, cell in enumerate(row.cells) if cell != "")
    if not (isinstance(label, str) and _ONLY_TOTAL.fullmatch(fold(label))):
        return False
    gaps: set[int] | None = None  # the columns that only this row leaves empty
    among_numbers = True
    for other in others:
        filled = _filled_columns(other)
        gaps = filled - _filled_columns(row) if gaps is None else gaps & filled
        among_numbers = among_numbers and (len(other.cells) <= first or is_number(other.cells[first]))
        if not (gaps or among_numbers):
            return False
    return True


def _filled_columns(row: Row) -> set[int]:
    return {column for column, cell in enumerate(row.cells) if cell != ""}
