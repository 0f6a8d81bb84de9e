"""Runs of a stored sweep, again: one in this process, or many in a fresh one to compare."""

import json
import math
from collections.abc import Callable

import numpy as np

from sweep.design.plan import Plan
from sweep.engine.environment import versions
from sweep.engine.outcome import Column
from sweep.engine.scheduling.inline import runner_here
from sweep.errors import InputError, SweepError
from sweep.store.files.folder import Folder
from sweep.store.netcdf.results import inspect_folder
from sweep.store.runs.ledger import FAILED
from sweep.study.stored.selection import one_run
from sweep.study.stored.stored_sweep import stored_study
from sweep.study.verification import causes
from sweep.study.verification.plain.script import script_for
from sweep.study.verification.repeatability import unrepeatable
from sweep.study.verification.spot_checks import Budget, SpotChecker, was_retyped


def prepare(folder: Folder, choice: dict[str, str], reference: str = "") -> tuple[str, Callable[[], dict[str, Column]]]:
    """The run in words, and a function that carries it out and lets its exceptions through.

    With no choice it is the first that failed. `reference` says where the model is, if not where it was.
    """
    manifest, ledger, now = inspect_folder(folder)
    run = _chosen_run(ledger.plan, now.status, choice)
    work = stored_study(manifest, ledger.plan, reference).work(manifest.origin)

    def replay() -> dict[str, Column]:
        with runner_here(work) as runner:
            return runner.carry_out(run).blocks[0].columns

    return " ".join(ledger.plan.describe(run)), replay


def script(folder: Folder, choice: dict[str, str], reference: str = "") -> str:
    """A script in the model's own language that repeats the run without sweep."""
    manifest, ledger, now = inspect_folder(folder)
    run = _chosen_run(ledger.plan, now.status, choice)
    study = stored_study(manifest, ledger.plan, reference)
    return script_for(study, study.work(manifest.origin), run, was_retyped(ledger, run))


def _chosen_run(plan: Plan, status: np.ndarray, choice: dict[str, str]) -> int:
    failed = status == FAILED
    if not choice and failed.any():
        return int(failed.argmax())
    return one_run(plan, choice)


def verify(folder: Folder, count: int, reference: str = "") -> tuple[int, list[str]]:
    """How many runs were repeated, and what differed."""
    manifest, ledger, now = inspect_folder(folder)
    study = stored_study(manifest, ledger.plan, reference)
    checker = SpotChecker(study, study.work(manifest.origin), ledger, manifest)
    if not (runs := checker.old_runs(now.status, count)):
        raise InputError(f"{folder.path} holds no finished run to repeat: see `sweep status`")
    verdict = checker.check(runs, Budget(count, math.inf, None))
    if not verdict.checked and not verdict.failures:
        raise SweepError(f"nothing could be repeated, since {verdict.why_unchecked}")
    found = [f"{checker.place(run)}it was ok, and now fails: {text}" for run, text in verdict.failures.items()][:3]
    if verdict.unstable & verdict.differing.keys() or verdict.differing.keys() & manifest.checks.unrepeatable:
        found.append(unrepeatable(study, checker, verdict))
    elif verdict.differing:
        suspects = causes.of_change(
            verdict.side_effects, json.loads(manifest.attrs["versions"]), versions() | study.model.libraries
        )
        found.append(
            f"the model now gives another value of {checker.in_words(verdict.differing)}"
            + f": {suspects}" * bool(suspects)
        )
    return verdict.checked + len(verdict.failures), found
