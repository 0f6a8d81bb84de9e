"""Which batch goes to which worker. Knows nothing of Dask."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from sweep.design.plan import Runs
from sweep.engine.scheduling.dispatch import LONGEST_BATCH_SECONDS

_NEW_SHARE = 0.9  # a job with this much of its time left is as good as any
_SPARE_SECONDS = 1.0
_SPARE_FACTOR = 1.2
_BATCHES_REMEMBERED = 200


@dataclass(eq=False)
class Batch:
    runs: Runs
    seconds: float
    fresh: bool = False
    alone: bool = False  # needs a worker to itself
    needs_new_job: bool = False
    moves: int = 0
    # Of its present try:
    number: int = 0
    future: Any = None
    sent: float = 0.0
    in_new_job: bool = False
    started: bool = False
    finished: float | None = None  # when; its outcome is still to be fetched


@dataclass(eq=False)
class WorkerState:
    """A worker that is fit for use."""

    address: str
    threads: int
    allowance: float  # its walltime, in seconds
    life: float  # what was left of that when it joined
    joined: float
    batches: dict[int, Batch] = field(default_factory=dict)  # by number
    open: bool = True  # neither paused nor leaving
    retiring: bool = False
    heartbeat: float = 0.0  # the last, by the scheduler's clock
    heard: float = 0.0
    stalled: float = 0.0  # when a batch last failed to start here
    # From its last report: by batch, the run in hand and its seconds so far; and the time then left.
    in_hand: dict[int, tuple[int, float]] = field(default_factory=dict)
    reported_left: float = float("inf")

    def time_left(self, now: float) -> float:
        return self.life - (now - self.joined)

    def is_new(self, now: float) -> bool:
        return self.life <= 0 or self.time_left(now) >= _NEW_SHARE * self.life

    @property
    def has_idle_thread(self) -> bool:
        return len(self.batches) < self.threads


class Placement:
    def __init__(self) -> None:
        self.workers: dict[str, WorkerState] = {}
        self.waiting: list[Batch] = []
        self._durations = deque([0.0], _BATCHES_REMEMBERED)

    @property
    def slots(self) -> int:
        """A batch that waits for a new job must not take the turn of one that could start."""
        threads = sum(station.threads for station in self.workers.values())
        return threads and threads + min(sum(batch.needs_new_job for batch in self.waiting), threads)

    def note_duration(self, seconds: float) -> None:
        self._durations.append(seconds)

    def can_finish(self, station: WorkerState, batch: Batch, now: float) -> bool:
        """Every job takes batches while it is new, so that no estimate can keep the sweep from going on."""
        if station.is_new(now):
            return True
        turns = 1 if station.has_idle_thread else 2
        expected = turns * max(min(batch.seconds, LONGEST_BATCH_SECONDS), *self._durations)
        return not batch.needs_new_job and station.time_left(now) > _SPARE_FACTOR * expected + _SPARE_SECONDS

    def placements(self, now: float) -> Iterator[tuple[Batch, WorkerState]]:
        """Takes batches off the waiting list. The caller puts each on its station before it asks for the next."""
        depth = 2 if self._durations[-1] < 2 * LONGEST_BATCH_SECONDS else 1
        candidates = [station for station in self.workers.values() if _takes_more(station)]
        waiting, self.waiting = sorted(self.waiting, key=lambda batch: not (batch.alone or batch.needs_new_job)), []
        for number, batch in enumerate(waiting):
            most = float("inf") if batch.alone else 1 if batch.needs_new_job else depth
            roomy = sorted((own for own in candidates if len(own.batches) < most * own.threads), key=_preference)
            station = next((own for own in roomy if self.can_finish(own, batch, now)), None)
            if station and batch.alone:
                candidates.remove(station)  # if it is busy, it is left to run dry
            if station and not (batch.alone and station.batches):
                yield batch, station
            elif batch.alone or batch.needs_new_job:
                self.waiting.append(batch)
            else:  # the rest would fare no better
                self.waiting += waiting[number:]
                return

    def spent(self, now: float) -> list[WorkerState]:
        """Idle workers with too little time left for anything that waits."""
        idle = [station for station in self.workers.values() if self.waiting and not station.batches]
        return [own for own in idle if not any(self.can_finish(own, batch, now) for batch in self.waiting)]

    def movable(self, stalled: list[tuple[Batch, WorkerState]], now: float) -> Iterator[tuple[Batch, WorkerState]]:
        """As many of these batches as other workers have idle threads for."""
        stuck = {station for _, station in stalled}
        others = [own for own in self.workers.values() if own not in stuck and _takes_more(own)]
        idle = [own for own in others for _ in range(own.threads - len(own.batches))]
        for batch, station in stalled:
            if target := next((own for own in idle if self.can_finish(own, batch, now)), None):
                idle.remove(target)
                yield batch, station


def _takes_more(station: WorkerState) -> bool:
    return station.open and not station.retiring and not any(batch.alone for batch in station.batches.values())


def _preference(station: WorkerState) -> tuple[bool, float, float]:
    return not station.has_idle_thread, station.stalled, len(station.batches) / station.threads
