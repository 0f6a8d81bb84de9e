"""Turns the values that a user lists into the arrays that an axis holds."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.introspection.values import DEFAULT, Gap, as_numbers, column, from_numpy

Columns = dict[str, np.ndarray]


def axis_values(name: str, values: Any) -> np.ndarray:
    """Returns a parameter's values as an array of 64-bit numbers, or of objects for anything else."""
    if isinstance(values, str | bytes | Mapping | set | frozenset) or not isinstance(values, Iterable):
        raise InputError(f"{name}: an axis is a list of values: write [{values!r}], or make {name} fixed")
    if isinstance(values, range):
        values = np.arange(values.start, values.stop, values.step)
    if hasattr(values, "columns"):
        raise InputError(f"{name}: an axis is a list of values: write [table], or give the table to `cases`")
    if hasattr(values, "__array__") and not _is_pandas_dates(values):
        values = np.array(values)
    if isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in "if":
        array = values.astype(np.int64 if values.dtype.kind == "i" else np.float64)
    else:
        array = column(list(map(from_numpy, values)))
    if not len(array):
        raise InputError(f"{name}: the axis is empty: give it at least one value")
    return array


def _is_pandas_dates(values: Any) -> bool:
    return hasattr(values, "to_list") and values.dtype.kind == "M"


def case_columns(cells: Mapping[str, list[Any]]) -> tuple[Columns, Columns]:
    """Returns the parameters' columns and the labels of a table of cases. The column named `case` is the label."""
    if not cells or not len(next(iter(cells.values()))):
        raise InputError("cases: there are none: give a list of rows such as [{'r': 0.1, 'K': 50}], or a table")
    labels = {"case": _case_labels(cells["case"])} if "case" in cells else {}
    columns = {name: axis_values(name, values) for name, values in cells.items() if name != "case"}
    return columns, labels


def _case_labels(values: list[Any]) -> np.ndarray:
    if any(value is DEFAULT or isinstance(value, Gap) for value in values):
        raise InputError("cases: some have no label: fill `case` in every row, or in none")
    labels = as_numbers(column(values))
    if labels.dtype == object:
        labels = column(list(map(str, values)))
    names, counts = np.unique(labels, return_counts=True)
    if counts.max() > 1:
        raise InputError(f"cases: the label {names[counts.argmax()]} is there twice: give each case its own")
    return labels
