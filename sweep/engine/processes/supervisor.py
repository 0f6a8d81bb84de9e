"""Runs batches in a child process, so that a run that crashes, hangs or fills memory takes no Dask worker with it."""

import math
import os
import pickle
import shutil
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from sweep import system
from sweep.design.plan import Runs
from sweep.engine.clock import AwakeClock
from sweep.engine.disk_space import DiskFull, is_full, require_room
from sweep.engine.outcome import Failure, Outcome, without_run
from sweep.engine.processes.child import CRASH, READY, shared_counter
from sweep.engine.processes.janitor import if_killed
from sweep.engine.processes.launch import start_python
from sweep.engine.processes.next_plan import NextPlan
from sweep.engine.processes.process_tree import ProcessTree
from sweep.engine.resources import Resources
from sweep.engine.runs import workdir
from sweep.engine.runs.batch import NO_RUN
from sweep.engine.runs.guard import STDERR
from sweep.errors import SweepError

_START = "from sweep.engine.processes.child import main; main(sys.argv[1])"
_SHORTEST_PAUSE_SECONDS = 0.05  # of the watchdog, near a limit
_LONGEST_PAUSE_SECONDS = 0.5
_FASTEST_GROWTH = 5e9  # of a run's memory, in bytes a second
_LOADING_TRIES = 8
_LONGEST_DETAIL = 10_000
_IDLE_SECONDS = 300  # a client that was killed cannot tell a shared cluster to clean up


@dataclass(frozen=True)
class Limits:
    """The time, and the memory in bytes, that one run may take."""

    seconds: float | None = None
    memory: int | None = None

    def within(self, available: int) -> "Limits":
        """Returns these limits, with 90% of the `available` bytes as the memory limit if the user gave none."""
        return Limits(self.seconds, self.memory or int(0.9 * available))


class _Breach(NamedTuple):
    """A limit that a run passed, for which the watchdog stopped it."""

    run: int
    cause: str
    is_memory: bool = False


class Child:
    """A child process, with its scratch folder and a watchdog thread that holds its runs to their limits."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        """`environment` has the variables that it gets besides this process's."""
        self.limits = Limits()
        self.scratch = _new_scratch()
        self.current = shared_counter(self.scratch)
        self.current[0] = NO_RUN
        self.breach: _Breach | None = None
        self.in_hand = NO_RUN, 0.0  # the run that the watchdog saw last, and its seconds so far
        self.loaded = False
        self.idle = True
        variables = {**os.environ, **environment}
        self.process = start_python(_START, [str(self.scratch)], stdout=subprocess.PIPE, env=variables)
        self._processes = ProcessTree(self.process.pid)
        self._cancel_janitor_kill = if_killed(end=self._processes)
        self._cancel_janitor_delete = if_killed(delete=self.scratch)
        self._stop = threading.Event()
        self._watchdog = threading.Thread(target=self._watch, daemon=True, name="sweep watchdog")
        self._watchdog.start()

    def _watch(self) -> None:
        """The watchdog thread: waits for a reason to end the child, then kills it and all that it has started."""
        try:
            self._wait_for_reason_to_end()
        finally:
            self._processes.kill()
            self._cancel_janitor_kill()  # before its process id can go to another process

    def _wait_for_reason_to_end(self) -> None:
        """Returns when the child exits, is told to stop, idles too long, or has a run that passes a limit."""
        clock = AwakeClock()
        run_started = last_busy = last_searched = 0.0
        pause = _SHORTEST_PAUSE_SECONDS
        while not self._stop.wait(pause) and self.process.poll() is None:
            now = clock()
            run = self.current[0]
            limits = self.limits
            if run != self.in_hand[0]:
                run_started = now
            self.in_hand = run, now - run_started
            if not self.idle:
                last_busy = now
            if now - last_busy > _IDLE_SECONDS:
                return
            if run != NO_RUN and now - max(run_started, last_searched) > 1:
                self._processes.find_members(max_age=2)
                last_searched = now
            spare_memory = limits.memory - self._processes.memory() if limits.memory else math.inf
            self.breach = _find_breach(run, now - run_started, spare_memory, limits)
            if self.breach:
                return
            pause = _safe_pause(spare_memory, limits) if self.loaded else _SHORTEST_PAUSE_SECONDS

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
        self._cancel_janitor_delete()

    def ask(self, request: bytes) -> Any:
        """Sends a pickled request, and waits for the reply."""
        assert self.process.stdin
        assert self.process.stdout
        self.process.stdin.write(request)
        self.process.stdin.flush()
        return pickle.load(self.process.stdout)


def _new_scratch() -> Path:
    """Makes a child's scratch folder, with the file that holds the number of its run in hand."""
    scratch = None
    try:
        scratch = Path(tempfile.mkdtemp(prefix="sweep-"))
        (scratch / "current").write_bytes(bytes(8))
    except OSError as error:
        if scratch:
            shutil.rmtree(scratch, ignore_errors=True)
        if is_full(error):
            raise DiskFull.at(tempfile.gettempdir()) from None
        raise
    return scratch


def _find_breach(run: int, seconds: float, spare_memory: float, limits: Limits) -> _Breach | None:
    if run == NO_RUN:
        return None
    if limits.seconds and seconds > limits.seconds:
        return _Breach(run, f"timeout: still running after {limits.seconds:g} s")
    if limits.memory and spare_memory < 0:
        return _Breach(run, f"memory limit: more than {limits.memory / 1e6:,.0f} MB in use", is_memory=True)
    return None


def _safe_pause(spare_memory: float, limits: Limits) -> float:
    """Returns how long the watchdog can sleep without a run going far past a limit."""
    pause = min(spare_memory / _FASTEST_GROWTH, (limits.seconds or math.inf) / 100, _LONGEST_PAUSE_SECONDS)
    return max(pause, _SHORTEST_PAUSE_SECONDS)


def _blame(child: Child, runs: Runs, run: int, cause: str) -> Outcome:
    """Returns the outcome of a batch in which this run ended the child. The other runs go back to the queue."""
    # The run's traceback, and what its programs had written to stderr.
    records = [child.scratch / CRASH, child.scratch / STDERR]
    detail = "".join(path.read_text(errors="replace")[-_LONGEST_DETAIL:] for path in records if path.exists())
    outcome = Outcome(failures=[Failure.of(run, cause, detail)], left=without_run(runs, run))
    folder = workdir.gather(workdir.place_of(child.scratch, run), run, (), failed=True)
    if folder.files:
        outcome.folders.append(folder)
    return outcome


def _memory_hint(ending: str) -> str:
    return ": it may have run out of memory" if ending == "SIGKILL" else ""


class Supervisor:
    """Runs batches in one child, and replaces it when it ends. For use by one thread, though any may close it."""

    def __init__(
        self,
        payload: bytes,
        limits: Limits,
        environment: Mapping[str, str] | None = None,
        child: Child | None = None,
        resumes: bool = True,
    ) -> None:
        """Starts nothing yet.

        environment: from `Resources.environment`. By default a run gets one thread.
        child: one that was started ahead of need, and has done nothing yet.
        resumes: False to make runs start from the beginning, and leave their checkpoints alone.
        """
        self._payload = payload
        self._limits = limits
        self._environment = environment or Resources().environment()
        self._child = child
        self._resumes = resumes
        self._next_plan: NextPlan | None = None  # that the child has not been sent yet
        self._closed = False
        self._in_use = threading.RLock()
        self._killed_while_loading = 0

    @property
    def in_hand(self) -> tuple[int, float]:
        """The run that was going on a moment ago, and for how many seconds."""
        child = self._child
        return child.in_hand if child else (NO_RUN, 0.0)

    def set_limits(self, limits: Limits) -> None:
        """Sets the limits of later runs, and of the run in hand."""
        self._limits = limits
        if child := self._child:
            child.limits = limits

    def continue_with(self, payload: bytes, next_plan: NextPlan) -> None:
        """Goes on to another round. The child that is there gets only `next_plan`, and any later one the payload."""
        self._payload = payload
        self._next_plan = next_plan

    def run(self, runs: Runs, seconds: float, when_loaded: Callable[[], None] = lambda: None) -> Outcome:
        """Has the child work through the runs for about `seconds`. If it dies, the outcome says which run did it."""
        with self._in_use:
            if self._closed:
                return Outcome(left=runs)
            child = self._engage_child()
            was_fresh = not child.loaded
            try:
                reply = self._ask(child, runs, seconds, when_loaded)
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                try:
                    return Outcome(left=runs) if self._closed else self._diagnose_exit(child, runs, was_fresh)
                finally:
                    self._discard()
            child.idle = True
            if isinstance(reply, SweepError):
                raise reply
            return reply

    def _engage_child(self) -> Child:
        """Returns a living child, marked as busy."""
        if self._child and self._child.process.poll() is not None:
            self._discard()
        child = self._child = self._child or Child(self._environment)
        child.idle = False
        child.limits = self._limits
        return child

    def _ask(self, child: Child, runs: Runs, seconds: float, when_loaded: Callable[[], None]) -> Outcome | SweepError:
        """Sends the model if the child lacks it, and then the batch."""
        if self._closed:  # by another thread, while the child was starting
            raise EOFError
        if not child.loaded:
            reply = child.ask(pickle.dumps(self._resumes) + self._payload)
            if reply != READY:
                require_room(child.scratch)
                return reply
            child.loaded = True
            self._next_plan = None
        self._killed_while_loading = 0
        when_loaded()
        request = pickle.dumps((runs, seconds, self._next_plan), pickle.HIGHEST_PROTOCOL)
        self._next_plan = None
        return child.ask(request)

    def _diagnose_exit(self, child: Child, runs: Runs, was_fresh: bool) -> Outcome:
        """Works out why the child ended, and whether a run is to blame."""
        with suppress(subprocess.TimeoutExpired):
            child.process.wait(5)
        child.kill()
        ending = system.ending(child.process.wait())
        run = child.current[0]
        require_room(child.scratch)  # or else that may be why it crashed or hung
        if child.breach:
            if child.breach.run != run:  # it finished in the last instant
                return Outcome(left=runs)
            was_first_in_process = was_fresh and run == runs[0]
            if child.breach.is_memory and not was_first_in_process:
                return self._retry_in_new_child(runs, run)
            return _blame(child, runs, run, child.breach.cause)
        if not child.loaded:
            self._note_death_while_loading(ending)
            return Outcome(left=runs)
        if run == NO_RUN or ending in system.ENDINGS_FROM_OUTSIDE:
            time.sleep(0.5)  # if the whole job is being ended, this outcome should never arrive
            suspect = int(runs[0]) if run == NO_RUN else run
            return Outcome(left=runs, suspect=(suspect, f"killed by {ending}{_memory_hint(ending)}"))
        return _blame(child, runs, run, f"crashed its process: {ending}")

    def _retry_in_new_child(self, runs: Runs, run: int) -> Outcome:
        """Gives a run a process to itself before it is blamed, since earlier runs may have left memory behind."""
        self._discard()
        outcome = self.run(range(run, run + 1), 0)
        outcome.left = runs if len(outcome.left) else without_run(runs, run)
        return outcome

    def _note_death_while_loading(self, ending: str) -> None:
        """Raises, unless the child was killed from outside and that has not happened too often."""
        self._killed_while_loading += 1
        if ending not in system.ENDINGS_FROM_OUTSIDE or self._killed_while_loading >= _LOADING_TRIES:
            advice = _memory_hint(ending) or ": try importing it by hand"
            raise SweepError(f"a worker's process ended ({ending}) while it loaded the model{advice}")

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
