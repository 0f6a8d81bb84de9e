"""Carries out a question in rounds. Nothing is kept but the runs: after a stop, the rounds are worked out again."""

import warnings
from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from sweep.analysis.questions import Question, warnings_of
from sweep.design.plan import as_array
from sweep.errors import SweepError, SweepWarning
from sweep.store.files.folder import Folder
from sweep.store.netcdf.answers import write_answer
from sweep.store.runs.ledger import EXCLUDED, OK, Ledger
from sweep.store.runs.precision import read_status
from sweep.study.execution import history
from sweep.study.execution.backend import Backend
from sweep.study.execution.execute import Execution, ReusePolicy, RunCounts, stopping_like_ctrl_c
from sweep.study.progress import Progress
from sweep.study.request.validation import Study
from sweep.study.rounds.question_plans import CheckedQuestion, Points, check_question
from sweep.study.rounds.released_runs import noting_released_plan, with_released_runs
from sweep.study.verification import provenance


def inquire(
    asked: CheckedQuestion, folder: Folder, backend: Backend, policy: ReusePolicy, show_progress: bool
) -> RunCounts:
    """Leaves the runs in results.nc, and the answer beside it."""

    def attempt(written: frozenset[str]) -> RunCounts:
        earlier, study = folder.earlier(), asked.study
        written |= frozenset(earlier.origin.written if earlier else ())
        checked = check_question(study.request, study.model, written) if written - study.written else asked
        return _Rounds(noting_released_plan(checked, folder), folder, policy).carry_out(backend, show_progress)

    with folder.locked(), stopping_like_ctrl_c():
        return history.learning_where_runs_write(attempt)


def first_round(study: Study, folder: Folder, policy: ReusePolicy) -> tuple[Study, int]:
    """With the runs of all the rounds."""
    asked = check_question(study.request, study.model)
    return asked.study_of(_Rounds(asked, folder, policy).next_round()), asked.runs * asked.settings.points


class _Rounds:
    def __init__(self, asked: CheckedQuestion, folder: Folder, policy: ReusePolicy) -> None:
        self._asked, self._folder, self._policy = asked, folder, policy
        request = asked.study.request
        if request.seed is None:
            request.set(seed=provenance.origin_of(asked.study, folder.earlier()).seed)
        self._inquiries = [asked.question.begin(int(request.seed or 0)) for _ in range(asked.settings.points)]
        self._rounds: list[Points] = []
        self._runs_left = np.full(len(self._inquiries), asked.runs)  # at each setting
        self._width = 0  # values a run, once they are known

    def next_round(self) -> Points:
        """Adds a round at each setting that has runs left, and gives the points of all rounds."""
        parts = []
        with threadpool_limits(1):  # the same digits on any number of cores
            for setting in np.flatnonzero(self._runs_left).tolist():
                columns = self._inquiries[setting].propose(int(self._runs_left[setting]))
                parts.append(Points.of(setting, len(self._rounds) + 1, columns))
                self._runs_left[setting] -= len(parts[-1].setting)
        self._rounds.append(Points.joined(parts))
        return Points.joined(self._rounds)

    def carry_out(self, backend: Backend, show_progress: bool) -> RunCounts:
        asked, folder, policy = self._asked, self._folder, self._policy
        with ExitStack() as stack:
            progress = stack.enter_context(closing(Progress(show_progress, folder)))
            backend = stack.enter_context(backend.kept_open(int(self._runs_left.sum())))
            tried, is_last = 0, False
            last_ledger: Ledger | None = None
            while not is_last:
                points = self.next_round()
                chosen, is_last = len(points.setting), not self._runs_left.any()
                if is_last and not policy.overwrite:
                    points = with_released_runs(asked, points, folder)
                execution = Execution(asked.study_of(points), folder, folder.earlier(), backend, policy, progress)
                if last_ledger:
                    execution.ledger.continue_from(last_ledger)
                last_ledger = execution.ledger
                # Rounds that are in the folder already are only read, so it is not touched until it has to be.
                if policy.due(read_status(execution.ledger))[tried:].any() or is_last:
                    progress.total = progress.done + int(self._runs_left.sum())
                    tally = execution.carry_out(is_last, tried)
                    policy = replace(policy, overwrite=False, verify=False)
                self._learn(execution.ledger, tried, chosen)
                tried = chosen
        with threadpool_limits(1):
            answer = asked.question.answer(self._inquiries, asked.across(folder.manifest().quantities))
        main = next(iter(answer.values()))
        main.attrs |= {"seed": asked.study.request.seed, "runs": asked.runs, "model": asked.study.model.name}
        write_answer(folder.path, answer)
        for note in warnings_of(main):
            warnings.warn(note, SweepWarning, stacklevel=7)
        return replace(tally, executed=progress.done)

    def _learn(self, ledger: Ledger, start: int, stop: int) -> None:
        """Tells each inquiry what its runs of the last round gave. They lie from `start` up to `stop` in the plan."""
        status = read_status(ledger).status
        values = _values(self._asked.question, ledger, status[:stop], start, self._width)
        if values is None:
            error = next(iter(ledger.errors(status)), {"where": "", "message": "none gave an output"})
            raise SweepError(f"every run of the first round failed. At {error['where']}: {error['message']}")
        self._width = values.shape[1]
        excluded = status[start:stop] == EXCLUDED
        settings, firsts, counts = np.unique(self._rounds[-1].setting, return_index=True, return_counts=True)
        with threadpool_limits(1):
            for setting, first, count in zip(settings, firsts, counts, strict=True):
                self._inquiries[setting].learn(values[first : first + count], excluded[first : first + count])


def _values(question: Question, ledger: Ledger, status: np.ndarray, start: int, width: int) -> np.ndarray | None:
    """Of the runs from `start` on. An output goes by the name that the model gave it, too."""
    read = [(runs, own) for runs, own in ledger.read(start, len(status), status[start:] == OK) if own]
    blocks = [own | {old: own[new] for old, new in ledger.renamed.items() if new in own} for _, own in read]
    if not blocks and not width:
        return None
    parts = question.values_of(blocks)
    values = np.full((len(status) - start, width or parts[0].shape[1]), np.nan)
    for (runs, _), part in zip(read, parts, strict=True):
        values[as_array(runs)] = part
    return values
