"""Builds results.nc from the shards, a slab at a time."""

import errno
import math
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from sweep import system
from sweep.design.plan import as_index
from sweep.store.files import atomic
from sweep.store.files.manifest import PART, Manifest
from sweep.store.names import taken_names
from sweep.store.netcdf import times
from sweep.store.netcdf.header import define, file_dtype, fill_value
from sweep.store.runs.layout import MOST_DIMENSIONS, Layout
from sweep.store.runs.ledger import OK, Ledger

SLAB_BYTES = 2**25


def write_results(path: Path, ledger: Ledger, status: np.ndarray, manifest: Manifest) -> None:
    """Writes the results to a NetCDF file, which appears whole or not at all."""
    layout = Layout(ledger.entries, status, taken_names(ledger.plan))
    with atomic.replacing(path) as draft:
        is_packed = layout.is_mostly_padding or PART in manifest.attrs
        size = 0 if is_packed else layout.bytes_per_run * ledger.plan.size
        if size > shutil.disk_usage(path.parent).free:
            raise OSError(errno.ENOSPC, "")
        try:
            with system.netcdf_writing(draft) as name, netCDF4.Dataset(name, "w", format="NETCDF4") as file:
                _fill(file, ledger, status, layout, manifest)
        except RuntimeError as error:  # how HDF5 reports a failed write, without the cause
            raise OSError(f"{error} (is the disk or quota full?)") from error


def trial_write(ledger: Ledger, status: np.ndarray, manifest: Manifest) -> str:
    """Returns why results with the outputs so far could not be written, or no text if they can. Uses no disk."""
    layout = Layout(ledger.entries, status, taken_names(ledger.plan))
    for name, variable in layout.variables.items():
        if (count := len(ledger.plan.sizes) + len(variable.dims)) > MOST_DIMENSIONS:
            return (
                f"NetCDF holds at most {MOST_DIMENSIONS} dimensions, and with the design's {name!r} has {count}: "
                "fix the parameters that have one value, or list the points with `cases`"
            )
    try:
        with netCDF4.Dataset(f"trial-{id(layout)}", "w", format="NETCDF4", diskless=True) as file:
            define(file, ledger, status, layout, manifest, longest=1000)
    except (RuntimeError, ValueError, TypeError, OverflowError, AttributeError) as error:
        return f"NetCDF cannot hold these results ({type(error).__name__}: {error}): simplify the names or values"
    return ""


def _fill(file: netCDF4.Dataset, ledger: Ledger, status: np.ndarray, layout: Layout, manifest: Manifest) -> None:
    define(file, ledger, status, layout, manifest)
    plan = ledger.plan
    for start, region, shape in _slabs(tuple(plan.sizes.values()), SLAB_BYTES // layout.bytes_per_run):
        part = status[start : start + math.prod(shape)]
        slabs = {
            name: np.full((len(part), *layout.shape(name)), fill_value(variable.dtype), file_dtype(variable.dtype))
            for name, variable in layout.variables.items()
        }
        for runs, columns in ledger.read(start, start + len(part), part == OK):
            layout.put(slabs, as_index(runs), columns)
        for name, values in (slabs | {"status": part}).items():
            if values.size:
                values = times.encoded(values, "seconds") if values.dtype.kind == "M" else values
                file[name][(*region, ...)] = values.reshape(shape + values.shape[1:])


def _slabs(sizes: tuple[int, ...], most: int) -> Iterator[tuple[int, tuple[Any, ...], tuple[int, ...]]]:
    """Yields boxes of at most `most` consecutive runs that cover the sweep: each one's first run, place and shape."""
    if math.prod(sizes) <= max(most, 1):
        yield 0, (), sizes
        return
    split = next(axis for axis in range(len(sizes)) if math.prod(sizes[axis + 1 :]) <= max(most, 1))
    inner = math.prod(sizes[split + 1 :])
    step = max(most // inner, 1)
    start = 0
    for outer in np.ndindex(sizes[:split]):
        for low in range(0, sizes[split], step):
            count = min(step, sizes[split] - low)
            yield start, (*outer, slice(low, low + count)), (count, *sizes[split + 1 :])
            start += count * inner
