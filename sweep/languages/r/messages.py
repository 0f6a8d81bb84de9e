"""Plain data and tables, to and from the R package. R's own serialisation carries them, so every bit is kept."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sweep import drafts
from sweep.languages.r import serial
from sweep.languages.r.serial import DOUBLE, INTEGER, LIST, LOGICAL, NA_INTEGER, STRING, Vector

_NA_DOUBLE = np.frombuffer(bytes.fromhex("a20700000000f07f"))[0]
_LARGEST_INTEGER = 2**31 - 1
_SECONDS_A_DAY = 86_400


def read_message(path: Path) -> Any:
    """Returns what `write_message` of the R package wrote, as the values that an experiment file would give."""
    return _from_r(serial.Reader(path.read_bytes()).read())


def _from_r(value: Vector | None) -> Any:
    if value is None:
        return None
    names = value.attribute("names")
    classes = value.attribute("class") or ()
    if "data.frame" in classes:
        import pandas as pd

        return pd.DataFrame({name: _cells(column) for name, column in zip(names, value.values, strict=True)})
    cells = _cells(value)
    if names and all(names):
        return dict(zip(names, cells, strict=True))
    if "dim" in value.attributes:
        return np.array(cells, object).reshape(value.attribute("dim"), order="F").tolist()
    is_single = len(cells) == 1 and value.kind != LIST and "AsIs" not in classes
    return cells[0] if is_single else cells


def _cells(value: Vector) -> list[Any]:
    if value.kind == LIST:
        return [_from_r(item) for item in value.values]
    if value.kind == STRING:
        return value.values
    return [_number(cell, value.kind) for cell in value.values.tolist()]


def _number(cell: Any, kind: int) -> Any:
    """Returns a whole number as an int, since R's users write 100 where they mean a count."""
    if kind == DOUBLE:
        return int(cell) if cell.is_integer() and abs(cell) <= 2**53 else cell
    if cell == NA_INTEGER:
        return math.nan
    return bool(cell) if kind == LOGICAL else cell


def write_message(message: Mapping[str, Any], path: Path) -> None:
    """Writes a named list for R's `unserialize`. Its items are texts, lists of texts, arrays, tables or dicts."""
    with drafts.replacing(path) as draft:
        draft.write_bytes(serial.HEADER + _to_r(message))


def _to_r(value: Any) -> bytes:
    if value is None:
        return serial.null()
    if isinstance(value, bool):
        return serial.numbers(LOGICAL, [value])
    if isinstance(value, str | list):
        return serial.texts([value] if isinstance(value, str) else value)
    if isinstance(value, Path):
        return serial.texts([value.as_posix()])
    if isinstance(value, np.ndarray):
        return serial.numbers(INTEGER, value)
    attributes = {"names": serial.texts([str(name) for name, _ in value.items()])}
    if isinstance(value, Mapping):
        return serial.items([_to_r(item) for item in value.values()], attributes)
    attributes["class"] = serial.texts(["data.frame"])
    attributes["row.names"] = serial.numbers(INTEGER, [NA_INTEGER, -len(value)])
    return serial.items([_column_to_r(column) for _, column in value.items()], attributes)


def _column_to_r(column: Any) -> bytes:
    """Serialises a pandas Series as R's nearest type, with NA for its gaps."""
    if column.dtype == object:
        column = column.convert_dtypes()
    kind = column.dtype.kind
    gaps = column.isna().to_numpy()
    if kind == "M":
        return _times_to_r(column.to_numpy("datetime64[us]").astype(np.int64) / 1e6, gaps)
    if kind not in "biuf":
        return _texts_to_r(column, gaps)
    numbers = column.to_numpy(np.float64, na_value=np.nan)
    largest = np.abs(numbers[~gaps]).max(initial=0)
    if kind != "f" and largest <= _LARGEST_INTEGER:
        return serial.numbers(LOGICAL if kind == "b" else INTEGER, np.where(gaps, NA_INTEGER, numbers))
    if kind != "f" and largest >= 2**53:  # a double would round them
        return _texts_to_r(column, gaps)
    return serial.numbers(DOUBLE, np.where(gaps, _NA_DOUBLE, numbers))


def _texts_to_r(column: Any, gaps: np.ndarray) -> bytes:
    return serial.texts([None if is_gap else str(cell) for cell, is_gap in zip(column.tolist(), gaps, strict=True)])


def _times_to_r(seconds: np.ndarray, gaps: np.ndarray) -> bytes:
    if not (seconds[~gaps] % _SECONDS_A_DAY).any():
        days = np.where(gaps, _NA_DOUBLE, seconds / _SECONDS_A_DAY)
        return serial.numbers(DOUBLE, days, {"class": serial.texts(["Date"])})
    attributes = {"class": serial.texts(["POSIXct", "POSIXt"]), "tzone": serial.texts(["UTC"])}
    return serial.numbers(DOUBLE, np.where(gaps, _NA_DOUBLE, seconds), attributes)
