"""Chooses where runs execute, and starts the pool for that place."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.engine.processes.next_plan import NextPlan
from sweep.engine.processes.payload import pack
from sweep.engine.processes.supervisor import Limits
from sweep.engine.resources import Resources
from sweep.engine.scheduling.direct import DirectPool
from sweep.engine.scheduling.dispatch import Pool
from sweep.engine.scheduling.inline import InlinePool
from sweep.engine.work import Work
from sweep.errors import InputError, SweepWarning, require
from sweep.formats.configuration.cluster import QueueFile, read_cluster
from sweep.study.caller import warn_caller
from sweep.study.request.validation import Study

if TYPE_CHECKING:
    from sweep.engine.scheduling.connection import Connection
    from sweep.engine.scheduling.kept_processes import ProcessKeeper

PATIENCE_SECONDS = 120.0
_CLUSTER_PATIENCE_SECONDS = 600.0  # a queue's controller may take minutes to restart


@dataclass(frozen=True)
class Backend:
    """Where the user wants runs to execute. With nothing given, that is on all the cores of this machine."""

    workers: int | None = None
    client: Any = None
    scheduler: str | None = None
    cluster: Path | None = None
    certificates: tuple[Path | None, Path | None, Path | None] = (
        None,
        None,
        None,
    )  # the authority's, the client's, the key
    wait: float | None = None
    dashboard: bool = False
    _shared_connection: "Callable[[], tuple[Connection, ProcessKeeper]] | None" = None

    def __post_init__(self) -> None:
        given = [name for name in ("workers", "client", "scheduler", "cluster") if getattr(self, name) is not None]
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} both say where to run: give one")
        if self.workers is not None and not (hasattr(self.workers, "__index__") and self.workers >= 0):
            raise InputError(f"workers: {self.workers!r} is not allowed: give a whole number, or 0 for this process")
        if self.client is not None and getattr(self.client, "status", None) != "running":
            raise InputError("client: is not a connected distributed.Client: make one, or leave it out")
        if self.cluster:
            read_cluster(self.cluster)
        if self.dashboard and self.workers == 0:
            raise InputError("dashboard: there is no Dask to watch with workers=0: leave one of them out")
        if self.dashboard and self.client is None and self.scheduler is None:
            require("bokeh", "hpc")

    @property
    def patience(self) -> float:
        """The sweep gives up after this many seconds without a worker."""
        if self.wait is not None:
            return self.wait
        return _CLUSTER_PATIENCE_SECONDS if self.cluster else PATIENCE_SECONDS

    @property
    def is_this_process(self) -> bool:
        return self.workers == 0

    @property
    def is_remote(self) -> bool:
        return any(place is not None for place in (self.client, self.scheduler, self.cluster))

    def local_workers(self, runs: int, resources: Resources) -> int:
        """How many processes to start on this machine, for so many runs."""
        if self.workers is not None:
            wanted = min(int(self.workers), runs)
        elif runs <= 1:  # without importing Dask, which takes longer than many a run
            wanted = runs
        else:
            wanted = min(max(_cores_here() // resources.cores, 1), runs)
        return len(resources.devices_here(wanted))

    def check_resources(self, resources: Resources) -> None:
        """Refuses runs that are known not to fit, before anything starts, and warns of threads that they will lack."""
        if warning := resources.overridden_threads():
            warn_caller(warning)
        if self.cluster:
            _require_cores_in_cluster_file(self.cluster, resources.cores)
        if self.is_remote:
            return
        resources.devices_here(1)
        if resources.cores > 1 and resources.cores > _cores_here():
            warn_caller(f"cores_per_run is {resources.cores}, but this machine has {_cores_here()}: runs will be slow")

    @contextmanager
    def kept_open(self, most_runs: int, resources: Resources) -> Iterator["Backend"]:
        """For several plans in a row. The cluster and its processes start when first needed, and then stay."""
        with ExitStack() as stack:

            @cache
            def connect() -> "tuple[Connection, ProcessKeeper]":
                from sweep.engine.scheduling.kept_processes import keeping_processes

                connection = stack.enter_context(self._connect(most_runs, resources, in_rounds=True))
                return connection, stack.enter_context(keeping_processes(connection.client))

            yield replace(self, _shared_connection=connect)

    def pool(self, study: Study, work: Work, runs: int) -> AbstractContextManager[Pool]:
        """The workers for at most `runs` runs at once."""
        if self.is_this_process:
            return self._inline_pool(study, work)
        payload = pack(work, study.model.sources, with_files=self.is_remote)
        needs_dask = self.is_remote or self.dashboard or self._shared_connection
        resources = work.resources
        if not needs_dask and runs <= self.local_workers(runs, resources):
            environments = [resources.environment(devices) for devices in resources.devices_here(runs)]
            return closing(DirectPool(payload, study.limits, environments))
        return self._dask_pool(work, payload, study.limits, runs)

    @contextmanager
    def _inline_pool(self, study: Study, work: Work) -> Iterator[Pool]:
        if study.limits != Limits():
            warnings.warn("timeout and memory_limit are not enforced with workers=0", SweepWarning, stacklevel=1)
        with study.model.running_here(), closing(InlinePool(work)) as pool:
            yield pool

    @contextmanager
    def _dask_pool(self, work: Work, payload: bytes, limits: Limits, runs: int) -> Iterator[Pool]:
        from sweep.engine.clusters.dashboard import directions
        from sweep.engine.scheduling.pool import DaskPool
        from sweep.engine.scheduling.worker import Round

        this_round = None
        connecting: AbstractContextManager[Connection]
        if self._shared_connection:
            shared_connection, keeper = self._shared_connection()
            connecting = nullcontext(shared_connection)
            if next_plan := NextPlan.of(work):
                this_round = Round(keeper, next_plan)
        else:
            connecting = self._connect(runs, work.resources, in_rounds=bool(work.plan.precision))
        with connecting as connection:
            if self.dashboard:
                is_joined = self.client is not None or self.scheduler is not None
                print(directions(connection, is_joined), file=sys.stderr, flush=True)
            pool = DaskPool(connection, payload, limits, self.patience, work.resources, work.checkpoints, this_round)
            with closing(pool):
                yield pool

    def _connect(self, runs: int, resources: Resources, in_rounds: bool) -> "AbstractContextManager[Connection]":
        """With `in_rounds`, more runs may follow those that are due."""
        from sweep.engine.clusters import existing, fleet, local
        from sweep.engine.scheduling.connection import Connection

        if self.client is not None:
            return nullcontext(Connection(self.client))
        if self.scheduler is not None:
            return existing.join(self.scheduler, *self.certificates)
        if self.cluster is not None:
            return fleet.start(read_cluster(self.cluster), self.cluster, self.patience, self.dashboard, in_rounds)
        return local.local(self.local_workers(runs, resources), self.dashboard)


def _cores_here() -> int:
    """Returns the cores that this process may use, within a job's or a container's limits."""
    from dask.system import CPU_COUNT

    return CPU_COUNT


def _require_cores_in_cluster_file(path: Path, cores_per_run: int) -> None:
    file = read_cluster(path)
    cores = file.job.get("cores") if isinstance(file, QueueFile) else file.cores
    if not isinstance(cores, int):
        return
    if cores < cores_per_run:
        raise InputError(f"{path}: cores is {cores}, but cores_per_run is {cores_per_run}: give at least as many")
    if idle := cores % cores_per_run:
        warn_caller(f"{path}: {idle} of each worker's {cores} cores stay idle: give a multiple of cores_per_run")
