"""What a result holds: its numeric outputs, and which of its runs count."""

import json
import warnings
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from sweep.errors import InputError, SweepWarning

OK, FAILED, EXCLUDED, PENDING = range(4)


def is_numeric(array: xr.DataArray) -> bool:
    return array.dtype.kind in "biuf"


def numeric_outputs(data: xr.Dataset | xr.DataArray) -> dict[str, xr.DataArray]:
    """The outputs that are numbers or booleans, by name."""
    if isinstance(data, xr.DataArray):
        if not is_numeric(data):
            raise InputError(f"{data.name or 'the data'} is not numeric: derive a number, as in `array == 'extinct'`")
        return {str(data.name or "value"): data}
    if not isinstance(data, xr.Dataset):
        raise InputError(f"expected a result or one of its outputs, not a {type(data).__name__}: use sweep.open(DIR)")
    return {str(name): array for name, array in data.data_vars.items() if name != "status" and is_numeric(array)}


def status_of(data: xr.Dataset | xr.DataArray) -> xr.DataArray | None:
    """None also where arithmetic on a whole Dataset has turned the flags into something else."""
    if "status" not in (data.variables if isinstance(data, xr.Dataset) else data.coords):
        return None
    status = data["status"]
    if status.dtype.kind == "f":  # as after .where
        return status if (status.isin([OK, FAILED, EXCLUDED, PENDING]) | status.isnull()).all() else None
    return status if status.dtype.kind in "iu" else None


def count_runs(status: xr.DataArray) -> list[int]:
    """How many runs are ok, failed, excluded and pending."""
    flags = status.values
    return [int(np.count_nonzero(flags == flag)) for flag in (OK, FAILED, EXCLUDED, PENDING)]


def warn_of_missing_runs(data: xr.Dataset | xr.DataArray) -> None:
    """Runs seldom fail at random, so what is computed from the rest may be biased."""
    if (status := status_of(data)) is None:
        if filled := [name for name, array in numeric_outputs(data).items() if _hides_missing_runs(array)]:
            message = (
                f"{', '.join(filled)}: some runs of the sweep have no outputs, and a comparison or a sum counts those "
                "as False or 0: add .where(ds.status == 0)"
            )
            warnings.warn(message, SweepWarning, stacklevel=3)
        return
    ok, failed, _, pending = count_runs(status)
    if missing := [f"{count:,} {word}" for count, word in ((failed, "failed"), (pending, "pending")) if count]:
        message = f"left out {' and '.join(missing)} of {ok + failed + pending:,} runs: figures describe the rest"
        warnings.warn(message, SweepWarning, stacklevel=3)


def _hides_missing_runs(array: xr.DataArray) -> bool:
    """Whether it has no gap, though the sweep that it comes from has."""
    marked = (array[dim].attrs for dim in ("replicate", "sample") if dim in array.coords)
    if (facts := next((attrs for attrs in marked if attrs.get("missing_runs")), None)) is None:
        return False
    if array.dtype.kind != "f":  # an output with gaps is stored as floats
        return True
    is_whole_sweep = json.loads(facts["sweep_sizes"]).items() <= array.sizes.items()
    return is_whole_sweep and not array.isnull().any()


def with_ok_flags(array: xr.DataArray, status: xr.DataArray | None) -> list[xr.Variable]:
    """An output and the status of its runs, as the first two arguments of `only_ok`."""
    applies = status is not None and set(status.dims) <= set(array.dims)
    return [array.variable, status.variable if status is not None and applies else xr.Variable((), OK)]


def only_ok(values: np.ndarray, flags: np.ndarray) -> np.ndarray:
    """The values as floats, missing wherever the run is not ok."""
    values = values.astype(np.float64, copy=False)
    return np.where(flags == OK, values, np.nan) if flags.any() else values


def labelled(
    variables: Mapping[str, xr.Variable],
    sources: Sequence[xr.DataArray],
    reduced: Collection[str],
    new_dims: Mapping[str, Any],
) -> xr.Dataset:
    """Statistics with their sources' coordinates. Beside an index `sigma`, a parameter becomes `sigma_parameter`."""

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
