"""Tells results from the arrays that only support them, such as the centres of bins."""

import numpy as np
import xarray as xr

from sweep.analysis.runs import OK, numeric_outputs

_RUNS_COMPARED = 16
_LEAST_IN_A_GRID = 8
_LEAST_IN_A_CLOUD = 50
_MOST_VALUES = 2**18  # of one run
_MOST_VALUES_COMPARED = 2**24


def supporting_outputs(ds: xr.Dataset) -> set[str]:
    """Those that lie along another output as its axis would, and unordered draws. A line of either says nothing."""
    status = ds["status"]
    arrays = {name: own for name, own in numeric_outputs(ds).items() if set(own.dims) > set(status.dims)}
    if not arrays or not len(ok := np.flatnonzero(status.values == OK)):
        return set()
    # Scattered, since even steps could fall on one value of an axis.
    chosen = np.random.default_rng(0).choice(ok, min(len(ok), _RUNS_COMPARED), replace=False)
    places = [dict(zip(status.dims, np.unravel_index(run, status.shape), strict=True)) for run in chosen]
    axes, clouds = set(), set()
    for name, array in arrays.items():
        if not 0 < array.size // status.size <= _MOST_VALUES:
            continue
        run = array.isel(places[0])
        first = np.asarray(run, float)
        series = [np.moveaxis(first, axis, -1) for axis, dim in enumerate(run.dims) if not _is_labelled(run, dim)]
        is_constant = len(places) > 1 and all(
            np.array_equal(first, array.variable.isel(place).values, equal_nan=True) for place in places[1:]
        )
        if is_constant and array.size <= _MOST_VALUES_COMPARED:  # a rare event may have been missed
            is_constant = array.min(status.dims).equals(array.max(status.dims))
        if is_constant or any(map(_is_evenly_spaced, series)):
            axes.add(name)
        elif len(series) == first.ndim == 1 and len(ok) == 1 and _has_no_order(first):
            clouds.add(name)
    results = [set(array.dims) for name, array in arrays.items() if name not in axes]
    return clouds | {name for name in axes if any(set(arrays[name].dims) <= dims for dims in results)}


def _is_labelled(array: xr.DataArray, dim: object) -> bool:
    return dim in array.coords and not np.array_equal(array[dim].values, np.arange(array.sizes[dim]))


def _is_evenly_spaced(rows: np.ndarray) -> bool:
    if rows.shape[-1] < _LEAST_IN_A_GRID:
        return False
    with np.errstate(all="ignore"):
        steps = np.diff([rows, np.log(rows)])
        return bool(np.isclose(steps, steps[..., :1], rtol=1e-3, atol=0).all(axis=-1).any(axis=0).all())


def _has_no_order(values: np.ndarray) -> bool:
    """Neighbours differ about as much as any two values do."""
    values = values[np.isfinite(values)]
    return len(values) >= _LEAST_IN_A_CLOUD and bool(np.var(np.diff(values)) > 1.2 * np.var(values))
