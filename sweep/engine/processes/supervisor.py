"""Runs batches in a child process, so that a run that crashes, hangs or fills memory takes no Dask worker with it."""

import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sweep import system
from sweep.design.plan import Runs, as_array, compact
from sweep.engine.clock import AwakeClock
from sweep.engine.outcome import Failure, Outcome
from sweep.engine.processes.child import READY, shared_counter
from sweep.engine.processes.janitor import if_killed
from sweep.engine.processes.process_tree import ProcessTree
from sweep.engine.runs import workdir
from sweep.engine.runs.batch import NO_RUN
from sweep.engine.runs.guard import STDERR
from sweep.errors import SweepError

_ONE_THREAD = dict.fromkeys(
    (f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")), "1"
) | {"VECLIB_MAXIMUM_THREADS": "1"}
_START = "import sys; sys.path[:] = sys.argv[2:]; from sweep.engine.processes.child import main; main(sys.argv[1])"
_WATCH_SECONDS = (0.05, 0.5)  # near a limit, and far from any
_FASTEST_GROWTH = 5e9  # of a run's memory, in bytes a second
_LOADING_TRIES = 8
_LONGEST_DETAIL = 10_000
_IDLE_SECONDS = 300  # a client that was killed cannot tell a shared cluster to clean up


@dataclass(frozen=True)
class Limits:
    """For one run."""

    seconds: float | None = None
    memory: int | None = None

    def within(self, available: int) -> "Limits":
        """With a limit on memory, if the user gave none."""
        return Limits(self.seconds, self.memory or int(0.9 * available))


class Child:
    def __init__(self) -> None:
        self.limits = Limits()
        self.scratch = Path(tempfile.mkdtemp(prefix="sweep-"))
        (self.scratch / "current").write_bytes(bytes(8))
        self.current = shared_counter(self.scratch)
        self.current[0] = NO_RUN
        self.verdict: tuple[int, str] | None = None  # the run that was stopped, and why
        self.in_hand = NO_RUN, 0.0
        self.loaded, self.idle = False, True
        self.process = subprocess.Popen(
            [sys.executable, "-c", _START, str(self.scratch), *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            **system.apart(),
        )
        self._processes = ProcessTree(self.process.pid)
        self._call_off_ending, self._call_off_deleting = if_killed(end=self._processes), if_killed(delete=self.scratch)
        self._stop = threading.Event()
        self._watchdog = threading.Thread(target=self._watch, daemon=True, name="sweep watchdog")
        self._watchdog.start()

    def _watch(self) -> None:
        """Ends it with all that it has started, for a limit that was passed or any other reason."""
        clock, since, idle_since, looked, pause = AwakeClock(), 0.0, 0.0, 0.0, _WATCH_SECONDS[0]
        try:
            while not self._stop.wait(pause) and self.process.poll() is None:
                now, run, limits = clock(), self.current[0], self.limits
                since = since if run == self.in_hand[0] else now
                idle_since = idle_since if self.idle else now
                self.in_hand = run, now - since
                if now - idle_since > _IDLE_SECONDS:
                    break
                if run != NO_RUN and now - max(since, looked) > 1:
                    self._processes.look(max_age=2)
                    looked = now
                room = limits.memory - self._processes.memory() if limits.memory else float("inf")
                if run != NO_RUN and limits.seconds and now - since > limits.seconds:
                    self.verdict = run, f"timeout: still running after {limits.seconds:g} s"
                    break
                if run != NO_RUN and limits.memory and room < 0:
                    self.verdict = run, f"memory limit: more than {limits.memory / 1e6:,.0f} MB in use"
                    break
                pause = min(room / _FASTEST_GROWTH, (limits.seconds or float("inf")) / 100, _WATCH_SECONDS[1])
                pause = max(pause if self.loaded else 0, _WATCH_SECONDS[0])
        finally:
            self._processes.kill()
            self._call_off_ending()  # before its number can go to another process

    def kill(self) -> None:
        self._stop.set()
        self._watchdog.join()

    def close(self) -> None:
        self.kill()
        self.process.wait()
        for pipe in (self.process.stdin, self.process.stdout):
            with suppress(OSError):
                assert pipe
                pipe.close()
        self.current.release()  # Windows cannot delete a file that is mapped
        shutil.rmtree(self.scratch, ignore_errors=True)
        self._call_off_deleting()

    def ask(self, request: bytes) -> Any:
        assert self.process.stdin
        assert self.process.stdout
        self.process.stdin.write(request)
        self.process.stdin.flush()
        return pickle.load(self.process.stdout)


class Supervisor:
    """Keeps one child going. For use by one thread, though any may close it."""

    def __init__(self, payload: bytes, limits: Limits, child: Child | None = None) -> None:
        """`child` is one that was started ahead of need, and has done nothing yet."""
        self._payload, self._limits, self._child = payload, limits, child
        self._closed = False
        self._in_use = threading.RLock()
        self._killed_while_loading = 0

    @property
    def in_hand(self) -> tuple[int, float]:
        """The run that was going on a moment ago, and for how many seconds."""
        return child.in_hand if (child := self._child) else (NO_RUN, 0.0)

    def set_limits(self, limits: Limits) -> None:
        """Also for the run in hand."""
        self._limits = limits
        if child := self._child:
            child.limits = limits

    def run(self, runs: Runs, seconds: float, when_loaded: Callable[[], None] = lambda: None) -> Outcome:
        with self._in_use:
            if self._closed:
                return Outcome(left=runs)
            if self._child and self._child.process.poll() is not None:
                self._discard()
            child = self._child = self._child or Child()
            fresh, child.idle, child.limits = not child.loaded, False, self._limits
            try:
                if self._closed:
                    raise EOFError
                reply: Any = child.ask(self._payload) if fresh else READY
                if reply == READY:
                    child.loaded, self._killed_while_loading = True, 0
                    when_loaded()
                    reply = child.ask(pickle.dumps((runs, seconds), pickle.HIGHEST_PROTOCOL))
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                try:
                    return Outcome(left=runs) if self._closed else self._diagnose_exit(child, runs, fresh)
                finally:
                    self._discard()
            child.idle = True
            if isinstance(reply, SweepError):
                raise reply
            return reply

    def _diagnose_exit(self, child: Child, runs: Runs, fresh: bool) -> Outcome:
        """Find the run that ended the child. Its batch-mates go back to the queue."""
        with suppress(subprocess.TimeoutExpired):
            child.process.wait(5)
        child.kill()
        ending, run = system.ending(child.process.wait()), child.current[0]
        others = compact(as_array(runs)[as_array(runs) != run])
        from_outside = ending in system.ENDINGS_FROM_OUTSIDE
        hint = ": it may have run out of memory" if ending == "SIGKILL" else ""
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
        elif not child.loaded:
            self._killed_while_loading += 1
            if from_outside and self._killed_while_loading < _LOADING_TRIES:
                return Outcome(left=runs)
            advice = hint or ": try importing it by hand"
            raise SweepError(f"a worker's process ended ({ending}) while it loaded the model{advice}")
        elif run == NO_RUN or from_outside:
            time.sleep(0.5)  # if the whole job is being ended, this outcome should never arrive
            return Outcome(left=runs, suspect=(int(runs[0]) if run == NO_RUN else run, f"killed by {ending}{hint}"))
        else:
            cause = f"crashed its process: {ending}"
        # The run's traceback, and what its programs had written to stderr.
        records = (child.scratch / name for name in ("crash", STDERR))
        detail = "".join(own.read_text(errors="replace")[-_LONGEST_DETAIL:] for own in records if own.exists())
        folder = workdir.gather(workdir.place_of(child.scratch, run), run, (), failed=True)
        return Outcome(failures=[Failure.of(run, cause, detail)], left=others, folders=[folder] * bool(folder.files))

    def _discard(self) -> None:
        child, self._child = self._child, None
        if child:
            child.close()

    def close(self) -> None:
        self._closed = True
        if child := self._child:
            child.kill()  # which frees a thread that waits for it
        # A pipe that some escaped process still holds must not keep the caller waiting.
        if self._in_use.acquire(timeout=5):
            try:
                self._discard()
            finally:
                self._in_use.release()
