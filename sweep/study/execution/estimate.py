"""What a study would take, from a few trial runs. Nothing is written."""

import math
import time
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from sweep.engine.outcome import Column, Failure
from sweep.engine.processes.payload import pack
from sweep.engine.processes.supervisor import Limits, Supervisor
from sweep.engine.scheduling.backlog import Backlog
from sweep.store.files.folder import Folder
from sweep.store.files.plans import encode_plan
from sweep.store.runs.ledger import EXCLUDED, OK, Ledger
from sweep.store.runs.output_shapes import keeps_own_labels
from sweep.store.runs.precision import read_status
from sweep.study.execution.early_stop import PROBES
from sweep.study.execution.execute import ReusePolicy
from sweep.study.execution.history import fitted, learning_where_runs_write
from sweep.study.request.validation import Study
from sweep.study.verification.older_digests import with_stored_identities
from sweep.study.verification.provenance import manifest_of

TRIAL_SECONDS = 5.0
LONGEST_TRIAL_SECONDS = 60.0
_QUICK_SECONDS = 0.002


@dataclass
class Estimate:
    done: int
    excluded: int
    to_run: int
    run_seconds: list[float] = field(default_factory=list)  # of the trials
    bytes_per_run: int = 0
    too_slow: bool = False
    failure: Failure | None = None


def estimate(study: Study, folder: Folder, policy: ReusePolicy) -> Estimate:
    return learning_where_runs_write(lambda written: _estimate(study, folder, policy, written))


def _estimate(study: Study, folder: Folder, policy: ReusePolicy, written: frozenset[str]) -> Estimate:
    earlier = folder.earlier()
    study = fitted(study, folder, earlier, written, policy.overwrite)
    if not policy.overwrite:
        study = with_stored_identities(study, folder, earlier)
    plan_id, _ = encode_plan(study.plan)
    manifest, _ = manifest_of(study, plan_id, folder, earlier, policy.overwrite, policy.keep_old, bool(policy.verify))
    now = read_status(Ledger(folder, manifest, study.plan))
    backlog = Backlog(policy.due(now), PROBES)
    counts = (int(np.count_nonzero(now.status == code)) for code in (OK, EXCLUDED))
    result = Estimate(next(counts), next(counts), backlog.count)
    patience = min(study.limits.seconds or LONGEST_TRIAL_SECONDS, LONGEST_TRIAL_SECONDS)
    payload = pack(study.work(manifest.origin), study.model.sources, with_files=False)
    with closing(Supervisor(payload, Limits(patience, study.limits.memory))) as supervisor:
        deadline, trials = float("inf"), {}
        # The first run is done twice: the first time pays for imports and compilation.
        for number, run in enumerate(backlog.probes[:1] + backlog.probes):
            outcome = supervisor.run(range(run, run + 1), 0)
            if 0 < outcome.seconds < _QUICK_SECONDS:  # too quick to time alone
                outcome = supervisor.run(np.full(1000, run), 10 * _QUICK_SECONDS)
            if outcome.failures:
                failure = outcome.failures[0]
                if failure.kind.startswith("timeout") and patience != study.limits.seconds:
                    result.too_slow = True
                    break
                result.failure = result.failure or failure
            elif outcome.succeeded:
                trials[run] = outcome.blocks[0].columns
                if number:
                    result.run_seconds.append(outcome.seconds / outcome.succeeded)
            if number == 0:
                deadline = time.monotonic() + TRIAL_SECONDS
            elif time.monotonic() > deadline:
                break
    result.bytes_per_run = _bytes_per_run(list(trials.values()), study.plan.size) if trials else 0
    return result


def _bytes_per_run(trials: list[dict[str, Column]], runs: int) -> int:
    """In results.nc, where a dimension is as long as its longest run, or as all runs' labels together."""
    lengths: dict[str, float] = {}
    labels: dict[str, list[np.ndarray]] = {}
    for columns in trials:
        for column in columns.values():
            for dim, length in zip(column.dims, column.values.shape[1:], strict=True):
                lengths[dim] = max(lengths.get(dim, 0), length)
        for dim, own in {dim: own for column in columns.values() for dim, own in column.coords.items()}.items():
            labels.setdefault(dim, []).append(own)
    total = 1.0
    for dim, variants in labels.items():
        if len({own.dtype.kind for own in variants}) > 1:
            continue
        counts = np.unique(np.concatenate(variants), return_counts=True)[1]
        # Labels that only one trial had foretell how many each further run will add (Good 1953).
        added = np.count_nonzero(counts == 1) / len(variants) * (len(variants) > 1)
        distinct, used = len(counts) + added * (runs - len(variants)), counts.sum() / len(variants) * runs
        if keeps_own_labels(runs, int(lengths[dim]), distinct, used, variants[0].dtype.kind == "U"):
            if 2 * (usual := used / runs) < lengths[dim]:  # then the padding is packed away
                lengths[dim] = usual
            total += lengths[dim] * variants[0].itemsize
        else:
            lengths[dim] = distinct
    every = {name: column for columns in trials for name, column in columns.items()}
    return round(
        total + sum(own.values.itemsize * math.prod(lengths[dim] for dim in own.dims) for own in every.values())
    )
