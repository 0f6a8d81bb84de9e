"""Where the runs execute."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.engine.processes.payload import pack
from sweep.engine.processes.supervisor import Limits
from sweep.engine.scheduling.direct import DirectPool
from sweep.engine.scheduling.dispatch import Pool
from sweep.engine.scheduling.inline import InlinePool
from sweep.engine.work import Work
from sweep.errors import InputError, SweepWarning, require
from sweep.formats.configuration.cluster import read_cluster
from sweep.study.request.validation import Study

if TYPE_CHECKING:
    from sweep.engine.scheduling.connection import Connection

PATIENCE_SECONDS = 120.0
_CLUSTER_PATIENCE_SECONDS = 600.0  # a queue's controller may take minutes to restart


@dataclass(frozen=True)
class Backend:
    workers: int | None = None
    client: Any = None
    scheduler: str | None = None
    cluster: Path | None = None
    certificates: tuple[Path | None, Path | None, Path | None] = (None, None, None)  # authority, own, key
    wait: float | None = None
    dashboard: bool = False
    _shared_connection: "Callable[[], Connection] | None" = None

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
        usual = _CLUSTER_PATIENCE_SECONDS if self.cluster else PATIENCE_SECONDS
        return usual if self.wait is None else self.wait

    @property
    def is_remote(self) -> bool:
        return any(place is not None for place in (self.client, self.scheduler, self.cluster))

    def local_workers(self, runs: int) -> int:
        if self.workers is not None or runs <= 1:
            return min(1 if self.workers is None else int(self.workers), runs)
        from dask.system import CPU_COUNT

        return min(CPU_COUNT, runs)

    @contextmanager
    def kept_open(self, most_runs: int) -> Iterator["Backend"]:
        """For several plans in a row. The cluster starts when one first needs it, and stays for the others."""
        with ExitStack() as stack:
            yield replace(self, _shared_connection=cache(lambda: stack.enter_context(self._connect(most_runs))))

    @contextmanager
    def pool(self, study: Study, work: Work, runs: int) -> Iterator[Pool]:
        with ExitStack() as stack:
            if self.workers == 0:
                if study.limits != Limits():
                    warnings.warn("timeout and memory_limit are not enforced with workers=0", SweepWarning, 1)
                stack.enter_context(study.model.running_here())
                yield stack.enter_context(closing(InlinePool(work)))
                return
            payload = pack(work, study.model.sources, with_files=self.is_remote)
            if not (self.is_remote or self.dashboard or self._shared_connection) and runs <= self.local_workers(runs):
                yield stack.enter_context(closing(DirectPool(payload, study.limits, runs)))
                return
            from sweep.engine.clusters.dashboard import directions
            from sweep.engine.scheduling.pool import DaskPool

            shared = self._shared_connection
            connection = shared() if shared else stack.enter_context(self._connect(runs))
            if self.dashboard:
                joined = self.client is not None or self.scheduler is not None
                print(directions(connection, joined), file=sys.stderr, flush=True)
            yield stack.enter_context(closing(DaskPool(connection, payload, study.limits, self.patience)))

    def _connect(self, runs: int) -> "AbstractContextManager[Connection]":
        from sweep.engine.clusters import existing, fleet, local
        from sweep.engine.scheduling.connection import Connection

        if self.client is not None:
            return nullcontext(Connection(self.client))
        if self.scheduler is not None:
            return existing.join(self.scheduler, *self.certificates)
        if self.cluster is not None:
            return fleet.start(read_cluster(self.cluster), self.cluster, self.patience, self.dashboard)
        return local.local(self.local_workers(runs), self.dashboard)
