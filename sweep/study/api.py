"""`sweep.run` and `sweep.open`."""

import os
import shutil
import tempfile
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.design.axes import Design
from sweep.errors import InputError, SweepWarning
from sweep.introspection.fingerprint.sources import SourceImporter
from sweep.store.files.folder import Folder
from sweep.store.netcdf.results import inspect_folder, open_and_discard, open_file, open_results
from sweep.study.execution.backend import PATIENCE_SECONDS, Backend
from sweep.study.execution.execute import ReusePolicy
from sweep.study.request.request import Exclusions, request_for
from sweep.study.request_kinds import checked, perform
from sweep.study.stored.selection import chosen_replicate, matching_points

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client


def run(
    model: Callable[..., Any] | str | os.PathLike[str],
    design: Design | None = None,
    *,
    fixed: Mapping[str, Any] | None = None,
    exclude: Exclusions | None = None,
    replicates: int | Mapping[str, Any] | None = None,
    seed: int | None = None,
    common_random_numbers: bool | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    client: "Client | None" = None,
    wait: float = PATIENCE_SECONDS,
    timeout: float | None = None,
    memory_limit: str | int | None = None,
    retry_failed: bool = False,
    overwrite: bool = False,
    keep_old: bool = False,
    verify: bool | int = True,
    progress: bool = True,
    dashboard: bool = False,
) -> "xr.Dataset":
    """Run a model at every point of a design, and return the results. Failed runs give a warning, not an error.

    model: a function, a catalogue name, "file.py:function" or "package.module:function"; or an experiment, by bundled
        name or file, whose settings the other arguments override.
    design: from `grid`, `cases`, `lhs`, `morris`, `sobol` or `elasticity`. With none there is one point.
    fixed: values for parameters that the design does not vary.
    exclude: points to leave out, such as `[{"ASI": 1, "LSI": 1}]` or `lambda a, b: a >= b`.
    replicates: a count (1 by default), or `{"min": 10, "max": 1000, "output": "final", "error": 0.5}` to add
        replicates until that Monte Carlo error is reached; `"relative": True` makes it a share of the mean.
    seed: if not given, one is drawn, stored, and reused in `out`.
    common_random_numbers: give all points the same random stream for each replicate.
    out: a folder that keeps the runs, so that a later call executes only those that are missing.
    workers: processes on this machine, one a core by default. With 0, runs execute in the calling process.
    client: a Dask client whose cluster to use instead; give up if it has no worker for `wait` seconds.
    timeout, memory_limit: for one run, in seconds and as "4GB". A run that passes either is marked failed.
    retry_failed: run again those that failed in `out`.
    overwrite, keep_old: if `out` holds runs of other code, files or seed: delete them, or keep them knowingly.
    verify: repeat a few runs in a fresh process, and compare. A number asks for so many, whatever they cost.
    dashboard: serve Dask's dashboard on loopback while the sweep runs, and print its address.
    """
    if SourceImporter.depth:
        raise InputError('a model\'s file starts a sweep when imported: put that under `if __name__ == "__main__":`')
    request = request_for(model)
    request.set(
        design=design,
        exclude=exclude,
        replicates=replicates,
        seed=seed,
        common_random_numbers=None if common_random_numbers is None else bool(common_random_numbers),
        timeout=timeout,
        memory_limit=memory_limit,
    )
    for axis in design.axes if isinstance(design, Design) else ():
        request.overridden |= axis.columns.keys()
        request.fixed = {name: value for name, value in request.fixed.items() if name not in axis.columns}
    for name, value in (fixed or {}).items():
        if design is None:
            request.override(name, [value], as_axis=False)
        else:
            request.fixed[name] = value
            request.overridden.add(name)
    backend, policy = (
        Backend(workers, client, wait=wait, dashboard=dashboard),
        ReusePolicy(overwrite, keep_old, retry_failed, verify),
    )
    study = checked(request)
    if out is None and study.model.declared.keep:
        warnings.warn("the model's files are kept only in a results folder: give `out`", SweepWarning, 2)
    folder = Folder(Path(tempfile.mkdtemp(prefix="sweep-") if out is None else out).expanduser().absolute())
    try:
        tally = perform(study, folder, backend, policy, progress)
    except BaseException:
        if out is None:
            shutil.rmtree(folder.path, ignore_errors=True)
        raise
    if tally.errors:
        error, total = tally.errors[0], sum(tally.counts.values())
        message = f"{tally.counts['failed']:,} of {total:,} runs failed, and their outputs are missing"
        warnings.warn(f"{message}. At {error['where'] or 'the one point'}: {error['message']}", SweepWarning, 2)
    return open_and_discard(folder.path) if out is None else open_file(folder.results)


def open(path: str | os.PathLike[str]) -> "xr.Dataset":
    """The results in a sweep's folder, also while it runs or after a crash; or those in a results.nc."""
    return open_results(Path(path).expanduser())


def files(folder: str | os.PathLike[str], /, **values: Any) -> list[Path]:
    """The kept files of the runs that have these values: `files(DIR, r=0.1, replicate=7)`.

    Of a run that failed, they are all that its folder held.
    """
    _, ledger, now = inspect_folder(Folder(Path(folder).expanduser().absolute()))
    plan = ledger.plan
    points = matching_points(plan, values).ravel()
    replicates = [chosen_replicate(plan, values["replicate"])] if "replicate" in values else range(plan.replicates)
    return [
        path
        for run, place in sorted(ledger.folders(now.status).items())
        if points[run // plan.replicates] and run % plan.replicates in replicates
        for path in sorted(place.rglob("*"))
        if path.is_file()
    ]
