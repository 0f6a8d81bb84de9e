"""Turns what a function returns, run by run, into column arrays."""

import dataclasses
import numbers
import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from sweep.design.plan import compact
from sweep.engine.outcome import Block, Column
from sweep.errors import InputError

_SCALARS = {float, bool, str, int, np.float64, np.float32, np.int64, np.int32, np.bool_}
_NETCDF_NAME = re.compile(r"\w([^/\x00-\x1f\x7f]*[^/\x00-\x20\x7f])?")
_ENCODING_ATTRIBUTES = {"coordinates", "dtype", "scale_factor", "add_offset", "missing_value"}


class OutputError(Exception):
    """What the run returned cannot be stored."""


class NameClash(InputError):
    """An output's name is taken. Every run would do the same, so the sweep stops."""


def check_name(name: str, what: str, taken: Collection[str]) -> None:
    if name in taken:
        holder = "the result itself" if name in ("status", "replicate", "case", "sample") else "a parameter or label"
        raise NameClash(f"{what} {name!r} has the same name as {holder}: rename it, say to '{name}_out'")


@dataclasses.dataclass
class _Group:
    layout: dict[str, Column]
    runs: list[int] = dataclasses.field(default_factory=list)
    rows: list[tuple[Any, ...]] = dataclasses.field(default_factory=list)


class Collector:
    def __init__(self, dims: Mapping[str, tuple[str, ...]], taken: Collection[str]) -> None:
        self._dims, self._taken = dims, taken
        self._groups: dict[Any, _Group] = {}
        self.nbytes = 0  # of arrays; runs that return only numbers are limited by their count

    def add(self, run: int, result: Any) -> None:
        if type(result) is not dict:
            result = _as_dict(result)
        # Numbers cannot change after the run, so they need no copy: the path that quick models take.
        row = tuple(result.values())
        key: Any = (*result, *map(type, row))
        if (group := self._groups.get(key)) is None:
            columns = self._columns(result)
            if not _SCALARS.issuperset(map(type, row)):
                key = tuple((name, *_signature(column)) for name, column in columns.items())
                row = tuple(column.values for column in columns.values())
                self.nbytes += sum(values.nbytes for values in row)
            if (group := self._groups.get(key)) is None:
                self._check_names(columns)
                group = self._groups[key] = _Group(columns)
        group.runs.append(run)
        group.rows.append(row)

    def blocks(self) -> list[Block]:
        return [
            Block(
                compact(np.array(group.runs)),
                {
                    name: dataclasses.replace(column, values=_array(name, values))
                    for (name, column), values in zip(group.layout.items(), zip(*group.rows, strict=True), strict=True)
                },
            )
            for group in self._groups.values()
        ]

    def _columns(self, result: dict[Any, Any]) -> dict[str, Column]:
        columns: dict[str, Column] = {}
        for name, value in result.items():
            if value is None:
                continue
            if hasattr(value, "to_xarray") and not hasattr(value, "columns"):  # a pandas Series
                value = value.rename_axis([own or f"{name}_index" for own in value.index.names]).to_xarray()
            if hasattr(value, "coords") and hasattr(value, "dims"):
                columns[name] = self._labelled(name, value)
            else:
                values = _array(name, value)
                columns[name] = Column(values, self._dims_of(name, values))
        if any(column.dims for column in columns.values()):
            self._share_labels(columns)
        return columns

    def _dims_of(self, name: str, values: np.ndarray) -> tuple[str, ...]:
        dims = self._dims.get(name)
        if dims is None:
            return tuple(f"{name}_dim_{axis}" for axis in range(values.ndim))
        if len(dims) != values.ndim:
            raise OutputError(f"output {name!r} has shape {values.shape}, but its declared dims are {dims}")
        return dims

    def _labelled(self, name: str, array: Any) -> Column:
        values, dims = _array(name, array.values), tuple(map(str, array.dims))
        unnamed = dims == tuple(f"dim_{axis}" for axis in range(values.ndim))  # xarray's stand-ins
        names = self._dims_of(name, values) if unnamed else dims
        column = Column(values, names, attrs={"": _attributes(array.attrs)})
        for dim, own in zip(dims, names, strict=True):
            if dim in array.coords:
                coordinate = array.coords.variables[dim]
                column.coords[own] = _array(own, coordinate.values)
                column.attrs[own] = _attributes(coordinate.attrs)
        return column

    def _share_labels(self, columns: dict[str, Column]) -> None:
        """A plain array takes the labels that the same run gives its dimension elsewhere."""
        labels = {dim: own for column in columns.values() for dim, own in column.coords.items()}
        for dim in {dim for column in columns.values() for dim in column.dims} & columns.keys():
            if columns[dim].values.ndim != 1:
                raise OutputError(f"{dim!r} names both an output and a dimension: rename one")
            labels[dim] = columns.pop(dim).values
        for name, column in columns.items():
            for dim, length in zip(column.dims, column.values.shape, strict=True):
                if dim in labels and len(column.coords.setdefault(dim, labels[dim])) != length:
                    raise OutputError(f"output {name!r} has {length} values for {len(labels[dim])} labels of {dim!r}")

    def _check_names(self, columns: dict[str, Column]) -> None:
        for name, column in columns.items():
            for own in (name, *column.dims):
                if not isinstance(own, str) or not _NETCDF_NAME.fullmatch(own):
                    raise OutputError(f"{own!r} cannot be a name in NetCDF: use letters, digits and underscores")
                check_name(own, "output" if own is name else "dimension", self._taken)
            if len(set(column.dims)) < len(column.dims):
                raise OutputError(f"output {name!r} has the same dimension twice: name them apart")
            for dim, labels in column.coords.items():
                if len(np.unique(labels)) < len(labels) or (labels != labels).any():
                    raise OutputError(f"the labels of {dim!r} repeat or are missing: give each position its own")


def _as_dict(result: Any) -> dict[Any, Any]:
    if type(result) in _SCALARS:
        return {"value": result}
    if result is None:
        raise OutputError("the function returned nothing: return a dict of outputs")
    if hasattr(result, "columns") and hasattr(result, "to_xarray"):  # a DataFrame
        result = result.to_xarray()
    if hasattr(result, "data_vars"):
        extra = [name for name, coordinate in result.coords.items() if coordinate.ndim and name not in result.dims]
        return {name: result[name] for name in (*result.data_vars, *extra)}
    if isinstance(result, Mapping):
        return dict(result)
    if hasattr(result, "_asdict"):
        return dict(result._asdict())
    if dataclasses.is_dataclass(result):
        return {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    return {getattr(result, "name", None) or "value": result}


def _array(name: str, value: Any) -> np.ndarray:
    """A copy, since a function may hand back the same buffer every time."""
    if isinstance(value, np.ma.MaskedArray):
        value = np.ma.filled(value.astype(float), np.nan)
    try:
        array = np.array(value)
    except ValueError:
        raise OutputError(f"output {name!r} has rows of unequal length: pad them, or return them apart") from None
    if array.dtype.kind in "OT":
        items = array.ravel().tolist()
        if all(isinstance(item, str) for item in items):
            array = np.array(items, dtype=str).reshape(array.shape)
        elif all(item is None or isinstance(item, numbers.Real) for item in items):
            array = array.astype(float)
    if array.dtype.kind in "MS":
        array = array.astype(str)
    if array.dtype.kind not in "biufU":
        kind = type(value).__name__ if array.dtype == object else array.dtype
        raise OutputError(f"output {name!r} is of type {kind}: return real numbers, text, or arrays of them")
    return array.astype(float) if array.dtype.kind == "f" and array.itemsize not in (4, 8) else array


def _signature(column: Column) -> tuple[Any, ...]:
    labels = ((dim, own.dtype.str, own.tobytes()) for dim, own in column.coords.items())
    return column.values.shape, column.values.dtype.kind, column.dims, *labels


def _attributes(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Those that NetCDF can hold, and that would not make a reader rescale or mask the values."""
    kept = {}
    for key, value in attrs.items():
        if isinstance(key, str) and key[:1].isalpha() and key not in _ENCODING_ATTRIBUTES:
            plain = np.asarray(value, dtype=object if isinstance(value, str | dict) else None)
            kept[key] = plain.tolist() if plain.dtype.kind in "iuf" and plain.ndim < 2 else str(value)
    return kept
