"""Starts as many workers of a cluster file as there is work for, replaces those that end, and stops them all.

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
from sweep.engine.clusters.local import cluster_in_process
from sweep.engine.clusters.queues import QueueLauncher
from sweep.engine.clusters.ssh import SshLauncher
from sweep.engine.scheduling.connection import Connection, Demand, Link, Supply
from sweep.errors import InputError, SweepError, SweepWarning, require
from sweep.formats.configuration.cluster import QueueFile, SshFile

_TRIES = 3  # workers in a row that end without connecting, before that is reported
_GLANCE_SECONDS = 0.1
_SHORTEST_POLL_SECONDS = 2.0
_LONGEST_POLL_SECONDS = 30.0  # the queue is asked less and less often while nothing changes
_LONGEST_BACK_OFF_SECONDS = 60.0
_FIRST_JOB_SECONDS = 60.0  # a queue that has never taken a job gets less patience
_STARTING_SECONDS = 900.0
_CLOSING_SECONDS = 30.0
_IDLE_SECONDS = 1.0  # before a job without work is given back
_IDLE_SECONDS_IN_ROUNDS = 300.0  # the next round will need it, and a new one may wait long in the queue
_LONG_WAIT_SECONDS = 600.0  # for the first worker, after which a warning says how the jobs stand
# The phases that a place can be in, besides those that a launcher reports.
_CONNECTED = "running"
_REFUSED = "refused"
_FAILED = "failed to start"


@dataclass(eq=False)
class _Place:
    """One job or host that the cluster file allows, which is filled by one worker after another."""

    state: State
    name: str = ""
    submitted: float = 0.0
    failures: int = 0
    in_use: bool = False  # there is work for it


class Fleet:
    """Keeps a worker in as many of a launcher's places as `demand` asks for, and reports when that keeps failing."""

    def __init__(
        self, launcher: Launcher, present: Callable[[], set[str]], address: str, patience: float, in_rounds: bool
    ) -> None:
        """`present` gives the names of the workers that are connected to the scheduler at `address`.

        With `in_rounds`, more work may come after the demand has fallen.
        """
        self.demand = Demand(launcher.cores) if launcher.cores else None
        self._in_rounds = in_rounds
        self._began = time.monotonic()
        self._last_without_surplus = self._began
        self._has_surplus = False
        self._is_closing = False
        self._launcher = launcher
        self._list_present = present
        self._address = address
        self._patience = patience
        self._places = [_Place(State("starting")) for _ in range(launcher.places)]
        self._names = (f"sweep-{number}" for number in itertools.count())
        self._present: set[str] = set()
        self._last_present: float | None = None
        self._has_accepted_a_job = False
        self._submitting = asyncio.Lock()  # a queue that is struggling is asked by one place at a time
        self._submission: asyncio.Future[None] | None = None
        self._interval = _SHORTEST_POLL_SECONDS
        self._tasks: list[asyncio.Task[None]] = []
        self._warnings: deque[str] = deque()
        self._warned_of: set[object] = set()

    def supply(self) -> Supply:
        """Returns how the workers stand. It passes the fleet's warnings and errors to the dispatching thread."""
        while self._warnings:
            warnings.warn(self._warnings.popleft(), SweepWarning, stacklevel=1)
        for task in self._tasks:
            if task.done():
                task.result()
        states = Counter(place.state for place in self._in_use())
        counts = [f"{count} {state}" for state, count in states.most_common()]
        summary = f"{self._launcher.noun}s: {', '.join(counts)}"
        coming = any(state.phase in ("queued", "starting") for state in states)
        all_connected = {state.phase for state in states} == {_CONNECTED}
        if coming and self._last_present is None and time.monotonic() - self._began > _LONG_WAIT_SECONDS:
            minutes = _LONG_WAIT_SECONDS / 60
            self._warn_once(f"no worker has started in {minutes:g} minutes ({summary}). Still waiting", "long wait")
        return Supply(coming, summary, trouble="" if all_connected else summary, has_surplus=self._has_surplus)

    async def start(self) -> None:
        self._follow_demand()
        jobs = [self._watch_scheduler(), self._watch_queue(), *map(self._keep_filled, range(len(self._places)))]
        self._tasks = [asyncio.create_task(job) for job in jobs]

    async def close(self) -> None:
        self._is_closing = True
        for task in self._tasks:
            task.cancel()
        if self._submission:  # a job can be cancelled only once its number is known
            await asyncio.wait([self._submission], timeout=_CLOSING_SECONDS / 3)
        stopping = (self._launcher.stop(place.name) for place in self._places if place.name)
        await asyncio.gather(*stopping, return_exceptions=True)

    def _warn_once(self, message: str, topic: object = None) -> None:
        if (topic or message) not in self._warned_of:
            self._warned_of.add(topic or message)
            self._warnings.append(message)

    async def _watch_scheduler(self) -> None:
        while True:
            self._present = self._list_present()
            if self._present:
                self._last_present = time.monotonic()
            self._follow_demand()
            await asyncio.sleep(_GLANCE_SECONDS)

    def _in_use(self) -> list[_Place]:
        return [place for place in self._places if place.in_use]

    def _follow_demand(self) -> None:
        """Brings places into use, or takes them out of it. Connected workers are left for the pool to retire."""
        wanted = self.demand.jobs if self.demand else len(self._places)
        in_use = self._in_use()
        useful = [place for place in in_use if place.state.phase != "held"]
        free = [place for place in self._places if not place.in_use and not place.name]
        for place in free[: max(wanted - len(useful), 0)]:
            place.in_use = True
            place.state = State("starting")

        connected = [place for place in in_use if place.state.phase == _CONNECTED]
        # A queued job costs nothing, so it keeps its turn for a later round.
        counted = connected if self._in_rounds else useful
        surplus = len(counted) - wanted
        now = time.monotonic()
        if surplus <= 0:
            self._last_without_surplus = now
        allowed_seconds = _IDLE_SECONDS_IN_ROUNDS if self._in_rounds else _IDLE_SECONDS
        self._has_surplus = now - self._last_without_surplus > allowed_seconds
        if self._has_surplus:
            unconnected = [place for place in counted if place.state.phase != _CONNECTED]
            for place in sorted(unconnected, key=_nearness_to_starting)[:surplus]:
                place.in_use = False

    async def _watch_queue(self) -> None:
        polled = time.monotonic()
        while True:
            await asyncio.sleep(_SHORTEST_POLL_SECONDS / 4)
            if self._awaited() and time.monotonic() - polled >= self._interval:
                states = await self._launcher.states()
                polled = time.monotonic()
                self._interval = min(1.5 * self._interval, _LONGEST_POLL_SECONDS)
                for place in self._awaited():
                    place.state = state = states.get(place.name, place.state)
                    if state.phase == "held":
                        self._warn_once(f"a job is held, and will not start by itself: {state.reason}")

    def _awaited(self) -> list[_Place]:
        return [place for place in self._in_use() if place.state.phase in ("queued", "held", "starting")]

    async def _keep_filled(self, number: int) -> None:
        place = self._places[number]
        while not self._is_closing:  # a launcher may swallow the task's cancellation
            while not place.in_use:
                await asyncio.sleep(_GLANCE_SECONDS)
            await self._submit(number, place)
            connected = await self._connects(place)
            failed = place.in_use and not connected
            if connected:
                await self._wait_for_exit(place)
            place.state = State("starting")
            last_message = await self._launcher.stop(place.name)
            place.name = ""
            if failed:
                await self._note_failure(place, last_message)
            else:  # it gets another worker only if there is still work for one
                place.in_use = False
                self._follow_demand()

    async def _wait_for_exit(self, place: _Place) -> None:
        place.in_use = True  # also if it connected just as it was given up
        place.state = State(_CONNECTED)
        place.failures = 0
        while place.name in self._present:
            await asyncio.sleep(_GLANCE_SECONDS)

    async def _submit(self, number: int, place: _Place) -> None:
        """Starts a worker in this place, and tries again for as long as it is needed and the queue may take it."""
        async with self._submitting:
            since = time.monotonic()
            for tries in itertools.count():
                if not place.in_use:
                    return
                place.name = next(self._names)
                self._submission = asyncio.ensure_future(self._launcher.start(number, place.name))
                try:
                    await asyncio.shield(self._submission)
                    break
                except Refused as refusal:
                    hopeless = refusal.for_good or time.monotonic() - since > _FIRST_JOB_SECONDS
                    if hopeless and not self._has_accepted_a_job:
                        raise SweepError(f"the queue refused the job: {refusal}") from None
                    if not tries:
                        self._warn_once(f"the queue refused a job: {refusal}. Trying again")
                    place.name = ""
                    self._mark_empty_places(State(_REFUSED, str(refusal)))
                    await asyncio.sleep(_back_off(tries))
        place.submitted = time.monotonic()
        self._has_accepted_a_job = True
        self._interval = _SHORTEST_POLL_SECONDS
        place.state = State("queued" if self._launcher.noun == "job" else "starting")

    def _mark_empty_places(self, state: State) -> None:
        for place in self._places:
            if not place.name:
                place.state = state

    async def _connects(self, place: _Place) -> bool:
        """Waits for the place's worker. Returns False if it ends, is too long starting, or is no longer needed."""
        glances = 0  # counted, since the clock also runs while this process is suspended
        while place.name not in self._present:
            if not place.in_use:
                return False
            glances = glances + 1 if place.state.phase == "starting" else 0
            if place.state.phase == "ended" or glances * _GLANCE_SECONDS > _STARTING_SECONDS:
                return False
            await asyncio.sleep(_GLANCE_SECONDS)
        return True

    async def _note_failure(self, place: _Place, last_message: str) -> None:
        place.failures += 1
        if place.failures < _TRIES:
            return
        problem = f"workers keep ending before they connect to {self._address}: {last_message}"
        if all(other.failures >= _TRIES for other in self._in_use()):
            if self._last_present is None:
                raise SweepError(f"{problem}. Check `python` and `host` in the cluster file")
            if time.monotonic() - self._last_present > self._patience:
                raise SweepError(f"{problem}. Finished runs are kept: run the same command when that is mended")
        if self._last_present is not None:
            self._warn_once(f"{problem}. Trying again", topic=place)
        place.state = State(_FAILED, last_message)
        await asyncio.sleep(_back_off(place.failures - _TRIES))


def _nearness_to_starting(place: _Place) -> tuple[bool, bool, float]:
    """Sorts places that have no job first, and then the jobs that were submitted last."""
    has_job = bool(place.name)
    return has_job, place.state.phase == "starting", -place.submitted


def _back_off(tries: int) -> float:
    return float(min(2 ** min(tries, 30), _LONGEST_BACK_OFF_SECONDS))


def _where_to_listen(file: QueueFile | SshFile) -> dict[str, Any]:
    """Returns the scheduler's network options."""
    options = {"protocol": "tls://" if file.tls else "tcp://", "port": file.port}
    interface = file.job.get("interface") if isinstance(file, QueueFile) else None
    if interface and not file.host:
        return {"interface": interface, **options}
    return {"host": file.host or get_ip(), **options}


@contextmanager
def start(
    file: QueueFile | SshFile, path: Path, patience: float, dashboard: bool, in_rounds: bool
) -> Iterator[Connection]:
    """Starts a scheduler here and the workers of a cluster file, which is at `path`. All are stopped afterwards."""
    security = None
    if file.tls:
        require("cryptography", "hpc")
        security = Security.temporary()
    listening = _where_to_listen(file)
    with ExitStack() as stack:
        try:
            client = stack.enter_context(cluster_in_process(listening, security=security, dashboard=dashboard))
        except (RuntimeError, OSError, ValueError) as error:
            cause = error.__cause__ or error
            raise InputError(f"{path}: the scheduler cannot listen there ({cause}): check `host` and `port`") from None
        address = client.cluster.scheduler_address
        scheduler = client.cluster.scheduler
        link = Link(client)
        launcher: Launcher
        if isinstance(file, SshFile):
            launcher = SshLauncher(file, path, address, security)
        else:
            launcher = QueueLauncher(file, path, address, stack.enter_context(certificate_flags(security)))

        def present() -> set[str]:
            return {worker.name for worker in scheduler.workers.values()}

        fleet = Fleet(launcher, present, address, patience, in_rounds)
        try:
            link.ask(fleet.start)
            yield Connection(client, supply=fleet.supply, walltime=launcher.walltime, demand=fleet.demand)
        finally:
            with suppress(OSError, SweepError):
                link.ask_and_wait(fleet.close, _CLOSING_SECONDS)
