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

from sweep.errors import SweepError

READY = "ready"  # the first reply, once the model is loaded


def send(pipe: IO[bytes], message: Any) -> None:
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def shared_counter(scratch: Path) -> memoryview:
    """The number of the run in hand, readable by the parent even after a crash."""
    with (scratch / "current").open("r+b") as file:
        return memoryview(mmap.mmap(file.fileno(), 8)).cast("q")


def main(folder: str) -> None:
    scratch = Path(folder)
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What the model prints or reads must not touch the pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    faulthandler.enable((scratch / "crash").open("w"), all_threads=False)
    current = shared_counter(scratch)
    gc.disable()  # imports make many objects and little garbage
    import_module("sweep.engine.processes.payload")  # now, so that a process that is started early is ready
    gc.freeze()
    gc.enable()
    try:
        try:
            runner = pickle.load(requests).unpack(scratch)
        except (Exception, SystemExit) as error:
            cause = traceback.format_exception_only(error)[-1].strip()
            send(replies, SweepError(f"a worker cannot load the model: {cause}"))
            return
        send(replies, READY)
        while True:
            runs, seconds = pickle.load(requests)
            try:
                reply: Any = runner.run(runs, seconds, current)
            except SweepError as error:
                reply = error
            sys.stdout.flush()
            send(replies, reply)
    except (EOFError, BrokenPipeError):  # the parent has gone
        from sweep.engine.processes.process_tree import ProcessTree

        ProcessTree(os.getpid()).kill()
