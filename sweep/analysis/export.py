"""A result as tidy tables: one with a row for each run, and a long one for each set of outputs' dimensions."""

import json
import math
from collections.abc import Collection, Hashable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.slabs import cells_in, slab_shape, slabs
from sweep.errors import InputError
from sweep.store.conventions import EXACT_IN, WHOLE_NUMBERS
from sweep.store.names import free_name
from sweep.store.runs.ledger import STATUS_NAMES

_CELLS_IN_A_PART = 2**20


class Tables:
    """The tables of one result. `outputs` lists the outputs of each, under the dimensions that they add to a run."""

    def __init__(self, ds: xr.Dataset) -> None:
        self._ds = ds
        self._swept = ds["status"].dims
        self._fixed = json.loads(ds.attrs.get("parameters", "{}"))
        self._run = free_name("run", {*map(str, ds.variables), *map(str, ds.dims), *self._fixed})
        self.outputs: dict[tuple[Hashable, ...], list[Hashable]] = {(): []}  # by their own dimensions
        for name, array in ds.drop_vars("status").data_vars.items():
            self.outputs.setdefault(tuple(dim for dim in array.dims if dim not in self._swept), []).append(name)

    def parts(self, output_dims: tuple[Hashable, ...]) -> Iterator[pd.DataFrame]:
        """Yields the table of the outputs with these dimensions, in parts that fit in memory.

        With none, it has a row for each run, with its status and all its parameters. Otherwise it is a long table,
        with the run's number and varied parameters, and no rows that are only padding.
        """
        sizes = {dim: self._ds.sizes[dim] for dim in (*self._swept, *output_dims)}
        labels = self._label_names(sizes)
        width = len(labels) + len(self.outputs[output_dims])
        if not output_dims:
            width += len(self._fixed)
        for slab in slabs(sizes, max(_CELLS_IN_A_PART // (width + 2), 1)):
            yield self._part(slab, labels, output_dims)

    def _label_names(self, dims: Collection[Hashable]) -> list[Hashable]:
        """Returns each dimension, followed by the coordinates whose last dimension it is."""
        coords = {name: coord for name, coord in self._ds.coords.items() if coord.ndim and {*coord.dims} <= {*dims}}
        names: list[Hashable] = []
        for dim in dims:
            names.append(dim)
            names += [name for name, coord in coords.items() if coord.dims[-1] == dim]
        return names

    def _part(
        self, slab: dict[Hashable, slice], labels: list[Hashable], output_dims: tuple[Hashable, ...]
    ) -> pd.DataFrame:
        ds = self._ds
        shape = slab_shape(slab, ds.sizes)

        def column(name: Hashable) -> Any:
            return _typed(cells_in(ds[name].variable, slab, shape), ds[name])

        if self._swept:
            positions = [cells_in(xr.Variable(dim, np.arange(ds.sizes[dim])), slab, shape) for dim in self._swept]
            runs = np.ravel_multi_index(positions, ds["status"].shape)
        else:
            runs = np.zeros(math.prod(shape.values()), int)
        table: dict[Hashable, Any] = {self._run: runs}
        table |= {name: column(name) for name in labels}
        status = cells_in(ds["status"].variable, slab, shape)
        is_long = bool(output_dims)
        if not is_long:
            table |= {name: self._fixed_column(name, len(runs)) for name in self._fixed if name not in table}
            table["status"] = np.array(STATUS_NAMES)[status]

        outputs = {name: column(name) for name in self.outputs[output_dims]}
        frame = pd.DataFrame(table | outputs)
        for name, values in outputs.items():
            if values.dtype == "string":  # whose gaps are stored as empty text
                frame[name] = frame[name].mask((frame[name] == "") & ((status != 0) | is_long))
        if is_long:
            return frame[frame[list(outputs)].notna().any(axis=1)]
        return frame

    def _fixed_column(self, name: str, rows: int) -> Any:
        value = self._fixed[name]
        if value is None or isinstance(value, list | dict | str):
            text = json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value
            return pd.array([text] * rows, "string")
        return np.full(rows, value)


def _typed(values: np.ndarray, source: xr.DataArray) -> Any:
    """Returns values as a column in which text, whole numbers and booleans keep their type in spite of gaps."""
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
