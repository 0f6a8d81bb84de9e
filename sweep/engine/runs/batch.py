"""Runs a batch in this process, and gathers its outputs, failures and warnings."""

import time
import warnings
from collections.abc import MutableSequence
from contextlib import ExitStack

import numpy as np

from sweep.design.plan import Runs, as_array
from sweep.engine.disk_space import DiskFull, refuse_if_for_lack_of_room, require_room, temporary_folder
from sweep.engine.outcome import Failure, Note, Outcome
from sweep.engine.outputs.collector import Collector
from sweep.engine.runs import failures, second_try
from sweep.engine.runs.calls import ModelCalls
from sweep.engine.runs.guard import RunGuard
from sweep.engine.runs.inputs import InputWatch
from sweep.engine.runs.run_messages import noting_warnings
from sweep.engine.work import Site, Work
from sweep.introspection.external_model import KilledFromOutside
from sweep.introspection.fingerprint.dependencies import Dependencies

MOST_BYTES = 2**24  # of outputs in one batch
NO_RUN = -1
FIRST_BATCH = 64  # runs at most, all of them guarded, to learn what the model needs
_QUICK_SECONDS = 5e-4

RunCounter = MutableSequence[int] | memoryview  # its one item is the number of the run in hand, or NO_RUN


class BatchRunner:
    """Runs the batches of one sweep, one after another.

    Guarding a run (see `RunGuard`) costs more than a quick run does, so quick runs go unguarded. If a batch then turns
    out to have needed more protection than it had, it is done again.
    """

    load_seconds = 0.0  # how long the model took to load; set by `processes.payload`

    def __init__(
        self, work: Work, site: Site, dependencies: Dependencies | None = None, modules: set[str] | None = None
    ) -> None:
        """`dependencies` saves calling `work.walk` again. `modules` names the user's modules that are known."""
        self.work = work
        self._scratch = site.scratch
        self._is_first_batch = True
        self._runs_are_quick = False
        with ExitStack() as stack:
            stack.enter_context(warnings.catch_warnings())
            warnings.simplefilter("always", append=True)  # last, so that the user's own filters hold
            self._inputs = InputWatch(work, site)
            self._guard = RunGuard(work, site)
            if not work.is_catalogue:
                dependencies = dependencies or work.walk(str(site.mirror))
                stack.enter_context(self._guard.watching(dependencies, modules or set()))
            self._calls = ModelCalls(work, site, self._guard, dependencies.sentinels if dependencies else {})
            stack.callback(self._calls.close)
            self._stack = stack.pop_all()

    def close(self) -> None:
        self._stack.close()

    def continue_with(self, work: Work) -> None:
        """Goes on to work that has other points, but the same model, fixed values and files."""
        self.work = work
        self._guard.continue_with(work)
        self._calls.continue_with(work)

    def run(self, runs: Runs, seconds: float, current: RunCounter) -> Outcome:
        """Works through the runs for about `seconds`, keeping the number of the one in hand in `current[0]`."""
        numbers = as_array(runs[:FIRST_BATCH] if self._is_first_batch else runs)
        outcome, reached = self._run_until_protected(numbers, seconds, current)
        if outcome.failures:
            self._rule_out_full_disk(outcome.failures)
        outcome.left = runs[reached:]
        outcome.load_seconds = self.load_seconds
        for warning in self._inputs.check(self._guard.watcher):
            outcome.notes.append(Note(warning, warning, [int(numbers[0])]))
        outcome.side_effects = self._guard.side_effects(look_for_changes=self._is_first_batch)
        self._runs_are_quick = reached > 0 and outcome.seconds < _QUICK_SECONDS * reached
        self._is_first_batch = False
        return outcome

    def _rule_out_full_disk(self, failed: list[Failure]) -> None:
        """Raises if these runs may have failed for lack of room, which is not the model's fault."""
        require_room(self._scratch)
        require_room(temporary_folder())
        for failure in failed:
            values = " ".join(self.work.plan.describe(failure.runs[0]))
            run_in_words = f"the run at {values}" if values else "the run"
            refuse_if_for_lack_of_room("\n".join(dict.fromkeys(failure.messages)), run_in_words)

    def carry_out(self, run: int) -> Outcome:
        """Does one run, and lets its exceptions and warnings through."""
        collector = Collector(self.work.dims)
        try:
            self._run_alone(run, collector)
        except Exception as error:
            remaining_error = self._try_again(run, error, collector)
            if remaining_error is not None:
                raise remaining_error from remaining_error.__cause__
        return Outcome(collector.blocks())

    def _run_until_protected(self, runs: np.ndarray, seconds: float, current: RunCounter) -> tuple[Outcome, int]:
        """Does the batch, and again whenever unguarded runs drew from an unseeded generator or changed folder."""
        guard = self._guard
        while True:
            known_needs = guard.needs
            guarded = guard.begin_batch(self._runs_are_quick)
            with guard.listening():
                outcome, reached = self._run_each(runs, seconds, current, guarded)
            if guarded or not guard.has_new_needs(known_needs):
                return outcome, reached

    def _run_each(self, runs: np.ndarray, seconds: float, current: RunCounter, guarded: bool) -> tuple[Outcome, int]:
        """Calls the model for each run, stopping after `seconds` or `MOST_BYTES`. Also returns how many it reached."""
        clock = time.perf_counter
        started = clock()
        deadline = started + seconds
        collector = Collector(self.work.dims)
        failed: dict[str, Failure] = {}
        notes: dict[str, Note] = {}
        suspect = None
        reached = 0
        call, arguments_of_runs = self._calls.prepare(runs, guarded, collector, seconds)
        with noting_warnings(notes, current):
            # A run may take a microsecond, so every step in this loop shows in the engine's throughput.
            for run, arguments in zip(runs.tolist(), arguments_of_runs, strict=True):
                current[0] = run
                try:
                    collector.add(run, call(**arguments))
                except (KeyboardInterrupt, DiskFull):
                    raise
                except BaseException as error:
                    if isinstance(error, KilledFromOutside) and self.work.takes_checkpoint:
                        suspect = run, str(error)  # it goes on from its checkpoint
                        break
                    remaining_error = self._try_again(run, error, collector)
                    if remaining_error is not None:
                        failures.record(failed, run, remaining_error, self._guard.last_stderr, self._guard.file_hint)
                reached += 1
                if (clock() > deadline or collector.nbytes > MOST_BYTES) and not self._calls.has_answers_pending:
                    break
        current[0] = NO_RUN
        outcome = Outcome(collector.blocks(), list(failed.values()), seconds=clock() - started, suspect=suspect)
        outcome.notes = [note for note in notes.values() if note.runs]
        outcome.folders = self._guard.folders
        return outcome, reached

    def _run_alone(self, run: int, collector: Collector, correction: second_try.Correction | None = None) -> None:
        call, (arguments,) = self._calls.prepare(np.array([run]), self._guard.is_watching, collector, 0)
        if correction:
            correction.apply(arguments)
        collector.add(run, call(**arguments))
        if correction:
            correction.warn()

    def _try_again(self, run: int, error: BaseException, collector: Collector) -> BaseException | None:
        """Does the run again if the type of a number may be all that was wrong. Returns the error, if one remains."""
        tried = second_try.Correction()
        while True:
            correction = second_try.next_correction(tried, self.work, run, error)
            if correction == tried:
                return error
            tried = correction
            with self._guard.repeating(run):
                try:
                    self._run_alone(run, collector, correction)
                    return None
                except DiskFull:
                    raise
                except Exception as next_error:
                    error = next_error
