"""Runs a batch in this process."""

import copy
import functools
import itertools
import time
import warnings
from collections.abc import Callable, Iterator, MutableSequence
from contextlib import ExitStack, closing
from typing import Any

import numpy as np

from sweep.design.plan import Runs, as_array
from sweep.engine.outcome import Failure, Note, Outcome
from sweep.engine.outputs.collector import Collector
from sweep.engine.runs import failures, second_try
from sweep.engine.runs.arguments import Arguments
from sweep.engine.runs.global_generators import NAMES, GlobalGenerators
from sweep.engine.runs.guard import RunGuard
from sweep.engine.runs.inputs import InputWatch
from sweep.engine.runs.run_messages import noting_warnings
from sweep.engine.runs.seeds import generators, whole_seeds
from sweep.engine.runs.side_effects import SideEffectWatcher
from sweep.engine.work import Site, Work
from sweep.introspection.external_model import LANGUAGE_SEED, ExternalModel
from sweep.introspection.fingerprint.dependencies import Dependencies

MOST_BYTES = 2**24  # of outputs in one batch
NO_RUN = -1
FIRST_BATCH = 64  # runs at most, all of them guarded, to learn what the model needs
_QUICK_SECONDS = 5e-4


class BatchRunner:
    """Guarding a run (seeding the global generators, going back to the starting folder) costs more than a quick one.

    So quick runs go unguarded. If a batch then turns out to have needed it, that batch is done again, guarded.
    """

    load_seconds = 0.0

    def __init__(
        self, work: Work, site: Site, dependencies: Dependencies | None = None, modules: set[str] | None = None
    ) -> None:
        """`dependencies` is a current walk of the model, and `modules` are the user's own that are known."""
        self._work, self._site = work, site
        with ExitStack() as self._stack:
            self._set_up(dependencies, modules)
            self._stack = self._stack.pop_all()

    def _set_up(self, dependencies: Dependencies | None, modules: set[str] | None) -> None:
        work, site = self._work, self._site
        self._stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("always", append=True)  # last, so that the user's own filters hold
        self._inputs = InputWatch(work, site)
        self._globals, self._effects = GlobalGenerators(), None
        if not work.is_catalogue:
            self._stack.enter_context(self._globals.borrowed())
            walk = functools.partial(work.walk, str(site.mirror))
            self._effects = SideEffectWatcher(
                walk, dependencies := dependencies or walk(), site.scratch, modules or set()
            )
        self._arguments = Arguments(
            work.function, work.plan, site.locate, dependencies.sentinels if dependencies else {}
        )
        self._call, self._session = self._arguments.call, None
        if isinstance(work.function, ExternalModel):
            is_copied = any(file.path in site.copied for file in work.files)
            home = site.in_mirror(work.function.home) if is_copied else work.function.home
            session = self._session = self._stack.enter_context(closing(work.function.open(home, site.scratch)))
            self._call = lambda **arguments: session(**self._arguments.call(**arguments))
        self._guard = RunGuard(work, site)
        self._batches, self._is_quick = 0, False

    def close(self) -> None:
        self._stack.close()

    def run(self, runs: Runs, seconds: float, current: MutableSequence[int] | memoryview) -> Outcome:
        """Work through the runs for about `seconds`, keeping the number of the one in hand in `current[0]`."""
        numbers, effects = as_array(runs if self._batches else runs[:FIRST_BATCH]), self._effects
        while True:
            guarded = effects is not None and (not self._is_quick or self._guard.wanders or self._guard.has_folders)
            needs = len(self._globals.used), self._guard.wanders
            if not guarded and effects:
                self._globals.idle()
            with ExitStack() as watching:
                if effects and (self._site.is_own_process or self._work.all_files):
                    watching.enter_context(effects.listening())
                if effects and self._work.is_traced:
                    watching.enter_context(effects.tracing())
                outcome, reached = self._attempt(numbers, seconds, current, guarded)
            if guarded or not effects:
                break
            self._globals.find_use()
            self._guard.go_back()
            if needs == (len(self._globals.used), self._guard.wanders):
                break
        outcome.notes += [Note(doubt, doubt, [int(numbers[0])]) for doubt in self._inputs.check(effects)]
        outcome.left, outcome.load_seconds = runs[reached:], self.load_seconds
        self._is_quick = reached > 0 and outcome.seconds < _QUICK_SECONDS * reached
        self._batches += 1
        if effects:
            if self._batches == 1:
                effects.look_for_changes()
            effects.side_effects.drew_from = set(self._globals.used)
            outcome.side_effects = copy.deepcopy(effects.side_effects)
        return outcome

    def _attempt(
        self, numbers: np.ndarray, seconds: float, current: MutableSequence[int] | memoryview, guarded: bool
    ) -> tuple[Outcome, int]:
        clock = time.perf_counter
        started = clock()
        deadline = started + seconds
        collector = Collector(self._work.dims)
        failed: dict[str, Failure] = {}
        notes: dict[str, Note] = {}
        reached = 0
        self._guard.begin_batch()
        call, arguments_of_runs = self._calls(numbers, guarded, collector, seconds)
        with noting_warnings(notes, current):
            for run, arguments in zip(numbers.tolist(), arguments_of_runs, strict=True):
                current[0] = run
                try:
                    collector.add(run, call(**arguments))
                except KeyboardInterrupt:
                    raise
                except BaseException as error:
                    if (lasting := self._second_try(run, error, collector)) is not None:
                        failures.record(failed, run, lasting, self._guard.last_stderr, self._guard.file_hint)
                reached += 1
                if (clock() > deadline or collector.nbytes > MOST_BYTES) and not (
                    self._session and self._session.is_ahead
                ):
                    break
        current[0] = NO_RUN
        outcome = Outcome(collector.blocks(), list(failed.values()), seconds=clock() - started)
        outcome.notes, outcome.folders = [note for note in notes.values() if note.runs], self._guard.folders
        return outcome, reached

    def carry_out(self, run: int) -> Outcome:
        """One run, with its exceptions and warnings let through."""
        collector = Collector(self._work.dims)
        try:
            self._alone(run, collector)
        except Exception as error:
            if (lasting := self._second_try(run, error, collector)) is not None:
                raise lasting from lasting.__cause__
        return Outcome(collector.blocks())

    def _alone(self, run: int, collector: Collector, mend: second_try.Mend | None = None) -> None:
        call, (arguments,) = self._calls(np.array([run]), self._effects is not None, collector, 0)
        if mend:
            mend.apply(arguments)
        collector.add(run, call(**arguments))
        if mend:
            mend.warn()

    def _second_try(self, run: int, error: BaseException, collector: Collector) -> BaseException | None:
        """Does the run again if the type of a number may be all that was wrong. Returns the error, if one remains."""
        tried = second_try.Mend()
        while (mend := second_try.widened(tried, self._work, run, error)) != tried:
            tried = mend
            if self._effects:
                self._globals.find_use()  # before this try seeds them
            self._guard.folders[:] = [folder for folder in self._guard.folders if folder.run != run]
            try:
                self._alone(run, collector, mend)
                return None
            except Exception as again:
                error = again
            finally:
                self._globals.idle()
        return error

    def _calls(
        self, runs: np.ndarray, guarded: bool, collector: Collector, seconds: float
    ) -> tuple[Callable[..., Any], Iterator[dict[str, Any]]]:
        """A function to call once for each run, in order, and its arguments."""
        work, plan, call = self._work, self._work.plan, self._call
        points, replicates = np.divmod(runs, plan.replicates)
        names = NAMES if guarded else sorted(self._globals.used)
        supplied: dict[str, Any] = {}
        seeds_itself = isinstance(work.function, ExternalModel) and work.function.seeds_itself
        if work.takes_rng or plan.seed_parameter or names or seeds_itself:
            shared = work.common_random_numbers
            keys = np.zeros((len(runs), 2), np.uint64) if shared else plan.keys(points, plan.defaults)
            if work.takes_rng:
                supplied["rng"] = generators(work.seed, keys, replicates)
            if plan.seed_parameter:
                supplied[plan.seed_parameter] = whole_seeds(work.seed, keys, replicates, "seed")
            if seeds_itself:
                supplied[LANGUAGE_SEED] = whole_seeds(work.seed, keys, replicates, "language")
        arguments = self._arguments.at(points, supplied)
        if self._session and not self._guard.has_folders:
            self._session.expect((self._arguments.call(**own) for own in arguments), seconds)
            return self._session, itertools.repeat({}, len(runs))
        if not names:
            return call, arguments
        seeds = zip(runs.tolist(), *(whole_seeds(work.seed, keys, replicates, name) for name in names), strict=True)

        def seeded(**arguments: Any) -> Any:
            run, *own = next(seeds)
            self._globals.seed(dict(zip(names, own, strict=True)))
            if not (guarded and self._effects):
                return call(**arguments)
            try:
                return self._guard.call(call, run, arguments, self._effects, collector)
            finally:
                self._globals.find_use()

        return seeded, arguments
