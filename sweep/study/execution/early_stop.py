"""Stops a sweep whose first runs show that it cannot end well."""

from collections.abc import Callable

import numpy as np

from sweep.design.plan import Plan
from sweep.engine.outcome import Failure, Outcome
from sweep.engine.scheduling.backlog import Backlog
from sweep.errors import InputError, SweepError
from sweep.store.files.folder import Folder
from sweep.study.progress import size_in_words

PROBES = 20  # the first runs, which come from all over the design
LEAST_BYTES_PER_RUN = 8  # one number, until runs show how large their outputs are


class StoppedEarly(SweepError):
    """The first runs all failed alike."""


def require_space(folder: Folder, new_runs: int, all_runs: int, bytes_per_run: float) -> None:
    """Raises if the disk cannot hold the sweep. Each run is stored twice: in a shard, and in results.nc."""
    needed = new_runs * bytes_per_run + all_runs * (bytes_per_run + 1)
    free = folder.free_bytes()
    if needed > free:
        raise InputError(
            f"{all_runs:,} runs need about {size_in_words(needed)}, but {folder.path} has {size_in_words(free)} free: "
            "use another disk, fewer runs or smaller outputs"
        )


class Safeguards:
    """Watches the first runs for outputs that cannot be stored, a disk that is too small, and a model that never works.

    Those runs come from all over the design, so a corner where the model fails does not stop the rest.
    """

    def __init__(
        self, folder: Folder, plan: Plan, backlog: Backlog, has_results: bool, trial_write: Callable[[], str]
    ) -> None:
        """`trial_write` says why the runs so far could not be written as NetCDF, if so."""
        self._folder = folder
        self._plan = plan
        self._backlog = backlog
        self._has_results = has_results
        self._trial_write = trial_write
        self._has_tried_writing = False
        self._awaited_probes = set(backlog.probes)
        self._failures: dict[str, Failure] = {}  # the first of each kind
        self._runs_succeeded = 0
        self._output_bytes = 0

    def observe(self, outcomes: list[Outcome]) -> None:
        """Raises if the sweep should stop. With nothing left to hand out, stopping would save nothing."""
        if not self._has_tried_writing and self._backlog.count and any(outcome.succeeded for outcome in outcomes):
            self._has_tried_writing = True
            if problem := self._trial_write():
                raise InputError(problem)
        if not self._awaited_probes:
            return
        for outcome in outcomes:
            self._count(outcome)
        if not self._awaited_probes and self._backlog.count:
            self._judge_probes()

    def _count(self, outcome: Outcome) -> None:
        self._runs_succeeded += outcome.succeeded
        self._output_bytes += outcome.nbytes
        for failure in outcome.failures:
            self._failures.setdefault(failure.kind, failure)
        ended = [block.runs for block in outcome.blocks] + [np.array(failure.runs) for failure in outcome.failures]
        for runs in ended:
            self._awaited_probes = {probe for probe in self._awaited_probes if probe not in runs}

    def _judge_probes(self) -> None:
        if self._runs_succeeded:
            bytes_per_run = self._output_bytes / self._runs_succeeded
            require_space(self._folder, self._backlog.count, self._plan.size, bytes_per_run)
        elif len(self._failures) == 1 and not self._has_results:
            (failure,) = self._failures.values()
            where = " ".join(self._plan.describe(failure.runs[0]))
            raise StoppedEarly(
                f"stopped early: the first {PROBES} runs, from all over the design, failed alike. "
                f"At {where}: {failure.messages[0]}\n{failure.traceback}".strip()
            )
