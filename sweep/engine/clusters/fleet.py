"""Starts the workers of a cluster file, replaces those that end, and stops them all afterwards.

It runs on Dask's event loop, so it goes on whatever the dispatching thread is doing.
"""

import asyncio
import itertools
import time
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distributed import Security
from distributed.utils import get_ip

from sweep.engine.clusters.keys import certificate_flags
from sweep.engine.clusters.launcher import Launcher, Refused, State
from sweep.engine.clusters.local import own_cluster
from sweep.engine.clusters.queues import QueueLauncher
from sweep.engine.clusters.ssh import SshLauncher
from sweep.engine.scheduling.connection import Connection, Link, Supply
from sweep.errors import InputError, SweepError, SweepWarning, require
from sweep.formats.configuration.cluster import QueueFile, SshFile

_TRIES = 3  # workers in a row that end without connecting, before that is reported
_GLANCE_SECONDS = 0.1
_POLL_SECONDS = (2.0, 30.0)  # the queue is asked less and less often while nothing changes
_BACK_OFF_SECONDS = (1.0, 60.0)
_FIRST_JOB_SECONDS = 60.0  # a queue that has never taken a job gets less patience
_STARTING_SECONDS = 900.0
_CLOSING_SECONDS = 30.0
_CONNECTED, _REFUSED, _FAILED = "running", "refused", "failed to start"


@dataclass(eq=False)
class _Place:
    state: State
    name: str = ""
    failures: int = 0


class Fleet:
    def __init__(self, launcher: Launcher, present: Callable[[], set[str]], address: str, patience: float) -> None:
        """`present` gives the names of the workers that are connected to the scheduler at `address`."""
        self._launcher, self._look, self._address, self._patience = launcher, present, address, patience
        self._places = [_Place(State("starting")) for _ in range(launcher.places)]
        self._names = (f"sweep-{number}" for number in itertools.count())
        self._present: set[str] = set()
        self._last_present: float | None = None
        self._accepted = False
        self._submitting = asyncio.Lock()  # a queue that is struggling is asked by one place at a time
        self._submission: asyncio.Future[None] | None = None
        self._interval = _POLL_SECONDS[0]
        self._tasks: list[asyncio.Task[None]] = []
        self._news: deque[str] = deque()
        self._told: set[object] = set()

    def supply(self) -> Supply:
        """For the dispatching thread."""
        while self._news:
            warnings.warn(self._news.popleft(), SweepWarning, stacklevel=1)
        for task in self._tasks:
            if task.done():
                task.result()
        states = Counter(place.state for place in self._places)
        counts = [f"{n} {own.phase}{f' ({own.reason})' * bool(own.reason)}" for own, n in states.most_common()]
        summary = f"{self._launcher.noun}s: {', '.join(counts)}"
        coming = any(state.phase in ("queued", "starting") for state in states)
        return Supply(coming, summary, "" if {state.phase for state in states} == {_CONNECTED} else summary)

    async def start(self) -> None:
        jobs = [self._watch_scheduler(), self._watch_queue(), *map(self._keep_filled, range(len(self._places)))]
        self._tasks = [asyncio.create_task(job) for job in jobs]

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        if self._submission:  # a job can be cancelled only once its number is known
            await asyncio.wait([self._submission], timeout=_CLOSING_SECONDS / 3)
        stopping = (self._launcher.stop(place.name) for place in self._places if place.name)
        await asyncio.gather(*stopping, return_exceptions=True)

    def _tell(self, message: str, topic: object = None) -> None:
        if (topic or message) not in self._told:
            self._told.add(topic or message)
            self._news.append(message)

    async def _watch_scheduler(self) -> None:
        while True:
            self._present = self._look()
            if self._present:
                self._last_present = time.monotonic()
            await asyncio.sleep(_GLANCE_SECONDS)

    async def _watch_queue(self) -> None:
        polled = time.monotonic()
        while True:
            await asyncio.sleep(_POLL_SECONDS[0] / 4)
            if self._awaited() and time.monotonic() - polled >= self._interval:
                states = await self._launcher.states()
                polled, self._interval = time.monotonic(), min(1.5 * self._interval, _POLL_SECONDS[1])
                for place in self._awaited():
                    place.state = state = states.get(place.name, place.state)
                    if state.phase == "held":
                        self._tell(f"a job is held, and will not start by itself: {state.reason}")

    def _awaited(self) -> list[_Place]:
        return [place for place in self._places if place.state.phase in ("queued", "held", "starting")]

    async def _keep_filled(self, number: int) -> None:
        place = self._places[number]
        while True:
            await self._submit(number, place)
            if connected := await self._connects(place):
                place.state, place.failures = State(_CONNECTED), 0
                while place.name in self._present:
                    await asyncio.sleep(_GLANCE_SECONDS)
            place.state = State("starting")
            last_words = await self._launcher.stop(place.name)
            place.name = ""
            if not connected:
                await self._note_failure(place, last_words)

    async def _submit(self, number: int, place: _Place) -> None:
        async with self._submitting:
            since = time.monotonic()
            for tries in itertools.count():
                place.name = next(self._names)
                self._submission = asyncio.ensure_future(self._launcher.start(number, place.name))
                try:
                    await asyncio.shield(self._submission)
                    break
                except Refused as refusal:
                    hopeless = refusal.for_good or time.monotonic() - since > _FIRST_JOB_SECONDS
                    if hopeless and not self._accepted:
                        raise SweepError(f"the queue refused the job: {refusal}") from None
                    if not tries:
                        self._tell(f"the queue refused a job: {refusal}. Trying again")
                    for other in self._places:
                        if other is place or not other.name:
                            other.name, other.state = "", State(_REFUSED, str(refusal))
                    await asyncio.sleep(_back_off(tries))
        self._accepted, self._interval = True, _POLL_SECONDS[0]
        place.state = State("queued" if self._launcher.noun == "job" else "starting")

    async def _connects(self, place: _Place) -> bool:
        glances = 0  # counted, since the clock also runs while this process is suspended
        while place.name not in self._present:
            glances = glances + 1 if place.state.phase == "starting" else 0
            if place.state.phase == "ended" or glances * _GLANCE_SECONDS > _STARTING_SECONDS:
                return False
            await asyncio.sleep(_GLANCE_SECONDS)
        return True

    async def _note_failure(self, place: _Place, last_words: str) -> None:
        place.failures += 1
        if place.failures < _TRIES:
            return
        problem = f"workers keep ending before they connect to {self._address}: {last_words}"
        if all(other.failures >= _TRIES for other in self._places):
            if self._last_present is None:
                raise SweepError(f"{problem}. Check `python` and `host` in the cluster file")
            if time.monotonic() - self._last_present > self._patience:
                raise SweepError(f"{problem}. Finished runs are kept: run the same command when that is mended")
        if self._last_present is not None:
            self._tell(f"{problem}. Trying again", topic=place)
        place.state = State(_FAILED, last_words)
        await asyncio.sleep(_back_off(place.failures - _TRIES))


def _back_off(tries: int) -> float:
    return float(min(_BACK_OFF_SECONDS[0] * 2 ** min(tries, 30), _BACK_OFF_SECONDS[1]))


@contextmanager
def start(file: QueueFile | SshFile, path: Path, patience: float, dashboard: bool) -> Iterator[Connection]:
    security = None
    if file.tls:
        require("cryptography", "hpc")
        security = Security.temporary()
    interface = file.job.get("interface") if isinstance(file, QueueFile) else None
    place: dict[str, Any] = {"interface": interface} if interface and not file.host else {"host": file.host or get_ip()}
    place |= {"protocol": "tls://" if file.tls else "tcp://", "port": file.port}
    with ExitStack() as stack:
        try:
            client = stack.enter_context(own_cluster(place, security=security, dashboard=dashboard))
        except (RuntimeError, OSError, ValueError) as error:
            cause = error.__cause__ or error
            raise InputError(f"{path}: the scheduler cannot listen there ({cause}): check `host` and `port`") from None
        address, scheduler, link = client.cluster.scheduler_address, client.cluster.scheduler, Link(client)
        launcher: Launcher
        if isinstance(file, SshFile):
            launcher = SshLauncher(file, path, address, security)
        else:
            launcher = QueueLauncher(file, path, address, stack.enter_context(certificate_flags(security)))
        fleet = Fleet(launcher, lambda: {worker.name for worker in scheduler.workers.values()}, address, patience)
        try:
            link.ask(fleet.start)
            yield Connection(client, supply=fleet.supply, walltime=launcher.walltime)
        finally:
            with suppress(OSError, SweepError):
                link.ask_and_wait(fleet.close, _CLOSING_SECONDS)
