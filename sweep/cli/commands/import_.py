"""`sweep import`."""

import json
import shlex
from collections.abc import Iterator
from pathlib import Path

import xarray as xr

from sweep.analysis.runs import count_runs
from sweep.analysis.sensitivity.layout import method_of
from sweep.cli.closing_summary import conclude
from sweep.design.labels import LABELS
from sweep.store.netcdf.imported import write_imported
from sweep.study.imported.api import read_runs
from sweep.study.imported.plain import Roles


def read_roles(
    parameters: list[str] | None,
    grid: list[str] | None,
    along: list[str] | None,
    replicate: str | None,
    ignore: list[str] | None,
) -> Roles:
    """Returns what the flags say of the columns. Each may be repeated, or list names with commas."""
    axes = None
    if grid:
        axes = [] if grid == ["none"] else _names(grid)
    return Roles(_names(parameters), axes, _names(along), replicate, _names(ignore))


def _names(flags: list[str] | None) -> list[str]:
    return [name.strip() for flag in flags or [] for name in flag.split(",") if name.strip()]


def import_runs(table: Path, roles: Roles, out: Path | None, report: bool) -> None:
    """Makes a results folder of a table, says how it was read, and ends as `sweep run` does."""
    dataset = read_runs(table, roles)
    folder = out or Path("results", table.stem)
    results = write_imported(dataset, folder)
    for line in _how_it_was_read(dataset):
        print(line)
    conclude(results, report)
    if method_of(dataset) == "lhs":
        print(f"Next:    sweep sensitivity {shlex.quote(str(folder))} --method emulator (or delta, or pawn)")


def _how_it_was_read(dataset: xr.Dataset) -> Iterator[str]:
    """Yields the count of runs, and the role that each column was given."""
    status = dataset["status"]
    ok, failed, _, pending = count_runs(status)
    files = ", ".join(json.loads(dataset.attrs["input_files"]))
    yield f"Read {ok + failed + pending:,} runs from {files}: {ok:,} done, {failed:,} failed, {pending:,} pending"
    for dim, size in status.sizes.items():
        if dim in ("sample", "case"):
            along = [str(name) for name, coord in dataset.coords.items() if coord.dims == (dim,)]
            parameters = [name for name in along if name not in (dim, *LABELS)]
            yield f"  {dim}: {size:,} points of {', '.join(parameters)}"
        elif dim == "replicate":
            yield f"  replicates: up to {size:,} at a point"
        else:
            yield f"  grid axis: {dim}, with {size:,} values"
    if fixed := json.loads(dataset.attrs["parameters"]):
        yield f"  fixed: {', '.join(fixed)}"
    outputs = []
    for name, array in dataset.drop_vars("status").data_vars.items():
        details = [f"along {dim}" for dim in array.dims if dim not in status.dims]
        if array.dtype.kind == "U":
            details.append("text")
        outputs.append(f"{name} ({', '.join(details)})" if details else str(name))
    yield f"  outputs: {', '.join(outputs)}"
    if not {"sample", "case"} & set(status.dims) and set(status.dims) - {"replicate"}:
        yield "A grid gives summaries and crossings. For indices or an emulator, import it with --grid none."
