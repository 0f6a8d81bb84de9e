"""Takes apart whatever a function returns, into named numbers, text, arrays and labelled arrays."""

import dataclasses
import numbers
from collections.abc import Iterator, Mapping
from types import ModuleType
from typing import Any

import numpy as np

from sweep.engine.outputs.table_rows import Rows, may_be_key

_DEEPEST = 12


class OutputError(Exception):
    """What the run returned cannot be stored."""


@dataclasses.dataclass
class Labelled:
    """An array along named dimensions, without the cost of xarray."""

    values: Any
    dims: tuple[str, ...]
    labels: dict[str, Any] = dataclasses.field(default_factory=dict)
    is_named: bool = False  # by the model itself, so that declared dims do not replace these
    rows: Rows | None = None  # for a column of a table
    lone_label: str = ""  # for a single value, in case other runs give several


def flatten(result: Any) -> dict[str, Any]:
    """Returns a run's outputs by name. What is nested gets the names on its path: `{"fit": {"r": 1}}` gives `fit_r`."""
    if result is None:
        raise OutputError("the function returned nothing: return a dict of outputs")
    if is_table(result):
        result = _columns_of(result)
    leaves = list(_leaves((), result))
    names = {}  # by position
    taken = set()
    # The shallowest first, so that it is they that keep their names.
    for position, (path, value) in sorted(enumerate(leaves), key=lambda item: len(item[1][0])):
        name = "_".join(path) or _name_of(value)
        while name in taken:
            name += "_"
        taken.add(name)
        names[position] = name
    return {names[position]: value for position, (_, value) in enumerate(leaves)}


def _name_of(value: Any) -> str:
    """Returns the name for a result that is a lone value. A Series or a DataArray may have one."""
    name = getattr(value, "name", None) if hasattr(value, "attrs") else None
    return str(name or "value")


def _columns_of(table: Any) -> Any:
    """Returns a DataFrame's columns as `to_xarray` would, which takes longer than many a run."""
    dim = table.index.name or "index"
    if table.index.nlevels > 1 or not isinstance(dim, str) or dim in table.columns or not table.columns.is_unique:
        return table.to_xarray()
    return _columns_along(dim, table)


def _columns_along(dim: str, table: Any) -> dict[Any, Labelled]:
    index = table.index
    rows: Rows | None
    if index.name is None and index.dtype.kind in "iu" and not index.is_unique:  # as `concat` leaves it
        labels = np.arange(len(index))
        rows = Rows()
    else:
        labels = index.to_numpy()
        rows = _rows_of(table)
    return {
        joined_label(name): Labelled(_cells_of(column), (dim,), {dim: labels}, is_named=True, rows=rows)
        for name, column in table.items()
    }


def _rows_of(table: Any) -> Rows | None:
    """Says what a table's row labels are. Returns None for an index that the model has named: that is a dimension."""
    index = table.index
    if index.name is not None or not len(table.columns):
        return None
    if index.dtype.kind not in "iu":
        return Rows("names")
    # Sorting or filtering leaves row numbers that mean nothing, but an index may also hold years.
    starts_with_key = may_be_key(str(table.columns[0]), table.dtypes.iloc[0].kind)
    return Rows("numbers" if starts_with_key or np.array_equal(index, np.arange(len(index))) else "names")


def _cells_of(column: Any) -> Any:
    """Integers with gaps stay in their Series, since `to_numpy` would make floats of them."""
    has_gaps = not isinstance(column.dtype, np.dtype) and column.dtype.kind in "iu"
    return column if has_gaps else column.to_numpy()


def is_table(value: Any) -> bool:
    """Checks whether this is a pandas DataFrame, without importing pandas."""
    # The class is asked, since some mappings offer every key as an attribute.
    return hasattr(type(value), "columns") and hasattr(type(value), "to_xarray")


def _leaves(path: tuple[str, ...], value: Any) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Yields each value that is stored whole, with the names that lead to it."""
    if len(path) > _DEEPEST:
        raise OutputError(f"output {path[0]!r} is nested without end: return only the numbers in it")
    if isinstance(value, np.ndarray) and value.dtype.names:
        dims = (_index_dim("_".join(path)),)[: value.ndim]
        value = {field: Labelled(value[field], dims) for field in value.dtype.names}
    is_plain = isinstance(value, np.ndarray | float | int | str | Labelled)
    parts = None if is_plain else _parts("_".join(path), value)
    if parts is None:
        yield path, value
        return
    for name, part in parts.items():
        if part is not None and not _is_bookkeeping(name, part):
            yield from _leaves((*path, str(name)) if name is not None else path, part)


def _is_bookkeeping(name: Any, part: Any) -> bool:
    """Checks for the private fields in which scipy's results keep their array library and number type."""
    return isinstance(part, ModuleType | np.dtype) and str(name).startswith("_")


def _parts(name: str, value: Any) -> Mapping[Any, Any] | None:
    """Returns a container's items by name, or None for what is stored whole. An item named None takes its name."""
    if hasattr(type(value), "data_vars"):
        coordinates = [key for key, coordinate in value.coords.items() if coordinate.ndim and key not in value.dims]
        return {key: value[key] for key in (*value.data_vars, *coordinates)}
    if is_table(value):
        return _table_parts(name, value)
    if type(value).__module__.startswith("polars") and hasattr(value, "columns"):
        return {column: Labelled(value[column].to_list(), (_index_dim(name),), rows=Rows()) for column in value.columns}
    if _is_mapping(value):
        return _mapping_parts(name, _as_dict(value))
    if hasattr(value, "_asdict"):
        # Inside a dict, one of numbers is an array like any tuple.
        return None if name and _is_array(value) else value._asdict()
    if isinstance(value, list | tuple) and value:
        return _list_parts(name, value)
    return _record(value)


def _is_mapping(value: Any) -> bool:
    """Checks for a mapping, or a class that works as one without saying so. Arrays and Series have keys too."""
    kind = type(value)
    if isinstance(value, Mapping):
        return True
    has_keys = hasattr(kind, "keys") and hasattr(kind, "__getitem__")
    return has_keys and not (hasattr(kind, "__array__") or hasattr(kind, "todense") or dataclasses.is_dataclass(kind))


def _as_dict(mapping: Any) -> dict[Any, Any]:
    """Some mappings have lists for their keys and values, and take a number for a position rather than a key."""
    if type(mapping) is dict:
        return mapping
    return dict(mapping.items()) if hasattr(type(mapping), "items") else dict(mapping)


def _mapping_parts(name: str, items: dict[Any, Any]) -> Mapping[Any, Any]:
    if {"t", "y", "t_events", "nfev"} <= items.keys():
        return _ode_parts(name, items)
    if items and not any(isinstance(key, str) for key in items) and all(map(_is_single, items.values())):
        dim = f"{name or 'value'}_index"
        return {None: Labelled(list(items.values()), (dim,), {dim: list(map(joined_label, items))})}
    return items


def _record(value: Any) -> Mapping[Any, Any] | None:
    """Returns the fields of a mapping, dataclass, pydantic model or namespace, and None for anything else."""
    if _is_mapping(value):
        return _as_dict(value)
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if hasattr(value, "model_dump"):
        return dict(value)
    return vars(value) if type(value).__name__ == "SimpleNamespace" else None


def _is_single(value: Any) -> bool:
    return value is None or isinstance(value, str | numbers.Number | np.generic) or hasattr(value, "isoformat")


def _is_array(items: Any) -> bool:
    try:
        return np.array(items).dtype.kind in "biuf" or all(isinstance(item, str) for item in items)
    except ValueError:
        return False


def _index_dim(name: str) -> str:
    return f"{name}_index" if name else "index"


def joined_label(label: Any) -> Any:
    """Returns a label of several levels as one text, and any other as it is."""
    return ", ".join(map(str, label)) if isinstance(label, tuple) else label


def _table_parts(name: str, table: Any) -> Mapping[Any, Any] | None:
    """Returns an output for each column, or None for a table with one kind of cell, which is one array."""
    if table.empty:
        return {}
    cells = table.to_numpy()
    if cells.dtype.kind in "biuf":
        return None
    kinds = set(map(type, cells.ravel().tolist()))
    is_text = all(issubclass(kind, str) for kind in kinds)
    is_numbers = all(issubclass(kind, numbers.Real | None) for kind in kinds)
    if cells.dtype == object and (is_text or is_numbers):
        return None
    # The index has the table's name in front, since another table may have an index of the same name.
    levels = [f"{name}_{level or 'index'}" for level in table.index.names]
    if table.index.is_unique and list(table.index.names) == [None]:
        return _columns_along(levels[0], table)
    if table.index.is_unique and len(set(levels)) == len(levels):
        return {joined_label(label): column for label, column in table.rename_axis(levels).items()}
    return {
        joined_label(label): Labelled(column.tolist(), (f"{name}_row",), rows=Rows())
        for label, column in table.reset_index(allow_duplicates=True).items()
    }


def _list_parts(name: str, items: Any) -> Mapping[Any, Any] | None:
    """Returns the outputs in a list or tuple of records, tables or unlike things, or None if it makes one array."""
    if hasattr(items[0], "_asdict") and not _is_array(items[0]):
        items = [item._asdict() for item in items]
    if _record(items[0]) is not None and all(_record(item) is not None for item in items):
        records = [flatten(item) for item in items]
        fields = dict.fromkeys(field for record in records for field in record)
        rows = Rows(is_frame=False)
        return {
            field: Labelled([record.get(field) for record in records], (_index_dim(name),), rows=rows)
            for field in fields
        }
    if _is_single(items[0]) and isinstance(items, list):
        return None
    if all(hasattr(item, "to_xarray") and item.ndim == items[0].ndim for item in items) and _is_array(items):
        return {None: _stacked(name or "value", items)}
    is_nested = any(is_table(item) or hasattr(item, "data_vars") or _record(item) is not None for item in items)
    # As in `return times, sizes`, where they do not make one array.
    if is_nested or (isinstance(items, tuple) and not _is_array(items) and not all(map(_is_single, items))):
        return {position if name else f"value_{position}": item for position, item in enumerate(items)}
    return None


def _stacked(name: str, tables: Any) -> Labelled:
    """Stacks tables or series of one shape, each put in the order of the first if it has the same labels."""
    dims = tuple(f"{name}_dim_{axis}" for axis in range(1 + tables[0].ndim))
    labels = {}
    for axis, first in enumerate(tables[0].axes):
        if all(table.axes[axis].is_unique and set(table.axes[axis]) == set(first) for table in tables):
            tables = [table.reindex(first, axis=axis) for table in tables]
            labels[dims[1 + axis]] = list(map(joined_label, first))
    return Labelled(np.array(tables), dims, labels)


def _ode_parts(name: str, solution: Mapping[str, Any]) -> Mapping[str, Any]:
    """Takes apart what scipy's `solve_ivp` returns: `y` lies along `t`, and each event has its value times."""
    time = f"{name}_t".lstrip("_")
    state = f"{name}_state".lstrip("_")
    parts = {key: value for key, value in solution.items() if key not in ("t", "y", "sol", "t_events", "y_events")}
    states = np.asarray(solution["y"])
    if states.ndim == 2:
        parts = {"y": Labelled(states, (state, time), {time: solution["t"]})} | parts
    for number, (times, values) in enumerate(zip(solution["t_events"] or (), solution["y_events"] or (), strict=True)):
        event = f"{name}_event_{number}".lstrip("_")
        if len(times):
            parts[f"t_events_{number}"] = Labelled(times, (event,))
            parts[f"y_events_{number}"] = Labelled(values, (event, state))
    return parts
