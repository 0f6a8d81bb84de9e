"""R's values as outputs."""

import re
from typing import Any

import numpy as np

from sweep.engine.outputs.flatten import Labelled, OutputError
from sweep.engine.runs.failures import masked
from sweep.introspection.external_model import ExternalError
from sweep.languages.r.serial import DOUBLE, INTEGER, LIST, LOGICAL, NA_INTEGER, STRING, Vector
from sweep.languages.tables import outputs_of_table

_NA_INTEGER_64 = -(2**63)
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
# What try() gives, once sapply() or c() has dropped its class and turned the numbers beside it into text.
_TRY_ERROR = re.compile(r"Error(?: in .*?)? : (.*)\n", re.DOTALL)


def outputs_from_r(value: Vector | None) -> Any:
    """Returns an R function's result as a Python model would have returned it."""
    if value is None:
        raise OutputError("the function returned NULL: end it with its result, such as list(final = n)")
    if value.kind != LIST and "dim" not in value.attributes and (names := value.attribute("names")):
        return dict(zip(_unique(names), _cells(value).tolist(), strict=True))
    return _output("", value)


def _output(name: str, value: Any) -> Any:
    if not isinstance(value, Vector):
        return None
    attributes = value.attributes
    if not attributes and value.kind == DOUBLE and len(value.values) == 1:
        return value.values.item()
    classes = value.attribute("class") or ()
    if "data.frame" in classes:
        rows = attributes.get("row.names")
        columns = dict(zip(_unique(value.attribute("names") or []), map(_column, value.values), strict=True))
        return outputs_of_table(name, columns, rows.values if rows and rows.kind == STRING else None)
    if value.kind == LIST:
        return _list(name, value)
    cells = _cells(value)
    if "dim" in attributes:
        return _array(name, value, cells.reshape(value.attribute("dim"), order="F"), "deSolve" in classes)
    if (span := value.attribute("tsp")) is not None:
        dim = f"{name}_time" if name else "time"
        return Labelled(cells, (dim,), {dim: span[0] + np.arange(len(cells)) / span[2]})
    if len(cells) == 1:  # R has no numbers but vectors, and many of its functions name them
        single = cells[0] if cells.dtype.kind == "M" else cells.tolist()[0]
        (label,) = value.attribute("names") or [""]
        return Labelled(single, (), lone_label=label) if name and label else single
    if names := value.attribute("names"):
        dim = f"{name or 'value'}_index"
        return Labelled(cells, (dim,), {dim: _unique(names)})
    return cells


def _list(name: str, value: Vector) -> Any:
    """Converts a list to a dict; or to a list if it holds bare vectors of one length, as lapply gives."""
    names = value.attribute("names")
    items = value.values
    is_plain = all(isinstance(item, Vector) and item.kind != LIST and not item.attributes for item in items)
    if names is None and is_plain and len({len(item.values) for item in items}) <= 1:
        return [_output(name, item) for item in items]
    keys = _unique(names or [""] * len(items))
    return {key: _output(f"{name}_{key}" if name else key, item) for key, item in zip(keys, items, strict=True)}


def _array(name: str, value: Vector, cells: np.ndarray, is_solution: bool) -> Any:
    """Labels a matrix or an array by its dimnames. A solution from deSolve becomes a table."""
    labels: list[Any] = [None] * cells.ndim
    axis_names = [""] * cells.ndim
    if dimnames := value.attributes.get("dimnames"):
        labels = [_unique(vector.values) if vector else None for vector in dimnames.values]
        axis_names = dimnames.attribute("names") or axis_names
    if is_solution and labels[1]:  # times, then a column for each state
        return outputs_of_table(name, dict(zip(labels[1], cells.T, strict=True)))
    dims = tuple(axis_name or f"{name or 'value'}_dim_{axis}" for axis, axis_name in enumerate(axis_names))
    coords = {dim: _as_numbers(texts) for dim, texts in zip(dims, labels, strict=True) if texts}
    return Labelled(cells, dims, coords)


def _as_numbers(labels: list[str]) -> list[Any]:
    """Returns labels as whole numbers if they all are, since R keeps years and ages as text."""
    if all(label.isdecimal() and str(int(label)) == label for label in labels):
        return [int(label) for label in labels]
    return labels


def _column(value: Any) -> np.ndarray:
    if not isinstance(value, Vector) or value.kind == LIST:
        raise OutputError("a column of the data frame is a list: return it apart, or unlist it")
    cells = _cells(value)
    return cells.reshape(value.attribute("dim"), order="F") if "dim" in value.attributes else cells


def _cells(value: Vector) -> np.ndarray:
    if value.kind == STRING:
        _refuse_errors(value.values)
        return np.array(value.values, object)
    cells, classes = value.values, value.attribute("class") or ()
    if "integer64" in classes:
        return _large_integers(cells.view("<i8"))
    if value.kind in (LOGICAL, INTEGER):
        gaps = cells == NA_INTEGER
        if "factor" in classes:
            return np.array([*value.attribute("levels"), ""], object)[np.where(gaps, 0, cells) - 1]
        if gaps.any():
            cells = np.where(gaps, np.nan, cells)
        else:
            cells = cells.astype(bool if value.kind == LOGICAL else np.int64)
    if "difftime" in classes:  # R picks the unit by the size, so it may differ from run to run
        return cells * float(_SECONDS[value.attribute("units")[0]])
    if "Date" in classes or "POSIXct" in classes:
        with np.errstate(invalid="ignore"):
            ticks = np.rint(cells * (86_400e6 if "Date" in classes else 1e6)).astype(np.int64)
        return np.where(np.isfinite(cells), ticks.astype("datetime64[us]"), np.datetime64("NaT", "us"))
    return cells


def _refuse_errors(texts: list[str | None]) -> None:
    """Fails the run if try() left an error among numbers.

    Text that is all errors, or errors and words, may be the model's own record of them.
    """
    errors = [match for text in texts if text and (match := _TRY_ERROR.fullmatch(text))]
    if errors and any(text and re.fullmatch(r"-?\d[\d.]*(e[-+]\d+)?", text) for text in texts):
        message = f"R error, which try() left among numbers: {errors[0][1].strip()}"
        raise ExternalError(message, masked(message))


def _large_integers(numbers: np.ndarray) -> np.ndarray:
    """Returns the integers of the package bit64, with None for a missing one."""
    gaps = numbers == _NA_INTEGER_64
    if not gaps.any():
        return numbers
    return np.where(gaps, np.array(None), numbers.astype(object))  # floats would round them


def _unique(names: list[str | None]) -> list[str]:
    """Adds its position to each name that is empty or repeated, both of which R allows."""
    if all(names) and len(set(names)) == len(names):
        return names  # type: ignore[return-value]
    unique = []
    for position, name in enumerate(names):
        if name and name not in names[:position]:
            unique.append(name)
        else:
            unique.append(f"{name or 'value'}_{position + 1}")
    return unique
