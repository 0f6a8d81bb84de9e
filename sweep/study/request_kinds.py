"""A request is a plain sweep, or a question that is answered in rounds. The latter's libraries load only if needed."""

from sweep.store.folder import Folder
from sweep.study.backend import Backend
from sweep.study.execute import Policy, Tally, execute
from sweep.study.program_values import check_program_values
from sweep.study.request import Request
from sweep.study.validation import Study, check


def checked(request: Request) -> Study:
    if not request.question:
        study = check(request)
        check_program_values(study)
        return study
    from sweep.study.question_plans import check_question

    asked = check_question(request)
    check_program_values(asked.study, asked.question.factors)
    return asked.study


def perform(study: Study, folder: Folder, backend: Backend, policy: Policy, show_progress: bool) -> Tally:
    if not study.request.question:
        return execute(study, folder, backend, policy, show_progress)
    from sweep.study.question_plans import check_question
    from sweep.study.rounds import inquire

    return inquire(check_question(study.request, study.model), folder, backend, policy, show_progress)
