"""Builds results.nc from the shards, a slab at a time."""

import errno
import json
import math
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from sweep.design.plan import Plan, as_index
from sweep.model.values import DataFile, is_number, label, shown
from sweep.store import atomic
from sweep.store.layout import Layout
from sweep.store.ledger import OK, STATUS_NAMES, Ledger
from sweep.store.manifest import FORMAT_VERSION, Manifest

SLAB_BYTES = 2**25
_ERRORS_TO_KEEP = 50
_STATUS_ATTRS = {
    "long_name": "status of the run",
    "flag_values": np.arange(len(STATUS_NAMES), dtype=np.int8),
    "flag_meanings": " ".join(STATUS_NAMES),
}


def write_results(path: Path, ledger: Ledger, status: np.ndarray, manifest: Manifest) -> None:
    layout = Layout(ledger.entries, status)
    with atomic.replacing(path) as draft:
        if layout.bytes_per_run * ledger.plan.size > shutil.disk_usage(path.parent).free:
            raise OSError(errno.ENOSPC, "")
        try:
            with netCDF4.Dataset(draft, "w", format="NETCDF4") as file:
                _fill(file, ledger, status, layout, manifest)
        except RuntimeError as error:  # how HDF5 reports a failed write, without the cause
            raise OSError(f"{error} (is the disk or quota full?)") from error


def _fill(file: netCDF4.Dataset, ledger: Ledger, status: np.ndarray, layout: Layout, manifest: Manifest) -> None:
    plan = ledger.plan
    file.set_fill_off()  # every value gets written
    attrs = manifest.attrs | {"format_version": FORMAT_VERSION}
    attrs["errors"] = json.dumps(ledger.errors(status)[:_ERRORS_TO_KEEP])
    attrs["parameters"] = json.dumps({name: shown(value) for name, value in plan.fixed.items()})
    if plan.files:
        attrs["input_files"] = json.dumps({own.label: own.sha256 for _, own in plan.files})
    if manifest.kept_across:
        attrs["kept_across_changes"] = "; ".join(manifest.kept_across)
    for name, value in plan.fixed.items():
        if not _is_scalar(value):
            attrs[f"parameter_{name}" if name in attrs or name[0] == "_" else name] = _attribute(value)
    file.setncatts(attrs)

    coordinates = _write_coordinates(file, plan, layout, manifest.quantities)
    if "sample" in plan.sizes and plan.random:
        # A coordinate keeps its attributes through arithmetic and means, so sensitivity analysis finds them here.
        file["sample"].setncatts({"random": 1, "common_random_numbers": int(manifest.origin.common_random_numbers)})
        if plan.precision:
            file["sample"].least_replicates = plan.precision.least
    if missing_runs := np.count_nonzero(status != OK):
        for dim in {"sample", "replicate"} & plan.sizes.keys():
            file[dim].setncatts({"missing_runs": missing_runs, "sweep_sizes": json.dumps(plan.sizes)})
    linked = {"coordinates": " ".join(coordinates)} if coordinates else {}
    fills = {}
    for name, variable in layout.variables.items():
        fills[name] = _fill_value(variable.dtype)
        own = {"long_name": name, "units": "1"} | variable.attrs | manifest.quantities.get(name, {}) | linked
        missing = fills[name] if variable.dtype.kind == "f" or layout.has_gaps(name) else None
        _create(file, name, variable.dtype, (*plan.sizes, *variable.dims), own, missing)
    _create(file, "status", status.dtype, tuple(plan.sizes), _STATUS_ATTRS | linked)

    for start, region, shape in _slabs(tuple(plan.sizes.values()), SLAB_BYTES // layout.bytes_per_run):
        part = status[start : start + math.prod(shape)]
        slabs = {
            name: np.full((len(part), *layout.shape(name)), fills[name], _file_dtype(variable.dtype))
            for name, variable in layout.variables.items()
        }
        for runs, columns in ledger.read(start, start + len(part), part == OK):
            for name, column in columns.items():
                layout.put(slabs[name], as_index(runs), column)
        for name, values in (slabs | {"status": part}).items():
            if values.size:
                file[name][(*region, ...)] = values.reshape(shape + values.shape[1:])


def _slabs(sizes: tuple[int, ...], most: int) -> Iterator[tuple[int, tuple[Any, ...], tuple[int, ...]]]:
    """Boxes of consecutive runs that cover the sweep: each one's first run, place and shape."""
    if math.prod(sizes) <= max(most, 1):
        yield 0, (), sizes
        return
    split = next(axis for axis in range(len(sizes)) if math.prod(sizes[axis + 1 :]) <= max(most, 1))
    inner = math.prod(sizes[split + 1 :])
    step, start = max(most // inner, 1), 0
    for outer in np.ndindex(sizes[:split]):
        for low in range(0, sizes[split], step):
            count = min(step, sizes[split] - low)
            yield start, (*outer, slice(low, low + count)), (count, *sizes[split + 1 :])
            start += count * inner


def _write_coordinates(
    file: netCDF4.Dataset, plan: Plan, layout: Layout, quantities: Mapping[str, Mapping[str, str]]
) -> list[str]:
    """Returns the names of those that are not dimensions."""
    coordinates: dict[str, tuple[tuple[str, ...], np.ndarray, Mapping[str, Any]]] = {}
    for axis in plan.axes:
        for name, values in ({axis.dim: np.arange(len(axis))} | dict(axis.labels) | dict(axis.columns)).items():
            coordinates[name] = (axis.dim,), _coordinate(values), axis.attrs.get(name, {})
    if plan.random:
        coordinates["replicate"] = ("replicate",), np.arange(plan.replicates), {"long_name": "replicate"}
    for dim, dimension in layout.dimensions.items():
        if dimension.labels is not None:
            coordinates[dim] = (dim,), dimension.labels, dimension.attrs
    for name, value in plan.fixed.items():
        if _is_scalar(value):
            coordinates[name] = (), _coordinate(np.array([value], object)).reshape(()), {}

    for dim, length in (plan.sizes | {dim: own.length for dim, own in layout.dimensions.items()}).items():
        file.createDimension(dim, length)
    # All are defined before any is written: HDF5 rewrites its tables at each switch between the two.
    for name, (dims, values, attrs) in coordinates.items():
        _create(file, name, values.dtype, dims, {**quantities.get(name, {}), **attrs})
    for name, (_, values, _) in coordinates.items():
        if values.size:
            file[name][...] = values.astype(_file_dtype(values.dtype), copy=False)
    return [name for name, (dims, _, _) in coordinates.items() if dims != (name,)]


def _is_scalar(value: Any) -> bool:
    return isinstance(value, DataFile) or not isinstance(value, list | tuple | dict | np.ndarray)


def _coordinate(values: np.ndarray) -> np.ndarray:
    if values.dtype != object:
        return values
    items = values.tolist()
    kinds = set(map(type, items))
    if kinds in ({bool}, {float}, {str}) or (kinds == {int} and max(map(abs, items)) < 2**63):
        return np.array(items)
    return np.array([label(item) for item in items], dtype=str)


def _attribute(value: Any) -> Any:
    plain = shown(value)
    if isinstance(plain, list) and len(plain) > 1 and all(is_number(item) and abs(item) < 2**63 for item in plain):
        return np.array(plain)
    return label(value)


def _file_dtype(dtype: np.dtype[Any]) -> np.dtype[Any]:
    return np.dtype({"U": object, "b": np.int8}.get(dtype.kind, dtype))


def _fill_value(dtype: np.dtype[Any]) -> Any:
    if dtype.kind in "iu":
        return np.iinfo(dtype).min if dtype.kind == "i" else np.iinfo(dtype).max
    return {"f": np.nan, "b": -1, "U": ""}[dtype.kind]


def _create(
    file: netCDF4.Dataset,
    name: str,
    dtype: np.dtype[Any],
    dims: tuple[str, ...],
    attrs: Mapping[str, Any],
    missing: Any = None,
) -> None:
    is_text = dtype.kind == "U"
    kind: Any = str if is_text else _file_dtype(dtype)
    variable = file.createVariable(name, kind, dims, fill_value=None if is_text else missing)
    variable.set_auto_maskandscale(False)
    # xarray's mark for booleans, which would turn a gap into True
    variable.setncatts({**attrs, "dtype": "bool"} if dtype.kind == "b" and missing is None else attrs)
