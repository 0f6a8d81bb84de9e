"""What becomes of a batch that was lost with its worker: a run is blamed only when no other cause will do."""

import warnings
from collections import Counter

import numpy as np

from sweep.design.plan import Runs, as_array, compact
from sweep.engine.outcome import Failure, Outcome
from sweep.engine.runs.batch import NO_RUN
from sweep.engine.scheduling.dispatch import Lost
from sweep.engine.scheduling.placement import Batch, WorkerState
from sweep.engine.scheduling.worker import REPORT_SECONDS
from sweep.errors import SweepWarning

_LOSSES_BY_CHANCE = 2
_PIECES = 32
_SHORT_SECONDS = 1.0  # a run that is cut off sooner was merely unlucky
_LONGEST_WARNING_SECONDS = 60.0  # a queue may signal a job this long before its end
_WHOLE_SHARE, _START_UP_SECONDS = 0.8, 5.0  # of the walltime, a run can hope for this share, less this long
_ADVICE = "raise `walltime` in the cluster file"


def is_expiring(station: WorkerState) -> bool:
    """Whether its job had all but run out of time when it last reported."""
    return station.reported_left <= min(0.05 * station.life, _LONGEST_WARNING_SECONDS) + 2 * REPORT_SECONDS


class Losses:
    def __init__(self) -> None:
        self._counts: Counter[int] = Counter()  # by a batch's first run: batches are split, but never joined
        self._cut_short: set[int] = set()

    def batch(self, runs: Runs, seconds: float, fresh: bool) -> Batch:
        """With what earlier losses of these runs call for."""
        first, single = int(runs[0]), len(runs) == 1
        alone = single and self._counts[first] >= _LOSSES_BY_CHANCE
        return Batch(runs, seconds, fresh, alone, needs_new_job=single and first in self._cut_short)

    def judge(self, batch: Batch, station: WorkerState) -> Outcome:
        """The station still lists all the batches that were lost with it."""
        run, seconds = station.in_hand.get(batch.number, (NO_RUN, 0.0))
        running = batch.finished is None and run in batch.runs
        if running and is_expiring(station) and seconds > _SHORT_SECONDS:
            others = compact(as_array(batch.runs)[as_array(batch.runs) != run])
            whole_job = max(_WHOLE_SHARE * station.allowance - _START_UP_SECONDS, station.allowance / 2)
            hopeless = batch.in_new_job and seconds >= whole_job
            self._note_cut_short(run, "it had the whole job, and counts as failed" if hopeless else "it gets a new job")
            if hopeless:
                cause = f"walltime: it needs longer than a whole job: {_ADVICE}"
                return Outcome(failures=[Failure.of(run, cause)], left=others)
            if not batch.in_new_job or len(others):
                return Lost(left=batch.runs, pieces=[others, range(run, run + 1)])
        first = int(batch.runs[0])
        self._counts[first] += 1
        if len(batch.runs) == 1:
            cause = "lost with its worker: it may outlast the walltime or the job's memory"
            only_suspect = running and (station.threads == 1 or len(station.batches) == 1)
            return Outcome(left=batch.runs, suspect=(run, cause) if only_suspect else None)
        if self._counts[first] < _LOSSES_BY_CHANCE:
            return Outcome(left=batch.runs)
        pieces = [compact(piece) for piece in np.array_split(as_array(batch.runs), min(_PIECES, len(batch.runs)))]
        for piece in pieces:
            self._counts[int(piece[0])] = _LOSSES_BY_CHANCE - 1
        return Lost(left=batch.runs, pieces=pieces)

    def _note_cut_short(self, run: int, consequence: str) -> None:
        if not self._cut_short:
            message = f"a job reached its walltime in the middle of a run: {consequence}. For such runs, {_ADVICE}"
            warnings.warn(message, SweepWarning, stacklevel=1)
        self._cut_short.add(run)
