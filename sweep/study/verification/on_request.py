"""The check that `sweep verify` makes: many stored runs, whatever they cost. It changes nothing in the folder."""

import numpy as np

from sweep.engine.environment import versions
from sweep.errors import InputError, SweepError
from sweep.store.files.manifest import Manifest
from sweep.store.runs.ledger import Ledger
from sweep.study.request.validation import Study
from sweep.study.verification import causes
from sweep.study.verification.provenance import versions_in
from sweep.study.verification.run_choice import stored_runs
from sweep.study.verification.spot_checks import Budget, RepeatResult, SpotChecker

_FAILURES_TO_NAME = 3


def repeat_stored_runs(
    study: Study, manifest: Manifest, ledger: Ledger, status: np.ndarray, count: int
) -> tuple[int, list[str]]:
    """Returns how many runs were repeated, and what differed."""
    checker = SpotChecker(study, study.work(manifest.origin), ledger, manifest)
    runs = stored_runs(ledger, status, count)
    if not runs:
        raise InputError(f"{ledger.folder.path} holds no finished run to repeat: see `sweep status`")
    result = checker.check(runs, Budget.whatever_the_cost(count))
    if not result.runs and not result.failures:
        raise SweepError(f"nothing could be repeated, since {result.why_unchecked}")
    failures = list(result.failures.items())[:_FAILURES_TO_NAME]
    problems = [f"{checker.place(run)}it was ok, and now fails: {message}" for run, message in failures]
    if result.differing:
        problems.append(_difference_in_words(checker, result))
    return len(result.runs) + len(result.failures), problems


def _difference_in_words(checker: SpotChecker, result: RepeatResult) -> str:
    never_repeatable = result.unstable | set(checker.manifest.checks.unrepeatable)
    if never_repeatable & result.differing.keys():
        return checker.unrepeatable_warning(result)
    words = f"the model now gives another value of {checker.in_words(result.differing)}"
    installed = versions() | checker.study.model.libraries
    suspects = causes.of_change(result.side_effects, versions_in(checker.manifest), installed)
    return f"{words}: {suspects}" if suspects else words
