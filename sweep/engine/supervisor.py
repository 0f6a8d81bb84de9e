"""Runs batches in a child process, so that a run that crashes, hangs or fills memory takes no Dask worker with it."""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from sweep.design.plan import Runs, as_array, compact
from sweep.engine.batch import NO_RUN
from sweep.engine.child import send, shared_counter
from sweep.engine.outcome import Failure, Outcome
from sweep.errors import SweepError

_ONE_THREAD = dict.fromkeys(
    (f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")), "1"
) | {"VECLIB_MAXIMUM_THREADS": "1"}
_START = "import sys; sys.path[:] = sys.argv[2:]; from sweep.engine.child import main, Path; main(Path(sys.argv[1]))"
_SIGNALS_FROM_OUTSIDE = {"SIGKILL", "SIGTERM", "SIGHUP", "SIGINT", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGXCPU"}
_WATCH_SECONDS = 0.05
_IDLE_SECONDS = 300  # a client that was killed cannot tell a shared cluster to clean up


@dataclass(frozen=True)
class Limits:
    """For one run."""

    seconds: float | None = None
    memory: int | None = None


class _Child:
    def __init__(self, limits: Limits) -> None:
        self.scratch = Path(tempfile.mkdtemp(prefix="sweep-"))
        (self.scratch / "current").write_bytes(bytes(8))
        self.current = shared_counter(self.scratch)
        self.current[0] = NO_RUN
        self.verdict: tuple[int, str] | None = None  # the run that was stopped, and why
        self.idle_since: float | None = None
        # In its own process group, Ctrl-C does not reach it, and programs that a run starts can be ended with it.
        self.process = subprocess.Popen(
            [sys.executable, "-c", _START, str(self.scratch), *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            process_group=0 if os.name == "posix" else None,
        )
        self._ended = threading.Lock()
        threading.Thread(target=self._watch, args=(limits,), daemon=True, name="sweep watchdog").start()

    def _watch(self, limits: Limits) -> None:
        watched, since, helpers, helpers_seen = NO_RUN, 0.0, [], time.monotonic()
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(self.process.pid)
            while self.process.poll() is None:
                time.sleep(_WATCH_SECONDS)
                now, run = time.monotonic(), self.current[0]
                if run != watched:
                    watched, since = run, now
                if run == NO_RUN:
                    if now - (self.idle_since or now) > _IDLE_SECONDS:
                        break
                    continue
                if limits.seconds and now - since > limits.seconds:
                    self.verdict = run, f"timeout: still running after {limits.seconds:g} s"
                    break
                if now - max(since, helpers_seen) > 1:  # listing them reads the whole process table
                    helpers, helpers_seen = process.children(recursive=True), now
                if limits.memory and _memory([process, *helpers]) > limits.memory:
                    self.verdict = run, f"memory limit: more than {limits.memory / 1e6:,.0f} MB in use"
                    break
        self.kill()

    def kill(self) -> None:
        if self._ended.acquire(blocking=False):
            with suppress(OSError):
                if hasattr(os, "killpg"):
                    os.killpg(self.process.pid, signal.SIGKILL)
                else:
                    self.process.kill()

    def close(self) -> None:
        self.kill()
        self.process.wait()
        for pipe in (self.process.stdin, self.process.stdout):
            with suppress(OSError):
                assert pipe
                pipe.close()
        shutil.rmtree(self.scratch, ignore_errors=True)


def _memory(processes: list[psutil.Process]) -> int:
    total = 0
    for process in processes:
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total


class Supervisor:
    """Keeps one child going. For use by one thread, though any may close it."""

    def __init__(self, parcel: bytes, limits: Limits) -> None:
        self._parcel, self._limits = parcel, limits
        self._child: _Child | None = None
        self._closed = False

    def run(self, runs: Runs, seconds: float) -> Outcome:
        if self._child and self._child.process.poll() is not None:
            self._discard()
        fresh = self._child is None
        child = self._child = self._child or _Child(self._limits)
        child.idle_since = None
        assert child.process.stdin
        assert child.process.stdout
        try:
            if self._closed:
                raise EOFError
            if fresh:
                child.process.stdin.write(self._parcel)
            send(child.process.stdin, (runs, seconds))
            reply = pickle.load(child.process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            try:
                return Outcome(left=runs) if self._closed else self._inquest(child, runs, fresh)
            finally:
                self._discard()
        child.idle_since = time.monotonic()
        if isinstance(reply, SweepError):
            raise reply
        return reply

    def _inquest(self, child: _Child, runs: Runs, fresh: bool) -> Outcome:
        """Find the run that ended the child. Its batch-mates go back to the queue."""
        with suppress(subprocess.TimeoutExpired):
            child.process.wait(5)
        child.kill()
        code, run = child.process.wait(), child.current[0]
        ending = signal.Signals(-code).name if -code in set(signal.Signals) else f"exit status {code}"
        others = compact(as_array(runs)[as_array(runs) != run])
        from_outside = ending in _SIGNALS_FROM_OUTSIDE
        if child.verdict:
            if child.verdict[0] != run:  # it finished in the last instant
                return Outcome(left=runs)
            cause = child.verdict[1]
            if cause.startswith("memory") and not (fresh and run == runs[0]):
                # Earlier runs may have left that memory behind, so it gets a process to itself before it is blamed.
                self._discard()
                alone = self.run(range(run, run + 1), 0)
                alone.left = others if not len(alone.left) else runs
                return alone
        elif run == NO_RUN and fresh and not from_outside:
            raise SweepError(f"a worker's process ended ({ending}) while it loaded the model: try importing it by hand")
        elif run == NO_RUN or from_outside:
            time.sleep(0.5)  # if the whole job is being ended, this outcome should never arrive
            hint = ": it may have run out of memory" if ending == "SIGKILL" else ""
            return Outcome(left=runs, suspect=(int(runs[0]) if run == NO_RUN else run, f"killed by {ending}{hint}"))
        else:
            cause = f"crashed its process: {ending}"
        detail = (child.scratch / "crash").read_text(errors="replace")
        return Outcome(failures=[Failure.of(run, cause, detail)], left=others)

    def _discard(self) -> None:
        child, self._child = self._child, None
        if child:
            child.close()

    def close(self) -> None:
        self._closed = True
        self._discard()
