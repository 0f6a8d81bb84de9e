"""Runs of a stored sweep, again: one in this process, or many in a fresh one to compare."""

from collections.abc import Callable

import numpy as np

from sweep.design.plan import Plan
from sweep.engine.outcome import Column
from sweep.engine.scheduling.inline import runner_here
from sweep.store.files.folder import Folder
from sweep.store.files.manifest import Manifest
from sweep.store.netcdf.results import inspect_folder
from sweep.store.runs.code_versions import versions_of_runs
from sweep.store.runs.ledger import FAILED, Ledger
from sweep.study.caller import warn_caller
from sweep.study.stored.selection import one_run
from sweep.study.stored.stored_sweep import stored_study
from sweep.study.verification.on_request import repeat_stored_runs
from sweep.study.verification.plain.script import script_for


def prepare(folder: Folder, choice: dict[str, str], reference: str = "") -> tuple[str, Callable[[], dict[str, Column]]]:
    """Returns the run in words, and a function that carries it out here and lets its exceptions through.

    With no choice it is the first run that failed. `reference` says where the model is, if it has moved.
    """
    manifest, ledger, stored = inspect_folder(folder)
    run = _chosen_run(ledger.plan, stored.status, choice)
    _warn_if_of_older_code(run, ledger, stored.status, manifest)
    work = stored_study(manifest, ledger.plan, reference).work(manifest.origin)

    def replay() -> dict[str, Column]:
        with runner_here(work) as runner:
            return runner.carry_out(run).blocks[0].columns

    return " ".join(ledger.plan.describe(run)), replay


def script(folder: Folder, choice: dict[str, str], reference: str = "") -> str:
    """Returns a script in the model's own language that repeats the run without sweep."""
    manifest, ledger, stored = inspect_folder(folder)
    run = _chosen_run(ledger.plan, stored.status, choice)
    _warn_if_of_older_code(run, ledger, stored.status, manifest)
    study = stored_study(manifest, ledger.plan, reference)
    return script_for(study, study.work(manifest.origin), ledger, run)


def _chosen_run(plan: Plan, status: np.ndarray, choice: dict[str, str]) -> int:
    failed = status == FAILED
    if not choice and failed.any():
        return int(failed.argmax())
    return one_run(plan, choice)


def _warn_if_of_older_code(run: int, ledger: Ledger, status: np.ndarray, manifest: Manifest) -> None:
    versions = versions_of_runs(ledger, status, manifest)
    if versions is not None and 0 < versions[run] <= len(manifest.earlier_code):
        warn_caller(f"this run was made by version {versions[run]} of the code, which has changed, so it may differ")


def verify(folder: Folder, count: int, reference: str = "") -> tuple[int, list[str]]:
    """Repeats `count` runs in a fresh process. Returns how many were repeated, and what differed."""
    manifest, ledger, stored = inspect_folder(folder)
    study = stored_study(manifest, ledger.plan, reference)
    return repeat_stored_runs(study, manifest, ledger, stored.status, count)
