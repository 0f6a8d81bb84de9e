"""Runs batches on a Dask cluster.

Each batch is tied to one worker, so Dask never tries it again: when the worker goes, the batch returns to the
dispatcher. Nothing here waits for the cluster without a bound.
"""

import itertools
import time
import uuid
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from functools import partial
from typing import Any

from distributed import KilledWorker

from sweep.design.plan import Runs
from sweep.engine.checkpoints import Checkpoints
from sweep.engine.environment import environment
from sweep.engine.outcome import Outcome
from sweep.engine.processes.supervisor import Limits
from sweep.engine.resources import Resources
from sweep.engine.runs.batch import NO_RUN
from sweep.engine.scheduling.connection import Connection, Link
from sweep.engine.scheduling.lost_batches import Losses, is_expiring
from sweep.engine.scheduling.placement import Batch, Placement, WorkerState
from sweep.engine.scheduling.worker import Delivery, Order, Round, run_batch
from sweep.engine.scheduling.worker_health import LEAST_PATIENCE_SECONDS, WorkerHealth
from sweep.errors import SweepError

_POLL_SECONDS = 0.2
_SETTLING_SECONDS = 2.0
_STALLED_SECONDS = 5.0
_CLOSING_SECONDS = 10.0
_MOST_FAILED_STARTS_PER_WORKER = 10  # workers that leave before any run has begun


class DaskPool:
    """A pool whose slots are the threads of a cluster's workers, which may come and go."""

    def __init__(
        self,
        connection: Connection,
        payload: bytes,
        limits: Limits,
        patience: float,
        resources: Resources,
        checkpoints: Checkpoints | None,
        this_round: Round | None = None,
    ) -> None:
        """Gives up after `patience` seconds with no worker present or on its way."""
        client = self._client = connection.client
        self._id = f"sweep-{uuid.uuid4().hex}"
        self._numbers = itertools.count()
        self._link = Link(client)
        self._placement = Placement()
        self._losses = Losses(checkpoints)
        self._outcomes: list[Outcome] = []
        self._most_workers = 0
        self._failed_starts = 0
        self._reviewed = 0.0
        self._resources = resources
        self._demand = connection.demand
        self._unsent_runs = 0
        if connection.remote:
            self._link.check_software(max(patience, LEAST_PATIENCE_SECONDS))
        self._worker_health = WorkerHealth(
            connection, self._link, self._id, self._placement.workers, self._lose, patience, resources
        )
        client_environment = environment() if connection.remote else None
        delivery = Delivery(self._id, payload, limits, client_environment, connection.walltime, resources, this_round)
        try:
            self._start(delivery)
        except BaseException:
            self.close()
            raise

    def _start(self, delivery: Delivery) -> None:
        """Sends the payload, and gives the workers that are there a moment to be admitted."""
        self._client.subscribe_topic(self._id, partial(self._link.post, self._note_report))

        async def register() -> None:
            if delivery.round:
                await self._client.register_plugin(delivery.round.keeper)
            await self._client.register_plugin(delivery, self._id)

        registered = self._link.ask(register, _check_delivery)
        deadline = time.monotonic() + _SETTLING_SECONDS
        while not registered.done() and time.monotonic() < deadline:
            self._link.attend(_POLL_SECONDS / 10)
        self._worker_health.keep_up()
        while not self._worker_health.is_settled and time.monotonic() < deadline:
            self._link.attend(_POLL_SECONDS)

    @property
    def slots(self) -> int:
        return self._placement.slots

    @property
    def jobs(self) -> str:
        """The state of the sweep's own jobs or hosts, in words."""
        return self._worker_health.supply.summary

    def submit(self, runs: Runs, seconds: float, fresh: bool = False) -> None:
        """Queues a batch. A `fresh` one gets a new process, which ends with it."""
        self._placement.waiting.append(self._losses.batch(runs, seconds, fresh))

    def expect(self, runs: int) -> None:
        """Notes how many runs are still to be submitted, so that a queue is asked for enough jobs."""
        self._unsent_runs = runs

    def collect(self) -> list[Outcome]:
        """Sends the batches that workers have room for, and returns the outcomes that have come."""
        self._worker_health.keep_up()
        for batch, worker in self._placement.placements(time.monotonic()):
            self._send(batch, worker)
        self._update_demand()
        if self._worker_health.clock() - self._reviewed > 1:
            self._review()
        self._link.attend(0 if self._outcomes else _POLL_SECONDS)
        outcomes, self._outcomes = self._outcomes, []
        return outcomes

    def _update_demand(self) -> None:
        """Tells the fleet how many jobs there is work for, and gives back those that have been idle."""
        if self._demand is None:
            return
        threads = (worker.threads for worker in self._placement.workers.values())
        threads_per_job = next(threads, max(self._demand.cores_per_job // self._resources.cores, 1))
        self._demand.jobs = self._placement.workers_needed(self._unsent_runs, threads_per_job)
        if self._worker_health.supply.has_surplus:
            self._retire(self._placement.surplus(self._demand.jobs))

    def _send(self, batch: Batch, worker: WorkerState) -> None:
        number = batch.number = next(self._numbers)
        batch.sent = self._worker_health.clock()
        batch.in_new_job = worker.is_new(time.monotonic())
        batch.slot = worker.free_slot()
        order = Order(self._id, number, batch.runs, batch.seconds, batch.fresh, announced=batch.alone, slot=batch.slot)
        self._link.check()
        future = batch.future = self._client.submit(
            run_batch, order, key=f"{self._id}{number:x}", workers=[worker.address], fifo_timeout=0
        )
        worker.batches[number] = batch

        async def fetch() -> Any:
            await future.exception()
            if batch.future is future and future.status == "finished":
                batch.finished = self._reviewed
            return await future

        self._link.ask(fetch, partial(self._receive, worker, number))

    def _receive(self, worker: WorkerState, number: int, answer: Future[Any]) -> None:
        if number not in worker.batches:  # it was given up
            return
        error = answer.exception()
        if isinstance(error, SweepError):
            raise error
        if error and not isinstance(error, KilledWorker | OSError | CancelledError):
            self._link.check()
            raise SweepError(f"a worker could not start a batch: {type(error).__name__}: {error}") from error
        outcome = None if error else answer.result()
        if outcome is None or (outcome.suspect and is_expiring(worker)):
            worker.batches[number].finished = None
            self._lose(worker)
            return
        self._take_back(worker, number)
        self._outcomes.append(outcome)
        if outcome.seconds:
            self._placement.note_duration(outcome.seconds)
        if outcome.seconds or outcome.failures or outcome.suspect:
            worker.stalled = 0
            self._failed_starts = 0

    def _take_back(self, worker: WorkerState, number: int) -> Batch:
        batch = worker.batches.pop(number)
        future = batch.future
        batch.future = None
        future.release()
        return batch

    def _note_report(self, event: tuple[float, Any]) -> None:
        address, time_left, in_hand = event[1]
        if worker := self._placement.workers.get(address):
            worker.reported_left = time_left
            worker.in_hand = dict(in_hand)
            for number, (run, _) in in_hand:
                if batch := worker.batches.get(number):
                    batch.started = True
                    if run != NO_RUN:
                        self._failed_starts = 0

    def _lose(self, worker: WorkerState) -> None:
        """Forgets a worker that has gone, and gives each of its batches an outcome."""
        self._most_workers = max(self._most_workers, len(self._placement.workers))
        del self._placement.workers[worker.address]
        if worker.batches:
            self._failed_starts += 1
        self._outcomes += [self._losses.judge(batch, worker) for batch in worker.batches.values()]
        for number in list(worker.batches):
            self._take_back(worker, number)
        if self._failed_starts > _MOST_FAILED_STARTS_PER_WORKER * self._most_workers:
            raise SweepError(
                f"{self._failed_starts} workers in a row have left before a run could begin: "
                "see their logs, and check that a job has the time and memory to load the model"
            )

    def _review(self) -> None:
        self._reviewed = self._worker_health.clock()
        now = time.monotonic()
        self._retire(self._placement.spent(now))
        if not self._placement.waiting:
            self._move_stalled_batches(now)

    def _retire(self, workers: list[WorkerState]) -> None:
        for worker in workers:
            worker.retiring = True
            self._link.ask(partial(self._client.retire_workers, [worker.address], close_workers=True))

    def _move_stalled_batches(self, now: float) -> None:
        """Takes back batches that are stuck behind other work, if another worker could start them."""
        stalled = [
            (batch, worker)
            for worker in self._placement.workers.values()
            for batch in worker.batches.values()
            if self._is_stalled(batch)
        ]
        for batch, worker in self._placement.movable(stalled, now):
            worker.stalled = self._reviewed
            batch.moves += 1
            self._placement.waiting.append(self._take_back(worker, batch.number))

    def _is_stalled(self, batch: Batch) -> bool:
        if batch.started or batch.finished is not None:
            return False
        return self._reviewed - batch.sent > _STALLED_SECONDS * 2**batch.moves

    def close(self) -> None:
        self._worker_health.close()
        for worker in self._placement.workers.values():
            for number in list(worker.batches):
                self._take_back(worker, number)
        with suppress(Exception):  # the cluster may be in any state, and the results are safe
            self._client.unsubscribe_topic(self._id)
            self._link.ask_and_wait(lambda: self._client.unregister_worker_plugin(self._id), _CLOSING_SECONDS)


def _check_delivery(answer: Future[Any]) -> None:
    """Raises if the payload was refused. A worker that was out of reach is simply not used until it has it."""
    if (error := answer.exception()) and not isinstance(error, OSError):
        raise SweepError(f"the model could not be sent to the workers: {type(error).__name__}: {error}") from error
