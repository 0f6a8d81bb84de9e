"""The dimensions, coordinates, variables and attributes of results.nc: all but the runs' values."""

import json
import math
from collections.abc import Mapping
from typing import Any

import netCDF4
import numpy as np

from sweep.design.plan import Plan
from sweep.engine.outputs.collector import INDEX_NAME
from sweep.introspection.values import as_numbers, dates, is_number, label, shown
from sweep.store import conventions
from sweep.store.files.manifest import FORMAT_VERSION, Manifest
from sweep.store.names import is_scalar, parameter_names
from sweep.store.netcdf import times
from sweep.store.runs.cautions import cautions
from sweep.store.runs.layout import Layout
from sweep.store.runs.ledger import OK, STATUS_NAMES, Ledger
from sweep.version import __version__

_ERRORS_TO_KEEP = 50
_STATUS_ATTRS = {
    "long_name": "status of the run",
    "flag_values": np.arange(len(STATUS_NAMES), dtype=np.int8),
    "flag_meanings": " ".join(STATUS_NAMES),
}


def define(
    file: netCDF4.Dataset,
    ledger: Ledger,
    status: np.ndarray,
    layout: Layout,
    manifest: Manifest,
    longest: float = math.inf,
) -> None:
    """All but the runs' values, and coordinates longer than `longest`."""
    plan = ledger.plan
    file.set_fill_off()  # every value gets written
    attrs = manifest.attrs | {"format_version": FORMAT_VERSION}
    attrs["errors"] = json.dumps(ledger.errors(status)[:_ERRORS_TO_KEEP])
    attrs["parameters"] = json.dumps({name: shown(value) for name, value in plan.fixed.items()})
    if plan.files:
        attrs["input_files"] = json.dumps({own.label: own.sha256 for _, own in plan.files})
    if manifest.kept_across:
        attrs["kept_across_changes"] = "; ".join(manifest.kept_across)
    if found := cautions(ledger, status, manifest):
        attrs["warnings"] = json.dumps(found)
    for name, value in plan.fixed.items():
        if not is_scalar(value):
            name = parameter_names(plan).get(name, name)
            attrs[f"parameter_{name}" if name in (*attrs, times.LISTED_IN) or name[0] == "_" else name] = _attribute(
                value
            )
    standard = {"Conventions": conventions.CONVENTIONS, "history": f"Written by sweep {__version__}"}
    file.setncatts(conventions.attributes(standard | attrs))

    quantities = {ledger.renamed.get(name, name): own for name, own in manifest.quantities.items()}
    coordinates, dated = _write_coordinates(file, plan, layout, quantities | manifest.quantities, longest)
    if "sample" in plan.sizes and plan.random:
        # A coordinate keeps its attributes through arithmetic and means, so sensitivity analysis finds them here.
        facts = {"random": 1, "common_random_numbers": int(manifest.origin.common_random_numbers)}
        facts |= {"least_replicates": plan.precision.least} if plan.precision else {}
        file["sample"].setncatts(conventions.attributes(facts))
    if missing_runs := np.count_nonzero(status != OK):
        for dim in {"sample", "replicate"} & plan.sizes.keys():
            file[dim].setncatts(
                conventions.attributes({"missing_runs": missing_runs, "sweep_sizes": json.dumps(plan.sizes)})
            )
    own_labels = {own.dims[0]: name for name, own in layout.variables.items() if own.is_labels}
    for name, variable in layout.variables.items():
        own = {"long_name": name, "units": "1"} | variable.attrs | quantities.get(name, {})
        if not variable.is_labels:
            own |= _linked(
                [*coordinates, *(own_labels[dim] for dim in variable.dims if dim in own_labels)],
                file,
                variable.dims,
                plan,
            )
        dtype = variable.dtype
        if dtype.kind == "M":
            dtype, own = np.dtype(float), own | times.attributes("seconds")
            dated.append(name)
        missing = fill_value(dtype) if dtype.kind == "f" or layout.has_gaps(name) else None
        # Padding, which is all that makes runs of unequal length take more room than they need, packs to nothing.
        packed = bool(own_labels.keys() & set(variable.dims)) and layout.is_mostly_padding
        _create(file, name, dtype, (*plan.sizes, *variable.dims), own, missing, packed)
    _create(file, "status", status.dtype, tuple(plan.sizes), _STATUS_ATTRS | _linked(coordinates, file, (), plan))
    if dated:
        file.setncattr(times.LISTED_IN, json.dumps(dated))


def _linked(coordinates: list[str], file: netCDF4.Dataset, dims: tuple[str, ...], plan: Plan) -> dict[str, str]:
    """The attribute that ties a variable to the coordinates that lie along its dimensions."""
    own = [
        name for name in coordinates if name not in file.variables or {*file[name].dimensions} <= {*dims, *plan.sizes}
    ]
    return {"coordinates": " ".join(own)} if own else {}


def _write_coordinates(
    file: netCDF4.Dataset, plan: Plan, layout: Layout, quantities: Mapping[str, Mapping[str, str]], longest: float
) -> tuple[list[str], list[str]]:
    """Returns the names of those that are not dimensions, and of those that are dates."""
    new_names = parameter_names(plan)
    coordinates: dict[str, tuple[tuple[str, ...], np.ndarray, Mapping[str, Any]]] = {}
    for axis in plan.axes:
        columns = {new_names.get(name, name): values for name, values in axis.columns.items()}
        for name, values in ({axis.dim: np.arange(len(axis))} | dict(axis.labels) | columns).items():
            coordinates[name] = (axis.dim,), _coordinate(values), axis.attrs.get(name, {})
    if plan.random:
        coordinates["replicate"] = ("replicate",), np.arange(plan.replicates), {"long_name": "replicate"}
    for dim, dimension in layout.dimensions.items():
        if dimension.labels is not None:
            coordinates[dim] = (dim,), dimension.labels, dimension.attrs
        for name, values in dimension.key_coordinates().items():
            coordinates[name] = (dim,), values, {conventions.TABLE_KEY: 1}
    for name, value in plan.fixed.items():
        if is_scalar(value):
            coordinates[new_names.get(name, name)] = (), _coordinate(np.fromiter([value], object, 1)).reshape(()), {}
    for dim, dimension in layout.dimensions.items():
        name = dimension.attrs.get(INDEX_NAME, dim)
        is_free = name.isidentifier() and name not in {*coordinates, *layout.variables, *layout.dimensions, "status"}
        if is_free and dimension.labels is not None:
            coordinates[name] = coordinates[dim]
    dated = [name for name, (_, values, _) in coordinates.items() if values.dtype.kind == "M"]
    for name in dated:
        dims, values, attrs = coordinates[name]
        unit = times.coarsest_unit(values)
        coordinates[name] = dims, times.encoded(values, unit), {**attrs, **times.attributes(unit)}

    for dim, length in (plan.sizes | {dim: own.length for dim, own in layout.dimensions.items()}).items():
        file.createDimension(dim, length)
    # All are defined before any is written: HDF5 rewrites its tables at each switch between the two.
    for name, (dims, values, attrs) in coordinates.items():
        _create(file, name, values.dtype, dims, {**quantities.get(name, {}), **attrs})
    for name, (_, values, _) in coordinates.items():
        if 0 < values.size <= longest:
            file[name][...] = values.astype(file_dtype(values.dtype), copy=False)
    return [name for name, (dims, _, _) in coordinates.items() if dims != (name,)], dated


def _coordinate(values: np.ndarray) -> np.ndarray:
    values = as_numbers(values)
    if values.dtype != object:
        return values
    items = values.tolist()
    kinds = set(map(type, items))
    if all(issubclass(kind, dates.DATES) for kind in kinds):
        return np.array(list(map(dates.as_numpy, items)))
    if kinds in ({bool}, {float}, {str}) or (kinds == {int} and max(map(abs, items)) < 2**63):
        return np.array(items)
    return np.array([label(item) for item in items], dtype=str)


def _attribute(value: Any) -> Any:
    plain = shown(value)
    if isinstance(plain, list) and len(plain) > 1 and all(is_number(item) and abs(item) < 2**63 for item in plain):
        return np.array(plain)
    return label(value)


def file_dtype(dtype: np.dtype[Any]) -> np.dtype[Any]:
    return np.dtype({"U": object, "b": np.int8}.get(dtype.kind, dtype))


def fill_value(dtype: np.dtype[Any]) -> Any:
    if dtype.kind in "iu":
        return np.iinfo(dtype).min if dtype.kind == "i" else np.iinfo(dtype).max
    return {"f": np.nan, "b": -1, "U": "", "M": np.datetime64("NaT", "us")}[dtype.kind]


def _create(
    file: netCDF4.Dataset,
    name: str,
    dtype: np.dtype[Any],
    dims: tuple[str, ...],
    attrs: Mapping[str, Any],
    missing: Any = None,
    packed: bool = False,
) -> None:
    is_text = dtype.kind == "U"
    packing: Any = {}
    if packed and not is_text:
        packing = {"compression": "zlib", "complevel": 1}
    kind: Any = str if is_text else file_dtype(dtype)
    variable = file.createVariable(name, kind, dims, fill_value=None if is_text else missing, **packing)
    attrs = conventions.of_variable(name, {key: value for key, value in attrs.items() if key != INDEX_NAME})
    variable.set_auto_maskandscale(False)
    # xarray's mark for booleans, which would turn a gap into True
    variable.setncatts({**attrs, "dtype": "bool"} if dtype.kind == "b" and missing is None else attrs)
