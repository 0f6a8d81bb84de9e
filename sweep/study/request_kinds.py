"""Checks and carries out either kind of request: a plain sweep, or a question that is answered in rounds.

The libraries that questions need are loaded only for a question.
"""

from sweep.store.files.folder import Folder
from sweep.study.execution.backend import Backend
from sweep.study.execution.counts import RunCounts
from sweep.study.execution.execute import execute
from sweep.study.request.program_values import check_program_values
from sweep.study.request.request import Request
from sweep.study.request.validation import Study, check
from sweep.study.verification.policy import ReusePolicy


def checked(request: Request) -> Study:
    """Checks a request against its model, before anything runs, and returns the study."""
    if not request.question:
        study = check(request)
        check_program_values(study)
        return study
    from sweep.study.rounds.question_checks import check_question

    asked = check_question(request)
    check_program_values(asked.study, asked.question.factors)
    return asked.study


def perform(study: Study, folder: Folder, backend: Backend, policy: ReusePolicy, show_progress: bool) -> RunCounts:
    """Executes the runs that the folder lacks, writes the results, and returns the counts of runs."""
    policy.check_against(study)
    if not study.request.question:
        return execute(study, folder, backend, policy, show_progress)
    from sweep.study.rounds.loop import inquire
    from sweep.study.rounds.question_checks import check_question

    return inquire(check_question(study.request, study.model), folder, backend, policy, show_progress)
