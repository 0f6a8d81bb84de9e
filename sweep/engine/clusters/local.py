"""A scheduler in this process, and the cluster on this machine."""

import logging
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import dask
from distributed import Client, Scheduler, Security, SpecCluster, Worker
from distributed.system import MEMORY_LIMIT

from sweep.engine.pool import Connection

# Dask's HTTP port would otherwise listen on every interface, even with no dashboard.
LOOPBACK_HTTP = "127.0.0.1:0"
_NO_DASHBOARD = {"dashboard": False, "dashboard_address": LOOPBACK_HTTP}
_SETTINGS = {
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    # Runs use memory in child processes, under their own limit; the caller's memory is no reason to pause.
    **{f"distributed.worker.memory.{key}": False for key in ("target", "spill", "pause", "terminate")},
}


@contextmanager
def own_cluster(
    scheduler: dict[str, Any], worker: dict[str, Any] | None = None, security: Security | None = None
) -> Iterator[Client]:
    """The client is not made Dask's default, so the user's own computations stay where they were."""
    with ExitStack() as stack:
        with dask.config.set(_SETTINGS):
            cluster = SpecCluster(
                scheduler={"cls": Scheduler, "options": scheduler | _NO_DASHBOARD | {"security": security}},
                workers={0: {"cls": Worker, "options": worker | _NO_DASHBOARD}} if worker else {},
                security=security,
                silence_logs=logging.CRITICAL,
            )
            stack.enter_context(cluster)
        yield stack.enter_context(Client(cluster, set_as_default=False))


@contextmanager
def local(workers: int) -> Iterator[Connection]:
    """Dask talks in memory here, and only supervises: each of its threads drives one process that does the runs.

    So there is no port through which another user of the machine could send code, and no `__main__` guard is needed.
    """
    with tempfile.TemporaryDirectory(prefix="sweep-", ignore_cleanup_errors=True) as scratch:
        worker = {"protocol": "inproc", "nthreads": workers, "memory_limit": MEMORY_LIMIT, "local_directory": scratch}
        with own_cluster({"protocol": "inproc"}, worker) as client:
            yield Connection(client, remote=False)
