"""`sweep.run`, which carries out a sweep from Python, and `sweep.open` and `sweep.files`, which read its folder."""

import os
import shutil
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.design.axes import Design
from sweep.errors import InputError, SweepWarning
from sweep.introspection.fingerprint.sources import SourceImporter
from sweep.store.files.folder import Folder
from sweep.store.netcdf.results import inspect_folder, open_and_discard, open_file, open_results
from sweep.study.request.request import request_for
from sweep.study.request_kinds import checked, perform
from sweep.study.settings import read_settings, takes_settings
from sweep.study.stored.selection import chosen_replicate, matching_points

if TYPE_CHECKING:
    import xarray as xr

Target = Callable[..., Any] | str | os.PathLike[str]


@takes_settings
def run(model: Target, design: Design | None = None, **settings: Any) -> "xr.Dataset":
    """Runs a model at every point of a design, and returns the results. Failed runs give a warning, not an error.

    model: a function, a catalogue name, "file.py:function" or "package.module:function"; or an experiment, by bundled
        name or file, whose settings the other arguments override.
    design: from `grid`, `cases`, `lhs`, `morris`, `sobol` or `elasticity`. With none there is one point.
    """
    chosen = read_settings(run, settings)
    if SourceImporter.depth:
        raise InputError('a model\'s file starts a sweep when imported: put that under `if __name__ == "__main__":`')
    request = request_for(model)
    chosen.apply_to(request)
    request.vary_and_fix(design, chosen.fixed or {})
    backend = chosen.backend()
    policy = chosen.reuse_policy()
    study = checked(request)

    is_temporary = chosen.out is None
    if is_temporary and study.model.declared.keep:
        warnings.warn("the model's files are kept only in a results folder: give `out`", SweepWarning, stacklevel=2)
    path = tempfile.mkdtemp(prefix="sweep-") if chosen.out is None else chosen.out
    folder = Folder(Path(path).expanduser().absolute())
    try:
        tally = perform(study, folder, backend, policy, chosen.progress)
    except BaseException:
        if is_temporary:
            shutil.rmtree(folder.path, ignore_errors=True)
        raise
    if tally.errors:
        warnings.warn(tally.failures_in_words(), SweepWarning, stacklevel=2)
    if chosen.report:
        _write_report(folder)
    return open_and_discard(folder.path) if is_temporary else open_file(folder.results)


def _write_report(folder: Folder) -> None:
    """A report that fails gives only a warning, so that the caller still gets the results."""
    from sweep.report.page.build import write_report
    from sweep.study.findings import findings_of

    try:
        with open_file(folder.results) as dataset:
            write_report(dataset, folder.path, findings_of(dataset, folder.path))
    except Exception as error:
        message = f"the report failed ({type(error).__name__}: {error}); the results are safe"
        warnings.warn(message, SweepWarning, stacklevel=3)


def open(path: str | os.PathLike[str]) -> "xr.Dataset":
    """Returns the results in a sweep's folder, also while it runs or after a crash; or those in a results.nc."""
    return open_results(Path(path).expanduser())


def files(folder: str | os.PathLike[str], /, **values: Any) -> list[Path]:
    """Returns the kept files of the runs that have these values: `files(DIR, r=0.1, replicate=7)`.

    Of a run that failed, they are all that its folder held.
    """
    _, ledger, now = inspect_folder(Folder(Path(folder).expanduser().absolute()))
    plan = ledger.plan
    points = matching_points(plan, values).ravel()
    replicates = [chosen_replicate(plan, values["replicate"])] if "replicate" in values else range(plan.replicates)
    kept_files: list[Path] = []
    for run_number, run_folder in sorted(ledger.folders(now.status).items()):
        point, replicate = divmod(run_number, plan.replicates)
        if points[point] and replicate in replicates:
            kept_files += [path for path in sorted(run_folder.rglob("*")) if path.is_file()]
    return kept_files
