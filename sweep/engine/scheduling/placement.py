"""Decides which batch goes to which worker. It knows nothing of Dask."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from sweep.design.plan import Runs
from sweep.engine.scheduling.dispatch import LONGEST_BATCH_SECONDS
from sweep.engine.scheduling.slots import Slot

_NEW_SHARE = 0.9  # a job with this much of its time left is as good as any
_SPARE_SECONDS = 1.0
_SPARE_FACTOR = 1.2
_BATCHES_REMEMBERED = 200


@dataclass(eq=False)
class Batch:
    """Runs that are sent together, with what they need of a worker and how their present try stands."""

    runs: Runs
    seconds: float
    fresh: bool = False  # needs a new child process, which ends with it
    alone: bool = False  # needs a worker to itself
    needs_new_job: bool = False
    moves: int = 0  # times that it was taken back from a worker on which it did not start
    # Of its present try:
    number: int = 0
    future: Any = None
    slot: Slot | None = None
    sent: float = 0.0
    in_new_job: bool = False
    started: bool = False
    finished: float | None = None  # when; its outcome is still to be fetched


@dataclass(eq=False)
class WorkerState:
    """A worker that is fit for use."""

    address: str
    threads: int  # the runs that it does at a time
    walltime: float  # in seconds
    time_at_joining: float  # what was left of that when it joined
    joined: float
    batches: dict[int, Batch] = field(default_factory=dict)  # by number
    open: bool = True  # neither paused nor leaving
    retiring: bool = False
    heartbeat: float = 0.0  # the last, by the scheduler's clock
    heard: float = 0.0  # when that heartbeat was noticed, by the client's clock
    stalled: float = 0.0  # when a batch last failed to start here
    # From its last report: by batch, the run in hand and its seconds so far; and the time then left.
    in_hand: dict[int, tuple[int, float]] = field(default_factory=dict)
    reported_left: float = float("inf")
    # Only for runs that need more than one core: each batch is given a slot, and none waits on the worker.
    slots: list[Slot] = field(default_factory=list)
    allocation: str = ""

    def free_slot(self) -> Slot | None:
        in_use = {batch.slot for batch in self.batches.values()}
        return next((slot for slot in self.slots if slot not in in_use), None)

    def time_left(self, now: float) -> float:
        return self.time_at_joining - (now - self.joined)

    def is_new(self, now: float) -> bool:
        return self.time_at_joining <= 0 or self.time_left(now) >= _NEW_SHARE * self.time_at_joining

    @property
    def has_idle_thread(self) -> bool:
        return len(self.batches) < self.threads


class Placement:
    """The workers, and the batches that wait for one with a free thread and enough walltime left."""

    def __init__(self) -> None:
        self.workers: dict[str, WorkerState] = {}
        self.waiting: list[Batch] = []
        self._durations = deque([0.0], _BATCHES_REMEMBERED)

    @property
    def slots(self) -> int:
        """The workers' threads, and more for batches that wait for a new job, so that these hold up no others."""
        threads = sum(worker.threads for worker in self.workers.values())
        waiting_for_jobs = sum(batch.needs_new_job for batch in self.waiting)
        return threads + min(waiting_for_jobs, threads)

    def note_duration(self, seconds: float) -> None:
        self._durations.append(seconds)

    def can_finish(self, worker: WorkerState, batch: Batch, now: float) -> bool:
        """Checks whether the worker has time for the batch. A new job always has, lest an estimate stall the sweep."""
        if worker.is_new(now):
            return True
        turns = 1 if worker.has_idle_thread else 2
        expected = turns * max(min(batch.seconds, LONGEST_BATCH_SECONDS), *self._durations)
        return not batch.needs_new_job and worker.time_left(now) > _SPARE_FACTOR * expected + _SPARE_SECONDS

    def placements(self, now: float) -> Iterator[tuple[Batch, WorkerState]]:
        """Takes batches off the waiting list. The caller puts each on its worker before it asks for the next."""
        candidates = [worker for worker in self.workers.values() if _takes_more(worker)]
        queue = sorted(self.waiting, key=lambda batch: not _has_special_needs(batch))
        self.waiting = []
        for position, batch in enumerate(queue):
            worker = self._best_worker(batch, candidates, now)
            if worker and batch.alone:
                candidates.remove(worker)  # if it is busy, it is left to run dry
            if worker and not (batch.alone and worker.batches):
                yield batch, worker
            elif _has_special_needs(batch):
                self.waiting.append(batch)
            else:  # the rest would fare no better
                self.waiting += queue[position:]
                return

    def _best_worker(self, batch: Batch, candidates: list[WorkerState], now: float) -> WorkerState | None:
        with_room = [worker for worker in candidates if len(worker.batches) < self._most_batches(worker, batch)]
        return self._first_with_time(batch, sorted(with_room, key=_preference), now)

    def _most_batches(self, worker: WorkerState, batch: Batch) -> float:
        if batch.alone:
            return float("inf")
        batches_are_short = self._durations[-1] < 2 * LONGEST_BATCH_SECONDS
        if batches_are_short and not batch.needs_new_job and not worker.slots:
            return 2 * worker.threads
        return worker.threads

    def _first_with_time(self, batch: Batch, workers: list[WorkerState], now: float) -> WorkerState | None:
        return next((worker for worker in workers if self.can_finish(worker, batch, now)), None)

    def spent(self, now: float) -> list[WorkerState]:
        """Returns the idle workers with too little time left for anything that waits."""
        if not self.waiting:
            return []
        idle = [worker for worker in self.workers.values() if not worker.batches]
        return [worker for worker in idle if not any(self.can_finish(worker, batch, now) for batch in self.waiting)]

    def workers_needed(self, unsent_runs: int, threads_per_worker: int) -> int:
        """Counts the busy workers, and as many more as could start all other work at once. It is at least one."""
        busy = [worker for worker in self.workers.values() if worker.batches]
        behind_others = sum(max(len(worker.batches) - worker.threads, 0) for worker in busy)
        alone = sum(batch.alone for batch in self.waiting)
        sharing = unsent_runs + behind_others + len(self.waiting) - alone
        return max(len(busy) + alone + math.ceil(sharing / threads_per_worker), 1)

    def surplus(self, needed: int) -> list[WorkerState]:
        """Returns the idle workers beyond the number that are needed. Those with the most time left are kept."""
        staying = [worker for worker in self.workers.values() if worker.open and not worker.retiring]
        idle = [worker for worker in staying if not worker.batches]
        idle.sort(key=lambda worker: worker.joined + worker.time_at_joining)
        return idle[: max(len(staying) - needed, 0)]

    def movable(self, stalled: list[tuple[Batch, WorkerState]], now: float) -> Iterator[tuple[Batch, WorkerState]]:
        """Yields as many of these batches as other workers have idle threads for."""
        stuck = {worker for _, worker in stalled}
        others = [worker for worker in self.workers.values() if worker not in stuck and _takes_more(worker)]
        idle_threads = [worker for worker in others for _ in range(worker.threads - len(worker.batches))]
        for batch, worker in stalled:
            if target := self._first_with_time(batch, idle_threads, now):
                idle_threads.remove(target)
                yield batch, worker


def _has_special_needs(batch: Batch) -> bool:
    return batch.alone or batch.needs_new_job


def _takes_more(worker: WorkerState) -> bool:
    return worker.open and not worker.retiring and not any(batch.alone for batch in worker.batches.values())


def _preference(worker: WorkerState) -> tuple[bool, float, float]:
    return not worker.has_idle_thread, worker.stalled, len(worker.batches) / worker.threads
