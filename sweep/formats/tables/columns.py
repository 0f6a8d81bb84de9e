"""A column of raw cells, given its type."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.formats.tables.cells import (
    MISSING,
    MISSING_AMONG_NUMBERS,
    PLAIN_NUMBER,
    TRUTH,
    as_label,
    decimal_marks,
    parse_date,
    parse_number,
)
from sweep.formats.tables.packed import BLOCK_CELLS, batches


@dataclass
class _Survey:
    """What a whole column shows, which decides how each of its cells is read."""

    marks: set[str] = field(default_factory=set)  # the decimal marks that its numbers prove
    has_unclear_number: bool = False  # such as 1,234
    has_round_unclear_number: bool = False  # such as 1.500
    has_values: bool = False  # numbers or truth values
    has_words: bool = False


@dataclass(frozen=True)
class Column:
    """A column's raw cells, which are converted a block at a time so that few are in memory as Python objects."""

    cells: Sequence[Any]
    place: Callable[[int], str]  # names the cell at a position, for messages

    def as_text(self) -> pd.Series:
        return self._converted(lambda cells: [np.nan if cell == "" else as_label(cell) for cell in cells])

    def typed(self, table_marks: Callable[[], set[str]], delimiter: str | None) -> pd.Series:
        """Returns the cells as numbers, truth values, dates or text.

        `table_marks` gives the decimal marks used in the whole table, for a column that does not show its own.
        """
        survey = self._survey()
        day_first = self._date_order() if survey.has_words and not survey.has_values else None
        missing = MISSING if survey.has_words and day_first is None else MISSING_AMONG_NUMBERS
        marks = survey.marks
        if survey.has_unclear_number and not marks:
            marks = table_marks()

        def value_of(text: str) -> Any:
            if PLAIN_NUMBER.fullmatch(text):
                return float(text) if "." in text else int(text)
            if text.lower() in missing:
                return np.nan
            if day_first is not None:
                return parse_date(text, day_first)
            readings = _readings(text)
            if len(readings) == 2:
                return readings[self._decimal_mark(text, survey, marks, delimiter)]
            if readings:
                return next(iter(readings.values()))
            return TRUTH.get(text.lower(), text)

        def values_of(cells: list[Any]) -> list[Any]:
            values = {text: value_of(text) for text in _distinct_texts(cells)}
            return [values.get(cell, cell) for cell in cells]

        return _integers_if_whole(self._converted(values_of))

    def _converted(self, convert: Callable[[list[Any]], list[Any]]) -> pd.Series:
        parts = [pd.Series(convert(cells)) for cells in batches(self.cells, BLOCK_CELLS)]
        if len(parts) == 1:
            return parts[0]
        types = {part.dtype for part in parts}
        if len(types) == 1 or {kind.kind for kind in types} == {"i", "f"}:
            return pd.concat(parts, ignore_index=True)
        # Blocks of different types: joining them would turn whole numbers or truth values into floats.
        del parts
        return pd.Series([value for cells in batches(self.cells, BLOCK_CELLS) for value in convert(cells)])

    def _filled_texts(self) -> Iterator[str]:
        for cells in batches(self.cells, BLOCK_CELLS):
            for text in _distinct_texts(cells):
                if text.lower() not in MISSING_AMONG_NUMBERS:
                    yield text

    def _survey(self) -> _Survey:
        survey = _Survey()
        for text in self._filled_texts():
            if PLAIN_NUMBER.fullmatch(text):
                survey.has_values = True
                if "." in text:
                    survey.marks.add(".")
                continue
            readings = _readings(text)
            if len(readings) == 2:
                survey.has_unclear_number = True
                survey.has_round_unclear_number |= text.endswith("00")
            elif readings:
                survey.marks |= decimal_marks([text])
            if readings or text.lower() in TRUTH:
                survey.has_values = True
            else:
                survey.has_words = True
        return survey

    def _decimal_mark(self, text: str, survey: _Survey, marks: set[str], delimiter: str | None) -> str:
        """Returns the decimal mark of a number that either mark would fit, or refuses it if nothing tells."""
        # Semicolons speak for decimal commas, against another column's points.
        comma_in_doubt = delimiter == ";" and not survey.marks and marks == {"."}
        if len(marks) == 1 and not (comma_in_doubt and "," in text):
            return min(marks)
        point_may_group = delimiter == ";" or (delimiter != "," and survey.has_round_unclear_number)
        if "." in text and not marks and not point_may_group:
            return "."
        small, large = sorted(_readings(text).values())
        raise InputError(
            f"{self._place_of(text)}: {text} could be {small} or {large}: "
            f"write {text}0 for decimals, or leave out the thousands separator"
        )

    def _date_order(self) -> bool | None:
        """Tells whether the day comes before the month. Returns None unless every cell is a date."""
        day_first_fits = month_first_fits = True
        telling_text = None  # the first that the two orders read differently
        for text in self._filled_texts():
            day_first = parse_date(text, True)
            month_first = parse_date(text, False)
            if not (day_first or month_first):
                return None
            day_first_fits &= day_first is not None
            month_first_fits &= month_first is not None
            if telling_text is None and day_first != month_first:
                telling_text = text
        if telling_text is None or day_first_fits != month_first_fits:
            return day_first_fits
        problem = "could have the day or the month first" if day_first_fits else "and other dates differ in their order"
        raise InputError(f"{self._place_of(telling_text)}: {telling_text} {problem}: write dates as year-month-day")

    def _place_of(self, text: str) -> str:
        return self.place(self.cells.index(text))


def _distinct_texts(cells: list[Any]) -> list[str]:
    return [cell for cell in dict.fromkeys(cells) if isinstance(cell, str)]


def _readings(text: str) -> dict[str, int | float]:
    """Returns the number that the text is with each decimal mark that fits."""
    marks = ".," if "," in text or "." in text else "."
    readings = {}
    for mark in marks:
        number = parse_number(text, mark)
        if number is not None:
            readings[mark] = number
    return readings


def _integers_if_whole(series: pd.Series) -> pd.Series:
    if series.dtype.kind == "f" and ((series % 1 == 0) & (series.abs() < 2**53)).all():
        return series.astype("int64")
    return series
