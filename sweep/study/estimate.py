"""What a study would take, from a few trial runs. Nothing is written."""

import time
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from sweep.engine.backlog import Backlog
from sweep.engine.outcome import Failure
from sweep.engine.parcel import pack
from sweep.engine.supervisor import Limits, Supervisor
from sweep.store.folder import Folder
from sweep.store.ledger import EXCLUDED, OK, Ledger
from sweep.store.plans import encode_plan
from sweep.store.precision import standing
from sweep.study.checking import Study
from sweep.study.execute import Policy, work_of
from sweep.study.provenance import manifest_of
from sweep.study.safeguards import PROBES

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


def estimate(study: Study, folder: Folder, policy: Policy) -> Estimate:
    plan_id, _ = encode_plan(study.plan)
    manifest = manifest_of(study, plan_id, folder, folder.earlier(), policy.overwrite, policy.keep_old)
    now = standing(Ledger(folder, manifest.sweep_id, plan_id, study.plan))
    backlog = Backlog(policy.due(now), PROBES)
    counts = (int(np.count_nonzero(now.status == code)) for code in (OK, EXCLUDED))
    result = Estimate(next(counts), next(counts), backlog.count)
    patience = min(study.limits.seconds or LONGEST_TRIAL_SECONDS, LONGEST_TRIAL_SECONDS)
    parcel = pack(work_of(study, manifest), study.model.sources, with_files=False)
    with closing(Supervisor(parcel, Limits(patience, study.limits.memory))) as supervisor:
        deadline = float("inf")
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
                result.bytes_per_run = max(result.bytes_per_run, outcome.nbytes // outcome.succeeded + 1)
                if number:
                    result.run_seconds.append(outcome.seconds / outcome.succeeded)
            if number == 0:
                deadline = time.monotonic() + TRIAL_SECONDS
            elif time.monotonic() > deadline:
                break
    return result
