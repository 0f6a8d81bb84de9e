"""A result as tidy tables: one with a row for each run, and a long one for each set of outputs' dimensions."""

import json
import math
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.slabs import slabs
from sweep.errors import InputError
from sweep.store.conventions import EXACT_IN, WHOLE_NUMBERS
from sweep.store.names import free_name
from sweep.store.runs.ledger import STATUS_NAMES

_CELLS_IN_A_PART = 2**20


class Tables:
    def __init__(self, ds: xr.Dataset) -> None:
        self._ds, self._swept = ds, ds["status"].dims
        self._fixed = json.loads(ds.attrs.get("parameters", "{}"))
        self._run = free_name("run", {*map(str, ds.variables), *map(str, ds.dims), *self._fixed})
        self.outputs: dict[tuple[Hashable, ...], list[Hashable]] = {(): []}  # by their own dimensions
        for name, array in ds.drop_vars("status").data_vars.items():
            self.outputs.setdefault(tuple(dim for dim in array.dims if dim not in self._swept), []).append(name)

    def parts(self, own: tuple[Hashable, ...]) -> Iterator[pd.DataFrame]:
        """A long table has the run's number and varied parameters, and no rows that are only padding."""
        ds = self._ds
        sizes = {dim: ds.sizes[dim] for dim in (*self._swept, *own)}
        along = [name for name, coord in ds.coords.items() if coord.ndim and set(coord.dims) <= sizes.keys()]
        labels = [name for dim in sizes for name in (dim, *(each for each in along if ds[each].dims[-1] == dim))]
        width = len(labels) + len(self.outputs[own]) + (0 if own else len(self._fixed))
        for slab in slabs(sizes, max(_CELLS_IN_A_PART // (width + 2), 1)):
            shape = {dim: len(range(sizes[dim])[cut]) for dim, cut in slab.items()}

            def cells(variable: xr.Variable, slab: Any = slab, shape: Any = shape) -> np.ndarray:
                return variable.isel(slab, missing_dims="ignore").compute().set_dims(shape).values.ravel()

            places = [cells(xr.Variable(dim, np.arange(sizes[dim]))) for dim in self._swept]
            runs = (
                np.ravel_multi_index(places, ds["status"].shape) if places else np.zeros(math.prod(shape.values()), int)
            )
            table: dict[Hashable, Any] = {self._run: runs}
            table |= {name: _typed(cells(ds[name].variable), ds[name]) for name in labels}
            status = cells(ds["status"].variable)
            if not own:
                table |= {name: self._fixed_column(name, len(runs)) for name in self._fixed if name not in table}
                table["status"] = np.array(STATUS_NAMES)[status]
            outputs = {name: _typed(cells(ds[name].variable), ds[name]) for name in self.outputs[own]}
            frame = pd.DataFrame(table | outputs)
            for name, values in outputs.items():
                if values.dtype == "string":  # whose gaps are stored as empty text
                    frame[name] = frame[name].mask((frame[name] == "") & ((status != 0) | bool(own)))
            yield frame[frame[list(outputs)].notna().any(axis=1)] if own else frame

    def _fixed_column(self, name: str, rows: int) -> Any:
        value = self._fixed[name]
        if value is None or isinstance(value, list | dict | str):
            text = json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value
            return pd.array([text] * rows, "string")
        return np.full(rows, value)


def _typed(values: np.ndarray, source: xr.DataArray) -> Any:
    """Whole numbers and booleans stay so in spite of gaps."""
    if values.dtype.kind in "OUT":
        return pd.array(values.astype(object), "string")
    stored = np.dtype(source.encoding.get("dtype", values.dtype))
    if values.dtype.kind == "f" and (stored.kind in "iu" or source.encoding.get(WHOLE_NUMBERS)):
        if source.encoding.get("_FillValue") == -1:
            return pd.array(values, "Float64").astype("boolean")
        if not (np.abs(values) > 2**53).any():
            return pd.array(values, "Int64")
        if EXACT_IN in source.attrs:  # another column has their digits
            return values
        raise InputError(
            f"{source.name} has whole numbers above 2⁵³ and gaps, which no column of a table holds exactly: "
            "leave it out by naming the other outputs"
        )
    return values
