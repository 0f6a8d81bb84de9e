"""Keeps track of the workers that are fit for use, and gives up when none is there or on its way."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

import dask
from dask.utils import parse_timedelta

from sweep.engine.clock import AwakeClock
from sweep.engine.scheduling.connection import LOST, Connection, Link, Supply
from sweep.engine.scheduling.placement import WorkerState
from sweep.errors import SweepError

_CENSUS_SECONDS = 0.5
LEAST_PATIENCE_SECONDS = 30.0  # with a scheduler or worker that is there, but slow to answer
_USUAL_TTL_SECONDS = 300.0


class WorkerHealth:
    def __init__(
        self,
        connection: Connection,
        link: Link,
        sweep_id: str,
        workers: dict[str, WorkerState],
        on_loss: Callable[[WorkerState], None],
        patience: float,
    ) -> None:
        self._connection, self._client, self._link, self._id = connection, connection.client, link, sweep_id
        self._workers, self._on_loss, self._patience = workers, on_loss, patience
        self._address = connection.client.scheduler.address
        self.clock, self.supply = AwakeClock(), Supply()
        self._greeting: set[str] = set()
        self._unreachable = ""
        self._asking, self._asked, self._counted, self._last_hope = False, float("-inf"), 0.0, 0.0
        self._beacon: Any = None
        ttl = parse_timedelta(dask.config.get("distributed.scheduler.worker-ttl")) or _USUAL_TTL_SECONDS
        self._ttl = ttl if connection.remote else float("inf")

    @property
    def is_settled(self) -> bool:
        return not (self._asking or self._greeting)

    def keep_up(self) -> None:
        self._link.check()
        now = self.clock()
        if self._connection.supply:
            self.supply = self._connection.supply()
        if not self._asking and now - self._asked >= _CENSUS_SECONDS:
            self._asked, self._asking = now, True
            self._link.ask(lambda: self._client.scheduler.identity(n_workers=-1), self._count)
        if self._connection.remote and now - self._counted > max(self._patience, LEAST_PATIENCE_SECONDS):
            raise SweepError(LOST)
        if self.supply.coming or any(station.open for station in self._workers.values()):
            self._last_hope = now
        elif self._counted - self._last_hope > max(self._patience, LEAST_PATIENCE_SECONDS * bool(self._greeting)):
            silent = self._greeting and f"{min(self._greeting)} has joined, but does not answer the scheduler"
            cause = self.supply.trouble or self._unreachable or silent or "start workers that point at it"
            raise SweepError(
                f"no worker has been connected to {self._address} for {self._patience:g} s: {cause}. "
                "To allow longer, use --wait"
            )

    def _count(self, answer: Future[Any]) -> None:
        self._asking = False
        if answer.exception() or self._client.status != "running":  # it can be stuck reconnecting, and still ask
            return
        now = self._counted = self.clock()
        workers = answer.result()["workers"]
        self._greeting &= workers.keys()
        for address, station in list(self._workers.items()):
            if worker := workers.get(address):
                station.open = worker["status"] == "running"
                if station.open and worker["last_seen"] != station.heartbeat:
                    station.heartbeat, station.heard = worker["last_seen"], now
            unfetched = (batch.finished for batch in station.batches.values() if batch.finished is not None)
            if not worker or now - min([station.heard, *unfetched]) > self._ttl:
                self._on_loss(station)
        for address, worker in workers.items():
            if address not in self._workers and address not in self._greeting and worker["status"] == "running":
                self._greeting.add(address)
                greeting = partial(self._link.greet, address, self._id, self._connection.remote)
                self._link.ask(greeting, partial(self._admit, address, worker["nthreads"]))
        if workers:
            self._beacon = None
        elif not (self._beacon or self._connection.supply):  # an adaptive cluster starts a worker only for a task
            self._beacon = self._client.submit(int, key=f"{self._id}-wanted")

    def _admit(self, address: str, threads: int, answer: Future[Any]) -> None:
        if address not in self._greeting:  # it has left
            return
        self._greeting.remove(address)
        if isinstance(error := answer.exception(), SweepError):
            raise error
        if error:
            self._note_unreachable(address, error)
        elif reply := answer.result():
            allowance, life = reply
            self._unreachable = ""
            self._workers[address] = WorkerState(
                address, threads, allowance, life, time.monotonic(), heard=self.clock()
            )

    def _note_unreachable(self, address: str, error: BaseException) -> None:
        if isinstance(error, OSError):
            self._unreachable = f"the scheduler cannot connect to worker {address}: check firewalls and `interface`"
        else:
            self._unreachable = f"worker {address} is of no use ({type(error).__name__}: {error})"

    def close(self) -> None:
        self._beacon = None
