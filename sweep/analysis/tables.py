"""Tidy tables of outputs whose dimensions differ."""

from collections.abc import Collection, Hashable, Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from sweep.design.labels import LABELS


def tidy_columns(
    ds: xr.Dataset, arrays: Sequence[xr.DataArray], swept: Collection[Hashable], without: Collection[str]
) -> list[Hashable | None]:
    """The coordinates that name a row: the sweep's, then None for the output, then the outputs' own dimensions."""
    dims = [dim for dim in dict.fromkeys(dim for array in arrays for dim in array.dims) if dim not in without]
    columns: list[Hashable | None] = []
    for dim in dims:
        if dim in swept:
            along = [name for name, coord in ds.coords.items() if coord.dims == (dim,) and name not in (dim, *LABELS)]
            columns += [dim, *along]
    return [*columns, None, *(dim for dim in dims if dim not in swept)]


def tidy(
    array: xr.DataArray,
    slab: Mapping[Hashable, slice],
    columns: Sequence[Hashable | None],
    output: str,
    values: Mapping[str, np.ndarray],
) -> pd.DataFrame:
    """A row for each cell of a slab of `array`, in C order. A coordinate that the array lacks is left empty."""
    shape = {dim: len(range(array.sizes[dim])[cut]) for dim, cut in slab.items()}
    rows = len(next(iter(values.values())))
    table: dict[Hashable, object] = {}
    for name in columns:
        heading = f"{name} (parameter)" if name in ("output", *values) else name
        if name is None:
            table["output"] = np.full(rows, output, object)
        elif name in array.dims or (name in array.coords and array[name].ndim):
            cells = array[name].variable.isel(slab, missing_dims="ignore").compute().set_dims(shape).values.ravel()
            # Nullable integers, so that a year stays 2001 beside an output that has none.
            table[heading] = (
                pd.array(cells) if cells.dtype.kind in "iu" and name not in columns[: columns.index(None)] else cells
            )
        else:
            table[heading] = pd.array([pd.NA], "Int64").repeat(rows)
    return pd.DataFrame(table | dict(values))
