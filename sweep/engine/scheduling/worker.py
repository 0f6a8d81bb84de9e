"""The part of sweep that lives on a Dask worker, and hands each batch to the supervisor of its slot."""

import asyncio
import threading
import time
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import psutil
from distributed import WorkerPlugin, get_worker

from sweep.design.plan import Runs
from sweep.engine.environment import environment, mismatch
from sweep.engine.outcome import Outcome
from sweep.engine.processes.next_plan import NextPlan
from sweep.engine.processes.supervisor import Limits, Supervisor
from sweep.engine.resources import Resources, allocation, visible_devices
from sweep.engine.scheduling.kept_processes import ProcessKeeper, close_all
from sweep.engine.scheduling.slots import Greeting, Slot

REPORT_SECONDS = 1.0
_HEAD_START_SECONDS = 0.25


@dataclass(frozen=True)
class Order:
    """A batch as it travels to a worker."""

    sweep_id: str
    number: int
    runs: Runs
    seconds: float
    fresh: bool  # in a process of its own
    announced: bool  # the client is told before it starts, since it may bring the worker down
    slot: Slot | None = None  # with None, each of the worker's threads is a slot


@dataclass(frozen=True)
class Round:
    """Marks a pool's work as one round of several, which share their child processes."""

    keeper: ProcessKeeper  # a worker has its own copy, under the same name
    next_plan: NextPlan


class Delivery(WorkerPlugin):
    """Brings the payload to every worker once, also to those that join later, and reports the runs in hand."""

    def __init__(
        self,
        sweep_id: str,
        payload: bytes,
        limits: Limits,
        client_environment: dict[str, str] | None,
        walltime: float | None,
        resources: Resources,
        this_round: Round | None,
    ) -> None:
        """`walltime` is None unless the worker is a job of this sweep, and infinite if that has no known limit."""
        self.name = sweep_id
        self.payload = payload
        self.limits = limits
        self.client_environment = client_environment
        self.walltime = walltime
        self.resources = resources
        self.round = this_round

    def setup(self, worker: Any) -> None:
        self._worker = worker
        self._supervisors: dict[Hashable, Supervisor] = {}  # by slot, and whether for one batch only
        self._devices = tuple(visible_devices()) if self.resources.gpus_per_run else ()
        self._busy: dict[int, Supervisor] = {}  # by batch
        self.problem = ""
        if self.client_environment:
            self.problem = mismatch(self.client_environment, environment(), f"worker {worker.address}")
        if worker.memory_manager.memory_limit:
            self.limits = self.limits.within(worker.memory_manager.memory_limit)
        self.allowance = self._ends = float("inf")
        if self.walltime is not None:
            age = time.time() - psutil.Process().create_time()  # the job's too: its script became this process
            self.allowance = min(self.walltime, worker.lifetime or float("inf"))
            self._ends = time.monotonic() + min(self.walltime - age, self.allowance)
        self._reporter = asyncio.create_task(self._keep_reporting())
        self._adopt_processes()

    @property
    def _keeper(self) -> ProcessKeeper | None:
        return self._worker.plugins.get(self.round.keeper.name) if self.round else None

    def _adopt_processes(self) -> None:
        """Takes over the last round's processes, unless they were loaded with other inputs."""
        if self.round and self._keeper:
            self._supervisors = self._keeper.hand_over(self.round.next_plan.inputs)
            for supervisor in self._supervisors.values():
                supervisor.continue_with(self.payload, self.round.next_plan)

    async def teardown(self, worker: Any) -> None:
        self.payload = b""
        self._reporter.cancel()
        if self.round and self._keeper and not self._busy:
            await self._keeper.keep(dict(self._supervisors), self.round.next_plan.inputs)
        else:
            await close_all(self._supervisors.values())

    @property
    def time_left(self) -> float:
        return self._ends - time.monotonic()

    def greeting(self) -> Greeting:
        return Greeting(self.allowance, self.time_left, self._worker.state.nthreads, allocation(), self._devices)

    async def _keep_reporting(self) -> None:
        while True:
            await asyncio.sleep(REPORT_SECONDS)
            if self._busy:
                self._report({})

    def _report(self, starting: dict[int, tuple[int, float]]) -> None:
        in_hand = {number: supervisor.in_hand for number, supervisor in list(self._busy.items())} | starting
        self._worker.log_event(self.name, [self._worker.address, self.time_left, list(in_hand.items())])

    def run(self, order: Order) -> Outcome:
        """Runs a batch in the child process of its slot, or else in that of the calling thread."""

        def announce() -> None:
            if order.announced:
                self._report({order.number: (int(order.runs[0]), 0.0)})
                time.sleep(_HEAD_START_SECONDS)

        slot = order.slot or threading.get_ident()
        if order.fresh and order.slot and order.slot.devices and (slot, False) in self._supervisors:
            self._supervisors.pop((slot, False)).close()  # a library such as JAX holds on to its GPU's memory
        key = slot, order.fresh
        if key not in self._supervisors:
            variables = self.resources.environment(order.slot.devices if order.slot else ())
            self._supervisors[key] = Supervisor(self.payload, self.limits, variables, resumes=not order.fresh)
        supervisor = self._busy[order.number] = self._supervisors[key]
        try:
            return supervisor.run(order.runs, order.seconds, announce) if self.payload else Outcome(left=order.runs)
        finally:
            del self._busy[order.number]
            if order.fresh:
                self._supervisors.pop(key).close()


def run_batch(order: Order) -> Outcome | None:
    """Runs a batch as a Dask task. Returns None if the worker is closing, or is not the one that was greeted."""
    delivery: Any = get_worker().plugins.get(order.sweep_id)
    if not delivery or not delivery.payload or delivery.problem:
        return None
    return delivery.run(order)
