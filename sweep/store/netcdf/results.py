"""Keeping results.nc in step with the shards, and opening it."""

import atexit
import hashlib
import json
import shutil
import time
import warnings
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep import system
from sweep.design.labels import EXCLUDED_POINTS
from sweep.errors import InputError, SweepError, SweepWarning
from sweep.store import conventions
from sweep.store.files import atomic, container
from sweep.store.files.folder import Folder
from sweep.store.files.manifest import NAME, Manifest, check_version
from sweep.store.files.plans import read_plan
from sweep.store.files.shards import list_shards
from sweep.store.netcdf import times
from sweep.store.runs.ledger import EXCLUDED, Ledger
from sweep.store.runs.precision import RunStatus, read_status

if TYPE_CHECKING:
    import xarray as xr

IN_MEMORY_BYTES = 2**28  # larger results are opened lazily
_CHUNK_BYTES = 2**24
_TRIES = 3  # a running sweep may merge shards under a reader
_MERGE_SECONDS = 0.1


def _state(folder: Folder, manifest: Manifest) -> dict[str, Any]:
    """Returns what identifies results.nc and all that it was built from."""
    record = manifest.record()
    record.pop("is_redoing", None)  # which ends only once results.nc is built
    inputs = json.dumps([record, [path.name for path in list_shards(folder.shards)]])
    stat = folder.results.stat()
    return {"built_from": hashlib.sha256(inputs.encode()).hexdigest(), "bytes": stat.st_size, "time": stat.st_mtime_ns}


def is_current(folder: Folder, manifest: Manifest) -> bool:
    """Tells whether results.nc is unchanged, and was built from this manifest and the shards that are there."""
    with suppress(OSError, ValueError):
        return bool(json.loads(folder.results_state.read_bytes()) == _state(folder, manifest))
    return False


def update_results(ledger: Ledger, status: np.ndarray, manifest: Manifest) -> None:
    """Rewrites results.nc if it is out of date. Only the holder of the folder's lock may call this.

    If a program holds the file open, a spare file is written, and the folder's `results` names that one.
    """
    folder = ledger.folder
    if is_current(folder, manifest):
        return
    from sweep.store.netcdf.writer import write_results

    spares = folder.spare_results()
    try:
        write_results(folder.results, ledger, status, manifest)
    except atomic.InUse:
        held = folder.results
        folder.results = folder.path / f"results-newer-{time.strftime('%Y%m%d%H%M%S')}.nc"
        write_results(folder.results, ledger, status, manifest)
        message = f"{held} is open in a program, and so is out of date: the new results are in {folder.results}"
        warnings.warn(f"{message}. To replace it, close it and run the same command", SweepWarning, stacklevel=1)
    else:
        atomic.write(folder.results_state, [json.dumps(_state(folder, manifest)).encode()])
    for spare in set(spares) - {folder.results}:
        with suppress(SweepError):
            atomic.remove(spare)


def inspect_folder(folder: Folder) -> tuple[Manifest, Ledger, RunStatus]:
    """Reads the sweep as its shards have it at this moment. Writes nothing, and needs no lock."""
    for _ in range(_TRIES):
        manifest = folder.manifest()
        try:
            ledger = Ledger(folder, manifest, read_plan(folder.plan_file(manifest.plan_id)))
            return manifest, ledger, read_status(ledger)
        except container.Damaged:
            pass
        except OSError as error:
            if not system.is_deleted(error):
                raise
            time.sleep(_MERGE_SECONDS)
    raise SweepError(f"{folder.plan_file(manifest.plan_id)} is missing or damaged: run the sweep again to restore it")


def open_results(path: Path) -> "xr.Dataset":
    """Opens a results file or folder. If the folder's results.nc is out of date, a temporary one is built."""
    if path.is_file():
        return open_file(path)
    folder = Folder(path)
    if folder.results.is_file() and not (path / NAME).exists():
        return open_file(folder.results)
    # With no shards beside it, results.nc was copied on its own, and is all there is.
    if is_current(folder, folder.manifest()) or (folder.results.is_file() and not list_shards(folder.shards)):
        return open_file(folder.results)

    from sweep.store.netcdf.writer import write_results

    scratch = system.netcdf_scratch()
    for tries in range(1, _TRIES + 1):
        manifest, ledger, progress = inspect_folder(folder)
        try:
            write_results(scratch / "results.nc", ledger, progress.status, manifest)
            break
        except SweepError as error:
            if tries == _TRIES or not system.is_deleted(error.__cause__):
                raise
    return open_and_discard(scratch)


def open_and_discard(scratch: Path) -> "xr.Dataset":
    """Opens the results in a temporary folder, which goes as soon as they no longer need it."""
    dataset = open_file(scratch / "results.nc")
    if dataset.chunks:
        atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    else:
        shutil.rmtree(scratch, ignore_errors=True)
    return dataset


def _list_excluded_points(dataset: "xr.Dataset") -> None:
    """Records the excluded points in the encoding of their coordinate.

    One output, taken from the dataset, has no `status`: only its coordinates can tell excluded from failed.
    """
    for dim in {"sample", "case"} & {*dataset["status"].dims} & {*dataset.coords}:
        excluded = dataset["status"].variable == EXCLUDED
        if "replicate" in excluded.dims:
            excluded = excluded.all("replicate")
        by_setting = excluded.transpose(..., dim).values.reshape(-1, dataset.sizes[dim])
        points = by_setting[~by_setting.all(axis=1)].any(axis=0)
        if points.any():
            dataset.variables[dim].encoding[EXCLUDED_POINTS] = json.dumps(dataset[dim].values[points].tolist())


def open_file(path: Path) -> "xr.Dataset":
    """Opens a results.nc: in memory if it is small, and otherwise lazily."""
    import xarray as xr

    if (name := system.netcdf_name(path)) is None:
        scratch = system.netcdf_scratch()
        shutil.copyfile(path, scratch / "results.nc")
        return open_and_discard(scratch)
    try:
        # Units such as "days" are only labels here.
        dataset = xr.open_dataset(name, engine="netcdf4", decode_times=False, decode_timedelta=False)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Give a sweep's folder or its results.nc") from None
    if "status" not in dataset or "format_version" not in dataset.attrs:
        raise InputError(f"{path} was not written by sweep: open it with xarray.open_dataset")
    check_version(dataset.attrs["format_version"], path)
    if dated := json.loads(dataset.attrs.get(times.LISTED_IN, "[]")):
        dataset.close()
        coder = xr.coders.CFDatetimeCoder(time_unit="us")
        decoded: Any = {name: coder if name in dated else False for name in dataset.variables}
        dataset = xr.open_dataset(name, engine="netcdf4", decode_times=decoded, decode_timedelta=False)
    _restore_attributes(dataset)
    _list_excluded_points(dataset)
    if dataset.nbytes <= IN_MEMORY_BYTES:
        with dataset:
            return dataset.load()
    return _in_chunks(dataset)


def _restore_attributes(dataset: "xr.Dataset") -> None:
    """Undoes what was changed for the sake of the CF conventions."""
    for variable in dataset.variables.values():
        if conventions.UNITS_IN_WORDS in variable.attrs:
            variable.attrs["units"] = variable.attrs.pop(conventions.UNITS_IN_WORDS)
        if variable.attrs.pop(conventions.WHOLE_NUMBERS, None):
            variable.encoding[conventions.WHOLE_NUMBERS] = True


def _in_chunks(dataset: "xr.Dataset") -> "xr.Dataset":
    """Returns the dataset in chunks of consecutive whole runs."""
    largest_bytes = max(variable.nbytes for variable in dataset.data_vars.values())
    runs = max(_CHUNK_BYTES * dataset.status.size // largest_bytes, 1)
    chunks = {}
    for dim, size in reversed(list(dataset.status.sizes.items())):
        chunks[dim] = min(size, runs)
        runs = max(runs // size, 1)
    return dataset.chunk(chunks)
