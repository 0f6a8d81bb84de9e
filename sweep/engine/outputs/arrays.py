"""Turns one output's value into an array that can be stored, without changing what it means."""

import datetime
import math
import numbers
from decimal import Decimal
from enum import Enum
from pathlib import PurePath
from typing import Any

import numpy as np

from sweep.engine.outputs.flatten import OutputError
from sweep.introspection.values import LARGEST_EXACT_INTEGER, dates

_STORABLE_KINDS = "biufcSUMm"  # of numpy's types: numbers, text, dates and spans of time
_SECOND = np.timedelta64(1, "s")
_SPANS = (datetime.timedelta, np.timedelta64)


def storable_array(name: str, value: Any) -> np.ndarray:
    """Returns a copy of the value as numbers, text or dates. Spans of time become seconds.

    Numbers that no numeric type holds exactly come back as an array of objects, for `rounded_with_digits`.
    """
    if hasattr(value, "todense"):
        value = value.todense()
    if isinstance(value, np.ma.MaskedArray):
        value = _with_gaps(value)
    array = _unrounded_array(name, value)
    if array.dtype.kind in "OT":
        items = [item if type(item) is str else _plain(item) for item in array.ravel().tolist()]
        if all(item is None or _is_number(item) for item in items) and _has_huge_integer(items):
            return _exact_numbers(items).reshape(array.shape)
        array = _of_one_kind(items).reshape(array.shape)
    if array.dtype.kind not in _STORABLE_KINDS:
        kind = type(value).__name__ if array.dtype == object else array.dtype
        raise OutputError(f"output {name!r} is of type {kind}: return real numbers, text, dates, or arrays of them")
    return _in_stored_type(name, array)


def _unrounded_array(name: str, value: Any) -> np.ndarray:
    """Returns the value as an array, which holds objects if floats would round one of its integers."""
    try:
        array = np.array(value)
    except ValueError:
        raise OutputError(f"output {name!r} has rows of unequal length: pad them, or return them apart") from None
    if _may_have_rounded(value, array):
        # pandas knows the type of each of its columns, which numpy would merge first.
        cells = np.array(value.astype(object) if hasattr(value, "astype") else value, dtype=object)
        if _has_huge_integer(cells.ravel().tolist()):
            return cells
    return array


def _in_stored_type(name: str, array: np.ndarray) -> np.ndarray:
    """Converts text, dates, spans of time or numbers to a type that NetCDF can hold."""
    if array.dtype.kind == "S":
        array = np.char.decode(array, errors="backslashreplace")
    if array.dtype.kind == "U":
        return _storable_text(array)
    if array.dtype.kind == "M":
        return array.astype("datetime64[us]")
    if array.dtype.kind == "m":
        return _seconds(array)
    if array.dtype.kind == "c":
        array = _real_numbers(name, array)
    if array.dtype.kind == "f" and array.itemsize not in (4, 8):
        return array.astype(float)
    return array


def _real_numbers(name: str, array: np.ndarray) -> np.ndarray:
    """Drops imaginary parts that are zero, as that of a dominant eigenvalue is when another eigenvalue is complex."""
    if array.imag.any():
        raise OutputError(f"output {name!r} is complex, with an imaginary part: return its real part or its modulus")
    return array.real.copy()


def storable_labels(dim: str, labels: Any) -> np.ndarray:
    """Returns a dimension's labels. Those too large for a number become text, since rounding could merge them."""
    array = storable_array(dim, labels)
    return array.astype(str) if array.dtype == object else array


def rounded_with_digits(exact: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns an array of Python's numbers twice: as the nearest floats, and as text with all their digits."""
    items = exact.ravel().tolist()
    rounded = np.array([_nearest_float(item) for item in items], float)
    return rounded.reshape(exact.shape), as_digits(exact)


def as_digits(values: np.ndarray) -> np.ndarray:
    """Returns each number as text that reads back as the same number. A gap is empty."""
    return np.array([_digits(item) for item in values.ravel().tolist()], str).reshape(values.shape)


def _digits(number: Any) -> str:
    if number is None or number != number:
        return ""
    if isinstance(number, numbers.Integral):
        return format(Decimal(int(number)), "f")  # `str` refuses more than 4,300 digits
    return repr(float(number))


def _nearest_float(number: Any) -> float:
    if number is None:
        return math.nan
    try:
        return float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf


def _with_gaps(masked: np.ma.MaskedArray) -> np.ndarray:
    if masked.dtype.kind in "mM":
        return np.where(np.ma.getmaskarray(masked), np.array("NaT", masked.dtype), masked.data)
    if masked.dtype.kind in "iu" and (np.abs(masked.astype(float)) >= LARGEST_EXACT_INTEGER).any():
        return np.where(np.ma.getmaskarray(masked), np.array(None), masked.data.astype(object))
    return np.ma.filled(masked.astype(float), np.nan)


def _may_have_rounded(value: Any, array: np.ndarray) -> bool:
    """Checks for floats so large that they may be rounded integers, which stood beside a float or a gap."""
    if array.dtype.kind != "f" or isinstance(value, float | np.ndarray | np.generic):
        return False
    return array.itemsize >= 8 and bool((np.abs(array) >= LARGEST_EXACT_INTEGER).any())


def _has_huge_integer(items: list[Any]) -> bool:
    return any(isinstance(item, numbers.Integral) and abs(int(item)) > LARGEST_EXACT_INTEGER for item in items)


def _is_number(item: Any) -> bool:
    return isinstance(item, numbers.Real | Decimal | np.bool_)


def _exact_numbers(items: list[Any]) -> np.ndarray:
    if all(isinstance(item, numbers.Integral) and abs(int(item)) < 2**63 for item in items):
        return np.array(items, np.int64)
    return np.fromiter(items, object, len(items))


def _seconds(spans: np.ndarray) -> np.ndarray:
    unit, _ = np.datetime_data(spans.dtype)
    if unit in ("Y", "M"):  # which numpy converts only when asked, at 365.2425 days a year
        spans = spans.astype("timedelta64[s]")
    if unit in ("fs", "as"):  # too fine for numpy to compare with a second
        return np.asarray(spans / np.timedelta64(1, "ns") / 1e9)
    return np.asarray(spans / _SECOND)


def _plain(item: Any) -> Any:
    """Returns an item as a number, text or date if it stands for one, and None for a gap of any kind."""
    if item is None or type(item).__name__ in ("NAType", "NaTType") or (isinstance(item, float) and item != item):
        return None
    if isinstance(item, _SPANS):
        span = item.to_timedelta64() if hasattr(item, "to_timedelta64") else item  # pandas has nanoseconds
        return span.total_seconds() if isinstance(span, datetime.timedelta) else float(_seconds(np.array(span)))
    if hasattr(item, "start_time") and hasattr(item, "freq"):  # a pandas Period
        return item.start_time
    if isinstance(item, Enum):
        return item.name
    if isinstance(item, PurePath) or type(item).__name__ == "Interval":
        return str(item)
    return item


def _of_one_kind(items: list[Any]) -> np.ndarray:
    """Returns an array of text, numbers or dates, with gaps. Items of any other kind, or of several, stay objects."""
    present = [item for item in items if item is not None]
    if (present or not items) and all(isinstance(item, str) for item in present):
        return np.array([item or "" for item in items], dtype=str)
    if all(map(_is_number, present)):
        return np.array(items, dtype=object).astype(float)
    if all(isinstance(item, dates.DATES) for item in present):
        return np.array([np.datetime64("NaT", "us") if item is None else dates.as_numpy(item) for item in items])
    return np.fromiter(items, object, len(items))


def _storable_text(array: np.ndarray) -> np.ndarray:
    """Escapes what NetCDF cannot hold: lone surrogates, which UTF-8 lacks, and NULs, which would end the text."""
    texts = array.ravel().tolist()
    joined = "".join(texts)
    if "\0" not in joined and (joined.isascii() or joined.encode(errors="replace").decode() == joined):
        return array
    escaped = [text.encode(errors="backslashreplace").decode().replace("\0", "\\0") for text in texts]
    return np.array(escaped, dtype=str).reshape(array.shape)
