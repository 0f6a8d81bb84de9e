"""The main path of a sweep: reuse what the folder has, run what is missing, and build results.nc."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, closing, suppress
from dataclasses import replace

import numpy as np

from sweep.engine.disk_space import DiskFull
from sweep.engine.scheduling.dispatch import Pool
from sweep.errors import SweepError
from sweep.store.files.folder import Folder
from sweep.store.netcdf.results import IN_MEMORY_BYTES, update_results
from sweep.store.runs import code_versions
from sweep.store.runs.cautions import cautions
from sweep.store.runs.layout import Layout
from sweep.store.runs.precision import RunStatus, read_status
from sweep.study.caller import warn_caller
from sweep.study.execution import history
from sweep.study.execution.backend import Backend
from sweep.study.execution.checkpoint_folder import CheckpointFolder
from sweep.study.execution.counts import RunCounts
from sweep.study.execution.early_stop import LEAST_BYTES_PER_RUN, StoppedEarly, require_space
from sweep.study.execution.run_loop import RunLoop
from sweep.study.execution.signals import stopping_like_ctrl_c
from sweep.study.progress import Progress
from sweep.study.request.validation import Study
from sweep.study.verification.policy import ReusePolicy
from sweep.study.verification.verifier import Verifier

# Gives the display of progress for as long as runs are being made.
OpenProgress = Callable[[], AbstractContextManager[Progress]]


def execute(study: Study, folder: Folder, backend: Backend, policy: ReusePolicy, show_progress: bool) -> RunCounts:
    """Carries out a study that is one plan, and leaves its results in the folder."""
    backend.check_resources(study.resources)
    if folder.earlier() is None:  # before the folder is even made
        require_space(folder, study.plan.size, study.plan.size, LEAST_BYTES_PER_RUN)

    def attempt(written: frozenset[str]) -> RunCounts:
        """`written` names the parameters whose files turned out to be written by runs, and so are no inputs."""
        adapted = history.adapted_to_folder(study, folder, written, policy.overwrite)
        execution = Execution(adapted, folder, backend, policy)
        stored = execution.run_missing(lambda: closing(Progress(show_progress, folder)))
        return execution.write_results(stored)

    with folder.locked(), stopping_like_ctrl_c():
        return history.learning_where_runs_write(attempt)


class Execution:
    """Carries out one plan in a locked folder. The constructor refuses a changed model, and writes nothing."""

    def __init__(self, study: Study, folder: Folder, backend: Backend, policy: ReusePolicy) -> None:
        self._folder = folder
        self._backend = backend
        self._policy = policy
        self._earlier = folder.earlier()
        self._verifier = Verifier(study, folder, self._earlier, policy)
        self.ledger = self._verifier.ledger
        origin = self._verifier.manifest.origin
        self._checkpoint_folder = CheckpointFolder(folder, self._verifier.study, origin, policy.overwrite)
        self._resources = ExitStack()
        self._started_pool: Pool | None = None
        self._runs_due = 0
        self._runs_executed = 0

    def run_missing(self, open_progress: OpenProgress, settled: int = 0) -> RunStatus:
        """Makes the runs that are due. The first `settled` runs are of earlier rounds, and are left alone."""
        stored, due = self._find_due_runs(settled)
        with self._resources:
            start_cluster = self._pool if self._backend.is_remote else None
            self._verifier.check_old_runs(stored.status, self._runs_due, start_cluster)
            if self._policy.redo:  # the check may have found a change, after which all its runs are due
                stored, due = self._find_due_runs(settled)
            self._discard_outdated_checkpoints(due)
            self._prepare_folder()
            if not self._runs_due:
                return stored
            try:
                return self._run_and_check(due, open_progress)
            except (KeyboardInterrupt, StoppedEarly, DiskFull):
                self._resources.close()  # first, to cancel jobs
                self._save_partial_results()
                raise

    def _find_due_runs(self, settled: int) -> tuple[RunStatus, np.ndarray]:
        stored = read_status(self.ledger)
        due = self._policy.due(stored)
        due[:settled] = False
        self._runs_due = int(np.count_nonzero(due))
        return stored, due

    def write_results(self, stored: RunStatus) -> RunCounts:
        """Builds results.nc, and gives the warnings that belong with it."""
        manifest = self._verifier.manifest
        update_results(self.ledger, stored.status, manifest)
        self._verifier.end_redo()
        said_before_the_runs = self._verifier.study.request.cautions
        for message in cautions(self.ledger, stored.status, manifest):
            if message not in said_before_the_runs:
                warn_caller(message)
        if stored.short_of_target:
            warn_caller(f"{stored.short_of_target:,} points are not as precise as asked: raise max in replicates")
        counts = RunCounts.of(self.ledger, stored.status, self._runs_executed)
        return replace(counts, code_versions=code_versions.in_words(self.ledger, stored.status, manifest))

    def _discard_outdated_checkpoints(self, due: np.ndarray) -> None:
        """A change that only the verifier sees, such as to a file that is opened by name, outdates them too."""
        if self._policy.overwrite or self._verifier.has_accepted_change:
            self._checkpoint_folder.discard_all()
        elif self._policy.redo and not self._verifier.resumes_redo:
            self._checkpoint_folder.discard(map(int, np.flatnonzero(due)))

    def _prepare_folder(self) -> None:
        self._verifier.set_aside_replaced_runs()
        self._folder.begin(self._verifier.manifest, self._verifier.plan_file, self._earlier)
        self._verifier.plan_file = []  # it may be large
        for path in self.ledger.damaged:
            path.rename(path.with_suffix(".damaged"))

    def _run_and_check(self, due: np.ndarray, open_progress: OpenProgress) -> RunStatus:
        require_space(self._folder, self._runs_due, self.ledger.plan.size, LEAST_BYTES_PER_RUN)
        self._checkpoint_folder.prepare()
        loop = RunLoop(self._verifier, due, self._policy, self._checkpoint_folder.checkpoints)
        self._resources.enter_context(self._verifier.begin_runs(self._backend.is_remote))
        try:
            with open_progress() as progress:
                pool = self._pool()
                stored = loop.run(pool, progress)
                self._runs_executed = progress.done
            cluster = pool if self._backend.is_remote and pool.slots else None
            self._verifier.check_new_runs(stored.status, cluster, self._backend.is_this_process)
        finally:
            self._verifier.end_runs()
        self._checkpoint_folder.finish()
        return stored

    def _pool(self) -> Pool:
        """Starts the workers when they are first needed."""
        if self._started_pool is None:
            study = self._verifier.study
            if self._backend.is_this_process:
                self._verifier.preserve_model()
            most_at_once = study.plan.size if study.plan.precision else self._runs_due
            if self._policy.part and not self._backend.is_remote:
                # With a process for each of these, the backend needs no scheduler, and so opens no port.
                most_at_once = self._backend.local_workers(most_at_once, study.resources)
            work = self._verifier.work
            if checkpoints := self._checkpoint_folder.checkpoints:
                work = replace(work, checkpoint_folder=checkpoints.folder)
            pool = self._backend.pool(study, work, most_at_once)
            self._started_pool = self._resources.enter_context(pool)
        return self._started_pool

    def _save_partial_results(self) -> None:
        """Builds results.nc after an early stop, so that the finished runs can be read without this package.

        Large results are skipped, since a batch system allows only seconds after SIGTERM.
        """
        with suppress(SweepError):
            status = read_status(self.ledger).status
            if Layout(self.ledger.entries, status).bytes_per_run * len(status) <= IN_MEMORY_BYTES:
                update_results(self.ledger, status, self._verifier.manifest)
