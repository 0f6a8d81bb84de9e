"""Runs batches in the calling process, with no Dask."""

import tempfile
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from sweep.design.plan import Runs
from sweep.engine.outcome import Outcome
from sweep.engine.runs.batch import NO_RUN, BatchRunner
from sweep.engine.work import Site, Work


@contextmanager
def runner_here(work: Work) -> Iterator[BatchRunner]:
    """Gives a runner that works in this process, with a scratch folder that is removed afterwards."""
    with (
        tempfile.TemporaryDirectory(prefix="sweep-", ignore_cleanup_errors=True) as scratch,
        work.resources.in_this_process(),
        closing(BatchRunner(work, Site(Path(scratch).resolve(), work.start))) as runner,
    ):
        yield runner


class InlinePool:
    """A pool of one slot, which runs a batch when its outcome is asked for."""

    slots = 1

    def __init__(self, work: Work) -> None:
        self._stack = ExitStack()
        self._runner = self._stack.enter_context(runner_here(work))
        self._queue: deque[tuple[Runs, float]] = deque()

    def submit(self, runs: Runs, seconds: float) -> None:
        self._queue.append((runs, seconds))

    def collect(self) -> list[Outcome]:
        return [self._runner.run(*self._queue.popleft(), [NO_RUN])]

    def close(self) -> None:
        self._stack.close()
