"""The process in which runs execute. It reads batches from its standard input and writes outcomes back.

Only its parent, a `Supervisor`, holds the other ends of those pipes.
"""

import faulthandler
import gc
import mmap
import os
import pickle
import sys
import traceback
from importlib import import_module
from pathlib import Path
from typing import IO, Any

from sweep.engine.disk_space import DiskFull, is_full
from sweep.errors import SweepError

READY = "ready"  # the first reply, once the model is loaded
CRASH = "crash"  # the file in the scratch folder that takes the traceback of a crash


def send(pipe: IO[bytes], message: Any) -> None:
    """Writes one message to the other process."""
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def shared_counter(scratch: Path) -> memoryview:
    """Returns memory for the number of the run in hand, which the parent can read even after a crash."""
    with (scratch / "current").open("r+b") as file:
        return memoryview(mmap.mmap(file.fileno(), 8)).cast("q")


def main(folder: str) -> None:
    """Loads the model and runs batches until the parent has gone. `folder` is this process's scratch folder."""
    scratch = Path(folder)
    requests, replies = _take_pipes()
    faulthandler.enable((scratch / CRASH).open("w"), all_threads=False)
    current = shared_counter(scratch)
    _import_engine()
    try:
        _serve(requests, replies, scratch, current)
    except (EOFError, BrokenPipeError):  # the parent has gone
        from sweep.engine.processes.process_tree import ProcessTree

        ProcessTree(os.getpid()).kill()


def _take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Moves the pipes off the standard streams, so that what the model prints or reads cannot touch them."""
    requests = os.fdopen(os.dup(0), "rb")
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return requests, replies


def _import_engine() -> None:
    """Imports it before the first request, so that a process that is started early is ready."""
    gc.disable()  # imports make many objects and little garbage
    import_module("sweep.engine.processes.payload")
    gc.freeze()
    gc.enable()


def _serve(requests: IO[bytes], replies: IO[bytes], scratch: Path, current: memoryview) -> None:
    resumes = pickle.load(requests)
    try:
        runner = pickle.load(requests).unpack(scratch, resumes)
    except (Exception, SystemExit) as error:
        if isinstance(error, OSError) and is_full(error):
            send(replies, DiskFull.at(error.filename or scratch))
            return
        cause = traceback.format_exception_only(error)[-1].strip()
        send(replies, SweepError(f"a worker cannot load the model: {cause}"))
        return
    send(replies, READY)
    while True:
        runs, seconds, next_plan = pickle.load(requests)
        try:
            if next_plan:
                runner.continue_with(next_plan.applied_to(runner.work))
            reply: Any = runner.run(runs, seconds, current)
        except SweepError as error:
            reply = error
        except OSError as error:
            if not is_full(error):
                raise
            reply = DiskFull.at(error.filename or scratch)
        sys.stdout.flush()
        send(replies, reply)
