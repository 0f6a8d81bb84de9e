"""Keeps a worker's child processes from one round of a question to the next, so that each loads the model once."""

import asyncio
import uuid
from collections.abc import Hashable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from distributed import Client, WorkerPlugin

from sweep.engine.processes.supervisor import Supervisor
from sweep.engine.scheduling.connection import Link

_CLOSING_SECONDS = 10.0


class ProcessKeeper(WorkerPlugin):
    """Holds a worker's idle processes between rounds. Each round's pool registers it, but only the first counts."""

    idempotent = True

    def __init__(self) -> None:
        self.name = f"sweep-processes-{uuid.uuid4().hex}"

    def setup(self, worker: Any) -> None:
        self._supervisors: dict[Hashable, Supervisor] = {}
        self._inputs = ""
        self._is_closed = False

    async def teardown(self, worker: Any) -> None:
        self._is_closed = True
        await close_all(self._supervisors.values())

    async def keep(self, supervisors: dict[Hashable, Supervisor], inputs: str) -> None:
        """Takes these processes, by slot, and ends any that it had. `inputs` is that of their round's `NextPlan`."""
        if self._is_closed:  # a worker that closes tears its plugins down in any order
            await close_all(supervisors.values())
            return
        unwanted = self._supervisors
        self._supervisors = supervisors
        self._inputs = inputs
        await close_all(unwanted.values())

    def hand_over(self, inputs: str) -> dict[Hashable, Supervisor]:
        """Gives up the processes, if they were loaded with these `inputs`."""
        if inputs != self._inputs:
            return {}
        supervisors = self._supervisors
        self._supervisors = {}
        return supervisors


async def close_all(supervisors: Iterable[Supervisor]) -> None:
    """Ends the supervisors' processes side by side, without holding up the worker's event loop."""
    supervisors = list(supervisors)
    if supervisors:
        with ThreadPoolExecutor(len(supervisors)) as threads:
            closings = [threads.submit(supervisor.close) for supervisor in supervisors]
            await asyncio.gather(*map(asyncio.wrap_future, closings))


@contextmanager
def keeping_processes(client: Client) -> Iterator[ProcessKeeper]:
    """Gives a keeper for several pools in a row, and ends the processes that it holds afterwards."""
    keeper = ProcessKeeper()
    try:
        yield keeper
    finally:
        with suppress(Exception):  # the cluster may be in any state, and the results are safe
            Link(client).ask_and_wait(lambda: client.unregister_worker_plugin(keeper.name), _CLOSING_SECONDS)
