"""Estimates the time and space that a study would take, from a few trial runs. Nothing is written."""

import math
import time
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from sweep.engine.outcome import Column, Failure, Outcome
from sweep.engine.processes.payload import pack
from sweep.engine.processes.supervisor import Limits, Supervisor
from sweep.engine.scheduling.backlog import Backlog
from sweep.store.files.folder import Folder
from sweep.store.runs.ledger import EXCLUDED, OK
from sweep.store.runs.output_shapes import keeps_own_labels
from sweep.store.runs.precision import read_status
from sweep.study.execution.early_stop import PROBES
from sweep.study.execution.history import adapted_to_folder, learning_where_runs_write
from sweep.study.request.validation import Study
from sweep.study.verification.policy import ReusePolicy
from sweep.study.verification.verifier import Verifier

TRIAL_SECONDS = 5.0
LONGEST_TRIAL_SECONDS = 60.0
_QUICK_SECONDS = 0.002  # a run that is too quick to time alone

Outputs = dict[str, Column]


@dataclass
class Estimate:
    """How many runs a study needs, and what its trial runs showed."""

    done: int
    excluded: int
    to_run: int
    run_seconds: list[float] = field(default_factory=list)  # of the trials
    bytes_per_run: int = 0
    too_slow: bool = False  # a trial was stopped after LONGEST_TRIAL_SECONDS
    failure: Failure | None = None  # the first


def estimate(study: Study, folder: Folder, policy: ReusePolicy) -> Estimate:
    """Counts the runs that the folder lacks, and tries some. A changed model is refused, as in a sweep."""

    def attempt(written: frozenset[str]) -> Estimate:
        adapted = adapted_to_folder(study, folder, written, policy.overwrite)
        return _estimate(Verifier(adapted, folder, folder.earlier(), policy), policy)

    return learning_where_runs_write(attempt)


def _estimate(verifier: Verifier, policy: ReusePolicy) -> Estimate:
    study = verifier.study
    stored = read_status(verifier.ledger)
    backlog = Backlog(policy.due(stored), PROBES)
    result = Estimate(
        done=int(np.count_nonzero(stored.status == OK)),
        excluded=int(np.count_nonzero(stored.status == EXCLUDED)),
        to_run=backlog.count,
    )
    patience = min(study.limits.seconds or LONGEST_TRIAL_SECONDS, LONGEST_TRIAL_SECONDS)
    payload = pack(verifier.work, study.model.sources, with_files=False)
    limits = Limits(patience, study.limits.memory)
    with closing(Supervisor(payload, limits, study.resources.lone_environment())) as supervisor:
        trials = _try_runs(supervisor, backlog.probes, result, is_users_timeout=patience == study.limits.seconds)
    if trials:
        result.bytes_per_run = _bytes_per_run(trials, study.plan.size)
    return result


def _try_runs(supervisor: Supervisor, runs: list[int], result: Estimate, is_users_timeout: bool) -> list[Outputs]:
    """Notes times and failures in `result`, and returns the outputs."""
    outputs_by_run = {}
    deadline = math.inf
    # The first run is done twice: the first time pays for imports and compilation.
    for number, run in enumerate(runs[:1] + runs):
        is_warm_up = number == 0
        outcome = _timed_run(supervisor, run)
        if outcome.failures:
            if outcome.failures[0].kind.startswith("timeout") and not is_users_timeout:
                result.too_slow = True
                break
            result.failure = result.failure or outcome.failures[0]
        elif outcome.succeeded:
            outputs_by_run[run] = outcome.blocks[0].columns
            if not is_warm_up:
                result.run_seconds.append(outcome.seconds / outcome.succeeded)
        if is_warm_up:
            deadline = time.monotonic() + TRIAL_SECONDS
        elif time.monotonic() > deadline:
            break
    return list(outputs_by_run.values())


def _timed_run(supervisor: Supervisor, run: int) -> Outcome:
    outcome = supervisor.run(range(run, run + 1), 0)
    if 0 < outcome.seconds < _QUICK_SECONDS:
        return supervisor.run(np.full(1000, run), 10 * _QUICK_SECONDS)
    return outcome


def _bytes_per_run(trials: list[Outputs], runs: int) -> int:
    """In results.nc, where a dimension is as long as its longest run, or as all runs' labels together."""
    lengths = _longest_lengths(trials)
    total = 1.0  # for the status
    for dim, labels in _labels_of_each_trial(trials).items():
        if len({trial_labels.dtype.kind for trial_labels in labels}) == 1:
            lengths[dim], label_bytes = _stored_length(labels, lengths[dim], runs)
            total += label_bytes
    columns = {name: column for outputs in trials for name, column in outputs.items()}
    for column in columns.values():
        total += column.values.itemsize * math.prod(lengths[dim] for dim in column.dims)
    return round(total)


def _longest_lengths(trials: list[Outputs]) -> dict[str, float]:
    lengths: dict[str, float] = {}
    for outputs in trials:
        for column in outputs.values():
            for dim, length in zip(column.dims, column.values.shape[1:], strict=True):
                lengths[dim] = max(lengths.get(dim, 0), length)
    return lengths


def _labels_of_each_trial(trials: list[Outputs]) -> dict[str, list[np.ndarray]]:
    by_dim: dict[str, list[np.ndarray]] = {}
    for outputs in trials:
        coords = {dim: labels for column in outputs.values() for dim, labels in column.coords.items()}
        for dim, labels in coords.items():
            by_dim.setdefault(dim, []).append(labels)
    return by_dim


def _stored_length(labels: list[np.ndarray], longest: float, runs: int) -> tuple[float, float]:
    """The length that a labelled dimension will have, and the bytes of labels that each run will add."""
    trials = len(labels)
    counts = np.unique(np.concatenate(labels), return_counts=True)[1]
    # Labels that only one trial had foretell how many each further run will add (Good 1953).
    new_per_run = np.count_nonzero(counts == 1) / trials if trials > 1 else 0
    distinct = len(counts) + new_per_run * (runs - trials)
    usual_length = counts.sum() / trials
    if not keeps_own_labels(runs, int(longest), distinct, usual_length * runs, labels[0].dtype.kind == "U"):
        return distinct, 0
    is_mostly_padding = 2 * usual_length < longest  # which is packed away
    length = usual_length if is_mostly_padding else longest
    return length, length * labels[0].itemsize
