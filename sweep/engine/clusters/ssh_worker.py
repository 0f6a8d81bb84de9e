"""Runs on an SSH host: one Dask worker, which ends when the connection does, even if the client was killed."""

import asyncio
import json
import os
import sys
import threading

import dask
from dask.system import CPU_COUNT
from distributed import Security, Worker
from distributed.system import MEMORY_LIMIT

from sweep.engine.clusters.local import LOOPBACK_HTTP, NO_PROFILER

_CLOSING_SECONDS = 5


async def serve() -> None:
    """Runs a worker, with the settings on the first line of standard input, until that input ends."""
    settings = json.loads(sys.stdin.readline())
    security = None
    if tls := settings["tls"]:
        security = Security(
            tls_ca_file=tls["ca_file"], tls_worker_cert=tls["cert"], tls_worker_key=tls["key"], require_encryption=True
        )
    dask.config.set(NO_PROFILER)
    worker = Worker(
        settings["address"],
        name=settings["name"],
        nthreads=settings["cores"] or CPU_COUNT,
        memory_limit=MEMORY_LIMIT,
        security=security,
        death_timeout=30,
        dashboard_address=LOOPBACK_HTTP,
    )
    loop = asyncio.get_running_loop()

    def close_with_connection() -> None:
        while os.read(0, 1024):
            pass
        try:
            asyncio.run_coroutine_threadsafe(worker.close(), loop).result(_CLOSING_SECONDS)
        finally:
            os._exit(0)

    threading.Thread(target=close_with_connection, daemon=True).start()
    async with worker:
        await worker.finished()


if __name__ == "__main__":
    asyncio.run(serve())
