"""Keeps runs from affecting each other, and learns how much of that protection a model needs."""

import copy
import functools
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from sweep.engine.checkpoints import Checkpoints
from sweep.engine.disk_space import require_room
from sweep.engine.outcome import RunFolder, SideEffects
from sweep.engine.outputs.collector import Collector
from sweep.engine.runs import failures, workdir
from sweep.engine.runs.global_generators import GlobalGenerators
from sweep.engine.runs.run_messages import ProgramErrors
from sweep.engine.runs.side_effects import SideEffectWatcher
from sweep.engine.work import Site, Work
from sweep.errors import InputError, SweepWarning
from sweep.introspection.external_model import ExternalModel
from sweep.introspection.fingerprint.dependencies import Dependencies

STDERR = "stderr"  # the file in the scratch folder that collects the stderr of programs that a run starts
_MOST_FAILED_FOLDERS = 100
_RESUMED = (
    "went on from a checkpoint. Every try is seeded alike, so such a run is right only if "
    "its checkpoint holds the state of its random generator too"
)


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
            run_folders = [self._site.scratch, self._checkpoint_folder.parent]
            self.watcher = SideEffectWatcher(walk, dependencies, run_folders, known_modules)
            yield

    def continue_with(self, work: Work) -> None:
        """Goes on to other points, with all that has been learnt about the model."""
        self._work = work

    @property
    def _checkpoint_folder(self) -> Path:
        return self._work.checkpoint_folder or self._site.scratch / "checkpoints" / "unkept"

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
        self._require_shared_disk()
        if not self.is_watching:
            return False
        if not runs_are_quick or self._changes_folder or self.has_folders or self._work.takes_checkpoint:
            return True
        self.generators.idle()
        return False

    def _require_shared_disk(self) -> None:
        folder = self._work.checkpoint_folder
        if folder and not os.access(folder, os.W_OK):
            raise InputError(
                f"the model takes a checkpoint, but a worker cannot write in {folder.parent}: put the results "
                "folder (--out, or `out`) on a disk that all workers share, under the same path"
            )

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
            if self._work.takes_checkpoint:
                result = self._call_with_checkpoint(model, run, arguments)
            else:
                result = model(**arguments)
            failed = False
            return result
        finally:
            self.watcher.on_program = lambda: None
            self.generators.find_use()
            self.last_stderr = self._stderr.take(show=not failed)
            self._return_to_start()
            if self.has_folders:
                require_room(self._site.scratch)  # a program may end well, and leave its output cut short
                self._keep_files(folder, run, failed, collector)

    def _call_with_checkpoint(self, model: Callable[..., Any], run: int, arguments: dict[str, Any]) -> Any:
        checkpoints = Checkpoints(self._checkpoint_folder, self._work.plan)
        try:
            with checkpoints.claimed(run) as checkpoint:
                is_resumed = any(checkpoint.iterdir())
                result = model(**arguments, checkpoint=checkpoint)
        except Exception:
            require_room(self._checkpoint_folder)
            raise
        finally:
            if self._work.checkpoint_folder is None:
                checkpoints.remove([run])
        if is_resumed and self._may_draw():
            warnings.warn(_RESUMED, SweepWarning, stacklevel=1)
        return result

    def _may_draw(self) -> bool:
        work = self._work
        self.generators.find_use()
        seeds_itself = isinstance(work.function, ExternalModel) and work.function.seeds_itself
        return bool(work.takes_rng or work.plan.seed_parameter or seeds_itself or self.generators.used)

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
