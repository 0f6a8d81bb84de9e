"""Keeps runs from affecting each other, and learns how much of that protection a model needs."""

import copy
import functools
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from sweep.engine.outcome import RunFolder, SideEffects
from sweep.engine.outputs.collector import Collector
from sweep.engine.runs import failures, workdir
from sweep.engine.runs.global_generators import GlobalGenerators
from sweep.engine.runs.run_messages import ProgramErrors
from sweep.engine.runs.side_effects import SideEffectWatcher
from sweep.engine.work import Site, Work
from sweep.introspection.fingerprint.dependencies import Dependencies

STDERR = "stderr"  # the file in the scratch folder that collects the stderr of programs that a run starts
_MOST_FAILED_FOLDERS = 100


class Needs(NamedTuple):
    """What a model has been seen to do that would affect later runs."""

    generators_used: int  # how many of the global generators it draws from
    changes_folder: bool  # whether it changes the working directory


class RunGuard:
    """Gives each run the same surroundings as any other.

    A guarded run has all global generators seeded, starts in the right folder, and has its programs' stderr kept
    apart. An unguarded run does not go through `call`, and has only those generators seeded that the model is known
    to use. A catalogue model is never watched or guarded.
    """

    def __init__(self, work: Work, site: Site) -> None:
        self.generators = GlobalGenerators()
        self.watcher: SideEffectWatcher | None = None
        self.has_folders = work.takes_workdir or bool(work.keep)  # whether each run gets a folder of its own
        self.file_hint = failures.file_hint(work, site, self.has_folders)
        self.folders: list[RunFolder] = []  # the files kept from this batch
        self.last_stderr = ""
        self._work = work
        self._site = site
        self._stderr = ProgramErrors(site.scratch / STDERR)
        self._inputs_by_name = workdir.inputs_by_name(work, site) if self.has_folders else {}
        self._failed_folders = 0
        self._changes_folder = False  # whether a run has ended in another folder than the starting one

    @contextmanager
    def watching(self, dependencies: Dependencies, known_modules: set[str]) -> Iterator[None]:
        """Takes over the global generators and watches for side effects, for as long as the model is in use."""
        with self.generators.borrowed():
            walk = functools.partial(self._work.walk, str(self._site.mirror))
            self.watcher = SideEffectWatcher(walk, dependencies, self._site.scratch, known_modules)
            yield

    @property
    def is_watching(self) -> bool:
        return self.watcher is not None

    @property
    def needs(self) -> Needs:
        return Needs(len(self.generators.used), self._changes_folder)

    def begin_batch(self, runs_are_quick: bool) -> bool:
        """Forgets the last batch, and returns whether each run of the next one must be guarded."""
        self.folders = []
        self.last_stderr = ""
        if not self.is_watching:
            return False
        if not runs_are_quick or self._changes_folder or self.has_folders:
            return True
        self.generators.idle()
        return False

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Notes which files and programs the runs use meanwhile, and traces them if the work asks for that."""
        with ExitStack() as stack:
            if self.watcher and (self._site.is_own_process or self._work.all_files):
                stack.enter_context(self.watcher.listening())
            if self.watcher and self._work.is_traced:
                stack.enter_context(self.watcher.tracing())
            yield

    def has_new_needs(self, known_needs: Needs) -> bool:
        """Checks whether an unguarded batch drew from a generator that was not seeded, or left its folder."""
        if not self.is_watching:
            return False
        self.generators.find_use()
        self._return_to_start()
        return self.needs != known_needs

    def side_effects(self, look_for_changes: bool) -> SideEffects | None:
        """Returns a copy of all that the model has been seen to do so far."""
        if self.watcher is None:
            return None
        if look_for_changes:
            self.watcher.look_for_changes()
        self.watcher.side_effects.drew_from = set(self.generators.used)
        return copy.deepcopy(self.watcher.side_effects)

    @contextmanager
    def repeating(self, run: int) -> Iterator[None]:
        """Lets a run be tried again in the middle of a batch, and drops the files of its earlier try."""
        if self.is_watching:
            self.generators.find_use()  # before this try seeds them
        self.folders[:] = [folder for folder in self.folders if folder.run != run]
        try:
            yield
        finally:
            self.generators.idle()

    def call(self, model: Callable[..., Any], run: int, arguments: dict[str, Any], collector: Collector) -> Any:
        """Makes one guarded call, for which the generators have been seeded, and clears up after it."""
        assert self.watcher
        folder = workdir.place_of(self._site.scratch, run)
        failed = True
        if self._site.is_own_process:
            self.watcher.on_program = self._stderr.divert
        try:
            if self.has_folders:
                workdir.prepare(folder, self._inputs_by_name)
                os.chdir(folder)
            if self._work.takes_workdir:
                arguments["workdir"] = folder
            result = model(**arguments)
            failed = False
            return result
        finally:
            self.watcher.on_program = lambda: None
            self.generators.find_use()
            self.last_stderr = self._stderr.take(show=not failed)
            self._return_to_start()
            if self.has_folders:
                self._keep_files(folder, run, failed, collector)

    def _keep_files(self, folder: Path, run: int, failed: bool, collector: Collector) -> None:
        gathered = workdir.gather(folder, run, self._work.keep, failed)
        if failed:
            self._failed_folders += 1
            if self._failed_folders > _MOST_FAILED_FOLDERS:
                return
        if gathered.files:
            self.folders.append(gathered)
            collector.nbytes += sum(map(len, gathered.files.values()))

    def _return_to_start(self) -> None:
        with suppress(OSError):  # a run has removed the folder that it went to
            if os.getcwd() == str(self._site.start):
                return
        os.chdir(self._site.start)
        self._changes_folder = True
