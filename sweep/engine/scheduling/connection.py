"""Talks to a Dask cluster without ever waiting on it for long."""

import asyncio
import queue
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from distributed import Client

from sweep.engine.clock import AwakeClock
from sweep.engine.environment import environment, mismatch
from sweep.engine.scheduling.slots import Greeting
from sweep.errors import SweepError

LOST = "lost contact with the Dask scheduler. Finished runs are kept: run the same command when it is back"
_ROLL_CALL_SECONDS = 10.0


@dataclass(frozen=True)
class Supply:
    """The workers that a sweep starts for itself."""

    coming: bool = False  # some are on their way
    summary: str = ""
    trouble: str = ""  # why none are
    has_surplus: bool = False  # there have been more than are needed for so long that idle ones should go


@dataclass
class Demand:
    """How many of a queue's jobs there is work for. The pool keeps it up to date, and the fleet follows it."""

    cores_per_job: int
    jobs: int = 1


@dataclass
class Connection:
    """A Dask client, with what is known of how its workers come and go."""

    client: Client
    remote: bool = True  # the workers may have other disks and other software
    supply: Callable[[], Supply] | None = None  # returns at once; raises if no worker will ever come
    walltime: float | None = None  # for the jobs of a queue; infinite if not known
    demand: Demand | None = None  # for the jobs of a queue


class Link:
    """Makes calls on Dask's event loop. Their answers are handled by the thread that calls `attend`."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._answers: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._unanswered: set[Future[Any]] = set()  # the loop alone would not keep them alive

    def check(self) -> None:
        """Raises if the client has lost its scheduler."""
        if self._client.status not in ("running", "connecting"):
            raise SweepError(LOST)

    def post(self, handle: Callable[..., None], *arguments: Any) -> None:
        """Leaves a call for `attend` to make. Any thread may do so."""
        self._answers.put(partial(handle, *arguments))

    def ask(self, call: Callable[[], Any], then: Callable[[Future[Any]], None] | None = None) -> Future[Any]:
        """Starts a call on the loop, where a client's methods return awaitables. `then` handles its answer."""

        async def run() -> Any:
            try:
                return await call()
            except asyncio.CancelledError:
                raise ConnectionAbortedError("cancelled") from None

        self.check()
        loop: Any = self._client.loop
        answer = asyncio.run_coroutine_threadsafe(run(), loop.asyncio_loop)
        self._unanswered.add(answer)
        answer.add_done_callback(self._unanswered.discard)
        if then:
            answer.add_done_callback(partial(self.post, then))
        return answer

    def ask_and_wait(self, call: Callable[[], Any], seconds: float) -> Any:
        """Returns a call's result, or raises TimeoutError, which is an OSError like any other fault of the network."""
        answer = self.ask(call)
        clock = AwakeClock()
        while not answer.done() and clock() < seconds:
            wait([answer], min(seconds, 0.5))
        return answer.result(0)

    def attend(self, seconds: float) -> None:
        """Handles the answers that have come, after waiting this long for one."""
        with suppress(queue.Empty):
            self._answers.get(timeout=seconds)()
            for _ in range(self._answers.qsize()):
                self._answers.get_nowait()()

    def check_software(self, seconds: float) -> None:
        """Raises unless the scheduler and workers have this process's versions. A silent worker does not hold it up."""
        client = self._client
        their_environment = _environment_reporter()
        on_workers = {}
        with suppress(OSError):
            self._check_python_and_dask()
            on_workers = self.ask_and_wait(lambda: client.run(their_environment, on_error="ignore"), _ROLL_CALL_SECONDS)
        try:
            on_scheduler = self.ask_and_wait(lambda: client.run_on_scheduler(their_environment), seconds)
        except OSError as error:
            raise SweepError(LOST) from error
        for who, theirs in {"the scheduler": on_scheduler, **on_workers}.items():
            _require_same(theirs, who)

    def _check_python_and_dask(self) -> None:
        """Goes by Dask's own report, since another version might fail to read any function that is sent."""
        ours = {name: environment()[name] for name in ("python", "distributed")}
        reports = self.ask_and_wait(self._client.get_versions, _ROLL_CALL_SECONDS)
        for who, report in {"the scheduler": reports["scheduler"], **reports["workers"]}.items():
            packages = report["packages"]
            python = ".".join(packages["python"].split(".")[:2])
            if problem := mismatch(ours, {"python": python, "distributed": packages["distributed"]}, _named(who)):
                raise SweepError(problem)

    async def greet(self, address: str, sweep_id: str, check_software: bool) -> Greeting | None:
        """Returns what a new worker has to offer, or None until it has the payload."""
        their_environment = _environment_reporter()

        def greeting(dask_worker: Any) -> Any:
            delivery = dask_worker.plugins.get(sweep_id)
            return delivery.greeting() if delivery and delivery.payload else None

        if check_software:
            _require_same((await self._client.run(their_environment, workers=[address]))[address], address)
        return (await self._client.run(greeting, workers=[address]))[address]


def _environment_reporter() -> Callable[[], Any]:
    def their_environment() -> Any:  # local, so that it travels by value to where sweep may be missing
        try:
            from sweep.engine.environment import environment
        except ImportError:
            return None
        return environment()

    return their_environment


def _require_same(theirs: dict[str, str] | None, who: str) -> None:
    if theirs is None:
        raise SweepError(f"{_named(who)} cannot import sweep: install sweep-engine in its environment")
    if problem := mismatch(environment(), theirs, _named(who)):
        raise SweepError(problem)


def _named(who: str) -> str:
    return who if who.startswith("the ") else f"worker {who}"
