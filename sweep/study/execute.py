"""Carries a study out in a folder: runs what is missing, and builds results.nc."""

import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.engine.backlog import Backlog
from sweep.engine.batch import Work
from sweep.engine.dispatch import Dispatcher
from sweep.errors import InputError, SweepError, SweepWarning
from sweep.store.folder import Folder
from sweep.store.layout import Layout
from sweep.store.ledger import FAILED, STATUS_NAMES, Ledger
from sweep.store.manifest import Manifest
from sweep.store.plans import encode_plan
from sweep.store.precision import Standing, standing
from sweep.store.results import IN_MEMORY_BYTES, update_results
from sweep.store.shards import ShardWriter
from sweep.study.checking import Study
from sweep.study.progress import Progress
from sweep.study.provenance import manifest_of
from sweep.study.safeguards import PROBES, Safeguards, StoppedEarly, require_space
from sweep.study.venue import Venue


@dataclass(frozen=True)
class Policy:
    """What to do about the runs that a folder holds already."""

    overwrite: bool = False
    keep_old: bool = False
    retry_failed: bool = False

    def __post_init__(self) -> None:
        if self.overwrite and self.keep_old:
            raise InputError("overwrite and keep-old contradict each other: give one")

    def due(self, now: Standing) -> np.ndarray:
        return now.due | (now.status == FAILED) if self.retry_failed else now.due


@dataclass(frozen=True)
class Tally:
    counts: dict[str, int]  # by status
    errors: list[dict[str, Any]]
    executed: int = 0

    @classmethod
    def of(cls, ledger: Ledger, status: np.ndarray, executed: int = 0) -> "Tally":
        counts = {name: int(np.count_nonzero(status == code)) for code, name in enumerate(STATUS_NAMES)}
        return cls(counts, ledger.errors(status) if counts["failed"] else [], executed)


def execute(study: Study, folder: Folder, venue: Venue, policy: Policy, show_progress: bool) -> Tally:
    plan_id, plan_file = encode_plan(study.plan)
    if folder.earlier() is None:
        require_space(folder, study.plan.size, study.plan.size, bytes_per_run=8)
    with folder.locked(), _stopping_like_ctrl_c():
        earlier = folder.earlier()
        manifest = manifest_of(study, plan_id, folder, earlier, policy.overwrite, policy.keep_old)
        folder.begin(manifest, plan_file, earlier)
        del plan_file
        ledger = Ledger(folder, manifest.sweep_id, plan_id, study.plan)
        now = standing(ledger)
        for path in ledger.damaged:
            path.rename(path.with_suffix(".damaged"))
        executed = 0
        if (due := policy.due(now)).any():
            try:
                now, executed = _run(study, manifest, ledger, due, venue, show_progress)
            except (KeyboardInterrupt, StoppedEarly):
                _save_partial_results(ledger, manifest)
                raise
        update_results(ledger, now.status, manifest)
        if now.short_of_target:
            message = f"{now.short_of_target:,} points are not as precise as asked: raise max in replicates"
            warnings.warn(message, SweepWarning, stacklevel=3)
        return Tally.of(ledger, now.status, executed)


def work_of(study: Study, manifest: Manifest) -> Work:
    origin, model = manifest.origin, study.model
    return Work(model.function, model.declared.dims, study.plan, origin.seed or 0, origin.common_random_numbers)


def _run(
    study: Study, manifest: Manifest, ledger: Ledger, due: np.ndarray, venue: Venue, show_progress: bool
) -> tuple[Standing, int]:
    backlog = Backlog(due, PROBES)
    require_space(ledger.folder, backlog.count, study.plan.size, bytes_per_run=8)
    safeguards = Safeguards(ledger.folder, study.plan, backlog, has_results=bool(ledger.entries))
    writer = ShardWriter(ledger.folder.shards, manifest.sweep_id, manifest.plan_id)
    most_at_once = study.plan.size if study.plan.precision else backlog.count
    with (
        closing(Progress(show_progress)) as progress,
        venue.pool(study, work_of(study, manifest), most_at_once) as pool,
    ):
        dispatcher = Dispatcher(pool)
        while True:  # once, unless replicates are added until precise
            progress.total += backlog.count
            try:
                for outcomes in dispatcher.drain(backlog):
                    writer.add(outcomes)
                    progress.advance(
                        sum(own.succeeded for own in outcomes), sum(own.failed for own in outcomes), pool.slots
                    )
                    safeguards.observe(outcomes)
            finally:
                writer.flush()
            damaged = len(ledger.damaged)
            now = standing(ledger)
            if len(ledger.damaged) > damaged:
                raise SweepError(f"{ledger.damaged[-1]} does not read back as it was written: check the disk")
            if not now.due.any():
                return now, progress.done
            backlog = Backlog(now.due)


def _save_partial_results(ledger: Ledger, manifest: Manifest) -> None:
    """For readers without this package, if it is quick: a batch system allows only seconds after SIGTERM."""
    with suppress(SweepError):
        status = standing(ledger).status
        if Layout(ledger.entries, status).bytes_per_run * len(status) <= IN_MEMORY_BYTES:
            update_results(ledger, status, manifest)


@contextmanager
def _stopping_like_ctrl_c() -> Iterator[None]:
    """A batch system's SIGTERM and a closed terminal's SIGHUP save finished runs and cancel jobs too."""
    taken = []
    if threading.current_thread() is threading.main_thread():
        endings = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
        taken = [number for number in endings if signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
