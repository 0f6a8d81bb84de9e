"""Tells results from the arrays that only support them, such as the centres of bins."""

from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.runs import OK, numeric_outputs

_RUNS_COMPARED = 16
_LEAST_IN_A_GRID = 8
_LEAST_IN_A_CLOUD = 50
_MOST_VALUES = 2**18  # of one run
_MOST_VALUES_COMPARED = 2**24


def supporting_outputs(ds: xr.Dataset) -> set[str]:
    """Returns the outputs of which a line would say nothing.

    These are the ones that lie along another output as its axis would, and unordered draws.
    """
    status = ds["status"]
    arrays = {name: array for name, array in numeric_outputs(ds).items() if set(array.dims) > set(status.dims)}
    if not arrays:
        return set()
    ok_runs = np.flatnonzero(status.values == OK)
    if not len(ok_runs):
        return set()
    # Scattered, since even steps could fall on one value of an axis.
    chosen = np.random.default_rng(0).choice(ok_runs, min(len(ok_runs), _RUNS_COMPARED), replace=False)
    places = [dict(zip(status.dims, np.unravel_index(run, status.shape), strict=True)) for run in chosen]
    axes, clouds = set(), set()
    for name, array in arrays.items():
        if not 0 < array.size // status.size <= _MOST_VALUES:
            continue
        run = array.isel(places[0])
        first = np.asarray(run, float)
        series = [np.moveaxis(first, axis, -1) for axis, dim in enumerate(run.dims) if not _is_labelled(run, dim)]
        if _is_same_in_all_runs(array, first, places[1:], status) or any(map(_is_evenly_spaced, series)):
            axes.add(name)
        elif len(series) == first.ndim == 1 and len(ok_runs) == 1 and _has_no_order(first):
            clouds.add(name)
    result_dims = [set(array.dims) for name, array in arrays.items() if name not in axes]
    return clouds | {name for name in axes if any(set(arrays[name].dims) <= dims for dims in result_dims)}


def _is_same_in_all_runs(
    array: xr.DataArray, first: np.ndarray, other_places: list[dict[Any, Any]], status: xr.DataArray
) -> bool:
    if not other_places:
        return False
    if not all(np.array_equal(first, array.variable.isel(place).values, equal_nan=True) for place in other_places):
        return False
    if array.size > _MOST_VALUES_COMPARED:
        return True
    # The few runs compared may have missed a rare event.
    return array.min(status.dims).equals(array.max(status.dims))


def _is_labelled(array: xr.DataArray, dim: object) -> bool:
    return dim in array.coords and not np.array_equal(array[dim].values, np.arange(array.sizes[dim]))


def _is_evenly_spaced(rows: np.ndarray) -> bool:
    """Returns whether every row rises or falls in equal steps, on a linear or a log scale."""
    if rows.shape[-1] < _LEAST_IN_A_GRID:
        return False
    with np.errstate(all="ignore"):
        steps = np.diff([rows, np.log(rows)])
        return bool(np.isclose(steps, steps[..., :1], rtol=1e-3, atol=0).all(axis=-1).any(axis=0).all())


def _has_no_order(values: np.ndarray) -> bool:
    """Returns whether neighbours differ about as much as any two values do."""
    values = values[np.isfinite(values)]
    return len(values) >= _LEAST_IN_A_CLOUD and bool(np.var(np.diff(values)) > 1.2 * np.var(values))
