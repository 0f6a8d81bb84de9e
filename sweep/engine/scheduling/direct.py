"""Runs batches in child processes, with no Dask: when each run has a core of its own, there is nothing to schedule."""

import time
from collections.abc import Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from queue import SimpleQueue

from sweep.design.plan import Runs
from sweep.engine.outcome import Outcome
from sweep.engine.processes.supervisor import Limits, Supervisor

_POLL_SECONDS = 0.2
_QUICK_SECONDS = 3.0


class DirectPool:
    """A pool with a thread and a child process for each slot."""

    def __init__(self, payload: bytes, limits: Limits, environments: Sequence[Mapping[str, str]]) -> None:
        """`environments` has the variables of each slot's process."""
        self.slots = len(environments)
        self._limits = limits
        self._started = time.monotonic()
        self._supervisors = [Supervisor(payload, limits, environment) for environment in environments]
        self._idle: SimpleQueue[Supervisor] = SimpleQueue()
        for supervisor in self._supervisors:
            self._idle.put(supervisor)
        self._threads = ThreadPoolExecutor(self.slots, "sweep")
        self._in_flight: set[Future[Outcome]] = set()

    def submit(self, runs: Runs, seconds: float) -> None:
        self._in_flight.add(self._threads.submit(self._run, runs, seconds))

    def _run(self, runs: Runs, seconds: float) -> Outcome:
        supervisor = self._idle.get()
        try:
            return supervisor.run(runs, seconds)
        finally:
            self._idle.put(supervisor)

    def collect(self) -> list[Outcome]:
        if self._limits.memory is None and time.monotonic() - self._started > _QUICK_SECONDS:
            self._limit_memory()
        ended, self._in_flight = wait(self._in_flight, _POLL_SECONDS, FIRST_COMPLETED)
        return [future.result() for future in ended]

    def _limit_memory(self) -> None:
        """Asks Dask what a job or container may use. It is put off, as that import outlasts a quick sweep."""
        from distributed.system import MEMORY_LIMIT

        self._limits = self._limits.within(MEMORY_LIMIT)
        for supervisor in self._supervisors:
            supervisor.set_limits(self._limits)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for supervisor in self._supervisors:
            supervisor.close()
