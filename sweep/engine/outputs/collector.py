"""Turns what a function returns, run by run, into column arrays."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from sweep.design.plan import compact
from sweep.engine.outcome import DIGITS, LONE_LABEL, TABLE, Block, Column
from sweep.engine.outputs.arrays import rounded_with_digits, storable_array, storable_labels
from sweep.engine.outputs.flatten import Labelled, OutputError, flatten, is_table, joined_label
from sweep.introspection.values import LARGEST_EXACT_INTEGER

# Of a table's dimension: the name of its index, under which its labels are also given.
INDEX_NAME = "index_name"

_SCALARS = {float, bool, str, int, np.float64, np.float32, np.int64, np.int32, np.bool_}
_ENCODING_ATTRIBUTES = {"coordinates", "dtype", "scale_factor", "add_offset", "missing_value"}


@dataclasses.dataclass
class _Group:
    """The runs so far whose outputs are laid out alike, and which will make one block."""

    layout: dict[str, Column]
    runs: list[int] = dataclasses.field(default_factory=list)
    cells: list[Any] = dataclasses.field(default_factory=list)  # row after row: a tuple for each would be slow to keep


class Collector:
    """Gathers the results of a batch's runs into blocks. `dims` are those that the model declares, by output."""

    def __init__(self, dims: Mapping[str, tuple[str, ...]]) -> None:
        self._dims = dims
        self._groups: dict[Any, _Group] = {}
        self.nbytes = 0  # of arrays; runs that return only numbers are limited by their count

    def add(self, run: int, result: Any) -> None:
        """Keeps a copy of a run's result, or raises `OutputError` if it cannot be stored."""
        if type(result) is not dict:
            result = {"value": result} if type(result) in _SCALARS else flatten(result)
        # Numbers cannot change after the run, so they need no copy: the path that quick models take.
        row: Any = result.values()
        key: Any = (*result, *map(type, row))
        if (group := self._groups.get(key)) is None:
            columns = self._columns(flatten(result))
            if not _SCALARS.issuperset(map(type, row)) or list(columns) != list(result):
                key = tuple((name, *_signature(column)) for name, column in columns.items())
                row = tuple(column.values for column in columns.values())
                self.nbytes += sum(values.nbytes for values in row)
            if (group := self._groups.get(key)) is None:
                _check_dimensions(columns)
                group = self._groups[key] = _Group(columns)
        group.runs.append(run)
        group.cells += row

    def blocks(self) -> list[Block]:
        """Returns the results so far, with one block for each layout."""
        blocks = []
        for group in self._groups.values():
            width = len(group.layout)
            columns = {
                name: _of_all_runs(name, column, group.cells[place::width])
                for place, (name, column) in enumerate(group.layout.items())
            }
            blocks.append(Block(compact(np.array(group.runs)), columns))
        return blocks

    def _columns(self, result: dict[Any, Any]) -> dict[str, Column]:
        """Returns one run's flattened outputs as arrays with dimensions and labels."""
        # A table for which the model declares dims has the layout that it declares.
        declared_tables = {
            value.dims[:1]
            for name, value in result.items()
            if name in self._dims and isinstance(value, Labelled) and not value.is_named
        }
        columns = {name: self._column(name, value, declared_tables) for name, value in result.items()}
        if any(column.dims for column in columns.values()):
            self._share_labels(columns)
        return columns

    def _column(self, name: str, value: Any, declared_tables: set[tuple[str, ...]]) -> Column:
        if is_table(value):
            return self._table(name, value)
        if hasattr(value, "to_xarray"):
            return self._series(name, value)
        if hasattr(value, "coords") and hasattr(value, "dims"):
            return self._data_array(name, value)
        if isinstance(value, Labelled):
            column = self._labelled(name, value)
            if value.rows and value.dims[:1] not in declared_tables:
                column.attrs[TABLE] = dict(vars(value.rows))
            return column
        values = storable_array(name, value)
        return Column(values, self._dims_of(name, values))

    def _labelled(self, name: str, array: Labelled) -> Column:
        values = storable_array(name, array.values)
        returned_dims = array.dims + tuple(f"{name}_dim_{axis}" for axis in range(len(array.dims), values.ndim))
        dims = self._dims_of(name, values) if name in self._dims and not array.is_named else returned_dims
        renamed = dict(zip(returned_dims, dims, strict=True))
        coords = {renamed[dim]: storable_labels(dim, labels) for dim, labels in array.labels.items()}
        column = Column(values, tuple(renamed.values()), coords)
        if array.lone_label:
            column.attrs[LONE_LABEL] = {"label": array.lone_label}
        return column

    def _series(self, name: str, series: Any) -> Column:
        series = series.rename_axis([level or f"{name}_index" for level in series.index.names])
        if series.dtype.kind in "iu" and (series.astype(float).abs() >= LARGEST_EXACT_INTEGER).any():
            series = series.astype(object)  # gaps would make floats of them
        return self._data_array(name, series.to_xarray())

    def _dims_of(self, name: str, values: np.ndarray) -> tuple[str, ...]:
        dims = self._dims.get(name)
        if dims is None:
            return tuple(f"{name}_dim_{axis}" for axis in range(values.ndim))
        if len(dims) != values.ndim:
            raise OutputError(f"output {name!r} has shape {values.shape}, but its declared dims are {dims}")
        return dims

    def _table(self, name: str, table: Any) -> Column:
        values = storable_array(name, table)
        column = Column(values, self._dims_of(name, values))
        for dim, index in zip(column.dims, table.axes, strict=True):
            if index.is_unique and (index.nlevels > 1 or not index.hasnans):
                labels = index if index.dtype.kind in "iuf" else list(map(joined_label, index))
                try:
                    column.coords[dim] = storable_labels(dim, labels)
                except OutputError:
                    column.coords[dim] = storable_labels(dim, list(map(str, labels)))
                if isinstance(index.name, str) and name not in self._dims:
                    column.attrs[dim] = {"long_name": index.name, INDEX_NAME: index.name}
        return column

    def _data_array(self, name: str, array: Any) -> Column:
        values = storable_array(name, array.values)
        returned_dims = tuple(map(str, array.dims))
        unnamed = returned_dims == tuple(f"dim_{axis}" for axis in range(values.ndim))  # xarray's stand-ins
        dims = self._dims_of(name, values) if unnamed else returned_dims
        column = Column(values, dims, attrs={"": _attributes(array.attrs)})
        for returned_dim, dim in zip(returned_dims, dims, strict=True):
            if returned_dim in array.coords:
                coordinate = array.coords.variables[returned_dim]
                column.coords[dim] = storable_labels(dim, coordinate.values)
                column.attrs[dim] = _attributes(coordinate.attrs)
        return column

    def _share_labels(self, columns: dict[str, Column]) -> None:
        """Gives a plain array the labels that the same run gives its dimension elsewhere."""
        labels = {dim: values for column in columns.values() for dim, values in column.coords.items()}
        dims_that_are_outputs = {dim for column in columns.values() for dim in column.dims} & columns.keys()
        for dim in dims_that_are_outputs:
            if columns[dim].values.ndim != 1:
                raise OutputError(f"{dim!r} names both an output and a dimension: rename one")
            labels[dim] = storable_labels(dim, columns.pop(dim).values)
        for name, column in columns.items():
            if TABLE in column.attrs and column.dims[0] in dims_that_are_outputs:
                column.attrs[TABLE]["labels"] = "column"
            for dim, length in zip(column.dims, column.values.shape, strict=True):
                if dim in labels and len(column.coords.setdefault(dim, labels[dim])) != length:
                    raise OutputError(f"output {name!r} has {length} values for {len(labels[dim])} labels of {dim!r}")


def _of_all_runs(name: str, first: Column, cells: list[Any]) -> Column:
    """Returns one output of a group of runs, with the dimensions and labels of the `first`."""
    if isinstance(cells[0], np.ndarray) and len({cell.dtype for cell in cells}) == 1:
        values = np.stack(cells) if cells[0].dtype == object else np.array(cells)
    else:
        values = storable_array(name, cells)
    if values.dtype != object:
        return dataclasses.replace(first, values=values)
    rounded, digits = rounded_with_digits(values)
    return dataclasses.replace(first, values=rounded, attrs=first.attrs | {DIGITS: {"values": digits}})


def _check_dimensions(columns: dict[str, Column]) -> None:
    for name, column in columns.items():
        if len(set(column.dims)) < len(column.dims):
            raise OutputError(f"output {name!r} has the same dimension twice: name them apart")
        for dim, labels in column.coords.items():
            if len(np.unique(labels)) < len(labels) or (labels != labels).any():
                raise OutputError(f"the labels of {dim!r} repeat or are missing: give each position its own")


def _signature(column: Column) -> tuple[Any, ...]:
    """Returns a key that is equal for the outputs of runs that can be stored as one block."""
    labels = ((dim, values.dtype.str, values.tobytes()) for dim, values in column.coords.items())
    marks = (tuple(column.attrs[mark].values()) for mark in (TABLE, LONE_LABEL) if mark in column.attrs)
    return column.values.shape, column.values.dtype.kind, column.dims, *labels, *marks


def _attributes(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Returns the attributes that NetCDF can hold, and that would not make a reader rescale or mask the values."""
    kept = {}
    for key, value in attrs.items():
        if isinstance(key, str) and key[:1].isalpha() and key not in _ENCODING_ATTRIBUTES:
            plain = np.asarray(value, dtype=object if isinstance(value, str | dict) else None)
            kept[key] = plain.tolist() if plain.dtype.kind in "iuf" and plain.ndim < 2 else str(value)
    return kept
