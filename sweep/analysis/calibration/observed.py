"""Observed numbers, arrays or a table, and the same numbers from each run."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.calibration.error_laws import LAWS, Law
from sweep.analysis.calibration.measurement import Measurement, OutputError
from sweep.engine.outcome import Column
from sweep.errors import InputError, suggest

MOST_VALUES = 5000
_SHORTEST_SERIES = 8
_MOST_SERIES = 20
_FORMS = "give {'output': value}, with numbers or arrays, or a table with a column for each output"


@dataclass(frozen=True, eq=False)
class StatedError:
    """One entry of `error`."""

    law: Law
    scale: xr.DataArray | str  # numbers, or the name of a parameter


class Observed:
    """The data that a model is calibrated to, and their errors of measurement.

    `settle` must be called with the first runs, since a table does not say which of its columns are labels. It sets:

        arrays: Each observed output, along the dimensions that the model gives it.
        values: The numbers of all the arrays in one row, without their gaps.
        measurement: The laws of their errors.
    """

    def __init__(self, observed: Any, error: Any, folder: Path) -> None:
        if isinstance(observed, str | os.PathLike):
            from sweep.formats.tables.reader import read_table

            observed = read_table(folder / observed)
        if isinstance(observed, pd.Series):
            observed = {str(observed.name): observed} if observed.name is not None else observed.to_dict()
        if not isinstance(observed, Mapping | pd.DataFrame) or not len(observed):
            raise InputError(f"observed: {_FORMS}")
        self._table = observed if isinstance(observed, pd.DataFrame) else None
        self._stated: dict[str, xr.DataArray] = {}
        if self._table is None:
            self._stated = {str(key): _array(f"observed: {key}", observed[key]) for key in observed}
        if error is not None and not isinstance(error, Mapping):
            raise InputError("error: give the standard deviation of each output's measurements, as in {'N': 2.5}")
        self.errors = {str(name): _read_error(str(name), stated) for name, stated in (error or {}).items()}
        self.arrays: dict[str, xr.DataArray] = {}

    @property
    def outputs(self) -> list[str]:
        return list(self._stated)

    def settle(self, blocks: Sequence[Mapping[str, Column]]) -> None:
        """Lays the observations and their errors out like the outputs of these runs."""
        columns = {name: column for block in blocks for name, column in block.items()}
        stated = self._stated if self._table is None else _from_table(self._table, columns)
        for name, array in stated.items():
            if name not in columns:
                raise InputError(f"observed: no run gives {name!r}: {suggest(name, columns)}")
            if columns[name].values.dtype.kind not in "biuf":
                raise InputError(f"observed: the output {name} is not a number: make the model return one")
            self.arrays[name] = _along(name, array, [block[name] for block in blocks if name in block])
        for name in self.errors.keys() - stated.keys():
            raise InputError(f"error: {name} is not observed: {suggest(name, stated)}")
        with_gaps = np.concatenate([array.values.ravel() for array in self.arrays.values()])
        self._known = ~np.isnan(with_gaps)
        self.values = with_gaps[self._known]
        if not 0 < len(self.values) <= MOST_VALUES:
            raise InputError(f"observed: there are {len(self.values):,} values: give from 1 to {MOST_VALUES:,}")
        errors: list[OutputError] = []
        for name in self.arrays:
            errors.append(self._error_of(name, errors[-1].columns.stop if errors else 0))
        self.measurement = Measurement(self.values, errors)

    def _error_of(self, name: str, start: int) -> OutputError:
        """Checks and returns an output's law of error. Its first value is at `start` among `values`."""
        observed = self.arrays[name]
        known = ~np.isnan(observed.values)
        values = observed.values[known]
        columns = slice(start, start + len(values))
        stated = self.errors.get(name, StatedError(LAWS["normal"], xr.DataArray(0.0)))
        law, scale = stated.law, stated.scale
        wrong = np.flatnonzero(~law.can_observe(values))
        if len(wrong):
            raise InputError(
                f"observed: {self.label(start + wrong[0])} is {values[wrong[0]]:g}, but under its law in `error` it "
                f"must be {law.observations}: mend it, make it a gap, or choose another law"
            )
        if isinstance(scale, str):
            return OutputError(columns, law, scale)
        if scale.indexes and scale.ndim == observed.ndim == 1 and observed.indexes:
            scale = scale.rename({scale.dims[0]: observed.dims[0]}).reindex_like(observed)
        if scale.ndim and scale.shape != observed.shape:
            raise InputError(f"error: {name} has the shape {scale.shape}: give one number, or {observed.shape}")
        scales = np.broadcast_to(scale.values, observed.shape)[known]
        _check_scale_values(name, law, scales, values)
        return OutputError(columns, law, scales)

    @property
    def series(self) -> list[np.ndarray]:
        """The places among `values` of each series: an output's values along its longest dimension, in order."""
        rows = []
        for name, places in self.split(np.arange(len(self.values))).items():
            if places.ndim:
                array = self.arrays[name]
                axis = int(np.argmax(places.shape))
                labels = array[array.dims[axis]].values
                if labels.dtype.kind in "iufM":
                    places = np.take(places, np.argsort(labels, kind="stable"), axis)
                for row in np.moveaxis(places, axis, -1).reshape(-1, places.shape[axis]):
                    rows.append(row[~np.isnan(row)].astype(int))
        return [row for row in rows if len(row) >= _SHORTEST_SERIES][:_MOST_SERIES]

    def of_runs(self, block: Mapping[str, Column]) -> np.ndarray:
        """Returns the runs' counterparts of the observed values as (run, value), with NaN for what a run lacks."""
        runs = len(next(iter(block.values())).values)
        parts = [_picked(block.get(name), array, runs).reshape(runs, -1) for name, array in self.arrays.items()]
        return np.hstack(parts)[:, self._known]

    def label(self, number: int) -> str:
        """Names one of `values` in words, such as `N at year = 1990`."""
        position = int(np.flatnonzero(self._known)[number])
        for name, array in self.arrays.items():
            if position >= array.size:
                position -= array.size
                continue
            if not array.ndim:
                return name
            indices = zip(array.dims, np.unravel_index(position, array.shape), strict=True)
            where = ", ".join(f"{dim} = {array[dim].values[index]}" for dim, index in indices)
            return f"{name} at {where}"
        raise IndexError(number)

    def split(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """Rearranges a last axis like `values` into the shapes of `arrays`, with NaN in their gaps."""
        with_gaps = np.full((*values.shape[:-1], len(self._known)), np.nan)
        with_gaps[..., self._known] = values
        parts = np.split(with_gaps, np.cumsum([array.size for array in self.arrays.values()])[:-1], axis=-1)
        pairs = zip(self.arrays.items(), parts, strict=True)
        return {name: part.reshape((*values.shape[:-1], *array.shape)) for (name, array), part in pairs}


def _check_scale_values(name: str, law: Law, scales: np.ndarray, observed: np.ndarray) -> None:
    if law.scale_key == "trials":
        allowed = law.can_observe(scales) & (scales >= observed)
        wanted = "whole trials, no fewer than the successes,"
    elif law.scale_key == "size":
        allowed = scales > 0
        wanted = "a size above 0"
    else:
        allowed = scales >= 0
        wanted = "a standard deviation, 0 or more,"
    if not (allowed & np.isfinite(scales)).all():
        raise InputError(f"error: {name}: give {wanted} for each observed value")


def _read_error(name: str, stated: Any) -> StatedError:
    where = f"error: {name}"
    keys = {"distribution", "sd", "size", "trials"}
    # Any other mapping gives a standard deviation for each label.
    if not isinstance(stated, Mapping) or not keys & stated.keys():
        stated = {"sd": stated}
    law_name = str(stated.get("distribution", "normal"))
    if law_name not in LAWS:
        raise InputError(f"{where}: unknown distribution {law_name!r}: {suggest(law_name, LAWS)}")
    law = LAWS[law_name]
    for key in stated:
        if key not in ("distribution", law.scale_key):
            fix = f"give {law.scale_key}" if law.scale_key else "leave it out"
            raise InputError(f"{where}: {key!r} has no meaning for the {law_name} distribution: {fix}")
    if not law.scale_key:
        return StatedError(law, xr.DataArray(1.0))
    if law.scale_key not in stated:
        raise InputError(f"{where}: give {law.scale_key}, as a number or as the name of a parameter in priors")
    scale = stated[law.scale_key]
    if isinstance(scale, str) and scale.replace(".", "_").isidentifier():
        return StatedError(law, scale)
    return StatedError(law, _array(where, scale))


def _array(where: str, value: Any) -> xr.DataArray:
    """Converts what the user gave to an array of floats, keeping any labels."""
    try:
        if isinstance(value, Mapping):
            value = pd.Series(value)
        if isinstance(value, pd.Series) and value.index.equals(pd.RangeIndex(len(value))) and not value.index.name:
            value = value.to_numpy(float, na_value=np.nan)
        if isinstance(value, pd.Series) and value.index.nlevels > 1:
            value = value.to_xarray()
        array = xr.DataArray(value if isinstance(value, xr.DataArray | pd.Series | pd.DataFrame) else np.asarray(value))
        return array.reset_coords(drop=True).astype(float)
    except (TypeError, ValueError):
        raise InputError(f"{where} is not a number, or an array of numbers") from None


def _from_table(table: pd.DataFrame, columns: Mapping[str, Column]) -> dict[str, xr.DataArray]:
    """Returns each output column of a table as an array, labelled by the columns that are its dimensions."""
    table = table.reset_index() if any(table.index.names) else table.reset_index(drop=True)
    dims = {dim for column in columns.values() for dim in column.dims}
    for name in table.columns:
        if name not in dims and name not in columns:
            known = suggest(str(name), [*columns, *dims])
            raise InputError(f"observed: the column {name!r} is no output, nor a dimension of one: {known}")
    arrays = {
        name: _array(f"observed: {name}", _table_column(table, name, columns[name].dims))
        for name in table.columns
        if name not in dims
    }
    if not arrays:
        raise InputError(f"observed: no column is an output: {suggest('', columns)}")
    return arrays


def _table_column(table: pd.DataFrame, name: str, dims: Sequence[str]) -> Any:
    """Returns an output's observations: one number, or a Series indexed by those of its `dims` that the table has."""
    rows = table.dropna(subset=[name])
    if not dims:
        if len(rows) != 1:
            raise InputError(f"observed: the model gives one {name} a run, and the table has {len(rows)}: give one")
        return rows[name].iloc[0]
    labels = [dim for dim in dims if dim in table]
    if not labels:
        return table[name]
    if rows.duplicated(labels).any() or rows[labels].isna().any(axis=None):
        raise InputError(f"observed: {name} needs one row for each {' and '.join(labels)}: average any repeats")
    return rows.set_index(labels)[name]


def _along(name: str, array: xr.DataArray, columns: list[Column]) -> xr.DataArray:
    """Gives an observation its output's dimensions, matching by label where it has labels and else by position."""
    dims = columns[0].dims
    longest = max(columns, key=lambda column: column.values[0].size)
    if array.ndim != len(dims):
        form = f"lies along {', '.join(dims)}" if dims else "is one number"
        raise InputError(f"observed: {name} has the shape {array.shape}, but the model's {form}")
    if {*array.dims} == {*dims}:
        array = array.transpose(*dims)
    elif len(dims) > 1 and not all(str(observed_dim).startswith("dim_") for observed_dim in array.dims):
        raise InputError(f"observed: {name} lies along {array.dims}, but the model's along {dims}")
    coords = {}
    for number, (observed_dim, dim) in enumerate(zip(array.dims, dims, strict=True)):
        if observed_dim in array.indexes:
            coords[dim] = array[observed_dim].values
        elif array.shape[number] not in {column.values.shape[number + 1] for column in columns}:
            raise InputError(
                f"observed: {name} has {array.shape[number]} values along {dim}, but the model gives "
                f"{longest.values.shape[number + 1]}: give as many, with NaN for gaps, or label them in a table"
            )
        elif dim in longest.coords and all(
            np.array_equal(longest.coords[dim], other.coords.get(dim, [])) for other in columns
        ):
            coords[dim] = longest.coords[dim]
    return xr.DataArray(array.values, coords, dims)


def _picked(column: Column | None, array: xr.DataArray, runs: int) -> np.ndarray:
    """Returns each run's values at the labels or positions of the observed `array`, with NaN for any it lacks."""
    if column is None or column.dims != array.dims or not column.values.size:
        return np.full((runs, *array.shape), np.nan)
    values = column.values.astype(float)
    for axis, dim in enumerate(column.dims, 1):
        positions = np.arange(values.shape[axis])
        if dim in array.indexes:
            places = _places(column.coords.get(dim, positions), array[dim].values)
        else:
            places = _places(positions, np.arange(array.sizes[dim]))
        values = np.take(values, places, axis)
        np.moveaxis(values, axis, 0)[places < 0] = np.nan
    return values


def _places(labels: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Returns the position of each wanted label among `labels`, or −1 if it is not there.

    Numbers match to 10 digits, so that a typed 0.3 finds 0.1 + 0.2.
    """

    def keys(values: np.ndarray) -> list[Any]:
        if labels.dtype.kind == "M":
            return list(pd.to_datetime(values, errors="coerce"))
        return [f"{label:.10g}" if isinstance(label, int | float) else str(label) for label in values.tolist()]

    known = {key: place for place, key in enumerate(keys(labels))}
    return np.array([known.get(key, -1) for key in keys(wanted)])
