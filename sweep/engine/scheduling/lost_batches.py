"""Decides what becomes of a batch that was lost with its worker: a run is blamed only when no other cause will do."""

import warnings
from collections import Counter

import numpy as np

from sweep.design.plan import Runs, as_array, compact
from sweep.engine.checkpoints import Checkpoints, ProgressWatch
from sweep.engine.outcome import Failure, Outcome, without_run
from sweep.engine.runs.batch import NO_RUN
from sweep.engine.scheduling.dispatch import Lost
from sweep.engine.scheduling.placement import Batch, WorkerState
from sweep.engine.scheduling.worker import REPORT_SECONDS
from sweep.errors import SweepWarning

_LOSSES_BY_CHANCE = 2
_PIECES = 32
_SHORT_SECONDS = 1.0  # a run that is cut off sooner was merely unlucky
_LONGEST_WARNING_SECONDS = 60.0  # a queue may signal a job this long before its end
# A run can hope for this share of the walltime, less the time to start up.
_WHOLE_SHARE = 0.8
_START_UP_SECONDS = 5.0
_ADVICE = "raise `walltime` in the cluster file, or have the model take a `checkpoint`"
_ADVICE_WITH_CHECKPOINT = "save to the checkpoint more often, or raise `walltime` in the cluster file"


def is_expiring(worker: WorkerState) -> bool:
    """Checks whether the worker's job had all but run out of time when it last reported."""
    return worker.reported_left <= min(0.05 * worker.time_at_joining, _LONGEST_WARNING_SECONDS) + 2 * REPORT_SECONDS


class Losses:
    """Remembers which runs were lost with a worker, and narrows down the one that may be the cause."""

    def __init__(self, checkpoints: Checkpoints | None = None) -> None:
        self._progress = ProgressWatch(checkpoints)
        self._advice = _ADVICE_WITH_CHECKPOINT if checkpoints else _ADVICE
        self._counts: Counter[int] = Counter()  # by a batch's first run: batches are split, but never joined
        self._cut_short: set[int] = set()

    def batch(self, runs: Runs, seconds: float, fresh: bool) -> Batch:
        """Returns a batch of these runs, with the precautions that their earlier losses call for."""
        first = int(runs[0])
        is_single = len(runs) == 1
        alone = is_single and self._counts[first] >= _LOSSES_BY_CHANCE
        return Batch(runs, seconds, fresh, alone, needs_new_job=is_single and first in self._cut_short)

    def judge(self, batch: Batch, worker: WorkerState) -> Outcome:
        """Returns the outcome of a lost batch. The worker must still list all the batches that were lost with it."""
        run, seconds = worker.in_hand.get(batch.number, (NO_RUN, 0.0))
        was_running = batch.finished is None and run in batch.runs
        if was_running and self._progress.has_advanced(run):
            self._counts.pop(run, None)
            return Outcome(left=batch.runs)
        if was_running and is_expiring(worker) and seconds > _SHORT_SECONDS:
            outcome = self._judge_cut_short(batch, worker, run, seconds)
            if outcome is not None:
                return outcome
        first = int(batch.runs[0])
        self._counts[first] += 1
        if len(batch.runs) > 1 and self._counts[first] >= _LOSSES_BY_CHANCE:
            return self._split(batch.runs)
        had_worker_to_itself = worker.threads == 1 or len(worker.batches) == 1
        if len(batch.runs) == 1 and was_running and had_worker_to_itself:
            cause = "lost with its worker: it may outlast the walltime or the job's memory"
            return Outcome(left=batch.runs, suspect=(run, cause))
        return Outcome(left=batch.runs)

    def _judge_cut_short(self, batch: Batch, worker: WorkerState, run: int, seconds: float) -> Outcome | None:
        """Deals with a run that the walltime ended. Returns None if it was alone in a new job, but had too little."""
        others = without_run(batch.runs, run)
        whole_job = max(_WHOLE_SHARE * worker.walltime - _START_UP_SECONDS, worker.walltime / 2)
        if batch.in_new_job and seconds >= whole_job:
            self._note_cut_short(run, "it had the whole job, and counts as failed")
            cause = f"walltime: it needs longer than a whole job: {self._advice}"
            return Outcome(failures=[Failure.of(run, cause)], left=others)
        self._note_cut_short(run, "it gets a new job")
        if not batch.in_new_job or len(others):
            return Lost(left=batch.runs, pieces=[others, range(run, run + 1)])
        return None

    def _split(self, runs: Runs) -> Lost:
        """Cuts a batch into pieces, each of which is cut again if it is lost once more."""
        pieces = [compact(piece) for piece in np.array_split(as_array(runs), min(_PIECES, len(runs)))]
        for piece in pieces:
            self._counts[int(piece[0])] = _LOSSES_BY_CHANCE - 1
        return Lost(left=runs, pieces=pieces)

    def _note_cut_short(self, run: int, consequence: str) -> None:
        if not self._cut_short:
            message = f"a job reached its walltime in the middle of a run: {consequence}. For such runs, {self._advice}"
            warnings.warn(message, SweepWarning, stacklevel=1)
        self._cut_short.add(run)
