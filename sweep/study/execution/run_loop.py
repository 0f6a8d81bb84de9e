"""Sends the runs that are due to a pool, and stores their outcomes as they come back."""

import time

import numpy as np

from sweep import interrupts
from sweep.design.plan import as_array
from sweep.engine.checkpoints import Checkpoints
from sweep.engine.outcome import Outcome
from sweep.engine.scheduling.backlog import Backlog
from sweep.engine.scheduling.dispatch import Dispatcher, Pool
from sweep.errors import SweepError
from sweep.store.files.kept_files import store_folders
from sweep.store.files.shards import ShardWriter
from sweep.store.runs.precision import RunStatus, read_status
from sweep.study.execution.early_stop import PROBES, Safeguards
from sweep.study.progress import Progress
from sweep.study.verification.policy import ReusePolicy
from sweep.study.verification.verifier import Verifier

_CLEARING_SECONDS = 60.0  # between deletions of the checkpoints of finished runs


class RunLoop:
    """The part of a sweep in which runs are made."""

    def __init__(
        self, verifier: Verifier, due: np.ndarray, policy: ReusePolicy, checkpoints: Checkpoints | None
    ) -> None:
        self._policy = policy
        self._checkpoints = checkpoints
        self._spent_checkpoints: list[int] = []  # by run
        self._last_cleared = time.monotonic()
        self._verifier = verifier
        self._ledger = verifier.ledger
        self._folder = verifier.ledger.folder
        self._backlog = Backlog(due, PROBES)
        manifest = verifier.manifest
        last_old_shard = self._folder.last_shard(manifest)
        self._writer = ShardWriter(self._folder.shards, manifest.sweep_id, manifest.plan_id, last_old_shard)
        # The runs that a redo replaces do not show that today's code works.
        outdated_until = manifest.redos[-1].after if manifest.is_redoing else 0
        has_results = any(entry.written > outdated_until for entry in self._ledger.entries)
        self._safeguards = Safeguards(self._folder, self._ledger.plan, self._backlog, has_results, self._trial_write)

    def run(self, pool: Pool, progress: Progress) -> RunStatus:
        """Runs until none is due. That takes one pass, unless replicates are added until a result is precise."""
        dispatcher = Dispatcher(pool, self._checkpoints)
        backlog = self._backlog
        while True:
            progress.total += backlog.count
            try:
                for outcomes in dispatcher.drain(backlog):
                    self._verifier.observe(outcomes, pool.slots)
                    self._store(outcomes)
                    progress.advance(outcomes, pool)
                    self._safeguards.observe(outcomes)
                    if interrupts.was_requested():  # and a library has swallowed the exception
                        raise KeyboardInterrupt
            finally:
                self._flush()
            stored = self._read_back()
            due = self._policy.within_part(stored.due, stored.status)
            if not due.any():
                return stored
            backlog = Backlog(due)

    def _store(self, outcomes: list[Outcome]) -> None:
        """A run's files are on disk before the shard that names them."""
        for outcome in outcomes:
            store_folders(self._folder.path, self._ledger.plan, outcome)
        self._writer.add(outcomes)
        if self._checkpoints:
            for outcome in outcomes:
                self._spent_checkpoints += [run for block in outcome.blocks for run in as_array(block.runs).tolist()]
            if self._spent_checkpoints and time.monotonic() - self._last_cleared > _CLEARING_SECONDS:
                self._flush()

    def _flush(self) -> None:
        """Writes the finished runs, and only then deletes their checkpoints."""
        self._writer.flush()
        if self._checkpoints:
            self._checkpoints.remove(self._spent_checkpoints)
            self._spent_checkpoints = []
            self._last_cleared = time.monotonic()

    def _read_back(self) -> RunStatus:
        damaged_before = len(self._ledger.damaged)
        stored = read_status(self._ledger)
        if len(self._ledger.damaged) > damaged_before:
            raise SweepError(f"{self._ledger.damaged[-1]} does not read back as it was written: check the disk")
        return stored

    def _trial_write(self) -> str:
        from sweep.store.netcdf.writer import trial_write

        self._writer.flush()
        return trial_write(self._ledger, self._ledger.refresh(), self._verifier.manifest)
