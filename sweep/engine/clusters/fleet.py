"""Starts the workers of a cluster file, replaces those that end, and stops them all afterwards."""

import itertools
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from distributed import Client, Security
from distributed.utils import get_ip

from sweep.engine.clusters.local import own_cluster
from sweep.engine.clusters.queues import QueueLauncher, certificate_flags
from sweep.engine.clusters.ssh import SshLauncher
from sweep.engine.pool import Connection
from sweep.errors import InputError, SweepError, SweepWarning, require
from sweep.formats.cluster import QueueFile, SshFile

_TRIES = 3  # workers in a row that end without connecting, before their place is given up
_POLL_SECONDS = (2.0, 30.0)  # the queue is asked less and less often while nothing changes


class Launcher(Protocol):
    places: int

    async def start(self, place: int, name: str) -> None: ...

    async def alive(self) -> set[str]:
        """The workers that are queued, starting or running."""

    async def stop(self, name: str) -> str:
        """End the worker if it has not ended, and return its last words."""


@dataclass
class _Place:
    name: str = ""
    connected: bool = False
    failures: int = 0


class Fleet:
    def __init__(self, client: Client, launcher: Launcher) -> None:
        self._client, self._launcher = client, launcher
        self._places = [_Place() for _ in range(launcher.places)]
        self._names = (f"sweep-{number}" for number in itertools.count())
        self._polled, self._interval = time.monotonic(), _POLL_SECONDS[0]

    def maintain(self) -> bool:
        present = {worker.name for worker in list(self._client.cluster.scheduler.workers.values())}
        missing = [place for place in self._places if place.name and place.name not in present]
        for place in self._places:
            place.connected |= place.name in present
        alive = {place.name for place in missing}
        if missing and time.monotonic() - self._polled > self._interval:
            alive = self._client.sync(self._launcher.alive)
            self._polled, self._interval = time.monotonic(), min(1.5 * self._interval, _POLL_SECONDS[1])
        for place in missing:
            if place.connected or place.name not in alive:
                self._retire(place)
        for number, place in enumerate(self._places):
            if not place.name and place.failures < _TRIES:
                place.name, place.connected = next(self._names), False
                self._client.sync(self._launcher.start, number, place.name)
        return True

    def _retire(self, place: _Place) -> None:
        last_words = self._client.sync(self._launcher.stop, place.name)
        place.name, place.failures = "", 0 if place.connected else place.failures + 1
        self._interval = _POLL_SECONDS[0]
        if place.failures == _TRIES:
            problem = (
                f"workers keep ending before they connect to {self._client.cluster.scheduler_address}: {last_words}"
            )
            if all(other.failures == _TRIES for other in self._places):
                raise SweepError(f"{problem}. Check `python` and `host` in the cluster file")
            warnings.warn(f"{problem}. Going on with the others", SweepWarning, stacklevel=1)

    def close(self) -> None:
        for place in self._places:
            if place.name:
                self._client.sync(self._launcher.stop, place.name)


@contextmanager
def start(file: QueueFile | SshFile, path: Path) -> Iterator[Connection]:
    security = None
    if file.tls:
        require("cryptography", "hpc")
        security = Security.temporary()
    interface = file.job.get("interface") if isinstance(file, QueueFile) else None
    place: dict[str, Any] = {"interface": interface} if interface and not file.host else {"host": file.host or get_ip()}
    protocol = "tls://" if file.tls else "tcp://"
    with ExitStack() as stack:
        try:
            client = stack.enter_context(
                own_cluster(place | {"protocol": protocol, "port": file.port}, security=security)
            )
        except (RuntimeError, OSError, ValueError) as error:
            cause = error.__cause__ or error
            raise InputError(f"{path}: the scheduler cannot listen there ({cause}): check `host` and `port`") from None
        address = client.cluster.scheduler_address
        if isinstance(file, SshFile):
            fleet = Fleet(client, SshLauncher(file, path, address, security))
        else:
            fleet = Fleet(client, QueueLauncher(file, path, address, stack.enter_context(certificate_flags(security))))
        stack.callback(fleet.close)
        fleet.maintain()
        yield Connection(client, maintain=fleet.maintain)
