"""The dimensions, coordinates, variables and attributes of results.nc: all but the runs' values."""

import json
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import netCDF4
import numpy as np

from sweep.design.labels import NEWEST_VERSION
from sweep.design.plan import Plan
from sweep.engine.outputs.collector import INDEX_NAME
from sweep.introspection.values import as_numbers, dates, is_number, label, shown
from sweep.store import conventions
from sweep.store.files.manifest import FORMAT_VERSION, PART, Manifest
from sweep.store.names import free_name, is_scalar, parameter_names
from sweep.store.netcdf import times
from sweep.store.runs import code_versions
from sweep.store.runs.cautions import cautions
from sweep.store.runs.layout import Layout
from sweep.store.runs.ledger import OK, STATUS_NAMES, Ledger
from sweep.version import __version__

_ERRORS_TO_KEEP = 50
_CELLS_IN_A_CHUNK = 2**16
_STATUS_ATTRS = {
    "long_name": "status of the run",
    "flag_values": np.arange(len(STATUS_NAMES), dtype=np.int8),
    "flag_meanings": " ".join(STATUS_NAMES),
}


_Quantities = Mapping[str, Mapping[str, str]]  # the long name and units of parameters and outputs


class _Coordinate(NamedTuple):
    dims: tuple[str, ...]
    values: np.ndarray
    attrs: Mapping[str, Any]


def define(
    file: netCDF4.Dataset,
    ledger: Ledger,
    status: np.ndarray,
    layout: Layout,
    manifest: Manifest,
    longest: float = math.inf,
) -> None:
    """Writes all but the runs' values. A coordinate with more than `longest` values is defined, but not filled."""
    plan = ledger.plan
    file.set_fill_off()  # every value gets written
    file.setncatts(conventions.attributes(_global_attributes(ledger, status, manifest)))
    quantities = {ledger.renamed.get(name, name): attrs for name, attrs in manifest.quantities.items()}

    coordinates = _design_coordinates(plan) | _output_coordinates(layout) | _fixed_coordinates(plan)
    _add_index_names(coordinates, layout)
    _write_dimensions(file, plan, layout)
    _write_coordinates(file, coordinates, quantities | manifest.quantities, longest)
    _describe_sampling(file, plan, status, manifest)

    auxiliary = [name for name, coordinate in coordinates.items() if coordinate.dims != (name,)]
    _define_outputs(file, plan, layout, quantities, auxiliary, is_part=PART in manifest.attrs)
    _create(file, "status", status.dtype, tuple(plan.sizes), _STATUS_ATTRS | _linked(auxiliary, file, (), plan))
    _write_code_versions(file, ledger, status, manifest, longest)

    dated = [name for name, coordinate in coordinates.items() if coordinate.values.dtype.kind == "M"]
    dated += [name for name, variable in layout.variables.items() if variable.dtype.kind == "M"]
    if dated:
        file.setncattr(times.LISTED_IN, json.dumps(dated))


def _write_code_versions(
    file: netCDF4.Dataset, ledger: Ledger, status: np.ndarray, manifest: Manifest, longest: float
) -> None:
    """Says which version of the code made each run, unless the newest made them all."""
    versions = code_versions.versions_of_runs(ledger, status, manifest)
    if versions is None:
        return
    rows = code_versions.described(versions, manifest)
    file.setncattr("code_versions", json.dumps(rows))
    name = free_name("code_version", {*file.variables, *file.dimensions})
    attrs = {
        "long_name": "version of the code that made the run",
        "flag_values": np.arange(len(rows) + 1, dtype=versions.dtype),
        "flag_meanings": " ".join(["not_made", *(f"version_{row['version']}" for row in rows)]),
        NEWEST_VERSION: len(rows),
    }
    sizes = ledger.plan.sizes
    _create(file, name, versions.dtype, tuple(sizes), attrs)
    if versions.size <= longest:
        file[name][...] = versions.reshape(tuple(sizes.values()))


def _global_attributes(ledger: Ledger, status: np.ndarray, manifest: Manifest) -> dict[str, Any]:
    plan = ledger.plan
    attrs = manifest.attrs | {"format_version": FORMAT_VERSION}
    attrs["errors"] = json.dumps(ledger.errors(status)[:_ERRORS_TO_KEEP])
    attrs["parameters"] = json.dumps({name: shown(value) for name, value in plan.fixed.items()})
    if plan.files:
        attrs["input_files"] = json.dumps({data_file.label: data_file.sha256 for _, data_file in plan.files})
    if code_versions.may_have_older_runs(ledger, status, manifest):
        attrs["kept_across_changes"] = "; ".join(manifest.kept_across)
    if warnings := cautions(ledger, status, manifest):
        attrs["warnings"] = json.dumps(warnings)
    new_names = parameter_names(plan)
    for parameter, value in plan.fixed.items():
        if is_scalar(value):
            continue
        name = new_names.get(parameter, parameter)
        if name in attrs or name == times.LISTED_IN or name.startswith("_"):
            name = f"parameter_{name}"
        attrs[name] = _attribute(value)
    return {"Conventions": conventions.CONVENTIONS, "history": f"Written by sweep {__version__}"} | attrs


def _describe_sampling(file: netCDF4.Dataset, plan: Plan, status: np.ndarray, manifest: Manifest) -> None:
    """Puts what analyses need to know on coordinates, which keep their attributes through arithmetic and means."""
    if "sample" in plan.sizes and plan.random:
        facts = {"random": 1, "common_random_numbers": int(manifest.origin.common_random_numbers)}
        if plan.precision:
            facts["least_replicates"] = plan.precision.least
        file["sample"].setncatts(conventions.attributes(facts))
    if missing_runs := np.count_nonzero(status != OK):
        gaps = {"missing_runs": missing_runs, "sweep_sizes": json.dumps(plan.sizes)}
        for dim in {"sample", "replicate"} & plan.sizes.keys():
            file[dim].setncatts(conventions.attributes(gaps))


def _define_outputs(
    file: netCDF4.Dataset, plan: Plan, layout: Layout, quantities: _Quantities, auxiliary: list[str], is_part: bool
) -> None:
    """Defines a variable for each output. `auxiliary` names the coordinates that are not dimensions."""
    labels_along = {variable.dims[0]: name for name, variable in layout.variables.items() if variable.is_labels}
    for name, variable in layout.variables.items():
        attrs = {"long_name": name, "units": "1", **variable.attrs, **quantities.get(name, {})}
        run_labels = [labels_along[dim] for dim in variable.dims if dim in labels_along]
        if not variable.is_labels:
            attrs |= _linked(auxiliary + run_labels, file, variable.dims, plan)
        dtype = variable.dtype
        if dtype.kind == "M":
            dtype = np.dtype(float)
            attrs |= times.attributes("seconds")
        missing = fill_value(dtype) if dtype.kind == "f" or layout.has_gaps(name) else None
        # Padding, which is all that makes runs of unequal length take more room than they need, packs to nothing.
        # So do the gaps that a part has for the runs of all other parts.
        packing: dict[str, Any] = {}
        if is_part or (run_labels and layout.is_mostly_padding):
            packing = {"compression": "zlib", "complevel": 1}
        if is_part:
            packing["chunksizes"] = _consecutive_cells((*plan.sizes.values(), *layout.shape(name)))
        _create(file, name, dtype, (*plan.sizes, *variable.dims), attrs, missing, packing)


def _consecutive_cells(shape: tuple[int, ...]) -> list[int] | None:
    """Returns the shape of a chunk whose cells are written one after another, so that it is packed only once."""
    lengths: list[int] = []
    room = _CELLS_IN_A_CHUNK
    for length in reversed(shape):
        lengths.insert(0, max(min(length, room), 1))
        room //= max(length, 1)
    return lengths or None


def _linked(coordinates: list[str], file: netCDF4.Dataset, dims: tuple[str, ...], plan: Plan) -> dict[str, str]:
    """Returns the attribute that ties a variable to those coordinates that lie along its dimensions."""
    all_dims = {*dims, *plan.sizes}
    names = [name for name in coordinates if name not in file.variables or {*file[name].dimensions} <= all_dims]
    return {"coordinates": " ".join(names)} if names else {}


def _design_coordinates(plan: Plan) -> dict[str, _Coordinate]:
    new_names = parameter_names(plan)
    coordinates = {}
    for axis in plan.axes:
        columns = {new_names.get(name, name): values for name, values in axis.columns.items()}
        for name, values in {axis.dim: np.arange(len(axis)), **axis.labels, **columns}.items():
            coordinates[name] = _Coordinate((axis.dim,), _storable_values(values), axis.attrs.get(name, {}))
    if plan.random:
        coordinates["replicate"] = _Coordinate(("replicate",), np.arange(plan.replicates), {"long_name": "replicate"})
    return coordinates


def _output_coordinates(layout: Layout) -> dict[str, _Coordinate]:
    coordinates = {}
    for dim, dimension in layout.dimensions.items():
        if dimension.labels is not None:
            coordinates[dim] = _Coordinate((dim,), dimension.labels, dimension.attrs)
        for name, values in dimension.key_coordinates().items():
            coordinates[name] = _Coordinate((dim,), values, {conventions.TABLE_KEY: 1})
    return coordinates


def _fixed_coordinates(plan: Plan) -> dict[str, _Coordinate]:
    new_names = parameter_names(plan)
    coordinates = {}
    for name, value in plan.fixed.items():
        if is_scalar(value):
            values = _storable_values(np.fromiter([value], object, 1))
            coordinates[new_names.get(name, name)] = _Coordinate((), values.reshape(()), {})
    return coordinates


def _add_index_names(coordinates: dict[str, _Coordinate], layout: Layout) -> None:
    """Offers a dimension's labels also under the name that the model's index had, where that name is free."""
    for dim, dimension in layout.dimensions.items():
        name = dimension.attrs.get(INDEX_NAME, dim)
        is_free = name.isidentifier() and name not in {*coordinates, *layout.variables, *layout.dimensions, "status"}
        if is_free and dimension.labels is not None:
            coordinates[name] = coordinates[dim]


def _write_dimensions(file: netCDF4.Dataset, plan: Plan, layout: Layout) -> None:
    output_lengths = {dim: dimension.length for dim, dimension in layout.dimensions.items()}
    for dim, length in (plan.sizes | output_lengths).items():
        file.createDimension(dim, length)


def _write_coordinates(
    file: netCDF4.Dataset, coordinates: dict[str, _Coordinate], quantities: _Quantities, longest: float
) -> None:
    encoded = {name: _with_dates_as_numbers(coordinate) for name, coordinate in coordinates.items()}
    # All are defined before any is written: HDF5 rewrites its tables at each switch between the two.
    for name, (dims, values, attrs) in encoded.items():
        _create(file, name, values.dtype, dims, {**quantities.get(name, {}), **attrs})
    for name, (_, values, _) in encoded.items():
        if 0 < values.size <= longest:
            file[name][...] = values.astype(file_dtype(values.dtype), copy=False)


def _with_dates_as_numbers(coordinate: _Coordinate) -> _Coordinate:
    dims, values, attrs = coordinate
    if values.dtype.kind != "M":
        return coordinate
    unit = times.coarsest_unit(values)
    return _Coordinate(dims, times.encoded(values, unit), {**attrs, **times.attributes(unit)})


def _storable_values(values: np.ndarray) -> np.ndarray:
    """Returns a parameter's values as numbers, dates or text of one type. Any others become their labels."""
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
    """Returns a fixed list of numbers as an array, and any other value as its label."""
    plain = shown(value)
    if isinstance(plain, list) and len(plain) > 1 and all(is_number(item) and abs(item) < 2**63 for item in plain):
        return np.array(plain)
    return label(value)


def file_dtype(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Returns the type in which NetCDF takes such values: text as objects, and booleans as bytes."""
    return np.dtype({"U": object, "b": np.int8}.get(dtype.kind, dtype))


def fill_value(dtype: np.dtype[Any]) -> Any:
    """Returns the value that marks a gap among values of this type."""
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
    packing: Mapping[str, Any] | None = None,
) -> None:
    is_text = dtype.kind == "U"
    if is_text or packing is None:
        packing = {}
    kind: Any = str if is_text else file_dtype(dtype)
    variable = file.createVariable(name, kind, dims, fill_value=None if is_text else missing, **packing)
    attrs = conventions.of_variable(name, {key: value for key, value in attrs.items() if key != INDEX_NAME})
    variable.set_auto_maskandscale(False)
    if dtype.kind == "b" and missing is None:  # with gaps, xarray's mark for booleans would turn them into True
        attrs = {**attrs, "dtype": "bool"}
    variable.setncatts(attrs)
