"""Carries out a question in rounds. Nothing is kept but the runs: after a stop, the rounds are worked out again."""

from contextlib import closing, nullcontext
from dataclasses import replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from sweep.analysis.questions import Question, SteeredInquiry, warnings_of
from sweep.design.plan import as_array
from sweep.engine.outcome import Column
from sweep.errors import SweepError
from sweep.store.files.folder import Folder
from sweep.store.netcdf.answers import write_answer
from sweep.store.runs.ledger import EXCLUDED, OK, Ledger
from sweep.store.runs.precision import RunStatus, read_status
from sweep.study.caller import warn_caller
from sweep.study.execution import history
from sweep.study.execution.backend import Backend
from sweep.study.execution.counts import RunCounts
from sweep.study.execution.execute import Execution
from sweep.study.execution.signals import stopping_like_ctrl_c
from sweep.study.progress import Progress
from sweep.study.request.validation import Study
from sweep.study.rounds.question_checks import check_question
from sweep.study.rounds.question_plans import CheckedQuestion, Points
from sweep.study.rounds.released_runs import noting_released_plan, with_released_runs
from sweep.study.verification import provenance
from sweep.study.verification.policy import ReusePolicy


def inquire(
    checked: CheckedQuestion, folder: Folder, backend: Backend, policy: ReusePolicy, show_progress: bool
) -> RunCounts:
    """Answers the question. Leaves the runs in results.nc, and the answer beside it."""
    backend.check_resources(checked.study.resources)

    def attempt(written: frozenset[str]) -> RunCounts:
        written |= history.written_parameters(folder.earlier())
        question = checked
        if written - checked.study.written:
            question = check_question(checked.study.request, checked.study.model, written)
        return _Rounds(noting_released_plan(question, folder), folder, policy).carry_out(backend, show_progress)

    with folder.locked(), stopping_like_ctrl_c():
        return history.learning_where_runs_write(attempt)


def first_round(study: Study, folder: Folder, policy: ReusePolicy) -> tuple[Study, int]:
    """Returns the study of the question's first round, and the number of runs in all its rounds."""
    checked = check_question(study.request, study.model)
    points = _Rounds(checked, folder, policy).propose_round()
    return checked.study_of(points), checked.runs * checked.settings.points


class _Rounds:
    """Each round is an execution of a plan that has all the points so far."""

    def __init__(self, checked: CheckedQuestion, folder: Folder, policy: ReusePolicy) -> None:
        self._checked = checked
        self._folder = folder
        self._policy = policy
        seed = provenance.seed_of(checked.study, folder.earlier())
        if checked.study.request.seed is None:
            checked.study.request.set(seed=seed)
        self._inquiries = [checked.question.begin(seed) for _ in range(checked.settings.points)]
        for setting, inquiry in enumerate(self._inquiries):
            if checked.study.request.exclude and isinstance(inquiry, SteeredInquiry):
                inquiry.avoid(partial(checked.excludes, setting))
        self._runs_left = np.full(len(self._inquiries), checked.runs)  # at each setting
        self._rounds: list[Points] = []
        self._settled = 0  # the runs of all rounds but the one in hand
        self._values_per_run = 0  # once a run has shown it
        self._last_ledger: Ledger | None = None

    def carry_out(self, backend: Backend, show_progress: bool) -> RunCounts:
        with (
            closing(Progress(show_progress, self._folder)) as progress,
            backend.kept_open(int(self._runs_left.sum()), self._checked.study.resources) as open_backend,
        ):
            points = self.propose_round()
            while self._runs_left.any():
                self._run_early_round(points, open_backend, progress)
                points = self.propose_round()
            counts = self._run_last_round(points, open_backend, progress)
        self._write_answer()
        return replace(counts, executed=progress.done)

    def propose_round(self) -> Points:
        """Adds a round at each setting that has runs left, and returns the points of all rounds."""
        parts = []
        with threadpool_limits(1):  # the same digits on any number of cores
            for setting in np.flatnonzero(self._runs_left).tolist():
                inquiry = self._inquiries[setting]
                columns = inquiry.propose(int(self._runs_left[setting]))
                parts.append(Points.of(setting, len(self._rounds) + 1, columns))
                self._runs_left[setting] -= len(parts[-1])
                if isinstance(inquiry, SteeredInquiry) and inquiry.is_finished:
                    self._runs_left[setting] = 0
        self._rounds.append(Points.joined(parts))
        return Points.joined(self._rounds)

    def _run_early_round(self, points: Points, backend: Backend, progress: Progress) -> None:
        execution = self._execution(points, backend)
        # A round that is in the folder already is only read, so the folder is not touched until it has to be.
        if self._policy.due(read_status(execution.ledger))[self._settled :].any():
            self._run_missing(execution, progress)
        self._learn(execution.ledger, len(points))

    def _run_last_round(self, points: Points, backend: Backend, progress: Progress) -> RunCounts:
        all_points = points if self._policy.overwrite else with_released_runs(self._checked, points, self._folder)
        execution = self._execution(all_points, backend)
        counts = execution.write_results(self._run_missing(execution, progress))
        self._learn(execution.ledger, len(points))
        return counts

    def _execution(self, points: Points, backend: Backend) -> Execution:
        execution = Execution(self._checked.study_of(points), self._folder, backend, self._policy)
        if self._last_ledger:
            execution.ledger.continue_from(self._last_ledger)
        self._last_ledger = execution.ledger
        return execution

    def _run_missing(self, execution: Execution, progress: Progress) -> RunStatus:
        progress.total = progress.done + int(self._runs_left.sum())
        stored = execution.run_missing(lambda: nullcontext(progress), self._settled)
        self._policy = replace(self._policy, overwrite=False, verify=False)  # both are for the first runs only
        return stored

    def _learn(self, ledger: Ledger, stop: int) -> None:
        """Tells each inquiry what its runs of the last round gave. In the plan, that round ends before run `stop`."""
        start = self._settled
        status = read_status(ledger).status
        values = _read_values(self._checked.question, ledger, status[:stop], start, self._values_per_run)
        if values is None:
            error = next(iter(ledger.errors(status)), {"where": "", "message": "none gave an output"})
            raise SweepError(f"every run of the first round failed. At {error['where']}: {error['message']}")
        self._values_per_run = values.shape[1]
        excluded = status[start:stop] == EXCLUDED
        settings, firsts, counts = np.unique(self._rounds[-1].setting, return_index=True, return_counts=True)
        with threadpool_limits(1):
            for setting, first, count in zip(settings, firsts, counts, strict=True):
                rows = slice(first, first + count)
                self._inquiries[setting].learn(values[rows], excluded[rows])
        self._settled = stop

    def _write_answer(self) -> None:
        checked = self._checked
        with threadpool_limits(1):
            groups = checked.question.answer(self._inquiries, checked.across(self._folder.manifest().quantities))
        main = next(iter(groups.values()))
        main.attrs |= {"seed": checked.study.request.seed, "runs": checked.runs, "model": checked.study.model.name}
        write_answer(self._folder.path, groups)
        for message in warnings_of(main):
            warn_caller(message)


def _read_values(
    question: Question, ledger: Ledger, status: np.ndarray, start: int, values_per_run: int
) -> np.ndarray | None:
    """A row for each run from `start` on, NaN where it failed. None if no run so far has given an output."""
    rows, blocks = [], []
    for runs, columns in ledger.read(start, len(status), status[start:] == OK):
        if columns:
            rows.append(as_array(runs))
            blocks.append(_also_by_models_names(columns, ledger))
    if not blocks and not values_per_run:
        return None
    parts = question.values_of(blocks)
    values = np.full((len(status) - start, values_per_run or parts[0].shape[1]), np.nan)
    for rows_of_block, part in zip(rows, parts, strict=True):
        values[rows_of_block] = part
    return values


def _also_by_models_names(columns: dict[str, Column], ledger: Ledger) -> dict[str, Column]:
    """The user may name an output as the model does, though the store had to rename it."""
    return columns | {returned: columns[stored] for returned, stored in ledger.renamed.items() if stored in columns}
