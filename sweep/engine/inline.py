"""Runs batches in the calling process, with no Dask."""

from collections import deque

from threadpoolctl import threadpool_limits

from sweep.design.plan import Runs
from sweep.engine.batch import NO_RUN, BatchRunner, Work
from sweep.engine.outcome import Outcome


class InlinePool:
    slots = 1

    def __init__(self, work: Work) -> None:
        self._runner = BatchRunner(work)
        self._queue: deque[tuple[Runs, float]] = deque()
        self._threads = threadpool_limits(1)  # as on workers: BLAS sums in another order on more threads

    def submit(self, runs: Runs, seconds: float) -> None:
        self._queue.append((runs, seconds))

    def collect(self) -> list[Outcome]:
        return [self._runner.run(*self._queue.popleft(), [NO_RUN])]

    def close(self) -> None:
        self._threads.restore_original_limits()
