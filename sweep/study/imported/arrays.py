"""Puts the rows of a table in their places along a result's dimensions."""

import json
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.runs import EXCLUDED
from sweep.errors import InputError
from sweep.store.conventions import WHOLE_NUMBERS
from sweep.store.runs.ledger import STATUS_NAMES
from sweep.study.imported.source import values_of

_MOST_EMPTY_CELLS = 10**8


@dataclass(frozen=True)
class Dimension:
    """A dimension of the result, with each row's position along it, and its coordinates by name."""

    name: str
    positions: np.ndarray
    coords: dict[str, np.ndarray]

    @property
    def size(self) -> int:
        return len(self.coords[self.name])

    def at_first_rows(self, column: pd.Series) -> np.ndarray:
        """Returns the column's value in the first row at each position."""
        first_rows = np.unique(self.positions, return_index=True)[1]
        return values_of(column.iloc[first_rows])

    def determines(self, column: pd.Series) -> bool:
        """Tells whether the column has one value at each position."""
        return bool((column.groupby(self.positions).nunique(dropna=False) == 1).all())


def dimension_of(column: pd.Series, in_order: bool) -> Dimension:
    """Returns a dimension along a column's distinct values: sorted if `in_order`, and otherwise as they come."""
    name = str(column.name)
    positions, distinct = pd.factorize(values_of(column), sort=in_order, use_na_sentinel=False)
    return Dimension(name, positions, {name: np.asarray(distinct)})


def has_repeated_places(dimensions: Sequence[Dimension], rows: int) -> bool:
    """Tells whether two rows have the same position along every dimension."""
    if not dimensions:
        return rows > 1
    return bool(pd.DataFrame({dim.name: dim.positions for dim in dimensions}).duplicated().any())


def output_variable(column: pd.Series, dimensions: Sequence[Dimension]) -> xr.Variable:
    """Returns a column as an array along the dimensions, with gaps where the table has no row."""
    values = values_of(column)
    gap: Any = {"U": "", "M": np.datetime64("NaT", "us")}.get(values.dtype.kind, np.nan)
    has_gaps = math.prod(dim.size for dim in dimensions) > len(values)
    kind = pd.api.types.infer_dtype(column, skipna=True)
    if has_gaps and values.dtype.kind in "biu":
        values = values.astype(float)
    variable = xr.Variable([dim.name for dim in dimensions], _placed(values, dimensions, gap))
    if values.dtype.kind == "f" and kind == "boolean":
        variable.encoding = {"dtype": np.dtype(np.int8), "_FillValue": -1}
    elif values.dtype.kind == "f" and kind == "integer":
        variable.attrs[WHOLE_NUMBERS] = 1
    return variable


def status_variable(flags: np.ndarray, dimensions: Sequence[Dimension]) -> xr.Variable:
    """Returns the rows' status flags as an array. A run for which the table has no row counts as excluded."""
    attrs = {
        "long_name": "status of the run",
        "flag_values": np.arange(len(STATUS_NAMES), dtype=np.int8),
        "flag_meanings": " ".join(STATUS_NAMES),
    }
    return xr.Variable([dim.name for dim in dimensions], _placed(flags.astype(np.int8), dimensions, EXCLUDED), attrs)


def stated_status(frame: pd.DataFrame) -> np.ndarray | None:
    """Returns the flags in a column `status`, or None unless all its cells are words that sweep uses there."""
    if "status" not in frame:
        return None
    flags = pd.Index(STATUS_NAMES).get_indexer(pd.Index(np.char.lower(values_of(frame["status"]).astype(str))))
    return flags if (flags >= 0).all() else None


def _placed(values: np.ndarray, dimensions: Sequence[Dimension], gap: Any) -> np.ndarray:
    shape = tuple(dim.size for dim in dimensions)
    if not shape:
        return values.reshape(())
    empty_cells = math.prod(shape) - len(values)
    if empty_cells > _MOST_EMPTY_CELLS:
        sizes = " × ".join(f"{dim.name} ({dim.size:,})" for dim in dimensions)
        raise InputError(f"{len(values):,} rows would be lost in an array of {sizes}: check which columns are which")
    array = np.full(shape, gap, values.dtype) if empty_cells > 0 else np.empty(shape, values.dtype)
    array[tuple(dim.positions for dim in dimensions)] = values
    return array


def coordinates(dimensions: Sequence[Dimension]) -> dict[str, xr.Variable]:
    """Returns the coordinates along all these dimensions."""
    return {name: xr.Variable(dim.name, values) for dim in dimensions for name, values in dim.coords.items()}


def _listed_in(value: Any) -> list[Any] | dict[str, Any] | None:
    """Returns the list or mapping that a cell holds as JSON, or None if it holds anything else."""
    if isinstance(value, str) and value.startswith(("[", "{")):
        with suppress(ValueError):
            return cast(list[Any] | dict[str, Any], json.loads(value))
    return None


def with_fixed(dataset: xr.Dataset, columns: Mapping[str, pd.Series]) -> xr.Dataset:
    """Records columns that hold one value as fixed parameters: in the attribute `parameters`, and as coordinates."""
    fixed: dict[str, Any] = {}
    for name, column in columns.items():
        (value,) = values_of(column.iloc[:1])
        if container := _listed_in(value):
            fixed[name] = container  # which is no coordinate in any result
            continue
        if column.isna().all():
            fixed[name] = None
            value = np.str_("none")
        else:
            fixed[name] = str(value) if isinstance(value, np.datetime64) else value.item()
        if name not in dataset.dims:
            dataset = dataset.assign_coords({name: value})
    return dataset.assign_attrs(parameters=json.dumps(fixed))
