"""The results.nc of runs that were made elsewhere. It stands alone, with no manifest and no shards."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sweep import system
from sweep.errors import InputError
from sweep.store import conventions
from sweep.store.files import atomic
from sweep.store.files.folder import Folder
from sweep.store.files.manifest import FORMAT_VERSION, NAME
from sweep.store.names import free_name, storable
from sweep.store.netcdf import times
from sweep.store.netcdf.results import open_file
from sweep.store.runs.ledger import OK
from sweep.version import __version__

if TYPE_CHECKING:
    import xarray as xr

IMPORTED_FROM = "imported_from"


def imported_table(path: Path) -> str | None:
    """Returns the name of the table that a folder's results were imported from, or None if they were not."""
    results = Folder(path).results
    if (path / NAME).exists() or not results.is_file():
        return None
    with open_file(results) as dataset:
        return dataset.attrs.get(IMPORTED_FROM)


def storable_names(dataset: "xr.Dataset") -> dict[str, str]:
    """Returns a new name for each variable that NetCDF could not hold under the one that it has."""
    new_names: dict[str, str] = {}
    for name in map(str, dataset.variables):
        allowed = storable(name)
        if name in dataset.coords and name not in dataset.dims:
            allowed = re.sub(r"\s+", "_", allowed)  # the file lists these with spaces between them
        if allowed != name:
            new_names[name] = free_name(allowed, [*map(str, dataset.variables), *new_names.values()])
    return new_names


def write_imported(dataset: "xr.Dataset", path: Path) -> Path:
    """Writes results.nc in a folder that is new or empty, or holds an earlier import of a table of the same name."""
    is_free = not path.exists() or (path.is_dir() and not any(path.iterdir()))
    if not is_free and imported_table(path) != dataset.attrs[IMPORTED_FROM]:
        raise InputError(f"{path} holds something else, so it is left alone: give a new or empty folder")
    stored = _as_stored(dataset)
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make {path}: {error.strerror}") from None
    results = Folder(path).results
    with atomic.replacing(results) as draft, system.netcdf_writing(draft) as name:
        stored.to_netcdf(name, engine="netcdf4")
    return results


def _as_stored(dataset: "xr.Dataset") -> "xr.Dataset":
    """Returns a copy with the attributes that every results.nc has."""
    stored = dataset.copy()
    status = stored["status"]
    if missing_runs := np.count_nonzero(status.values != OK):
        for dim in {"sample", "replicate"} & set(status.dims):
            stored[dim].attrs |= {"missing_runs": int(missing_runs), "sweep_sizes": json.dumps(dict(status.sizes))}
    for key, variable in stored.variables.items():
        variable.attrs = conventions.of_variable(str(key), variable.attrs)
    stored.attrs |= {
        "Conventions": conventions.CONVENTIONS,
        "history": f"Written by sweep {__version__}",
        "format_version": FORMAT_VERSION,
        "errors": "[]",
    }
    if dated := [name for name, variable in stored.variables.items() if variable.dtype.kind == "M"]:
        stored.attrs[times.LISTED_IN] = json.dumps(dated)
    stored.attrs = conventions.attributes(stored.attrs)
    return stored
