"""Carries a study out in a folder: runs what is missing, and builds results.nc."""

import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sweep import system
from sweep.engine.outcome import Outcome
from sweep.engine.scheduling.backlog import Backlog
from sweep.engine.scheduling.dispatch import Dispatcher, Pool
from sweep.errors import InputError, SweepError, SweepWarning
from sweep.store.files.container import Damaged
from sweep.store.files.folder import Folder
from sweep.store.files.kept_files import store_folders
from sweep.store.files.manifest import Checks, Manifest
from sweep.store.files.plans import encode_plan, read_plan
from sweep.store.files.shards import ShardWriter
from sweep.store.netcdf.results import IN_MEMORY_BYTES, update_results
from sweep.store.runs.cautions import cautions
from sweep.store.runs.layout import Layout
from sweep.store.runs.ledger import FAILED, OK, STATUS_NAMES, Ledger
from sweep.store.runs.precision import RunStatus, read_status
from sweep.study.execution import history
from sweep.study.execution.backend import Backend
from sweep.study.execution.early_stop import PROBES, Safeguards, StoppedEarly, require_space
from sweep.study.progress import Progress
from sweep.study.request.validation import Study
from sweep.study.verification import kept_runs, provenance
from sweep.study.verification.older_digests import with_stored_identities
from sweep.study.verification.repeatability import RunObservations, check_new_runs, note_files_read
from sweep.study.verification.reuse import ReuseCheck, retyped_and_unchecked
from sweep.study.verification.spot_checks import SpotChecker

_OF_REQUEST = "request"  # starts the kind of a finding that was made before any run


@dataclass(frozen=True)
class ReusePolicy:
    """What to do about the runs that a folder holds already."""

    overwrite: bool = False
    keep_old: bool = False
    retry_failed: bool = False
    verify: bool | int = True  # spot checks; a number asks for so many runs, whatever they cost

    def __post_init__(self) -> None:
        if not isinstance(self.verify, int) or self.verify < 0:
            raise InputError(f"verify: {self.verify!r} is not allowed: give True, False or a number of runs")
        if self.overwrite and self.keep_old:
            raise InputError("overwrite and keep-old contradict each other: give one")

    def due(self, now: RunStatus) -> np.ndarray:
        return now.due | (now.status == FAILED) if self.retry_failed else now.due


@dataclass(frozen=True)
class RunCounts:
    counts: dict[str, int]  # by status
    errors: list[dict[str, Any]]
    executed: int = 0

    @classmethod
    def of(cls, ledger: Ledger, status: np.ndarray, executed: int = 0) -> "RunCounts":
        counts = {name: int(np.count_nonzero(status == code)) for code, name in enumerate(STATUS_NAMES)}
        return cls(counts, ledger.errors(status) if counts["failed"] else [], executed)


def execute(study: Study, folder: Folder, backend: Backend, policy: ReusePolicy, show_progress: bool) -> RunCounts:
    if folder.earlier() is None:
        require_space(folder, study.plan.size, study.plan.size, bytes_per_run=8)

    def attempt(written: frozenset[str]) -> RunCounts:
        earlier = folder.earlier()
        fitted = history.fitted(study, folder, earlier, written, policy.overwrite)
        return Execution(fitted, folder, earlier, backend, policy, show_progress).carry_out()

    with folder.locked(), stopping_like_ctrl_c():
        return history.learning_where_runs_write(attempt)


class Execution:
    """One plan in a locked folder. Rounds share their `progress`; a plain sweep says only whether to show it."""

    def __init__(
        self,
        study: Study,
        folder: Folder,
        earlier: Manifest | None,
        backend: Backend,
        policy: ReusePolicy,
        progress: bool | Progress,
    ) -> None:
        if not policy.overwrite:
            study = with_stored_identities(study, folder, earlier)
        self._study, self._folder, self._earlier = study, folder, earlier
        self._backend, self._policy, self._progress = backend, policy, progress
        plan_id, self._plan_file = encode_plan(study.plan)
        self._manifest, self._upgraded = provenance.manifest_of(
            study, plan_id, folder, earlier, policy.overwrite, policy.keep_old, bool(policy.verify)
        )
        _note_cautions(self._manifest.checks, study.request.cautions)
        self._work = study.work(self._manifest.origin)
        self.ledger = Ledger(folder, self._manifest, study.plan)
        self._checker = SpotChecker(study, self._work, self.ledger, self._manifest)
        self._stack = ExitStack()
        self._due = 0

    @cached_property
    def _pool(self) -> Pool:
        study = self._study
        if self._backend.workers == 0 and self._policy.verify and not study.model.is_catalogue:
            self._checker.repeater.pack_now()
        most_at_once = study.plan.size if study.plan.precision else self._due
        return self._stack.enter_context(self._backend.pool(study, self._work, most_at_once))

    def carry_out(self, is_last: bool = True, settled: int = 0) -> RunCounts:
        """The first `settled` runs are of earlier rounds, and stay as they are. Only the last round writes results."""
        ledger, manifest, executed = self.ledger, self._manifest, 0
        now = read_status(ledger)
        due = self._policy.due(now)
        due[:settled] = False
        self._due = int(np.count_nonzero(due))
        with self._stack:
            if self._earlier and self._earlier.sweep_id == manifest.sweep_id:
                self._check_old_runs(self._earlier, now.status)
            self._folder.begin(manifest, self._plan_file, self._earlier)
            self._plan_file = []
            for path in ledger.damaged:
                path.rename(path.with_suffix(".damaged"))
            if self._due:
                try:
                    now, executed = self._run(due)
                except (KeyboardInterrupt, StoppedEarly):
                    self._stack.close()
                    _save_partial_results(ledger, manifest)
                    raise
        if not is_last:
            return RunCounts.of(ledger, now.status, executed)
        update_results(ledger, now.status, manifest)
        found = cautions(ledger, now.status, manifest)
        if now.short_of_target:
            found.append(f"{now.short_of_target:,} points are not as precise as asked: raise max in replicates")
        for message in found:
            if message not in self._study.request.cautions:  # those were said before the first run
                warnings.warn(message, SweepWarning, stacklevel=5)
        return RunCounts.of(ledger, now.status, executed)

    def _check_old_runs(self, earlier: Manifest, status: np.ndarray) -> None:
        """Before anything in the folder is touched."""
        manifest, policy = self._manifest, self._policy
        if policy.verify and (status == OK).any():
            # Old runs are best repeated where the new ones will run, but no cluster is started just for that.
            pool = self._pool if self._due and self._backend.is_remote and manifest.checks.run_seconds else None
            check = ReuseCheck(self._study, self._checker, self.ledger, earlier, manifest)
            changes = check.changes(status, self._due, policy.verify, self._upgraded, pool)
            provenance.accept(changes, manifest, self._folder, policy.keep_old)
        elif self._upgraded:  # no run shows whether the upgrade matters
            provenance.accept(self._upgraded, manifest, self._folder, policy.keep_old)
        if not policy.verify and self.ledger.retyped:
            warnings.warn(retyped_and_unchecked(self.ledger), SweepWarning, stacklevel=1)
        self._check_kept_runs(earlier, status)
        provenance.note_versions(manifest, earlier, adds_runs=bool(self._due))

    def _check_kept_runs(self, earlier: Manifest, status: np.ndarray) -> None:
        """When a change is accepted, and again when another design may bring in other runs from before it."""
        manifest, checks = self._manifest, self._manifest.checks
        is_accepted_now = checks.since > earlier.checks.since and self._policy.keep_old
        if is_accepted_now:
            with suppress(OSError, Damaged):  # then its runs are not found either
                kept_runs.note_new_parameters(self._study, read_plan(self._folder.plan_file(earlier.plan_id)), checks)
        may_show_more = manifest.plan_id != earlier.plan_id or "kept unchecked" in checks.findings
        is_open = bool(manifest.kept_across) and "kept" not in checks.findings and may_show_more
        if self._policy.verify and (is_accepted_now or is_open):
            kept_runs.check_kept_runs(self._checker, checks, status, self._policy.verify)

    def _run(self, due: np.ndarray) -> tuple[RunStatus, int]:
        study, manifest, ledger = self._study, self._manifest, self.ledger
        backlog, observations = Backlog(due, PROBES), RunObservations()
        require_space(self._folder, backlog.count, study.plan.size, bytes_per_run=8)
        after = max(manifest.checks.since, manifest.checks.format_1_until)
        writer = ShardWriter(self._folder.shards, manifest.sweep_id, manifest.plan_id, after)

        def trial_write() -> str:
            from sweep.store.netcdf.writer import trial_write

            writer.flush()
            return trial_write(ledger, ledger.refresh(), manifest)

        if self._checks_new_runs and not self._backend.is_remote:
            self._stack.enter_context(self._checker.repeater.process_ready())
        safeguards = Safeguards(self._folder, study.plan, backlog, bool(ledger.entries), trial_write)
        try:
            given = self._progress
            with (
                nullcontext(given)
                if isinstance(given, Progress)
                else closing(Progress(given, self._folder)) as progress
            ):
                now = self._drain(backlog, writer, progress, observations, safeguards)
            self._take_stock(observations)
            self._check_new_runs(observations, now.status)
        finally:
            self._take_stock(observations)
            manifest.origin.written = sorted({*manifest.origin.written, *history.newly_written(study)})
            if not study.model.is_catalogue:
                note_files_read(study, manifest.checks, observations)
            with suppress(SweepError):  # a full disk has said so already
                manifest.write(self._folder.path)
        return now, progress.done

    def _drain(
        self,
        backlog: Backlog,
        writer: ShardWriter,
        progress: Progress,
        observations: RunObservations,
        safeguards: Safeguards,
    ) -> RunStatus:
        ledger, pool = self.ledger, self._pool
        dispatcher = Dispatcher(pool)
        while True:  # once, unless replicates are added until precise
            progress.total += backlog.count
            try:
                for outcomes in dispatcher.drain(backlog):
                    observations.observe(outcomes, pool.slots)
                    self._prepare_to_store(outcomes, observations)
                    writer.add(outcomes)
                    progress.advance(outcomes, pool)
                    safeguards.observe(outcomes)
            finally:
                writer.flush()
            damaged = len(ledger.damaged)
            now = read_status(ledger)
            if len(ledger.damaged) > damaged:
                raise SweepError(f"{ledger.damaged[-1]} does not read back as it was written: check the disk")
            if not now.due.any():
                return now
            backlog = Backlog(now.due)

    def _prepare_to_store(self, outcomes: list[Outcome], observations: RunObservations) -> None:
        """What a stored run relies on is on disk before it."""
        origin = self._manifest.origin
        written = observations.side_effects.written_parameters - set(origin.written)
        if written or (observations.side_effects.drew and not origin.draws):
            origin.written = sorted({*origin.written, *written})
            if observations.side_effects.drew and not origin.draws:
                provenance.note_seed(self._study, self._manifest)
            self._manifest.write(self._folder.path)
        for outcome in outcomes:
            store_folders(self._folder.path, self._study.plan, outcome)

    def _take_stock(self, observations: RunObservations) -> None:
        checks = self._manifest.checks
        checks.run_seconds = observations.run_seconds or checks.run_seconds
        checks.load_seconds = observations.load_seconds or checks.load_seconds
        checks.processors = sorted({*checks.processors, *observations.processors})

    @property
    def _checks_new_runs(self) -> bool:
        asked = self._policy.verify
        return bool(asked) and not (self._study.model.is_catalogue and asked is True)

    def _check_new_runs(self, observations: RunObservations, status: np.ndarray) -> None:
        if self._checks_new_runs:
            asked = self._policy.verify
            pool = self._pool if self._backend.is_remote and self._pool.slots else None
            ran_here = self._backend.workers == 0
            check_new_runs(
                self._study, self._checker, self._manifest.checks, observations, status, asked, pool, ran_here
            )


def _note_cautions(checks: Checks, messages: list[str]) -> None:
    """They are about the design that the results show, and so replace those of an earlier one."""
    others = {kind: text for kind, text in checks.findings.items() if not kind.startswith(_OF_REQUEST)}
    checks.findings = {f"{_OF_REQUEST} {number}": text for number, text in enumerate(messages)} | others


def _save_partial_results(ledger: Ledger, manifest: Manifest) -> None:
    """For readers without this package, if it is quick: a batch system allows only seconds after SIGTERM."""
    with suppress(SweepError):
        status = read_status(ledger).status
        if Layout(ledger.entries, status).bytes_per_run * len(status) <= IN_MEMORY_BYTES:
            update_results(ledger, status, manifest)


@contextmanager
def stopping_like_ctrl_c() -> Iterator[None]:
    """A batch system's SIGTERM and a closed terminal's SIGHUP save finished runs and cancel jobs too."""
    taken = []
    if threading.current_thread() is threading.main_thread():
        taken = [number for number in system.stop_signals() if signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
