"""The requests of an R session that read a sweep's folder."""

import inspect
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.cli.r_session.wording import in_r_terms
from sweep.errors import InputError, SweepError, suggest
from sweep.languages.r.function import RFunction
from sweep.languages.r.saved import OBJECTS, SavedFunction
from sweep.store.files.folder import SAVED_FROM_R, Folder
from sweep.store.netcdf.results import inspect_folder, open_results
from sweep.store.runs.ledger import FAILED

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Reply = dict[str, Any]


def saved_objects(folder: Folder) -> Path | None:
    """Returns the file of the model that an R session saved for this folder's sweep, also if the folder has moved."""
    manifest = folder.earlier()
    path = Path(manifest.reference.rpartition(":")[0] if manifest else "")
    if path.name != OBJECTS:
        return None
    return folder.path.absolute() / SAVED_FROM_R / path.parent.name / OBJECTS


def _stamp(folder: Folder) -> str:
    manifest = folder.manifest()
    return f"{manifest.sweep_id} {manifest.plan_id}"


def _folder_of(request: dict[str, Any]) -> Folder:
    """Returns the folder, unless the request came with a data frame of other runs than the folder shows."""
    folder = Folder(Path(request["folder"]))
    stamp = _stamp(folder)
    if request.get("stamp", stamp) != stamp:
        raise InputError(
            f"another sweep has run in {folder.path} since x was made: give the newer result, or the folder"
        )
    return folder


def _reply_with(table: "pd.DataFrame", folder: Folder, dataset: "xr.Dataset") -> Reply:
    from sweep.cli.r_session import tables

    reply = {"folder": folder.path.absolute(), "stamp": _stamp(folder)}
    objects = saved_objects(folder)
    if objects and objects.is_file():
        reply |= {"saved": objects, "positions": tables.positions_of_values(table, dataset)}
    return reply | {"table": tables.numbered_from_one(table, dataset)}


def reply_with_runs(folder: Folder, dataset: "xr.Dataset", outputs: list[str]) -> Reply:
    """Returns the reply with a row for each run, or with the long table of outputs that have dimensions."""
    from sweep.cli.closing_summary import show_run_warnings
    from sweep.cli.r_session import tables

    show_run_warnings(dataset)
    table, left_out = tables.table_of_runs(dataset, outputs)
    reply = _reply_with(table, folder, dataset)
    if left_out:
        reply["note"] = (
            f"Outputs with dimensions have tables of their own: {', '.join(left_out)}. "
            f'Get one with sweep_open(outputs = "{left_out[0]}").'
        )
    return reply


def reply_with_answer(folder: Folder, answer: "xr.Dataset") -> Reply:
    """Returns the reply with a row for each draw of a posterior, or for each solution."""
    from sweep.cli.r_session import tables

    table, details = tables.tables_of_answer(answer)
    reply = _reply_with(table, folder, answer)
    if details:
        reply["details"] = {name: tables.numbered_from_one(detail, answer) for name, detail in details.items()}
    return reply


def check(request: dict[str, Any]) -> Reply:
    """Answers with the folder that a data frame came from, if it still holds that sweep."""
    return {"folder": _folder_of(request).path}


def open_table(request: dict[str, Any]) -> Reply:
    """Answers `sweep_open`."""
    folder = _folder_of(request)
    return reply_with_runs(folder, open_results(folder.path), request["outputs"])


def summary(request: dict[str, Any]) -> Reply:
    """Answers `sweep_summary`."""
    import pandas as pd

    from sweep.analysis.summary import summary_parts
    from sweep.cli.stored_results import open_outputs

    folder = _folder_of(request)
    dataset = open_outputs(folder.path, request["outputs"])
    return _reply_with(pd.concat(summary_parts(dataset), ignore_index=True), folder, dataset)


def sensitivity(request: dict[str, Any]) -> Reply:
    """Answers `sweep_sensitivity`."""
    from sweep.analysis.indices import indices_by_output, sensitivity_table
    from sweep.cli.stored_results import open_outputs

    arguments = dict(request["arguments"])
    known = list(inspect.signature(indices_by_output).parameters)[1:]
    for name in arguments.keys() - known:
        raise InputError(f"sweep_sensitivity() has no argument {name!r}: {suggest(name, known)}")
    folder = _folder_of(request)
    dataset = open_outputs(folder.path, request["outputs"])
    return _reply_with(sensitivity_table(dataset, indices_by_output(dataset, **arguments)), folder, dataset)


def report(request: dict[str, Any]) -> Reply:
    """Answers `sweep_report`."""
    from sweep.cli.commands.report import rewrite_report

    folder = _folder_of(request)
    rewrite_report(folder.path)
    return {"path": folder.path.absolute() / "report.html"}


def replay(request: dict[str, Any]) -> Reply:
    """Answers `sweep_replay` with the lines of R that carry out one run."""
    from sweep.study.stored.stored_sweep import stored_study
    from sweep.study.verification.plain.run_inputs import as_arguments, seeds_of, values_of

    folder = _folder_of(request)
    manifest, ledger, stored = inspect_folder(folder)
    run = _chosen_run(request["run"], folder, stored.status, ledger.plan.replicates)
    objects = saved_objects(folder)
    study = stored_study(manifest, ledger.plan, f"{objects}:{manifest.origin.model}" if objects else "")
    function = study.model.external
    if not isinstance(function, RFunction):
        raise SweepError(f"{study.model.name} is not an R function: repeat its runs in a terminal, with sweep replay")
    seeds = seeds_of(study.work(manifest.origin), run)
    return {
        "lines": function.run_lines(as_arguments(study, values_of(study, run, seeds)), seeds.language),
        "where": in_r_terms(shlex.join(ledger.plan.describe(run))) or "the one run",
        "name": function.__name__,
        "is_named": not isinstance(function, SavedFunction) or function.is_named,
        "home": function.home,
        "file": function.file,
        "saved": objects,
    }


def _chosen_run(number: Any, folder: Folder, status: np.ndarray, replicates: int) -> int:
    """Returns the plan's number for the run that R's tables call `number`; by default for the first that failed."""
    if number is None:
        if not (status == FAILED).any():
            raise InputError("no run has failed: say which to repeat, by its number in the column `run`")
        return int((status == FAILED).argmax())
    shown = open_results(folder.path)["status"]
    if type(number) is not int or not 1 <= number <= shown.size:
        raise InputError(f"run: give one number from 1 to {shown.size:,}")
    point, replicate = divmod(number - 1, shown.sizes.get("replicate", 1))
    return point * replicates + replicate
