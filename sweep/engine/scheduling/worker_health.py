"""Keeps track of the workers that are fit for use, and gives up when none is there or on its way."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from typing import Any

import dask
from dask.utils import parse_timedelta

from sweep.engine.clock import AwakeClock
from sweep.engine.resources import Resources
from sweep.engine.scheduling.connection import LOST, Connection, Link, Supply
from sweep.engine.scheduling.placement import WorkerState
from sweep.engine.scheduling.slots import Greeting, TooSmall, slots_of
from sweep.errors import InputError, SweepError

_CENSUS_SECONDS = 0.5
LEAST_PATIENCE_SECONDS = 30.0  # with a scheduler or worker that is there, but slow to answer
_USUAL_TTL_SECONDS = 300.0


class WorkerHealth:
    """Keeps `workers` in step with the scheduler's list, and calls `on_loss` for one that left or fell silent."""

    def __init__(
        self,
        connection: Connection,
        link: Link,
        sweep_id: str,
        workers: dict[str, WorkerState],
        on_loss: Callable[[WorkerState], None],
        patience: float,
        resources: Resources,
    ) -> None:
        self._resources = resources
        self._connection = connection
        self._client = connection.client
        self._link = link
        self._id = sweep_id
        self._workers = workers
        self._on_loss = on_loss
        self._patience = patience
        self._address = connection.client.scheduler.address
        self.clock = AwakeClock()
        self.supply = Supply()
        self._greeting: set[str] = set()  # the addresses of workers that have joined, but are not admitted yet
        self._unreachable = ""
        self._too_small: dict[str, str] = {}  # by address: what a worker lacks for even one run
        self._has_admitted = False
        # A census asks the scheduler for its workers.
        self._census_is_pending = False
        self._census_asked = float("-inf")
        self._census_answered = 0.0
        self._last_hope = 0.0  # when a worker was last there or on its way
        self._placeholder_task: Any = None
        ttl = parse_timedelta(dask.config.get("distributed.scheduler.worker-ttl")) or _USUAL_TTL_SECONDS
        self._ttl = ttl if connection.remote else float("inf")

    @property
    def is_settled(self) -> bool:
        return not (self._census_is_pending or self._greeting)

    def keep_up(self) -> None:
        """Starts a census when one is due, and raises if the scheduler or all workers have been away too long."""
        self._link.check()
        now = self.clock()
        if self._connection.supply:
            self.supply = self._connection.supply()
        if not self._census_is_pending and now - self._census_asked >= _CENSUS_SECONDS:
            self._census_asked = now
            self._census_is_pending = True
            self._link.ask(lambda: self._client.scheduler.identity(n_workers=-1), self._read_census)
        if self._connection.remote and now - self._census_answered > max(self._patience, LEAST_PATIENCE_SECONDS):
            raise SweepError(LOST)
        if self.supply.coming or any(worker.open for worker in self._workers.values()):
            self._last_hope = now
        else:
            self._check_patience()

    def _check_patience(self) -> None:
        patience = self._patience
        advice = "start workers that point at it"
        if self._greeting:
            patience = max(patience, LEAST_PATIENCE_SECONDS)
            advice = f"{min(self._greeting)} has joined, but does not answer the scheduler"
        if self._census_answered - self._last_hope > patience:
            cause = self.supply.trouble or self._unreachable or advice
            raise SweepError(
                f"no worker has been connected to {self._address} for {self._patience:g} s: {cause}. "
                "To allow longer, use --wait"
            )

    def _read_census(self, answer: Future[Any]) -> None:
        self._census_is_pending = False
        if answer.exception() or self._client.status != "running":  # it can be stuck reconnecting, and still ask
            return
        self._census_answered = self.clock()
        census = answer.result()["workers"]
        self._greeting &= census.keys()
        self._check_known_workers(census, self._census_answered)
        self._require_large_enough(census)
        self._greet_new_workers(census)
        if census:
            self._placeholder_task = None
        elif not (self._placeholder_task or self._connection.supply):
            # An adaptive cluster starts a worker only for a task.
            self._placeholder_task = self._client.submit(int, key=f"{self._id}-wanted")

    def _check_known_workers(self, census: dict[str, Any], now: float) -> None:
        for address, worker in list(self._workers.items()):
            entry = census.get(address)
            if entry:
                worker.open = entry["status"] == "running"
                if worker.open and entry["last_seen"] != worker.heartbeat:
                    worker.heartbeat = entry["last_seen"]
                    worker.heard = now
            unfetched = [batch.finished for batch in worker.batches.values() if batch.finished is not None]
            silent_since = min([worker.heard, *unfetched])
            if not entry or now - silent_since > self._ttl:
                self._on_loss(worker)

    def _require_large_enough(self, census: dict[str, Any]) -> None:
        """Raises if all workers so far are too small, rather than wait for others that would be no larger."""
        if census and not self._has_admitted and census.keys() <= self._too_small.keys():
            raise InputError(self._too_small[min(census)])

    def _greet_new_workers(self, census: dict[str, Any]) -> None:
        for address, entry in census.items():
            if address not in self._workers and address not in self._greeting and entry["status"] == "running":
                self._greeting.add(address)
                greeting = partial(self._link.greet, address, self._id, self._connection.remote)
                self._link.ask(greeting, partial(self._admit, address))

    def _admit(self, address: str, answer: Future[Any]) -> None:
        if address not in self._greeting:  # it has left
            return
        self._greeting.remove(address)
        error = answer.exception()
        if isinstance(error, SweepError):
            raise error
        if error:
            self._note_unreachable(address, error)
        elif greeting := answer.result():
            try:
                self._workers[address] = self._new_worker(address, greeting)
            except TooSmall as lack:
                self._unreachable = self._too_small[address] = str(lack)
            else:
                self._unreachable = ""
                self._has_admitted = True

    def _new_worker(self, address: str, greeting: Greeting) -> WorkerState:
        worker = WorkerState(address, greeting.cores, greeting.walltime, greeting.time_left, time.monotonic())
        worker.heard = self.clock()
        if self._resources.is_one_core:
            return worker
        if not self._connection.remote:  # it was started with one thread for each slot
            greeting = replace(greeting, cores=greeting.cores * self._resources.cores)
        neighbours = [other for other in self._workers.values() if other.allocation == greeting.allocation]
        taken = [device for other in neighbours for slot in other.slots for device in slot.devices]
        worker.slots = slots_of(address, greeting, self._resources, taken)
        worker.threads = len(worker.slots)
        worker.allocation = greeting.allocation
        return worker

    def _note_unreachable(self, address: str, error: BaseException) -> None:
        if isinstance(error, OSError):
            self._unreachable = f"the scheduler cannot connect to worker {address}: check firewalls and `interface`"
        else:
            self._unreachable = f"worker {address} is of no use ({type(error).__name__}: {error})"

    def close(self) -> None:
        self._placeholder_task = None
