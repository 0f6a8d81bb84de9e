"""Tidy tables of outputs whose dimensions differ."""

import math
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.slabs import cells_in, slab_shape
from sweep.design.labels import LABELS
from sweep.store.conventions import TABLE_KEY

Data = TypeVar("Data", xr.Dataset, xr.DataArray)

_MOST_CELLS_FOR_A_ROW = 4


def table_keys(data: xr.Dataset | xr.DataArray, dim: Hashable) -> list[Hashable]:
    """Returns the coordinates that identify the rows of a table along `dim`, if it is a table's dimension."""
    return [name for name, coord in data.coords.items() if coord.dims == (dim,) and TABLE_KEY in coord.attrs]


def along_keys(data: Data) -> Data:
    """Lays each table along its keys, such as species and year, instead of its row numbers, for display."""
    for dim in list(data.dims):
        keys = table_keys(data, dim)
        if not keys:
            continue
        combinations = math.prod(len(np.unique(data[key])) for key in keys)
        if len(keys) == 1:
            data = data.swap_dims({dim: keys[0]}).drop_vars([dim], errors="ignore")
        elif combinations <= _MOST_CELLS_FOR_A_ROW * data.sizes[dim]:
            levels: Any = keys
            data = data.set_index({dim: levels}).unstack([dim])
        else:  # nested keys, such as the sites of each region, would leave mostly gaps
            labels = [", ".join(map(str, row)) for row in zip(*(data[key].values for key in keys), strict=True)]
            data = data.drop_vars(keys).assign_coords({dim: labels})
        for key in set(keys) & set(data.coords):
            data = data.assign_coords({key: data[key].drop_attrs()})
    return data


def tidy_columns(
    ds: xr.Dataset, arrays: Sequence[xr.DataArray], swept: Collection[Hashable], without: Collection[str]
) -> list[Hashable | None]:
    """Returns the coordinates that name a row: the sweep's, None for the output, then the outputs' own."""
    dims = [dim for dim in dict.fromkeys(dim for array in arrays for dim in array.dims) if dim not in without]
    columns: list[Hashable | None] = []
    for dim in dims:
        if dim in swept:
            along = [name for name, coord in ds.coords.items() if coord.dims == (dim,) and name not in (dim, *LABELS)]
            columns += [dim, *along]
    columns.append(None)
    for dim in dims:
        if dim not in swept:
            columns += [dim, *table_keys(ds, dim)]
    return columns


def tidy(
    array: xr.DataArray,
    slab: Mapping[Hashable, slice],
    columns: Sequence[Hashable | None],
    output: str,
    values: Mapping[str, np.ndarray],
) -> pd.DataFrame:
    """Returns a row for each cell of a slab of `array`, in C order. A coordinate that it lacks is left empty."""
    shape = slab_shape(slab, array.sizes)
    rows = len(next(iter(values.values())))
    table: dict[Hashable, object] = {}
    for name in columns:
        heading = f"{name} (parameter)" if name in ("output", *values) else name
        if name is None:
            table["output"] = np.full(rows, output, object)
        elif name in array.dims or (name in array.coords and array[name].ndim):
            cells = cells_in(array[name].variable, slab, shape)
            is_swept = name in columns[: columns.index(None)]
            # Nullable integers, so that a year stays 2001 beside an output that has none.
            table[heading] = pd.array(cells) if cells.dtype.kind in "iu" and not is_swept else cells
        else:
            table[heading] = pd.array([pd.NA], "Int64").repeat(rows)
    return pd.DataFrame(table | dict(values))
