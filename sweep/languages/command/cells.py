"""Numbers, truth values and text as programs write them.

What a machine prints plainly has one meaning: 1.500 is one and a half. Any other way of writing a number, such as
1,234.5, is left to the reader of users' tables.
"""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sweep.engine.outputs.flatten import OutputError
from sweep.formats.tables.cells import is_number
from sweep.introspection.values import LARGEST_EXACT_INTEGER

GAPS = {"", "NA", "NaN", "nan", "-nan", "NAN", "null", "NULL", "N/A", "n/a"}
_TRUTHS = {"true": True, "false": False}
_WHOLE = re.compile(r"[-+]?(0|[1-9]\d*)")  # 007 is a name
_DECIMAL = re.compile(r"[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eEdDqQ][-+]?\d+)?|[-+]?(?i:inf(inity)?)")
# Fortran leaves out the letter of an exponent that has three digits: 0.5148-130.
_BARE_EXPONENT = re.compile(r"([-+]?\d?\.\d+)([-+][1-3]\d\d)")
_GROUPED_DECIMAL = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+\.\d+")
_FORTRAN_EXPONENTS = str.maketrans("dDqQ", "eeee")
_OVERFLOW = re.compile(r"\*+")


def value_of(text: str) -> Any:
    """Returns the number or truth value that the text plainly is, NaN for a gap, or else the text."""
    if text in GAPS:
        return math.nan
    if _WHOLE.fullmatch(text):
        return int(text)
    if _DECIMAL.fullmatch(text):
        return float(text.translate(_FORTRAN_EXPONENTS))
    if parts := _BARE_EXPONENT.fullmatch(text):
        return float(f"{parts[1]}e{parts[2]}")
    return _TRUTHS.get(text.lower(), text.strip('"'))


def is_value(text: str) -> bool:
    """Tells whether the text is a number, a gap or an overflow, none of which can be a header."""
    return not isinstance(value_of(text), str) or is_number(text) or bool(_OVERFLOW.fullmatch(text))


def named_value(name: str, text: str, where: str) -> Any:
    """Returns the value of a `name = value` line. `where` names the file in messages."""
    if len(text) > 3 and _OVERFLOW.fullmatch(text):  # fewer stars may be a level of significance
        raise _overflow(f"{where} has {name} = {text}")
    if _GROUPED_DECIMAL.fullmatch(text):
        return float(text.replace(",", ""))
    return value_of(text)


def typed_column(texts: Sequence[str], place: str, delimiter: str, table_marks: Callable[[], set[str]]) -> np.ndarray:
    """Returns a column as numbers, truth values or text.

    `place` names it in messages. `table_marks` gives the decimal marks that the whole table shows.
    """
    if delimiter == ";":  # as R's write.csv2 and French spreadsheets have it
        values = [_with_decimal_comma(text) for text in texts]
        points_may_group = any("." in text for text in texts) and table_marks() == {","}
    else:
        values = [value_of(text) for text in texts]
        points_may_group = False
    words = [value for value in values if isinstance(value, str)]
    if not words and not points_may_group:
        return _numbers(values)
    if stars := next(filter(_OVERFLOW.fullmatch, words), None):
        raise _overflow(f"{place} has {stars!r}")
    if any(map(is_number, texts)) and not any(word.isdigit() for word in words):
        from sweep.formats.tables.columns import Column  # which loads pandas

        column = Column(texts, lambda _: place).typed(table_marks, delimiter)
        if column.dtype.kind in "iuf":
            return np.asarray(column)
    # Whole numbers may be names, as of chromosomes 1, 2 and X.
    if words and any(isinstance(value, float) and not math.isnan(value) for value in values):
        raise OutputError(f"{place} has {words[0][:60]!r} among its numbers")
    return np.array(["" if text in GAPS else text for text in texts], str)


def _with_decimal_comma(text: str) -> Any:
    value = value_of(text.replace(",", "."))
    return value_of(text) if isinstance(value, str) else value


def _numbers(values: list[Any]) -> np.ndarray:
    is_huge = any(isinstance(value, int) and abs(value) > LARGEST_EXACT_INTEGER for value in values)
    return np.array(values, object if is_huge else None)  # numpy would round them


def _overflow(what: str) -> OutputError:
    return OutputError(f"{what}, as Fortran writes a number that does not fit its format: widen the format")
