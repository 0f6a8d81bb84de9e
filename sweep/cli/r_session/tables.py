"""Results as the data frames that an R session gets."""

import json
from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.export import Tables
from sweep.cli.r_session.wording import UNNAMED_DIMENSION
from sweep.errors import InputError, suggest

_NUMBERED_DIMENSIONS = ("replicate", "sample", "draw", "solution")


def table_of_runs(dataset: xr.Dataset, outputs: list[str]) -> tuple[pd.DataFrame, list[str]]:
    """Returns the table of these outputs, and the names of any that were left out for their dimensions.

    With none named it is the table of single values; or the long table, if all outputs have the same dimensions.
    """
    for name in outputs:
        if name not in dataset.data_vars:
            raise InputError(f"{name} is not an output: {suggest(name, map(str, dataset.data_vars))}")
    if outputs:
        dataset = dataset[list(dict.fromkeys([*outputs, "status"]))]
    tables = Tables(dataset)
    names_by_dims = {dims: list(map(str, names)) for dims, names in tables.outputs.items() if names}
    if outputs and len(names_by_dims) > 1:
        groups = "; ".join(", ".join(names) for names in names_by_dims.values())
        raise InputError(f"outputs: these have different dimensions, so open them one group at a time: {groups}")
    chosen_dims = next(iter(names_by_dims)) if len(names_by_dims) == 1 else ()
    table = pd.concat(tables.parts(chosen_dims), ignore_index=True)
    table[table.columns[0]] += 1  # the run's number
    fixed = json.loads(dataset.attrs.get("parameters", "{}"))
    table = table.drop(columns=[name for name in fixed if name in table and _is_only_fixed(name, dataset)])
    return table, [name for dims, names in names_by_dims.items() if dims != chosen_dims for name in names]


def _is_only_fixed(name: str, dataset: xr.Dataset) -> bool:
    """Tells whether no output, dimension or axis has the name of this fixed parameter."""
    is_label = name in dataset.coords and dataset[name].ndim > 0
    return not (is_label or name in dataset.data_vars or name in dataset.dims)


def tables_of_answer(answer: xr.Dataset) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    """Returns a table with a row for each draw, solution or setting; and a table for each variable that has more."""
    answer = answer.drop_vars("chain", errors="ignore")
    first_parameter = next(iter(answer.data_vars.values()))
    other_dims = [dim for dim in answer.dims if dim not in first_parameter.dims]
    table = _as_table(answer.drop_dims(other_dims), first_parameter.dims)
    if "solution" in first_parameter.dims:  # fronts of different lengths are padded
        table = table[table[first_parameter.name].notna() & (table[first_parameter.name] != "")]
    details = {}
    for name, variable in answer.data_vars.items():
        if not set(variable.dims).isdisjoint(other_dims):
            details[str(name)] = _as_table(variable.reset_coords(drop=True).to_dataset(), variable.dims)
    return table, details


def _as_table(dataset: xr.Dataset, dims: tuple[Hashable, ...]) -> pd.DataFrame:
    if dims:
        return dataset.to_dataframe(dims).reset_index()
    return pd.DataFrame({name: [dataset[name].item()] for name in (*dataset.data_vars, *dataset.coords)})


def positions_of_values(table: pd.DataFrame, dataset: xr.Dataset) -> dict[str, np.ndarray]:
    """Returns each row's position, from 1, along each axis. With it R puts back the values as they were given."""
    positions = {}
    for name, coord in dataset.coords.items():
        if coord.ndim != 1 or name not in table or coord.dims[0] not in (name, "case"):
            continue
        first_rows = pd.Series(coord.values).drop_duplicates()
        found = pd.Index(first_rows.to_numpy(object)).get_indexer(pd.Index(table[name].to_numpy(object)))
        if (found >= 0).all():
            positions[str(name)] = first_rows.index.to_numpy()[found] + 1
    return positions


def numbered_from_one(table: pd.DataFrame, dataset: xr.Dataset) -> pd.DataFrame:
    """Returns the table with replicates, samples, draws and unlabelled positions counted as R counts."""
    table = table.copy(deep=False)
    for dim in dataset.dims:
        if dim in table and _is_position(dim, dataset):
            table[dim] = pd.to_numeric(table[dim]).astype("Int64") + 1
    return table


def _is_position(dim: Hashable, dataset: xr.Dataset) -> bool:
    if dim not in dataset.coords:
        return dim in _NUMBERED_DIMENSIONS or bool(UNNAMED_DIMENSION.search(str(dim)))
    return dim in _NUMBERED_DIMENSIONS and np.array_equal(dataset[dim].values, np.arange(dataset.sizes[dim]))
