"""Stops a sweep whose first runs show that it cannot end well."""

from collections.abc import Callable

import numpy as np

from sweep.design.plan import Plan
from sweep.engine.outcome import Failure, Outcome
from sweep.engine.scheduling.backlog import Backlog
from sweep.errors import InputError, SweepError
from sweep.store.files.folder import Folder
from sweep.study.progress import size_in_words

PROBES = 20


class StoppedEarly(SweepError):
    pass


def require_space(folder: Folder, new_runs: int, all_runs: int, bytes_per_run: float) -> None:
    """Each run is stored twice: in a shard, and in results.nc."""
    needed = new_runs * bytes_per_run + all_runs * (bytes_per_run + 1)
    if needed > (free := folder.free_bytes()):
        raise InputError(
            f"{all_runs:,} runs need about {size_in_words(needed)}, but {folder.path} has {size_in_words(free)} free: "
            "use another disk, fewer runs or smaller outputs"
        )


class Safeguards:
    """The first runs come from all over the design, so a corner where the model fails does not stop the rest."""

    def __init__(
        self, folder: Folder, plan: Plan, backlog: Backlog, has_results: bool, trial_write: Callable[[], str]
    ) -> None:
        """`trial_write` says why the runs so far could not be written as NetCDF, if so."""
        self._trial_write: Callable[[], str] | None = trial_write
        self._folder, self._plan, self._backlog = folder, plan, backlog
        self._awaited = set(backlog.probes)
        self._has_results = has_results
        self._failures: dict[str, Failure] = {}
        self._runs = self._bytes = 0

    def observe(self, outcomes: list[Outcome]) -> None:
        if self._trial_write and self._backlog.count and any(outcome.succeeded for outcome in outcomes):
            problem, self._trial_write = self._trial_write(), None
            if problem:
                raise InputError(problem)
        if not self._awaited:
            return
        for outcome in outcomes:
            self._runs += outcome.succeeded
            self._bytes += outcome.nbytes
            self._failures = {failure.kind: failure for failure in outcome.failures} | self._failures
            for ended in [own.runs for own in outcome.blocks] + [np.array(own.runs) for own in outcome.failures]:
                self._awaited = {run for run in self._awaited if run not in ended}
        if not self._awaited and self._backlog.count:
            self._judge()

    def _judge(self) -> None:
        if self._runs:
            require_space(self._folder, self._backlog.count, self._plan.size, self._bytes / self._runs)
        elif len(self._failures) == 1 and not self._has_results:
            (failure,) = self._failures.values()
            where = " ".join(self._plan.describe(failure.runs[0]))
            raise StoppedEarly(
                f"stopped early: the first {PROBES} runs, from all over the design, failed alike. "
                f"At {where}: {failure.messages[0]}\n{failure.traceback}".strip()
            )
