"""What a result holds: its numeric outputs, and which of its runs count."""

import json
import math
import warnings
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from sweep.design.labels import NEWEST_VERSION
from sweep.errors import InputError, SweepWarning

OK, FAILED, EXCLUDED, PENDING = range(4)


def is_numeric(array: xr.DataArray) -> bool:
    """Tells whether an array holds numbers or booleans."""
    return array.dtype.kind in "biuf"


def numeric_outputs(data: xr.Dataset | xr.DataArray) -> dict[str, xr.DataArray]:
    """Returns the outputs that are numbers or booleans, by name."""
    if isinstance(data, xr.DataArray):
        if not is_numeric(data):
            raise InputError(f"{data.name or 'the data'} is not numeric: derive a number, as in `array == 'extinct'`")
        return {str(data.name or "value"): data}
    if not isinstance(data, xr.Dataset):
        raise InputError(f"expected a result or one of its outputs, not a {type(data).__name__}: use sweep.open(DIR)")
    return {
        str(name): array
        for name, array in data.data_vars.items()
        if name != "status" and NEWEST_VERSION not in array.attrs and is_numeric(array)
    }


def status_of(data: xr.Dataset | xr.DataArray) -> xr.DataArray | None:
    """Returns the runs' status flags, or None if there are none or arithmetic has made them something else."""
    if "status" not in (data.variables if isinstance(data, xr.Dataset) else data.coords):
        return None
    status = data["status"]
    if status.dtype.kind == "f":  # as after .where
        return status if (status.isin([OK, FAILED, EXCLUDED, PENDING]) | status.isnull()).all() else None
    return status if status.dtype.kind in "iu" else None


def count_runs(status: xr.DataArray) -> list[int]:
    """Counts the runs that are ok, failed, excluded and pending, in that order."""
    flags = status.values
    return [int(np.count_nonzero(flags == flag)) for flag in (OK, FAILED, EXCLUDED, PENDING)]


def warn_of_missing_runs(data: xr.Dataset | xr.DataArray) -> None:
    """Warns of failed and pending runs: they are seldom a random few, so the rest may be biased."""
    status = status_of(data)
    if status is None:
        filled = [name for name, array in numeric_outputs(data).items() if _hides_missing_runs(array)]
        if filled:
            message = (
                f"{', '.join(filled)}: some runs of the sweep have no outputs, and a comparison or a sum counts those "
                "as False or 0: add .where(ds.status == 0)"
            )
            warnings.warn(message, SweepWarning, stacklevel=3)
        return
    ok, failed, _, pending = count_runs(status)
    missing = [f"{count:,} {word}" for count, word in ((failed, "failed"), (pending, "pending")) if count]
    if missing:
        message = f"left out {' and '.join(missing)} of {ok + failed + pending:,} runs: figures describe the rest"
        warnings.warn(message, SweepWarning, stacklevel=3)


def _hides_missing_runs(array: xr.DataArray) -> bool:
    """Tells whether an array has no gap, though the sweep that it comes from has."""
    marked = (array[dim].attrs for dim in ("replicate", "sample") if dim in array.coords)
    facts = next((attrs for attrs in marked if attrs.get("missing_runs")), None)
    if facts is None:
        return False
    if array.dtype.kind != "f":  # an output with gaps is stored as floats
        return True
    is_whole_sweep = json.loads(facts["sweep_sizes"]).items() <= array.sizes.items()
    return is_whole_sweep and not array.isnull().any()


def with_ok_flags(array: xr.DataArray, status: xr.DataArray | None) -> list[xr.Variable]:
    """Returns an output and the status of its runs, as the two arguments of `only_ok`."""
    applies = status is not None and set(status.dims) <= set(array.dims)
    return [array.variable, status.variable if status is not None and applies else xr.Variable((), OK)]


def only_ok(values: np.ndarray, flags: np.ndarray) -> np.ndarray:
    """Returns the values as floats, with NaN wherever the run is not ok."""
    values = values.astype(np.float64, copy=False)
    return np.where(flags == OK, values, np.nan) if flags.any() else values


def check_level_and_max_lost(level: float, max_lost: float) -> None:
    """Refuses a confidence level, or a largest share of lost points, that is not a share."""
    if not 0 < level < 1 or not 0 <= max_lost <= 1:
        raise InputError(f"level = {level} and max_lost = {max_lost} are shares: give numbers between 0 and 1")


def least_kept(count: int, max_lost: float) -> int:
    """Returns how many of `count` points or blocks must have values, if the share `max_lost` may lack them."""
    return count - math.floor(count * max_lost + 1e-9)


def labelled(
    variables: Mapping[str, xr.Variable],
    sources: Sequence[xr.DataArray],
    reduced: Collection[str],
    new_dims: Mapping[str, Any],
) -> xr.Dataset:
    """Joins statistics into a Dataset, with the coordinates of their sources that were not `reduced`.

    A parameter gives way to a statistic of its name: beside an index `sigma`, it becomes `sigma_parameter`.
    """

    def free(name: Hashable) -> Hashable:
        return f"{name}_parameter" if name in variables or name in new_dims else name

    coords = {
        free(name): xr.Variable([*map(free, coord.dims)], coord.values, coord.attrs)
        for source in reversed(sources)
        for name, coord in source.coords.items()
        if not {name, *coord.dims} & {"status", *reduced}
    }
    kept = min(variable.ndim for variable in variables.values())
    renamed = {
        name: xr.Variable([*map(free, variable.dims[:kept]), *new_dims][: variable.ndim], variable.data, variable.attrs)
        for name, variable in variables.items()
    }
    return xr.Dataset(renamed, coords | dict(new_dims))
